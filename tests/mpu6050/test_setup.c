#include "rig.h"

static void known_chips_start_with_their_own_thermometer_and_filter(void **state)
{
    (void)state;
    const uint8_t ids[] = {0x68, 0x70, 0x71, 0x73, 0x74, 0x78, 0x98, 0xAE, 0xAF, 0x11, 0x12};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        rig_t rig;
        drvekf_real_t celsius = 0;
        rig_prepare(&rig, ids[i]);
        rig.model.input.temperature_c = 61;
        assert_ok(rig_init(&rig));
        assert_status(drvekf_mpu6050_get_temperature(rig.chip, &celsius), DRVEKF_NO_DATA);
        rig_assert_works(&rig);
        assert_ok(drvekf_mpu6050_get_temperature(rig.chip, &celsius));
        assert_near(celsius, 61, 0.01);
        assert_int_equal(rig_info(&rig).id, ids[i]);
        assert_int_equal(rig.model.reg[0x1D], ids[i] == 0x68 ? 0 : 3);
    }
}

static void what_is_unknown_about_a_look_alike_is_unsupported(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_real_t celsius = 0;
    drvekf_mpu6050_self_test_t result;
    rig_prepare(&rig, 0x72);
    assert_ok(rig_init(&rig));
    assert_int_equal(rig_info(&rig).supported, 0);
    assert_int_equal(rig.model.reg[0x1D], 0);
    assert_status(drvekf_mpu6050_get_temperature(rig.chip, &celsius), DRVEKF_ERR_UNSUPPORTED);
    assert_status(drvekf_mpu6050_self_test(rig.chip, &result), DRVEKF_ERR_UNSUPPORTED);
    assert_status(drvekf_mpu6050_cycle(rig.chip, DRVEKF_MPU6050_CYCLE_5_HZ),
                  DRVEKF_ERR_UNSUPPORTED);
    drvekf_mpu6050_config_t config = rig.config;
    config.bandwidth_hz = 256;
    assert_status(drvekf_mpu6050_configure(rig.chip, &config), DRVEKF_ERR_UNSUPPORTED);
    rig_assert_works(&rig);
    rig.config.fifo = true;
    assert_status(rig_init(&rig), DRVEKF_ERR_UNSUPPORTED);
}

static void an_unknown_identity_is_shown_and_the_chip_left_alone(void **state)
{
    (void)state;
    const uint8_t ids[] = {0x00, 0xFF, 0x75, 0x34, 0x69};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        rig_t rig;
        uint8_t id = 1;
        rig_prepare(&rig, ids[i]);
        assert_status(rig_init(&rig), DRVEKF_ERR_UNKNOWN_CHIP);
        assert_int_equal(rig.bus.transfers, 1);
        assert_int_equal(rig_info(&rig).id, ids[i]);
        assert_status(rig_poll(&rig, 0), DRVEKF_ERR_STATE);
        assert_status(drvekf_mpu6050_probe(&rig.config.bus, 0x68, &id), DRVEKF_ERR_UNKNOWN_CHIP);
        assert_int_equal(id, ids[i]);
    }
}

static void two_chips_share_a_bus(void **state)
{
    (void)state;
    rig_t rig;
    uint8_t id = 0;
    rig_start(&rig, false);
    assert_status(drvekf_mpu6050_probe(&rig.config.bus, 0x69, &id), DRVEKF_ERR_BUS);

    chip_model_t other;
    chip_power_on(&other, 0x98);
    other.address = 0x69;
    other.input.gyro_rad_s[0] = -2;
    rig.bus.chips[1] = &other;
    assert_ok(drvekf_mpu6050_probe(&rig.config.bus, 0x69, &id));
    assert_status(drvekf_mpu6050_probe(&rig.config.bus, 0x10, &id), DRVEKF_ERR_RANGE);
    assert_int_equal(id, 0x98);

    DRVEKF_MPU6050_STORAGE(storage);
    drvekf_mpu6050_t *second = NULL;
    drvekf_imu_sample_t sample;
    const drvekf_mpu6050_config_t config = {
        .bus = rig.config.bus, .address = DRVEKF_MPU6050_ADDRESS_HIGH, .gyro_range_deg_s = 250};
    assert_ok(drvekf_mpu6050_init(storage, sizeof storage, &config, &second));
    rig_assert_works(&rig);
    assert_ok(drvekf_mpu6050_read(second, 0, &sample));
    assert_near(sample.gyro_rad_s.x, -2, 0.005);
}

static void writes_dropped_while_waking_are_repeated(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.model.deaf_us = 30e3;
    assert_ok(rig_init(&rig));
    assert_near(chip_period_us(&rig.model), 10000, 0);
    rig_assert_works(&rig);
}

