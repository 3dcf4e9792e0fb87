/* The attitude filter's error model: transition, noise and updates. */
#include "ahrs_private.h"

/* The MPU6050's data sheet gives 400 µg/√Hz. */
#define ACCEL_NOISE REAL(0.004)
/* 3 mg in an hour, as with a few degrees of temperature. */
#define ACCEL_BIAS_WALK REAL(5e-4)
/* One update may shrink a variance by this much at most. Any closer, only rounding would be left.
 */
#define LEAST_REMAINDER (1024 * REAL_EPSILON)
#define HALF_GRAVITY_M_S2 (DRVEKF_STANDARD_GRAVITY / 2)
#define ROOT_HALF REAL(0.70710678118654752440)

static drvekf_cov_t covariance_of(drvekf_ahrs_t *ahrs)
{
    return (drvekf_cov_t){ahrs->covariance, AHRS_STATES};
}

SELDOM void drvekf_ahrs_reset_errors(drvekf_ahrs_t *ahrs, int first, int count, real_t variance)
{
    for (int i = first; i < first + count; i++) {
        drvekf_cov_reset(covariance_of(ahrs), i, variance);
    }
}

SELDOM void drvekf_ahrs_add_noise(drvekf_ahrs_t *ahrs, int first, int count, real_t variance)
{
    for (int i = first; i < first + count; i++) {
        *cov_variance(covariance_of(ahrs), i) += variance;
    }
}

/* Only gravity couples tilt to velocity here. The measured force would bring the very motion that
 * is the measurement's noise into the gain, and bias it. */
void drvekf_ahrs_transition(const void *context, real_t *error)
{
    const drvekf_ahrs_step_t *step = context;
    const real_t dt_s = step->dt_s;
    const real_t *gyro_bias = &error[AHRS_GYRO_BIAS];
    const real_t *accel_bias = &error[AHRS_ACCEL_BIAS];
    const real_t x = error[AHRS_TILT] - dt_s * drvekf_v3_dot(step->axes[0], gyro_bias);
    const real_t y = error[AHRS_TILT + 1] - dt_s * drvekf_v3_dot(step->axes[1], gyro_bias);
    const real_t z = error[AHRS_YAW] - dt_s * drvekf_v3_dot(step->axes[2], gyro_bias);
    const real_t along_x =
        HALF_GRAVITY_M_S2 * (error[AHRS_TILT + 1] + y) - drvekf_v3_dot(step->axes[0], accel_bias);
    const real_t against_y =
        HALF_GRAVITY_M_S2 * (error[AHRS_TILT] + x) + drvekf_v3_dot(step->axes[1], accel_bias);
    error[AHRS_TILT] = x;
    error[AHRS_TILT + 1] = y;
    error[AHRS_YAW] = z;
    error[AHRS_VELOCITY] += dt_s * along_x;
    error[AHRS_VELOCITY + 1] -= dt_s * against_y;
}

SELDOM static void propagate(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    real_t scratch[(AHRS_GYRO_BIAS + 1) * AHRS_STATES];
    drvekf_cov_propagate(covariance_of(ahrs), AHRS_GYRO_BIAS, AHRS_STATES, drvekf_ahrs_transition,
                         step, scratch);
}

SELDOM void drvekf_ahrs_predict(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t dt_s = step->dt_s;
    propagate(ahrs, step);
    drvekf_ahrs_add_noise(
        ahrs, AHRS_TILT, 3,
        (ahrs->gyro_noise_squared + ahrs->motion_noise_squared * step->rate_squared) * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_VELOCITY, 2, ACCEL_NOISE * ACCEL_NOISE * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3, ahrs->bias_walk_squared * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_ACCEL_BIAS, 3, ACCEL_BIAS_WALK * ACCEL_BIAS_WALK * dt_s);
    if (ahrs_variance(ahrs, AHRS_YAW) > AHRS_UNKNOWN_RAD2) {
        drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, AHRS_UNKNOWN_RAD2);
    }
}

/* sum += term * factor, for a `count` of at least one. */
static inline void add_scaled(real_t *sum, const real_t *term, real_t factor, int count)
{
    const real_t *end = &term[count];
    do {
        *sum++ += factor * *term++;
    } while (term != end);
}

static void copy_column(const drvekf_ahrs_t *ahrs, int j, real_t *column)
{
    const real_t *entry = &ahrs->covariance[KALMAN_PACKED(j)];
    for (int i = 0; i < AHRS_STATES; i++) {
        column[i] = *entry;
        entry += i < j ? 1 : i + 1;
    }
}

