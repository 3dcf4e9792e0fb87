/* Setting up, feeding and reading the navigation filter. Never edited: see api.h. */
#include "api.h"

static navigator_t nav;

static void each_profile_fits_its_storage_and_finds_rest(void **unused)
{
    (void)unused;
    static const struct {
        drvekf_status_t (*defaults)(drvekf_ins_config_t *);
        drvekf_constraints_fn constraints;
        drvekf_profile_t profile;
        uint32_t features;
    } profiles[] = {
        {drvekf_ins_defaults_generic, drvekf_ins_constrain_generic, DRVEKF_PROFILE_GENERIC,
         DRVEKF_INS_FEATURES_GENERIC},
        {drvekf_ins_defaults_car, drvekf_ins_constrain_car, DRVEKF_PROFILE_CAR,
         DRVEKF_INS_FEATURES_CAR},
        {drvekf_ins_defaults_air, drvekf_ins_constrain_generic, DRVEKF_PROFILE_AIR,
         DRVEKF_INS_FEATURES_AIR},
        {drvekf_ins_defaults_foot, drvekf_ins_constrain_foot, DRVEKF_PROFILE_FOOT,
         DRVEKF_INS_FEATURES_FOOT},
        {drvekf_ins_defaults_handheld, drvekf_ins_constrain_handheld, DRVEKF_PROFILE_HANDHELD,
         DRVEKF_INS_FEATURES_HANDHELD},
    };
    for (size_t k = 0; k < COUNT_OF(profiles); k++) {
        assert_status(profiles[k].defaults(NULL), DRVEKF_ERR_ARGUMENT);
        assert_ok(profiles[k].defaults(&nav.config));
        assert_int_equal(nav.config.features, profiles[k].features);
        assert_ok(drvekf_ins_defaults(&nav.config, profiles[k].profile));
        assert_int_equal(nav.config.features, profiles[k].features);
        assert_int_equal(nav.config.frames, DRVEKF_FRAMES_ENU_FLU);
        nav.config.constraints = profiles[k].constraints;
        assert_ok(drvekf_ins_init(nav.storage, DRVEKF_INS_SIZE(profiles[k].features), &nav.config,
                                  &nav.ins));
        nav.imu = level_sample(0);
        run(&nav, 1000);
        const uint32_t flags =
            DRVEKF_VALID_TILT | DRVEKF_VALID_VELOCITY | DRVEKF_IS_STILL | DRVEKF_IS_DEAD_RECKONING;
        assert_int_equal(state_of(&nav).flags & (flags | DRVEKF_VALID_HEADING), flags);
    }
    assert_status(drvekf_ins_defaults(&nav.config, (drvekf_profile_t)100), DRVEKF_ERR_ARGUMENT);
}

static void init_refuses_bad_storage_and_settings(void **unused)
{
    (void)unused;
    drvekf_ins_t *ins = NULL;
    prepare(&nav);
    const size_t size = DRVEKF_INS_SIZE_WITH_HISTORY(nav.config.features, 10U);
    assert_status(drvekf_ins_init(nav.storage, size - 1, &nav.config, &ins), DRVEKF_ERR_TOO_SMALL);
    assert_status(drvekf_ins_init((char *)nav.storage + 1, size, &nav.config, &ins),
                  DRVEKF_ERR_MISALIGNED);
    assert_status(drvekf_ins_init(nav.storage, size, NULL, &ins), DRVEKF_ERR_ARGUMENT);
    nav.config.imu.gyro_noise = -1;
    assert_status(drvekf_ins_init(nav.storage, size, &nav.config, &ins), DRVEKF_ERR_VARIANCE);
    nav.config.imu.gyro_noise = R(NAN);
    assert_status(drvekf_ins_init(nav.storage, size, &nav.config, &ins), DRVEKF_ERR_NOT_FINITE);
    assert_null(ins);
    nav.config.imu.gyro_noise = 0;
    assert_ok(drvekf_ins_init(nav.storage, size, &nav.config, &ins));
}

