/* The state machine of the heading. */
#include "north_search.h"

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
/* With this sigma the yaw may be too far off for a linear model, which then invents a gyro bias. */
#define LOST_YAW_RAD REAL(0.4)
/* After a failure, the doubt that a heading casts on that bias while it predicts no better than the
 * track, in rad/s/√s. */
#define UNPROVED_BIAS_WALK REAL(0.003)
/* What a wrong heading may have taught. */
#define SPOILT_TILT_RAD REAL(0.2)
#define SPOILT_GYRO_BIAS_RAD_S REAL(0.04)

static bool is_in(const drvekf_ins_t *ins, heading_t heading)
{
    return ins_frame(ins)->heading == heading;
}

/* A new heading has yet to be confirmed. */
SELDOM static void enter(drvekf_ins_t *ins, heading_t heading)
{
    drvekf_ins_close_search(ins);
    ins_set_heading(ins, heading);
    drvekf_north_doubt(ins);
}

void drvekf_north_doubt(drvekf_ins_t *ins)
{
    north_own_memory(ins)->confirmed_in = 0;
}

void drvekf_north_confirm(drvekf_ins_t *ins)
{
    north_own_memory(ins)->confirmed_in = (uint16_t)(ins_frame(ins)->starts + 1U);
}

void drvekf_north_set_guesser(drvekf_ins_t *ins, guesser_fn guesser)
{
    north_own_memory(ins)->guesser = guesser;
}

bool drvekf_north_seek(drvekf_ins_t *ins, bool replaces_local)
{
    if (!is_in(ins, HEADING_FREE)) {
        return false;
    }
    north_t *north = north_own_memory(ins);
    enter(ins, HEADING_SEARCHING);
    drvekf_ins_open_search(ins, replaces_local);
    north->search = (search_t){.started = false};
    north->manoeuvre_m_s = 0;
    north->searches++;
    return true;
}

SELDOM void drvekf_north_search(drvekf_ins_t *ins, const course_t *course, real_t swing_variance)
{
    north_t *north = north_own_memory(ins);
    guess_t guess;
    if (drvekf_search_take_velocity(ins, &north->search, course,
                                    course->variance + swing_variance)) {
        enter(ins, HEADING_TRUE);
    } else if (velocity_is_provisional(ins) && north->guesser != NULL &&
               north->guesser(ins, course, &guess) && north->search.started &&
               drvekf_search_try(ins, guess)) {
        enter(ins, HEADING_GUESSED);
    }
}

SELDOM void drvekf_north_stop_search(drvekf_ins_t *ins)
{
    if (is_in(ins, HEADING_SEARCHING)) {
        enter(ins, HEADING_FREE);
    }
    drvekf_ins_end_coast(ins);
}

SELDOM void drvekf_north_take(drvekf_ins_t *ins, real_t yaw_rad, real_t variance, heading_t heading)
{
    drvekf_ins_turn_by(ins, yaw_rad, variance);
    enter(ins, heading);
}

SELDOM void drvekf_north_replace(drvekf_ins_t *ins, real_t yaw_rad, real_t variance)
{
    if (is_in(ins, HEADING_GUESSED)) {
        ins_forget_mounting(ins);
    }
    drvekf_north_take(ins, yaw_rad, variance, HEADING_TRUE);
    north_own_memory(ins)->replacements++;
}

SELDOM void drvekf_north_withdraw(drvekf_ins_t *ins)
{
    if (ins_heading_tied(ins) && !north_is_confirmed(ins)) {
        enter(ins, HEADING_FREE);
    }
}

bool drvekf_north_awaits_declination(drvekf_ins_t *ins, bool compass_alive)
{
    if (is_in(ins, HEADING_MAGNETIC) && !compass_alive) {
        enter(ins, HEADING_FREE);
        north_own_memory(ins)->replacements++;
    }
    return is_in(ins, HEADING_MAGNETIC) && ins_frame(ins)->has_origin;
}

