#include "drvekf/ins.h"
#include "rig.h"

/* Polls until an error. Returns it, and how many samples were given before. */
static drvekf_status_t poll_until_error(rig_t *rig, double limit_us, size_t *given)
{
    const double end_us = rig->bus.time_us + limit_us;
    drvekf_status_t status = DRVEKF_OK;
    *given = 0;
    while (status >= 0 && rig->bus.time_us < end_us) {
        const long transfers = rig->bus.transfers;
        status = rig_poll(rig, 2000);
        assert_in_range(rig->bus.transfers - transfers, 1, 12);
        *given += rig->count;
    }
    return status;
}

static void a_faulty_chip_is_named_within_a_second_and_can_come_back(void **state)
{
    (void)state;
    const struct {
        chip_fault_t fault;
        drvekf_status_t status;
    } cases[] = {
        {CHIP_GIVES_ZEROS, DRVEKF_ERR_CHIP_DEAD}, {CHIP_GIVES_ONES, DRVEKF_ERR_CHIP_DEAD},
        {CHIP_READS_ONES, DRVEKF_ERR_CHIP_DEAD},  {CHIP_FROZEN, DRVEKF_ERR_CHIP_FROZEN},
        {CHIP_SILENT, DRVEKF_ERR_CHIP_FROZEN},
    };
    const uint32_t periods_us[] = {2000, 10000, 100000, 200000};
    for (size_t i = 0; i < COUNT_OF(cases) * COUNT_OF(periods_us) * 2; i++) {
        const size_t fault = i / 2 % COUNT_OF(cases);
        rig_t rig;
        size_t given = 0;
        rig_prepare(&rig, 0x68);
        rig.config.fifo = i % 2 != 0;
        rig.config.period_us = periods_us[i / 2 / COUNT_OF(cases)];
        assert_ok(rig_init(&rig));
        rig_assert_works(&rig);
        assert_true(rig_poll(&rig, 0) >= 0);

        rig.model.fault = cases[fault].fault;
        assert_status(poll_until_error(&rig, 1e6, &given), cases[fault].status);
        /* Too few for a filter to take them for rest. */
        assert_at_most(given, cases[fault].fault == CHIP_FROZEN ? 9 : 0);
        assert_status(poll_until_error(&rig, 1e6, &given), cases[fault].status);
        assert_int_equal(given, 0);

        rig.model.fault = CHIP_HEALTHY;
        assert_ok(drvekf_mpu6050_reset(rig.chip));
        rig_assert_works(&rig);
    }
}

static void a_frozen_chip_is_named_as_soon_when_few_of_its_samples_are_read(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.config.period_us = 1000;
    rig.config.bandwidth_hz = 5;
    assert_ok(rig_init(&rig));
    rig_assert_works(&rig);
    rig.model.fault = CHIP_FROZEN;
    for (int i = 0; i < 49; i++) {
        (void)rig_poll(&rig, 20e3);
    }
    /* For longer than a 32-bit count of microseconds lasts. */
    for (int64_t later_us = 0; later_us <= INT64_C(1) << 33; later_us += 1 << 18) {
        assert_status(drvekf_mpu6050_decode(rig.chip, rig_now(&rig) + later_us,
                                            &rig.model.reg[0x3B], rig.samples),
                      DRVEKF_ERR_CHIP_FROZEN);
    }
}

/* How many rests the quickest profile finds in two seconds, when a shaken chip is put down. */
static uint32_t rests_found(chip_fault_t fault)
{
    static DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
    drvekf_ins_config_t config;
    drvekf_ins_t *ins = NULL;
    drvekf_health_t health;
    rig_t rig;
    assert_ok(drvekf_ins_defaults(&config, DRVEKF_PROFILE_HANDHELD));
    assert_ok(drvekf_ins_init(storage, sizeof storage, &config, &ins));
    rig_start(&rig, true);
    for (int i = 0; i < 300; i++) {
        rig.model.input.gyro_rad_s[2] = i < 100 ? sin(0.2 * i) : 0;
        rig.model.fault = i > 101 ? fault : CHIP_HEALTHY;
        (void)rig_poll(&rig, 10e3);
        for (size_t k = 0; k < rig.count; k++) {
            assert_ok(drvekf_ins_add_imu(ins, &rig.samples[k]));
        }
    }
    assert_ok(drvekf_ins_get_health(ins, DRVEKF_SOURCE_ZERO_VELOCITY, &health));
    return health.accepted;
}

