/* The clone's process model.
 *
 * Odometry has two kinds of error: drift, which stays, and scatter, which the next pose takes back.
 * A fresh clone of the estimate after each increment would count both as drift. So the clone is
 * taken once, and is then moved along by the increments themselves: it is the body's pose as the
 * odometry has it. The drift is its process noise, and the scatter is the measurement's noise. */
#include "odometry_private.h"

/* One update may shrink a sigma 30 times. More is beyond both float and the linear model. */
#define LEAST_VARIANCE_SHARE REAL(1e-3)
#define ROUNDING_SHARE (4 * REAL_EPSILON)

/* The speed is the filter's, so that a jump does not excuse itself. */
void drvekf_odometry_add_drift(drvekf_ins_t *ins, const link_t *link)
{
    const drvekf_odometry_config_t *config = link->config;
    const vec3_t velocity = ins_anchor(ins)->velocity_world;
    const real_t density =
        real_square(config->position_walk) +
        real_square(config->position_motion_noise) * drvekf_vec3_dot(velocity, velocity);
    const real_t dt_s = link_duration_s(link);
    drvekf_ins_add_variance(ins, SLOT_CLONE_POSITION, 3,
                            real_or(link->drift[TRANSLATION], density * dt_s));
    drvekf_ins_add_variance(
        ins, SLOT_CLONE_ATTITUDE, 3,
        real_or(link->drift[ROTATION], real_square(config->attitude_walk) * dt_s));
}

pose_t drvekf_odometry_pending_world(const drvekf_ins_t *ins)
{
    pose_t motion = odometry_of(ins)->pending;
    motion.translation =
        drvekf_vec3_scale(motion.translation, 1 / ins_anchor(ins)->parameters.odometry_scale);
    return pose_compose(clone_of(ins), motion);
}

/* Moves the clone by the pending motion. Its position takes on what errors in its
 * attitude and in the scale make of that motion. */
void drvekf_odometry_carry_clone(drvekf_ins_t *ins)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const pose_t end = drvekf_odometry_pending_world(ins);
    const vec3_t moved = drvekf_vec3_sub(end.translation, anchor->clone_offset_world);
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3;
        const int k = (i + 2) % 3;
        drvekf_ins_shear(ins, SLOT_CLONE_POSITION + i, SLOT_CLONE_ATTITUDE + j,
                         vec3_component(moved, k));
        drvekf_ins_shear(ins, SLOT_CLONE_POSITION + i, SLOT_CLONE_ATTITUDE + k,
                         -vec3_component(moved, j));
        drvekf_ins_shear(ins, SLOT_CLONE_POSITION + i, SLOT_ODOMETRY_SCALE,
                         -vec3_component(moved, i) / anchor->parameters.odometry_scale);
    }
    ins_move_clone(ins, end.translation, end.rotation);
    odometry_of(ins)->pending = (pose_t){.rotation.w = 1};
}

/* The least noise that one half of an increment may claim. Its prediction's variance is a small
 * difference of the body's and the clone's, whose rounding must stay beneath that noise. */
real_t drvekf_odometry_least_variance(const drvekf_ins_t *ins, int half, real_t dt_s)
{
    const bool turn = half == ROTATION;
    const int body = turn ? SLOT_ATTITUDE : SLOT_POSITION;
    const int clone = turn ? SLOT_CLONE_ATTITUDE : SLOT_CLONE_POSITION;
    real_t both = 0;
    real_t shared = 0;
    for (int k = 0; k < 3; k++) {
        both += drvekf_ins_variance(ins, body + k) + drvekf_ins_variance(ins, clone + k);
        shared += drvekf_ins_covariance(ins, clone + k, body + k);
    }
    const real_t rate = drvekf_ins_summed_variance(ins, turn ? SLOT_GYRO_BIAS : SLOT_VELOCITY, 3);
    const real_t predicted = real_abs(both - 2 * shared) + rate * real_square(real_min(dt_s, 1));
    return LEAST_VARIANCE_SHARE * predicted + ROUNDING_SHARE * both;
}
