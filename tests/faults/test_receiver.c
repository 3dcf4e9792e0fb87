/* A receiver that stops measuring or strays, and a stop that it must overrule. */
#include "trip.h"

#define POSITIONS_ONLY (DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT)

static trip_t trip;

/* From the fault's start until 10 s after its end. */
static worst_t through(drvekf_profile_t profile, const sim_config_t *sim, fault_t fault)
{
    trip_start(&trip, profile, sim);
    trip_add_fault(&trip, fault);
    (void)trip_run(&trip, fault.start_s);
    return trip_run(&trip, fault.start_s + fault.length_s + 10);
}

static void a_stale_receiver_costs_no_more_than_an_outage(void **unused)
{
    (void)unused;
    static const fault_kind_t kinds[] = {FAULT_FROZEN_FIX, FAULT_PINNED_FIX, FAULT_COASTING_FIX};
    sim_config_t sim = trip_drive(1);
    sim.timing[SIM_WHEEL].rate_hz = 0;
    const worst_t outage = through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_OUTAGE, 52, 25, 0});
    assert_false(outage.flags & DRVEKF_WARN_GNSS_STALE);
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        const worst_t stale = through(DRVEKF_PROFILE_CAR, &sim, (fault_t){kinds[k], 52, 25, 0});
        assert_at_most(stale.horizontal_m, 1.5 * outage.horizontal_m + 1);
        assert_at_most(stale.horizontal_sigmas, 3);
        assert_true(stale.flags & DRVEKF_WARN_GNSS_STALE);
        assert_false(trip_state(&trip).flags & (DRVEKF_WARN_GNSS_STALE | DRVEKF_IS_DEAD_RECKONING));
    }
}

static void a_coast_that_is_noisy_and_slows_is_told_by_a_bend(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(1);
    sim.timing[SIM_WHEEL].rate_hz = 0;
    const worst_t outage = through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_OUTAGE, 52, 15, 0});
    const worst_t coast =
        through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_COASTING_FIX, 52, 15, 0.02});
    assert_at_most(coast.horizontal_m, 1.5 * outage.horizontal_m + 1);
    assert_at_most(coast.horizontal_sigmas, 3);
    assert_true(coast.flags & DRVEKF_WARN_GNSS_STALE);
    assert_false(trip_state(&trip).flags & (DRVEKF_WARN_GNSS_STALE | DRVEKF_IS_DEAD_RECKONING));
}

static void stale_positions_with_no_velocity_are_told_by_the_imu(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(2);
    sim.gnss.given = POSITIONS_ONLY;
    for (int coasts = 0; coasts < 2; coasts++) {
        const fault_t fault = {coasts ? FAULT_COASTING_FIX : FAULT_FROZEN_FIX, 74, 25, 0};
        const worst_t worst = through(DRVEKF_PROFILE_CAR, &sim, fault);
        assert_at_most(worst.horizontal_m, 10);
        assert_at_most(worst.horizontal_sigmas, 3);
    }
}

static void copies_of_a_fix_are_dropped_with_no_warning(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(3);
    sim.timing[SIM_GNSS].rate_hz = 1;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    const worst_t once = through(DRVEKF_PROFILE_AIR, &sim, (fault_t){FAULT_NONE, 25, 30.5, 0});
    const worst_t copied =
        through(DRVEKF_PROFILE_AIR, &sim, (fault_t){FAULT_REPEATED_FIX, 25, 30.5, 0});
    assert_near(copied.horizontal_m, once.horizontal_m, 0.01);
    assert_false(copied.flags & DRVEKF_WARN_GNSS_STALE);
    trip_add_fault(&trip, (fault_t){FAULT_REPEATED_FIX, 0, 100, 0});
    (void)trip_run(&trip, 66.5);
    assert_status(trip_health(&trip, DRVEKF_SOURCE_GNSS_POSITION).status, DRVEKF_STALE);
}

static void a_held_velocity_does_not_take_live_positions_with_it(void **unused)
{
    (void)unused;
    const sim_config_t sim = trip_drive(4);
    const worst_t worst =
        through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_HELD_VELOCITY, 50, 70, 0});
    assert_true(worst.flags & DRVEKF_WARN_GNSS_STALE);
    assert_false(worst.flags & DRVEKF_IS_DEAD_RECKONING);
    assert_at_most(worst.horizontal_m, 5);
}

static void a_parked_receiver_may_repeat_itself_until_it_drives_off(void **unused)
{
    (void)unused;
    const sim_config_t sim = trip_drive(5);
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    trip_add_fault(&trip, (fault_t){FAULT_PINNED_FIX, 2, 14, 0});
    (void)trip_run(&trip, 2);
    assert_false(trip_run(&trip, 10).flags & (DRVEKF_WARN_GNSS_STALE | DRVEKF_IS_DEAD_RECKONING));
    const worst_t worst = trip_run(&trip, 30);
    assert_true(worst.flags & DRVEKF_WARN_GNSS_STALE);
    assert_at_most(worst.horizontal_sigmas, 3);
}

