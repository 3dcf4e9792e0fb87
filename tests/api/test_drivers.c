/* The MPU6050 driver on a model of the chip, and the NMEA reader. Never edited: see api.h. */
#include "api.h"

#include "support/mpu6050_model.h"

static DRVEKF_MPU6050_STORAGE(storage);
static chip_model_t model;
static mock_bus_t wire;
static drvekf_mpu6050_config_t config;
static drvekf_mpu6050_t *chip;

static void connect_chip(void)
{
    wire = (mock_bus_t){.chips = {&model}};
    chip_power_on(&model, 0x68);
    model.input.gyro_rad_s[2] = 1;
    const drvekf_i2c_bus_t bus = mock_bus_callbacks(&wire);
    assert_ok(drvekf_mpu6050_defaults(&config, &bus));
    assert_ok(drvekf_mpu6050_init(storage, DRVEKF_MPU6050_SIZE, &config, &chip));
}

static int64_t after(double wait_us)
{
    mock_bus_wait(&wire, wait_us);
    return (int64_t)wire.time_us;
}

static drvekf_mpu6050_info_t chip_info(void)
{
    drvekf_mpu6050_info_t info;
    assert_ok(drvekf_mpu6050_get_info(chip, &info));
    return info;
}

static void assert_true_sample(const drvekf_imu_sample_t *sample)
{
    assert_vec3_near(sample->gyro_rad_s, V(0, 0, 1), 0.02);
    assert_vec3_near(sample->accel_m_s2, V(0, 0, G), 0.4);
    assert_int_equal(sample->flags, 0);
}

static void samples_come_in_si_units_or_in_counts(void **unused)
{
    (void)unused;
    uint8_t id;
    uint8_t frame[DRVEKF_MPU6050_FRAME_SIZE];
    drvekf_imu_sample_t sample;
    drvekf_mpu6050_raw_t raw;
    drvekf_real_t temperature_c;
    connect_chip();
    assert_ok(drvekf_mpu6050_probe(&config.bus, DRVEKF_MPU6050_ADDRESS_LOW, &id));
    assert_int_equal(id, 0x68);
    assert_status(drvekf_mpu6050_probe(&config.bus, DRVEKF_MPU6050_ADDRESS_HIGH, &id),
                  DRVEKF_ERR_BUS);
    const int64_t now_us = after(15000);
    assert_ok(drvekf_mpu6050_read(chip, now_us, &sample));
    assert_true(sample.time_us == now_us);
    assert_true_sample(&sample);
    assert_ok(drvekf_mpu6050_get_temperature(chip, &temperature_c));
    assert_near(temperature_c, 25, 1);

    assert_ok(drvekf_mpu6050_read_raw(chip, after(15000), &raw));
    assert_near(raw.accel[2], 4096, 150);
    assert_near(raw.gyro[2], 1878, 30);
    assert_near(raw.temperature, -3920, 340);
    const drvekf_mpu6050_info_t info = chip_info();
    assert_near(info.accel_m_s2_per_count, G / 4096, 1e-6);
    assert_near(info.gyro_rad_s_per_count, 1.0 / 1878, 2e-6);
    assert_near(info.period_us, 10000, 0);
    assert_int_equal(info.bandwidth_hz, 42);
    assert_true(info.id == 0x68 && !info.half_sensitivity);
    assert_true((info.supported & DRVEKF_MPU6050_HAS_FIFO) != 0);

    assert_ok(
        drvekf_mpu6050_read_registers(chip, DRVEKF_MPU6050_FRAME_REGISTER, frame, sizeof frame));
    assert_ok(drvekf_mpu6050_decode(chip, after(0), frame, &sample));
    assert_true_sample(&sample);
}

