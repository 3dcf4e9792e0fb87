/* What feels the air: the pitot tube, the wing and the rotors, in simulated flights. */
#include "rig.h"

static rig_t rig;

static void an_aeroplane_learns_its_pitot_tube_and_the_wind(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_PLANE);
    rig_fit(&rig, SIM_AIRSPEED, 50);
    rig.world.airspeed.scale = 0.85;
    rig.world.timing[SIM_AIRSPEED].delay_s = 0.4;
    rig.world.q_body_from_sensor = sim_euler_deg(0, 0, 3);
    rig.flight.lap_s = 30;
    rig.config.frames = DRVEKF_FRAMES_NED_FRD;
    rig_start(&rig);
    rig_run(&rig, 90);
    assert_near(rig.state.parameters.airspeed_scale, 0.85, 0.02);
    assert_near(rig.state.parameters.airspeed_delay_s, 0.4, 0.15);
    assert_near(rig.state.parameters.sideslip, 3 * SIM_DEGREE, 1.5 * SIM_DEGREE);
    assert_at_most(rig_wind_error(&rig), 0.6);
    const drvekf_health_t health = rig_health(&rig, DRVEKF_SOURCE_AIRSPEED);
    assert_between(health.accepted, 50 * 74, 50 * 78);
    assert_at_most(rig_outage(&rig, 60), 30);
    assert_false(rig.state.flags & DRVEKF_WARN_UNAIDED);
}

static void an_aeroplane_gains_without_a_pitot_tube_or_a_compass(void **unused)
{
    (void)unused;
    double drift_m[2];
    for (int wing = 0; wing < 2; wing++) {
        rig_prepare(&rig, DRVEKF_PROFILE_PLANE);
        rig.world.timing[SIM_MAG].rate_hz = 0;
        rig.config.features &= wing ? UINT32_MAX : ~(uint32_t)DRVEKF_INS_WING;
        rig_start(&rig);
        rig_run(&rig, 90);
        drift_m[wing] = rig_outage(&rig, 90);
    }
    assert_near(rig.state.parameters.cruise_m_s, rig.flight.speed_m_s, 1.5);
    assert_at_most(drift_m[1], fmin(drift_m[0] / 3, 60));
}

static void blow_on_the_ground(sim_event_t *event)
{
    const double time_s = event->truth.time_s;
    if (time_s < 9) {
        event->airspeed.speed_m_s = time_s < 4 ? -3 : 25;
    }
}

static void an_aeroplane_tells_when_it_flies(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_PLANE);
    rig_fit(&rig, SIM_AIRSPEED, 10);
    rig.flight.landing_s = 30;
    rig.world.accel.noise_density = 0.1; /* With the motor running, it is never found at rest. */
    rig.spoil = blow_on_the_ground;
    rig_start(&rig);
    rig_run(&rig, 10);
    assert_false(rig.state.flags & DRVEKF_IS_STILL);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_AIRSPEED).accepted, 0);
    assert_status(rig_health(&rig, DRVEKF_SOURCE_AIRSPEED).status, DRVEKF_NO_DATA);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_WING).accepted, 0);
    rig_run(&rig, 20);
    assert_true(rig_uses(&rig, DRVEKF_SOURCE_AIRSPEED) && rig_uses(&rig, DRVEKF_SOURCE_WING));
    rig_run(&rig, 55);
    assert_false(rig_uses(&rig, DRVEKF_SOURCE_AIRSPEED) || rig_uses(&rig, DRVEKF_SOURCE_WING));
}

/* Each from 80 s on. */
static void block(sim_event_t *event)
{
    event->airspeed.speed_m_s *= event->truth.time_s > 80 ? 0 : 1;
}

static void leak(sim_event_t *event)
{
    event->airspeed.speed_m_s *= (drvekf_real_t)(event->truth.time_s > 80 ? 0.6 : 1);
}

static void ice_up(sim_event_t *event)
{
    event->airspeed.speed_m_s *= (drvekf_real_t)(1 - sim_ease((event->truth.time_s - 80) / 40));
}

static void a_pitot_tube_that_fails_in_an_outage_does_no_harm(void **unused)
{
    (void)unused;
    void (*const faults[])(sim_event_t *) = {block, leak, ice_up};
    for (size_t k = 0; k < COUNT_OF(faults); k++) {
        rig_prepare(&rig, DRVEKF_PROFILE_PLANE);
        rig_fit(&rig, SIM_AIRSPEED, 10);
        rig.spoil = faults[k];
        rig_start(&rig);
        rig_run(&rig, 78);
        assert_at_most(rig_outage(&rig, 40), 40);
        assert_false(rig_uses(&rig, DRVEKF_SOURCE_AIRSPEED));
        assert_true(rig_uses(&rig, DRVEKF_SOURCE_WING));
    }
}

