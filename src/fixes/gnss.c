/* Turns a receiver's epoch into absolute positions and velocities. */
#include "drvekf/earth.h"
#include "fixes.h"

#define ALL_PARTS 0x3FU
#define LIMIT_SIGMA_M REAL(1e5)
/* Satellites are all above, so a vertical figure is about this much worse. */
#define VERTICAL_PER_HORIZONTAL REAL(1.5)
/* In m/s and in m/s²: about the noise of an estimate at rest. */
#define LEAST_TELLING_CHANGE REAL(0.15)
/* In s/√s. A receiver's work varies with the satellites, and its smoothing with their signal. */
#define POSITION_DELAY_WALK REAL(0.001)
#define VELOCITY_DELAY_WALK REAL(0.005)

static bool gives(const drvekf_gnss_sample_t *sample, unsigned part)
{
    return (sample->given & part) != 0;
}

static drvekf_geodetic_t place_of(const drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample)
{
    drvekf_geodetic_t place =
        gives(sample, DRVEKF_GNSS_POSITION) ? sample->position : ins_anchor(ins)->reference;
    place.height_m = gives(sample, DRVEKF_GNSS_HEIGHT) ? sample->position.height_m
                                                       : ins_anchor(ins)->reference.height_m;
    return place;
}

/* The parts that are given, with zero for the others. */
static vec3_t velocity_of(const drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample)
{
    vec3_t velocity = {0, 0, 0};
    if (gives(sample, DRVEKF_GNSS_VELOCITY)) {
        velocity = sample->velocity_world;
    } else if (gives(sample, DRVEKF_GNSS_SPEED) && gives(sample, DRVEKF_GNSS_COURSE)) {
        drvekf_sincos(sample->course_rad, &velocity.x, &velocity.y);
        velocity = ins_swap_enu(ins, drvekf_vec3_scale(velocity, sample->speed_m_s));
    }
    velocity.z = gives(sample, DRVEKF_GNSS_VERTICAL_VELOCITY) ? sample->velocity_world.z : 0;
    return velocity;
}

APART static drvekf_status_t check_sample(const drvekf_ins_t *ins,
                                          const drvekf_gnss_sample_t *sample)
{
    if (ins == NULL || sample == NULL || (sample->given & ~ALL_PARTS) != 0) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_geodetic_t place = place_of(ins, sample);
    drvekf_status_t status = drvekf_check_range(place.height_m, -REAL_MAX, REAL_MAX);
    status =
        first_failure(status, drvekf_geodetic_is_valid(place) ? drvekf_check_time(sample->time_us)
                                                              : DRVEKF_ERR_RANGE);
    status = first_failure(status, drvekf_check_sigma(sample->horizontal_sigma_m, LIMIT_SIGMA_M));
    status = first_failure(status, drvekf_check_sigma(sample->vertical_sigma_m, LIMIT_SIGMA_M));
    status = first_failure(status, drvekf_check_sigma(sample->velocity_sigma_m_s, LIMIT_SIGMA_M));
    if (gives(sample, DRVEKF_GNSS_SPEED)) {
        status = first_failure(status, drvekf_check_range(sample->speed_m_s, 0, LIMIT_SPEED_M_S));
    }
    if (gives(sample, DRVEKF_GNSS_COURSE)) {
        status = first_failure(
            status, drvekf_check_range(sample->course_rad, -LIMIT_ANGLE_RAD, LIMIT_ANGLE_RAD));
    }
    if (status != DRVEKF_OK) {
        return status;
    }
    const vec3_t velocity = velocity_of(ins, sample);
    return drvekf_check_vector(&velocity, LIMIT_SPEED_M_S);
}

