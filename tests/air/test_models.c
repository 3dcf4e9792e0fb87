/* The aircraft's models against finite differences and the simulator, and their calls against bad
 * input. */
#include "airspeed/airspeed.h"
#include "flow/flow.h"
#include "rig.h"
#include "rotor/rotor.h"
#include "wing/wing.h"

#include <string.h>

#define TRIALS 50

static rig_t rig;

/* Up to 40° over, and flying roughly nose first. */
static drvekf_state_t random_state(rng_t *rng)
{
    drvekf_state_t state = {.rate_body = rng_vec3(rng, 0.5)};
    state.q_world_from_body = sim_to_quat(sim_euler_deg(
        rng_uniform(rng, -30, 30), rng_uniform(rng, -30, 30), rng_uniform(rng, -180, 180)));
    state.offset_world = rng_vec3(rng, 1);
    state.velocity_world = drvekf_quat_rotate(state.q_world_from_body,
                                              drvekf_vec3_add(VEC3(15, 0, 0), rng_vec3(rng, 1)));
    state.accel_bias_body = rng_vec3(rng, 0.3);
    for (int slot = SLOT_WIND; slot < SLOT_COUNT; slot++) {
        *parameter_at(&state.parameters, slot) = (real_t)(0.1 * rng_gaussian(rng));
    }
    state.acceleration_world = rng_vec3(rng, 2);
    state.parameters.airspeed_scale += 1;
    state.parameters.flow_scale += 1;
    state.parameters.flow_turn_scale += 1;
    state.parameters.airspeed_delay_s = REAL(0.2);
    return state;
}

static void check_jacobian(drvekf_model_fn model, const void *context, uint8_t rows)
{
    const drvekf_measurement_t measurement = {.model = model, .context = context, .rows = rows};
    rng_t rng = {11};
    for (int trial = 0; trial < TRIALS; trial++) {
        const drvekf_state_t state = random_state(&rng);
        assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    }
}

static void derivatives_match_finite_differences(void **unused)
{
    (void)unused;
    const real_t delay_s = REAL(0.2);
    const rotor_context_t rotor = {11, true};
    check_jacobian(drvekf_airspeed_model, &delay_s, 1);
    check_jacobian(drvekf_wing_model, NULL, 2);
    check_jacobian(drvekf_rotor_model, &rotor, 2);
    for (int up = -1; up <= 1; up += 2) {
        const flow_context_t flow = {.sensor = {VEC3(0.4, -0.3, 0.2), 8, (real_t)up},
                                     .extra_rate_body = VEC3(0.1, -0.2, 0.3),
                                     .change = VEC3(2, -3, 0),
                                     .delay_s = REAL(0.1),
                                     .telling = 1,
                                     .ranged = true};
        check_jacobian(drvekf_range_model, &flow.sensor, 1);
        check_jacobian(drvekf_flow_model, &flow, 2);
    }
}

static double predicted(drvekf_model_fn model, const void *context, const drvekf_state_t *state,
                        int row)
{
    drvekf_prediction_t prediction = {0};
    assert_ok(model(context, state, row, &prediction));
    return (double)prediction.value;
}

static drvekf_state_t true_state(const sim_truth_t *truth)
{
    return (drvekf_state_t){.offset_world.z = (real_t)(truth->place.height_m - 500),
                            .velocity_world = sim_to_vec3(truth->velocity_enu),
                            .q_world_from_body = sim_to_quat(truth->q_world_from_body),
                            .rate_body = sim_to_vec3(truth->rate_body),
                            .parameters = {.wind_x_m_s = (real_t)truth->wind_enu.x - 1,
                                           .gust_x_m_s = 1,
                                           .wind_y_m_s = (real_t)truth->wind_enu.y - 2,
                                           .gust_y_m_s = 2,
                                           .airspeed_scale = REAL(0.9),
                                           .drag_per_s = (real_t)rig.flight.drag_per_s,
                                           .ground_height_m = -2,
                                           .flow_scale = REAL(1.1),
                                           .flow_turn_scale = REAL(1.1)}};
}

