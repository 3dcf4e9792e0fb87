/* Absolute positions: how they start, go on, and come back after being gated. */
#include "sources.h"

/* Longer than a burst of multipath. After an outage the filter is the likelier one to be wrong. */
#define PATIENCE_S REAL(6)
#define PATIENCE_AFTER_OUTAGE_S REAL(1.9)
#define OUTAGE_S REAL(10)
/* Long enough for the positions' noise not to swamp a velocity, yet inside the history. */
#define SHORTEST_BASELINE_S REAL(0.7)
#define LONGEST_BASELINE_S REAL(2.5)
/* A receiver's accuracy figure wanders by less than this while its solution stays the same. */
#define NEW_SOLUTION_RATIO REAL(2)
/* A learned error beyond this is moved into the position, this much faster than it ages. */
#define BELIEVED_SIGMAS REAL(2)
#define STRAY_FACTOR REAL(10)
/* Noise alone exceeds its variance by this much one time in twenty. */
#define SCATTER_FACTOR REAL(3)
#define ROOT_TWO REAL(1.4142136)
#define ROOT_THREE REAL(1.7320508)

static place_memory_t *memory_of(drvekf_ins_t *ins, const fix_t *fix)
{
    return fix->satellite ? &ins->sources.fixes.gnss : &ins->sources.fixes.local;
}

/* Ages the slow error of one direction (0 horizontal, 1 vertical) as a Gauss-Markov process. */
static void age_lasting_error(drvekf_ins_t *ins, const fix_t *fix, int direction, bool afresh)
{
    const int slot = SLOT_GNSS_ERROR + 2 * direction;
    const int index = drvekf_ins_index(ins, slot);
    if (index < 0 || !fix->satellite) {
        return;
    }
    const real_t sigma = fix->lasting_sigma[direction];
    real_t *modelled = &ins->sources.fixes.lasting_sigma_m[direction];
    const bool new_solution =
        sigma > NEW_SOLUTION_RATIO * *modelled || NEW_SOLUTION_RATIO * sigma < *modelled;
    const real_t ratio = real_min(
        fix->interval_s[direction] / real_max(ins->config.gnss.correlation_s, REAL_EPSILON), 1000);
    const real_t kept = afresh || new_solution ? 0 : 1 / (1 + ratio * (1 + ratio / 2));
    *modelled = sigma;
    for (int k = 0; k < 2 - direction; k++) {
        real_t *error_m = parameter_at(&ins->anchor.parameters, slot + k);
        *error_m *= kept;
        const real_t overrun = real_square(*error_m) - real_square(BELIEVED_SIGMAS * sigma);
        if (overrun > 0 && ins->config.adaptive) {
            /* No receiver is that far off for long: it is the dead reckoning that has strayed. */
            *cov_variance(ins->cov, SLOT_POSITION + 2 * direction + k) +=
                STRAY_FACTOR * overrun * (1 - kept * kept);
        }
        drvekf_cov_scale(ins->cov, index + k, kept);
        *cov_variance(ins->cov, index + k) += sigma * sigma * (1 - kept * kept) + LEAST_VARIANCE;
    }
}

static real_t total_variance(const fix_t *fix, int direction)
{
    return fix->white_variance[direction] + real_square(fix->lasting_sigma[direction]);
}

/* Wide enough to count for nothing beside the fix and its unknown delay, and narrow enough for
 * float. The update that follows then sets every correlation. */
static real_t blank_variance(const drvekf_ins_t *ins, const fix_t *fix, int direction)
{
    const vec3_t velocity = ins->anchor.velocity_world;
    return 100 * (total_variance(fix, direction) +
                  drvekf_vec3_dot(velocity, velocity) *
                      drvekf_ins_variance(ins, SLOT_POSITION_DELAY)) +
           drvekf_vec3_dot(fix->lever_arm_body, fix->lever_arm_body);
}

