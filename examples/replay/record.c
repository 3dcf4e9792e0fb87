#include "record.h"

#include <drvekf/earth.h>
#include <drvekf/rotation.h>
#include <math.h>
#include <stdlib.h>

double record_time_s(const record_t *record, int64_t time_us)
{
    return record->started ? (double)(time_us - record->start_us) / 1e6 : -1;
}

static void read_truth(record_t *record)
{
    logio_sample_t sample;
    const logio_result_t result = record->truth != NULL
                                      ? logio_next(record->truth, &sample, &record->truth_error)
                                      : LOGIO_FAILED;
    record->truth_failed = result == LOGIO_FAILED;
    if (result == LOGIO_SAMPLE) {
        record->next_truth = sample.as.truth;
    } else {
        record->truth = NULL;
    }
}

bool record_start(record_t *record, logio_log_t *truth)
{
    const options_t *options = record->options;
    record->truth = truth;
    read_truth(record);
    record->has_true_places = record->next_truth.has_position;
    if (options->outputs[OUTPUT_REPORT] != NULL) {
        record->trace = trace_new();
        if (record->trace == NULL) {
            return false;
        }
    }
    if (options->sweep_s > 0) {
        record->sweep =
            sweep_new(record->filter, options->sweep_s, record->has_true_places, record->trace);
        return record->sweep != NULL;
    }
    return true;
}

void record_free(record_t *record)
{
    free(record->sweep);
    free(record->trace);
}

static void end_outage(record_t *record, double time_s)
{
    if (!record->had_fix || (time_s - record->fix_s <= OUTAGE_S && !record->withheld)) {
        return;
    }
    if ((record->withheld || record->own_count < LISTED_OUTAGES) &&
        record->listed_count < COUNT(record->outages)) {
        const bool by_fixes = isnan(record->errors.since_fix_m);
        record->own_count += !record->withheld;
        record->outages[record->listed_count++] = (outage_t){
            .span = {record->fix_s, time_s - record->fix_s},
            .distance_m = record->distance_m - record->fix_distance_m,
            .worst_m = by_fixes ? record->drift_m : record->errors.since_fix_m,
            .by_fixes = by_fixes,
            .bound_m = horizontal_bound(record->last.sigmas.position_world),
        };
    }
    record->outage_count++;
    trace_mark(record->trace, record->fix_s, time_s, TRACE_OUTAGE);
}

/* The run and its plots end with the IMU, however long another sensor goes on. */
static bool is_in_run(const record_t *record, const logio_sample_t *sample)
{
    return record->rows > 0 && (double)(sample->time_us - record->last.time_us) / 1e6 <= OUTAGE_S;
}

static void trace_fix(const record_t *record, int channel, const drvekf_gnss_sample_t *fix)
{
    drvekf_geodetic_t origin;
    if (record->trace != NULL && drvekf_ins_get_origin(record->filter->ins, &origin) == DRVEKF_OK) {
        const drvekf_vec3_t point = drvekf_geodetic_to_local(origin, fix->position);
        const double time_s = record_time_s(record, fix->time_us);
        trace_put(record->trace, time_s, channel, (double)point.x);
        trace_put(record->trace, time_s, channel + 1, (double)point.y);
    }
}

static void record_fix(record_t *record, const drvekf_gnss_sample_t *fix)
{
    const double time_s = record_time_s(record, fix->time_us);
    end_outage(record, time_s);
    record->had_fix = true;
    record->fix_s = time_s;
    record->fix_distance_m = record->distance_m;
    record->withheld = false;
    record->drift_m = record->errors.since_fix_m = (double)NAN;
    trace_fix(record, CH_FIX, fix);
}

static void trace_readings(const record_t *record, const logio_sample_t *sample)
{
    if (record->trace == NULL || !is_in_run(record, sample)) {
        return;
    }
    const double time_s = record_time_s(record, sample->time_us);
    for (int i = 0; READINGS[i].label != NULL; i++) {
        for (int axis = 0; READINGS[i].sensor == sample->sensor && axis < READINGS[i].axes;
             axis++) {
            trace_put_range(record->trace, time_s, reading_channel(i, axis),
                            reading_value(&READINGS[i], sample, axis));
        }
    }
}

