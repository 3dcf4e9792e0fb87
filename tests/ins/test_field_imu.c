/* What real IMUs, and the ways people mount and feed them, do to the navigation filter. */
#include "watch.h"

static rig_t rig;

static void gravity_cancels_in_all_24_mountings(void **unused)
{
    (void)unused;
    static const double faces[6][2] = {{0, 0}, {90, 0}, {180, 0}, {-90, 0}, {0, 90}, {0, -90}};
    for (int k = 0; k < 2 * 24; k++) {
        sim_config_t sim = sim_defaults(SIM_PERFECT);
        const double *face = faces[k % 6];
        const int quarter_turns = k / 6 % 4;
        sim.q_body_from_sensor = sim_euler_deg(face[0], face[1], 90 * quarter_turns);
        drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_GENERIC);
        const bool told = k >= 24;
        if (told) {
            config.q_body_from_sensor = sim_to_quat(sim.q_body_from_sensor);
        }
        rig_init(&rig, &config, &sim);
        rig_run(&rig, 4);
        const drvekf_state_t state = rig_state(&rig);
        const sim_quat_t truth = told ? rig.now.truth.q_world_from_body : sim.q_body_from_sensor;
        assert_vec3_near(state.acceleration_world, rig_vec3(0, 0, 0), 0.005);
        assert_at_most(sim_tilt_error(truth, state.q_world_from_body), 0.01 * SIM_DEGREE);
    }
}

static uint32_t flags_with_scales(double gyro, double accel)
{
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.gyro.scale = sim_vec(gyro - 1, gyro - 1, gyro - 1);
    sim.gyro.range = 0;
    sim.accel.scale = sim_vec(accel - 1, accel - 1, accel - 1);
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    uint32_t flags = 0;
    for (int second = 1; second <= 25; second++) {
        drvekf_state_t state;
        rig_run(&rig, second);
        assert_true(drvekf_ins_get_state(rig.ins, &state) >= 0);
        flags |= state.flags;
    }
    return flags;
}

static void wrong_units_are_named(void **unused)
{
    (void)unused;
    const uint32_t units = DRVEKF_WARN_GYRO_UNITS | DRVEKF_WARN_ACCEL_UNITS;
    assert_int_equal(flags_with_scales(1, 1) & units, 0);
    assert_int_equal(flags_with_scales(1 / SIM_DEGREE, 1) & units, DRVEKF_WARN_GYRO_UNITS);
    assert_int_equal(flags_with_scales(1, 1 / 9.81) & (units | DRVEKF_VALID_TILT),
                     DRVEKF_WARN_ACCEL_UNITS);
}

static void it_starts_nose_up_or_inverted_and_loops_with_a_compass(void **unused)
{
    (void)unused;
    static const sim_segment_t loop[] = {{10, {.turn_rad_s = 0}}, {13, {.rate_body.y = -0.5}}};
    static const double starts[][2] = {{0, 90}, {0, -90}, {180, 0}, {0, 0}};
    for (size_t k = 0; k < COUNT_OF(starts); k++) {
        sim_config_t sim = rig_with_fixes(sim_defaults(SIM_PERFECT));
        SIM_SET_SEGMENTS(sim.motion, loop);
        sim.motion.q_world_from_body = sim_euler_deg(starts[k][0], starts[k][1], 50);
        sim.timing[SIM_MAG].rate_hz = 20;
        rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
        rig_run(&rig, 5);
        const worst_t worst = rig_watch(&rig, 25);
        assert_at_most(hypot(worst.tilt_deg, worst.yaw_deg), 2);
        assert_true(worst.always & DRVEKF_VALID_HEADING);
    }
}

static void start_banking(void)
{
    static const sim_segment_t flight[] = {
        {5, {.turn_rad_s = 0}},       {5, {.accel_body.x = 2}},  {10, {.turn_rad_s = 0.4}},
        {10, {.turn_rad_s = -0.4}},   {20, {.accel_body.x = 3}}, {1, {.rate_body.x = -0.5236}},
        {60, {.turn_rad_s = 0.0809}},
    };
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    SIM_SET_SEGMENTS(sim.motion, flight);
    rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
    rig_run(&rig, 30);
}

static void a_lasting_acceleration_or_bank_leaves_the_horizon(void **unused)
{
    (void)unused;
    start_banking();
    const worst_t worst = rig_watch(&rig, 110);
    assert_at_most(worst.tilt_deg, 2);
    assert_false(worst.ever & DRVEKF_WARN_UNAIDED);

    start_banking();
    rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 1000;
    rig_run(&rig, 33);
    assert_true(rig_watch(&rig, 110).always & DRVEKF_WARN_UNAIDED);
}