static void a_setting_that_does_not_hold_is_an_error(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.model.fault = CHIP_DROPS_RANGES;
    assert_status(rig_init(&rig), DRVEKF_ERR_READ_BACK);
    assert_status(rig_poll(&rig, 20e3), DRVEKF_ERR_STATE);
    assert_status(drvekf_mpu6050_wake(rig.chip), DRVEKF_ERR_STATE);
}

static void settings_left_by_an_earlier_program_are_cleared(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.model.reg[0x6B] = 0x28;
    rig.model.reg[0x6C] = 0x07;
    rig.model.reg[0x1B] = 0xF8;
    rig.model.reg[0x13] = 0x12;
    rig.model.reg[0x6A] = 0x60;
    assert_ok(rig_init(&rig));
    assert_int_equal(rig.model.reg[0x13], 0);
    rig_assert_works(&rig);
}

static void every_filter_and_period_reaches_the_chip(void **state)
{
    (void)state;
    const uint16_t bandwidths_hz[] = {256, 188, 98, 42, 20, 10, 5};
    rig_t rig;
    rig_start(&rig, false);
    for (uint32_t ticks = 1; ticks <= 256; ticks += 5) {
        for (size_t code = 0; code < COUNT_OF(bandwidths_hz); code++) {
            rig.config.bandwidth_hz = bandwidths_hz[code];
            rig.config.period_us = ticks * (code == 0 ? 125 : 1000);
            assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
            assert_int_equal(rig.model.reg[0x1A], code);
            assert_near(chip_period_us(&rig.model), rig.config.period_us, 1e-6);
            assert_near(rig_info(&rig).period_us, rig.config.period_us, 0);
        }
    }
}

static void the_default_filter_is_the_widest_that_does_not_alias(void **state)
{
    (void)state;
    const uint32_t cases[][2] = {{1000, 188}, {2000, 188}, {5000, 98}, {0, 42},
                                 {20000, 20}, {50000, 10}, {256000, 5}};
    rig_t rig;
    rig_start(&rig, false);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig.config.period_us = cases[i][0];
        assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
        assert_int_equal(rig_info(&rig).bandwidth_hz, cases[i][1]);
    }
}

static void bad_settings_are_refused_before_any_transfer(void **state)
{
    (void)state;
    drvekf_mpu6050_config_t bad[] = {
        {.accel_range_g = 3},      {.gyro_range_deg_s = 4000},
        {.bandwidth_hz = 50},      {.period_us = 500},
        {.period_us = 257000},     {.period_us = 1500},
        {.period_us = UINT32_MAX}, {.period_us = 33000, .bandwidth_hz = 256},
        {.int_pin = 0x10},         {.sensitivity = (drvekf_mpu6050_sensitivity_t)3},
    };
    rig_t rig;
    rig_t unused = {.chip = NULL};
    rig_start(&rig, false);
    const long transfers = rig.bus.transfers;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        bad[i].bus = rig.config.bus;
        assert_status(drvekf_mpu6050_configure(rig.chip, &bad[i]), DRVEKF_ERR_RANGE);
        unused.config = bad[i];
        assert_status(rig_init(&unused), DRVEKF_ERR_RANGE);
        assert_null(unused.chip);
    }
    unused.config = rig.config;
    unused.config.address = 0xD0;
    assert_status(rig_init(&unused), DRVEKF_ERR_RANGE);
    unused.config = rig.config;
    unused.config.bus.longest_read = 16;
    assert_status(rig_init(&unused), DRVEKF_ERR_RANGE);
    unused.config.bus.delay = NULL;
    assert_status(rig_init(&unused), DRVEKF_ERR_ARGUMENT);
    assert_int_equal(rig.bus.transfers, transfers);
    rig_assert_works(&rig);
}

static void bad_storage_and_null_pointers_are_refused(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_mpu6050_t *chip = NULL;
    uint8_t byte = 0;
    rig_start(&rig, false);
    assert_status(drvekf_mpu6050_init(rig.storage, DRVEKF_MPU6050_SIZE - 1, &rig.config, &chip),
                  DRVEKF_ERR_TOO_SMALL);
    assert_status(drvekf_mpu6050_init((char *)rig.storage + 1, 1000, &rig.config, &chip),
                  DRVEKF_ERR_MISALIGNED);
    const drvekf_status_t statuses[] = {
        drvekf_mpu6050_init(NULL, 1000, &rig.config, &chip),
        drvekf_mpu6050_init(rig.storage, sizeof rig.storage, NULL, &chip),
        drvekf_mpu6050_init(rig.storage, sizeof rig.storage, &rig.config, NULL),
        drvekf_mpu6050_probe(NULL, 0x68, &byte),
        drvekf_mpu6050_defaults(&rig.config, NULL),
        drvekf_mpu6050_reset(NULL),
        drvekf_mpu6050_configure(NULL, &rig.config),
        drvekf_mpu6050_configure(rig.chip, NULL),
        drvekf_mpu6050_check(NULL),
        drvekf_mpu6050_get_info(rig.chip, NULL),
        drvekf_mpu6050_read(rig.chip, 0, NULL),
        drvekf_mpu6050_read_raw(rig.chip, 0, NULL),
        drvekf_mpu6050_decode(rig.chip, 0, NULL, rig.samples),
        drvekf_mpu6050_read_fifo(rig.chip, 0, NULL, 1, &rig.count),
        drvekf_mpu6050_read_fifo(rig.chip, 0, rig.samples, 1, NULL),
        drvekf_mpu6050_get_temperature(rig.chip, NULL),
        drvekf_mpu6050_self_test(rig.chip, NULL),
        drvekf_mpu6050_sleep(NULL),
        drvekf_mpu6050_wake(NULL),
        drvekf_mpu6050_cycle(rig.chip, (drvekf_mpu6050_cycle_t)4),
        drvekf_mpu6050_wake_on_motion(rig.chip, NULL),
        drvekf_mpu6050_read_motion(rig.chip, NULL),
        drvekf_mpu6050_read_registers(rig.chip, 0, NULL, 1),
        drvekf_mpu6050_write_register(NULL, 0, 0),
    };
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        assert_status(statuses[i], DRVEKF_ERR_ARGUMENT);
    }
    rig_assert_works(&rig);
}

