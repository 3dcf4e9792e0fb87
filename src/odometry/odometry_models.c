/* What odometry should read. */
#include "odometry_private.h"

static void predict_translation(const drvekf_state_t *state, vec3_t axis, drvekf_prediction_t *out)
{
    const vec3_t moved_clone = drvekf_quat_rotate_inverse(
        state->q_world_from_clone, drvekf_vec3_sub(state->offset_world, state->clone_offset_world));
    const vec3_t along = drvekf_vec3_scale(axis, state->parameters.odometry_scale);
    out->value = drvekf_vec3_dot(moved_clone, along);
    out->d_position_world = drvekf_quat_rotate(state->q_world_from_clone, along);
    out->d_clone_position_world = drvekf_vec3_scale(out->d_position_world, -1);
    out->d_clone_attitude_body = drvekf_vec3_cross(along, moved_clone);
    out->d_parameters.odometry_scale = drvekf_vec3_dot(moved_clone, axis);
}

/* Twice a small quaternion's vector part is its angle, and has a simple exact derivative. */
static void predict_rotation(const drvekf_state_t *state, quat_t measured, vec3_t axis,
                             drvekf_prediction_t *out)
{
    const quat_t turned = drvekf_quat_multiply(drvekf_quat_conjugate(state->q_world_from_clone),
                                               state->q_world_from_body);
    const quat_t miss = drvekf_quat_multiply(drvekf_quat_conjugate(measured), turned);
    const vec3_t vector = {miss.x, miss.y, miss.z};
    const vec3_t along = drvekf_vec3_scale(axis, miss.w < 0 ? -1 : 1);
    out->value = 2 * drvekf_vec3_dot(vector, along);
    out->d_attitude_body = drvekf_vec3_add_scaled(drvekf_vec3_cross(along, vector), along, miss.w);
    out->d_clone_attitude_body =
        drvekf_vec3_scale(drvekf_quat_rotate(turned, out->d_attitude_body), -1);
}

drvekf_status_t drvekf_odometry_increment_model(const void *context, const drvekf_state_t *state,
                                                int row, drvekf_prediction_t *out)
{
    if (row < 3) {
        predict_translation(state, vec3_axis(row), out);
    } else {
        predict_rotation(state, *(const quat_t *)context, vec3_axis(row - 3), out);
    }
    return DRVEKF_OK;
}

drvekf_status_t drvekf_odometry_velocity_model(const void *context, const drvekf_state_t *state,
                                               int row, drvekf_prediction_t *out)
{
    const drvekf_odometry_config_t *config = context;
    const real_t scale = state->parameters.odometry_scale;
    const vec3_t axis_body = drvekf_quat_rotate(config->q_body_from_camera, vec3_axis(row));
    const vec3_t along_body = drvekf_vec3_scale(axis_body, scale);
    drvekf_predict_body_velocity(state, along_body, out);
    out->value +=
        drvekf_vec3_dot(drvekf_vec3_cross(state->rate_body, config->lever_arm_body), along_body);
    out->d_gyro_bias_body = drvekf_vec3_cross(along_body, config->lever_arm_body);
    out->d_parameters.odometry_scale = out->value / scale;
    return DRVEKF_OK;
}
