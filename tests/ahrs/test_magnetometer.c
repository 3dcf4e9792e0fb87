/* Heading, and what a bad field may and may not do. */
#include "rig.h"

static rig_t rig;
static const double AFTER_REST_S = 5;

static void start(const double *wave_start_s)
{
    rig_prepare(&rig);
    rig_add_mag(&rig, 50);
    rig.world.motion.q_world_from_body = sim_euler_deg(0, 0, -110);
    if (wave_start_s != NULL) {
        rig_wave(&rig, wave_start_s);
    }
    rig_start(&rig);
}

static void turn_field(double left_deg)
{
    sim_vec_t *field = &rig.sim.config.mag.field_enu_ut;
    *field = sim_rotate(sim_euler_deg(0, 0, left_deg), *field);
}

static void the_declination_turns_magnetic_north_into_true_north(void **state)
{
    (void)state;
    static const double declinations_deg[] = {15, -15, 179, -179};
    for (size_t i = 0; i < 2 * COUNT_OF(declinations_deg); i++) {
        rig_prepare(&rig);
        rig_add_mag(&rig, 50);
        rig.config.frames = i % 2 == 0 ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
        rig.config.declination_rad = (drvekf_real_t)(declinations_deg[i / 2] * DEGREE);
        rig.world.mag.sigma_ut = 3;
        rig_start(&rig);
        turn_field(-declinations_deg[i / 2]);
        rig_run(&rig, 10);
        assert_at_most(rig_run(&rig, 20).worst_yaw_deg, 1.5);
    }
}

static void the_field_takes_out_drift_and_finds_the_vertical_bias(void **state)
{
    (void)state;
    static const sim_segment_t weave[] = {{2, {.turn_rad_s = 0.5}}, {2, {.turn_rad_s = -0.4}}};
    rig_prepare(&rig);
    rig_add_mag(&rig, 50);
    SIM_SET_SEGMENTS(rig.world.motion, weave);
    rig.world.motion.repeat = true;
    rig.world.gyro.bias.z = DEGREE;
    rig_start(&rig);
    rig_run(&rig, 60);
    assert_near(rig.yaw_deg, 0, 1.5);
    assert_at_most(rig_bias_error_deg_s(&rig), 0.1);
}

static void a_magnet_is_refused_for_as_long_as_it_stays(void **state)
{
    (void)state;
    for (int moving = 0; moving <= 1; moving++) {
        start(moving ? &AFTER_REST_S : NULL);
        rig_run(&rig, 30);
        rig.sim.config.mag.hard_iron_ut = sim_vec(30, -25, 20);
        const span_t span = rig_run(&rig, 60);
        assert_at_most(span.worst_yaw_deg, 2.5);
        assert_at_least(span.mag_disturbed, 9 * span.mag_taken);
        assert_true(rig.state.flags & DRVEKF_AHRS_WARN_MAG_DISTURBED);
        rig.sim.config.mag.hard_iron_ut = sim_vec(0, 0, 0);
        rig_run(&rig, 62);
        assert_int_equal(rig_run(&rig, 65).mag_disturbed, 0);
        assert_int_equal(rig.state.flags & WARNINGS, 0);
    }
}

static void yaw_is_held_past_a_magnet_on_the_board(void **state)
{
    (void)state;
    for (int strength_ut = 5; strength_ut <= 20; strength_ut *= 2) {
        start(&AFTER_REST_S);
        rig.sim.config.gyro.scale = sim_vec(0.005, -0.005, 0.005);
        rig_run(&rig, 30);
        rig.sim.config.mag.hard_iron_ut = sim_scale(sim_vec(1, -1, 1), strength_ut);
        rig_run(&rig, 60);
        const span_t span = rig_run(&rig, 120);
        assert_at_most(span.rms_yaw_deg, 2);
        assert_at_most(rig.state.attitude_sigma_world.z, 4 * DEGREE);
        assert_int_equal(span.always, VALID_BOTH | DRVEKF_AHRS_WARN_MAG_DISTURBED);
        rig.sim.config.mag.hard_iron_ut = sim_vec(0, 0, 0);
        assert_at_most(rig_run(&rig, 123).worst_yaw_deg, 4);
        assert_int_equal(rig_run(&rig, 130).mag_disturbed, 0);
    }
}