/* Splits an accuracy into its slow and its white part. */
static void split_error(const drvekf_ins_t *ins, const stream_t *stream, real_t sigma_m,
                        real_t unseen_m, int direction, fix_t *fix)
{
    const drvekf_gnss_config_t *config = &ins_config(ins)->gnss;
    const bool lasting = ins_has(ins, DRVEKF_INS_GNSS_ERROR) && config->correlation_s > 0;
    const real_t white = lasting ? config->white_fraction : 1;
    const vec3_t velocity = ins_anchor(ins)->velocity_world;
    const real_t speed_squared =
        direction == 0 ? horizontal_squared(velocity) : real_square(velocity.z);
    fix->lasting_sigma[direction] =
        sigma_m * real_sqrt((1 - white * white) * real_sqrt(1 + stream->excess));
    const real_t left = direction == 0 && lasting ? real_sqrt(1 - fixes_of(ins)->smoothness) : 1;
    fix->white_variance[direction] =
        drvekf_stream_variance(stream, left * white * sigma_m + unseen_m, config->smoothing_s,
                               fix->interval_s[direction]) +
        speed_squared * real_square(config->stamp_jitter_s);
}

/* How fast a position or a velocity was changing, which is what tells its delay. An error in that
 * would pass for a delay too, so it counts only when it is much larger than its error. */
static vec3_t change_of(const drvekf_ins_t *ins, const fix_t *fix)
{
    vec3_t change = ins_imu(ins)->smooth_acceleration_world;
    if (fix->source != DRVEKF_SOURCE_GNSS_VELOCITY) {
        change = drvekf_vec3_add_scaled(ins_anchor(ins)->velocity_world, change,
                                        ins_anchor_age_s(ins) - fix_age_s(ins, fix));
    }
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
    const real_t least = 4 * variance + real_square(LEAST_TELLING_CHANGE);
    return drvekf_vec3_dot(change, change) > least ? change : drvekf_vec3(0, 0, 0);
}

static void begin_fix(const drvekf_ins_t *ins, int64_t time_us, drvekf_source_t source,
                      real_t delay_s, fix_t *fix)
{
    *fix = (fix_t){
        .time_us = time_us,
        .lever_arm_body = ins_config(ins)->gnss.lever_arm_body,
        .delay_s = fix_reachable_delay_s(ins, time_us, delay_s),
        .source = source,
        .satellite = true,
    };
    fix->change_world = change_of(ins, fix);
}

/* A receiver that fits badly may be later than was first learned. */
static void loosen_delay(drvekf_ins_t *ins, const stream_t *stream, const fix_t *fix, int slot,
                         real_t walk)
{
    if (ins_config(ins)->adaptive) {
        drvekf_ins_add_variance(
            ins, slot, 1, walk * walk * (1 + stream->excess) * real_min(fix->interval_s[0], 1));
    }
}

static bool awaits_declination(drvekf_ins_t *ins)
{
    return drvekf_north_awaits_declination(ins, source_alive(ins, DRVEKF_SOURCE_MAG));
}

/* A passing repeat is only counted. The warning is for a receiver that is lost by it. */
SELDOM static drvekf_status_t refuse_stale(drvekf_ins_t *ins, drvekf_source_t source)
{
    if (!source_alive(ins, source)) {
        drvekf_ins_warn(ins, DRVEKF_WARN_GNSS_STALE);
    }
    return drvekf_ins_record(ins, source, DRVEKF_STALE);
}

/* These three fill in their part of a fix, or say why it cannot be used. */
APART static drvekf_status_t read_position(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                           real_t unseen_m, fix_t *fix)
{
    stream_t *stream = &fixes_of(ins)->gnss.position;
    const drvekf_status_t status = drvekf_stream_admit(ins, stream, fix->source, fix->time_us,
                                                       fix->delay_s, &fix->interval_s[0]);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (!ins_frame(ins)->has_origin) {
        drvekf_ins_locate_origin(ins, place_of(ins, sample));
    }
    if (awaits_declination(ins)) {
        return drvekf_ins_record(ins, fix->source, DRVEKF_NOT_ALIGNED);
    }
    fix->value_world = ins_swap_enu(
        ins, drvekf_geodetic_to_local(ins_anchor(ins)->reference, place_of(ins, sample)));
    if (sample->horizontal_sigma_m > 0 || !fix_is_positions_only(ins, fix)) {
        fixes_of(ins)->smoothness = 0;
    }
    split_error(ins, stream,
                real_or(sample->horizontal_sigma_m, ins_config(ins)->gnss.horizontal_sigma_m),
                unseen_m, 0, fix);
    loosen_delay(ins, stream, fix, SLOT_POSITION_DELAY, POSITION_DELAY_WALK);
    return DRVEKF_OK;
}

