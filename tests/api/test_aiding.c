/* The navigation filter's sensors: their signs, units and statuses. Never edited: see api.h. */
#include "api.h"

static navigator_t nav;

static void start_at(drvekf_vec3_t velocity_world)
{
    prepare(&nav);
    start(&nav, velocity_world);
    run(&nav, 10);
}

static void the_first_fix_is_the_origin(void **unused)
{
    (void)unused;
    drvekf_geodetic_t origin;
    prepare(&nav);
    init(&nav);
    run(&nav, 100);
    drvekf_gnss_sample_t fix = {.time_us = nav.imu.time_us,
                                .position = drvekf_geodetic_from_degrees(45, 11, 100)};
    assert_status(drvekf_ins_add_gnss(nav.ins, &fix), DRVEKF_NO_DATA);
    fix.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
    assert_ok(drvekf_ins_add_gnss(nav.ins, &fix));
    assert_status(drvekf_ins_add_gnss(nav.ins, &fix), DRVEKF_REPEATED);
    assert_ok(drvekf_ins_get_origin(nav.ins, &origin));
    assert_vec3_near(drvekf_geodetic_to_local(fix.position, origin), V(0, 0, 0), 0.1);
    assert_int_equal(state_of(&nav).flags & DRVEKF_IS_DEAD_RECKONING, 0);
}

static void a_fix_is_of_the_antenna(void **unused)
{
    (void)unused;
    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(45, 11, 100);
    prepare(&nav);
    nav.config.gnss.lever_arm_body = V(0, 0, 1);
    start(&nav, V(0, 0, 0));
    assert_ok(drvekf_ins_set_origin(nav.ins, &origin));
    run(&nav, 10);
    const drvekf_gnss_sample_t fix = {.time_us = nav.imu.time_us,
                                      .position = drvekf_geodetic_from_local(origin, V(1, -1, 1.5)),
                                      .velocity_world = V(0.5, -1, 0.7),
                                      .horizontal_sigma_m = R(0.02),
                                      .vertical_sigma_m = R(0.02),
                                      .velocity_sigma_m_s = R(0.02),
                                      .given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT |
                                               DRVEKF_GNSS_VELOCITY |
                                               DRVEKF_GNSS_VERTICAL_VELOCITY};
    assert_ok(drvekf_ins_add_gnss(nav.ins, &fix));
    assert_vec3_near(state_of(&nav).position_world, V(1, -1, 0.5), 0.2);
    assert_vec3_near(state_of(&nav).velocity_world, fix.velocity_world, 0.2);
    assert_ok(health_of(&nav, DRVEKF_SOURCE_GNSS_POSITION).status);
    assert_ok(health_of(&nav, DRVEKF_SOURCE_GNSS_HEIGHT).status);
    assert_ok(health_of(&nav, DRVEKF_SOURCE_GNSS_VELOCITY).status);
}

static void a_course_is_clockwise_from_north(void **unused)
{
    (void)unused;
    start_at(V(0, 0, 0));
    const drvekf_gnss_sample_t fix = {.time_us = nav.imu.time_us,
                                      .speed_m_s = 2,
                                      .course_rad = 120 * DRVEKF_DEGREE,
                                      .velocity_sigma_m_s = R(0.02),
                                      .given = DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE};
    assert_ok(drvekf_ins_add_gnss(nav.ins, &fix));
    assert_vec3_near(state_of(&nav).velocity_world, V(1.732, -1, 0), 0.2);
}

static void a_barometer_gives_changes_of_height(void **unused)
{
    (void)unused;
    for (int as_pressure = 0; as_pressure < 2; as_pressure++) {
        start_at(V(0, 0, 0));
        for (int second = 0; second < 5; second++) {
            run(&nav, 100);
            const drvekf_baro_sample_t baro = {.time_us = nav.imu.time_us,
                                               .pressure_pa =
                                                   as_pressure ? R(101325 - 12 * second) : 0,
                                               .height_m = as_pressure ? 0 : R(700 + second),
                                               .sigma_m = R(0.05)};
            assert_ok(drvekf_ins_add_baro(nav.ins, &baro));
        }
        const drvekf_state_t state = state_of(&nav);
        assert_near(state.velocity_world.z, 1, 0.2);
        assert_near(state.position_world.z + state.parameters.baro_bias_m, as_pressure ? 4 : 704,
                    0.3);
    }
}

