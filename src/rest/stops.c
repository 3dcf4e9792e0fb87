/* Finds the stops of something that may also cruise. */
#include "rest.h"

/* The detector is believed up to this speed, or beyond it if the speed itself is not known. */
#define FASTEST_FALSE_STOP_M_S REAL(2)
/* Nothing pulls away or brakes more gently than this. */
#define GENTLEST_M_S2 REAL(0.25)
/* Fixes show motion for this long into a stop. A creep that they show after that is taken to go on
 * for several times as long, until an IMU could have missed a stop. */
#define ROLLING_OUT_S REAL(3)
#define CRUISE_PER_SEEN REAL(8)
#define CRUISE_LASTS_S REAL(40)
/* For this long the gyro carries over what no acceleration felt like, however unsure the tilt. */
#define LEVEL_LASTS_S REAL(8)
/* A horizon this far off is levelled afresh at a stop, as an update would overshoot. */
#define ASTRAY_TILT_RAD REAL(0.1)
/* A ground vehicle rolls and pitches at a small share of its rate of turn. */
#define ROCKING_PER_TURN REAL(0.25)
/* A gyro whose bias is known this well tells a slow tilt from an acceleration. */
#define KNOWN_BIAS_RAD_S REAL(0.003)
/* A stop that takes away less speed than this is not in doubt. */
#define DOUBTFUL_M_S (2 * CREEP_M_S)
/* A sensor of motion bears a stop out within this long. Without one, a creep may go on for about
 * that long, though not this long after the fixes last moved: then it is parked. */
#define CONFIRMED_S REAL(3)
#define CREEP_LASTS_S REAL(120)
#define PARKED_S REAL(600)
/* Most stops are true, so the creep that one may hide counts as this many sigmas of an axis. */
#define CREEP_SIGMAS REAL(2)

/* The first rate is partly bias and partly motion. Taking it so keeps a large bias from turning
 * the horizon over before anything else can show it. */
SELDOM static void guess_gyro_bias(drvekf_ins_t *ins)
{
    const real_t turn = real_square(ins_config(ins)->motion.rate_rad_s) + LEAST_VARIANCE;
    const real_t rock =
        ins_config(ins)->vehicle.side_noise > 0 ? real_square(ROCKING_PER_TURN) * turn : turn;
    const mat3_t axes_body = drvekf_quat_to_matrix(ins_anchor(ins)->q_world_from_body);
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_rate_model,
        .context = axes_body.row,
        .variance = {rock, rock, turn},
        .source = DRVEKF_SOURCE_MOTION,
        .rows = 3,
    };
    (void)drvekf_ins_fuse(ins, &measurement);
    ins_mark_bias_guessed(ins);
}

/* Above a creep, a speed may be rest within `fast_sigmas`: more for a noisy fix than for a doubt.
 */
static bool could_be_zero(vec3_t velocity, real_t variance, real_t fast_sigmas)
{
    const real_t speed_m_s = drvekf_vec3_norm(velocity);
    const real_t sigma_m_s = real_sqrt(variance);
    return speed_m_s < CREEP_M_S + 3 * sigma_m_s &&
           speed_m_s < real_max(FASTEST_FALSE_STOP_M_S, fast_sigmas * sigma_m_s);
}

/* Steady braking or climbing is as smooth as rest, and passes through every small speed. */
static bool is_accelerating(const drvekf_ins_t *ins)
{
    const vec3_t acceleration = ins_anchor(ins)->acceleration_world;
    const bool was_level =
        rest_of(ins)->levelled && ins_idle_s(ins, DRVEKF_SOURCE_ZERO_VELOCITY) < LEVEL_LASTS_S;
    const real_t tilt_rad =
        was_level ? 0 : real_sqrt(drvekf_ins_summed_variance(ins, SLOT_ATTITUDE, 2));
    const real_t excess_m_s2 =
        drvekf_vec3_norm(drvekf_vec3_sub(acceleration, ins_frame(ins)->gravity_world)) -
        ins_frame(ins)->gravity_m_s2;
    return horizontal_squared(acceleration) >
               real_square(GENTLEST_M_S2 + 3 * tilt_rad * ins_frame(ins)->gravity_m_s2) ||
           real_abs(excess_m_s2) > GENTLEST_M_S2 + 3 * ins_config(ins)->imu.accel_bias_sigma_m_s2;
}

