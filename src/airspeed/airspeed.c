#include "airspeed.h"
#include "drvekf/aircraft.h"

/* The sensor's own noise, and for how long its tubes and its filter hold an error. */
#define DEFAULT_SIGMA_M_S REAL(0.3)
#define SMOOTHING_S REAL(0.5)
/* A tube reads the whole speed of air that comes from up to 25° off its axis. */
#define LEAST_ALIGNMENT REAL(0.9)
/* Longer than a drop of water blocks a tube. */
#define PATIENCE_S REAL(5)
/* A tube that has been wrong for that long must agree this well to be used again. */
#define SUSPECT_GATE_SIGMAS REAL(1)
/* Indicated over true falls by 5% in a kilometre's climb: this, per √m, allows for as much. */
#define THINNING_WALK REAL(0.0015)
/* Ice, as against a change of the wind, would show as such a gust in about this long. */
#define ICING_S REAL(1)
#define LOST_SCALE_SIGMA REAL(0.2)
/* Beyond these the tube is faulty, not askew. */
#define LEAST_SCALE REAL(0.5)
#define MOST_SCALE REAL(2)

typedef struct {
    stream_t stream;
    real_t pool_m_s;
} airspeed_memory_t;

DEFINE_HOME(AIRSPEED, airspeed_memory_t, airspeed_of)

drvekf_status_t drvekf_airspeed_model(const void *context, const drvekf_state_t *state, int row,
                                      drvekf_prediction_t *out)
{
    const drvekf_parameters_t *learned = &state->parameters;
    const real_t later_s = learned->airspeed_delay_s - *(const real_t *)context;
    const vec3_t flow_body = drvekf_vec3_normalize(drvekf_air_velocity_body(state));
    const vec3_t along_body = flow_body.x > LEAST_ALIGNMENT ? flow_body : vec3_axis(0);
    (void)row;
    drvekf_predict_air_velocity(state, drvekf_vec3_scale(along_body, learned->airspeed_scale), out);
    const real_t change_m_s2 = drvekf_vec3_dot(out->d_velocity_world, state->acceleration_world);
    out->d_parameters.airspeed_scale = out->value / learned->airspeed_scale;
    out->d_parameters.airspeed_delay_s = -change_m_s2;
    out->value -= change_m_s2 * later_s;
    return DRVEKF_OK;
}

/* A tube also reads an offset, a breath or a breeze on the ground. So a flight must begin with some
 * speed over the ground, though it may then stand in a headwind. */
static bool shows_flight(const drvekf_ins_t *ins, real_t speed_m_s)
{
    const real_t least_m_s = ins_config(ins)->aircraft.least_airspeed_m_s;
    const real_t possible = horizontal_squared(ins_anchor(ins)->velocity_world) +
                            drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
    return speed_m_s > least_m_s && !ins_is_still(ins) &&
           (possible > real_square(least_m_s / 2) || source_alive(ins, DRVEKF_SOURCE_AIRSPEED));
}

static void age_states(drvekf_ins_t *ins, real_t speed_m_s, real_t interval_s)
{
    const drvekf_state_t *state = ins_anchor(ins);
    const real_t per_s = real_square(THINNING_WALK) * real_abs(state->velocity_world.z) +
                         drvekf_wind_overrun(ins) / (ICING_S * real_square(speed_m_s + 1));
    drvekf_ins_add_variance(ins, SLOT_AIRSPEED_SCALE, 1, per_s * real_min(interval_s, 1));
    ins_set_parameter(ins, SLOT_AIRSPEED_SCALE,
                      real_clamp(state->parameters.airspeed_scale, LEAST_SCALE, MOST_SCALE));
    drvekf_wind_follow(ins);
}

/* With fixes to check it, the wind or the scale must be wrong, and learning them afresh costs the
 * position nothing. Without, a blocked tube is likelier than such a drift, so it stays refused. */
static void give_in(drvekf_ins_t *ins, stream_t *stream)
{
    if (patience_is_spent(&stream->patience, PATIENCE_S) && has_absolute_source(ins)) {
        drvekf_wind_forget(ins);
        drvekf_ins_add_variance(ins, SLOT_AIRSPEED_SCALE, 1, real_square(LOST_SCALE_SIGMA));
        patience_renew(&stream->patience);
    }
}

static drvekf_status_t fuse(drvekf_ins_t *ins, const drvekf_airspeed_sample_t *mean,
                            real_t interval_s, real_t pooled_s)
{
    if (velocity_is_provisional(ins) || !shows_flight(ins, mean->speed_m_s)) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_AIRSPEED,
                                 velocity_is_provisional(ins) ? DRVEKF_NOT_ALIGNED
                                                              : DRVEKF_NO_DATA);
    }
    stream_t *stream = &airspeed_of(ins)->stream;
    give_in(ins, stream);
    age_states(ins, mean->speed_m_s, interval_s);
    const real_t delay_s = source_delay_s(ins, SLOT_AIRSPEED_DELAY);
    const drvekf_measurement_t measurement = {
        .time_us = mean->time_us,
        .delay_s = delay_s + pooled_s,
        .model = drvekf_airspeed_model,
        .context = &delay_s,
        .value = {mean->speed_m_s},
        .variance = {drvekf_stream_variance(stream, real_or(mean->sigma_m_s, DEFAULT_SIGMA_M_S),
                                            SMOOTHING_S, interval_s)},
        .gate_sigmas = patience_is_spent(&stream->patience, PATIENCE_S) ? SUSPECT_GATE_SIGMAS : 0,
        .source = DRVEKF_SOURCE_AIRSPEED,
        .rows = 1,
    };
    return drvekf_stream_update(ins, stream, interval_s, &measurement);
}

static drvekf_status_t check_sample(const drvekf_ins_t *ins, const drvekf_airspeed_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins_has(ins, DRVEKF_INS_AIRSPEED)) {
        return DRVEKF_ERR_FEATURE_OFF;
    }
    return drvekf_check_reading(sample->time_us, sample->speed_m_s, LIMIT_SPEED_M_S,
                                sample->sigma_m_s, LIMIT_SPEED_M_S);
}

SELDOM drvekf_status_t drvekf_ins_add_airspeed(drvekf_ins_t *ins,
                                               const drvekf_airspeed_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    airspeed_memory_t *memory = airspeed_of(ins);
    real_t interval_s;
    status = drvekf_stream_check(ins, &memory->stream, DRVEKF_SOURCE_AIRSPEED, sample->time_us, 0,
                                 &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_airspeed_sample_t mean = *sample;
    real_t pooled_s;
    const unsigned pooled =
        drvekf_stream_pool(ins, &memory->stream, sample->time_us, SMOOTHING_S, interval_s,
                           &memory->pool_m_s, &mean.speed_m_s, 1, &pooled_s);
    if (pooled > 0) {
        status = fuse(ins, &mean, interval_s, pooled_s);
        drvekf_ins_record_pool(ins, DRVEKF_SOURCE_AIRSPEED, status, pooled);
    }
    return status;
}
