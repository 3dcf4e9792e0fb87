#include "rig.h"

static void assert_exact_scale(rig_t *rig)
{
    const drvekf_mpu6050_info_t info = rig_info(rig);
    rig_assert_works(rig);
    for (size_t i = 0; i < rig->count; i++) {
        assert_near(rig->samples[i].gyro_rad_s.z, RIG_RATE_RAD_S, info.gyro_rad_s_per_count / 2);
        assert_near(rig->samples[i].accel_m_s2.z, ONE_G, info.accel_m_s2_per_count / 2);
    }
}

static void the_scale_is_right_at_once_after_every_change_of_range(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 4; variant++) {
        rig_t rig;
        rig_prepare(&rig, 0x68);
        rig.config.fifo = (variant & 1U) != 0;
        rig.model.half_sensitivity = (variant & 2U) != 0;
        rig.model.revision_bits = rig.model.half_sensitivity ? 1 : 2;
        rig.model.noise = 0;
        assert_ok(rig_init(&rig));
        for (unsigned pair = 0; pair < 16; pair++) {
            rig.config.gyro_range_deg_s = (uint16_t)(250U << pair % 4);
            rig.config.accel_range_g = (uint8_t)(2U << pair / 4);
            mock_bus_wait(&rig.bus, 50e3);
            assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
            assert_int_equal(rig.model.reg[0x1B], pair % 4 * 8);
            assert_int_equal(rig.model.reg[0x1C], pair / 4 * 8);
            assert_exact_scale(&rig);
        }
    }
}

static void a_slow_chip_never_gives_a_sample_from_before_a_change_of_range(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.config.period_us = 256000;
    assert_ok(rig_init(&rig));
    for (int i = 0; i < 20; i++) {
        mock_bus_wait(&rig.bus, 300e3);
        rig.config.gyro_range_deg_s = i % 2 == 0 ? 250 : 2000;
        assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
        assert_status(rig_poll(&rig, 0), DRVEKF_NO_DATA);
    }
}

static void half_sensitivity_is_told_from_the_revision(void **state)
{
    (void)state;
    const struct {
        uint8_t id, revision_bits, product_id;
        bool half, known;
    } cases[] = {
        {0x68, 1, 0x00, true, true},   {0x68, 2, 0x04, false, true},  {0x68, 3, 0x00, false, true},
        {0x68, 7, 0x00, false, true},  {0x68, 4, 0x00, false, false}, {0x68, 0, 0x54, true, true},
        {0x68, 0, 0x58, false, true},  {0x68, 0, 0x00, false, false}, {0x70, 1, 0x04, false, true},
        {0x68, 0, 0x15, false, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig_t rig;
        rig_prepare(&rig, cases[i].id);
        rig.model.revision_bits = cases[i].revision_bits;
        rig.model.product_id = cases[i].product_id;
        rig.model.half_sensitivity = cases[i].half;
        assert_ok(rig_init(&rig));
        assert_int_equal(rig_info(&rig).half_sensitivity, cases[i].half);
        assert_int_equal((rig_info(&rig).supported & DRVEKF_MPU6050_HAS_SENSITIVITY) != 0,
                         cases[i].known);
        rig_assert_works(&rig);

        rig.model.half_sensitivity = !cases[i].half;
        rig.config.sensitivity =
            cases[i].half ? DRVEKF_MPU6050_SENSITIVITY_FULL : DRVEKF_MPU6050_SENSITIVITY_HALF;
        assert_ok(drvekf_mpu6050_configure(rig.chip, &rig.config));
        rig_assert_works(&rig);
    }
}

static void each_sample_is_given_once_and_takes_one_transfer(void **state)
{
    (void)state;
    rig_t rig;
    rig_start(&rig, false);
    rig.model.input = (chip_input_t){{1, -2, 3}, {-4, 5, -6}, 25};
    const unsigned long made = rig.model.samples;
    const long transfers = rig.bus.transfers;
    unsigned long given = 0;
    for (int i = 0; i < 1000; i++) {
        const int64_t now_us = rig_now(&rig) + 1000;
        assert_true(rig_poll(&rig, 1000) >= 0);
        rig_assert_true_samples(&rig);
        assert_true(rig.count == 0 || rig.samples[0].time_us == now_us);
        given += rig.count;
    }
    assert_near(given, rig.model.samples - made, 1);
    assert_int_equal(rig.bus.transfers - transfers, 1000);
}

static void raw_reads_give_the_counts(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_mpu6050_raw_t raw;
    rig_start(&rig, false);
    rig.model.noise = 0;
    rig.model.input.temperature_c = 35;
    rig.model.input.accel_m_s2[0] = -2 * ONE_G;
    rig_await_sample(&rig);
    assert_ok(drvekf_mpu6050_read_raw(rig.chip, 0, &raw));
    const drvekf_mpu6050_raw_t expected = {{-8192, 0, 4096}, -520, {0, 0, 3280}};
    assert_memory_equal(&raw, &expected, sizeof raw);
    assert_status(drvekf_mpu6050_read_raw(rig.chip, 0, &raw), DRVEKF_NO_DATA);
}

static void a_frame_fetched_by_the_caller_decodes_without_the_bus(void **state)
{
    (void)state;
    const uint8_t frame[] = {0x10, 0, 0xF0, 0, 0x08, 0, 0xFD, 0xF7, 0x0C, 0xD0, 0, 0, 0xFE, 0xB8};
    rig_t rig;
    drvekf_imu_sample_t sample;
    drvekf_real_t celsius = 0;
    rig_start(&rig, false);
    rig.bus.unplugged = true;
    assert_ok(drvekf_mpu6050_decode(rig.chip, -7, frame, &sample));
    assert_true(sample.time_us == -7 && sample.flags == 0);
    assert_near(sample.accel_m_s2.x, ONE_G, 1e-5);
    assert_near(sample.accel_m_s2.y, -ONE_G, 1e-5);
    assert_near(sample.accel_m_s2.z, ONE_G / 2, 1e-5);
    assert_near(sample.gyro_rad_s.x, RIG_RATE_RAD_S, 1e-5);
    assert_near(sample.gyro_rad_s.z, -RIG_RATE_RAD_S / 10, 1e-5);
    assert_ok(drvekf_mpu6050_get_temperature(rig.chip, &celsius));
    assert_near(celsius, 35, 0.01);
}

static void clipping_is_flagged_per_sensor_on_any_axis(void **state)
{
    (void)state;
    rig_t rig;
    rig_start(&rig, false);
    for (int i = 0; i < 6; i++) {
        const double sign = i < 3 ? 1 : -1;
        rig.model.input = (chip_input_t){{17, 17, -17}, {77, -77, 77}, 25};
        assert_ok(rig_poll(&rig, 10e3));
        assert_int_equal(rig.samples[0].flags, 0);
        rig.model.input.gyro_rad_s[i % 3] = 20 * sign;
        assert_ok(rig_poll(&rig, 10e3));
        assert_int_equal(rig.samples[0].flags, DRVEKF_IMU_GYRO_CLIPPED);
        rig.model.input.gyro_rad_s[i % 3] = 0;
        rig.model.input.accel_m_s2[i % 3] = 90 * sign;
        assert_ok(rig_poll(&rig, 10e3));
        assert_int_equal(rig.samples[0].flags, DRVEKF_IMU_ACCEL_CLIPPED);
    }
}

static void the_icm_parts_queue_true_samples_and_show_their_clipping(void **state)
{
    (void)state;
    const uint8_t ids[] = {0x11, 0x12, 0x98, 0xAE, 0xAF};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        rig_t rig;
        rig_prepare(&rig, ids[i]);
        rig.config.fifo = true;
        assert_ok(rig_init(&rig));
        rig_assert_works(&rig);
        assert_ok(drvekf_mpu6050_check(rig.chip));
        rig.model.input.gyro_rad_s[0] = 50;
        assert_ok(rig_poll(&rig, 3e4));
        assert_int_equal(rig.samples[rig.count - 1].flags, DRVEKF_IMU_GYRO_CLIPPED);
    }
}

