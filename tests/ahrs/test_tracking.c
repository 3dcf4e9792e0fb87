/* The attitude filter's outputs against the simulator's truth. */
#include "rig.h"

static rig_t rig;
static const double AT_ONCE_S = -10;
static const double AFTER_REST_S = 5;

static void start_waving(const double *start_s, double mag_hz)
{
    rig_wave(&rig, start_s);
    rig_add_mag(&rig, mag_hz);
    rig_start(&rig);
}

static void follows_a_waving_hand(void **state)
{
    (void)state;
    for (int nine_axes = 0; nine_axes <= 1; nine_axes++) {
        rig_prepare(&rig);
        start_waving(&AFTER_REST_S, nine_axes ? 50 : 0);
        rig_run(&rig, 5);
        const span_t span = rig_run(&rig, 60);
        assert_at_most(span.rms_tilt_deg, 0.5);
        assert_at_most(span.rms_yaw_deg, 1.5);
        assert_int_equal(span.ever & WARNINGS, 0);
        assert_int_equal(span.always, nine_axes ? VALID_BOTH : DRVEKF_AHRS_VALID_TILT);
    }
}

static void perfect_sensors_give_the_attitude_of_the_stamp(void **state)
{
    (void)state;
    static const double delays_s[][2] = {{0, 0}, {0.02, 0.025}, {0.002, 0.1}};
    for (size_t i = 0; i < COUNT_OF(delays_s); i++) {
        rig_prepare(&rig);
        rig.world.gyro = rig.world.accel = (sim_triad_t){0};
        rig.world.mag.sigma_ut = 0;
        rig.world.timing[SIM_IMU].delay_s = delays_s[i][0];
        rig.world.timing[SIM_MAG].delay_s = delays_s[i][1];
        rig.config.imu_delay_s = (drvekf_real_t)delays_s[i][0];
        rig.config.mag_delay_s = (drvekf_real_t)delays_s[i][1];
        start_waving(&AFTER_REST_S, 30);
        const span_t span = rig_run(&rig, 40);
        assert_at_most(span.rms_tilt_deg, 0.2);
        assert_at_most(span.rms_yaw_deg, 0.3);
    }
}

static void starts_in_any_orientation(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int i = 0; i < 30; i++) {
        rig_prepare(&rig);
        rig.world.seed = rng_next(&rng);
        rig.world.motion.q_world_from_body = sim_from_quat(rng_quat(&rng));
        rig_add_mag(&rig, 50);
        rig_start(&rig);
        rig_run(&rig, 0.025); /* One sample of the field. */
        const span_t first = rig_run(&rig, 0.5);
        assert_at_most(first.worst_tilt_deg, 1.5);
        assert_at_most(first.worst_yaw_deg, 6);
        assert_int_equal(first.ever, 0);
        rig_run(&rig, 4);
        assert_at_most(rig.tilt_deg, 0.5);
        assert_near(rig.yaw_deg, 0, 1.5);
        assert_int_equal(rig.state.flags & VALID_BOTH, VALID_BOTH);
    }
}

static void starts_in_motion_with_an_untrimmed_gyro(void **state)
{
    (void)state;
    static const double biases_deg_s[] = {0.3, 2, 5, 11.5}; /* The last is 20 °/s in all. */
    rng_t rng = {2};
    for (size_t i = 0; i < 3 * COUNT_OF(biases_deg_s); i++) {
        const double bias = biases_deg_s[i % COUNT_OF(biases_deg_s)] * DEGREE;
        const double start_s = -rng_uniform(&rng, 5, 50);
        rig_prepare(&rig);
        rig.world.seed = rng_next(&rng);
        rig.world.motion.q_world_from_body = sim_from_quat(rng_quat(&rng));
        rig.world.gyro.bias = sim_vec(bias, -bias, bias);
        start_waving(&start_s, 20);
        rig_run(&rig, 40);
        const span_t span = rig_run(&rig, 50);
        assert_at_most(span.worst_tilt_deg, 1.5);
        assert_at_most(span.worst_yaw_deg, 4);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.25);
    }
}

