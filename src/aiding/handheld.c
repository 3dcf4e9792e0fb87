/* A sensor that is moved and put down. Unlike a vehicle it does not cruise, so a reading that stays
 * steady is rest, whatever the filter thinks of its speed. */
#include "sources.h"

/* An uncalibrated accelerometer's scales are a few percent off, so its error changes as it tilts.
 * This is the velocity that a radian of tilting hides. Faster tilting mostly goes to and fro. */
#define VELOCITY_PER_TILT_M_S REAL(0.15)
#define ONE_WAY_RATE_RAD_S REAL(1)
/* No hand keeps an acceleration or a velocity steady for this long, nor a turn for that long. */
#define LONGEST_STEADY_MOVE_S REAL(2)
#define LONGEST_STEADY_TURN_S REAL(10)
/* By now rest has taught what it can about the move before it. */
#define SETTLED_S REAL(3)

static bool is_steady(drvekf_ins_t *ins, int64_t time_us, const reading_t *reading)
{
    /* With its bias left in, the rate does not jump when that is learned. */
    const drvekf_imu_sample_t sample = {time_us, reading->rate, reading->force, 0};
    return ins->config.motion.rest_sigma_m_s > 0 &&
           drvekf_stillness_add_imu(&ins->sources.rest.detector, &ins->config.stillness, &sample) ==
               DRVEKF_OK;
}

static real_t steady_s(const drvekf_ins_t *ins)
{
    return ins->sources.rest.detector.private_quiet_s;
}

/* Levelling counts as steady time if the first step agrees with it. Waiting for the detector would
 * let an uncalibrated accelerometer run up centimetres. */
static void count_levelling(drvekf_ins_t *ins)
{
    const int32_t levelling_us = INT32_C(500000);
    (void)is_steady(ins, ins->timeline.time_us - levelling_us, &ins_step_before(ins, 1)->mean);
}

/* Even braking is steady too. An error that looks like it soon turns the velocity round. */
static bool is_braking(const drvekf_ins_t *ins)
{
    const vec3_t acceleration = ins->anchor.acceleration_world;
    return !ins->still && steady_s(ins) < LONGEST_STEADY_MOVE_S &&
           drvekf_vec3_dot(acceleration, ins->anchor.velocity_world) < 0 &&
           drvekf_vec3_norm(acceleration) > ins->config.stillness.force_change_m_s2;
}

static bool hold_velocity(drvekf_ins_t *ins)
{
    const drvekf_status_t status = drvekf_rest_hold_velocity(
        ins, ins->timeline.time_us, real_square(ins->config.motion.rest_sigma_m_s),
        DRVEKF_SOURCE_ZERO_VELOCITY);
    if (status == DRVEKF_GATED && steady_s(ins) > LONGEST_STEADY_MOVE_S) {
        drvekf_rest_overrule(ins);
        /* What levelling leaves is along gravity, and so the accelerometer's. */
        drvekf_ins_add_variance(ins, SLOT_ACCEL_BIAS, 3,
                                real_square(ins->anchor.acceleration_world.z));
    }
    return status == DRVEKF_OK;
}

static void hold_rotation(drvekf_ins_t *ins)
{
    const drvekf_status_t status =
        drvekf_rest_hold_rotation(ins, ins->timeline.time_us, 0, resting_turn_rows(ins));
    const real_t refused_s = real_min(steady_s(ins), ins_idle_s(ins, DRVEKF_SOURCE_ZERO_ROTATION));
    if (status == DRVEKF_GATED && refused_s > LONGEST_STEADY_TURN_S) {
        const vec3_t rate = ins->anchor.rate_body;
        drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, drvekf_vec3_dot(rate, rate));
    }
}

/* Through its correlations, every later refinement of the biases would move the position again. */
static void settle_position(drvekf_ins_t *ins)
{
    for (int slot = SLOT_POSITION; slot < SLOT_POSITION + 3; slot++) {
        drvekf_ins_reset_slots(ins, slot, 1, drvekf_ins_variance(ins, slot));
    }
}

static void allow_for_tilting(drvekf_ins_t *ins, real_t dt_s)
{
    const vec3_t rate_world =
        drvekf_quat_rotate(ins->anchor.q_world_from_body, ins->anchor.rate_body);
    const real_t rate_rad_s =
        real_min(real_sqrt(horizontal_squared(rate_world)), ONE_WAY_RATE_RAD_S);
    drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3,
                            real_square(VELOCITY_PER_TILT_M_S) * rate_rad_s * dt_s);
}

void drvekf_ins_constrain_handheld(void *context, drvekf_ins_t *ins)
{
    if (!has_taken_a_step(ins)) {
        return;
    }
    if (drvekf_motion_is_measured(ins)) {
        drvekf_ins_constrain_generic(context, ins);
        return;
    }
    if (!ins->sources.rest.bias_guessed) {
        drvekf_ins_constrain_generic(context, ins); /* Its first call makes that guess. */
        count_levelling(ins);
    }
    const step_t *step = ins_step_before(ins, 0);
    const bool unsettled = steady_s(ins) < SETTLED_S;
    ins->still = is_steady(ins, ins->timeline.time_us, &step->mean) && !is_braking(ins) &&
                 hold_velocity(ins);
    if (!ins->still) {
        allow_for_tilting(ins, step->dt_s);
        drvekf_motion_bound(ins, step->dt_s);
        return;
    }
    hold_rotation(ins);
    if (unsettled && steady_s(ins) >= SETTLED_S) {
        settle_position(ins);
    }
}
