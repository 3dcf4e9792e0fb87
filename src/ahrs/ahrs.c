/* The attitude filter's settings and outputs. */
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
/* 5 mg: a calibrated accelerometer. */
#define DEFAULT_ACCEL_BIAS_SIGMA_M_S2 REAL(0.05)
/* A low-pass filter at 50 to 100 Hz, as is usual. */
#define DEFAULT_IMU_DELAY_S REAL(0.004)
/* A magnetometer averages over its conversion, and is then read up to a period later. */
#define DEFAULT_MAG_DELAY_S REAL(0.015)

/* Calibration moves a clipped reading a little off the end of the range. */
#define CLIPPED_SHARE REAL(0.98)
#define VALID_TILT_RAD (10 * DRVEKF_DEGREE)
#define VALID_HEADING_RAD (15 * DRVEKF_DEGREE)

typedef char drvekf_ahrs_fits_its_storage[sizeof(drvekf_ahrs_t) <= DRVEKF_AHRS_SIZE ? 1 : -1];

static real_t or_default(real_t value, real_t fallback)
{
    return value == 0 ? fallback : value;
}

static bool is_zero(quat_t q)
{
    return q.w == 0 && q.x == 0 && q.y == 0 && q.z == 0;
}

static void fill_in_noises(drvekf_ahrs_config_t *config)
{
    config->gyro_noise = or_default(config->gyro_noise, DEFAULT_GYRO_NOISE);
    config->gyro_motion_noise = or_default(config->gyro_motion_noise, DEFAULT_GYRO_MOTION_NOISE);
    config->gyro_bias_walk = or_default(config->gyro_bias_walk, DEFAULT_GYRO_BIAS_WALK);
    config->gyro_bias_sigma_rad_s =
        or_default(config->gyro_bias_sigma_rad_s, DEFAULT_GYRO_BIAS_SIGMA_RAD_S);
    config->accel_bias_sigma_m_s2 =
        or_default(config->accel_bias_sigma_m_s2, DEFAULT_ACCEL_BIAS_SIGMA_M_S2);
}

drvekf_status_t drvekf_ahrs_defaults(drvekf_ahrs_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_ahrs_config_t){.imu_delay_s = DEFAULT_IMU_DELAY_S,
                                     .mag_delay_s = DEFAULT_MAG_DELAY_S};
    fill_in_noises(config);
    return DRVEKF_OK;
}

static drvekf_status_t check_config(const drvekf_ahrs_config_t *config)
{
    if (config->frames != DRVEKF_FRAMES_ENU_FLU && config->frames != DRVEKF_FRAMES_NED_FRD) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t checks[] = {
        is_zero(config->q_body_from_sensor) ? DRVEKF_OK
                                            : drvekf_check_rotation(&config->q_body_from_sensor),
        drvekf_check_range(config->declination_rad, -DRVEKF_PI, DRVEKF_PI),
        drvekf_check_range(config->gyro_range_rad_s, 0, LIMIT_RATE_RAD_S),
        drvekf_check_range(config->accel_range_m_s2, 0, LIMIT_FORCE_M_S2),
        drvekf_check_range(config->imu_delay_s, 0, REAL(0.1)),
        drvekf_check_range(config->mag_delay_s, 0, REAL(0.25)),
        drvekf_check_range(config->yaw_deadband_rad_s, 0, AHRS_LARGEST_BIAS_RAD_S),
        drvekf_check_sigma(config->gyro_noise, REAL(0.1)),
        drvekf_check_sigma(config->gyro_motion_noise, REAL(0.1)),
        drvekf_check_sigma(config->gyro_bias_walk, REAL(0.01)),
        drvekf_check_sigma(config->gyro_bias_sigma_rad_s, AHRS_LARGEST_BIAS_RAD_S),
        drvekf_check_sigma(config->accel_bias_sigma_m_s2, 2),
    };
    drvekf_status_t status = DRVEKF_OK;
    for (size_t i = 0; i < sizeof checks / sizeof checks[0]; i++) {
        status = first_failure(status, checks[i]);
    }
    return status;
}

