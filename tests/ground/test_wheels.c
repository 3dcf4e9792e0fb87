/* Anything on wheels, with an IMU that may be poor or loose: never worse than coasting. */
#include "outing.h"

static outing_t outing;

static sim_command_t bends(const void *context, double time_s)
{
    (void)context;
    return (sim_command_t){.accel_body.x = -sin(0.4 * time_s),
                           .turn_rad_s = 0.2 * sin(0.25 * time_s)};
}

/* From 75 s on, the road is straight and the speed steady. */
static sim_command_t bends_then_straight(const void *context, double time_s)
{
    const double share = fmin(fmax((75 - time_s) / 5, 0), 1);
    const sim_command_t full = bends(context, time_s);
    return (sim_command_t){.accel_body.x = share * full.accel_body.x,
                           .turn_rad_s = share * full.turn_rad_s};
}

static void prepare_drive(drvekf_profile_t profile, uint64_t seed)
{
    outing_prepare(&outing, profile, seed);
    outing.world.motion.command = bends_then_straight;
    outing.world.motion.velocity_body.x = 18;
    outing.world.gyro.bias_sigma = 0.003;
}

/* Point samples of a phone that rattles in its holder. */
static void use_a_poor_imu(void)
{
    outing.world.timing[SIM_IMU].rate_hz = 10;
    outing.world.gyro.noise_density = 0.03;
    outing.world.accel.noise_density = 0.3;
}

/* The body nods on its springs by half a degree, and the path stays level. */
static void nod(sim_event_t *event)
{
    const double time_s = event->truth.time_s;
    event->imu.gyro_rad_s.y += (drvekf_real_t)(0.05 * cos(7 * time_s) + 0.02 * cos(2.9 * time_s));
    event->imu.accel_m_s2.x -= (drvekf_real_t)(0.07 * sin(7 * time_s) + 0.07 * sin(2.9 * time_s));
}

/* With its derivatives taken along the nose, the constraint lags by up to seven sigmas here. */
static void the_constraint_does_not_slow_a_car_at_any_noise(void **unused)
{
    (void)unused;
    static const struct {
        double gyro_noise, accel_noise;
        bool nods;
    } cases[] = {{3e-4, 0.01, true},
                 {3e-3, 0.01, false},
                 {0.01, 0.01, false},
                 {3e-4, 0.3, false},
                 {0.02, 0.2, false}};
    const int runs = 12;
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        double sum_m = 0;
        double sum_m2 = 0;
        for (int run = 0; run < runs; run++) {
            prepare_drive(DRVEKF_PROFILE_CAR, (uint64_t)run + 1);
            outing.config.features &= ~DRVEKF_INS_TRACK;
            outing.world.timing[SIM_IMU].rate_hz = 10;
            outing.world.gyro.noise_density = cases[k].gyro_noise;
            outing.world.accel.noise_density = cases[k].accel_noise;
            outing.spoil = cases[k].nods ? nod : NULL;
            outing_start(&outing);
            outing_run(&outing, 80);
            const double along_m = outing_outage(&outing, 30).along_m;
            sum_m += along_m;
            sum_m2 += along_m * along_m;
        }
        const double mean_m = sum_m / runs;
        const double standard_error_m = sqrt((sum_m2 / runs - mean_m * mean_m) / (runs - 1));
        assert_near(mean_m, 0, 3 * standard_error_m);
    }
}

static void a_good_imu_is_believed_and_a_poor_one_is_not(void **unused)
{
    (void)unused;
    prepare_drive(DRVEKF_PROFILE_CAR, 1);
    outing_start(&outing);
    outing_run(&outing, 40);
    assert_at_most(outing_outage(&outing, 30).distance_m, 10);
    assert_false(outing.state.flags & DRVEKF_IS_COASTING);

    double sum_m2 = 0;
    int coasted = 0;
    for (uint64_t seed = 1; seed <= 6; seed++) {
        prepare_drive(DRVEKF_PROFILE_CAR, seed);
        use_a_poor_imu();
        outing.config.frames = seed % 2 == 0 ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
        outing_start(&outing);
        outing_run(&outing, 150);
        const drift_t drift = outing_outage(&outing, 30);
        assert_at_most(drift.distance_m, 3 * drift.sigma_m);
        sum_m2 += drift.distance_m * drift.distance_m;
        coasted += (outing.state.flags & DRVEKF_IS_COASTING) != 0;
    }
    /* Coasting with this gyro goes 0.03 * 18 * sqrt(30³ / 3) = 51 m aside, even on this road,
     * which suits it best. The strapdown alone drifts three times as far. */
    assert_at_most(sqrt(sum_m2 / 6), 1.5 * 51);
    assert_at_least(coasted, 4);
}