static void compare_with_the_truth(const sim_event_t *event)
{
    const drvekf_state_t state = true_state(&event->truth);
    const flow_context_t flow = {.sensor = {VEC3(0.4, -0.3, 0.2), 0, 1}};
    const real_t now_s = 0;
    const vec3_t force = event->imu.accel_m_s2;
    const rotor_context_t rotor = {force.z, true};
    if (event->sensor == SIM_RANGE) {
        assert_near(predicted(drvekf_range_model, &flow.sensor, &state, 0), event->range.range_m,
                    1e-3);
    } else if (event->sensor == SIM_FLOW) {
        assert_near(predicted(drvekf_flow_model, &flow, &state, 0), event->flow.x_rad_s, 1e-4);
        assert_near(predicted(drvekf_flow_model, &flow, &state, 1), event->flow.y_rad_s, 1e-4);
    } else if (event->sensor == SIM_IMU && !rig.flight.has_wings) {
        assert_near(predicted(drvekf_rotor_model, &rotor, &state, 0), force.x, 0.01);
        assert_near(predicted(drvekf_rotor_model, &rotor, &state, 1), force.y, 0.01);
    } else if (event->sensor == SIM_AIRSPEED && rig.flight.has_wings) {
        const double read_m_s = (double)event->airspeed.speed_m_s;
        assert_near(predicted(drvekf_airspeed_model, &now_s, &state, 0), read_m_s, 0.01);
        assert_near(predicted(drvekf_wing_model, NULL, &state, 0), 0, 0.01);
        assert_near(predicted(drvekf_wing_model, NULL, &state, 1), read_m_s / 0.9, 0.01);
    }
}

static void values_match_perfect_sensors(void **unused)
{
    (void)unused;
    for (int wings = 0; wings < 2; wings++) {
        sim_config_t world = sim_defaults(SIM_PERFECT);
        rig.flight = wings ? sim_plane() : sim_copter();
        rig.flight.takeoff_s = 0.1;
        sim_fly(&world.motion, &rig.flight);
        world.airspeed.scale = 0.9;
        world.downward = (sim_downward_t){
            .lever_arm_body = {0.4, -0.3, 0.2}, .ground_m = -2, .reach_m = 100, .flow_scale = 1.1};
        for (int sensor = 0; sensor < SIM_SENSORS; sensor++) {
            world.timing[sensor] = (sim_timing_t){.rate_hz = 1, .outages = {{0, 9.5}}};
        }
        sim_event_t event;
        int compared = 0;
        sim_init(&rig.sim, &world);
        for (; sim_next(&rig.sim, 25, &event); compared++) {
            compare_with_the_truth(&event);
        }
        assert_int_equal(compared, 16 * SIM_SENSORS);
    }
}

static drvekf_status_t add(int sensor, int64_t time_us, double value, double sigma)
{
    const drvekf_airspeed_sample_t airspeed = {time_us, (real_t)value, (real_t)sigma};
    const drvekf_range_sample_t range = {time_us, (real_t)value, (real_t)sigma};
    const drvekf_flow_sample_t flow = {time_us, 0, (real_t)value, 1, (real_t)sigma};
    if (sensor == SIM_AIRSPEED) {
        return drvekf_ins_add_airspeed(rig.ins, &airspeed);
    }
    return sensor == SIM_RANGE ? drvekf_ins_add_range(rig.ins, &range)
                               : drvekf_ins_add_flow(rig.ins, &flow);
}

