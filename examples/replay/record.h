/* What happened in a run, in fixed memory, for the summary and the report. */
#ifndef REPLAY_RECORD_H
#define REPLAY_RECORD_H

#include "sweep.h"

#define FLAG_BITS 32
#define LISTED_OUTAGES 10 /* Of the log's own. Those of --outage are all listed. */
/* Longer than one lost fix of a 1 Hz receiver. */
#define OUTAGE_S 2.5

typedef struct {
    uint64_t used, refused, withheld;
    uint64_t early;          /* Came before the filter could use them. */
    uint64_t blank;          /* Had nothing to say, as a pitot tube on the ground. */
    drvekf_status_t refusal; /* The last. */
} tally_t;

typedef struct {
    span_t span;
    double distance_m;
    double worst_m; /* NaN with neither a truth nor withheld fixes. */
    bool by_fixes;  /* It is measured against those. */
    double bound_m; /* Three sigma, at its end. */
} outage_t;

typedef struct {
    const options_t *options;
    const filter_t *filter;
    logio_log_t *log;
    trace_t *trace; /* Null if there is to be no report. */
    sweep_t *sweep; /* Null if there is to be none. */

    bool started; /* There has been an IMU sample. */
    int64_t start_us;
    uint64_t rows;
    estimate_t last;
    double distance_m;
    double longest_step_s; /* Between IMU samples. */
    uint64_t bad_stamps;   /* The IMU's that were refused, but for the first after each gap. */
    double first_bad_stamp_s;
    double good_stamp_s; /* The last. */
    bool leapt;          /* The last stamp leapt ahead, to `leap_us`. */
    int64_t leap_us;
    tally_t tallies[LOGIO_SENSOR_COUNT];
    uint32_t flags;                 /* Each that has been up. */
    double flag_first_s[FLAG_BITS]; /* By bit number. */
    double flag_total_s[FLAG_BITS];
    tally_t sources[MAX_SOURCES]; /* The navigation filter's measurements. */

    bool had_fix;
    double fix_s, fix_distance_m; /* At the last one. */
    bool withheld;                /* A fix has been, since the last one that was not. */
    double drift_m;               /* The worst from those, or NaN. */
    outage_t outages[LISTED_OUTAGES + MAX_REPEATS];
    size_t listed_count, own_count; /* In that list: all, and the log's own. */
    uint64_t outage_count;

    uint32_t position_resets; /* As the filter counts them. */
    spread_t jumps_m;         /* Those after the first fix that were large enough to matter. */
    double first_jump_s;

    logio_log_t *truth; /* Null once it has ended. */
    logio_truth_t next_truth;
    bool has_true_places;
    logio_error_t truth_error;
    bool truth_failed; /* A bad truth spoils the comparison, but not the estimate. */
    errors_t errors;
} record_t;

/* Seconds from the first IMU sample; negative before there is one. */
double record_time_s(const record_t *record, int64_t time_us);

/* Call it with the first three members set and the rest zero. `truth` may be null. False if memory
 * is short. Either way, release the record with record_free(). */
bool record_start(record_t *record, logio_log_t *truth);
void record_free(record_t *record);
void record_withheld(record_t *record, const logio_sample_t *sample);
void record_sample(record_t *record, const logio_sample_t *sample, drvekf_status_t status);
void record_estimate(record_t *record, const estimate_t *estimate);
void record_finish(record_t *record);

/* How many outages a sweep has measured; zero without one. */
double record_swept(const record_t *record);

/* For one flag: when it first went up, and how long it was up in all. */
span_t record_flag(const record_t *record, uint32_t flag);

/* The board's roll, pitch and yaw in a car, in degrees, as --mounting takes them. */
bool record_mounting(const record_t *record, double angles[3]);

#endif
