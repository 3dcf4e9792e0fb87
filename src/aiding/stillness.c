#include "drvekf/stillness.h"

#include "../core/check.h"
#include "../core/timeline.h"
#include "drvekf/vector.h"

enum {
    SMOOTH_RATE,
    SMOOTH_FORCE,
    MEAN_RATE,
    MEAN_FORCE
};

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
        status = drvekf_check_range(sizes[k], 0, 10000);
    }
    return status;
}

drvekf_status_t drvekf_stillness_add_imu(drvekf_stillness_t *detector,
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
    vec3_t *filters = detector->private_filters;
    real_t dt_s = real_max(seconds_between(detector->private_time_us, sample->time_us), 0);
    if (!detector->private_started) {
        filters[SMOOTH_RATE] = filters[MEAN_RATE] = sample->gyro_rad_s;
        filters[SMOOTH_FORCE] = filters[MEAN_FORCE] = sample->accel_m_s2;
        dt_s = 0;
    }
    detector->private_started = true;
    detector->private_time_us = sample->time_us;
    low_pass(&filters[SMOOTH_RATE], sample->gyro_rad_s, dt_s, config->smoothing_s);
    low_pass(&filters[SMOOTH_FORCE], sample->accel_m_s2, dt_s, config->smoothing_s);
    if (sample->flags != 0 || !is_quiet(filters, config)) {
        /* The means start again here, so that a stop is seen without waiting for them. */
        filters[MEAN_RATE] = filters[SMOOTH_RATE];
        filters[MEAN_FORCE] = filters[SMOOTH_FORCE];
        detector->private_quiet_s = 0;
        detector->private_quiet_samples = 0;
        return DRVEKF_MOVING;
    }
    low_pass(&filters[MEAN_RATE], filters[SMOOTH_RATE], dt_s, config->mean_s);
    low_pass(&filters[MEAN_FORCE], filters[SMOOTH_FORCE], dt_s, config->mean_s);
    detector->private_quiet_s = real_min(detector->private_quiet_s + dt_s, config->hold_s);
    if (detector->private_quiet_samples < config->hold_samples) {
        detector->private_quiet_samples++;
    }
    const bool held = detector->private_quiet_s >= config->hold_s &&
                      detector->private_quiet_samples >= config->hold_samples;
    return held ? DRVEKF_OK : DRVEKF_MOVING;
}
