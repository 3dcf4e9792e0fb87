/* Holds the simulator to closed forms, published values and finite differences in inertial space.
 */
#include "sim.h"
#include "sim_flight.h"
#include "support/support.h"

static double apart(sim_vec_t a, sim_vec_t b)
{
    return sim_norm(sim_sub(a, b));
}

static bool next_of(sim_t *sim, sim_sensor_t sensor, double until_s, sim_event_t *event)
{
    while (sim_next(sim, until_s, event)) {
        if (event->sensor == sensor) {
            return true;
        }
    }
    return false;
}

static void the_earth_has_its_published_size_and_gravity(void **state)
{
    (void)state;
    const sim_vec_t pole = sim_place_to_enu((sim_place_t){0, 0, 0}, (sim_place_t){90, 0, 0});
    assert_near(apart(pole, sim_vec(0, 6356752.3142, -6378137)), 0, 1e-3);
    assert_near(sim_gravity(sqrt(0.5), 0), 9.8061978, 1e-7);
    assert_near(sim_gravity(sqrt(0.5), 0) - sim_gravity(sqrt(0.5), 100), 3.086e-4, 1e-7);

    const sim_place_t origin = {85, 179.9, 100};
    const sim_vec_t far = {4e5, -3e5, 2e3};
    assert_near(apart(sim_place_to_enu(origin, sim_place_from_enu(origin, far)), far), 0, 1e-6);
}

static void a_thousand_kilometres_north_end_at_the_published_latitude(void **state)
{
    (void)state;
    const double arc_to_10_degrees_m = 1105854.833;
    const sim_motion_t motion = {.velocity_enu.y = arc_to_10_degrees_m / 1000, .step_s = 0.1};
    sim_path_t path;
    sim_path_init(&path, &motion);
    assert_near(sim_path_at(&path, 1000).place.latitude_deg, 10, 1e-8);
}

static void segments_drive_a_circle_in_reverse(void **state)
{
    (void)state;
    static const sim_segment_t SEGMENTS[] = {{5, {.accel_body.x = -2}}, {100, {.turn_rad_s = 0.2}}};
    sim_motion_t motion = {.flat_earth = true};
    SIM_SET_SEGMENTS(motion, SEGMENTS);
    sim_path_t path;
    sim_path_init(&path, &motion);
    const sim_truth_t across = sim_path_at(&path, 10 + SIM_PI / 0.2);
    const sim_truth_t before = sim_path_at(&path, 10); /* Beyond the history. */
    assert_near(apart(across.position_enu, before.position_enu), 100, 1e-6);
    assert_near(before.wheel_speed_m_s, -10, 1e-9);
    assert_near(apart(before.accel_body, sim_vec(0, -2, 9.7803253359)), 0, 1e-9);
    assert_near(apart(before.gyro_body, sim_vec(0, 0, 0.2)), 0, 1e-12);
}

static const sim_segment_t TUMBLE[] = {
    {3, {.accel_body = {2, 0.3, 0}, .rate_body = {0.4, 0, 0}}},
    {4, {.accel_enu = {1, -1, 0.5}, .turn_rad_s = 0.3, .rate_body = {0, 0.2, 0}}},
    {3, {.accel_body.x = -2, .rate_body = {-0.1, -0.2, 0.5}}},
};

static sim_quat_t q_inertial_from_enu(const sim_truth_t *truth)
{
    const double spun_deg = SIM_EARTH_RATE_RAD_S * truth->time_s / SIM_DEGREE;
    return sim_euler_deg(90 - truth->place.latitude_deg, 0,
                         90 + truth->place.longitude_deg + spun_deg);
}

static sim_vec_t inertial_position(const sim_truth_t *truth)
{
    sim_place_t place = truth->place;
    place.longitude_deg += SIM_EARTH_RATE_RAD_S * truth->time_s / SIM_DEGREE;
    const sim_vec_t enu = sim_place_to_enu((sim_place_t){0, 0, 0}, place);
    return sim_vec(enu.z + 6378137, enu.x, enu.y);
}

