/* What the getters and the resets say. */
#include "inspect.h"

#define ALL_VALID                                                                                  \
    (DRVEKF_VALID_TILT | DRVEKF_VALID_HEADING | DRVEKF_VALID_VELOCITY | DRVEKF_VALID_POSITION |    \
     DRVEKF_VALID_HEIGHT)

static rig_t rig;

static void start_tumbling(uint32_t features, double gnss_hz)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.features = features;
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.timing[SIM_GNSS].rate_hz = gnss_hz;
    rig_init_aligned(&rig, &config, &sim);
}

static void a_new_filter_says_that_it_knows_nothing(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init(&rig, &config, &sim);
    rig_run(&rig, 0.1);
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_mat3_t block;
    drvekf_geodetic_t place = {1, 2, 3};
    quat_t mounting = {4, 0, 0, 0};
    const drvekf_measurement_t position = rig_position_at(0, sim_vec(0, 0, 0), 1);
    const drvekf_constraint_sample_t still = {0, 0};
    const drvekf_status_t statuses[] = {
        drvekf_ins_get_sigmas(rig.ins, &sigmas),
        drvekf_ins_get_covariance(rig.ins, DRVEKF_BLOCK_POSITION_WORLD, DRVEKF_BLOCK_POSITION_WORLD,
                                  &block),
        drvekf_ins_get_mounting(rig.ins, &mounting),
        drvekf_ins_update(rig.ins, &position, NULL),
        drvekf_ins_add_zero_velocity(rig.ins, &still),
        drvekf_ins_add_gravity(rig.ins, &still),
        drvekf_ins_reset_position(rig.ins, &(vec3_t){0, 0, 0}, 1),
        drvekf_ins_reset_heading(rig.ins, 0, 1),
    };
    for (size_t k = 0; k < COUNT_OF(statuses); k++) {
        assert_status(statuses[k], DRVEKF_NOT_ALIGNED);
    }
    assert_status(drvekf_ins_get_state_at(rig.ins, 0, &state), DRVEKF_NOT_ALIGNED);
    assert_status(drvekf_ins_get_state(rig.ins, &state), DRVEKF_NOT_ALIGNED);
    assert_int_equal(state.flags, 0);
    assert_status(drvekf_ins_get_geodetic(rig.ins, &place), DRVEKF_NO_FIX);
    assert_status(drvekf_ins_get_origin(rig.ins, &place), DRVEKF_NO_FIX);
    assert_true(place.latitude_ndeg == 1 && mounting.w == 4);

    rig_run(&rig, 1);
    assert_near(rig_sigmas(&rig).attitude_world.z, 1.8, 0.05);
    assert_int_equal(rig_state(&rig).flags & (DRVEKF_VALID_HEADING | DRVEKF_VALID_GEODETIC), 0);
}

static void a_known_state_is_read_back(void **unused)
{
    (void)unused;
    start_tumbling(DRVEKF_INS_MAG_BIAS, 0);
    rig_run(&rig, 1.03);
    const drvekf_initial_state_t initial = {.position_world = {3000, -2000, 100},
                                            .velocity_world = {4, 5, -6},
                                            .q_world_from_body =
                                                sim_to_quat(sim_euler_deg(9, 8, 7)),
                                            .position_sigma_m = 3,
                                            .velocity_sigma_m_s = 2,
                                            .tilt_sigma_rad = REAL(0.125),
                                            .heading_sigma_rad = REAL(0.25),
                                            .gyro_bias_sigma_rad_s = REAL(0.5)};
    assert_ok(drvekf_ins_set_state(rig.ins, &initial));
    const drvekf_state_t state = rig_state(&rig);
    assert_vec3_near(state.position_world, initial.position_world, 2e-3);
    assert_vec3_near(state.velocity_world, initial.velocity_world, 0);
    assert_quat_near(state.q_world_from_body, initial.q_world_from_body, 1e-6);
    assert_int_equal(state.flags & ALL_VALID, ALL_VALID);
    const drvekf_sigmas_t sigmas = rig_sigmas(&rig);
    assert_vec3_near(sigmas.position_world, rig_vec3(3, 3, 3), 1e-6);
    assert_vec3_near(sigmas.velocity_world, rig_vec3(2, 2, 2), 1e-6);
    assert_vec3_near(sigmas.attitude_world, rig_vec3(0.125, 0.125, 0.25), 1e-6);
    assert_vec3_near(sigmas.gyro_bias_body, rig_vec3(0.5, 0.5, 0.5), 1e-6);
    assert_vec3_near(sigmas.accel_bias_body, rig_vec3(0.05, 0.05, 0.05), 1e-6);
    assert_vec3_near(sigmas.parameters.mag_bias_body, rig_vec3(2, 2, 2), 1e-6);
    assert_near(sigmas.parameters.wheel_scale, 0, 0);

    drvekf_geodetic_t place;
    assert_ok(drvekf_ins_get_origin(rig.ins, &place));
    assert_at_most(sim_norm(sim_position_error(rig.sim.config.motion.origin, place)), 0);
    assert_ok(drvekf_ins_get_geodetic(rig.ins, &place));
    const sim_place_t expected =
        sim_place_from_enu(rig.sim.config.motion.origin, sim_from_vec3(initial.position_world));
    assert_at_most(sim_norm(sim_position_error(expected, place)), 2e-3);
}

