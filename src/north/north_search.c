/* Finds north from absolute velocities, with no assumption about the motion.
 *
 * The filter keeps running in its own frame, which is turned from the world's by an unknown angle.
 * The angle's cosine and sine are two more states. A world velocity, turned by them, must equal the
 * filter's, and that is linear however large the angle is. So tilt and biases are learned
 * meanwhile, and any acceleration brings the two states out to the unit circle. */
#include "north_search.h"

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
/* At this doubt in the tilt, the bias about the vertical fades twice as fast; at most, four times.
 */
#define WOBBLING_RAD REAL(0.1)
#define MOST_WOBBLE REAL(3)
#define MISSES_TO_RESTART 3

/* Adds to the filter's velocity error what an error in the turn makes of this world velocity. */
static void couple(drvekf_ins_t *ins, vec3_t velocity_world, real_t sign)
{
    drvekf_ins_shear(ins, SLOT_VELOCITY, SLOT_SEARCH, sign * velocity_world.x);
    drvekf_ins_shear(ins, SLOT_VELOCITY, SLOT_SEARCH + 1, -sign * velocity_world.y);
    drvekf_ins_shear(ins, SLOT_VELOCITY + 1, SLOT_SEARCH, sign * velocity_world.y);
    drvekf_ins_shear(ins, SLOT_VELOCITY + 1, SLOT_SEARCH + 1, sign * velocity_world.x);
}

/* Makes the turn less certain, while it still agrees with this velocity. */
SELDOM static void loosen(drvekf_ins_t *ins, vec3_t velocity_world, real_t spread)
{
    couple(ins, velocity_world, -1);
    drvekf_ins_add_variance(ins, SLOT_SEARCH, 2, spread / 2);
    couple(ins, velocity_world, 1);
}

static void derive_velocity(const drvekf_ins_t *ins, int row, drvekf_prediction_t *out)
{
    out->d_velocity_world = vec3_axis(row);
    out->d_parameters.gnss_velocity_delay_s =
        -nth_real_value(&ins_imu(ins)->smooth_acceleration_world, row);
}

/* Says that the filter's velocity, less the world's turned, is zero. */
SELDOM static drvekf_status_t compare_velocities(drvekf_ins_t *ins, real_t age_s, vec3_t world,
                                                 real_t variance)
{
    earlier_t earlier;
    const drvekf_status_t status = drvekf_ins_look_back(ins, age_s, &earlier);
    if (status != DRVEKF_OK) {
        return status;
    }
    const vec3_t turn = ins_turn(ins);
    const real_t mistimed = drvekf_ins_variance(ins, SLOT_VELOCITY_DELAY) *
                            horizontal_squared(earlier.acceleration_world);
    turn_row_t rows[2];
    for (int r = 0; r < 2; r++) {
        real_t *by_turn = rows[r].by_turn;
        by_turn[0] = r == 0 ? -world.x : -world.y;
        by_turn[1] = r == 0 ? world.y : -world.x;
        rows[r].innovation = -(nth_real_value(&earlier.velocity_world, r) + by_turn[0] * turn.x +
                               by_turn[1] * turn.y);
        rows[r].variance = variance + mistimed;
    }
    const turn_rest_t rest = {&earlier, derive_velocity};
    return drvekf_ins_fuse_turn(ins, rows, &rest, VELOCITY_GATE) ? DRVEKF_OK : DRVEKF_GATED;
}

/* Puts the turn on the unit circle near the guess. */
SELDOM bool drvekf_search_try(drvekf_ins_t *ins, guess_t guess)
{
    const vec3_t found = ins_turn(ins);
    const vec3_t turn = guess.turn;
    const turn_row_t rows[] = {
        {{turn.x, turn.y}, 1 - (found.x * turn.x + found.y * turn.y), real_square(RADIUS_SIGMA)},
        {{-turn.y, turn.x}, found.x * turn.y - found.y * turn.x, guess.variance},
    };
    const bool fits = drvekf_ins_fuse_turn(ins, rows, NULL, GUESS_GATE);
    if (fits) {
        drvekf_ins_adopt_turn(ins);
    }
    return fits;
}

/* The variance of the angle between the world and the body, where the turn points along `unit`. */
static real_t angle_variance(const drvekf_ins_t *ins, vec3_t unit)
{
    const real_t turn =
        unit.y * unit.y * drvekf_ins_variance(ins, SLOT_SEARCH) +
        unit.x * unit.x * drvekf_ins_variance(ins, SLOT_SEARCH + 1) -
        2 * unit.x * unit.y * drvekf_ins_covariance(ins, SLOT_SEARCH + 1, SLOT_SEARCH);
    const real_t shared = unit.x * drvekf_ins_covariance(ins, SLOT_SEARCH + 1, SLOT_YAW) -
                          unit.y * drvekf_ins_covariance(ins, SLOT_SEARCH, SLOT_YAW);
    return turn - 2 * shared + drvekf_ins_variance(ins, SLOT_YAW);
}

