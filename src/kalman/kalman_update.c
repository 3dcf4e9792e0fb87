#include "../core/hints.h"
#include "drvekf/vector.h"
#include "kalman.h"

/* One row may shrink a variance by this much at most. Subtracting any closer would leave only
 * rounding error, of either sign; the rest of a sharper measurement is learned from the next. */
#define LEAST_REMAINDER (256 * REAL_EPSILON)

static void add_scaled(real_t *restrict sum, const real_t *restrict term, real_t factor, int n)
{
    for (int k = 0; k < n; k++) {
        sum[k] += factor * term[k];
    }
}

/* product += P times the entry of h at i. */
static void add_column(drvekf_cov_t cov, int i, real_t weight, real_t *restrict product)
{
    const real_t *entry = &cov.packed[KALMAN_PACKED(i)];
    add_scaled(product, entry, weight, i);
    entry += i;
    for (int k = i; k < cov.n; k++) {
        product[k] += weight * *entry;
        entry += k + 1;
    }
}

/* The same for three entries from i, in little more than half the time. */
static void add_three_columns(drvekf_cov_t cov, int i, vec3_t weight, real_t *restrict product)
{
    const real_t *a = &cov.packed[KALMAN_PACKED(i)];
    const real_t *b = &a[i + 1];
    const real_t *c = &b[i + 2];
    for (int k = 0; k <= i; k++) {
        product[k] = product[k] + weight.x * a[k] + weight.y * b[k] + weight.z * c[k];
    }
    product[i + 1] = product[i + 1] + weight.x * b[i] + weight.y * b[i + 1] + weight.z * c[i + 1];
    const real_t *entry = &c[i];
    for (int k = i + 2; k < cov.n; k++) {
        product[k] = product[k] + weight.x * entry[0] + weight.y * entry[1] + weight.z * entry[2];
        entry += k + 1;
    }
}

static inline real_t dot_at(vec3_t weight, const real_t *v)
{
    return weight.x * v[0] + weight.y * v[1] + weight.z * v[2];
}

/* product = P h, and along[k] = h times the kth gain so far. Returns h P h'. */
static real_t project(drvekf_cov_t cov, const drvekf_kalman_update_t *update, const real_t *h,
                      real_t *restrict product, real_t *along)
{
    const int n = cov.n;
    for (int k = 0; k < n; k++) {
        product[k] = 0;
    }
    real_t variance = 0;
    for (int i = 0, added = 0; i < n; i++) {
        const real_t weight = h[i];
        if (weight == 0) {
            continue;
        }
        /* What the earlier columns gave this entry counts twice in h P h', and its own once. */
        if (i >= added && i + 2 < n && (h[i + 1] != 0 || h[i + 2] != 0)) {
            const vec3_t three = {weight, h[i + 1], h[i + 2]};
            variance += dot_at(three, &product[i]);
            add_three_columns(cov, i, three, product);
            variance += dot_at(three, &product[i]);
            added = i + 3;
        } else if (i >= added) {
            const real_t before = product[i];
            add_column(cov, i, weight, product);
            variance += weight * (before + product[i]);
        }
        for (int k = 0; k < update->rows; k++) {
            along[k] += weight * update->gain[k * n + i];
        }
    }
    return variance;
}

