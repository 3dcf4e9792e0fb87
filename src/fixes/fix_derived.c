/* For a source with no velocity of its own: the mean velocity since an earlier position. */
#include "fixes.h"

/* Long enough for the positions' noise not to swamp a velocity, yet inside the history. */
#define SHORTEST_BASELINE_S REAL(0.7)
/* Noise alone exceeds its variance by this much one time in twenty. */
#define SCATTER_FACTOR REAL(3)

/* Positions that scatter far more than they claim would all be gated, and so teach nothing of their
 * noise. But no vehicle changes its velocity as they then seem to. */
static void watch_scatter(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived)
{
    real_t *last = fixes_of(ins)->derived_world;
    const vec3_t change = {derived->value_world.x - last[0], derived->value_world.y - last[1], 0};
    const real_t accel_m_s2 = ins_config(ins)->motion.accel_m_s2 +
                              drvekf_vec3_norm(ins_imu(ins)->smooth_acceleration_world);
    const real_t expected =
        6 * derived->white_variance[0] + 2 * real_square(accel_m_s2 * derived->interval_s[0]);
    if (ins_config(ins)->adaptive && horizontal_squared(change) > SCATTER_FACTOR * expected &&
        (last[0] != 0 || last[1] != 0)) {
        stream->excess = real_min((1 + stream->excess) * SCATTER_FACTOR - 1, MOST_EXCESS);
    }
    last[0] = derived->value_world.x;
    last[1] = derived->value_world.y;
}

bool drvekf_fix_derive_velocity(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                fix_t *velocity)
{
    fixes_memory_t *memory = fixes_of(ins);
    const real_t span_s = drvekf_stream_since_s(&memory->baseline, fix->time_us);
    if (span_s < SHORTEST_BASELINE_S) {
        return false;
    }
    const real_t drift =
        real_square(fix->lasting_sigma[0]) *
        real_min(span_s / real_max(ins_config(ins)->gnss.correlation_s, span_s), 1);
    *velocity = (fix_t){
        .time_us = fix->time_us,
        .value_world = drvekf_vec3_scale(
            drvekf_vec3_sub(fix->value_world, ins_frame(ins)->bookmark_world), 1 / span_s),
        .lever_arm_body = fix->lever_arm_body,
        .delay_s = fix->delay_s + span_s / 2,
        .interval_s = {span_s},
        .white_variance = {2 * (fix->white_variance[0] + drift) / real_square(span_s)},
    };
    drvekf_stream_mark(&memory->baseline, fix->time_us);
    ins_set_bookmark(ins, fix->value_world);
    if (span_s > LONGEST_BASELINE_S || !drvekf_fix_is_positions_only(ins, fix) ||
        drvekf_check_vector(&velocity->value_world, LIMIT_SPEED_M_S) != DRVEKF_OK) {
        return false;
    }
    watch_scatter(ins, stream, velocity);
    return true;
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
    patience_t *patience = &fixes_of(ins)->baseline.patience;
    const bool lost = ins_heading_tied(ins) && !patience_is_spent(patience, POSITION_PATIENCE_S) &&
                      horizontal_squared(drvekf_fix_miss(ins, derived, drvekf_fix_velocity_model)) >
                          real_square(ASTRAY_M_S) + 2 * derived->white_variance[0];
    patience_note(patience, lost, derived->interval_s[0]);
    if (!patience_is_spent(patience, POSITION_PATIENCE_S)) {
        return false;
    }
    stream->excess = 0; /* That noise was the filter's own error, and confirmed nothing. */
    drvekf_north_doubt(ins);
    return true;
}

bool drvekf_fix_is_positions_only(const drvekf_ins_t *ins, const fix_t *fix)
{
    return drvekf_stream_since_s(&fixes_of(ins)->velocity, fix->time_us) > LONGEST_BASELINE_S;
}

bool drvekf_fix_derived_objects(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived,
                                bool gated)
{
    return stays_lost(ins, stream, derived) || drvekf_north_looks_wrong(ins) ||
           (gated && velocity_is_wrong(ins, derived));
}
