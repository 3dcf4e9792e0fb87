/* The covariance step: moves the anchor and its covariance up to the last IMU sample. */
#include "filter.h"

/* No gyro is off by 45 °/s, and no carrier averages 30 times its typical rate. */
#define ABSURD_GYRO_BIAS_RAD_S REAL(0.8)
#define ABSURD_RATE_FACTOR REAL(30)
/* Suspension and airframe move faster than this, manoeuvres more slowly. */
#define BUMP_S REAL(0.3)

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

static void check_gyro_units(drvekf_ins_t *ins, const step_t *step)
{
    const real_t absurd_rad_s =
        ABSURD_RATE_FACTOR * ins->config.motion.rate_rad_s + ABSURD_GYRO_BIAS_RAD_S;
    if (drvekf_check_vector(&step->mean.rate, absurd_rad_s) != DRVEKF_OK ||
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

void drvekf_ins_close_step(drvekf_ins_t *ins)
{
    const step_t step = drvekf_ins_open_as_step(ins);
    span_t span;
    remember(ins, &step);
    move_anchor(ins, &step, &span);
    propagate(ins, &span);
    drvekf_ins_follow_vehicle(ins);
    drvekf_ins_open_step(ins);
    /* Left without aiding for days, the velocity would overflow. */
    if (drvekf_check_vector(&ins->anchor.velocity_world, 2 * LIMIT_SPEED_M_S) != DRVEKF_OK) {
        drvekf_ins_step_velocity(ins, drvekf_vec3_scale(ins->anchor.velocity_world, -1), 3,
                                 real_square(LIMIT_SPEED_M_S));
    }
    drvekf_ins_age(ins, step.dt_s);
    check_gyro_units(ins, &step);
}
