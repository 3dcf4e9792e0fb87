/* The slow part of a receiver's error, as a Gauss-Markov process. */
#include "fixes.h"

/* A receiver's accuracy figure wanders by less than this while its solution stays the same. */
#define NEW_SOLUTION_RATIO REAL(2)
/* A learned error beyond this casts doubt on the position, this much faster than it ages. */
#define BELIEVED_SIGMAS REAL(2)
#define STRAY_FACTOR REAL(3)
/* Positions whose variance has had to be doubled are in trouble, and by ten times, astray. */
#define TROUBLED_EXCESS REAL(1)
#define ASTRAY_EXCESS REAL(9)
/* Multipath ends with the street. While positions fit this well, the trouble fades this fast. */
#define CALM_NIS REAL(0.15)
#define CALMING_S REAL(5)

/* In correlation times. */
static real_t age_of(const drvekf_ins_t *ins, int direction, real_t span_s)
{
    const real_t pace = direction == 0 ? 1 - fixes_of(ins)->smoothness : 1;
    return real_min(pace * span_s / real_max(ins_config(ins)->gnss.correlation_s, REAL_EPSILON),
                    1000);
}

real_t drvekf_fix_change_variance(const drvekf_ins_t *ins, const fix_t *fix, real_t span_s)
{
    return 2 * (fix->white_variance[0] +
                real_square(fix->lasting_sigma[0]) * real_min(age_of(ins, 0, span_s), 1));
}

/* Of the last position or height, per row. */
static real_t last_nis(const drvekf_ins_t *ins, int direction)
{
    const drvekf_source_t source =
        direction == 0 ? DRVEKF_SOURCE_GNSS_POSITION : DRVEKF_SOURCE_GNSS_HEIGHT;
    return real_min(ins_health(ins, source)->test_ratio, 1) *
           real_square(ins_config(ins)->gate_sigmas) / (real_t)(2 - direction);
}

static void watch_trouble(drvekf_ins_t *ins, stream_t *stream, real_t interval_s)
{
    if (stream->excess > ASTRAY_EXCESS) {
        drvekf_ins_warn(ins, DRVEKF_WARN_GNSS_ASTRAY);
    }
    if (stream->excess > TROUBLED_EXCESS && last_nis(ins, 0) < CALM_NIS) {
        stream->excess = (1 + stream->excess) * (1 - real_min(interval_s, 1) / CALMING_S) - 1;
    }
}

/* No receiver is much further off than it claims and steady with it: it is the dead reckoning that
 * has strayed. One that is also restless may be that far off. */
static void doubt_reckoning(drvekf_ins_t *ins, int axis, real_t claimed_variance, real_t surprise,
                            real_t renewed)
{
    const real_t error_m = nth_real_value(&ins_anchor(ins)->parameters.gnss_error_world, axis);
    const real_t overrun = real_square(error_m) -
                           real_square(BELIEVED_SIGMAS) * claimed_variance * real_max(surprise, 1);
    if (overrun > 0 && ins_config(ins)->adaptive) {
        drvekf_ins_add_variance(ins, SLOT_POSITION + axis, 1, STRAY_FACTOR * overrun * renewed);
    }
}

SELDOM void drvekf_fix_age_error(drvekf_ins_t *ins, const fix_t *fix, int direction, bool afresh)
{
    if (!ins_has(ins, DRVEKF_INS_GNSS_ERROR) || !fix->satellite) {
        return;
    }
    fixes_memory_t *memory = fixes_of(ins);
    stream_t *stream = direction == 0 ? &memory->gnss.position : &memory->gnss.height;
    const real_t sigma = fix->lasting_sigma[direction];
    const real_t before = memory->lasting_sigma_m[direction];
    const bool new_solution =
        sigma > NEW_SOLUTION_RATIO * before || NEW_SOLUTION_RATIO * sigma < before;
    const real_t age = age_of(ins, direction, fix->interval_s[direction]);
    const real_t kept = afresh || new_solution ? 0 : 1 / (1 + age * (1 + age / 2));
    const real_t renewed = 1 - kept * kept;
    /* What multipath added to the error goes as it goes, and does not take a minute more. It goes
     * faster still where velocities vouch that the trouble was not the filter's own. */
    const real_t shrunk = stream->excess > TROUBLED_EXCESS && sigma < before ? sigma / before : 1;
    const real_t calmed = fix_is_positions_only(ins, fix) ? shrunk : shrunk * shrunk;
    const real_t scale = 1 + stream->excess;
    memory->lasting_sigma_m[direction] = sigma;
    for (int axis = 2 * direction; axis < 2 + direction; axis++) {
        drvekf_ins_decay(ins, SLOT_GNSS_ERROR + axis, kept * calmed);
        doubt_reckoning(ins, axis, sigma * sigma / real_sqrt(scale),
                        scale * last_nis(ins, direction), renewed);
        drvekf_ins_add_variance(ins, SLOT_GNSS_ERROR + axis, 1,
                                sigma * sigma * renewed + LEAST_VARIANCE);
    }
    if (direction == 0) {
        watch_trouble(ins, stream, fix->interval_s[0]);
    }
}
