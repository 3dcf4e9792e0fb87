/* A board fixed anyhow in a car: its mounting, the wheels, the stops and a tunnel. */
#include "watch.h"

static rig_t rig;

static sim_config_t drive(void)
{
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.motion.imu_from_axle_body = sim_vec(1.2, 0, 0);
    return sim;
}

static worst_t through_a_tunnel(drvekf_profile_t profile, sim_config_t sim)
{
    sim.timing[SIM_GNSS].outages[0].start_s = 90;
    sim.timing[SIM_GNSS].outages[0].length_s = 60;
    rig_init_profile(&rig, profile, &sim);
    rig_run(&rig, 90);
    return rig_watch(&rig, 149.9);
}

static double nose_error_deg(void)
{
    drvekf_quat_t q_body_from_vehicle;
    assert_ok(drvekf_ins_get_mounting(rig.ins, &q_body_from_vehicle));
    const sim_vec_t nose = sim_rotate(sim_from_quat(q_body_from_vehicle), sim_vec(1, 0, 0));
    return acos(fmin(sim_rotate(rig.sim.config.q_body_from_sensor, nose).x, 1)) / SIM_DEGREE;
}

static void the_mounting_is_found_from_any_orientation(void **unused)
{
    (void)unused;
    rng_t rng = {7};
    for (int k = 0; k < 10; k++) {
        sim_config_t sim = drive();
        sim.seed = (uint64_t)k + 1;
        sim.q_body_from_sensor = sim_from_quat(rng_quat(&rng));
        sim.motion.velocity_body.x = k % 2 == 0 ? 0 : 8;
        const worst_t worst = through_a_tunnel(DRVEKF_PROFILE_CAR, sim);
        assert_at_most(nose_error_deg(), 1.5);
        assert_at_most(worst.horizontal_m, 20);
        assert_at_most(worst.horizontal_sigmas, 3);
    }
}

static void a_board_that_faces_aside_or_back_outgrows_the_first_guess(void **unused)
{
    (void)unused;
    static const sim_segment_t cruise[] = {{1, {.turn_rad_s = 0}}};
    for (int k = 0; k < 8; k++) {
        sim_config_t sim = drive();
        SIM_SET_SEGMENTS(sim.motion, cruise);
        sim.motion.velocity_body.x = 16;
        sim.q_body_from_sensor = sim_euler_deg(0, 0, 90 * k);
        sim.gnss.given &= k < 4 ? 0xFFU : DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
        rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
        rig_run(&rig, 1);
        assert_at_most(rig_watch(&rig, 100).valid_yaw_deg, 45);
        assert_true(rig_state(&rig).flags & DRVEKF_VALID_HEADING);
        assert_at_most(nose_error_deg(), 2);
    }
}

static void the_wheels_keep_a_car_on_its_road(void **unused)
{
    (void)unused;
    const double free_m = through_a_tunnel(DRVEKF_PROFILE_GENERIC, drive()).horizontal_m;
    assert_at_most(through_a_tunnel(DRVEKF_PROFILE_CAR, drive()).horizontal_m, free_m / 3);
    assert_near(rig_state(&rig).parameters.axle_m, 1.2, 0.5);
}

static void the_wheel_scale_is_learned_and_holds_a_straight_tunnel(void **unused)
{
    (void)unused;
    static const sim_segment_t road[] = {{5, {.turn_rad_s = 0}},
                                         {8, {.accel_body.x = 2}},
                                         {15, {.turn_rad_s = 0.15}},
                                         {15, {.turn_rad_s = -0.15}}};
    sim_config_t sim = drive();
    SIM_SET_SEGMENTS(sim.motion, road);
    sim.motion.command = NULL;
    const worst_t without = through_a_tunnel(DRVEKF_PROFILE_CAR, sim);
    sim.timing[SIM_WHEEL].rate_hz = 10;
    sim.wheel.scale = 1.06;
    const worst_t with = through_a_tunnel(DRVEKF_PROFILE_CAR, sim);
    assert_near(rig_state(&rig).parameters.wheel_scale, 1.06, 0.003);
    assert_at_most(with.horizontal_m, 10);
    assert_at_most(with.velocity_m_s, without.velocity_m_s);
}

static void wheels_in_the_wrong_unit_are_not_believed(void **unused)
{
    (void)unused;
    sim_config_t sim = drive();
    sim.timing[SIM_WHEEL].rate_hz = 10;
    sim.wheel.scale = 3.6;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 40);
    assert_at_most(rig_watch(&rig, 120).horizontal_m, 6);
}