static bool judge(drvekf_ins_t *ins, const search_t *search, vec3_t velocity_world)
{
    const vec3_t turn = ins_turn(ins);
    const vec3_t unit = drvekf_vec3_normalize(turn);
    const real_t spread = drvekf_ins_summed_variance(ins, SLOT_SEARCH, 2);
    const real_t mean_square = horizontal_squared(turn) + spread;
    const real_t lax = 1 + real_min(search->moving_s / PATIENCE_S, 1);
    const bool sharp = spread < lax * horizontal_squared(turn) / 4 &&
                       angle_variance(ins, unit) < real_square(lax * FOUND_SIGMA_RAD);
    if (mean_square < LEAST_MEAN_SQUARE) {
        loosen(ins, velocity_world, LEAST_MEAN_SQUARE - mean_square);
    } else if (sharp) {
        if (drvekf_search_try(ins, (guess_t){unit, 1})) {
            return true;
        }
        loosen(ins, velocity_world, spread); /* It is sure of a length that cannot be. */
    }
    return false;
}

/* While the gyro's bias is large the model is far from linear, and the filter grows sure of wrong
 * values. So what motion has taught of the bias fades, until rest or the end of the search. The
 * prior must not fade with it, or the bias would wander off without bound. It counts four
 * times over, as the variance is too small by about that much. */
static void fade_gyro_bias(drvekf_ins_t *ins, const search_t *search, real_t interval_s)
{
    const real_t most = real_square(ins_config(ins)->imu.gyro_bias_sigma_rad_s);
    const vec3_t z_body =
        drvekf_quat_rotate_inverse(ins_anchor(ins)->q_world_from_body, vec3_axis(2));
    /* An estimated tilt that wobbles seems to show the bias about the vertical. Early in a search
     * the tilt is in doubt for the biases themselves, which must be learned first. */
    const real_t wobble =
        real_min(drvekf_ins_summed_variance(ins, SLOT_ATTITUDE, 2) / real_square(WOBBLING_RAD),
                 search->moving_s > PATIENCE_S ? MOST_WOBBLE : 0);
    for (int slot = SLOT_GYRO_BIAS; slot < SLOT_GYRO_BIAS + 3; slot++) {
        const real_t upright = real_square(nth_real_value(&z_body, slot - SLOT_GYRO_BIAS));
        const real_t faded = (1 + wobble * upright) * real_min(interval_s, 1) / FADE_S;
        const real_t variance = drvekf_ins_variance(ins, slot);
        if (variance > real_square(SMALL_BIAS_RAD_S) && variance < most) {
            drvekf_ins_inflate(ins, slot, 1 + faded);
            ins_shrink_gyro_bias(ins, slot - SLOT_GYRO_BIAS,
                                 faded * real_min(4 * variance / most, 1));
        }
    }
}

/* An error in the yaw swings each change of the velocity. Taken from the IMU, its noise would count
 * as change too, and every fix would seem to show the yaw's drift, and with it a bias, to a radian.
 * So the change is that of the world's velocity, as far as the turn is known. */
static void swing_by_change(drvekf_ins_t *ins, vec3_t velocity_world)
{
    const vec3_t change = drvekf_vec3_sub(velocity_world, ins_track(ins)->velocity_world);
    const vec3_t turn = ins_turn(ins);
    drvekf_ins_shear(ins, SLOT_VELOCITY, SLOT_YAW, -turn.y * change.x - turn.x * change.y);
    drvekf_ins_shear(ins, SLOT_VELOCITY + 1, SLOT_YAW, turn.x * change.x - turn.y * change.y);
}

SELDOM bool drvekf_search_take_velocity(drvekf_ins_t *ins, search_t *search, const course_t *course,
                                        real_t variance)
{
    const vec3_t world = course->velocity_world;
    fade_gyro_bias(ins, search, course->interval_s);
    search->moving_s += ins_is_still(ins) ? 0 : real_min(course->interval_s, 1);
    if (search->started && velocity_is_provisional(ins)) {
        swing_by_change(ins, world);
    }
    ins_track_velocity(ins, world, variance);
    if (!search->started) {
        search->misses = 0;
        search->started = true;
        drvekf_ins_forget_turn(ins, 4 * horizontal_squared(world) + 1);
    }
    const drvekf_status_t status =
        compare_velocities(ins, ins_age_s(ins, course->time_us) + course->delay_s, world, variance);
    if (status == DRVEKF_OK) {
        search->misses = 0;
        return judge(ins, search, world);
    }
    if (status == DRVEKF_GATED && ++search->misses == MISSES_TO_RESTART) {
        search->started = false;
        drvekf_ins_doubt_imu(ins);
    }
    return false;
}
