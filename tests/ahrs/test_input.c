/* Bad arguments, settings, samples and stamps: each has its status, and none moves the estimate. */
#include <string.h>

#include "rig.h"

#define SETTING(name) offsetof(drvekf_ahrs_config_t, name)

static rig_t rig;
static const double AFTER_REST_S = 3;
static drvekf_storage_t before[COUNT_OF(rig.storage)];

static void start_and_remember(void)
{
    rig_prepare(&rig);
    rig_wave(&rig, &AFTER_REST_S);
    rig_add_mag(&rig, 50);
    rig_start(&rig);
    rig_run(&rig, 8);
    memcpy(before, rig.storage, sizeof before);
}

static void assert_untouched(void)
{
    assert_memory_equal(before, rig.storage, sizeof before);
}

static void assert_config_refused(const drvekf_ahrs_config_t *config, drvekf_status_t status)
{
    drvekf_ahrs_t *handle = NULL;
    assert_status(drvekf_ahrs_init(rig.storage, sizeof rig.storage, config, &handle), status);
    assert_null(handle);
    assert_untouched();
}

static void assert_setting_refused(size_t offset, double value, drvekf_status_t status)
{
    drvekf_ahrs_config_t config = rig.config;
    const drvekf_real_t real = (drvekf_real_t)value;
    memcpy((char *)&config + offset, &real, sizeof real);
    assert_config_refused(&config, status);
}

static void null_pointers_are_refused(void **state)
{
    (void)state;
    start_and_remember();
    const drvekf_mag_sample_t mag = {0};
    const size_t size = sizeof rig.storage;
    drvekf_quat_t q;
    const drvekf_status_t statuses[] = {
        drvekf_ahrs_defaults(NULL),
        drvekf_ahrs_init(NULL, size, &rig.config, &rig.ahrs),
        drvekf_ahrs_init(rig.storage, size, NULL, &rig.ahrs),
        drvekf_ahrs_init(rig.storage, size, &rig.config, NULL),
        drvekf_ahrs_add_imu(NULL, &rig.last.imu),
        drvekf_ahrs_add_imu(rig.ahrs, NULL),
        drvekf_ahrs_add_mag(NULL, &mag),
        drvekf_ahrs_add_mag(rig.ahrs, NULL),
        drvekf_ahrs_get_attitude(NULL, &q),
        drvekf_ahrs_get_attitude(rig.ahrs, NULL),
        drvekf_ahrs_get_state(NULL, &rig.state),
        drvekf_ahrs_get_state(rig.ahrs, NULL),
    };
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        assert_status(statuses[i], DRVEKF_ERR_ARGUMENT);
    }
    assert_untouched();
}

static void storage_must_be_long_enough_and_aligned(void **state)
{
    (void)state;
    start_and_remember();
    assert_status(drvekf_ahrs_init(rig.storage, DRVEKF_AHRS_SIZE - 1, &rig.config, &rig.ahrs),
                  DRVEKF_ERR_TOO_SMALL);
    assert_status(
        drvekf_ahrs_init((char *)rig.storage + 1, DRVEKF_AHRS_SIZE, &rig.config, &rig.ahrs),
        DRVEKF_ERR_MISALIGNED);
    assert_untouched();
}

static void each_bad_setting_is_refused_by_name(void **state)
{
    (void)state;
    static const size_t sizes[] = {SETTING(declination_rad),      SETTING(gyro_range_rad_s),
                                   SETTING(accel_range_m_s2),     SETTING(imu_delay_s),
                                   SETTING(mag_delay_s),          SETTING(yaw_deadband_rad_s),
                                   SETTING(q_body_from_sensor.w), SETTING(q_body_from_sensor.x),
                                   SETTING(q_body_from_sensor.y), SETTING(q_body_from_sensor.z)};
    static const size_t sigmas[] = {SETTING(gyro_noise), SETTING(gyro_motion_noise),
                                    SETTING(gyro_bias_walk), SETTING(gyro_bias_sigma_rad_s),
                                    SETTING(accel_bias_sigma_m_s2)};
    start_and_remember();
    for (size_t i = 0; i < COUNT_OF(sizes) + COUNT_OF(sigmas); i++) {
        const bool sigma = i >= COUNT_OF(sizes);
        const size_t offset = sigma ? sigmas[i - COUNT_OF(sizes)] : sizes[i];
        assert_setting_refused(offset, (double)NAN, DRVEKF_ERR_NOT_FINITE);
        assert_setting_refused(offset, -HUGE_VAL, DRVEKF_ERR_NOT_FINITE);
        assert_setting_refused(offset, 1e30, DRVEKF_ERR_RANGE);
        assert_setting_refused(offset, -4, sigma ? DRVEKF_ERR_VARIANCE : DRVEKF_ERR_RANGE);
    }
    assert_setting_refused(SETTING(q_body_from_sensor.x), 0.9, DRVEKF_ERR_RANGE);
    assert_setting_refused(SETTING(gyro_range_rad_s), 250, DRVEKF_ERR_RANGE); /* In °/s. */
    assert_setting_refused(SETTING(accel_range_m_s2), 8, DRVEKF_ERR_RANGE);   /* In g. */
    assert_setting_refused(SETTING(imu_delay_s), 4, DRVEKF_ERR_RANGE);        /* In ms. */
    rig.config.frames = (drvekf_frames_t)2;
    assert_config_refused(&rig.config, DRVEKF_ERR_ARGUMENT);
}