static void yaw_starts_at_zero_without_a_magnetometer(void **state)
{
    (void)state;
    for (int ned = 0; ned <= 1; ned++) {
        rig_prepare(&rig);
        rig.config.frames = ned ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
        rig.world.motion.q_world_from_body = sim_euler_deg(50, -30, 123);
        rig.world.gyro.bias = sim_vec(0.1, 0.2, -0.1);
        rig_start(&rig);
        rig_run(&rig, 0.015);
        assert_near(drvekf_quat_to_euler(rig.state.q_world_from_body).yaw_rad, 0, 3e-3);
        rig_run(&rig, 5);
        const drvekf_euler_t angles = drvekf_quat_to_euler(rig.state.q_world_from_body);
        assert_near(angles.roll_rad, 50 * DEGREE, 0.01);
        assert_near(angles.pitch_rad, (ned ? 30 : -30) * DEGREE, 0.01);
        assert_near(angles.yaw_rad, 0, 0.01);
    }
}

static drvekf_vec3_t swapped(drvekf_vec3_t v)
{
    return drvekf_vec3(v.y, v.x, v.z);
}

static void ned_gives_the_same_estimate_in_its_own_axes(void **state)
{
    (void)state;
    drvekf_ahrs_state_t states[2];
    for (int ned = 0; ned <= 1; ned++) {
        rig_prepare(&rig);
        rig.config.frames = ned ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
        rig.world.motion.q_world_from_body = sim_euler_deg(20, 10, -70);
        start_waving(&AFTER_REST_S, 50);
        rig_run(&rig, 20);
        assert_at_most(rig.tilt_deg, 1);
        assert_near(rig.yaw_deg, 0, 2);
        states[ned] = rig.state;
    }
    const drvekf_ahrs_state_t *enu = &states[0];
    const drvekf_ahrs_state_t *ned = &states[1];
    assert_quat_near(ned->q_world_from_body, drvekf_quat_swap_frames(enu->q_world_from_body), 2e-4);
    assert_vec3_near(ned->rate_body, drvekf_vec3_swap_flu_frd(enu->rate_body), 1e-4);
    assert_vec3_near(ned->acceleration_body, drvekf_vec3_swap_flu_frd(enu->acceleration_body),
                     2e-3);
    assert_vec3_near(ned->acceleration_world, drvekf_vec3_swap_enu_ned(enu->acceleration_world),
                     2e-3);
    assert_vec3_near(ned->gyro_bias_body, drvekf_vec3_swap_flu_frd(enu->gyro_bias_body), 1e-5);
    assert_vec3_near(ned->accel_bias_body, drvekf_vec3_swap_flu_frd(enu->accel_bias_body), 1e-3);
    assert_vec3_near(ned->attitude_sigma_world, swapped(enu->attitude_sigma_world), 1e-5);
    assert_vec3_near(ned->gyro_bias_sigma_body, enu->gyro_bias_sigma_body, 1e-6);
    assert_int_equal(ned->flags, enu->flags);
}

static void any_mounting_gives_the_motion_of_the_body(void **state)
{
    (void)state;
    rng_t rng = {3};
    for (int i = 0; i < 5; i++) {
        rig_prepare(&rig);
        rig.config.q_body_from_sensor = rng_quat(&rng);
        rig.world.q_body_from_sensor = sim_from_quat(rig.config.q_body_from_sensor);
        rig.world.gyro.bias = sim_vec(0.03, -0.02, 0.04);
        rig.world.accel.noise_density /= 10;
        rig.world.timing[SIM_IMU].delay_s = 0;
        rig.config.imu_delay_s = 0;
        start_waving(&AFTER_REST_S, i == 0 ? 0 : 50);
        rig_run(&rig, 20 + i);
        const sim_truth_t *truth = &rig.last.truth;
        const sim_vec_t accel_body =
            sim_rotate_back(truth->q_world_from_body, truth->acceleration_enu);
        const sim_vec_t bias_body = sim_rotate(rig.world.q_body_from_sensor, rig.last.gyro_bias);
        assert_at_least(sim_norm(accel_body), 1);
        assert_quat_near(rig.state.q_world_from_body, sim_to_quat(truth->q_world_from_body),
                         2 * DEGREE);
        assert_vec3_near(rig.state.rate_body, sim_to_vec3(truth->rate_body), 0.01);
        assert_vec3_near(rig.state.acceleration_world, sim_to_vec3(truth->acceleration_enu), 0.2);
        assert_vec3_near(rig.state.acceleration_body, sim_to_vec3(accel_body), 0.2);
        assert_vec3_near(rig.state.gyro_bias_body, sim_to_vec3(bias_body), 0.005);
        assert_true(rig.state.time_us == rig.last.imu.time_us);
    }
}

