/* The attitude filter's settings and outputs. */
#define AHRS_MATH_INLINE
#include <string.h>

#include "../core/check.h"
#include "ahrs_private.h"

/* Twice the MPU6050's data sheet, for aliased vibration. */
#define DEFAULT_GYRO_NOISE REAL(2e-4)
/* Scale and alignment errors of 0.3%, over movements that last a tenth of a second. */
#define DEFAULT_GYRO_MOTION_NOISE REAL(1e-3)
/* 0.05 °/s in a minute: warming up, and the gyro's sensitivity to acceleration. */
#define DEFAULT_GYRO_BIAS_WALK REAL(1e-4)
/* A trimmed gyro. One that proves worse is given a wider prior. */
#define DEFAULT_GYRO_BIAS_SIGMA_RAD_S REAL(0.01)
/* 3 mg: a calibrated accelerometer, five degrees warmer or colder. */
#define DEFAULT_ACCEL_BIAS_SIGMA_M_S2 REAL(0.03)
/* A low-pass filter at 50 to 100 Hz, as is usual. */
#define DEFAULT_IMU_DELAY_S REAL(0.004)
/* A magnetometer averages over its conversion, and is then read up to a period later. */
#define DEFAULT_MAG_DELAY_S REAL(0.015)

/* Calibration moves a clipped reading a little off the end of the range. */
#define CLIPPED_SHARE REAL(0.98)
#define ROOT_HALF REAL(0.70710678118654752440)
#define VALID_TILT_RAD (10 * DRVEKF_DEGREE)
#define VALID_HEADING_RAD (15 * DRVEKF_DEGREE)

typedef char drvekf_ahrs_fits_its_storage[sizeof(drvekf_ahrs_t) <= DRVEKF_AHRS_SIZE ? 1 : -1];

SELDOM static real_t square_or_default(real_t value, real_t fallback)
{
    return real_square(value == 0 ? fallback : value);
}

SELDOM static bool is_mounted(const drvekf_ahrs_config_t *config)
{
    const quat_t *q = &config->q_body_from_sensor;
    return q->w != 0 || q->x != 0 || q->y != 0 || q->z != 0;
}

SELDOM drvekf_status_t drvekf_ahrs_defaults(drvekf_ahrs_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_ahrs_config_t){
        .imu_delay_s = DEFAULT_IMU_DELAY_S,
        .mag_delay_s = DEFAULT_MAG_DELAY_S,
        .gyro_noise = DEFAULT_GYRO_NOISE,
        .gyro_motion_noise = DEFAULT_GYRO_MOTION_NOISE,
        .gyro_bias_walk = DEFAULT_GYRO_BIAS_WALK,
        .gyro_bias_sigma_rad_s = DEFAULT_GYRO_BIAS_SIGMA_RAD_S,
        .accel_bias_sigma_m_s2 = DEFAULT_ACCEL_BIAS_SIGMA_M_S2,
    };
    return DRVEKF_OK;
}

SELDOM static drvekf_status_t then_sigma(drvekf_status_t so_far, const real_t *value,
                                         real_t largest)
{
    return first_failure(so_far, drvekf_check_sigma(*value, largest));
}

/* The same, but a negative one is simply out of range. */
SELDOM static drvekf_status_t then_size(drvekf_status_t so_far, const real_t *value, real_t largest)
{
    const drvekf_status_t status = then_sigma(so_far, value, largest);
    return so_far == DRVEKF_OK && status == DRVEKF_ERR_VARIANCE ? DRVEKF_ERR_RANGE : status;
}

PART static drvekf_status_t check_config(const drvekf_ahrs_config_t *config)
{
    if (config->frames != DRVEKF_FRAMES_ENU_FLU && config->frames != DRVEKF_FRAMES_NED_FRD) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = drvekf_check_range(config->declination_rad, -DRVEKF_PI, DRVEKF_PI);
    if (is_mounted(config)) {
        status = first_failure(status, drvekf_check_rotation(&config->q_body_from_sensor));
    }
    status = then_size(status, &config->gyro_range_rad_s, LIMIT_RATE_RAD_S);
    if (config->accel_range_m_s2 != 0) { /* One below gravity was given in g. */
        status =
            first_failure(status, drvekf_check_range(config->accel_range_m_s2,
                                                     DRVEKF_STANDARD_GRAVITY, LIMIT_FORCE_M_S2));
    }
    status = then_size(status, &config->imu_delay_s, REAL(0.05));
    status = then_size(status, &config->mag_delay_s, REAL(0.25));
    status = then_size(status, &config->yaw_deadband_rad_s, AHRS_LARGEST_BIAS_RAD_S);
    status = then_sigma(status, &config->gyro_noise, REAL(0.1));
    status = then_sigma(status, &config->gyro_motion_noise, REAL(0.1));
    status = then_sigma(status, &config->gyro_bias_walk, REAL(0.01));
    status = then_sigma(status, &config->gyro_bias_sigma_rad_s, AHRS_LARGEST_BIAS_RAD_S);
    return then_sigma(status, &config->accel_bias_sigma_m_s2, 2);
}