static void a_zero_noise_means_its_default(void **state)
{
    (void)state;
    start_and_remember();
    const drvekf_ahrs_state_t expected = rig.state;
    rig.config = (drvekf_ahrs_config_t){.imu_delay_s = rig.config.imu_delay_s,
                                        .mag_delay_s = rig.config.mag_delay_s};
    rig_start(&rig);
    rig_run(&rig, 8);
    assert_same_estimate(&rig.state, &expected);
}

static void nothing_is_claimed_before_the_first_sample(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.config.frames = DRVEKF_FRAMES_NED_FRD;
    rig.config.q_body_from_sensor.y = 1;
    rig_start(&rig);
    const drvekf_mag_sample_t mag = {.field_ut = {20, 0, 40}};
    drvekf_quat_t q;
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ahrs_get_attitude(rig.ahrs, &q), DRVEKF_NOT_ALIGNED);
    assert_quat_near(q, drvekf_quat_identity(), 0);
    assert_status(drvekf_ahrs_get_state(rig.ahrs, &rig.state), DRVEKF_NOT_ALIGNED);
    assert_int_equal(rig.state.flags, 0);
}

static void a_bad_number_in_any_field_changes_nothing(void **state)
{
    (void)state;
    static const double values[] = {(double)NAN, HUGE_VAL, -HUGE_VAL, 2e4, -1e30};
    start_and_remember();
    for (size_t i = 0; i < 9 * COUNT_OF(values); i++) {
        drvekf_imu_sample_t imu = level_sample(rig.state.time_us + 10000);
        drvekf_mag_sample_t mag = {.time_us = rig.state.time_us, .field_ut = {0, 21, -44}};
        drvekf_real_t *fields[] = {&imu.gyro_rad_s.x, &imu.gyro_rad_s.y, &imu.gyro_rad_s.z,
                                   &imu.accel_m_s2.x, &imu.accel_m_s2.y, &imu.accel_m_s2.z,
                                   &mag.field_ut.x,   &mag.field_ut.y,   &mag.field_ut.z};
        *fields[i % 9] = (drvekf_real_t)values[i / 9];
        assert_status(i % 9 < 6 ? drvekf_ahrs_add_imu(rig.ahrs, &imu)
                                : drvekf_ahrs_add_mag(rig.ahrs, &mag),
                      isfinite(values[i / 9]) ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE);
    }
    drvekf_mag_sample_t mag = {.time_us = rig.state.time_us, .field_ut.y = 21, .sigma_ut = -1};
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_ERR_VARIANCE);
    mag.sigma_ut = NAN;
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_ERR_NOT_FINITE);
    assert_untouched();
}

static void a_field_from_another_time_is_not_used(void **state)
{
    (void)state;
    start_and_remember();
    drvekf_mag_sample_t mag = {.time_us = rig.state.time_us - 260000, .field_ut = {0, 21, -44}};
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_TOO_OLD);
    mag.time_us = rig.state.time_us + (INT64_C(1) << 32);
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_TOO_NEW);
    mag.time_us = INT64_MIN;
    assert_status(drvekf_ahrs_add_mag(rig.ahrs, &mag), DRVEKF_ERR_RANGE);
    assert_untouched();
}

