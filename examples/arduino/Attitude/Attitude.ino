// Roll, pitch and yaw from an MPU6050 at 100 Hz, printed in degrees at 115200 baud. Yaw counts from
// where the board started. The Calibrate sketch improves the result, but is not needed.
// This nearly fills an Uno. A Nano has less flash: there, take out the lines for the calibration.
//
// GY-521 module:  VCC  GND  SDA  SCL
// Uno or Nano:    5V   GND  A4   A5
// Mega 2560:      5V   GND  20   21
// Other boards:   3.3V GND  those of Wire
#include <drvekf.h>
#include <drvekf_eeprom.h>

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_AHRS_STORAGE(ahrs_storage);
static drvekf_mpu6050_t *chip;
static drvekf_ahrs_t *ahrs;
static drvekf_calibration_t calibration;
static uint32_t samples;

DRVEKF_ARDUINO_APART static void load_calibration()
{
    uint8_t bytes[DRVEKF_CALIBRATION_SAVED_SIZE];
    drvekf_eeprom_load(DRVEKF_EEPROM_CALIBRATION, bytes, sizeof bytes);
    const bool found = drvekf_calibration_restore(&calibration, bytes, sizeof bytes) == DRVEKF_OK;
    Serial.println(found ? F("Calibrated") : F("Not calibrated"));
}

DRVEKF_ARDUINO_APART static void start_filter()
{
    // The default noises, and no allowance for the sensor's delay. Unlike drvekf_ahrs_defaults(),
    // constant settings are checked by the compiler, which saves 1 kB of flash.
    static const drvekf_ahrs_config_t config = {};
    drvekf_arduino_require(drvekf_ahrs_init(ahrs_storage, sizeof ahrs_storage, &config, &ahrs),
                           F("filter"));
}

DRVEKF_ARDUINO_APART static void start_chip()
{
    drvekf_mpu6050_config_t config = {};
    config.bus = drvekf_arduino_bus(Wire);
    config.fifo = true; // Samples wait in the chip while the filter takes a long step.
    drvekf_arduino_require(drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip),
                           F("MPU6050"));
}

static void print_angle(const __FlashStringHelper *name, float angle_rad)
{
    drvekf_arduino_print(name, angle_rad * (100 / DRVEKF_DEGREE), 2);
}

DRVEKF_ARDUINO_APART static void print_attitude(uint32_t time_ms)
{
    drvekf_quat_t attitude;
    if (drvekf_ahrs_get_attitude(ahrs, &attitude) != DRVEKF_OK) {
        return;
    }
    const drvekf_euler_t angles = drvekf_quat_to_euler(attitude);
    drvekf_arduino_print(F("t="), time_ms, 3);
    drvekf_arduino_print(F(" samples="), samples, 0);
    print_angle(F(" roll="), angles.roll_rad);
    print_angle(F(" pitch="), angles.pitch_rad);
    print_angle(F(" yaw="), angles.yaw_rad);
    Serial.println();
}

void setup()
{
    drvekf_arduino_begin_serial(115200);
    load_calibration();
    start_filter();
    start_chip();
}

void loop()
{
    drvekf_imu_sample_t sample;
    if (!drvekf_arduino_next_sample(chip, &sample) ||
        drvekf_arduino_failed(drvekf_calibration_apply_imu(&calibration, &sample), F("sample")) ||
        drvekf_arduino_failed(drvekf_ahrs_add_imu(ahrs, &sample), F("filter"))) {
        return;
    }
    if (++samples % 10 == 0) {
        // The sample's time, without the flash that a 64-bit division would take.
        const int32_t age_us = micros() - static_cast<uint32_t>(sample.time_us);
        print_attitude(millis() - age_us / 1000);
    }
}
