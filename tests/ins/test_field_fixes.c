/* What real receivers do to the navigation filter, and how it finds north from them. */
#include "watch.h"

static rig_t rig;

static void start_driving(drvekf_profile_t profile, uint8_t given)
{
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.gnss.given = given;
    rig_init_profile(&rig, profile, &sim);
    rig_run(&rig, 60);
}

#define PLACE (DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT)
#define EVERYTHING (PLACE | DRVEKF_GNSS_VELOCITY | DRVEKF_GNSS_VERTICAL_VELOCITY)

static const uint8_t RECEIVERS[] = {EVERYTHING, PLACE | DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE,
                                    PLACE};

static void a_jump_of_three_seconds_is_ignored(void **unused)
{
    (void)unused;
    for (size_t k = 0; k < 2 * COUNT_OF(RECEIVERS); k++) {
        start_driving(k % 2 == 0 ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_AIR, RECEIVERS[k / 2]);
        const uint32_t resets = rig_resets(&rig).position_count;
        rig.sim.config.gnss.offset_enu = sim_vec(60, 80, 0);
        assert_at_most(rig_watch(&rig, 63).horizontal_m, 6);
        assert_status(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).status, DRVEKF_GATED);
        rig.sim.config.gnss.offset_enu = sim_vec(0, 0, 0);
        assert_at_most(rig_watch(&rig, 80).horizontal_m, 6);
        assert_int_equal(rig_resets(&rig).position_count, resets);
    }
}

static void a_lasting_jump_is_followed_by_one_reset(void **unused)
{
    (void)unused;
    for (size_t k = 0; k < 2 * COUNT_OF(RECEIVERS); k++) {
        start_driving(k % 2 == 0 ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_AIR, RECEIVERS[k / 2]);
        const drvekf_resets_t before = rig_resets(&rig);
        rig.sim.config.gnss.offset_enu = sim_vec(120, -160, 40);
        rig_run(&rig, 80);
        assert_int_equal(rig_resets(&rig).position_count, before.position_count + 1);
        rig_run(&rig, 120);
        const drvekf_resets_t after = rig_resets(&rig);
        assert_int_equal(after.position_count, before.position_count + 1);
        assert_int_equal(after.height_count, before.height_count + 1);
        assert_int_equal(after.heading_count, before.heading_count);
        assert_vec3_near(after.position_step_world, rig_vec3(120, -160, 40), 8);
        assert_vec3_near(sim_to_vec3(rig_errors(&rig).position), rig_vec3(-120, 160, -40), 8);
    }
}

static void the_fixes_return_after_two_minutes_with_one_reset(void **unused)
{
    (void)unused;
    for (size_t k = 0; k < 2 * COUNT_OF(RECEIVERS); k++) {
        start_driving(k % 2 == 0 ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_AIR, RECEIVERS[k / 2]);
        const uint32_t resets = rig_resets(&rig).position_count;
        rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 180;
        rig_run(&rig, 179);
        const worst_t lost = rig_watch(&rig, 179.9);
        assert_true(lost.always & DRVEKF_IS_DEAD_RECKONING);
        assert_at_most(lost.horizontal_sigmas, 3);
        rig_run(&rig, 190);
        assert_at_most(rig_watch(&rig, 240).horizontal_m, 6);
        /* A return within the fixes' own noise is no step. */
        assert_in_range(rig_resets(&rig).position_count - resets, lost.horizontal_m > 10, 1);
    }
}

static double error_with_delays(double position_s, double velocity_s)
{
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.timing[SIM_GNSS].delay_s = position_s;
    sim.gnss.velocity_delay_s = velocity_s;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 120);
    const double error_m = rig_watch(&rig, 180).horizontal_m;
    assert_near(rig_state(&rig).parameters.gnss_position_delay_s, position_s, 0.04);
    assert_near(rig_state(&rig).parameters.gnss_velocity_delay_s, velocity_s, 0.03);
    return error_m;
}

static void the_delays_are_learned_even_if_negative(void **unused)
{
    (void)unused;
    const double prompt_m = error_with_delays(0, 0);
    assert_at_most(error_with_delays(0.2, 0.2), prompt_m + 0.3);
    assert_at_most(error_with_delays(-0.13, 0), prompt_m + 0.3);
    assert_at_most(error_with_delays(0.35, 1), prompt_m + 0.3);
}

static double error_in_a_circle(double delay_s)
{
    static const sim_segment_t circle[] = {{100, {.turn_rad_s = 0.2}}};
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    SIM_SET_SEGMENTS(sim.motion, circle);
    sim.motion.velocity_body.x = 15;
    sim.timing[SIM_GNSS].delay_s = sim.gnss.velocity_delay_s = delay_s;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.features &= ~DRVEKF_INS_GNSS_DELAYS;
    config.gnss.position_delay_s = config.gnss.velocity_delay_s = (drvekf_real_t)delay_s;
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 30);
    return rig_watch(&rig, 90).horizontal_m;
}

/* In a steady circle a delay looks just like a turned board, so it has to be a setting. */
static void a_delay_that_is_set_costs_nothing_in_a_circle(void **unused)
{
    (void)unused;
    assert_near(error_in_a_circle(0.2), error_in_a_circle(0), 0.3);
}

static void an_antenna_that_swings_does_not_move_the_body(void **unused)
{
    (void)unused;
    static const sim_segment_t spin[] = {{5, {.turn_rad_s = 0}}, {60, {.turn_rad_s = 1}}};
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    SIM_SET_SEGMENTS(sim.motion, spin);
    sim.gnss.lever_arm_body = sim_vec(1, 0, 0);
    sim.gnss.velocity_sigma_m_s = 0.03;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_GENERIC);
    config.gnss.lever_arm_body = rig_vec3(1, 0, 0);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 25);
    assert_at_most(rig_watch(&rig, 60).velocity_m_s, 0.1);
}

