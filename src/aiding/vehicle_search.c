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
    search_t *search = &ins->search;
    const real_t turn_rad =
        drvekf_quat_rotate(ins->anchor.q_world_from_body, ins->anchor.rate_body).z * dt_s;
    const vec3_t before = drvekf_ins_tracked_offset(ins);
    search->velocity_world =
        drvekf_quat_rotate(drvekf_quat_exp(drvekf_vec3(0, 0, turn_rad)), search->velocity_world);
    search->offset_world = drvekf_vec3_add(search->offset_world,
                                           drvekf_vec3_sub(before, drvekf_ins_tracked_offset(ins)));
}

/* Forwards or in reverse, a car turns as its course does. That shows the gyro's bias about the
 * vertical, which the search itself could only find if it were small. */
SELDOM static void compare_turn_with_course(drvekf_ins_t *ins, const fix_t *velocity)
{
    fixes_memory_t *memory = &ins->sources.fixes;
    const real_t span_s = drvekf_stream_since_s(&memory->course, velocity->time_us);
    if (span_s < SHORTEST_COURSE_SPAN_S) {
        return;
    }
    const vec3_t before = {memory->course_world[0], memory->course_world[1], 0};
    const vec3_t now = velocity->value_world;
    const real_t speed_squared = real_min(horizontal_squared(before), horizontal_squared(now));
    drvekf_stream_mark(&memory->course, velocity->time_us);
    memory->course_world[0] = now.x;
    memory->course_world[1] = now.y;
    if (span_s > LONGEST_COURSE_SPAN_S || speed_squared < real_square(LEAST_COURSE_SPEED_M_S)) {
        return;
    }
    const real_t rate_rad_s = yaw_between(before, now) / span_s;
    const vec3_t z_body = drvekf_quat_rotate_inverse(ins->anchor.q_world_from_body, vec3_axis(2));
    /* The gyro's rate is of one instant, and not quite the same one: a turn may be half over. */
    const real_t mistimed =
        real_square(ins->config.motion.rate_rad_s / 5) + real_square(rate_rad_s / 2);
    const drvekf_measurement_t measurement = {
        .time_us = velocity->time_us,
        .delay_s = velocity->delay_s + span_s / 2,
        .model = drvekf_rate_model,
        .context = &z_body,
        .value = {rate_rad_s},
        .variance = {2 * velocity->white_variance[0] / (speed_squared * span_s * span_s) +
                     mistimed},
        .source = DRVEKF_SOURCE_VEHICLE,
    };
    (void)drvekf_ins_update(ins, &measurement, NULL);
}

/* On a straight road at a steady speed nothing shows the heading. Then the board is taken to point
 * as it did before, or ahead, unless what the search has seen says otherwise. */
SELDOM static void guess_heading(drvekf_ins_t *ins, const fix_t *velocity)
{
    vehicle_memory_t *memory = &ins->sources.vehicle;
    const bool fast = horizontal_squared(velocity->value_world) >
                      real_square(FORWARDS_M_S) + 9 * velocity->white_variance[0];
    const real_t counted_s = real_min(velocity->interval_s[0], 1);
    memory->cruise_s = real_max(memory->cruise_s + (fast ? counted_s : -counted_s), 0);
    const quat_t vehicle =
        drvekf_quat_multiply(ins->anchor.q_world_from_body, ins->q_body_from_vehicle);
    const bool upright = drvekf_quat_rotate(vehicle, vec3_axis(2)).z > ALONG_COSINE;
    const real_t wait_s = (upright ? GUESS_AFTER_S : GUESS_ASKEW_AFTER_S) +
                          GUESS_AGAIN_S * (real_t)memory->failed_guesses;
    drvekf_state_t state;
    if (!fast || (memory->cruise_s < wait_s && !ins->has_mounting) || !ins->search.started ||
        drvekf_ins_state_before(ins, fix_age_s(ins, velocity), &state) != DRVEKF_OK) {
        return;
    }
    const vec3_t nose = drvekf_quat_rotate(
        drvekf_quat_multiply(state.q_world_from_body, ins->q_body_from_vehicle), vec3_axis(0));
    vec3_t turn = {0, 0, 0};
    drvekf_sincos(yaw_between(velocity->value_world, nose), &turn.y, &turn.x);
    if (horizontal_squared(nose) > REAL(0.5) &&
        drvekf_ins_try_turn(ins, turn,
                            real_square(SLOPE_SIGMA) +
                                velocity->white_variance[0] /
                                    horizontal_squared(velocity->value_world))) {
        ins->heading = HEADING_GUESSED;
    }
}

void drvekf_vehicle_help_search(drvekf_ins_t *ins, const fix_t *velocity)
{
    compare_turn_with_course(ins, velocity);
    guess_heading(ins, velocity);
}
