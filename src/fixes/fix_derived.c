/* For a source with no velocity of its own: the mean velocity since an earlier position. */
#include "fixes.h"

/* Long enough for the positions' noise not to swamp a velocity, yet inside the history. */
#define SHORTEST_BASELINE_S REAL(0.7)
/* Noise alone exceeds its variance by this much one time in twenty. */
#define SCATTER_FACTOR REAL(3)
/* A receiver may prove ten times smoother than the default, over some seconds of motion. */
#define MOST_SMOOTHNESS REAL(0.99)
#define PROVING_S REAL(5)
/* What is left may be all wander, which shows less in these changes than it harms. */
#define PROOF_MARGIN REAL(2)

static void raise_excess(stream_t *stream)
{
    stream->excess = real_min((1 + stream->excess) * SCATTER_FACTOR - 1, MOST_EXCESS);
}

/* The positions' noise is no larger than the changes of their velocity, motion and all. That says
 * nothing of their slow error, whose sigma therefore stays. Nor does a receiver that stands. */
static void prove_smoothness(drvekf_ins_t *ins, const fix_t *derived, real_t nis)
{
    real_t *smoothness = &fixes_of(ins)->smoothness;
    if (horizontal_squared(derived->value_world) > real_square(CREEP_M_S)) {
        const real_t surprise = real_min(PROOF_MARGIN * nis, MOST_COUNTED_NIS) - 1;
        const real_t left = (1 - *smoothness) * (1 + surprise * derived->interval_s[0] / PROVING_S);
        *smoothness = real_clamp(1 - left, 0, MOST_SMOOTHNESS);
    }
}

/* Positions that scatter far more than they claim would all be gated, and so teach nothing of their
 * noise. But no vehicle changes its velocity as they then seem to. */
static void watch_scatter(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived,
                          real_t change_squared)
{
    const real_t accel_m_s2 = ins_config(ins)->motion.accel_m_s2 +
                              drvekf_vec3_norm(ins_imu(ins)->smooth_acceleration_world);
    const real_t noise = 6 * derived->white_variance[0];
    const real_t expected = noise + 2 * real_square(accel_m_s2 * derived->interval_s[0]);
    if (stream == &fixes_of(ins)->gnss.position) {
        const real_t claimed = noise / (1 + stream->excess);
        const real_t shown = real_clamp((change_squared - (expected - noise)) / claimed, 0,
                                        MOST_COUNTED_NIS * MOST_EXCESS);
        real_t *scatter = &fixes_of(ins)->scatter;
        *scatter += (shown - *scatter) * derived->interval_s[0] / (2 * PROVING_S);
        if (!ins_heading_tied(ins)) {
            /* A search tests no position, so nothing else would show their noise. */
            stream->excess = real_clamp(PROOF_MARGIN * *scatter - 1, stream->excess, MOST_EXCESS);
        }
        prove_smoothness(ins, derived, change_squared / claimed);
    }
    if (change_squared > SCATTER_FACTOR * expected) {
        raise_excess(stream);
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

/* Gated positions that also move against velocities that fit have not jumped, to be stepped to in
 * the end. They wander, and are that much worse than they claim. */
static void watch_wander(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived)
{
    if (patience_is_tried(&stream->patience) && ins_config(ins)->adaptive &&
        ins_last_status(ins, DRVEKF_SOURCE_GNSS_VELOCITY) == DRVEKF_OK &&
        stream->excess < MOST_EXCESS && velocity_is_wrong(ins, derived)) {
        raise_excess(stream);
        patience_fade(&stream->patience, derived->interval_s[0], derived->interval_s[0]);
    }
}

SELDOM bool drvekf_fix_derive_velocity(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                       fix_t *velocity)
{
    fixes_memory_t *memory = fixes_of(ins);
    const real_t span_s = drvekf_stream_since_s(&memory->baseline, fix->time_us);
    if (span_s < SHORTEST_BASELINE_S) {
        return false;
    }
    *velocity = (fix_t){
        .time_us = fix->time_us,
        .value_world = drvekf_vec3_scale(
            drvekf_vec3_sub(fix->value_world, ins_frame(ins)->bookmark_world), 1 / span_s),
        .lever_arm_body = fix->lever_arm_body,
        .delay_s = fix->delay_s + span_s / 2,
        .interval_s = {span_s},
        .white_variance = {drvekf_fix_change_variance(ins, fix, span_s) / real_square(span_s)},
    };
    drvekf_stream_mark(&memory->baseline, fix->time_us);
    ins_set_bookmark(ins, fix->value_world);
    const bool usable = span_s <= LONGEST_BASELINE_S &&
                        drvekf_check_vector(&velocity->value_world, LIMIT_SPEED_M_S) == DRVEKF_OK;
    real_t *last = memory->derived_world;
    const bool has_last = last[0] != 0 || last[1] != 0;
    const real_t change_squared = real_square(velocity->value_world.x - last[0]) +
                                  real_square(velocity->value_world.y - last[1]);
    drvekf_fix_travel_by_position(ins, fix, velocity, change_squared);
    if (!usable) {
        return false;
    }
    last[0] = velocity->value_world.x;
    last[1] = velocity->value_world.y;
    if (!fix_is_positions_only(ins, fix)) {
        watch_wander(ins, stream, velocity);
        return false;
    }
    if (has_last && ins_config(ins)->adaptive) {
        watch_scatter(ins, stream, velocity, change_squared);
    }
    return true;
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

bool drvekf_fix_derived_objects(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived,
                                bool gated)
{
    return stays_lost(ins, stream, derived) || drvekf_north_looks_wrong(ins) ||
           (gated && velocity_is_wrong(ins, derived));
}