static void each_flag_falls_at_its_own_limit(void **unused)
{
    (void)unused;
    const uint32_t flags[] = {DRVEKF_VALID_TILT, DRVEKF_VALID_HEADING, DRVEKF_VALID_VELOCITY,
                              DRVEKF_VALID_HEIGHT, DRVEKF_VALID_POSITION};
    const real_t limits[] = {10 * DRVEKF_DEGREE, 15 * DRVEKF_DEGREE, 3, 20, 100};
    start_tumbling(0, 0);
    for (size_t k = 0; k < 2 * COUNT_OF(flags); k++) {
        drvekf_initial_state_t initial = {.tilt_sigma_rad = 0};
        real_t *const sigmas[] = {&initial.tilt_sigma_rad, &initial.heading_sigma_rad,
                                  &initial.velocity_sigma_m_s, &initial.position_sigma_m,
                                  &initial.position_sigma_m};
        *sigmas[k / 2] = limits[k / 2] * (k % 2 == 0 ? REAL(0.99) : REAL(1.01));
        assert_ok(drvekf_ins_set_state(rig.ins, &initial));
        assert_int_equal(rig_state(&rig).flags & flags[k / 2], k % 2 == 0 ? flags[k / 2] : 0);
    }
}

static void the_blocks_fit_each_other_and_the_sigmas(void **unused)
{
    (void)unused;
    start_tumbling(0, 2);
    rig_run(&rig, 5);
    double world[CORE_ERRORS][CORE_ERRORS];
    core_covariance(&rig, DRVEKF_BLOCK_ATTITUDE_WORLD, world);
    const drvekf_sigmas_t s = rig_sigmas(&rig);
    const vec3_t sigmas[] = {s.position_world, s.velocity_world, s.attitude_world, s.gyro_bias_body,
                             s.accel_bias_body};
    for (int i = 0; i < CORE_ERRORS; i++) {
        assert_near(rig_component(sigmas[i / 3], i % 3) / sqrt(world[i][i]), 1, 1e-6);
        for (int j = 0; j < i; j++) {
            assert_near(world[i][j], world[j][i], 0);
        }
    }
    const quat_t q = rig_state(&rig).q_world_from_body;
    const mat3_t in_body = rig_block(&rig, DRVEKF_BLOCK_VELOCITY_WORLD, DRVEKF_BLOCK_ATTITUDE_BODY);
    const mat3_t in_world =
        rig_block(&rig, DRVEKF_BLOCK_VELOCITY_WORLD, DRVEKF_BLOCK_ATTITUDE_WORLD);
    for (int i = 0; i < 3; i++) {
        assert_vec3_near(drvekf_quat_rotate(q, in_body.row[i]), in_world.row[i],
                         1e-5 * (double)drvekf_vec3_norm(in_world.row[i]));
    }
    mat3_t block;
    assert_status(drvekf_ins_get_covariance(rig.ins, DRVEKF_BLOCK_POSITION_WORLD,
                                            DRVEKF_BLOCK_MAG_BIAS_BODY, &block),
                  DRVEKF_ERR_FEATURE_OFF);
    start_tumbling(DRVEKF_INS_GYRO_SCALE | DRVEKF_INS_MAG_BIAS, 0);
    block = rig_block(&rig, DRVEKF_BLOCK_MAG_BIAS_BODY, DRVEKF_BLOCK_MAG_BIAS_BODY);
    assert_vec3_near(block.row[1], rig_vec3(0, 4, 0), 1e-6);
}