/* The Kalman update for a row h, given `column` = P h and the innovation's `total` variance. */
static void update(drvekf_ahrs_t *ahrs, const real_t *column, real_t total, real_t innovation)
{
    const real_t inverse = 1 / total;
    real_t *row = ahrs->covariance;
    for (int i = 0; i < AHRS_STATES; row += ++i) {
        const real_t gain = column[i] * inverse;
        ahrs->estimate[i] += gain * innovation;
        add_scaled(row, column, -gain, i + 1);
    }
}

SELDOM static real_t total_variance(real_t predicted, real_t noise)
{
    return predicted + (noise < 0 ? noise : real_max(noise, LEAST_REMAINDER * predicted));
}

void drvekf_ahrs_observe(drvekf_ahrs_t *ahrs, int i, real_t value, real_t variance)
{
    real_t column[AHRS_STATES];
    copy_column(ahrs, i, column);
    update(ahrs, column, total_variance(column[i], variance), value - ahrs->estimate[i]);
}

/* The mean velocity is that of half a step ago: the last one, less what a tilt has added since. */
void drvekf_ahrs_observe_velocity(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                                  real_t variance)
{
    const real_t *estimate = ahrs->estimate;
    const real_t before[2] = {estimate[AHRS_VELOCITY], estimate[AHRS_VELOCITY + 1]};
    real_t slope = -HALF_GRAVITY_M_S2 * step->dt_s;
    for (int axis = 0; axis < 2; axis++) {
        const int velocity = AHRS_VELOCITY + axis;
        const int tilt = AHRS_TILT + 1 - axis;
        real_t column[AHRS_STATES];
        real_t of_tilt[AHRS_STATES];
        copy_column(ahrs, velocity, column);
        copy_column(ahrs, tilt, of_tilt);
        add_scaled(column, of_tilt, slope, AHRS_STATES);
        const real_t predicted = step->velocity_level[axis] + (estimate[velocity] - before[axis]) +
                                 slope * estimate[tilt];
        update(ahrs, column, total_variance(column[velocity] + slope * column[tilt], variance),
               -predicted);
        slope = -slope;
    }
}

/* For any gain k, the covariance is that of the best gain plus s d d', where s is the innovation's
 * variance and d the gain that was held back. Here s d is `column` once the allowed part is out. */
void drvekf_ahrs_observe_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                             const real_t *up_sensor)
{
    real_t column[AHRS_STATES];
    real_t *of_bias = &column[AHRS_GYRO_BIAS];
    copy_column(ahrs, AHRS_YAW, column);
    const real_t total = total_variance(column[AHRS_YAW], variance);
    const real_t upward = drvekf_v3_dot(up_sensor, of_bias);
    ahrs->estimate[AHRS_YAW] += column[AHRS_YAW] / total * innovation_rad;
    drvekf_v3_add(&ahrs->estimate[AHRS_GYRO_BIAS], up_sensor, upward / total * innovation_rad,
                  &ahrs->estimate[AHRS_GYRO_BIAS]);
    update(ahrs, column, total, 0);
    column[AHRS_YAW] = 0;
    drvekf_v3_add(of_bias, up_sensor, -upward, of_bias);
    update(ahrs, column, -total, 0);
}

SELDOM void drvekf_ahrs_settle(drvekf_ahrs_t *ahrs)
{
    real_t *estimate = ahrs->estimate;
    real_t *q = ahrs->q_world_from_level;
    const real_t tilt_rad[3] = {estimate[AHRS_TILT], estimate[AHRS_TILT + 1], 0};
    drvekf_q4_exp(tilt_rad, 1, q);
    drvekf_q4_multiply(q, ahrs->q_level_from_sensor, ahrs->q_level_from_sensor);
    drvekf_q4_normalize(ahrs->q_level_from_sensor);
    estimate[AHRS_TILT] = 0;
    estimate[AHRS_TILT + 1] = 0;

    /* Wrapped at two turns and not at one, which would flip the sign of the quaternion. */
    if (real_abs(estimate[AHRS_YAW]) > 4 * DRVEKF_PI) {
        estimate[AHRS_YAW] -= estimate[AHRS_YAW] > 0 ? 4 * DRVEKF_PI : -4 * DRVEKF_PI;
    }
    /* NED is ENU after a half turn about north-east. */
    q[0] = ahrs->ned ? 0 : 1;
    q[1] = ahrs->ned ? ROOT_HALF : 0;
    q[2] = q[1];
    q[3] = 0;
    const real_t yaw_rad[3] = {0, 0, estimate[AHRS_YAW]};
    drvekf_q4_turn(q, yaw_rad, 1);
}
