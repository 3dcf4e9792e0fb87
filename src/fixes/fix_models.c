/* What an antenna, or any tracked point on the body, should report. */
#include "fixes.h"

/* The update is made at the fix's stamp less `delay_s`, so only a change of the delay is left for
 * the model: a later stamp shows the motion of an earlier instant. */
drvekf_status_t drvekf_fix_position_model(const void *context, const drvekf_state_t *state, int row,
                                          drvekf_prediction_t *out)
{
    const fix_t *fix = context;
    const vec3_t axis = vec3_axis(fix->first_axis + row);
    const vec3_t axis_body = drvekf_quat_rotate_inverse(state->q_world_from_body, axis);
    out->value = drvekf_vec3_dot(state->offset_world, axis) +
                 drvekf_vec3_dot(fix->lever_arm_body, axis_body);
    out->d_position_world = axis;
    out->d_attitude_body = drvekf_vec3_cross(fix->lever_arm_body, axis_body);
    if (fix->satellite) {
        const drvekf_parameters_t *learned = &state->parameters;
        const real_t speed_m_s = drvekf_vec3_dot(fix->change_world, axis);
        out->value += drvekf_vec3_dot(learned->gnss_error_world, axis) -
                      speed_m_s * (learned->gnss_position_delay_s - fix->delay_s);
        out->d_parameters.gnss_error_world = axis;
        out->d_parameters.gnss_position_delay_s = -speed_m_s;
    }
    return DRVEKF_OK;
}

drvekf_status_t drvekf_fix_velocity_model(const void *context, const drvekf_state_t *state, int row,
                                          drvekf_prediction_t *out)
{
    const fix_t *fix = context;
    const vec3_t axis = vec3_axis(fix->first_axis + row);
    const vec3_t axis_body = drvekf_quat_rotate_inverse(state->q_world_from_body, axis);
    const vec3_t swing_body = drvekf_vec3_cross(state->rate_body, fix->lever_arm_body);
    out->value =
        drvekf_vec3_dot(state->velocity_world, axis) + drvekf_vec3_dot(swing_body, axis_body);
    out->d_velocity_world = axis;
    out->d_attitude_body = drvekf_vec3_cross(swing_body, axis_body);
    out->d_gyro_bias_body = drvekf_vec3_cross(axis_body, fix->lever_arm_body);
    const real_t accel_m_s2 = drvekf_vec3_dot(fix->change_world, axis);
    out->value -= accel_m_s2 * (state->parameters.gnss_velocity_delay_s - fix->delay_s);
    out->d_parameters.gnss_velocity_delay_s = -accel_m_s2;
    return DRVEKF_OK;
}

drvekf_status_t drvekf_fix_apply(drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model,
                                 int rows, real_t gate_sigmas, drvekf_result_t *result)
{
    drvekf_measurement_t measurement = {
        .time_us = fix->time_us,
        .delay_s = fix->delay_s,
        .model = model,
        .context = fix,
        .source = fix->source,
        .rows = (uint8_t)rows,
        .gate_sigmas = gate_sigmas,
    };
    for (int r = 0; r < rows; r++) {
        const int axis = fix->first_axis + r;
        measurement.value[r] = nth_real_value(&fix->value_world, axis);
        measurement.variance[r] = fix->white_variance[axis / 2];
    }
    const vec3_t before = ins_anchor(ins)->offset_world;
    const drvekf_status_t status = drvekf_ins_fuse_unrecorded(ins, &measurement, result);
    if (fix_glides(ins, fix)) {
        ins_glide_through(ins, drvekf_vec3_sub(ins_anchor(ins)->offset_world, before));
    }
    return status;
}

drvekf_status_t drvekf_fix_update(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                  drvekf_model_fn model, int rows)
{
    drvekf_result_t result;
    const drvekf_status_t status = drvekf_fix_apply(
        ins, fix, model, rows, drvekf_stream_yielding_gate(ins, stream, fix->source), &result);
    if (status == DRVEKF_OK || status == DRVEKF_GATED) {
        const real_t interval_s = fix->interval_s[fix->first_axis / 2];
        real_t nis = result.nis / (real_t)rows;
        bool lost = false;
        if (fix->source == DRVEKF_SOURCE_GNSS_VELOCITY) {
            lost = nis > 1 &&
                   horizontal_squared(vec3_load(result.innovation)) > real_square(ASTRAY_M_S);
            /* Velocities smoothed over T share one error for 2 T. Were each to fit its variance,
             * a fast receiver's error would count many times over, and be laid on the IMU. Off the
             * ground, which has the track, a miss is mostly the shaken IMU's. */
            const real_t shared_s =
                ins_has(ins, DRVEKF_INS_TRACK) ? 2 * ins_config(ins)->gnss.smoothing_s : 0;
            nis *= real_max(shared_s / (interval_s + REAL_EPSILON), 1);
        }
        drvekf_stream_account(ins, stream, interval_s, status == DRVEKF_GATED || lost, nis);
    }
    /* A local system has one health record, which counts samples and tells of the horizontal. */
    const bool counted = fix->satellite || fix->first_axis == 0;
    return counted ? drvekf_ins_record_test(ins, fix->source, status, result.test_ratio) : status;
}

SELDOM vec3_t drvekf_fix_miss(const drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model)
{
    drvekf_state_t state;
    real_t predicted[3];
    if (drvekf_ins_state_before(ins, fix_age_s(ins, fix), &state) != DRVEKF_OK) {
        state = *ins_anchor(ins); /* A derived velocity may be older than the history. */
    }
    for (int axis = 0; axis < 3; axis++) {
        drvekf_prediction_t prediction;
        (void)model(fix, &state, axis - fix->first_axis, &prediction);
        predicted[axis] = prediction.value;
    }
    return drvekf_vec3_sub(fix->value_world, vec3_load(predicted));
}

/* With the delay of the settings: a strapdown that needs a second opinion learns a wrong one. */
void drvekf_fix_announce(drvekf_ins_t *ins, const fix_t *fix)
{
    if (ins_listener(ins) == NULL) {
        return;
    }
    const drvekf_gnss_config_t *config = &ins_config(ins)->gnss;
    const bool is_place = fix->source != DRVEKF_SOURCE_GNSS_VELOCITY;
    const real_t delay_s = is_place ? config->position_delay_s : config->velocity_delay_s;
    const sighting_t sighting = {
        .value_world = fix->value_world,
        .age_s = ins_age_s(ins, fix->time_us) + (fix->satellite ? delay_s : fix->delay_s),
        .interval_s = fix->interval_s[0],
        .variance = fix->white_variance[0],
        .lasting_variance = real_square(fix->lasting_sigma[0]) +
                            drvekf_vec3_dot(fix->lever_arm_body, fix->lever_arm_body) / 2,
        .delay_variance = fix->satellite ? real_square(config->delay_sigma_s) : 0,
        .is_place = is_place,
    };
    ins_listener(ins)(ins, &sighting);
}
