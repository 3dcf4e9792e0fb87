/* What a caller can say about the motion, and the bounds that need no saying. */
#include "rig.h"

typedef drvekf_status_t (*call_fn)(drvekf_ins_t *, const drvekf_constraint_sample_t *);

static const call_fn CALLS[] = {drvekf_ins_add_zero_velocity, drvekf_ins_add_zero_rotation,
                                drvekf_ins_add_gravity};

/* The filter finds nothing by itself, and takes ten steps a second. */
static void prepare(sim_grade_t grade)
{
    rig_prepare(DRVEKF_PROFILE_GENERIC, grade);
    rig.config.constraints = NULL;
    rig.config.covariance_rate_hz = 10;
    rig.config.adaptive = false;
    rig.world.motion.flat_earth = true;
}

static drvekf_status_t say(call_fn call, double sigma)
{
    const drvekf_status_t status =
        call(rig.ins, &(drvekf_constraint_sample_t){rig.event.imu.time_us, (drvekf_real_t)sigma});
    (void)drvekf_ins_get_state(rig.ins, &rig.state);
    return status;
}

static void start_from(const drvekf_initial_state_t *initial)
{
    rig_start();
    rig_run(0.001);
    assert_ok(drvekf_ins_set_state(rig.ins, initial));
}

/* Equal sigmas meet halfway, with half the variance. */
static void a_zero_velocity_is_a_kalman_update(void **state)
{
    (void)state;
    prepare(SIM_PERFECT);
    start_from(&(drvekf_initial_state_t){.velocity_world = {DRVEKF_REAL(0.04), 0, 0},
                                         .velocity_sigma_m_s = DRVEKF_REAL(0.02)});
    assert_ok(say(drvekf_ins_add_zero_velocity, 0));
    assert_near(rig.state.velocity_world.x, 0.02, 1e-5);
    assert_near(rig_sigmas().velocity_world.x, 0.02 / sqrt(2), 1e-5);
}

/* A velocity that was wrong all along has also moved the position, which overwriting would miss. */
static void a_zero_velocity_takes_back_the_drift_in_position(void **state)
{
    (void)state;
    prepare(SIM_PERFECT);
    start_from(&(drvekf_initial_state_t){.velocity_world = {1, 0, 0},
                                         .velocity_sigma_m_s = 1,
                                         .gyro_bias_sigma_rad_s = DRVEKF_REAL(1e-4),
                                         .accel_bias_sigma_m_s2 = DRVEKF_REAL(1e-3)});
    rig_run(2);
    assert_near(rig.state.position_world.x, 2, 0.02);
    assert_ok(say(drvekf_ins_add_zero_velocity, 0));
    assert_near(rig.state.position_world.x, 0, 0.03);
}

static int insist_on_rest(void)
{
    int refused = 0;
    for (int k = 1; k <= 20; k++) {
        rig_run(3 + k / 10.0);
        refused += say(drvekf_ins_add_zero_velocity, 0) == DRVEKF_GATED ? 1 : 0;
    }
    return refused;
}

static const drvekf_initial_state_t CRUISING = {.velocity_world = {10, 0, 0},
                                                .gyro_bias_sigma_rad_s = DRVEKF_REAL(1e-3),
                                                .accel_bias_sigma_m_s2 = DRVEKF_REAL(0.01)};

static void a_gated_zero_velocity_is_believed_after_a_second(void **state)
{
    (void)state;
    prepare(SIM_PERFECT);
    start_from(&CRUISING);
    assert_between(insist_on_rest(), 8, 10);
    assert_near(rig.state.velocity_world.x, 0, 0.02);
    assert_int_equal(rig_resets().velocity_count, 1);
}

static void but_not_against_a_sensor(void **state)
{
    (void)state;
    prepare(SIM_PERFECT);
    rig.world.motion.velocity_body.x = 10;
    rig.world.timing[SIM_GNSS].rate_hz = 5;
    start_from(&CRUISING);
    assert_int_equal(insist_on_rest(), 20);
    assert_near(rig.state.velocity_world.x, 10, 0.1);
}

