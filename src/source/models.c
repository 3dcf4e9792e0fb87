/* Predictions that several sources make. */
#include "source.h"

/* Within 6° of the vertical, a small tilt swings a bearing anywhere. */
#define LEAST_LEVEL_SHARE REAL(0.01)

/* In body axes, a velocity says nothing about the yaw, whatever its estimate is. */
void drvekf_predict_body_velocity(const drvekf_state_t *state, vec3_t along_body,
                                  drvekf_prediction_t *out)
{
    const vec3_t velocity_body =
        drvekf_quat_rotate_inverse(state->q_world_from_body, state->velocity_world);
    out->value = drvekf_vec3_dot(velocity_body, along_body);
    out->d_velocity_world = drvekf_quat_rotate(state->q_world_from_body, along_body);
    out->d_attitude_body = drvekf_vec3_cross(along_body, velocity_body);
}

drvekf_status_t drvekf_body_velocity_model(const void *context, const drvekf_state_t *state,
                                           int row, drvekf_prediction_t *out)
{
    (void)context;
    drvekf_predict_body_velocity(state, vec3_axis(row), out);
    return DRVEKF_OK;
}

drvekf_status_t drvekf_rate_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    const vec3_t axis_body = ((const vec3_t *)context)[row];
    out->value = drvekf_vec3_dot(state->rate_body, axis_body);
    out->d_gyro_bias_body = drvekf_vec3_scale(axis_body, -1);
    return DRVEKF_OK;
}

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
