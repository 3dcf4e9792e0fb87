/* What being a car adds to the search for north. */
#include "vehicle.h"

/* Time for an acceleration to settle the heading, before it is guessed instead. */
#define GUESS_AFTER_S REAL(3)
/* A board that is not even upright is less likely to point ahead. */
#define GUESS_ASKEW_AFTER_S REAL(30)
/* A guess may have failed for the fixes' noise, so it is tried again, each time later. */
#define GUESS_AGAIN_S REAL(15)
/* A course needs some speed, and two of them some time between to show a turn. */
#define LEAST_COURSE_SPEED_M_S REAL(2)
#define SHORTEST_COURSE_SPAN_S REAL(0.7)
#define LONGEST_COURSE_SPAN_S REAL(2.5)

/* While the outputs coast on the last fix's velocity, the gyro still says how the course turns. */
void drvekf_vehicle_steer_track(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t turn_rad =
        drvekf_quat_rotate(ins_anchor(ins)->q_world_from_body, ins_anchor(ins)->rate_body).z * dt_s;
    drvekf_ins_steer_track(ins, drvekf_quat_rotate(drvekf_quat_exp(drvekf_vec3(0, 0, turn_rad)),
                                                   ins_track(ins)->velocity_world));
}

/* Forwards or in reverse, a car turns as its course does. That shows the gyro's bias about the
 * vertical, which the search itself could only find if it were small. */
SELDOM static void compare_turn_with_course(drvekf_ins_t *ins, const course_t *course)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const real_t span_s = drvekf_stream_since_s(&memory->course, course->time_us);
    if (span_s < SHORTEST_COURSE_SPAN_S) {
        return;
    }
    const vec3_t before = {memory->course_world[0], memory->course_world[1], 0};
    const vec3_t now = course->velocity_world;
    const real_t speed_squared = real_min(horizontal_squared(before), horizontal_squared(now));
    drvekf_stream_mark(&memory->course, course->time_us);
    memory->course_world[0] = now.x;
    memory->course_world[1] = now.y;
    if (span_s > LONGEST_COURSE_SPAN_S || speed_squared < real_square(LEAST_COURSE_SPEED_M_S)) {
        return;
    }
    const real_t rate_rad_s = yaw_between(before, now) / span_s;
    const vec3_t z_body =
        drvekf_quat_rotate_inverse(ins_anchor(ins)->q_world_from_body, vec3_axis(2));
    /* The gyro's rate is of one instant, and not quite the same one: a turn may be half over. */
    const real_t mistimed =
        real_square(ins_config(ins)->motion.rate_rad_s / 5) + real_square(rate_rad_s / 2);
    const drvekf_measurement_t measurement = {
        .time_us = course->time_us,
        .delay_s = course->delay_s + span_s / 2,
        .model = drvekf_rate_model,
        .context = &z_body,
        .value = {rate_rad_s},
        .variance = {2 * course->variance / (speed_squared * span_s * span_s) + mistimed},
        .source = DRVEKF_SOURCE_VEHICLE,
    };
    (void)drvekf_ins_fuse(ins, &measurement);
}

/* On a straight road at a steady speed nothing shows the heading. Then the board is taken to point
 * as it did before, or ahead, unless what the search has seen says otherwise. */
SELDOM static bool guess_heading(drvekf_ins_t *ins, const course_t *course, guess_t *guess)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const north_t *north = north_of(ins);
    if (memory->search != north->searches) {
        memory->search = north->searches;
        memory->cruise_s = 0;
    }
    const bool fast = horizontal_squared(course->velocity_world) >
                      real_square(FORWARDS_M_S) + 9 * course->variance;
    const real_t counted_s = real_min(course->interval_s, 1);
    memory->cruise_s = real_max(memory->cruise_s + (fast ? counted_s : -counted_s), 0);
    const quat_t vehicle =
        drvekf_quat_multiply(ins_anchor(ins)->q_world_from_body, ins_mounting(ins));
    const bool upright = drvekf_quat_rotate(vehicle, vec3_axis(2)).z > ALONG_COSINE;
    const real_t wait_s = (upright ? GUESS_AFTER_S : GUESS_ASKEW_AFTER_S) +
                          GUESS_AGAIN_S * (real_t)north->failed_guesses;
    drvekf_state_t state;
    if (!fast || (memory->cruise_s < wait_s && !ins_has_mounting(ins)) ||
        drvekf_ins_state_before(ins, ins_age_s(ins, course->time_us) + course->delay_s, &state) !=
            DRVEKF_OK) {
        return false;
    }
    const vec3_t nose = drvekf_quat_rotate(
        drvekf_quat_multiply(state.q_world_from_body, ins_mounting(ins)), vec3_axis(0));
    *guess = (guess_t){.variance = real_square(SLOPE_SIGMA) +
                                   course->variance / horizontal_squared(course->velocity_world)};
    drvekf_sincos(yaw_between(course->velocity_world, nose), &guess->turn.y, &guess->turn.x);
    return horizontal_squared(nose) > REAL(0.5);
}

bool drvekf_vehicle_help_search(drvekf_ins_t *ins, const course_t *course, guess_t *guess)
{
    compare_turn_with_course(ins, course);
    return guess_heading(ins, course, guess);
}