static void check_health(drvekf_source_t source, uint32_t accepted, uint32_t rejected,
                         drvekf_status_t status)
{
    const drvekf_health_t health = rig_health(&rig, source);
    assert_int_equal(health.accepted, accepted);
    assert_int_equal(health.rejected, rejected);
    assert_status(health.status, status);
}

static void each_source_has_its_own_record(void **unused)
{
    (void)unused;
    start_tumbling(0, 2);
    rig.sim.config.timing[SIM_GNSS].outages[0].start_s = 6.2;
    rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 10;
    rig_run(&rig, 5);
    assert_int_equal(rig_state(&rig).flags & DRVEKF_IS_DEAD_RECKONING, 0);
    rig.sim.config.gnss.offset_enu.x = 100;
    rig_run(&rig, 9);
    check_health(DRVEKF_SOURCE_GNSS_POSITION, 11, 2, DRVEKF_GATED);
    check_health(DRVEKF_SOURCE_GNSS_HEIGHT, 13, 0, DRVEKF_OK);
    check_health(DRVEKF_SOURCE_GNSS_VELOCITY, 13, 0, DRVEKF_OK);
    check_health(DRVEKF_SOURCE_BARO, 0, 0, DRVEKF_NO_DATA);
    assert_near(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).idle_s, 4, 0.11);
    assert_near(rig_health(&rig, DRVEKF_SOURCE_GNSS_VELOCITY).idle_s, 3, 0.11);
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_BARO).idle_s, 1e6);
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).test_ratio, 100);
    assert_at_most(rig_health(&rig, DRVEKF_SOURCE_GNSS_HEIGHT).test_ratio, 0.01);
    const uint32_t adrift = DRVEKF_IS_DEAD_RECKONING | DRVEKF_WARN_UNAIDED;
    assert_int_equal(rig_state(&rig).flags & adrift, adrift);

    drvekf_measurement_t own = rig_position_at(0, rig.now.truth.position_enu, 1);
    assert_status(drvekf_ins_update(rig.ins, &own, NULL), DRVEKF_TOO_OLD);
    own.variance[0] = -1;
    assert_status(drvekf_ins_update(rig.ins, &own, NULL), DRVEKF_ERR_VARIANCE);
    check_health(DRVEKF_SOURCE_USER, 0, 1, DRVEKF_TOO_OLD);
}

static void a_reset_reports_its_step(void **unused)
{
    (void)unused;
    start_tumbling(0, 0);
    rig_run(&rig, 2.04);
    const drvekf_state_t before = rig_state(&rig);
    const vec3_t step = {30, -20, 10};
    const vec3_t position = drvekf_vec3_add(before.position_world, step);
    assert_ok(drvekf_ins_reset_position(rig.ins, &position, 4));
    assert_vec3_near(rig_state(&rig).position_world, position, 1e-4);
    assert_vec3_near(rig_sigmas(&rig).position_world, rig_vec3(4, 4, 4), 1e-5);

    const real_t heading_rad = drvekf_heading(before.q_world_from_body, rig.frames) + REAL(0.5);
    assert_ok(drvekf_ins_reset_heading(rig.ins, heading_rad, REAL(0.1)));
    const quat_t turn = drvekf_quat_exp(rig_vec3(0, 0, -0.5));
    assert_quat_near(rig_state(&rig).q_world_from_body,
                     drvekf_quat_multiply(turn, before.q_world_from_body), 1e-5);
    assert_vec3_near(rig_state(&rig).velocity_world,
                     drvekf_quat_rotate(turn, before.velocity_world), 1e-4);
    assert_near(rig_sigmas(&rig).attitude_world.z, 0.1, 1e-6);

    const drvekf_resets_t resets = rig_resets(&rig);
    assert_true(resets.position_count == 1 && resets.height_count == 1);
    assert_true(resets.heading_count == 1 && resets.velocity_count == 0);
    assert_vec3_near(resets.position_step_world, step, 1e-4);
    assert_near(resets.yaw_step_rad, -0.5, 1e-5);
    assert_sound(rig.ins);
}

