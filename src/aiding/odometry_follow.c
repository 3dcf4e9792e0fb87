/* Keeps the estimate in the odometry's frame while nothing else defines one.
 *
 * An update also revises how far the odometry has drifted in the past. But a visual-inertial
 * odometry has drawn that from an IMU already, and a second opinion only adds noise: on recorded
 * flights it doubles the error. No sensor here can tell a shift of the whole solution, or a turn
 * about the vertical, so such a move takes the revision back and disturbs nothing else. */
#include "odometry_private.h"

/* The estimate glides after the odometry's own small corrections rather than step with them. */
#define FOLLOWING_S REAL(0.2)
/* An accelerometer bias of 50 mg tilts the filter by this much until the body has turned. */
#define LEVEL_RAD REAL(0.05)

bool drvekf_odometry_leads(const drvekf_ins_t *ins, const drvekf_odometry_config_t *config)
{
    return !config->independent && !ins->position_tied && !source_alive(ins, DRVEKF_SOURCE_USER) &&
           !source_alive(ins, DRVEKF_SOURCE_WHEEL_SPEED);
}

void drvekf_odometry_note_lag(drvekf_ins_t *ins, pose_t odometry_world)
{
    odometry_memory_t *memory = ins->odometry;
    const pose_t clone = clone_of(ins);
    const quat_t turn =
        drvekf_quat_multiply(odometry_world.rotation, drvekf_quat_conjugate(clone.rotation));
    memory->lag_world = drvekf_vec3_add(
        memory->lag_world, drvekf_vec3_sub(odometry_world.translation, clone.translation));
    memory->lag_yaw_rad += drvekf_quat_log(turn).z;
}

static void turn_solution(drvekf_state_t *anchor, real_t yaw_rad)
{
    const quat_t turn = drvekf_quat_exp(drvekf_vec3(0, 0, yaw_rad));
    const vec3_t from_clone = drvekf_vec3_sub(anchor->offset_world, anchor->clone_offset_world);
    anchor->offset_world =
        drvekf_vec3_add(anchor->clone_offset_world, drvekf_quat_rotate(turn, from_clone));
    anchor->velocity_world = drvekf_quat_rotate(turn, anchor->velocity_world);
    anchor->q_world_from_body = drvekf_quat_multiply(turn, anchor->q_world_from_body);
    anchor->q_world_from_clone = drvekf_quat_multiply(turn, anchor->q_world_from_clone);
}

/* What a motion gains if the odometry's frame is level, as one axis near the vertical suggests. */
static vec3_t levelling(const drvekf_ins_t *ins, quat_t q_odometry_from_body, vec3_t moved_world)
{
    const mat3_t axes_world = drvekf_quat_to_matrix(drvekf_quat_multiply(
        q_odometry_from_body, drvekf_quat_conjugate(ins->anchor.q_world_from_clone)));
    for (int k = 0; k < 3; k++) {
        const vec3_t axis = axes_world.row[k];
        if (horizontal_squared(axis) < real_square(LEVEL_RAD)) {
            return drvekf_vec3_cross(drvekf_vec3_cross(axis, drvekf_vec3(0, 0, axis.z)),
                                     moved_world);
        }
    }
    return drvekf_vec3(0, 0, 0);
}

void drvekf_odometry_follow(drvekf_ins_t *ins, const link_t *link, vec3_t moved_world)
{
    odometry_memory_t *memory = ins->odometry;
    drvekf_state_t *anchor = &ins->anchor;
    const bool leads = drvekf_odometry_leads(ins, link->config);
    const real_t kept = leads ? FOLLOWING_S / (FOLLOWING_S + link_duration_s(link)) : 0;
    if (leads && link->q_odometry_from_body != NULL) {
        memory->lag_world = drvekf_vec3_add(
            memory->lag_world, levelling(ins, *link->q_odometry_from_body, moved_world));
    }
    if (leads) {
        const vec3_t shift = drvekf_vec3_scale(memory->lag_world, 1 - kept);
        anchor->offset_world = drvekf_vec3_add(anchor->offset_world, shift);
        anchor->clone_offset_world = drvekf_vec3_add(anchor->clone_offset_world, shift);
        if (ins->heading == HEADING_FREE) {
            turn_solution(anchor, memory->lag_yaw_rad * (1 - kept));
        }
    }
    memory->lag_world = drvekf_vec3_scale(memory->lag_world, kept);
    memory->lag_yaw_rad *= kept;
}
