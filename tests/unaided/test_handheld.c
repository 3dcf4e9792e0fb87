/* The handheld profile, on a simulated MPU6050 and on a real one. */
#include <stdio.h>

#include "rig.h"

#define REST_S 3.0

static double move_s;

/* Half a metre out and a little up, in move_s, tipping the board by 30° and back on the way. */
static sim_command_t reach(const void *context, double time_s)
{
    (void)context;
    const double s = (time_s - REST_S) / move_s;
    if (s <= 0 || s >= 1) {
        return (sim_command_t){.turn_rad_s = 0};
    }
    const double wave = sin(2 * TEST_PI * s);
    return (sim_command_t){
        .accel_enu = sim_scale(sim_vec(0.4, 0.3, 0.1), 2 * TEST_PI * wave / (move_s * move_s)),
        .rate_body.x = 0.5 * TEST_PI * wave / move_s,
    };
}

/* To and fro at up to 0.9 m/s for move_s, an even number, while tumbling. */
static sim_command_t wave_about(const void *context, double time_s)
{
    (void)context;
    const double t = time_s - REST_S;
    if (t <= 0 || t >= move_s) {
        return (sim_command_t){.turn_rad_s = 0};
    }
    const double slow = sin(TEST_PI * t);
    const double middle = sin(2 * TEST_PI * t);
    const double fast = sin(3 * TEST_PI * t);
    return (sim_command_t){
        .accel_enu = {slow - 2 * middle, 2 * middle - 3 * fast, 0.5 * slow - 1.5 * fast},
        .rate_body = {slow, 0.8 * middle + 0.3 * slow * slow, fast},
    };
}

static void start_moving(sim_command_fn command, double duration_s, uint64_t seed)
{
    rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
    move_s = duration_s;
    rig.world.motion.command = command;
    rig.world.seed = seed;
    rig_start();
}

static void it_holds_at_rest_in_any_orientation_with_a_large_gyro_bias(void **state)
{
    (void)state;
    rng_t rng = {5};
    const sim_quat_t exact[] = {sim_euler_deg(0, 0, 0), sim_euler_deg(180, 0, 0),
                                sim_euler_deg(0, 90, 0), sim_euler_deg(0, -90, 0)};
    for (size_t k = 0; k < 10; k++) {
        rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
        rig.world.seed = k + 1;
        rig.world.motion.q_world_from_body =
            k < COUNT_OF(exact) ? exact[k] : sim_from_quat(rng_quat(&rng));
        rig.world.gyro.bias = sim_scale(sim_vec(20, -20, 20), SIM_DEGREE);
        rig.config.frames = k % 2 == 0 ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
        rig_start();
        rig_run(5);
        const drvekf_state_t settled = rig.state;
        rig_run(30);
        assert_near(rig.still_share, 1, 0);
        assert_at_most(sim_norm(sim_from_vec3(rig.state.position_world)), 0.02);
        assert_near(rig_yawed_deg_since(&settled), 0, 0.2);
        assert_at_most(rig_gyro_bias_error(), 0.03 * SIM_DEGREE);
    }
}

static void ten_minutes_of_rest_neither_turn_the_yaw_nor_reveal_it(void **state)
{
    (void)state;
    start_moving(NULL, 0, 1);
    rig_run(5);
    assert_ok(drvekf_ins_reset_heading(rig.ins, 1, DRVEKF_REAL(0.2)));
    rig_run(5.1);
    const drvekf_state_t settled = rig.state;
    rig_run(600);
    assert_near(rig_yawed_deg_since(&settled), 0, 0.5);
    assert_at_most(rig_moved_since(&settled), 0.02);
    assert_at_least(rig_sigmas().attitude_world.z, 0.19);
}

/* A bias that wanders along gravity must not pass for a sign of the level one. */
static void the_tilt_stays_at_rest_while_the_accelerometer_warms(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
        rig.world.seed = seed;
        rig.world.accel.bias_walk = 2e-3;
        rig_start();
        rig_run(5);
        const double settled_deg = rig_tilt_error_deg();
        rig_run(150);
        assert_near(rig_tilt_error_deg(), settled_deg, 0.6);
    }
}

