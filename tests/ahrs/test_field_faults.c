/* What users of other attitude filters have reported. */
#include "rig.h"

static rig_t rig;
static const double AFTER_REST_S = 5;

static void exactly_level_or_inverted_input_stays_exact(void **state)
{
    (void)state;
    for (int inverted = 0; inverted <= 1; inverted++) {
        rig_prepare(&rig);
        rig_start(&rig);
        for (int64_t time_us = 0; time_us < 20000000; time_us += 10000) {
            drvekf_imu_sample_t sample = level_sample(time_us);
            sample.accel_m_s2.z *= inverted ? -1 : 1;
            assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &sample));
        }
        const drvekf_ahrs_state_t got = state_of(rig.ahrs);
        assert_quat_near(got.q_world_from_body, sim_to_quat(sim_euler_deg(180 * inverted, 0, 0)),
                         1e-4);
        assert_vec3_near(got.acceleration_world, VEC3(0, 0, 0), 1e-3);
        assert_int_equal(got.flags, DRVEKF_AHRS_VALID_TILT | DRVEKF_AHRS_IS_STILL);
    }
}

static void rotation_is_tracked_through_free_fall(void **state)
{
    (void)state;
    static const sim_segment_t fall[] = {
        {5, {.turn_rad_s = 0}}, {4, {.accel_enu.z = -GRAVITY, .rate_body = {1, 0.5, -0.3}}}};
    rig_prepare(&rig);
    SIM_SET_SEGMENTS(rig.world.motion, fall);
    rig.world.motion.blend_s = 0.1;
    rig_start(&rig);
    rig_run(&rig, 5);
    const span_t span = rig_run(&rig, 15);
    assert_at_most(span.worst_tilt_deg, 1.5);
    assert_at_most(span.worst_yaw_deg, 1.5);
}

static void an_accelerometer_that_reads_zero_leaves_the_gyro_working(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig_start(&rig);
    drvekf_imu_sample_t sample = {.gyro_rad_s.x = 1};
    for (; sample.time_us <= 5000000; sample.time_us += 10000) {
        assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &sample));
    }
    const drvekf_ahrs_state_t got = state_of(rig.ahrs);
    assert_quat_near(got.q_world_from_body, sim_to_quat(sim_exp(sim_vec(5, 0, 0))), 1e-3);
    assert_int_equal(got.flags, DRVEKF_AHRS_WARN_ACCEL_UNITS);
}

static void a_zero_or_vertical_field_gives_no_heading_and_does_no_harm(void **state)
{
    (void)state;
    for (int vertical = 0; vertical <= 1; vertical++) {
        rig_prepare(&rig);
        rig_wave(&rig, &AFTER_REST_S);
        rig_add_mag(&rig, 50);
        rig.world.mag = (sim_mag_t){.field_enu_ut.z = vertical ? -55 : 0};
        rig_start(&rig);
        const span_t span = rig_run(&rig, 30);
        assert_at_most(span.worst_tilt_deg, 1.5);
        assert_at_most(span.worst_yaw_deg, 2);
        assert_int_equal(span.mag_taken, 0);
        assert_false(span.ever & DRVEKF_AHRS_VALID_HEADING);
        assert_true(rig.state.flags & DRVEKF_AHRS_WARN_MAG_DISTURBED);
    }
}

static void starts_nose_up_nose_down_or_inverted_and_loops_through_the_vertical(void **state)
{
    (void)state;
    static const double starts_deg[][2] = {{0, 90}, {0, -90}, {180, 0}};
    static const sim_segment_t loops[] = {{4, {.turn_rad_s = 0}}, {20, {.rate_body.y = 0.7}}};
    for (size_t i = 0; i < COUNT_OF(starts_deg); i++) {
        rig_prepare(&rig);
        rig.world.motion.q_world_from_body = sim_euler_deg(starts_deg[i][0], starts_deg[i][1], 140);
        SIM_SET_SEGMENTS(rig.world.motion, loops);
        rig_add_mag(&rig, 50);
        rig_start(&rig);
        rig_run(&rig, 4);
        const span_t span = rig_run(&rig, 25);
        assert_at_most(hypot(span.worst_tilt_deg, span.worst_yaw_deg), 2);
        assert_int_equal(span.always, VALID_BOTH);
    }
}

static void a_lasting_acceleration_is_flagged_and_the_horizon_comes_back(void **state)
{
    (void)state;
    static const sim_segment_t pull[] = {{10, {.turn_rad_s = 0}},
                                         {20, {.accel_body.x = 0.3 * GRAVITY}}};
    rig_prepare(&rig);
    SIM_SET_SEGMENTS(rig.world.motion, pull);
    rig_start(&rig);
    assert_int_equal(rig_run(&rig, 10).ever & WARNINGS, 0);
    assert_at_most(rig_run(&rig, 13).worst_tilt_deg, 2);
    const span_t span = rig_run(&rig, 30);
    assert_true(span.always & DRVEKF_AHRS_WARN_ACCELERATING);
    assert_at_most(span.worst_tilt_deg, 2);
    assert_at_most(rig_run(&rig, 110).worst_tilt_deg, 2.5);
    assert_at_most(rig.tilt_deg, 1);
    assert_int_equal(rig.state.flags & WARNINGS, 0);
}

