/* A walker with a phone, held any way up. */
#include "outing.h"

static outing_t outing;

/* The hips vault over a leg of 0.9 m, and the cadence rises with the root of the speed. */
static void take_steps(sim_event_t *event)
{
    static double phase_rad;
    const double speed_m_s = fmax(event->truth.wheel_speed_m_s, 1e-6);
    const double cadence_hz = 1.55 * sqrt(speed_m_s);
    const double rise_m = pow(speed_m_s / cadence_hz, 2) / (8 * 0.9);
    const double rate_rad_s = 2 * TEST_PI * cadence_hz;
    phase_rad = event->truth.time_s > 0 ? phase_rad + rate_rad_s / 20 : 0;
    const drvekf_vec3_t bounce_body =
        VEC3(0, 0, rise_m / 2 * rate_rad_s * rate_rad_s * sin(phase_rad));
    event->imu.accel_m_s2 = drvekf_vec3_add(
        event->imu.accel_m_s2,
        drvekf_quat_rotate_inverse(sim_to_quat(outing.sim.config.q_body_from_sensor), bounce_body));
}

static void prepare_walk(uint64_t seed)
{
    rng_t rng = {seed};
    outing_prepare(&outing, DRVEKF_PROFILE_WALK, seed);
    outing.config.frames = seed % 2 == 0 ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
    outing.world.q_body_from_sensor = sim_from_quat(rng_quat(&rng));
    outing.world.motion.velocity_body.x = 1.2;
    outing.world.gyro.bias_sigma = 0.02;
    outing.world.gnss.velocity_sigma_m_s = 0.3;
    outing.spoil = take_steps;
}

/* In the outage: a corner, 20 s at a brisker pace, and a stop. Coasting ends 25 m too far. */
static void the_pace_follows_the_steps_and_a_walker_who_stops_stops(void **unused)
{
    (void)unused;
    static const sim_segment_t errand[] = {{155, {.turn_rad_s = 0}},
                                           {3, {.turn_rad_s = 0.5}},
                                           {1, {.accel_body.x = 0.6}},
                                           {20, {.turn_rad_s = 0}},
                                           {1, {.accel_body.x = -1.8}}};
    for (uint64_t seed = 1; seed <= 6; seed++) {
        prepare_walk(seed);
        SIM_SET_SEGMENTS(outing.world.motion, errand);
        outing_start(&outing);
        outing_run(&outing, 150);
        (void)outing_outage(&outing, 25);
        assert_near(
            hypot((double)outing.state.velocity_world.x, (double)outing.state.velocity_world.y),
            1.8, 0.3);
        const drift_t drift = outing_outage(&outing, 35);
        assert_at_most(drift.distance_m, fmin(10, 3 * drift.sigma_m));
        assert_near(outing.state.velocity_world.x, 0, 0.01);
        assert_near(outing.state.velocity_world.y, 0, 0.01);
    }
}

static void put_away(sim_event_t *event)
{
    take_steps(event);
    if (event->truth.time_s > 105 && event->truth.time_s < 106) {
        outing_handle(&outing, event, sim_vec(0, 1.4, 1));
    }
}

static void a_phone_that_is_put_away_in_an_outage_admits_its_doubt(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        prepare_walk(seed);
        outing.spoil = put_away;
        outing_start(&outing);
        outing_run(&outing, 100);
        const drift_t drift = outing_outage(&outing, 60);
        assert_at_most(drift.distance_m, 3 * drift.sigma_m);
    }
}

static void board_a_tram(sim_event_t *event)
{
    if (event->truth.time_s < 60) {
        take_steps(event);
    }
}

static void a_walker_on_a_tram_moves_without_steps(void **unused)
{
    (void)unused;
    static const sim_segment_t ride[] = {{60, {.turn_rad_s = 0}}, {10, {.accel_body.x = 1}}};
    prepare_walk(1);
    SIM_SET_SEGMENTS(outing.world.motion, ride);
    outing.spoil = board_a_tram;
    outing_start(&outing);
    outing_run(&outing, 110);
    assert_near(outing.state.velocity_world.x, 11.2, 1);
    const drift_t drift = outing_outage(&outing, 10);
    assert_at_most(drift.distance_m, 3 * drift.sigma_m);
}

static uint32_t position_steps(void)
{
    drvekf_resets_t resets;
    assert_ok(drvekf_ins_get_resets(outing.ins, &resets));
    return resets.position_count;
}

static void a_wild_fix_is_refused_and_every_step_is_reported(void **unused)
{
    (void)unused;
    prepare_walk(1);
    outing_start(&outing);
    outing_run(&outing, 100.5);
    const drvekf_vec3_t before = outing.state.position_world;
    const uint32_t steps = position_steps();
    outing.sim.config.gnss.offset_enu.x = 500;
    outing_run(&outing, 101.5);
    assert_vec3_near(outing.state.position_world, before, 5);
    outing_run(&outing, 115.5);
    assert_near(outing.state.position_world.x, (double)before.x + 500, 25);
    assert_int_equal(position_steps(), steps + 1);

    (void)outing_outage(&outing, 620);
    outing.sim.config.gnss.offset_enu.x = 600;
    outing_run(&outing, 738);
    assert_int_equal(position_steps(), steps + 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pace_follows_the_steps_and_a_walker_who_stops_stops),
        cmocka_unit_test(a_phone_that_is_put_away_in_an_outage_admits_its_doubt),
        cmocka_unit_test(a_walker_on_a_tram_moves_without_steps),
        cmocka_unit_test(a_wild_fix_is_refused_and_every_step_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
