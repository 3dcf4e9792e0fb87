/* Odometry as the only sensor beside the IMU. The simulated scale is 1% off, which is the least
 * drift that any of these can show. */
#include "rig.h"

static rig_t rig;

static void start(form_t form)
{
    rig_defaults(&rig, form, 1);
    rig_start(&rig);
    rig_run(&rig, 15);
    rig.largest_step_m = 0;
}

static void assert_smooth(void)
{
    assert_int_equal(rig_reset_count(&rig), 0);
    assert_at_most(rig.largest_step_m, 0.1); /* The travel in one IMU sample. */
    assert_ok(rig.status);
}

static void every_form_starts_the_filter_in_either_frames(void **unused)
{
    (void)unused;
    for (int k = 0; k < 2 * FORM_COUNT; k++) {
        rig_defaults(&rig, (form_t)(k / 2), 1);
        rig.config.frames = k % 2 == 0 ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
        rig_start(&rig);
        rig_run(&rig, 30);
        /* A velocity says nothing of the yaw, which is left to a gyro of unknown bias. */
        assert_at_most(rig_drift(&rig, 40), rig.form == AS_VELOCITIES ? 0.06 : 0.012);
        assert_at_most(rig_velocity_error(&rig), 0.12);
        assert_at_most(sim_tilt_error(rig.truth.q_world_from_body, rig.state.q_world_from_body),
                       0.5 * SIM_DEGREE);
        const uint32_t valid = DRVEKF_VALID_TILT | DRVEKF_VALID_VELOCITY | DRVEKF_VALID_POSITION;
        const uint32_t not_valid =
            DRVEKF_VALID_HEADING | DRVEKF_VALID_GEODETIC | DRVEKF_WARN_UNAIDED;
        assert_int_equal(rig.state.flags & (valid | not_valid), valid);
        assert_smooth();
    }
}

static void it_starts_at_speed_and_long_after_the_imu(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        rig_defaults(&rig, form, 2);
        rig.world.motion.velocity_body.x = 10;
        rig_start(&rig);
        rig_outage(&rig, SIM_ODOMETRY, 0, 25);
        rig_run(&rig, 90);
        assert_at_most(rig_velocity_error(&rig), 0.3);
        assert_at_most(rig_health(&rig).rejected, 5);
    }
}

static void late_samples_do_as_well_as_prompt_ones(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        drvekf_vec3_t velocity[2];
        for (int late = 0; late < 2; late++) {
            rig_defaults(&rig, form, 3);
            rig.world.timing[SIM_ODOMETRY].latency_s = 0.7 * late;
            rig.world.timing[SIM_ODOMETRY].jitter_s = 0.01;
            rig_start(&rig);
            rig_run(&rig, 40);
            velocity[late] =
                drvekf_quat_rotate_inverse(rig.state.q_world_from_body, rig.state.velocity_world);
        }
        assert_vec3_near(velocity[1], velocity[0], 0.05);
    }
}

static void samples_may_be_further_apart_than_the_history_is_long(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form <= AS_INCREMENTS; form++) {
        rig_defaults(&rig, form, 1);
        rig.config.history_steps = 4;
        rig.world.timing[SIM_ODOMETRY].rate_hz = 1;
        rig_start(&rig);
        rig_run(&rig, 20);
        assert_at_most(rig_drift(&rig, 40), 0.015);
        assert_at_least(rig_health(&rig).accepted, 36);
    }
}

/* The error that 30 s add to the height. */
static double height_drift(double tilt_deg, bool independent)
{
    rig_defaults(&rig, AS_POSES, 1);
    rig.world.odometry.q_odometry_from_world = sim_euler_deg(tilt_deg, 0, 70);
    rig.world.odometry.attitude_walk = 0;
    rig.camera.independent = independent;
    rig_start(&rig);
    rig_run(&rig, 20);
    const double before_m = (double)rig_error(&rig).z;
    rig_run(&rig, 50);
    return (double)rig_error(&rig).z - before_m;
}

static void a_frame_that_is_not_level_is_levelled(void **unused)
{
    (void)unused;
    assert_near(height_drift(0, false), 0, 0.15);
    assert_near(height_drift(90, false), 0, 0.15);
    assert_near(height_drift(180, false), 0, 0.15);
    assert_near(height_drift(25, false), 0, 1);
    assert_near(height_drift(2, true), 0, 1);
    /* An inertial odometry's word on the vertical is as good as the filter's. */
    assert_at_least(fabs(height_drift(2, false)), 2);
}

static void a_calibrated_gyro_corrects_the_drift_of_an_independent_odometry(void **unused)
{
    (void)unused;
    double drift[2] = {0, 0};
    for (unsigned k = 0; k < 8; k++) {
        rig_defaults(&rig, AS_POSES, 1 + k / 2);
        rig.world.odometry.attitude_walk = 0.02;
        rig.camera.attitude_walk = DRVEKF_REAL(0.02);
        rig.world.gyro.bias_sigma = 1e-4;
        rig.config.imu.gyro_bias_sigma_rad_s = DRVEKF_REAL(1e-4);
        rig.camera.independent = k % 2 == 1;
        rig_start(&rig);
        rig_run(&rig, 40);
        drift[k % 2] += rig_drift(&rig, 50);
    }
    assert_at_most(drift[1], 0.7 * drift[0]);
}

