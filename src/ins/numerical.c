/* Jacobians by central differences, for models that give none and to check those that do. */
#include "filter.h"

/* Near the cube root of epsilon, where rounding and curvature balance. A power of two, so that
 * adding it is nearly always exact. */
#ifdef DRVEKF_DOUBLE
#define NUDGE REAL(1.0 / 65536)
#else
#define NUDGE REAL(1.0 / 64)
#endif
#define TOLERANCE REAL(0.01)

static void nudge(drvekf_state_t *state, int slot, real_t amount)
{
    if (slot >= SLOT_PARAMETERS) {
        *parameter_at(&state->parameters, slot) += amount;
        return;
    }
    const vec3_t step = drvekf_vec3_scale(vec3_axis(slot % 3), amount);
    switch (slot - slot % 3) {
    case SLOT_POSITION:
        state->position_world = drvekf_vec3_add(state->position_world, step);
        state->offset_world = drvekf_vec3_add(state->offset_world, step);
        break;
    case SLOT_VELOCITY:
        state->velocity_world = drvekf_vec3_add(state->velocity_world, step);
        break;
    case SLOT_GYRO_BIAS:
        state->gyro_bias_body = drvekf_vec3_add(state->gyro_bias_body, step);
        state->rate_body = drvekf_vec3_sub(state->rate_body, step);
        break;
    case SLOT_ACCEL_BIAS:
        state->accel_bias_body = drvekf_vec3_add(state->accel_bias_body, step);
        break;
    case SLOT_CLONE_POSITION:
        state->clone_offset_world = drvekf_vec3_add(state->clone_offset_world, step);
        break;
    default: {
        quat_t *q = slot < SLOT_GYRO_BIAS ? &state->q_world_from_body : &state->q_world_from_clone;
        *q = drvekf_quat_multiply(*q, drvekf_quat_exp(step));
    }
    }
}

SELDOM drvekf_status_t drvekf_ins_differentiate(const drvekf_measurement_t *measurement,
                                                const drvekf_state_t *state, int row, int slot,
                                                drvekf_prediction_t *prediction)
{
    real_t values[2];
    for (int side = 0; side < 2; side++) {
        drvekf_state_t nudged = *state;
        drvekf_prediction_t there = {0};
        nudge(&nudged, slot, side == 0 ? NUDGE : -NUDGE);
        const drvekf_status_t status =
            measurement->model(measurement->context, &nudged, row, &there);
        if (status != DRVEKF_OK) {
            return status;
        }
        values[side] = there.value;
    }
    *nth_real(prediction, slot + 1) =
        row_difference(measurement, row, values[0], values[1]) / (2 * NUDGE);
    return DRVEKF_OK;
}

/* Turns `given` into its difference from `numerical`. Returns the worst, in tolerances. Each
 * derivative is judged against its neighbours too, as one of three may be zero by chance. */
static real_t compare(drvekf_prediction_t *given, const drvekf_prediction_t *numerical)
{
    const real_t rounding = 8 * REAL_EPSILON * (1 + real_abs(given->value)) / NUDGE;
    real_t worst = 0;
    for (int slot = 0; slot < SLOT_COUNT; slot++) {
        const int first = slot < SLOT_PARAMETERS ? slot - slot % 3 : slot;
        const int last = slot < SLOT_PARAMETERS ? first + 2 : slot;
        real_t size = 0;
        for (int other = first; other <= last; other++) {
            size = real_max(size, real_abs(derivative_by(numerical, other)));
        }
        real_t *difference = nth_real(given, slot + 1);
        *difference -= derivative_by(numerical, slot);
        const real_t excess = real_abs(*difference) / (TOLERANCE * size + rounding);
        worst = real_is_finite(excess) ? real_max(worst, excess) : REAL_MAX;
    }
    return worst;
}

drvekf_status_t drvekf_measurement_check_jacobian(const drvekf_measurement_t *measurement,
                                                  const drvekf_state_t *state,
                                                  drvekf_prediction_t *worst)
{
    if (measurement == NULL || state == NULL || measurement->model == NULL ||
        measurement->rows > DRVEKF_MAX_ROWS) {
        return DRVEKF_ERR_ARGUMENT;
    }
    real_t worst_excess = -1;
    for (int row = 0; row == 0 || row < measurement->rows; row++) {
        drvekf_prediction_t given = {0};
        drvekf_prediction_t numerical = {0};
        drvekf_status_t status = measurement->model(measurement->context, state, row, &given);
        status = first_failure(status, drvekf_check_range(given.value, -REAL_MAX, REAL_MAX));
        for (int slot = 0; slot < SLOT_COUNT && status == DRVEKF_OK; slot++) {
            status = drvekf_ins_differentiate(measurement, state, row, slot, &numerical);
        }
        if (status != DRVEKF_OK) {
            return status;
        }
        const real_t excess = compare(&given, &numerical);
        if (excess > worst_excess && worst != NULL) {
            *worst = given;
            worst->value = (real_t)row;
        }
        worst_excess = real_max(worst_excess, excess);
    }
    return worst_excess <= 1 ? DRVEKF_OK : DRVEKF_ERR_JACOBIAN;
}
