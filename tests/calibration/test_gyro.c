/* Finding rest, and the gyro's bias in it. */
#include "bench.h"

static bench_t bench;
static const drvekf_imu_calibrator_config_t defaults = {0};
static const drvekf_vec3_t level = {0, 0, 1};
static const drvekf_vec3_t no_turn = {0, 0, 0};

static drvekf_status_t fit(void)
{
    return drvekf_imu_calibrator_fit_gyro(bench.calibrator, &bench.calibration, &bench.report);
}

static void a_large_bias_is_found_level_tilted_and_upside_down_at_any_rate(void **state)
{
    (void)state;
    const drvekf_vec3_t ups[] = {level, VEC3(1, -2, 1), VEC3(0, 0, -1)};
    const int64_t periods_us[] = {100000, 20000, 10000, 500};
    for (unsigned i = 0; i < 120; i++) {
        bench_start(&bench, i, defaults);
        bench.period_us = periods_us[i % 4];
        bench.time_us = i % 2 == 0 ? INT64_C(1800000000000000) : -1000000;
        const int64_t start_us = bench.time_us;
        drvekf_status_t status = DRVEKF_IN_PROGRESS;
        while (status == DRVEKF_IN_PROGRESS) {
            status = bench_step(&bench, ups[i % 3], no_turn);
        }
        assert_ok(status);
        assert_between(bench.time_us - start_us, 1.5e6, 3e6);
        assert_ok(fit());
        assert_int_equal(bench.calibration.given, DRVEKF_CALIBRATION_GYRO);
        assert_vec3_near(bench.calibration.gyro_bias_rad_s, bench.gyro_bias_rad_s,
                         5 * bench.gyro_noise_rad_s / sqrt(bench.report.count));
    }
}

static void a_long_rest_keeps_its_precision(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    assert_int_equal(bench_hold(&bench, level, 2500), 1);
    assert_ok(fit());
    assert_at_least(bench.report.count, 90000);
    assert_vec3_near(bench.calibration.gyro_bias_rad_s, bench.gyro_bias_rad_s, 3e-5);
}

/* Turns about x by `rate`, plus a swing of `swing` at 0.5 Hz, until the calibrator has news. */
static drvekf_status_t turn(double rate_rad_s, double swing_rad_s, bool about_vertical)
{
    drvekf_status_t status = DRVEKF_IN_PROGRESS;
    double angle = 0;
    while (status == DRVEKF_IN_PROGRESS) {
        assert_at_most(bench.time_us, 31.6e6);
        const double rate = rate_rad_s + swing_rad_s * sin(TEST_PI * 1e-6 * (double)bench.time_us);
        angle += rate * 0.01;
        const drvekf_vec3_t up = about_vertical ? VEC3(1, 0, 0) : VEC3(0, sin(angle), cos(angle));
        status = bench_step(&bench, up, VEC3(rate, 0, 0));
    }
    return status;
}

static void calibrating_in_motion_ends_in_bounded_time_and_is_refused(void **state)
{
    (void)state;
    static const double motions_deg_s[][3] = {{10, 0, 0},  {0, 30, 0}, {0, 30, 1},
                                              {0.6, 0, 0}, {0, 1, 0},  {0, 1, 1}};
    for (size_t i = 0; i < COUNT_OF(motions_deg_s); i++) {
        const double *motion = motions_deg_s[i];
        bench_start(&bench, i, defaults);
        const drvekf_status_t status = turn(motion[0] * DEGREE, motion[1] * DEGREE, motion[2] > 0);
        /* The last three are still enough for the accelerometer, but not for the gyro. */
        assert_status(status, i < 3 ? DRVEKF_MOVING : DRVEKF_OK);
        assert_status(fit(), DRVEKF_MOVING);
        assert_int_equal(bench.calibration.given, 0);
    }
}

static void a_fast_turntable_is_no_bias(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    assert_ok(turn(30 * DEGREE, 0, true));
    assert_status(fit(), DRVEKF_POOR_FIT);
    assert_int_equal(bench.calibration.given, 0);
}

static void rest_is_preferred_to_a_longer_wobble(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    assert_ok(turn(0, 1 * DEGREE, true));
    bench_pose(&bench, level);
    for (int i = 0; i < 10000; i++) {
        bench_step(&bench, VEC3(1, 0, 0), VEC3(0.01 + 0.01 * sin(i * 0.03), 0, 0));
    }
    assert_ok(fit());
    assert_vec3_near(bench.calibration.gyro_bias_rad_s, bench.gyro_bias_rad_s, 6e-4);
}

