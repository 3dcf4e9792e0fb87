#include "rig.h"

/* Each sample carries its number in gyro x, one count a step, and its true time is kept. */
#define NUMBERS 4096
static double true_time_us[NUMBERS];

static void number_sample(chip_model_t *chip, double time_us)
{
    true_time_us[chip->samples % NUMBERS] = time_us;
    chip->input.gyro_rad_s[0] = (double)(chip->samples % NUMBERS) / 32.8 * TEST_PI / 180;
}

static long number_of(const drvekf_imu_sample_t *sample)
{
    return lround((double)sample->gyro_rad_s.x * 180 / TEST_PI * 32.8);
}

static void start_numbered(rig_t *rig, uint8_t id, uint32_t period_us, double clock_error)
{
    rig_prepare(rig, id);
    rig->config.fifo = true;
    rig->config.period_us = period_us;
    rig->model.clock_error = clock_error;
    rig->model.noise = 0;
    rig->model.before_sample = number_sample;
    assert_ok(rig_init(rig));
}

typedef struct {
    long count;
    drvekf_imu_sample_t last;
    double worst_error_us; /* Of a stamp. */
    double worst_step_us;  /* Of an interval. */
} stream_t;

/* No sample is missing or misaligned, and the stamps rise. */
static void follow(stream_t *stream, const rig_t *rig)
{
    for (size_t i = 0; i < rig->count; i++) {
        const drvekf_imu_sample_t *sample = &rig->samples[i];
        assert_near(sample->accel_m_s2.z, ONE_G, 0.01);
        const double error_us = (double)sample->time_us - true_time_us[number_of(sample)];
        stream->worst_error_us = fmax(stream->worst_error_us, fabs(error_us));
        if (stream->count++ > 0) {
            const double step_us = (double)(sample->time_us - stream->last.time_us);
            assert_int_equal(number_of(sample), (number_of(&stream->last) + 1) % NUMBERS);
            assert_at_least(step_us, 0.75 * chip_period_us(&rig->model));
            stream->worst_step_us =
                fmax(stream->worst_step_us, fabs(step_us - chip_period_us(&rig->model)));
        }
        stream->last = *sample;
    }
}

static void run(stream_t *stream, rig_t *rig, double duration_s, double least_us, double most_us)
{
    rng_t rng = {7};
    const double end_us = rig->bus.time_us + duration_s * 1e6;
    stream->worst_error_us = stream->worst_step_us = 0;
    while (rig->bus.time_us < end_us) {
        const drvekf_status_t status = rig_poll(rig, rng_uniform(&rng, least_us, most_us));
        assert_true(status == DRVEKF_OK || status == DRVEKF_NO_DATA);
        follow(stream, rig);
    }
}

static void stamps_follow_a_clock_that_is_off(void **state)
{
    (void)state;
    const double errors[] = {-0.05, -0.01, 0, 0.013, 0.05};
    const double polls_us[][2] = {{500, 500}, {2e3, 30e3}, {100e3, 100e3}, {300e3, 600e3}};
    for (size_t i = 0; i < COUNT_OF(errors) * COUNT_OF(polls_us); i++) {
        const double *poll_us = polls_us[i % COUNT_OF(polls_us)];
        rig_t rig;
        stream_t stream = {0};
        start_numbered(&rig, 0x68, 10000, errors[i / COUNT_OF(polls_us)]);
        run(&stream, &rig, 30, poll_us[0], poll_us[1]);
        assert_at_most(stream.worst_error_us, 10000 + 0.1 * poll_us[1]);
        run(&stream, &rig, 30, poll_us[0], poll_us[1]);
        assert_near(rig_info(&rig).period_us, chip_period_us(&rig.model), 10);
        assert_at_most(stream.worst_error_us, poll_us[0] < 100e3 ? 1000 : 10000);
        assert_at_most(stream.worst_step_us, poll_us[0] < 100e3 ? 100 : 500);
    }
}

