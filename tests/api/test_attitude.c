/* The attitude filter and the stillness detector. Never edited: see api.h. */
#include "api.h"

static DRVEKF_AHRS_STORAGE(storage);
static drvekf_ahrs_t *ahrs;
static drvekf_imu_sample_t imu;

static drvekf_ahrs_state_t feed(int samples, const drvekf_vec3_t *field_ut)
{
    drvekf_ahrs_state_t state;
    for (int k = 0; k < samples; k++) {
        imu.time_us += PERIOD_US;
        assert_ok(drvekf_ahrs_add_imu(ahrs, &imu));
        if (field_ut != NULL) {
            const drvekf_mag_sample_t mag = {.time_us = imu.time_us, .field_ut = *field_ut};
            assert_at_least(drvekf_ahrs_add_mag(ahrs, &mag), DRVEKF_OK);
        }
    }
    assert_ok(drvekf_ahrs_get_state(ahrs, &state));
    return state;
}

static void it_refuses_what_it_cannot_use(void **unused)
{
    (void)unused;
    drvekf_ahrs_config_t config;
    drvekf_quat_t q;
    drvekf_mag_sample_t mag = {.field_ut = {0, 20, -44}};
    assert_ok(drvekf_ahrs_defaults(&config));
    assert_status(drvekf_ahrs_init(storage, DRVEKF_AHRS_SIZE - 1, &config, &ahrs),
                  DRVEKF_ERR_TOO_SMALL);
    assert_ok(drvekf_ahrs_init(storage, DRVEKF_AHRS_SIZE, &config, &ahrs));
    assert_status(drvekf_ahrs_get_attitude(ahrs, &q), DRVEKF_NOT_ALIGNED);
    assert_quat_near(q, drvekf_quat_identity(), 0);
    assert_status(drvekf_ahrs_add_mag(ahrs, &mag), DRVEKF_NOT_ALIGNED);
    imu = level_sample(0);
    (void)feed(200, NULL);
    assert_status(drvekf_ahrs_add_imu(ahrs, &imu), DRVEKF_REPEATED);
    assert_status(drvekf_ahrs_add_imu(ahrs, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ahrs_add_mag(ahrs, &mag), DRVEKF_TOO_OLD);
    mag.time_us = 2 * imu.time_us;
    assert_status(drvekf_ahrs_add_mag(ahrs, &mag), DRVEKF_TOO_NEW);
    imu.flags = DRVEKF_IMU_GYRO_CLIPPED | DRVEKF_IMU_ACCEL_CLIPPED;
    const uint32_t flags =
        DRVEKF_AHRS_WARN_IMU_STAMP | DRVEKF_AHRS_WARN_GYRO_CLIPPED | DRVEKF_AHRS_WARN_ACCEL_CLIPPED;
    assert_int_equal(feed(1, NULL).flags & flags, flags);
    config.declination_rad = 20;
    assert_status(drvekf_ahrs_init(storage, sizeof storage, &config, &ahrs), DRVEKF_ERR_RANGE);
}

static void it_finds_the_tilt_and_the_bias_and_follows_a_turn(void **unused)
{
    (void)unused;
    const drvekf_ahrs_config_t config = {.frames = DRVEKF_FRAMES_ENU_FLU};
    drvekf_quat_t q;
    assert_ok(drvekf_ahrs_init(storage, sizeof storage, &config, &ahrs));
    const drvekf_vec3_t up_body = V(0, sin(0.3), cos(0.3));
    imu = (drvekf_imu_sample_t){.gyro_rad_s = V(0.01, 0, 0),
                                .accel_m_s2 = drvekf_vec3_scale(up_body, R(G))};
    const drvekf_ahrs_state_t rest = feed(2000, NULL);
    assert_true(rest.time_us == imu.time_us);
    assert_quat_near(rest.q_world_from_body, drvekf_quat_exp(V(0.3, 0, 0)), 0.02);
    assert_vec3_near(rest.gyro_bias_body, imu.gyro_rad_s, 0.002);
    assert_vec3_near(rest.accel_bias_body, V(0, 0, 0), 0.1);
    assert_between(rest.attitude_sigma_world.x, 1e-6, 0.175);
    assert_between(rest.gyro_bias_sigma_body.x, 1e-8, 0.01);
    assert_between(rest.accel_bias_sigma_body.x, 1e-6, 1);
    assert_int_equal(rest.flags & 0x0103, DRVEKF_AHRS_VALID_TILT | DRVEKF_AHRS_IS_STILL);

    imu.gyro_rad_s = drvekf_vec3_add(imu.gyro_rad_s, up_body);
    assert_vec3_near(feed(100, NULL).rate_body, up_body, 0.01);
    assert_ok(drvekf_ahrs_get_attitude(ahrs, &q));
    assert_near(drvekf_quat_to_euler(q).yaw_rad, 1, 0.05);
    imu.accel_m_s2 = drvekf_vec3_scale(up_body, R(G + 2));
    const drvekf_ahrs_state_t rising = feed(1, NULL);
    assert_vec3_near(rising.acceleration_world, V(0, 0, 2), 0.2);
    assert_vec3_near(rising.acceleration_body, drvekf_vec3_scale(up_body, 2), 0.2);
}

static void the_heading_follows_the_frames_the_mounting_and_the_declination(void **unused)
{
    (void)unused;
    const drvekf_vec3_t field_ut = {20, 0, 44};
    drvekf_ahrs_config_t config;
    assert_ok(drvekf_ahrs_defaults(&config));
    config.frames = DRVEKF_FRAMES_NED_FRD;
    config.q_body_from_sensor = yawed(-0.5);
    config.declination_rad = R(0.2);
    assert_ok(drvekf_ahrs_init(storage, sizeof storage, &config, &ahrs));
    imu = (drvekf_imu_sample_t){.accel_m_s2 = V(0, 0, -G)};
    const drvekf_ahrs_state_t state = feed(2000, &field_ut);
    assert_quat_near(state.q_world_from_body, yawed(0.7), 0.02);
    assert_true((state.flags & DRVEKF_AHRS_VALID_HEADING) != 0);
}

static void stillness_is_ok_once_it_has_lasted(void **unused)
{
    (void)unused;
    drvekf_stillness_config_t config;
    drvekf_stillness_t detector = {0};
    assert_ok(drvekf_stillness_defaults(&config));
    config.rate_rad_s = R(0.1);
    config.smoothing_s = 0;
    config.hold_s = R(0.095);
    config.hold_samples = 0;
    for (int k = 0; k <= 10; k++) {
        imu = level_sample(k * PERIOD_US);
        assert_status(drvekf_stillness_add_imu(&detector, &config, &imu),
                      k < 10 ? DRVEKF_MOVING : DRVEKF_OK);
    }
    assert_status(drvekf_stillness_add_imu(&detector, &config, &imu), DRVEKF_REPEATED);
    imu.time_us += PERIOD_US;
    imu.gyro_rad_s.x = R(0.2);
    assert_status(drvekf_stillness_add_imu(&detector, &config, &imu), DRVEKF_MOVING);
    config = (drvekf_stillness_config_t){.hold_s = 1};
    assert_status(drvekf_stillness_add_imu(&detector, &config, &imu), DRVEKF_ERR_RANGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_refuses_what_it_cannot_use),
        cmocka_unit_test(it_finds_the_tilt_and_the_bias_and_follows_a_turn),
        cmocka_unit_test(the_heading_follows_the_frames_the_mounting_and_the_declination),
        cmocka_unit_test(stillness_is_ok_once_it_has_lasted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
