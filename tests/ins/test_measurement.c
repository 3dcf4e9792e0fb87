/* The public measurement update, with models such as a user would write. */
#include "inspect.h"

static rig_t rig;

/* At rest at the origin, with 2 m of doubt about it on each axis and none about anything else. */
static void start_still(uint32_t features)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.features = features;
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init(&rig, &config, &sim);
    rig_start_from(&rig, &(drvekf_initial_state_t){.position_sigma_m = 2});
    rig_run(&rig, 0);
}

static void start_moving(uint32_t features, double until_s)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.features = features;
    const sim_config_t sim = rig_tumble(SIM_PERFECT);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, until_s);
}

static void an_update_weighs_by_variance_and_reports_what_it_saw(void **unused)
{
    (void)unused;
    start_still(0);
    const drvekf_measurement_t measurement = rig_position_at(0, sim_vec(5, -2.5, 0), 1);
    drvekf_result_t result;
    assert_ok(drvekf_ins_update(rig.ins, &measurement, &result));
    assert_vec3_near(rig_state(&rig).position_world, rig_vec3(4, -2, 0), 1e-5);
    assert_near(rig_sigmas(&rig).position_world.y, sqrt(0.8), 1e-5);
    assert_near(result.innovation[0], 5, 1e-6);
    assert_near(result.innovation[1], -2.5, 1e-6);
    assert_near(result.variance[2], 5, 1e-5);
    assert_near(result.nis, 6.25, 1e-5);
    assert_near(result.test_ratio, 6.25 / pow(4 + sqrt(3), 2), 1e-6);
}

static drvekf_status_t try_sigmas(double sigmas, int rows, real_t gate_sigmas)
{
    start_still(0);
    const uint64_t before = estimate_hash(rig.ins);
    drvekf_measurement_t measurement = rig_position_at(0, sim_vec(sigmas * sqrt(5), 0, 0), 1);
    measurement.rows = (uint8_t)rows;
    measurement.gate_sigmas = gate_sigmas;
    drvekf_result_t result;
    const drvekf_status_t status = drvekf_ins_update(rig.ins, &measurement, &result);
    assert_near(result.nis, sigmas * sigmas, 1e-5 * sigmas * sigmas);
    assert_int_equal(result.test_ratio > 1, status == DRVEKF_GATED);
    assert_int_equal(estimate_hash(rig.ins) == before, status == DRVEKF_GATED);
    return status;
}

static void the_gate_is_where_it_is_said_to_be(void **unused)
{
    (void)unused;
    assert_ok(try_sigmas(4.99, 0, 0));
    assert_status(try_sigmas(5.01, 0, 0), DRVEKF_GATED);
    assert_ok(try_sigmas(5.72, 3, 0));
    assert_status(try_sigmas(5.74, 3, 0), DRVEKF_GATED);
    assert_ok(try_sigmas(1.99, 1, 2));
    assert_status(try_sigmas(2.01, 1, 2), DRVEKF_GATED);
    assert_ok(try_sigmas(1000, 3, DRVEKF_NO_GATE));
}

/* The distance from an antenna a metre ahead to the beacon of this row. It gives no derivatives. */
static drvekf_status_t range_values(const void *context, const drvekf_state_t *state, int row,
                                    drvekf_prediction_t *out)
{
    const vec3_t antenna = drvekf_vec3_add(
        state->position_world, drvekf_quat_rotate(state->q_world_from_body, rig_axis(0)));
    out->value = drvekf_vec3_norm(drvekf_vec3_sub(antenna, ((const vec3_t *)context)[row]));
    return DRVEKF_OK;
}

static drvekf_status_t range_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    const quat_t q = state->q_world_from_body;
    const vec3_t antenna =
        drvekf_vec3_add(state->position_world, drvekf_quat_rotate(q, rig_axis(0)));
    const vec3_t away = drvekf_vec3_sub(antenna, ((const vec3_t *)context)[row]);
    out->value = drvekf_vec3_norm(away);
    out->d_position_world = drvekf_vec3_normalize(away);
    out->d_attitude_body =
        drvekf_vec3_cross(rig_axis(0), drvekf_quat_rotate_inverse(q, out->d_position_world));
    return DRVEKF_OK;
}

