/* A user's own measurement models. Never edited: see api.h. */
#include "api.h"

static navigator_t nav;

/* Row r is the position along the r-th direction in the context. */
static drvekf_status_t along(const void *context, const drvekf_state_t *state, int row,
                             drvekf_prediction_t *out)
{
    out->d_position_world = ((const drvekf_vec3_t *)context)[row];
    out->value = drvekf_vec3_dot(out->d_position_world, state->position_world);
    return DRVEKF_OK;
}

static const drvekf_vec3_t axes[] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}};

/* Of x, as uncertain as the filter is at its start. */
static drvekf_measurement_t measured(double value)
{
    const drvekf_model_fn model = along;
    return (drvekf_measurement_t){.time_us = nav.imu.time_us,
                                  .model = model,
                                  .context = axes,
                                  .value = {R(value)},
                                  .variance = {1}};
}

static void start_at_rest(uint32_t features)
{
    prepare(&nav);
    nav.config.features = features;
    start(&nav, V(0, 0, 0));
}

static void an_update_is_the_textbook_one(void **unused)
{
    (void)unused;
    drvekf_result_t result;
    start_at_rest(0);
    const drvekf_measurement_t measurement = measured(2);
    assert_ok(drvekf_ins_update(nav.ins, &measurement, &result));
    assert_near(result.innovation[0], 2, 1e-4);
    assert_near(result.variance[0], 2, 1e-4);
    assert_near(result.nis, 2, 1e-4);
    assert_near(result.test_ratio, 2.0 / 25, 1e-4);
    assert_vec3_near(state_of(&nav).position_world, V(1, 0, 0), 1e-4);
    const drvekf_health_t health = health_of(&nav, DRVEKF_SOURCE_USER);
    assert_int_equal(health.accepted, 1);
    assert_int_equal(health.rejected, 0);
    assert_near(health.idle_s, 0, 0);
    assert_near(health.test_ratio, result.test_ratio, 0);
}

static void a_refused_update_changes_nothing(void **unused)
{
    (void)unused;
    start_at_rest(0);
    run(&nav, 200);
    drvekf_measurement_t measurement = measured(100);
    measurement.source = DRVEKF_SOURCE_VEHICLE;
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_GATED);
    measurement.delay_s = R(1.5);
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_TOO_OLD);
    measurement.delay_s = -1;
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_TOO_NEW);
    measurement.variance[0] = 0;
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_ERR_VARIANCE);
    assert_vec3_near(state_of(&nav).position_world, V(0, 0, 0), 1e-3);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_VEHICLE).rejected, 3);

    measurement = measured(100);
    measurement.gate_sigmas = DRVEKF_NO_GATE;
    assert_ok(drvekf_ins_update(nav.ins, &measurement, NULL));
    assert_at_least(state_of(&nav).position_world.x, 50);
}

static void rows_may_be_many_correlated_or_angles(void **unused)
{
    (void)unused;
    const drvekf_real_t covariance[] = {2, 1, 1, 2};
    start_at_rest(0);
    drvekf_measurement_t measurement = measured(2 * TEST_PI + 1);
    measurement.covariance = covariance;
    measurement.rows = 2;
    measurement.angle_rows = 0x01;
    assert_ok(drvekf_ins_update(nav.ins, &measurement, NULL));
    assert_vec3_near(state_of(&nav).position_world, V(3.0 / 8, -1.0 / 8, 0), 1e-4);

    measurement = measured(0);
    measurement.rows = 4;
    measurement.variance[1] = measurement.variance[2] = measurement.variance[3] = 1;
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_ERR_FEATURE_OFF);
    start_at_rest(DRVEKF_INS_SIX_ROWS);
    assert_ok(drvekf_ins_update(nav.ins, &measurement, NULL));
}

static drvekf_status_t curved(const void *context, const drvekf_state_t *state, int row,
                              drvekf_prediction_t *out)
{
    (void)row;
    out->value = R(exp((double)state->position_world.x));
    return *(const drvekf_status_t *)context;
}

