/* Finding, storing and applying a calibration. Never edited: see api.h. */
#include "api.h"

static const drvekf_calibration_t known = {
    .gyro_bias_rad_s = {R(0.125), 0, 0},
    .accel_matrix = {{{1, R(0.0625), 0}, {0, 1, 0}, {0, 0, 1}}},
    .accel_offset_m_s2 = {0, 0, R(0.5)},
    .mag_soft_iron = {{{R(1.25), 0, 0}, {0, 1, 0}, {0, 0, 1}}},
    .mag_hard_iron_ut = {4, 0, 0},
    .given = DRVEKF_CALIBRATION_GYRO | DRVEKF_CALIBRATION_ACCEL | DRVEKF_CALIBRATION_MAG};

static void a_calibration_is_stored_and_applied(void **unused)
{
    (void)unused;
    uint8_t bytes[DRVEKF_CALIBRATION_SAVED_SIZE];
    drvekf_calibration_t calibration;
    drvekf_imu_sample_t imu = {.gyro_rad_s = {1, 0, 0}, .accel_m_s2 = {0, 8, 0}};
    drvekf_mag_sample_t mag = {.field_ut = {24, 10, 0}};
    assert_status(drvekf_calibration_save(&known, bytes, sizeof bytes - 1), DRVEKF_ERR_TOO_SMALL);
    assert_ok(drvekf_calibration_save(&known, bytes, sizeof bytes));
    assert_ok(drvekf_calibration_restore(&calibration, bytes, sizeof bytes));
    bytes[20] ^= 1;
    assert_status(drvekf_calibration_restore(&calibration, bytes, sizeof bytes),
                  DRVEKF_ERR_CORRUPT);
    assert_ok(drvekf_calibration_apply_imu(&calibration, &imu));
    assert_ok(drvekf_calibration_apply_mag(&calibration, &mag));
    assert_vec3_near(imu.gyro_rad_s, V(0.875, 0, 0), 1e-6);
    assert_vec3_near(imu.accel_m_s2, V(0.5, 8, 0.5), 1e-6);
    assert_vec3_near(mag.field_ut, V(25, 10, 0), 1e-6);
}

/* Holds a sensor with a gyro bias and an accelerometer offset until the pose is taken. */
static void hold(drvekf_imu_calibrator_t *calibrator, drvekf_vec3_t up, int64_t *time_us)
{
    drvekf_status_t status = DRVEKF_IN_PROGRESS;
    while (status == DRVEKF_IN_PROGRESS) {
        *time_us += PERIOD_US;
        const drvekf_imu_sample_t sample = {
            .time_us = *time_us,
            .gyro_rad_s = V(0, 0.03, 0),
            .accel_m_s2 = drvekf_vec3_add_scaled(V(0.3, 0, 0), drvekf_vec3_normalize(up), R(9.8))};
        status = drvekf_imu_calibrator_add_imu(calibrator, &sample);
    }
    assert_ok(status);
}

