/* Any stored bytes, and any samples, give either a refusal or a calibration that can be stored. */
#include <math.h>
#include <stdlib.h>

#include "../../src/core/stored.h"
#include "drvekf/calibration.h"

#define SIZE DRVEKF_CALIBRATION_SAVED_SIZE
#define HEADER_BYTES 5

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static void check_usable(const drvekf_calibration_t *calibration)
{
    uint8_t bytes[SIZE];
    drvekf_calibration_t again;
    require(drvekf_calibration_save(calibration, bytes, SIZE) == DRVEKF_OK);
    require(drvekf_calibration_restore(&again, bytes, SIZE) == DRVEKF_OK);
    require(again.given == calibration->given);
    drvekf_imu_sample_t imu = {.accel_m_s2 = {1, 2, 9}};
    drvekf_mag_sample_t mag = {.field_ut = {20, 0, -40}};
    require(drvekf_calibration_apply_imu(&again, &imu) != DRVEKF_ERR_NOT_FINITE);
    require(drvekf_calibration_apply_mag(&again, &mag) != DRVEKF_ERR_NOT_FINITE);
}

static void load(const uint8_t *bytes, size_t size)
{
    drvekf_calibration_t calibration = {0};
    const drvekf_status_t status = drvekf_calibration_restore(&calibration, bytes, size);
    require(status == DRVEKF_OK || calibration.given == 0);
    check_usable(&calibration);
}

static void check_report(drvekf_status_t status, const drvekf_calibration_report_t *report)
{
    require(status >= DRVEKF_OK && report->coverage >= 0 && report->coverage <= 1);
    require(isfinite(report->residual) && isfinite(report->magnitude));
}

static drvekf_vec3_t vector(const uint8_t *data, drvekf_real_t step)
{
    return (drvekf_vec3_t){step * (drvekf_real_t)(data[0] - 128),
                           step * (drvekf_real_t)(data[1] - 128),
                           step * (drvekf_real_t)(data[2] - 128)};
}

/* Every three bytes are a still pose and a magnetometer sample. */
static void calibrate(const uint8_t *data, size_t size)
{
    DRVEKF_IMU_CALIBRATOR_STORAGE(imu_storage);
    DRVEKF_MAG_CALIBRATOR_STORAGE(mag_storage);
    const drvekf_imu_calibrator_config_t imu_config = {0};
    const drvekf_mag_calibrator_config_t mag_config = {0};
    drvekf_imu_calibrator_t *imu = NULL;
    drvekf_mag_calibrator_t *mag = NULL;
    require(drvekf_imu_calibrator_init(imu_storage, sizeof imu_storage, &imu_config, &imu) == 0);
    require(drvekf_mag_calibrator_init(mag_storage, sizeof mag_storage, &mag_config, &mag) == 0);
    drvekf_imu_sample_t pose = {0};
    for (size_t i = 0; i + 3 <= size && i < 300; i += 3) {
        const drvekf_mag_sample_t field = {.field_ut = vector(data + i, DRVEKF_REAL(0.5))};
        require(drvekf_mag_calibrator_add_mag(mag, &field) >= DRVEKF_OK);
        pose.accel_m_s2 = vector(data + i, DRVEKF_REAL(0.1));
        for (int sample = 0; sample < 6; sample++) {
            pose.time_us += 300000;
            require(drvekf_imu_calibrator_add_imu(imu, &pose) >= DRVEKF_OK);
        }
    }
    drvekf_calibration_t result = {0};
    drvekf_calibration_report_t report;
    check_report(drvekf_imu_calibrator_fit_gyro(imu, &result, &report), &report);
    check_report(drvekf_imu_calibrator_fit_accel_faces(imu, &result, &report), &report);
    check_report(drvekf_imu_calibrator_fit_accel_poses(imu, &result, &report), &report);
    check_report(drvekf_mag_calibrator_fit(mag, &result, &report), &report);
    check_usable(&result);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    load(data, size);
    /* A fuzzer seldom guesses a checksum, so the input is also tried inside a sound container. */
    uint8_t sealed[SIZE] = {0};
    for (size_t i = 0; i < size && HEADER_BYTES + i < SIZE; i++) {
        sealed[HEADER_BYTES + i] = data[i];
    }
    drvekf_stored_seal(sealed, STORED_KIND_CALIBRATION, 1, (SIZE - STORED_SIZE(0)) / 4);
    load(sealed, SIZE);
    calibrate(data, size);
    return 0;
}
