/* The one measurement update. */
#include <string.h>

#include "filter.h"

#define MOST_ITERATIONS 50
/* Squares of these still fit a float. */
#define LIMIT_VALUE REAL(1e12)
#define LIMIT_VARIANCE REAL(1e24)
/* A million sigmas, which only a measurement with no gate can reach. */
#define LIMIT_NIS REAL(1e12)

static int rows_of(const drvekf_measurement_t *measurement)
{
    return measurement->rows == 0 ? 1 : measurement->rows;
}

static drvekf_status_t check_variance(real_t variance)
{
    const drvekf_status_t status = drvekf_check_sigma(variance, LIMIT_VARIANCE);
    return status == DRVEKF_OK && variance == 0 ? DRVEKF_ERR_VARIANCE : status;
}

static drvekf_status_t check_all(const real_t *values, int count, real_t limit)
{
    drvekf_status_t status = DRVEKF_OK;
    for (int k = 0; k < count && status == DRVEKF_OK; k++) {
        status = drvekf_check_range(values[k], -limit, limit);
    }
    return status;
}

/* Symmetric, and with a Cholesky factor. */
static bool is_covariance(const real_t *matrix, int rows)
{
    real_t factor[KALMAN_PACKED(DRVEKF_MAX_ROWS)];
    for (int i = 0; i < rows; i++) {
        real_t *row = &factor[KALMAN_PACKED(i)];
        for (int j = 0; j <= i; j++) {
            const real_t *other = &factor[KALMAN_PACKED(j)];
            real_t rest = matrix[i * rows + j];
            const real_t scale = real_abs(matrix[i * rows + i]) + real_abs(matrix[j * rows + j]);
            const bool symmetric = real_abs(rest - matrix[j * rows + i]) <= REAL(1e-4) * scale;
            for (int k = 0; k < j; k++) {
                rest -= row[k] * other[k];
            }
            if (!symmetric || (j == i && !(rest > 0))) {
                return false;
            }
            row[j] = j == i ? real_sqrt(rest) : rest / other[j];
        }
    }
    return true;
}

static drvekf_status_t check_noise(const drvekf_measurement_t *measurement, int rows)
{
    drvekf_status_t status = DRVEKF_OK;
    if (measurement->covariance != NULL) {
        status = check_all(measurement->covariance, rows * rows, LIMIT_VARIANCE);
        return status == DRVEKF_OK && !is_covariance(measurement->covariance, rows)
                   ? DRVEKF_ERR_VARIANCE
                   : status;
    }
    for (int r = 0; r < rows && status == DRVEKF_OK; r++) {
        status = check_variance(measurement->variance[r]);
    }
    return status;
}

static drvekf_status_t check_measurement(const drvekf_ins_t *ins,
                                         const drvekf_measurement_t *measurement)
{
    const int rows = rows_of(measurement);
    if (measurement->model == NULL || rows > DRVEKF_MAX_ROWS ||
        measurement->iterations > MOST_ITERATIONS ||
        (unsigned)measurement->source >= SOURCE_COUNT) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status =
        rows > ins->max_rows ? DRVEKF_ERR_FEATURE_OFF : drvekf_check_time(measurement->time_us);
    status = first_failure(status, drvekf_check_range(measurement->delay_s, -1000, 1000));
    status = first_failure(status, drvekf_check_range(measurement->gate_sigmas, 0, DRVEKF_NO_GATE));
    status = first_failure(status, check_all(measurement->value, rows, LIMIT_VALUE));
    return first_failure(status, check_noise(measurement, rows));
}

static drvekf_status_t predict(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                               const drvekf_state_t *state, int row,
                               drvekf_prediction_t *prediction)
{
    *prediction = (drvekf_prediction_t){0};
    drvekf_status_t status = measurement->model(measurement->context, state, row, prediction);
    for (int i = 0; measurement->numerical_jacobian && status == DRVEKF_OK && i < ins->cov.n; i++) {
        if (ins->slot_of[i] < SLOT_COUNT) {
            status = drvekf_ins_differentiate(measurement, state, row, ins->slot_of[i], prediction);
        }
    }
    return first_failure(status, drvekf_check_range(prediction->value, -LIMIT_VALUE, LIMIT_VALUE));
}

