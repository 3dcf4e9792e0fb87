/* How the filter gets its first state: by levelling, or from the caller. */
#include "postponed.h"

/* Whatever the motion, the mean specific force is rarely outside this; a wrong unit always is. */
#define LEAST_GRAVITY_M_S2 REAL(3)
#define MOST_GRAVITY_M_S2 REAL(30)

/* The newest step has no length, but holds what is known of the readings so far. */
static void restart_history(drvekf_ins_t *ins, reading_t recent)
{
    ins->levelled = true;
    ins->has_clone = false;
    ins->history_count = 0;
    ins->history[ins->history_newest] = (step_t){0, recent};
    drvekf_ins_open_step(ins);
    drvekf_ins_refresh_flags(ins);
}

SELDOM void drvekf_ins_level(drvekf_ins_t *ins)
{
    const increment_t *open = &ins->open;
    const vec3_t force_body = drvekf_quat_rotate_inverse(open->turn, open->velocity);
    const real_t gravity_m_s2 = drvekf_vec3_norm(force_body) / open->dt_s;
    if (gravity_m_s2 < LEAST_GRAVITY_M_S2 || gravity_m_s2 > MOST_GRAVITY_M_S2) {
        drvekf_ins_age(ins, open->dt_s);
        drvekf_ins_warn(ins, DRVEKF_WARN_ACCEL_UNITS);
        drvekf_ins_open_step(ins);
        return;
    }
    /* The least turn that levels the body keeps a heading that was restored. */
    quat_t *attitude = &ins->anchor.q_world_from_body;
    const quat_t tilt = drvekf_quat_between(drvekf_quat_rotate(*attitude, force_body),
                                            drvekf_vec3(0, 0, ins->frame.up));
    *attitude = drvekf_quat_normalize(drvekf_quat_multiply(tilt, *attitude));

    const drvekf_motion_config_t *motion = &ins->config.motion;
    const real_t unknown_m_s2 = motion->accel_m_s2 + ins->config.imu.accel_bias_sigma_m_s2 +
                                real_abs(gravity_m_s2 - ins->frame.gravity_m_s2);
    drvekf_ins_reset_slots(ins, SLOT_ATTITUDE, 2,
                           real_square(unknown_m_s2 / ins->frame.gravity_m_s2));
    if (!ins->still) {
        drvekf_ins_reset_slots(ins, SLOT_VELOCITY, 3, real_square(motion->speed_m_s));
    }
    restart_history(ins, drvekf_ins_open_as_step(ins).mean);
}

SELDOM void drvekf_ins_start_frame(drvekf_ins_t *ins, heading_t heading)
{
    drvekf_ins_close_search(ins);
    drvekf_ins_end_coast(ins);
    ins_set_heading(ins, heading);
    ins->frame.starts++;
    ins_drop_postponed(ins);
}

SELDOM void drvekf_ins_lose_track(drvekf_ins_t *ins, real_t gap_s)
{
    drvekf_ins_start_frame(ins, HEADING_FREE);
    if (ins->levelled) {
        drvekf_ins_advance(ins, &ins->anchor);
        drvekf_ins_open_step(ins);
        const vec3_t stop = drvekf_vec3_scale(ins->anchor.velocity_world, -1);
        const real_t speed_m_s = ins->config.motion.speed_m_s + drvekf_vec3_norm(stop);
        drvekf_ins_step_velocity(ins, stop, 3, 0);
        drvekf_ins_add_variance(ins, SLOT_POSITION, 3, real_square(speed_m_s * gap_s));
        drvekf_ins_reset_slots(ins, SLOT_YAW, 1, 0);
        drvekf_ins_age(ins, gap_s);
    }
    ins->levelled = false;
    ins->still = false;
    drvekf_ins_refresh_flags(ins);
}

static drvekf_status_t check_initial(const drvekf_initial_state_t *initial)
{
    const quat_t attitude = quat_or_identity(initial->q_world_from_body);
    drvekf_status_t status = drvekf_check_rotation(&attitude);
    status = first_failure(status, drvekf_check_vector(&initial->position_world, LIMIT_POSITION_M));
    status = first_failure(status, drvekf_check_vector(&initial->velocity_world, LIMIT_SPEED_M_S));
    status = first_failure(status, drvekf_check_vector(&initial->gyro_bias_body, 10));
    status = first_failure(status, drvekf_check_vector(&initial->accel_bias_body, 100));
    status = first_failure(status, drvekf_check_sigma(initial->position_sigma_m, LIMIT_POSITION_M));
    status =
        first_failure(status, drvekf_check_sigma(initial->velocity_sigma_m_s, LIMIT_SPEED_M_S));
    status = first_failure(status, drvekf_check_sigma(initial->tilt_sigma_rad, DRVEKF_PI));
    status = first_failure(status, drvekf_check_sigma(initial->heading_sigma_rad, DRVEKF_PI));
    status = first_failure(status, drvekf_check_sigma(initial->gyro_bias_sigma_rad_s, 10));
    return first_failure(status, drvekf_check_sigma(initial->accel_bias_sigma_m_s2, 100));
}

static void set_initial_covariance(drvekf_ins_t *ins, const drvekf_initial_state_t *initial)
{
    const drvekf_imu_config_t *imu = &ins->config.imu;
    const real_t gyro = real_or(initial->gyro_bias_sigma_rad_s, imu->gyro_bias_sigma_rad_s);
    const real_t accel = real_or(initial->accel_bias_sigma_m_s2, imu->accel_bias_sigma_m_s2);
    drvekf_ins_reset_slots(ins, SLOT_POSITION, 3, real_square(initial->position_sigma_m));
    drvekf_ins_reset_slots(ins, SLOT_VELOCITY, 3, real_square(initial->velocity_sigma_m_s));
    drvekf_ins_reset_slots(ins, SLOT_ATTITUDE, 2, real_square(initial->tilt_sigma_rad));
    drvekf_ins_reset_slots(ins, SLOT_YAW, 1, real_square(initial->heading_sigma_rad));
    drvekf_ins_reset_slots(ins, SLOT_GYRO_BIAS, 3, real_square(gyro));
    drvekf_ins_reset_slots(ins, SLOT_ACCEL_BIAS, 3, real_square(accel));
}

drvekf_status_t drvekf_ins_set_state(drvekf_ins_t *ins, const drvekf_initial_state_t *initial)
{
    if (ins == NULL || initial == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status = check_initial(initial);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_start_frame(ins, HEADING_TRUE);
    drvekf_state_t *anchor = &ins->anchor;
    anchor->offset_world = drvekf_ins_offset_of(ins, initial->position_world);
    drvekf_ins_follow_vehicle(ins);
    anchor->velocity_world = initial->velocity_world;
    anchor->q_world_from_body = drvekf_quat_normalize(initial->q_world_from_body);
    anchor->gyro_bias_body = initial->gyro_bias_body;
    anchor->accel_bias_body = initial->accel_bias_body;
    set_initial_covariance(ins, initial);
    ins->frame.position_tied = true;
    ins->frame.height_tied = true;
    ins->frame.height_steps++;
    ins->imu.bias_guessed = true;
    restart_history(ins, ins->imu.last);
    return DRVEKF_OK;
}