static void bypass_survives_every_operation(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_mpu6050_self_test_t result;
    rig_start(&rig, true);
    assert_false(chip_bypasses(&rig.model));
    rig.config.bypass = true;
    rig.config.int_pin = DRVEKF_MPU6050_INT_ACTIVE_LOW | DRVEKF_MPU6050_INT_OPEN_DRAIN;
    assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
    assert_int_equal(rig.model.reg[0x37], 0xC2);
    assert_status(rig_poll(&rig, 1e6), DRVEKF_SAMPLES_LOST);
    assert_true(chip_bypasses(&rig.model));
    assert_ok(drvekf_mpu6050_self_test(rig.chip, &result));
    assert_true(chip_bypasses(&rig.model));
    assert_ok(drvekf_mpu6050_wake_on_motion(rig.chip, &(drvekf_mpu6050_motion_t){0}));
    assert_true(chip_bypasses(&rig.model));
    assert_ok(drvekf_mpu6050_reset(rig.chip));
    assert_true(chip_bypasses(&rig.model));
    assert_ok(rig_init(&rig));
    assert_true(chip_bypasses(&rig.model));
}

static void raw_registers_are_open_except_for_the_ranges_and_the_rate(void **state)
{
    (void)state;
    rig_t rig;
    uint8_t bytes[33];
    rig_start(&rig, false);
    assert_ok(drvekf_mpu6050_write_register(rig.chip, 0x14, 0x2A));
    assert_ok(drvekf_mpu6050_read_registers(rig.chip, 0x13, bytes, 2));
    assert_int_equal(bytes[1], 0x2A);
    assert_status(drvekf_mpu6050_read_registers(rig.chip, 0, bytes, 33), DRVEKF_ERR_RANGE);
    assert_status(drvekf_mpu6050_read_registers(rig.chip, 0, bytes, 0), DRVEKF_ERR_RANGE);
    const uint8_t other_bits[] = {0, 0x08, 0, 0x01}; /* FSYNC, and the high-pass filter. */
    for (uint8_t reg = 0x19; reg <= 0x1C; reg++) {
        const uint8_t value = rig.model.reg[reg] | other_bits[reg - 0x19];
        assert_status(drvekf_mpu6050_write_register(rig.chip, reg, 0), DRVEKF_ERR_RANGE);
        assert_ok(drvekf_mpu6050_write_register(rig.chip, reg, value));
        assert_int_equal(rig.model.reg[reg], value);
    }
    /* One more interrupt is not taken for a chip that has lost its settings. */
    assert_ok(drvekf_mpu6050_write_register(rig.chip, 0x38, 0x41));
    rig_assert_works(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_chips_start_with_their_own_thermometer_and_filter),
        cmocka_unit_test(what_is_unknown_about_a_look_alike_is_unsupported),
        cmocka_unit_test(an_unknown_identity_is_shown_and_the_chip_left_alone),
        cmocka_unit_test(two_chips_share_a_bus),
        cmocka_unit_test(writes_dropped_while_waking_are_repeated),
        cmocka_unit_test(a_setting_that_does_not_hold_is_an_error),
        cmocka_unit_test(settings_left_by_an_earlier_program_are_cleared),
        cmocka_unit_test(every_filter_and_period_reaches_the_chip),
        cmocka_unit_test(the_default_filter_is_the_widest_that_does_not_alias),
        cmocka_unit_test(bad_settings_are_refused_before_any_transfer),
        cmocka_unit_test(bad_storage_and_null_pointers_are_refused),
        cmocka_unit_test(bypass_survives_every_operation),
        cmocka_unit_test(raw_registers_are_open_except_for_the_ranges_and_the_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