PART static void configure(drvekf_ahrs_t *ahrs, const drvekf_ahrs_config_t *config)
{
    ahrs->ned = config->frames == DRVEKF_FRAMES_NED_FRD;
    if (ahrs->ned) { /* It is ENU after a half turn about north-east. */
        ahrs->q_world_from_level[1] = ROOT_HALF;
        ahrs->q_world_from_level[2] = ROOT_HALF;
    } else {
        ahrs->q_world_from_level[0] = 1;
    }
    ahrs->mounted = is_mounted(config);
    const quat_t *mounting = &config->q_body_from_sensor;
    real_t *q = ahrs->q_sensor_from_body;
    q[0] = ahrs->mounted ? mounting->w : 1;
    q[1] = -mounting->x;
    q[2] = -mounting->y;
    q[3] = -mounting->z;
    drvekf_q4_normalize(q);

    ahrs->imu_delay_s = config->imu_delay_s;
    ahrs->compass.delay_us = (int32_t)(config->mag_delay_s * REAL(1e6));
    ahrs->compass.declination_rad = config->declination_rad;
    ahrs->yaw_deadband_rad_s = config->yaw_deadband_rad_s;
    ahrs->gyro_limit_squared =
        square_or_default(CLIPPED_SHARE * config->gyro_range_rad_s, LIMIT_RATE_RAD_S);
    ahrs->accel_limit_squared =
        square_or_default(CLIPPED_SHARE * config->accel_range_m_s2, LIMIT_FORCE_M_S2);
    ahrs->gyro_noise_squared = square_or_default(config->gyro_noise, DEFAULT_GYRO_NOISE);
    ahrs->motion_noise_squared =
        square_or_default(config->gyro_motion_noise, DEFAULT_GYRO_MOTION_NOISE);
    ahrs->bias_walk_squared = square_or_default(config->gyro_bias_walk, DEFAULT_GYRO_BIAS_WALK);
    ahrs->bias_prior_variance =
        square_or_default(config->gyro_bias_sigma_rad_s, DEFAULT_GYRO_BIAS_SIGMA_RAD_S);
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3, ahrs->bias_prior_variance);
    drvekf_ahrs_add_noise(
        ahrs, AHRS_ACCEL_BIAS, 3,
        square_or_default(config->accel_bias_sigma_m_s2, DEFAULT_ACCEL_BIAS_SIGMA_M_S2));
}

