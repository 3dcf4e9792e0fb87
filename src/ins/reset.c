/* Steps in the estimate, for when an update cannot get there. */
#include "filter.h"

/* After a failure the IMU's errors are taken as a warm-up or a knock could have left them. */
#define DOUBTED_TILT_RAD REAL(0.05)
#define DOUBTED_GYRO_BIAS_RAD_S REAL(0.003)
#define DOUBTED_ACCEL_BIAS_M_S2 REAL(0.1)
/* How well a stop that was overruled is known, and how long the velocity was wrong at the least. */
#define STOPPED_TILT_RAD REAL(0.1)
#define STOPPED_SPEED_M_S REAL(0.3)
#define WRONG_FOR_S REAL(1)

void drvekf_ins_report_position_step(drvekf_ins_t *ins, vec3_t step_world)
{
    ins->resets.position_step_world.x = step_world.x;
    ins->resets.position_step_world.y = step_world.y;
    ins->resets.position_count++;
}

void drvekf_ins_report_height_step(drvekf_ins_t *ins, real_t step_z)
{
    ins->resets.position_step_world.z = step_z;
    ins->resets.height_count++;
}

SELDOM void drvekf_ins_step_position(drvekf_ins_t *ins, vec3_t step_world, real_t variance)
{
    ins->anchor.offset_world.x += step_world.x;
    ins->anchor.offset_world.y += step_world.y;
    drvekf_ins_reset_slots(ins, SLOT_POSITION, 2, variance);
    ins->frame.position_tied = true;
    ins->has_clone = false;
}

SELDOM void drvekf_ins_step_height(drvekf_ins_t *ins, real_t step_z, real_t variance)
{
    ins->anchor.offset_world.z += step_z;
    drvekf_ins_reset_slots(ins, SLOT_HEIGHT, 1, variance);
    ins->has_clone = false;
    ins->frame.height_steps++;
    if (step_z != 0) {
        drvekf_ins_report_height_step(ins, step_z);
    }
}

SELDOM void drvekf_ins_tie_height(drvekf_ins_t *ins, real_t step_z, real_t variance)
{
    drvekf_ins_step_height(ins, step_z, variance);
    ins->frame.height_tied = true;
}

void drvekf_ins_trim_height(drvekf_ins_t *ins, real_t step_z)
{
    ins->anchor.offset_world.z += step_z;
    ins->anchor.position_world.z += step_z;
    drvekf_ins_reset_slots(ins, SLOT_HEIGHT, 1, drvekf_ins_variance(ins, SLOT_HEIGHT));
}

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

void drvekf_ins_redescribe(drvekf_ins_t *ins)
{
    drvekf_ins_describe(ins, &ins->history[ins->history_newest].mean, &ins->anchor);
}

/* The tilt was off by as much as the acceleration shows, and may be again. */
SELDOM void drvekf_ins_stop_and_level(drvekf_ins_t *ins)
{
    drvekf_state_t *anchor = &ins->anchor;
    const real_t speed_m_s = drvekf_vec3_norm(anchor->velocity_world);
    const real_t tilt_rad = drvekf_vec3_norm(anchor->acceleration_world) / ins->frame.gravity_m_s2;
    const vec3_t force_world =
        drvekf_vec3_sub(anchor->acceleration_world, ins->frame.gravity_world);
    const quat_t tilt = drvekf_quat_between(force_world, drvekf_vec3(0, 0, ins->frame.up));
    anchor->q_world_from_body = drvekf_quat_multiply(tilt, anchor->q_world_from_body);
    drvekf_ins_reset_slots(ins, SLOT_ATTITUDE, 2, real_square(tilt_rad + STOPPED_TILT_RAD));
    drvekf_ins_step_velocity(ins, drvekf_vec3_scale(anchor->velocity_world, -1), 3,
                             real_square(STOPPED_SPEED_M_S));
    drvekf_ins_add_variance(ins, SLOT_POSITION, 3, real_square(speed_m_s * WRONG_FOR_S));
    drvekf_ins_redescribe(ins);
}
