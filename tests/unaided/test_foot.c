/* The foot profile, on a simulated shoe. */
#include "gait.h"

/* What the height drifts by in 14 strides, at 0.5%. One levelled stride of 1 in 12 is more. */
#define DRIFT_M 0.1

static gait_t gait;

typedef struct {
    double
        range_m; /* Errors in the distance from the start, which needs no heading, and in height. */
    double height_m;
} miss_t;

/* From the end of the first standing to the end of the last. */
static miss_t take_the_strides(void)
{
    rig_start();
    rig_run(gait.stand_s);
    const sim_vec_t first = sim_from_vec3(rig.state.position_world);
    const sim_vec_t true_first = rig.event.truth.position_enu;
    rig_run(gait_end_s(&gait));
    const sim_vec_t way = sim_sub(sim_from_vec3(rig.state.position_world), first);
    const sim_vec_t true_way = sim_sub(rig.event.truth.position_enu, true_first);
    const double up = rig.config.frames == DRVEKF_FRAMES_ENU_FLU ? 1 : -1;
    return (miss_t){hypot(way.x, way.y) - hypot(true_way.x, true_way.y), up * way.z - true_way.z};
}

static void assert_within_percent(miss_t miss, double percent)
{
    assert_at_most(100 * hypot(miss.range_m, miss.height_m) / (gait.strides * gait.length_m),
                   percent);
}

static void walking_and_running_keep_their_distance_at_any_rate(void **state)
{
    (void)state;
    static const double rates_hz[] = {100, 128, 200, 1000};
    for (size_t k = 0; k < 2 * COUNT_OF(rates_hz); k++) {
        gait = k % 2 == 0 ? gait_walking() : gait_running();
        gait_prepare(&gait);
        rig.world.seed = k + 1;
        rig.world.timing[SIM_IMU].rate_hz = rates_hz[k / 2];
        rig.world.accel.bias_sigma = 0.05; /* Until a turn, more would read as a slope. */
        rig.world.timing[SIM_IMU].jitter_s = 0.1 / rates_hz[k / 2];
        assert_within_percent(take_the_strides(), 1);
        assert_at_most(rig.fastest_called_still_m_s, 0.5);
        assert_int_equal(rig_resets().velocity_count, 0);
    }
}

static void a_loop_closes_with_any_mounting_in_either_frames(void **state)
{
    (void)state;
    rng_t rng = {3};
    for (unsigned k = 0; k < 6; k++) {
        gait = k < 3 ? gait_walking() : gait_running();
        gait.turn_rad = 2 * TEST_PI / gait.strides;
        gait_prepare(&gait);
        rig.world.seed = k + 1;
        rig.world.q_body_from_sensor = sim_from_quat(rng_quat(&rng));
        rig.config.frames = k % 2 == 0 ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
        assert_within_percent(take_the_strides(), 1);
    }
}

static void the_sigmas_cover_the_error(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 4; seed++) {
        gait = gait_walking();
        gait_prepare(&gait);
        rig.world.seed = seed;
        rig.world.gyro.scale_sigma = rig.world.accel.scale_sigma = 0.005;
        const miss_t miss = take_the_strides();
        const drvekf_vec3_t sigma = rig_sigmas().position_world;
        assert_at_most(fabs(miss.range_m), 3 * (double)sigma.x);
        assert_at_most(fabs(miss.height_m), 3 * (double)sigma.z);
        assert_at_most(sim_norm(sim_from_vec3(sigma)), 2);
    }
}

/* Two steps a stride, slowly, with the foot so level that the detector passes much of the swing. */
static void stairs_keep_their_height(void **state)
{
    (void)state;
    for (int way = -1; way <= 1; way += 2) {
        gait = (gait_t){.stand_s = 3,
                        .strides = 14,
                        .swing_s = 0.9,
                        .stance_s = 0.6,
                        .length_m = 0.56,
                        .lift_m = 0.1,
                        .pitch_rad = 0.12,
                        .rise_m = way * 0.34,
                        .first_rising = 2,
                        .rising = 10};
        gait_prepare(&gait);
        const miss_t miss = take_the_strides();
        assert_near(miss.height_m, 0, 0.03 * 3.4);
        assert_near(miss.range_m, 0, 0.03 * 14 * 0.56);
        assert_int_equal(rig_resets().velocity_count, 0);
    }
}