static void a_good_imu_is_believed_between_slow_fixes(void **unused)
{
    (void)unused;
    for (int interval_s = 5; interval_s <= 15; interval_s += 10) {
        prepare_drive(DRVEKF_PROFILE_CAR, 1);
        outing.world.motion.command = bends;
        outing.world.timing[SIM_GNSS].rate_hz = 1.0 / interval_s;
        outing_start(&outing);
        outing_run(&outing, 301);
        const drift_t drift = outing_outage(&outing, 30);
        assert_at_most(drift.distance_m, 10);
    }
}

/* The road shakes the IMU in proportion to the speed, and the engine always. */
static void rattle(sim_event_t *event)
{
    const double share = 0.2 + fmin(fabs(event->truth.wheel_speed_m_s) / 5, 0.8);
    outing.sim.config.gyro.noise_density = 0.03 * share;
    outing.sim.config.accel.noise_density = 0.3 * share;
}

static void a_car_that_stops_in_a_long_tunnel_neither_runs_on_nor_reverses(void **unused)
{
    (void)unused;
    static const sim_segment_t jam[] = {{20, {.turn_rad_s = 0}},   {9, {.accel_body.x = -2}},
                                        {10, {.turn_rad_s = 0}},   {9, {.accel_body.x = 2}},
                                        {15, {.turn_rad_s = 0.1}}, {47, {.turn_rad_s = 0}},
                                        {9, {.accel_body.x = -2}}};
    for (uint64_t seed = 1; seed <= 6; seed++) {
        prepare_drive(DRVEKF_PROFILE_CAR, seed);
        outing.world.motion.command = NULL;
        SIM_SET_SEGMENTS(outing.world.motion, jam);
        use_a_poor_imu();
        outing.spoil = rattle;
        outing_start(&outing);
        outing_run(&outing, 100);
        const drift_t drift = outing_outage(&outing, 120);
        /* Coasting ends 1900 m too far. */
        assert_at_most(drift.distance_m, fmin(300, 3 * drift.sigma_m));
        assert_at_least(drift.slowest_m_s, -5);
    }
}

static void knock(sim_event_t *event)
{
    if (event->truth.time_s > 95 && event->truth.time_s < 96) {
        outing_handle(&outing, event, sim_vec(0, 0.1, 0.3));
    }
}

static void a_phone_that_is_moved_in_a_tunnel_does_not_stop_the_car(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        prepare_drive(DRVEKF_PROFILE_CAR, seed);
        outing.spoil = knock;
        outing_start(&outing);
        outing_run(&outing, 90);
        const drift_t drift = outing_outage(&outing, 30);
        /* Coasting turns with the phone, and ends 130 m aside. */
        assert_at_most(drift.distance_m, fmin(30, 3 * drift.sigma_m));
    }
}

static void a_slow_robot_aligns_and_uses_its_wheels(void **unused)
{
    (void)unused;
    static const sim_segment_t lanes[] = {{5, {.turn_rad_s = 0}},  {1, {.accel_body.x = 0.3}},
                                          {50, {.turn_rad_s = 0}}, {10, {.turn_rad_s = 0.3}},
                                          {50, {.turn_rad_s = 0}}, {10, {.turn_rad_s = -0.3}},
                                          {40, {.turn_rad_s = 0}}, {10, {.turn_rad_s = 0.3}}};
    for (uint64_t seed = 1; seed <= 6; seed++) {
        const bool rtk = seed % 2 == 0;
        outing_prepare(&outing, DRVEKF_PROFILE_CAR, seed);
        SIM_SET_SEGMENTS(outing.world.motion, lanes);
        outing.world.motion.q_world_from_body = sim_euler_deg(0, 0, 70 * (double)seed);
        outing.world.q_body_from_sensor = sim_euler_deg(0, 5, 8);
        outing.world.accel.vibration = sim_vec(0.5, 0.5, 1);
        outing.world.accel.vibration_hz = 7.3;
        outing.world.timing[SIM_GNSS].rate_hz = 5;
        outing.world.timing[SIM_WHEEL].rate_hz = 10;
        outing.world.wheel.sigma_m_s = 0.02;
        if (rtk) {
            outing.world.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
            outing.world.gnss.reports_sigmas = false;
            outing.world.gnss.white_sigma_m = outing.world.gnss.slow_sigma_m =
                sim_vec(0.01, 0.01, 0.02);
        }
        outing_start(&outing);
        outing_run(&outing, 150);
        drvekf_health_t wheels;
        assert_ok(drvekf_ins_get_health(outing.ins, DRVEKF_SOURCE_WHEEL_SPEED, &wheels));
        const drift_t drift = outing_outage(&outing, 60);
        assert_true(outing.state.flags & DRVEKF_VALID_MOUNTING);
        assert_at_least(wheels.accepted, 500);
        assert_at_most(drift.distance_m, fmin(4, 3 * drift.sigma_m));
    }
}