static void vibration_clipping_a_dead_sensor_and_sparse_samples_are_not_rest(void **state)
{
    (void)state;
    for (int fault = 0; fault < 4; fault++) {
        bench_start(&bench, 1, defaults);
        bench.accel_noise_m_s2 = fault == 0 ? 0.5 : 0.04;
        bench.flags = fault == 1 ? DRVEKF_IMU_GYRO_CLIPPED : 0;
        bench.gravity_m_s2 = fault == 2 ? 0 : GRAVITY;
        bench.period_us = fault == 3 ? 600000 : 10000;
        drvekf_status_t status = DRVEKF_IN_PROGRESS;
        while (status == DRVEKF_IN_PROGRESS && bench.time_us < 40000000) {
            status = bench_step(&bench, level, no_turn);
        }
        assert_status(status, DRVEKF_MOVING);
        assert_status(fit(), DRVEKF_MOVING);
    }
}

static void waiting_in_a_finished_pose_ends_too(void **state)
{
    (void)state;
    bench_start(&bench, 1, (drvekf_imu_calibrator_config_t){.hold_s = 4, .patience_s = 2});
    assert_ok(turn(0, 0, true));
    assert_near(bench.time_us, 4.1e6, 0.1e6);
    assert_status(turn(0, 0, true), DRVEKF_POOR_COVERAGE);
    assert_near(bench.time_us, 10.1e6, 0.1e6);
}

static void bad_stamps_are_named_and_lock_nothing_out(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    bench_hold(&bench, level, 1);
    bench.time_us -= bench.period_us;
    assert_status(bench_step(&bench, level, no_turn), DRVEKF_REPEATED);
    bench.time_us += INT64_C(1) << 50;
    assert_status(bench_step(&bench, level, no_turn), DRVEKF_IN_PROGRESS);
    bench.time_us -= INT64_C(1) << 50;
    assert_status(bench_step(&bench, level, no_turn), DRVEKF_ERR_TIME);
    assert_int_equal(bench_hold(&bench, level, 1), 0); /* The gap ended the first run. */
    assert_int_equal(bench_hold(&bench, level, 1), 1);
}

static void bad_samples_are_named_and_change_nothing(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    bench_hold(&bench, level, 1);
    const bench_t before = bench;
    assert_status(bench_step(&bench, level, VEC3(NAN, 0, 0)), DRVEKF_ERR_NOT_FINITE);
    assert_status(bench_step(&bench, level, VEC3(0, 1e9, 0)), DRVEKF_ERR_RANGE);
    assert_status(drvekf_imu_calibrator_add_imu(bench.calibrator, NULL), DRVEKF_ERR_ARGUMENT);
    assert_memory_equal(bench.storage, before.storage, sizeof bench.storage);
}

static void wrong_arguments_are_named(void **state)
{
    (void)state;
    const size_t size = DRVEKF_IMU_CALIBRATOR_SIZE;
    drvekf_imu_calibrator_t *handle = NULL;
    drvekf_imu_calibrator_config_t config;
    drvekf_imu_calibrator_progress_t progress;
    const drvekf_imu_sample_t sample = {0};
    assert_status(drvekf_imu_calibrator_defaults(NULL), DRVEKF_ERR_ARGUMENT);
    assert_ok(drvekf_imu_calibrator_defaults(&config));
    void *storage = bench.storage;
    assert_status(drvekf_imu_calibrator_init(storage, size, NULL, &handle), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_init(storage, size, &config, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_init(storage, size - 1, &config, &handle),
                  DRVEKF_ERR_TOO_SMALL);
    const drvekf_imu_calibrator_config_t absurd[] = {
        {.gravity_m_s2 = 1}, {.hold_s = -1}, {.patience_s = 1000}, {.hold_s = NAN}};
    for (size_t i = 0; i < COUNT_OF(absurd); i++) {
        assert_status(drvekf_imu_calibrator_init(storage, size, &absurd[i], &handle),
                      i < 3 ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE);
    }
    assert_null(handle);
    assert_ok(drvekf_imu_calibrator_init(storage, size, &config, &handle));
    assert_status(drvekf_imu_calibrator_add_imu(NULL, &sample), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_get_progress(NULL, &progress), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_get_progress(handle, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_fit_gyro(handle, NULL, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_fit_accel_faces(handle, NULL, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_imu_calibrator_fit_accel_poses(NULL, &bench.calibration, NULL),
                  DRVEKF_ERR_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_bias_is_found_level_tilted_and_upside_down_at_any_rate),
        cmocka_unit_test(a_long_rest_keeps_its_precision),
        cmocka_unit_test(calibrating_in_motion_ends_in_bounded_time_and_is_refused),
        cmocka_unit_test(a_fast_turntable_is_no_bias),
        cmocka_unit_test(rest_is_preferred_to_a_longer_wobble),
        cmocka_unit_test(vibration_clipping_a_dead_sensor_and_sparse_samples_are_not_rest),
        cmocka_unit_test(waiting_in_a_finished_pose_ends_too),
        cmocka_unit_test(bad_stamps_are_named_and_lock_nothing_out),
        cmocka_unit_test(bad_samples_are_named_and_change_nothing),
        cmocka_unit_test(wrong_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
