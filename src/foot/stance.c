/* A sensor on a shoe: each stance shows the velocity, and most floors are level. */
#include "foot.h"

/* The sampling misses part of a heel strike, in proportion to how sharply the readings bend. It is
 * 1/12 for a smooth curve and 0.4 for one that is pure aliasing. */
#define MISSED_SHARE REAL(0.2)

/* A planted foot still rolls, about a point of the sole that is below the sensor and anywhere
 * between heel and toe. */
#define SENSOR_HEIGHT_M REAL(0.05)
#define PIVOT_SIGMA_M REAL(0.1)
/* A foot that accelerates is about this far from having landed, or from leaving. */
#define SETTLING_S REAL(0.08)
/* The sigmas hold for a step of this length; shorter steps share their errors. */
#define REFERENCE_STEP_S REAL(0.01)

/* On stairs or in a short step a foot swings with hardly a turn, and only its speed shows it. */
#define ROLLING_M_S REAL(0.2)
#define SPEED_SIGMAS REAL(4)
/* A speed with a larger sigma excuses nothing, as it would let the middle of a swing pass. */
#define LOST_M_S REAL(1.5)
/* What 12° of tilt looks like. An update would take part of more for a bias. */
#define LINEAR_TILT_M_S2 REAL(2)
/* After longer than any swing, it is the speed that is wrong, and probably the tilt. */
#define LONGEST_SWING_S REAL(1.5)
/* Four steps, less what rounding may take off their sum. */
#define OVERRULED_AFTER_S REAL(0.03999)
/* The stances of a sprint are shorter than that, and must add up. */
#define TROUBLE_LASTS_S REAL(1)

/* By now a walking foot is flat and its height corrected. A running one has left. */
#define FLAT_AFTER_S REAL(0.15)
#define SHORTEST_STRIDE_M REAL(0.25)
#define LONGEST_STRIDE_M REAL(5)
/* Errors of scale and of timing change a stride's length, but leave no velocity to show for it. */
#define UNSEEN_STRIDE_ERROR REAL(0.03)

static vec3_t bend(vec3_t first, vec3_t middle, vec3_t last)
{
    return drvekf_vec3_add_scaled(drvekf_vec3_add(first, last), middle, -2);
}

/* Noise that is added when the shock comes, and not all through the swing, keeps the next stance
 * from blaming the whole stride for an error made at its end. */
static void allow_for_shock(drvekf_ins_t *ins)
{
    if (ins_steps_kept(ins) < 3) {
        return;
    }
    const step_t *last = ins_step_before(ins, 0);
    const reading_t *middle = &ins_step_before(ins, 1)->mean;
    const reading_t *first = &ins_step_before(ins, 2)->mean;
    const vec3_t force = bend(first->force, middle->force, last->mean.force);
    const vec3_t rate = bend(first->rate, middle->rate, last->mean.rate);
    const real_t weight = real_square(MISSED_SHARE * last->dt_s);
    drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3, weight * drvekf_vec3_dot(force, force));
    drvekf_ins_add_variance(ins, SLOT_ATTITUDE, 3, weight * drvekf_vec3_dot(rate, rate));
}

static bool is_overdue(const drvekf_ins_t *ins)
{
    return ins_idle_s(ins, DRVEKF_SOURCE_ZERO_VELOCITY) > LONGEST_SWING_S;
}

static bool is_slow_enough(const drvekf_ins_t *ins)
{
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 3);
    const real_t speed_m_s = drvekf_vec3_norm(ins_anchor(ins)->velocity_world);
    if (is_overdue(ins) && variance > real_square(LOST_M_S)) {
        return speed_m_s < ROLLING_M_S &&
               drvekf_vec3_norm(ins_anchor(ins)->acceleration_world) < LINEAR_TILT_M_S2;
    }
    return speed_m_s < ROLLING_M_S + SPEED_SIGMAS * real_sqrt(variance);
}

