/* The attitude filter's step: levelling, the update that finds the vertical, and the way back when
 * it is lost. */
#include <string.h>

#include "ahrs_private.h"

#define GRAVITY_M_S2 DRVEKF_STANDARD_GRAVITY

/* The vertical is found over seconds, so a shorter step would add nothing but cost. */
#define STEP_S REAL(0.345)
/* The mean force of this long sets the tilt. */
#define LEVELLING_S REAL(0.99)
/* If this much of a turn went unseen, the model is too far from linear, and levelling is quicker.
 */
#define LINEAR_RAD REAL(0.35)

/* The velocity counts as noise of its own recent size, which lasts about as long as a stride. */
#define SPEED_MEMORY_S REAL(3)
#define SPEED_CORRELATION_S REAL(1)
#define LEAST_SPEED_M_S REAL(0.01)
/* Without a ceiling, the velocity that a wrong tilt builds up would shut out its own cure. */
#define MOST_SPEED_M_S REAL(10)
/* Four times that is the most that is believed, so that absurd readings cannot wreck the biases. */
#define FASTEST_M_S (4 * MOST_SPEED_M_S)
/* Faster than a hand or a walker: the carrier is going somewhere. */
#define ACCELERATING_M_S REAL(2.5)
/* Once the recent force is back within 5° of the vertical, such a carrier is cruising. */
#define CRUISING_COSINE REAL(0.996)

/* The vertical is lost when the recent force has under 80% of gravity upwards and leans by 27°. */
#define FORCE_MEMORY_S REAL(2)
#define LOST_SHARE REAL(0.8)
#define LOST_COSINE REAL(0.89)
#define LOST_MEMORY_STEPS 18U
/* The RMS rate that noise and vibration may reach at rest. */
#define WOBBLE_RAD_S REAL(0.05)
/* The widest range of a consumer gyro is 35 rad/s an axis. */
#define IMPLAUSIBLE_RATE_RAD_S REAL(45)

SELDOM static void start_levelling(drvekf_ahrs_t *ahrs)
{
    ahrs->levelling = true;
    ahrs->step_s = LEVELLING_S;
    ahrs->still = false;
    ahrs->pan.steps = 0;
}

SELDOM static void level_by_last_sample(drvekf_ahrs_t *ahrs)
{
    real_t force_level[3];
    drvekf_q4_rotate(ahrs->q_level_from_sensor, ahrs->force_sensor, force_level);
    drvekf_ahrs_level(ahrs, force_level);
}

/* Points the body's x axis along the x axis of the caller's world. */
SELDOM static void zero_yaw(drvekf_ahrs_t *ahrs)
{
    real_t forward[3] = {1, 0, 0};
    drvekf_q4_rotate(ahrs->q_sensor_from_body, forward, forward);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, forward, forward);
    ahrs->estimate[AHRS_YAW] = drvekf_ahrs_bearing(ahrs, forward) - (ahrs->ned ? 0 : DRVEKF_PI / 2);
    drvekf_ahrs_settle(ahrs);
}

SELDOM void drvekf_ahrs_restart(drvekf_ahrs_t *ahrs, bool first)
{
    memset(&ahrs->sums, 0, sizeof ahrs->sums);
    memset(&ahrs->steady, 0, sizeof ahrs->steady);
    start_levelling(ahrs);
    level_by_last_sample(ahrs);
    if (first) {
        zero_yaw(ahrs);
        ahrs->recent_force_size = ahrs->recent_force_level[2];
    } else {
        drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, AHRS_UNKNOWN_RAD2);
    }
}

PART static void find_axes(const drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step)
{
    real_t q[4];
    memcpy(q, ahrs->q_level_from_sensor, sizeof q);
    drvekf_q4_turn(q, ahrs->sums.turn_rad, REAL(-0.5));
    q[0] = -q[0]; /* The opposite rotation. */
    for (int i = 0; i < 3; i++) {
        real_t axis[3] = {0, 0, 0};
        axis[i] = 1;
        drvekf_q4_rotate(q, axis, step->axes[i]);
    }
}