static void noise_invents_no_gyro_bias_and_generic_holds_its_velocity(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 6; seed++) {
        outing_prepare(&outing, DRVEKF_PROFILE_GENERIC, seed);
        outing.world.motion.velocity_body.x = 4;
        outing.world.gyro.bias_sigma = 0.003;
        use_a_poor_imu();
        outing.world.accel.noise_density = 2;
        outing_start(&outing);
        outing_run(&outing, 200);
        assert_false(outing.state.flags & DRVEKF_VALID_HEADING);
        assert_near(outing.state.gyro_bias_body.z, outing.now.gyro_bias.z,
                    3 * outing.sigmas.gyro_bias_body.z);
        const drift_t drift = outing_outage(&outing, 30);
        assert_at_most(drift.distance_m, fmin(10, 3 * drift.sigma_m));
    }
}

static sim_command_t set_off(const void *context, double time_s)
{
    (void)context;
    return (sim_command_t){.accel_body.x = time_s > 20 && time_s < 22 ? 5 : 0};
}

/* One start shows north, and nothing after it does, so a noisy gyro soon loses it. */
static void a_straight_road_keeps_no_heading_valid(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 8; seed++) {
        outing_prepare(&outing, DRVEKF_PROFILE_GENERIC, seed);
        outing.world.motion.command = set_off;
        outing.world.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
        outing.world.gyro.noise_density = 0.02;
        outing_start(&outing);
        for (int time_s = 100; time_s <= 300; time_s += 20) {
            outing_run(&outing, time_s);
            assert_false(outing.state.flags & DRVEKF_VALID_HEADING);
        }
    }
}

static void a_road_that_turns_smooth_is_no_stop(void **unused)
{
    (void)unused;
    prepare_drive(DRVEKF_PROFILE_CAR, 1);
    outing.world.motion.command = NULL;
    outing.world.accel.vibration = sim_vec(0, 0, 0.5);
    outing.world.accel.vibration_hz = 3.3;
    outing_start(&outing);
    outing_run(&outing, 15);
    outing.sim.config.accel.vibration.z = 0;
    assert_at_least(outing_outage(&outing, 15).slowest_m_s, 15);
}

/* How far the output moves in one sample, less its velocity's share and any step reported. */
static double untold_step_m(void)
{
    const drvekf_state_t from = outing.state;
    drvekf_resets_t before;
    drvekf_resets_t after;
    assert_ok(drvekf_ins_get_resets(outing.ins, &before));
    outing_run(&outing, outing.now.truth.time_s + 0.051);
    assert_ok(drvekf_ins_get_resets(outing.ins, &after));
    drvekf_vec3_t step = drvekf_vec3_sub(outing.state.position_world, from.position_world);
    step = drvekf_vec3_add_scaled(step, from.velocity_world, (drvekf_real_t)-0.05);
    if (after.position_count != before.position_count) {
        step = drvekf_vec3_sub(step, after.position_step_world);
    }
    return hypot((double)step.x, (double)step.y);
}

/* With this gyro both opinions have a share, and they return to the fixes at different times. */
static void the_step_reported_is_the_one_that_the_blend_takes(void **unused)
{
    (void)unused;
    for (uint64_t run = 0; run < 8; run++) {
        prepare_drive(run < 4 ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_GENERIC, 1 + run % 4);
        outing.world.motion.command = bends;
        outing.world.gyro.noise_density = 0.03;
        outing_start(&outing);
        outing_run(&outing, 100);
        assert_at_least(outing_outage(&outing, 60).distance_m, 30);
        for (int sample = 0; sample < 300; sample++) {
            assert_at_most(untold_step_m(), 15);
        }
    }
}

