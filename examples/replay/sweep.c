#include "sweep.h"

#include "coast.h"

#include <math.h>
#include <stdlib.h>

/* In lengths of an outage. A filter has twice as long to settle as it is then left alone for, and
 * the lanes are staggered evenly, so an outage starts every half length. */
#define SETTLING 2
#define PERIOD 3
#define LANES 6

#define MOVED_M 15 /* More than a parked receiver wanders. */
/* An outage counts once a fix has come this long after it, and so not at the log's end. */
#define CLOSING_US INT64_C(1000000)

typedef struct {
    bool open, lost;
    double start_s, start_distance_m, distance_m;
    coast_t coast;
    int64_t compared_us; /* From the last fix before it to the last comparison in it. */
    double error_m[SWEEP_STAGES], coasting_m[SWEEP_STAGES], sigma_m[SWEEP_STAGES];
    double error_in_sigmas; /* At the last comparison. */
} trial_t;

typedef struct {
    filter_t filter;
    int64_t start_us; /* Of its present or next outage. */
    trial_t trial;
} lane_t;

struct sweep {
    int64_t length_us;
    bool by_truth;
    trace_t *trace;
    bool moved; /* The outages have been laid out. */
    drvekf_geodetic_t first_fix;
    coast_past_t past;
    coast_t coast;     /* From the latest fix. */
    double distance_m; /* At the fixes' speed, so that it owes nothing to a filter. */
    lane_t lanes[LANES];
    sweep_result_t result;
};

sweep_t *sweep_new(const filter_t *filter, double length_s, bool by_truth, trace_t *trace)
{
    sweep_t *sweep = calloc(1, sizeof *sweep);
    if (sweep != NULL) {
        sweep->length_us = llround(length_s * 1e6);
        sweep->by_truth = by_truth;
        sweep->trace = trace;
        for (int i = 0; i < LANES; i++) {
            filter_start_twin(&sweep->lanes[i].filter, filter);
        }
    }
    return sweep;
}

const sweep_result_t *sweep_result(const sweep_t *sweep)
{
    return &sweep->result;
}

static bool is_in_outage(const sweep_t *sweep, const lane_t *lane, int64_t time_us)
{
    return sweep->moved && time_us >= lane->start_us &&
           time_us <= lane->start_us + sweep->length_us;
}

static void compare(const sweep_t *sweep, lane_t *lane, const reference_t *reference)
{
    trial_t *trial = &lane->trial;
    const bool imu_stopped = reference->time_us - trial->coast.time_us > CLOSING_US;
    if (!trial->open || imu_stopped || !is_in_outage(sweep, lane, reference->time_us)) {
        return;
    }
    const drift_t drift = errors_drift(&lane->filter, reference);
    const double coasting_m = coast_error_m(&trial->coast, reference->time_us, reference->place);
    trial->compared_us = reference->time_us - trial->coast.fix_us;
    trial->lost = trial->lost || isnan(drift.error_m);
    trial->error_in_sigmas = drift.error_m / drift.sigma_m;
    const int64_t first =
        (reference->time_us - lane->start_us) * SWEEP_STAGES / (sweep->length_us + 1);
    for (int64_t stage = first; stage < SWEEP_STAGES; stage++) {
        trial->error_m[stage] = fmax(trial->error_m[stage], drift.error_m);
        trial->coasting_m[stage] = fmax(trial->coasting_m[stage], coasting_m);
        trial->sigma_m[stage] = fmax(trial->sigma_m[stage], drift.sigma_m);
    }
}

