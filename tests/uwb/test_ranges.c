/* A sensor written outside the library, on its public headers alone. */
#include "support/support.h"

#include <drvekf/drvekf.h>
#include <hall.h>

static hall_t hall;
static const drvekf_vec3_t NEAR = {0.5F, -0.3F, 0.2F};
static const drvekf_vec3_t FAR = {10, -6, 2};

static drvekf_state_t state_at(double time_s)
{
    drvekf_state_t state;
    assert_ok(hall_run(&hall, time_s));
    assert_ok(drvekf_ins_get_state(hall.ins, &state));
    return state;
}

static double error_at(double time_s)
{
    const drvekf_state_t state = state_at(time_s);
    return sim_norm(sim_sub(sim_from_vec3(state.position_world), hall.truth.position_enu));
}

/* Better than one range alone, and with the attitude, which no range shows directly. */
static void assert_converged_from(double time_s)
{
    double sum = 0;
    for (int k = 0; k < 100; k++) {
        sum += pow(error_at(time_s + 0.1 * k), 2);
    }
    assert_at_most(sqrt(sum / 100), 0.1);
    const drvekf_state_t state = state_at(time_s + 10);
    assert_quat_near(state.q_world_from_body, sim_to_quat(hall.truth.q_world_from_body),
                     3 * SIM_DEGREE);
}

static void the_jacobian_matches_finite_differences(void **unused)
{
    (void)unused;
    rng_t rng = {1};
    for (int trial = 0; trial < 50; trial++) {
        uwb_ranges_t ranges = {.tag_body = rng_vec3(&rng, 1), .count = DRVEKF_MAX_ROWS};
        for (int k = 0; k < ranges.count; k++) {
            ranges.anchors_world[k] = rng_vec3(&rng, 10);
        }
        drvekf_state_t state = {.position_world = rng_vec3(&rng, 5)};
        state.q_world_from_body = rng_quat(&rng);
        const drvekf_measurement_t measurement = uwb_measurement(&ranges);
        assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    }
}

static void it_converges_alike_with_either_jacobian(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        drvekf_vec3_t ends[2];
        for (int numerical = 0; numerical < 2; numerical++) {
            const hall_options_t options = {.seed = seed,
                                            .yaw_deg = 40,
                                            .guess_world = &NEAR,
                                            .numerical_jacobian = numerical == 1};
            assert_ok(hall_start(&hall, &options));
            assert_converged_from(30);
            ends[numerical] = state_at(40).position_world;
        }
        assert_vec3_near(ends[1], ends[0], 0.002);
    }
}

static void from_a_poor_guess_iterating_does_better(void **unused)
{
    (void)unused;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        hall_options_t options = {.seed = seed, .yaw_deg = 40, .guess_world = &FAR};
        assert_ok(hall_start(&hall, &options));
        assert_at_least(error_at(2), 2);
        options.iterations = 10;
        assert_ok(hall_start(&hall, &options));
        assert_at_most(error_at(1.05), 0.4);
        assert_converged_from(30);
    }
}

static void it_starts_with_no_guess_at_any_heading(void **unused)
{
    (void)unused;
    for (unsigned k = 0; k < 6; k++) {
        const hall_options_t options = {.seed = k + 1, .yaw_deg = 60.0 * k};
        assert_ok(hall_start(&hall, &options));
        assert_at_most(error_at(2), 1);
        assert_converged_from(40);
    }
}

static void it_learns_a_bias_common_to_the_ranges(void **unused)
{
    (void)unused;
    for (unsigned k = 0; k < 4; k++) {
        const hall_options_t options = {.seed = k + 1, .yaw_deg = 90.0 * k, .bias_m = 0.3};
        drvekf_sigmas_t sigmas;
        assert_ok(hall_start(&hall, &options));
        assert_converged_from(40);
        assert_ok(drvekf_ins_get_sigmas(hall.ins, &sigmas));
        assert_between(sigmas.parameters.user[UWB_BIAS], 0.002, 0.01);
        assert_near(state_at(50).parameters.user[UWB_BIAS], 0.3,
                    3 * (double)sigmas.parameters.user[UWB_BIAS]);
    }
}

static void it_finds_its_way_back(void **unused)
{
    (void)unused;
    const hall_options_t options = {.seed = 1};
    assert_ok(hall_start(&hall, &options));
    assert_ok(hall_run(&hall, 30));
    assert_ok(drvekf_ins_reset_position(hall.ins, &FAR, DRVEKF_REAL(0.01)));
    assert_at_least(error_at(31), 3);
    assert_converged_from(50);
}

static void a_round_with_too_few_or_too_many_ranges_is_refused(void **unused)
{
    (void)unused;
    const hall_options_t options = {.seed = 1};
    uwb_ranges_t ranges = {.time_us = 700000, .sigma_m = 1, .count = 3};
    assert_ok(hall_start(&hall, &options));
    assert_status(uwb_add(hall.ins, &ranges), DRVEKF_NOT_ALIGNED);
    assert_ok(hall_run(&hall, 0.7));
    assert_status(uwb_add(hall.ins, &ranges), DRVEKF_NO_DATA);
    ranges.count = 0;
    assert_status(uwb_add(hall.ins, &ranges), DRVEKF_ERR_ARGUMENT);
    ranges.count = DRVEKF_MAX_ROWS + 1;
    assert_status(uwb_add(hall.ins, &ranges), DRVEKF_ERR_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_jacobian_matches_finite_differences),
        cmocka_unit_test(it_converges_alike_with_either_jacobian),
        cmocka_unit_test(from_a_poor_guess_iterating_does_better),
        cmocka_unit_test(it_starts_with_no_guess_at_any_heading),
        cmocka_unit_test(it_learns_a_bias_common_to_the_ranges),
        cmocka_unit_test(it_finds_its_way_back),
        cmocka_unit_test(a_round_with_too_few_or_too_many_ranges_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
