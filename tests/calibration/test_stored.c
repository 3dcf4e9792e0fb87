/* Applying a calibration, and its stored bytes. */
#include <string.h>

#include "bench.h"
#include "core/stored.h"

#define SIZE DRVEKF_CALIBRATION_SAVED_SIZE

static const drvekf_calibration_t example = {
    .gyro_bias_rad_s = {0.25F, -0.125F, 0.0625F},
    .accel_matrix = {{{1, 0.5F, 0}, {0, 2, 0}, {0, -0.25F, 1}}},
    .accel_offset_m_s2 = {0.5F, -1, 2},
    .mag_soft_iron = {{{2, 0, 0}, {0.5F, 1, 0}, {0, 0, -1}}},
    .mag_hard_iron_ut = {10, -20, 30},
    .given = DRVEKF_CALIBRATION_GYRO | DRVEKF_CALIBRATION_ACCEL | DRVEKF_CALIBRATION_MAG};

/* The example in version 1, packed from docs/calibration.md without the library. Users have such
 * bytes in their EEPROMs: never edit these. */
static const uint8_t version_1[] = {
    0x44, 0x4B, 0x01, 0x01, 0x1C, 0x07, 0x00, 0x00, 0x00, 0x00, 0x00, 0x80, 0x3E, 0x00, 0x00, 0x00,
    0xBE, 0x00, 0x00, 0x80, 0x3D, 0x00, 0x00, 0x80, 0x3F, 0x00, 0x00, 0x00, 0x3F, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x40, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x80, 0xBE, 0x00, 0x00, 0x80, 0x3F, 0x00, 0x00, 0x00, 0x3F, 0x00, 0x00, 0x80,
    0xBF, 0x00, 0x00, 0x00, 0x40, 0x00, 0x00, 0x00, 0x40, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x3F, 0x00, 0x00, 0x80, 0x3F, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x80, 0xBF, 0x00, 0x00, 0x20, 0x41, 0x00, 0x00, 0xA0,
    0xC1, 0x00, 0x00, 0xF0, 0x41, 0x15, 0xC8, 0x8A, 0x3D};

static void assert_corrects_like_the_example(const drvekf_calibration_t *calibration)
{
    drvekf_imu_sample_t imu = {5, {1, 1, 1}, {2, 4, 8}, DRVEKF_IMU_ACCEL_CLIPPED};
    drvekf_mag_sample_t mag = {6, {12, -16, 38}, 1};
    assert_ok(drvekf_calibration_apply_imu(calibration, &imu));
    assert_ok(drvekf_calibration_apply_mag(calibration, &mag));
    const uint8_t given = calibration->given;
    assert_vec3_near(imu.gyro_rad_s,
                     given & DRVEKF_CALIBRATION_GYRO ? VEC3(0.75, 1.125, 0.9375) : VEC3(1, 1, 1),
                     0);
    assert_vec3_near(imu.accel_m_s2,
                     given & DRVEKF_CALIBRATION_ACCEL ? VEC3(4.5, 7, 9) : VEC3(2, 4, 8), 0);
    assert_vec3_near(mag.field_ut,
                     given & DRVEKF_CALIBRATION_MAG ? VEC3(4, 5, -8) : VEC3(12, -16, 38), 0);
    assert_true(imu.time_us == 5 && imu.flags == DRVEKF_IMU_ACCEL_CLIPPED && mag.time_us == 6);
}

static void only_the_given_parts_are_applied_and_stored(void **state)
{
    (void)state;
    for (uint8_t given = 0; given < 8; given++) {
        drvekf_calibration_t calibration = example;
        calibration.given = given;
        if ((given & DRVEKF_CALIBRATION_ACCEL) == 0) {
            calibration.accel_matrix.row[1].y = NAN;
        }
        assert_corrects_like_the_example(&calibration);
        uint8_t page[256];
        memset(page, 0xFF, sizeof page);
        assert_ok(drvekf_calibration_save(&calibration, page, sizeof page));
        assert_int_equal(page[SIZE], 0xFF);
        drvekf_calibration_t loaded;
        assert_ok(drvekf_calibration_restore(&loaded, page, sizeof page));
        assert_int_equal(loaded.given, given);
        assert_corrects_like_the_example(&loaded);
    }
}