static void learns_the_accelerometer_bias_while_it_tumbles(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.world.accel.bias = sim_vec(0.3, -0.2, 0.25);
    rig.config.accel_bias_sigma_m_s2 = DRVEKF_REAL(0.3);
    start_waving(&AFTER_REST_S, 0);
    rig_run(&rig, 120);
    assert_vec3_near(rig.state.accel_bias_body, sim_to_vec3(rig.last.accel_bias), 0.08);
    assert_at_most(sim_norm(sim_from_vec3(rig.state.accel_bias_sigma_body)), 0.1);
}

static double in_sigmas_squared(double error, drvekf_real_t sigma)
{
    return error * error / (double)(sigma * sigma);
}

static void sigmas_cover_the_errors(void **state)
{
    (void)state;
    enum {
        RUNS = 20
    };
    double tilt = 0;
    double yaw = 0;
    double bias = 0;
    for (int i = 0; i < RUNS; i++) {
        rig_prepare(&rig);
        rig.world.seed = 10 + (uint64_t)i;
        rig.world.accel.bias_sigma = (double)rig.config.accel_bias_sigma_m_s2;
        rig.world.gyro.bias_walk = (double)rig.config.gyro_bias_walk;
        start_waving(i % 2 == 0 ? &AT_ONCE_S : &AFTER_REST_S, i % 4 < 2 ? 20 : 5);
        rig_run(&rig, 15 + 0.7 * i);
        const drvekf_ahrs_state_t *got = &rig.state;
        const sim_vec_t error =
            sim_attitude_error(rig.last.truth.q_world_from_body, got->q_world_from_body);
        tilt += in_sigmas_squared(error.x, got->attitude_sigma_world.x) / 2;
        tilt += in_sigmas_squared(error.y, got->attitude_sigma_world.y) / 2;
        yaw += in_sigmas_squared(error.z, got->attitude_sigma_world.z);
        bias += in_sigmas_squared(rig.last.gyro_bias.z - (double)got->gyro_bias_body.z,
                                  got->gyro_bias_sigma_body.z);
    }
    /* The defaults allow for more than the simulator has, so these fall below one. */
    assert_between(sqrt(tilt / RUNS), 0.25, 1.3);
    assert_between(sqrt(yaw / RUNS), 0.25, 1.3);
    assert_between(sqrt(bias / RUNS), 0.25, 1.3);
}

/* Turning one way, an error of scale adds up without cancelling. */
static void a_gyro_of_the_wrong_scale_is_allowed_for_in_a_long_spin(void **state)
{
    (void)state;
    static const sim_segment_t spin[] = {{15, {.turn_rad_s = 0}}, {60, {.turn_rad_s = 2}}};
    for (int nine_axes = 0; nine_axes <= 1; nine_axes++) {
        rig_prepare(&rig);
        SIM_SET_SEGMENTS(rig.world.motion, spin);
        rig.world.gyro.scale_sigma = 0;
        rig.world.gyro.scale.z = 0.003;
        rig_add_mag(&rig, nine_axes ? 50 : 0);
        rig_start(&rig);
        rig_run(&rig, 15);
        const span_t span = rig_run(&rig, 75);
        assert_near(span.worst_yaw_deg, nine_axes ? 0 : 0.003 * 120 / DEGREE, 1.5);
        assert_near(rig.yaw_deg * DEGREE, 0, 3 * rig.state.attitude_sigma_world.z);
    }
}

static void a_fast_spin_at_a_low_rate_is_integrated_exactly(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.config.imu_delay_s = 0;
    rig_start(&rig);
    drvekf_imu_sample_t sample = level_sample(0);
    sample.gyro_rad_s.z = 30;
    for (; sample.time_us <= 10000000; sample.time_us += 100000) {
        assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &sample));
    }
    assert_quat_near(state_of(rig.ahrs).q_world_from_body, sim_to_quat(sim_exp(sim_vec(0, 0, 300))),
                     1e-3);
}

