/* Tells rest from slow motion, reads the gyro's bias there, and judges its prior until then.
 *
 * Readings are steady when they do not change, whatever their size. A steady sensor is still unless
 * the known bias, or a magnetic field that turns, shows that it is on a turntable. */

#include <string.h>

#include "ahrs_private.h"

/* How far a step's means may stray: several times a consumer IMU's noise over a step. */
#define STEADY_RATE_RAD_S REAL(0.005)
#define STEADY_FORCE_M_S2 REAL(0.1)
#define STEADY_S REAL(0.9)
/* A slower turn than 0.25 °/s cannot be told from a change of the bias. */
#define SLOWEST_TURN_RAD_S REAL(0.0044)
/* The sigma of a bias that was taken from a reading which may yet prove to hold a slow turn. */
#define ADOPTED_SIGMA_RAD_S REAL(0.02)
/* No gyro clips below 2 rad/s, which a flick holds for a part of a step, and no vehicle nears. */
#define SHAKEN_RAD_S REAL(1)
/* Little that accelerates does so this long without a tremor or a turn. */
#define LONGEST_PULL_S REAL(30)
#define PUT_DOWN_COSINE REAL(0.9986) /* Of 3°. */

/* Several times what noise gives force_shows_a_turn(). */
#define LEAST_SWEEP_M_S2 REAL(0.02)
/* The sigma of an untrimmed gyro's bias. A prior that is outgrown triples its sigma, up to this. */
#define WIDE_BIAS_RAD_S REAL(0.15)
#define WIDENING REAL(9)
#define OUTGROWN_SIGMAS REAL(3)
/* Until this share of the prior's variance is gone, the bias's own drift hides the difference. */
#define LEAST_LEARNED REAL(0.02)
/* No sensor has these, so the readings that taught them were wrong. */
#define ABSURD_BIAS_RAD_S REAL(1)
#define ABSURD_BIAS_M_S2 REAL(5)

SELDOM static bool may_be_at_rest(const drvekf_ahrs_step_t *step)
{
    return step->wobble_squared < AHRS_WOBBLE_RAD_S * AHRS_WOBBLE_RAD_S &&
           drvekf_v3_square(step->gyro_rad_s) < AHRS_LARGEST_BIAS_RAD_S * AHRS_LARGEST_BIAS_RAD_S;
}

SELDOM void drvekf_ahrs_watch_readings(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_steady_t *steady = &ahrs->steady;
    real_t accel[3];
    real_t weight = 1;
    drvekf_ahrs_to_sensor(step, step->force_level, accel);
    drvekf_v3_add(accel, &ahrs->estimate[AHRS_ACCEL_BIAS], 1, accel);
    if (may_be_at_rest(step) &&
        drvekf_v3_distance_squared(step->gyro_rad_s, steady->gyro_rad_s) <
            STEADY_RATE_RAD_S * STEADY_RATE_RAD_S &&
        drvekf_v3_distance_squared(accel, steady->accel_m_s2) <
            STEADY_FORCE_M_S2 * STEADY_FORCE_M_S2) {
        steady->time_s = real_min(steady->time_s + step->dt_s, LONGEST_PULL_S);
        weight = step->dt_s / (steady->time_s + step->dt_s);
    } else {
        steady->time_s = 0;
        steady->field_steps = 0;
    }
    if (steady->field_steps > 0) {
        steady->field_steps--;
    }
    drvekf_v3_blend(steady->gyro_rad_s, step->gyro_rad_s, weight);
    drvekf_v3_blend(steady->accel_m_s2, accel, weight);
}

/* Whether steady readings that disagree with the bias prove the bias wrong. A steady force rules
 * out any turn but about the vertical. Of that, without a field, the reading nearer zero is
 * believed. */
