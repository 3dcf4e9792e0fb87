#include "rotor.h"

/* What the model misses, in m/s²/√Hz: the rotors' own wake; the frame's drag, which grows faster
 * than theirs (per m/s); and their flapping and distance from the IMU in a turn (per rad/s). */
#define WAKE_NOISE REAL(0.2)
#define SPEED_NOISE REAL(0.04)
#define TURN_NOISE REAL(0.1)
/* No rotor drags less or more, and at zero the wind could not be seen. */
#define LEAST_DRAG_PER_S REAL(0.03)
#define MOST_DRAG_PER_S REAL(2)
/* A change of velocity tells the drag if it is larger than a gust, and quicker than the wind's. */
#define TELLING_M_S REAL(1)
#define STEADY_S REAL(15)

/* Flight shows between these two times: slower than vibration, faster than the wind and drift. */
#define QUICK_S REAL(0.25)
#define SLOW_S REAL(1)
#define EVIDENCE_S REAL(2)
/* The margins for taking off and for being held: half a degree of tilt, and a gust's push. */
#define TAKES_OFF_M_S2 REAL(0.04)
#define IS_HELD_M_S2 REAL(0.3)
/* Faster than it is carried upstairs. */
#define CLIMB_M_S REAL(0.5)

/* How much a sideways vector changes in that band. */
typedef struct {
    real_t quick[2];
    real_t slow[2];
    real_t mean_square;
} band_t;

typedef struct {
    stream_t stream; /* It has started while the multicopter flies. */
    band_t tilt;
    band_t felt;
    real_t usual_world[2]; /* The mean velocity of late, in m/s. */
} rotor_memory_t;

DEFINE_HOME(ROTOR, rotor_memory_t, rotor_of)

drvekf_status_t drvekf_rotor_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    const drvekf_parameters_t *learned = &state->parameters;
    const rotor_context_t *rotor = context;
    const real_t thrust_m_s2 = rotor->thrust_m_s2;
    const vec3_t axis = vec3_axis(row);
    drvekf_predict_air_velocity(state, drvekf_vec3_scale(axis, -learned->drag_per_s), out);
    out->value += (row == 0 ? learned->thrust_x : learned->thrust_y) * thrust_m_s2 +
                  drvekf_vec3_dot(state->accel_bias_body, axis);
    out->d_accel_bias_body = axis;
    out->d_parameters.drag_per_s =
        rotor->telling ? -drvekf_vec3_dot(drvekf_air_velocity_body(state), axis) : 0;
    out->d_parameters.thrust_x = axis.x * thrust_m_s2;
    out->d_parameters.thrust_y = axis.y * thrust_m_s2;
    return DRVEKF_OK;
}

/* Takes the next value, and returns the size of the recent changes. */
static real_t band_take(band_t *band, vec3_t value, bool first, real_t dt_s)
{
    real_t square = 0;
    for (int k = 0; k < 2; k++) {
        const real_t now = vec3_component(value, k);
        band->quick[k] += (now - band->quick[k]) * (first ? 1 : dt_s / (dt_s + QUICK_S));
        band->slow[k] += (now - band->slow[k]) * (first ? 1 : dt_s / (dt_s + SLOW_S));
        square += real_square(band->quick[k] - band->slow[k]);
    }
    band->mean_square += (square - band->mean_square) * dt_s / (dt_s + EVIDENCE_S);
    return real_sqrt(band->mean_square);
}

APART static vec3_t unexplained_force(const drvekf_ins_t *ins, vec3_t force_body)
{
    const rotor_context_t context = {force_body.z, false};
    for (int row = 0; row < 2; row++) {
        drvekf_prediction_t drag;
        (void)drvekf_rotor_model(&context, ins_anchor(ins), row, &drag);
        *nth_real(&force_body, row) -= drag.value;
    }
    return force_body;
}

static bool climbs(const drvekf_ins_t *ins)
{
    const real_t sigma_m_s = real_sqrt(drvekf_ins_variance(ins, SLOT_VELOCITY + 2));
    return ins_frame(ins)->up * ins_anchor(ins)->velocity_world.z - 2 * sigma_m_s > CLIMB_M_S;
}

/* What the ground or a hand holds feels gravity swing as it tilts. What flies feels none of that.
 * While it does not tilt the two are alike, and the last verdict stands unless it climbs. */
static bool flies(drvekf_ins_t *ins, const step_t *step)
{
    rotor_memory_t *memory = rotor_of(ins);
    const bool first = !memory->stream.seen;
    const vec3_t gravity_body = drvekf_quat_rotate_inverse(ins_anchor(ins)->q_world_from_body,
                                                           ins_frame(ins)->gravity_world);
    const real_t unfelt_m_s2 =
        band_take(&memory->tilt, gravity_body, first, step->dt_s) / 2 -
        band_take(&memory->felt, unexplained_force(ins, step->mean.force), first, step->dt_s);
    memory->stream.seen = true;
    return !ins_is_still(ins) &&
           unfelt_m_s2 > (memory->stream.started || climbs(ins) ? -IS_HELD_M_S2 : TAKES_OFF_M_S2);
}

/* Only a change of velocity tells drag from wind. In steady flight the errors of the estimate would
 * pass for such changes, with no force to show for them, and wear the drag down to nothing. */
static bool is_telling(const drvekf_ins_t *ins, real_t dt_s)
{
    real_t *usual_m_s = rotor_of(ins)->usual_world;
    real_t square = 0;
    for (int k = 0; k < 2; k++) {
        const real_t change_m_s = vec3_component(ins_anchor(ins)->velocity_world, k) - usual_m_s[k];
        usual_m_s[k] += change_m_s * dt_s / (dt_s + STEADY_S);
        square += real_square(change_m_s);
    }
    return square >
           real_square(TELLING_M_S) + 4 * drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
}

static void fuse(drvekf_ins_t *ins, stream_t *stream, const step_t *step)
{
    const drvekf_state_t *state = ins_anchor(ins);
    const vec3_t air_body = drvekf_air_velocity_body(state);
    const vec3_t vibration = ins_imu(ins)->vibration.force;
    const real_t missed =
        (real_square(WAKE_NOISE) + real_square(SPEED_NOISE) * drvekf_vec3_dot(air_body, air_body) +
         real_square(TURN_NOISE) * horizontal_squared(state->rate_body)) *
        (1 + stream->excess);
    const rotor_context_t context = {step->mean.force.z, is_telling(ins, step->dt_s)};
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_rotor_model,
        .context = &context,
        .value = {step->mean.force.x, step->mean.force.y},
        .variance = {(missed + vibration.x) / step->dt_s, (missed + vibration.y) / step->dt_s},
        .source = DRVEKF_SOURCE_ROTOR,
        .rows = 2,
    };
    (void)drvekf_stream_update(ins, stream, step->dt_s, &measurement);
    ins_set_parameter(ins, SLOT_DRAG,
                      real_clamp(state->parameters.drag_per_s, LEAST_DRAG_PER_S, MOST_DRAG_PER_S));
}

SELDOM void drvekf_rotor_constrain(drvekf_ins_t *ins)
{
    stream_t *stream = &rotor_of(ins)->stream;
    const step_t *step = ins_step_before(ins, 0);
    stream->started = flies(ins, step);
    if (ins_is_still(ins)) { /* The ground's grip on it has passed for wind. */
        drvekf_wind_forget(ins);
    }
    if (stream->started && !velocity_is_provisional(ins)) {
        drvekf_wind_follow(ins);
        fuse(ins, stream, step);
    }
}
