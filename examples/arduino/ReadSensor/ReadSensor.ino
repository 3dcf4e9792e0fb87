// Identifies an MPU6050, tests it, and prints ten samples a second at 115200 baud.
//
// GY-521 module:  VCC  GND  SDA  SCL   (AD0 open: address 0x68)
// Uno or Nano:    5V   GND  A4   A5
// Mega 2560:      5V   GND  20   21
// Other boards:   3.3V GND  those of Wire
#include <drvekf.h>

static DRVEKF_MPU6050_STORAGE(chip_storage);
static drvekf_mpu6050_t *chip;

static void print_field(const __FlashStringHelper *name, float value)
{
    Serial.print(name);
    Serial.print(value, 3);
}

void setup()
{
    drvekf_arduino_begin_serial(115200);
    const drvekf_i2c_bus_t bus = drvekf_arduino_bus(Wire);
    drvekf_mpu6050_config_t config;
    drvekf_arduino_require(drvekf_mpu6050_defaults(&config, &bus), F("settings"));
    config.period_us = 100000;
    const drvekf_status_t status =
        drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip);

    drvekf_mpu6050_info_t info;
    for (;; delay(1000)) { // An error is repeated for whoever looks later.
        if (drvekf_mpu6050_get_info(chip, &info) == DRVEKF_OK && status != DRVEKF_ERR_BUS) {
            Serial.print(F("Chip 0x"));
            Serial.println(info.id, HEX);
        }
        if (!drvekf_arduino_failed(status, F("MPU6050"))) {
            break;
        }
    }

    drvekf_mpu6050_self_test_t result;
    const drvekf_status_t verdict = drvekf_mpu6050_self_test(chip, &result);
    if (verdict == DRVEKF_ERR_UNSUPPORTED) {
        Serial.println(F("No self-test is known for this chip"));
    } else if (!drvekf_arduino_failed(verdict, F("self-test"))) {
        Serial.println(F("Self-test passed"));
    }
}

void loop()
{
    drvekf_imu_sample_t sample;
    const drvekf_status_t status = drvekf_mpu6050_read(chip, drvekf_arduino_time_us(), &sample);
    drvekf_arduino_recover(chip, status);
    if (status != DRVEKF_OK) {
        delay(1);
        return;
    }
    print_field(F("t="), sample.time_us * 1e-6f);
    print_field(F(" gx="), sample.gyro_rad_s.x); // rad/s
    print_field(F(" gy="), sample.gyro_rad_s.y);
    print_field(F(" gz="), sample.gyro_rad_s.z);
    print_field(F(" ax="), sample.accel_m_s2.x); // m/s²
    print_field(F(" ay="), sample.accel_m_s2.y);
    print_field(F(" az="), sample.accel_m_s2.z);
    drvekf_real_t celsius;
    if (drvekf_mpu6050_get_temperature(chip, &celsius) == DRVEKF_OK) {
        print_field(F(" celsius="), celsius);
    }
    Serial.println();
}