/* No Coriolis or transport term appears here: they must follow from the geometry. */
static void the_imu_reads_what_the_path_does_in_inertial_space(void **state)
{
    (void)state;
    sim_motion_t motion = {.origin = {85, 179.9, 3000},
                           .velocity_enu = {200, 100, 0},
                           .q_world_from_body = sim_euler_deg(170, 80, -30),
                           .imu_from_axle_body = {1.5, -0.4, 0.7},
                           .blend_s = 2,
                           .repeat = true};
    SIM_SET_SEGMENTS(motion, TUMBLE);
    sim_path_t path;
    sim_path_init(&path, &motion);
    const double h_s = 0.01;
    sim_truth_t at[3];
    for (int k = 1; k < 40; k++) {
        sim_quat_t q[3];
        sim_vec_t p[3];
        for (int i = 0; i < 3; i++) {
            at[i] = sim_path_at(&path, 0.73 * k + h_s * (i - 1));
            q[i] = sim_multiply(q_inertial_from_enu(&at[i]), at[i].q_world_from_body);
            p[i] = inertial_position(&at[i]);
        }
        const sim_vec_t turn = sim_log(sim_multiply(sim_conjugate(q[0]), q[2]));
        assert_near(apart(sim_scale(turn, 0.5 / h_s), at[1].gyro_body), 0, 3e-5);

        const sim_vec_t spin = {0, 0, SIM_EARTH_RATE_RAD_S};
        const double g =
            sim_gravity(sin(at[1].place.latitude_deg * SIM_DEGREE), at[1].place.height_m);
        const sim_vec_t attraction =
            sim_add(sim_rotate(q_inertial_from_enu(&at[1]), sim_vec(0, 0, -g)),
                    sim_cross(spin, sim_cross(spin, p[1])));
        const sim_vec_t bend = sim_add(sim_sub(p[0], p[1]), sim_sub(p[2], p[1]));
        const sim_vec_t force = sim_sub(sim_scale(bend, 1 / (h_s * h_s)), attraction);
        assert_near(apart(sim_rotate_back(q[1], force), at[1].accel_body), 0, 3e-4);
    }
    assert_true(at[1].place.longitude_deg < -179);
}

static void imu_errors_have_the_size_asked_for_at_any_rate(void **state)
{
    (void)state;
    for (int rate_hz = 50; rate_hz <= 800; rate_hz *= 4) {
        sim_config_t config = sim_defaults(SIM_PERFECT);
        config.timing[SIM_IMU].rate_hz = rate_hz;
        config.gyro = (sim_triad_t){.noise_density = 0.01, .bias_walk = 0.1};
        sim_t sim;
        sim_event_t event;
        sim_init(&sim, &config);
        const int count = 10000;
        double noise_sum = 0;
        double walk_sum = 0;
        double bias = 0;
        for (int i = 0; i < count; i++) {
            assert_true(sim_next(&sim, 1e3, &event));
            noise_sum += pow((double)event.imu.gyro_rad_s.x - event.gyro_bias.x, 2);
            walk_sum += pow(event.gyro_bias.x - bias, 2);
            bias = event.gyro_bias.x;
        }
        assert_near(sqrt(noise_sum / count / rate_hz), 0.01, 3e-4);
        assert_near(sqrt(walk_sum / count * rate_hz), 0.1, 3e-3);
    }
}

static void the_board_is_mounted_scaled_and_clipped(void **state)
{
    (void)state;
    sim_config_t config = sim_defaults(SIM_PERFECT);
    config.motion.origin = (sim_place_t){0, 0, 0};
    config.q_body_from_sensor = sim_euler_deg(90, 0, 0);
    config.accel =
        (sim_triad_t){.scale.y = 0.1, .vibration.z = 30, .vibration_hz = 25, .range = 20};
    config.timing[SIM_MAG].rate_hz = 1;
    config.mag = (sim_mag_t){.field_enu_ut = {0, 20, -40}, .hard_iron_ut.x = 5};
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    assert_true(sim_next(&sim, 1, &event));
    assert_near(apart(sim_from_vec3(event.imu.accel_m_s2), sim_vec(0, 10.758358, 0)), 0, 1e-5);
    assert_int_equal(event.imu.flags, 0);
    assert_true(sim_next(&sim, 1, &event));
    assert_near(apart(sim_from_vec3(event.mag.field_ut), sim_vec(5, -40, -20)), 0, 1e-5);
    assert_true(sim_next(&sim, 1, &event));
    assert_near(event.imu.accel_m_s2.z, 20, 0);
    assert_int_equal(event.imu.flags, DRVEKF_IMU_ACCEL_CLIPPED);
}

