/* Odometry and GNSS together, and each without the other. */
#include "rig.h"

#define SEEDS 12

static rig_t rig;

static void defaults_with_gnss(form_t form, uint64_t seed)
{
    rig_defaults(&rig, form, seed);
    rig.world.timing[SIM_GNSS].rate_hz = 5;
}

static double nees(drvekf_block_t block, drvekf_vec3_t error)
{
    drvekf_mat3_t p;
    assert_ok(drvekf_ins_get_covariance(rig.ins, block, block, &p));
    const sim_vec_t a = sim_from_vec3(p.row[0]);
    const sim_vec_t b = sim_from_vec3(p.row[1]);
    const sim_vec_t c = sim_from_vec3(p.row[2]);
    const sim_vec_t e = sim_from_vec3(error);
    const sim_vec_t solved = {sim_dot(sim_cross(b, c), e), sim_dot(sim_cross(c, a), e),
                              sim_dot(sim_cross(a, b), e)};
    return sim_dot(e, solved) / sim_dot(a, sim_cross(b, c));
}

/* Adds the position's, the velocity's and the attitude's, as shares of a mean over the seeds. */
static void add_nees(double *means)
{
    const drvekf_vec3_t velocity =
        drvekf_vec3_sub(rig.state.velocity_world, sim_to_vec3(rig.truth.velocity_enu));
    const drvekf_vec3_t attitude =
        drvekf_quat_log(drvekf_quat_multiply(sim_to_quat(rig.truth.q_world_from_body),
                                             drvekf_quat_conjugate(rig.state.q_world_from_body)));
    means[0] += nees(DRVEKF_BLOCK_POSITION_WORLD, rig_error(&rig)) / SEEDS;
    means[1] += nees(DRVEKF_BLOCK_VELOCITY_WORLD, velocity) / SEEDS;
    means[2] += nees(DRVEKF_BLOCK_ATTITUDE_WORLD, attitude) / SEEDS;
}

/* Gives the worst error from 60 s to 180 s, as a share of the distance in that time. */
static double run_outage(void)
{
    rig_start(&rig);
    rig_outage(&rig, SIM_GNSS, 60, 120);
    rig_run(&rig, 60);
    const double start_m = rig.truth.distance_m;
    double worst_m = 0;
    rig.largest_step_m = 0;
    for (int second = 61; second <= 180; second++) {
        rig_run(&rig, second - 0.1);
        worst_m = fmax(worst_m, (double)drvekf_vec3_norm(rig_error(&rig)));
    }
    return worst_m / (rig.truth.distance_m - start_m);
}

/* The mean of twelve chi-squares of three degrees is within these 99.8% of the time. */
#define LEAST_NEES 1.28
#define MOST_NEES 5.67

static void the_defaults_bridge_two_minutes_without_gnss(void **unused)
{
    (void)unused;
    double means[3] = {0, 0, 0};
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        defaults_with_gnss(seed % 2 == 0 ? AS_POSES : AS_INCREMENTS, seed);
        assert_at_most(run_outage(), 0.015);
        assert_near(rig.state.parameters.odometry_scale, 1.01, 0.004);
        add_nees(means);
        const uint32_t resets = rig_reset_count(&rig);
        rig_run(&rig, 200);
        assert_int_equal(rig_reset_count(&rig), resets);
        assert_at_most(rig.largest_step_m, 0.15);
        assert_at_most(drvekf_vec3_norm(rig_error(&rig)), 8);
    }
    for (int k = 0; k < 3; k++) {
        assert_at_most(means[k], MOST_NEES);
    }
}

static void true_noises_give_true_sigmas_after_two_minutes(void **unused)
{
    (void)unused;
    double means[3] = {0, 0, 0};
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        defaults_with_gnss(AS_POSES, seed);
        const sim_config_t *world = &rig.world;
        drvekf_imu_config_t *imu = &rig.config.imu;
        rig.config.features |= DRVEKF_INS_GYRO_SCALE;
        imu->gyro_noise = (drvekf_real_t)world->gyro.noise_density;
        imu->gyro_bias_walk = (drvekf_real_t)world->gyro.bias_walk;
        imu->gyro_motion_noise = 0;
        imu->accel_noise = (drvekf_real_t)world->accel.noise_density;
        imu->accel_bias_walk = (drvekf_real_t)world->accel.bias_walk;
        imu->accel_motion_noise = (drvekf_real_t)world->accel.scale_sigma;
        rig.config.gnss.velocity_sigma_m_s = (drvekf_real_t)world->gnss.velocity_sigma_m_s;
        rig.config.gnss.smoothing_s = 0;
        rig.camera.position_walk = (drvekf_real_t)world->odometry.position_walk;
        rig.camera.position_motion_noise = DRVEKF_REAL(1e-6);
        rig.camera.attitude_walk = (drvekf_real_t)world->odometry.attitude_walk;
        assert_at_most(run_outage(), 0.015);
        add_nees(means);
    }
    for (int k = 0; k < 3; k++) {
        assert_between(means[k], LEAST_NEES, MOST_NEES);
    }
}

