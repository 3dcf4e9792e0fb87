/* The filter's frame on the Earth.
 *
 * The filter works in the tangent frame at a reference point, which it moves up to the vehicle
 * whenever that is a little way off. So float keeps its precision over any distance, the transport
 * rate is the turn from one frame to the next, and nothing is singular at the poles. */
#include "drvekf/earth.h"
#include "filter.h"

/* Within this, float resolves 8 µm and the level differs by 0.001°. */
#define LEASH_M REAL(100)
/* Nothing travels this far in one step, so the position has been reset. */
#define LEAP_M REAL(2000)
/* North turns by less than this over a leash's length, except within 500 km of a pole. */
#define NOTABLE_YAW_RAD REAL(2e-4)
#define EARTH_RADIUS_M REAL(6.371e6)

vec3_t drvekf_ins_position_of(const drvekf_ins_t *ins, vec3_t offset_world)
{
    return drvekf_vec3_add(ins->frame.reference_world,
                           drvekf_quat_rotate(ins->frame.q_origin_from_reference, offset_world));
}

vec3_t drvekf_ins_offset_of(const drvekf_ins_t *ins, vec3_t position_world)
{
    return drvekf_quat_rotate_inverse(ins->frame.q_origin_from_reference,
                                      drvekf_vec3_sub(position_world, ins->frame.reference_world));
}

static quat_t rotation_between(const drvekf_ins_t *ins, const drvekf_geodetic_t *to,
                               const drvekf_geodetic_t *from)
{
    const quat_t enu = drvekf_geodetic_rotation(*to, *from);
    const vec3_t axis = ins_swap_enu(ins, drvekf_vec3(enu.x, enu.y, enu.z));
    return drvekf_quat(enu.w, axis.x, axis.y, axis.z);
}

static void set_reference(drvekf_ins_t *ins, drvekf_geodetic_t reference)
{
    ins->anchor.reference = reference;
    ins->frame.gravity_m_s2 = drvekf_earth_gravity(reference);
    ins->frame.earth_rate_world = ins_swap_enu(ins, drvekf_earth_rate(reference));
}

/* Expresses everything from a new reference. `shift` is the old one as seen from there. */
SELDOM static void change_frame(drvekf_ins_t *ins, quat_t turn, vec3_t shift)
{
    drvekf_state_t *anchor = &ins->anchor;
    vec3_t *const points[] = {&anchor->offset_world, &anchor->clone_offset_world,
                              &ins->track.offset_world, &ins->coast.offset_world,
                              &ins->frame.bookmark_world};
    for (size_t k = 0; k < sizeof points / sizeof points[0]; k++) {
        *points[k] = drvekf_vec3_add(drvekf_quat_rotate(turn, *points[k]), shift);
    }
    anchor->velocity_world = drvekf_quat_rotate(turn, anchor->velocity_world);
    anchor->q_world_from_body = drvekf_quat_multiply(turn, anchor->q_world_from_body);
    anchor->q_world_from_clone = drvekf_quat_multiply(turn, anchor->q_world_from_clone);
}

/* Gives the frame as it stands a place on the Earth: its origin is there, and nothing moves. If it
 * has one already, only the height may differ. */
SELDOM void drvekf_ins_place_origin(drvekf_ins_t *ins, drvekf_geodetic_t origin)
{
    drvekf_geodetic_t reference = origin;
    if (ins->frame.has_origin) {
        reference = ins->anchor.reference;
        reference.height_m += origin.height_m - ins->frame.origin.height_m;
    } else {
        change_frame(ins, drvekf_quat_identity(), ins->frame.reference_world);
        ins->frame.reference_world = drvekf_vec3(0, 0, 0);
    }
    ins->frame.origin = origin;
    ins->frame.has_origin = true;
    set_reference(ins, reference);
}

/* Where the frame already means something, the origin is chosen so that the position stays. */
SELDOM void drvekf_ins_locate_origin(drvekf_ins_t *ins, drvekf_geodetic_t here)
{
    const vec3_t position =
        ins_swap_enu(ins, drvekf_ins_position_of(ins, ins->anchor.offset_world));
    const drvekf_geodetic_t start =
        drvekf_geodetic_from_local(here, drvekf_vec3(-position.x, -position.y, 0));
    const bool keep =
        (ins_heading_tied(ins) || ins->frame.position_tied) && drvekf_geodetic_is_valid(start);
    drvekf_ins_place_origin(ins, keep ? start : here);
    ins->frame.position_tied = false;
}

/* The local height does not move. */
SELDOM void drvekf_ins_locate_origin_height(drvekf_ins_t *ins, real_t height_m)
{
    drvekf_geodetic_t origin = ins->frame.origin;
    origin.height_m +=
        height_m - (ins->anchor.reference.height_m + ins->frame.up * ins->anchor.offset_world.z);
    if (drvekf_geodetic_is_valid(origin)) {
        drvekf_ins_place_origin(ins, origin);
    }
    ins->frame.origin_has_height = true;
    ins->frame.height_tied = false;
}

SELDOM static void adopt_reference(drvekf_ins_t *ins, drvekf_geodetic_t reference)
{
    set_reference(ins, reference);
    ins->frame.reference_world =
        ins_swap_enu(ins, drvekf_geodetic_to_local(ins->frame.origin, reference));
    ins->frame.q_origin_from_reference = rotation_between(ins, &ins->frame.origin, &reference);
}

