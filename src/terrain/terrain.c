#include "terrain.h"

/* In m per √m flown: a metre in a hundred. */
#define ROUGHNESS REAL(0.1)
/* A start at rest is on the ground, on legs of some length. Any other may be in a hand. */
#define STANDING_SIGMA_M REAL(0.2)
#define UNKNOWN_SIGMA_M REAL(1)
/* Keeps the model finite at any attitude. */
#define LEAST_UPRIGHT REAL(0.1)

typedef struct {
    int64_t time_us;
    real_t range_m; /* The last estimate, which outlives a reset of the filter. */
    uint16_t epoch;
    bool known;
} terrain_memory_t;

DEFINE_HOME(TERRAIN, terrain_memory_t, terrain_of)

SELDOM downward_t drvekf_downward(const drvekf_ins_t *ins)
{
    return (downward_t){ins_config(ins)->aircraft.lever_arm_body, reference_height_m(ins),
                        ins_frame(ins)->up};
}

SELDOM real_t drvekf_upright(const drvekf_state_t *state)
{
    const quat_t q = state->q_world_from_body;
    return 1 - 2 * (q.x * q.x + q.y * q.y);
}

drvekf_status_t drvekf_range_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    const downward_t *sensor = context;
    const vec3_t z_body = drvekf_quat_rotate_inverse(state->q_world_from_body, vec3_axis(2));
    const real_t secant = 1 / real_max(z_body.z, LEAST_UPRIGHT);
    const real_t sensor_z = state->offset_world.z + drvekf_vec3_dot(sensor->lever_arm_body, z_body);
    (void)row;
    out->value = secant * (sensor->reference_height_m + sensor->up * sensor_z -
                           state->parameters.ground_height_m);
    /* A turn moves the point that the beam hits, as if that were fixed to the body. */
    const vec3_t hit_body =
        drvekf_vec3_add_scaled(sensor->lever_arm_body, vec3_axis(2), -sensor->up * out->value);
    out->d_attitude_body =
        drvekf_vec3_scale(drvekf_vec3_cross(hit_body, z_body), sensor->up * secant);
    out->d_position_world.z = sensor->up * secant;
    out->d_parameters.ground_height_m = -secant;
    return DRVEKF_OK;
}

APART real_t drvekf_terrain_range_m(const drvekf_ins_t *ins, const drvekf_state_t *state)
{
    const downward_t sensor = drvekf_downward(ins);
    drvekf_prediction_t range;
    (void)drvekf_range_model(&sensor, state, 0, &range);
    return range.value;
}

real_t drvekf_terrain_variance(const drvekf_ins_t *ins)
{
    return real_max(drvekf_ins_variance(ins, SLOT_HEIGHT) + drvekf_ins_variance(ins, SLOT_GROUND) -
                        2 * ins_frame(ins)->up *
                            drvekf_ins_covariance(ins, SLOT_HEIGHT, SLOT_GROUND),
                    0);
}

/* A step in the height leaves the ground behind. */
static uint16_t epoch_of(const drvekf_ins_t *ins)
{
    return (uint16_t)(ins_frame(ins)->height_steps + ins_frame(ins)->starts);
}

SELDOM void drvekf_terrain_place(drvekf_ins_t *ins, const drvekf_state_t *state, real_t range_m,
                                 real_t sigma_m)
{
    const real_t rise_m = (drvekf_terrain_range_m(ins, state) - range_m) *
                          real_max(drvekf_upright(state), LEAST_UPRIGHT);
    ins_set_parameter(ins, SLOT_GROUND, state->parameters.ground_height_m + rise_m);
    /* Its own share must outlast the rounding of its sum with a vague height's. */
    const real_t least = 256 * REAL_EPSILON * drvekf_ins_variance(ins, SLOT_HEIGHT);
    drvekf_ins_reset_slots(ins, SLOT_GROUND, 1, real_max(real_square(sigma_m), least));
    drvekf_ins_shear(ins, SLOT_GROUND, SLOT_HEIGHT, ins_frame(ins)->up);
    terrain_of(ins)->range_m = range_m;
}

void drvekf_terrain_follow(drvekf_ins_t *ins)
{
    terrain_memory_t *memory = terrain_of(ins);
    const drvekf_state_t *state = ins_anchor(ins);
    if (ins_is_still(ins) && !source_alive(ins, DRVEKF_SOURCE_RANGE)) {
        drvekf_terrain_place(ins, state, 0, STANDING_SIGMA_M);
    } else if (!memory->known || memory->epoch != epoch_of(ins)) {
        drvekf_terrain_place(ins, state, memory->range_m,
                             UNKNOWN_SIGMA_M + real_abs(memory->range_m) / 4);
    } else {
        const real_t flown_m = real_sqrt(horizontal_squared(state->velocity_world)) *
                               real_abs(ins_age_s(ins, memory->time_us));
        drvekf_ins_add_variance(ins, SLOT_GROUND, 1, real_square(ROUGHNESS) * flown_m);
        memory->range_m = drvekf_terrain_range_m(ins, state);
    }
    memory->epoch = epoch_of(ins);
    memory->time_us = ins_now_us(ins);
    memory->known = true;
}