static void wheels_carry_a_creep_that_the_receiver_pins(void **unused)
{
    (void)unused;
    static const sim_segment_t creep[] = {{5, {.turn_rad_s = 0}},
                                          {6, {.accel_body.x = 2}},
                                          {15, {.turn_rad_s = 0.15}},
                                          {15, {.turn_rad_s = -0.15}},
                                          {5, {.accel_body.x = -2.28}}};
    sim_config_t sim = trip_drive(6);
    SIM_SET_SEGMENTS(sim.motion, creep);
    sim.motion.command = NULL;
    const worst_t worst = through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_PINNED_FIX, 48, 40, 0});
    assert_at_most(worst.horizontal_m, 5); /* Of 24 m. */
    assert_at_most(worst.horizontal_sigmas, 3);
}

static void multipath_is_flagged_and_does_not_linger(void **unused)
{
    (void)unused;
    double squared_m2[2] = {0, 0};
    for (int run = 0; run < 4; run++) {
        sim_config_t sim = trip_drive(1U + (unsigned)run / 2);
        sim.gnss.slow_sigma_m = sim_vec(0.5, 0.5, 1);
        sim.timing[SIM_GNSS].rate_hz = 1;
        sim.timing[SIM_WHEEL].rate_hz = 0;
        const worst_t worst =
            through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_MULTIPATH, 50, 50, 15 * (run % 2)});
        assert_int_equal((worst.flags & DRVEKF_WARN_GNSS_ASTRAY) != 0, run % 2);
        assert_at_most(worst.horizontal_sigmas, 3);
        const worst_t after = trip_run(&trip, 170);
        assert_false(trip_state(&trip).flags & DRVEKF_WARN_GNSS_ASTRAY);
        squared_m2[run % 2] += after.squared_m2 / after.count / 2;
    }
    assert_at_most(sqrt(squared_m2[1]), 1.3 * sqrt(squared_m2[0]) + 1);
}

static void multipath_that_sets_in_fast_is_not_stepped_to(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(1);
    sim.timing[SIM_GNSS].rate_hz = 1;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    const worst_t worst = through(DRVEKF_PROFILE_CAR, &sim, (fault_t){FAULT_MULTIPATH, 50, 50, 22});
    assert_at_most(worst.horizontal_m, 15);
    const worst_t after = trip_run(&trip, 170);
    assert_at_most(sqrt(after.squared_m2 / after.count), 5);
}

static void a_steady_creep_does_not_become_a_stop_in_an_outage(void **unused)
{
    (void)unused;
    static const sim_segment_t creep[] = {{5, {.turn_rad_s = 0}},      {6, {.accel_body.x = 2}},
                                          {15, {.turn_rad_s = 0.15}},  {15, {.turn_rad_s = -0.15}},
                                          {5, {.accel_body.x = -2.2}}, {44, {.turn_rad_s = 0}},
                                          {2, {.accel_body.x = -0.5}}};
    sim_config_t sim = trip_drive(12);
    SIM_SET_SEGMENTS(sim.motion, creep);
    sim.motion.command = NULL;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    for (int pinned = 0; pinned < 2; pinned++) {
        trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
        trip_add_fault(&trip, (fault_t){pinned ? FAULT_PINNED_FIX : FAULT_OUTAGE, 60, 100, 0});
        (void)trip_run(&trip, 60);
        const worst_t worst = trip_run(&trip, 90);
        assert_false(worst.flags & DRVEKF_IS_STILL);
        assert_at_most(worst.horizontal_sigmas, 3);
        assert_true(trip_run(&trip, 96).flags & DRVEKF_IS_STILL);
    }
}

/* It brakes to 0.6 m/s with no fixes, or with fixes that are pinned from then on. */
static void the_sigma_covers_a_creep_that_passes_for_a_stop(void **unused)
{
    (void)unused;
    static const sim_segment_t creep[] = {{5, {.turn_rad_s = 0}},
                                          {6, {.accel_body.x = 2}},
                                          {15, {.turn_rad_s = 0.15}},
                                          {15, {.turn_rad_s = -0.15}},
                                          {6, {.accel_body.x = -1.9}}};
    sim_config_t sim = trip_drive(14);
    SIM_SET_SEGMENTS(sim.motion, creep);
    sim.motion.command = NULL;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    for (int pinned = 0; pinned < 2; pinned++) {
        trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
        trip_add_fault(&trip, pinned ? (fault_t){FAULT_PINNED_FIX, 47, 73, 0}
                                     : (fault_t){FAULT_OUTAGE, 40, 80, 0});
        (void)trip_run(&trip, 40);
        const worst_t worst = trip_run(&trip, 125);
        assert_at_least(worst.still_m_s, 0.5);
        assert_at_most(worst.horizontal_sigmas, 3);
        assert_at_most(trip_run(&trip, 135).horizontal_m, 5);
        assert_at_most(trip_sigmas(&trip).position_world.x, 2.5);
    }
}