static void settings_reach_the_chip_and_the_fifo_queues(void **unused)
{
    (void)unused;
    const drvekf_mpu6050_sensitivity_t full = DRVEKF_MPU6050_SENSITIVITY_FULL;
    drvekf_imu_sample_t samples[80];
    size_t count;
    connect_chip();
    assert_status(drvekf_mpu6050_read_fifo(chip, after(0), samples, 80, &count),
                  DRVEKF_ERR_FEATURE_OFF);
    config.accel_range_g = 3;
    assert_status(drvekf_mpu6050_configure(chip, &config), DRVEKF_ERR_RANGE);
    config = (drvekf_mpu6050_config_t){.bus = config.bus,
                                       .address = DRVEKF_MPU6050_ADDRESS_LOW,
                                       .accel_range_g = 2,
                                       .gyro_range_deg_s = 250,
                                       .period_us = 5000,
                                       .bandwidth_hz = 20,
                                       .int_pin = DRVEKF_MPU6050_INT_ACTIVE_LOW,
                                       .fifo = true,
                                       .bypass = true,
                                       .sensitivity = full};
    assert_ok(drvekf_mpu6050_configure(chip, &config));
    assert_true(chip_bypasses(&model) && chip_int_level(&model));
    assert_near(chip_period_us(&model), 5000, 1);
    assert_near(chip_info().accel_m_s2_per_count, G / 16384, 1e-7);
    assert_ok(drvekf_mpu6050_read_fifo(chip, after(50000), samples, 80, &count));
    assert_between(count, 9, 12);
    assert_near(samples[1].time_us - samples[0].time_us, 5000, 100);
    assert_true_sample(&samples[0]);
    assert_status(drvekf_mpu6050_read_fifo(chip, after(1e6), samples, 80, &count),
                  DRVEKF_SAMPLES_LOST);
    assert_int_equal(chip_info().losses, 1);
}

static void faults_have_their_statuses_and_a_reset_mends_them(void **unused)
{
    (void)unused;
    drvekf_imu_sample_t sample;
    drvekf_mpu6050_self_test_t result;
    connect_chip();
    assert_ok(drvekf_mpu6050_check(chip));
    assert_status(drvekf_mpu6050_write_register(chip, 0x1B, 0), DRVEKF_ERR_RANGE);
    assert_ok(drvekf_mpu6050_write_register(chip, 0x37, 0x02));
    assert_status(drvekf_mpu6050_check(chip), DRVEKF_ERR_CHIP_RESET);
    assert_ok(drvekf_mpu6050_reset(chip));
    wire.unplugged = true;
    assert_status(drvekf_mpu6050_read(chip, after(15000), &sample), DRVEKF_ERR_BUS);
    assert_int_equal(chip_info().bus_error, MOCK_BUS_ERROR);
    wire.unplugged = false;

    assert_ok(drvekf_mpu6050_self_test(chip, &result));
    assert_vec3_near(result.gyro_ratio, V(1, 1, 1), 0.1);
    assert_vec3_near(result.accel_ratio, V(1, 1, 1), 0.1);
    model.response[4] = 0.2;
    assert_status(drvekf_mpu6050_self_test(chip, &result), DRVEKF_ERR_SELF_TEST);
    assert_true(result.gyro_failed == 0x02 && result.accel_failed == 0);
    model.id = 0x55;
    chip_brown_out(&model);
    assert_status(drvekf_mpu6050_init(storage, sizeof storage, &config, &chip),
                  DRVEKF_ERR_UNKNOWN_CHIP);
}

