#include "kalman.h"

void drvekf_cov_reset(drvekf_cov_t cov, int i, real_t variance)
{
    for (int k = 0; k < cov.n; k++) {
        *cov_at(cov, i, k) = 0;
    }
    *cov_variance(cov, i) = variance;
}

void drvekf_cov_scale(drvekf_cov_t cov, int i, real_t factor)
{
    real_t *entry = &cov.packed[KALMAN_PACKED(i)];
    for (int k = 0; k < i; k++) {
        *entry++ *= factor;
    }
    *entry *= factor * factor;
    for (int k = i + 1; k < cov.n; k++) {
        entry += k;
        *entry *= factor;
    }
}

void drvekf_cov_shear(drvekf_cov_t cov, int i, int j, real_t factor)
{
    const real_t variance =
        *cov_variance(cov, i) + factor * (2 * *cov_at(cov, i, j) + factor * *cov_variance(cov, j));
    for (int k = 0; k < cov.n; k++) {
        *cov_at(cov, i, k) += factor * *cov_at(cov, j, k);
    }
    *cov_variance(cov, i) = variance;
}

void drvekf_cov_rotate(drvekf_cov_t cov, int i, real_t cosine, real_t sine)
{
    const real_t xx = *cov_variance(cov, i);
    const real_t xy = *cov_at(cov, i + 1, i);
    const real_t yy = *cov_variance(cov, i + 1);
    for (int k = 0; k < cov.n; k++) {
        real_t *x = cov_at(cov, i, k);
        real_t *y = cov_at(cov, i + 1, k);
        const real_t turned = cosine * *x - sine * *y;
        *y = sine * *x + cosine * *y;
        *x = turned;
    }
    const real_t both = cosine * sine;
    *cov_variance(cov, i) = cosine * cosine * xx - 2 * both * xy + sine * sine * yy;
    *cov_at(cov, i + 1, i) = both * (xx - yy) + (cosine * cosine - sine * sine) * xy;
    *cov_variance(cov, i + 1) = sine * sine * xx + 2 * both * xy + cosine * cosine * yy;
}

void drvekf_cov_times(drvekf_cov_t cov, const real_t *restrict h, real_t *restrict product)
{
    for (int k = 0; k < cov.n; k++) {
        product[k] = 0;
    }
    for (int i = 0; i < cov.n; i++) {
        const real_t weight = h[i];
        if (weight == 0) {
            continue;
        }
        const real_t *row = &cov.packed[KALMAN_PACKED(i)];
        for (int k = 0; k <= i; k++) {
            product[k] += weight * row[k];
        }
        const real_t *below = &row[i];
        for (int k = i + 1; k < cov.n; k++) {
            below += k;
            product[k] += weight * *below;
        }
    }
}

void drvekf_cov_propagate(drvekf_cov_t cov, int moving, int coupled,
                          drvekf_transition_fn transition, const void *context, real_t *scratch)
{
    /* The top rows of F P go to `half`. F is applied to each of them again for F P F'. */
    real_t *column = scratch;
    real_t *half = &scratch[coupled];
    for (int j = 0; j < coupled; j++) {
        const real_t *entry = &cov.packed[KALMAN_PACKED(j)];
        for (int i = 0; i < j; i++) {
            column[i] = *entry++;
        }
        for (int i = j; i < coupled; i++) {
            column[i] = *entry;
            entry += i + 1;
        }
        transition(context, column);
        for (int i = 0; i < moving; i++) {
            half[i * coupled + j] = column[i];
        }
    }
    for (int i = 0; i < moving; i++, half += coupled) {
        transition(context, half);
        real_t *entry = cov_variance(cov, i);
        for (int j = i; j < coupled; j++) {
            *entry = half[j];
            entry += j + 1;
        }
    }
    for (int j = coupled; j < cov.n; j++) {
        transition(context, &cov.packed[KALMAN_PACKED(j)]);
    }
}
