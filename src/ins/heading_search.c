/* Finds north from absolute velocities, with no assumption about the motion.
 *
 * The filter keeps running in its own frame, which is turned from the world's by an unknown angle.
 * The angle's cosine and sine are two more states. A world velocity, turned by them, must equal the
 * filter's, and that is linear however large the angle is. So tilt and biases are learned
 * meanwhile, and any acceleration brings the two states out to the unit circle. */
#include "filter.h"

/* The variance of the cosine of an angle that could be anything. */
#define UNKNOWN_VARIANCE REAL(0.5)
/* An error of this many radians is small enough for the ordinary linear model. */
#define FOUND_SIGMA_RAD REAL(0.17)
/* After this long in motion twice that will do, as dead reckoning has waited long enough. */
#define PATIENCE_S REAL(30)
/* Noise in the velocities pulls both states to zero, with growing confidence. Their mean square
 * length is 1 in truth, and is not allowed under this. */
#define LEAST_MEAN_SQUARE REAL(0.6)
#define RADIUS_SIGMA REAL(0.02)
/* Chi-square for two rows: 95% to take a guess, and 99.99% to take a velocity. */
#define GUESS_GATE REAL(6)
#define VELOCITY_GATE REAL(18)
/* Several manoeuvres; and a bias that leaves the model near enough linear. */
#define FADE_S REAL(20)
#define SMALL_BIAS_RAD_S REAL(0.02)
#define MISSES_TO_RESTART 3
/* The last velocity says nothing about where the vehicle went after this. */
#define LONGEST_TRACKING_S REAL(30)

SELDOM void drvekf_ins_begin_search(drvekf_ins_t *ins, bool replaces_local)
{
    /* No horizontal position is fused meanwhile, so the fixes' error lends its two states. */
    int index = drvekf_ins_index(ins, SLOT_GNSS_ERROR);
    if (index < 0) {
        index = ins->cov.n;
        ins->cov.n += 2;
    }
    ins->slot_of[index] = SLOT_SEARCH;
    ins->slot_of[index + 1] = SLOT_SEARCH + 1;
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, UNKNOWN_VARIANCE);
    ins->search = (search_t){
        .offset_world = ins->anchor.offset_world,
        .velocity_variance = real_square(ins->config.motion.speed_m_s),
        .replaces_local = replaces_local,
    };
    ins->heading = HEADING_SEARCHING;
    ins->heading_confirmed = false;
    ins->sources.vehicle.cruise_s = 0;
}

vec3_t drvekf_ins_tracked_offset(const drvekf_ins_t *ins)
{
    const real_t age_s = real_min(ins->search.age_s + ins->open.dt_s, LONGEST_TRACKING_S);
    return drvekf_vec3_add_scaled(ins->search.offset_world, ins->search.velocity_world, age_s);
}

SELDOM void drvekf_ins_end_search(drvekf_ins_t *ins)
{
    if (ins->heading != HEADING_SEARCHING) {
        return;
    }
    drvekf_state_t now = ins->anchor;
    drvekf_ins_advance(ins, &now);
    const vec3_t step = drvekf_vec3_sub(drvekf_ins_tracked_offset(ins), now.offset_world);
    if (ins->position_tied) {
        if (!ins->search.replaces_local) {
            drvekf_ins_report_position_step(ins, step);
        }
        ins->search.replaces_local = true;
        drvekf_ins_step_position(ins, step, drvekf_ins_output_variance(ins, SLOT_POSITION));
    }
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, 0);
    drvekf_ins_lay_out(ins);
    ins->sources.fixes.position_is_rough = true;
    ins->heading = HEADING_FREE;
    ins->drift = (drift_t){{0, 0}, 0};
}

/* Adds to the filter's velocity error what an error in the turn makes of this world velocity. */
static void couple(drvekf_ins_t *ins, int index, vec3_t velocity_world, real_t sign)
{
    drvekf_cov_shear(ins->cov, SLOT_VELOCITY, index, sign * velocity_world.x);
    drvekf_cov_shear(ins->cov, SLOT_VELOCITY, index + 1, -sign * velocity_world.y);
    drvekf_cov_shear(ins->cov, SLOT_VELOCITY + 1, index, sign * velocity_world.y);
    drvekf_cov_shear(ins->cov, SLOT_VELOCITY + 1, index + 1, sign * velocity_world.x);
}