#define CONE_RAD 0.1
#define CONE_RAD_S 19.0

static sim_quat_t on_the_cone(double time_s)
{
    return sim_exp(
        sim_scale(sim_vec(cos(CONE_RAD_S * time_s), sin(CONE_RAD_S * time_s), 0), CONE_RAD));
}

/* The textbook case. Its rates add up to 5.4 °/s about z, and yet it comes back to where it was. */
static void coning_does_not_drift_and_late_readings_show_no_acceleration(void **state)
{
    (void)state;
    for (int late = 0; late <= 1; late++) {
        rig_prepare(&rig);
        rig.config.imu_delay_s = late ? DRVEKF_REAL(0.01) : 0;
        rig_start(&rig);
        double yaw_rad[2] = {0, 0};
        for (int i = 0; i <= 3000; i++) {
            const double read_s = (i - late) * 0.01;
            const double across = CONE_RAD_S * sin(CONE_RAD);
            drvekf_imu_sample_t sample = {.time_us = INT64_C(10000) * i};
            sample.gyro_rad_s =
                VEC3(-across * sin(CONE_RAD_S * read_s), across * cos(CONE_RAD_S * read_s),
                     CONE_RAD_S * (cos(CONE_RAD) - 1));
            sample.accel_m_s2 =
                sim_to_vec3(sim_rotate_back(on_the_cone(read_s), sim_vec(0, 0, GRAVITY)));
            assert_ok(drvekf_ahrs_add_imu(rig.ahrs, &sample));
            rig.state = state_of(rig.ahrs);
            yaw_rad[i > 1000] =
                sim_attitude_error(on_the_cone(i * 0.01), rig.state.q_world_from_body).z;
        }
        assert_near(yaw_rad[1], yaw_rad[0], 0.2 * DEGREE);
        assert_vec3_near(rig.state.acceleration_world, VEC3(0, 0, 0), 0.05);
    }
}

static void the_deadband_drops_slow_turns_only(void **state)
{
    (void)state;
    static const sim_segment_t turns[] = {{5, {.turn_rad_s = 0}},
                                          {30, {.turn_rad_s = 0.6 * DEGREE}},
                                          {10, {.turn_rad_s = -3 * DEGREE}}};
    for (int on = 0; on <= 1; on++) {
        rig_prepare(&rig);
        SIM_SET_SEGMENTS(rig.world.motion, turns);
        rig.world.motion.q_world_from_body = sim_euler_deg(30, 0, 0);
        rig.world.gyro.bias_sigma = 0;
        rig.config.yaw_deadband_rad_s = on ? DRVEKF_DEGREE : 0;
        rig_start(&rig);
        rig_run(&rig, 35);
        assert_near(rig.yaw_deg, on ? 18 : 0, 1);
        rig_run(&rig, 50);
        assert_near(rig.yaw_deg, on ? 18 : 0, 1.5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(follows_a_waving_hand),
        cmocka_unit_test(perfect_sensors_give_the_attitude_of_the_stamp),
        cmocka_unit_test(starts_in_any_orientation),
        cmocka_unit_test(starts_in_motion_with_an_untrimmed_gyro),
        cmocka_unit_test(yaw_starts_at_zero_without_a_magnetometer),
        cmocka_unit_test(ned_gives_the_same_estimate_in_its_own_axes),
        cmocka_unit_test(any_mounting_gives_the_motion_of_the_body),
        cmocka_unit_test(learns_the_accelerometer_bias_while_it_tumbles),
        cmocka_unit_test(sigmas_cover_the_errors),
        cmocka_unit_test(a_gyro_of_the_wrong_scale_is_allowed_for_in_a_long_spin),
        cmocka_unit_test(a_fast_spin_at_a_low_rate_is_integrated_exactly),
        cmocka_unit_test(coning_does_not_drift_and_late_readings_show_no_acceleration),
        cmocka_unit_test(the_deadband_drops_slow_turns_only),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
