/* Wheel speed. */
#include "vehicle.h"

/* Longer than a skid or a spin. */
#define PATIENCE_S REAL(5)
/* Toothed wheels read zero below about this speed. */
#define DEAD_BAND_M_S REAL(0.3)
/* A receiver gets this long for its first fix before the board is taken to point ahead. */
#define WAIT_FOR_FIX_S REAL(5)
/* The tyres' radius changes with their heat and load, in 1/√s. */
#define SCALE_WALK REAL(1e-4)
/* The IMU's distance from the centre line, which nothing learns. */
#define OFF_CENTRE_M REAL(0.3)
/* A tyre slips by a share of its speed: some on any road, and more as it drives or brakes. */
#define ROLLING_SLIP REAL(0.015)
#define DRIVING_SLIP_S2_M REAL(0.005)
/* No ferry changes its velocity as fast as this. */
#define FERRY_M_S2 REAL(0.7)
#define LOST_SCALE_SIGMA REAL(0.3)
/* No tyre changes a scale that was known this well by enough to be gated. So that is a fault, such
 * as a spin or lost pulses, unless it outlasts one. */
#define KNOWN_SCALE_SIGMA REAL(0.005)
#define LONGEST_FAULT_S REAL(60)
/* An IMU drifts up to the gate. Wheels that leap there from this good a fit are at fault. */
#define GOOD_FIT_RATIO REAL(0.25)

drvekf_status_t drvekf_wheel_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    const vehicle_context_t *vehicle = context;
    const drvekf_parameters_t *learned = &state->parameters;
    /* The road runs along the slopes, so it is longer than its part along the vehicle's x. */
    const real_t stretch_squared =
        1 + real_square(learned->side_slope) + real_square(learned->climb_slope);
    const real_t stretch = real_sqrt(stretch_squared);
    const vec3_t forward = drvekf_quat_rotate(vehicle->q_body_from_vehicle, vec3_axis(0));
    (void)row;
    drvekf_predict_body_velocity(state, drvekf_vec3_scale(forward, stretch * learned->wheel_scale),
                                 out);
    out->d_parameters.wheel_scale =
        stretch * drvekf_vec3_dot(state->velocity_world,
                                  drvekf_quat_rotate(state->q_world_from_body, forward));
    out->d_parameters.side_slope = out->value * learned->side_slope / stretch_squared;
    out->d_parameters.climb_slope = out->value * learned->climb_slope / stretch_squared;
    out->value -= vehicle->forward_m_s2 * learned->wheel_delay_s;
    out->d_parameters.wheel_delay_s = -vehicle->forward_m_s2;
    return DRVEKF_OK;
}

/* Many sensors give no sign, and the mounting may have been found back to front. So the filter's
 * own direction of travel decides, except near standstill for a sensor that has shown a sign. */
static real_t signed_speed(const drvekf_ins_t *ins, real_t speed_m_s, real_t predicted_m_s)
{
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
    const real_t sure_m_s = vehicle_of(ins)->wheel_has_sign ? DEAD_BAND_M_S : 0;
    if (real_square(predicted_m_s) < variance + real_square(sure_m_s)) {
        return speed_m_s;
    }
    return predicted_m_s < 0 ? -real_abs(speed_m_s) : real_abs(speed_m_s);
}

static void prepare(const drvekf_ins_t *ins, real_t interval_s, const drvekf_wheel_sample_t *sample,
                    vehicle_context_t *context, drvekf_measurement_t *measurement)
{
    const drvekf_vehicle_config_t *config = &ins_config(ins)->vehicle;
    drvekf_state_t state;
    drvekf_prediction_t prediction;
    (void)drvekf_ins_get_state_at(ins, sample->time_us, &state);
    *context = drvekf_vehicle_context(ins, &state);
    (void)drvekf_wheel_model(context, &state, 0, &prediction);
    real_t sigma_m_s = real_or(sample->sigma_m_s, config->wheel_sigma_m_s);
    if (ins_config(ins)->adaptive) {
        const real_t turn_rad_s = drvekf_quat_rotate(state.q_world_from_body, state.rate_body).z;
        const real_t slip = ROLLING_SLIP + DRIVING_SLIP_S2_M * real_abs(context->force_vehicle.x);
        sigma_m_s += OFF_CENTRE_M * real_abs(turn_rad_s) + slip * real_abs(sample->speed_m_s) +
                     (sample->speed_m_s == 0 ? DEAD_BAND_M_S : 0);
    }
    measurement->value[0] = signed_speed(ins, sample->speed_m_s, prediction.value);
    measurement->variance[0] = drvekf_stream_variance(&vehicle_of(ins)->wheel, sigma_m_s,
                                                      config->wheel_smoothing_s, interval_s);
}

