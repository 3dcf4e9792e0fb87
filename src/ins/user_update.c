/* What the caller's own measurements add to the update: checks, numerical derivatives and
 * iteration. The library's sources need none of it, so only a program that asks for it links it. */
#include <string.h>

#include "filter.h"

#define MOST_ITERATIONS 50
#define LIMIT_VARIANCE REAL(1e24)

static drvekf_status_t check_variance(real_t variance)
{
    const drvekf_status_t status = drvekf_check_sigma(variance, LIMIT_VARIANCE);
    return status == DRVEKF_OK && variance == 0 ? DRVEKF_ERR_VARIANCE : status;
}

/* Symmetric, and with a Cholesky factor. */
SELDOM static bool is_covariance(const real_t *matrix, int rows)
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
        status = drvekf_check_each(measurement->covariance, rows * rows, LIMIT_VARIANCE);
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
    status = first_failure(status, drvekf_check_each(measurement->value, rows, LIMIT_VALUE));
    return first_failure(status, check_noise(measurement, rows));
}

/* A model that gives values only. */
typedef struct {
    const drvekf_ins_t *ins;
    const drvekf_measurement_t *measurement;
} bare_model_t;

static drvekf_status_t differentiated(const void *bare_model, const drvekf_state_t *state, int row,
                                      drvekf_prediction_t *out)
{
    const drvekf_ins_t *ins = ((const bare_model_t *)bare_model)->ins;
    const drvekf_measurement_t *measurement = ((const bare_model_t *)bare_model)->measurement;
    drvekf_status_t status = measurement->model(measurement->context, state, row, out);
    for (int i = 0; status == DRVEKF_OK && i < ins->cov.n; i++) {
        if (ins->slot_of[i] < SLOT_COUNT) {
            status = drvekf_ins_differentiate(measurement, state, row, ins->slot_of[i], out);
        }
    }
    return status;
}

/* Each pass after the first linearises where the one before would have left the estimate. */
static drvekf_status_t iterate(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                               drvekf_kalman_update_t *update, drvekf_result_t *result)
{
    real_t guess[MAX_STATES];
    for (int pass = 0;; pass++) {
        linearisation_t at;
        drvekf_status_t status = drvekf_ins_linearise(ins, measurement, &at);
        if (status != DRVEKF_OK) {
            return status;
        }
        if (pass > 0) {
            drvekf_kalman_correction(ins->cov, update, guess);
            memcpy(ins->workspace, guess, (size_t)ins->cov.n * sizeof(real_t));
            drvekf_ins_transition(&at.span, ins->workspace);
            drvekf_ins_perturb(ins, ins->workspace, &at.state);
            at.guess = guess;
        }
        status = drvekf_ins_weigh(ins, measurement, &at, update, result);
        if (status != DRVEKF_OK || pass + 1 >= measurement->iterations) {
            return status;
        }
    }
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
    const bare_model_t bare = {ins, measurement};
    drvekf_measurement_t complete = *measurement;
    if (measurement->numerical_jacobian) {
        complete.model = differentiated;
        complete.context = &bare;
    }
    drvekf_kalman_update_t update;
    drvekf_result_t outcome = {.nis = 0};
    status = iterate(ins, &complete, &update, &outcome);
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, measurement->source, status);
    }
    status = drvekf_ins_conclude(ins, measurement->gate_sigmas, &update, &outcome);
    if (status >= 0 && result != NULL) {
        *result = outcome;
    }
    return drvekf_ins_record_test(ins, measurement->source, status, outcome.test_ratio);
}
