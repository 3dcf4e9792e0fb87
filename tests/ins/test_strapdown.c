/* Dead reckoning from perfect samples: what is left is the integration's own error. */
#include "rig.h"

static rig_t rig;

static rig_errors_t errors_after(const sim_config_t *sim, double until_s)
{
    const drvekf_ins_config_t config = rig_plain_config();
    rig_init_aligned(&rig, &config, sim);
    rig_run(&rig, until_s);
    return rig_errors(&rig);
}

#define SHAKE_RAD_S (2 * SIM_PI * 5)
#define SHAKE_RAD 0.02
#define SHAKE_M_S2 10.0
#define SHAKE_S 10.0

/* The z axis sweeps a cone, and the body comes back to where it was after each lap. */
static sim_command_t cone(const void *context, double time_s)
{
    const double phase = SHAKE_RAD_S * time_s;
    (void)context;
    return (sim_command_t){.rate_body =
                               sim_scale(sim_vec(sin(SHAKE_RAD) * cos(phase),
                                                 sin(SHAKE_RAD) * sin(phase), cos(SHAKE_RAD) - 1),
                                         SHAKE_RAD_S)};
}

/* It rolls in phase with a sideways acceleration. */
static sim_command_t scull(const void *context, double time_s)
{
    const double phase = SHAKE_RAD_S * time_s;
    (void)context;
    return (sim_command_t){.accel_enu.y = SHAKE_M_S2 * sin(phase),
                           .rate_body.x = SHAKE_RAD * SHAKE_RAD_S * cos(phase)};
}

static rig_errors_t errors_after_shaking(sim_command_fn shake)
{
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    sim.motion.command = shake;
    sim.motion.step_s = 0.002;
    return errors_after(&sim, SHAKE_S);
}

/* Summing the rates would turn it by 0.06 rad. Turning by each sample's mean rate would leave 3% of
 * that, and without either the coning or the curvature term 1.6% is left. */
static void coning_does_not_turn_the_heading(void **unused)
{
    (void)unused;
    const double summed_rad = SHAKE_RAD * SHAKE_RAD / 2 * SHAKE_RAD_S * SHAKE_S;
    assert_at_most(fabs(errors_after_shaking(cone).attitude.z), 0.002 * summed_rad);
}

/* Summing the forces in the body's axes would give it 1 m/s upwards. */
static void sculling_does_not_build_up_a_velocity(void **unused)
{
    (void)unused;
    const double summed_m_s = SHAKE_RAD * SHAKE_M_S2 / 2 * SHAKE_S;
    assert_at_most(fabs(errors_after_shaking(scull).velocity.z), 0.002 * summed_m_s);
}

/* For scale: a gyro bias of 0.01 °/s would cost 20 m and 0.003 rad in these 20 s. */
static void it_integrates_from_10_hz_to_2_khz_with_jitter(void **unused)
{
    (void)unused;
    static const struct {
        double rate_hz, jitter_share, position_m, attitude_rad;
    } cases[] = {{10, 0, 0.2, 2e-4},     {10, 0.3, 1.5, 6e-4},   {33, 0.3, 0.4, 2e-4},
                 {100, 0, 0.02, 4e-5},   {100, 0.45, 0.3, 1e-4}, {500, 0.3, 0.03, 4e-5},
                 {2000, 0.3, 0.02, 4e-5}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        sim_config_t sim = rig_tumble(SIM_PERFECT);
        sim.timing[SIM_IMU].rate_hz = cases[k].rate_hz;
        sim.timing[SIM_IMU].jitter_s = cases[k].jitter_share / cases[k].rate_hz;
        const rig_errors_t errors = errors_after(&sim, 20);
        assert_at_most(sim_norm(errors.position), cases[k].position_m);
        assert_at_most(sim_norm(errors.attitude), cases[k].attitude_rad);
        assert_int_equal(rig_state(&rig).flags & (DRVEKF_WARN_IMU_GAP | DRVEKF_WARN_IMU_STAMP), 0);
    }
}