/* On a straight road nothing shows that the heading is wrong, and the fixes hold the velocity. */
static void a_new_heading_leaves_a_measured_velocity_alone(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_plain_config();
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    sim.motion.velocity_body.x = 20;
    sim.timing[SIM_GNSS].rate_hz = 5;
    for (int by_sample = 0; by_sample < 2; by_sample++) {
        rig_init(&rig, &config, &sim);
        drvekf_initial_state_t initial = rig_true_start(&rig);
        initial.q_world_from_body = sim_to_quat(sim_euler_deg(0, 0, 40));
        initial.tilt_sigma_rad = REAL(0.01);
        initial.heading_sigma_rad = REAL(0.02);
        rig_start_from(&rig, &initial);
        rig_run(&rig, 5);
        if (!by_sample) {
            assert_ok(drvekf_ins_reset_heading(rig.ins, DRVEKF_PI / 2, REAL(0.02)));
        }
        for (int tick = 1; tick <= 75; tick++) {
            rig_run(&rig, 5 + 0.2 * tick);
            const drvekf_heading_sample_t east = {rig.now.imu.time_us, DRVEKF_PI / 2, 0};
            assert_true(!by_sample || drvekf_ins_add_heading(rig.ins, &east) >= 0);
            assert_at_most(sim_norm(rig_errors(&rig).velocity), 0.2);
        }
        assert_at_most(sim_norm(rig_errors(&rig).attitude), 0.02);
        assert_int_equal(rig_resets(&rig).heading_count, 1);
        assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_GNSS_VELOCITY).rejected, 0);
    }
}

static void rest_by_hand_teaches_the_biases_and_the_tilt(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_plain_config();
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    sim.gyro.bias = sim_vec(0.002, -0.003, 0.001);
    sim.accel.bias.z = 0.08;
    sim.motion.q_world_from_body = sim_euler_deg(0.7, -0.5, 0);
    for (int by_gravity = 0; by_gravity < 2; by_gravity++) {
        rig_init(&rig, &config, &sim);
        rig_start_from(&rig, &(drvekf_initial_state_t){.tilt_sigma_rad = REAL(0.1)});
        for (int tick = 1; tick <= 100; tick++) {
            rig_run(&rig, 0.1 * tick);
            const drvekf_constraint_sample_t exact = {rig.now.imu.time_us, 0};
            const drvekf_constraint_sample_t nearly = {exact.time_us, REAL(0.05)};
            assert_ok(drvekf_ins_add_zero_rotation(rig.ins, &exact));
            assert_status(drvekf_ins_add_zero_rotation(rig.ins, &exact), DRVEKF_REPEATED);
            assert_ok(by_gravity ? drvekf_ins_add_gravity(rig.ins, &nearly)
                                 : drvekf_ins_add_zero_velocity(rig.ins, &exact));
        }
        const rig_errors_t errors = rig_errors(&rig);
        assert_at_most(sim_norm(errors.gyro_bias), 2e-5);
        assert_at_most(fabs(errors.accel_bias.z), 0.002);
        assert_at_most(sim_norm(errors.attitude), 3e-4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_filter_says_that_it_knows_nothing),
        cmocka_unit_test(a_known_state_is_read_back),
        cmocka_unit_test(each_flag_falls_at_its_own_limit),
        cmocka_unit_test(the_blocks_fit_each_other_and_the_sigmas),
        cmocka_unit_test(each_source_has_its_own_record),
        cmocka_unit_test(a_reset_reports_its_step),
        cmocka_unit_test(a_new_heading_leaves_a_measured_velocity_alone),
        cmocka_unit_test(rest_by_hand_teaches_the_biases_and_the_tilt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
