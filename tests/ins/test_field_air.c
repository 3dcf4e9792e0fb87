/* What real magnetometers and barometers do to the navigation filter. */
#include "watch.h"

static rig_t rig;

static sim_config_t with_compass(sim_config_t sim)
{
    sim = rig_with_fixes(sim);
    sim.timing[SIM_MAG].rate_hz = 10;
    return sim;
}

static sim_vec_t turned(sim_vec_t field, double degrees)
{
    return sim_rotate(sim_euler_deg(0, 0, degrees), field);
}

static void the_first_fix_turns_magnetic_north_to_true_in_one_step(void **unused)
{
    (void)unused;
    /* Seattle and Boston, where the declination is about 15 degrees east and west. */
    static const sim_place_t places[] = {{47.6, -122.3, 0}, {42.4, -71.1, 0}};
    for (size_t k = 0; k < COUNT_OF(places); k++) {
        sim_config_t sim = with_compass(sim_defaults(SIM_MPU6050));
        drvekf_vec3_t field;
        assert_ok(drvekf_earth_magnetic_field(sim_to_geodetic(places[k]), REAL(2027.5), &field));
        sim.motion.origin = places[k];
        sim.mag.field_enu_ut = sim_from_vec3(field);
        sim.accel.bias_sigma = 0.02;
        sim.timing[SIM_GNSS].outages[0].length_s = 30;
        const double declination_rad = atan2((double)field.x, (double)field.y);
        assert_near(fabs(declination_rad), 15 * SIM_DEGREE, 2 * SIM_DEGREE);

        rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
        rig_run(&rig, 29);
        const uint32_t turns = rig_resets(&rig).heading_count;
        rig_run(&rig, 32);
        assert_at_most(rig_watch(&rig, 60).yaw_deg, 2);
        assert_int_equal(rig_resets(&rig).heading_count, turns + 1);
        assert_near(rig_resets(&rig).yaw_step_rad, -declination_rad, SIM_DEGREE);
        assert_at_most(sim_norm(rig_errors(&rig).gyro_bias), 0.05 * SIM_DEGREE);
    }
}

static void a_heading_spoilt_on_the_ground_recovers_and_a_magnet_is_refused(void **unused)
{
    (void)unused;
    for (int heading_only = 0; heading_only < 2; heading_only++) {
        sim_config_t sim = with_compass(rig_drive(SIM_MPU6050));
        const sim_vec_t earth = sim.mag.field_enu_ut;
        sim.mag.field_enu_ut = turned(earth, 90);
        drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
        config.mag.heading_only = heading_only;
        rig_init(&rig, &config, &sim);
        rig_run(&rig, 5);
        rig.sim.config.mag.field_enu_ut = earth;
        rig_run(&rig, 70);
        assert_at_most(rig_watch(&rig, 90).yaw_deg, 3);
        assert_ok(rig_health(&rig, DRVEKF_SOURCE_MAG).status);

        rig.sim.config.mag.hard_iron_ut = sim_vec(25, -20, 15);
        const worst_t disturbed = rig_watch(&rig, 100);
        assert_true(disturbed.ever & DRVEKF_WARN_MAG_DISTURBED);
        rig.sim.config.mag.hard_iron_ut = sim_vec(0, 0, 0);
        assert_at_most(fmax(disturbed.yaw_deg, rig_watch(&rig, 110).yaw_deg), 3);
        assert_ok(rig_health(&rig, DRVEKF_SOURCE_MAG).status);
    }
}

static void hard_iron_as_strong_as_the_earths_field_is_learned(void **unused)
{
    (void)unused;
    rng_t rng = {3};
    for (int k = 0; k < 8; k++) {
        sim_config_t sim = with_compass(rig_tumble(SIM_MPU6050));
        sim.seed = (uint64_t)k + 1;
        sim.mag.hard_iron_ut = sim_rotate(sim_from_quat(rng_quat(&rng)), sim_vec(49, 0, 0));
        rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
        rig_run(&rig, 100);
        assert_at_most(rig_watch(&rig, 120).yaw_deg, 3);
        assert_vec3_near(rig_state(&rig).parameters.mag_bias_body,
                         sim_to_vec3(sim.mag.hard_iron_ut), 2);
    }
}