static void nothing_is_known_before_levelling(void **unused)
{
    (void)unused;
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_geodetic_t place;
    drvekf_quat_t mounting;
    prepare(&nav);
    init(&nav);
    assert_status(drvekf_ins_get_state(nav.ins, &state), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ins_get_sigmas(nav.ins, &sigmas), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ins_reset_heading(nav.ins, 0, 1), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ins_get_mounting(nav.ins, &mounting), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ins_get_geodetic(nav.ins, &place), DRVEKF_NO_FIX);
    assert_status(drvekf_ins_get_origin(nav.ins, &place), DRVEKF_NO_FIX);
    const drvekf_health_t health = health_of(&nav, DRVEKF_SOURCE_BARO);
    assert_status(health.status, DRVEKF_NO_DATA);
    assert_at_least(health.idle_s, 1e6);
}

static void it_integrates_from_a_given_state(void **unused)
{
    (void)unused;
    const drvekf_initial_state_t initial = {.position_world = {1, 2, 3},
                                            .velocity_world = {1, 0, 0},
                                            .q_world_from_body = yawed(TEST_PI / 2),
                                            .gyro_bias_body = V(0, 0, 0.01),
                                            .accel_bias_body = V(0.1, 0, 0)};
    prepare(&nav);
    init(&nav);
    assert_ok(drvekf_ins_set_state(nav.ins, &initial));
    nav.imu.gyro_rad_s.z = R(0.01);
    nav.imu.accel_m_s2.x = R(2.1);
    run(&nav, 101);
    const drvekf_state_t state = state_of(&nav);
    assert_true(state.time_us == nav.imu.time_us);
    assert_vec3_near(state.position_world, V(2, 3, 3), 0.01);
    assert_vec3_near(state.velocity_world, V(1, 2, 0), 0.01);
    assert_vec3_near(state.acceleration_world, V(0, 2, 0), 0.01);
    assert_vec3_near(state.rate_body, V(0, 0, 0), 1e-4);
    assert_vec3_near(state.gyro_bias_body, initial.gyro_bias_body, 1e-6);
    assert_vec3_near(state.accel_bias_body, initial.accel_bias_body, 1e-6);
    assert_quat_near(state.q_world_from_body, initial.q_world_from_body, 1e-3);
    assert_near(state.parameters.wheel_scale, 1, 0);
    assert_near(state.parameters.odometry_scale, 1, 0);
    const uint32_t flags =
        DRVEKF_VALID_HEADING | DRVEKF_VALID_POSITION | DRVEKF_VALID_HEIGHT | DRVEKF_WARN_UNAIDED;
    assert_int_equal(state.flags & (flags | DRVEKF_VALID_GEODETIC), flags);

    drvekf_state_t earlier;
    assert_ok(drvekf_ins_get_state_at(nav.ins, state.time_us - 500000, &earlier));
    assert_vec3_near(earlier.velocity_world, V(1, 1, 0), 0.01);
}

static void frames_and_the_mounting_are_settings(void **unused)
{
    (void)unused;
    prepare(&nav);
    nav.config.frames = DRVEKF_FRAMES_NED_FRD;
    nav.config.q_body_from_sensor = yawed(TEST_PI / 2);
    nav.imu.accel_m_s2 = V(1, 0, -G - 2);
    start(&nav, V(0, 0, 0));
    run(&nav, 100);
    assert_vec3_near(state_of(&nav).velocity_world, V(0, 1, -2), 0.01);
}

