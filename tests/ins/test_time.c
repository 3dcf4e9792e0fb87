/* Clocks that wrap, stall, leap and run backwards. */
#include "inspect.h"

static rig_t rig;

static void start(int64_t start_time_us)
{
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    sim_config_t sim = rig_drive(SIM_MPU6050);
    sim.start_time_us = start_time_us;
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 5, .latency_s = 0.15};
    sim.timing[SIM_MAG].rate_hz = 10;
    sim.timing[SIM_BARO].rate_hz = 10;
    sim.timing[SIM_WHEEL].rate_hz = 10;
    rig_init(&rig, &config, &sim);
}

static int64_t *stamp_of(sim_event_t *event)
{
    int64_t *const stamps[] = {&event->imu.time_us, &event->gnss.time_us, &event->mag.time_us,
                               &event->baro.time_us, &event->wheel.time_us};
    return stamps[event->sensor];
}

static uint64_t estimate_from_a_32_bit_counter(int64_t start_time_us)
{
    drvekf_clock_t clock = {0};
    sim_event_t event;
    start(start_time_us);
    while (sim_next(&rig.sim, 30, &event)) {
        *stamp_of(&event) = drvekf_clock_extend(&clock, (uint32_t)*stamp_of(&event));
        assert_true(rig_feed(&rig, &event) >= 0);
    }
    return estimate_hash(rig.ins);
}

static void the_estimate_is_the_same_across_a_timer_wrap_and_from_any_epoch(void **unused)
{
    (void)unused;
    start(0);
    rig_run(&rig, 30);
    assert_at_most(sim_norm(rig_errors(&rig).position), 8);
    const uint64_t from_zero = estimate_hash(rig.ins);
    const int64_t wraps[] = {INT64_C(1) << 31, INT64_C(1) << 32, 0, INT64_C(1797000000000000)};
    for (size_t k = 0; k < COUNT_OF(wraps); k++) {
        for (int64_t before_us = 3000001; before_us < 30000000; before_us += 15000000) {
            start(wraps[k] - before_us);
            rig_run(&rig, 30);
            assert_true(estimate_hash(rig.ins) == from_zero);
            assert_true(estimate_from_a_32_bit_counter(wraps[k] - before_us) == from_zero);
        }
    }
}

static void one_bad_stamp_is_refused_flagged_and_forgotten(void **unused)
{
    (void)unused;
    static const struct {
        int64_t step_us;
        drvekf_status_t status;
    } stamps[] = {{0, DRVEKF_REPEATED},
                  {-1, DRVEKF_ERR_TIME},
                  {INT64_C(-3600000000), DRVEKF_ERR_TIME},
                  {5000000, DRVEKF_TIME_JUMP},
                  {INT64_C(3600000000), DRVEKF_TIME_JUMP},
                  {INT64_C(1) << 60, DRVEKF_TIME_JUMP}};
    start(0);
    rig_run(&rig, 24);
    const uint64_t undisturbed = estimate_hash(rig.ins);
    for (size_t k = 0; k < COUNT_OF(stamps); k++) {
        start(0);
        rig_run(&rig, 20.03);
        const uint64_t before = estimate_hash(rig.ins);
        drvekf_imu_sample_t sample = rig.now.imu;
        sample.time_us += stamps[k].step_us;
        assert_status(drvekf_ins_add_imu(rig.ins, &sample), stamps[k].status);
        assert_true(estimate_hash(rig.ins) == before);
        assert_true((rig_state(&rig).flags & DRVEKF_WARN_IMU_STAMP) != 0);
        rig_run(&rig, 24);
        assert_true(estimate_hash(rig.ins) == undisturbed);
        assert_true((rig_state(&rig).flags & DRVEKF_WARN_IMU_STAMP) == 0);
    }
}

/* Runs on, and returns how many IMU samples were refused. All flags seen go into *flags. */
static int run_counting(double until_s, uint32_t *flags)
{
    int refused = 0;
    sim_event_t event;
    while (sim_next(&rig.sim, until_s, &event)) {
        refused += rig_feed(&rig, &event) != DRVEKF_OK && event.sensor == SIM_IMU;
        drvekf_state_t state;
        assert_true(drvekf_ins_get_state(rig.ins, &state) >= 0);
        *flags |= state.flags;
    }
    return refused;
}