static bool is_planted(drvekf_ins_t *ins, const step_t *step, bool looks_planted)
{
    foot_memory_t *foot = foot_of(ins);
    if (!looks_planted) {
        patience_fade(&foot->patience, TROUBLE_LASTS_S, step->dt_s);
        return false;
    }
    if (!is_slow_enough(ins)) {
        if (is_overdue(ins)) {
            patience_note(&foot->patience, true, step->dt_s);
        }
        if (!patience_is_spent(&foot->patience, OVERRULED_AFTER_S)) {
            return false;
        }
        drvekf_ins_stop_and_level(ins);
    }
    patience_renew(&foot->patience);
    return true;
}

/* The noise follows the foot's own motion, so the quietest moment of a stance counts most at any
 * pace, and the detector's limits can be wide enough for running. */
static bool hold_rolling(drvekf_ins_t *ins, real_t dt_s)
{
    const drvekf_state_t *state = ins_anchor(ins);
    const vec3_t slip = drvekf_vec3_scale(state->acceleration_world, SETTLING_S);
    const vec3_t pivot = drvekf_vec3_scale(state->rate_body, PIVOT_SIGMA_M);
    const real_t variance = real_square(ins_config(ins)->motion.rest_sigma_m_s) +
                            drvekf_vec3_dot(slip, slip) + drvekf_vec3_dot(pivot, pivot);
    const real_t each = variance * REFERENCE_STEP_S / dt_s;
    drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_body_velocity_model,
        .variance = {each, each, each},
        .gate_sigmas = DRVEKF_NO_GATE,
        .source = DRVEKF_SOURCE_ZERO_VELOCITY,
        .rows = 3,
    };
    const vec3_t sensor_body = drvekf_quat_rotate_inverse(
        state->q_world_from_body, drvekf_vec3(0, 0, ins_frame(ins)->up * SENSOR_HEIGHT_M));
    vec3_store(measurement.value, drvekf_vec3_cross(state->rate_body, sensor_body));
    return drvekf_ins_fuse(ins, &measurement) == DRVEKF_OK;
}

/* One stride's slope is noisy, so the last few decide, unless this one is plainly steep. */
static bool is_level(foot_memory_t *foot, real_t slope, real_t level_slope)
{
    foot->slope = (foot->slope + real_clamp(slope, -3 * level_slope, 3 * level_slope)) / 2;
    return real_abs(foot->slope) < level_slope && real_abs(slope) < 2 * level_slope;
}

/* A level stride takes over the last footprint's height. As a measurement it would shrink the
 * height's sigma and teach the biases a falsehood on every slope too gentle to see. */
static void end_stride(drvekf_ins_t *ins)
{
    foot_memory_t *foot = foot_of(ins);
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t stride = drvekf_vec3_sub(anchor->position_world, foot->footprint_world);
    const real_t run_m = real_sqrt(horizontal_squared(stride));
    if (foot->height_resets == ins_resets(ins)->height_count && run_m < LONGEST_STRIDE_M) {
        if (run_m < SHORTEST_STRIDE_M) {
            return;
        }
        drvekf_ins_add_variance(ins, SLOT_POSITION, 2, real_square(UNSEEN_STRIDE_ERROR * run_m));
        if (is_level(foot, stride.z / run_m, ins_config(ins)->motion.level_slope) &&
            !any_alive(ins, DRVEKF_PRIVATE_SHOWS_HEIGHT)) {
            drvekf_ins_trim_height(ins, -stride.z);
        }
    }
    foot->footprint_world = anchor->position_world;
    foot->height_resets = ins_resets(ins)->height_count;
}

static void follow_stance(drvekf_ins_t *ins, real_t dt_s)
{
    foot_memory_t *foot = foot_of(ins);
    const bool landing = foot->stance_s > 0 && foot->stance_s < FLAT_AFTER_S;
    foot->stance_s = ins_is_still(ins) ? foot->stance_s + dt_s : 0;
    if (landing && (!ins_is_still(ins) || foot->stance_s >= FLAT_AFTER_S)) {
        end_stride(ins);
    }
}

bool drvekf_foot_follow(drvekf_ins_t *ins, bool looks_planted)
{
    const step_t *step = ins_step_before(ins, 0);
    allow_for_shock(ins);
    const bool planted = is_planted(ins, step, looks_planted);
    drvekf_standing_learn_bias(ins, step, planted);
    ins_set_still(ins, planted && hold_rolling(ins, step->dt_s));
    follow_stance(ins, step->dt_s);
    return !ins_is_still(ins);
}