static void beside_fixes_a_leaking_tube_is_learned_afresh(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_PLANE);
    rig_fit(&rig, SIM_AIRSPEED, 10);
    rig.spoil = leak;
    rig_start(&rig);
    rig_run(&rig, 150);
    assert_near(rig.state.parameters.airspeed_scale, 0.6 * rig.world.airspeed.scale, 0.03);
    assert_at_most(rig_wind_error(&rig), 1);
}

static void a_multicopter_learns_its_drag_and_the_wind(void **unused)
{
    (void)unused;
    for (int ned = 0; ned < 2; ned++) {
        rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
        rig.flight.drag_per_s = ned ? 0.12 : 0.4;
        rig.world.q_body_from_sensor = sim_euler_deg(2, -3, 0);
        rig.world.timing[SIM_MAG].rate_hz = ned ? 5 : 0;
        rig.config.frames = ned ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
        rig_start(&rig);
        rig_run(&rig, 90);
        assert_near(rig.state.parameters.drag_per_s, rig.flight.drag_per_s, 0.03);
        assert_near(rig.state.parameters.thrust_x, (ned ? -3 : 3) * SIM_DEGREE, SIM_DEGREE);
        assert_at_most(rig_wind_error(&rig), 1);
        assert_at_most(rig_outage(&rig, 60), 60); /* The wind's error, for a minute. */
    }
}

static void a_change_of_the_wind_is_followed(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig.flight.front_enu.x = 5;
    rig.flight.front_s = 60;
    rig_start(&rig);
    rig_run(&rig, 100);
    assert_at_most(rig_wind_error(&rig), 1.5);
}

/* It is swung to and fro, with steps in between, from 2 s after it has landed. */
static sim_command_fn flight_command;

static sim_command_t fly_then_carry(const void *context, double time_s)
{
    sim_command_t command = flight_command(context, time_s);
    const double held = sim_ease(time_s - (rig.flight.landing_s + 22));
    command.rate_body.x += held * 0.5 * cos(1.3 * time_s);
    command.accel_enu.x += held * sin(11 * time_s);
    return command;
}

static void a_multicopter_has_no_drag_on_the_ground_or_in_a_hand(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig.flight.landing_s = 30;
    rig.world.accel.noise_density = 0.1; /* With the motors running, it is never found at rest. */
    flight_command = rig.world.motion.command;
    rig.world.motion.command = fly_then_carry;
    rig_start(&rig);
    rig_run(&rig, 10);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_ROTOR).accepted, 0);
    rig_run(&rig, 20);
    assert_true(rig_uses(&rig, DRVEKF_SOURCE_ROTOR));
    rig_run(&rig, 56);
    const uint32_t used = rig_health(&rig, DRVEKF_SOURCE_ROTOR).accepted;
    rig_run(&rig, 80);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_ROTOR).accepted, used);

    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig.flight.landing_s = 30;
    rig_start(&rig);
    rig_run(&rig, 56);
    assert_false(rig_uses(&rig, DRVEKF_SOURCE_ROTOR));
}

static void a_multicopter_that_rises_into_calm_air_flies(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig.flight = (sim_flight_t){.takeoff_s = 10, .height_m = 10, .lap_s = 1e3, .drag_per_s = 0.2};
    rig.world.accel.noise_density = 0.1;
    rig_start(&rig);
    rig_run(&rig, 40);
    assert_true(rig_uses(&rig, DRVEKF_SOURCE_ROTOR));
    assert_at_most(rig_outage(&rig, 60), 40);
    assert_near(rig.state.parameters.drag_per_s, rig.flight.drag_per_s, 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_aeroplane_learns_its_pitot_tube_and_the_wind),
        cmocka_unit_test(an_aeroplane_gains_without_a_pitot_tube_or_a_compass),
        cmocka_unit_test(an_aeroplane_tells_when_it_flies),
        cmocka_unit_test(a_pitot_tube_that_fails_in_an_outage_does_no_harm),
        cmocka_unit_test(beside_fixes_a_leaking_tube_is_learned_afresh),
        cmocka_unit_test(a_multicopter_learns_its_drag_and_the_wind),
        cmocka_unit_test(a_change_of_the_wind_is_followed),
        cmocka_unit_test(a_multicopter_has_no_drag_on_the_ground_or_in_a_hand),
        cmocka_unit_test(a_multicopter_that_rises_into_calm_air_flies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
