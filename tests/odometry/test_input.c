/* What is refused, and that an error changes nothing. */
#include "rig.h"

#include <string.h>

#define STEP_US 50000

static rig_t rig;
static drvekf_storage_t kept[COUNT_OF(rig.storage)];
static drvekf_odometry_config_t config;
static drvekf_odometry_pose_sample_t pose;
static drvekf_odometry_increment_sample_t increment;
static drvekf_odometry_velocity_sample_t velocity;

/* Good samples of a body at rest. */
static void stamp(int64_t time_us)
{
    config = (drvekf_odometry_config_t){.position_walk = 0};
    pose = (drvekf_odometry_pose_sample_t){
        .time_us = time_us, .config = &config, .q_odometry_from_camera.w = 1};
    increment = (drvekf_odometry_increment_sample_t){.time_us = time_us,
                                                     .start_time_us = time_us - STEP_US,
                                                     .config = &config,
                                                     .q_start_from_end.w = 1};
    velocity = (drvekf_odometry_velocity_sample_t){.time_us = time_us, .config = &config};
}

static void start(uint32_t features, double until_s)
{
    rig_defaults(&rig, AS_POSES, 1);
    rig.world = sim_defaults(SIM_PERFECT);
    rig.config.features = features;
    rig_start(&rig);
    rig_run(&rig, until_s);
    stamp(rig.state.time_us);
}

static drvekf_status_t add(form_t form)
{
    if (form == AS_VELOCITIES) {
        return drvekf_ins_add_odometry_velocity(rig.ins, &velocity);
    }
    return form == AS_POSES ? drvekf_ins_add_odometry_pose(rig.ins, &pose)
                            : drvekf_ins_add_odometry_increment(rig.ins, &increment);
}

static drvekf_status_t add_at(form_t form, int64_t time_us)
{
    stamp(time_us);
    return add(form);
}

/* Also checks that no byte of the filter changed, and makes the samples good again. */
static drvekf_status_t add_bad(form_t form)
{
    memcpy(kept, rig.storage, sizeof kept);
    const drvekf_status_t status = add(form);
    assert_memory_equal(kept, rig.storage, sizeof kept);
    stamp(rig.state.time_us);
    return status;
}

static void check_field(form_t form, drvekf_real_t *field, drvekf_status_t if_negative)
{
    *field = (drvekf_real_t)NAN;
    assert_status(add_bad(form), DRVEKF_ERR_NOT_FINITE);
    *field = (drvekf_real_t)INFINITY;
    assert_status(add_bad(form), DRVEKF_ERR_NOT_FINITE);
    *field = DRVEKF_REAL(1e9);
    assert_status(add_bad(form), DRVEKF_ERR_RANGE);
    *field = DRVEKF_REAL(-1e9);
    assert_status(add_bad(form), if_negative);
}

static void bad_numbers_are_refused_by_name(void **unused)
{
    (void)unused;
    start(DRVEKF_INS_ODOMETRY, 5);
    check_field(AS_POSES, &pose.position_odometry.y, DRVEKF_ERR_RANGE);
    check_field(AS_POSES, &pose.q_odometry_from_camera.z, DRVEKF_ERR_RANGE);
    check_field(AS_POSES, &pose.position_sigma_m, DRVEKF_ERR_VARIANCE);
    check_field(AS_POSES, &pose.attitude_sigma_rad, DRVEKF_ERR_VARIANCE);
    check_field(AS_INCREMENTS, &increment.translation_start.x, DRVEKF_ERR_RANGE);
    check_field(AS_INCREMENTS, &increment.q_start_from_end.w, DRVEKF_ERR_RANGE);
    check_field(AS_INCREMENTS, &increment.translation_sigma_m, DRVEKF_ERR_VARIANCE);
    check_field(AS_INCREMENTS, &increment.rotation_sigma_rad, DRVEKF_ERR_VARIANCE);
    check_field(AS_VELOCITIES, &velocity.velocity_camera.z, DRVEKF_ERR_RANGE);
    check_field(AS_VELOCITIES, &velocity.sigma_m_s, DRVEKF_ERR_VARIANCE);
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        check_field(form, &config.q_body_from_camera.x, DRVEKF_ERR_RANGE);
        check_field(form, &config.lever_arm_body.x, DRVEKF_ERR_RANGE);
        check_field(form, &config.position_walk, DRVEKF_ERR_VARIANCE);
        check_field(form, &config.position_motion_noise, DRVEKF_ERR_VARIANCE);
        check_field(form, &config.attitude_walk, DRVEKF_ERR_VARIANCE);
        check_field(form, &config.scale_sigma, DRVEKF_ERR_VARIANCE);
        stamp(INT64_MAX);
        assert_status(add_bad(form), DRVEKF_ERR_RANGE);
    }
    pose.q_odometry_from_camera.w = 0;
    assert_status(add_bad(AS_POSES), DRVEKF_ERR_RANGE);
    increment.q_start_from_end.w = 0;
    assert_status(add_bad(AS_INCREMENTS), DRVEKF_ERR_RANGE);
    increment.start_time_us = INT64_MIN;
    assert_status(add_bad(AS_INCREMENTS), DRVEKF_ERR_RANGE);
    increment.start_time_us = increment.time_us;
    assert_status(add_bad(AS_INCREMENTS), DRVEKF_ERR_TIME);
}