static void a_wheel_speed_with_no_sign_follows_a_car_into_reverse(void **unused)
{
    (void)unused;
    static const sim_segment_t park[] = {
        {5, {.turn_rad_s = 0}},      {5, {.accel_body.x = 2}},  {15, {.turn_rad_s = 0.2}},
        {15, {.turn_rad_s = -0.2}},  {5, {.accel_body.x = -2}}, {5, {.turn_rad_s = 0}},
        {4, {.accel_body.x = -0.5}}, {10, {.turn_rad_s = 0.1}}, {2, {.accel_body.x = 1}}};
    for (int is_unsigned = 0; is_unsigned < 2; is_unsigned++) {
        sim_config_t sim = drive();
        SIM_SET_SEGMENTS(sim.motion, park);
        sim.motion.command = NULL;
        sim.timing[SIM_WHEEL].rate_hz = 10;
        sim.wheel.unsigned_speed = is_unsigned;
        sim.timing[SIM_GNSS].outages[0].start_s = 40;
        sim.timing[SIM_GNSS].outages[0].length_s = 1000;
        rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
        rig_run(&rig, 40);
        assert_at_most(rig_watch(&rig, 75).velocity_m_s, 0.4);
    }
}

static void wheels_and_a_gyro_alone_draw_the_track(void **unused)
{
    (void)unused;
    sim_config_t sim = drive();
    sim.timing[SIM_GNSS].rate_hz = 0;
    sim.timing[SIM_WHEEL].rate_hz = 10;
    sim.motion.q_world_from_body = sim_euler_deg(0, 0, 0);
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 60);
    const sim_vec_t position = sim_from_vec3(rig_state(&rig).position_world);
    const double distance_m = sim_norm(rig.now.truth.position_enu);
    assert_near(sim_norm(position), distance_m, 0.04 * distance_m);
}

static void a_stop_is_seen_with_the_engine_running(void **unused)
{
    (void)unused;
    static const sim_segment_t lights[] = {{5, {.turn_rad_s = 0}},     {5, {.accel_body.x = 2}},
                                           {15, {.turn_rad_s = 0.2}},  {15, {.turn_rad_s = -0.2}},
                                           {5, {.accel_body.x = -2}},  {60, {.turn_rad_s = 0}},
                                           {10, {.accel_body.x = 0.5}}};
    sim_config_t sim = drive();
    SIM_SET_SEGMENTS(sim.motion, lights);
    sim.motion.command = NULL;
    sim.timing[SIM_IMU].rate_hz = 100;
    sim.accel.vibration = sim_vec(0.3, 0.3, 0.5);
    sim.gyro.vibration = sim_vec(0.02, 0.02, 0.01);
    sim.accel.vibration_hz = sim.gyro.vibration_hz = 27;
    sim.timing[SIM_GNSS].outages[0].start_s = 35;
    sim.timing[SIM_GNSS].outages[0].length_s = 1000;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 49);
    const worst_t stopped = rig_watch(&rig, 104);
    assert_true(stopped.always & DRVEKF_IS_STILL);
    assert_at_most(stopped.velocity_m_s, 0.03);
    rig_run(&rig, 106);
    const worst_t leaving = rig_watch(&rig, 115);
    assert_false(leaving.ever & DRVEKF_IS_STILL);
    assert_at_most(leaving.velocity_m_s, 0.4);
}

static void a_board_that_is_knocked_round_is_found_again(void **unused)
{
    (void)unused;
    const sim_config_t sim = drive();
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 60);
    rig.sim.config.q_body_from_sensor = sim_euler_deg(0, 0, 70);
    rig_run(&rig, 180);
    const worst_t worst = rig_watch(&rig, 200);
    assert_at_most(worst.yaw_deg, 3);
    assert_at_most(worst.horizontal_m, 6);
    assert_at_most(nose_error_deg(), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mounting_is_found_from_any_orientation),
        cmocka_unit_test(a_board_that_faces_aside_or_back_outgrows_the_first_guess),
        cmocka_unit_test(the_wheels_keep_a_car_on_its_road),
        cmocka_unit_test(the_wheel_scale_is_learned_and_holds_a_straight_tunnel),
        cmocka_unit_test(wheels_in_the_wrong_unit_are_not_believed),
        cmocka_unit_test(a_wheel_speed_with_no_sign_follows_a_car_into_reverse),
        cmocka_unit_test(wheels_and_a_gyro_alone_draw_the_track),
        cmocka_unit_test(a_stop_is_seen_with_the_engine_running),
        cmocka_unit_test(a_board_that_is_knocked_round_is_found_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