real_t drvekf_kalman_add_row(drvekf_cov_t cov, drvekf_kalman_update_t *update, const real_t *h,
                             real_t innovation, real_t noise, const real_t *shared_noise)
{
    const int r = update->rows;
    const int offset = r * cov.n;
    real_t *gain = &update->gain[offset];
    real_t *factor = &update->factor[KALMAN_PACKED(r - 1)];
    real_t along[KALMAN_MAX_ROWS - 1] = {0};
    const real_t predicted = project(cov, update, h, gain, along);
    const real_t whole = real_abs(predicted) + real_max(noise, LEAST_REMAINDER * predicted);

    real_t variance = whole;
    const real_t *earlier_gain = update->gain;
    const real_t *earlier_factor = update->factor;
    for (int k = 0; k < r; k++, earlier_gain += cov.n) {
        /* The noise in common with that row's new part. */
        real_t shared = shared_noise != NULL ? shared_noise[k] : 0;
        for (int j = 0; j < k; j++) {
            shared -= along[j] * *earlier_factor++;
        }
        const real_t covariance = along[k] + shared;
        along[k] = shared;
        factor[k] = covariance * update->weight[k];
        add_scaled(gain, earlier_gain, -factor[k], cov.n);
        innovation -= factor[k] * update->innovation[k];
        variance -= factor[k] * covariance;
    }
    if (!(variance > 0 && variance <= REAL_MAX)) {
        return -1;
    }
    update->weight[r] = 1 / variance;
    update->innovation[r] = innovation;
    update->nis += innovation * update->weight[r] * innovation;
    update->rows++;
    return whole;
}

void drvekf_kalman_correction(drvekf_cov_t cov, const drvekf_kalman_update_t *update, real_t *error)
{
    const real_t *gain = update->gain;
    const real_t first = update->weight[0] * update->innovation[0];
    for (int k = 0; k < cov.n; k++) {
        error[k] = gain[k] * first;
    }
    for (int r = 1; r < update->rows; r++) {
        gain += cov.n;
        add_scaled(error, gain, update->weight[r] * update->innovation[r], cov.n);
    }
}

/* Rounding moves each correlation by up to an epsilon. Taking a little less off each variance
 * keeps every eigenvalue above zero, and never makes a variance grow. */
static inline real_t with_margin(real_t before, real_t after)
{
    return real_min(before, after + 4 * REAL_EPSILON * before);
}

/* Takes `rank` rows' shares out of P, for a rank of 1 to 3. Two rows of P go together, so that each
 * gain is loaded half as often. */
static SPECIALISED void subtract(drvekf_cov_t cov, const real_t *restrict a, const real_t *weight,
                                 int rank)
{
    const real_t *restrict b = rank > 1 ? &a[cov.n] : a;
    const real_t *restrict c = rank > 2 ? &b[cov.n] : a;
    const vec3_t w = {weight[0], rank > 1 ? weight[1] : 0, rank > 2 ? weight[2] : 0};
    real_t *upper = cov.packed;
    /* With an odd count, the first row is the lower one of a pair that has no upper. */
    for (int i = 1 - cov.n % 2; i < cov.n; i += 2) {
        real_t *lower = &upper[i];
        const vec3_t y = {w.x * a[i], w.y * b[i], w.z * c[i]};
        if (i > 0) {
            const vec3_t x = {w.x * a[i - 1], w.y * b[i - 1], w.z * c[i - 1]};
            const real_t variance = upper[i - 1];
            for (int k = 0; k < i; k++) {
                real_t high = upper[k] - x.x * a[k];
                real_t low = lower[k] - y.x * a[k];
                if (rank > 1) {
                    high -= x.y * b[k];
                    low -= y.y * b[k];
                }
                if (rank > 2) {
                    high -= x.z * c[k];
                    low -= y.z * c[k];
                }
                upper[k] = high;
                lower[k] = low;
            }
            upper[i - 1] = with_margin(variance, upper[i - 1]);
        }
        const real_t taken =
            rank > 1 ? drvekf_vec3_dot(y, drvekf_vec3(a[i], b[i], c[i])) : y.x * a[i];
        lower[i] = with_margin(lower[i], lower[i] - taken);
        upper = &lower[i + 1];
    }
}

void drvekf_kalman_commit(drvekf_cov_t cov, const drvekf_kalman_update_t *update)
{
    for (int r = 0; r < update->rows; r += 3) {
        const int offset = r * cov.n;
        const int left = update->rows - r;
        if (left == 1) {
            subtract(cov, &update->gain[offset], &update->weight[r], 1);
        } else if (left == 2) {
            subtract(cov, &update->gain[offset], &update->weight[r], 2);
        } else {
            subtract(cov, &update->gain[offset], &update->weight[r], 3);
        }
    }
}
