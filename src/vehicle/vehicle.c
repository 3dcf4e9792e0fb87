/* A wheeled vehicle: its unsteered axle moves along its nose, wherever the board points. */
#include "vehicle.h"

/* Longer than a skid. */
#define PATIENCE_S REAL(5)
/* The noises double at this speed, and the sideways one again in this much cornering. */
#define ROUGH_SPEED_M_S REAL(20)
#define ROUGH_CORNERING_M_S2 REAL(2)
/* The residuals are averaged over this long. */
#define MISS_MEMORY_S REAL(10)
/* A body's bounce on its springs lasts for about this long. */
#define BOUNCE_LASTS_S REAL(0.5)
/* Fixes take the gyro's noise out of the yaw within this long. */
#define YAW_NOISE_LASTS_S REAL(15)
/* The noises are densities, so the residual of one step is far inside them. This far out, in
 * sigmas, the device has been moved. */
#define MOVED_SIGMAS REAL(2)

/* The velocity along the vehicle's y or z over that along its x. */
static real_t slope_of(const vehicle_context_t *vehicle, const drvekf_parameters_t *learned,
                       int row)
{
    return row == 0 ? learned->side_slope + learned->slip_s2_m * vehicle->force_vehicle.y
                    : learned->climb_slope + learned->squat_s2_m * vehicle->force_vehicle.x;
}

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
    const real_t slope = slope_of(vehicle, learned, row);
    drvekf_predict_body_velocity(state, drvekf_vec3_add_scaled(across, forward, -slope), out);

    const vec3_t swing_axis = drvekf_vec3_cross(forward, across);
    const real_t swing = drvekf_vec3_dot(state->rate_body, swing_axis);
    out->value -= learned->axle_m * swing;
    out->d_gyro_bias_body = drvekf_vec3_scale(swing_axis, learned->axle_m);
    out->d_parameters.axle_m = -swing;

    const vec3_t nose_world = drvekf_quat_rotate(state->q_world_from_body, forward);
    const real_t speed = drvekf_vec3_dot(state->velocity_world, nose_world);
    out->d_velocity_world =
        drvekf_vec3_add_scaled(out->d_velocity_world, nose_world, -vehicle->lag[row]);
    *(row == 0 ? &out->d_parameters.side_slope : &out->d_parameters.climb_slope) = -speed;
    *(row == 0 ? &out->d_parameters.slip_s2_m : &out->d_parameters.squat_s2_m) = -speed * load;
    return DRVEKF_OK;
}

vehicle_context_t drvekf_vehicle_context(const drvekf_ins_t *ins, const drvekf_state_t *state)
{
    const quat_t attitude = drvekf_quat_multiply(state->q_world_from_body, ins_mounting(ins));
    return (vehicle_context_t){
        .q_body_from_vehicle = ins_mounting(ins),
        .force_vehicle = drvekf_quat_rotate_inverse(
            attitude, drvekf_vec3_sub(state->acceleration_world, ins_frame(ins)->gravity_world)),
        .forward_m_s2 = drvekf_quat_rotate_inverse(attitude, state->acceleration_world).x,
    };
}

/* The vehicle's z is taken as near the world's as its nose allows. The slopes learn the rest. */
SELDOM void drvekf_vehicle_mount(drvekf_ins_t *ins, vec3_t forward_body)
{
    const vec3_t z_body =
        drvekf_quat_rotate_inverse(ins_anchor(ins)->q_world_from_body, vec3_axis(2));
    const vec3_t forward = drvekf_vec3_normalize(forward_body);
    const vec3_t across = drvekf_vec3_cross(z_body, forward);
    if (drvekf_vec3_dot(across, across) < REAL(0.5)) {
        return; /* No road is steeper than 45°. */
    }
    const vec3_t side = drvekf_vec3_normalize(across);
    const mat3_t vehicle_from_body = {{forward, side, drvekf_vec3_cross(forward, side)}};
    ins_set_mounting(ins, drvekf_quat_conjugate(drvekf_quat_from_matrix(vehicle_from_body)));
    ins_set_parameter(ins, SLOT_SLOPES, 0);
    ins_set_parameter(ins, SLOT_SLOPES + 1, 0);
    drvekf_ins_reset_slots(ins, SLOT_SLOPES, 2, real_square(SLOPE_SIGMA));
    patience_renew(&vehicle_of(ins)->patience);
}