SELDOM static bool bias_is_wrong(const drvekf_ahrs_t *ahrs, const real_t *up_sensor,
                                 real_t turn_squared)
{
    const drvekf_ahrs_steady_t *steady = &ahrs->steady;
    const real_t read = drvekf_v3_dot(steady->gyro_rad_s, up_sensor);
    const real_t bias = drvekf_v3_dot(&ahrs->estimate[AHRS_GYRO_BIAS], up_sensor);
    if (steady->time_s < AHRS_SURELY_STEADY_S) {
        return false;
    }
    if (2 * real_square(read - bias) < turn_squared) {
        return true;
    }
    return steady->field_steps > 0 ? steady->field_rests : real_abs(read) < real_abs(bias);
}

/* While the bias is too uncertain to show a turn, a magnetometer is given time to. */
SELDOM static bool waits_for_field(const drvekf_ahrs_steady_t *steady, const real_t *up_sensor,
                                   real_t bias_variance)
{
    return steady->field_steps > 0 && !steady->field_rests &&
           bias_variance > SLOWEST_TURN_RAD_S * SLOWEST_TURN_RAD_S / 4 &&
           real_abs(drvekf_v3_dot(steady->gyro_rad_s, up_sensor)) > 2 * SLOWEST_TURN_RAD_S;
}

SELDOM static void read_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    real_t *bias = &ahrs->estimate[AHRS_GYRO_BIAS];
    const real_t turn_squared = drvekf_v3_distance_squared(step->gyro_rad_s, bias);
    const real_t variance = ahrs_variance(ahrs, AHRS_GYRO_BIAS) +
                            ahrs_variance(ahrs, AHRS_GYRO_BIAS + 1) +
                            ahrs_variance(ahrs, AHRS_GYRO_BIAS + 2);
    if (turn_squared > SLOWEST_TURN_RAD_S * SLOWEST_TURN_RAD_S + 9 * variance) {
        if (!ahrs->bias_read || bias_is_wrong(ahrs, step->axes[2], turn_squared)) {
            drvekf_v3_copy(ahrs->steady.gyro_rad_s, bias);
            drvekf_ahrs_reset_errors(ahrs, AHRS_GYRO_BIAS, 3,
                                     ADOPTED_SIGMA_RAD_S * ADOPTED_SIGMA_RAD_S);
            ahrs->bias_read = true;
            ahrs->shaken = true;
        }
    } else if (!waits_for_field(&ahrs->steady, step->axes[2], variance)) {
        for (int i = 0; i < 3; i++) {
            drvekf_ahrs_observe(ahrs, AHRS_GYRO_BIAS + i, step->gyro_rad_s[i],
                                ahrs->gyro_noise_squared / step->dt_s);
        }
        ahrs->bias_read = true;
        ahrs->still = true;
    }
}

/* What was swung fast and is now steady has been put down, and so has what stays steady for long.
 * The force is then gravity alone. This mends clipping that nothing reported. */
SELDOM static void check_tilt(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    if (!drvekf_v3_is_upright(step->force_level, PUT_DOWN_COSINE)) {
        drvekf_ahrs_level(ahrs, step->force_level);
        drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, ahrs_tilt_variance(ahrs));
    }
    ahrs->shaken = false;
}

SELDOM void drvekf_ahrs_use_rest(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    ahrs->shaken = ahrs->shaken || step->rate_squared > SHAKEN_RAD_S * SHAKEN_RAD_S;
    ahrs->still = false;
    if (ahrs->steady.time_s >= STEADY_S) {
        read_bias(ahrs, step);
        if (ahrs->still && (ahrs->shaken || ahrs->steady.time_s >= LONGEST_PULL_S)) {
            check_tilt(ahrs, step);
        }
    }
    const real_t yaw_rate_rad_s = drvekf_v3_dot(step->rate_rad_s, step->axes[2]);
    if (!ahrs->still && real_abs(yaw_rate_rad_s) < ahrs->yaw_deadband_rad_s) {
        ahrs->estimate[AHRS_YAW] -= yaw_rate_rad_s * step->dt_s;
    }
}

SELDOM static void abandon_prior(drvekf_ahrs_t *ahrs, real_t variance)
{
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3, variance);
    ahrs->bias_prior_variance = 0;
}

