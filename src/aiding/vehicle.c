/* A wheeled vehicle: its unsteered axle moves along its nose, wherever the board points. */
#include "sources.h"

/* Nobody reverses faster than this. */
#define FORWARDS_M_S REAL(5)
/* A direction of travel needs some speed, and to be known to a quarter of a radian. */
#define LEAST_SPEED_M_S REAL(1)
#define SLOPE_SIGMA REAL(0.25)
/* Time for an acceleration to settle the heading, before it is guessed instead. */
#define GUESS_AFTER_S TUNE(guess, 3)
/* A board that is not even upright is less likely to point ahead. */
#define GUESS_ASKEW_AFTER_S REAL(15)
#define PATIENCE_S REAL(5)
/* Boards are usually put in with an axis ahead, to within 25°. */
#define ALONG_COSINE REAL(0.9)
#define LEAST_COURSE_SPEED_M_S REAL(2)
#define SHORTEST_COURSE_SPAN_S REAL(0.7)
#define LONGEST_COURSE_SPAN_S REAL(2.5)

/* Row 0 is the axle's velocity to the side and row 1 off the road, each less what slip explains. */
drvekf_status_t drvekf_vehicle_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out)
{
    const vehicle_context_t *vehicle = context;
    const drvekf_parameters_t *learned = &state->parameters;
    const mat3_t axes_body =
        drvekf_quat_to_matrix(drvekf_quat_conjugate(vehicle->q_body_from_vehicle));
    const vec3_t forward = axes_body.row[0];
    const vec3_t across = axes_body.row[1 + row];
    const real_t load = row == 0 ? vehicle->force_vehicle.y : vehicle->force_vehicle.x;
    const real_t slope = row == 0 ? learned->side_slope + learned->slip_s2_m * load
                                  : learned->climb_slope + learned->squat_s2_m * load;
    drvekf_predict_body_velocity(state, drvekf_vec3_add_scaled(across, forward, -slope), out);

    const vec3_t swing_axis = drvekf_vec3_cross(forward, across);
    const real_t swing = drvekf_vec3_dot(state->rate_body, swing_axis);
    out->value -= learned->axle_m * swing;
    out->d_gyro_bias_body = drvekf_vec3_scale(swing_axis, learned->axle_m);
    out->d_parameters.axle_m = -swing;

    const real_t speed = drvekf_vec3_dot(state->velocity_world,
                                         drvekf_quat_rotate(state->q_world_from_body, forward));
    *(row == 0 ? &out->d_parameters.side_slope : &out->d_parameters.climb_slope) = -speed;
    *(row == 0 ? &out->d_parameters.slip_s2_m : &out->d_parameters.squat_s2_m) = -speed * load;
    return DRVEKF_OK;
}

vehicle_context_t drvekf_vehicle_context(const drvekf_ins_t *ins, const drvekf_state_t *state)
{
    const quat_t attitude =
        drvekf_quat_multiply(state->q_world_from_body, ins->q_body_from_vehicle);
    return (vehicle_context_t){
        .q_body_from_vehicle = ins->q_body_from_vehicle,
        .force_vehicle = drvekf_quat_rotate_inverse(
            attitude, drvekf_vec3_sub(state->acceleration_world, ins->gravity_world)),
        .forward_m_s2 = drvekf_quat_rotate_inverse(attitude, state->acceleration_world).x,
    };
}

/* The vehicle's z is taken as near the world's as its nose allows. The slopes learn the rest. */
SELDOM void drvekf_vehicle_mount(drvekf_ins_t *ins, vec3_t forward_body)
{
    const vec3_t z_body = drvekf_quat_rotate_inverse(ins->anchor.q_world_from_body, vec3_axis(2));
    const vec3_t forward = drvekf_vec3_normalize(forward_body);
    const vec3_t across = drvekf_vec3_cross(z_body, forward);
    if (drvekf_vec3_dot(across, across) < REAL(0.5)) {
        return; /* No road is steeper than 45°. */
    }
    const vec3_t side = drvekf_vec3_normalize(across);
    const mat3_t vehicle_from_body = {{forward, side, drvekf_vec3_cross(forward, side)}};
    ins->q_body_from_vehicle = drvekf_quat_conjugate(drvekf_quat_from_matrix(vehicle_from_body));
    ins->anchor.parameters.side_slope = 0;
    ins->anchor.parameters.climb_slope = 0;
    drvekf_ins_reset_slots(ins, SLOT_SLOPES, 2, real_square(SLOPE_SIGMA));
    ins->sources.vehicle.trouble_s = 0;
    ins->has_mounting = true;
}

