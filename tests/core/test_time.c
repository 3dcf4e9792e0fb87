#include "core/timeline.h"
#include "drvekf/samples.h"
#include "support/support.h"

#define PERIOD_US INT64_C(10000)
#define SECOND_US INT64_C(1000000)
#define NOW_US (INT64_C(1800000000) * SECOND_US) /* Unix time. */

static void expect_step(drvekf_timeline_t *timeline, int64_t time_us, double dt_s, bool gap)
{
    drvekf_interval_t interval = {-1, !gap};
    assert_ok(drvekf_timeline_advance(timeline, time_us, &interval));
    assert_near(interval.dt_s, dt_s, 2 * TEST_EPSILON * dt_s);
    assert_int_equal(interval.gap, gap);
}

static drvekf_status_t offer(drvekf_timeline_t *timeline, int64_t time_us)
{
    drvekf_interval_t interval;
    return drvekf_timeline_advance(timeline, time_us, &interval);
}

/* At 100 Hz, up to NOW_US. */
static drvekf_timeline_t running(void)
{
    drvekf_timeline_t timeline = {0};
    for (int i = -20; i <= 0; i++) {
        expect_step(&timeline, NOW_US + i * PERIOD_US, i == -20 ? 0 : 0.01, false);
    }
    return timeline;
}

static void jitter_is_no_gap_at_any_rate(void **state)
{
    (void)state;
    rng_t rng = {1};
    const uint32_t periods_us[] = {500, 5000, 100000};
    for (size_t i = 0; i < COUNT_OF(periods_us); i++) {
        drvekf_timeline_t timeline = {0};
        int64_t time_us = -SECOND_US;
        expect_step(&timeline, time_us, 0, false);
        for (int k = 0; k < 1000; k++) {
            const uint32_t step_us = periods_us[i] / 2 + rng_below(&rng, periods_us[i]);
            time_us += step_us;
            expect_step(&timeline, time_us, step_us * 1e-6, false);
        }
    }
}

static void one_bad_stamp_costs_one_sample(void **state)
{
    (void)state;
    drvekf_timeline_t timeline = running();
    assert_status(offer(&timeline, NOW_US), DRVEKF_REPEATED);
    assert_status(offer(&timeline, NOW_US - 1), DRVEKF_ERR_TIME);
    assert_status(offer(&timeline, 0), DRVEKF_ERR_TIME);
    assert_status(offer(&timeline, NOW_US + 3600 * SECOND_US), DRVEKF_TIME_JUMP);
    expect_step(&timeline, NOW_US + PERIOD_US, 0.01, false);
    /* The good stamp between them means that this does not confirm the leap. */
    assert_status(offer(&timeline, NOW_US + 3600 * SECOND_US + PERIOD_US), DRVEKF_TIME_JUMP);
}

static void a_leap_is_believed_when_the_next_stamp_follows_it(void **state)
{
    (void)state;
    drvekf_timeline_t timeline = running();
    assert_status(offer(&timeline, NOW_US + SECOND_US), DRVEKF_TIME_JUMP);
    expect_step(&timeline, NOW_US + SECOND_US + PERIOD_US, 1.01, true);
    expect_step(&timeline, NOW_US + SECOND_US + 2 * PERIOD_US, 0.01, false);
    assert_status(offer(&timeline, 2 * NOW_US), DRVEKF_TIME_JUMP);
    expect_step(&timeline, 2 * NOW_US + PERIOD_US, 2000, true);
}

static void a_clock_set_far_back_is_believed_after_ten_stamps(void **state)
{
    (void)state;
    drvekf_timeline_t timeline = running();
    for (int i = 1; i < 10; i++) {
        assert_status(offer(&timeline, i * PERIOD_US), DRVEKF_ERR_TIME);
    }
    expect_step(&timeline, 10 * PERIOD_US, 0, true);
    expect_step(&timeline, 11 * PERIOD_US, 0.01, false);
}

static void a_short_step_back_is_waited_out(void **state)
{
    (void)state;
    drvekf_timeline_t timeline = running();
    for (int i = -50; i < 0; i++) {
        assert_status(offer(&timeline, NOW_US + i * PERIOD_US), DRVEKF_ERR_TIME);
    }
    expect_step(&timeline, NOW_US + PERIOD_US, 0.01, false);
}

static void a_slower_rate_is_learned(void **state)
{
    (void)state;
    drvekf_timeline_t timeline = running();
    for (int i = 1; i < 10; i++) {
        assert_true(offer(&timeline, NOW_US + 10 * PERIOD_US * i) >= 0);
    }
    for (int i = 10; i < 20; i++) {
        expect_step(&timeline, NOW_US + 10 * PERIOD_US * i, 0.1, false);
    }
}

static void seconds_between_stamps_are_signed_and_bounded(void **state)
{
    (void)state;
    assert_near(seconds_between(NOW_US, NOW_US - 1500), -0.0015, 1e-9);
    assert_near(seconds_between(0, NOW_US), 2000, 0);
    assert_near(seconds_between(NOW_US, 0), -2000, 0);
}

static void the_clock_follows_a_counter_through_its_wraps(void **state)
{
    (void)state;
    rng_t rng = {2};
    drvekf_clock_t clock = {0};
    int64_t time_us = UINT32_MAX - 5;
    for (int i = 0; i < 1000; i++) {
        assert_int_equal(drvekf_clock_extend(&clock, (uint32_t)time_us), time_us);
        time_us += rng_below(&rng, INT32_MAX);
    }
}

static void an_older_reading_across_a_wrap_gives_an_older_stamp(void **state)
{
    (void)state;
    drvekf_clock_t clock = {0};
    assert_int_equal(drvekf_clock_extend(&clock, UINT32_MAX), UINT32_MAX);
    assert_int_equal(drvekf_clock_extend(&clock, 9), INT64_C(10) + UINT32_MAX);
    assert_int_equal(drvekf_clock_extend(&clock, UINT32_MAX - 3), UINT32_MAX - 3);
    assert_int_equal(drvekf_clock_extend(&clock, 19), INT64_C(20) + UINT32_MAX);
    assert_int_equal(drvekf_clock_extend(NULL, UINT32_MAX), UINT32_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jitter_is_no_gap_at_any_rate),
        cmocka_unit_test(one_bad_stamp_costs_one_sample),
        cmocka_unit_test(a_leap_is_believed_when_the_next_stamp_follows_it),
        cmocka_unit_test(a_clock_set_far_back_is_believed_after_ten_stamps),
        cmocka_unit_test(a_short_step_back_is_waited_out),
        cmocka_unit_test(a_slower_rate_is_learned),
        cmocka_unit_test(seconds_between_stamps_are_signed_and_bounded),
        cmocka_unit_test(the_clock_follows_a_counter_through_its_wraps),
        cmocka_unit_test(an_older_reading_across_a_wrap_gives_an_older_stamp),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