/* In an outage the speed's sigma grows until any steady creep could be zero. But it takes braking
 * to stop, so a creep that the fixes showed counts until some is felt. */
static void follow_cruise(drvekf_ins_t *ins, real_t dt_s)
{
    real_t *cruise_s = &rest_of(ins)->cruise_s;
    if (horizontal_squared(ins_imu(ins)->smooth_acceleration_world) > real_square(GENTLEST_M_S2)) {
        *cruise_s = -ROLLING_OUT_S * CRUISE_PER_SEEN;
    } else {
        const real_t gained_s = fixes_show_motion(ins) ? CRUISE_PER_SEEN * dt_s : -dt_s;
        *cruise_s =
            real_clamp(*cruise_s + gained_s, -ROLLING_OUT_S * CRUISE_PER_SEEN, CRUISE_LASTS_S);
    }
}

/* An IMU cannot tell rest from a smooth cruise, so all that knows a speed has a say. */
static bool may_be_at_rest(const drvekf_ins_t *ins, real_t wheel_speed_m_s)
{
    if (real_abs(wheel_speed_m_s) > CREEP_M_S || fixes_show_motion(ins) ||
        (rest_of(ins)->cruise_s > 0 && !motion_is_measured(ins))) {
        return false;
    }
    if (ins_frame(ins)->heading == HEADING_SEARCHING && has_absolute_source(ins) &&
        !(north_of(ins)->search.started &&
          could_be_zero(ins_track(ins)->velocity_world, ins_track(ins)->velocity_variance, 2))) {
        return false;
    }
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 3);
    return could_be_zero(ins_anchor(ins)->velocity_world, variance, 1) && !is_accelerating(ins);
}

/* Gravity that turns as the gyro says is no sign of motion, and rest is what holds a slow tilt. */
static void allow_for_tilt(drvekf_ins_t *ins, real_t dt_s)
{
    vec3_t *mean_force = &rest_of(ins)->detector.private_filters[MEAN_FORCE];
    if (drvekf_ins_summed_variance(ins, SLOT_GYRO_BIAS, 3) < real_square(KNOWN_BIAS_RAD_S)) {
        *mean_force = drvekf_vec3_add_scaled(
            *mean_force, drvekf_vec3_cross(*mean_force, ins_anchor(ins)->rate_body), dt_s);
    }
}

static bool fixes_are_pinned(const drvekf_ins_t *ins)
{
    return shown_motion_of(ins)->pinned && source_alive(ins, DRVEKF_SOURCE_GNSS_POSITION);
}

/* On a journey, the speed that a stop takes away may have been real. So may one that it was unsure
 * of, unless a receiver has found it slow enough to pin, and no doubt is left from before. */
static void note_doubt(drvekf_ins_t *ins)
{
    const shown_motion_t *shown = shown_motion_of(ins);
    const bool under_way = shown->lasts_s > 0 && ins_age_s(ins, shown->time_us) < PARKED_S;
    real_t *hidden_m_s = &rest_of(ins)->hidden_m_s;
    const bool found_slow = fixes_are_pinned(ins) && *hidden_m_s < CREEP_M_S;
    const real_t squared = horizontal_squared(ins_anchor(ins)->velocity_world) +
                           (found_slow ? 0 : drvekf_ins_variance(ins, SLOT_VELOCITY));
    if (under_way && squared > real_square(real_max(*hidden_m_s, DOUBTFUL_M_S))) {
        *hidden_m_s = real_min(real_sqrt(squared), FASTEST_FALSE_STOP_M_S);
        if (motion_is_measured(ins)) {
            /* A sensor has shown that speed, so losing it must not move the place or the tilt. */
            drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2, real_square(2 * *hidden_m_s));
        }
        /* Otherwise it also moves the place, by half of what it has covered unseen. */
        const real_t unseen_s = drvekf_ins_set_idle_s(
            ins, DRVEKF_PRIVATE_SHOWS_MOTION | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ZERO_VELOCITY));
        *ins_edit_hidden_m(ins) += *hidden_m_s * unseen_s / (2 * CREEP_SIGMAS);
    }
}