static void count_trial(sweep_t *sweep, const trial_t *trial)
{
    sweep_result_t *result = &sweep->result;
    /* Beside a gap that the log has anyway, it was no outage of the length that was asked for. */
    if (llabs(trial->compared_us - sweep->length_us) > sweep->length_us / 2) {
        return;
    }
    if (trial->lost) {
        result->lost++;
        return;
    }
    const int last = SWEEP_STAGES - 1;
    if (trial->error_m[last] > result->error_m[last].worst) {
        result->worst_start_s = trial->start_s;
    }
    for (int stage = 0; stage < SWEEP_STAGES; stage++) {
        spread_add(&result->error_m[stage], trial->error_m[stage]);
        spread_add(&result->coasting_m[stage], trial->coasting_m[stage]);
        spread_add(&result->sigma_m[stage], trial->sigma_m[stage]);
    }
    spread_add(&result->error_in_sigmas, trial->error_in_sigmas);
    result->beyond_bound += trial->error_in_sigmas > 3;
    result->beat_coasting += trial->error_m[last] < trial->coasting_m[last];
    result->distance_m += trial->distance_m;
    trace_put(sweep->trace, trial->start_s, CH_SWEEP_ERROR, trial->error_m[last]);
    trace_put(sweep->trace, trial->start_s, CH_SWEEP_COASTING, trial->coasting_m[last]);
    trace_put(sweep->trace, trial->start_s, CH_SWEEP_BOUND, 3 * trial->sigma_m[last]);
}

static void close_if_over(sweep_t *sweep, lane_t *lane, int64_t fix_us)
{
    const int64_t period_us = PERIOD * sweep->length_us;
    const int64_t over_us = fix_us - (lane->start_us + sweep->length_us + CLOSING_US);
    if (lane->trial.open && over_us > 0) {
        count_trial(sweep, &lane->trial);
        lane->trial.open = false;
        lane->start_us += (over_us / period_us + 1) * period_us;
    }
}

static void take_fix(sweep_t *sweep, const drvekf_gnss_sample_t *fix)
{
    if (sweep->past.fix_count == 0) {
        sweep->first_fix = fix->position;
    }
    if (!sweep->moved && cabs(flat_offset_m(sweep->first_fix, fix->position)) > MOVED_M) {
        sweep->moved = true;
        for (int i = 0; i < LANES; i++) {
            sweep->lanes[i].start_us =
                fix->time_us + sweep->length_us * (SETTLING * LANES + PERIOD * i) / LANES;
        }
    }
    sweep->coast = coast_start(&sweep->past, fix);
}

static void run_lane(sweep_t *sweep, lane_t *lane, const logio_sample_t *sample, double time_s)
{
    trial_t *trial = &lane->trial;
    if (is_position_fix(sample)) {
        close_if_over(sweep, lane, sample->time_us);
    }
    if (sweep->moved && !trial->open && sample->time_us >= lane->start_us) {
        *trial = (trial_t){.open = true,
                           .start_s = time_s,
                           .start_distance_m = sweep->distance_m,
                           .coast = sweep->coast};
    }
    if (trial->open && sample->sensor == LOGIO_IMU) {
        coast_advance(&trial->coast, &sample->as.imu);
    }
    const bool in_outage = is_in_outage(sweep, lane, sample->time_us);
    if (in_outage) {
        trial->distance_m = sweep->distance_m - trial->start_distance_m;
    }
    if (!in_outage || sample->sensor != LOGIO_GNSS) {
        (void)filter_add(&lane->filter, *sample);
    } else if (!sweep->by_truth && is_position_fix(sample)) {
        const reference_t fix = {sample->time_us, sample->as.gnss.position, true};
        compare(sweep, lane, &fix);
    }
}

void sweep_add(sweep_t *sweep, const logio_sample_t *sample, double time_s)
{
    if (sample->sensor == LOGIO_IMU) {
        const double step_s = (double)(sample->time_us - sweep->coast.time_us) / 1e6;
        sweep->distance_m += cabs(sweep->coast.velocity_m_s) * step_s;
    }
    for (int i = 0; i < LANES; i++) {
        run_lane(sweep, &sweep->lanes[i], sample, time_s);
    }
    if (sample->sensor == LOGIO_IMU) {
        coast_remember_imu(&sweep->past, &sample->as.imu);
        coast_advance(&sweep->coast, &sample->as.imu);
    } else if (is_position_fix(sample)) {
        take_fix(sweep, &sample->as.gnss);
    }
}

void sweep_add_truth(sweep_t *sweep, const logio_truth_t *truth)
{
    const reference_t place = {truth->time_us, truth->position, false};
    for (int i = 0; i < LANES && sweep->by_truth; i++) {
        compare(sweep, &sweep->lanes[i], &place);
    }
}