static void a_true_stop_keeps_its_sigma_through_an_outage_or_a_pin(void **unused)
{
    (void)unused;
    static const sim_segment_t park[] = {{5, {.turn_rad_s = 0}},
                                         {6, {.accel_body.x = 2}},
                                         {15, {.turn_rad_s = 0.15}},
                                         {6, {.accel_body.x = -2}}};
    sim_config_t sim = trip_drive(15);
    SIM_SET_SEGMENTS(sim.motion, park);
    sim.motion.command = NULL;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    const fault_t faults[] = {{FAULT_OUTAGE, 40, 100, 0},
                              {FAULT_PINNED_FIX, 32, 100, 0},
                              {FAULT_PINNED_FIX, 0.5, 100, 0}};
    for (size_t k = 0; k < COUNT_OF(faults); k++) {
        sim.motion.segment_count = faults[k].start_s < 1 ? 1 : COUNT_OF(park);
        trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
        trip_add_fault(&trip, faults[k]);
        (void)trip_run(&trip, 80);
        assert_at_most(trip_sigmas(&trip).position_world.x, 2);
    }
}

static sim_config_t mower(bool states_its_sigmas)
{
    static const sim_segment_t rows[] = {{10, {.turn_rad_s = 0}},
                                         {3, {.accel_body.x = 0.12}},
                                         {10, {.turn_rad_s = 0}},
                                         {24, {.turn_rad_s = 7.5 * SIM_DEGREE}}};
    sim_config_t sim = trip_drive(7);
    SIM_SET_SEGMENTS(sim.motion, rows);
    sim.motion.command = NULL;
    sim.motion.blend_s = 2;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    sim.gnss.given = POSITIONS_ONLY;
    sim.gnss.white_sigma_m = sim_vec(0.004, 0.004, 0.01);
    sim.gnss.slow_sigma_m = sim_vec(0.015, 0.015, 0.03);
    sim.gnss.reports_sigmas = states_its_sigmas;
    return sim;
}

static void a_smooth_creep_on_rtk_is_no_stop_and_its_turn_no_bias(void **unused)
{
    (void)unused;
    const sim_config_t sim = mower(true);
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    assert_true(trip_run(&trip, 10).flags & DRVEKF_IS_STILL);
    (void)trip_run(&trip, 15);
    const worst_t worst = trip_run(&trip, 47);
    assert_false(worst.flags & DRVEKF_IS_STILL);
    assert_at_most(worst.horizontal_m, 0.15);
    assert_near(trip_state(&trip).gyro_bias_body.z, trip.now.gyro_bias.z, 0.3 * SIM_DEGREE);
}

/* Smoothness says nothing of a slow error, so the sigma must stay. */
static void a_receiver_that_proves_smooth_is_believed_but_keeps_its_sigma(void **unused)
{
    (void)unused;
    const sim_config_t sim = mower(false);
    trip_start(&trip, DRVEKF_PROFILE_GENERIC, &sim);
    (void)trip_run(&trip, 60);
    assert_false(trip_run(&trip, 70).flags & DRVEKF_IS_STILL);
    assert_vec3_near(trip_state(&trip).velocity_world, sim_to_vec3(trip.now.truth.velocity_enu),
                     0.15);
    assert_at_most(trip_sigmas(&trip).velocity_world.x, 0.5);
    assert_at_least(trip_sigmas(&trip).position_world.x, 1);
}

