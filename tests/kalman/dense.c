#include "dense.h"

dense_t dense_identity(int n)
{
    dense_t a = {.rows = n, .columns = n};
    for (int i = 0; i < n; i++) {
        a.at[i][i] = 1;
    }
    return a;
}

dense_t dense_random(rng_t *rng, int rows, int columns)
{
    dense_t a = {.rows = rows, .columns = columns};
    for (int i = 0; i < rows * columns; i++) {
        a.at[i / columns][i % columns] = (real_t)rng_gaussian(rng);
    }
    return a;
}

dense_t dense_transpose(dense_t a)
{
    dense_t turned = {.rows = a.columns, .columns = a.rows};
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < a.columns; j++) {
            turned.at[j][i] = a.at[i][j];
        }
    }
    return turned;
}

dense_t dense_product(dense_t a, dense_t b)
{
    assert_int_equal(a.columns, b.rows);
    dense_t product = {.rows = a.rows, .columns = b.columns};
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < b.columns; j++) {
            for (int k = 0; k < a.columns; k++) {
                product.at[i][j] += a.at[i][k] * b.at[k][j];
            }
        }
    }
    return product;
}

dense_t dense_sum(dense_t a, double factor, dense_t b)
{
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < a.columns; j++) {
            a.at[i][j] += factor * b.at[i][j];
        }
    }
    return a;
}

dense_t dense_sandwich(dense_t a, dense_t p)
{
    return dense_product(dense_product(a, p), dense_transpose(a));
}

dense_t dense_inverse(dense_t a)
{
    dense_t inverse = dense_identity(a.rows);
    for (int k = 0; k < a.rows; k++) {
        const double pivot = a.at[k][k];
        assert_at_least(pivot, DBL_MIN);
        for (int j = 0; j < a.rows; j++) {
            a.at[k][j] /= pivot;
            inverse.at[k][j] /= pivot;
        }
        for (int i = 0; i < a.rows; i++) {
            const double factor = i == k ? 0 : a.at[i][k];
            for (int j = 0; j < a.rows; j++) {
                a.at[i][j] -= factor * a.at[k][j];
                inverse.at[i][j] -= factor * inverse.at[k][j];
            }
        }
    }
    return inverse;
}

dense_t dense_unpack(drvekf_cov_t cov)
{
    dense_t p = {.rows = cov.n, .columns = cov.n};
    for (int i = 0; i < cov.n; i++) {
        for (int j = 0; j <= i; j++) {
            p.at[i][j] = p.at[j][i] = *cov.packed++;
        }
    }
    return p;
}

dense_t random_covariance(rng_t *rng, drvekf_cov_t cov)
{
    const dense_t one = dense_identity(cov.n);
    const dense_t p =
        dense_sum(one, 1.0 / cov.n, dense_sandwich(dense_random(rng, cov.n, cov.n), one));
    for (int i = 0; i < cov.n; i++) {
        for (int j = 0; j <= i; j++) {
            *cov_at(cov, i, j) = (real_t)p.at[i][j];
        }
    }
    return dense_unpack(cov);
}

void assert_covariance(drvekf_cov_t cov, dense_t expected, double tolerance)
{
    for (int i = 0; i < cov.n; i++) {
        for (int j = 0; j < cov.n; j++) {
            assert_near(*cov_at(cov, i, j), expected.at[i][j],
                        tolerance * sqrt(expected.at[i][i] * expected.at[j][j]));
        }
    }
}