/* The field then stays much the same for longer than a new one needs to take over. */
static void a_magnet_on_a_board_that_only_weaves_is_no_new_field(void **state)
{
    (void)state;
    static const sim_segment_t weave[] = {{1, {.turn_rad_s = 0.5}}, {1, {.turn_rad_s = -0.5}}};
    rig_prepare(&rig);
    rig_add_mag(&rig, 50);
    SIM_SET_SEGMENTS(rig.world.motion, weave);
    rig.world.motion.repeat = true;
    rig_start(&rig);
    rig_run(&rig, 40);
    rig.sim.config.mag.hard_iron_ut = sim_vec(15, 0, 10);
    assert_at_most(rig_run(&rig, 100).worst_yaw_deg, 5);
    assert_true(rig.state.flags & DRVEKF_AHRS_WARN_MAG_DISTURBED);
}

static void a_field_that_only_turns_is_refused_too(void **state)
{
    (void)state;
    start(&AFTER_REST_S);
    rig_run(&rig, 30);
    turn_field(60);
    const span_t span = rig_run(&rig, 40);
    assert_at_most(span.worst_yaw_deg, 2);
    assert_at_least(span.mag_disturbed, 9 * span.mag_taken);
}

static void a_start_in_a_bad_field_is_put_right_once_it_moves_in_a_good_one(void **state)
{
    (void)state;
    start(&AFTER_REST_S);
    turn_field(90);
    rig_run(&rig, 5);
    assert_near(fabs(rig.yaw_deg), 90, 2);
    turn_field(-90);
    rig_run(&rig, 12);
    const span_t span = rig_run(&rig, 30);
    assert_at_most(span.worst_yaw_deg, 3);
    assert_int_equal(span.mag_disturbed, 0);
    assert_at_most(rig_bias_error_deg_s(&rig), 0.1);
}

static void a_lasting_change_of_field_is_accepted(void **state)
{
    (void)state;
    start(&AFTER_REST_S);
    rig_run(&rig, 40);
    rig.sim.config.mag.field_enu_ut = sim_vec(0, 35, -20);
    assert_at_most(rig_run(&rig, 55).mag_taken, 35); /* The status lags by two steps at most. */
    rig_run(&rig, 65);
    const span_t span = rig_run(&rig, 75);
    assert_int_equal(span.mag_disturbed, 0);
    assert_at_most(span.worst_yaw_deg, 2);
}

static sim_vec_t up_in_body(void)
{
    return sim_rotate_back(sim_from_quat(rig.state.q_world_from_body), sim_vec(0, 0, 1));
}

/* The field wanders by 25° and changes its dip, slowly enough to be believed. */
static void a_field_that_is_believed_and_wrong_does_not_tilt(void **state)
{
    (void)state;
    enum {
        SECONDS = 60
    };
    for (int moving = 0; moving <= 1; moving++) {
        sim_vec_t without[SECONDS];
        start(moving ? &AFTER_REST_S : NULL);
        rig.world.timing[SIM_MAG].rate_hz = 0;
        rig_start(&rig);
        for (int s = 0; s < SECONDS; s++) {
            rig_run(&rig, s + 1);
            without[s] = up_in_body();
        }
        double worst_yaw_deg = 0;
        start(moving ? &AFTER_REST_S : NULL);
        for (int s = 0; s < SECONDS; s++) {
            rig.sim.config.mag.field_enu_ut =
                sim_vec(10 * sin(0.07 * s), 21, 4 * sin(0.2 * s) - 44);
            worst_yaw_deg = fmax(worst_yaw_deg, rig_run(&rig, s + 1).worst_yaw_deg);
            assert_at_most(sim_norm(sim_sub(up_in_body(), without[s])), 0.1 * DEGREE);
        }
        assert_at_least(worst_yaw_deg, 8);
    }
}