void record_withheld(record_t *record, const logio_sample_t *sample)
{
    record->tallies[sample->sensor].withheld++;
    trace_readings(record, sample);
    if (!record->had_fix || !is_position_fix(sample) || !is_in_run(record, sample)) {
        return;
    }
    record->withheld = true;
    trace_fix(record, CH_WITHHELD, &sample->as.gnss);
    if (!record->has_true_places) {
        const reference_t fix = {sample->time_us, sample->as.gnss.position, true};
        const double error_m = errors_drift(record->filter, &fix).error_m;
        record->drift_m = fmax(record->drift_m, error_m);
        trace_put(record->trace, record_time_s(record, sample->time_us), CH_DRIFT, error_m);
    }
}

/* Where a sample that was not used is counted. */
static uint64_t *count_for(tally_t *tally, drvekf_status_t status)
{
    if (status == DRVEKF_NOT_ALIGNED || status == DRVEKF_IN_PROGRESS) {
        return &tally->early;
    }
    if (status == DRVEKF_NO_DATA) {
        return &tally->blank;
    }
    tally->refusal = status;
    return &tally->refused;
}

/* The filter's health records count a measurement that it was not ready for as rejected, so they
 * are read after every sample, while the reason can still be told. */
static void record_sources(record_t *record, double time_s)
{
    for (int source = 0; SOURCE_NAMES[source] != NULL; source++) {
        tally_t *tally = &record->sources[source];
        drvekf_health_t health;
        if (drvekf_ins_get_health(record->filter->ins, (drvekf_source_t)source, &health) !=
            DRVEKF_OK) {
            continue;
        }
        const uint64_t unused = health.rejected - tally->refused - tally->early - tally->blank;
        if ((unused > 0 || health.accepted > tally->used) &&
            (health.status == DRVEKF_OK || health.status == DRVEKF_GATED)) {
            trace_put(record->trace, time_s, CH_RATIO + source, (double)health.test_ratio);
        }
        tally->used = health.accepted;
        if (unused > 0) {
            *count_for(tally, health.status) += unused;
        }
    }
}

static void record_reset(record_t *record, double time_s)
{
    drvekf_resets_t resets;
    if (drvekf_ins_get_resets(record->filter->ins, &resets) != DRVEKF_OK ||
        resets.position_count == record->position_resets) {
        return;
    }
    record->position_resets = resets.position_count;
    /* A step within a common receiver's error, or within the filter's own bound, is no fault. */
    const double least_m = fmax(2, horizontal_bound(record->last.sigmas.position_world));
    const double step_m =
        hypot((double)resets.position_step_world.x, (double)resets.position_step_world.y);
    if ((record->last.known & HAS_PLACE) != 0 && step_m > least_m) {
        record->first_jump_s = record->jumps_m.count == 0 ? time_s : record->first_jump_s;
        spread_add(&record->jumps_m, step_m);
    }
}

/* A stamp that leaps ahead is refused in any case, and bad only if the next does not follow it. */
static void record_stamp(record_t *record, int64_t time_us, drvekf_status_t status)
{
    const bool refuted = record->leapt && (status != DRVEKF_OK || time_us < record->leap_us);
    if (refuted || status == DRVEKF_REPEATED || status == DRVEKF_ERR_TIME) {
        record->first_bad_stamp_s =
            record->bad_stamps++ == 0 ? record->good_stamp_s : record->first_bad_stamp_s;
    }
    if (status == DRVEKF_OK) {
        record->good_stamp_s = record_time_s(record, time_us);
    }
    record->leapt = status == DRVEKF_TIME_JUMP;
    record->leap_us = time_us;
}

void record_sample(record_t *record, const logio_sample_t *sample, drvekf_status_t status)
{
    if (sample->sensor == LOGIO_IMU && !record->started) {
        record->started = true;
        record->start_us = sample->time_us;
    }
    if (sample->sensor == LOGIO_IMU) {
        record_stamp(record, sample->time_us, status);
    }
    tally_t *tally = &record->tallies[sample->sensor];
    if (status == DRVEKF_OK) {
        tally->used++;
    } else {
        ++*count_for(tally, status);
    }
    if (is_position_fix(sample) && is_in_run(record, sample)) {
        record_fix(record, &sample->as.gnss);
    }
    trace_readings(record, sample);
    if (record->filter->ins == NULL) {
        return;
    }
    const double time_s = record->rows > 0 ? record_time_s(record, record->last.time_us) : 0;
    record_sources(record, time_s);
    record_reset(record, time_s);
    if (record->sweep != NULL) {
        sweep_add(record->sweep, sample, time_s);
    }
}