/* The road is taken as level: the slopes learn its grade, and a slow climb is hard to see. */
SELDOM static void find_mounting(drvekf_ins_t *ins)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t level = {anchor->velocity_world.x, anchor->velocity_world.y, 0};
    const vec3_t velocity_body = drvekf_quat_rotate_inverse(anchor->q_world_from_body, level);
    const real_t speed_m_s = drvekf_vec3_norm(level);
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2) / 2;
    if (!ins_has(ins, DRVEKF_INS_VEHICLE)) {
        /* With nothing to learn it, the config's mounting is the vehicle's. */
        ins_set_mounting(ins, ins_mounting(ins));
    } else if (ins_heading_tied(ins) && has_course(speed_m_s * speed_m_s, variance)) {
        const vec3_t expected = drvekf_quat_rotate(ins_mounting(ins), vec3_axis(0));
        const bool reversing = speed_m_s < FORWARDS_M_S &&
                               drvekf_vec3_dot(velocity_body, expected) < -ALONG_COSINE * speed_m_s;
        /* A guess is that the board points ahead. Mounted along a noisy velocity instead, it would
         * soon seem to point aside. */
        vec3_t ahead = drvekf_quat_rotate(anchor->q_world_from_body, expected);
        ahead.z = 0;
        if (ins_frame(ins)->heading != HEADING_GUESSED ||
            drvekf_vec3_dot(ahead, level) < speed_m_s / 2) {
            ahead = drvekf_vec3_scale(level, reversing ? -1 : 1);
        }
        drvekf_vehicle_mount(ins, drvekf_quat_rotate_inverse(anchor->q_world_from_body, ahead));
    }
}

/* Of a velocity across the nose, at the usual speed. Near rest an angle means nothing. */
static real_t squared_slope(const vehicle_memory_t *memory, real_t squared_m2_s2)
{
    return squared_m2_s2 / (memory->speed_squared + 1);
}

/* A change of direction shows the speed. But the nose also seems to move with the gyro's noise, and
 * nods on its springs. That is in the residual too, where a lower speed always fits it better. So
 * the derivatives are taken along a road that the nose drags behind it, with as much slack as noise
 * could explain. */
static void drag_road(const drvekf_ins_t *ins, vehicle_memory_t *memory, vehicle_context_t *context)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const quat_t attitude = drvekf_quat_multiply(anchor->q_world_from_body, ins_mounting(ins));
    vec3_t road = drvekf_quat_rotate_inverse(attitude, memory->road_world);
    /* Not the yaw's doubt, nor the sideways residuals: a poor receiver swells both, and turns would
     * then no longer show the speed. */
    const vec3_t z_body = drvekf_quat_rotate(ins_mounting(ins), vec3_axis(2));
    const real_t slack_squared[] = {
        YAW_NOISE_LASTS_S *
            drvekf_vec3_dot(vec3_each_times(z_body, z_body), ins_imu(ins)->vibration.rate),
        drvekf_ins_summed_variance(ins, SLOT_ATTITUDE, 2) +
            2 * squared_slope(memory, memory->bounce_squared)};
    for (int row = 0; row < 2; row++) {
        const real_t slack = real_sqrt(slack_squared[row]);
        const real_t slope = slope_of(context, &anchor->parameters, row);
        context->lag[row] = real_clamp(nth_real_value(&road, 1 + row) - slope, -slack, slack);
        *nth_real(&road, 1 + row) = slope + context->lag[row];
    }
    road.x = 1;
    memory->road_world = drvekf_quat_rotate(attitude, road);
}