APART static drvekf_status_t read_height(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                         fix_t *fix)
{
    const drvekf_source_t source = DRVEKF_SOURCE_GNSS_HEIGHT;
    stream_t *stream = &fixes_of(ins)->gnss.height;
    const drvekf_status_t status =
        drvekf_stream_admit(ins, stream, source, fix->time_us, fix->delay_s, &fix->interval_s[1]);
    if (status != DRVEKF_OK || !ins_frame(ins)->has_origin) {
        return status != DRVEKF_OK ? status : drvekf_ins_record(ins, source, DRVEKF_NO_FIX);
    }
    if (!ins_frame(ins)->origin_has_height) {
        drvekf_ins_locate_origin_height(ins, sample->position.height_m);
    }
    fix->value_world.z =
        ins_frame(ins)->up * (sample->position.height_m - ins_anchor(ins)->reference.height_m);
    split_error(ins, stream,
                real_or(sample->vertical_sigma_m, ins_config(ins)->gnss.vertical_sigma_m), 0, 1,
                fix);
    return DRVEKF_OK;
}

static drvekf_status_t read_velocity(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                     real_t unseen_m_s, fix_t *fix)
{
    stream_t *stream = &fixes_of(ins)->velocity;
    if (!stream->seen) {
        fix_distrust_velocities(ins);
    }
    const drvekf_status_t status = drvekf_stream_admit(ins, stream, fix->source, fix->time_us,
                                                       fix->delay_s, &fix->interval_s[0]);
    if (status != DRVEKF_OK || awaits_declination(ins)) {
        return status != DRVEKF_OK ? status
                                   : drvekf_ins_record(ins, fix->source, DRVEKF_NOT_ALIGNED);
    }
    const drvekf_gnss_config_t *config = &ins_config(ins)->gnss;
    const real_t sigma = real_or(sample->velocity_sigma_m_s, config->velocity_sigma_m_s);
    if (!ins_is_still(ins)) {
        const real_t drift =
            config->velocity_drift * real_min(sigma / config->velocity_sigma_m_s, 1);
        drvekf_ins_doubt_place(ins, drift * drift * real_min(fix->interval_s[0], 1));
    }
    fix->interval_s[1] = fix->interval_s[0];
    fix->value_world = velocity_of(ins, sample);
    fix->white_variance[0] =
        drvekf_stream_variance(stream, sigma + unseen_m_s, config->smoothing_s, fix->interval_s[0]);
    fix->white_variance[1] =
        fix->white_variance[0] *
        (sample->velocity_sigma_m_s > 0 ? 1 : real_square(VERTICAL_PER_HORIZONTAL));
    loosen_delay(ins, stream, fix, SLOT_VELOCITY_DELAY, VELOCITY_DELAY_WALK);
    drvekf_fix_travel_by_velocity(ins, fix);
    return DRVEKF_OK;
}

static drvekf_status_t use_place(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                 const doubts_t *doubts, fix_t *fix)
{
    if (doubts->stale_place && gives(sample, DRVEKF_GNSS_POSITION)) {
        return refuse_stale(ins, DRVEKF_SOURCE_GNSS_POSITION);
    }
    begin_fix(ins, sample->time_us, DRVEKF_SOURCE_GNSS_POSITION,
              ins_anchor(ins)->parameters.gnss_position_delay_s, fix);
    const drvekf_status_t position = gives(sample, DRVEKF_GNSS_POSITION)
                                         ? read_position(ins, sample, doubts->unseen_m, fix)
                                         : DRVEKF_NO_DATA;
    const real_t on_plane_z = fix->value_world.z;
    const drvekf_status_t height =
        gives(sample, DRVEKF_GNSS_HEIGHT) ? read_height(ins, sample, fix) : DRVEKF_NO_DATA;
    if (position != DRVEKF_OK && height != DRVEKF_OK) {
        return either(position, height);
    }
    const drvekf_status_t status =
        drvekf_fix_take_place(ins, fix, position == DRVEKF_OK, height == DRVEKF_OK);
    if (position == DRVEKF_OK && ins_last_status(ins, DRVEKF_SOURCE_GNSS_POSITION) == DRVEKF_OK) {
        fix->value_world.z = on_plane_z;
        drvekf_ins_follow_reset(ins, &sample->position, &fix->value_world);
    }
    return status;
}