static void zero_rotations_show_the_gyro_bias_once_a_step(void **state)
{
    (void)state;
    prepare(SIM_MPU6050);
    rig_start();
    for (int k = 0; k < 50; k++) {
        rig_run(0.65 + k / 10.0);
        assert_ok(say(drvekf_ins_add_zero_rotation, 0));
        assert_status(say(drvekf_ins_add_zero_rotation, 0), DRVEKF_REPEATED);
    }
    assert_at_most(rig_gyro_bias_error(), 0.01 * SIM_DEGREE);
    /* The mean of 5 s of white noise, and a little for the bias's walk. */
    const double least = (double)rig.config.imu.gyro_noise / sqrt(5);
    assert_between(rig_sigmas().gyro_bias_body.z, 0.95 * least, 2 * least);

    rig.sim.config.gyro.bias.z += 2 * SIM_DEGREE;
    rig_run(6);
    assert_status(say(drvekf_ins_add_zero_rotation, 0), DRVEKF_GATED);
    assert_ok(say(drvekf_ins_add_zero_rotation, 2 * SIM_DEGREE));
}

static void gravity_levels_the_estimate_and_leaves_its_yaw(void **state)
{
    (void)state;
    prepare(SIM_PERFECT);
    rig.world.motion.q_world_from_body = sim_euler_deg(100, 35, 0);
    start_from(&(drvekf_initial_state_t){.q_world_from_body = sim_to_quat(sim_multiply(
                                             sim_euler_deg(4, -3, 0), sim_euler_deg(100, 35, 0))),
                                         .tilt_sigma_rad = DRVEKF_REAL(0.1),
                                         .heading_sigma_rad = DRVEKF_REAL(0.3),
                                         .gyro_bias_sigma_rad_s = DRVEKF_REAL(1e-4),
                                         .accel_bias_sigma_m_s2 = DRVEKF_REAL(1e-3)});
    rig_run(0.25);
    const drvekf_state_t before = rig.state;
    assert_near(rig_tilt_error_deg(), 5, 0.01);
    /* A sigma of 0.1 g is as good as the estimate's 0.1 rad. */
    assert_ok(say(drvekf_ins_add_gravity, 0.981));
    assert_near(rig_tilt_error_deg(), 2.5, 0.05);
    assert_near(rig_yawed_deg_since(&before), 0, 0.05);
    assert_near(rig_sigmas().attitude_world.x, 0.1 / sqrt(2), 1e-3);
    assert_near(rig_sigmas().attitude_world.z, 0.3, 1e-3);
}

static void bad_and_untimely_samples_are_refused(void **state)
{
    (void)state;
    for (size_t k = 0; k < COUNT_OF(CALLS); k++) {
        prepare(SIM_MPU6050);
        rig_start();
        rig_run(0.2);
        assert_status(say(CALLS[k], 0), DRVEKF_NOT_ALIGNED);
        rig_run(5);
        const drvekf_state_t before = rig.state;
        assert_status(CALLS[k](NULL, &(drvekf_constraint_sample_t){0, 0}), DRVEKF_ERR_ARGUMENT);
        assert_status(CALLS[k](rig.ins, NULL), DRVEKF_ERR_ARGUMENT);
        assert_status(CALLS[k](rig.ins, &(drvekf_constraint_sample_t){0, 0}), DRVEKF_TOO_OLD);
        assert_status(CALLS[k](rig.ins, &(drvekf_constraint_sample_t){9000000, 0}), DRVEKF_TOO_NEW);
        assert_status(say(CALLS[k], -1), DRVEKF_ERR_VARIANCE);
        assert_status(say(CALLS[k], (double)NAN), DRVEKF_ERR_NOT_FINITE);
        assert_near(rig_moved_since(&before), 0, 0);
        assert_vec3_near(rig.state.gyro_bias_body, before.gyro_bias_body, 0);
    }
}

static void with_no_aid_at_all_the_tilt_and_the_velocity_stay_bounded(void **state)
{
    (void)state;
    rig_prepare(DRVEKF_PROFILE_GENERIC, SIM_MPU6050);
    rig.config.motion.rest_sigma_m_s = 0;
    rig_start();
    rig_run(300);
    rig_run(600);
    assert_at_most(rig_tilt_error_deg(), 5);
    assert_at_most(rig.fastest_m_s, 3 * rig.config.motion.speed_m_s);
    assert_at_most(rig_sigmas().velocity_world.x, 3 * rig.config.motion.speed_m_s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zero_velocity_is_a_kalman_update),
        cmocka_unit_test(a_zero_velocity_takes_back_the_drift_in_position),
        cmocka_unit_test(a_gated_zero_velocity_is_believed_after_a_second),
        cmocka_unit_test(but_not_against_a_sensor),
        cmocka_unit_test(zero_rotations_show_the_gyro_bias_once_a_step),
        cmocka_unit_test(gravity_levels_the_estimate_and_leaves_its_yaw),
        cmocka_unit_test(bad_and_untimely_samples_are_refused),
        cmocka_unit_test(with_no_aid_at_all_the_tilt_and_the_velocity_stay_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
