/* Steps in the estimate, for when an update cannot get there. */
#include "filter.h"

/* After a failure the IMU's errors are taken as a warm-up or a knock could have left them. */
#define DOUBTED_TILT_RAD REAL(0.05)
#define DOUBTED_GYRO_BIAS_RAD_S REAL(0.003)
#define DOUBTED_ACCEL_BIAS_M_S2 REAL(0.1)

void drvekf_ins_report_position_step(drvekf_ins_t *ins, vec3_t step_world)
{
    ins->resets.position_step_world.x = step_world.x;
    ins->resets.position_step_world.y = step_world.y;
    ins->resets.position_count++;
}

SELDOM void drvekf_ins_step_position(drvekf_ins_t *ins, vec3_t step_world, real_t variance)
{
    ins->anchor.offset_world.x += step_world.x;
    ins->anchor.offset_world.y += step_world.y;
    drvekf_ins_reset_slots(ins, SLOT_POSITION, 2, variance);
    ins->position_tied = true;
    ins->has_clone = false;
}

SELDOM void drvekf_ins_step_height(drvekf_ins_t *ins, real_t step_z, real_t variance)
{
    ins->anchor.offset_world.z += step_z;
    drvekf_ins_reset_slots(ins, SLOT_HEIGHT, 1, variance);
    ins->has_clone = false;
    ins->sources.baro.started = false;
    if (step_z != 0) {
        ins->resets.position_step_world.z = step_z;
        ins->resets.height_count++;
    }
}

/* `axes` is 2 to leave the vertical alone. */
SELDOM void drvekf_ins_step_velocity(drvekf_ins_t *ins, vec3_t step_world, int axes,
                                     real_t variance)
{
    drvekf_state_t *anchor = &ins->anchor;
    step_world.z = axes == 3 ? step_world.z : 0;
    anchor->velocity_world = drvekf_vec3_add(anchor->velocity_world, step_world);
    anchor->offset_world =
        drvekf_vec3_add_scaled(anchor->offset_world, step_world, -ins->open.dt_s);
    drvekf_ins_reset_slots(ins, SLOT_VELOCITY, axes, variance);
    ins->has_clone = false;
    ins->resets.velocity_step_world = step_world;
    ins->resets.velocity_count++;
}

SELDOM void drvekf_ins_doubt_imu(drvekf_ins_t *ins)
{
    drvekf_ins_add_variance(ins, SLOT_ATTITUDE, 3, real_square(DOUBTED_TILT_RAD));
    drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, real_square(DOUBTED_GYRO_BIAS_RAD_S));
    drvekf_ins_add_variance(ins, SLOT_ACCEL_BIAS, 3, real_square(DOUBTED_ACCEL_BIAS_M_S2));
}

/* Turns all that the IMU has told about the vertical through the body; the position stays. */
SELDOM void drvekf_ins_turn_frame(drvekf_ins_t *ins, real_t yaw_rad)
{
    static const uint8_t turning[] = {SLOT_VELOCITY, SLOT_ATTITUDE, SLOT_MAG_FIELD};
    drvekf_state_t *anchor = &ins->anchor;
    const quat_t turn = drvekf_quat_exp(drvekf_vec3(0, 0, yaw_rad));
    const vec3_t x_axis = drvekf_quat_rotate(turn, vec3_axis(0));
    anchor->q_world_from_body = drvekf_quat_multiply(turn, anchor->q_world_from_body);
    anchor->velocity_world = drvekf_quat_rotate(turn, anchor->velocity_world);
    anchor->parameters.mag_field_world =
        drvekf_quat_rotate(turn, anchor->parameters.mag_field_world);
    ins->velocity_shift = drvekf_quat_rotate(turn, ins->velocity_shift);
    for (size_t k = 0; k < sizeof turning; k++) {
        const int i = drvekf_ins_index(ins, turning[k]);
        if (i >= 0) {
            drvekf_cov_rotate(ins->cov, i, x_axis.x, x_axis.y);
        }
    }
    ins->has_clone = false;
    ins->resets.yaw_step_rad = drvekf_wrap_angle(yaw_rad);
    ins->resets.heading_count++;
}