static void learn_misses(drvekf_ins_t *ins, const drvekf_result_t *result, real_t speed_m_s,
                         real_t dt_s)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const real_t weight = dt_s / (MISS_MEMORY_S + dt_s);
    const bool moved =
        real_square(result->innovation[0]) > real_square(MOVED_SIGMAS) * result->variance[0];
    if (motion_is_measured(ins)) {
        memory->measured_m_s += (speed_m_s - memory->measured_m_s) * weight;
    }
    memory->speed_squared += (speed_m_s * speed_m_s - memory->speed_squared) * weight;
    memory->bounce_squared +=
        (real_square(result->innovation[1]) - memory->bounce_squared) * weight;
    for (int row = 0; moved && row < 2; row++) {
        const real_t squared = real_square(result->innovation[row]);
        if (drvekf_ins_variance(ins, SLOT_SLOPES + row) < real_square(SLOPE_SIGMA)) {
            drvekf_ins_add_variance(
                ins, SLOT_SLOPES + row, 1,
                real_min(squared_slope(memory, squared), real_square(SLOPE_SIGMA)));
        }
    }
}

static void constrain(drvekf_ins_t *ins, real_t speed_m_s, real_t dt_s)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const drvekf_vehicle_config_t *config = &ins_config(ins)->vehicle;
    vehicle_context_t context = drvekf_vehicle_context(ins, ins_anchor(ins));
    drag_road(ins, memory, &context);
    const real_t rough = 1 + real_abs(speed_m_s) / ROUGH_SPEED_M_S;
    const real_t cornering = 1 + real_abs(context.force_vehicle.y) / ROUGH_CORNERING_M_S2;
    /* Springs and roads differ far more than tyres do, so the bounce is as large as it proves. */
    const real_t bounce = ins_config(ins)->adaptive ? BOUNCE_LASTS_S * memory->bounce_squared : 0;
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_vehicle_model,
        .context = &context,
        .variance = {real_square(rough * config->side_noise * cornering) / dt_s,
                     real_max(real_square(rough * config->bounce_noise), bounce) / dt_s},
        .source = DRVEKF_SOURCE_VEHICLE,
        .rows = config->bounce_noise > 0 ? 2 : 1,
    };
    drvekf_result_t result = {.nis = 0};
    const drvekf_status_t status = drvekf_ins_fuse_unrecorded(ins, &measurement, &result);
    (void)drvekf_ins_record_test(ins, DRVEKF_SOURCE_VEHICLE, status, result.test_ratio);
    patience_note(&memory->patience, status == DRVEKF_GATED, dt_s);
    learn_misses(ins, &result, speed_m_s, dt_s);
}

real_t drvekf_vehicle_speed_m_s(const drvekf_ins_t *ins)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const quat_t attitude = drvekf_quat_multiply(anchor->q_world_from_body, ins_mounting(ins));
    return drvekf_quat_rotate_inverse(attitude, anchor->velocity_world).x;
}

SELDOM void drvekf_vehicle_follow_nose(drvekf_ins_t *ins)
{
    const bool carried =
        vehicle_of(ins)->is_carried && (ins_anchor(ins)->flags & DRVEKF_WARN_FALSE_REST) != 0;
    if (velocity_is_provisional(ins) || carried) {
        return;
    }
    const real_t dt_s = ins_step_before(ins, 0)->dt_s;
    vehicle_memory_t *memory = vehicle_of(ins);
    const real_t speed_m_s = drvekf_vehicle_speed_m_s(ins);
    const bool spent = patience_is_spent(&memory->patience, PATIENCE_S);
    const drvekf_parameters_t *learned = &ins_anchor(ins)->parameters;
    const bool askew = real_square(learned->side_slope) + real_square(learned->climb_slope) > 1;
    if (askew || ((speed_m_s < -2 * FORWARDS_M_S || spent) && has_absolute_source(ins))) {
        ins_forget_mounting(ins);
    } else if (spent) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3, dt_s);
    }
    if (ins_has_mounting(ins)) {
        constrain(ins, speed_m_s, dt_s);
    } else {
        find_mounting(ins);
    }
}