static void a_car_on_a_ferry_follows_its_fixes_and_keeps_its_wheel_scale(void **unused)
{
    (void)unused;
    static const sim_segment_t crossing[] = {
        {5, {.turn_rad_s = 0}},       {6, {.accel_body.x = 2}},  {15, {.turn_rad_s = 0.15}},
        {15, {.turn_rad_s = -0.15}},  {6, {.accel_body.x = -2}}, {13, {.turn_rad_s = 0}},
        {30, {.accel_body.x = 0.12}}, {10, {.turn_rad_s = 0}},   {30, {.accel_body.x = -0.12}},
        {10, {.turn_rad_s = 0}},      {6, {.accel_body.x = 2}}};
    sim_config_t sim = trip_drive(8);
    SIM_SET_SEGMENTS(sim.motion, crossing);
    sim.motion.command = NULL;
    sim.motion.blend_s = 2;
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    trip_add_fault(&trip, (fault_t){FAULT_WHEEL_SCALE, 55, 80, 0});
    trip_add_fault(&trip, (fault_t){FAULT_OUTAGE, 147, 25, 0});
    (void)trip_run(&trip, 55);
    const worst_t afloat = trip_run(&trip, 135);
    assert_true(afloat.flags & DRVEKF_WARN_FALSE_REST);
    assert_at_most(afloat.still_m_s, 0.6);
    assert_at_most(afloat.horizontal_sigmas, 3);
    assert_near(trip_state(&trip).parameters.wheel_scale, 1.02, 0.01);
    assert_at_most(trip_run(&trip, 175).horizontal_m, 12);
}

static void wheels_that_slip_teach_nothing_for_the_next_tunnel(void **unused)
{
    (void)unused;
    const sim_config_t sim = trip_drive(9);
    for (int half = 1; half <= 3; half += 2) {
        trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
        trip_add_fault(&trip, (fault_t){FAULT_WHEEL_SCALE, 50, 20, 0.5 * half});
        trip_add_fault(&trip, (fault_t){FAULT_OUTAGE, 72, 25, 0});
        const worst_t worst = trip_run(&trip, 100);
        assert_at_most(worst.horizontal_m, 8);
        assert_at_most(worst.horizontal_sigmas, 3);
    }
}

static void a_wheel_scale_that_has_changed_for_good_is_learned_in_the_end(void **unused)
{
    (void)unused;
    const sim_config_t sim = trip_drive(10);
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    trip_add_fault(&trip, (fault_t){FAULT_WHEEL_SCALE, 45, 1000, 2});
    assert_at_most(trip_run(&trip, 125).horizontal_sigmas, 3);
    assert_near(trip_state(&trip).parameters.wheel_scale, 2 * 1.02, 0.03);
}

/* Velocities that stay wrong make the filter give its heading up, between two positions. */
static void the_sigma_outlasts_a_new_search_for_north(void **unused)
{
    (void)unused;
    const sim_config_t sim = trip_drive(11);
    trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
    (void)trip_run(&trip, 30);
    drvekf_gnss_sample_t fix = {.given = DRVEKF_GNSS_VELOCITY};
    trip_add_fault(&trip, (fault_t){FAULT_OUTAGE, 30, 100, 0});
    for (int k = 1; k < 100 && (trip_state(&trip).flags & DRVEKF_VALID_HEADING) != 0; k++) {
        (void)trip_run(&trip, 30 + 0.2 * k);
        fix.time_us = trip.now.imu.time_us;
        fix.velocity_world = rng_vec3(&trip.rng, 30);
        assert_true(drvekf_ins_add_gnss(trip.ins, &fix) >= 0);
    }
    assert_false(trip_state(&trip).flags & DRVEKF_VALID_HEADING);
    assert_at_least(trip_sigmas(&trip).position_world.x, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stale_receiver_costs_no_more_than_an_outage),
        cmocka_unit_test(a_coast_that_is_noisy_and_slows_is_told_by_a_bend),
        cmocka_unit_test(stale_positions_with_no_velocity_are_told_by_the_imu),
        cmocka_unit_test(copies_of_a_fix_are_dropped_with_no_warning),
        cmocka_unit_test(a_held_velocity_does_not_take_live_positions_with_it),
        cmocka_unit_test(a_parked_receiver_may_repeat_itself_until_it_drives_off),
        cmocka_unit_test(wheels_carry_a_creep_that_the_receiver_pins),
        cmocka_unit_test(multipath_is_flagged_and_does_not_linger),
        cmocka_unit_test(multipath_that_sets_in_fast_is_not_stepped_to),
        cmocka_unit_test(a_steady_creep_does_not_become_a_stop_in_an_outage),
        cmocka_unit_test(the_sigma_covers_a_creep_that_passes_for_a_stop),
        cmocka_unit_test(a_true_stop_keeps_its_sigma_through_an_outage_or_a_pin),
        cmocka_unit_test(a_smooth_creep_on_rtk_is_no_stop_and_its_turn_no_bias),
        cmocka_unit_test(a_receiver_that_proves_smooth_is_believed_but_keeps_its_sigma),
        cmocka_unit_test(a_car_on_a_ferry_follows_its_fixes_and_keeps_its_wheel_scale),
        cmocka_unit_test(wheels_that_slip_teach_nothing_for_the_next_tunnel),
        cmocka_unit_test(a_wheel_scale_that_has_changed_for_good_is_learned_in_the_end),
        cmocka_unit_test(the_sigma_outlasts_a_new_search_for_north),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