static void a_magnetometer_may_come_late_and_go_away(void **state)
{
    (void)state;
    start(&AFTER_REST_S);
    rig.world.timing[SIM_MAG].outages[0].length_s = 20;
    rig.world.timing[SIM_MAG].outages[1].start_s = 40;
    rig.world.timing[SIM_MAG].outages[1].length_s = 100;
    rig_start(&rig);
    assert_false(rig_run(&rig, 19.9).ever & DRVEKF_AHRS_VALID_HEADING);
    rig_run(&rig, 25);
    assert_at_most(rig_run(&rig, 40).worst_yaw_deg, 2);
    const drvekf_real_t sigma_rad = rig.state.attitude_sigma_world.z;
    assert_int_equal(rig_run(&rig, 70).always, VALID_BOTH);
    assert_at_least(rig.state.attitude_sigma_world.z, 1.05 * (double)sigma_rad);
}

static void rest_does_not_wait_for_a_magnetometer_that_has_stopped(void **state)
{
    (void)state;
    start(NULL);
    rig.sim.config.gyro.bias.z = 3 * DEGREE;
    rig.sim.config.timing[SIM_MAG].outages[0].start_s = 4;
    rig.sim.config.timing[SIM_MAG].outages[0].length_s = 100;
    assert_false(rig_run(&rig, 6).ever & DRVEKF_AHRS_IS_STILL);
    rig_run(&rig, 8);
    assert_true(rig.state.flags & DRVEKF_AHRS_IS_STILL);
}

static void a_stated_noise_lowers_the_weight_of_the_field(void **state)
{
    (void)state;
    drvekf_real_t sigmas_rad[2];
    for (int noisy = 0; noisy <= 1; noisy++) {
        start(NULL);
        drvekf_mag_sample_t mag = {.field_ut = {0, 21, -44}, .sigma_ut = noisy ? 20 : 0};
        for (; mag.time_us < 10000000; mag.time_us += 50000) {
            const drvekf_imu_sample_t imu = level_sample(mag.time_us);
            assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &imu));
            assert_ok(drvekf_ahrs_add_mag(rig.ahrs, &mag));
        }
        sigmas_rad[noisy] = state_of(rig.ahrs).attitude_sigma_world.z;
    }
    /* 20 µT in 21 µT, over 200 samples less those that came while it levelled. */
    assert_between(sigmas_rad[1], 20.0 / 21 / sqrt(200), 20.0 / 21 / sqrt(100));
    assert_at_most(sigmas_rad[0], sigmas_rad[1] / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_declination_turns_magnetic_north_into_true_north),
        cmocka_unit_test(the_field_takes_out_drift_and_finds_the_vertical_bias),
        cmocka_unit_test(a_magnet_is_refused_for_as_long_as_it_stays),
        cmocka_unit_test(yaw_is_held_past_a_magnet_on_the_board),
        cmocka_unit_test(a_magnet_on_a_board_that_only_weaves_is_no_new_field),
        cmocka_unit_test(a_field_that_only_turns_is_refused_too),
        cmocka_unit_test(a_start_in_a_bad_field_is_put_right_once_it_moves_in_a_good_one),
        cmocka_unit_test(a_lasting_change_of_field_is_accepted),
        cmocka_unit_test(a_field_that_is_believed_and_wrong_does_not_tilt),
        cmocka_unit_test(a_magnetometer_may_come_late_and_go_away),
        cmocka_unit_test(rest_does_not_wait_for_a_magnetometer_that_has_stopped),
        cmocka_unit_test(a_stated_noise_lowers_the_weight_of_the_field),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
