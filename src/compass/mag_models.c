/* What a magnetometer should read. */
#include "compass.h"

drvekf_status_t drvekf_mag_model(const void *context, const drvekf_state_t *state, int row,
                                 drvekf_prediction_t *out)
{
    const vec3_t axis = vec3_axis(row);
    const vec3_t field_body =
        drvekf_quat_rotate_inverse(state->q_world_from_body, state->parameters.mag_field_world);
    (void)context;
    out->value =
        drvekf_vec3_dot(drvekf_vec3_add(field_body, state->parameters.mag_bias_body), axis);
    out->d_attitude_body = drvekf_vec3_cross(axis, field_body);
    out->d_parameters.mag_bias_body = axis;
    out->d_parameters.mag_field_world = drvekf_quat_rotate(state->q_world_from_body, axis);
    return DRVEKF_OK;
}

drvekf_status_t drvekf_mag_heading_model(const void *context, const drvekf_state_t *state, int row,
                                         drvekf_prediction_t *out)
{
    const vec3_t field_body =
        drvekf_vec3_sub(*(const vec3_t *)context, state->parameters.mag_bias_body);
    const drvekf_status_t status = drvekf_bearing_model(&field_body, state, row, out);
    if (status == DRVEKF_OK) {
        const vec3_t world = drvekf_quat_rotate(state->q_world_from_body, field_body);
        const vec3_t by_bias =
            drvekf_vec3_scale(drvekf_vec3(world.y, -world.x, 0), 1 / horizontal_squared(world));
        out->d_parameters.mag_bias_body =
            drvekf_quat_rotate_inverse(state->q_world_from_body, by_bias);
    }
    return status;
}

/* The field itself, along the world axes from the one in the context, to compare with a model of
 * the Earth's. */
drvekf_status_t drvekf_mag_field_model(const void *context, const drvekf_state_t *state, int row,
                                       drvekf_prediction_t *out)
{
    const vec3_t axis = vec3_axis(*(const int *)context + row);
    out->value = drvekf_vec3_dot(state->parameters.mag_field_world, axis);
    out->d_parameters.mag_field_world = axis;
    return DRVEKF_OK;
}
