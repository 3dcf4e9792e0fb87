/* What hours of running do to the covariance, above all in float. */
#include "twin.h"

#define PARKED_S (4 * 3600.0)

static rig_t rig;

static sim_command_t park_then_drive(const void *context, double time_s)
{
    const double since_s = fmax(time_s - PARKED_S, 0);
    (void)context;
    return (sim_command_t){.accel_body.x = 1.5 * sin(0.2 * since_s),
                           .turn_rad_s = 0.15 * sin(0.13 * since_s)};
}

static sim_config_t parked_sim(sim_grade_t grade)
{
    sim_config_t sim = sim_defaults(grade);
    sim.motion.command = park_then_drive;
    sim.motion.step_s = 0.1;
    sim.timing[SIM_IMU].rate_hz = 10;
    sim.timing[SIM_GNSS].rate_hz = 1;
    return sim;
}

static void a_car_parked_for_four_hours_under_centimetre_fixes_drives_off(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.gnss.velocity_drift = 0; /* It would keep the covariance well away from singular. */
    config.gnss.position_delay_s = 0;
    config.gnss.velocity_delay_s = 0;
    sim_config_t sim = parked_sim(SIM_MPU6050);
    sim.gnss = (sim_gnss_t){.white_sigma_m = {0.003, 0.003, 0.003},
                            .slow_sigma_m = {0.01, 0.01, 0.01},
                            .correlation_s = 60,
                            .velocity_sigma_m_s = 0.02,
                            .given = sim.gnss.given,
                            .reports_sigmas = true};
    rig_init_aligned(&rig, &config, &sim);
    for (int minute = 1; minute <= PARKED_S / 60; minute++) {
        rig_run(&rig, 60.0 * minute);
        assert_sound(rig.ins);
        assert_at_most(sim_norm(rig_errors(&rig).position), 0.06);
        assert_between(rig_sigmas(&rig).position_world.z, 0.002, 0.03);
    }
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_ZERO_VELOCITY).accepted, 9 * PARKED_S);
    /* Noise is no manoeuvre: rest cannot have shown a delay or a scale, nor sharpened the yaw. */
    const drvekf_parameters_t learned = rig_state(&rig).parameters;
    const drvekf_sigmas_t sigmas = rig_sigmas(&rig);
    assert_at_least(sigmas.parameters.gnss_position_delay_s, config.gnss.delay_sigma_s / 2);
    assert_at_least(sigmas.parameters.gnss_velocity_delay_s, config.gnss.delay_sigma_s / 2);
    assert_at_most(drvekf_vec3_norm(learned.gyro_scale_body), 0.01);
    assert_at_most(fabs(rig_errors(&rig).attitude.z), 3 * sigmas.attitude_world.z);
    assert_at_least(sigmas.attitude_world.z, (double)config.imu.gyro_noise * sqrt(PARKED_S));

    for (int second = 20; second < 120; second++) {
        rig_run(&rig, PARKED_S + second);
        assert_sound(rig.ins);
        assert_at_most(sim_norm(rig_errors(&rig).position), 0.3);
        assert_at_most(sim_norm(rig_errors(&rig).attitude), 2 * SIM_DEGREE);
    }
    assert_int_equal(rig_resets(&rig).height_count, 0);
}

/* Gives both filters a centimetre position and, while parked, a zero velocity. */
static void give_fix(const sim_event_t *event, reference_filter_t *twin)
{
    const sim_vec_t enu =
        sim_place_to_enu(rig.sim.config.motion.origin, sim_from_geodetic(event->gnss.position));
    const drvekf_measurement_t position = rig_position_at(event->gnss.time_us, enu, 0.01);
    const drvekf_constraint_sample_t still = {event->gnss.time_us, REAL(0.01)};
    const bool parked = event->truth.time_s < PARKED_S;
    assert_ok(drvekf_ins_update(rig.ins, &position, NULL));
    if (parked) {
        assert_ok(drvekf_ins_add_zero_velocity(rig.ins, &still));
    }
    if (twin != NULL) {
        (void)reference_add_position(twin, (const double[]){enu.x, enu.y, enu.z}, 0.01);
    }
    if (twin != NULL && parked) {
        (void)reference_add_velocity(twin, (const double[]){0, 0, 0}, 0.01);
    }
}

static void run_both(double until_s, reference_filter_t *twin)
{
    sim_event_t event;
    while (sim_next(&rig.sim, until_s, &event)) {
        if (event.sensor == SIM_GNSS) {
            give_fix(&event, twin);
            continue;
        }
        assert_ok(rig_feed(&rig, &event));
        if (twin != NULL) {
            twin_add_imu(twin, 0.1, &event.imu);
        }
    }
}

