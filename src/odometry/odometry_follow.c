/* Keeps the estimate in the odometry's frame while nothing else defines one.
 *
 * An update also revises how far the odometry has drifted in the past. But a visual-inertial
 * odometry has drawn that from an IMU already, so a second opinion is part news and part noise. No
 * sensor here can tell a shift of the whole solution, or a turn about the vertical, so such a move
 * takes most of the revision back and disturbs nothing else. */
#include "odometry_private.h"

/* The news in a revision pays in proportion to the share kept, and its noise costs only as the
 * square, so a small share gains or does next to no harm. */
#define REVISION_KEPT REAL(0.1)
/* The estimate glides after the odometry's own corrections rather than step with them: in about
 * this long, or at this speed. */
#define FOLLOWING_S REAL(0.15)
#define FOLLOWING_M_S REAL(1.5)
/* An accelerometer bias of 50 mg tilts the filter by this much until the body has turned. */
#define LEVEL_RAD REAL(0.05)

bool drvekf_odometry_leads(const drvekf_ins_t *ins, const drvekf_odometry_config_t *config)
{
    return !config->independent && !ins_frame(ins)->position_tied &&
           !source_alive(ins, DRVEKF_SOURCE_USER) && !source_alive(ins, DRVEKF_SOURCE_WHEEL_SPEED);
}

/* What the odometry is about to show of the velocity must not move the position. The first
 * odometry defines that position, exactly. */
void drvekf_odometry_pin_position(drvekf_ins_t *ins, const drvekf_odometry_config_t *config)
{
    const bool first = ins_health(ins, DRVEKF_SOURCE_ODOMETRY)->accepted == 0;
    const int axes = ins_frame(ins)->height_tied ? 2 : 3;
    for (int slot = SLOT_POSITION;
         drvekf_odometry_leads(ins, config) && slot < SLOT_POSITION + axes; slot++) {
        drvekf_ins_reset_slots(ins, slot, 1, first ? 0 : drvekf_ins_variance(ins, slot));
    }
}

/* From the clone to a pose. */
static shift_t shift_to(const drvekf_ins_t *ins, pose_t pose_world)
{
    const pose_t clone = clone_of(ins);
    const quat_t turn =
        drvekf_quat_multiply(pose_world.rotation, drvekf_quat_conjugate(clone.rotation));
    return (shift_t){drvekf_vec3_sub(pose_world.translation, clone.translation),
                     drvekf_quat_log(turn).z};
}

static shift_t shift_add_scaled(shift_t a, shift_t b, real_t factor)
{
    return (shift_t){drvekf_vec3_add_scaled(a.position_world, b.position_world, factor),
                     a.yaw_rad + b.yaw_rad * factor};
}

void drvekf_odometry_note_jump(drvekf_ins_t *ins, pose_t odometry_world)
{
    odometry_memory_t *memory = odometry_of(ins);
    memory->lag = shift_add_scaled(memory->lag, shift_to(ins, odometry_world), 1);
}

/* Leaves alone what a barometer, the fixes' heights or a compass can tell. */
static void move_solution(drvekf_ins_t *ins, shift_t shift)
{
    const bool height_is_seen =
        ins_frame(ins)->height_tied || source_alive(ins, DRVEKF_SOURCE_BARO);
    const real_t yaw_rad = ins_frame(ins)->heading == HEADING_FREE ? shift.yaw_rad : 0;
    shift.position_world.z = height_is_seen ? 0 : shift.position_world.z;
    drvekf_ins_move_with_clone(ins, shift.position_world, yaw_rad);
}

/* What the pending motion gains if the odometry's frame is level, as an axis near the vertical
 * suggests. */
static vec3_t levelling(const drvekf_ins_t *ins, quat_t q_odometry_from_body)
{
    const pose_t end = drvekf_odometry_pending_world(ins);
    const vec3_t moved = drvekf_vec3_sub(end.translation, ins_anchor(ins)->clone_offset_world);
    const mat3_t axes_world = drvekf_quat_to_matrix(
        drvekf_quat_multiply(q_odometry_from_body, drvekf_quat_conjugate(end.rotation)));
    for (int k = 0; k < 3; k++) {
        const vec3_t axis = axes_world.row[k];
        if (horizontal_squared(axis) < real_square(LEVEL_RAD)) {
            return drvekf_vec3_cross(drvekf_vec3_cross(axis, drvekf_vec3(0, 0, axis.z)), moved);
        }
    }
    return drvekf_vec3(0, 0, 0);
}

void drvekf_odometry_follow(drvekf_ins_t *ins, const link_t *link, pose_t clone_before)
{
    odometry_memory_t *memory = odometry_of(ins);
    const real_t following_s =
        real_max(FOLLOWING_S, drvekf_vec3_norm(memory->lag.position_world) / FOLLOWING_M_S);
    const real_t share = link_duration_s(link) / (following_s + link_duration_s(link));
    if (drvekf_odometry_leads(ins, link->config)) {
        const shift_t back = shift_to(ins, clone_before);
        shift_t shift =
            shift_add_scaled(shift_add_scaled(back, back, -REVISION_KEPT), memory->lag, share);
        if (link->q_odometry_from_body != NULL) {
            shift.position_world =
                drvekf_vec3_add(shift.position_world, levelling(ins, *link->q_odometry_from_body));
        }
        move_solution(ins, shift);
    }
    memory->lag = shift_add_scaled(memory->lag, memory->lag, -share);
}

/* With nothing else to go by, steady disagreement means that the filter's velocity is wrong. */
void drvekf_odometry_give_in(drvekf_ins_t *ins, vec3_t step_world)
{
    drvekf_ins_doubt_imu(ins);
    drvekf_ins_step_velocity(ins, step_world, 3, drvekf_vec3_dot(step_world, step_world));
}

/* The output glides through a correction that is not urgent: a large one while fixes hold the
 * position, or any that a hint about the heading makes far from the last fix. After a gap with no
 * other aid it is wanted at once, and a large one is reported. */
void drvekf_odometry_show_step(drvekf_ins_t *ins, vec3_t offset_before, bool may_glide)
{
    const vec3_t step = drvekf_vec3_sub(ins_anchor(ins)->offset_world, offset_before);
    const bool large = drvekf_vec3_dot(step, step) > real_square(NOTABLE_STEP_M);
    if (has_absolute_source(ins) ? large : may_glide) {
        ins_glide_through(ins, step);
        return;
    }
    if (horizontal_squared(step) > real_square(NOTABLE_STEP_M)) {
        drvekf_ins_report_position_step(ins, step);
    }
    if (real_abs(step.z) > NOTABLE_STEP_M) {
        drvekf_ins_report_height_step(ins, step.z);
    }
}
