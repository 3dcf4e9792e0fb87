#include "dense.h"

#define STATES 7
#define TOLERANCE (16 * TEST_EPSILON)

static void a_reset_cuts_one_state_loose(void **state)
{
    (void)state;
    rng_t rng = {1};
    real_t packed[KALMAN_PACKED(STATES)];
    const drvekf_cov_t cov = {packed, STATES};
    for (int i = 0; i < STATES; i++) {
        dense_t f = dense_identity(STATES);
        f.at[i][i] = 0;
        dense_t expected = dense_sandwich(f, random_covariance(&rng, cov));
        expected.at[i][i] = 9;
        drvekf_cov_reset(cov, i, 9);
        assert_covariance(cov, expected, 0);
    }
}

static void scales_and_shears_are_elementary_maps(void **state)
{
    (void)state;
    rng_t rng = {2};
    real_t packed[KALMAN_PACKED(STATES)];
    const drvekf_cov_t cov = {packed, STATES};
    const real_t factor = REAL(-0.75);
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++) {
            dense_t f = dense_identity(STATES);
            f.at[i][j] = factor;
            const dense_t expected = dense_sandwich(f, random_covariance(&rng, cov));
            if (i == j) {
                drvekf_cov_scale(cov, i, factor);
            } else {
                drvekf_cov_shear(cov, i, j, factor);
            }
            assert_covariance(cov, expected, TOLERANCE);
        }
    }
}

static void a_product_with_any_pattern_of_zeros_is_right(void **state)
{
    (void)state;
    rng_t rng = {3};
    real_t packed[KALMAN_PACKED(STATES)];
    const drvekf_cov_t cov = {packed, STATES};
    const dense_t p = random_covariance(&rng, cov);
    for (unsigned pattern = 0; pattern < 1U << STATES; pattern++) {
        dense_t column = dense_random(&rng, STATES, 1);
        real_t h[STATES];
        real_t product[STATES];
        for (int i = 0; i < STATES; i++) {
            column.at[i][0] *= pattern >> i & 1U;
            h[i] = (real_t)column.at[i][0];
        }
        drvekf_cov_times(cov, h, product);
        const dense_t expected = dense_product(p, column);
        for (int i = 0; i < STATES; i++) {
            assert_near(product[i], expected.at[i][0], TOLERANCE);
        }
    }
}

static void apply_block(const void *context, real_t *x)
{
    const dense_t *block = context;
    double moved[STATES] = {0};
    for (int i = 0; i < block->rows; i++) {
        for (int j = 0; j < block->columns; j++) {
            moved[i] += block->at[i][j] * x[j];
        }
    }
    for (int i = 0; i < block->rows; i++) {
        x[i] = (real_t)moved[i];
    }
}

static void propagation_matches_the_dense_product_for_every_block_shape(void **state)
{
    (void)state;
    rng_t rng = {4};
    real_t packed[KALMAN_PACKED(STATES)];
    const drvekf_cov_t cov = {packed, STATES};
    for (int coupled = 1; coupled <= STATES; coupled++) {
        for (int moving = 1; moving <= coupled; moving++) {
            const dense_t block = dense_random(&rng, moving, coupled);
            dense_t f = dense_identity(STATES);
            for (int i = 0; i < moving * coupled; i++) {
                f.at[i / coupled][i % coupled] = block.at[i / coupled][i % coupled];
            }
            const dense_t expected = dense_sandwich(f, random_covariance(&rng, cov));
            /* Exactly as much as is promised, between cmocka's guard bytes. */
            real_t *scratch = test_malloc(sizeof(real_t) * (size_t)(moving + 1) * (size_t)coupled);
            drvekf_cov_propagate(cov, moving, coupled, apply_block, &block, scratch);
            test_free(scratch);
            assert_covariance(cov, expected, TOLERANCE);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reset_cuts_one_state_loose),
        cmocka_unit_test(scales_and_shears_are_elementary_maps),
        cmocka_unit_test(a_product_with_any_pattern_of_zeros_is_right),
        cmocka_unit_test(propagation_matches_the_dense_product_for_every_block_shape),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
