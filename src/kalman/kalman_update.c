#include "kalman.h"

/* One row may shrink a variance by this much at most. Subtracting any closer would leave only
 * rounding error, of either sign; the rest of a sharper measurement is learned from the next. */
#define LEAST_REMAINDER (256 * REAL_EPSILON)

static real_t dot(const real_t *a, const real_t *b, int n)
{
    real_t sum = 0;
    for (int k = 0; k < n; k++) {
        sum += a[k] * b[k];
    }
    return sum;
}

static void add_scaled(real_t *restrict sum, const real_t *restrict term, real_t factor, int n)
{
    for (int k = 0; k < n; k++) {
        sum[k] += factor * term[k];
    }
}

real_t drvekf_kalman_weigh(drvekf_cov_t cov, drvekf_kalman_update_t *update)
{
    const int n = cov.n;
    const real_t *h = update->jacobian;
    real_t *gain = update->gain;
    real_t length_squared = 0;
    for (int r = 0; r < update->rows; r++, h += n, gain += n) {
        real_t *factor = &update->factor[KALMAN_PACKED(r)];
        drvekf_cov_times(cov, h, gain);
        const real_t predicted = real_max(dot(h, gain, n), 0);
        real_t variance = predicted + real_max(factor[r], LEAST_REMAINDER * predicted);
        update->variance[r] = variance;

        const real_t *other_h = update->jacobian;
        for (int k = 0; k < r; k++, other_h += n) {
            const real_t *other = &update->factor[KALMAN_PACKED(k)];
            factor[k] = (factor[k] + dot(other_h, gain, n) - dot(factor, other, k)) / other[k];
        }
        const real_t *other_gain = update->gain;
        for (int k = 0; k < r; k++, other_gain += n) {
            add_scaled(gain, other_gain, -factor[k], n);
            update->innovation[r] -= factor[k] * update->innovation[k];
            variance -= factor[k] * factor[k];
        }
        if (!(variance > 0 && variance <= REAL_MAX)) {
            return -1;
        }
        factor[r] = real_sqrt(variance);
        const real_t inverse = 1 / factor[r];
        for (int k = 0; k < n; k++) {
            gain[k] *= inverse;
        }
        update->innovation[r] *= inverse;
        length_squared += real_square(update->innovation[r]);
    }
    return length_squared;
}

void drvekf_kalman_correction(drvekf_cov_t cov, const drvekf_kalman_update_t *update, real_t *error)
{
    const real_t *gain = update->gain;
    for (int k = 0; k < cov.n; k++) {
        error[k] = gain[k] * update->innovation[0];
    }
    for (int r = 1; r < update->rows; r++) {
        gain += cov.n;
        add_scaled(error, gain, update->innovation[r], cov.n);
    }
}

static void subtract_one(real_t *restrict row, const real_t *restrict a, int n)
{
    for (int i = 0; i < n; row += ++i) {
        add_scaled(row, a, -a[i], i + 1);
    }
}

static void subtract_three(real_t *restrict row, const real_t *restrict a, int n)
{
    const real_t *b = &a[n];
    const real_t *c = &b[n];
    for (int i = 0; i < n; row += ++i) {
        for (int k = 0; k <= i; k++) {
            row[k] = row[k] - a[i] * a[k] - b[i] * b[k] - c[i] * c[k];
        }
    }
}

/* Rounding moves each correlation by up to an epsilon. Taking a little less off each variance
 * keeps every eigenvalue above zero, and never makes a variance grow. */
static void allow_for_rounding(drvekf_cov_t cov, const drvekf_kalman_update_t *update)
{
    real_t *variance = cov.packed;
    for (int i = 0; i < cov.n; variance += ++i + 1) {
        real_t taken = 0;
        for (int r = 0; r < update->rows; r++) {
            taken += real_square(update->gain[r * cov.n + i]);
        }
        *variance += real_min(taken, 4 * REAL_EPSILON * *variance);
    }
}

void drvekf_kalman_commit(drvekf_cov_t cov, const drvekf_kalman_update_t *update)
{
    allow_for_rounding(cov, update);
    const real_t *gain = update->gain;
    for (int left = update->rows; left > 0;) {
        const int taken = left >= 3 ? 3 : 1;
        (taken == 3 ? subtract_three : subtract_one)(cov.packed, gain, cov.n);
        const int advance = taken * cov.n;
        gain += advance;
        left -= taken;
    }
}
