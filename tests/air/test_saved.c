/* What an aircraft has learned, to bytes and back. tests/ins has the rest of the saved state. */
#include "rig.h"

#define AT_VERSION 3

static rig_t rig;

static void prepare_with_all(drvekf_profile_t profile)
{
    rig_prepare(&rig, profile);
    for (int sensor = SIM_AIRSPEED; sensor <= SIM_FLOW; sensor++) {
        rig_fit(&rig, (sim_sensor_t)sensor, 10);
    }
}

/* Up to the moment that it has levelled, before anything can be learned. */
static void restore(const uint8_t *bytes)
{
    rig_start(&rig);
    assert_ok(drvekf_ins_restore(rig.ins, bytes, DRVEKF_INS_SAVED_SIZE));
    for (int sensor = SIM_GNSS; sensor < SIM_SENSORS; sensor++) {
        rig.sim.config.timing[sensor].outages[0].length_s = 0.55;
    }
    rig_run(&rig, 0.52);
}

static void the_next_flight_starts_with_the_drag_and_the_flow_known(void **unused)
{
    (void)unused;
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    prepare_with_all(DRVEKF_PROFILE_COPTER);
    rig_start(&rig);
    rig_run(&rig, 50);
    const drvekf_parameters_t learned = rig.state.parameters;
    const double sigma = (double)rig.sigmas.parameters.drag_per_s;
    assert_ok(drvekf_ins_save(rig.ins, 0, bytes, sizeof bytes));
    assert_int_equal(bytes[AT_VERSION], 2);
    restore(bytes);
    assert_near(rig.state.parameters.drag_per_s, learned.drag_per_s, 1e-3);
    assert_near(rig.state.parameters.drag_per_s, rig.flight.drag_per_s, 2 * sigma);
    assert_near(rig.state.parameters.flow_scale, rig.world.downward.flow_scale, 0.03);
    assert_near(rig.sigmas.parameters.drag_per_s, hypot(sigma, 0.03), 0.07 * sigma);
    assert_near(rig.state.parameters.wind_x_m_s, 0, 0);
}

static void any_aircraft_writes_version_1_and_a_multicopter_reads_it(void **unused)
{
    (void)unused;
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    rig_prepare(&rig, DRVEKF_PROFILE_AIR);
    rig_start(&rig);
    rig_run(&rig, 5);
    assert_ok(drvekf_ins_save(rig.ins, 0, bytes, sizeof bytes));
    assert_int_equal(bytes[AT_VERSION], 1);
    rig_prepare(&rig, DRVEKF_PROFILE_COPTER);
    restore(bytes);
    assert_vec3_near(rig.state.gyro_bias_body, sim_to_vec3(rig.sim.config.gyro.bias), 0.02);
    assert_near(rig.state.parameters.drag_per_s, rig.config.aircraft.drag_per_s, 0);
    assert_near(rig.sigmas.parameters.drag_per_s, 0.1, 1e-6);
}

/* Made without the library, as docs/saved-state.md says. Every later release must read it. */
static const uint8_t VERSION_2[] = {
    0x44, 0x4B, 0x02, 0x02, 0x3A, 0x00, 0x00, 0x00, 0x00, 0x6F, 0x12, 0x83, 0x3A, 0x6F, 0x12, 0x03,
    0xBB, 0xA6, 0x9B, 0x44, 0x3B, 0x0A, 0xD7, 0x23, 0x3D, 0xCD, 0xCC, 0x4C, 0xBD, 0x8F, 0xC2, 0x75,
    0x3D, 0x42, 0x60, 0xE5, 0x3B, 0x6F, 0x12, 0x03, 0xBC, 0xBC, 0x74, 0x13, 0x3C, 0xCD, 0xCC, 0xCC,
    0x3D, 0x9A, 0x99, 0x99, 0x3E, 0x00, 0x00, 0x30, 0x41, 0x00, 0x00, 0x40, 0xC1, 0x00, 0x00, 0x50,
    0x41, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x58, 0x39, 0xB4,
    0x3C, 0x7B, 0x14, 0x6E, 0x3F, 0x8F, 0xC2, 0x75, 0x3E, 0x33, 0x33, 0xB3, 0x3E, 0xF4, 0xFD, 0xD4,
    0xBC, 0x1B, 0x2F, 0xDD, 0x3C, 0x71, 0x3D, 0x8A, 0x3F, 0x1F, 0x85, 0x8B, 0x3F, 0x9A, 0x99, 0x19,
    0x3E, 0x38, 0x38, 0x38, 0x88, 0x88, 0x88, 0x50, 0x50, 0x50, 0x70, 0x70, 0x98, 0x98, 0x98, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x68, 0x77, 0x7C, 0x7A, 0x60, 0x60, 0x70, 0x70, 0x60, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x80, 0x3F, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x80, 0x3F, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x7D, 0xF5, 0xC1,
    0xB5};

static void a_version_2_string_is_read(void **unused)
{
    (void)unused;
    prepare_with_all(DRVEKF_PROFILE_PLANE);
    rig.config.features |= DRVEKF_INS_ROTOR | DRVEKF_INS_WHEEL;
    restore(VERSION_2);
    const drvekf_parameters_t *learned = &rig.state.parameters;
    assert_vec3_near(rig.state.gyro_bias_body, VEC3(0.001, -0.002, 0.003), 1e-8);
    assert_vec3_near(rig.state.accel_bias_body, VEC3(0.04, -0.05, 0.06), 1e-8);
    assert_vec3_near(learned->gyro_scale_body, VEC3(0.007, -0.008, 0.009), 1e-8);
    assert_near(learned->gnss_velocity_delay_s, 0.3, 1e-7);
    assert_vec3_near(learned->mag_bias_body, VEC3(11, -12, 13), 0);
    assert_near(learned->wheel_scale, 1, 0);
    assert_near(learned->sideslip, 0.022, 1e-8);
    assert_near(learned->airspeed_scale, 0.93, 1e-7);
    assert_near(learned->airspeed_delay_s, 0.24, 1e-7);
    assert_near(learned->drag_per_s, 0.35, 1e-7);
    assert_near(learned->thrust_x, -0.026, 1e-8);
    assert_near(learned->thrust_y, 0.027, 1e-8);
    assert_near(learned->flow_scale, 1.08, 1e-7);
    assert_near(learned->flow_turn_scale, 1.09, 1e-7);
    assert_near(learned->flow_delay_s, 0.15, 1e-7);
    assert_near(rig.sigmas.accel_bias_body.y, hypot(0.125, 0.05), 1e-6);
    assert_near(rig.sigmas.parameters.airspeed_scale, hypot(15.0 / 512, 0.04), 1e-6);
    assert_near(rig.sigmas.parameters.drag_per_s, hypot(5.0 / 128, 0.03), 1e-6);
    assert_near(rig.sigmas.parameters.flow_delay_s, hypot(1.0 / 256, 0.01), 1e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_next_flight_starts_with_the_drag_and_the_flow_known),
        cmocka_unit_test(any_aircraft_writes_version_1_and_a_multicopter_reads_it),
        cmocka_unit_test(a_version_2_string_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