/* With fixes to check it, the scale must be wrong. Without, the wheels know better than the IMU,
 * unless they have been belied. */
static void recover(drvekf_ins_t *ins, real_t speed_m_s)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    if (has_absolute_source(ins)) {
        if (drvekf_ins_variance(ins, SLOT_WHEEL_SCALE) < real_square(KNOWN_SCALE_SIGMA) &&
            !patience_is_spent(&memory->wheel.patience, LONGEST_FAULT_S)) {
            return;
        }
        drvekf_ins_add_variance(ins, SLOT_WHEEL_SCALE, 1, real_square(LOST_SCALE_SIGMA));
    } else if (!memory->wheel_is_belied) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2,
                                real_square(speed_m_s) +
                                    horizontal_squared(ins_anchor(ins)->velocity_world));
        drvekf_ins_doubt_imu(ins);
    } else {
        return;
    }
    patience_renew(&memory->wheel.patience);
}

/* Wheels that stand while the fixes move are on a ferry, or their sensor is dead. */
static bool stands_falsely(drvekf_ins_t *ins, real_t speed_m_s)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const bool falsely = real_abs(speed_m_s) < CREEP_M_S / 3 && !ins_is_still(ins) &&
                         (memory->wheel_is_belied || fixes_show_motion(ins));
    memory->wheel_is_belied |= falsely;
    /* A sensor dies while driving, but a ferry starts so gently that only the fixes end the stop.
     */
    memory->is_carried =
        falsely && (ins_anchor(ins)->flags & DRVEKF_WARN_FALSE_REST) != 0 &&
        horizontal_squared(ins_imu(ins)->smooth_acceleration_world) < real_square(FERRY_M_S2);
    if (memory->is_carried) {
        drvekf_ins_warn(ins, DRVEKF_WARN_FALSE_REST);
    }
    return falsely;
}

static bool can_use(drvekf_ins_t *ins, real_t interval_s)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    if (!ins_has_mounting(ins) && !has_absolute_source(ins)) {
        memory->unmounted_s += real_min(interval_s, 1);
        if (memory->unmounted_s > WAIT_FOR_FIX_S) {
            drvekf_vehicle_mount(ins, drvekf_quat_rotate(ins_mounting(ins), vec3_axis(0)));
        }
    }
    return ins_has_mounting(ins) && !velocity_is_provisional(ins);
}

SELDOM drvekf_status_t drvekf_ins_add_wheel_speed(drvekf_ins_t *ins,
                                                  const drvekf_wheel_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = drvekf_check_reading(
        sample->time_us, sample->speed_m_s, LIMIT_SPEED_M_S, sample->sigma_m_s, LIMIT_SPEED_M_S);
    vehicle_memory_t *memory = vehicle_of(ins);
    real_t interval_s = 0;
    if (status == DRVEKF_OK) {
        status = drvekf_stream_admit(ins, &memory->wheel, DRVEKF_SOURCE_WHEEL_SPEED,
                                     sample->time_us, 0, &interval_s);
    }
    if (status != DRVEKF_OK) {
        return status;
    }
    memory->wheel_speed_m_s = sample->speed_m_s;
    memory->wheel_has_sign |= sample->speed_m_s < -DEAD_BAND_M_S;
    if (!can_use(ins, interval_s)) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_WHEEL_SPEED, DRVEKF_NOT_ALIGNED);
    }
    if (stands_falsely(ins, sample->speed_m_s)) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_WHEEL_SPEED, DRVEKF_GATED);
    }
    if (patience_is_spent(&memory->wheel.patience, PATIENCE_S)) {
        recover(ins, sample->speed_m_s);
    }
    drvekf_ins_add_variance(ins, SLOT_WHEEL_SCALE, 1,
                            real_square(SCALE_WALK) * real_min(interval_s, 1));
    vehicle_context_t context;
    drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_wheel_model,
        .context = &context,
        .source = DRVEKF_SOURCE_WHEEL_SPEED,
        .rows = 1,
    };
    prepare(ins, interval_s, sample, &context, &measurement);
    const bool fitted = ins_health(ins, DRVEKF_SOURCE_WHEEL_SPEED)->test_ratio < GOOD_FIT_RATIO;
    status = drvekf_stream_update(ins, &memory->wheel, interval_s, &measurement);
    memory->wheel_is_belied =
        status == DRVEKF_GATED && (memory->wheel_is_belied || fitted || has_absolute_source(ins));
    return status;
}