static void null_pointers_are_refused_but_for_the_config(void **unused)
{
    (void)unused;
    start(DRVEKF_INS_ODOMETRY, 5);
    assert_status(drvekf_ins_add_odometry_pose(NULL, &pose), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_odometry_pose(rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_odometry_increment(NULL, &increment), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_odometry_increment(rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_odometry_velocity(NULL, &velocity), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_odometry_velocity(rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
    increment.config = NULL;
    assert_ok(add(AS_INCREMENTS));
}

static void only_velocities_do_without_the_feature(void **unused)
{
    (void)unused;
    start(0, 5);
    assert_status(add_bad(AS_POSES), DRVEKF_ERR_FEATURE_OFF);
    assert_status(add_bad(AS_INCREMENTS), DRVEKF_ERR_FEATURE_OFF);
    assert_ok(add(AS_VELOCITIES));
}

static void stamps_out_of_reach_are_counted_and_lock_nothing_out(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        start(DRVEKF_INS_ODOMETRY, 0.2);
        assert_status(add(form), DRVEKF_NOT_ALIGNED);
        rig_run(&rig, 5);
        assert_status(add_at(form, 4000000), form == AS_POSES ? DRVEKF_IN_PROGRESS : DRVEKF_OK);
        assert_status(add_at(form, 4000000), DRVEKF_REPEATED);
        assert_status(add_at(form, 1000000), DRVEKF_TOO_OLD);
        assert_status(add_at(form, 900000000), DRVEKF_TOO_NEW);
        assert_ok(add_at(form, 4000000 + STEP_US));
        assert_int_equal(rig_health(&rig).rejected, 4);
        assert_status(add_at(form, 4010000), form == AS_VELOCITIES ? DRVEKF_OK : DRVEKF_TOO_OLD);
    }
}

static void an_increment_that_starts_out_of_reach_begins_a_chain(void **unused)
{
    (void)unused;
    start(DRVEKF_INS_ODOMETRY, 5);
    increment.start_time_us = 1000000;
    assert_status(add(AS_INCREMENTS), DRVEKF_TOO_OLD);
    rig_run(&rig, 9);
    increment.start_time_us = increment.time_us;
    increment.time_us = 9000000;
    assert_ok(add(AS_INCREMENTS));
}

static void a_clock_that_is_set_back_locks_nothing_out(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        start(DRVEKF_INS_ODOMETRY, 20);
        assert_true(add(form) >= 0);
        drvekf_imu_sample_t imu = {.accel_m_s2.z = DRVEKF_STANDARD_GRAVITY};
        for (; imu.time_us < 3000000; imu.time_us += 10000) {
            (void)drvekf_ins_add_imu(rig.ins, &imu);
        }
        assert_true(add_at(form, 2800000) >= 0);
        assert_ok(add_at(form, 2800000 + STEP_US));
    }
}

static void a_samples_own_sigmas_set_its_weight(void **unused)
{
    (void)unused;
    for (int k = 0; k < 4 * FORM_COUNT; k++) {
        const form_t form = (form_t)(k / 4);
        const bool turned = (k & 1) != 0 && form != AS_VELOCITIES;
        const drvekf_real_t sigma = (k & 2) != 0 ? 1 : 0;
        start(DRVEKF_INS_ODOMETRY, 5);
        assert_true(add_at(form, 5000000 - STEP_US) >= 0);
        stamp(5000000);
        if (turned) {
            pose.q_odometry_from_camera = drvekf_quat_exp(drvekf_vec3(0, 0, DRVEKF_REAL(0.5)));
            increment.q_start_from_end = pose.q_odometry_from_camera;
            pose.attitude_sigma_rad = increment.rotation_sigma_rad = sigma;
        } else {
            pose.position_odometry.x = increment.translation_start.x = 2;
            velocity.velocity_camera.x = 2;
            pose.position_sigma_m = increment.translation_sigma_m = velocity.sigma_m_s = sigma;
        }
        assert_status(add(form), sigma > 0 ? DRVEKF_OK : DRVEKF_GATED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_numbers_are_refused_by_name),
        cmocka_unit_test(null_pointers_are_refused_but_for_the_config),
        cmocka_unit_test(only_velocities_do_without_the_feature),
        cmocka_unit_test(stamps_out_of_reach_are_counted_and_lock_nothing_out),
        cmocka_unit_test(an_increment_that_starts_out_of_reach_begins_a_chain),
        cmocka_unit_test(a_clock_that_is_set_back_locks_nothing_out),
        cmocka_unit_test(a_samples_own_sigmas_set_its_weight),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
