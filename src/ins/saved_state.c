/* What the filter has learned, to bytes and back. docs/saved-state.md has the format. */
#include <string.h>

#include "../core/stored.h"
#include "drvekf/earth.h"
#include "filter.h"

/* Version 2 makes room for an aircraft's states by shortening the sigmas, so that the size stays
 * what programs have set aside. A filter with none of those states writes version 1. */
#define VERSION 2U
#define NEEDS_VERSION_2 (DRVEKF_PRIVATE_WIND | DRVEKF_INS_FLOW)
/* A pose taken at a greater speed says nothing of where the vehicle will stop. */
#define PARKED_M_S REAL(1)
/* A parked vehicle may roll a little. */
#define ROLLED_M REAL(1)
#define ROLLED_RAD DRVEKF_DEGREE
/* For a mounting that was assumed rather than learned. */
#define UNLEARNED_SLOPE REAL(0.25)
/* A prior this sharp is a setting, not a guess. */
#define EXACT_VARIANCE (100 * LEAST_VARIANCE)

enum {
    WORD_FLAGS = 0,
    WORD_LEARNED = 1,
    COUNT_IN_1 = 21, /* Of `learned`: each a value and its sigma. */
    COUNT_IN_2 = 30, /* The values, then a byte for each sigma. */
    WORD_SIGMAS = WORD_LEARNED + COUNT_IN_2,
    WORD_MOUNTING = WORD_LEARNED + 2 * COUNT_IN_1,
    WORD_ATTITUDE = WORD_MOUNTING + 4,
    WORD_HEIGHT = WORD_ATTITUDE + 4,
    WORD_POSITION_SIGMA,
    WORD_YAW_SIGMA,
    WORD_LATITUDE,
    WORD_LONGITUDE = WORD_LATITUDE + 2,
    WORD_COUNT = WORD_LONGITUDE + 2
};
enum {
    SAVED_NED = 1,
    SAVED_MOUNTING = 2,
    SAVED_POSE = 4
};

typedef char size_is_as_promised[STORED_SIZE(WORD_COUNT) == DRVEKF_INS_SAVED_SIZE ? 1 : -1];

/* `drift` is how far each may move while the power is off: temperature, load, tyres, magnets, air.
 * A value beyond `most` comes from a filter that had failed, and must not outlive it. */
static const struct {
    uint8_t slot;
    uint8_t count;
    float drift;
    float most;
} learned[] = {
    {SLOT_GYRO_BIAS, 3, 0.01F, 1},
    {SLOT_ACCEL_BIAS, 3, 0.05F, 5},
    {SLOT_GYRO_SCALE, 3, 0.002F, 0.25F},
    {SLOT_POSITION_DELAY, 2, 0.01F, 10},
    {SLOT_MAG_BIAS, 3, 1, 10000},
    {SLOT_SLOPES, 2, 0.005F, 2},
    {SLOT_AXLE, 1, 0.02F, 30},
    {SLOT_SLIP, 2, 0.0005F, 1},
    {SLOT_WHEEL_SCALE, 2, 0.003F, 10},
    {SLOT_SIDESLIP, 1, 0.01F, 1},
    {SLOT_AIRSPEED_SCALE, 1, 0.04F, 4},
    {SLOT_AIRSPEED_DELAY, 1, 0.01F, 10},
    {SLOT_DRAG, 1, 0.03F, 4},
    {SLOT_THRUST, 2, 0.005F, 1},
    {SLOT_FLOW_SCALE, 2, 0.01F, 4},
    {SLOT_FLOW_DELAY, 1, 0.01F, 10},
};

/* One of the learned quantities. */
typedef struct {
    int slot;
    real_t drift;
    real_t most;
} entry_t;

static entry_t entry_at(unsigned n)
{
    size_t group = 0;
    for (; n >= learned[group].count; group++) {
        n -= learned[group].count;
    }
    return (entry_t){learned[group].slot + (int)n, (real_t)learned[group].drift,
                     (real_t)learned[group].most};
}

static unsigned count_in(uint8_t version)
{
    return version == 1 ? COUNT_IN_1 : COUNT_IN_2;
}

typedef struct {
    real_t value;
    real_t sigma;
} estimate_t;

static void put_estimate(uint8_t *bytes, uint8_t version, unsigned n, estimate_t estimate)
{
    if (version == 1) {
        drvekf_stored_put_real(bytes, WORD_LEARNED + 2 * n, estimate.value);
        drvekf_stored_put_real(bytes, WORD_LEARNED + 2 * n + 1, estimate.sigma);
    } else {
        drvekf_stored_put_real(bytes, WORD_LEARNED + n, estimate.value);
        drvekf_stored_put_size(bytes, WORD_SIGMAS, n, estimate.sigma);
    }
}

static estimate_t estimate_in(const uint8_t *bytes, unsigned n)
{
    if (drvekf_stored_version(bytes) == 1) {
        return (estimate_t){drvekf_stored_real(bytes, WORD_LEARNED + 2 * n),
                            drvekf_stored_real(bytes, WORD_LEARNED + 2 * n + 1)};
    }
    return (estimate_t){drvekf_stored_real(bytes, WORD_LEARNED + n),
                        drvekf_stored_size(bytes, WORD_SIGMAS, n)};
}

