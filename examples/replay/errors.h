/* The estimate against the truth, as running sums. Nothing here reaches the filter. */
#ifndef REPLAY_ERRORS_H
#define REPLAY_ERRORS_H

#include "trace.h"

#include <complex.h>

typedef struct {
    double count, squares, worst;
} spread_t;

/* A truth in a frame of its own is compared after the best turn about the vertical and shift.
 * Horizontal positions are east + i north, from the first pair. */
typedef struct {
    double count;
    double complex first_truth, first_estimate, last_truth, last_estimate;
    double complex truth_sum, estimate_sum, products;
    double squares;
    double up_count, up_first, up_last, up_sum, up_squares; /* Of truth less estimate. */
} pairs_t;

typedef struct {
    spread_t horizontal_m, height_m, velocity_m_s, tilt_deg, heading_deg;
    double complex heading_sum; /* Of the errors as unit vectors. */
    double beyond_bound;        /* Horizontal errors larger than three sigma. */
    double since_fix_m;         /* The worst since the caller last set it to NaN. */
    pairs_t local;
} errors_t;

/* Where and when a truth is compared. */
typedef struct {
    const estimate_t *before, *after; /* Two in a row, on either side of its stamp. */
    drvekf_geodetic_t origin;         /* Of the filter's local frame, if they have a place. */
    trace_t *trace;
    double time_s;
} match_t;

void errors_add(errors_t *errors, const logio_truth_t *truth, const match_t *match);

/* A place that the filter was not told of. */
typedef struct {
    int64_t time_us;
    drvekf_geodetic_t place;
    bool is_fix; /* So it is the antenna's, and stamped as late as the other fixes. */
} reference_t;

/* Both are horizontal, and NaN if the filter has no place on the Earth. */
typedef struct {
    double error_m;
    double sigma_m; /* The root of the sum of the squares of east's and north's. */
} drift_t;

/* Of a navigation filter as it stands, from a reference stamped near its last IMU sample. */
drift_t errors_drift(const filter_t *filter, const reference_t *reference);

/* East + i north. */
double complex flat(drvekf_vec3_t v);
double complex flat_offset_m(drvekf_geodetic_t from, drvekf_geodetic_t to);

void spread_add(spread_t *spread, double error);
double spread_rms(const spread_t *spread);

/* The mean heading error, and the spread about it. */
double errors_heading_offset_deg(const errors_t *errors);
double errors_heading_scatter_deg(const errors_t *errors);

/* A local truth's position in the estimate's frame. */
double complex pairs_align(const pairs_t *pairs, double complex truth);
double pairs_rms_m(const pairs_t *pairs);
/* The error in the displacement from the first pair to the last. */
double pairs_end_m(const pairs_t *pairs);

/* Three times the root of the sum of the squares of two sigmas. */
double horizontal_bound(drvekf_vec3_t sigmas);

#endif
