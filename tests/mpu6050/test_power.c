#include "rig.h"

static void a_sleeping_chip_takes_no_samples_until_it_is_woken(void **state)
{
    (void)state;
    for (int fifo = 0; fifo < 2; fifo++) {
        rig_t rig;
        rig_start(&rig, fifo != 0);
        assert_ok(drvekf_mpu6050_sleep(rig.chip));
        const unsigned long samples = rig.model.samples;
        assert_status(rig_poll(&rig, 1e6), DRVEKF_ERR_STATE);
        assert_status(drvekf_mpu6050_check(rig.chip), DRVEKF_ERR_STATE);
        assert_int_equal(rig.model.samples, samples);
        assert_ok(drvekf_mpu6050_wake(rig.chip));
        rig_assert_works(&rig);
    }
}

static void a_cycling_chip_gives_only_acceleration_at_its_rate(void **state)
{
    (void)state;
    const int in_4_s[] = {5, 20, 80, 160};
    for (unsigned rate = 0; rate < 4; rate++) {
        rig_t rig;
        int given = 0;
        rig_start(&rig, true);
        assert_ok(drvekf_mpu6050_cycle(rig.chip, (drvekf_mpu6050_cycle_t)rate));
        assert_int_equal(rig.model.reg[0x6B], 0x28);
        assert_int_equal(rig.model.reg[0x6C], rate << 6 | 0x07);
        const double end_us = rig.bus.time_us + 4e6;
        while (rig.bus.time_us < end_us) {
            drvekf_mpu6050_raw_t raw;
            mock_bus_wait(&rig.bus, 5e3);
            const drvekf_status_t status = drvekf_mpu6050_read_raw(rig.chip, rig_now(&rig), &raw);
            if (status != DRVEKF_NO_DATA) {
                assert_ok(status);
                assert_near(raw.accel[2], 4096, 100);
                assert_true(raw.gyro[2] == 0 && raw.temperature == 0);
                given++;
            }
        }
        assert_near(given, in_4_s[rate], 1);
        assert_status(rig_poll(&rig, 0), DRVEKF_ERR_STATE);
        if (rate % 2 == 1) {
            assert_ok(drvekf_mpu6050_sleep(rig.chip));
        }
        assert_ok(drvekf_mpu6050_wake(rig.chip));
        assert_int_equal(rig.model.reg[0x6B], 0x01); /* The gyro's clock. */
        rig_assert_works(&rig);
    }
}

static void only_motion_above_the_threshold_raises_the_pin(void **state)
{
    (void)state;
    rig_t rig;
    bool moved = true;
    rig_prepare(&rig, 0x68);
    rig.config.int_pin = DRVEKF_MPU6050_INT_LATCHED;
    assert_ok(rig_init(&rig));
    assert_status(drvekf_mpu6050_read_motion(rig.chip, &moved), DRVEKF_ERR_STATE);
    const drvekf_mpu6050_motion_t motion = {
        .rate = DRVEKF_MPU6050_CYCLE_20_HZ, .threshold_m_s2 = 2, .duration_ms = 3};
    assert_ok(drvekf_mpu6050_wake_on_motion(rig.chip, &motion));
    assert_int_equal(rig.model.reg[0x20], 3);

    rig.model.input.accel_m_s2[1] = 1.7;
    mock_bus_wait(&rig.bus, 1e6);
    assert_false(chip_int_level(&rig.model));
    assert_ok(drvekf_mpu6050_read_motion(rig.chip, &moved));
    assert_false(moved);

    rig.model.input.accel_m_s2[1] = -2.3;
    mock_bus_wait(&rig.bus, 60e3);
    assert_true(chip_int_level(&rig.model));
    assert_ok(drvekf_mpu6050_read_motion(rig.chip, &moved));
    assert_true(moved);

    assert_ok(drvekf_mpu6050_wake(rig.chip));
    assert_ok(drvekf_mpu6050_check(rig.chip));
    rig_assert_works(&rig);
}

static void thresholds_fit_the_register_or_are_refused(void **state)
{
    (void)state;
    const struct {
        double threshold_m_s2;
        drvekf_status_t status;
        uint8_t steps;
    } cases[] = {{0, DRVEKF_OK, 2},           {0.01, DRVEKF_OK, 1},
                 {80, DRVEKF_OK, 255},        {81, DRVEKF_ERR_RANGE, 255},
                 {-1, DRVEKF_ERR_RANGE, 255}, {(double)NAN, DRVEKF_ERR_NOT_FINITE, 255}};
    rig_t rig;
    rig_start(&rig, false);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const drvekf_mpu6050_motion_t motion = {.threshold_m_s2 =
                                                    DRVEKF_REAL(cases[i].threshold_m_s2)};
        assert_status(drvekf_mpu6050_wake_on_motion(rig.chip, &motion), cases[i].status);
        assert_int_equal(rig.model.reg[0x1F], cases[i].steps);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sleeping_chip_takes_no_samples_until_it_is_woken),
        cmocka_unit_test(a_cycling_chip_gives_only_acceleration_at_its_rate),
        cmocka_unit_test(only_motion_above_the_threshold_raises_the_pin),
        cmocka_unit_test(thresholds_fit_the_register_or_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