static void stamps_follow_a_chip_that_warms_at_1_khz(void **state)
{
    (void)state;
    rig_t rig;
    stream_t stream = {0};
    start_numbered(&rig, 0x68, 1000, -0.01);
    run(&stream, &rig, 3, 1e3, 10e3);
    for (int second = 0; second < 20; second++) {
        rig.model.clock_error += 0.001;
        run(&stream, &rig, 1, 1e3, 10e3);
        assert_at_most(stream.worst_error_us, 1000);
    }
    assert_near(rig_info(&rig).period_us, 1010, 2);
}

static void a_host_that_stalls_before_the_read_does_no_lasting_harm(void **state)
{
    (void)state;
    rig_t rig;
    stream_t stream = {0};
    start_numbered(&rig, 0x68, 10000, 0.01);
    run(&stream, &rig, 30, 5e3, 20e3);
    const int64_t stale_us = rig_now(&rig);
    mock_bus_wait(&rig.bus, 80e3);
    assert_ok(drvekf_mpu6050_read_fifo(rig.chip, stale_us, rig.samples, RIG_BATCH, &rig.count));
    follow(&stream, &rig);
    run(&stream, &rig, 1, 5e3, 20e3);
    run(&stream, &rig, 10, 5e3, 20e3);
    assert_at_most(stream.worst_error_us, 2000);
}

static void stamps_move_with_a_host_clock_that_is_set(void **state)
{
    (void)state;
    const int64_t steps_us[] = {INT64_C(1800000000000000), -5000000, 5000000};
    rig_t rig;
    int64_t shift_us = 0;
    rig_start(&rig, true);
    rig_assert_works(&rig);
    for (size_t i = 0; i < COUNT_OF(steps_us); i++) {
        shift_us += steps_us[i];
        mock_bus_wait(&rig.bus, 30e3);
        const int64_t now_us = rig_now(&rig) + shift_us;
        assert_ok(drvekf_mpu6050_read_fifo(rig.chip, now_us, rig.samples, RIG_BATCH, &rig.count));
        assert_between(now_us - rig.samples[rig.count - 1].time_us, 0, 10000);
        assert_near(rig_info(&rig).period_us, 10000, 0);
    }
}

static void stamps_stay_even_across_each_power_of_two(void **state)
{
    (void)state;
    const int64_t edges_us[] = {0, INT64_C(1) << 31, INT64_C(1) << 32, -(INT64_C(1) << 32)};
    for (size_t i = 0; i < COUNT_OF(edges_us); i++) {
        rig_t rig;
        rig_start(&rig, true);
        const int64_t shift_us = edges_us[i] - rig_now(&rig) - 500000;
        int64_t last_us = 0;
        for (int poll = 0; poll < 20; poll++) {
            mock_bus_wait(&rig.bus, 55e3);
            const int64_t now_us = rig_now(&rig) + shift_us;
            assert_ok(
                drvekf_mpu6050_read_fifo(rig.chip, now_us, rig.samples, RIG_BATCH, &rig.count));
            if (poll > 0) {
                assert_near(rig.samples[0].time_us - last_us, 10000, 1000);
            }
            last_us = rig.samples[rig.count - 1].time_us;
            assert_near(now_us - last_us, 5000, 10000);
        }
    }
}

static void a_part_of_a_frame_is_left_in_the_chip(void **state)
{
    (void)state;
    const size_t counts[] = {0, 13, 15};
    rig_t rig;
    stream_t stream = {0};
    start_numbered(&rig, 0x68, 100000, 0);
    while (rig.model.fifo_count < 28) {
        mock_bus_wait(&rig.bus, 1000);
    }
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        rig.model.fifo_unwritten = 28 - counts[i];
        assert_status(rig_poll(&rig, 0), counts[i] < 14 ? DRVEKF_NO_DATA : DRVEKF_OK);
        assert_int_equal(rig.count, counts[i] / 14);
        follow(&stream, &rig);
    }
    rig.model.fifo_unwritten = 0;
    run(&stream, &rig, 1, 50e3, 50e3);
    assert_at_least(stream.count, 11);
}