static void a_gyro_bias_of_20_degrees_a_second_is_learned_at_rest(void **unused)
{
    (void)unused;
    for (int profile = DRVEKF_PROFILE_GENERIC; profile <= DRVEKF_PROFILE_AIR; profile++) {
        sim_config_t sim = sim_defaults(SIM_MPU6050);
        sim.gyro.bias = sim_scale(sim_vec(20, -20, 20), SIM_DEGREE);
        sim.gyro.bias_sigma = 0;
        rig_init_profile(&rig, (drvekf_profile_t)profile, &sim);
        rig_run(&rig, 15);
        const worst_t worst = rig_watch(&rig, 20);
        assert_true(worst.always & DRVEKF_IS_STILL);
        assert_at_most(worst.tilt_deg, 3);
        assert_at_most(sim_norm(rig_errors(&rig).gyro_bias), 0.05 * SIM_DEGREE);
    }
}

static void a_smooth_cruise_is_not_rest(void **unused)
{
    (void)unused;
    static const sim_segment_t drive[] = {{5, {.turn_rad_s = 0}}, {10, {.accel_body.x = 2}}};
    for (int profile = DRVEKF_PROFILE_GENERIC; profile <= DRVEKF_PROFILE_AIR; profile++) {
        sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
        SIM_SET_SEGMENTS(sim.motion, drive);
        sim.timing[SIM_GNSS].outages[0].start_s = 40;
        sim.timing[SIM_GNSS].outages[0].length_s = 1000;
        rig_init_profile(&rig, (drvekf_profile_t)profile, &sim);
        rig_run(&rig, 7);
        assert_false(rig_watch(&rig, 90).ever & DRVEKF_IS_STILL);
    }
}

static void a_start_in_a_smooth_cruise_is_not_rest(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    sim.motion.velocity_body.x = 20;
    sim.timing[SIM_GNSS].rate_hz = 1;
    sim.gnss.given = DRVEKF_GNSS_POSITION;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 1);
    assert_false(rig_watch(&rig, 30).ever & DRVEKF_IS_STILL);
}

static void a_lift_is_not_rest(void **unused)
{
    (void)unused;
    static const sim_segment_t ride[] = {{10, {.turn_rad_s = 0}},
                                         {1.5, {.accel_enu.z = 1}},
                                         {15, {.turn_rad_s = 0}},
                                         {1.5, {.accel_enu.z = -1}}};
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(sim.motion, ride);
    rig_init_profile(&rig, DRVEKF_PROFILE_GENERIC, &sim);
    rig_run(&rig, 11);
    assert_false(rig_watch(&rig, 27).ever & DRVEKF_IS_STILL);
    rig_run(&rig, 35);
    assert_true(rig_state(&rig).flags & DRVEKF_IS_STILL);
    assert_near(rig_errors(&rig).position.z, 0, 1);
}

static void a_turntable_under_a_compass_is_not_bias(void **unused)
{
    (void)unused;
    static const sim_segment_t turn[] = {{200, {.turn_rad_s = SIM_DEGREE}}};
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(sim.motion, turn);
    sim.timing[SIM_MAG].rate_hz = 10;
    rig_init_profile(&rig, DRVEKF_PROFILE_GENERIC, &sim);
    rig_run(&rig, 120);
    assert_at_most(sim_norm(rig_errors(&rig).gyro_bias), 0.1 * SIM_DEGREE);
}

static sim_command_t swell(const void *context, double time_s)
{
    (void)context;
    return (sim_command_t){.rate_body.x = 2 * SIM_DEGREE * cos(time_s),
                           .accel_enu.z = 0.1 * cos(0.8 * time_s)};
}

static void a_rocking_deck_is_not_rest(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    sim.motion.command = swell;
    rig_init_profile(&rig, DRVEKF_PROFILE_GENERIC, &sim);
    rig_run(&rig, 1);
    assert_false(rig_watch(&rig, 90).ever & DRVEKF_IS_STILL);
    const sim_vec_t bias_error = rig_errors(&rig).gyro_bias;
    assert_at_most(hypot(bias_error.x, bias_error.y), 0.1 * SIM_DEGREE);
}

static void a_parked_car_holds_its_yaw_and_learns_nothing_of_it(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    rig_init(&rig, &config, &sim);
    drvekf_initial_state_t initial = rig_true_start(&rig);
    initial.position_sigma_m = 2;
    initial.tilt_sigma_rad = REAL(0.02);
    initial.heading_sigma_rad = REAL(0.1);
    rig_start_from(&rig, &initial);
    rig_run(&rig, 10);
    const double yaw_rad = rig_errors(&rig).attitude.z;
    rig_run(&rig, 610);
    assert_near(rig_errors(&rig).attitude.z, yaw_rad, SIM_DEGREE);
    assert_at_least(rig_sigmas(&rig).attitude_world.z, 0.09);
}