static void a_latched_pin_follows_the_data(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x68);
    rig.config.int_pin = DRVEKF_MPU6050_INT_LATCHED | DRVEKF_MPU6050_INT_ACTIVE_LOW;
    assert_ok(rig_init(&rig));
    assert_true(chip_int_level(&rig.model));
    rig_await_sample(&rig);
    assert_false(chip_int_level(&rig.model));
    assert_ok(rig_poll(&rig, 0));
    assert_true(chip_int_level(&rig.model));
}

static void each_way_of_reading_needs_its_own_setting(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_mpu6050_raw_t raw;
    rig_start(&rig, false);
    assert_status(drvekf_mpu6050_read_fifo(rig.chip, 0, rig.samples, 1, &rig.count),
                  DRVEKF_ERR_FEATURE_OFF);
    rig_start(&rig, true);
    assert_status(drvekf_mpu6050_read(rig.chip, 0, rig.samples), DRVEKF_ERR_STATE);
    assert_status(drvekf_mpu6050_read_raw(rig.chip, 0, &raw), DRVEKF_ERR_STATE);
    assert_status(drvekf_mpu6050_read_fifo(rig.chip, 0, rig.samples, 0, &rig.count),
                  DRVEKF_ERR_TOO_SMALL);
    assert_true(drvekf_mpu6050_read_fifo(rig.chip, INT64_MIN, rig.samples, 1, &rig.count) < 0);
    rig_assert_works(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_scale_is_right_at_once_after_every_change_of_range),
        cmocka_unit_test(a_slow_chip_never_gives_a_sample_from_before_a_change_of_range),
        cmocka_unit_test(half_sensitivity_is_told_from_the_revision),
        cmocka_unit_test(each_sample_is_given_once_and_takes_one_transfer),
        cmocka_unit_test(raw_reads_give_the_counts),
        cmocka_unit_test(a_frame_fetched_by_the_caller_decodes_without_the_bus),
        cmocka_unit_test(clipping_is_flagged_per_sensor_on_any_axis),
        cmocka_unit_test(the_icm_parts_queue_true_samples_and_show_their_clipping),
        cmocka_unit_test(a_latched_pin_follows_the_data),
        cmocka_unit_test(each_way_of_reading_needs_its_own_setting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
