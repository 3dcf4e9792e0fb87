/* The one measurement update. */
#include <string.h>

#include "filter.h"

#define MOST_ITERATIONS 50
/* Squares of these still fit a float. */
#define LIMIT_VALUE REAL(1e12)
#define LIMIT_VARIANCE REAL(1e24)
/* A million sigmas, which only a measurement with no gate can reach. */
#define LIMIT_NIS REAL(1e12)
/* A term under 2% of the noise's sigma changes nothing, and costs as much as any other. */
#define NEGLIGIBLE_SHARE REAL(4e-4)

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

/* A measurement from a moment off the anchor picks up a trace of most errors on its way there.
 * Drops the traces that are too faint to matter. What the model itself gave always stays. */
static void prune(const drvekf_ins_t *ins, const drvekf_prediction_t *prediction, real_t noise,
                  real_t *row)
{
    for (int i = SLOT_VELOCITY; i < CORE_STATES; i += 3) {
        const vec3_t h = vec3_load(&row[i]);
        const real_t *variance = cov_variance(ins->cov, i);
        const vec3_t spread = {variance[0], variance[i + 2], variance[2 * i + 5]};
        const vec3_t given = {derivative_by(prediction, i), derivative_by(prediction, i + 1),
                              derivative_by(prediction, i + 2)};
        if (drvekf_vec3_dot(given, given) == 0 &&
            drvekf_vec3_dot(vec3_each_times(h, h), spread) < NEGLIGIBLE_SHARE * noise) {
            vec3_store(&row[i], drvekf_vec3(0, 0, 0));
        }
    }
}

/* Where a measurement's rows are taken. An iterated update linearises at the anchor plus `guess`,
 * and still measures the innovation from the anchor. */
typedef struct {
    drvekf_state_t state;
    span_t span;
    const real_t *guess;
} linearisation_t;

APART static drvekf_status_t weigh_row(const drvekf_ins_t *ins,
                                       const drvekf_measurement_t *measurement,
                                       const linearisation_t *at, drvekf_kalman_update_t *update,
                                       drvekf_result_t *result)
{
    const int r = update->rows;
    drvekf_prediction_t prediction;
    const drvekf_status_t status = predict(ins, measurement, &at->state, r, &prediction);
    if (status != DRVEKF_OK) {
        return status;
    }
    const int first = r * rows_of(measurement);
    const real_t *shared = measurement->covariance != NULL ? &measurement->covariance[first] : NULL;
    const real_t noise = shared != NULL ? shared[r] : measurement->variance[r];

    real_t *row = ins->workspace;
    drvekf_ins_jacobian_row(ins, &at->span, &at->state, &prediction, row);
    real_t innovation = row_difference(measurement, r, measurement->value[r], prediction.value);
    for (int i = 0; at->guess != NULL && i < ins->cov.n; i++) {
        innovation += row[i] * at->guess[i];
    }
    prune(ins, &prediction, shared == NULL ? noise : 0, row);
    result->innovation[r] = innovation;
    result->variance[r] = drvekf_kalman_add_row(ins->cov, update, row, innovation, noise, shared);
    /* A failure is mostly a derivative that was NaN or huge. */
    return result->variance[r] > 0
               ? DRVEKF_OK
               : first_failure(check_all(row, ins->cov.n, LIMIT_VALUE), DRVEKF_ERR_NUMERIC);
}

static drvekf_status_t weigh(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                             const real_t *guess, drvekf_kalman_update_t *update,
                             drvekf_result_t *result)
{
    const real_t age_s = ins_age_s(ins, measurement->time_us) + measurement->delay_s;
    linearisation_t at;
    drvekf_status_t status = drvekf_ins_state_before(ins, age_s, &at.state);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_span(ins, &at.state, ins->open.dt_s - age_s, &at.span);
    at.guess = guess;
    if (guess != NULL) {
        memcpy(ins->workspace, guess, (size_t)ins->cov.n * sizeof(real_t));
        drvekf_ins_transition(&at.span, ins->workspace);
        drvekf_ins_perturb(ins, ins->workspace, &at.state);
    }
    ins_begin_update(ins, update);
    while (status == DRVEKF_OK && update->rows < rows_of(measurement)) {
        status = weigh_row(ins, measurement, &at, update, result);
    }
    return status;
}

SELDOM static drvekf_status_t iterate(const drvekf_ins_t *ins,
                                      const drvekf_measurement_t *measurement,
                                      drvekf_kalman_update_t *update, drvekf_result_t *result)
{
    drvekf_status_t status = DRVEKF_OK;
    for (int done = 1; done < measurement->iterations && status == DRVEKF_OK; done++) {
        real_t guess[MAX_STATES];
        drvekf_kalman_correction(ins->cov, update, guess);
        status = weigh(ins, measurement, guess, update, result);
    }
    return status;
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
    drvekf_kalman_update_t update;
    drvekf_result_t outcome = {.nis = 0};
    status = weigh(ins, measurement, NULL, &update, &outcome);
    if (status == DRVEKF_OK && measurement->iterations > 1) {
        status = iterate(ins, measurement, &update, &outcome);
    }
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, measurement->source, status);
    }
    const real_t gate = real_or(measurement->gate_sigmas, ins->config.gate_sigmas);
    outcome.nis = update.nis;
    outcome.test_ratio = update.nis / real_square(gate + (real_sqrt((real_t)update.rows) - 1));
    if (outcome.test_ratio > 1) {
        status = DRVEKF_GATED;
    } else if (update.nis <= LIMIT_NIS) {
        drvekf_ins_commit(ins, &update);
    } else {
        return DRVEKF_ERR_RANGE;
    }
    ins->health[measurement->source].test_ratio = outcome.test_ratio;
    if (result != NULL) {
        *result = outcome;
    }
    return drvekf_ins_record(ins, measurement->source, status);
}
