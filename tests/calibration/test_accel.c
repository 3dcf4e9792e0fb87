/* The accelerometer, from six faces and from poses in any orientation. */
#include "bench.h"

static bench_t bench;
static const drvekf_imu_calibrator_config_t defaults = {0};

static drvekf_status_t fit_faces(void)
{
    return drvekf_imu_calibrator_fit_accel_faces(bench.calibrator, &bench.calibration,
                                                 &bench.report);
}

static drvekf_status_t fit_poses(void)
{
    return drvekf_imu_calibrator_fit_accel_poses(bench.calibrator, &bench.calibration,
                                                 &bench.report);
}

static drvekf_imu_calibrator_progress_t progress(void)
{
    drvekf_imu_calibrator_progress_t result;
    assert_ok(drvekf_imu_calibrator_get_progress(bench.calibrator, &result));
    return result;
}

static void visit_faces(void)
{
    for (int face = 0; face < 6; face++) {
        assert_int_equal(bench_pose(&bench, bench_faces[face]), 1);
    }
}

static void visit_edges(void)
{
    bench_pose(&bench, VEC3(1, 1, 0));
    bench_pose(&bench, VEC3(0, -1, 1));
    bench_pose(&bench, VEC3(-1, 0, -1));
}

static void six_faces_undo_scale_skew_misalignment_and_offset(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    bench.distortion.row[0].y = DRVEKF_REAL(-0.03); /* Not symmetric: the axes are turned too. */
    assert_status(fit_faces(), DRVEKF_MOVING);
    for (unsigned face = 0; face < 6; face++) {
        assert_status(fit_faces(), face == 0 ? DRVEKF_MOVING : DRVEKF_POOR_COVERAGE);
        assert_int_equal(bench.report.count, face);
        assert_int_equal(bench_pose(&bench, bench_faces[face]), 1);
        assert_int_equal(progress().faces, (2U << face) - 1);
    }
    assert_true(progress().still);
    assert_ok(fit_faces());
    assert_int_equal(bench.calibration.given, DRVEKF_CALIBRATION_ACCEL);
    assert_at_most(bench_worst_error(&bench), 0.01);
    assert_between(bench.report.residual, 1e-4, 0.01);
}

static void a_face_that_is_not_level_is_refused_until_it_is_done_again(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    visit_faces();
    bench_pose(&bench, VEC3(1, 0, 0.25));
    assert_status(fit_faces(), DRVEKF_POOR_FIT);
    assert_int_equal(bench.calibration.given, 0);
    bench_pose(&bench, bench_faces[0]);
    assert_ok(fit_faces());
    assert_at_most(bench_worst_error(&bench), 0.01);
}

static void nine_poses_are_enough_and_eight_are_not(void **state)
{
    (void)state;
    bench_start(&bench, 1, (drvekf_imu_calibrator_config_t){.gravity_m_s2 = DRVEKF_REAL(9.78)});
    bench.gravity_m_s2 = 9.78;
    bench.accel_noise_m_s2 = 0;
    visit_edges();
    for (int face = 0; face < 6; face++) {
        assert_status(fit_poses(), DRVEKF_POOR_COVERAGE);
        bench_pose(&bench, bench_faces[face]);
    }
    assert_true(progress().poses == 9 && progress().oblique_poses == 3);
    assert_ok(fit_poses());
    assert_at_most(bench_worst_error(&bench), 1e-3);
}

static void random_poses_give_an_error_that_their_coverage_foretells(void **state)
{
    (void)state;
    int fitted = 0;
    for (unsigned seed = 0; seed < 200; seed++) {
        bench_start(&bench, seed, defaults);
        bench.period_us = 20000;
        while (progress().poses < 9 + seed % 4) {
            bench_pose(&bench, rng_vec3(&bench.rng, 1));
        }
        if (fit_poses() == DRVEKF_OK) {
            fitted++;
            assert_at_most(bench_worst_error(&bench) * (double)bench.report.coverage, 0.015);
        }
    }
    assert_at_least(fitted, 170);
}