static void check_tracking(void)
{
    const uint32_t valid = DRVEKF_VALID_TILT | DRVEKF_VALID_HEADING | DRVEKF_VALID_POSITION;
    const rig_errors_t errors = rig_errors(&rig);
    assert_int_equal(rig_state(&rig).flags & valid, valid);
    assert_true(rig_state(&rig).time_us == rig.now.imu.time_us);
    assert_at_most(hypot(errors.position.x, errors.position.y), 5);
    assert_at_most(sim_norm(errors.velocity), 0.5);
    assert_at_most(sim_norm(errors.attitude), 5 * SIM_DEGREE);
    assert_sound(rig.ins);
}

static void it_comes_back_after_the_imu_has_been_silent(void **unused)
{
    (void)unused;
    const double gaps_s[] = {0.5, 1.9, 5, 3600};
    for (size_t k = 0; k < COUNT_OF(gaps_s); k++) {
        start(0);
        rig_run(&rig, 30);
        /* Of a long silence, only the first seconds are driven. */
        const double driven_s = fmin(gaps_s[k], 10);
        sim_event_t lost;
        while (sim_next(&rig.sim, 30 + driven_s, &lost)) {
        }
        rig.sim.config.start_time_us += llround((gaps_s[k] - driven_s) * 1e6);
        uint32_t flags = 0;
        assert_int_equal(run_counting(70, &flags), 1);
        assert_true((flags & DRVEKF_WARN_IMU_GAP) != 0);
        check_tracking();
    }
}

static void a_clock_that_is_set_back_locks_nothing_out(void **unused)
{
    (void)unused;
    const struct {
        int64_t step_us;
        int refused;
    } cases[] = {{-300000, 30}, {-5000000, 9}, {INT64_C(-3600000000), 9}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        start(0);
        rig_run(&rig, 30);
        rig.sim.config.start_time_us += cases[k].step_us;
        uint32_t flags = 0;
        assert_int_equal(run_counting(60, &flags), cases[k].refused);
        assert_true((flags & DRVEKF_WARN_IMU_STAMP) != 0);
        check_tracking();
    }
}

static void a_wild_first_stamp_locks_nothing_out(void **unused)
{
    (void)unused;
    for (int sign = -1; sign <= 1; sign += 2) {
        start(0);
        const drvekf_imu_sample_t wild = {.time_us = sign * (INT64_C(1) << 50), .accel_m_s2.z = 10};
        assert_ok(drvekf_ins_add_imu(rig.ins, &wild));
        uint32_t flags = 0;
        assert_at_most(run_counting(30, &flags), 9);
        check_tracking();
    }
}

static void a_sample_given_twice_is_used_once(void **unused)
{
    (void)unused;
    start(0);
    rig_run(&rig, 25);
    const uint64_t once = estimate_hash(rig.ins);
    start(0);
    rig_run(&rig, 20);
    sim_event_t event;
    while (sim_next(&rig.sim, 25, &event)) {
        assert_true(rig_feed(&rig, &event) >= 0);
        assert_status(rig_feed(&rig, &event), DRVEKF_REPEATED);
    }
    assert_true(estimate_hash(rig.ins) == once);
}

static uint64_t estimate_from_fast_sensors(bool twice)
{
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
    sim_config_t sim = rig_drive(SIM_MPU6050);
    sim_event_t event;
    sim.timing[SIM_MAG] = sim.timing[SIM_BARO] = (sim_timing_t){.rate_hz = 1000, .jitter_s = 4e-4};
    rig_init(&rig, &config, &sim);
    rig_run(&rig, 1);
    while (sim_next(&rig.sim, 4, &event)) {
        assert_ok(rig_feed(&rig, &event));
        if (twice && event.sensor != SIM_IMU) {
            assert_status(rig_feed(&rig, &event), DRVEKF_REPEATED);
        }
    }
    return estimate_hash(rig.ins);
}

static void a_repeat_among_samples_that_are_being_averaged_is_refused(void **unused)
{
    (void)unused;
    assert_true(estimate_from_fast_sensors(true) == estimate_from_fast_sensors(false));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_estimate_is_the_same_across_a_timer_wrap_and_from_any_epoch),
        cmocka_unit_test(one_bad_stamp_is_refused_flagged_and_forgotten),
        cmocka_unit_test(it_comes_back_after_the_imu_has_been_silent),
        cmocka_unit_test(a_clock_that_is_set_back_locks_nothing_out),
        cmocka_unit_test(a_wild_first_stamp_locks_nothing_out),
        cmocka_unit_test(a_sample_given_twice_is_used_once),
        cmocka_unit_test(a_repeat_among_samples_that_are_being_averaged_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
