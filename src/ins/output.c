/* Reading the filter. */
#include "drvekf/earth.h"
#include "filter.h"

static void take_second_opinion(const drvekf_ins_t *ins, drvekf_state_t *state)
{
    const coast_t *coast = &ins->coast;
    for (int k = 0; k < 2; k++) {
        real_t *offset = nth_real(&state->offset_world, k);
        real_t *velocity = nth_real(&state->velocity_world, k);
        *offset += coast->weight * (nth_real_value(&coast->offset_world, k) +
                                    coast->velocity_world[k] * ins->open.dt_s - *offset);
        *velocity += coast->weight * (coast->velocity_world[k] - *velocity);
    }
}

drvekf_status_t drvekf_ins_get_state(const drvekf_ins_t *ins, drvekf_state_t *state)
{
    if (ins == NULL || state == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_ins_copy_state(state, &ins->anchor);
    state->time_us = ins->timeline.time_us;
    if (!ins->levelled) {
        return DRVEKF_NOT_ALIGNED;
    }
    drvekf_ins_advance(ins, state);
    state->offset_world =
        drvekf_vec3_add(state->offset_world, ins_glide_after(ins, ins->open.dt_s));
    if (velocity_is_provisional(ins)) {
        const vec3_t tracked = drvekf_ins_tracked_offset(ins);
        state->offset_world.x = tracked.x;
        state->offset_world.y = tracked.y;
        state->velocity_world.x = ins->track.velocity_world.x;
        state->velocity_world.y = ins->track.velocity_world.y;
    }
    if (ins_coast_weight(ins) > 0) {
        take_second_opinion(ins, state);
    }
    drvekf_ins_describe(ins, &ins->imu.last, state);
    return DRVEKF_OK;
}

SELDOM void drvekf_ins_note_shown(const drvekf_ins_t *ins, shown_t *shown)
{
    shown->blended = ins_coast_weight(ins) > 0;
    if (shown->blended) {
        drvekf_state_t state;
        (void)drvekf_ins_get_state(ins, &state);
        *shown = (shown_t){true, ins->resets.position_count, state.position_world,
                           ins->resets.position_step_world};
    }
}

SELDOM void drvekf_ins_settle_steps(drvekf_ins_t *ins, const shown_t *before)
{
    if (!before->blended || ins->resets.position_count == before->count) {
        return;
    }
    drvekf_state_t state;
    (void)drvekf_ins_get_state(ins, &state);
    const vec3_t step = drvekf_vec3_sub(state.position_world, before->position_world);
    const bool shows = horizontal_squared(step) > ins->coast.variance[0] + ins->coast.variance[1];
    drvekf_ins_report_position_step(ins, shows ? step : before->last_step_world);
    ins->resets.position_count = before->count + (shows ? 1U : 0U);
}

drvekf_status_t drvekf_ins_get_geodetic(const drvekf_ins_t *ins, drvekf_geodetic_t *position)
{
    if (ins == NULL || position == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins->frame.has_origin || !ins->frame.position_tied) {
        return DRVEKF_NO_FIX;
    }
    drvekf_state_t state;
    (void)drvekf_ins_get_state(ins, &state); /* While levelling, the last position stands. */
    vec3_t offset = state.offset_world;
    if (ins->frame.heading == HEADING_SEARCHING && !ins->track.replaces_local) {
        const vec3_t tracked = drvekf_ins_tracked_offset(ins);
        offset = drvekf_vec3(tracked.x, tracked.y, offset.z);
    }
    *position = drvekf_geodetic_from_local(state.reference, ins_swap_enu(ins, offset));
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_get_origin(const drvekf_ins_t *ins, drvekf_geodetic_t *origin)
{
    if (ins == NULL || origin == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins->frame.has_origin) {
        return DRVEKF_NO_FIX;
    }
    *origin = ins->frame.origin;
    return DRVEKF_OK;
}

static vec3_t sigmas_at(const drvekf_ins_t *ins, int first)
{
    real_t sigma[3];
    for (int k = 0; k < 3; k++) {
        sigma[k] = real_sqrt(drvekf_ins_output_variance(ins, first + k));
    }
    return vec3_load(sigma);
}

drvekf_status_t drvekf_ins_get_sigmas(const drvekf_ins_t *ins, drvekf_sigmas_t *sigmas)
{
    if (ins == NULL || sigmas == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins->levelled) {
        return DRVEKF_NOT_ALIGNED;
    }
    *sigmas = (drvekf_sigmas_t){
        .position_world = sigmas_at(ins, SLOT_POSITION),
        .velocity_world = sigmas_at(ins, SLOT_VELOCITY),
        .attitude_world = sigmas_at(ins, SLOT_ATTITUDE),
        .gyro_bias_body = sigmas_at(ins, SLOT_GYRO_BIAS),
        .accel_bias_body = sigmas_at(ins, SLOT_ACCEL_BIAS),
    };
    for (int i = CORE_STATES; i < ins->cov.n; i++) {
        const int slot = ins->slot_of[i];
        if (slot >= SLOT_PARAMETERS && slot < SLOT_COUNT) {
            *parameter_at(&sigmas->parameters, slot) = real_sqrt(*cov_variance(ins->cov, i));
        }
    }
    return DRVEKF_OK;
}

/* One axis of a block, as a direction among its three states. */
static vec3_t block_axis(const drvekf_ins_t *ins, drvekf_block_t block, int axis)
{
    return block == DRVEKF_BLOCK_ATTITUDE_BODY
               ? drvekf_quat_rotate(ins->anchor.q_world_from_body, vec3_axis(axis))
               : vec3_axis(axis);
}

drvekf_status_t drvekf_ins_get_covariance(const drvekf_ins_t *ins, drvekf_block_t rows,
                                          drvekf_block_t columns, drvekf_mat3_t *covariance)
{
    static const uint8_t slots[] = {SLOT_POSITION,  SLOT_VELOCITY,   SLOT_ATTITUDE, SLOT_ATTITUDE,
                                    SLOT_GYRO_BIAS, SLOT_ACCEL_BIAS, SLOT_MAG_BIAS};
    if (ins == NULL || covariance == NULL || (unsigned)rows >= sizeof slots ||
        (unsigned)columns >= sizeof slots) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const int top = drvekf_ins_index(ins, slots[rows]);
    const int left = drvekf_ins_index(ins, slots[columns]);
    if (top < 0 || left < 0) {
        return DRVEKF_ERR_FEATURE_OFF;
    }
    if (!ins->levelled) {
        return DRVEKF_NOT_ALIGNED;
    }
    mat3_t stored;
    for (int i = 0; i < 3; i++) {
        stored.row[i] =
            drvekf_vec3(*cov_at(ins->cov, top + i, left), *cov_at(ins->cov, top + i, left + 1),
                        *cov_at(ins->cov, top + i, left + 2));
    }
    const mat3_t column_axes = {
        {block_axis(ins, columns, 0), block_axis(ins, columns, 1), block_axis(ins, columns, 2)}};
    for (int i = 0; i < 3; i++) {
        covariance->row[i] = drvekf_mat3_apply(
            column_axes, drvekf_mat3_apply_transposed(stored, block_axis(ins, rows, i)));
    }
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_get_health(const drvekf_ins_t *ins, drvekf_source_t source,
                                      drvekf_health_t *health)
{
    if (ins == NULL || health == NULL || (unsigned)source >= SOURCE_COUNT) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const health_t *kept = &ins->health[source];
    *health = (drvekf_health_t){kept->accepted, kept->rejected, kept->idle_s, kept->test_ratio,
                                (drvekf_status_t)ins->last_status[source]};
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_get_resets(const drvekf_ins_t *ins, drvekf_resets_t *resets)
{
    if (ins == NULL || resets == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *resets = ins->resets;
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_get_mounting(const drvekf_ins_t *ins, drvekf_quat_t *q_body_from_vehicle)
{
    if (ins == NULL || q_body_from_vehicle == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins->has_mounting) {
        return DRVEKF_NOT_ALIGNED;
    }
    const drvekf_parameters_t *learned = &ins->anchor.parameters;
    const vec3_t travel = {1, learned->side_slope, learned->climb_slope};
    *q_body_from_vehicle =
        drvekf_quat_multiply(ins->q_body_from_vehicle, drvekf_quat_between(vec3_axis(0), travel));
    return DRVEKF_OK;
}