static bool out_of_patience(const drvekf_ins_t *ins, const stream_t *stream, drvekf_source_t source)
{
    const bool after_outage = ins_idle_s(ins, source) > OUTAGE_S + stream->trouble_s;
    return stream->trouble_s > (after_outage ? PATIENCE_AFTER_OUTAGE_S : PATIENCE_S);
}

/* Positions that scatter far more than they claim would all be gated, and so teach nothing of their
 * noise. But no vehicle changes its velocity as they then seem to. */
static void watch_scatter(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived)
{
    real_t *last = ins->sources.fixes.derived_world;
    const vec3_t change = {derived->value_world.x - last[0], derived->value_world.y - last[1], 0};
    const real_t accel_m_s2 =
        ins->config.motion.accel_m_s2 + drvekf_vec3_norm(ins->smooth_acceleration_world);
    const real_t expected =
        6 * derived->white_variance[0] + 2 * real_square(accel_m_s2 * derived->interval_s[0]);
    if (ins->config.adaptive && horizontal_squared(change) > SCATTER_FACTOR * expected &&
        (last[0] != 0 || last[1] != 0)) {
        stream->excess = real_min((1 + stream->excess) * SCATTER_FACTOR - 1, MOST_EXCESS);
    }
    last[0] = derived->value_world.x;
    last[1] = derived->value_world.y;
}

/* For a source with no velocity of its own: the mean since an earlier position. */
static bool derive_velocity(drvekf_ins_t *ins, const fix_t *fix, fix_t *velocity)
{
    fixes_memory_t *memory = &ins->sources.fixes;
    const real_t span_s = drvekf_stream_since_s(&memory->baseline, fix->time_us);
    if (span_s < SHORTEST_BASELINE_S) {
        return false;
    }
    const real_t drift = real_square(fix->lasting_sigma[0]) *
                         real_min(span_s / real_max(ins->config.gnss.correlation_s, span_s), 1);
    *velocity = (fix_t){
        .time_us = fix->time_us,
        .value_world = drvekf_vec3_scale(drvekf_vec3_sub(fix->value_world, memory->baseline_world),
                                         1 / span_s),
        .lever_arm_body = fix->lever_arm_body,
        .delay_s = fix->delay_s + span_s / 2,
        .interval_s = {span_s},
        .white_variance = {2 * (fix->white_variance[0] + drift) / real_square(span_s)},
    };
    drvekf_stream_mark(&memory->baseline, fix->time_us);
    memory->baseline_world = fix->value_world;
    return span_s <= LONGEST_BASELINE_S &&
           drvekf_stream_since_s(&memory->velocity, fix->time_us) > LONGEST_BASELINE_S &&
           drvekf_check_vector(&velocity->value_world, LIMIT_SPEED_M_S) == DRVEKF_OK;
}

/* While the heading is sought, the outputs follow the fixes. */
static void follow(drvekf_ins_t *ins, const fix_t *fix)
{
    search_t *search = &ins->search;
    if (!ins->sources.fixes.following && search->replaces_local) {
        const vec3_t step = drvekf_vec3_sub(fix->value_world, drvekf_ins_tracked_offset(ins));
        drvekf_ins_report_position_step(ins, step);
    }
    ins->sources.fixes.following = true;
    memory_of(ins, fix)->position.trouble_s = 0;
    search->offset_world = fix->value_world;
    search->age_s = fix_age_s(ins, fix) - ins->open.dt_s;
    search->position_variance =
        total_variance(fix, 0) + drvekf_vec3_dot(fix->lever_arm_body, fix->lever_arm_body) / 2 +
        horizontal_squared(search->velocity_world) * drvekf_ins_variance(ins, SLOT_POSITION_DELAY);
    if (search->replaces_local) {
        drvekf_ins_step_position(ins, drvekf_vec3_sub(fix->value_world, ins->anchor.offset_world),
                                 search->position_variance);
    }
    ins->position_tied = true;
    (void)drvekf_ins_record(ins, fix->source, DRVEKF_OK);
}