static const vec3_t BEACONS[] = {{6, 0, 1},  {-2, 5, 0},  {0, -4, 5},
                                 {3, 3, -6}, {-7, -1, 2}, {1, 8, 4}};

static drvekf_measurement_t ranges_from(sim_vec_t antenna, int rows, double sigma_m)
{
    drvekf_measurement_t measurement = {.time_us = rig.now.imu.time_us,
                                        .model = range_model,
                                        .context = BEACONS,
                                        .rows = (uint8_t)rows};
    for (int r = 0; r < rows; r++) {
        measurement.value[r] = (real_t)sim_norm(sim_sub(antenna, sim_from_vec3(BEACONS[r])));
        measurement.variance[r] = (real_t)(sigma_m * sigma_m);
    }
    return measurement;
}

static void a_numerical_jacobian_gives_the_same_update(void **unused)
{
    (void)unused;
    drvekf_state_t states[2];
    drvekf_sigmas_t sigmas[2];
    for (int numerical = 0; numerical < 2; numerical++) {
        start_moving(DRVEKF_INS_FEATURES_ALL, 2.03);
        const sim_vec_t off = sim_add(rig.now.truth.position_enu, sim_vec(1, -1, 0.5));
        drvekf_measurement_t measurement = ranges_from(off, 6, 0.5);
        measurement.model = numerical ? range_values : range_model;
        measurement.numerical_jacobian = numerical != 0;
        assert_ok(drvekf_ins_update(rig.ins, &measurement, NULL));
        states[numerical] = rig_state(&rig);
        sigmas[numerical] = rig_sigmas(&rig);
    }
    assert_at_least(sim_norm(rig_errors(&rig).position), 0.5);
    assert_vec3_near(states[1].position_world, states[0].position_world, BY_PRECISION(1e-3, 1e-7));
    assert_quat_near(states[1].q_world_from_body, states[0].q_world_from_body, 1e-5);
    assert_vec3_near(sigmas[1].position_world, sigmas[0].position_world, BY_PRECISION(1e-3, 1e-7));
}

static double miss_after_ranging(uint8_t iterations)
{
    start_still(0);
    const sim_vec_t position = {1.5, -2, 1};
    drvekf_measurement_t measurement = ranges_from(sim_add(position, sim_vec(1, 0, 0)), 3, 0.02);
    measurement.iterations = iterations;
    assert_ok(drvekf_ins_update(rig.ins, &measurement, NULL));
    /* Iterating must not count the measurement more than once. */
    assert_between(drvekf_vec3_norm(rig_sigmas(&rig).position_world), 0.02 * sqrt(3), 0.3);
    return sim_norm(sim_sub(sim_from_vec3(rig_state(&rig).position_world), position));
}

static void iterating_removes_the_error_of_linearising(void **unused)
{
    (void)unused;
    assert_at_least(miss_after_ranging(0), 0.5);
    assert_near(miss_after_ranging(1), miss_after_ranging(0), 0);
    assert_at_most(miss_after_ranging(10), 0.01);
}

static void iterating_a_late_linear_model_changes_nothing(void **unused)
{
    (void)unused;
    drvekf_state_t states[2];
    for (int k = 0; k < 2; k++) {
        start_moving(0, 3.04);
        const sim_vec_t then = sim_path_at(&rig.sim.path, 2.37).position_enu;
        drvekf_measurement_t measurement =
            rig_position_at(2370000, sim_add(then, sim_vec(1, 2, -1)), 0.5);
        measurement.iterations = (uint8_t)(5 * k);
        assert_ok(drvekf_ins_update(rig.ins, &measurement, NULL));
        states[k] = rig_state(&rig);
    }
    assert_vec3_near(states[1].position_world, states[0].position_world, 1e-4);
    assert_vec3_near(states[1].velocity_world, states[0].velocity_world, 1e-4);
}

