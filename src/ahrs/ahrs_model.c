/* The attitude filter's estimate and covariance: updates, resets and levelling. */
#include <string.h>

#include "ahrs_private.h"

/* One update may shrink a variance by this much at most. Any closer, only rounding would be left.
 */
#define LEAST_REMAINDER (1024 * REAL_EPSILON)
/* Over a second, a change of 1 m/s leaves the mean force 0.1 rad off the vertical. */
#define LEVELLED_RAD REAL(0.11)
#define START_SPEED_M_S REAL(1)

static drvekf_cov_t covariance_of(drvekf_ahrs_t *ahrs)
{
    return (drvekf_cov_t){ahrs->covariance, AHRS_STATES};
}

SELDOM real_t drvekf_ahrs_variance(const drvekf_ahrs_t *ahrs, int first, int count)
{
    real_t sum = 0;
    for (int i = first; i < first + count; i++) {
        sum += ahrs_variance(ahrs, i);
    }
    return sum;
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

APART static void copy_column(const drvekf_ahrs_t *ahrs, int j, real_t *column)
{
    const real_t *entry = &ahrs->covariance[KALMAN_PACKED(j)];
    for (int i = 0; i < j; i++) {
        *column++ = *entry++;
    }
    for (int i = j; i < AHRS_STATES; entry += ++i) {
        *column++ = *entry;
    }
}

SELDOM static real_t total_variance(real_t predicted, real_t noise)
{
    return predicted + (noise < 0 ? noise : drvekf_max(noise, LEAST_REMAINDER * predicted));
}

/* `column` is P h, and `total` the innovation's variance. */
static void update(drvekf_ahrs_t *ahrs, const real_t *column, real_t innovation, real_t total)
{
    const real_t inverse = 1 / total;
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

void drvekf_ahrs_observe(drvekf_ahrs_t *ahrs, int i, real_t value, real_t variance)
{
    real_t column[AHRS_STATES];
    copy_column(ahrs, i, column);
    update(ahrs, column, value - ahrs->estimate[i], total_variance(column[i], variance));
}

SELDOM void drvekf_ahrs_doubt_bias(drvekf_ahrs_t *ahrs, const real_t *axis_sensor, real_t variance)
{
    real_t *row = &ahrs->covariance[KALMAN_PACKED(AHRS_GYRO_BIAS) + AHRS_GYRO_BIAS];
    for (int i = 0; i < 3; row += AHRS_GYRO_BIAS + ++i) {
        for (int j = 0; j <= i; j++) {
            row[j] += variance * axis_sensor[i] * axis_sensor[j];
        }
    }
}

/* A gain that falls short of the best by d leaves P larger by s d d', where s is the innovation's
 * variance. So the best update is made, and then the part that is not allowed is taken back. */
SELDOM void drvekf_ahrs_observe_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                                    const real_t *up_sensor)
{
    real_t column[AHRS_STATES];
    real_t *of_bias = &column[AHRS_GYRO_BIAS];
    copy_column(ahrs, AHRS_YAW, column);
    const real_t total = total_variance(column[AHRS_YAW], variance);
    update(ahrs, column, innovation_rad, total);
    column[AHRS_YAW] = 0;
    drvekf_v3_add(of_bias, up_sensor, -drvekf_v3_dot(up_sensor, of_bias), of_bias);
    update(ahrs, column, innovation_rad, -total);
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