static void version_1_bytes_are_read_and_written(void **state)
{
    (void)state;
    drvekf_calibration_t loaded;
    assert_ok(drvekf_calibration_restore(&loaded, version_1, sizeof version_1));
    assert_int_equal(loaded.given, example.given);
    assert_corrects_like_the_example(&loaded);
    uint8_t bytes[SIZE];
    assert_ok(drvekf_calibration_save(&example, bytes, sizeof bytes));
    assert_memory_equal(bytes, version_1, sizeof version_1);
}

static void assert_refused(const uint8_t *bytes, size_t size, drvekf_status_t expected)
{
    drvekf_calibration_t kept = example;
    assert_status(drvekf_calibration_restore(&kept, bytes, size), expected);
    assert_int_equal(kept.given, example.given);
    assert_corrects_like_the_example(&kept);
}

static void damaged_truncated_and_blank_bytes_are_refused(void **state)
{
    (void)state;
    uint8_t bytes[SIZE];
    for (size_t bit = 0; bit < 8 * sizeof bytes; bit++) {
        memcpy(bytes, version_1, SIZE);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
        assert_refused(version_1, bit / 8, DRVEKF_ERR_CORRUPT);
    }
    memset(bytes, 0xFF, SIZE);
    assert_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
}

static void sound_bytes_with_the_wrong_contents_are_refused(void **state)
{
    (void)state;
    uint8_t bytes[SIZE];
    memcpy(bytes, version_1, SIZE);
    drvekf_stored_seal(bytes, STORED_KIND_CALIBRATION, 2, 28);
    assert_refused(bytes, SIZE, DRVEKF_ERR_VERSION);
    drvekf_stored_seal(bytes, STORED_KIND_INS, 1, 28);
    assert_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
    for (unsigned word = 0; word < 28; word++) {
        memcpy(bytes, version_1, SIZE);
        drvekf_stored_put_real(bytes, word, NAN);
        drvekf_stored_seal(bytes, STORED_KIND_CALIBRATION, 1, 28);
        assert_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
    }
}

static void a_bad_calibration_is_neither_applied_nor_stored(void **state)
{
    (void)state;
    uint8_t bytes[SIZE] = {0};
    drvekf_imu_sample_t imu = {.gyro_rad_s = {1, 2, 3}};
    drvekf_mag_sample_t mag = {.field_ut = {1, 2, 3}};
    drvekf_calibration_t bad = example;
    bad.accel_matrix.row[2].x = NAN;
    bad.mag_soft_iron.row[0].x = 5000;
    assert_status(drvekf_calibration_apply_imu(&bad, &imu), DRVEKF_ERR_NOT_FINITE);
    assert_status(drvekf_calibration_apply_mag(&bad, &mag), DRVEKF_ERR_RANGE);
    assert_vec3_near(imu.gyro_rad_s, VEC3(1, 2, 3), 0);
    assert_vec3_near(mag.field_ut, VEC3(1, 2, 3), 0);
    assert_status(drvekf_calibration_save(&bad, bytes, SIZE), DRVEKF_ERR_NOT_FINITE);
    bad = (drvekf_calibration_t){.given = DRVEKF_CALIBRATION_MAG}; /* The matrix was forgotten. */
    assert_status(drvekf_calibration_save(&bad, bytes, SIZE), DRVEKF_ERR_RANGE);
    bad.given = 0x08;
    assert_status(drvekf_calibration_save(&bad, bytes, SIZE), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_calibration_save(&example, bytes, SIZE - 1), DRVEKF_ERR_TOO_SMALL);
    assert_int_equal(bytes[0], 0);
}

static void null_pointers_are_named(void **state)
{
    (void)state;
    drvekf_calibration_t calibration;
    assert_status(drvekf_calibration_apply_imu(&example, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_calibration_apply_mag(&example, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_calibration_save(&example, NULL, SIZE), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_calibration_restore(&calibration, NULL, SIZE), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_calibration_restore(NULL, version_1, SIZE), DRVEKF_ERR_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_given_parts_are_applied_and_stored),
        cmocka_unit_test(version_1_bytes_are_read_and_written),
        cmocka_unit_test(damaged_truncated_and_blank_bytes_are_refused),
        cmocka_unit_test(sound_bytes_with_the_wrong_contents_are_refused),
        cmocka_unit_test(a_bad_calibration_is_neither_applied_nor_stored),
        cmocka_unit_test(null_pointers_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