PART static void take_means(const drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step)
{
    const drvekf_ahrs_sums_t *sums = &ahrs->sums;
    const real_t per_s = 1 / sums->time_s;
    step->dt_s = sums->time_s;
    drvekf_v3_scale(sums->turn_rad, per_s, step->rate_rad_s);
    drvekf_v3_add(step->rate_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS], 1, step->gyro_rad_s);
    step->turn_rad = drvekf_v3_norm(sums->turn_rad);
    step->rate_squared = sums->rate_squared * per_s;
    step->wobble_squared = step->rate_squared - drvekf_v3_square(step->rate_rad_s);
    step->calm =
        step->wobble_squared < WOBBLE_RAD_S * WOBBLE_RAD_S &&
        drvekf_v3_square(step->gyro_rad_s) < AHRS_LARGEST_BIAS_RAD_S * AHRS_LARGEST_BIAS_RAD_S;
    drvekf_v3_scale(sums->velocity_level, per_s, step->force_level);
    find_axes(ahrs, step);
}

PART static void finish_levelling(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    if (!ahrs->levelled && drvekf_ahrs_guess_bias(ahrs, step)) {
        level_by_last_sample(ahrs); /* What was integrated so far was the bias. */
        if (ahrs->compass.use == NULL) {
            zero_yaw(ahrs);
        }
    } else {
        drvekf_ahrs_level(ahrs, step->force_level);
    }
    ahrs->levelled = true;
    ahrs->levelling = false;
    ahrs->step_s = STEP_S;
}

/* True if too much of a turn went unseen to carry on. */
SELDOM static bool allow_for_unseen(drvekf_ahrs_t *ahrs)
{
    const drvekf_ahrs_sums_t *sums = &ahrs->sums;
    if (sums->unseen_rad > 0 || sums->unseen_m_s > 0) {
        drvekf_ahrs_add_noise(ahrs, AHRS_TILT, 3, drvekf_min(real_square(sums->unseen_rad), 1));
        drvekf_ahrs_add_noise(ahrs, AHRS_VELOCITY, 2,
                              real_square(drvekf_min(sums->unseen_m_s, MOST_SPEED_M_S)));
    }
    return sums->unseen_rad > LINEAR_RAD;
}

static bool is_travelling(const drvekf_ahrs_t *ahrs)
{
    return ahrs->speed_variance > ACCELERATING_M_S * ACCELERATING_M_S / 2;
}

/* The variance of the measurement that the step's mean velocity, now in `estimate`, is zero. */
PART static real_t velocity_variance(drvekf_ahrs_t *ahrs, real_t dt_s)
{
    const real_t per_axis = drvekf_v2_square(&ahrs->estimate[AHRS_VELOCITY]) / 2;
    ahrs->speed_variance += (per_axis - ahrs->speed_variance) * (dt_s / SPEED_MEMORY_S);
    const real_t variance = drvekf_clamp(ahrs->speed_variance, LEAST_SPEED_M_S * LEAST_SPEED_M_S,
                                         MOST_SPEED_M_S * MOST_SPEED_M_S);
    if (is_travelling(ahrs)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCELERATING);
    }
    return variance * SPEED_CORRELATION_S / dt_s;
}

/* A cruising carrier's speed says nothing about the tilt. Kept, it could leave only by tilting. */
PART static real_t share_of_speed_kept(const drvekf_ahrs_t *ahrs, real_t dt_s)
{
    const bool cruising =
        is_travelling(ahrs) && drvekf_v3_is_upright(ahrs->recent_force_level, CRUISING_COSINE);
    return cruising ? 1 - dt_s / FORCE_MEMORY_S : 1;
}

/* The velocity goes to the step's mean, is measured there, and goes on to the step's end. Over that
 * second half, the correction of tilt changes what was integrated. */