static void the_tilt_comes_back_after_the_gyro_clips(void **unused)
{
    (void)unused;
    static const sim_segment_t flick[] = {{10, {.turn_rad_s = 0}},
                                          {0.1, {.rate_body.x = 600 * SIM_DEGREE}}};
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    SIM_SET_SEGMENTS(sim.motion, flick);
    sim.motion.blend_s = 0.02;
    sim.motion.step_s = 0.002;
    sim.timing[SIM_IMU].rate_hz = 200;
    sim.gyro.range = 250 * SIM_DEGREE;
    rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
    rig_run(&rig, 10);
    assert_true(rig_watch(&rig, 13.1).ever & DRVEKF_WARN_GYRO_CLIPPED);
    assert_at_most(rig_watch(&rig, 20).tilt_deg, 3);
}

static void the_barometer_holds_the_height_while_the_accelerometer_clips(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.timing[SIM_IMU].rate_hz = 200;
    sim.timing[SIM_BARO].rate_hz = 20;
    sim.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_VELOCITY;
    sim.accel.range = 2 * 9.81;
    sim.accel.vibration_hz = 37;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 40);
    rig.sim.config.accel.vibration.z = 25;
    const worst_t worst = rig_watch(&rig, 50);
    assert_true(worst.ever & DRVEKF_WARN_ACCEL_CLIPPED);
    assert_at_most(worst.valid_height_m, 3);
    rig.sim.config.accel.vibration.z = 0;
    assert_at_most(rig_watch(&rig, 70).valid_height_m, 3);
}

static void one_tuning_serves_every_rate(void **unused)
{
    (void)unused;
    static const double rates_hz[][2] = {{200, 20}, {50, 150}, {1000, 5}, {50, 5}};
    double first_deg = 0;
    for (size_t k = 0; k < COUNT_OF(rates_hz); k++) {
        sim_config_t sim = rig_with_fixes(rig_tumble(SIM_MPU6050));
        sim.timing[SIM_IMU] =
            (sim_timing_t){.rate_hz = rates_hz[k][0], .jitter_s = 0.2 / rates_hz[k][0]};
        sim.timing[SIM_MAG] =
            (sim_timing_t){.rate_hz = rates_hz[k][1], .jitter_s = 0.2 / rates_hz[k][1]};
        rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
        rig_run(&rig, 40);
        const worst_t worst = rig_watch(&rig, 60);
        const double error_deg = hypot(worst.tilt_deg, worst.yaw_deg);
        first_deg = k == 0 ? error_deg : first_deg;
        assert_at_most(error_deg, 2);
        assert_between(error_deg, first_deg / 1.5, first_deg * 1.5);
    }
}

static void half_a_second_of_lost_samples_is_bridged_and_flagged(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.timing[SIM_IMU].outages[0].start_s = 45;
    sim.timing[SIM_IMU].outages[0].length_s = 0.5;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 44);
    const drvekf_resets_t before = rig_resets(&rig);
    rig_run(&rig, 45.6); /* The first stamp after a gap is believed only once the next agrees. */
    const worst_t worst = rig_watch(&rig, 55);
    assert_true(worst.ever & DRVEKF_WARN_IMU_GAP);
    assert_at_most(worst.velocity_m_s, 0.5);
    assert_int_equal(rig_resets(&rig).velocity_count, before.velocity_count);
}

static void an_imu_far_worse_than_its_settings_gets_honest_sigmas(void **unused)
{
    (void)unused;
    double sum = 0;
    for (int seed = 1; seed <= 6; seed++) {
        sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
        sim.seed = (uint64_t)seed;
        sim.gyro.bias_walk = 6e-4;
        sim.accel.bias_walk = 0.02;
        sim.timing[SIM_GNSS].outages[0].start_s = 150;
        sim.timing[SIM_GNSS].outages[0].length_s = 30;
        rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
        rig_run(&rig, 179);
        sum += rig_watch(&rig, 179.5).horizontal_sigmas;
    }
    assert_between(sum / 6, 0.3, 2.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gravity_cancels_in_all_24_mountings),
        cmocka_unit_test(wrong_units_are_named),
        cmocka_unit_test(it_starts_nose_up_or_inverted_and_loops_with_a_compass),
        cmocka_unit_test(a_lasting_acceleration_or_bank_leaves_the_horizon),
        cmocka_unit_test(a_gyro_bias_of_20_degrees_a_second_is_learned_at_rest),
        cmocka_unit_test(a_smooth_cruise_is_not_rest),
        cmocka_unit_test(a_start_in_a_smooth_cruise_is_not_rest),
        cmocka_unit_test(a_lift_is_not_rest),
        cmocka_unit_test(a_turntable_under_a_compass_is_not_bias),
        cmocka_unit_test(a_rocking_deck_is_not_rest),
        cmocka_unit_test(a_parked_car_holds_its_yaw_and_learns_nothing_of_it),
        cmocka_unit_test(the_tilt_comes_back_after_the_gyro_clips),
        cmocka_unit_test(the_barometer_holds_the_height_while_the_accelerometer_clips),
        cmocka_unit_test(one_tuning_serves_every_rate),
        cmocka_unit_test(half_a_second_of_lost_samples_is_bridged_and_flagged),
        cmocka_unit_test(an_imu_far_worse_than_its_settings_gets_honest_sigmas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
