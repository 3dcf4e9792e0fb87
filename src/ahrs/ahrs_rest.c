/* Tells rest from slow motion, reads the gyro's bias there, and judges its prior until then.
 *
 * Readings are steady when they do not change, whatever their size. A steady sensor is still unless
 * gravity, the known bias or the magnetic field shows that it turns. */

#include <string.h>

#include "ahrs_private.h"

/* How far a step's means may stray: several times a consumer IMU's noise over a step. */
#define STEADY_RATE_RAD_S REAL(0.005)
#define STEADY_FORCE_M_S2 REAL(0.1)
#define STEADY_S REAL(0.9)
#define SLOWEST_TURN_RAD2_S2 (AHRS_SLOWEST_TURN_RAD_S * AHRS_SLOWEST_TURN_RAD_S)
/* The force's mean is this short, so that it soon shows a slow tilt. */
#define FORCE_MEMORY_S REAL(1.5)
#define FULL_MEAN_S (2 * FORCE_MEMORY_S)
/* An MPU6050's noise then looks like a third of this rate. */
#define TIPPING_NOISE_RAD2_S2 REAL(0.0016 * 0.0016)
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

SELDOM void drvekf_ahrs_watch_readings(drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_steady_t *steady = &ahrs->steady;
    real_t accel[3];
    ahrs_to_sensor(step, step->force_level, accel);
    drvekf_v3_add(accel, &ahrs->estimate[AHRS_ACCEL_BIAS], 1, accel);
    step->same_rate =
        step->calm && drvekf_v3_distance_squared(step->gyro_rad_s, steady->gyro_rad_s) <
                          STEADY_RATE_RAD_S * STEADY_RATE_RAD_S;
    if (step->same_rate && drvekf_v3_distance_squared(accel, steady->accel_m_s2) <
                               STEADY_FORCE_M_S2 * STEADY_FORCE_M_S2) {
        steady->time_s = drvekf_min(steady->time_s + step->dt_s, LONGEST_PULL_S);
    } else {
        steady->time_s = 0;
    }
    memset(step->tipping_rad_s, 0, sizeof step->tipping_rad_s);
    drvekf_v3_add_cross(step->tipping_rad_s, accel, steady->accel_m_s2,
                        1 / (DRVEKF_STANDARD_GRAVITY * DRVEKF_STANDARD_GRAVITY * FORCE_MEMORY_S),
                        step->tipping_rad_s);
    const real_t weight = step->dt_s / (steady->time_s + step->dt_s);
    drvekf_v3_blend(steady->gyro_rad_s, step->gyro_rad_s, weight);
    drvekf_v3_blend(steady->accel_m_s2, accel, drvekf_max(weight, step->dt_s / FORCE_MEMORY_S));
}

/* Whether the steady readings' mean proves the bias wrong. A force that holds rules out any turn
 * but about the vertical. Of that, without a field, the reading nearer zero is believed. */
PART static bool bias_is_wrong(const drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t *mean_rad_s = ahrs->steady.gyro_rad_s;
    const real_t *bias_rad_s = &ahrs->estimate[AHRS_GYRO_BIAS];
    const real_t turn_squared = drvekf_v3_distance_squared(mean_rad_s, bias_rad_s);
    const real_t read = drvekf_v3_dot(mean_rad_s, step->axes[2]);
    const real_t bias = drvekf_v3_dot(bias_rad_s, step->axes[2]);
    if (ahrs->steady.time_s < AHRS_SURELY_STEADY_S ||
        turn_squared < SLOWEST_TURN_RAD2_S2 / 2 + 4 * drvekf_v3_square(step->tipping_rad_s)) {
        return false;
    }
    if (2 * real_square(read - bias) < turn_squared) {
        return true;
    }
    const uint8_t verdict = ahrs->pan.verdict;
    return verdict == AHRS_PAN_UNSEEN ? real_abs(read) < real_abs(bias) : verdict == AHRS_PAN_RESTS;
}

/* While the bias is too uncertain to show a turn, a magnetometer is given time to. */
PART static bool waits_for_field(const drvekf_ahrs_t *ahrs, const real_t *up_sensor,
                                 real_t bias_variance)
{
    return ahrs->pan.verdict == AHRS_PAN_UNDECIDED && bias_variance > SLOWEST_TURN_RAD2_S2 / 4 &&
           real_abs(drvekf_v3_dot(ahrs->steady.gyro_rad_s, up_sensor)) >
               2 * AHRS_SLOWEST_TURN_RAD_S;
}

/* Early in a steady spell the force's mean is younger than its memory, and shows less of a tilt. */
SELDOM static real_t share_shown(const drvekf_ahrs_t *ahrs)
{
    return drvekf_min(ahrs->steady.time_s * (1 / FULL_MEAN_S), 1);
}

