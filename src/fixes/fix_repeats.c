/* A receiver that has stopped measuring: the same fix under new stamps, a frozen driver, a position
 * pinned below walking pace, or a velocity held on into a tunnel. Live fixes are noisy, so each of
 * these shows as an exact repeat, or as a course that misses a bend. A parked receiver may rightly
 * repeat itself, so a repeat is stale only if the fix's own velocity or the estimate says that the
 * antenna has moved. */
#include "drvekf/earth.h"
#include "fixes.h"

/* No receiver pins its position above this speed, and nothing stops dead from it. */
#define FASTEST_PINNED_M_S REAL(2)
/* A pinned position is let go once the antenna has moved a few metres. */
#define PINNED_M REAL(3)
/* Motion that outlasts the end of a stop is a creep, which for that long dead reckoning knows
 * better than a pinned position does. */
#define ROLLING_OUT_S REAL(5)
#define LONGEST_CREEP_S REAL(40)
/* Under any receiver's noise, and over the rounding of a speed and a course. */
#define SAME_VELOCITY_M_S REAL(0.003)
/* A held velocity must have missed this much change, within about this time. */
#define MISSED_CHANGE_M_S REAL(0.3)
/* A coast may be noisy, or slow down. Across its course it still keeps this steady, through a bend
 * of this much. */
#define SAME_COURSE_M_S REAL(0.1)
#define MISSED_BEND_M_S REAL(0.6)
#define MISSED_MEMORY_S REAL(2)
#define LONGEST_COAST_S REAL(60)
/* How straight a coasted track is, after the rounding of its course and its positions. */
#define COASTED_RAD REAL(0.003)
#define COASTED_M REAL(0.02)

static bool has_velocity(const drvekf_gnss_sample_t *sample)
{
    return (sample->given & (DRVEKF_GNSS_VELOCITY | DRVEKF_GNSS_SPEED)) != 0;
}

/* By how much a horizontal vector's length exceeds what its sigmas allow. */
static real_t beyond(vec3_t value, vec3_t sigma, real_t sigmas)
{
    return real_sqrt(horizontal_squared(value)) - sigmas * real_sqrt(horizontal_squared(sigma));
}

static vec3_t offset_between(const drvekf_ins_t *ins, drvekf_geodetic_t from, drvekf_geodetic_t to)
{
    to.height_m = from.height_m;
    return ins_swap_enu(ins, drvekf_geodetic_to_local(from, to));
}

/* In a search for north the outputs follow the fixes, so the filter's own speed is asked too. A
 * doubt about slow motion is not kept for long, so that a receiver that was right after all is
 * heard again.
 */
SELDOM static bool has_moved(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample)
{
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    if (drvekf_ins_get_state(ins, &state) != DRVEKF_OK ||
        drvekf_ins_get_sigmas(ins, &sigmas) != DRVEKF_OK) {
        return false;
    }
    const real_t age_s = ins_age_s(ins, sample->time_us) + state.parameters.gnss_position_delay_s;
    const real_t since_m_s =
        drvekf_vec3_norm(ins_imu(ins)->smooth_acceleration_world) * real_abs(age_s);
    const real_t own_m_s = real_sqrt(horizontal_squared(ins_anchor(ins)->velocity_world)) -
                           2 * real_sqrt(drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2));
    const real_t speed_m_s =
        real_max(beyond(state.velocity_world, sigmas.velocity_world, 2), own_m_s) - since_m_s;
    const vec3_t miss =
        drvekf_vec3_sub(offset_between(ins, state.reference, sample->position), state.offset_world);
    const real_t sigma_m =
        real_or(sample->horizontal_sigma_m, ins_config(ins)->gnss.horizontal_sigma_m);
    repeats_t *repeats = &fixes_of(ins)->repeats;
    repeats->frozen = speed_m_s > FASTEST_PINNED_M_S;
    const bool creeps_on = repeats->stale_place && repeats->pinned_s > ROLLING_OUT_S &&
                           repeats->pinned_s < LONGEST_CREEP_S;
    return creeps_on || speed_m_s > CREEP_M_S ||
           beyond(miss, sigmas.position_world, 3) > 3 * sigma_m + PINNED_M;
}