static void velocities_bridge_an_outage_in_ned(void **unused)
{
    (void)unused;
    defaults_with_gnss(AS_VELOCITIES, 1);
    rig.config.frames = DRVEKF_FRAMES_NED_FRD;
    assert_at_most(run_outage(), 0.03); /* Only the gyro holds the heading. */
    assert_near(rig.state.parameters.odometry_scale, 1.01, 0.004);
}

static void the_first_fixes_tie_the_frame_with_one_reported_step(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        defaults_with_gnss(form, 2);
        rig.world.motion.q_world_from_body = sim_euler_deg(0, 0, 140);
        rig_start(&rig);
        rig_outage(&rig, SIM_GNSS, 0, 30);
        rig_run(&rig, 29.9);
        assert_int_equal(rig_reset_count(&rig), 0);
        assert_int_equal(rig.state.flags & (DRVEKF_VALID_HEADING | DRVEKF_VALID_GEODETIC), 0);
        rig_run(&rig, 60);
        assert_int_equal(rig.resets.position_count, 1);
        assert_int_equal(rig.resets.heading_count, 1);
        assert_int_equal(rig.resets.velocity_count, 0);
        assert_at_most(rig.largest_step_m, 0.15);
        assert_at_most(drvekf_vec3_norm(rig_error(&rig)), 8);
        assert_quat_near(rig.state.q_world_from_body, sim_to_quat(rig.truth.q_world_from_body),
                         SIM_DEGREE);
    }
}

static void a_turned_odometry_restarts_and_pauses_and_then_takes_over(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        defaults_with_gnss(form, 3);
        rig_start(&rig);
        rig_outage(&rig, SIM_ODOMETRY, 40, 30);
        rig_outage(&rig, SIM_GNSS, 75, 100);
        rig_run(&rig, 30);
        const uint32_t resets = rig_reset_count(&rig);
        rig.largest_step_m = 0;
        rig_restart_odometry(&rig);
        rig_run(&rig, 31);
        assert_ok(rig.status);
        rig_run(&rig, 69);
        assert_at_least(rig_health(&rig).idle_s, 28);
        rig_run(&rig, 70.5);
        assert_ok(rig.status);
        rig_run(&rig, 75);
        assert_at_most(rig_drift(&rig, 120), 0.01);
        assert_int_equal(rig.state.flags & (DRVEKF_IS_DEAD_RECKONING | DRVEKF_WARN_UNAIDED),
                         DRVEKF_IS_DEAD_RECKONING);
        assert_int_equal(rig_reset_count(&rig), resets);
        assert_at_most(rig.largest_step_m, 0.5); /* A fix's own correction, during the gap. */
    }
}

static void a_runaway_odometry_does_not_overrule_the_fixes(void **unused)
{
    (void)unused;
    for (form_t form = AS_POSES; form < FORM_COUNT; form++) {
        defaults_with_gnss(form, 4);
        rig_start(&rig);
        rig_run(&rig, 30);
        const uint32_t resets = rig_reset_count(&rig);
        rig.sim.config.odometry.scale = 3;
        rig_run(&rig, 50);
        assert_status(rig.status, DRVEKF_GATED);
        assert_at_most(rig_velocity_error(&rig), 0.3);
        rig.sim.config.odometry.scale = 1.01;
        rig_run(&rig, 51);
        assert_ok(rig.status);
        assert_int_equal(rig_reset_count(&rig), resets);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_defaults_bridge_two_minutes_without_gnss),
        cmocka_unit_test(true_noises_give_true_sigmas_after_two_minutes),
        cmocka_unit_test(velocities_bridge_an_outage_in_ned),
        cmocka_unit_test(the_first_fixes_tie_the_frame_with_one_reported_step),
        cmocka_unit_test(a_turned_odometry_restarts_and_pauses_and_then_takes_over),
        cmocka_unit_test(a_runaway_odometry_does_not_overrule_the_fixes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