static void a_long_banked_turn_is_flagged(void **state)
{
    (void)state;
    static const sim_segment_t flight[] = {{10, {.turn_rad_s = 0}},
                                           {0.5, {.rate_body.x = -60 * DEGREE}},
                                           {60, {.turn_rad_s = GRAVITY * 0.57735 / 25}}};
    rig_prepare(&rig);
    SIM_SET_SEGMENTS(rig.world.motion, flight);
    rig.world.motion.blend_s = 0.1;
    rig.world.motion.velocity_body.x = 25;
    rig_start(&rig);
    rig_run(&rig, 14);
    const span_t span = rig_run(&rig, 70);
    assert_true(span.always & DRVEKF_AHRS_WARN_ACCELERATING);
    assert_false(span.ever & DRVEKF_AHRS_IS_STILL);
    assert_at_most(span.worst_tilt_deg, 3);
}

static void a_gyro_bias_of_20_degrees_a_second_is_learned_at_rest(void **state)
{
    (void)state;
    for (int i = 0; i < 8; i++) {
        rig_prepare(&rig);
        rig.world.gyro.bias = sim_scale(i & 1 ? sim_vec(1, -1, 1) : sim_vec(0, 0, -1), 20 * DEGREE);
        rig.world.motion.q_world_from_body = sim_euler_deg(i & 2 ? 100 : 0, 0, 0);
        rig_add_mag(&rig, i & 4 ? 50 : 0);
        rig_start(&rig);
        rig_run(&rig, 3);
        assert_at_most(rig_bias_error_deg_s(&rig), i & 4 ? 0.5 : 0.03); /* It waits on a field. */
        assert_at_most(rig.tilt_deg, 0.5);
        rig_run(&rig, 12);
        const span_t span = rig_run(&rig, 20);
        assert_true(span.always & DRVEKF_AHRS_IS_STILL);
        assert_at_most(span.worst_yaw_deg, 1);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.02);
    }
}

static void a_smooth_turn_at_the_start_is_not_taken_for_a_bias(void **state)
{
    (void)state;
    static const sim_segment_t arm[] = {{30, {.rate_body = {0, 8 * DEGREE, 22 * DEGREE}}}};
    rig_prepare(&rig);
    SIM_SET_SEGMENTS(rig.world.motion, arm);
    rig.world.motion.blend_s = 0.001;
    rig.world.motion.step_s = 0.001;
    rig.world.timing[SIM_IMU].outages[0].length_s = 0.1;
    rig.world.accel.bias.x = 0.5; /* A jolt, in the first sample only. */
    rig_start(&rig);
    rig_run(&rig, 0.105);
    rig.sim.config.accel.bias.x = 0;
    rig_run(&rig, 2);
    assert_at_most(rig_bias_error_deg_s(&rig), 1);
    assert_at_most(rig_run(&rig, 15).worst_tilt_deg, 2);
}

static void a_bias_that_jumps_is_learned_again(void **state)
{
    (void)state;
    for (int i = 0; i < 2; i++) {
        rig_prepare(&rig);
        rig_add_mag(&rig, i == 0 ? 0 : 20);
        rig_start(&rig);
        rig_run(&rig, 20);
        rig.sim.config.gyro.bias = i == 0 ? sim_vec(0.03, 0, 0) : sim_vec(0, 0, 0.03);
        rig_run(&rig, 40);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.05);
        assert_at_most(rig.tilt_deg, 0.5);
        assert_near(rig.yaw_deg, 0, 2);
    }
}

static void a_turntable_is_not_learned_as_bias(void **state)
{
    (void)state;
    /* Turning from the start with a magnetometer, then after a rest with and without. */
    static const double cases[][2] = {{0, 20}, {15, 20}, {15, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const sim_segment_t table[] = {{cases[i][0], {.turn_rad_s = 0}},
                                       {100, {.turn_rad_s = DEGREE}}};
        rig_prepare(&rig);
        SIM_SET_SEGMENTS(rig.world.motion, table);
        rig.world.gyro.bias_sigma = 0.1 * DEGREE;
        rig_add_mag(&rig, cases[i][1]);
        rig_start(&rig);
        rig_run(&rig, 17);
        assert_false(rig_run(&rig, 90).ever & DRVEKF_AHRS_IS_STILL);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.05);
        assert_near(rig.yaw_deg, 0, 2);
    }
}

