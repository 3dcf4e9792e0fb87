/* The one measurement update. */
#include "filter.h"

/* A million sigmas, which only a measurement with no gate can reach. */
#define LIMIT_NIS REAL(1e12)
/* A term under 2% of the noise's sigma changes nothing, and costs as much as any other. */
#define NEGLIGIBLE_SHARE REAL(4e-4)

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

/* Leaves a row's derivatives by the anchor in the workspace. */
APART static drvekf_status_t derive_row(const drvekf_ins_t *ins,
                                        const drvekf_measurement_t *measurement,
                                        const linearisation_t *at, int r, real_t *innovation)
{
    drvekf_prediction_t prediction = {0};
    drvekf_status_t status = measurement->model(measurement->context, &at->state, r, &prediction);
    status = first_failure(status, drvekf_check_range(prediction.value, -LIMIT_VALUE, LIMIT_VALUE));
    if (status != DRVEKF_OK) {
        return status;
    }
    real_t *row = ins->workspace;
    drvekf_ins_jacobian_row(ins, &at->span, &at->state, &prediction, row);
    *innovation = row_difference(measurement, r, measurement->value[r], prediction.value);
    for (int i = 0; at->guess != NULL && i < ins->cov.n; i++) {
        *innovation += row[i] * at->guess[i];
    }
    prune(ins, &prediction, measurement->covariance == NULL ? measurement->variance[r] : 0, row);
    return DRVEKF_OK;
}

static drvekf_status_t weigh_row(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                 const linearisation_t *at, drvekf_kalman_update_t *update,
                                 drvekf_result_t *result)
{
    const int r = update->rows;
    const drvekf_status_t status = derive_row(ins, measurement, at, r, &result->innovation[r]);
    if (status != DRVEKF_OK) {
        return status;
    }
    const int first = r * rows_of(measurement);
    const real_t *shared = measurement->covariance != NULL ? &measurement->covariance[first] : NULL;
    const real_t noise = shared != NULL ? shared[r] : measurement->variance[r];
    result->variance[r] = drvekf_kalman_add_row(ins->cov, update, ins->workspace,
                                                result->innovation[r], noise, shared);
    /* A failure is mostly a derivative that was NaN or huge. */
    return result->variance[r] > 0
               ? DRVEKF_OK
               : first_failure(drvekf_check_each(ins->workspace, ins->cov.n, LIMIT_VALUE),
                               DRVEKF_ERR_NUMERIC);
}

drvekf_status_t drvekf_ins_linearise(const drvekf_ins_t *ins,
                                     const drvekf_measurement_t *measurement, linearisation_t *at)
{
    const real_t age_s = ins_age_s(ins, measurement->time_us) + measurement->delay_s;
    const drvekf_status_t status = drvekf_ins_state_before(ins, age_s, &at->state);
    if (status == DRVEKF_OK) {
        drvekf_ins_span(ins, &at->state, ins->open.dt_s - age_s, &at->span);
    }
    at->guess = NULL;
    return status;
}

drvekf_status_t drvekf_ins_weigh(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                 const linearisation_t *at, drvekf_kalman_update_t *update,
                                 drvekf_result_t *result)
{
    drvekf_status_t status = DRVEKF_OK;
    ins_begin_update(ins, update);
    while (status == DRVEKF_OK && update->rows < rows_of(measurement)) {
        status = weigh_row(ins, measurement, at, update, result);
    }
    return status;
}

drvekf_status_t drvekf_ins_conclude(drvekf_ins_t *ins, real_t gate_sigmas,
                                    const drvekf_kalman_update_t *update, drvekf_result_t *result)
{
    const real_t gate = real_or(gate_sigmas, ins->config.gate_sigmas);
    result->nis = update->nis;
    result->test_ratio = update->nis / real_square(gate + (real_sqrt((real_t)update->rows) - 1));
    if (result->test_ratio > 1) {
        return DRVEKF_GATED;
    }
    if (!(update->nis <= LIMIT_NIS)) {
        return DRVEKF_ERR_RANGE;
    }
    drvekf_ins_commit(ins, update);
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_fuse_unrecorded(drvekf_ins_t *ins,
                                           const drvekf_measurement_t *measurement,
                                           drvekf_result_t *result)
{
    linearisation_t at;
    drvekf_kalman_update_t update;
    *result = (drvekf_result_t){.nis = 0};
    drvekf_status_t status = drvekf_ins_linearise(ins, measurement, &at);
    if (status == DRVEKF_OK) {
        status = drvekf_ins_weigh(ins, measurement, &at, &update, result);
    }
    return status == DRVEKF_OK ? drvekf_ins_conclude(ins, measurement->gate_sigmas, &update, result)
                               : status;
}

drvekf_status_t drvekf_ins_fuse(drvekf_ins_t *ins, const drvekf_measurement_t *measurement)
{
    drvekf_result_t result;
    const drvekf_status_t status = drvekf_ins_fuse_unrecorded(ins, measurement, &result);
    return drvekf_ins_record_test(ins, measurement->source, status, result.test_ratio);
}
