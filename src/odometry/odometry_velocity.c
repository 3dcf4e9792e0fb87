/* A velocity in the camera's own axes. */
#include "odometry_private.h"

/* What the default drift of a pose comes to over a fraction of a second. */
#define SIGMA_M_S REAL(0.05)
#define SIGMA_PER_SPEED REAL(0.03)
/* An odometry takes its velocity from several images, so neighbours share their noise. */
#define SMOOTHING_S REAL(0.2)

DEFINE_HOME(BODY_VELOCITY, stream_t, velocity_stream_of)

static void give_in(drvekf_ins_t *ins, const drvekf_odometry_velocity_sample_t *sample,
                    const drvekf_odometry_config_t *config)
{
    drvekf_state_t state;
    (void)drvekf_ins_get_state_at(ins, sample->time_us, &state);
    vec3_t step = {0, 0, 0};
    for (int row = 0; row < 3; row++) {
        drvekf_prediction_t predicted = {0};
        (void)drvekf_odometry_velocity_model(config, &state, row, &predicted);
        step =
            drvekf_vec3_add_scaled(step, predicted.d_velocity_world,
                                   vec3_component(sample->velocity_camera, row) - predicted.value);
    }
    step = drvekf_vec3_scale(step, 1 / real_square(state.parameters.odometry_scale));
    drvekf_odometry_give_in(ins, step);
}

drvekf_status_t drvekf_ins_add_odometry_velocity(drvekf_ins_t *ins,
                                                 const drvekf_odometry_velocity_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_odometry_config_t config;
    drvekf_status_t status = drvekf_check_time(sample->time_us);
    status = first_failure(status, drvekf_check_vector(&sample->velocity_camera, LIMIT_SPEED_M_S));
    status = first_failure(status, drvekf_check_sigma(sample->sigma_m_s, LIMIT_SPEED_M_S));
    status = first_failure(status, drvekf_odometry_settle(sample->config, &config));
    if (status != DRVEKF_OK) {
        return status;
    }
    stream_t *stream = velocity_stream_of(ins);
    real_t interval_s = 0;
    status =
        drvekf_stream_admit(ins, stream, DRVEKF_SOURCE_ODOMETRY, sample->time_us, 0, &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (interval_s > SOURCE_ALIVE_S) {
        drvekf_odometry_pin_position(ins, &config);
    }
    if (patience_is_spent(&stream->patience, ODOMETRY_PATIENCE_S) && !has_absolute_source(ins)) {
        give_in(ins, sample, &config);
    }
    const scale_t scale = drvekf_odometry_age_scale(ins, &config, interval_s);
    /* The lesser speed, so that neither an outlier nor a runaway filter excuses itself. */
    const real_t usual_m_s =
        SIGMA_M_S + SIGMA_PER_SPEED * real_min(drvekf_vec3_norm(ins_anchor(ins)->velocity_world),
                                               drvekf_vec3_norm(sample->velocity_camera));
    const real_t variance = drvekf_stream_variance(stream, real_or(sample->sigma_m_s, usual_m_s),
                                                   SMOOTHING_S, interval_s);
    drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_odometry_velocity_model,
        .context = &config,
        .variance = {variance, variance, variance},
        .source = DRVEKF_SOURCE_ODOMETRY,
        .rows = 3,
    };
    vec3_store(measurement.value, sample->velocity_camera);
    const bool may_glide = source_alive(ins, DRVEKF_SOURCE_ODOMETRY);
    const vec3_t offset_before = ins_anchor(ins)->offset_world;
    const real_t ratio_before = last_test_ratio(ins);
    status = drvekf_stream_update(ins, stream, interval_s, &measurement);
    if (!miss_is_steady(ins, ratio_before)) {
        patience_renew(&stream->patience);
    }
    drvekf_odometry_guard_scale(ins, scale);
    drvekf_odometry_show_step(ins, offset_before, may_glide);
    return status;
}
