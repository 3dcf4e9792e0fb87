/* What looks down: the range finder and optical flow, in simulated flights. */
#include "rig.h"

static rig_t rig;

static double height_error_m(void)
{
    const double up = rig.config.frames == DRVEKF_FRAMES_NED_FRD ? -1 : 1;
    return up * (double)rig.state.position_world.z - rig.truth.position_enu.z;
}

/* With no wind, fixes, compass or barometer. */
static void prepare_indoors(void)
{
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig.flight = (sim_flight_t){
        .takeoff_s = 10, .speed_m_s = 1, .height_m = 2, .lap_s = 10, .drag_per_s = 0.3};
    rig.world.timing[SIM_GNSS].rate_hz = 0;
    rig.world.timing[SIM_MAG].rate_hz = 0;
    rig.world.timing[SIM_BARO].rate_hz = 0;
    rig_fit(&rig, SIM_RANGE, 20);
    rig_fit(&rig, SIM_FLOW, 50);
}

static void flow_and_range_hold_a_position_with_no_fix_ever(void **unused)
{
    (void)unused;
    for (int ned = 0; ned < 2; ned++) {
        prepare_indoors();
        rig.world.downward.lever_arm_body = sim_vec(0.2, 0.1, -0.1);
        rig.config.aircraft.lever_arm_body = ned ? VEC3(0.2, -0.1, 0.1) : VEC3(0.2, 0.1, -0.1);
        rig.config.frames = ned ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
        rig.config.aircraft.wind_sigma_m_s = ned ? 0 : 4;
        rig_start(&rig);
        rig_run(&rig, 75); /* At the far end of a figure. With no north, only distances compare. */
        const drvekf_vec3_t at = rig.state.position_world;
        const sim_vec_t truth = rig.truth.position_enu;
        assert_near(hypot((double)at.x, (double)at.y), hypot(truth.x, truth.y), 0.5);
        assert_near(drvekf_vec3_norm(rig.state.velocity_world), sim_norm(rig.truth.velocity_enu),
                    0.1);
        assert_near(height_error_m(), 0, 0.3);
        assert_true(rig.state.flags & DRVEKF_VALID_POSITION);
        assert_false(rig.state.flags & DRVEKF_WARN_UNAIDED);
    }
}

static void blind_at_times(sim_event_t *event)
{
    const int second = (int)event->truth.time_s;
    if (second % 5 == 0) {
        event->range.range_m = second % 2 == 0 ? 0 : -1;
        event->flow = (drvekf_flow_sample_t){event->flow.time_us, 3, -3, 0, 0};
    } else if (event->range.time_us % 700000 == 0) {
        event->range.range_m = 30;
    }
}

static void steps_in_the_ground_and_blind_spells_do_not_move_the_height(void **unused)
{
    (void)unused;
    prepare_indoors();
    rig.world.timing[SIM_MAG].rate_hz = 5;
    rig.world.timing[SIM_RANGE].rate_hz = 10;
    rig.spoil = blind_at_times;
    rig_start(&rig);
    rig_run(&rig, 32);
    rig.sim.config.downward.ground_m = 0.7;
    assert_at_most(rig_outage(&rig, 10), 0.6);
    assert_at_most(rig.worst_climb_error_m_s, 0.2);
    assert_near(rig.state.parameters.ground_height_m, 0.7, 0.25);
    rig.sim.config.downward.ground_m = -3;
    assert_at_most(rig_outage(&rig, 10), 0.6);
    assert_near(rig.state.parameters.ground_height_m, -3, 0.3);
    assert_near(height_error_m(), 0, 0.3);
}

static void saturate(sim_event_t *event)
{
    event->range.range_m = event->range.range_m > 4 ? 4 : event->range.range_m;
}

static void a_range_at_the_end_of_its_reach_is_no_range(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig_fit(&rig, SIM_RANGE, 10);
    rig.flight.landing_s = 30;
    rig.world.gnss.slow_sigma_m.z = 0;
    rig.spoil = saturate;
    rig_start(&rig);
    rig_run(&rig, 10);
    rig_run(&rig, 30);
    assert_status(rig_health(&rig, DRVEKF_SOURCE_RANGE).status, DRVEKF_NO_DATA);
    assert_at_most(rig.worst_climb_error_m_s, 0.2);
    assert_near(height_error_m(), 0, 1);
    rig_run(&rig, 46);
    assert_true(rig_uses(&rig, DRVEKF_SOURCE_RANGE));
}

static void flow_learns_its_scale_and_delay_beside_fixes(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig_fit(&rig, SIM_RANGE, 10);
    rig_fit(&rig, SIM_FLOW, 10);
    rig.flight.lap_s = 12;
    rig.world.downward.flow_scale = 1.2;
    rig.world.timing[SIM_FLOW].delay_s = 0.2;
    rig_start(&rig);
    rig_run(&rig, 60);
    assert_near(rig.state.parameters.flow_scale, 1.2, 0.03);
    assert_near(rig.state.parameters.flow_turn_scale, 1.2, 0.05);
    assert_near(rig.state.parameters.flow_delay_s, 0.2, 0.02);
    assert_at_most(rig_outage(&rig, 30), 2);
}

static void without_a_range_finder_flow_and_fixes_find_the_ground(void **unused)
{
    (void)unused;
    static const double ground_m[] = {-0.15, -25}; /* From the ground, and from a roof. */
    for (size_t k = 0; k < COUNT_OF(ground_m); k++) {
        rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
        rig_fit(&rig, SIM_FLOW, 10);
        rig_start(&rig);
        rig_run(&rig, 20);
        rig.sim.config.downward.ground_m = ground_m[k];
        rig_run(&rig, 60);
        const double above_m = (rig.flight.height_m - ground_m[k]) / rig.world.downward.flow_scale;
        assert_near(rig.state.position_world.z - rig.state.parameters.ground_height_m, above_m,
                    0.15 * above_m);
        assert_at_most(rig_outage(&rig, 30), 3 + 0.1 * above_m);
    }
}

static void knock(sim_event_t *event)
{
    event->imu.accel_m_s2.x += fabs(event->truth.time_s - 35) < 0.2 ? 8 : 0;
}

static void with_no_fixes_a_velocity_that_is_wrong_gives_way_to_flow(void **unused)
{
    (void)unused;
    prepare_indoors();
    rig.spoil = knock;
    rig_start(&rig);
    rig_run(&rig, 42);
    assert_true(rig_uses(&rig, DRVEKF_SOURCE_FLOW));
    assert_near(drvekf_vec3_norm(rig.state.velocity_world), sim_norm(rig.truth.velocity_enu), 0.2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flow_and_range_hold_a_position_with_no_fix_ever),
        cmocka_unit_test(steps_in_the_ground_and_blind_spells_do_not_move_the_height),
        cmocka_unit_test(a_range_at_the_end_of_its_reach_is_no_range),
        cmocka_unit_test(flow_learns_its_scale_and_delay_beside_fixes),
        cmocka_unit_test(without_a_range_finder_flow_and_fixes_find_the_ground),
        cmocka_unit_test(with_no_fixes_a_velocity_that_is_wrong_gives_way_to_flow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
