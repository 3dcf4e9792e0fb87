/* What release 1.1 adds to the attitude filter: its innovations. Never edited: see api.h. */
#include "api_1_1.h"

static DRVEKF_AHRS_STORAGE(storage);
static drvekf_ahrs_t *ahrs;
static drvekf_imu_sample_t imu;

static drvekf_ahrs_state_t feed(int samples, drvekf_vec3_t field_ut)
{
    drvekf_ahrs_state_t state;
    for (int k = 0; k < samples; k++) {
        imu.time_us += PERIOD_US;
        const drvekf_mag_sample_t mag = {.time_us = imu.time_us, .field_ut = field_ut};
        assert_ok(drvekf_ahrs_add_imu(ahrs, &imu));
        assert_at_least(drvekf_ahrs_add_mag(ahrs, &mag), DRVEKF_OK);
    }
    assert_ok(drvekf_ahrs_get_state(ahrs, &state));
    return state;
}

/* The body's y axis points north in ENU, and its x axis in NED. */
static void innovations_are_measured_less_predicted_in_the_world_axes(void **unused)
{
    (void)unused;
    for (int ned = 0; ned <= 1; ned++) {
        const drvekf_ahrs_config_t config = {.frames = ned ? DRVEKF_FRAMES_NED_FRD
                                                           : DRVEKF_FRAMES_ENU_FLU};
        const drvekf_vec3_t field_ut = ned ? V(20, 0, 44) : V(0, 20, -44);
        assert_ok(drvekf_ahrs_init(storage, sizeof storage, &config, &ahrs));
        imu = (drvekf_imu_sample_t){.accel_m_s2 = V(0, 0, ned ? -G : G)};
        drvekf_ahrs_state_t state = feed(1, field_ut);
        assert_near(state.velocity_innovation_sigma_m_s, 0, 0);
        assert_near(state.yaw_innovation_sigma_rad, 0, 0);

        state = feed(2000, field_ut);
        assert_vec3_near(state.velocity_innovation_world, V(0, 0, 0), 0.01);
        assert_near(state.yaw_innovation_rad, 0, 0.01);
        assert_between(state.velocity_innovation_sigma_m_s, 1e-4, 1);
        assert_between(state.yaw_innovation_sigma_rad, 1e-4, 1);

        state = feed(100, drvekf_quat_rotate(yawed(-1), field_ut));
        assert_near(state.yaw_innovation_rad, 1, 0.1);

        imu.accel_m_s2.x = 2;
        state = feed(100, field_ut);
        assert_between(state.velocity_innovation_world.x, -2, -0.5);
        assert_near(state.velocity_innovation_world.y, 0, 0.2);
    }
}

static void the_new_fields_come_last(void **unused)
{
    (void)unused;
    static const field_t fields[] = {
        FIELD(drvekf_ahrs_state_t, flags, uint32_t),
        FIELD(drvekf_ahrs_state_t, velocity_innovation_world, drvekf_vec3_t),
        FIELD(drvekf_ahrs_state_t, velocity_innovation_sigma_m_s, drvekf_real_t),
        FIELD(drvekf_ahrs_state_t, yaw_innovation_rad, drvekf_real_t),
        FIELD(drvekf_ahrs_state_t, yaw_innovation_sigma_rad, drvekf_real_t),
    };
    assert_fields(fields, COUNT_OF(fields));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(innovations_are_measured_less_predicted_in_the_world_axes),
        cmocka_unit_test(the_new_fields_come_last),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
