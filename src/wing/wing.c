#include "wing.h"

/* As shares of the airspeed, in √s. A fin leaves 2.5° of slip, which lasts a second; climbs, dives
 * and the throttle change the speed by 15%, for five. */
#define SLIP_NOISE REAL(0.06)
#define SPEED_NOISE REAL(0.5)
/* How the usual speed drifts, as a share of itself per √s. */
#define CRUISE_WALK REAL(0.006)
/* A flight lasts down to this share of the speed at which it began. */
#define STALL_SHARE REAL(0.7)

/* It has started while the aeroplane flies. */
DEFINE_HOME(WING, stream_t, wing_of)

drvekf_status_t drvekf_wing_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    (void)context;
    if (row == 0) {
        drvekf_predict_air_velocity(state, drvekf_vec3(-state->parameters.sideslip, 1, 0), out);
        out->d_parameters.sideslip = -drvekf_air_velocity_body(state).x;
    } else {
        drvekf_predict_air_velocity(state, vec3_axis(0), out);
        out->value -= state->parameters.cruise_m_s;
        out->d_parameters.cruise_m_s = -1;
    }
    return DRVEKF_OK;
}

/* Nobody carries an aeroplane nose first at flying speed. */
static bool takes_off(const drvekf_ins_t *ins)
{
    const drvekf_state_t *state = ins_anchor(ins);
    const real_t forward_m_s =
        drvekf_quat_rotate_inverse(state->q_world_from_body, state->velocity_world).x;
    const real_t sigma_m_s = real_sqrt(drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2));
    return forward_m_s - sigma_m_s > ins_config(ins)->aircraft.least_airspeed_m_s;
}

static bool flies(const drvekf_ins_t *ins, bool flew)
{
    if (ins_is_still(ins) || velocity_is_provisional(ins)) {
        return false;
    }
    if (source_alive(ins, DRVEKF_SOURCE_AIRSPEED)) {
        return true;
    }
    return flew ? drvekf_air_velocity_body(ins_anchor(ins)).x >
                      STALL_SHARE * ins_config(ins)->aircraft.least_airspeed_m_s
                : takes_off(ins);
}

static void fuse(drvekf_ins_t *ins, stream_t *stream, real_t dt_s)
{
    const real_t speed_squared = real_square(real_max(
        drvekf_air_velocity_body(ins_anchor(ins)).x, ins_config(ins)->aircraft.least_airspeed_m_s));
    drvekf_ins_add_variance(ins, SLOT_CRUISE, 1, real_square(CRUISE_WALK) * speed_squared * dt_s);
    const real_t each = speed_squared * (1 + stream->excess) / dt_s + LEAST_VARIANCE;
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_wing_model,
        .variance = {real_square(SLIP_NOISE) * each, real_square(SPEED_NOISE) * each},
        .source = DRVEKF_SOURCE_WING,
        .rows = 2,
    };
    (void)drvekf_stream_update(ins, stream, dt_s, &measurement);
}

SELDOM void drvekf_wing_constrain(drvekf_ins_t *ins)
{
    stream_t *stream = wing_of(ins);
    const bool flew = stream->started;
    stream->started = flies(ins, flew);
    if (!stream->started) {
        if (flew) { /* The ground's grip on it has passed for wind. */
            drvekf_wind_forget(ins);
        }
        return;
    }
    drvekf_wind_follow(ins);
    if (!flew) {
        const real_t speed_m_s = real_max(drvekf_air_velocity_body(ins_anchor(ins)).x,
                                          ins_config(ins)->aircraft.least_airspeed_m_s);
        ins_set_parameter(ins, SLOT_CRUISE, speed_m_s);
        drvekf_ins_reset_slots(ins, SLOT_CRUISE, 1, real_square(speed_m_s));
    }
    fuse(ins, stream, ins_step_before(ins, 0)->dt_s);
}