/* The reference joins for the last two minutes of rest, with a covariance of its own. */
static void after_four_hours_at_rest_it_tracks_a_fresh_filter_in_double(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.gate_sigmas = 8;
    config.imu.gyro_bias_walk = REAL(1e-7); /* Or the heading would be lost while parked. */
    config.imu.gyro_noise = REAL(1e-4);
    config.imu.gyro_bias_sigma_rad_s = REAL(1e-6);
    config.gnss.horizontal_sigma_m = REAL(0.01);
    config.gnss.vertical_sigma_m = REAL(0.01);
    sim_config_t sim = parked_sim(SIM_PERFECT);
    sim.motion.flat_earth = true;
    rig_match_errors(&sim, &config);
    rig_init_aligned(&rig, &config, &sim);
    for (int minute = 1; minute <= PARKED_S / 60 - 2; minute++) {
        run_both(60.0 * minute, NULL);
        assert_sound(rig.ins);
    }
    reference_filter_t twin;
    twin_start(&twin, &rig, &config);
    const double fresh[] = {1, 1, 0.02, 1e-5, 0.05};
    for (int i = 0; i < CORE_ERRORS; i++) {
        for (int j = 0; j < CORE_ERRORS; j++) {
            twin.covariance[i][j] = i == j ? fresh[i / 3] * fresh[i / 3] : 0;
        }
    }
    run_both(PARKED_S + 60, &twin);
    twin_gap_t gap = {0, 0};
    for (int second = 61; second < 120; second++) {
        run_both(PARKED_S + second, &twin);
        twin_compare(&twin, &rig, REFERENCE_ATTITUDE, &gap);
    }
    assert_at_most(gap.state, 0.5);
    assert_at_most(gap.covariance, 0.1);
}

/* As many covariance steps as in eleven hours at the usual rate. */
static void what_nothing_measures_keeps_its_sigma(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_MAG_BIAS | DRVEKF_INS_WHEEL;
    config.covariance_rate_hz = 2000;
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init_aligned(&rig, &config, &sim);
    const drvekf_parameters_t before = rig_sigmas(&rig).parameters;
    rig_run(&rig, 0);
    for (int step = 0; step < 400000; step++) {
        rig.now.imu.time_us += 500;
        assert_ok(drvekf_ins_add_imu(rig.ins, &rig.now.imu));
    }
    const drvekf_parameters_t after = rig_sigmas(&rig).parameters;
    assert_near(after.mag_bias_body.x / before.mag_bias_body.x, 1, 0.01);
    assert_near(after.wheel_scale / before.wheel_scale, 1, 0.01);
}

/* The hard iron and the field are each known to 50 µT, and their sum to a thousandth of that. */
static void an_uncalibrated_magnetometer_can_stand_still_for_an_hour(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
    sim_config_t sim = parked_sim(SIM_MPU6050);
    sim.mag.hard_iron_ut = sim_vec(60, -30, -40);
    sim.timing[SIM_MAG].rate_hz = 10;
    rig_init(&rig, &config, &sim);
    for (int minute = 1; minute <= 60; minute++) {
        rig_run(&rig, 60.0 * minute);
        assert_sound(rig.ins);
    }
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_MAG).accepted, 35000);
    assert_between(rig_sigmas(&rig).parameters.mag_bias_body.x, 10, 100);
    assert_int_equal(rig_state(&rig).flags & DRVEKF_VALID_HEADING, 0);
}

static void a_day_with_no_aiding_stays_finite(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.covariance_rate_hz = 1;
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 0);
    for (int step = 0; step < 5 * 86400; step++) {
        rig.now.imu.time_us += 200000;
        assert_ok(drvekf_ins_add_imu(rig.ins, &rig.now.imu));
        if (step % 1000 == 0) {
            assert_sound(rig.ins);
        }
    }
    assert_int_equal(rig_state(&rig).flags & (DRVEKF_VALID_POSITION | DRVEKF_VALID_TILT), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_car_parked_for_four_hours_under_centimetre_fixes_drives_off),
        cmocka_unit_test(after_four_hours_at_rest_it_tracks_a_fresh_filter_in_double),
        cmocka_unit_test(what_nothing_measures_keeps_its_sigma),
        cmocka_unit_test(an_uncalibrated_magnetometer_can_stand_still_for_an_hour),
        cmocka_unit_test(a_day_with_no_aiding_stays_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
