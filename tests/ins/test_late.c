/* Measurements that arrive after, or before, the IMU samples of their time. */
#include "inspect.h"

static rig_t rig;

static void start(uint16_t history_steps, double until_s)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.history_steps = history_steps;
    const sim_config_t sim = rig_tumble(SIM_PERFECT);
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, until_s);
}

static int64_t stamp(double time_s)
{
    return llround(time_s * 1e6);
}

/* Within a step the force is taken as steady in the body, where this motion changes it by up to
 * 6 m/s³. That costs the velocity 6 * 0.1² / 8 in the past, and 6 * (0.1 + t / 2) * t ahead. */
static void the_past_is_recalled_and_the_near_future_foreseen(void **unused)
{
    (void)unused;
    for (int phase = 0; phase < 10; phase += 3) {
        const double now_s = 5 + 0.01 * phase;
        start(16, now_s);
        for (int back = -2; back < 40; back++) {
            const double time_s = now_s - 0.037 * back;
            const sim_truth_t truth = sim_path_at(&rig.sim.path, time_s);
            drvekf_state_t state;
            assert_ok(drvekf_ins_get_state_at(rig.ins, stamp(time_s), &state));
            assert_true(state.time_us == stamp(time_s));
            assert_vec3_near(state.position_world, sim_to_vec3(truth.position_enu), 0.005);
            assert_vec3_near(state.velocity_world, sim_to_vec3(truth.velocity_enu),
                             back < 0 ? 0.06 : 0.008);
            assert_quat_near(state.q_world_from_body, sim_to_quat(truth.q_world_from_body), 1e-3);
            assert_vec3_near(state.rate_body, sim_to_vec3(truth.rate_body), 0.05);
        }
    }
}

static drvekf_status_t try_at(double time_s, double delay_s)
{
    const uint64_t before = estimate_hash(rig.ins);
    drvekf_measurement_t measurement = rig_position_at(
        stamp(time_s), sim_path_at(&rig.sim.path, time_s - delay_s).position_enu, 0.3);
    measurement.delay_s = (real_t)delay_s;
    drvekf_result_t result = {.nis = 0};
    const drvekf_status_t status = drvekf_ins_update(rig.ins, &measurement, &result);
    assert_int_equal(estimate_hash(rig.ins) != before, status == DRVEKF_OK);
    assert_at_most(result.nis, 1);
    return status;
}

static void the_history_is_bounded_and_says_so(void **unused)
{
    (void)unused;
    const uint16_t lengths[] = {1, 16, RIG_LONGEST_HISTORY};
    for (size_t k = 0; k < COUNT_OF(lengths); k++) {
        start(lengths[k], 25.03);
        const double oldest_s = 25 - 0.1 * lengths[k];
        assert_ok(try_at(oldest_s + 0.001, 0));
        assert_status(try_at(oldest_s - 0.001, 0), DRVEKF_TOO_OLD);
        assert_ok(try_at(25, 0.1 * lengths[k] - 0.001));
        assert_status(try_at(25, 0.1 * lengths[k] + 0.001), DRVEKF_TOO_OLD);
    }
    start(16, 0.5);
    assert_status(try_at(-0.01, 0), DRVEKF_TOO_OLD);
    assert_ok(try_at(0.99, 0));
    assert_status(try_at(1.01, 0), DRVEKF_TOO_NEW);
    assert_status(try_at(0.5, -0.51), DRVEKF_TOO_NEW);
}

/* Reads the velocity and the position in body axes, so that every moving error has a part. */
static drvekf_status_t mixed_values(const void *context, const drvekf_state_t *state, int row,
                                    drvekf_prediction_t *out)
{
    (void)context;
    const vec3_t world =
        drvekf_vec3_add_scaled(state->velocity_world, state->position_world, REAL(0.5));
    out->value =
        drvekf_vec3_dot(drvekf_quat_rotate_inverse(state->q_world_from_body, world), rig_axis(row));
    return DRVEKF_OK;
}

#define TAKEN_S 4.0

static void deliver_at(double arrival_s, const drvekf_measurement_t *measurement)
{
    start(16, arrival_s);
    assert_ok(drvekf_ins_update(rig.ins, measurement, NULL));
    rig_run(&rig, 6);
}

