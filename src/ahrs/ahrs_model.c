/* The attitude filter's error model: transition, noise and updates. */
#define AHRS_MATH_INLINE
#include <string.h>

#include "ahrs_private.h"

/* The MPU6050's data sheet gives 400 µg/√Hz. */
#define ACCEL_NOISE REAL(0.004)
/* 3 mg in an hour, as with a few degrees of temperature. */
#define ACCEL_BIAS_WALK REAL(5e-4)
/* One update may shrink a variance by this much at most. Any closer, only rounding would be left.
 */
#define LEAST_REMAINDER (1024 * REAL_EPSILON)
/* Over a second, a change of 1 m/s leaves the mean force 0.1 rad off the vertical. */
#define LEVELLED_RAD REAL(0.11)
#define START_SPEED_M_S REAL(1)
#define GRAVITY_M_S2 DRVEKF_STANDARD_GRAVITY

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

/* The velocity goes from the middle of one step to that of the next, and the tilt between them is
 * that at this step's start. Only gravity couples the two: the measured force would bring the very
 * motion that is the measurement's noise into the gain, and bias it. */
void drvekf_ahrs_transition(const void *context, real_t *error)
{
    const drvekf_ahrs_step_t *step = context;
    const real_t dt_s = step->dt_s;
    const real_t *accel_bias = &error[AHRS_ACCEL_BIAS];
    error[AHRS_VELOCITY] +=
        dt_s * (GRAVITY_M_S2 * error[AHRS_TILT + 1] - drvekf_v3_dot(step->axes[0], accel_bias));
    error[AHRS_VELOCITY + 1] -=
        dt_s * (GRAVITY_M_S2 * error[AHRS_TILT] + drvekf_v3_dot(step->axes[1], accel_bias));
    for (int i = 0; i < 3; i++) {
        error[AHRS_TILT + i] -= dt_s * drvekf_v3_dot(step->axes[i], &error[AHRS_GYRO_BIAS]);
    }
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

static void copy_column(const drvekf_ahrs_t *ahrs, int j, real_t *column)
{
    const real_t *entry = &ahrs->covariance[KALMAN_PACKED(j)];
    for (int i = 0; i < j; i++) {
        *column++ = *entry++;
    }
    for (int i = j; i < AHRS_STATES; entry += ++i) {
        *column++ = *entry;
    }
}

/* P -= factor (e v' + v e'), where e is the unit vector of state `j`. */
static void subtract_both_ways(drvekf_ahrs_t *ahrs, int j, const real_t *v, real_t factor)
{
    real_t *entry = &ahrs->covariance[KALMAN_PACKED(j)];
    for (int i = 0; i <= j; i++) {
        entry[i] -= factor * v[i];
    }
    entry += j;
    for (int i = j; i < AHRS_STATES; entry += ++i) {
        *entry -= factor * v[i];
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
    const real_t inverse = 1 / total_variance(column[i], variance);
    const real_t innovation = value - ahrs->estimate[i];
    real_t *entry = ahrs->covariance;
    for (int row = 0; row < AHRS_STATES; row++) {
        const real_t gain = column[row] * inverse;
        ahrs->estimate[row] += gain * innovation;
        const real_t *other = column;
        do {
            *entry++ -= gain * *other;
        } while (other++ != &column[row]);
    }
}

/* With any gain k, P loses k m' + m k', where m = P h - s k / 2 and s is the innovation's variance.
 * Here k is the best gain's yaw and upward bias, so only their four rows and columns change. */
SELDOM void drvekf_ahrs_observe_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                                    const real_t *up_sensor)
{
    real_t m[AHRS_STATES];
    real_t gain[4];
    real_t *of_bias = &m[AHRS_GYRO_BIAS];
    copy_column(ahrs, AHRS_YAW, m);
    const real_t total = total_variance(m[AHRS_YAW], variance);
    drvekf_v3_scale(up_sensor, drvekf_v3_dot(up_sensor, of_bias) / total, gain);
    drvekf_v3_add(of_bias, gain, -total / 2, of_bias);
    gain[3] = m[AHRS_YAW] / total;
    m[AHRS_YAW] /= 2;
    for (int k = 0; k < 4; k++) {
        const int i = k < 3 ? AHRS_GYRO_BIAS + k : AHRS_YAW;
        ahrs->estimate[i] += gain[k] * innovation_rad;
        subtract_both_ways(ahrs, i, m, gain[k]);
    }
}

SELDOM void drvekf_ahrs_settle(drvekf_ahrs_t *ahrs)
{
    real_t *rotation_rad = &ahrs->estimate[AHRS_TILT];
    const real_t yaw_rad[3] = {0, 0, rotation_rad[AHRS_YAW]};
    real_t q[4];
    drvekf_q4_turn(ahrs->q_world_from_level, yaw_rad, 1);
    drvekf_q4_normalize(ahrs->q_world_from_level);
    rotation_rad[AHRS_YAW] = 0;
    drvekf_q4_exp(rotation_rad, 1, q);
    drvekf_q4_multiply(q, ahrs->q_level_from_sensor, ahrs->q_level_from_sensor);
    drvekf_q4_normalize(ahrs->q_level_from_sensor);
    memset(rotation_rad, 0, 2 * sizeof(real_t));
}

SELDOM real_t drvekf_ahrs_bearing(const drvekf_ahrs_t *ahrs, const real_t *level)
{
    real_t world[3];
    drvekf_q4_rotate(ahrs->q_world_from_level, level, world);
    return drvekf_angle_of(world[ahrs->ned], world[!ahrs->ned]);
}

SELDOM void drvekf_ahrs_level(drvekf_ahrs_t *ahrs, const real_t *force_level)
{
    real_t *estimate = ahrs->estimate;
    real_t axis[3] = {force_level[1], -force_level[0], 0};
    const real_t sideways = drvekf_v3_norm(axis);
    const real_t angle_rad = drvekf_angle_of(sideways, force_level[2]);
    if (sideways > 0) {
        drvekf_v3_scale(axis, angle_rad / sideways, axis);
    } else {
        axis[0] = angle_rad; /* Exactly level or inverted: any axis will do. */
    }
    memcpy(&estimate[AHRS_TILT], axis, 2 * sizeof(real_t));
    drvekf_ahrs_settle(ahrs);

    memset(&estimate[AHRS_VELOCITY], 0, 2 * sizeof(real_t));
    memset(ahrs->recent_force_level, 0, 2 * sizeof(real_t));
    ahrs->recent_force_level[2] = drvekf_v3_norm(force_level);
    ahrs->speed_variance = START_SPEED_M_S * START_SPEED_M_S;
    drvekf_ahrs_reset_errors(ahrs, AHRS_TILT, 2, LEVELLED_RAD * LEVELLED_RAD);
    drvekf_ahrs_reset_errors(ahrs, AHRS_VELOCITY, 2, START_SPEED_M_S * START_SPEED_M_S);
}

SELDOM void drvekf_ahrs_to_sensor(const drvekf_ahrs_step_t *step, const real_t *level,
                                  real_t *sensor)
{
    drvekf_v3_scale(step->axes[0], level[0], sensor);
    for (int i = 1; i < 3; i++) {
        drvekf_v3_add(sensor, step->axes[i], level[i], sensor);
    }
}
