/* A sensor that is moved and put down. Unlike a vehicle it does not cruise, so a reading that stays
 * steady is rest, whatever the filter thinks of its speed. */
#include "rest.h"

/* An uncalibrated accelerometer's scales are a few percent off, so its error changes as it tilts.
 * This is the velocity that a radian of tilting hides. Faster tilting mostly goes to and fro. */
#define VELOCITY_PER_TILT_M_S REAL(0.15)
#define ONE_WAY_RATE_RAD_S REAL(1)
/* No hand keeps an acceleration or a velocity steady for this long, nor a turn for that long. */
#define LONGEST_STEADY_MOVE_S REAL(2)
#define LONGEST_STEADY_TURN_S REAL(10)
/* By now rest has taught what it can about the move before it. */
#define SETTLED_S REAL(3)
/* A slower turn may be the gyro's own drift. */
#define GYRO_DRIFT_RAD_S (REAL(0.05) * DRVEKF_DEGREE)

static real_t steady_s(const drvekf_ins_t *ins)
{
    return rest_of(ins)->detector.private_quiet_s;
}

/* Levelling counts as steady time if the first step agrees with it. Waiting for the detector would
 * let an uncalibrated accelerometer run up centimetres. */
static void count_levelling(drvekf_ins_t *ins)
{
    const int32_t levelling_us = INT32_C(500000);
    (void)drvekf_rest_is_quiet(ins, ins_now_us(ins) - levelling_us, &ins_step_before(ins, 1)->mean);
}

/* Even braking is steady too. An error that looks like it soon turns the velocity round. */
static bool is_braking(const drvekf_ins_t *ins)
{
    const vec3_t acceleration = ins_anchor(ins)->acceleration_world;
    return !ins_is_still(ins) && steady_s(ins) < LONGEST_STEADY_MOVE_S &&
           drvekf_vec3_dot(acceleration, ins_anchor(ins)->velocity_world) < 0 &&
           drvekf_vec3_norm(acceleration) > ins_config(ins)->stillness.force_change_m_s2;
}

/* At rest a tilt cannot be told from a level bias. But corrections and drift turn the body's axes,
 * and with them the doubt about that bias, partly into the vertical. There it would seem to show,
 * and drive the tilt further the same way. So the doubt is turned back, to lie in the world as it
 * did. */
static void keep_bias_doubt_level(drvekf_ins_t *ins, quat_t q_world_from_before)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t mean_rate =
        drvekf_vec3_sub(rest_of(ins)->detector.private_filters[MEAN_RATE], anchor->gyro_bias_body);
    const real_t drifted_s =
        drvekf_vec3_norm(mean_rate) < GYRO_DRIFT_RAD_S ? ins_step_before(ins, 0)->dt_s : 0;
    const vec3_t corrected = drvekf_quat_log(drvekf_quat_multiply(
        drvekf_quat_conjugate(q_world_from_before), anchor->q_world_from_body));
    const vec3_t turn_body = drvekf_vec3_add_scaled(corrected, anchor->rate_body, drifted_s);
    for (int axis = 0; axis < 3; axis++) {
        const int next = SLOT_ACCEL_BIAS + (axis + 1) % 3;
        const int last = SLOT_ACCEL_BIAS + (axis + 2) % 3;
        drvekf_ins_shear(ins, next, last, nth_real_value(&turn_body, axis));
        drvekf_ins_shear(ins, last, next, -nth_real_value(&turn_body, axis));
    }
}

static bool hold_velocity(drvekf_ins_t *ins)
{
    const quat_t before = ins_anchor(ins)->q_world_from_body;
    const drvekf_status_t status = drvekf_rest_hold_velocity(
        ins, ins_now_us(ins), real_square(ins_config(ins)->motion.rest_sigma_m_s),
        DRVEKF_SOURCE_ZERO_VELOCITY);
    keep_bias_doubt_level(ins, before);
    if (status == DRVEKF_GATED && steady_s(ins) > LONGEST_STEADY_MOVE_S) {
        drvekf_ins_stop_and_level(ins);
        /* What levelling leaves is along gravity, and so the accelerometer's. */
        drvekf_ins_add_variance(ins, SLOT_ACCEL_BIAS, 3,
                                real_square(ins_anchor(ins)->acceleration_world.z));
    }
    return status == DRVEKF_OK;
}

static void hold_rotation(drvekf_ins_t *ins)
{
    const drvekf_status_t status = drvekf_rest_read_gyro(ins);
    const real_t refused_s = real_min(steady_s(ins), ins_idle_s(ins, DRVEKF_SOURCE_ZERO_ROTATION));
    if (status == DRVEKF_GATED && refused_s > LONGEST_STEADY_TURN_S) {
        const vec3_t rate = ins_anchor(ins)->rate_body;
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
        drvekf_quat_rotate(ins_anchor(ins)->q_world_from_body, ins_anchor(ins)->rate_body);
    const real_t rate_rad_s =
        real_min(real_sqrt(horizontal_squared(rate_world)), ONE_WAY_RATE_RAD_S);
    drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3,
                            real_square(VELOCITY_PER_TILT_M_S) * rate_rad_s * dt_s);
}

SELDOM bool drvekf_rest_find_put_down(drvekf_ins_t *ins)
{
    if (!ins_imu(ins)->bias_guessed) {
        (void)drvekf_rest_find_stop(ins, 0); /* Its first call makes that guess. */
        count_levelling(ins);
    }
    const step_t *step = ins_step_before(ins, 0);
    const bool unsettled = steady_s(ins) < SETTLED_S;
    /* With its bias left in, the rate does not jump when that is learned. */
    ins_set_still(ins, drvekf_rest_is_quiet(ins, ins_now_us(ins), &step->mean) &&
                           !is_braking(ins) && hold_velocity(ins));
    if (!ins_is_still(ins)) {
        allow_for_tilting(ins, step->dt_s);
        return true;
    }
    hold_rotation(ins);
    if (unsettled && steady_s(ins) >= SETTLED_S) {
        settle_position(ins);
    }
    return false;
}
