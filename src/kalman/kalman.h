/* The covariance kernels that both filters share. Private.
 *
 * A covariance of n states is its lower triangle, packed row by row, so it cannot lose symmetry. */
#ifndef DRVEKF_KALMAN_H
#define DRVEKF_KALMAN_H

#include "../core/real.h"

#define KALMAN_MAX_ROWS 6
#define KALMAN_PACKED(n) ((n) * ((n) + 1) / 2)

typedef struct {
    real_t *packed;
    int n;
} drvekf_cov_t;

static inline real_t *cov_at(drvekf_cov_t cov, int i, int j)
{
    return i >= j ? &cov.packed[KALMAN_PACKED(i) + j] : &cov.packed[KALMAN_PACKED(j) + i];
}

static inline real_t *cov_variance(drvekf_cov_t cov, int i)
{
    return &cov.packed[KALMAN_PACKED(i) + i];
}

/* Gives state i this variance, and no correlation with any other. */
void drvekf_cov_reset(drvekf_cov_t cov, int i, real_t variance);

/* The covariance after x[i] *= factor. */
void drvekf_cov_scale(drvekf_cov_t cov, int i, real_t factor);

/* The covariance after x[i] += factor * x[j], for i != j. Any linear map is a few of these. */
void drvekf_cov_shear(drvekf_cov_t cov, int i, int j, real_t factor);

/* The covariance after (x[i], x[i + 1]) is turned by the angle with this cosine and sine. */
void drvekf_cov_rotate(drvekf_cov_t cov, int i, real_t cosine, real_t sine);

/* product = P h. Zeros in h cost almost nothing. */
void drvekf_cov_times(drvekf_cov_t cov, const real_t *h, real_t *product);

/* Overwrites the first `moving` entries of x with those of F x. It reads the first `coupled`. */
typedef void (*drvekf_transition_fn)(const void *context, real_t *x);

/* P = F P F', for an F that is the identity but for its top left `moving` by `coupled` block.
 * `scratch` holds (moving + 1) * coupled values. */
void drvekf_cov_propagate(drvekf_cov_t cov, int moving, int coupled,
                          drvekf_transition_fn transition, const void *context, real_t *scratch);

/* One measurement of up to KALMAN_MAX_ROWS rows, on its way through the three calls below. The
 * innovations' covariance is factored as L D L', so each row counts for what is new in it. */
typedef struct {
    real_t *gain; /* Room for n values a row: the state's covariance with each row's new part. */
    int rows;     /* So far; start at zero. */
    real_t nis;   /* The innovations' squared Mahalanobis length so far; start at zero. */
    real_t innovation[KALMAN_MAX_ROWS];                /* The new part of each. */
    real_t weight[KALMAN_MAX_ROWS];                    /* One over its variance. */
    real_t factor[KALMAN_PACKED(KALMAN_MAX_ROWS - 1)]; /* L, below its diagonal. */
} drvekf_kalman_update_t;

static inline void kalman_begin(drvekf_kalman_update_t *update, real_t *gain)
{
    update->gain = gain;
    update->rows = 0;
    update->nis = 0;
}

/* Takes the next row as a scalar update, conditioned on those before it, but leaves P alone so that
 * the caller can still refuse. `noise` is its variance, and `shared_noise`, unless null, its
 * covariance with each earlier row.
 * Zeros in h cost almost nothing. Returns the innovation's variance, or a negative number if the
 * innovations' covariance is not positive. */
real_t drvekf_kalman_add_row(drvekf_cov_t cov, drvekf_kalman_update_t *update, const real_t *h,
                             real_t innovation, real_t noise, const real_t *shared_noise);

/* The estimated error state: n values. */
void drvekf_kalman_correction(drvekf_cov_t cov, const drvekf_kalman_update_t *update,
                              real_t *error);

/* Takes what the measurement taught out of P, all rows in one pass. */
void drvekf_kalman_commit(drvekf_cov_t cov, const drvekf_kalman_update_t *update);

#endif