static void six_rows_at_once_equal_two_updates_of_three(void **unused)
{
    (void)unused;
    const sim_vec_t antenna = {1.001, 0.002, -0.001};
    start_still(DRVEKF_INS_SIX_ROWS);
    drvekf_measurement_t all = ranges_from(antenna, 6, 1);
    assert_ok(drvekf_ins_update(rig.ins, &all, NULL));
    const vec3_t position = rig_state(&rig).position_world;
    const vec3_t sigma = rig_sigmas(&rig).position_world;

    start_still(0);
    assert_status(drvekf_ins_update(rig.ins, &all, NULL), DRVEKF_ERR_FEATURE_OFF);
    drvekf_measurement_t half = ranges_from(antenna, 3, 1);
    assert_ok(drvekf_ins_update(rig.ins, &half, NULL));
    half.context = &BEACONS[3];
    for (int r = 0; r < 3; r++) {
        half.value[r] = all.value[3 + r];
    }
    assert_ok(drvekf_ins_update(rig.ins, &half, NULL));
    assert_vec3_near(rig_state(&rig).position_world, position, 1e-5);
    assert_vec3_near(rig_sigmas(&rig).position_world, sigma, 1e-3);
}

static drvekf_status_t yaw_values(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    const vec3_t nose = drvekf_quat_rotate(state->q_world_from_body, rig_axis(0));
    (void)context;
    (void)row;
    out->value = real_atan2(nose.y, nose.x);
    return DRVEKF_OK;
}

static void an_angle_wraps_in_the_innovation_and_in_its_derivative(void **unused)
{
    (void)unused;
    start_still(0);
    const drvekf_initial_state_t west = {.q_world_from_body = {0, 0, 0, 1},
                                         .heading_sigma_rad = REAL(0.1)};
    for (int side = -1; side <= 1; side += 2) {
        assert_ok(drvekf_ins_set_state(rig.ins, &west));
        const drvekf_measurement_t yaw = {.model = yaw_values,
                                          .value = {(real_t)(side * (SIM_PI - 0.1))},
                                          .variance = {REAL(0.01)},
                                          .angle_rows = 1,
                                          .numerical_jacobian = true};
        assert_ok(drvekf_ins_update(rig.ins, &yaw, NULL));
        assert_quat_near(rig_state(&rig).q_world_from_body,
                         sim_to_quat(sim_exp(sim_vec(0, 0, side * (SIM_PI - 0.05)))), 1e-4);
    }
}

static drvekf_status_t clone_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    (void)context;
    out->value = drvekf_vec3_dot(drvekf_vec3_sub(state->offset_world, state->clone_offset_world),
                                 rig_axis(row));
    out->d_position_world = rig_axis(row);
    out->d_clone_position_world = drvekf_vec3_scale(rig_axis(row), -1);
    return DRVEKF_OK;
}

static void a_step_from_a_cloned_pose_tells_the_velocity_and_not_the_place(void **unused)
{
    (void)unused;
    start_still(0);
    assert_status(drvekf_ins_clone_pose(rig.ins, 0), DRVEKF_ERR_FEATURE_OFF);
    start_still(DRVEKF_INS_ODOMETRY);
    const drvekf_initial_state_t drifting = {
        .velocity_world = {1, 0, 0}, .position_sigma_m = 2, .velocity_sigma_m_s = 1};
    assert_ok(drvekf_ins_set_state(rig.ins, &drifting));
    rig_run(&rig, 0.5);
    assert_ok(drvekf_ins_clone_pose(rig.ins, 230000));
    assert_near(rig_state(&rig).clone_offset_world.x, 0.23, 1e-4);
    rig_run(&rig, 1.2);
    drvekf_measurement_t step = rig_position_at(1200000, sim_vec(0, 0, 0), 0.01);
    step.model = clone_model;
    assert_ok(drvekf_ins_update(rig.ins, &step, NULL));
    assert_at_most(sim_norm(rig_errors(&rig).velocity), 0.01);
    assert_at_most(sim_norm(rig_errors(&rig).position), 0.01);
    assert_near(rig_sigmas(&rig).position_world.x, 2, 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_update_weighs_by_variance_and_reports_what_it_saw),
        cmocka_unit_test(the_gate_is_where_it_is_said_to_be),
        cmocka_unit_test(a_numerical_jacobian_gives_the_same_update),
        cmocka_unit_test(iterating_removes_the_error_of_linearising),
        cmocka_unit_test(iterating_a_late_linear_model_changes_nothing),
        cmocka_unit_test(six_rows_at_once_equal_two_updates_of_three),
        cmocka_unit_test(an_angle_wraps_in_the_innovation_and_in_its_derivative),
        cmocka_unit_test(a_step_from_a_cloned_pose_tells_the_velocity_and_not_the_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
