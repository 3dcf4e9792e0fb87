#include "uwb.h"

#include <drvekf/rotation.h>

static drvekf_status_t predict_range(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out)
{
    const uwb_ranges_t *ranges = context;
    const drvekf_quat_t attitude = state->q_world_from_body;
    const drvekf_vec3_t tag_world =
        drvekf_vec3_add(state->position_world, drvekf_quat_rotate(attitude, ranges->tag_body));
    const drvekf_vec3_t away_world = drvekf_vec3_sub(tag_world, ranges->anchors_world[row]);

    out->value = drvekf_vec3_norm(away_world) + state->parameters.user[UWB_BIAS];
    out->d_parameters.user[UWB_BIAS] = 1;
    out->d_position_world = drvekf_vec3_normalize(away_world);
    out->d_attitude_body = drvekf_vec3_cross(
        ranges->tag_body, drvekf_quat_rotate_inverse(attitude, out->d_position_world));
    return DRVEKF_OK;
}

void uwb_configure(drvekf_ins_config_t *config)
{
    config->features |= UWB_FEATURES;
    /* An antenna's delay that was never calibrated, and that moves with its temperature. */
    config->user[UWB_BIAS] = (drvekf_user_parameter_config_t){
        .value = 0, .sigma = DRVEKF_REAL(0.5), .walk = DRVEKF_REAL(0.001)};
}

drvekf_measurement_t uwb_measurement(const uwb_ranges_t *ranges)
{
    drvekf_measurement_t measurement = {
        .time_us = ranges->time_us,
        .model = predict_range,
        .context = ranges,
        .rows = ranges->count,
        .source = DRVEKF_SOURCE_LOCAL_POSITION,
    };
    for (int row = 0; row < DRVEKF_MAX_ROWS; row++) {
        measurement.value[row] = ranges->ranges_m[row];
        measurement.variance[row] = ranges->sigma_m * ranges->sigma_m;
    }
    return measurement;
}
