/* The stillness detector on its own. */
#include "rig.h"

#define G 9.80665

static drvekf_stillness_t detector;
static drvekf_stillness_config_t config;
static drvekf_imu_sample_t sample;

static void begin(drvekf_stillness_config_t limits)
{
    detector = (drvekf_stillness_t){0};
    config = limits;
    sample = (drvekf_imu_sample_t){.time_us = -5000000};
}

static drvekf_status_t add(double after_s, sim_vec_t rate, sim_vec_t force)
{
    sample.time_us += llround(after_s * 1e6);
    sample.gyro_rad_s = sim_to_vec3(rate);
    sample.accel_m_s2 = sim_to_vec3(force);
    return drvekf_stillness_add_imu(&detector, &config, &sample);
}

static drvekf_status_t add_rest(double after_s)
{
    return add(after_s, sim_vec(0, 0, 0), sim_vec(0, 0, G));
}

static int samples_until_still(double period_s)
{
    int count = 1;
    while (add_rest(period_s) == DRVEKF_MOVING && count < 100000) {
        count++;
    }
    return count;
}

static void the_size_limits_are_on_the_vectors_lengths(void **state)
{
    (void)state;
    begin((drvekf_stillness_config_t){.rate_rad_s = DRVEKF_REAL(0.5), .force_error_m_s2 = 1});
    const sim_vec_t slant = {0.6, 0, -0.8};
    assert_ok(add(0.01, sim_scale(slant, 0.49), sim_scale(slant, G + 0.99)));
    assert_ok(add(0.01, sim_scale(slant, -0.49), sim_scale(slant, 0.99 - G)));
    assert_status(add(0.01, sim_scale(slant, 0.51), sim_scale(slant, G)), DRVEKF_MOVING);
    assert_status(add(0.01, sim_vec(0, 0, 0), sim_scale(slant, G + 1.01)), DRVEKF_MOVING);
    assert_status(add(0.01, sim_vec(0, 0, 0), sim_scale(slant, G - 1.01)), DRVEKF_MOVING);
}

static void the_change_limits_ignore_a_bias(void **state)
{
    (void)state;
    begin((drvekf_stillness_config_t){
        .rate_change_rad_s = DRVEKF_REAL(0.1), .force_change_m_s2 = 1, .mean_s = 1000});
    assert_ok(add(0.01, sim_vec(3, 0, 0), sim_vec(0, 5, 0)));
    assert_ok(add(0.01, sim_vec(3, 0.09, 0), sim_vec(0.9, 5, 0)));
    assert_status(add(0.01, sim_vec(3, 0.11, 0), sim_vec(0, 5, 0)), DRVEKF_MOVING);
    assert_ok(add(0.01, sim_vec(3, 0.11, 0), sim_vec(0, 5, 0)));
    assert_status(add(0.01, sim_vec(3, 0.11, 0), sim_vec(1.1, 5, 0)), DRVEKF_MOVING);
}

static void a_count_is_the_same_at_any_rate(void **state)
{
    (void)state;
    begin((drvekf_stillness_config_t){.rate_rad_s = 1, .hold_samples = 7});
    assert_int_equal(samples_until_still(0.1), 7);
    assert_status(add(0.1, sim_vec(2, 0, 0), sim_vec(0, 0, G)), DRVEKF_MOVING);
    assert_int_equal(samples_until_still(0.001), 7);
    for (long k = 0; k < 70000; k++) {
        assert_ok(add_rest(0.001));
    }
}

static void a_time_is_the_same_at_any_rate(void **state)
{
    (void)state;
    static const double periods_s[] = {0.0005, 0.01, 0.1};
    for (size_t k = 0; k < COUNT_OF(periods_s); k++) {
        begin((drvekf_stillness_config_t){.rate_rad_s = 1, .hold_s = DRVEKF_REAL(0.4502)});
        assert_status(add(0, sim_vec(2, 0, 0), sim_vec(0, 0, G)), DRVEKF_MOVING);
        assert_int_equal(samples_until_still(periods_s[k]), (int)ceil(0.4502 / periods_s[k]));
    }
}

static void with_a_count_and_a_time_both_must_pass(void **state)
{
    (void)state;
    const drvekf_stillness_config_t both = {
        .rate_rad_s = 1, .hold_s = DRVEKF_REAL(0.095), .hold_samples = 5};
    begin(both);
    assert_int_equal(samples_until_still(0.1), 5);
    begin(both);
    assert_int_equal(samples_until_still(0.01), 11);
}

static double share_still_while_humming(void)
{
    int still = 0;
    for (int k = 0; k < 2000; k++) {
        const double hum = 0.4 * sin(2 * TEST_PI * 50 * k / 1000);
        still += add(0.001, sim_vec(0, 0, 0), sim_vec(hum, 0, G)) == DRVEKF_OK ? 1 : 0;
    }
    return still / 2000.0;
}

static void smoothing_sees_through_vibration(void **state)
{
    (void)state;
    assert_ok(drvekf_stillness_defaults(&config));
    begin(config);
    assert_near(share_still_while_humming(), 0.85, 0.01);
    config.smoothing_s = 0;
    assert_at_most(share_still_while_humming(), 0.01);
}

