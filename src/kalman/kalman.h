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

/* One measurement of up to KALMAN_MAX_ROWS rows, on its way through the three calls below. */
typedef struct {
    int rows;
    const real_t *jacobian; /* rows by n. */
    real_t *gain;           /* rows by n, scratch. */
    /* Packed. In: the noise covariance. Out: the Cholesky factor of the innovation covariance. */
    real_t factor[KALMAN_PACKED(KALMAN_MAX_ROWS)];
    real_t innovation[KALMAN_MAX_ROWS]; /* In: measured less predicted. Out: whitened. */
    real_t variance[KALMAN_MAX_ROWS];   /* Out: of each row's innovation. */
} drvekf_kalman_update_t;

/* Takes the rows as scalar updates, each conditioned on those before it, but leaves P alone so that
 * the caller can still refuse. Returns the squared Mahalanobis length of the innovation, or a
 * negative number if its covariance is not positive. */
real_t drvekf_kalman_weigh(drvekf_cov_t cov, drvekf_kalman_update_t *update);

/* The estimated error state: n values. */
void drvekf_kalman_correction(drvekf_cov_t cov, const drvekf_kalman_update_t *update,
                              real_t *error);

/* Takes what the measurement taught out of P, all rows in one pass. */
void drvekf_kalman_commit(drvekf_cov_t cov, const drvekf_kalman_update_t *update);

#endif
