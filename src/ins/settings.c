/* Refuses settings that make no sense. */
#include "filter.h"

/* What a setting may be. From SIZE on, a negative one is DRVEKF_ERR_VARIANCE. */
enum {
    RATE,
    GATE,
    FRACTION,
    DELAY,
    YEAR,
    ANY,
    SIZE,  /* A sigma, a density, a limit or a time. */
    NOISE, /* A size that becomes a measurement's variance, and so cannot be zero. */
    DELAY_SIGMA
};

static const IN_FLASH real_t bounds[][2] = {
    [RATE] = {1, 2000},         [GATE] = {1, DRVEKF_NO_GATE}, [FRACTION] = {REAL(0.01), 1},
    [DELAY] = {REAL(-0.5), 10}, [YEAR] = {2010, 2045},        [ANY] = {-LIMIT_VALUE, LIMIT_VALUE},
    [SIZE] = {0, 10000},        [NOISE] = {0, 10000},         [DELAY_SIGMA] = {0, 1},
};

#define AT(field) offsetof(drvekf_ins_config_t, field)
#define RUN(first, last, kind)                                                                     \
    {                                                                                              \
        AT(first), (AT(last) - AT(first)) / sizeof(real_t) + 1, kind                               \
    }
#define ONE(field, kind) RUN(field, field, kind)
#define USER(k) ONE(user[k].value, ANY), RUN(user[k].sigma, user[k].walk, SIZE)

typedef char each_user_parameter_has_its_rows[DRVEKF_MAX_USER_PARAMETERS == 4 ? 1 : -1];

static const IN_FLASH struct {
    uint16_t at;
    uint8_t count;
    uint8_t kind;
} runs[] = {
    ONE(covariance_rate_hz, RATE),
    ONE(gate_sigmas, GATE),
    RUN(imu.gyro_noise, imu.accel_range_m_s2, SIZE),
    RUN(gnss.horizontal_sigma_m, gnss.velocity_sigma_m_s, NOISE),
    RUN(gnss.correlation_s, gnss.stamp_jitter_s, SIZE),
    ONE(gnss.white_fraction, FRACTION),
    RUN(gnss.position_delay_s, gnss.velocity_delay_s, DELAY),
    ONE(gnss.delay_sigma_s, DELAY_SIGMA),
    ONE(mag.year, YEAR),
    ONE(mag.sigma_ut, NOISE),
    RUN(mag.smoothing_s, mag.bias_walk, SIZE),
    ONE(baro.sigma_m, NOISE),
    RUN(baro.smoothing_s, baro.bias_walk, SIZE),
    RUN(vehicle.side_noise, vehicle.wheel_smoothing_s, SIZE),
    ONE(vehicle.wheel_sigma_m_s, NOISE),
    RUN(motion.speed_m_s, motion.level_slope, SIZE),
    RUN(stillness.rate_rad_s, stillness.hold_s, SIZE),
    USER(0),
    USER(1),
    USER(2),
    USER(3),
    RUN(aircraft.wind_sigma_m_s, aircraft.drag_per_s, SIZE),
};

static drvekf_status_t check_setting(real_t value, unsigned kind)
{
    const drvekf_status_t status = drvekf_check_range(value, bounds[kind][0], bounds[kind][1]);
    const bool too_small =
        (kind >= SIZE && status == DRVEKF_ERR_RANGE && value < 0) || (kind == NOISE && value == 0);
    return too_small ? DRVEKF_ERR_VARIANCE : status;
}

SELDOM drvekf_status_t drvekf_ins_check_config(const drvekf_ins_config_t *config)
{
    if (config == NULL || (config->features & ~(uint32_t)DRVEKF_INS_FEATURES_ALL) != 0 ||
        (config->frames != DRVEKF_FRAMES_ENU_FLU && config->frames != DRVEKF_FRAMES_NED_FRD)) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const quat_t mounting = quat_or_identity(config->q_body_from_sensor);
    drvekf_status_t status = drvekf_check_rotation(&mounting);
    status = first_failure(status, drvekf_check_range((real_t)config->history_steps, 1, 1000));
    status =
        first_failure(status, drvekf_check_vector(&config->gnss.lever_arm_body, LIMIT_LEVER_ARM_M));
    status = first_failure(
        status, drvekf_check_vector(&config->aircraft.lever_arm_body, LIMIT_LEVER_ARM_M));
    status =
        first_failure(status, drvekf_check_vector(&config->mag.field_world_ut, LIMIT_FIELD_UT));
    for (size_t r = 0; r < sizeof runs / sizeof runs[0]; r++) {
        for (int k = 0; k < runs[r].count && status == DRVEKF_OK; k++) {
            status =
                check_setting(nth_real_value((const char *)config + runs[r].at, k), runs[r].kind);
        }
    }
    return status;
}