static void one_bad_stamp_is_refused_and_locks_nothing_out(void **state)
{
    (void)state;
    static const struct {
        int64_t step_us;
        drvekf_status_t status;
    } cases[] = {{0, DRVEKF_REPEATED},
                 {-10000, DRVEKF_ERR_TIME},
                 {5000000, DRVEKF_TIME_JUMP},
                 {(INT64_C(1) << 32) + 10000, DRVEKF_TIME_JUMP},
                 {INT64_MAX / 2, DRVEKF_ERR_RANGE}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_and_remember();
        const drvekf_imu_sample_t sample = level_sample(rig.state.time_us + cases[i].step_us);
        assert_status(drvekf_ahrs_add_imu(rig.ahrs, &sample), cases[i].status);
        const drvekf_ahrs_state_t after = state_of(rig.ahrs);
        assert_same_estimate(&after, &rig.state);
        assert_int_equal(after.flags & WARNINGS,
                         cases[i].status == DRVEKF_ERR_RANGE ? 0 : DRVEKF_AHRS_WARN_IMU_STAMP);
        assert_at_most(rig_run(&rig, 10).worst_tilt_deg, 1);
        assert_int_equal(rig.state.flags & WARNINGS, 0);
    }
}

static void the_clock_may_start_anywhere(void **state)
{
    (void)state;
    static const int64_t starts_us[] = {-4000000, INT32_MAX - 4000000, UINT32_MAX - 4000000,
                                        INT64_C(1800000000000000)};
    start_and_remember();
    drvekf_ahrs_state_t expected = rig.state;
    const int64_t end_us = expected.time_us;
    for (size_t i = 0; i < COUNT_OF(starts_us); i++) {
        rig.world.start_time_us = starts_us[i];
        rig_start(&rig);
        rig_run(&rig, 8);
        expected.time_us = starts_us[i] + end_us;
        assert_same_estimate(&rig.state, &expected);
    }
}

static void it_comes_back_from_a_gap_of_any_length(void **state)
{
    (void)state;
    static const double gaps_s[] = {0.1, 0.5, 0.9, 5, 60};
    for (size_t i = 0; i < COUNT_OF(gaps_s); i++) {
        start_and_remember();
        rig.sim.config.timing[SIM_IMU].outages[0].start_s = 10;
        rig.sim.config.timing[SIM_IMU].outages[0].length_s = gaps_s[i];
        assert_true(rig_run(&rig, 10.1 + gaps_s[i]).ever & DRVEKF_AHRS_WARN_IMU_GAP);
        assert_true(rig.tilt_deg < 10 || (rig.state.flags & DRVEKF_AHRS_VALID_TILT) == 0);
        rig_run(&rig, 25 + gaps_s[i]);
        const span_t span = rig_run(&rig, 30 + gaps_s[i]);
        assert_at_most(span.worst_tilt_deg, 1.5);
        assert_at_most(span.worst_yaw_deg, 4);
        assert_int_equal(span.always, VALID_BOTH);
        assert_int_equal(span.ever, VALID_BOTH);
    }
}

static void a_clock_that_is_set_back_is_followed(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig_start(&rig);
    rig_run(&rig, 5);
    int refused = 0;
    for (int64_t time_us = 0; time_us <= 1000000; time_us += 10000) {
        const drvekf_imu_sample_t sample = level_sample(time_us);
        refused += drvekf_ahrs_add_imu(rig.ahrs, &sample) == DRVEKF_ERR_TIME;
    }
    assert_between(refused, 1, 10);
    assert_true(state_of(rig.ahrs).time_us == 1000000);
    assert_quat_near(state_of(rig.ahrs).q_world_from_body, drvekf_quat_identity(), DEGREE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(null_pointers_are_refused),
        cmocka_unit_test(storage_must_be_long_enough_and_aligned),
        cmocka_unit_test(each_bad_setting_is_refused_by_name),
        cmocka_unit_test(a_zero_noise_means_its_default),
        cmocka_unit_test(nothing_is_claimed_before_the_first_sample),
        cmocka_unit_test(a_bad_number_in_any_field_changes_nothing),
        cmocka_unit_test(a_field_from_another_time_is_not_used),
        cmocka_unit_test(one_bad_stamp_is_refused_and_locks_nothing_out),
        cmocka_unit_test(the_clock_may_start_anywhere),
        cmocka_unit_test(it_comes_back_from_a_gap_of_any_length),
        cmocka_unit_test(a_clock_that_is_set_back_is_followed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
