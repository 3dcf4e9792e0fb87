/* Turns the filter's frame about the vertical: by a known angle, or by one that two states find. */
#include <string.h>

#include "filter.h"

/* The variance of the cosine of an angle that could be anything. */
#define UNKNOWN_VARIANCE REAL(0.5)

/* Turns all that the IMU has told about the vertical through the body; the position stays. */
SELDOM static void turn_frame(drvekf_ins_t *ins, real_t yaw_rad)
{
    drvekf_state_t *anchor = &ins->anchor;
    const quat_t turn = drvekf_quat_exp(drvekf_vec3(0, 0, yaw_rad));
    const vec3_t x_axis = drvekf_quat_rotate(turn, vec3_axis(0));
    anchor->q_world_from_body = drvekf_quat_multiply(turn, anchor->q_world_from_body);
    anchor->velocity_world = drvekf_quat_rotate(turn, anchor->velocity_world);
    ins->velocity_shift = drvekf_quat_rotate(turn, ins->velocity_shift);
    drvekf_cov_rotate(ins->cov, SLOT_VELOCITY, x_axis.x, x_axis.y);
    drvekf_cov_rotate(ins->cov, SLOT_ATTITUDE, x_axis.x, x_axis.y);
    for (const group_t *group = drvekf_ins_groups; group->count > 0; group++) {
        if (group->fate != FATE_SWUNG) {
            continue;
        }
        const int slot = group->slot;
        real_t *level = parameter_at(&anchor->parameters, slot);
        const vec3_t turned = drvekf_quat_rotate(turn, drvekf_vec3(level[0], level[1], 0));
        level[0] = turned.x;
        level[1] = turned.y;
        const int i = drvekf_ins_index(ins, slot);
        if (i >= 0) {
            drvekf_cov_rotate(ins->cov, i, x_axis.x, x_axis.y);
        }
    }
    ins->has_clone = false;
    ins->resets.yaw_step_rad = drvekf_wrap_angle(yaw_rad);
    ins->resets.heading_count++;
}

SELDOM static void swing(drvekf_ins_t *ins, int slot, const real_t *level, int from_slot,
                         real_t factor)
{
    if (drvekf_ins_index(ins, slot) >= 0) {
        drvekf_ins_shear(ins, slot, from_slot, -factor * level[1]);
        drvekf_ins_shear(ins, slot + 1, from_slot, factor * level[0]);
    }
}

/* An error in the frame's yaw swings the velocity with it, and all else that was learned in the
 * frame. This adds that swing for a yaw of `factor` times the error at `from_slot`. */
SELDOM static void couple_yaw(drvekf_ins_t *ins, int from_slot, real_t factor)
{
    swing(ins, SLOT_VELOCITY, nth_real(&ins->anchor.velocity_world, 0), from_slot, factor);
    for (const group_t *group = drvekf_ins_groups; group->count > 0; group++) {
        if (group->fate == FATE_SWUNG) {
            swing(ins, group->slot, parameter_at(&ins->anchor.parameters, group->slot), from_slot,
                  factor);
        }
    }
}

SELDOM void drvekf_ins_turn_by(drvekf_ins_t *ins, real_t yaw_rad, real_t variance)
{
    /* A velocity that fixes hold is right whatever the heading was, so it sits the turn out. */
    const bool held = ins_heading_tied(ins) && (ins->anchor.flags & DRVEKF_IS_DEAD_RECKONING) == 0;
    const vec3_t kept = drvekf_vec3_scale(ins->anchor.velocity_world, held ? 1 : 0);
    ins->anchor.velocity_world = drvekf_vec3_sub(ins->anchor.velocity_world, kept);
    turn_frame(ins, yaw_rad);
    couple_yaw(ins, SLOT_YAW, -1);
    drvekf_ins_reset_slots(ins, SLOT_YAW, 1, variance);
    couple_yaw(ins, SLOT_YAW, 1);
    ins->anchor.velocity_world = drvekf_vec3_add(ins->anchor.velocity_world, kept);
}