/* Whether the IMU has felt a change that a repeated velocity has missed. */
static bool misses_change(drvekf_ins_t *ins, real_t kept, real_t interval_s)
{
    real_t *missed = fixes_of(ins)->repeats.missed_m_s;
    const vec3_t acceleration = ins_imu(ins)->smooth_acceleration_world;
    missed[0] = missed[0] * kept + acceleration.x * interval_s;
    missed[1] = missed[1] * kept + acceleration.y * interval_s;
    return real_square(missed[0]) + real_square(missed[1]) > real_square(MISSED_CHANGE_M_S);
}

/* Whether the course has stayed through a bend. A wrong tilt feigns a sideways acceleration, and a
 * body may yaw on a straight course, so only what both sensors show counts. */
static bool misses_bend(drvekf_ins_t *ins, vec3_t held, vec3_t velocity, real_t kept,
                        real_t interval_s)
{
    repeats_t *repeats = &fixes_of(ins)->repeats;
    const drvekf_state_t *anchor = ins_anchor(ins);
    const real_t speed_m_s = drvekf_vec3_norm(held);
    const vec3_t pushed = ins_imu(ins)->smooth_acceleration_world;
    const real_t swung =
        speed_m_s * drvekf_quat_rotate(anchor->q_world_from_body, anchor->rate_body).z;
    const real_t agreed = real_clamp((held.x * pushed.y - held.y * pushed.x) / speed_m_s,
                                     real_min(swung, 0), real_max(swung, 0));
    const bool missed =
        repeats->coasted_s > 0 && real_abs(repeats->felt_bend_m_s) > MISSED_BEND_M_S;
    repeats->felt_bend_m_s = repeats->felt_bend_m_s * (missed ? 1 : kept) + agreed * interval_s;
    repeats->shown_bend_m_s += (held.x * velocity.y - held.y * velocity.x) / speed_m_s;
    if (real_abs(repeats->shown_bend_m_s) > (missed ? MISSED_BEND_M_S / 2 : SAME_COURSE_M_S)) {
        repeats->felt_bend_m_s = 0;
        repeats->shown_bend_m_s = 0;
    }
    /* A late receiver has yet to show the last of it. */
    const real_t late_s =
        anchor->parameters.gnss_velocity_delay_s + ins_age_s(ins, repeats->time_us);
    const real_t due_m_s = missed ? 0 : 2 * real_abs(agreed * late_s);
    return real_abs(repeats->felt_bend_m_s) > MISSED_BEND_M_S + due_m_s;
}

/* Returns whether it is the same as before. */
SELDOM static bool note_velocity(drvekf_ins_t *ins, vec3_t velocity, real_t interval_s)
{
    repeats_t *repeats = &fixes_of(ins)->repeats;
    const vec3_t held = {repeats->velocity_world[0], repeats->velocity_world[1], 0};
    const bool same =
        horizontal_squared(drvekf_vec3_sub(velocity, held)) < real_square(SAME_VELOCITY_M_S);
    const bool was_coasting = repeats->coasted_s > 0;
    const bool outlasts_a_coast = repeats->coasted_s > LONGEST_COAST_S &&
                                  ins_idle_s(ins, DRVEKF_SOURCE_GNSS_POSITION) > LONGEST_COAST_S;
    const bool can_tell =
        horizontal_squared(held) > real_square(STANDING_M_S) && !outlasts_a_coast &&
        (was_coasting ||
         (ins_heading_tied(ins) &&
          drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2) < real_square(MISSED_CHANGE_M_S)));
    const real_t kept = MISSED_MEMORY_S / (MISSED_MEMORY_S + interval_s);
    bool coasts = can_tell && misses_bend(ins, held, velocity, kept, interval_s);
    if (!can_tell) {
        repeats->felt_bend_m_s = 0;
    }
    if (same && can_tell) {
        coasts = misses_change(ins, kept, interval_s) || was_coasting || coasts;
    } else {
        repeats->velocity_world[0] = velocity.x;
        repeats->velocity_world[1] = velocity.y;
        repeats->missed_m_s[0] = 0;
        repeats->missed_m_s[1] = 0;
    }
    repeats->coasted_s = coasts ? repeats->coasted_s + interval_s : 0;
    return same;
}