static void a_doubtful_scale_is_learned_from_the_imu(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        rig_defaults(&rig, form, 1);
        rig.world.odometry.scale = 1.2;
        rig.camera.scale_sigma = DRVEKF_REAL(0.2);
        rig_start(&rig);
        rig_run(&rig, 40);
        assert_near(rig.state.parameters.odometry_scale, 1.2, 0.06);
    }
}

static void a_good_scale_is_left_alone_but_counts_in_the_sigmas(void **unused)
{
    (void)unused;
    start(AS_POSES);
    rig_run(&rig, 60);
    drvekf_sigmas_t sigmas;
    assert_ok(drvekf_ins_get_sigmas(rig.ins, &sigmas));
    assert_near(rig.state.parameters.odometry_scale, 1, 1e-3);
    assert_near(sigmas.parameters.odometry_scale, 0.01, 5e-4);
    assert_at_least(drvekf_vec3_norm(sigmas.position_world),
                    0.01 * sim_norm(rig.truth.position_enu));
}

static void a_spike_costs_one_sample(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form <= AS_INCREMENTS; form++) {
        start(form);
        const uint32_t rejected = rig_health(&rig).rejected;
        rig.spike_m = drvekf_vec3(40, 0, -3);
        assert_at_most(rig_drift(&rig, 20), 0.015);
        assert_int_equal(rig_health(&rig).rejected, rejected + 1);
        assert_smooth();
    }
}

static void a_restart_is_left_out(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        start(form);
        const uint32_t rejected = rig_health(&rig).rejected;
        rig_restart_odometry(&rig);
        const double drift = rig_drift(&rig, 20);
        assert_true(drift < 0.015 || form == AS_VELOCITIES);
        assert_at_most(rig_velocity_error(&rig), 0.2);
        assert_between(rig_health(&rig).rejected - rejected, 1, 2);
        assert_smooth();
    }
}

/* How much of a jump in the odometry's height the estimate shows in the end. */
static double share_followed(double jump_m, uint8_t reset_count)
{
    start(AS_POSES);
    rig_run(&rig, 18);
    const double undisturbed_m = (double)rig_error(&rig).z;
    start(AS_POSES);
    rig.camera.position_motion_noise = DRVEKF_REAL(0.005); /* So that it is no mere noise. */
    rig.sim.odometry.position.z += jump_m;
    rig.reset_count = reset_count;
    rig_run(&rig, 18);
    assert_smooth();
    return ((double)rig_error(&rig).z - undisturbed_m) / jump_m;
}

static void only_unannounced_jumps_within_the_drift_are_followed(void **unused)
{
    (void)unused;
    assert_near(share_followed(0.2, 0), 1, 0.1);
    assert_near(share_followed(0.2, 1), 0, 0.1);
    assert_near(share_followed(1, 0), 1, 0.03); /* A loop is closed after 100 m. */
    assert_near(share_followed(1, 1), 0, 0.03);
    assert_near(share_followed(10, 0), 0, 0.003);
}

static void a_small_turn_of_the_frame_turns_the_whole_estimate(void **unused)
{
    (void)unused;
    start(AS_POSES);
    rig_run(&rig, 16.5);
    const drvekf_state_t undisturbed = rig.state;
    start(AS_POSES);
    const sim_quat_t turn = sim_euler_deg(0, 0, 4);
    rig.sim.odometry.q = sim_multiply(turn, rig.sim.odometry.q);
    rig_run(&rig, 16.5);
    assert_quat_near(rig.state.q_world_from_body,
                     drvekf_quat_multiply(sim_to_quat(turn), undisturbed.q_world_from_body),
                     0.3 * SIM_DEGREE);
    assert_vec3_near(rig.state.velocity_world,
                     drvekf_quat_rotate(sim_to_quat(turn), undisturbed.velocity_world), 0.1);
    assert_smooth();
}

static void it_recovers_from_nonsense(void **unused)
{
    (void)unused;
    for (unsigned k = 0; k < 3 * FORM_COUNT; k++) {
        rig_defaults(&rig, (form_t)(k % FORM_COUNT), k + 1);
        rig_start(&rig);
        rig_run(&rig, 10);
        for (int second = 11; second <= 20; second++) {
            rig.scatter_m = pow(10, rng_uniform(&rig.rng, -3, 1.5));
            rig.scatter_rad = pow(10, rng_uniform(&rig.rng, -3, 0));
            rig.frozen = rig.has_pose && rng_below(&rig.rng, 5) == 0;
            rig_run(&rig, second);
        }
        rig.scatter_m = rig.scatter_rad = 0;
        rig.frozen = false;
        rig_run(&rig, 80);
        assert_ok(rig.status);
        assert_at_most(rig_velocity_error(&rig), 0.3);
    }
}

