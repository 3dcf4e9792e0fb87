#include "inspect.h"

#include "ins/filter.h"

void core_covariance(const rig_t *rig, drvekf_block_t attitude,
                     double covariance[CORE_ERRORS][CORE_ERRORS])
{
    const drvekf_block_t blocks[] = {DRVEKF_BLOCK_POSITION_WORLD, DRVEKF_BLOCK_VELOCITY_WORLD,
                                     attitude, DRVEKF_BLOCK_GYRO_BIAS_BODY,
                                     DRVEKF_BLOCK_ACCEL_BIAS_BODY};
    for (int top = 0; top < CORE_ERRORS; top += 3) {
        for (int left = 0; left < CORE_ERRORS; left += 3) {
            const drvekf_mat3_t block = rig_block(rig, blocks[top / 3], blocks[left / 3]);
            for (int k = 0; k < 9; k++) {
                covariance[top + k / 3][left + k % 3] = rig_component(block.row[k / 3], k % 3);
            }
        }
    }
}

double mahalanobis_squared(int n, double *matrix, const double *x)
{
    double whitened[MAX_STATES];
    double sum = 0;
    for (int i = 0; i < n; i++) {
        whitened[i] = x[i];
        for (int j = 0; j <= i; j++) {
            double rest = matrix[i * n + j];
            for (int k = 0; k < j; k++) {
                rest -= matrix[i * n + k] * matrix[j * n + k];
            }
            if (j == i && !(rest > 0)) {
                return (double)NAN;
            }
            matrix[i * n + j] = j == i ? sqrt(rest) : rest / matrix[j * n + j];
            whitened[i] -= j == i ? 0 : matrix[i * n + j] * whitened[j];
        }
        whitened[i] /= matrix[i * n + i];
        sum += whitened[i] * whitened[i];
    }
    return sum;
}

/* FNV-1a. */
static void mix(uint64_t *hash, const void *bytes, size_t size)
{
    for (size_t k = 0; k < size; k++) {
        *hash = (*hash ^ ((const unsigned char *)bytes)[k]) * UINT64_C(0x100000001B3);
    }
}

/* From position_world up to the flags, a state holds only reals. */
#define MOTION_BYTES (offsetof(drvekf_state_t, flags) - offsetof(drvekf_state_t, position_world))

uint64_t estimate_hash(const drvekf_ins_t *ins)
{
    drvekf_state_t state;
    drvekf_resets_t resets;
    drvekf_sigmas_t sigmas = {.position_world.x = 0};
    assert_true(drvekf_ins_get_state(ins, &state) >= 0);
    assert_true(drvekf_ins_get_sigmas(ins, &sigmas) >= 0);
    assert_ok(drvekf_ins_get_resets(ins, &resets));
    uint64_t hash = 1;
    mix(&hash, &state.reference.latitude_ndeg, sizeof(int64_t));
    mix(&hash, &state.reference.longitude_ndeg, sizeof(int64_t));
    mix(&hash, &state.reference.height_m, sizeof(real_t));
    mix(&hash, &state.position_world, MOTION_BYTES);
    mix(&hash, &state.parameters, sizeof state.parameters);
    mix(&hash, &sigmas, sizeof sigmas);
    mix(&hash, &resets, sizeof resets);
    mix(&hash, ins->cov.packed, (size_t)KALMAN_PACKED(ins->cov.n) * sizeof(real_t));
    return hash;
}

static bool all_finite(const void *reals, size_t size)
{
    for (int k = 0; k < (int)(size / sizeof(real_t)); k++) {
        if (!real_is_finite(nth_real_value(reals, k))) {
            return false;
        }
    }
    return true;
}

static const char *broken_covariance(drvekf_cov_t cov)
{
    /* No eigenvalue of the correlation matrix may be below minus this. */
    const double rounding = 1e4 * TEST_EPSILON;
    static const double zero[MAX_STATES];
    static double matrix[MAX_STATES * MAX_STATES];
    if (!all_finite(cov.packed, (size_t)KALMAN_PACKED(cov.n) * sizeof(real_t))) {
        return "the covariance is not finite";
    }
    for (int i = 0; i < cov.n; i++) {
        if (!(*cov_variance(cov, i) > 0)) {
            return "a variance is not positive";
        }
        for (int j = 0; j <= i; j++) {
            matrix[i * cov.n + j] = (double)*cov_at(cov, i, j) * (i == j ? 1 + rounding : 1);
        }
    }
    return mahalanobis_squared(cov.n, matrix, zero) == 0 ? NULL : "the covariance is indefinite";
}

const char *broken_invariant(const drvekf_ins_t *ins)
{
    drvekf_state_t state;
    if (drvekf_ins_get_state(ins, &state) < 0 || !all_finite(&state.position_world, MOTION_BYTES) ||
        !all_finite(&state.parameters, sizeof state.parameters)) {
        return "the state is not finite";
    }
    const sim_quat_t q = sim_from_quat(state.q_world_from_body);
    if (fabs(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z - 1) > 1e3 * TEST_EPSILON) {
        return "the attitude is not a unit quaternion";
    }
    return broken_covariance(ins->cov);
}