static void fixes_are_late_offset_and_lost_as_asked(void **state)
{
    (void)state;
    static const sim_segment_t SEGMENTS[] = {{100, {.accel_body.x = 1}}};
    sim_config_t config = sim_defaults(SIM_PERFECT);
    SIM_SET_SEGMENTS(config.motion, SEGMENTS);
    config.start_time_us = INT64_C(1800000000000000);
    config.timing[SIM_GNSS] =
        (sim_timing_t){.rate_hz = 1, .delay_s = -0.1, .latency_s = 0.3, .outages = {{0, 10}}};
    config.gnss.velocity_delay_s = 0.7;
    config.gnss.lever_arm_body.y = 2;
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    assert_false(next_of(&sim, SIM_GNSS, 10.29, &event));
    assert_true(next_of(&sim, SIM_GNSS, 10.3, &event));
    assert_int_equal(event.gnss.time_us - config.start_time_us, 10000000);
    const sim_vec_t error = sim_position_error(event.truth.place, event.gnss.position);
    assert_near(apart(error, sim_vec(-0.98, -2, 0)), 0, 1e-3);
    assert_near(event.gnss.velocity_world.x, 9.05, 1e-5);
    assert_near(event.gnss.course_rad, SIM_PI / 2, 1e-6);
}

static void the_slow_gnss_error_has_its_size_and_memory(void **state)
{
    (void)state;
    sim_config_t config = sim_defaults(SIM_PERFECT);
    config.motion.step_s = 1;
    config.timing[SIM_IMU].rate_hz = 0;
    config.timing[SIM_GNSS].rate_hz = 1;
    config.gnss.slow_sigma_m = sim_vec(2, 2, 2);
    config.gnss.correlation_s = 4;
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    sim_vec_t last = {0, 0, 0};
    double squares = 0;
    double products = 0;
    while (sim_next(&sim, 10000, &event)) {
        const sim_vec_t error = sim_position_error(event.truth.place, event.gnss.position);
        squares += sim_dot(error, error);
        products += sim_dot(error, last);
        last = error;
    }
    assert_near(sqrt(squares / 30000), 2, 0.06);
    assert_near(products / squares, exp(-0.25), 0.015);
}

static void baro_wheels_and_odometry_drift_as_asked(void **state)
{
    (void)state;
    sim_config_t config = sim_defaults(SIM_PERFECT);
    config.motion.flat_earth = true;
    config.motion.velocity_body.x = -10;
    for (int sensor = SIM_BARO; sensor <= SIM_ODOMETRY; sensor++) {
        config.timing[sensor] = (sim_timing_t){.rate_hz = 10, .outages = {{0, 10}}};
    }
    config.baro = (sim_baro_t){.bias_m = 400, .drift_m_s = 10};
    config.wheel = (sim_wheel_t){.scale = 1.03, .unsigned_speed = true};
    config.odometry = (sim_odometry_t){
        .q_odometry_from_world = sim_euler_deg(0, 0, 90), .scale = 1.01, .yaw_drift_rad_m = 1e-4};
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    assert_true(next_of(&sim, SIM_BARO, 10, &event));
    assert_near(event.baro.pressure_pa, 89874.6, 0.1); /* The standard table, at 1000 m. */
    assert_true(next_of(&sim, SIM_WHEEL, 10, &event));
    assert_near(event.wheel.speed_m_s, 10.3, 1e-5);
    assert_true(next_of(&sim, SIM_ODOMETRY, 10, &event));
    const sim_vec_t position = sim_from_vec3(event.odometry.position_odometry);
    assert_near(apart(position, sim_vec(0.505, -101, 0)), 0, 0.01);
    const sim_vec_t turn = sim_log(sim_from_quat(event.odometry.q_odometry_from_camera));
    assert_near(turn.z, SIM_PI / 2 + 0.0101, 1e-6);
}

static drvekf_imu_sample_t last_imu_sample(uint64_t seed, double gnss_rate_hz)
{
    sim_config_t config = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(config.motion, TUMBLE);
    config.seed = seed;
    config.timing[SIM_IMU].jitter_s = 0.003;
    config.timing[SIM_GNSS].rate_hz = gnss_rate_hz;
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    drvekf_imu_sample_t last = {.time_us = -10000};
    while (next_of(&sim, SIM_IMU, 5.005, &event)) {
        assert_in_range(event.imu.time_us - last.time_us, 4000, 16000);
        last = event.imu;
    }
    return last;
}