static void a_short_reach_is_measured_to_centimetres(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 8; seed++) {
        start_moving(reach, 1, seed);
        rig_run(REST_S + 1);
        assert_at_most(rig.fastest_called_still_m_s, 0.05);
        rig_run(REST_S + 5);
        assert_at_most(sim_norm(rig_position_error()), 0.05);
    }
}

static void lasting_motion_leaves_the_velocity_bounded_and_the_sigmas_honest(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 5; seed++) {
        start_moving(wave_about, 60, seed);
        rig_run(REST_S + 59);
        assert_at_most(rig.fastest_m_s, 2.5);
        assert_at_most(rig_tilt_error_deg(), 3);
        const drvekf_sigmas_t sigmas = rig_sigmas();
        const sim_vec_t velocity_error =
            sim_sub(sim_from_vec3(rig.state.velocity_world), rig.event.truth.velocity_enu);
        const double velocity_sigma = sim_norm(sim_from_vec3(sigmas.velocity_world));
        const double position_sigma = sim_norm(sim_from_vec3(sigmas.position_world));
        assert_between(velocity_sigma, sim_norm(velocity_error) / 2, 1.5);
        assert_between(position_sigma, sim_norm(rig_position_error()) / 2, 15);

        rig_run(REST_S + 64);
        const drvekf_state_t put_down = rig.state;
        rig_run(REST_S + 90);
        assert_at_most(rig_moved_since(&put_down), 0.01);
        assert_at_least(sim_norm(sim_from_vec3(rig_sigmas().position_world)), position_sigma / 2);
    }
}

/* The table in docs/imu-only.md. */
static void the_drift_in_motion_is_as_documented(void **state)
{
    (void)state;
    static const struct {
        sim_command_fn motion;
        double duration_s, most_m;
    } rows[] = {{reach, 1, 0.02},
                {reach, 4, 0.04},
                {wave_about, 4, 0.06},
                {wave_about, 10, 0.45},
                {wave_about, 60, 1.8}};
    const unsigned seeds = 10;
    for (size_t k = 0; k < COUNT_OF(rows); k++) {
        double error = 0;
        double sigma = 0;
        for (unsigned seed = 1; seed <= seeds; seed++) {
            start_moving(rows[k].motion, rows[k].duration_s, seed);
            rig_run(REST_S + move_s + 4);
            error += pow(sim_norm(rig_position_error()), 2) / seeds;
            sigma += pow(sim_norm(sim_from_vec3(rig_sigmas().position_world)), 2) / seeds;
        }
        print_message("%s for %g s: error %.3f m, sigma %.3f m\n",
                      rows[k].motion == reach ? "reach" : "waving", move_s, sqrt(error),
                      sqrt(sigma));
        assert_at_most(sqrt(error), fmin(rows[k].most_m, sqrt(sigma)));
    }
}

static void without_decay_the_velocity_runs_away(void **state)
{
    (void)state;
    start_moving(wave_about, 60, 1);
    rig.config.motion.velocity_decay_s = 0;
    rig_start();
    rig_run(REST_S + 59);
    assert_at_least(rig.fastest_m_s, 5);
}

static void rest_is_found_again_after_the_gyro_clipped_unnoticed(void **state)
{
    (void)state;
    static const sim_segment_t flick[] = {{REST_S, {.turn_rad_s = 0}}, {0.2, {.rate_body.x = 8}}};
    rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
    SIM_SET_SEGMENTS(rig.world.motion, flick);
    rig.world.motion.blend_s = 0.05;
    rig_start();
    rig_run(REST_S);
    rig.sim.config.gyro.scale.x = -0.4;
    rig_run(REST_S + 3);
    assert_int_equal(rig_resets().velocity_count, 1);
    rig_run(REST_S + 4);
    assert_near(rig.still_share, 1, 0);
    assert_at_most(rig_tilt_error_deg(), 3);
    assert_at_most(rig.fastest_m_s, 0.02);
}

static void a_steady_push_is_not_taken_for_rest(void **state)
{
    (void)state;
    static const sim_segment_t slide[] = {
        {REST_S, {.turn_rad_s = 0}}, {1, {.accel_enu.x = 1}}, {1, {.accel_enu.x = -1}}};
    rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
    SIM_SET_SEGMENTS(rig.world.motion, slide);
    rig.world.motion.blend_s = 0.1;
    rig_start();
    rig_run(REST_S + 6);
    assert_at_most(rig.fastest_called_still_m_s, 0.05);
    assert_at_most(sim_norm(rig_position_error()), 0.05);
}