/* Integrated, a bias sweeps the force across the level frame. A real turn leaves it in place. The
 * sweep shows as the plain mean less one that favours the start, which a bias makes a sixth of its
 * whole. The line is drawn halfway. */
SELDOM static bool force_shows_a_turn(const drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                                      real_t rate_squared)
{
    const real_t dt_s = step->dt_s;
    real_t sweep_m_s2[3] = {ahrs->sums.distance_level[0], ahrs->sums.distance_level[1], 0};
    drvekf_v3_add(step->force_level, sweep_m_s2, -2 / (dt_s * dt_s), sweep_m_s2);
    const real_t tipping_squared =
        rate_squared - real_square(drvekf_v3_dot(step->gyro_rad_s, step->axes[2]));
    return drvekf_v2_square(sweep_m_s2) + LEAST_SWEEP_M_S2 * LEAST_SWEEP_M_S2 <
           tipping_squared * real_square(DRVEKF_STANDARD_GRAVITY / 12 * dt_s);
}

/* A reading that holds through the first second, well clear of its own wobble and of the prior, is
 * more likely a bias than a turn. */
SELDOM bool drvekf_ahrs_guess_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t squared = drvekf_v3_square(step->gyro_rad_s);
    if (!may_be_at_rest(step) || squared < ahrs->bias_prior_variance + 9 * step->wobble_squared ||
        force_shows_a_turn(ahrs, step, squared)) {
        return false;
    }
    drvekf_v3_copy(step->gyro_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS]);
    abandon_prior(ahrs, real_min(squared, WIDE_BIAS_RAD_S * WIDE_BIAS_RAD_S));
    return true;
}

/* If the prior is right, the variance of the estimate is what the filter's own has fallen by. */
SELDOM static bool outgrown(const drvekf_ahrs_t *ahrs, real_t prior)
{
    bool found = false;
    for (int i = AHRS_GYRO_BIAS; i < AHRS_ACCEL_BIAS; i++) {
        const real_t learned = prior - ahrs_variance(ahrs, i);
        if (learned < -LEAST_LEARNED * prior) {
            return false;
        }
        found = found ||
                real_square(ahrs->estimate[i]) >
                    OUTGROWN_SIGMAS * OUTGROWN_SIGMAS * real_max(learned, LEAST_LEARNED * prior);
    }
    return found;
}

SELDOM void drvekf_ahrs_drop_absurd_biases(drvekf_ahrs_t *ahrs)
{
    real_t *biases = &ahrs->estimate[AHRS_GYRO_BIAS];
    if (drvekf_v3_square(biases) > ABSURD_BIAS_RAD_S * ABSURD_BIAS_RAD_S ||
        drvekf_v3_square(&ahrs->estimate[AHRS_ACCEL_BIAS]) > ABSURD_BIAS_M_S2 * ABSURD_BIAS_M_S2) {
        memset(biases, 0, (AHRS_STATES - AHRS_GYRO_BIAS) * sizeof *biases);
        ahrs->bias_read = false;
    }
}

/* A prior is a measurement of zero. Taking part of that back leaves every state as it would be had
 * the filter started with the wider one. */
SELDOM void drvekf_ahrs_test_bias_prior(drvekf_ahrs_t *ahrs, bool lost)
{
    const real_t prior = ahrs->bias_prior_variance;
    if (ahrs->bias_read) {
        return;
    }
    if (lost) {
        abandon_prior(ahrs, WIDE_BIAS_RAD_S * WIDE_BIAS_RAD_S);
    } else if (prior > 0 && prior < WIDE_BIAS_RAD_S * WIDE_BIAS_RAD_S && outgrown(ahrs, prior)) {
        ahrs->bias_prior_variance = WIDENING * prior;
        for (int i = AHRS_GYRO_BIAS; i < AHRS_ACCEL_BIAS; i++) {
            drvekf_ahrs_observe(ahrs, i, 0, prior * (WIDENING / (1 - WIDENING)));
        }
    }
}