static void find_mounting(drvekf_ins_t *ins, vec3_t velocity_body)
{
    const real_t speed_m_s = drvekf_vec3_norm(velocity_body);
    const real_t variance = drvekf_ins_variance(ins, SLOT_VELOCITY) +
                            drvekf_ins_variance(ins, SLOT_VELOCITY + 1) +
                            drvekf_ins_variance(ins, SLOT_VELOCITY + 2);
    if (!ins_has(ins, DRVEKF_INS_VEHICLE)) {
        ins->has_mounting =
            true; /* With nothing to learn it, the config's mounting is the vehicle's. */
    } else if (ins_heading_tied(ins) && speed_m_s > LEAST_SPEED_M_S &&
               variance < real_square(SLOPE_SIGMA * speed_m_s)) {
        const vec3_t expected = drvekf_quat_rotate(ins->q_body_from_vehicle, vec3_axis(0));
        const bool reversing = speed_m_s < FORWARDS_M_S &&
                               drvekf_vec3_dot(velocity_body, expected) < -ALONG_COSINE * speed_m_s;
        drvekf_vehicle_mount(ins, drvekf_vec3_scale(velocity_body, reversing ? -1 : 1));
    }
}

/* While the outputs coast on the last fix's velocity, the gyro still says how the course turns. */
static void steer_track(drvekf_ins_t *ins, real_t dt_s)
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

static void follow_nose(drvekf_ins_t *ins, real_t dt_s)
{
    if (velocity_is_provisional(ins)) {
        steer_track(ins, dt_s);
        return;
    }
    vehicle_memory_t *memory = &ins->sources.vehicle;
    const vec3_t velocity_body =
        drvekf_quat_rotate_inverse(ins->anchor.q_world_from_body, ins->anchor.velocity_world);
    const real_t speed_m_s = drvekf_quat_rotate_inverse(ins->q_body_from_vehicle, velocity_body).x;
    if (has_absolute_source(ins) &&
        (speed_m_s < -2 * FORWARDS_M_S || memory->trouble_s > PATIENCE_S)) {
        ins->has_mounting = false;
    } else if (memory->trouble_s > PATIENCE_S) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3, dt_s);
    }
    if (!ins->has_mounting) {
        find_mounting(ins, velocity_body);
        return;
    }
    const drvekf_vehicle_config_t *config = &ins->config.vehicle;
    const vehicle_context_t context = drvekf_vehicle_context(ins, &ins->anchor);
    const real_t rough = 1 + real_abs(speed_m_s) * TUNE(nhcv, 0.05);
    const drvekf_measurement_t measurement = {
        .time_us = ins->timeline.time_us,
        .model = drvekf_vehicle_model,
        .context = &context,
        .variance = {real_square(rough * config->side_noise *
                                 (1 + TUNE(nhca, 0.5) * real_abs(context.force_vehicle.y))) /
                         dt_s,
                     real_square(rough * config->bounce_noise) / dt_s},
        .source = DRVEKF_SOURCE_VEHICLE,
        .rows = config->bounce_noise > 0 ? 2 : 1,
    };
    memory->trouble_s =
        drvekf_ins_update(ins, &measurement, NULL) == DRVEKF_GATED ? memory->trouble_s + dt_s : 0;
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
    memory->cruise_s = fast ? memory->cruise_s + real_min(velocity->interval_s[0], 1) : 0;
    const bool upright =
        drvekf_quat_rotate(ins->anchor.q_world_from_body, vec3_axis(2)).z > ALONG_COSINE;
    const real_t wait_s = upright ? GUESS_AFTER_S : GUESS_ASKEW_AFTER_S;
    drvekf_state_t state;
    if (!fast || memory->guess_failed || (memory->cruise_s < wait_s && !ins->has_mounting) ||
        !ins->search.started ||
        drvekf_ins_state_before(ins, fix_age_s(ins, velocity), &state) != DRVEKF_OK) {
        return;
    }
    const vec3_t nose = drvekf_quat_rotate(
        drvekf_quat_multiply(state.q_world_from_body, ins->q_body_from_vehicle), vec3_axis(0));
    vec3_t turn = {0, 0, 0};
    drvekf_sincos(yaw_between(velocity->value_world, nose), &turn.y, &turn.x);
    if (horizontal_squared(nose) > REAL(0.5) &&
        drvekf_ins_try_turn(ins, turn, real_square(SLOPE_SIGMA))) {
        ins->heading = HEADING_GUESSED;
    }
}

static void help_search(drvekf_ins_t *ins, const fix_t *velocity)
{
    compare_turn_with_course(ins, velocity);
    guess_heading(ins, velocity);
}

void drvekf_ins_constrain_car(void *context, drvekf_ins_t *ins)
{
    (void)context;
    if (ins != NULL && ins->config.vehicle.side_noise > 0) {
        ins->sources.vehicle.help_search = help_search;
    }
    if (drvekf_constrain_rest(ins)) {
        const real_t dt_s = ins_step_before(ins, 0)->dt_s;
        if (ins->config.vehicle.side_noise > 0) {
            follow_nose(ins, dt_s);
        }
        drvekf_motion_bound(ins, dt_s);
    }
}