static sim_command_t swell(const void *context, double time_s)
{
    (void)context;
    return (sim_command_t){.rate_body = {3 * DEGREE * cos(0.8 * time_s),
                                         DEGREE * cos(0.55 * time_s),
                                         0.5 * DEGREE * cos(0.3 * time_s)},
                           .accel_enu.z = 0.3 * cos(0.8 * time_s)};
}

static void a_rocking_deck_is_not_rest(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.world.motion.command = swell;
    rig.world.gyro.bias_sigma = 0.1 * DEGREE;
    rig_start(&rig);
    assert_false(rig_run(&rig, 20).ever & DRVEKF_AHRS_IS_STILL);
    const span_t span = rig_run(&rig, 90);
    assert_false(span.ever & DRVEKF_AHRS_IS_STILL);
    assert_at_most(span.worst_tilt_deg, 0.5);
    assert_at_most(rig_bias_error_deg_s(&rig), 0.3);
}

static void a_lift_and_a_smooth_cruise_leave_the_biases_alone(void **state)
{
    (void)state;
    static const sim_segment_t ride[] = {{5, {.turn_rad_s = 0}},
                                         {3, {.accel_enu.z = 1}},
                                         {10, {.turn_rad_s = 0}},
                                         {3, {.accel_enu.z = -1}}};
    rig_prepare(&rig);
    SIM_SET_SEGMENTS(rig.world.motion, ride);
    rig.world.motion.velocity_body.x = 20;
    rig_start(&rig);
    rig_run(&rig, 3);
    assert_at_most(rig_run(&rig, 30).worst_tilt_deg, 0.4);
    assert_at_most(rig_bias_error_deg_s(&rig), 0.02);
    assert_vec3_near(rig.state.accel_bias_body, VEC3(0, 0, 0), 0.02);
}

static void parked_yaw_holds_and_its_sigma_keeps_growing(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.world.gyro.bias_sigma = 3 * DEGREE;
    rig.world.motion.flat_earth = false;
    rig_start(&rig);
    rig_run(&rig, 5);
    for (int minute = 1; minute <= 10; minute++) {
        const drvekf_real_t before_rad = rig.state.attitude_sigma_world.z;
        assert_at_most(rig_run(&rig, 60 * minute).worst_yaw_deg, 1);
        assert_true(rig.state.attitude_sigma_world.z > before_rad);
        assert_near(rig.yaw_deg * DEGREE, 0, 3 * rig.state.attitude_sigma_world.z);
    }
}

static void tilt_recovers_within_3_s_of_a_flick_that_clips_the_gyro(void **state)
{
    (void)state;
    static const sim_segment_t flick[] = {{5, {.turn_rad_s = 0}},
                                          {0.25, {.rate_body.x = 600 * DEGREE}}};
    enum {
        FLAGGED,
        RANGE_GIVEN,
        UNTOLD,
        WAYS
    };
    for (int way = FLAGGED; way < WAYS; way++) {
        rig_prepare(&rig);
        SIM_SET_SEGMENTS(rig.world.motion, flick);
        rig.world.motion.blend_s = 0.05;
        rig.world.motion.step_s = 0.002;
        rig.world.gyro.range = 250 * DEGREE;
        rig.hides_clipping = way != FLAGGED;
        rig.config.gyro_range_rad_s = way == RANGE_GIVEN ? 250 * DRVEKF_DEGREE : 0;
        rig_start(&rig);
        assert_int_equal(rig_run(&rig, 5).ever & WARNINGS, 0);
        const span_t span = rig_run(&rig, 8.3);
        assert_at_least(span.worst_tilt_deg, 60);
        assert_int_equal((span.ever & DRVEKF_AHRS_WARN_GYRO_CLIPPED) != 0, way != UNTOLD);
        assert_at_most(rig_run(&rig, 15).worst_tilt_deg, 2);
        assert_int_equal(rig.state.flags & WARNINGS, 0);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.1);
    }
}

static void a_wrong_tilt_at_rest_is_not_taken_for_acceleration_for_ever(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig_start(&rig);
    rig_run(&rig, 20);
    /* Tipped by 20° while the gyro saw nothing. */
    rig.sim.config.q_body_from_sensor = sim_euler_deg(20, 0, 0);
    assert_true(rig_run(&rig, 52).ever & DRVEKF_AHRS_WARN_ACCELERATING);
    assert_at_most(sim_tilt_error(rig.last.q_world_from_sensor, rig.state.q_world_from_body),
                   DEGREE);
}