static real_t *value_at(drvekf_state_t *state, int slot)
{
    if (slot >= SLOT_PARAMETERS) {
        return parameter_at(&state->parameters, slot);
    }
    return nth_real(slot < SLOT_ACCEL_BIAS ? &state->gyro_bias_body : &state->accel_bias_body,
                    slot % 3);
}

static void put_quat(uint8_t *bytes, unsigned word, quat_t q)
{
    for (unsigned k = 0; k < 4; k++) {
        drvekf_stored_put_real(bytes, word + k, nth_real_value(&q, (int)k));
    }
}

static quat_t quat_at(const uint8_t *bytes, unsigned word)
{
    return drvekf_quat(drvekf_stored_real(bytes, word), drvekf_stored_real(bytes, word + 1),
                       drvekf_stored_real(bytes, word + 2), drvekf_stored_real(bytes, word + 3));
}

static void put_angle(uint8_t *bytes, unsigned word, int64_t angle_ndeg)
{
    drvekf_stored_put_word(bytes, word, (uint32_t)((uint64_t)angle_ndeg & UINT32_MAX));
    drvekf_stored_put_word(bytes, word + 1, (uint32_t)((uint64_t)angle_ndeg >> 32U));
}

static int64_t angle_at(const uint8_t *bytes, unsigned word)
{
    const uint64_t bits =
        (uint64_t)drvekf_stored_word(bytes, word + 1) << 32U | drvekf_stored_word(bytes, word);
    return bits <= INT64_MAX ? (int64_t)bits : -(int64_t)~bits - 1;
}

static drvekf_geodetic_t place_in(const uint8_t *bytes)
{
    return (drvekf_geodetic_t){angle_at(bytes, WORD_LATITUDE), angle_at(bytes, WORD_LONGITUDE),
                               drvekf_stored_real(bytes, WORD_HEIGHT)};
}

static bool put_pose(const drvekf_ins_t *ins, const drvekf_state_t *state, bool wanted,
                     uint8_t *bytes)
{
    const uint32_t needed = DRVEKF_VALID_HEADING | DRVEKF_VALID_POSITION | DRVEKF_VALID_GEODETIC;
    drvekf_geodetic_t place;
    const bool saved = wanted && (state->flags & needed) == needed &&
                       drvekf_check_vector(&state->velocity_world, PARKED_M_S) == DRVEKF_OK &&
                       drvekf_ins_get_geodetic(ins, &place) == DRVEKF_OK &&
                       drvekf_geodetic_is_valid(place);
    if (!saved) {
        place = (drvekf_geodetic_t){0, 0, 0};
    }
    const real_t position = real_max(drvekf_ins_output_variance(ins, SLOT_POSITION),
                                     drvekf_ins_output_variance(ins, SLOT_POSITION + 1));
    put_quat(bytes, WORD_ATTITUDE, saved ? state->q_world_from_body : drvekf_quat_identity());
    drvekf_stored_put_real(bytes, WORD_HEIGHT, place.height_m);
    drvekf_stored_put_real(bytes, WORD_POSITION_SIGMA, saved ? real_sqrt(position) : 0);
    drvekf_stored_put_real(bytes, WORD_YAW_SIGMA,
                           saved ? real_sqrt(drvekf_ins_variance(ins, SLOT_YAW)) : 0);
    put_angle(bytes, WORD_LATITUDE, place.latitude_ndeg);
    put_angle(bytes, WORD_LONGITUDE, place.longitude_ndeg);
    return saved;
}

drvekf_status_t drvekf_ins_save(const drvekf_ins_t *ins, uint32_t options, uint8_t *bytes,
                                size_t size)
{
    drvekf_state_t state;
    if (bytes == NULL || (options & ~(uint32_t)DRVEKF_INS_SAVE_POSE) != 0 ||
        drvekf_ins_get_state(ins, &state) < 0) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (size < DRVEKF_INS_SAVED_SIZE) {
        return DRVEKF_ERR_TOO_SMALL;
    }
    const uint8_t version = ins_has(ins, NEEDS_VERSION_2) ? VERSION : 1;
    memset(bytes, 0, DRVEKF_INS_SAVED_SIZE);
    for (unsigned n = 0; n < count_in(version); n++) {
        const entry_t entry = entry_at(n);
        const real_t value = *value_at(&state, entry.slot);
        const real_t sigma = real_sqrt(drvekf_ins_variance(ins, entry.slot));
        const bool sane = real_abs(value) <= entry.most && sigma <= entry.most;
        put_estimate(bytes, version, n, sane ? (estimate_t){value, sigma} : (estimate_t){0, 0});
    }
    put_quat(bytes, WORD_MOUNTING, ins->q_body_from_vehicle);
    uint32_t flags = put_pose(ins, &state, options != 0, bytes) ? SAVED_POSE : 0;
    flags |= ins->frame.up < 0 ? SAVED_NED : 0;
    flags |= ins->has_mounting && ins->frame.heading != HEADING_GUESSED ? SAVED_MOUNTING : 0;
    drvekf_stored_put_word(bytes, WORD_FLAGS, flags);
    drvekf_stored_seal(bytes, STORED_KIND_INS, version, WORD_COUNT);
    return DRVEKF_OK;
}