static void restart_position(drvekf_ins_t *ins, const fix_t *fix)
{
    const vec3_t step = drvekf_fix_miss(ins, fix, drvekf_fix_position_model);
    drvekf_ins_step_position(ins, step, blank_variance(ins, fix, 0));
    if (horizontal_squared(step) > total_variance(fix, 0)) {
        drvekf_ins_report_position_step(ins, step);
    } else if (fix_glides(ins, fix)) {
        ins->glide_world = drvekf_vec3_sub(ins->glide_world, drvekf_vec3(step.x, step.y, 0));
    }
}

/* Positions that are gated have jumped, or else the filter's velocity has gone wrong. */
static bool velocity_is_wrong(const drvekf_ins_t *ins, const fix_t *derived)
{
    const real_t variance = derived->white_variance[0] + drvekf_ins_variance(ins, SLOT_VELOCITY) +
                            drvekf_ins_variance(ins, SLOT_VELOCITY + 1);
    return horizontal_squared(drvekf_fix_miss(ins, derived, drvekf_fix_velocity_model)) >
           9 * variance;
}

/* Positions that stray smoothly are never gated, as their noise seems to grow. */
static bool stays_lost(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived)
{
    real_t *lost_s = &ins->sources.fixes.baseline.trouble_s;
    const bool lost = ins_heading_tied(ins) && *lost_s <= PATIENCE_S &&
                      horizontal_squared(drvekf_fix_miss(ins, derived, drvekf_fix_velocity_model)) >
                          real_square(ASTRAY_M_S) + 2 * derived->white_variance[0];
    *lost_s = lost ? *lost_s + derived->interval_s[0] : 0;
    if (*lost_s <= PATIENCE_S) {
        return false;
    }
    stream->excess = 0; /* That noise was the filter's own error, and confirmed nothing. */
    ins->heading_confirmed = false;
    return true;
}

static bool is_positions_only(const drvekf_ins_t *ins, const fix_t *fix)
{
    return drvekf_stream_since_s(&ins->sources.fixes.velocity, fix->time_us) > LONGEST_BASELINE_S;
}

/* Returns false where a heading search has taken the position instead. */
SELDOM static bool prepare_position(drvekf_ins_t *ins, const fix_t *fix)
{
    fixes_memory_t *memory = &ins->sources.fixes;
    stream_t *stream = &memory_of(ins, fix)->position;
    fix_t derived;
    const bool has_derived = derive_velocity(ins, fix, &derived);
    if (has_derived) {
        watch_scatter(ins, stream, &derived);
    }
    const bool give_in =
        out_of_patience(ins, stream, fix->source) &&
        (has_derived || !is_positions_only(ins, fix) || fix->interval_s[0] > LONGEST_BASELINE_S);
    if (has_derived && (stays_lost(ins, stream, &derived) || drvekf_fix_heading_is_wrong(ins) ||
                        (give_in && velocity_is_wrong(ins, &derived)))) {
        drvekf_fix_recover(ins, &derived);
    }
    if (drvekf_fix_needs_search(ins)) {
        follow(ins, fix);
        if (has_derived) {
            drvekf_fix_search(ins, &derived);
        }
        return false;
    }
    const bool restart = give_in || !ins->position_tied || memory->position_is_rough;
    age_lasting_error(ins, fix, 0, restart || !stream->started);
    if (restart) {
        restart_position(ins, fix);
        memory->position_is_rough = false;
    }
    stream->started = true;
    return true;
}

static drvekf_source_t height_source(const fix_t *fix)
{
    return fix->satellite ? DRVEKF_SOURCE_GNSS_HEIGHT : fix->source;
}