/* What differs is the IMU's noise between the two instants, which a late update leaves out. */
static void a_late_measurement_does_what_it_would_have_done_on_time(void **unused)
{
    (void)unused;
    start(16, TAKEN_S);
    drvekf_measurement_t measurement = rig_position_at(stamp(TAKEN_S), sim_vec(0, 0, 0), 0.2);
    measurement.model = mixed_values;
    measurement.numerical_jacobian = true;
    const drvekf_state_t then = rig_state(&rig);
    for (int r = 0; r < 3; r++) {
        drvekf_prediction_t prediction;
        assert_ok(mixed_values(NULL, &then, r, &prediction));
        measurement.value[r] = prediction.value + REAL(0.3) * (real_t)(r + 1);
    }
    deliver_at(TAKEN_S, &measurement);
    const rig_errors_t moved = rig_errors(&rig);
    const drvekf_sigmas_t sigmas = rig_sigmas(&rig);
    assert_at_least(sim_norm(moved.position), 1);

    const double arrivals_s[] = {TAKEN_S - 0.04, TAKEN_S + 0.06, TAKEN_S + 0.33, TAKEN_S + 1.27};
    for (size_t k = 0; k < COUNT_OF(arrivals_s); k++) {
        deliver_at(arrivals_s[k], &measurement);
        const rig_errors_t late = rig_errors(&rig);
        assert_at_most(sim_norm(sim_sub(late.position, moved.position)),
                       0.02 * sim_norm(moved.position));
        assert_at_most(sim_norm(sim_sub(late.velocity, moved.velocity)),
                       0.02 * sim_norm(moved.velocity));
        assert_at_most(sim_norm(sim_sub(late.attitude, moved.attitude)),
                       0.02 * sim_norm(moved.attitude));
        assert_vec3_near(rig_sigmas(&rig).position_world, sigmas.position_world, 0.02);
    }
}

static double track_error(double latency_s, double delay_s)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.gnss.position_delay_s = (real_t)delay_s;
    config.gnss.velocity_delay_s = (real_t)(2 * delay_s);
    sim_config_t sim = rig_drive(SIM_PERFECT);
    sim.gyro.bias = sim_vec(0.002, -0.001, 0.002);
    sim.accel.bias = sim_vec(0.05, 0.03, -0.04);
    sim.gnss.velocity_delay_s = 2 * delay_s;
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 5, .delay_s = delay_s, .latency_s = latency_s};
    rig_init_aligned(&rig, &config, &sim);
    rig_run(&rig, 60);
    assert_at_most(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected, 0);
    return sim_norm(rig_errors(&rig).position);
}

/* At this speed, a tenth of a second is 1.4 m. An early stamp needs the motion foreseen. */
static void fixes_that_come_late_or_are_stamped_late_cost_no_accuracy(void **unused)
{
    (void)unused;
    assert_at_most(track_error(0, 0), 0.05);
    assert_at_most(track_error(1.23, 0), 0.05);
    assert_at_most(track_error(0.1, 0.37), 0.05);
    assert_at_most(track_error(0, -0.12), 0.14);
}

/* Their mean is 35 ms old, in which the body turns by 0.015 rad and climbs up to 4 cm. */
static void samples_faster_than_the_steps_count_at_their_mean_time(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.mag.smoothing_s = REAL(0.2);
    config.mag.sigma_ut = REAL(0.1);
    config.baro.smoothing_s = REAL(0.2);
    config.baro.sigma_m = REAL(0.01);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.timing[SIM_MAG].rate_hz = 100;
    sim.timing[SIM_BARO].rate_hz = 100;
    sim.timing[SIM_GNSS].rate_hz = 5;
    rig_init_aligned(&rig, &config, &sim);
    for (int second = 1; second <= 20; second++) {
        rig_run(&rig, second);
        assert_at_most(sim_norm(rig_errors(&rig).attitude), 0.002);
        assert_at_most(fabs(rig_errors(&rig).position.z), 0.01);
    }
    assert_between(rig_health(&rig, DRVEKF_SOURCE_MAG).accepted, 1990, 2001);
    assert_between(rig_health(&rig, DRVEKF_SOURCE_BARO).accepted, 1990, 2001);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_past_is_recalled_and_the_near_future_foreseen),
        cmocka_unit_test(the_history_is_bounded_and_says_so),
        cmocka_unit_test(a_late_measurement_does_what_it_would_have_done_on_time),
        cmocka_unit_test(fixes_that_come_late_or_are_stamped_late_cost_no_accuracy),
        cmocka_unit_test(samples_faster_than_the_steps_count_at_their_mean_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