static double height_lost_on(double slope, int strides)
{
    gait = gait_walking();
    gait.rise_m = slope * gait.length_m;
    gait.first_rising = 3;
    gait.rising = strides;
    gait_prepare(&gait);
    return -take_the_strides().height_m;
}

static void ramps_and_a_kerb_keep_their_height(void **state)
{
    (void)state;
    assert_near(height_lost_on(1.0 / 12, 14), 0, DRIFT_M);
    assert_near(height_lost_on(-1.0 / 12, 14), 0, DRIFT_M);
    assert_near(height_lost_on(0.1 / 1.4, 1), 0, 0.02);
    /* The first stride of the gentlest ramp, 7 cm, may pass for level. */
    assert_near(height_lost_on(1.0 / 20, 14), 0, DRIFT_M + 0.07);
    assert_near(height_lost_on(-1.0 / 20, 14), 0, DRIFT_M + 0.07);
}

static void a_gentle_slope_is_taken_as_level_unless_that_is_off(void **state)
{
    (void)state;
    assert_near(height_lost_on(0.015, 14), 0.015 * 14 * 1.4, 0.02);
    rig.config.motion.level_slope = 0;
    assert_near(take_the_strides().height_m, 0, DRIFT_M);
}

static void a_barometer_takes_over_from_the_level_floor(void **state)
{
    (void)state;
    gait = gait_walking();
    gait.rise_m = 0.025;
    gait.rising = gait.strides;
    gait_prepare(&gait);
    rig.config.features |= DRVEKF_INS_BARO_BIAS;
    rig.world.timing[SIM_BARO].rate_hz = 10;
    rig.world.baro = (sim_baro_t){.sigma_m = 0.05};
    assert_near(take_the_strides().height_m, 0, 0.15);
}

static void a_reset_of_the_height_is_not_levelled_away(void **state)
{
    (void)state;
    gait = gait_walking();
    gait_prepare(&gait);
    rig_start();
    rig_run(gait.stand_s + 5 * 1.1 - 0.1);
    drvekf_vec3_t position = rig.state.position_world;
    position.z = DRVEKF_REAL(0.04);
    assert_ok(drvekf_ins_reset_position(rig.ins, &position, DRVEKF_REAL(0.01)));
    rig_run(gait_end_s(&gait));
    assert_near(rig.state.position_world.z, 0.04, 0.015);
}

static void standing_shows_a_gyro_bias_of_up_to_20_degrees_a_second(void **state)
{
    (void)state;
    static const double biases_deg_s[][3] = {{20, -20, 20}, {3, 0, 1.2}, {0, 3, 0.5}};
    for (size_t k = 0; k < COUNT_OF(biases_deg_s); k++) {
        const double *bias = biases_deg_s[k];
        gait = gait_walking();
        gait.turn_rad = 2 * TEST_PI / gait.strides;
        gait_prepare(&gait);
        rig.world.gyro.bias_sigma = 0;
        rig.world.gyro.bias = sim_scale(sim_vec(bias[0], bias[1], bias[2]), SIM_DEGREE);
        assert_within_percent(take_the_strides(), 0.3);
        assert_at_most(rig_gyro_bias_error(), 0.05 * SIM_DEGREE);
    }
}

static void later_standing_overrules_a_bias_only_if_it_is_far_out(void **state)
{
    (void)state;
    gait = (gait_t){.swing_s = 1};
    gait_prepare(&gait);
    rig_start();
    rig_run(5);
    /* As slow as this, it may be the foot that creeps. */
    rig.sim.config.gyro.bias.z += 1 * SIM_DEGREE;
    rig_run(7);
    assert_near(rig_gyro_bias_error(), 1 * SIM_DEGREE, 0.15 * SIM_DEGREE);
    rig.sim.config.gyro.bias.z += 4 * SIM_DEGREE;
    rig_run(9);
    assert_at_most(rig_gyro_bias_error(), 0.1 * SIM_DEGREE);
}