static void a_knock_that_clips_the_accelerometer_is_flagged_and_survived(void **state)
{
    (void)state;
    static const sim_segment_t knock[] = {
        {5, {.turn_rad_s = 0}}, {1, {.accel_enu.x = 3}}, {0.04, {.accel_enu.x = -75}}};
    span_t spans[2];
    for (int told = 0; told <= 1; told++) {
        rig_prepare(&rig);
        SIM_SET_SEGMENTS(rig.world.motion, knock);
        rig.world.motion.blend_s = 0.02;
        rig.world.motion.step_s = 0.002;
        rig.world.accel.range = 2 * GRAVITY;
        rig.hides_clipping = !told;
        rig_start(&rig);
        spans[told] = rig_run(&rig, 15);
    }
    assert_int_equal(spans[1].ever & WARNINGS, DRVEKF_AHRS_WARN_ACCEL_CLIPPED);
    assert_at_most(spans[1].worst_tilt_deg, 2);
    assert_at_most(spans[1].rms_tilt_deg, 0.8 * spans[0].rms_tilt_deg);
}

static void one_tuning_serves_any_rates_and_jitter(void **state)
{
    (void)state;
    static const double rates_hz[][2] = {{200, 50}, {50, 5},     {50, 150},
                                         {1000, 5}, {1000, 150}, {100, 1}};
    span_t usual = {0};
    for (size_t i = 0; i < COUNT_OF(rates_hz); i++) {
        rig_prepare(&rig);
        rig_wave(&rig, &AFTER_REST_S);
        rig_add_mag(&rig, rates_hz[i][1]);
        rig.world.mag.sigma_ut = 0.2;
        rig.world.timing[SIM_IMU].rate_hz = rates_hz[i][0];
        rig.world.timing[SIM_IMU].jitter_s = 0.3 / rates_hz[i][0];
        rig.world.timing[SIM_MAG].jitter_s = 0.3 / rates_hz[i][1];
        rig_start(&rig);
        rig_run(&rig, 5);
        const span_t span = rig_run(&rig, 45);
        usual = i == 0 ? span : usual;
        assert_at_most(span.rms_tilt_deg, fmin(1.5 * usual.rms_tilt_deg, 0.5));
        assert_at_most(span.rms_yaw_deg, fmin(2 * usual.rms_yaw_deg, 1.5));
        assert_int_equal(span.ever & WARNINGS, 0);
        assert_int_equal(span.always, VALID_BOTH);
    }
}

static void readings_in_g_or_degrees_are_diagnosed(void **state)
{
    (void)state;
    for (int gyro = 0; gyro <= 1; gyro++) {
        rig_prepare(&rig);
        rig_wave(&rig, &AFTER_REST_S);
        rig.gyro_unit = gyro ? 1 / DEGREE : 1;
        rig.accel_unit = gyro ? 1 : 1 / GRAVITY;
        rig_start(&rig);
        const uint32_t units = DRVEKF_AHRS_WARN_GYRO_UNITS | DRVEKF_AHRS_WARN_ACCEL_UNITS;
        assert_int_equal(rig_run(&rig, 15).ever & units,
                         gyro ? DRVEKF_AHRS_WARN_GYRO_UNITS : DRVEKF_AHRS_WARN_ACCEL_UNITS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exactly_level_or_inverted_input_stays_exact),
        cmocka_unit_test(rotation_is_tracked_through_free_fall),
        cmocka_unit_test(an_accelerometer_that_reads_zero_leaves_the_gyro_working),
        cmocka_unit_test(a_zero_or_vertical_field_gives_no_heading_and_does_no_harm),
        cmocka_unit_test(starts_nose_up_nose_down_or_inverted_and_loops_through_the_vertical),
        cmocka_unit_test(a_lasting_acceleration_is_flagged_and_the_horizon_comes_back),
        cmocka_unit_test(a_long_banked_turn_is_flagged),
        cmocka_unit_test(a_gyro_bias_of_20_degrees_a_second_is_learned_at_rest),
        cmocka_unit_test(a_smooth_turn_at_the_start_is_not_taken_for_a_bias),
        cmocka_unit_test(a_bias_that_jumps_is_learned_again),
        cmocka_unit_test(a_turntable_is_not_learned_as_bias),
        cmocka_unit_test(a_rocking_deck_is_not_rest),
        cmocka_unit_test(a_lift_and_a_smooth_cruise_leave_the_biases_alone),
        cmocka_unit_test(parked_yaw_holds_and_its_sigma_keeps_growing),
        cmocka_unit_test(tilt_recovers_within_3_s_of_a_flick_that_clips_the_gyro),
        cmocka_unit_test(a_wrong_tilt_at_rest_is_not_taken_for_acceleration_for_ever),
        cmocka_unit_test(a_knock_that_clips_the_accelerometer_is_flagged_and_survived),
        cmocka_unit_test(one_tuning_serves_any_rates_and_jitter),
        cmocka_unit_test(readings_in_g_or_degrees_are_diagnosed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
