/* Absolute headings, from a sensor or on the caller's word. */
#include "../north/north.h"

#define DEFAULT_SIGMA_RAD (2 * DRVEKF_DEGREE)
#define PATIENCE_S REAL(5)
/* As good as unknown, yet within the linear model. */
#define BLANK_VARIANCE REAL(0.25)

DEFINE_HOME(HEADING, stream_t, heading_stream_of)

static void restart(drvekf_ins_t *ins, const drvekf_measurement_t *measurement)
{
    drvekf_state_t state;
    drvekf_prediction_t prediction;
    (void)drvekf_ins_get_state_at(ins, measurement->time_us, &state);
    if (drvekf_bearing_model(measurement->context, &state, 0, &prediction) == DRVEKF_OK) {
        const real_t turn_rad = drvekf_wrap_angle(measurement->value[0] - prediction.value);
        drvekf_north_replace(ins, turn_rad, BLANK_VARIANCE);
    }
}

drvekf_status_t drvekf_ins_add_heading(drvekf_ins_t *ins, const drvekf_heading_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = drvekf_check_reading(sample->time_us, sample->heading_rad,
                                                  LIMIT_ANGLE_RAD, sample->sigma_rad, DRVEKF_PI);
    stream_t *stream = heading_stream_of(ins);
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
        .value = {ins_frame(ins)->up > 0 ? DRVEKF_PI / 2 - sample->heading_rad
                                         : sample->heading_rad},
        .variance = {drvekf_stream_variance(stream, real_or(sample->sigma_rad, DEFAULT_SIGMA_RAD),
                                            0, interval_s)},
        .source = DRVEKF_SOURCE_HEADING,
        .rows = 1,
        .angle_rows = 1,
    };
    if (ins_frame(ins)->heading != HEADING_TRUE ||
        patience_is_spent(&stream->patience, PATIENCE_S)) {
        restart(ins, &measurement);
    }
    status = drvekf_stream_update(ins, stream, interval_s, &measurement);
    if (status == DRVEKF_OK) {
        drvekf_north_confirm(ins);
    }
    drvekf_ins_refresh_flags(ins);
    return status;
}

drvekf_status_t drvekf_ins_reset_heading(drvekf_ins_t *ins, drvekf_real_t heading_rad,
                                         drvekf_real_t sigma_rad)
{
    if (ins == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status =
        first_failure(drvekf_check_range(heading_rad, -LIMIT_ANGLE_RAD, LIMIT_ANGLE_RAD),
                      drvekf_check_sigma(sigma_rad, DRVEKF_PI));
    status = first_failure(status, ins_is_levelled(ins) ? DRVEKF_OK : DRVEKF_NOT_ALIGNED);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_state_t now = *ins_anchor(ins);
    drvekf_ins_advance(ins, &now);
    const real_t clockwise_rad =
        heading_rad - drvekf_heading(now.q_world_from_body, ins_config(ins)->frames);
    drvekf_north_take(ins, drvekf_wrap_angle(-ins_frame(ins)->up * clockwise_rad),
                      real_square(sigma_rad), HEADING_TRUE);
    drvekf_ins_refresh_flags(ins);
    return DRVEKF_OK;
}