static bool get_mounting(const record_t *record, drvekf_quat_t *q_body_from_vehicle)
{
    return record->filter->ins != NULL &&
           drvekf_ins_get_mounting(record->filter->ins, q_body_from_vehicle) == DRVEKF_OK;
}

bool record_mounting(const record_t *record, double angles[3])
{
    drvekf_quat_t q_body_from_vehicle;
    if (!get_mounting(record, &q_body_from_vehicle)) {
        return false;
    }
    const drvekf_euler_t euler = drvekf_quat_to_euler(drvekf_quat_conjugate(q_body_from_vehicle));
    angles[0] = (double)euler.roll_rad * DEGREES_PER_RAD;
    angles[1] = (double)euler.pitch_rad * DEGREES_PER_RAD;
    angles[2] = (double)euler.yaw_rad * DEGREES_PER_RAD;
    return true;
}

static void trace_state(trace_t *trace, double time_s, const estimate_t *estimate)
{
    const drvekf_state_t *state = &estimate->state;
    const drvekf_sigmas_t *sigmas = &estimate->sigmas;
    double angles[3];
    attitude_degrees(state->q_world_from_body, angles);
    const double heading_bound_deg = 3 * (double)sigmas->attitude_world.z * DEGREES_PER_RAD;
    const struct {
        unsigned needs;
        int channel;
        double value;
    } values[] = {
        {HAS_LOCAL, CH_TRACK, (double)state->position_world.x},
        {HAS_LOCAL, CH_TRACK + 1, (double)state->position_world.y},
        {HAS_LOCAL, CH_HEIGHT,
         (double)((estimate->known & HAS_PLACE) != 0 ? estimate->place.height_m
                                                     : state->position_world.z)},
        {HAS_LOCAL, CH_HORIZONTAL_BOUND, horizontal_bound(sigmas->position_world)},
        {HAS_LOCAL, CH_HEIGHT_BOUND, 3 * (double)sigmas->position_world.z},
        {HAS_VELOCITY, CH_SPEED, (double)drvekf_vec3_norm(state->velocity_world)},
        {HAS_TILT, CH_ANGLES, angles[0]},
        {HAS_TILT, CH_ANGLES + 1, angles[1]},
        {HAS_ATTITUDE, CH_ANGLES + 2, angles[2]},
        {HAS_TILT, CH_TILT_BOUND, horizontal_bound(sigmas->attitude_world) * DEGREES_PER_RAD},
        {HAS_ATTITUDE, CH_HEADING_BOUND, heading_bound_deg < 180 ? heading_bound_deg : (double)NAN},
    };
    for (size_t i = 0; i < COUNT(values); i++) {
        if ((estimate->known & values[i].needs) != 0) {
            trace_put(trace, time_s, values[i].channel, values[i].value);
        }
    }
    trace_mark(trace, time_s, time_s, state->flags);
}

static void trace_vehicle(const record_t *record, double time_s, const estimate_t *estimate)
{
    drvekf_quat_t q_body_from_vehicle;
    if (estimate->known == 0 || !get_mounting(record, &q_body_from_vehicle)) {
        return;
    }
    double angles[3];
    attitude_degrees(drvekf_quat_multiply(estimate->state.q_world_from_body, q_body_from_vehicle),
                     angles);
    for (int axis = 0; axis < ((estimate->known & HAS_ATTITUDE) != 0 ? 3 : 2); axis++) {
        trace_put(record->trace, time_s, CH_VEHICLE + axis, angles[axis]);
    }
}

static void trace_innovation(trace_t *trace, double time_s, int channel, double size, double sigma)
{
    if (sigma > 0) {
        trace_put(trace, time_s, channel, size);
        trace_put(trace, time_s, channel + 1, 3 * sigma);
    }
}

static void trace_innovations(const record_t *record, double time_s)
{
    const drvekf_ahrs_t *ahrs = record->filter->ahrs;
    drvekf_ahrs_state_t state;
    if (ahrs != NULL && drvekf_ahrs_get_state(ahrs, &state) == DRVEKF_OK) {
        trace_innovation(record->trace, time_s, CH_VELOCITY_INNOVATION,
                         cabs(flat(state.velocity_innovation_world)),
                         (double)state.velocity_innovation_sigma_m_s);
        trace_innovation(record->trace, time_s, CH_YAW_INNOVATION,
                         fabs((double)state.yaw_innovation_rad) * DEGREES_PER_RAD,
                         (double)state.yaw_innovation_sigma_rad * DEGREES_PER_RAD);
    }
}