static bool guess_points_aside(const drvekf_ins_t *ins)
{
    return is_in(ins, HEADING_GUESSED) &&
           real_abs(ins_anchor(ins)->parameters.side_slope) > ASIDE_SLOPE;
}

/* A wrong heading looks like a poor IMU long before a fix is gated, and in a car like a board that
 * points aside. After a few such failures it is the IMU that is poor. */
bool drvekf_north_looks_wrong(const drvekf_ins_t *ins)
{
    if (guess_points_aside(ins) && ins_imu(ins)->noise_scale > WRONG_GUESS_SCALE) {
        return true;
    }
    /* With a track to stand in for the strapdown, a new search costs little. A vehicle's course
     * holds its yaw, however doubtful the mounting is. */
    const bool lost = ins_has(ins, DRVEKF_INS_TRACK) && !ins_has_mounting(ins) &&
                      !is_in(ins, HEADING_GUESSED) &&
                      drvekf_ins_variance(ins, SLOT_YAW) > real_square(LOST_YAW_RAD);
    return ins_heading_tied(ins) &&
           (lost || (!north_is_confirmed(ins) && north_of(ins)->failures < MOST_FAILURES &&
                     ins_imu(ins)->noise_scale > WRONG_HEADING_SCALE));
}

/* A heading that manoeuvres had confirmed gets one more chance; any other is the likeliest cause.
 */
SELDOM bool drvekf_north_refute(drvekf_ins_t *ins)
{
    north_t *north = north_own_memory(ins);
    north->manoeuvre_m_s = 0;
    if (north_is_confirmed(ins) && !guess_points_aside(ins)) {
        drvekf_north_doubt(ins);
        return false;
    }
    if (is_in(ins, HEADING_GUESSED) && north->failed_guesses < UINT8_MAX) {
        north->failed_guesses++;
    }
    if (north->failures < MOST_FAILURES) {
        north->failures++;
    }
    north->refutations++;
    enter(ins, HEADING_FREE);
    drvekf_ins_unlearn(ins);
    drvekf_ins_add_variance(ins, SLOT_ATTITUDE, 2, real_square(SPOILT_TILT_RAD));
    drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, real_square(SPOILT_GYRO_BIAS_RAD_S));
    return true;
}

SELDOM void drvekf_north_weigh_fit(drvekf_ins_t *ins, drvekf_status_t status, real_t test_ratio,
                                   real_t noise_scale, real_t interval_s)
{
    north_t *north = north_own_memory(ins);
    const bool guessed = is_in(ins, HEADING_GUESSED);
    const real_t accel_squared = horizontal_squared(ins_anchor(ins)->acceleration_world);
    /* Anything fits once the noises have grown to suit it, so then it takes longer. */
    const real_t scale = noise_scale * ins_imu(ins)->noise_scale;
    const real_t worth =
        guess_points_aside(ins) && scale > 2 ? 0 : real_min(GOOD_FIT_SCALE / scale, 1);
    if (north->failures > 0 && !ins_has_mounting(ins)) {
        drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3,
                                real_square(UNPROVED_BIAS_WALK * ins_coast_weight(ins)) *
                                    real_min(interval_s, 1));
    }
    if (status != DRVEKF_OK || test_ratio > GOOD_FIT_RATIO) {
        north->manoeuvre_m_s = 0;
    } else if ((guessed || !north_is_confirmed(ins)) &&
               accel_squared > real_square(MANOEUVRE_M_S2) &&
               drvekf_ins_variance(ins, SLOT_YAW) < real_square(OBSERVED_YAW_RAD)) {
        /* Nor does it prove much while the outputs are better off without the IMU. */
        north->manoeuvre_m_s += (1 - ins_coast_weight(ins)) * worth * real_sqrt(accel_squared) *
                                real_min(interval_s, 1);
        if (guessed && north->manoeuvre_m_s > 2 * CONFIRMING_M_S) {
            enter(ins, HEADING_TRUE);
        }
        if (north->manoeuvre_m_s > CONFIRMING_M_S) {
            drvekf_north_confirm(ins);
            north->failures = 0;
        }
    }
}