static void many_poses_average_the_noise_away(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    for (int i = 0; i < 300; i++) {
        bench_pose(&bench, rng_vec3(&bench.rng, 1));
    }
    assert_ok(fit_poses());
    assert_at_most(bench_worst_error(&bench), 0.002);
    assert_between(bench.report.coverage, 0.7, 1);
    assert_near(bench.report.residual, 0.04 / sqrt(250), 5e-4);
}

static void poses_round_one_axis_or_near_one_direction_are_refused(void **state)
{
    (void)state;
    static const double heights[] = {0, 0.5, 2};
    for (size_t i = 0; i <= COUNT_OF(heights); i++) {
        bench_start(&bench, i, defaults);
        for (int pose = 0; pose < 20; pose++) {
            const double height = i < COUNT_OF(heights) ? heights[i] : 1.5 + pose % 3;
            bench_pose(&bench, VEC3(cos(pose * 2.0), sin(pose * 2.0), height));
        }
        assert_int_equal(progress().poses, 20);
        assert_status(fit_poses(), DRVEKF_POOR_COVERAGE);
        assert_int_equal(bench.calibration.given, 0);
    }
}

static void skew_that_no_pose_reveals_is_left_alone_however_many_there_are(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    bench.distortion = (drvekf_mat3_t){{VEC3(1.03, 0, 0), VEC3(0, 0.97, 0), VEC3(0, 0, 1.02)}};
    visit_faces();
    for (int round = 0; round < 4; round++) {
        visit_faces();
        assert_ok(fit_poses());
        assert_at_most(bench.report.coverage, 0.03);
        assert_at_most(bench_worst_error(&bench), 0.02);
    }
}

static void a_nudge_makes_no_new_pose(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    for (int i = 0; i < 12; i++) {
        assert_int_equal(bench_pose(&bench, VEC3(0.05 * (i % 3), 0, 1)), i == 0);
    }
    assert_status(fit_poses(), DRVEKF_POOR_COVERAGE);
}

static void poses_that_disagree_are_refused(void **state)
{
    (void)state;
    bench_start(&bench, 1, defaults);
    visit_faces();
    visit_edges();
    bench.gravity_m_s2 = GRAVITY + 0.5; /* In a lift. */
    bench_pose(&bench, bench_faces[4]);
    assert_status(fit_poses(), DRVEKF_POOR_FIT);
    assert_at_least(bench.report.residual, 0.05);
}

static void an_absurd_correction_is_refused(void **state)
{
    (void)state;
    static const double scales[][2] = {{1.3, 1.3}, {0.58, 1.35}};
    for (size_t i = 0; i < COUNT_OF(scales); i++) {
        bench_start(&bench, 1, defaults);
        bench.accel_bias_m_s2 = VEC3(0, 0, 0);
        bench.distortion.row[0].x = bench.distortion.row[1].y = (drvekf_real_t)scales[i][0];
        bench.distortion.row[2].z = (drvekf_real_t)scales[i][1];
        visit_faces();
        visit_edges();
        assert_status(fit_faces(), DRVEKF_POOR_FIT);
        assert_status(fit_poses(), DRVEKF_POOR_FIT);
        assert_int_equal(bench.calibration.given, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(six_faces_undo_scale_skew_misalignment_and_offset),
        cmocka_unit_test(a_face_that_is_not_level_is_refused_until_it_is_done_again),
        cmocka_unit_test(nine_poses_are_enough_and_eight_are_not),
        cmocka_unit_test(random_poses_give_an_error_that_their_coverage_foretells),
        cmocka_unit_test(many_poses_average_the_noise_away),
        cmocka_unit_test(poses_round_one_axis_or_near_one_direction_are_refused),
        cmocka_unit_test(skew_that_no_pose_reveals_is_left_alone_however_many_there_are),
        cmocka_unit_test(a_nudge_makes_no_new_pose),
        cmocka_unit_test(poses_that_disagree_are_refused),
        cmocka_unit_test(an_absurd_correction_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