static void a_magnet_that_stays_is_learned_in_the_end(void **unused)
{
    (void)unused;
    const sim_config_t sim = with_compass(rig_tumble(SIM_MPU6050));
    rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
    rig_run(&rig, 60);
    rig.sim.config.mag.hard_iron_ut = sim_vec(25, -20, 15);
    assert_at_most(rig_watch(&rig, 160).yaw_deg, 5);
    assert_vec3_near(rig_state(&rig).parameters.mag_bias_body, rig_vec3(25, -20, 15), 2);
}

static void start_with_barometer(void)
{
    sim_config_t sim = with_compass(rig_drive(SIM_MPU6050));
    sim.timing[SIM_BARO].rate_hz = 20;
    sim.gnss.slow_sigma_m.z = 0.7;
    sim.baro.bias_m = 50;
    sim.baro.drift_m_s = 20.0 / 3600;
    rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
    rig_run(&rig, 3);
}

static void weather_a_datum_and_downwash_leave_the_height_alone(void **unused)
{
    (void)unused;
    start_with_barometer();
    rig.sim.config.baro.bias_m += 3;
    assert_at_most(rig_watch(&rig, 8).height_m, 3);
    rig.sim.config.baro.bias_m -= 3;
    assert_at_most(rig_watch(&rig, 900).height_m, 3);
    rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 1000;
    const worst_t outage = rig_watch(&rig, 960);
    assert_at_most(outage.height_m, 3);
    assert_at_most(outage.height_step_m, 0.15);
}

static void a_barometer_that_steps_is_taken_up_again_with_no_step_in_the_height(void **unused)
{
    (void)unused;
    start_with_barometer();
    rig_run(&rig, 60);
    const uint32_t steps = rig_resets(&rig).height_count;
    rig.sim.config.baro.bias_m += 30;
    assert_at_most(rig_watch(&rig, 80).height_m, 3);
    assert_ok(rig_health(&rig, DRVEKF_SOURCE_BARO).status);
    assert_int_equal(rig_resets(&rig).height_count, steps);
}

static void a_barometer_that_is_alone_moves_the_height_by_a_reset(void **unused)
{
    (void)unused;
    start_with_barometer();
    rig_run(&rig, 60);
    rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 1000;
    rig.sim.config.baro.bias_m += 80;
    rig_run(&rig, 72);
    assert_ok(rig_health(&rig, DRVEKF_SOURCE_BARO).status);
    assert_near(rig_resets(&rig).position_step_world.z, 80, 4);
}

static drvekf_state_t climb_with_barometer_at(double rate_hz)
{
    static const sim_segment_t climb[] = {{5, {.accel_enu.z = 2}}};
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    SIM_SET_SEGMENTS(sim.motion, climb);
    sim.motion.origin.height_m = 0;
    sim.timing[SIM_BARO].rate_hz = rate_hz;
    sim.accel.bias.z = 0.1;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 30);
    assert_near(rig_health(&rig, DRVEKF_SOURCE_BARO).accepted, 30 * rate_hz, 0.1 * rate_hz + 1);
    return rig_state(&rig);
}

static void a_fast_barometer_is_averaged_with_no_lag_and_no_loss(void **unused)
{
    (void)unused;
    const drvekf_state_t slow = climb_with_barometer_at(10);
    assert_near(climb_with_barometer_at(100).position_world.z, slow.position_world.z, 0.05);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_fix_turns_magnetic_north_to_true_in_one_step),
        cmocka_unit_test(a_heading_spoilt_on_the_ground_recovers_and_a_magnet_is_refused),
        cmocka_unit_test(hard_iron_as_strong_as_the_earths_field_is_learned),
        cmocka_unit_test(a_magnet_that_stays_is_learned_in_the_end),
        cmocka_unit_test(weather_a_datum_and_downwash_leave_the_height_alone),
        cmocka_unit_test(a_barometer_that_steps_is_taken_up_again_with_no_step_in_the_height),
        cmocka_unit_test(a_barometer_that_is_alone_moves_the_height_by_a_reset),
        cmocka_unit_test(a_fast_barometer_is_averaged_with_no_lag_and_no_loss),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