/* A fix's second half, while it waits. */
typedef struct {
    int64_t time_us;
    vec3_t velocity_world;
    real_t interval_s;
    real_t variance[2];
    bool horizontal;
    bool vertical;
} waiting_t;

DEFINE_HOME(WAITING_FIX, waiting_t, waiting_of)

static void begin_velocity(const drvekf_ins_t *ins, int64_t time_us, fix_t *fix)
{
    begin_fix(ins, time_us, DRVEKF_SOURCE_GNSS_VELOCITY,
              ins_anchor(ins)->parameters.gnss_velocity_delay_s, fix);
}

SELDOM static void take_waiting(drvekf_ins_t *ins)
{
    const waiting_t *waiting = waiting_of(ins);
    fix_t fix;
    begin_velocity(ins, waiting->time_us, &fix);
    fix.value_world = waiting->velocity_world;
    for (int k = 0; k < 2; k++) {
        fix.interval_s[k] = waiting->interval_s;
        fix.white_variance[k] = waiting->variance[k];
    }
    (void)drvekf_fix_take_velocity(ins, &fix, waiting->horizontal, waiting->vertical);
}

/* `may_wait` says that this call has made an update already. */
APART static drvekf_status_t use_velocity(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                          const doubts_t *doubts, bool may_wait, fix_t *fix)
{
    const bool vector = gives(sample, DRVEKF_GNSS_VELOCITY) ||
                        (gives(sample, DRVEKF_GNSS_SPEED) && gives(sample, DRVEKF_GNSS_COURSE));
    const bool standing =
        !vector && gives(sample, DRVEKF_GNSS_SPEED) && sample->speed_m_s < STANDING_M_S;
    const bool vertical = gives(sample, DRVEKF_GNSS_VERTICAL_VELOCITY);
    if (!vector && !standing && !vertical) {
        return DRVEKF_NO_DATA;
    }
    if (doubts->stale_velocity) {
        return refuse_stale(ins, DRVEKF_SOURCE_GNSS_VELOCITY);
    }
    begin_velocity(ins, sample->time_us, fix);
    const drvekf_status_t status =
        read_velocity(ins, sample, doubts->unseen_m_s + (standing ? sample->speed_m_s : 0), fix);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (may_wait && drvekf_ins_postpone(ins, take_waiting)) {
        *waiting_of(ins) =
            (waiting_t){fix->time_us,       fix->value_world,
                        fix->interval_s[0], {fix->white_variance[0], fix->white_variance[1]},
                        vector || standing, vertical};
        return DRVEKF_NO_DATA;
    }
    return drvekf_fix_take_velocity(ins, fix, vector || standing, vertical);
}

SELDOM drvekf_status_t drvekf_ins_add_gnss(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const doubts_t doubts = drvekf_fix_judge_repeats(ins, sample, velocity_of(ins, sample));
    shown_t shown;
    drvekf_ins_note_shown(ins, &shown);
    fix_t fix;
    status = use_place(ins, sample, &doubts, &fix);
    const bool may_wait = status == DRVEKF_OK || status == DRVEKF_GATED;
    status = either(status, use_velocity(ins, sample, &doubts, may_wait, &fix));
    drvekf_ins_settle_steps(ins, &shown);
    drvekf_ins_refresh_flags(ins);
    return status;
}