static void bad_samples_are_refused_and_warned_of(void **unused)
{
    (void)unused;
    prepare(&nav);
    nav.config.imu.accel_range_m_s2 = 20;
    start(&nav, V(0, 0, 0));
    run(&nav, 100);
    drvekf_imu_sample_t bad = nav.imu;
    assert_status(drvekf_ins_add_imu(nav.ins, &bad), DRVEKF_REPEATED);
    bad.time_us -= PERIOD_US;
    assert_status(drvekf_ins_add_imu(nav.ins, &bad), DRVEKF_ERR_TIME);
    bad.time_us += 100000000;
    assert_status(drvekf_ins_add_imu(nav.ins, &bad), DRVEKF_TIME_JUMP);
    bad.gyro_rad_s.x = R(NAN);
    assert_status(drvekf_ins_add_imu(nav.ins, &bad), DRVEKF_ERR_NOT_FINITE);
    bad.gyro_rad_s.x = R(1e9);
    assert_status(drvekf_ins_add_imu(nav.ins, &bad), DRVEKF_ERR_RANGE);
    assert_true(state_of(&nav).time_us == nav.imu.time_us);

    nav.imu.flags = DRVEKF_IMU_GYRO_CLIPPED;
    nav.imu.accel_m_s2.x = 20;
    run(&nav, 1);
    const uint32_t flags =
        DRVEKF_WARN_IMU_STAMP | DRVEKF_WARN_GYRO_CLIPPED | DRVEKF_WARN_ACCEL_CLIPPED;
    assert_int_equal(state_of(&nav).flags & flags, flags);
}

static void sigmas_are_the_roots_of_the_covariance(void **unused)
{
    (void)unused;
    drvekf_sigmas_t sigmas;
    drvekf_mat3_t block;
    prepare(&nav);
    nav.config.features = DRVEKF_INS_GYRO_SCALE;
    nav.config.imu.gyro_scale_sigma = R(0.02);
    start(&nav, V(0, 0, 0));
    assert_ok(drvekf_ins_get_sigmas(nav.ins, &sigmas));
    assert_vec3_near(sigmas.position_world, V(1, 1, 1), 1e-4);
    assert_vec3_near(sigmas.velocity_world, V(1, 1, 1), 1e-4);
    assert_vec3_near(sigmas.attitude_world, V(0.01, 0.01, 0.1), 1e-4);
    assert_vec3_near(sigmas.gyro_bias_body, V(0.01, 0.01, 0.01), 1e-4);
    assert_vec3_near(sigmas.accel_bias_body, V(0.01, 0.01, 0.01), 1e-4);
    assert_near(sigmas.parameters.gyro_scale_body.x, 0.02, 1e-4);
    assert_near(sigmas.parameters.baro_bias_m, 0, 0);

    run(&nav, 100);
    const drvekf_block_t velocity = DRVEKF_BLOCK_VELOCITY_WORLD;
    assert_ok(drvekf_ins_get_covariance(nav.ins, DRVEKF_BLOCK_POSITION_WORLD, velocity, &block));
    assert_near(block.row[2].z, 1, 0.05);
    /* A tilt about y tips the specific force towards x. */
    assert_ok(drvekf_ins_get_covariance(nav.ins, velocity, DRVEKF_BLOCK_ATTITUDE_WORLD, &block));
    assert_true(block.row[0].y > 0 && block.row[1].x < 0);
    assert_status(drvekf_ins_get_covariance(nav.ins, velocity, DRVEKF_BLOCK_MAG_BIAS_BODY, &block),
                  DRVEKF_ERR_FEATURE_OFF);
}

static void resets_are_counted_as_new_less_old(void **unused)
{
    (void)unused;
    const drvekf_vec3_t position_world = {10, 20, 30};
    drvekf_resets_t resets;
    prepare(&nav);
    start(&nav, V(0, 0, 0));
    assert_ok(drvekf_ins_reset_position(nav.ins, &position_world, 1));
    assert_ok(drvekf_ins_reset_heading(nav.ins, 0, R(0.1)));
    assert_vec3_near(state_of(&nav).position_world, position_world, 1e-3);
    assert_quat_near(state_of(&nav).q_world_from_body, yawed(TEST_PI / 2), 1e-4);
    assert_ok(drvekf_ins_get_resets(nav.ins, &resets));
    assert_int_equal(resets.position_count, 1);
    assert_int_equal(resets.height_count, 1);
    assert_int_equal(resets.heading_count, 1);
    assert_int_equal(resets.velocity_count, 0);
    assert_vec3_near(resets.position_step_world, position_world, 1e-3);
    assert_vec3_near(resets.velocity_step_world, V(0, 0, 0), 0);
    assert_near(resets.yaw_step_rad, TEST_PI / 2, 1e-4);
}

