/* Stochastic cloning: six states that hold the error of an earlier pose. */
#include "filter.h"

/* The clone starts as an exact function of other states. This much error of its own, relative to
 * its variance, keeps the covariance from being singular. */
#define OWN_SHARE (32 * REAL_EPSILON)

/* The covariance after x[i] = h x. */
static void assign(drvekf_cov_t cov, int i, const real_t *h, real_t *scratch)
{
    drvekf_cov_times(cov, h, scratch);
    real_t variance = 0;
    for (int k = 0; k < cov.n; k++) {
        variance += h[k] * scratch[k];
        *cov_at(cov, i, k) = scratch[k];
    }
    *cov_variance(cov, i) = real_max(variance * (1 + OWN_SHARE), LEAST_VARIANCE);
}

drvekf_status_t drvekf_ins_clone_pose(drvekf_ins_t *ins, int64_t time_us)
{
    if (ins != NULL && !ins_has(ins, DRVEKF_INS_ODOMETRY)) {
        return DRVEKF_ERR_FEATURE_OFF;
    }
    drvekf_state_t state;
    const drvekf_status_t status =
        ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_ins_get_state_at(ins, time_us, &state);
    if (status != DRVEKF_OK) {
        return status;
    }
    span_t span;
    drvekf_ins_span(ins, &state, ins->open.dt_s - ins_age_s(ins, time_us), &span);
    const int first = drvekf_ins_index(ins, SLOT_CLONE_POSITION);
    for (int k = 0; k < 6; k++) {
        drvekf_prediction_t pose = {0};
        if (k < 3) {
            pose.d_position_world = vec3_axis(k);
        } else {
            pose.d_attitude_body =
                drvekf_quat_rotate_inverse(state.q_world_from_body, vec3_axis(k - 3));
        }
        drvekf_ins_jacobian_row(ins, &span, &state, &pose, ins->workspace);
        assign(ins->cov, first + k, ins->workspace, &ins->workspace[ins->cov.n]);
    }
    ins->anchor.clone_offset_world = state.offset_world;
    ins->anchor.q_world_from_clone = drvekf_quat_normalize(state.q_world_from_body);
    ins->has_clone = true;
    return DRVEKF_OK;
}

void drvekf_ins_move_with_clone(drvekf_ins_t *ins, vec3_t shift_world, real_t yaw_rad)
{
    drvekf_state_t *anchor = &ins->anchor;
    const quat_t turn = drvekf_quat_exp(drvekf_vec3(0, 0, yaw_rad));
    const vec3_t from_clone = drvekf_vec3_sub(anchor->offset_world, anchor->clone_offset_world);
    anchor->clone_offset_world = drvekf_vec3_add(anchor->clone_offset_world, shift_world);
    anchor->offset_world =
        drvekf_vec3_add(anchor->clone_offset_world, drvekf_quat_rotate(turn, from_clone));
    anchor->velocity_world = drvekf_quat_rotate(turn, anchor->velocity_world);
    anchor->q_world_from_body = drvekf_quat_multiply(turn, anchor->q_world_from_body);
    anchor->q_world_from_clone = drvekf_quat_multiply(turn, anchor->q_world_from_clone);
}