static void a_step_in_the_gyro_bias_is_learned_in_the_end(void **state)
{
    (void)state;
    start_moving(NULL, 0, 1);
    rig_run(10);
    rig.sim.config.gyro.bias.z += 3 * SIM_DEGREE;
    rig_run(18);
    assert_near(rig_gyro_bias_error(), 3 * SIM_DEGREE, 0.2 * SIM_DEGREE);
    rig_run(25);
    assert_at_most(rig_gyro_bias_error(), 0.05 * SIM_DEGREE);
}

static void a_turntable_is_not_learned_as_bias_with_a_magnetometer(void **state)
{
    (void)state;
    static const sim_segment_t turn[] = {{5, {.turn_rad_s = 0}}, {60, {.turn_rad_s = SIM_DEGREE}}};
    rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
    SIM_SET_SEGMENTS(rig.world.motion, turn);
    rig.world.timing[SIM_MAG].rate_hz = 20;
    rig_start();
    rig_run(60);
    assert_at_most(rig_gyro_bias_error(), 0.2 * SIM_DEGREE);
}

static void a_smooth_cruise_is_not_rest_with_fixes(void **state)
{
    (void)state;
    rig_prepare(DRVEKF_PROFILE_HANDHELD, SIM_MPU6050);
    rig.world.motion.velocity_body.x = 20;
    rig.world.timing[SIM_GNSS].rate_hz = 5;
    rig_start();
    drvekf_ins_constrain_handheld(NULL, NULL);
    drvekf_ins_constrain_handheld(NULL, rig.ins);
    rig_run(10);
    rig_run(30);
    assert_near(rig.still_share, 0, 0);
    assert_near(rig.state.velocity_world.x, 20, 0.5);
}

static void a_real_uncalibrated_mpu6050_lies_still(void **state)
{
    (void)state;
    FILE *file = fopen(test_data_path("data/cal-mpu6050-static/imu.csv"), "r");
    assert_non_null(file);
    char header[64];
    assert_non_null(fgets(header, sizeof header, file));
    start_moving(NULL, 0, 1);
    drvekf_state_t settled = {.time_us = 0};
    drvekf_imu_sample_t sample = {.time_us = 0};
    while (test_read_imu_row(file, &sample)) {
        assert_ok(drvekf_ins_add_imu(rig.ins, &sample));
        (void)drvekf_ins_get_state(rig.ins, &rig.state);
        settled = sample.time_us <= 5000000 ? rig.state : settled;
        assert_at_most(sim_norm(sim_from_vec3(rig.state.position_world)), 0.05);
        assert_near(rig_yawed_deg_since(&settled), 0, 0.5);
    }
    fclose(file);
    assert_at_least(sample.time_us, 449e6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_holds_at_rest_in_any_orientation_with_a_large_gyro_bias),
        cmocka_unit_test(ten_minutes_of_rest_neither_turn_the_yaw_nor_reveal_it),
        cmocka_unit_test(the_tilt_stays_at_rest_while_the_accelerometer_warms),
        cmocka_unit_test(a_short_reach_is_measured_to_centimetres),
        cmocka_unit_test(lasting_motion_leaves_the_velocity_bounded_and_the_sigmas_honest),
        cmocka_unit_test(the_drift_in_motion_is_as_documented),
        cmocka_unit_test(without_decay_the_velocity_runs_away),
        cmocka_unit_test(rest_is_found_again_after_the_gyro_clipped_unnoticed),
        cmocka_unit_test(a_steady_push_is_not_taken_for_rest),
        cmocka_unit_test(a_step_in_the_gyro_bias_is_learned_in_the_end),
        cmocka_unit_test(a_turntable_is_not_learned_as_bias_with_a_magnetometer),
        cmocka_unit_test(a_smooth_cruise_is_not_rest_with_fixes),
        cmocka_unit_test(a_real_uncalibrated_mpu6050_lies_still),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