static void trace_learning(record_t *record, double time_s, const estimate_t *estimate)
{
    for (int i = 0; i < LEARNED_COUNT && estimate->known != 0; i++) {
        const learned_t *item = &LEARNED[i];
        for (int axis = 0; axis < item->axes && learned_is_on(item, record->filter); axis++) {
            trace_put(record->trace, time_s, CH_LEARNED + 3 * i + axis,
                      learned_value(item, estimate, axis) * item->to_unit);
        }
    }
    double angles[3];
    if (record_mounting(record, angles)) {
        for (int axis = 0; axis < 3; axis++) {
            trace_put(record->trace, time_s, CH_MOUNTING + axis, angles[axis]);
        }
    }
}

/* A truth from while the filter was levelling, such as the start of a closed loop, is compared
 * with the first estimate of a filter that starts in its own frame. */
static void compare(record_t *record, const estimate_t *estimate)
{
    const bool first = record->last.known == 0;
    if (estimate->known == 0 || record->truth == NULL ||
        record->next_truth.time_us > estimate->time_us) {
        return;
    }
    match_t match = {
        .before = first ? estimate : &record->last, .after = estimate, .trace = record->trace};
    if ((estimate->known & HAS_PLACE) != 0) {
        (void)drvekf_ins_get_origin(record->filter->ins, &match.origin);
    }
    logio_truth_t start = {.has_local = false};
    for (; record->truth != NULL && record->next_truth.time_us <= estimate->time_us;
         read_truth(record)) {
        const logio_truth_t *truth = &record->next_truth;
        match.time_s = record_time_s(record, truth->time_us);
        if (record->sweep != NULL && truth->has_position) {
            sweep_add_truth(record->sweep, truth);
        }
        if (truth->time_us >= match.before->time_us) {
            errors_add(&record->errors, truth, &match);
        } else if (!truth->has_position) {
            start = *truth;
        }
    }
    if (start.has_local && record->errors.local.count == 0) {
        start.has_attitude = start.has_velocity = false;
        errors_add(&record->errors, &start, &match);
    }
}

void record_estimate(record_t *record, const estimate_t *estimate)
{
    const double time_s = record_time_s(record, estimate->time_us);
    const double step_s =
        record->rows > 0 ? time_s - record_time_s(record, record->last.time_us) : 0;
    record->longest_step_s = fmax(record->longest_step_s, step_s);
    const double spent_s = fmin(step_s, 1); /* A gap is not time spent with a flag up. */
    uint32_t flags = estimate->state.flags;
    for (unsigned bit = 0; flags != 0; bit++, flags >>= 1U) {
        if ((flags & 1U) != 0) {
            const bool is_new = (record->flags >> bit & 1U) == 0;
            record->flag_first_s[bit] = is_new ? time_s : record->flag_first_s[bit];
            record->flag_total_s[bit] += spent_s;
        }
    }
    record->flags |= estimate->state.flags;
    const bool moving = (estimate->state.flags & DRVEKF_IS_STILL) == 0; /* Jitter is no travel. */
    if (moving && (estimate->known & record->last.known & HAS_VELOCITY) != 0) {
        record->distance_m += (double)drvekf_vec3_norm(estimate->state.velocity_world) * step_s;
    }
    if (record->trace != NULL) {
        trace_state(record->trace, time_s, estimate);
        trace_vehicle(record, time_s, estimate);
        trace_innovations(record, time_s);
        trace_learning(record, time_s, estimate);
    }
    compare(record, estimate);
    record->last = *estimate;
    record->rows++;
}

void record_finish(record_t *record)
{
    end_outage(record, record_time_s(record, record->last.time_us));
}

double record_swept(const record_t *record)
{
    return record->sweep != NULL ? sweep_result(record->sweep)->error_in_sigmas.count : 0;
}

span_t record_flag(const record_t *record, uint32_t flag)
{
    int bit = 0;
    for (; flag > 1; flag >>= 1U) {
        bit++;
    }
    return (span_t){record->flag_first_s[bit], record->flag_total_s[bit]};
}