/* Makes the turn less certain, while it still agrees with this velocity. */
static void loosen(drvekf_ins_t *ins, int index, vec3_t velocity_world, real_t spread)
{
    couple(ins, index, velocity_world, -1);
    drvekf_ins_add_variance(ins, SLOT_SEARCH, 2, spread / 2);
    couple(ins, index, velocity_world, 1);
}

static void start(drvekf_ins_t *ins, vec3_t velocity_world)
{
    search_t *search = &ins->search;
    search->turn[0] = 0;
    search->turn[1] = 0;
    search->misses = 0;
    search->started = true;
    drvekf_ins_reset_slots(ins, SLOT_SEARCH, 2, UNKNOWN_VARIANCE);
    if (search->replaces_local) {
        ins->anchor.velocity_world.x = 0;
        ins->anchor.velocity_world.y = 0;
        drvekf_ins_reset_slots(ins, SLOT_VELOCITY, 2, 4 * horizontal_squared(velocity_world) + 1);
    }
}

static void add_row(const drvekf_ins_t *ins, drvekf_kalman_update_t *update, real_t innovation,
                    real_t variance)
{
    (void)drvekf_kalman_add_row(ins->cov, update, ins->workspace, innovation, variance, NULL);
}

static bool apply(drvekf_ins_t *ins, const drvekf_kalman_update_t *update, real_t gate)
{
    const bool fits = update->rows == 2 && update->nis <= gate;
    if (fits) {
        drvekf_ins_commit(ins, update);
    }
    return fits;
}

/* Sets up: the filter's velocity, less the world's turned, is zero. */
SELDOM static bool compare_velocities(const drvekf_ins_t *ins, real_t age_s, vec3_t world,
                                      real_t variance, drvekf_kalman_update_t *update)
{
    drvekf_state_t state;
    if (drvekf_ins_state_before(ins, age_s, &state) != DRVEKF_OK) {
        return false;
    }
    span_t span;
    drvekf_ins_span(ins, &state, ins->open.dt_s - age_s, &span);
    const int index = drvekf_ins_index(ins, SLOT_SEARCH);
    const real_t *turn = ins->search.turn;
    const real_t mistimed = drvekf_ins_variance(ins, SLOT_VELOCITY_DELAY) *
                            horizontal_squared(state.acceleration_world);
    real_t *row = ins->workspace;
    ins_begin_update(ins, update);
    for (int r = 0; r < 2; r++) {
        const drvekf_prediction_t along = {.d_velocity_world = vec3_axis(r),
                                           .d_parameters.gnss_velocity_delay_s =
                                               -nth_real_value(&ins->smooth_acceleration_world, r)};
        drvekf_ins_jacobian_row(ins, &span, &state, &along, row);
        row[index] = r == 0 ? -world.x : -world.y;
        row[index + 1] = r == 0 ? world.y : -world.x;
        const real_t miss = nth_real_value(&state.velocity_world, r) + row[index] * turn[0] +
                            row[index + 1] * turn[1];
        add_row(ins, update, -miss, variance + mistimed);
    }
    return true;
}

/* Puts the turn on the unit circle near `turn`, then makes the filter's frame the world's. */
SELDOM bool drvekf_ins_try_turn(drvekf_ins_t *ins, vec3_t turn, real_t variance)
{
    const int index = drvekf_ins_index(ins, SLOT_SEARCH);
    const real_t *found = ins->search.turn;
    real_t *row = ins->workspace;
    drvekf_kalman_update_t update;
    ins_begin_update(ins, &update);
    for (int k = 0; k < ins->cov.n; k++) {
        row[k] = 0;
    }
    row[index] = turn.x;
    row[index + 1] = turn.y;
    add_row(ins, &update, 1 - (found[0] * turn.x + found[1] * turn.y), real_square(RADIUS_SIGMA));
    row[index] = -turn.y;
    row[index + 1] = turn.x;
    add_row(ins, &update, found[0] * turn.y - found[1] * turn.x, variance);
    if (!apply(ins, &update, GUESS_GATE)) {
        return false;
    }
    const vec3_t unit = drvekf_vec3_normalize(drvekf_vec3(found[0], found[1], 0));
    drvekf_cov_rotate(ins->cov, index, unit.x, -unit.y); /* Now the second state is the angle. */
    drvekf_ins_turn_frame(ins, -real_atan2(unit.y, unit.x));
    drvekf_ins_couple_yaw(ins, index + 1, -1);
    drvekf_cov_shear(ins->cov, SLOT_YAW, index + 1, -1);
    drvekf_ins_end_search(ins);
    ins->heading = HEADING_TRUE;
    return true;
}

