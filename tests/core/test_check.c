#include "core/check.h"
#include "support/support.h"

static const real_t not_finite[] = {NAN, INFINITY, -INFINITY};

static void a_range_includes_its_ends_and_names_each_fault(void **state)
{
    (void)state;
    assert_ok(drvekf_check_range(-1, -1, 2));
    assert_ok(drvekf_check_range(2, -1, 2));
    assert_status(drvekf_check_range(REAL(2.001), -1, 2), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_range(-REAL_MAX, -1, 2), DRVEKF_ERR_RANGE);
    for (size_t i = 0; i < COUNT_OF(not_finite); i++) {
        assert_status(drvekf_check_range(not_finite[i], -1, 2), DRVEKF_ERR_NOT_FINITE);
    }
}

static void a_vector_is_judged_by_its_length(void **state)
{
    (void)state;
    assert_ok(drvekf_check_vector(&(vec3_t){2, -3, 6}, 7));
    assert_status(drvekf_check_vector(&(vec3_t){2, -3, 6}, REAL(6.9)), DRVEKF_ERR_RANGE);
    /* Its square overflows, but it is finite. */
    assert_status(drvekf_check_vector(&(vec3_t){0, REAL_MAX, 0}, 7), DRVEKF_ERR_RANGE);
    for (size_t i = 0; i < COUNT_OF(not_finite); i++) {
        const real_t bad = not_finite[i];
        assert_status(drvekf_check_vector(&(vec3_t){bad, 0, 0}, 7), DRVEKF_ERR_NOT_FINITE);
        assert_status(drvekf_check_vector(&(vec3_t){0, bad, 0}, 7), DRVEKF_ERR_NOT_FINITE);
        assert_status(drvekf_check_vector(&(vec3_t){0, 0, bad}, 7), DRVEKF_ERR_NOT_FINITE);
    }
}

static void a_rotation_must_be_near_unit_length(void **state)
{
    (void)state;
    assert_ok(drvekf_check_rotation(&(quat_t){REAL(0.71), 0, REAL(-0.71), 0}));
    assert_status(drvekf_check_rotation(&(quat_t){0, 0, 0, 0}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_rotation(&(quat_t){0, 0, 0, REAL(1.02)}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_rotation(&(quat_t){REAL_MAX, 0, 0, 0}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_rotation(&(quat_t){NAN, 0, 0, 0}), DRVEKF_ERR_NOT_FINITE);
    assert_status(drvekf_check_rotation(&(quat_t){1, 0, INFINITY, 0}), DRVEKF_ERR_NOT_FINITE);
}

static void a_negative_sigma_has_a_status_of_its_own(void **state)
{
    (void)state;
    assert_ok(drvekf_check_sigma(0, 5));
    assert_status(drvekf_check_sigma(-1, 5), DRVEKF_ERR_VARIANCE);
    assert_status(drvekf_check_sigma(6, 5), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_sigma(-INFINITY, 5), DRVEKF_ERR_NOT_FINITE);
}

static void every_field_of_an_imu_sample_is_checked(void **state)
{
    (void)state;
    typedef drvekf_imu_sample_t imu_t;
    assert_ok(drvekf_check_imu(&(imu_t){INT64_C(1800000000000000), {35, 35, 35}, {0, 0, 160}, 0}));
    assert_ok(drvekf_check_imu(&(imu_t){.time_us = -5}));
    assert_status(drvekf_check_imu(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_check_imu(&(imu_t){.gyro_rad_s.y = 2000}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_imu(&(imu_t){.accel_m_s2.z = 16384}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_imu(&(imu_t){.accel_m_s2.x = NAN}), DRVEKF_ERR_NOT_FINITE);
    assert_status(drvekf_check_imu(&(imu_t){.time_us = INT64_MAX}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_imu(&(imu_t){.time_us = INT64_MIN}), DRVEKF_ERR_RANGE);
}

static void every_field_of_a_magnetometer_sample_is_checked(void **state)
{
    (void)state;
    typedef drvekf_mag_sample_t mag_t;
    assert_ok(drvekf_check_mag(&(mag_t){1, {20, 0, -45}, 1}));
    assert_status(drvekf_check_mag(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_check_mag(&(mag_t){.field_ut.z = 45000}), DRVEKF_ERR_RANGE);
    assert_status(drvekf_check_mag(&(mag_t){.sigma_ut = -1}), DRVEKF_ERR_VARIANCE);
    assert_status(drvekf_check_mag(&(mag_t){.time_us = INT64_MIN}), DRVEKF_ERR_RANGE);
}

static void storage_must_be_there_aligned_and_long_enough(void **state)
{
    (void)state;
    const drvekf_storage_t storage[DRVEKF_STORAGE_LENGTH(17)] = {{0}};
    assert_int_equal(sizeof storage, 24);
    assert_ok(drvekf_check_storage(storage, 17, 17));
    assert_status(drvekf_check_storage(storage, 16, 17), DRVEKF_ERR_TOO_SMALL);
    assert_status(drvekf_check_storage(NULL, 17, 17), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_check_storage((char *)storage + 2, 17, 17), DRVEKF_ERR_MISALIGNED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_includes_its_ends_and_names_each_fault),
        cmocka_unit_test(a_vector_is_judged_by_its_length),
        cmocka_unit_test(a_rotation_must_be_near_unit_length),
        cmocka_unit_test(a_negative_sigma_has_a_status_of_its_own),
        cmocka_unit_test(every_field_of_an_imu_sample_is_checked),
        cmocka_unit_test(every_field_of_a_magnetometer_sample_is_checked),
        cmocka_unit_test(storage_must_be_there_aligned_and_long_enough),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