static void turn_covariance(drvekf_ins_t *ins, quat_t turn)
{
    static const uint8_t turning[] = {SLOT_POSITION,       SLOT_VELOCITY,       SLOT_ATTITUDE,
                                      SLOT_CLONE_POSITION, SLOT_CLONE_ATTITUDE, SLOT_GNSS_ERROR};
    const real_t sine = 2 * turn.w * turn.z;
    const real_t cosine = 1 - 2 * turn.z * turn.z;
    for (size_t k = 0; k < sizeof turning; k++) {
        const int i = drvekf_ins_index(ins, turning[k]);
        if (i >= 0) {
            drvekf_cov_rotate(ins->cov, i, cosine, sine);
        }
    }
    vec3_t *lasting = &ins->anchor.parameters.gnss_error_world;
    *lasting = drvekf_quat_rotate(turn, *lasting);
}

/* The IMU has not travelled with a reset, so its level and its north hold at the new place. */
static void leap(drvekf_ins_t *ins, vec3_t offset_world)
{
    change_frame(ins, drvekf_quat_identity(), drvekf_vec3_scale(offset_world, -1));
}

SELDOM static void move_reference(drvekf_ins_t *ins, vec3_t offset_world)
{
    const drvekf_geodetic_t old = ins->anchor.reference;
    const drvekf_geodetic_t next = drvekf_geodetic_from_local(old, ins_swap_enu(ins, offset_world));
    if (!drvekf_geodetic_is_valid(next)) {
        return;
    }
    if (drvekf_vec3_dot(offset_world, offset_world) > LEAP_M * LEAP_M) {
        leap(ins, offset_world);
    } else {
        const quat_t turn = rotation_between(ins, &next, &old);
        change_frame(ins, turn, ins_swap_enu(ins, drvekf_geodetic_to_local(next, old)));
        if (2 * real_abs(turn.z) > NOTABLE_YAW_RAD) {
            turn_covariance(ins, turn);
        }
    }
    adopt_reference(ins, next);
}

/* A reset steps along the tangent plane, which far away is not the ground, and from the other side
 * of the Earth leads nowhere near it. So the reference goes to the fix itself, at its old height.
 */
void drvekf_ins_follow_reset(drvekf_ins_t *ins, const drvekf_geodetic_t *fixed,
                             const vec3_t *offset)
{
    drvekf_geodetic_t place = *fixed;
    const vec3_t offset_world = *offset;
    if (drvekf_vec3_dot(offset_world, offset_world) > LEAP_M * LEAP_M &&
        horizontal_squared(drvekf_vec3_sub(offset_world, ins->anchor.offset_world)) <
            LEAP_M * LEAP_M &&
        (ins->frame.heading != HEADING_SEARCHING || ins->track.replaces_local)) {
        leap(ins, drvekf_vec3(offset_world.x, offset_world.y, 0));
        place.height_m = ins->anchor.reference.height_m;
        adopt_reference(ins, place);
    }
}

SELDOM void drvekf_ins_follow_vehicle(drvekf_ins_t *ins)
{
    const bool searching = ins->frame.heading == HEADING_SEARCHING;
    vec3_t offset = ins->anchor.offset_world;
    if (searching) {
        offset = drvekf_vec3(ins->track.offset_world.x, ins->track.offset_world.y, offset.z);
    }
    if (drvekf_vec3_dot(offset, offset) < LEASH_M * LEASH_M ||
        (searching && !ins->track.replaces_local)) {
        return;
    }
    if (ins->frame.has_origin) {
        move_reference(ins, offset);
    } else {
        ins->frame.reference_world = drvekf_vec3_add(ins->frame.reference_world, offset);
        leap(ins, offset);
    }
}

/* The Earth's effects change slowly enough to be held for a step. */
SELDOM void drvekf_ins_prepare_earth(drvekf_ins_t *ins)
{
    const drvekf_state_t *anchor = &ins->anchor;
    vec3_t down = {0, 0, -ins->frame.up};
    vec3_t earth_rate = {0, 0, ins->frame.earth_rate_world.z};
    if (ins->frame.has_origin && ins_heading_tied(ins)) {
        /* Gravity leans back towards the reference and weakens with height. */
        const vec3_t at =
            drvekf_vec3_add_scaled(anchor->offset_world, anchor->velocity_world, ins->step_s / 2);
        down = drvekf_vec3_add_scaled(
            down, drvekf_vec3(-at.x, -at.y, 2 * real_clamp(at.z, -LEASH_M, LEASH_M)),
            1 / EARTH_RADIUS_M);
        earth_rate = ins->frame.earth_rate_world;
    }
    ins->frame.gravity_world =
        drvekf_vec3_add_scaled(drvekf_vec3_scale(down, ins->frame.gravity_m_s2),
                               drvekf_vec3_cross(earth_rate, anchor->velocity_world), -2);
    ins->imu.gyro_offset = drvekf_vec3_add(
        anchor->gyro_bias_body, drvekf_quat_rotate_inverse(anchor->q_world_from_body, earth_rate));
}

drvekf_status_t drvekf_ins_set_origin(drvekf_ins_t *ins, const drvekf_geodetic_t *origin)
{
    if (ins == NULL || origin == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!drvekf_geodetic_is_valid(*origin)) {
        return real_is_finite(origin->height_m) ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE;
    }
    if (ins->frame.has_origin) {
        return DRVEKF_ERR_STATE;
    }
    drvekf_ins_place_origin(ins, *origin);
    ins->frame.origin_has_height = true;
    drvekf_ins_follow_vehicle(ins);
    drvekf_ins_prepare_earth(ins);
    drvekf_ins_refresh_flags(ins);
    return DRVEKF_OK;
}