static void a_model_may_give_values_only_or_cancel(void **unused)
{
    (void)unused;
    drvekf_status_t verdict = DRVEKF_NO_DATA;
    const drvekf_measurement_t measurement = {.model = curved,
                                              .context = &verdict,
                                              .value = {2},
                                              .variance = {R(1e-4)},
                                              .iterations = 10,
                                              .numerical_jacobian = true};
    start_at_rest(0);
    assert_status(drvekf_ins_update(nav.ins, &measurement, NULL), DRVEKF_NO_DATA);
    verdict = DRVEKF_OK;
    assert_ok(drvekf_ins_update(nav.ins, &measurement, NULL));
    assert_near(state_of(&nav).position_world.x, log(2), 0.01);
}

/* A sum that has every block. The context is a factor on one derivative, which should be 1. */
static drvekf_status_t everything(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    const drvekf_vec3_t x = {1, 0, 0};
    const drvekf_vec3_t body = drvekf_quat_rotate_inverse(state->q_world_from_body, x);
    const drvekf_vec3_t clone = drvekf_quat_rotate_inverse(state->q_world_from_clone, x);
    (void)row;
    out->value = state->offset_world.x - state->clone_offset_world.x + state->velocity_world.x +
                 body.x + clone.x + state->rate_body.x + state->accel_bias_body.x +
                 state->parameters.baro_bias_m;
    out->d_position_world = x;
    out->d_clone_position_world.x = -1;
    out->d_velocity_world.x = *(const drvekf_real_t *)context;
    out->d_attitude_body = drvekf_vec3_cross(x, body);
    out->d_clone_attitude_body = drvekf_vec3_cross(x, clone);
    out->d_gyro_bias_body.x = -1;
    out->d_accel_bias_body = x;
    out->d_parameters = (drvekf_parameters_t){.baro_bias_m = 1};
    return DRVEKF_OK;
}

static void the_blocks_of_a_jacobian_keep_their_conventions(void **unused)
{
    (void)unused;
    drvekf_real_t factor = 1;
    drvekf_prediction_t worst;
    const drvekf_measurement_t measurement = {.model = everything, .context = &factor};
    const drvekf_state_t state = {.q_world_from_body = drvekf_quat_exp(V(0.3, -0.5, 1)),
                                  .q_world_from_clone = drvekf_quat_exp(V(-1, 0.4, 0.7))};
    assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    factor = 3;
    assert_status(drvekf_measurement_check_jacobian(&measurement, &state, &worst),
                  DRVEKF_ERR_JACOBIAN);
    assert_vec3_near(worst.d_velocity_world, V(2, 0, 0), 0.02);
}

static void a_clone_keeps_an_earlier_pose(void **unused)
{
    (void)unused;
    start_at_rest(0);
    assert_status(drvekf_ins_clone_pose(nav.ins, 0), DRVEKF_ERR_FEATURE_OFF);
    nav.config.features = DRVEKF_INS_ODOMETRY;
    nav.imu.gyro_rad_s.z = R(0.2);
    start(&nav, V(1, 0, 0));
    run(&nav, 100);
    assert_ok(drvekf_ins_clone_pose(nav.ins, 500000));
    run(&nav, 100);
    const drvekf_state_t state = state_of(&nav);
    assert_vec3_near(drvekf_vec3_sub(state.offset_world, state.clone_offset_world), V(1.5, 0, 0),
                     0.01);
    assert_quat_near(state.q_world_from_clone, yawed(0.1), 1e-3);
    assert_quat_near(state.q_world_from_body, yawed(0.4), 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_update_is_the_textbook_one),
        cmocka_unit_test(a_refused_update_changes_nothing),
        cmocka_unit_test(rows_may_be_many_correlated_or_angles),
        cmocka_unit_test(a_model_may_give_values_only_or_cancel),
        cmocka_unit_test(the_blocks_of_a_jacobian_keep_their_conventions),
        cmocka_unit_test(a_clone_keeps_an_earlier_pose),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
