/* The states that a user brings, against the closed forms of a scalar filter. */
#include "rig.h"

static rig_t rig;

/* A sensor that reads its third parameter, and nothing else. */
static drvekf_status_t predict(const void *context, const drvekf_state_t *state, int row,
                               drvekf_prediction_t *out)
{
    (void)context;
    (void)row;
    out->value = 2 * state->parameters.user[2];
    out->d_parameters.user[2] = 2;
    return DRVEKF_OK;
}

static void start(uint32_t features)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.features = features;
    config.user[2] = (drvekf_user_parameter_config_t){.value = 1, .sigma = 3, .walk = 2};
    config.user[3].value = -7;
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 4.001);
}

static drvekf_status_t measure(bool numerical)
{
    const drvekf_measurement_t measurement = {.time_us = rig.now.imu.time_us,
                                              .model = predict,
                                              .value = {10},
                                              .variance = {100},
                                              .numerical_jacobian = numerical};
    return drvekf_ins_update(rig.ins, &measurement, NULL);
}

static void a_parameter_starts_as_set_and_walks(void **unused)
{
    (void)unused;
    start(DRVEKF_INS_USER_PARAMETERS);
    assert_near(rig_state(&rig).parameters.user[2], 1, 0);
    assert_near(rig_sigmas(&rig).parameters.user[2], sqrt(9 + 4 * 4), 1e-3);
    assert_near(rig_state(&rig).parameters.user[3], -7, 0);
    assert_near(rig_sigmas(&rig).parameters.user[3], 0, 1e-6);
}

static void it_is_learned_with_either_jacobian_among_any_other_states(void **unused)
{
    (void)unused;
    for (int numerical = 0; numerical < 2; numerical++) {
        start(numerical ? DRVEKF_INS_FEATURES_ALL : DRVEKF_INS_USER_PARAMETERS);
        assert_ok(measure(numerical != 0));
        assert_near(rig_state(&rig).parameters.user[2], 3, 1e-3);
        assert_near(rig_sigmas(&rig).parameters.user[2], sqrt(12.5), 1e-3);
    }
}

static void it_outlasts_a_gap_and_a_reset(void **unused)
{
    (void)unused;
    start(DRVEKF_INS_USER_PARAMETERS);
    assert_ok(measure(false));
    assert_ok(drvekf_ins_reset_heading(rig.ins, 1, REAL(0.1)));
    rig.sim.config.timing[SIM_IMU].outages[0].start_s = 5;
    rig.sim.config.timing[SIM_IMU].outages[0].length_s = 5;
    rig_run(&rig, 12);
    assert_near(rig_state(&rig).parameters.user[2], 3, 1e-3);
}

static void without_the_feature_it_keeps_its_value(void **unused)
{
    (void)unused;
    start(0);
    assert_ok(measure(false));
    assert_near(rig_state(&rig).parameters.user[2], 1, 0);
    assert_near(rig_sigmas(&rig).parameters.user[2], 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_parameter_starts_as_set_and_walks),
        cmocka_unit_test(it_is_learned_with_either_jacobian_among_any_other_states),
        cmocka_unit_test(it_outlasts_a_gap_and_a_reset),
        cmocka_unit_test(without_the_feature_it_keeps_its_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