static void an_origin_ties_the_position_to_the_earth(void **unused)
{
    (void)unused;
    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(45, 11, 100);
    drvekf_geodetic_t place;
    prepare(&nav);
    start(&nav, V(3, 4, 0));
    assert_ok(drvekf_ins_set_origin(nav.ins, &origin));
    assert_status(drvekf_ins_set_origin(nav.ins, &origin), DRVEKF_ERR_STATE);
    run(&nav, 100);
    assert_ok(drvekf_ins_get_origin(nav.ins, &place));
    assert_true(place.latitude_ndeg == origin.latitude_ndeg);
    assert_ok(drvekf_ins_get_geodetic(nav.ins, &place));
    assert_vec3_near(drvekf_geodetic_to_local(origin, place), V(3, 4, 0), 0.02);
    const drvekf_state_t state = state_of(&nav);
    assert_vec3_near(drvekf_geodetic_to_local(state.reference, place), state.offset_world, 0.01);
    assert_true((state.flags & DRVEKF_VALID_GEODETIC) != 0);
}

static void count_steps(void *context, drvekf_ins_t *ins)
{
    assert_ptr_equal(ins, nav.ins);
    ++*(int *)context;
}

static void constraints_are_called_after_each_step(void **unused)
{
    (void)unused;
    static int steps;
    prepare(&nav);
    nav.config.constraints = count_steps;
    nav.config.constraints_context = &steps;
    start(&nav, V(0, 0, 0));
    run(&nav, 205);
    assert_int_equal(steps, 20);
}

static void what_is_saved_is_restored(void **unused)
{
    (void)unused;
    const drvekf_initial_state_t initial = {.q_world_from_body = yawed(1),
                                            .gyro_bias_body = V(0, 0, 0.05),
                                            .gyro_bias_sigma_rad_s = R(0.001)};
    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(45, 11, 100);
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    prepare(&nav);
    nav.imu.gyro_rad_s = initial.gyro_bias_body;
    init(&nav);
    assert_ok(drvekf_ins_set_state(nav.ins, &initial));
    assert_ok(drvekf_ins_set_origin(nav.ins, &origin));
    run(&nav, 20);
    assert_status(drvekf_ins_save(nav.ins, 0, bytes, sizeof bytes - 1), DRVEKF_ERR_TOO_SMALL);
    assert_ok(drvekf_ins_save(nav.ins, DRVEKF_INS_SAVE_POSE, bytes, sizeof bytes));
    assert_status(drvekf_ins_restore(nav.ins, bytes, sizeof bytes), DRVEKF_ERR_STATE);
    init(&nav);
    assert_status(drvekf_ins_restore(nav.ins, bytes, 100), DRVEKF_ERR_CORRUPT);
    assert_ok(drvekf_ins_restore(nav.ins, bytes, sizeof bytes));
    run(&nav, 100);
    assert_vec3_near(state_of(&nav).gyro_bias_body, initial.gyro_bias_body, 1e-4);
    assert_quat_near(state_of(&nav).q_world_from_body, yawed(1), 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_profile_fits_its_storage_and_finds_rest),
        cmocka_unit_test(init_refuses_bad_storage_and_settings),
        cmocka_unit_test(nothing_is_known_before_levelling),
        cmocka_unit_test(it_integrates_from_a_given_state),
        cmocka_unit_test(frames_and_the_mounting_are_settings),
        cmocka_unit_test(bad_samples_are_refused_and_warned_of),
        cmocka_unit_test(sigmas_are_the_roots_of_the_covariance),
        cmocka_unit_test(resets_are_counted_as_new_less_old),
        cmocka_unit_test(an_origin_ties_the_position_to_the_earth),
        cmocka_unit_test(constraints_are_called_after_each_step),
        cmocka_unit_test(what_is_saved_is_restored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
