/* What fixes say of the heading: when to seek it, when to trust it and when to give it up. */
#include "sources.h"

/* A wrong heading shows at once under this much acceleration, and none survives this much of it. A
 * guess is flagged valid after twice as much. */
#define MANOEUVRE_M_S2 REAL(0.4)
#define CONFIRMING_M_S REAL(8)
/* Until the yaw is this well known, a tilt may be hiding its error. */
#define OBSERVED_YAW_RAD REAL(0.07)
/* A fit is good up to this test ratio, with noises grown by up to this much. */
#define GOOD_FIT_RATIO REAL(0.4)
#define GOOD_FIT_SCALE REAL(8)
/* The scales of the IMU's noise at which a heading, and a guess that points aside, are given up. */
#define WRONG_HEADING_SCALE REAL(200)
#define WRONG_GUESS_SCALE REAL(3)
#define ASIDE_SLOPE REAL(0.3)
#define MOST_FAILURES 3
/* What a wrong heading may have taught. */
#define SPOILT_TILT_RAD REAL(0.2)
#define SPOILT_GYRO_BIAS_RAD_S REAL(0.04)

/* Begins a search if the heading is not known. */
bool drvekf_fix_needs_search(drvekf_ins_t *ins)
{
    if (ins->heading == HEADING_FREE) {
        drvekf_ins_begin_search(ins, !source_alive(ins, DRVEKF_SOURCE_ODOMETRY));
        ins->sources.fixes.following = false;
        ins->sources.fixes.velocity.trouble_s = 0;
        ins->sources.fixes.manoeuvre_m_s = 0;
    }
    return ins->heading == HEADING_SEARCHING;
}

SELDOM void drvekf_fix_search(drvekf_ins_t *ins, const fix_t *velocity)
{
    const vec3_t swing = drvekf_vec3_cross(ins->anchor.rate_body, velocity->lever_arm_body);
    const real_t variance = velocity->white_variance[0] + drvekf_vec3_dot(swing, swing);
    drvekf_ins_search(ins, fix_age_s(ins, velocity), velocity->interval_s[0], velocity->value_world,
                      variance);
    if (velocity_is_provisional(ins) && ins->sources.vehicle.help_search != NULL) {
        ins->sources.vehicle.help_search(ins, velocity);
    }
}

static bool guess_points_aside(const drvekf_ins_t *ins)
{
    return ins->heading == HEADING_GUESSED &&
           real_abs(ins->anchor.parameters.side_slope) > ASIDE_SLOPE;
}

/* A wrong heading looks like a poor IMU long before a fix is gated, and in a car like a board that
 * points aside. After a few such failures it is the IMU that is poor. */
bool drvekf_fix_heading_is_wrong(const drvekf_ins_t *ins)
{
    if (guess_points_aside(ins) && ins->noise_scale > WRONG_GUESS_SCALE) {
        return true;
    }
    return ins_heading_tied(ins) && !ins->heading_confirmed &&
           ins->sources.fixes.failures < MOST_FAILURES && ins->noise_scale > WRONG_HEADING_SCALE;
}

/* The filter's velocity has gone wrong. A heading that manoeuvres had confirmed gets one more
 * chance; any other is the likeliest cause, and so is whatever gave it. */
SELDOM void drvekf_fix_recover(drvekf_ins_t *ins, const fix_t *velocity)
{
    source_memory_t *sources = &ins->sources;
    drvekf_ins_doubt_imu(ins);
    const vec3_t step = drvekf_fix_miss(ins, velocity, drvekf_fix_velocity_model);
    drvekf_ins_step_velocity(ins, step, 2, horizontal_squared(step) + velocity->white_variance[0]);
    sources->fixes.velocity.trouble_s = 0;
    sources->fixes.manoeuvre_m_s = 0;
    if (ins->heading_confirmed && !guess_points_aside(ins)) {
        ins->heading_confirmed = false;
        return;
    }
    if (ins->heading == HEADING_GUESSED && sources->vehicle.failed_guesses < UINT8_MAX) {
        sources->vehicle.failed_guesses++;
    }
    if (sources->fixes.failures < MOST_FAILURES) {
        sources->fixes.failures++;
    }
    drvekf_ins_set_priors(ins);
    drvekf_ins_add_variance(ins, SLOT_ATTITUDE, 2, real_square(SPOILT_TILT_RAD));
    drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, real_square(SPOILT_GYRO_BIAS_RAD_S));
    sources->mag.suspect |= sources->mag.started;
    sources->mag.started = false;
    ins->has_mounting = false;
    ins->heading = HEADING_FREE;
}

void drvekf_fix_confirm_heading(drvekf_ins_t *ins, const fix_t *fix, drvekf_status_t status)
{
    const bool guessed = ins->heading == HEADING_GUESSED;
    real_t *manoeuvre_m_s = &ins->sources.fixes.manoeuvre_m_s;
    const real_t accel_squared = horizontal_squared(ins->anchor.acceleration_world);
    const real_t excess = fix->source == DRVEKF_SOURCE_GNSS_VELOCITY
                              ? ins->sources.fixes.velocity.excess
                              : ins->sources.fixes.gnss.position.excess;
    /* Anything fits once the noises have grown to suit it, so then it takes longer. */
    const real_t scale = (1 + excess) * ins->noise_scale;
    const real_t worth =
        guess_points_aside(ins) && scale > 2 ? 0 : real_min(GOOD_FIT_SCALE / scale, 1);
    if (status != DRVEKF_OK || ins->health[fix->source].test_ratio > GOOD_FIT_RATIO) {
        *manoeuvre_m_s = 0;
    } else if ((guessed || !ins->heading_confirmed) &&
               accel_squared > real_square(MANOEUVRE_M_S2) &&
               drvekf_ins_variance(ins, SLOT_YAW) < real_square(OBSERVED_YAW_RAD)) {
        *manoeuvre_m_s += worth * real_sqrt(accel_squared) * real_min(fix->interval_s[0], 1);
        if (*manoeuvre_m_s > CONFIRMING_M_S) {
            ins->heading_confirmed = true;
            ins->sources.fixes.failures = 0;
        }
        if (guessed && *manoeuvre_m_s > 2 * CONFIRMING_M_S) {
            ins->heading = HEADING_TRUE;
        }
    }
}