static void poses_make_good_what_a_gap_lost(void **unused)
{
    (void)unused;
    start(AS_POSES);
    rig_outage(&rig, SIM_ODOMETRY, 15, 30);
    assert_at_most(rig_drift(&rig, 50), 0.012);
    assert_between(rig.resets.position_count, 1, 3);
    assert_at_most(rig.largest_step_m, 0.36);
}

static void a_restart_within_a_gap_causes_no_step(void **unused)
{
    (void)unused;
    start(AS_POSES);
    rig_outage(&rig, SIM_ODOMETRY, 15, 10);
    rig_run(&rig, 20);
    rig_restart_odometry(&rig);
    rig_run(&rig, 30);
    assert_at_most(rig_drift(&rig, 40), 0.012);
    assert_smooth();
}

static void a_frozen_pose_is_not_taken_for_a_stop(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form <= AS_INCREMENTS; form++) {
        start(form);
        rig.frozen = true;
        rig_run(&rig, 20);
        assert_status(rig.status, DRVEKF_REPEATED);
        assert_at_most(rig_velocity_error(&rig), 0.6);
        rig.frozen = false;
        rig_run(&rig, 25);
        assert_ok(rig.status);
        assert_at_most(rig_velocity_error(&rig), 0.12);
    }
}

static void poses_that_scatter_more_than_they_claim_are_smoothed(void **unused)
{
    (void)unused;
    start(AS_POSES);
    rig.scatter_m = 0.03;
    rig.scatter_rad = 0.01;
    rig_run(&rig, 30);
    const uint32_t rejected = rig_health(&rig).rejected;
    assert_at_most(rig_drift(&rig, 50), 0.015);
    assert_at_most(rig_velocity_error(&rig), 0.15);
    assert_at_most(rig_health(&rig).rejected - rejected, 2);
}

static void a_filter_that_is_sure_and_wrong_gives_in(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        start(form);
        const drvekf_initial_state_t wrong = {
            .velocity_world = drvekf_vec3_add(rig.state.velocity_world, drvekf_vec3(6, -8, 3)),
            .q_world_from_body = rig.state.q_world_from_body,
            .gyro_bias_body = rig.state.gyro_bias_body,
            .accel_bias_body = rig.state.accel_bias_body,
            .gyro_bias_sigma_rad_s = DRVEKF_REAL(1e-3),
            .accel_bias_sigma_m_s2 = DRVEKF_REAL(0.02),
        };
        assert_ok(drvekf_ins_set_state(rig.ins, &wrong));
        rig_run(&rig, 16.5);
        assert_status(rig.status, DRVEKF_GATED);
        rig_run(&rig, 22);
        assert_int_equal(rig.resets.velocity_count, 1);
        assert_vec3_near(rig.resets.velocity_step_world, drvekf_vec3(-6, 8, -3), 1);
        assert_at_most(rig_velocity_error(&rig), 0.15);
    }
}

/* An increment's variance is then a millionth of the position's. */
static void a_position_known_to_a_kilometre_does_not_break_it(void **unused)
{
    (void)unused;
    start(AS_POSES);
    assert_ok(drvekf_ins_reset_position(rig.ins, &rig.state.position_world, 1000));
    rig_run(&rig, 100);
    assert_ok(rig.status);
    assert_at_most(rig_velocity_error(&rig), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_starts_the_filter_in_either_frames),
        cmocka_unit_test(it_starts_at_speed_and_long_after_the_imu),
        cmocka_unit_test(late_samples_do_as_well_as_prompt_ones),
        cmocka_unit_test(samples_may_be_further_apart_than_the_history_is_long),
        cmocka_unit_test(a_frame_that_is_not_level_is_levelled),
        cmocka_unit_test(a_calibrated_gyro_corrects_the_drift_of_an_independent_odometry),
        cmocka_unit_test(a_doubtful_scale_is_learned_from_the_imu),
        cmocka_unit_test(a_good_scale_is_left_alone_but_counts_in_the_sigmas),
        cmocka_unit_test(a_spike_costs_one_sample),
        cmocka_unit_test(a_restart_is_left_out),
        cmocka_unit_test(only_unannounced_jumps_within_the_drift_are_followed),
        cmocka_unit_test(a_small_turn_of_the_frame_turns_the_whole_estimate),
        cmocka_unit_test(it_recovers_from_nonsense),
        cmocka_unit_test(poses_make_good_what_a_gap_lost),
        cmocka_unit_test(a_restart_within_a_gap_causes_no_step),
        cmocka_unit_test(a_frozen_pose_is_not_taken_for_a_stop),
        cmocka_unit_test(poses_that_scatter_more_than_they_claim_are_smoothed),
        cmocka_unit_test(a_filter_that_is_sure_and_wrong_gives_in),
        cmocka_unit_test(a_position_known_to_a_kilometre_does_not_break_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
