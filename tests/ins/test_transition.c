/* How the filter carries errors through time, against finite differences of its own strapdown and
 * against the integrals of white noise. */
#include "inspect.h"

#define BLOCKS 5

static rig_t rig;

static drvekf_ins_config_t noiseless_config(void)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.imu = (drvekf_imu_config_t){.gyro_noise = 0};
    return config;
}

static drvekf_initial_state_t prepare(const drvekf_ins_config_t *config)
{
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.motion.flat_earth = true;
    rig_init(&rig, config, &sim);
    return rig_true_start(&rig);
}

static void difference(const drvekf_state_t *a, const drvekf_state_t *b, sim_vec_t out[3])
{
    out[0] = sim_sub(sim_from_vec3(a->position_world), sim_from_vec3(b->position_world));
    out[1] = sim_sub(sim_from_vec3(a->velocity_world), sim_from_vec3(b->velocity_world));
    out[2] = sim_attitude_error(sim_from_quat(a->q_world_from_body), b->q_world_from_body);
}

static drvekf_state_t state_from_nudged_start(int block, vec3_t nudge, double until_s)
{
    const drvekf_ins_config_t config = noiseless_config();
    drvekf_initial_state_t initial = prepare(&config);
    vec3_t turn = {0, 0, 0};
    vec3_t *const parts[BLOCKS] = {&initial.position_world, &initial.velocity_world, &turn,
                                   &initial.gyro_bias_body, &initial.accel_bias_body};
    *parts[block] = drvekf_vec3_add(*parts[block], nudge);
    initial.q_world_from_body =
        drvekf_quat_multiply(drvekf_quat_exp(turn), initial.q_world_from_body);
    rig_start_from(&rig, &initial);
    rig_run(&rig, until_s);
    return rig_state(&rig);
}

/* Each block of errors carries itself over unchanged. So where it alone is uncertain, with unit
 * variance, its columns of the covariance are those of the transition. */
static void covariance_from_one_block(int block, double until_s,
                                      double covariance[CORE_ERRORS][CORE_ERRORS])
{
    const drvekf_ins_config_t config = noiseless_config();
    drvekf_initial_state_t initial = prepare(&config);
    initial.position_sigma_m = block == 0;
    initial.velocity_sigma_m_s = block == 1;
    initial.tilt_sigma_rad = block == 2;
    initial.heading_sigma_rad = block == 2;
    initial.gyro_bias_sigma_rad_s = block == 3;
    initial.accel_bias_sigma_m_s2 = block == 4;
    rig_start_from(&rig, &initial);
    rig_run(&rig, until_s);
    core_covariance(&rig, DRVEKF_BLOCK_ATTITUDE_WORLD, covariance);
}

#define NUDGE BY_PRECISION(0.02, 1e-5)

/* Each 3 by 3 block must be right to this share of its size. */
static void check_columns(int block, double until_s, double share)
{
    sim_vec_t change[3][3];
    for (int axis = 0; axis < 3; axis++) {
        const vec3_t step = drvekf_vec3_scale(rig_axis(axis), REAL(NUDGE));
        const drvekf_state_t above = state_from_nudged_start(block, step, until_s);
        const drvekf_state_t below =
            state_from_nudged_start(block, drvekf_vec3_scale(step, -1), until_s);
        difference(&above, &below, change[axis]);
    }
    double covariance[CORE_ERRORS][CORE_ERRORS];
    covariance_from_one_block(block, until_s, covariance);
    for (int row = 0; row < 3; row++) {
        const double size = fmax(sim_norm(change[0][row]), sim_norm(change[1][row])) / (2 * NUDGE);
        const int top = 3 * row;
        for (int axis = 0; axis < 3; axis++) {
            const int j = 3 * block + axis;
            assert_vec3_near(
                rig_vec3(covariance[top][j], covariance[top + 1][j], covariance[top + 2][j]),
                sim_to_vec3(sim_scale(change[axis][row], 0.5 / NUDGE)),
                share * size + 4 * TEST_EPSILON / NUDGE);
        }
    }
}

static void check_transition(double until_s, double share)
{
    for (int block = 0; block < BLOCKS; block++) {
        check_columns(block, until_s, share);
    }
}

/* The attitude at mid-step stands for all of the step, which costs up to a quarter of its turn of
 * 0.05 rad in the smallest blocks. */
static void the_transition_of_one_step_matches_finite_differences(void **unused)
{
    (void)unused;
    check_transition(0.1, 0.025);
}

static void the_transition_of_twenty_steps_matches_finite_differences(void **unused)
{
    (void)unused;
    check_transition(2, 0.002);
}

