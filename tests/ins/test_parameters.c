/* Each optional state finds the simulator's value, with the sign and the meaning in its comment. */
#include "rig.h"

static rig_t rig;

static drvekf_parameters_t learned_after(const drvekf_ins_config_t *config, sim_config_t *sim,
                                         double until_s)
{
    sim->timing[SIM_GNSS].rate_hz = 5;
    rig_init_aligned(&rig, config, sim);
    rig_run(&rig, until_s);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected, 0);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_GNSS_VELOCITY).rejected, 0);
    return rig_state(&rig).parameters;
}

static void gyro_scale(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_GYRO_SCALE;
    config.imu.gyro_scale_sigma = REAL(0.02);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.gyro.scale = sim_vec(0.02, -0.01, 0.015);
    assert_vec3_near(learned_after(&config, &sim, 90).gyro_scale_body,
                     rig_vec3(1 - 1 / 1.02, 1 - 1 / 0.99, 1 - 1 / 1.015), 0.002);
}

static void position_and_velocity_delay(void **unused)
{
    (void)unused;
    static const double delays_s[][2] = {{0.3, 0.7}, {-0.12, 0.1}};
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_GNSS_DELAYS;
    config.gnss.delay_sigma_s = REAL(0.25);
    for (size_t k = 0; k < COUNT_OF(delays_s); k++) {
        sim_config_t sim = rig_drive(SIM_PERFECT);
        sim.timing[SIM_GNSS].delay_s = delays_s[k][0];
        sim.gnss.velocity_delay_s = delays_s[k][1];
        const drvekf_parameters_t learned = learned_after(&config, &sim, 90);
        assert_near(learned.gnss_position_delay_s, delays_s[k][0], 0.03);
        assert_near(learned.gnss_velocity_delay_s, delays_s[k][1], 0.03);
    }
}

/* From a start that is known exactly, an offset of the fixes can only be their own. */
static void slow_error_of_the_fixes(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_GNSS_ERROR;
    config.gnss.correlation_s = 1000;
    config.gnss.white_fraction = REAL(0.1);
    config.gnss.lever_arm_body = rig_vec3(1, -0.5, 0.7);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.gnss.lever_arm_body = sim_from_vec3(config.gnss.lever_arm_body);
    sim.gnss.offset_enu = sim_vec(1, -1.5, 2);
    sim.timing[SIM_GNSS].rate_hz = 5;
    rig_init(&rig, &config, &sim);
    const drvekf_initial_state_t initial = rig_true_start(&rig);
    rig_start_from(&rig, &initial);
    rig_run(&rig, 10);
    assert_vec3_near(rig_state(&rig).parameters.gnss_error_world, rig_vec3(1, -1.5, 2), 0.1);
    assert_at_most(sim_norm(rig_errors(&rig).position), 0.1);
    assert_at_most(sim_norm(rig_errors(&rig).velocity), 0.02);
}

static void hard_iron_and_the_local_field(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD;
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.mag.hard_iron_ut = sim_vec(3, -2, 1);
    sim.mag.field_enu_ut = sim_add(sim.mag.field_enu_ut, sim_vec(1, -1.5, 1));
    sim.timing[SIM_MAG].rate_hz = 10;
    const drvekf_parameters_t learned = learned_after(&config, &sim, 60);
    assert_vec3_near(learned.mag_bias_body, rig_vec3(3, -2, 1), 0.1);
    assert_vec3_near(learned.mag_field_world, sim_to_vec3(sim.mag.field_enu_ut), 0.1);
}

static void hard_iron_from_the_heading_alone(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_MAG_BIAS;
    config.mag.heading_only = true;
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.mag.hard_iron_ut = sim_vec(2, -2, 1);
    sim.timing[SIM_MAG].rate_hz = 10;
    assert_vec3_near(learned_after(&config, &sim, 60).mag_bias_body, rig_vec3(2, -2, 1), 0.2);
}

/* With no fixes, only the comparison of the learned field with the given one finds north. */
static void north_from_the_field(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD;
    config.motion.accel_m_s2 = REAL(0.1);
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    sim.motion.q_world_from_body = sim_euler_deg(5, -8, 130);
    sim.timing[SIM_MAG].rate_hz = 10;
    rig_init(&rig, &config, &sim);
    rig_run(&rig, 3);
    assert_true((rig_state(&rig).flags & DRVEKF_VALID_HEADING) != 0);
    assert_at_most(sim_norm(rig_errors(&rig).attitude), 0.01);
}

static void barometer_bias(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_BARO_BIAS;
    config.baro.bias_walk = REAL(0.1);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.baro = (sim_baro_t){.bias_m = 30, .drift_m_s = 0.05};
    sim.timing[SIM_BARO].rate_hz = 10;
    assert_near(learned_after(&config, &sim, 60).baro_bias_m,
                sim.motion.origin.height_m + 30 + 0.05 * 60, 0.3);
}

static void mounting_axle_and_wheels(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_VEHICLE | DRVEKF_INS_WHEEL;
    config.constraints = rig_profile_config(DRVEKF_PROFILE_CAR).constraints;
    config.vehicle = (drvekf_vehicle_config_t){
        .side_noise = REAL(0.01), .bounce_noise = REAL(0.01), .wheel_sigma_m_s = REAL(0.05)};
    sim_config_t sim = rig_drive(SIM_PERFECT);
    sim.motion.imu_from_axle_body.x = 1.4;
    sim.wheel.scale = 0.96;
    sim.timing[SIM_WHEEL] = (sim_timing_t){.rate_hz = 10, .delay_s = 0.08};
    const drvekf_parameters_t learned = learned_after(&config, &sim, 120);
    assert_near(learned.axle_m, 1.4, 0.2);
    assert_near(learned.wheel_scale, 0.96, 0.002);
    assert_near(learned.wheel_delay_s, 0.08, 0.02);
    quat_t mounting;
    assert_ok(drvekf_ins_get_mounting(rig.ins, &mounting));
    assert_vec3_near(drvekf_quat_rotate(mounting, rig_axis(0)), rig_axis(0), 0.002);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gyro_scale),
        cmocka_unit_test(position_and_velocity_delay),
        cmocka_unit_test(slow_error_of_the_fixes),
        cmocka_unit_test(hard_iron_and_the_local_field),
        cmocka_unit_test(hard_iron_from_the_heading_alone),
        cmocka_unit_test(north_from_the_field),
        cmocka_unit_test(barometer_bias),
        cmocka_unit_test(mounting_axle_and_wheels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
