/* Absolute headings. */
#include "sources.h"

#define DEFAULT_SIGMA_RAD (2 * DRVEKF_DEGREE)
#define PATIENCE_S REAL(5)
/* Within 6° of the vertical, a small tilt swings a bearing anywhere. */
#define LEAST_LEVEL_SHARE REAL(0.01)
/* As good as unknown, yet within the linear model. */
#define BLANK_VARIANCE REAL(0.25)

drvekf_status_t drvekf_bearing_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out)
{
    const vec3_t world = drvekf_quat_rotate(state->q_world_from_body, *(const vec3_t *)context);
    const real_t level = horizontal_squared(world);
    (void)row;
    if (!(level > LEAST_LEVEL_SHARE * drvekf_vec3_dot(world, world))) {
        return DRVEKF_NOT_ALIGNED;
    }
    const vec3_t by_turn = {-world.x * world.z / level, -world.y * world.z / level, 1};
    out->value = real_atan2(world.y, world.x);
    out->d_attitude_body = drvekf_quat_rotate_inverse(state->q_world_from_body, by_turn);
    return DRVEKF_OK;
}

static void restart(drvekf_ins_t *ins, const drvekf_measurement_t *measurement)
{
    drvekf_state_t state;
    drvekf_prediction_t prediction;
    (void)drvekf_ins_get_state_at(ins, measurement->time_us, &state);
    if (drvekf_bearing_model(measurement->context, &state, 0, &prediction) == DRVEKF_OK) {
        const real_t turn_rad = drvekf_wrap_angle(measurement->value[0] - prediction.value);
        ins->has_mounting &= ins->heading != HEADING_GUESSED;
        drvekf_ins_tie_heading(ins, turn_rad, BLANK_VARIANCE, HEADING_TRUE);
        ins->sources.mag.started = false;
    }
}

drvekf_status_t drvekf_ins_add_heading(drvekf_ins_t *ins, const drvekf_heading_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = first_failure(drvekf_check_time(sample->time_us),
                                           drvekf_check_sigma(sample->sigma_rad, DRVEKF_PI));
    status = first_failure(
        status, drvekf_check_range(sample->heading_rad, -LIMIT_ANGLE_RAD, LIMIT_ANGLE_RAD));
    stream_t *stream = &ins->sources.heading;
    real_t interval_s = 0;
    if (status == DRVEKF_OK) {
        status = drvekf_stream_admit(ins, stream, DRVEKF_SOURCE_HEADING, sample->time_us, 0,
                                     &interval_s);
    }
    if (status != DRVEKF_OK) {
        return status;
    }
    const vec3_t nose_body = vec3_axis(0);
    const drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_bearing_model,
        .context = &nose_body,
        .value = {ins->up > 0 ? DRVEKF_PI / 2 - sample->heading_rad : sample->heading_rad},
        .variance = {drvekf_stream_variance(stream, real_or(sample->sigma_rad, DEFAULT_SIGMA_RAD),
                                            0, interval_s)},
        .source = DRVEKF_SOURCE_HEADING,
        .rows = 1,
        .angle_rows = 1,
    };
    if (ins->heading != HEADING_TRUE || stream->trouble_s > PATIENCE_S) {
        restart(ins, &measurement);
    }
    status = drvekf_stream_update(ins, stream, interval_s, &measurement);
    ins->heading_confirmed |= status == DRVEKF_OK;
    drvekf_ins_refresh_flags(ins);
    return status;
}