static void the_defaults_tell_a_lying_mpu6050_from_a_rocking_one(void **state)
{
    (void)state;
    static const sim_segment_t rock[] = {{0.2, {.rate_body.x = 0.05}},
                                         {0.2, {.rate_body.x = -0.05}}};
    static const double rates_hz[] = {50, 200, 1000};
    for (size_t k = 0; k < 2 * COUNT_OF(rates_hz); k++) {
        const bool rocking = k % 2 != 0;
        sim_config_t world = sim_defaults(SIM_MPU6050);
        world.timing[SIM_IMU].rate_hz = rates_hz[k / 2];
        world.gyro.bias.z = 20 * SIM_DEGREE;
        SIM_SET_SEGMENTS(world.motion, rock);
        world.motion.segment_count = rocking ? COUNT_OF(rock) : 0;
        world.motion.repeat = rocking;
        world.motion.blend_s = 0.1;
        sim_init(&rig.sim, &world);
        assert_ok(drvekf_stillness_defaults(&config));
        begin(config);
        while (sim_next(&rig.sim, 10, &rig.event)) {
            const drvekf_status_t status =
                drvekf_stillness_add_imu(&detector, &config, &rig.event.imu);
            if (rig.event.truth.time_s > 1) {
                assert_status(status, rocking ? DRVEKF_MOVING : DRVEKF_OK);
            }
        }
    }
}

static void free_fall_and_clipping_are_not_rest(void **state)
{
    (void)state;
    assert_ok(drvekf_stillness_defaults(&config));
    begin(config);
    for (int k = 0; k < 100; k++) {
        assert_status(add(0.01, sim_vec(0, 0, 0), sim_vec(0, 0, 0)), DRVEKF_MOVING);
    }
    assert_between(samples_until_still(0.01), 30, 60);
    sample.flags = DRVEKF_IMU_GYRO_CLIPPED;
    assert_status(add_rest(0.01), DRVEKF_MOVING);
}

static void a_gap_or_a_step_back_starts_it_again(void **state)
{
    (void)state;
    static const double leaps_s[] = {3.5, 1e6, -0.01, -1e6};
    begin((drvekf_stillness_config_t){.rate_rad_s = 1, .hold_s = DRVEKF_REAL(0.095)});
    assert_int_equal(samples_until_still(0.01), 11);
    for (size_t k = 0; k < COUNT_OF(leaps_s); k++) {
        assert_status(add_rest(leaps_s[k]), DRVEKF_MOVING);
        assert_int_equal(samples_until_still(0.01), 10);
    }
}

static void bad_input_is_refused_and_loses_nothing(void **state)
{
    (void)state;
    begin((drvekf_stillness_config_t){.rate_rad_s = 1, .hold_samples = 3});
    assert_status(add_rest(0.01), DRVEKF_MOVING);
    assert_status(add_rest(0), DRVEKF_REPEATED);
    assert_status(drvekf_stillness_defaults(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_stillness_add_imu(NULL, &config, &sample), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_stillness_add_imu(&detector, NULL, &sample), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_stillness_add_imu(&detector, &config, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(add(0.01, sim_vec((double)NAN, 0, 0), sim_vec(0, 0, G)), DRVEKF_ERR_NOT_FINITE);
    assert_status(add(0.01, sim_vec(0, 0, 0), sim_vec(0, 0, 16384)), DRVEKF_ERR_RANGE);
    drvekf_real_t *settings[] = {&config.rate_rad_s,
                                 &config.force_error_m_s2,
                                 &config.rate_change_rad_s,
                                 &config.force_change_m_s2,
                                 &config.smoothing_s,
                                 &config.mean_s,
                                 &config.hold_s};
    for (size_t k = 0; k < COUNT_OF(settings); k++) {
        *settings[k] = -1;
        assert_status(add_rest(0.01), DRVEKF_ERR_RANGE);
        *settings[k] = (drvekf_real_t)INFINITY;
        assert_status(add_rest(0.01), DRVEKF_ERR_NOT_FINITE);
        *settings[k] = 0;
    }
    assert_status(add_rest(0.01), DRVEKF_ERR_RANGE); /* No limit is left. */
    config.rate_rad_s = 1;
    assert_int_equal(samples_until_still(0.01), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_size_limits_are_on_the_vectors_lengths),
        cmocka_unit_test(the_change_limits_ignore_a_bias),
        cmocka_unit_test(a_count_is_the_same_at_any_rate),
        cmocka_unit_test(a_time_is_the_same_at_any_rate),
        cmocka_unit_test(with_a_count_and_a_time_both_must_pass),
        cmocka_unit_test(smoothing_sees_through_vibration),
        cmocka_unit_test(the_defaults_tell_a_lying_mpu6050_from_a_rocking_one),
        cmocka_unit_test(free_fall_and_clipping_are_not_rest),
        cmocka_unit_test(a_gap_or_a_step_back_starts_it_again),
        cmocka_unit_test(bad_input_is_refused_and_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