static void a_sensor_depends_on_the_seed_and_not_on_the_others(void **state)
{
    (void)state;
    const drvekf_imu_sample_t alone = last_imu_sample(7, 0);
    const drvekf_imu_sample_t with_gnss = last_imu_sample(7, 3);
    assert_int_equal(alone.time_us, with_gnss.time_us);
    assert_near(alone.accel_m_s2.x, (double)with_gnss.accel_m_s2.x, 0);
    assert_int_not_equal(alone.time_us, last_imu_sample(8, 0).time_us);
}

static void aircraft_obey_the_air_and_land_where_they_started(void **state)
{
    (void)state;
    sim_flight_t flights[] = {sim_plane(), sim_copter()};
    for (size_t k = 0; k < COUNT_OF(flights); k++) {
        sim_flight_t *flight = &flights[k];
        sim_motion_t motion = {.origin = {48, 11, 0}};
        sim_path_t path;
        flight->landing_s = 60;
        sim_fly(&motion, flight);
        sim_path_init(&path, &motion);
        for (int second = 30; second <= 60; second++) {
            const sim_truth_t at = sim_path_at(&path, second);
            const sim_vec_t air =
                sim_rotate_back(at.q_world_from_body, sim_sub(at.velocity_enu, at.wind_enu));
            assert_near(at.place.height_m, flight->height_m, 0.01);
            assert_near(at.accel_body.y, -flight->drag_per_s * air.y, 0.01);
            if (flight->has_wings) {
                assert_near(air.y, 0, 0.01);
                assert_near(air.x, flight->speed_m_s, 0.11 * flight->speed_m_s);
            } else {
                assert_near(at.accel_body.x, -flight->drag_per_s * air.x, 0.01);
            }
        }
        const sim_truth_t end = sim_path_at(&path, 81);
        assert_near(end.place.height_m, 0, 0.01);
        assert_near(sim_norm(end.velocity_enu), 0, 0.001);
        assert_near(hypot(end.accel_body.x, end.accel_body.y), 0, 0.01);
    }
}

static void airspeed_range_and_flow_read_their_closed_forms(void **state)
{
    (void)state;
    static const sim_segment_t headwind[] = {{10, {.wind_enu.x = -2}}};
    sim_config_t config = sim_defaults(SIM_PERFECT);
    SIM_SET_SEGMENTS(config.motion, headwind);
    config.motion.q_world_from_body = sim_euler_deg(60, 0, 0);
    config.motion.velocity_enu = sim_vec(3, 4, 0);
    config.airspeed.scale = 0.9;
    config.downward.ground_m = -5;
    for (int sensor = SIM_AIRSPEED; sensor <= SIM_FLOW; sensor++) {
        config.timing[sensor] = (sim_timing_t){.rate_hz = 1, .outages = {{0, 0.5}}};
    }
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    assert_true(next_of(&sim, SIM_AIRSPEED, 1, &event));
    assert_near(event.airspeed.speed_m_s, 4.5, 1e-5);
    assert_true(next_of(&sim, SIM_RANGE, 1, &event));
    assert_near(event.range.range_m, 10, 1e-5);
    assert_true(next_of(&sim, SIM_FLOW, 1, &event));
    assert_near(event.flow.x_rad_s, 0.2, 1e-5);
    assert_near(event.flow.y_rad_s, -0.3, 1e-5);
    sim.config.downward.reach_m = 9;
    assert_true(next_of(&sim, SIM_RANGE, 2, &event));
    assert_near(event.range.range_m, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_earth_has_its_published_size_and_gravity),
        cmocka_unit_test(a_thousand_kilometres_north_end_at_the_published_latitude),
        cmocka_unit_test(segments_drive_a_circle_in_reverse),
        cmocka_unit_test(the_imu_reads_what_the_path_does_in_inertial_space),
        cmocka_unit_test(imu_errors_have_the_size_asked_for_at_any_rate),
        cmocka_unit_test(the_board_is_mounted_scaled_and_clipped),
        cmocka_unit_test(fixes_are_late_offset_and_lost_as_asked),
        cmocka_unit_test(the_slow_gnss_error_has_its_size_and_memory),
        cmocka_unit_test(baro_wheels_and_odometry_drift_as_asked),
        cmocka_unit_test(a_sensor_depends_on_the_seed_and_not_on_the_others),
        cmocka_unit_test(aircraft_obey_the_air_and_land_where_they_started),
        cmocka_unit_test(airspeed_range_and_flow_read_their_closed_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