static void a_magnetometer_gives_the_heading(void **unused)
{
    (void)unused;
    drvekf_mag_sample_t mag = {.field_ut = {20, 0, -44}, .sigma_ut = R(0.5)};
    prepare(&nav);
    nav.config.constraints = drvekf_ins_constrain_generic;
    nav.config.mag.field_world_ut = V(0, 20, -44);
    init(&nav);
    run(&nav, 300);
    for (int k = 0; k < 50; k++) {
        run(&nav, 20);
        mag.time_us = nav.imu.time_us;
        assert_at_least(drvekf_ins_add_mag(nav.ins, &mag), DRVEKF_OK);
    }
    assert_quat_near(state_of(&nav).q_world_from_body, yawed(TEST_PI / 2), 0.05);
    assert_vec3_near(state_of(&nav).parameters.mag_field_world, V(0, 20, -44), 2);
    assert_at_least(health_of(&nav, DRVEKF_SOURCE_MAG).accepted, 25);
    run(&nav, 50);
    mag = (drvekf_mag_sample_t){.time_us = nav.imu.time_us, .field_ut = {200, 0, 0}};
    assert_status(drvekf_ins_add_mag(nav.ins, &mag), DRVEKF_DISTURBED);
    assert_true((state_of(&nav).flags & DRVEKF_WARN_MAG_DISTURBED) != 0);
}

static void wheels_give_the_forward_speed(void **unused)
{
    (void)unused;
    drvekf_quat_t q_body_from_vehicle;
    assert_ok(drvekf_ins_defaults(&nav.config, DRVEKF_PROFILE_CAR));
    nav.config.motion.rest_sigma_m_s = 0;
    nav.imu = level_sample(0);
    start(&nav, V(9, 0, 0));
    for (int k = 0; k < 300; k++) {
        run(&nav, 10);
        const drvekf_wheel_sample_t wheel = {
            .time_us = nav.imu.time_us, .speed_m_s = 10, .sigma_m_s = R(0.1)};
        assert_at_least(drvekf_ins_add_wheel_speed(nav.ins, &wheel), DRVEKF_OK);
    }
    const drvekf_state_t state = state_of(&nav);
    assert_near(state.velocity_world.x * state.parameters.wheel_scale, 10, 0.2);
    assert_true((state.flags & DRVEKF_VALID_MOUNTING) != 0);
    assert_ok(drvekf_ins_get_mounting(nav.ins, &q_body_from_vehicle));
    assert_quat_near(q_body_from_vehicle, drvekf_quat_identity(), 0.05);
    assert_ok(health_of(&nav, DRVEKF_SOURCE_WHEEL_SPEED).status);
}

static void local_positions_and_headings(void **unused)
{
    (void)unused;
    start_at(V(0, 0, 0));
    const drvekf_position_sample_t position = {.time_us = nav.imu.time_us,
                                               .position_world = {2, 1, 50},
                                               .lever_arm_body = {1, 0, 0},
                                               .sigma_m = R(0.01),
                                               .horizontal_only = true};
    assert_ok(drvekf_ins_add_position(nav.ins, &position));
    assert_vec3_near(state_of(&nav).position_world, V(1, 1, 0), 0.1);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_LOCAL_POSITION).accepted, 1);

    const drvekf_heading_sample_t heading = {
        .time_us = nav.imu.time_us, .heading_rad = R(TEST_PI / 2 + 0.1), .sigma_rad = R(0.001)};
    assert_ok(drvekf_ins_add_heading(nav.ins, &heading));
    assert_quat_near(state_of(&nav).q_world_from_body, yawed(-0.1), 0.01);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_HEADING).accepted, 1);
}