static void load_noise(const drvekf_measurement_t *measurement, int row, real_t *packed)
{
    const real_t *covariance = measurement->covariance;
    for (int k = 0; k <= row; k++) {
        const real_t alone = k == row ? measurement->variance[row] : 0;
        packed[KALMAN_PACKED(row) + k] =
            covariance != NULL ? covariance[row * rows_of(measurement) + k] : alone;
    }
}

/* Fills in the update's Jacobian, noise and innovations. An iterated update linearises at the
 * anchor plus `guess`, and still measures the innovation from the anchor. */
static drvekf_status_t linearise(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                 const real_t *guess, drvekf_kalman_update_t *update)
{
    const real_t age_s = ins_age_s(ins, measurement->time_us) + measurement->delay_s;
    drvekf_state_t state;
    drvekf_status_t status = drvekf_ins_state_before(ins, age_s, &state);
    if (status != DRVEKF_OK) {
        return status;
    }
    span_t span;
    drvekf_ins_span(ins, &state, ins->open.dt_s - age_s, &span);
    const int n = ins->cov.n;
    real_t *row = ins->workspace;
    if (guess != NULL) {
        memcpy(row, guess, (size_t)n * sizeof(real_t));
        drvekf_ins_transition(&span, row);
        drvekf_ins_perturb(ins, row, &state);
    }
    for (int r = 0; r < update->rows; r++, row += n) {
        drvekf_prediction_t prediction;
        status = predict(ins, measurement, &state, r, &prediction);
        if (status != DRVEKF_OK) {
            return status;
        }
        drvekf_ins_jacobian_row(ins, &span, &state, &prediction, row);
        load_noise(measurement, r, update->factor);
        update->innovation[r] =
            row_difference(measurement, r, measurement->value[r], prediction.value);
        for (int i = 0; guess != NULL && i < n; i++) {
            update->innovation[r] += row[i] * guess[i];
        }
    }
    return DRVEKF_OK;
}

/* Leaves the estimated error at the start of the workspace, and touches nothing else. */
static drvekf_status_t solve(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                             drvekf_kalman_update_t *update, drvekf_result_t *result)
{
    const real_t *guess = NULL;
    for (int left = measurement->iterations;; left--) {
        const drvekf_status_t status = linearise(ins, measurement, guess, update);
        if (status != DRVEKF_OK) {
            return status;
        }
        memcpy(result->innovation, update->innovation, sizeof result->innovation);
        result->nis = drvekf_kalman_weigh(ins->cov, update);
        if (!(result->nis >= 0)) {
            /* Mostly a derivative that was NaN or huge. */
            return first_failure(
                check_all(update->jacobian, update->rows * ins->cov.n, LIMIT_VALUE),
                DRVEKF_ERR_NUMERIC);
        }
        drvekf_kalman_correction(ins->cov, update, ins->workspace);
        if (left <= 1) {
            break;
        }
        guess = memcpy(update->gain, ins->workspace, (size_t)ins->cov.n * sizeof(real_t));
    }
    memcpy(result->variance, update->variance, sizeof result->variance);
    const real_t gate = real_or(measurement->gate_sigmas, ins->config.gate_sigmas);
    result->test_ratio = result->nis / real_square(gate + (real_sqrt((real_t)update->rows) - 1));
    if (result->test_ratio > 1) {
        return DRVEKF_GATED;
    }
    return result->nis <= LIMIT_NIS ? DRVEKF_OK : DRVEKF_ERR_RANGE;
}

drvekf_status_t drvekf_ins_update(drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                  drvekf_result_t *result)
{
    drvekf_status_t status = ins == NULL || measurement == NULL
                                 ? DRVEKF_ERR_ARGUMENT
                                 : check_measurement(ins, measurement);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_kalman_update_t update = ins_blank_update(ins, rows_of(measurement));
    drvekf_result_t outcome = {.nis = 0};
    status = solve(ins, measurement, &update, &outcome);
    if (status == DRVEKF_OK) {
        drvekf_ins_commit(ins, &update);
    }
    if (status == DRVEKF_OK || status == DRVEKF_GATED) {
        ins->health[measurement->source].test_ratio = outcome.test_ratio;
        if (result != NULL) {
            *result = outcome;
        }
    }
    return drvekf_ins_record(ins, measurement->source, status);
}