static void the_filter_takes_no_rest_from_a_faulty_chip(void **state)
{
    (void)state;
    assert_at_least(rests_found(CHIP_HEALTHY), 1);
    assert_int_equal(rests_found(CHIP_FROZEN), 0);
    assert_int_equal(rests_found(CHIP_GIVES_ZEROS), 0);
    assert_int_equal(rests_found(CHIP_GIVES_ONES), 0);
}

static void a_quiet_chip_at_its_coarsest_is_not_called_frozen(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.config.gyro_range_deg_s = 2000;
    rig.config.accel_range_g = 16;
    rig.config.bandwidth_hz = 5;
    rig.model.noise = 0.25;
    assert_ok(rig_init(&rig));
    for (int i = 0; i < 20000; i++) {
        assert_ok(rig_poll(&rig, 10e3));
    }
}

static void a_stalled_host_is_not_a_silent_chip(void **state)
{
    (void)state;
    rig_t rig;
    rig_start(&rig, false);
    mock_bus_wait(&rig.bus, 2e6);
    rig_await_sample(&rig);
    assert_ok(drvekf_mpu6050_read(rig.chip, 0, rig.samples));
    assert_status(drvekf_mpu6050_read(rig.chip, 2000000, rig.samples), DRVEKF_NO_DATA);
    assert_status(drvekf_mpu6050_read(rig.chip, 1000000, rig.samples), DRVEKF_NO_DATA);
}

static void a_reset_that_never_ends_times_out(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.model.fault = CHIP_STUCK_RESET;
    assert_status(rig_init(&rig), DRVEKF_ERR_TIMEOUT);
    assert_at_most(rig.bus.transfers, 10);
    assert_at_most(rig.bus.time_us, 0.5e6);
    rig.model.fault = CHIP_HEALTHY;
    assert_ok(drvekf_mpu6050_reset(rig.chip));
    rig_assert_works(&rig);
}

static void a_chip_that_resets_itself_gives_no_wrong_sample(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 4; variant++) {
        rig_t rig;
        rig_prepare(&rig, (variant & 1U) != 0 ? 0x70 : 0x68);
        rig.config.fifo = (variant & 2U) != 0;
        assert_ok(rig_init(&rig));
        rig_assert_works(&rig);
        assert_ok(drvekf_mpu6050_check(rig.chip));
        chip_brown_out(&rig.model);
        assert_status(drvekf_mpu6050_check(rig.chip), DRVEKF_ERR_CHIP_RESET);
        assert_status(rig_poll(&rig, 20e3), DRVEKF_ERR_CHIP_RESET);
        assert_status(rig_poll(&rig, 20e3), DRVEKF_ERR_CHIP_RESET);
        assert_ok(drvekf_mpu6050_reset(rig.chip));
        rig_assert_works(&rig);
    }
}

static void one_changed_register_fails_the_check(void **state)
{
    (void)state;
    const uint8_t registers[] = {0x19, 0x1A, 0x1B, 0x1C, 0x23, 0x37, 0x38, 0x6A, 0x6B, 0x6C};
    rig_t rig;
    rig_start(&rig, true);
    for (size_t i = 0; i < COUNT_OF(registers); i++) {
        rig.model.reg[registers[i]] ^= 0x08;
        assert_status(drvekf_mpu6050_check(rig.chip), DRVEKF_ERR_CHIP_RESET);
        rig.model.reg[registers[i]] ^= 0x08;
        assert_ok(drvekf_mpu6050_check(rig.chip));
    }
}

static void reading_goes_on_after_the_link_comes_back(void **state)
{
    (void)state;
    for (int fifo = 0; fifo < 2; fifo++) {
        rig_t rig;
        rig_start(&rig, fifo != 0);
        rig.bus.unplugged = true;
        for (int i = 0; i < 100; i++) {
            assert_status(rig_poll(&rig, 20e3), DRVEKF_ERR_BUS);
        }
        rig.bus.unplugged = false;
        rig_assert_works(&rig);
    }
}

static drvekf_status_t reconfigure(rig_t *rig)
{
    rig->config.gyro_range_deg_s = 250;
    return drvekf_mpu6050_configure(rig->chip, &rig->config);
}

static drvekf_status_t check(rig_t *rig)
{
    return drvekf_mpu6050_check(rig->chip);
}

static drvekf_status_t self_test(rig_t *rig)
{
    drvekf_mpu6050_self_test_t result;
    return drvekf_mpu6050_self_test(rig->chip, &result);
}