static void half_a_second_of_standing_is_enough_for_a_small_bias(void **state)
{
    (void)state;
    gait = gait_walking();
    gait.stand_s = 0.55;
    gait_prepare(&gait);
    rig.world.gyro.bias_sigma = 0;
    rig.world.gyro.bias.z = 1 * SIM_DEGREE;
    rig_start();
    rig_run(5);
    assert_at_most(rig_gyro_bias_error(), 0.15 * SIM_DEGREE);
}

/* The last three strides are measured, as the first are lost to an unknown start. */
static void assert_last_strides_are_right(void)
{
    const double cycle_s = gait.swing_s + gait.stance_s;
    rig_run(gait_end_s(&gait) - 1 - 3 * cycle_s);
    const drvekf_state_t before = rig.state;
    rig_run(gait_end_s(&gait) - 1);
    assert_near(rig_moved_since(&before), 3 * gait.length_m, 0.03 * 3 * gait.length_m);
    assert_at_most(rig_tilt_error_deg(), 3);
}

static void it_starts_at_any_moment_of_a_stride(void **state)
{
    (void)state;
    for (int k = 0; k < 14; k++) {
        gait = k % 2 == 0 ? gait_walking() : gait_running();
        gait.strides = 14;
        gait_prepare(&gait);
        rig.world.gyro.bias_sigma = 0.2 * SIM_DEGREE;
        rig.world.accel.bias_sigma = 0.05;
        rig.world.timing[SIM_IMU].outages[0].length_s =
            gait.stand_s + (1 + k / 14.0) * (gait.swing_s + gait.stance_s);
        rig_start();
        assert_last_strides_are_right();
    }
}

static void it_recovers_from_a_kick_that_the_sensor_misread(void **state)
{
    (void)state;
    gait = gait_walking();
    gait_prepare(&gait);
    rig_start();
    rig_run(gait.stand_s + 4 * 1.1 + 0.2);
    rig.sim.config.gyro.bias.y += 3;
    rig_run(gait.stand_s + 4 * 1.1 + 0.4);
    rig.sim.config.gyro.bias.y -= 3;
    assert_last_strides_are_right();
    assert_int_equal(rig_resets().velocity_count, 1);
}

static void no_stance_is_sought_without_a_rest_sigma(void **state)
{
    (void)state;
    gait = gait_walking();
    gait_prepare(&gait);
    rig.config.motion.rest_sigma_m_s = 0;
    rig.config.history_steps = 1;
    rig_start();
    drvekf_ins_constrain_foot(NULL, NULL);
    drvekf_ins_constrain_foot(NULL, rig.ins);
    rig_run(6);
    assert_near(rig.still_share, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walking_and_running_keep_their_distance_at_any_rate),
        cmocka_unit_test(a_loop_closes_with_any_mounting_in_either_frames),
        cmocka_unit_test(the_sigmas_cover_the_error),
        cmocka_unit_test(stairs_keep_their_height),
        cmocka_unit_test(ramps_and_a_kerb_keep_their_height),
        cmocka_unit_test(a_gentle_slope_is_taken_as_level_unless_that_is_off),
        cmocka_unit_test(a_barometer_takes_over_from_the_level_floor),
        cmocka_unit_test(a_reset_of_the_height_is_not_levelled_away),
        cmocka_unit_test(standing_shows_a_gyro_bias_of_up_to_20_degrees_a_second),
        cmocka_unit_test(later_standing_overrules_a_bias_only_if_it_is_far_out),
        cmocka_unit_test(half_a_second_of_standing_is_enough_for_a_small_bias),
        cmocka_unit_test(it_starts_at_any_moment_of_a_stride),
        cmocka_unit_test(it_recovers_from_a_kick_that_the_sensor_misread),
        cmocka_unit_test(no_stance_is_sought_without_a_rest_sigma),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
