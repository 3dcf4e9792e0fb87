/* The clone's covariance, against what follows from the motion by hand. */
#include "ins/filter.h"
#include "odometry/odometry_private.h"
#include "rig.h"

static rig_t rig;

static void start_with_gnss_alone(void)
{
    rig_defaults(&rig, AS_POSES, 1);
    rig.world.timing[SIM_ODOMETRY].rate_hz = 0;
    rig.world.timing[SIM_GNSS].rate_hz = 5;
    rig_start(&rig);
    rig_run(&rig, 20.05);
}

/* The variance of one row of the increment since the clone. */
static double increment_variance(int64_t time_us, int row)
{
    const quat_t none = {1, 0, 0, 0};
    const drvekf_measurement_t measurement = {
        .time_us = time_us,
        .model = drvekf_odometry_increment_model,
        .context = &none,
        .value = {10000, 10000, 10000}, /* Gated, so that it changes nothing. */
        .variance = {1e-4F, 1e-4F, 1e-4F, 1e-6F, 1e-6F, 1e-6F},
        .rows = 6,
    };
    drvekf_result_t result;
    assert_status(drvekf_ins_update(rig.ins, &measurement, &result), DRVEKF_GATED);
    return (double)(result.variance[row] - measurement.variance[row]);
}

static void a_clone_is_the_pose_of_its_time_and_shares_all_its_error(void **unused)
{
    (void)unused;
    start_with_gnss_alone();
    for (int64_t age_us = 0; age_us <= 1200000; age_us += 300000) {
        const int64_t time_us = rig.state.time_us - age_us;
        drvekf_state_t then;
        assert_ok(drvekf_ins_clone_pose(rig.ins, time_us));
        assert_ok(drvekf_ins_get_state_at(rig.ins, time_us, &then));
        assert_vec3_near(then.clone_offset_world, then.offset_world, 1e-6);
        assert_quat_near(then.q_world_from_clone, drvekf_quat_normalize(then.q_world_from_body),
                         1e-6);
        assert_at_least(drvekf_ins_variance(rig.ins, SLOT_CLONE_POSITION), 1);
        for (int row = 0; row < 6; row++) {
            assert_near(increment_variance(time_us, row), 0, row < 3 ? 1e-4 : 1e-7);
        }
    }
}

static drvekf_status_t moved_east(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    (void)context;
    (void)row;
    out->value = state->offset_world.x - state->clone_offset_world.x;
    return DRVEKF_OK;
}

static void the_motion_since_a_clone_is_as_uncertain_as_the_velocity(void **unused)
{
    (void)unused;
    start_with_gnss_alone();
    const drvekf_measurement_t measurement = {.time_us = rig.state.time_us,
                                              .model = moved_east,
                                              .value = {10000},
                                              .variance = {1e-6F},
                                              .numerical_jacobian = true};
    drvekf_result_t result;
    assert_ok(drvekf_ins_clone_pose(rig.ins, measurement.time_us - 500000));
    assert_status(drvekf_ins_update(rig.ins, &measurement, &result), DRVEKF_GATED);
    assert_between(result.variance[0] / drvekf_ins_variance(rig.ins, SLOT_VELOCITY), 0.1, 0.35);
}

/* Carrying maps the errors linearly. With one of them uncertain at a time, its covariance with the
 * position is a column of that map. */
static void carrying_the_clone_matches_finite_differences(void **unused)
{
    (void)unused;
    start_with_gnss_alone();
    drvekf_ins_t *ins = rig.ins;
    odometry_memory_t *memory = odometry_of(ins);
    const int slots[] = {SLOT_CLONE_ATTITUDE, SLOT_CLONE_ATTITUDE + 1, SLOT_CLONE_ATTITUDE + 2,
                         SLOT_ODOMETRY_SCALE};
    for (size_t k = 0; k < COUNT_OF(slots); k++) {
        const int index = drvekf_ins_index(ins, slots[k]);
        const pose_t motion = {rng_vec3(&rig.rng, 2), rng_quat(&rig.rng)};
        ins->anchor.clone_offset_world = drvekf_vec3(1, 2, 3);
        ins->anchor.q_world_from_clone = rng_quat(&rig.rng);
        ins->anchor.parameters.odometry_scale = REAL(1.25);
        const drvekf_state_t before = ins->anchor;
        vec3_t ends[2];
        for (int side = 0; side < 2; side++) {
            real_t error[MAX_STATES] = {0};
            error[index] = side == 0 ? REAL(0.01) : REAL(-0.01);
            drvekf_ins_perturb(ins, error, &ins->anchor);
            drvekf_ins_reset_slots(ins, SLOT_CLONE_POSITION, 6, 0);
            drvekf_ins_reset_slots(ins, SLOT_ODOMETRY_SCALE, 1, 0);
            drvekf_ins_reset_slots(ins, slots[k], 1, 1);
            memory->pending = motion;
            drvekf_odometry_carry_clone(ins);
            ends[side] = ins->anchor.clone_offset_world;
            ins->anchor = before;
        }
        const int position = drvekf_ins_index(ins, SLOT_CLONE_POSITION);
        const vec3_t column = {*cov_at(ins->cov, position, index),
                               *cov_at(ins->cov, position + 1, index),
                               *cov_at(ins->cov, position + 2, index)};
        assert_vec3_near(column, drvekf_vec3_scale(drvekf_vec3_sub(ends[0], ends[1]), 50),
                         0.02 * (double)drvekf_vec3_norm(motion.translation));
    }
}

static void cloning_needs_its_feature_and_a_time_within_reach(void **unused)
{
    (void)unused;
    assert_status(drvekf_ins_clone_pose(NULL, 0), DRVEKF_ERR_ARGUMENT);
    start_with_gnss_alone();
    assert_status(drvekf_ins_clone_pose(rig.ins, 0), DRVEKF_TOO_OLD);
    assert_status(drvekf_ins_clone_pose(rig.ins, 30000000), DRVEKF_TOO_NEW);
    assert_status(drvekf_ins_clone_pose(rig.ins, INT64_MIN), DRVEKF_ERR_RANGE);
    const int states = rig.ins->cov.n;
    rig.config.features &= ~DRVEKF_INS_ODOMETRY;
    rig_start(&rig);
    assert_status(drvekf_ins_clone_pose(rig.ins, 0), DRVEKF_ERR_FEATURE_OFF);
    assert_int_equal(rig.ins->cov.n, states - 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clone_is_the_pose_of_its_time_and_shares_all_its_error),
        cmocka_unit_test(the_motion_since_a_clone_is_as_uncertain_as_the_velocity),
        cmocka_unit_test(carrying_the_clone_matches_finite_differences),
        cmocka_unit_test(cloning_needs_its_feature_and_a_time_within_reach),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