/* The variance of the angle between the world and the body, where the turn points along `unit`. */
static real_t angle_variance(const drvekf_ins_t *ins, int index, vec3_t unit)
{
    const drvekf_cov_t cov = ins->cov;
    const real_t turn = unit.y * unit.y * *cov_variance(cov, index) +
                        unit.x * unit.x * *cov_variance(cov, index + 1) -
                        2 * unit.x * unit.y * *cov_at(cov, index + 1, index);
    const real_t shared =
        unit.x * *cov_at(cov, index + 1, SLOT_YAW) - unit.y * *cov_at(cov, index, SLOT_YAW);
    return turn - 2 * shared + *cov_variance(cov, SLOT_YAW);
}

static void judge(drvekf_ins_t *ins, vec3_t velocity_world)
{
    const int index = drvekf_ins_index(ins, SLOT_SEARCH);
    const vec3_t turn = {ins->search.turn[0], ins->search.turn[1], 0};
    const vec3_t unit = drvekf_vec3_normalize(turn);
    const real_t spread = *cov_variance(ins->cov, index) + *cov_variance(ins->cov, index + 1);
    const real_t mean_square = horizontal_squared(turn) + spread;
    const real_t lax = 1 + real_min(ins->search.moving_s / PATIENCE_S, 1);
    const bool sharp = spread < lax * horizontal_squared(turn) / 4 &&
                       angle_variance(ins, index, unit) < real_square(lax * FOUND_SIGMA_RAD);
    if (mean_square < LEAST_MEAN_SQUARE) {
        loosen(ins, index, velocity_world, LEAST_MEAN_SQUARE - mean_square);
    } else if (sharp && !drvekf_ins_try_turn(ins, unit, 1)) {
        loosen(ins, index, velocity_world, spread); /* It is sure of a length that cannot be. */
    }
}

/* While the gyro's bias is large the model is far from linear, and the filter grows sure of wrong
 * values. So what motion has taught of the bias fades, until rest or the end of the search. */
static void fade_gyro_bias(drvekf_ins_t *ins, real_t interval_s)
{
    const real_t most = real_square(ins->config.imu.gyro_bias_sigma_rad_s);
    for (int i = SLOT_GYRO_BIAS; i < SLOT_GYRO_BIAS + 3; i++) {
        real_t *variance = cov_variance(ins->cov, i);
        if (*variance > real_square(SMALL_BIAS_RAD_S) && *variance < most) {
            *variance *= 1 + real_min(interval_s, 1) / FADE_S;
        }
    }
}

SELDOM void drvekf_ins_search(drvekf_ins_t *ins, real_t age_s, real_t interval_s,
                              vec3_t velocity_world, real_t variance)
{
    search_t *search = &ins->search;
    fade_gyro_bias(ins, interval_s);
    search->moving_s += ins->still ? 0 : real_min(interval_s, 1);
    search->velocity_world = drvekf_vec3(velocity_world.x, velocity_world.y, 0);
    search->velocity_variance = variance;
    if (!search->started) {
        start(ins, velocity_world);
    }
    drvekf_kalman_update_t update;
    if (!compare_velocities(ins, age_s, velocity_world, variance, &update)) {
        return;
    }
    if (apply(ins, &update, VELOCITY_GATE)) {
        search->misses = 0;
        judge(ins, velocity_world);
    } else if (++search->misses == MISSES_TO_RESTART) {
        search->started = false;
        drvekf_ins_doubt_imu(ins);
    }
}
