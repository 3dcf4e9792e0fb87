/* Plain dense matrices in double, which the packed kernels are held against. */
#ifndef DRVEKF_TESTS_KALMAN_DENSE_H
#define DRVEKF_TESTS_KALMAN_DENSE_H

#include "kalman/kalman.h"
#include "support/support.h"

#define MOST_STATES 21

typedef struct {
    int rows;
    int columns;
    double at[MOST_STATES][MOST_STATES];
} dense_t;

dense_t dense_identity(int n);
/* Its entries are exact in the library's precision. */
dense_t dense_random(rng_t *rng, int rows, int columns);
dense_t dense_transpose(dense_t a);
dense_t dense_product(dense_t a, dense_t b);
/* a + factor * b. */
dense_t dense_sum(dense_t a, double factor, dense_t b);
/* a p a'. */
dense_t dense_sandwich(dense_t a, dense_t p);
/* Of a symmetric matrix, which fails the test unless it is positive definite. */
dense_t dense_inverse(dense_t a);

dense_t dense_unpack(drvekf_cov_t cov);
/* Fills `cov` with a random covariance, and returns it. */
dense_t random_covariance(rng_t *rng, drvekf_cov_t cov);
/* The tolerance is relative to the expected sigmas of each entry's row and column. */
void assert_covariance(drvekf_cov_t cov, dense_t expected, double tolerance);

#endif
