#include "wind.h"

/* Near the ground, gusts are a fifth of the wind: of the mean of the one expected and that found.
 */
#define GUST_SHARE REAL(0.2)
/* An eddy is this wide, and lasts this long for a body that drifts with it. */
#define EDDY_M REAL(150)
#define EDDY_S REAL(10)
/* As shares of the wind expected: how the mean changes per √s, which is by half in an hour, and
 * per √m of a height not flown before, which is by a quarter in 100 m. */
#define DRIFT_SHARE REAL(0.008)
#define SHEAR_SHARE REAL(0.025)

typedef struct {
    int64_t time_us;
    real_t lowest_z; /* The heights flown since the start. */
    real_t highest_z;
    uint32_t epoch;
    bool known;
} wind_memory_t;

DEFINE_HOME(WIND, wind_memory_t, wind_of)

vec3_t drvekf_air_velocity_body(const drvekf_state_t *state)
{
    const drvekf_parameters_t *learned = &state->parameters;
    const vec3_t wind_world = {learned->wind_x_m_s + learned->gust_x_m_s,
                               learned->wind_y_m_s + learned->gust_y_m_s, 0};
    return drvekf_quat_rotate_inverse(state->q_world_from_body,
                                      drvekf_vec3_sub(state->velocity_world, wind_world));
}

void drvekf_predict_air_velocity(const drvekf_state_t *state, vec3_t along_body,
                                 drvekf_prediction_t *out)
{
    const vec3_t air_body = drvekf_air_velocity_body(state);
    const vec3_t along_world = drvekf_quat_rotate(state->q_world_from_body, along_body);
    out->value = drvekf_vec3_dot(air_body, along_body);
    out->d_velocity_world = along_world;
    out->d_attitude_body = drvekf_vec3_cross(along_body, air_body);
    out->d_parameters.wind_x_m_s = -along_world.x;
    out->d_parameters.wind_y_m_s = -along_world.y;
    out->d_parameters.gust_x_m_s = -along_world.x;
    out->d_parameters.gust_y_m_s = -along_world.y;
}

/* The wind was learned against the velocity and the heading, so a step in either spoils it. */
static uint32_t epoch_of(const drvekf_ins_t *ins)
{
    return ins_resets(ins)->velocity_count + ins_resets(ins)->heading_count +
           ins_frame(ins)->starts;
}

static real_t gust_variance(const drvekf_ins_t *ins)
{
    const drvekf_parameters_t *learned = &ins_anchor(ins)->parameters;
    const real_t wind_m_s =
        real_sqrt(real_square(learned->wind_x_m_s) + real_square(learned->wind_y_m_s));
    return real_square(GUST_SHARE * (ins_config(ins)->aircraft.wind_sigma_m_s + wind_m_s) / 2);
}

SELDOM real_t drvekf_wind_overrun(const drvekf_ins_t *ins)
{
    const drvekf_parameters_t *learned = &ins_anchor(ins)->parameters;
    const real_t found = (real_square(learned->gust_x_m_s) + real_square(learned->gust_y_m_s)) / 2;
    return ins_config(ins)->adaptive ? real_max(found - gust_variance(ins), 0) : 0;
}

SELDOM static void start(drvekf_ins_t *ins)
{
    wind_memory_t *memory = wind_of(ins);
    for (int k = 0; k < 2; k++) {
        ins_set_parameter(ins, SLOT_WIND + k, 0);
        ins_set_parameter(ins, SLOT_GUST + k, 0);
    }
    drvekf_ins_reset_slots(ins, SLOT_WIND, 2,
                           real_square(ins_config(ins)->aircraft.wind_sigma_m_s));
    drvekf_ins_reset_slots(ins, SLOT_GUST, 2, gust_variance(ins));
    memory->lowest_z = ins_anchor(ins)->position_world.z;
    memory->highest_z = memory->lowest_z;
    memory->epoch = epoch_of(ins);
    memory->known = true;
}

/* How far the body has gone beyond the heights that it had flown. */
static real_t explore_m(wind_memory_t *memory, real_t z)
{
    const real_t known_m = memory->highest_z - memory->lowest_z;
    memory->lowest_z = real_min(memory->lowest_z, z);
    memory->highest_z = real_max(memory->highest_z, z);
    return memory->highest_z - memory->lowest_z - known_m;
}

static void age(drvekf_ins_t *ins, real_t dt_s)
{
    const drvekf_state_t *state = ins_anchor(ins);
    const real_t airspeed_m_s = drvekf_vec3_norm(drvekf_air_velocity_body(state));
    const real_t kept = 1 / (1 + dt_s * (1 / EDDY_S + airspeed_m_s * (1 / EDDY_M)));
    const real_t usual = gust_variance(ins);
    const real_t drift =
        real_square(ins_config(ins)->aircraft.wind_sigma_m_s) *
        (real_square(DRIFT_SHARE) * dt_s +
         real_square(SHEAR_SHARE) * explore_m(wind_of(ins), state->position_world.z));
    drvekf_ins_decay(ins, SLOT_GUST, kept);
    drvekf_ins_decay(ins, SLOT_GUST + 1, kept);
    drvekf_ins_add_variance(ins, SLOT_GUST, 2, usual * (1 - kept * kept) + LEAST_VARIANCE);
    drvekf_ins_add_variance(ins, SLOT_WIND, 2,
                            drift + drvekf_wind_overrun(ins) * (1 - kept * kept));
}

SELDOM void drvekf_wind_follow(drvekf_ins_t *ins)
{
    wind_memory_t *memory = wind_of(ins);
    if (memory->known && memory->epoch == epoch_of(ins)) {
        age(ins, real_abs(ins_age_s(ins, memory->time_us)));
    } else {
        start(ins);
    }
    memory->time_us = ins_now_us(ins);
}

void drvekf_wind_forget(drvekf_ins_t *ins)
{
    wind_of(ins)->known = false;
}