/* A slow tilt reads like a bias, so what the force shows of one is taken out. As that may be a
 * changing acceleration instead, it also counts as an error, which lasts as long as the mean. While
 * that mean is young it is mostly noise, and the error is what a known bias leaves of the reading.
 */
PART static void measure_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                              real_t turn_squared)
{
    const real_t shown = share_shown(ahrs);
    const real_t doubt_squared =
        shown < 1 && ahrs->bias_read ? turn_squared : drvekf_v3_square(step->tipping_rad_s);
    const real_t density = ahrs->gyro_noise_squared +
                           FORCE_MEMORY_S * drvekf_max(doubt_squared - TIPPING_NOISE_RAD2_S2, 0);
    real_t bias_rad_s[3];
    drvekf_v3_add(step->gyro_rad_s, step->tipping_rad_s, -shown, bias_rad_s);
    const real_t variance = density / step->dt_s;
    for (int i = 0; i < 3; i++) {
        drvekf_ahrs_observe(ahrs, AHRS_GYRO_BIAS + i, bias_rad_s[i], variance);
    }
}

PART static void read_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    real_t *bias = &ahrs->estimate[AHRS_GYRO_BIAS];
    const real_t turn_squared = drvekf_v3_distance_squared(step->gyro_rad_s, bias);
    const real_t variance = drvekf_ahrs_variance(ahrs, AHRS_GYRO_BIAS, 3);
    if (turn_squared > SLOWEST_TURN_RAD2_S2 + 9 * variance) {
        if (!ahrs->bias_read || bias_is_wrong(ahrs, step)) {
            drvekf_v3_copy(ahrs->steady.gyro_rad_s, bias);
            drvekf_ahrs_reset_errors(ahrs, AHRS_GYRO_BIAS, 3,
                                     ADOPTED_SIGMA_RAD_S * ADOPTED_SIGMA_RAD_S);
            ahrs->bias_read = true;
            ahrs->shaken = true;
        }
    } else if (!waits_for_field(ahrs, step->axes[2], variance)) {
        measure_bias(ahrs, step, turn_squared);
        ahrs->bias_read = true;
        ahrs->still = true;
    }
}

/* What was swung fast and is now steady has been put down, and so has what stays steady for long.
 * The force is then gravity alone. This mends clipping that nothing reported. */
PART static void check_tilt(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    if (!drvekf_v3_is_upright(step->force_level, PUT_DOWN_COSINE)) {
        drvekf_ahrs_level(ahrs, step->force_level);
        drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, drvekf_ahrs_variance(ahrs, AHRS_TILT, 2));
    }
    ahrs->shaken = false;
}

PART static bool is_turning(const drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    return ahrs->pan.verdict == AHRS_PAN_TURNS ||
           drvekf_v3_norm(step->tipping_rad_s) > share_shown(ahrs) * AHRS_SLOWEST_TURN_RAD_S;
}

SELDOM void drvekf_ahrs_use_rest(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    ahrs->shaken = ahrs->shaken || step->rate_squared > SHAKEN_RAD_S * SHAKEN_RAD_S;
    ahrs->still = false;
    if (ahrs->steady.time_s >= STEADY_S && !is_turning(ahrs, step)) {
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
PART static bool force_shows_a_turn(const drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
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
    if (!step->calm || squared < ahrs->bias_prior_variance + 9 * step->wobble_squared ||
        force_shows_a_turn(ahrs, step, squared)) {
        return false;
    }
    drvekf_v3_copy(step->gyro_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS]);
    abandon_prior(ahrs, drvekf_min(squared, WIDE_BIAS_RAD_S * WIDE_BIAS_RAD_S));
    return true;
}

/* If the prior is right, the variance of the estimate is what the filter's own has fallen by. */
PART static bool outgrown(const drvekf_ahrs_t *ahrs, real_t prior)
{
    bool found = false;
    for (int i = AHRS_GYRO_BIAS; i < AHRS_ACCEL_BIAS; i++) {
        const real_t learned = prior - drvekf_ahrs_variance(ahrs, i, 1);
        if (learned < -LEAST_LEARNED * prior) {
            return false;
        }
        found = found ||
                real_square(ahrs->estimate[i]) >
                    OUTGROWN_SIGMAS * OUTGROWN_SIGMAS * drvekf_max(learned, LEAST_LEARNED * prior);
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
            /* Where drift has outgrown the prior, there is no more of it to take back. */
            if (drvekf_ahrs_variance(ahrs, i, 1) < (1 + LEAST_LEARNED) * prior) {
                drvekf_ahrs_observe(ahrs, i, 0, prior * (WIDENING / (1 - WIDENING)));
            }
        }
    }
}
