/* A body that does not accelerate reads gravity. */
#include "motion.h"

drvekf_status_t drvekf_gravity_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out)
{
    const vec3_t axis = vec3_axis(row);
    const vec3_t force_body =
        drvekf_quat_rotate_inverse(state->q_world_from_body, *(const vec3_t *)context);
    out->value = drvekf_vec3_dot(drvekf_vec3_add(force_body, state->accel_bias_body), axis);
    out->d_attitude_body = drvekf_vec3_cross(axis, force_body);
    out->d_accel_bias_body = axis;
    return DRVEKF_OK;
}

APART static drvekf_status_t mean_force(const drvekf_ins_t *ins, int64_t time_us,
                                        real_t *force_body)
{
    drvekf_state_t state;
    const drvekf_status_t status = drvekf_ins_get_state_at(ins, time_us, &state);
    if (status == DRVEKF_OK) {
        const vec3_t force_world =
            drvekf_vec3_sub(state.acceleration_world, ins_frame(ins)->gravity_world);
        vec3_store(force_body,
                   drvekf_vec3_add(drvekf_quat_rotate_inverse(state.q_world_from_body, force_world),
                                   state.accel_bias_body));
    }
    return status;
}

drvekf_status_t drvekf_ins_add_gravity(drvekf_ins_t *ins, const drvekf_constraint_sample_t *sample)
{
    drvekf_status_t status = drvekf_check_constraint(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const vec3_t at_rest_world = drvekf_vec3_scale(ins_frame(ins)->gravity_world, -1);
    const real_t each = real_max(
        real_square(real_or(sample->sigma, ins_config(ins)->motion.accel_m_s2)), LEAST_VARIANCE);
    drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_gravity_model,
        .context = &at_rest_world,
        .variance = {each, each, each},
        .source = DRVEKF_SOURCE_MOTION,
        .rows = 3,
    };
    status = mean_force(ins, sample->time_us, measurement.value);
    return status == DRVEKF_OK ? drvekf_ins_fuse(ins, &measurement)
                               : drvekf_ins_record(ins, measurement.source, status);
}