static void it_sleeps_cycles_and_wakes_on_motion(void **unused)
{
    (void)unused;
    const drvekf_mpu6050_cycle_t rate = DRVEKF_MPU6050_CYCLE_40_HZ;
    const drvekf_mpu6050_motion_t motion = {.rate = rate, .threshold_m_s2 = 1, .duration_ms = 1};
    drvekf_imu_sample_t sample;
    drvekf_mpu6050_raw_t raw;
    bool moved;
    connect_chip();
    assert_ok(drvekf_mpu6050_sleep(chip));
    assert_status(drvekf_mpu6050_read(chip, after(15000), &sample), DRVEKF_ERR_STATE);
    assert_ok(drvekf_mpu6050_cycle(chip, rate));
    assert_ok(drvekf_mpu6050_read_raw(chip, after(60000), &raw));
    assert_true(raw.accel[2] > 3000 && raw.gyro[2] == 0);
    assert_ok(drvekf_mpu6050_wake_on_motion(chip, &motion));
    (void)after(60000);
    assert_ok(drvekf_mpu6050_read_motion(chip, &moved));
    assert_false(moved);
    model.input.accel_m_s2[0] = 3;
    (void)after(60000);
    assert_ok(drvekf_mpu6050_read_motion(chip, &moved));
    assert_true(moved);
    assert_ok(drvekf_mpu6050_wake(chip));
    assert_ok(drvekf_mpu6050_read(chip, after(15000), &sample));
}

/* Returns how many fixes it gave. */
static int add_sentence(drvekf_nmea_t *nmea, int64_t time_us, const char *text,
                        drvekf_gnss_sample_t *fix)
{
    int fixes = 0;
    for (; *text != '\0'; text++) {
        const drvekf_status_t status = drvekf_nmea_add_byte(nmea, time_us++, (uint8_t)*text, fix);
        assert_true(status == DRVEKF_OK || status == DRVEKF_NO_DATA);
        fixes += status == DRVEKF_OK;
    }
    return fixes;
}

static void sentences_become_a_fix(void **unused)
{
    (void)unused;
    static DRVEKF_NMEA_STORAGE(reader);
    drvekf_nmea_config_t settings;
    drvekf_nmea_t *nmea;
    drvekf_nmea_info_t info;
    drvekf_gnss_sample_t fix = {.given = 0};
    assert_ok(drvekf_nmea_defaults(&settings));
    assert_false(settings.ellipsoid_height);
    settings.ellipsoid_height = true;
    assert_ok(drvekf_nmea_init(reader, DRVEKF_NMEA_SIZE, &settings, &nmea));
    assert_status(drvekf_nmea_flush(nmea, &fix), DRVEKF_NO_DATA);
    int fixes = add_sentence(
        nmea, 1000, "$GPRMC,010203.00,A,4830.000,N,01115.000,W,10.0,90.0,240626,,,A*4B\r\n", &fix);
    fixes += add_sentence(
        nmea, 2000, "$GPGGA,010203.00,4830.000,N,01115.000,W,2,08,0.9,500.0,M,47.0,M,,*71\r\n",
        &fix);
    fixes += add_sentence(nmea, 3000, "$GPGSA,A,3*00\r\n", &fix);
    fixes += drvekf_nmea_flush(nmea, &fix) == DRVEKF_OK;
    assert_int_equal(fixes, 1);
    assert_true(fix.time_us == 1000);
    assert_int_equal(fix.given, DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_SPEED |
                                    DRVEKF_GNSS_COURSE);
    assert_near(drvekf_geodetic_latitude_deg(fix.position), 48.5, 1e-8);
    assert_near(drvekf_geodetic_longitude_deg(fix.position), -11.25, 1e-8);
    assert_near(fix.position.height_m, 547, 1e-3);
    assert_near(fix.speed_m_s, 5.1444, 1e-3);
    assert_near(fix.course_rad, TEST_PI / 2, 1e-4);
    assert_ok(drvekf_nmea_get_info(nmea, &info));
    assert_true(info.sentences == 2 && info.damaged == 1 && info.fixes == 1);
    assert_true(info.year == 2026 && info.month == 6 && info.day == 24);
    assert_true(info.utc_ms == 3723000 && info.satellites == 8 && info.quality == 2);
    assert_near(info.hdop, 0.9, 1e-5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_come_in_si_units_or_in_counts),
        cmocka_unit_test(settings_reach_the_chip_and_the_fifo_queues),
        cmocka_unit_test(faults_have_their_statuses_and_a_reset_mends_them),
        cmocka_unit_test(it_sleeps_cycles_and_wakes_on_motion),
        cmocka_unit_test(sentences_become_a_fix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