static drvekf_status_t tour_the_power_modes(rig_t *rig)
{
    bool moved = false;
    drvekf_status_t status = drvekf_mpu6050_sleep(rig->chip);
    if (status == DRVEKF_OK) {
        status = drvekf_mpu6050_cycle(rig->chip, DRVEKF_MPU6050_CYCLE_40_HZ);
    }
    if (status == DRVEKF_OK) {
        status = drvekf_mpu6050_wake_on_motion(rig->chip, &(drvekf_mpu6050_motion_t){0});
    }
    if (status == DRVEKF_OK) {
        status = drvekf_mpu6050_read_motion(rig->chip, &moved);
    }
    return status == DRVEKF_OK ? drvekf_mpu6050_wake(rig->chip) : status;
}

static drvekf_status_t read_a_batch(rig_t *rig)
{
    return rig_poll(rig, 95e3);
}

static drvekf_status_t read_after_an_overflow(rig_t *rig)
{
    return rig_poll(rig, 1e6);
}

/* Fails the operation's first transfer, then its second, and so on until it needs no more. */
static void fail_each_transfer(drvekf_status_t (*operation)(rig_t *), bool needs_reset)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        for (long nth = 1;; nth++) {
            rig_t rig;
            rig_start(&rig, (variant & 1U) != 0);
            rig.bus.fail_late = (variant & 2U) != 0;
            rig.bus.fail_at = rig.bus.transfers + nth;
            const drvekf_status_t status = operation(&rig);
            if (rig.bus.transfers < rig.bus.fail_at) {
                assert_true(status >= 0 && nth > 1);
                break;
            }
            assert_status(status, DRVEKF_ERR_BUS);
            assert_int_equal(rig.bus.transfers, rig.bus.fail_at);
            assert_int_equal(rig.count, 0);
            assert_int_equal(rig_info(&rig).bus_error, MOCK_BUS_ERROR);
            if (needs_reset) {
                assert_status(rig_poll(&rig, 20e3), DRVEKF_ERR_STATE);
                assert_ok(drvekf_mpu6050_reset(rig.chip));
            }
            rig_assert_works(&rig);
        }
    }
}

static void any_failed_transfer_of_a_change_is_mended_by_a_reset(void **state)
{
    (void)state;
    fail_each_transfer(rig_init, true);
    fail_each_transfer(reconfigure, true);
    fail_each_transfer(self_test, true);
    fail_each_transfer(tour_the_power_modes, true);
}

static void any_failed_transfer_of_a_read_mends_itself(void **state)
{
    (void)state;
    fail_each_transfer(check, false);
    fail_each_transfer(read_a_batch, false);
    fail_each_transfer(read_after_an_overflow, false);
}

static void a_read_that_fails_in_mid_fifo_is_reported_as_a_loss(void **state)
{
    (void)state;
    rig_t rig;
    rig_start(&rig, true);
    assert_ok(rig_poll(&rig, 50e3));
    const int64_t before_us = rig.samples[rig.count - 1].time_us;
    rig.bus.fail_late = true;
    rig.bus.fail_at = rig.bus.transfers + 3;
    assert_status(rig_poll(&rig, 100e3), DRVEKF_ERR_BUS);
    assert_status(rig_poll(&rig, 0), DRVEKF_SAMPLES_LOST);
    assert_ok(rig_poll(&rig, 20e3));
    rig_assert_true_samples(&rig);
    assert_between(rig.samples[0].time_us - before_us, 100e3, 130e3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_faulty_chip_is_named_within_a_second_and_can_come_back),
        cmocka_unit_test(a_frozen_chip_is_named_as_soon_when_few_of_its_samples_are_read),
        cmocka_unit_test(the_filter_takes_no_rest_from_a_faulty_chip),
        cmocka_unit_test(a_quiet_chip_at_its_coarsest_is_not_called_frozen),
        cmocka_unit_test(a_stalled_host_is_not_a_silent_chip),
        cmocka_unit_test(a_reset_that_never_ends_times_out),
        cmocka_unit_test(a_chip_that_resets_itself_gives_no_wrong_sample),
        cmocka_unit_test(one_changed_register_fails_the_check),
        cmocka_unit_test(reading_goes_on_after_the_link_comes_back),
        cmocka_unit_test(any_failed_transfer_of_a_change_is_mended_by_a_reset),
        cmocka_unit_test(any_failed_transfer_of_a_read_mends_itself),
        cmocka_unit_test(a_read_that_fails_in_mid_fifo_is_reported_as_a_loss),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