SELDOM static void prepare_height(drvekf_ins_t *ins, const fix_t *fix)
{
    stream_t *stream = &memory_of(ins, fix)->height;
    const bool restart = !ins->height_tied || out_of_patience(ins, stream, height_source(fix));
    age_lasting_error(ins, fix, 1, restart || !stream->started);
    if (restart) {
        const real_t step_z = drvekf_fix_miss(ins, fix, drvekf_fix_position_model).z;
        drvekf_ins_step_height(ins, real_square(step_z) > total_variance(fix, 1) ? step_z : 0,
                               blank_variance(ins, fix, 1));
        ins->height_tied = true;
    }
    stream->started = true;
}

/* One update costs less than two. Its gate is so tight that each part would have passed alone. */
APART static bool fuse_together(drvekf_ins_t *ins, const fix_t *fix)
{
    health_t *health = &ins->health[fix->source];
    const uint32_t rejected = health->rejected;
    const real_t test_ratio = health->test_ratio;
    const real_t gate = ins->config.gate_sigmas;
    drvekf_result_t result;
    if (drvekf_fix_apply(ins, fix, drvekf_fix_position_model, 3, gate - (ROOT_THREE - 1),
                         &result) != DRVEKF_OK) {
        health->rejected = rejected;
        health->test_ratio = test_ratio;
        return false;
    }
    const real_t height_nis = real_square(result.innovation[2]) / result.variance[2];
    const real_t level_nis = real_abs(result.nis - height_nis);
    place_memory_t *memory = memory_of(ins, fix);
    drvekf_stream_account(ins, &memory->position, fix->interval_s[0], false, level_nis / 2);
    drvekf_stream_account(ins, &memory->height, fix->interval_s[1], false, height_nis);
    if (fix->satellite) {
        (void)drvekf_ins_record(ins, DRVEKF_SOURCE_GNSS_HEIGHT, DRVEKF_OK);
        ins->health[DRVEKF_SOURCE_GNSS_HEIGHT].test_ratio = height_nis / (gate * gate);
    }
    health->test_ratio = level_nis / real_square(gate + (ROOT_TWO - 1));
    return true;
}

static drvekf_status_t fuse_height(drvekf_ins_t *ins, fix_t *fix)
{
    fix->source = height_source(fix);
    fix->first_axis = 2;
    /* A local system has one health record, which counts samples and tells of the horizontal. */
    const health_t local = ins->health[DRVEKF_SOURCE_LOCAL_POSITION];
    const int8_t local_status = ins->last_status[DRVEKF_SOURCE_LOCAL_POSITION];
    const drvekf_status_t status =
        drvekf_fix_update(ins, &memory_of(ins, fix)->height, fix, drvekf_fix_position_model, 1);
    ins->health[DRVEKF_SOURCE_LOCAL_POSITION] = local;
    ins->last_status[DRVEKF_SOURCE_LOCAL_POSITION] = local_status;
    return status;
}

drvekf_status_t drvekf_fix_take_place(drvekf_ins_t *ins, fix_t *fix, bool horizontal, bool vertical)
{
    drvekf_status_t status = horizontal ? DRVEKF_OK : DRVEKF_NO_DATA;
    horizontal = horizontal && prepare_position(ins, fix);
    if (vertical) {
        prepare_height(ins, fix);
    }
    if (horizontal) {
        const bool after_outage = ins_idle_s(ins, fix->source) > OUTAGE_S;
        const vec3_t before = ins->anchor.offset_world;
        if (vertical && fuse_together(ins, fix)) {
            vertical = false;
        } else {
            status = drvekf_fix_update(ins, &memory_of(ins, fix)->position, fix,
                                       drvekf_fix_position_model, 2);
        }
        /* A correction this large is a step to a controller, though the filter foresaw it. */
        const vec3_t step = drvekf_vec3_sub(ins->anchor.offset_world, before);
        if (after_outage && !fix_glides(ins, fix) &&
            horizontal_squared(step) > 9 * total_variance(fix, 0)) {
            drvekf_ins_report_position_step(ins, step);
        }
        if (is_positions_only(ins, fix)) {
            drvekf_fix_confirm_heading(ins, fix, status);
        }
    }
    return vertical ? either(status, fuse_height(ins, fix)) : status;
}