static void the_caller_can_tell_of_rest(void **unused)
{
    (void)unused;
    prepare(&nav);
    nav.imu.gyro_rad_s.z = R(0.01);
    nav.imu.accel_m_s2.x = R(0.1);
    start(&nav, V(1, 0, 0));
    run(&nav, 10);
    drvekf_constraint_sample_t now = {.time_us = nav.imu.time_us};
    assert_ok(drvekf_ins_add_zero_velocity(nav.ins, &now));
    assert_vec3_near(state_of(&nav).velocity_world, V(0, 0, 0), 0.01);
    assert_ok(drvekf_ins_add_zero_rotation(nav.ins, &now));
    assert_status(drvekf_ins_add_zero_rotation(nav.ins, &now), DRVEKF_REPEATED);
    assert_near(state_of(&nav).gyro_bias_body.z, 0.01, 0.003);
    now.sigma = R(0.001);
    assert_ok(drvekf_ins_add_gravity(nav.ins, &now));
    assert_vec3_near(state_of(&nav).acceleration_world, V(0, 0, 0), 0.02);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_ZERO_VELOCITY).accepted, 1);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_ZERO_ROTATION).accepted, 1);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_MOTION).accepted, 1);
}

/* A camera that looks to the left, and moves along its own x at 1 m/s. */
static const drvekf_odometry_config_t camera = {
    .q_body_from_camera = {R(0.70710678), 0, 0, R(0.70710678)},
    .lever_arm_body = {R(0.1), 0, 0},
    .position_walk = R(0.01),
    .position_motion_noise = R(0.01),
    .attitude_walk = R(0.001),
    .scale_sigma = R(0.001),
    .independent = true};

static drvekf_status_t add_pose(void)
{
    const drvekf_odometry_pose_sample_t pose = {.time_us = nav.imu.time_us,
                                                .config = &camera,
                                                .position_odometry =
                                                    V(50 + (double)nav.imu.time_us * 1e-6, 7, 0),
                                                .q_odometry_from_camera = drvekf_quat_identity(),
                                                .position_sigma_m = R(0.002),
                                                .attitude_sigma_rad = R(0.002),
                                                .reset_count = 3};
    return drvekf_ins_add_odometry_pose(nav.ins, &pose);
}

static drvekf_status_t add_increment(void)
{
    const drvekf_odometry_increment_sample_t increment = {
        .time_us = nav.imu.time_us,
        .start_time_us = nav.imu.time_us - 10 * PERIOD_US,
        .config = &camera,
        .translation_start = V(0.1, 0, 0),
        .q_start_from_end = drvekf_quat_identity(),
        .translation_sigma_m = R(0.002),
        .rotation_sigma_rad = R(0.002)};
    return drvekf_ins_add_odometry_increment(nav.ins, &increment);
}

static drvekf_status_t add_velocity(void)
{
    const drvekf_odometry_velocity_sample_t velocity = {.time_us = nav.imu.time_us,
                                                        .config = &camera,
                                                        .velocity_camera = {1, 0, 0},
                                                        .sigma_m_s = R(0.02)};
    return drvekf_ins_add_odometry_velocity(nav.ins, &velocity);
}

static void each_form_of_odometry_gives_the_same_motion(void **unused)
{
    (void)unused;
    drvekf_status_t (*const forms[])(void) = {add_pose, add_increment, add_velocity};
    start_at(V(0, 0, 0));
    assert_status(add_pose(), DRVEKF_ERR_FEATURE_OFF);
    for (size_t form = 0; form < COUNT_OF(forms); form++) {
        prepare(&nav);
        nav.config.features = DRVEKF_INS_ODOMETRY;
        start(&nav, V(0, 0, 0));
        for (int k = 0; k < 20; k++) {
            run(&nav, 10);
            assert_status(forms[form](), form == 0 && k == 0 ? DRVEKF_IN_PROGRESS : DRVEKF_OK);
        }
        assert_vec3_near(state_of(&nav).velocity_world, V(0, 1, 0), 0.1);
        assert_ok(health_of(&nav, DRVEKF_SOURCE_ODOMETRY).status);
        assert_status(forms[form](), DRVEKF_REPEATED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_fix_is_the_origin),
        cmocka_unit_test(a_fix_is_of_the_antenna),
        cmocka_unit_test(a_course_is_clockwise_from_north),
        cmocka_unit_test(a_barometer_gives_changes_of_height),
        cmocka_unit_test(a_magnetometer_gives_the_heading),
        cmocka_unit_test(wheels_give_the_forward_speed),
        cmocka_unit_test(local_positions_and_headings),
        cmocka_unit_test(the_caller_can_tell_of_rest),
        cmocka_unit_test(each_form_of_odometry_gives_the_same_motion),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