SELDOM drvekf_status_t drvekf_ahrs_init(void *storage, size_t size,
                                        const drvekf_ahrs_config_t *config, drvekf_ahrs_t **ahrs)
{
    if (config == NULL || ahrs == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        first_failure(drvekf_check_storage(storage, size, DRVEKF_AHRS_SIZE), check_config(config));
    if (status == DRVEKF_OK) {
        *ahrs = memset(storage, 0, sizeof **ahrs);
        (*ahrs)->q_level_from_sensor[0] = 1;

        configure(*ahrs, config);
    }
    return status;
}

/* Also what a filter gives that has had no sample. */
SELDOM static drvekf_status_t get_mounted(const drvekf_ahrs_t *ahrs, quat_t *q_world_from_body)
{
    real_t q[4] = {1, 0, 0, 0};
    if (ahrs->timeline.started) {
        drvekf_q4_multiply(ahrs->q_world_from_level, ahrs->q_level_from_sensor, q);
        drvekf_q4_multiply(q, ahrs->q_sensor_from_body, q);
    }
    *q_world_from_body = (quat_t){q[0], q[1], q[2], q[3]};
    return ahrs->timeline.started ? DRVEKF_OK : DRVEKF_NOT_ALIGNED;
}

drvekf_status_t drvekf_ahrs_get_attitude(const drvekf_ahrs_t *ahrs, quat_t *q_world_from_body)
{
    if (ahrs == NULL || q_world_from_body == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (FOR_SIZE || ahrs->mounted || !ahrs->timeline.started) {
        return get_mounted(ahrs, q_world_from_body);
    }
    real_t q[4];
    drvekf_q4_multiply(ahrs->q_world_from_level, ahrs->q_level_from_sensor, q);
    *q_world_from_body = (quat_t){q[0], q[1], q[2], q[3]};
    return DRVEKF_OK;
}

SELDOM static void put_rotated(const real_t *q, const real_t *v, vec3_t *out)
{
    real_t rotated[3];
    drvekf_q4_rotate(q, v, rotated);
    *out = (vec3_t){rotated[0], rotated[1], rotated[2]};
}

SELDOM static void invert(const real_t *q, real_t *out)
{
    out[0] = q[0];
    drvekf_v3_scale(&q[1], -1, &out[1]);
}

/* The sigmas of the three errors from `first` on, which are in frame a, along the axes of b. */
SELDOM static void put_sigmas(const drvekf_ahrs_t *ahrs, int first, const real_t *q_a_from_b,
                              vec3_t *out)
{
    real_t sigma[3];
    for (int i = 0; i < 3; i++) {
        real_t axis[3] = {0, 0, 0};
        real_t variance = 0;
        axis[i] = 1;
        drvekf_q4_rotate(q_a_from_b, axis, axis);
        for (int j = 0; j < 3; j++) {
            const real_t *row = &ahrs->covariance[KALMAN_PACKED(first + j) + first];
            for (int k = 0; k <= j; k++) {
                variance += (k == j ? axis[k] : 2 * axis[k]) * row[k] * axis[j];
            }
        }
        sigma[i] = real_sqrt(variance);
    }
    *out = (vec3_t){sigma[0], sigma[1], sigma[2]};
}

PART static uint32_t flags_of(const drvekf_ahrs_t *ahrs)
{
    const uint8_t *warnings = ahrs->warnings;
    uint32_t flags = (uint32_t)(warnings[0] | warnings[1] | warnings[2] | warnings[3]) << 16;
    const uint32_t senseless = DRVEKF_AHRS_WARN_GYRO_UNITS | DRVEKF_AHRS_WARN_ACCEL_UNITS;
    if (!ahrs->levelling && (flags & senseless) == 0 &&
        drvekf_ahrs_variance(ahrs, AHRS_TILT, 2) < VALID_TILT_RAD * VALID_TILT_RAD) {
        flags |= DRVEKF_AHRS_VALID_TILT;
        if (ahrs->compass.known.horizontal_ut > 0 &&
            ahrs_variance(ahrs, AHRS_YAW) < VALID_HEADING_RAD * VALID_HEADING_RAD) {
            flags |= DRVEKF_AHRS_VALID_HEADING;
        }
    }
    return ahrs->still ? flags | DRVEKF_AHRS_IS_STILL : flags;
}

PART static void put_acceleration(const drvekf_ahrs_t *ahrs, const real_t *q_body_from_sensor,
                                  drvekf_ahrs_state_t *state)
{
    real_t q_sensor_from_level[4];
    real_t v[3];
    drvekf_v3_add_cross(ahrs->force_sensor, ahrs->force_sensor, ahrs->rate_sensor,
                        ahrs->imu_delay_s, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    v[2] -= DRVEKF_STANDARD_GRAVITY;
    put_rotated(ahrs->q_world_from_level, v, &state->acceleration_world);
    invert(ahrs->q_level_from_sensor, q_sensor_from_level);
    drvekf_q4_rotate(q_sensor_from_level, v, v);
    put_rotated(q_body_from_sensor, v, &state->acceleration_body);
}

PART static void put_innovations(const drvekf_ahrs_t *ahrs, drvekf_ahrs_state_t *state)
{
    const real_t level[3] = {-ahrs->measured_velocity[0], -ahrs->measured_velocity[1], 0};
    const real_t yaw_rad = ahrs->compass.innovation_rad;
    put_rotated(ahrs->q_world_from_level, level, &state->velocity_innovation_world);
    state->velocity_innovation_sigma_m_s = real_sqrt(ahrs->measured_variance);
    state->yaw_innovation_rad = ahrs->ned ? -yaw_rad : yaw_rad;
    state->yaw_innovation_sigma_rad = real_sqrt(ahrs->compass.innovation_variance);
}

SELDOM drvekf_status_t drvekf_ahrs_get_state(const drvekf_ahrs_t *ahrs, drvekf_ahrs_state_t *state)
{
    if (ahrs == NULL || state == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    real_t q[4];
    state->time_us = ahrs->timeline.time_us;
    state->flags = ahrs->timeline.started ? flags_of(ahrs) : 0;
    invert(ahrs->q_sensor_from_body, q);
    put_acceleration(ahrs, q, state);
    put_innovations(ahrs, state);
    put_rotated(q, ahrs->rate_sensor, &state->rate_body);
    put_rotated(q, &ahrs->estimate[AHRS_GYRO_BIAS], &state->gyro_bias_body);
    put_rotated(q, &ahrs->estimate[AHRS_ACCEL_BIAS], &state->accel_bias_body);
    put_sigmas(ahrs, AHRS_GYRO_BIAS, ahrs->q_sensor_from_body, &state->gyro_bias_sigma_body);
    put_sigmas(ahrs, AHRS_ACCEL_BIAS, ahrs->q_sensor_from_body, &state->accel_bias_sigma_body);
    invert(ahrs->q_world_from_level, q);
    put_sigmas(ahrs, AHRS_TILT, q, &state->attitude_sigma_world);
    return drvekf_ahrs_get_attitude(ahrs, &state->q_world_from_body);
}