PART static void hold_velocity(drvekf_ahrs_t *ahrs, real_t dt_s)
{
    real_t *velocity = &ahrs->estimate[AHRS_VELOCITY];
    const real_t kept = share_of_speed_kept(ahrs, dt_s);
    real_t second_half[2];
    for (int i = 0; i < 2; i++) {
        const real_t first_half = ahrs->sums.distance_level[i] / dt_s;
        velocity[i] = drvekf_clamp(kept * velocity[i] + first_half, -FASTEST_M_S, FASTEST_M_S);
        second_half[i] = ahrs->sums.velocity_level[i] - first_half;
    }
    const real_t variance = velocity_variance(ahrs, dt_s);
    memcpy(ahrs->measured_velocity, velocity, sizeof ahrs->measured_velocity);
    ahrs->measured_variance = variance + ahrs_variance(ahrs, AHRS_VELOCITY);
    drvekf_ahrs_observe(ahrs, AHRS_VELOCITY, 0, variance);
    drvekf_ahrs_observe(ahrs, AHRS_VELOCITY + 1, 0, variance);
    real_t slope = GRAVITY_M_S2 / 2 * dt_s;
    for (int i = 0; i < 2; i++) {
        velocity[i] += second_half[i] + slope * ahrs->estimate[AHRS_TILT + 1 - i];
        slope = -slope;
    }
}

/* A real acceleration adds to gravity and leaves its upward part whole. Only a wrong attitude moves
 * the force sideways and takes from that part as well. */
PART static bool vertical_is_lost(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    real_t *force = ahrs->recent_force_level;
    const real_t weight = step->dt_s / (FORCE_MEMORY_S + step->dt_s);
    drvekf_v3_blend(force, step->force_level, weight);
    ahrs->recent_force_size +=
        weight * (drvekf_v3_norm(ahrs->force_sensor) - ahrs->recent_force_size);
    if (ahrs->recent_force_size < GRAVITY_M_S2 / 3 || force[2] > 3 * GRAVITY_M_S2) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCEL_UNITS);
        return false;
    }
    return force[2] < LOST_SHARE * GRAVITY_M_S2 && !drvekf_v3_is_upright(force, LOST_COSINE);
}

/* Rates in the wrong unit lose the vertical again as soon as it is found. */
PART static void watch_gyro_units(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step, bool lost)
{
    if ((lost && ahrs->lost_steps > 0) ||
        step->rate_squared > IMPLAUSIBLE_RATE_RAD_S * IMPLAUSIBLE_RATE_RAD_S) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_GYRO_UNITS);
    }
    if (lost) {
        ahrs->lost_steps = LOST_MEMORY_STEPS;
    } else if (ahrs->lost_steps > 0) {
        ahrs->lost_steps--;
    }
}

PART static void filter(drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_predict(ahrs, step);
    const bool blind = allow_for_unseen(ahrs);
    const bool lost = !blind && vertical_is_lost(ahrs, step);
    watch_gyro_units(ahrs, step, lost);
    drvekf_ahrs_watch_readings(ahrs, step);
    if (blind || lost) {
        drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, 1);
        start_levelling(ahrs);
    } else {
        hold_velocity(ahrs, step->dt_s);
        if (ahrs->compass.use != NULL) {
            ahrs->compass.use(ahrs, step);
        }
        drvekf_ahrs_use_rest(ahrs, step);
    }
    drvekf_ahrs_test_bias_prior(ahrs, lost);
    drvekf_ahrs_drop_absurd_biases(ahrs);
}

SELDOM void drvekf_ahrs_step(drvekf_ahrs_t *ahrs)
{
    const real_t *gyro_bias = &ahrs->estimate[AHRS_GYRO_BIAS];
    drvekf_ahrs_step_t step;
    take_means(ahrs, &step);
    for (size_t i = sizeof ahrs->warnings - 1; i > 0; i--) {
        ahrs->warnings[i] = ahrs->warnings[i - 1];
    }
    ahrs->warnings[0] = 0;
    drvekf_v3_add(ahrs->rate_sensor, gyro_bias, 1, ahrs->rate_sensor);
    if (!ahrs->levelling) {
        filter(ahrs, &step);
    } else {
        finish_levelling(ahrs, &step);
        if (allow_for_unseen(ahrs)) {
            start_levelling(ahrs);
        }
    }
    drvekf_v3_subtract(ahrs->rate_sensor, gyro_bias, ahrs->rate_sensor);
    drvekf_ahrs_settle(ahrs);
    memset(&ahrs->sums, 0, sizeof ahrs->sums);
}
