/* The covariance step: moves the anchor and its covariance up to the last IMU sample. */
#include "imu_input.h"

/* No gyro is off by 45 °/s, and no carrier averages 30 times its typical rate. */
#define ABSURD_GYRO_BIAS_RAD_S REAL(0.8)
#define ABSURD_RATE_FACTOR REAL(30)
/* A step turns by half a radian at most, so a leg or a handlebar has swung back within these. */
#define SWING_STEPS 14U
/* Suspension and airframe move faster than this, manoeuvres more slowly. */
#define BUMP_S REAL(0.3)
/* The settings' motion noise covers swings that are this short, and turns that are this slow. */
#define ORDINARY_SWING_S REAL(1)
#define ORDINARY_TURN_RAD_S REAL(0.7)
#define SPIN_MEMORY_S REAL(30)

void drvekf_ins_open_step(drvekf_ins_t *ins)
{
    ins->open = (increment_t){
        .turn = drvekf_quat_identity(),
        .last_force = drvekf_vec3_sub(ins->imu.last.force, ins->anchor.accel_bias_body),
    };
    ins->velocity_shift = drvekf_vec3(0, 0, 0);
    drvekf_ins_prepare_earth(ins);
}

static void remember(drvekf_ins_t *ins, const step_t *step)
{
    const uint16_t length = ins->config.history_steps;
    const uint16_t next = (uint16_t)(ins->history_newest + 1U);
    ins->history_newest = next < length ? next : 0;
    ins->history[ins->history_newest] = *step;
    if (ins->history_count < length) {
        ins->history_count++;
    }
}

/* Jolts and swings go to and fro, while a wrong unit makes a turn that keeps its way. */
SELDOM static bool keeps_turning(const drvekf_ins_t *ins, real_t rate_rad_s)
{
    const unsigned steps =
        ins->config.history_steps < SWING_STEPS ? ins->config.history_steps : SWING_STEPS;
    vec3_t turn = {0, 0, 0};
    real_t span_s = 0;
    for (unsigned back = 0; back < steps && ins->history_count >= steps; back++) {
        const step_t *step = ins_step_before(ins, back);
        turn = drvekf_vec3_add_scaled(turn, step->mean.rate, step->dt_s);
        span_s += step->dt_s;
    }
    return drvekf_vec3_norm(turn) > rate_rad_s * span_s;
}

static void check_gyro_units(drvekf_ins_t *ins, const step_t *step)
{
    const real_t absurd_rad_s =
        ABSURD_RATE_FACTOR * ins->config.motion.rate_rad_s + ABSURD_GYRO_BIAS_RAD_S;
    if ((drvekf_check_vector(&step->mean.rate, absurd_rad_s) != DRVEKF_OK &&
         keeps_turning(ins, absurd_rad_s)) ||
        drvekf_check_vector(&ins->anchor.gyro_bias_body, ABSURD_GYRO_BIAS_RAD_S) != DRVEKF_OK) {
        drvekf_ins_warn(ins, DRVEKF_WARN_GYRO_UNITS);
    }
}

/* Also gives the transition over the step. */
APART static void move_anchor(drvekf_ins_t *ins, const step_t *step, span_t *span)
{
    drvekf_state_t end = ins->anchor;
    drvekf_ins_advance(ins, &end);
    end.q_world_from_body = drvekf_quat_normalize(end.q_world_from_body);
    drvekf_ins_describe(ins, &step->mean, &end);
    drvekf_ins_span(ins, &end, step->dt_s, span);
    ins->anchor = end;
    ins->imu.smooth_acceleration_world = drvekf_vec3_add_scaled(
        ins->imu.smooth_acceleration_world,
        drvekf_vec3_sub(end.acceleration_world, ins->imu.smooth_acceleration_world),
        step->dt_s / (step->dt_s + BUMP_S));
}

/* A scale error that no state learns adds up in a spin, where noise would partly cancel. So the
 * yaw's variance grows with the square of the net turn. */
static void doubt_spin(drvekf_ins_t *ins, real_t dt_s)
{
    imu_input_t *input = imu_input_of(ins);
    const real_t rate = drvekf_quat_rotate(ins->anchor.q_world_from_body, ins->anchor.rate_body).z;
    input->spin_rad_s += (rate - input->spin_rad_s) * dt_s / (ORDINARY_SWING_S + dt_s);
    const real_t ordinary =
        real_clamp(input->spin_rad_s, -ORDINARY_TURN_RAD_S, ORDINARY_TURN_RAD_S);
    const real_t turn_rad = (input->spin_rad_s - ordinary) * dt_s;
    input->spin_rad += turn_rad - input->spin_rad * dt_s / (SPIN_MEMORY_S + dt_s);
    *cov_variance(ins->cov, SLOT_YAW) +=
        2 * real_square(ins->config.imu.gyro_scale_sigma) * real_max(input->spin_rad * turn_rad, 0);
}

static void walk_user_parameters(drvekf_ins_t *ins, real_t dt_s)
{
    for (int k = 0; ins_has(ins, DRVEKF_INS_USER_PARAMETERS) && k < (int)DRVEKF_MAX_USER_PARAMETERS;
         k++) {
        drvekf_ins_add_variance(ins, SLOT_USER + k, 1,
                                real_square(ins->config.user[k].walk) * dt_s);
    }
}

APART static void propagate(drvekf_ins_t *ins, const span_t *span)
{
    real_t scratch[(MOVING_STATES + 1) * (CORE_STATES + 3)];
    const int coupled = span->has_gyro_scale ? CORE_STATES + 3 : CORE_STATES;
    step_noise_t noise;
    drvekf_ins_step_noise(ins, span->dt_s, &noise);
    drvekf_ins_add_half_noise(ins, &noise);
    drvekf_cov_propagate(ins->cov, MOVING_STATES, coupled, drvekf_ins_transition, span, scratch);
    drvekf_ins_add_half_noise(ins, &noise);
    walk_user_parameters(ins, span->dt_s);
    drvekf_ins_condition(ins);
}

SELDOM void drvekf_ins_close_step(drvekf_ins_t *ins)
{
    const step_t step = drvekf_ins_open_as_step(ins);
    span_t span;
    remember(ins, &step);
    move_anchor(ins, &step, &span);
    propagate(ins, &span);
    ins_slide_coast(ins, step.dt_s);
    ins->coast.due = true;
    drvekf_ins_follow_vehicle(ins);
    drvekf_ins_open_step(ins);
    ins->velocity_shift = span.held;
    /* Left without aiding for days, the velocity would overflow. */
    if (drvekf_check_vector(&ins->anchor.velocity_world, 2 * LIMIT_SPEED_M_S) != DRVEKF_OK) {
        drvekf_ins_step_velocity(ins, drvekf_vec3_scale(ins->anchor.velocity_world, -1), 3,
                                 real_square(LIMIT_SPEED_M_S));
    }
    drvekf_ins_age(ins, step.dt_s);
    check_gyro_units(ins, &step);
    if (ins->config.adaptive && !ins_has(ins, DRVEKF_INS_GYRO_SCALE)) {
        doubt_spin(ins, step.dt_s);
    }
    if (bursts_are_usual(&imu_input_of(ins)->bursts)) {
        drvekf_ins_warn(ins, DRVEKF_WARN_IMU_BURSTS);
    }
}