static drvekf_status_t scale_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    (void)context;
    out->value = drvekf_vec3_dot(state->parameters.gyro_scale_body, rig_axis(row));
    out->d_parameters.gyro_scale_body = rig_axis(row);
    return DRVEKF_OK;
}

static drvekf_state_t state_when_told_the_scale(double told_s, real_t factor)
{
    drvekf_ins_config_t config = noiseless_config();
    config.features = DRVEKF_INS_GYRO_SCALE;
    config.imu.gyro_scale_sigma = REAL(0.02);
    const drvekf_initial_state_t initial = prepare(&config);
    rig_start_from(&rig, &initial);
    rig_run(&rig, told_s);
    const drvekf_measurement_t scale = {
        .time_us = rig.now.imu.time_us,
        .model = scale_model,
        .value = {REAL(0.01) * factor, REAL(-0.008) * factor, REAL(0.012) * factor},
        .variance = {REAL(1e-12), REAL(1e-12), REAL(1e-12)},
        .rows = 3};
    assert_ok(drvekf_ins_update(rig.ins, &scale, NULL));
    rig_run(&rig, 3);
    return rig_state(&rig);
}

static void a_gyro_scale_learned_late_undoes_what_it_did(void **unused)
{
    (void)unused;
    const drvekf_state_t none = state_when_told_the_scale(0, 0);
    const drvekf_state_t early = state_when_told_the_scale(0, 1);
    const drvekf_state_t late = state_when_told_the_scale(2.04, 1);
    sim_vec_t effect[3];
    sim_vec_t left[3];
    difference(&early, &none, effect);
    difference(&early, &late, left);
    for (int k = 0; k < 3; k++) {
        assert_at_least(sim_norm(effect[k]), 0.005);
        assert_at_most(sim_norm(left[k]), 0.02 * sim_norm(effect[k]));
    }
}

static drvekf_sigmas_t sigmas_after_rest(const drvekf_imu_config_t *imu, real_t steps_hz,
                                         double until_s)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.imu = *imu;
    config.covariance_rate_hz = steps_hz;
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init(&rig, &config, &sim);
    const drvekf_initial_state_t initial = rig_true_start(&rig);
    rig_start_from(&rig, &initial);
    rig_run(&rig, until_s);
    return rig_sigmas(&rig);
}

/* White noise of this density, integrated n times over this long. */
static void check_integral(real_t sigma, double density, int n, double time_s)
{
    const double expected = density * pow(time_s, n - 0.5) / (tgamma(n) * sqrt(2 * n - 1));
    assert_near(sigma, expected, 0.005 * expected);
}

static void each_noise_grows_as_its_integrals_do_at_any_step(void **unused)
{
    (void)unused;
    const double g = 9.8074;
    const double t = 10;
    const real_t rates_hz[] = {5, 10, 100};
    for (size_t k = 0; k < COUNT_OF(rates_hz); k++) {
        drvekf_sigmas_t s =
            sigmas_after_rest(&(drvekf_imu_config_t){.accel_noise = REAL(0.01)}, rates_hz[k], t);
        check_integral(s.velocity_world.z, 0.01, 1, t);
        check_integral(s.position_world.z, 0.01, 2, t);
        s = sigmas_after_rest(&(drvekf_imu_config_t){.accel_bias_walk = REAL(1e-3)}, rates_hz[k],
                              t);
        check_integral(s.accel_bias_body.y, 1e-3, 1, t);
        check_integral(s.velocity_world.y, 1e-3, 2, t);
        check_integral(s.position_world.y, 1e-3, 3, t);
        s = sigmas_after_rest(&(drvekf_imu_config_t){.gyro_noise = REAL(1e-3)}, rates_hz[k], t);
        check_integral(s.attitude_world.z, 1e-3, 1, t);
        check_integral(s.velocity_world.x, g * 1e-3, 2, t);
        check_integral(s.position_world.x, g * 1e-3, 3, t);
        s = sigmas_after_rest(&(drvekf_imu_config_t){.gyro_bias_walk = REAL(1e-4)}, rates_hz[k], t);
        check_integral(s.gyro_bias_body.y, 1e-4, 1, t);
        check_integral(s.attitude_world.y, 1e-4, 2, t);
        check_integral(s.velocity_world.x, g * 1e-4, 3, t);
        check_integral(s.position_world.x, g * 1e-4, 4, t);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_transition_of_one_step_matches_finite_differences),
        cmocka_unit_test(the_transition_of_twenty_steps_matches_finite_differences),
        cmocka_unit_test(a_gyro_scale_learned_late_undoes_what_it_did),
        cmocka_unit_test(each_noise_grows_as_its_integrals_do_at_any_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
