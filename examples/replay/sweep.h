/* --sweep: further filters run beside the main one, each losing the fixes at its own times. */
#ifndef REPLAY_SWEEP_H
#define REPLAY_SWEEP_H

#include "errors.h"

#define SWEEP_STAGES 10 /* Equal parts of an outage. */

/* Over the outages. Errors are the worst up to the end of each stage, and sigmas the largest. */
typedef struct {
    spread_t error_m[SWEEP_STAGES], coasting_m[SWEEP_STAGES], sigma_m[SWEEP_STAGES];
    spread_t error_in_sigmas; /* At the end of each. */
    double beyond_bound;      /* How many ended more than three sigma off. */
    double beat_coasting;     /* How many had the smaller worst error. */
    double distance_m;        /* In all of them. */
    double worst_start_s;
    double lost; /* How many had no position at some time. They are in no other figure. */
} sweep_result_t;

typedef struct sweep sweep_t;

/* Takes a filter that has started and had no sample. `trace` may be null. Release the sweep with
 * free(). Null if memory is short. */
sweep_t *sweep_new(const filter_t *filter, double length_s, bool by_truth, trace_t *trace);

/* Each sample that the main filter is given. `time_s` is for the trace and the summary. */
void sweep_add(sweep_t *sweep, const logio_sample_t *sample, double time_s);
/* A true place, stamped no later than the last IMU sample. */
void sweep_add_truth(sweep_t *sweep, const logio_truth_t *truth);

const sweep_result_t *sweep_result(const sweep_t *sweep);

#endif
