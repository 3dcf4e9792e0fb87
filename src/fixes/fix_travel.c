/* Whether the fixes themselves show motion. Rest holds the estimate's velocity at zero, so the
 * estimate cannot tell a false stop. These sums owe nothing to it. */
#include "fixes.h"

/* Noise alone goes this far once in some hundred windows. */
#define TRAVEL_SIGMAS REAL(3.5)
/* A receiver's slow error would pass for motion over a longer time. */
#define WINDOW_S REAL(3)
/* Motion is taken to last for longer than it took to show, so that a steady creep shows always. */
#define LASTS_FACTOR REAL(1.5)
/* A false stop makes velocities seem noisy, so they count as twice their claim at most. */
#define MOST_COUNTED_SCALE REAL(4)
/* The gentlest acceleration, which a false stop takes for a tilt. */
#define HIDDEN_TILT_RAD REAL(0.025)

/* A stop that has left the estimate far slower than the fixes was false, and hid their travel. */
SELDOM static void take_back_stop(drvekf_ins_t *ins, real_t moved_squared, real_t time_s)
{
    const real_t speed_squared = moved_squared / real_square(time_s);
    if (source_alive(ins, DRVEKF_SOURCE_ZERO_VELOCITY) && !fixes_show_motion(ins) &&
        4 * horizontal_squared(ins_anchor(ins)->velocity_world) < speed_squared) {
        drvekf_ins_doubt_place(ins, moved_squared);
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2, speed_squared);
        drvekf_ins_add_variance(ins, SLOT_ATTITUDE, 2, real_square(HIDDEN_TILT_RAD));
        drvekf_ins_warn(ins, DRVEKF_WARN_FALSE_REST);
    }
}

static void add_travel(drvekf_ins_t *ins, travel_t *travel, const fix_t *velocity, real_t variance)
{
    const real_t interval_s = velocity->interval_s[0];
    if (interval_s > LONGEST_BASELINE_S) {
        *travel = (travel_t){.time_s = 0};
        return;
    }
    travel->moved_m[0] += velocity->value_world.x * interval_s;
    travel->moved_m[1] += velocity->value_world.y * interval_s;
    travel->time_s += interval_s;
    const real_t moved_squared = real_square(travel->moved_m[0]) + real_square(travel->moved_m[1]);
    const bool moved = moved_squared > real_square(TRAVEL_SIGMAS) * variance;
    if (moved) {
        take_back_stop(ins, moved_squared, travel->time_s);
        source_note_motion(ins, real_min(LASTS_FACTOR * travel->time_s, WINDOW_S));
    }
    if (moved || travel->time_s >= WINDOW_S) {
        *travel = (travel_t){.time_s = 0};
    }
}

void drvekf_fix_travel_by_velocity(drvekf_ins_t *ins, const fix_t *velocity)
{
    travel_t *travel = &fixes_of(ins)->by_velocity;
    const real_t interval_s = velocity->interval_s[0];
    const real_t scale = 1 + fixes_of(ins)->velocity.excess;
    const real_t variance = velocity->white_variance[0] * real_min(MOST_COUNTED_SCALE / scale, 1);
    add_travel(ins, travel, velocity, variance * interval_s * (travel->time_s + interval_s));
}

/* The white noise of the positions in between drops out of the sum. A false stop makes them seem
 * noisy, so that is believed only as far as the last change of their velocity bears it out. */
void drvekf_fix_travel_by_position(drvekf_ins_t *ins, const fix_t *position, const fix_t *derived,
                                   real_t change_squared)
{
    travel_t *travel = &fixes_of(ins)->by_position;
    const real_t span_s = travel->time_s + derived->interval_s[0];
    /* On average this is six times the variance, but often much less. */
    const real_t shown = change_squared * real_square(derived->interval_s[0]);
    const real_t seeming = drvekf_fix_change_variance(ins, position, span_s);
    const real_t excess = position->satellite ? fixes_of(ins)->gnss.position.excess : 0;
    add_travel(ins, travel, derived, real_clamp(shown, seeming / (1 + excess), seeming));
}