/* An error in the frame's yaw swings the velocity and the field with it. This adds that swing for
 * a yaw of `factor` times the error at `source_index`. */
SELDOM void drvekf_ins_couple_yaw(drvekf_ins_t *ins, int source_index, real_t factor)
{
    const vec3_t swung[] = {ins->anchor.velocity_world, ins->anchor.parameters.mag_field_world};
    const int index[] = {SLOT_VELOCITY, drvekf_ins_index(ins, SLOT_MAG_FIELD)};
    for (int k = 0; k < 2 && index[k] >= 0; k++) {
        drvekf_cov_shear(ins->cov, index[k], source_index, -factor * swung[k].y);
        drvekf_cov_shear(ins->cov, index[k] + 1, source_index, factor * swung[k].x);
    }
}

SELDOM void drvekf_ins_tie_heading(drvekf_ins_t *ins, real_t yaw_rad, real_t variance,
                                   heading_t heading)
{
    /* A velocity that fixes hold is right whatever the heading was, so it sits the turn out. */
    const bool held = ins_heading_tied(ins) && (ins->anchor.flags & DRVEKF_IS_DEAD_RECKONING) == 0;
    const vec3_t kept = drvekf_vec3_scale(ins->anchor.velocity_world, held ? 1 : 0);
    ins->anchor.velocity_world = drvekf_vec3_sub(ins->anchor.velocity_world, kept);
    drvekf_ins_turn_frame(ins, yaw_rad);
    drvekf_ins_couple_yaw(ins, SLOT_YAW, -1);
    drvekf_ins_reset_slots(ins, SLOT_YAW, 1, variance);
    drvekf_ins_couple_yaw(ins, SLOT_YAW, 1);
    ins->anchor.velocity_world = drvekf_vec3_add(ins->anchor.velocity_world, kept);
    drvekf_ins_end_search(ins);
    ins->heading = (uint8_t)heading;
    ins->heading_confirmed = false;
}

drvekf_status_t drvekf_ins_reset_position(drvekf_ins_t *ins, const drvekf_vec3_t *position_world,
                                          drvekf_real_t sigma_m)
{
    if (ins == NULL || position_world == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = first_failure(drvekf_check_vector(position_world, LIMIT_POSITION_M),
                                           drvekf_check_sigma(sigma_m, LIMIT_POSITION_M));
    status = first_failure(status, ins->levelled ? DRVEKF_OK : DRVEKF_NOT_ALIGNED);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_end_search(ins);
    drvekf_state_t now = ins->anchor;
    drvekf_ins_advance(ins, &now);
    const vec3_t step =
        drvekf_vec3_sub(drvekf_ins_offset_of(ins, *position_world), now.offset_world);
    drvekf_ins_step_position(ins, step, real_square(sigma_m));
    drvekf_ins_report_position_step(ins, step);
    drvekf_ins_step_height(ins, step.z, real_square(sigma_m));
    ins->height_tied = true;
    drvekf_ins_refresh_flags(ins);
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_reset_heading(drvekf_ins_t *ins, drvekf_real_t heading_rad,
                                         drvekf_real_t sigma_rad)
{
    if (ins == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status =
        first_failure(drvekf_check_range(heading_rad, -LIMIT_ANGLE_RAD, LIMIT_ANGLE_RAD),
                      drvekf_check_sigma(sigma_rad, DRVEKF_PI));
    status = first_failure(status, ins->levelled ? DRVEKF_OK : DRVEKF_NOT_ALIGNED);
    if (status != DRVEKF_OK) {
        return status;
    }
    const quat_t attitude = drvekf_quat_multiply(ins->anchor.q_world_from_body, ins->open.turn);
    const real_t clockwise_rad = heading_rad - drvekf_heading(attitude, ins->config.frames);
    drvekf_ins_tie_heading(ins, drvekf_wrap_angle(-ins->up * clockwise_rad), real_square(sigma_rad),
                           HEADING_TRUE);
    drvekf_ins_refresh_flags(ins);
    return DRVEKF_OK;
}