/* A driver may also pass on an old velocity with live positions, which do not keep to its line. */
SELDOM static bool is_coasted(const drvekf_ins_t *ins, drvekf_geodetic_t place, real_t interval_s)
{
    const repeats_t *repeats = &fixes_of(ins)->repeats;
    const vec3_t moved = offset_between(ins, repeats->place, place);
    const vec3_t along = drvekf_vec3_normalize(
        drvekf_vec3(repeats->velocity_world[0], repeats->velocity_world[1], 0));
    return real_abs(drvekf_vec3_cross(along, moved).z) <
           COASTED_M + COASTED_RAD * drvekf_vec3_dot(along, moved) +
               real_abs(repeats->felt_bend_m_s) * interval_s / 2;
}

static void note_position(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample, vec3_t velocity,
                          real_t interval_s)
{
    repeats_t *repeats = &fixes_of(ins)->repeats;
    const bool same = sample->position.latitude_ndeg == repeats->place.latitude_ndeg &&
                      sample->position.longitude_ndeg == repeats->place.longitude_ndeg &&
                      ins_frame(ins)->position_tied;
    repeats->pinned_s = same ? repeats->pinned_s + interval_s : 0;
    repeats->frozen &= same;
    /* With no velocity given, a coast shows as the same step again and again. */
    if (!same && interval_s > 0 && !fixes_of(ins)->velocity.seen && !has_velocity(sample) &&
        ins_frame(ins)->position_tied) {
        const vec3_t step = offset_between(ins, repeats->place, sample->position);
        (void)note_velocity(ins, drvekf_vec3_scale(step, 1 / interval_s), interval_s);
    }
    repeats->stale_place =
        same ? repeats->frozen || horizontal_squared(velocity) > real_square(STANDING_M_S) ||
                   has_moved(ins, sample)
             : repeats->coasted_s > 0 && is_coasted(ins, sample->position, interval_s);
    repeats->place = sample->position;
    repeats->place.height_m = ins_anchor(ins)->reference.height_m;
}

APART doubts_t drvekf_fix_judge_repeats(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                        vec3_t velocity_world)
{
    repeats_t *repeats = &fixes_of(ins)->repeats;
    const real_t delay_s = fix_reachable_delay_s(ins, sample->time_us,
                                                 ins_anchor(ins)->parameters.gnss_position_delay_s);
    if (drvekf_ins_reach(ins, ins_age_s(ins, sample->time_us) + delay_s) != DRVEKF_OK) {
        return (doubts_t){.unseen_m = 0};
    }
    const real_t interval_s =
        real_min(real_abs(seconds_between(repeats->time_us, sample->time_us)), 1);
    repeats->time_us = sample->time_us;
    const bool same_velocity =
        has_velocity(sample) && note_velocity(ins, velocity_world, interval_s);
    /* A fix that comes again under the same stamp is refused for that. */
    if ((sample->given & DRVEKF_GNSS_POSITION) != 0 &&
        drvekf_stream_since_s(&fixes_of(ins)->gnss.position, sample->time_us) > 0) {
        note_position(ins, sample, velocity_world, interval_s);
    }
    const bool pinned = repeats->pinned_s > 0;
    shown_motion_of(ins)->pinned = pinned;
    const bool pinned_velocity =
        pinned && (same_velocity || horizontal_squared(velocity_world) == 0);
    /* Short of rest, a repeat says only that the antenna is slower than a walk. */
    const real_t unseen_m_s = ins_config(ins)->adaptive && !ins_is_still(ins) ? STANDING_M_S : 0;
    return (doubts_t){
        .unseen_m = real_min(unseen_m_s * repeats->pinned_s, PINNED_M),
        .unseen_m_s = pinned_velocity ? unseen_m_s : 0,
        .stale_place = repeats->stale_place,
        .stale_velocity = repeats->coasted_s > 0 || (pinned_velocity && repeats->stale_place),
    };
}
