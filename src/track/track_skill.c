/* How well the track and the strapdown each predict the fixes, and which to believe. */
#include "track.h"

/* A kind of road, or of ride, lasts about this long. */
#define MEMORY_S REAL(60)
/* The carrier's typical acceleration counts as this much experience, and is soon forgotten: a slow
 * vehicle shows nothing of its course until it is. */
#define PRIOR_S REAL(10)
#define EARLY_SHARE REAL(0.33)
/* The first fixes after an outage correct all of it at once. */
#define SETTLING_S REAL(4)
/* Each heading that is lost makes the next probation this much longer, until it is forgiven. */
#define RELAPSE_FACTOR REAL(4)
#define FORGIVEN_S REAL(300)
/* While fixes come they also correct the tilt, which hides about half of what it would cost. */
#define HIDDEN_FACTOR REAL(2)
/* A carrier may at any time gain or lose its usual speed in a few of these. */
#define SURPRISE_S REAL(4)
/* A strapdown within this many of the track's sigmas may well be the one that is right. */
#define ASTRAY_SIGMAS REAL(1.4)

static void average(real_t *mean, real_t value, real_t seen_s, real_t dt_s)
{
    *mean += (value - *mean) * dt_s / real_min(seen_s, MEMORY_S + dt_s);
}

/* A slow receiver is not having outages. One too slow to learn from leaves the strapdown to its own
 * sigma, so probation must end for it too. */
SELDOM void drvekf_track_note_interval(const drvekf_ins_t *ins, plain_track_t *track,
                                       real_t interval_s)
{
    if (!track_has_fixes(track) && ins_heading_tied(ins)) {
        track->strapdown_s += 1;
    }
    track->lull_s = real_clamp(interval_s - 1, 0, real_min(track->lull_s + 1, OUTAGE_S));
}

/* A velocity that walks at random with density q² needs corrections that, summed over a fading
 * memory T, have the variance q² T / 2. */
SELDOM void drvekf_track_learn(const drvekf_ins_t *ins, plain_track_t *track, real_t dt_s)
{
    const bool tied = ins_heading_tied(ins);
    track->heard_s = track_has_fixes(track) ? track->heard_s + dt_s : 0;
    const bool settled = track->heard_s > SETTLING_S;
    for (int k = 0; k < 2; k++) {
        track->drift[k] *= settled ? DRIFT_MEMORY_S / (DRIFT_MEMORY_S + dt_s) : 0;
    }
    if (!tied && track->strapdown_s > 0) {
        track->probation_s = real_min(track->probation_s * RELAPSE_FACTOR, MEMORY_S);
        track->strapdown_s = 0;
    }
    if (!tied && track->heard_s == 0 && track->usual_stride < LEAST_SPEED_M_S) {
        /* It has only waited, and there is no strapdown to see it leave. */
        track->noise[0] = track->noise[1] = real_square(ins_config(ins)->motion.accel_m_s2);
    }
    /* Waiting says nothing of how it will move. */
    if (!settled || track->pace == 0) {
        return;
    }
    track->learned_s += dt_s;
    average(&track->usual_stride, drvekf_vec3_norm(track_stride(track)), track->learned_s, dt_s);
    for (int k = 0; k < 2; k++) {
        average(&track->noise[k], 2 * real_square(track->drift[k]) / DRIFT_MEMORY_S,
                EARLY_SHARE * (track->learned_s + PRIOR_S) + dt_s, dt_s);
    }
    track->surprise =
        real_square(real_min(ins_config(ins)->motion.accel_m_s2, track->usual_stride / SURPRISE_S));
    if (tied) {
        track->strapdown_s += dt_s;
        average(&track->strapdown_noise, 2 * ins_drift_squared(ins) / DRIFT_MEMORY_S,
                track->strapdown_s, dt_s);
        track->probation_s += (PROBATION_S - track->probation_s) * dt_s / (FORGIVEN_S + dt_s);
    }
}

/* The ratio of the strapdown's squared error to the track's. `grown` is what the strapdown itself
 * has added to its variance since it had a fix. */
static real_t error_ratio(const drvekf_ins_t *ins, const plain_track_t *track, real_t grown)
{
    const coast_t *coast = ins_coast(ins);
    const real_t noise = track->noise[0] + track->noise[1] + track->surprise + LEAST_VARIANCE;
    const real_t unproved =
        real_square(track->probation_s / (track->probation_s + track->strapdown_s));
    const real_t measured = HIDDEN_FACTOR * (track->strapdown_noise / noise + unproved);
    if (track_has_fixes(track)) {
        return measured;
    }
    const real_t spread_s3 = real_square(track->idle_s) * track->idle_s / 3;
    real_t own = coast->variance[0] + coast->variance[1] + track->surprise * spread_s3;
    if (motion_is_measured(ins)) {
        return grown / own;
    }
    /* If the two part by far more than the strapdown should err, the carrier has done something
     * new, as far as it is able to. Beyond that the strapdown has run away. */
    const real_t strapdown = grown + measured * own;
    const real_t apart =
        horizontal_squared(drvekf_vec3_sub(coast->offset_world, ins_anchor(ins)->offset_world));
    const real_t able = real_square(ins_config(ins)->motion.accel_m_s2) * spread_s3;
    own = real_clamp(apart - 9 * strapdown, own, own + able);
    return strapdown / own * real_max(apart / (real_square(ASTRAY_SIGMAS) * own), 1);
}

SELDOM real_t drvekf_track_weigh(const drvekf_ins_t *ins, plain_track_t *track, bool sure)
{
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_POSITION, 2);
    const bool strapdown_has_fixes = any_alive(ins, DRVEKF_PRIVATE_SHOWS_PLACE);
    if (strapdown_has_fixes) {
        track->strapdown_fixed = variance;
    }
    if (source_alive(ins, DRVEKF_SOURCE_ODOMETRY)) {
        return 0; /* Whoever steers by odometry wants its smoothness. */
    }
    if (!ins_heading_tied(ins)) {
        return velocity_is_provisional(ins) ? 1 : 0;
    }
    if (track_has_fixes(track) && !strapdown_has_fixes) {
        return ins_coast(ins)->weight; /* Fixes that only one of them believes settle nothing. */
    }
    if (sure && (track_has_fixes(track) || !motion_is_measured(ins))) {
        return 1;
    }
    /* Squared, as the two err alike in part, and the better has little to gain from the other. */
    const real_t grown = real_max(variance - track->strapdown_fixed, 0);
    const real_t ratio = real_square(real_min(error_ratio(ins, track, grown), 1000));
    return ratio / (1 + ratio);
}
