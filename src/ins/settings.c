/* Refuses settings that make no sense. */
#include "filter.h"

/* Every setting in such a stretch of a struct is a size: a sigma, a density, a limit or a time. */
static drvekf_status_t check_sizes(const void *reals, size_t from_byte, size_t to_byte)
{
    drvekf_status_t status = DRVEKF_OK;
    for (size_t n = from_byte / sizeof(real_t); n < to_byte / sizeof(real_t); n++) {
        status = first_failure(status, drvekf_check_sigma(nth_real_value(reals, (int)n), 10000));
    }
    return status;
}

static drvekf_status_t check_gnss(const drvekf_gnss_config_t *gnss)
{
    drvekf_status_t status = check_sizes(gnss, offsetof(drvekf_gnss_config_t, horizontal_sigma_m),
                                         offsetof(drvekf_gnss_config_t, position_delay_s));
    status = first_failure(status, drvekf_check_vector(&gnss->lever_arm_body, LIMIT_LEVER_ARM_M));
    status = first_failure(status, drvekf_check_range(gnss->white_fraction, REAL(0.01), 1));
    status = first_failure(status, drvekf_check_range(gnss->position_delay_s, REAL(-0.5), 10));
    status = first_failure(status, drvekf_check_range(gnss->velocity_delay_s, REAL(-0.5), 10));
    return first_failure(status, drvekf_check_sigma(gnss->delay_sigma_s, 1));
}

static drvekf_status_t check_mag(const drvekf_mag_config_t *mag)
{
    drvekf_status_t status = check_sizes(mag, offsetof(drvekf_mag_config_t, sigma_ut),
                                         offsetof(drvekf_mag_config_t, heading_only));
    status = first_failure(status, drvekf_check_vector(&mag->field_world_ut, LIMIT_FIELD_UT));
    return first_failure(status, drvekf_check_range(mag->year, 2010, 2045));
}

static drvekf_status_t check_user(const drvekf_user_parameter_config_t *user)
{
    drvekf_status_t status = DRVEKF_OK;
    for (size_t k = 0; k < DRVEKF_MAX_USER_PARAMETERS; k++) {
        status =
            first_failure(status, drvekf_check_range(user[k].value, -LIMIT_VALUE, LIMIT_VALUE));
        status = first_failure(
            status,
            check_sizes(&user[k], offsetof(drvekf_user_parameter_config_t, sigma), sizeof user[k]));
    }
    return status;
}

/* These become measurement variances, which cannot be zero. */
static drvekf_status_t check_noises_are_positive(const drvekf_ins_config_t *config)
{
    const bool positive = config->gnss.horizontal_sigma_m > 0 &&
                          config->gnss.vertical_sigma_m > 0 &&
                          config->gnss.velocity_sigma_m_s > 0 && config->mag.sigma_ut > 0 &&
                          config->baro.sigma_m > 0 && config->vehicle.wheel_sigma_m_s > 0;
    return positive ? DRVEKF_OK : DRVEKF_ERR_VARIANCE;
}

SELDOM drvekf_status_t drvekf_ins_check_config(const drvekf_ins_config_t *config)
{
    if (config == NULL || (config->features & ~(uint32_t)DRVEKF_INS_FEATURES_ALL) != 0 ||
        (config->frames != DRVEKF_FRAMES_ENU_FLU && config->frames != DRVEKF_FRAMES_NED_FRD)) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const quat_t mounting = quat_or_identity(config->q_body_from_sensor);
    const drvekf_status_t checks[] = {
        drvekf_check_rotation(&mounting),
        drvekf_check_range(config->covariance_rate_hz, 1, 2000),
        drvekf_check_range(config->gate_sigmas, 1, DRVEKF_NO_GATE),
        drvekf_check_range((real_t)config->history_steps, 1, 1000),
        check_sizes(&config->imu, 0, sizeof config->imu),
        check_gnss(&config->gnss),
        check_mag(&config->mag),
        check_sizes(&config->baro, 0, sizeof config->baro),
        check_sizes(&config->vehicle, 0, sizeof config->vehicle),
        check_sizes(&config->motion, 0, sizeof config->motion),
        check_sizes(&config->stillness, 0, offsetof(drvekf_stillness_config_t, hold_samples)),
        check_user(config->user),
        drvekf_check_vector(&config->aircraft.lever_arm_body, LIMIT_LEVER_ARM_M),
        check_sizes(&config->aircraft, offsetof(drvekf_aircraft_config_t, wind_sigma_m_s),
                    sizeof config->aircraft),
        check_noises_are_positive(config),
    };
    drvekf_status_t status = DRVEKF_OK;
    for (size_t k = 0; k < sizeof checks / sizeof checks[0]; k++) {
        status = first_failure(status, checks[k]);
    }
    return status;
}