static void reads_fit_the_bus_and_the_callers_room(void **state)
{
    (void)state;
    const uint16_t limits[] = {17, 27, 28, 32, 255, 0};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        rig_t rig;
        stream_t stream = {0};
        start_numbered(&rig, 0x68, 10000, 0);
        rig.bus.longest_read = rig.config.bus.longest_read = limits[i];
        assert_ok(rig_init(&rig));
        mock_bus_wait(&rig.bus, 600e3);
        while (drvekf_mpu6050_read_fifo(rig.chip, rig_now(&rig), rig.samples, 7, &rig.count) ==
               DRVEKF_OK) {
            assert_in_range(rig.count, 1, 7);
            follow(&stream, &rig);
        }
        assert_between(stream.count, 60, 65);
        assert_at_most(stream.worst_error_us, 10000);
    }
}

/* Every wait around the one that fills the FIFO, so that it also overflows during the read. */
static void an_overflow_is_reported_and_the_next_frame_is_aligned(void **state)
{
    (void)state;
    const uint8_t ids[] = {0x68, 0x70, 0x98};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        const double full_us = ids[i] == 0x68 ? 73e3 : 36e3;
        rig_t rig;
        uint32_t losses = 0;
        start_numbered(&rig, ids[i], 1000, 0.01);
        for (int step = 0; step < 150; step++) {
            stream_t stream = {0};
            run(&stream, &rig, 0.1, 100, 100);
            assert_at_most(stream.worst_error_us, 1500);
            const unsigned long overflows = rig.model.overflows;
            const drvekf_status_t status = rig_poll(&rig, full_us - 3000 + 37.0 * step);
            assert_status(status,
                          rig.model.overflows > overflows ? DRVEKF_SAMPLES_LOST : DRVEKF_OK);
            losses += status == DRVEKF_SAMPLES_LOST ? 1U : 0U;
            follow(&stream, &rig);
        }
        assert_in_range(losses, 10, 140);
        assert_int_equal(rig_info(&rig).losses, losses);
    }
}

static void a_full_fifo_is_a_loss_even_if_the_flag_was_taken(void **state)
{
    (void)state;
    rig_t rig;
    uint8_t status = 0;
    rig_start(&rig, true);
    mock_bus_wait(&rig.bus, 1e6);
    assert_int_equal(rig.model.fifo_count, 1024);
    assert_ok(drvekf_mpu6050_read_registers(rig.chip, 0x3A, &status, 1));
    assert_status(rig_poll(&rig, 0), DRVEKF_SAMPLES_LOST);
    assert_int_equal(rig.count, 0);
    rig_assert_works(&rig);
}

static void frames_that_slip_without_a_bus_error_are_noticed(void **state)
{
    (void)state;
    for (size_t slip = 1; slip < 14; slip++) {
        rig_t rig;
        uint8_t bytes[14];
        rig_start(&rig, true);
        rig_assert_works(&rig);
        mock_bus_wait(&rig.bus, 50e3);
        assert_ok(drvekf_mpu6050_read_registers(rig.chip, 0x74, bytes, slip));
        assert_status(rig_poll(&rig, 0), DRVEKF_SAMPLES_LOST);
        rig_assert_works(&rig);
    }
}

static void frames_dropped_by_a_change_of_settings_are_reported(void **state)
{
    (void)state;
    rig_t rig;
    rig_start(&rig, true);
    rig_assert_works(&rig);
    assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
    assert_status(rig_poll(&rig, 0), DRVEKF_SAMPLES_LOST);
    assert_ok(rig_poll(&rig, 20e3));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stamps_follow_a_clock_that_is_off),
        cmocka_unit_test(stamps_follow_a_chip_that_warms_at_1_khz),
        cmocka_unit_test(a_host_that_stalls_before_the_read_does_no_lasting_harm),
        cmocka_unit_test(stamps_move_with_a_host_clock_that_is_set),
        cmocka_unit_test(stamps_stay_even_across_each_power_of_two),
        cmocka_unit_test(a_part_of_a_frame_is_left_in_the_chip),
        cmocka_unit_test(reads_fit_the_bus_and_the_callers_room),
        cmocka_unit_test(an_overflow_is_reported_and_the_next_frame_is_aligned),
        cmocka_unit_test(a_full_fifo_is_a_loss_even_if_the_flag_was_taken),
        cmocka_unit_test(frames_that_slip_without_a_bus_error_are_noticed),
        cmocka_unit_test(frames_dropped_by_a_change_of_settings_are_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