static void still_poses_calibrate_an_imu(void **unused)
{
    (void)unused;
    static DRVEKF_IMU_CALIBRATOR_STORAGE(storage);
    static const drvekf_vec3_t ups[] = {{0, 0, 1},  {1, 0, 0},  {0, 1, 0},   {-1, 0, 0},
                                        {0, -1, 0}, {0, 0, -1}, {1, 1, 1},   {-1, 1, 1},
                                        {1, -1, 1}, {1, 1, -1}, {-1, -1, 1}, {-1, 1, -1}};
    drvekf_imu_calibrator_config_t config;
    drvekf_imu_calibrator_t *calibrator;
    drvekf_imu_calibrator_progress_t progress;
    drvekf_calibration_t found = {.given = 0};
    drvekf_calibration_report_t report;
    int64_t time_us = 0;
    assert_ok(drvekf_imu_calibrator_defaults(&config));
    config.gravity_m_s2 = R(9.8);
    config.hold_s = 2;
    config.patience_s = 10;
    assert_ok(
        drvekf_imu_calibrator_init(storage, DRVEKF_IMU_CALIBRATOR_SIZE, &config, &calibrator));
    assert_status(drvekf_imu_calibrator_fit_gyro(calibrator, &found, NULL), DRVEKF_MOVING);

    hold(calibrator, ups[0], &time_us);
    assert_ok(drvekf_imu_calibrator_get_progress(calibrator, &progress));
    assert_true(progress.still && progress.faces == DRVEKF_FACE_Z_UP);
    assert_status(drvekf_imu_calibrator_fit_accel_faces(calibrator, &found, NULL),
                  DRVEKF_POOR_COVERAGE);
    assert_ok(drvekf_imu_calibrator_fit_gyro(calibrator, &found, &report));
    assert_int_equal(found.given, DRVEKF_CALIBRATION_GYRO);
    assert_vec3_near(found.gyro_bias_rad_s, V(0, 0.03, 0), 1e-4);
    assert_near(report.magnitude, 0.03, 1e-4);

    for (size_t k = 1; k < COUNT_OF(ups); k++) {
        hold(calibrator, ups[k], &time_us);
    }
    assert_ok(drvekf_imu_calibrator_get_progress(calibrator, &progress));
    assert_int_equal(progress.faces, DRVEKF_FACE_ALL);
    assert_int_equal(progress.poses, 12);
    assert_int_equal(progress.oblique_poses, 6);
    assert_ok(drvekf_imu_calibrator_fit_accel_faces(calibrator, &found, NULL));
    assert_vec3_near(found.accel_offset_m_s2, V(-0.3, 0, 0), 0.01);
    assert_ok(drvekf_imu_calibrator_fit_accel_poses(calibrator, &found, &report));
    assert_vec3_near(found.accel_offset_m_s2, V(-0.3, 0, 0), 0.01);
    assert_vec3_near(found.accel_matrix.row[1], V(0, 1, 0), 0.002);
    assert_int_equal(found.given, DRVEKF_CALIBRATION_GYRO | DRVEKF_CALIBRATION_ACCEL);
    assert_int_equal(report.count, 12);
    assert_at_most(report.residual, 0.01);
    assert_between(report.coverage, 0.1, 1.01);
}

static void turning_calibrates_a_magnetometer(void **unused)
{
    (void)unused;
    static DRVEKF_MAG_CALIBRATOR_STORAGE(storage);
    drvekf_mag_calibrator_config_t config;
    drvekf_mag_calibrator_t *calibrator;
    drvekf_calibration_t found = {.given = 0};
    assert_ok(drvekf_mag_calibrator_defaults(&config));
    config.field_ut = 50;
    assert_ok(
        drvekf_mag_calibrator_init(storage, DRVEKF_MAG_CALIBRATOR_SIZE, &config, &calibrator));
    assert_status(drvekf_mag_calibrator_fit(calibrator, &found, NULL), DRVEKF_POOR_COVERAGE);
    for (int k = 0; k < 2000; k++) {
        const double z = 1 - k / 1000.0;
        const double radius = 40 * sqrt(1 - z * z);
        const drvekf_mag_sample_t sample = {
            .time_us = k * PERIOD_US,
            .field_ut = V(15 + radius * cos(0.1 * k), radius * sin(0.1 * k), 40 * z - 5)};
        assert_ok(drvekf_mag_calibrator_add_mag(calibrator, &sample));
    }
    assert_ok(drvekf_mag_calibrator_fit(calibrator, &found, NULL));
    assert_int_equal(found.given, DRVEKF_CALIBRATION_MAG);
    assert_vec3_near(found.mag_hard_iron_ut, V(15, 0, -5), 0.2);
    assert_vec3_near(found.mag_soft_iron.row[2], V(0, 0, 1.25), 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_calibration_is_stored_and_applied),
        cmocka_unit_test(still_poses_calibrate_an_imu),
        cmocka_unit_test(turning_calibrates_a_magnetometer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
