#include "drvekf/stillness.h"

#include "../core/check.h"
#include "../core/hints.h"
#include "../core/timeline.h"
#include "drvekf/vector.h"
#include "stillness_filters.h"

/* Nothing is known of a longer gap. The navigation filter's longest step is this long. */
#define LONGEST_INTERVAL_S REAL(3)
#define LARGEST_SETTING REAL(10000)

static void low_pass(vec3_t *filter, vec3_t input, real_t dt_s, real_t time_constant_s)
{
    const real_t weight = time_constant_s > 0 ? dt_s / (time_constant_s + dt_s) : 1;
    *filter = drvekf_vec3_add_scaled(*filter, drvekf_vec3_sub(input, *filter), weight);
}

static bool within(vec3_t v, real_t limit)
{
    return limit == 0 || drvekf_vec3_dot(v, v) <= limit * limit;
}

static bool is_quiet(const vec3_t *filters, const drvekf_stillness_config_t *config)
{
    const real_t force_error = drvekf_vec3_norm(filters[SMOOTH_FORCE]) - DRVEKF_STANDARD_GRAVITY;
    return within(filters[SMOOTH_RATE], config->rate_rad_s) &&
           within(drvekf_vec3(force_error, 0, 0), config->force_error_m_s2) &&
           within(drvekf_vec3_sub(filters[SMOOTH_RATE], filters[MEAN_RATE]),
                  config->rate_change_rad_s) &&
           within(drvekf_vec3_sub(filters[SMOOTH_FORCE], filters[MEAN_FORCE]),
                  config->force_change_m_s2);
}

static drvekf_status_t check_config(const drvekf_stillness_config_t *config)
{
    const real_t sizes[] = {config->rate_rad_s,
                            config->force_error_m_s2,
                            config->rate_change_rad_s,
                            config->force_change_m_s2,
                            config->smoothing_s,
                            config->mean_s,
                            config->hold_s};
    drvekf_status_t status = DRVEKF_OK;
    for (size_t k = 0; k < sizeof sizes / sizeof sizes[0] && status == DRVEKF_OK; k++) {
        status = drvekf_check_range(sizes[k], 0, LARGEST_SETTING);
    }
    const bool has_limit = config->rate_rad_s > 0 || config->force_error_m_s2 > 0 ||
                           config->rate_change_rad_s > 0 || config->force_change_m_s2 > 0;
    return first_failure(status, has_limit ? DRVEKF_OK : DRVEKF_ERR_RANGE);
}

drvekf_status_t drvekf_stillness_defaults(drvekf_stillness_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_stillness_config_t){
        /* Refuses free fall and a dead sensor, but not an uncalibrated one. */
        .force_error_m_s2 = 2,
        /* Well above an MPU6050's noise after the smoothing, and below a hand's tremor. */
        .rate_change_rad_s = REAL(0.02),
        .force_change_m_s2 = REAL(0.15),
        .smoothing_s = REAL(0.03),
        .mean_s = 1,
        .hold_s = REAL(0.3),
    };
    return DRVEKF_OK;
}

/* Returns the time since the last sample, or zero after starting afresh. */
static real_t take_stamp(drvekf_stillness_t *detector, const drvekf_imu_sample_t *sample)
{
    const real_t dt_s = seconds_between(detector->private_time_us, sample->time_us);
    if (detector->private_started && dt_s > 0 && dt_s <= LONGEST_INTERVAL_S) {
        detector->private_time_us = sample->time_us;
        return dt_s;
    }
    *detector = (drvekf_stillness_t){
        .private_time_us = sample->time_us,
        .private_filters = {[SMOOTH_RATE] = sample->gyro_rad_s,
                            [SMOOTH_FORCE] = sample->accel_m_s2,
                            [MEAN_RATE] = sample->gyro_rad_s,
                            [MEAN_FORCE] = sample->accel_m_s2},
        .private_started = true,
    };
    return 0;
}

SELDOM drvekf_status_t drvekf_stillness_add_imu(drvekf_stillness_t *detector,
                                                const drvekf_stillness_config_t *config,
                                                const drvekf_imu_sample_t *sample)
{
    const drvekf_status_t status =
        detector == NULL || config == NULL
            ? DRVEKF_ERR_ARGUMENT
            : first_failure(drvekf_check_imu(sample), check_config(config));
    if (status != DRVEKF_OK) {
        return status;
    }
    if (detector->private_started && sample->time_us == detector->private_time_us) {
        return DRVEKF_REPEATED;
    }
    const real_t dt_s = take_stamp(detector, sample);
    vec3_t *filters = detector->private_filters;
    low_pass(&filters[SMOOTH_RATE], sample->gyro_rad_s, dt_s, config->smoothing_s);
    low_pass(&filters[SMOOTH_FORCE], sample->accel_m_s2, dt_s, config->smoothing_s);
    const bool clipped =
        (sample->flags & (DRVEKF_IMU_GYRO_CLIPPED | DRVEKF_IMU_ACCEL_CLIPPED)) != 0;
    if (clipped || !is_quiet(filters, config)) {
        /* The means start again here, so that a stop is seen without waiting for them. */
        filters[MEAN_RATE] = filters[SMOOTH_RATE];
        filters[MEAN_FORCE] = filters[SMOOTH_FORCE];
        detector->private_quiet_s = 0;
        detector->private_quiet_samples = 0;
        return DRVEKF_MOVING;
    }
    low_pass(&filters[MEAN_RATE], filters[SMOOTH_RATE], dt_s, config->mean_s);
    low_pass(&filters[MEAN_FORCE], filters[SMOOTH_FORCE], dt_s, config->mean_s);
    detector->private_quiet_s = real_min(detector->private_quiet_s + dt_s, LARGEST_SETTING);
    if (detector->private_quiet_samples < UINT16_MAX) {
        detector->private_quiet_samples++;
    }
    const bool held = detector->private_quiet_s >= config->hold_s &&
                      detector->private_quiet_samples >= config->hold_samples;
    return held ? DRVEKF_OK : DRVEKF_MOVING;
}