static void the_sigmas_do_not_depend_on_the_sample_rate(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.timing[SIM_IMU].rate_hz = 10;
    (void)errors_after(&sim, 5);
    const drvekf_sigmas_t slow = rig_sigmas(&rig);
    sim.timing[SIM_IMU].rate_hz = 2000;
    (void)errors_after(&sim, 5);
    const drvekf_sigmas_t fast = rig_sigmas(&rig);
    assert_vec3_near(slow.position_world, fast.position_world, 2e-3);
    assert_vec3_near(slow.velocity_world, fast.velocity_world, 1e-3);
    assert_vec3_near(slow.attitude_world, fast.attitude_world, 1e-5);
}

/* 1700 °/s is nearly half a turn in an ordinary covariance step. */
static void a_fast_spin_is_followed(void **unused)
{
    (void)unused;
    static const sim_segment_t spin[] = {{4, {.rate_body = {20, -10, 20}}}};
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    SIM_SET_SEGMENTS(sim.motion, spin);
    sim.motion.step_s = 0.001;
    sim.timing[SIM_IMU].rate_hz = 1000;
    const rig_errors_t errors = errors_after(&sim, 5);
    assert_at_most(sim_norm(errors.attitude), 1e-4);
    assert_at_most(sim_norm(errors.position), 0.005);
}

static void a_known_mounting_and_known_biases_are_taken_out(void **unused)
{
    (void)unused;
    const sim_quat_t mounting = sim_euler_deg(100, 35, -70);
    drvekf_ins_config_t config = rig_plain_config();
    config.q_body_from_sensor = sim_to_quat(mounting);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.q_body_from_sensor = mounting;
    sim.gyro.bias = sim_vec(0.1, -0.2, 0.3);
    sim.accel.bias = sim_vec(-0.5, 0.4, 0.6);
    rig_init(&rig, &config, &sim);
    drvekf_initial_state_t initial = rig_true_start(&rig);
    initial.gyro_bias_body = sim_to_vec3(sim_rotate(mounting, sim.gyro.bias));
    initial.accel_bias_body = sim_to_vec3(sim_rotate(mounting, sim.accel.bias));
    rig_start_from(&rig, &initial);
    rig_run(&rig, 10.04);
    const drvekf_state_t state = rig_state(&rig);
    const sim_truth_t *truth = &rig.now.truth;
    assert_true(state.time_us == 10040000);
    assert_vec3_near(state.position_world, sim_to_vec3(truth->position_enu), 0.01);
    assert_vec3_near(state.velocity_world, sim_to_vec3(truth->velocity_enu), 0.002);
    assert_quat_near(state.q_world_from_body, sim_to_quat(truth->q_world_from_body), 2e-5);
    assert_vec3_near(state.rate_body, sim_to_vec3(truth->rate_body), 1e-5);
    assert_vec3_near(state.acceleration_world, sim_to_vec3(truth->acceleration_enu), 1e-3);
}

static void it_levels_itself_in_any_attitude(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_plain_config();
    rng_t rng = {3};
    for (int trial = 0; trial < 20; trial++) {
        sim_config_t sim = sim_defaults(SIM_PERFECT);
        sim.motion.q_world_from_body = sim_from_quat(rng_quat(&rng));
        rig_init(&rig, &config, &sim);
        rig_run(&rig, 0.4);
        drvekf_state_t state;
        assert_status(drvekf_ins_get_state(rig.ins, &state), DRVEKF_NOT_ALIGNED);
        assert_int_equal(state.flags & DRVEKF_VALID_TILT, 0);
        rig_run(&rig, 0.6);
        state = rig_state(&rig);
        assert_at_most(sim_tilt_error(rig.now.truth.q_world_from_body, state.q_world_from_body),
                       1e-4);
        assert_int_equal(state.flags & DRVEKF_VALID_HEADING, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(coning_does_not_turn_the_heading),
        cmocka_unit_test(sculling_does_not_build_up_a_velocity),
        cmocka_unit_test(it_integrates_from_10_hz_to_2_khz_with_jitter),
        cmocka_unit_test(the_sigmas_do_not_depend_on_the_sample_rate),
        cmocka_unit_test(a_fast_spin_is_followed),
        cmocka_unit_test(a_known_mounting_and_known_biases_are_taken_out),
        cmocka_unit_test(it_levels_itself_in_any_attitude),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