/* The estimate takes a stop for certain, which is best if it is one. The outputs' sigma covers the
 * other case, until the place is seen again. */
static void carry_doubt(drvekf_ins_t *ins, real_t dt_s)
{
    real_t *hidden_m_s = &rest_of(ins)->hidden_m_s;
    const real_t lasts_s =
        motion_is_measured(ins) && !fixes_are_pinned(ins) ? CONFIRMED_S : CREEP_LASTS_S;
    *hidden_m_s *= lasts_s / (lasts_s + dt_s);
    *ins_edit_hidden_m(ins) += *hidden_m_s * dt_s / CREEP_SIGMAS;
}

static bool hold_at_rest(drvekf_ins_t *ins, const step_t *step, real_t wheel_speed_m_s)
{
    const int64_t now_us = ins_now_us(ins);
    const real_t sigma_m_s = ins_config(ins)->motion.rest_sigma_m_s;
    /* A bias that is still being learned would look like a change of the rate. */
    const real_t unbiased = ins_config(ins)->stillness.rate_rad_s > 0 ? -1 : 0;
    const reading_t mean = {
        drvekf_vec3_add_scaled(step->mean.rate, ins_anchor(ins)->gyro_bias_body, unbiased),
        step->mean.force};
    follow_cruise(ins, step->dt_s);
    allow_for_tilt(ins, step->dt_s);
    if (!drvekf_rest_is_quiet(ins, now_us, &mean) || !may_be_at_rest(ins, wheel_speed_m_s)) {
        return false;
    }
    if (!ins_is_still(ins)) {
        note_doubt(ins);
    }
    const bool astray = drvekf_ins_variance(ins, SLOT_ATTITUDE) > real_square(ASTRAY_TILT_RAD) &&
                        drvekf_vec3_norm(ins_anchor(ins)->acceleration_world) >
                            ASTRAY_TILT_RAD * ins_frame(ins)->gravity_m_s2;
    if (astray) {
        (void)drvekf_rest_read_gyro(ins);
        drvekf_ins_redescribe(ins);
        drvekf_ins_stop_and_level(ins);
    }
    if (drvekf_rest_hold_velocity(ins, now_us, real_square(sigma_m_s),
                                  DRVEKF_SOURCE_ZERO_VELOCITY) != DRVEKF_OK) {
        return false;
    }
    (void)drvekf_rest_read_gyro(ins);
    rest_of(ins)->levelled =
        horizontal_squared(ins_anchor(ins)->acceleration_world) < real_square(GENTLEST_M_S2 / 2);
    if (ins_frame(ins)->heading == HEADING_SEARCHING) {
        drvekf_ins_steer_track(ins, drvekf_vec3(0, 0, 0));
    }
    return true;
}

SELDOM bool drvekf_rest_find_stop(drvekf_ins_t *ins, real_t wheel_speed_m_s)
{
    if (!ins_imu(ins)->bias_guessed) {
        guess_gyro_bias(ins);
        return false;
    }
    const step_t *step = ins_step_before(ins, 0);
    const bool still = hold_at_rest(ins, step, wheel_speed_m_s);
    if (ins_is_still(ins) && !still && motion_is_measured(ins)) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2, real_square(rest_of(ins)->hidden_m_s));
    }
    ins_set_still(ins, still);
    carry_doubt(ins, step->dt_s);
    return !still;
}
