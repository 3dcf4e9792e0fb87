/* What rest says: no velocity, no rotation, and no force but gravity's. */
#include "sources.h"

#define DEFAULT_VELOCITY_SIGMA_M_S REAL(0.02)
/* A slow turn that passed for rest would be learned as bias, so the gate is tight. */
#define ROTATION_GATE_SIGMAS REAL(4)
/* A caller who insists on rest for this long, with no sensor to object, is right. */
#define INSISTING_S REAL(1)
#define LONGEST_COUNTED_S REAL(0.25)
/* How well a stop that was overruled is known, and how long the velocity was wrong at the least. */
#define STOPPED_TILT_RAD REAL(0.1)
#define STOPPED_SPEED_M_S REAL(0.3)
#define WRONG_FOR_S REAL(1)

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

drvekf_status_t drvekf_rest_hold_velocity(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          drvekf_source_t source)
{
    const real_t each = real_max(variance, LEAST_VARIANCE);
    const drvekf_measurement_t measurement = {
        .time_us = time_us,
        .model = drvekf_body_velocity_model,
        .variance = {each, each, each},
        .source = source,
        .rows = 3,
    };
    return drvekf_ins_update(ins, &measurement, NULL);
}

/* About the world's axes, so that two rows leave the vertical out. */
drvekf_status_t drvekf_rest_hold_rotation(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          int rows)
{
    const mat3_t axes_body = drvekf_quat_to_matrix(ins->anchor.q_world_from_body);
    drvekf_measurement_t measurement = {
        .time_us = time_us,
        .model = drvekf_rate_model,
        .context = axes_body.row,
        .gate_sigmas = real_min(ROTATION_GATE_SIGMAS, ins->config.gate_sigmas),
        .source = DRVEKF_SOURCE_ZERO_ROTATION,
        .rows = (uint8_t)rows,
    };
    for (int r = 0; r < rows; r++) {
        const vec3_t axis = axes_body.row[r];
        const real_t shown = ins->config.adaptive
                                 ? drvekf_vec3_dot(vec3_each_times(axis, axis), ins->vibration.rate)
                                 : 0;
        const real_t density = real_max(real_square(ins->config.imu.gyro_noise), shown);
        measurement.variance[r] = real_max(variance + density / ins->step_s, LEAST_VARIANCE);
    }
    return drvekf_ins_update(ins, &measurement, NULL);
}

/* Stops and levels the estimate, for errors too large for an update, which would take them for
 * biases. The tilt was off by as much as the acceleration shows, and may be again. */
void drvekf_rest_overrule(drvekf_ins_t *ins)
{
    drvekf_state_t *anchor = &ins->anchor;
    const real_t speed_m_s = drvekf_vec3_norm(anchor->velocity_world);
    const real_t tilt_rad = drvekf_vec3_norm(anchor->acceleration_world) / ins->gravity_m_s2;
    const vec3_t force_world = drvekf_vec3_sub(anchor->acceleration_world, ins->gravity_world);
    const quat_t tilt = drvekf_quat_between(force_world, drvekf_vec3(0, 0, ins->up));
    anchor->q_world_from_body = drvekf_quat_multiply(tilt, anchor->q_world_from_body);
    drvekf_ins_reset_slots(ins, SLOT_ATTITUDE, 2, real_square(tilt_rad + STOPPED_TILT_RAD));
    drvekf_ins_step_velocity(ins, drvekf_vec3_scale(anchor->velocity_world, -1), 3,
                             real_square(STOPPED_SPEED_M_S));
    drvekf_ins_add_variance(ins, SLOT_POSITION, 3, real_square(speed_m_s * WRONG_FOR_S));
    drvekf_ins_describe(ins, &ins_step_before(ins, 0)->mean, anchor);
}

static bool is_insisted_on(drvekf_ins_t *ins, int64_t time_us, drvekf_status_t status)
{
    stream_t *told = &ins->sources.rest.told;
    const real_t interval_s = real_min(drvekf_stream_since_s(told, time_us), LONGEST_COUNTED_S);
    const bool unopposed = status == DRVEKF_GATED && !drvekf_motion_is_measured(ins);
    drvekf_stream_mark(told, time_us);
    told->trouble_s = unopposed ? told->trouble_s + interval_s : 0;
    return told->trouble_s > INSISTING_S;
}

static drvekf_status_t check_sample(const drvekf_ins_t *ins,
                                    const drvekf_constraint_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    return first_failure(drvekf_check_time(sample->time_us),
                         drvekf_check_sigma(sample->sigma, LIMIT_SPEED_M_S));
}

drvekf_status_t drvekf_ins_add_zero_velocity(drvekf_ins_t *ins,
                                             const drvekf_constraint_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const real_t variance = real_square(real_or(sample->sigma, DEFAULT_VELOCITY_SIGMA_M_S));
    status = drvekf_rest_hold_velocity(ins, sample->time_us, variance, DRVEKF_SOURCE_ZERO_VELOCITY);
    if (!is_insisted_on(ins, sample->time_us, status)) {
        return status;
    }
    drvekf_rest_overrule(ins);
    return drvekf_rest_hold_velocity(ins, sample->time_us, variance, DRVEKF_SOURCE_ZERO_VELOCITY);
}

drvekf_status_t drvekf_ins_add_zero_rotation(drvekf_ins_t *ins,
                                             const drvekf_constraint_sample_t *sample)
{
    const drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (ins_idle_s(ins, DRVEKF_SOURCE_ZERO_ROTATION) == 0) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_ZERO_ROTATION, DRVEKF_REPEATED);
    }
    return drvekf_rest_hold_rotation(ins, sample->time_us, real_square(sample->sigma), 3);
}

static drvekf_status_t mean_force(const drvekf_ins_t *ins, int64_t time_us, real_t *force_body)
{
    drvekf_state_t state;
    const drvekf_status_t status = drvekf_ins_get_state_at(ins, time_us, &state);
    if (status == DRVEKF_OK) {
        const vec3_t force_world = drvekf_vec3_sub(state.acceleration_world, ins->gravity_world);
        vec3_store(force_body,
                   drvekf_vec3_add(drvekf_quat_rotate_inverse(state.q_world_from_body, force_world),
                                   state.accel_bias_body));
    }
    return status;
}

drvekf_status_t drvekf_ins_add_gravity(drvekf_ins_t *ins, const drvekf_constraint_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const vec3_t at_rest_world = drvekf_vec3_scale(ins->gravity_world, -1);
    const real_t each = real_max(real_square(real_or(sample->sigma, ins->config.motion.accel_m_s2)),
                                 LEAST_VARIANCE);
    drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_gravity_model,
        .context = &at_rest_world,
        .variance = {each, each, each},
        .source = DRVEKF_SOURCE_MOTION,
        .rows = 3,
    };
    status = mean_force(ins, sample->time_us, measurement.value);
    return status == DRVEKF_OK ? drvekf_ins_update(ins, &measurement, NULL)
                               : drvekf_ins_record(ins, measurement.source, status);
}