drvekf_status_t drvekf_ahrs_init(void *storage, size_t size, const drvekf_ahrs_config_t *config,
                                 drvekf_ahrs_t **ahrs)
{
    if (config == NULL || ahrs == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        first_failure(drvekf_check_storage(storage, size, DRVEKF_AHRS_SIZE), check_config(config));
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ahrs_t *self = memset(storage, 0, sizeof *self);
    self->config = *config;
    fill_in_noises(&self->config);
    self->config.q_body_from_sensor = drvekf_quat_normalize(config->q_body_from_sensor);
    self->config.gyro_range_rad_s =
        or_default(CLIPPED_SHARE * config->gyro_range_rad_s, 2 * LIMIT_RATE_RAD_S);
    self->config.accel_range_m_s2 =
        or_default(CLIPPED_SHARE * config->accel_range_m_s2, 2 * LIMIT_FORCE_M_S2);
    self->mounted = !is_zero(config->q_body_from_sensor);
    self->bias_prior_variance = real_square(self->config.gyro_bias_sigma_rad_s);
    drvekf_ahrs_add_noise(self, AHRS_GYRO_BIAS, 3, self->bias_prior_variance);
    drvekf_ahrs_add_noise(self, AHRS_ACCEL_BIAS, 3,
                          real_square(self->config.accel_bias_sigma_m_s2));
    *ahrs = self;
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ahrs_get_attitude(const drvekf_ahrs_t *ahrs, quat_t *q_world_from_body)
{
    if (ahrs == NULL || q_world_from_body == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ahrs->timeline.started) {
        *q_world_from_body = drvekf_quat_identity();
        return DRVEKF_NOT_ALIGNED;
    }
    const quat_t since_reading =
        small_rotation(drvekf_vec3_scale(ahrs->rate_sensor, ahrs->config.imu_delay_s));
    quat_t q = drvekf_quat_multiply(ahrs->q_level_from_sensor, since_reading);
    if (ahrs->mounted) {
        q = drvekf_quat_multiply(q, drvekf_quat_conjugate(ahrs->config.q_body_from_sensor));
    }
    *q_world_from_body = drvekf_quat_multiply(ahrs->q_world_from_level, q);
    return DRVEKF_OK;
}

/* The sigmas of the three errors from `first` on, along the rows of `axes`. */
static vec3_t sigmas_along(const drvekf_ahrs_t *ahrs, int first, const mat3_t *axes)
{
    const real_t *x = &ahrs->covariance[KALMAN_PACKED(first) + first];
    const real_t *y = &x[first + 1];
    const real_t *z = &y[first + 2];
    real_t sigma[3];
    for (int i = 0; i < 3; i++) {
        const vec3_t a = axes->row[i];
        const real_t variance = a.x * a.x * x[0] + a.y * (2 * a.x * y[0] + a.y * y[1]) +
                                a.z * (2 * (a.x * z[0] + a.y * z[1]) + a.z * z[2]);
        sigma[i] = real_sqrt(real_max(variance, 0));
    }
    return drvekf_vec3(sigma[0], sigma[1], sigma[2]);
}

static uint32_t flags_of(const drvekf_ahrs_t *ahrs)
{
    const uint32_t two_steps = ahrs->warnings | ahrs->warnings >> 16;
    uint32_t flags = ((two_steps | two_steps >> 8) & 0xFFU) << 16;
    if (!ahrs->levelling && ahrs_tilt_variance(ahrs) < real_square(VALID_TILT_RAD)) {
        flags |= DRVEKF_AHRS_VALID_TILT;
        if (ahrs->compass.known.horizontal_ut > 0 &&
            ahrs_variance(ahrs, AHRS_YAW) < real_square(VALID_HEADING_RAD)) {
            flags |= DRVEKF_AHRS_VALID_HEADING;
        }
    }
    return ahrs->still ? flags | DRVEKF_AHRS_IS_STILL : flags;
}

drvekf_status_t drvekf_ahrs_get_state(const drvekf_ahrs_t *ahrs, drvekf_ahrs_state_t *state)
{
    if (ahrs == NULL || state == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *state = (drvekf_ahrs_state_t){.time_us = ahrs->timeline.time_us};
    const drvekf_status_t status = drvekf_ahrs_get_attitude(ahrs, &state->q_world_from_body);
    if (status != DRVEKF_OK) {
        return status;
    }
    const mat3_t body_from_sensor = drvekf_quat_to_matrix(ahrs->config.q_body_from_sensor);
    const mat3_t world_from_level = drvekf_quat_to_matrix(ahrs->q_world_from_level);
    const mat3_t level_from_sensor = drvekf_quat_to_matrix(ahrs->q_level_from_sensor);
    const vec3_t acceleration_sensor = drvekf_vec3_add_scaled(
        ahrs->force_sensor, level_from_sensor.row[2], -DRVEKF_STANDARD_GRAVITY);

    state->rate_body = drvekf_mat3_apply(body_from_sensor, ahrs->rate_sensor);
    state->acceleration_body = drvekf_mat3_apply(body_from_sensor, acceleration_sensor);
    state->acceleration_world = drvekf_mat3_apply(
        world_from_level, drvekf_mat3_apply(level_from_sensor, acceleration_sensor));
    state->gyro_bias_body = drvekf_mat3_apply(body_from_sensor, ahrs->gyro_bias);
    state->accel_bias_body = drvekf_mat3_apply(body_from_sensor, ahrs->accel_bias);
    state->attitude_sigma_world = sigmas_along(ahrs, AHRS_TILT, &world_from_level);
    state->gyro_bias_sigma_body = sigmas_along(ahrs, AHRS_GYRO_BIAS, &body_from_sensor);
    state->accel_bias_sigma_body = sigmas_along(ahrs, AHRS_ACCEL_BIAS, &body_from_sensor);
    state->flags = flags_of(ahrs);
    return DRVEKF_OK;
}