SELDOM void drvekf_ins_open_search(drvekf_ins_t *ins, bool replaces_local)
{
    /* No horizontal position is fused meanwhile, so the fixes' error lends its two states. */
    int index = drvekf_ins_index(ins, SLOT_GNSS_ERROR);
    if (index < 0) {
        index = ins->cov.n;
        ins->cov.n += 2;
    }
    ins->slot_of[index] = SLOT_SEARCH;
    ins->slot_of[index + 1] = SLOT_SEARCH + 1;
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, UNKNOWN_VARIANCE);
    ins->turn[0] = 0;
    ins->turn[1] = 0;
    ins->track = (track_t){
        .offset_world = ins->anchor.offset_world,
        .position_variance = drvekf_ins_summed_variance(ins, SLOT_POSITION, 2) / 2,
        .velocity_variance = real_square(ins->config.motion.speed_m_s),
        .replaces_local = replaces_local,
    };
}

SELDOM void drvekf_ins_close_search(drvekf_ins_t *ins)
{
    if (ins->frame.heading != HEADING_SEARCHING) {
        return;
    }
    drvekf_state_t now = ins->anchor;
    drvekf_ins_advance(ins, &now);
    const vec3_t step = drvekf_vec3_sub(drvekf_ins_tracked_offset(ins), now.offset_world);
    if (ins->frame.position_tied) {
        if (!ins->track.replaces_local) {
            drvekf_ins_report_position_step(ins, step);
        }
        ins->track.replaces_local = true;
        drvekf_ins_step_position(ins, step, drvekf_ins_first_variance(ins, SLOT_POSITION));
    }
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, 0);
    ins->cov.n = drvekf_ins_list_slots(ins->config.features, ins->slot_of);
    ins->drift = (drift_t){{0, 0}, 0};
}

SELDOM void drvekf_ins_forget_turn(drvekf_ins_t *ins, real_t velocity_variance)
{
    ins->turn[0] = 0;
    ins->turn[1] = 0;
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, UNKNOWN_VARIANCE);
    if (ins->track.replaces_local) {
        ins->anchor.velocity_world.x = 0;
        ins->anchor.velocity_world.y = 0;
        drvekf_ins_reset_slots(ins, SLOT_VELOCITY, 2, velocity_variance);
    }
}

SELDOM void drvekf_ins_adopt_turn(drvekf_ins_t *ins)
{
    const vec3_t unit = drvekf_vec3_normalize(ins_turn(ins));
    /* After this the second state is the angle. */
    drvekf_cov_rotate(ins->cov, drvekf_ins_index(ins, SLOT_SEARCH), unit.x, -unit.y);
    turn_frame(ins, -real_atan2(unit.y, unit.x));
    couple_yaw(ins, SLOT_SEARCH + 1, -1);
    drvekf_ins_shear(ins, SLOT_YAW, SLOT_SEARCH + 1, -1);
}

SELDOM drvekf_status_t drvekf_ins_look_back(const drvekf_ins_t *ins, real_t age_s,
                                            earlier_t *earlier)
{
    drvekf_state_t state;
    const drvekf_status_t status = drvekf_ins_state_before(ins, age_s, &state);
    if (status == DRVEKF_OK) {
        drvekf_ins_span(ins, &state, ins->open.dt_s - age_s, &earlier->span);
        earlier->velocity_world = state.velocity_world;
        earlier->acceleration_world = state.acceleration_world;
    }
    return status;
}

SELDOM bool drvekf_ins_fuse_turn(drvekf_ins_t *ins, const turn_row_t rows[2],
                                 const turn_rest_t *rest, real_t gate)
{
    const int index = drvekf_ins_index(ins, SLOT_SEARCH);
    real_t *row = ins->workspace;
    drvekf_kalman_update_t update;
    ins_begin_update(ins, &update);
    for (int r = 0; r < 2; r++) {
        memset(row, 0, (size_t)ins->cov.n * sizeof *row);
        if (rest != NULL) {
            drvekf_prediction_t derivatives = {0};
            rest->derive(ins, r, &derivatives);
            drvekf_ins_jacobian_row(ins, &rest->earlier->span, &ins->anchor, &derivatives, row);
        }
        row[index] = rows[r].by_turn[0];
        row[index + 1] = rows[r].by_turn[1];
        (void)drvekf_kalman_add_row(ins->cov, &update, row, rows[r].innovation, rows[r].variance,
                                    NULL);
    }
    const bool fits = update.rows == 2 && update.nis <= gate;
    if (fits) {
        drvekf_ins_commit(ins, &update);
    }
    return fits;
}