static void bad_samples_are_refused_and_change_nothing(void **unused)
{
    (void)unused;
    static drvekf_storage_t before[COUNT_OF(rig.storage)];
    for (int sensor = SIM_AIRSPEED; sensor <= SIM_FLOW; sensor++) {
        rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
        rig_start(&rig);
        assert_status(add(sensor, 0, 1, 0), DRVEKF_ERR_FEATURE_OFF);
        rig_fit(&rig, (sim_sensor_t)sensor, 10);
        rig_start(&rig);
        assert_status(add(sensor, 0, 1, 0), DRVEKF_NOT_ALIGNED);
        rig_run(&rig, 3);
        memcpy(before, rig.storage, sizeof before);
        assert_status(add(sensor, 3100000, (double)NAN, 0), DRVEKF_ERR_NOT_FINITE);
        assert_status(add(sensor, 3100000, 1e6, 0), DRVEKF_ERR_RANGE);
        assert_status(add(sensor, 3100000, 1, -1), DRVEKF_ERR_VARIANCE);
        assert_status(add(sensor, INT64_MAX, 1, 0), DRVEKF_ERR_RANGE);
        assert_memory_equal(before, rig.storage, sizeof before);
        assert_status(add(sensor, 3000000, 1, 0), DRVEKF_REPEATED);
        assert_status(add(sensor, 1000000, 1, 0), DRVEKF_TOO_OLD);
        assert_status(add(sensor, 4000000, 1, 0), DRVEKF_TOO_NEW);
    }
    const drvekf_flow_sample_t out_of_255 = {.time_us = 3100000, .quality = 200};
    assert_status(drvekf_ins_add_flow(rig.ins, &out_of_255), DRVEKF_ERR_RANGE);
    assert_status(drvekf_ins_add_airspeed(rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_range(rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_add_flow(NULL, &out_of_255), DRVEKF_ERR_ARGUMENT);
}

static void a_sensor_on_its_side_does_not_see_the_ground(void **unused)
{
    (void)unused;
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    rig_fit(&rig, SIM_RANGE, 0);
    rig_fit(&rig, SIM_FLOW, 0);
    rig.world.timing[SIM_GNSS].rate_hz = 0;
    rig.world.motion.q_world_from_body = sim_euler_deg(70, 0, 0);
    rig_start(&rig);
    rig_run(&rig, 3);
    assert_status(add(SIM_RANGE, 3000000, 1, 0), DRVEKF_NO_DATA);
    assert_status(add(SIM_FLOW, 3000000, 0, 0), DRVEKF_NO_DATA);
}

static void scramble(sim_event_t *event)
{
    static rng_t rng = {5};
    const real_t wild = (real_t)(rng_gaussian(&rng) * pow(10, rng_uniform(&rng, -3, 2)));
    event->airspeed.speed_m_s = wild;
    event->range.range_m = wild;
    event->flow.x_rad_s = wild;
    event->flow.quality = (real_t)rng_uniform(&rng, 0, 1);
}

static void sensors_that_read_nonsense_do_not_spoil_the_fixes(void **unused)
{
    (void)unused;
    for (int wings = 0; wings < 2; wings++) {
        rig_prepare(&rig, wings ? DRVEKF_PROFILE_PLANE : DRVEKF_PROFILE_COPTER);
        for (int sensor = SIM_AIRSPEED; sensor <= SIM_FLOW; sensor++) {
            rig_fit(&rig, (sim_sensor_t)sensor, 10);
        }
        rig.spoil = scramble;
        rig_start(&rig);
        rig_run(&rig, 40);
        assert_vec3_near(rig.state.velocity_world, sim_to_vec3(rig.truth.velocity_enu), 0.5);
        assert_vec3_near(rig.state.position_world, sim_to_vec3(rig.truth.position_enu), 5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(derivatives_match_finite_differences),
        cmocka_unit_test(values_match_perfect_sensors),
        cmocka_unit_test(bad_samples_are_refused_and_change_nothing),
        cmocka_unit_test(a_sensor_on_its_side_does_not_see_the_ground),
        cmocka_unit_test(sensors_that_read_nonsense_do_not_spoil_the_fixes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