static void a_caller_can_move_an_estimate_that_coasts_and_is_told_of_its_steps(void **unused)
{
    (void)unused;
    drvekf_resets_t before;
    drvekf_resets_t after;
    prepare_drive(DRVEKF_PROFILE_CAR, 1);
    use_a_poor_imu();
    outing.world.accel.noise_density = 2;
    outing_start(&outing);
    outing_run(&outing, 100);
    const drift_t drift = outing_outage(&outing, 40);
    assert_ok(drvekf_ins_get_resets(outing.ins, &before));
    outing_run(&outing, 141.5);
    assert_ok(drvekf_ins_get_resets(outing.ins, &after));
    assert_int_equal(after.position_count, before.position_count + 1);
    assert_near(hypot((double)after.position_step_world.x, (double)after.position_step_world.y),
                drift.distance_m, 10);

    (void)outing_outage(&outing, 20);
    assert_true(outing.state.flags & DRVEKF_IS_COASTING);
    const drvekf_vec3_t there = drvekf_vec3_add(outing.state.position_world, VEC3(50, -70, 0));
    const drvekf_vec3_t velocity = outing.state.velocity_world;
    assert_ok(drvekf_ins_reset_position(outing.ins, &there, 1));
    outing_run(&outing, outing.now.truth.time_s);
    assert_ok(drvekf_ins_get_resets(outing.ins, &after));
    assert_vec3_near(after.position_step_world, VEC3(50, -70, 0), 0.5);
    assert_vec3_near(outing.state.velocity_world, velocity, 1);
    assert_vec3_near(outing.state.position_world, there, 0.1);
    assert_false(outing.state.flags & DRVEKF_IS_COASTING);
}

static void work_that_waits_leaves_no_kink_in_the_track(void **unused)
{
    (void)unused;
    prepare_drive(DRVEKF_PROFILE_GENERIC, 1);
    outing.world.timing[SIM_IMU].rate_hz = 100;
    outing.config.features |= DRVEKF_INS_SPREAD_WORK;
    outing_start(&outing);
    outing_run(&outing, 2.205);
    assert_true(outing.state.flags & DRVEKF_IS_COASTING);
    for (int k = 1; k <= 30; k++) {
        const double before_m = (double)outing.state.position_world.x;
        outing_run(&outing, 2.205 + 0.01 * k);
        assert_near(outing.state.position_world.x, before_m + 0.17, 0.05);
    }
}

static void constrain_at_first(void *context, drvekf_ins_t *ins)
{
    if (outing.now.truth.time_s < 2.5) {
        drvekf_ins_constrain_car(context, ins);
    }
}

static void a_callback_may_stop_passing_on_to_its_profile(void **unused)
{
    (void)unused;
    prepare_drive(DRVEKF_PROFILE_CAR, 1);
    outing.config.constraints = constrain_at_first;
    outing.now.truth.time_s = 0;
    outing_start(&outing);
    outing_run(&outing, 70);
    assert_at_most(outing_outage(&outing, 5).distance_m, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_constraint_does_not_slow_a_car_at_any_noise),
        cmocka_unit_test(a_good_imu_is_believed_and_a_poor_one_is_not),
        cmocka_unit_test(a_good_imu_is_believed_between_slow_fixes),
        cmocka_unit_test(a_car_that_stops_in_a_long_tunnel_neither_runs_on_nor_reverses),
        cmocka_unit_test(a_phone_that_is_moved_in_a_tunnel_does_not_stop_the_car),
        cmocka_unit_test(a_slow_robot_aligns_and_uses_its_wheels),
        cmocka_unit_test(noise_invents_no_gyro_bias_and_generic_holds_its_velocity),
        cmocka_unit_test(a_straight_road_keeps_no_heading_valid),
        cmocka_unit_test(a_road_that_turns_smooth_is_no_stop),
        cmocka_unit_test(the_step_reported_is_the_one_that_the_blend_takes),
        cmocka_unit_test(a_caller_can_move_an_estimate_that_coasts_and_is_told_of_its_steps),
        cmocka_unit_test(work_that_waits_leaves_no_kink_in_the_track),
        cmocka_unit_test(a_callback_may_stop_passing_on_to_its_profile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
