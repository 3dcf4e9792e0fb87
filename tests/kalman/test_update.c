#include "dense.h"

#define TOLERANCE (200 * TEST_EPSILON)

/* Gives every row, with its noise from a packed matrix. Returns the last row's answer. */
static real_t add_rows(drvekf_cov_t cov, drvekf_kalman_update_t *update, int rows,
                       const real_t *jacobian, const real_t *noise)
{
    real_t variance = 0;
    for (int r = 0; r < rows; r++, jacobian += cov.n) {
        const real_t *shared = &noise[KALMAN_PACKED(r)];
        variance = drvekf_kalman_add_row(cov, update, jacobian, 0, shared[r], shared);
    }
    return variance;
}

static void compare_with_the_textbook(rng_t *rng, int n, int rows)
{
    real_t packed[KALMAN_PACKED(MOST_STATES)];
    real_t packed_noise[KALMAN_PACKED(KALMAN_MAX_ROWS)];
    real_t gain[KALMAN_MAX_ROWS * MOST_STATES];
    real_t error[MOST_STATES];
    const drvekf_cov_t cov = {packed, n};
    drvekf_kalman_update_t update = {.gain = gain};
    const dense_t p = random_covariance(rng, cov);
    const dense_t noise = random_covariance(rng, (drvekf_cov_t){packed_noise, rows});
    const dense_t h = dense_random(rng, rows, n);
    const dense_t y = dense_random(rng, rows, 1);

    const dense_t s = dense_sum(noise, 1, dense_sandwich(h, p));
    const dense_t k = dense_product(dense_product(p, dense_transpose(h)), dense_inverse(s));
    const dense_t kept = dense_sum(dense_identity(n), -1, dense_product(k, h));
    const dense_t correction = dense_product(k, y);
    const double length_squared = dense_sandwich(dense_transpose(y), dense_inverse(s)).at[0][0];

    for (int r = 0; r < rows; r++) {
        real_t row[MOST_STATES];
        for (int i = 0; i < n; i++) {
            row[i] = (real_t)h.at[r][i];
        }
        const real_t *shared = &packed_noise[KALMAN_PACKED(r)];
        assert_near(drvekf_kalman_add_row(cov, &update, row, (real_t)y.at[r][0], shared[r], shared),
                    s.at[r][r], TOLERANCE * s.at[r][r]);
    }
    assert_near(update.nis, length_squared, TOLERANCE * length_squared);
    assert_covariance(cov, p, 0); /* The caller may still refuse. */
    drvekf_kalman_correction(cov, &update, error);
    for (int i = 0; i < n; i++) {
        assert_near(error[i], correction.at[i][0], TOLERANCE);
    }
    drvekf_kalman_commit(cov, &update);
    assert_covariance(cov, dense_sum(dense_sandwich(kept, p), 1, dense_sandwich(k, noise)),
                      TOLERANCE);
}

static void an_update_with_correlated_noise_matches_the_joseph_form(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int n = 1; n <= MOST_STATES; n++) {
        for (int rows = 1; rows <= KALMAN_MAX_ROWS; rows++) {
            compare_with_the_textbook(&rng, n, rows);
        }
    }
}

static void a_measurement_too_sharp_for_the_precision_leaves_the_covariance_positive(void **state)
{
    (void)state;
    rng_t rng = {2};
    real_t packed[KALMAN_PACKED(4)];
    real_t gain[4];
    const real_t jacobian[4] = {0, 1, 0, 0};
    const drvekf_cov_t cov = {packed, 4};
    for (int trial = 0; trial < 100; trial++) {
        random_covariance(&rng, cov);
        drvekf_cov_scale(cov, 1, 10000);
        for (int i = 0; i < 10; i++) {
            drvekf_kalman_update_t update = {.gain = gain};
            const real_t noise = REAL(1e-10);
            assert_true(add_rows(cov, &update, 1, jacobian, &noise) > 0);
            drvekf_kalman_commit(cov, &update);
            (void)dense_inverse(dense_unpack(cov));
        }
        assert_between(*cov_variance(cov, 1), 0.99e-11, 2e-11);
    }
}

static void an_innovation_covariance_that_is_not_positive_is_refused(void **state)
{
    (void)state;
    real_t packed[] = {1, 0, 1};
    real_t gain[4];
    const real_t jacobian[] = {1, 0, 0, 1};
    const real_t correlations[] = {3, NAN, INFINITY};
    for (size_t i = 0; i < COUNT_OF(correlations); i++) {
        drvekf_kalman_update_t update = {.gain = gain};
        const real_t noise[] = {1, correlations[i], 1};
        assert_true(add_rows((drvekf_cov_t){packed, 2}, &update, 2, jacobian, noise) < 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_update_with_correlated_noise_matches_the_joseph_form),
        cmocka_unit_test(a_measurement_too_sharp_for_the_precision_leaves_the_covariance_positive),
        cmocka_unit_test(an_innovation_covariance_that_is_not_positive_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
