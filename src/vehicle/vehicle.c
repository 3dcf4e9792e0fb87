/* A wheeled vehicle: its unsteered axle moves along its nose, wherever the board points. */
#include "vehicle.h"

/* A direction of travel needs some speed. */
#define LEAST_SPEED_M_S REAL(1)
/* Longer than a skid. */
#define PATIENCE_S REAL(5)
/* The noises double at this speed, and the sideways one again in this much cornering. */
#define ROUGH_SPEED_M_S REAL(20)
#define ROUGH_CORNERING_M_S2 REAL(2)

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

static void find_mounting(drvekf_ins_t *ins, vec3_t velocity_body)
{
    const real_t speed_m_s = drvekf_vec3_norm(velocity_body);
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 3);
    if (!ins_has(ins, DRVEKF_INS_VEHICLE)) {
        /* With nothing to learn it, the config's mounting is the vehicle's. */
        ins_set_mounting(ins, ins_mounting(ins));
    } else if (ins_heading_tied(ins) && speed_m_s > LEAST_SPEED_M_S &&
               variance < real_square(SLOPE_SIGMA * speed_m_s)) {
        const vec3_t expected = drvekf_quat_rotate(ins_mounting(ins), vec3_axis(0));
        const bool reversing = speed_m_s < FORWARDS_M_S &&
                               drvekf_vec3_dot(velocity_body, expected) < -ALONG_COSINE * speed_m_s;
        drvekf_vehicle_mount(ins, drvekf_vec3_scale(velocity_body, reversing ? -1 : 1));
    }
}

void drvekf_vehicle_follow_nose(drvekf_ins_t *ins)
{
    const real_t dt_s = ins_step_before(ins, 0)->dt_s;
    if (velocity_is_provisional(ins)) {
        drvekf_vehicle_steer_track(ins, dt_s);
        return;
    }
    vehicle_memory_t *memory = vehicle_of(ins);
    const vec3_t velocity_body = drvekf_quat_rotate_inverse(ins_anchor(ins)->q_world_from_body,
                                                            ins_anchor(ins)->velocity_world);
    const real_t speed_m_s = drvekf_quat_rotate_inverse(ins_mounting(ins), velocity_body).x;
    const bool spent = patience_is_spent(&memory->patience, PATIENCE_S);
    if ((speed_m_s < -2 * FORWARDS_M_S || spent) && has_absolute_source(ins)) {
        ins_forget_mounting(ins);
    } else if (spent) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 3, dt_s);
    }
    if (!ins_has_mounting(ins)) {
        find_mounting(ins, velocity_body);
        return;
    }
    const drvekf_vehicle_config_t *config = &ins_config(ins)->vehicle;
    const vehicle_context_t context = drvekf_vehicle_context(ins, ins_anchor(ins));
    const real_t rough = 1 + real_abs(speed_m_s) / ROUGH_SPEED_M_S;
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_vehicle_model,
        .context = &context,
        .variance = {real_square(rough * config->side_noise *
                                 (1 + real_abs(context.force_vehicle.y) / ROUGH_CORNERING_M_S2)) /
                         dt_s,
                     real_square(rough * config->bounce_noise) / dt_s},
        .source = DRVEKF_SOURCE_VEHICLE,
        .rows = config->bounce_noise > 0 ? 2 : 1,
    };
    patience_note(&memory->patience, drvekf_ins_fuse(ins, &measurement) == DRVEKF_GATED, dt_s);
}