static void a_receiver_far_noisier_than_its_settings_is_still_used(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
    sim.timing[SIM_GNSS].rate_hz = 1;
    sim.gnss.white_sigma_m = sim_vec(2, 2, 4);
    sim.gnss.velocity_sigma_m_s = 0.7;
    rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
    rig_run(&rig, 120);
    const uint32_t rejected = rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected;
    const worst_t worst = rig_watch(&rig, 240);
    assert_at_most(worst.horizontal_sigmas, 3);
    assert_at_most(worst.horizontal_m, 6);
    assert_at_most(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected - rejected, 6);
}

static void positions_alone_that_scatter_far_more_than_expected_still_give_north(void **unused)
{
    (void)unused;
    for (int seed = 1; seed <= 4; seed++) {
        sim_config_t sim = rig_with_fixes(rig_drive(SIM_MPU6050));
        sim.seed = (uint64_t)seed;
        sim.timing[SIM_GNSS].rate_hz = 1;
        sim.gnss.given = PLACE;
        sim.gnss.white_sigma_m = sim_vec(1, 1, 2);
        rig_init_profile(&rig, DRVEKF_PROFILE_CAR, &sim);
        rig_run(&rig, 120);
        const worst_t worst = rig_watch(&rig, 150);
        assert_true(worst.always & DRVEKF_VALID_HEADING);
        assert_at_most(worst.yaw_deg, 5);
    }
}

/* Stops and starts, and turns both ways. The context is 1, or -1 for reverse. */
static sim_command_t shuttle(const void *context, double time_s)
{
    const double since_s = fmax(time_s - 5, 0);
    return (sim_command_t){.accel_body.x = *(const double *)context * sin(0.45 * since_s),
                           .turn_rad_s = 0.15 * sin(0.2 * since_s) * (1 - cos(0.45 * since_s))};
}

static void it_finds_north_from_any_heading_forwards_or_in_reverse(void **unused)
{
    (void)unused;
    static const double directions[] = {1, -1};
    for (int k = 0; k < 32; k++) {
        sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
        sim.seed = (uint64_t)k + 1;
        sim.motion.command = shuttle;
        sim.motion.context = &directions[k / 8 % 2];
        sim.motion.q_world_from_body = sim_euler_deg(0, 0, 45 * k);
        sim.gnss.given = RECEIVERS[k % 3];
        rig_init_profile(&rig, k < 16 ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_GENERIC, &sim);
        rig_run(&rig, 1);
        assert_false(rig_watch(&rig, 5).ever & DRVEKF_VALID_HEADING);
        assert_at_most(rig_watch(&rig, 80).valid_yaw_deg, 45);
        const worst_t settled = rig_watch(&rig, 90);
        assert_true(settled.always & DRVEKF_VALID_HEADING);
        assert_at_most(settled.yaw_deg, 8);
    }
}

static void it_finds_north_in_motion_with_a_large_gyro_bias(void **unused)
{
    (void)unused;
    for (int k = 0; k < 12; k++) {
        const bool car = k < 6;
        sim_config_t sim = rig_with_fixes(car ? rig_drive(SIM_MPU6050) : rig_tumble(SIM_MPU6050));
        sim.seed = (uint64_t)k + 1;
        sim.motion.velocity_body.x = car ? 8 : 0;
        sim.gyro.bias = sim_scale(sim_vec(k % 2 == 0 ? 20 : -20, 20, -20), SIM_DEGREE);
        sim.gyro.bias_sigma = 0;
        sim.gnss.given = RECEIVERS[k % 3];
        rig_init_profile(&rig, car ? DRVEKF_PROFILE_CAR : DRVEKF_PROFILE_AIR, &sim);
        rig_run(&rig, 90);
        const worst_t worst = rig_watch(&rig, 110);
        assert_true(worst.always & DRVEKF_VALID_HEADING);
        assert_at_most(worst.yaw_deg, 5);
    }
}

static void steady_travel_gives_no_heading_and_the_outputs_follow_the_fixes(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_with_fixes(sim_defaults(SIM_MPU6050));
    sim.motion.velocity_enu = sim_vec(-6, 8, 0);
    rig_init_profile(&rig, DRVEKF_PROFILE_AIR, &sim);
    rig_run(&rig, 2);
    const worst_t worst = rig_watch(&rig, 120);
    assert_false(worst.ever & DRVEKF_VALID_HEADING);
    assert_at_most(worst.horizontal_m, 6);
    assert_at_most(worst.horizontal_sigmas, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_jump_of_three_seconds_is_ignored),
        cmocka_unit_test(a_lasting_jump_is_followed_by_one_reset),
        cmocka_unit_test(the_fixes_return_after_two_minutes_with_one_reset),
        cmocka_unit_test(the_delays_are_learned_even_if_negative),
        cmocka_unit_test(a_delay_that_is_set_costs_nothing_in_a_circle),
        cmocka_unit_test(an_antenna_that_swings_does_not_move_the_body),
        cmocka_unit_test(a_receiver_far_noisier_than_its_settings_is_still_used),
        cmocka_unit_test(positions_alone_that_scatter_far_more_than_expected_still_give_north),
        cmocka_unit_test(it_finds_north_from_any_heading_forwards_or_in_reverse),
        cmocka_unit_test(it_finds_north_in_motion_with_a_large_gyro_bias),
        cmocka_unit_test(steady_travel_gives_no_heading_and_the_outputs_follow_the_fixes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