static bool makes_sense(const uint8_t *bytes)
{
    const quat_t mounting = quat_at(bytes, WORD_MOUNTING);
    const quat_t attitude = quat_at(bytes, WORD_ATTITUDE);
    drvekf_status_t status =
        first_failure(drvekf_check_rotation(&mounting), drvekf_check_rotation(&attitude));
    for (unsigned n = 0; n < count_in(drvekf_stored_version(bytes)); n++) {
        const entry_t entry = entry_at(n);
        const estimate_t estimate = estimate_in(bytes, n);
        status = first_failure(status, drvekf_check_range(estimate.value, -entry.most, entry.most));
        status = first_failure(status, drvekf_check_sigma(estimate.sigma, entry.most));
    }
    status =
        first_failure(status, drvekf_check_sigma(drvekf_stored_real(bytes, WORD_POSITION_SIGMA),
                                                 LIMIT_POSITION_M));
    status = first_failure(
        status, drvekf_check_sigma(drvekf_stored_real(bytes, WORD_YAW_SIGMA), DRVEKF_PI));
    return status == DRVEKF_OK && drvekf_geodetic_is_valid(place_in(bytes));
}

/* A quantity is taken only if the filter that saved it was learning it, and this one is too. Its
 * drift stops at the prior, or one that nothing measures would grow vaguer with every start. */
static void restore_learned(drvekf_ins_t *ins, const uint8_t *bytes)
{
    for (unsigned n = 0; n < count_in(drvekf_stored_version(bytes)); n++) {
        const entry_t entry = entry_at(n);
        const estimate_t estimate = estimate_in(bytes, n);
        const real_t saved = real_square(estimate.sigma);
        const real_t prior = drvekf_ins_variance(ins, entry.slot);
        if (saved > EXACT_VARIANCE && prior > EXACT_VARIANCE) {
            *value_at(&ins->anchor, entry.slot) = estimate.value;
            drvekf_ins_reset_slots(
                ins, entry.slot, 1,
                real_min(saved + real_square(entry.drift), real_max(saved, prior)));
        }
    }
    drvekf_ins_limit_parameters(ins);
}

/* The height may never have been measured, so the first fix is left to set it. */
static void restore_pose(drvekf_ins_t *ins, const uint8_t *bytes)
{
    const real_t position_m = drvekf_stored_real(bytes, WORD_POSITION_SIGMA);
    const real_t yaw_rad = drvekf_stored_real(bytes, WORD_YAW_SIGMA);
    if (!ins->frame.has_origin) {
        drvekf_ins_place_origin(ins, place_in(bytes));
        ins->frame.origin_has_height = true;
    }
    ins->anchor.offset_world =
        ins_swap_enu(ins, drvekf_geodetic_to_local(ins->anchor.reference, place_in(bytes)));
    drvekf_ins_follow_vehicle(ins);
    ins->anchor.q_world_from_body = drvekf_quat_normalize(quat_at(bytes, WORD_ATTITUDE));
    drvekf_ins_reset_slots(ins, SLOT_POSITION, 3, real_square(position_m) + real_square(ROLLED_M));
    drvekf_ins_reset_slots(ins, SLOT_VELOCITY, 3, real_square(PARKED_M_S));
    drvekf_ins_reset_slots(ins, SLOT_YAW, 1, real_square(yaw_rad) + real_square(ROLLED_RAD));
    drvekf_ins_start_frame(ins, HEADING_TRUE);
    ins->frame.position_tied = true;
    ins->still = true;
}

drvekf_status_t drvekf_ins_restore(drvekf_ins_t *ins, const uint8_t *bytes, size_t size)
{
    if (ins == NULL || bytes == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        drvekf_stored_open(bytes, size, STORED_KIND_INS, VERSION, WORD_COUNT);
    if (status != DRVEKF_OK || !makes_sense(bytes)) {
        return first_failure(status, DRVEKF_ERR_CORRUPT);
    }
    const uint32_t flags = drvekf_stored_word(bytes, WORD_FLAGS);
    if (ins->timeline.started || ins->levelled ||
        ((flags & SAVED_NED) != 0) != (ins->frame.up < 0)) {
        return DRVEKF_ERR_STATE;
    }
    if ((flags & SAVED_MOUNTING) != 0 && ins_has(ins, DRVEKF_INS_VEHICLE)) {
        ins->q_body_from_vehicle = drvekf_quat_normalize(quat_at(bytes, WORD_MOUNTING));
        drvekf_ins_reset_slots(ins, SLOT_SLOPES, 2, real_square(UNLEARNED_SLOPE));
        ins->has_mounting = true;
    }
    restore_learned(ins, bytes);
    if ((flags & SAVED_POSE) != 0) {
        restore_pose(ins, bytes);
    }
    return DRVEKF_OK;
}
