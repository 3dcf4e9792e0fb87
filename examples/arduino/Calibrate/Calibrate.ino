// Calibrates an MPU6050 and stores the result at the start of the EEPROM, where the Attitude
// sketch finds it. Fix the module in a box, open the serial monitor at 115200 baud, and rest the
// box on each of its six faces in turn.
//
// GY-521 module:  VCC  GND  SDA  SCL
// Uno or Nano:    5V   GND  A4   A5
// Mega 2560:      5V   GND  20   21
// Other boards:   3.3V GND  those of Wire
#include <drvekf.h>
#include <drvekf_eeprom.h>

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_IMU_CALIBRATOR_STORAGE(calibrator_storage);
static drvekf_mpu6050_t *chip;
static drvekf_imu_calibrator_t *calibrator;
static drvekf_status_t outcome;
static bool stored;

// Returns DRVEKF_OK once a new pose has been held, DRVEKF_IN_PROGRESS if none has after five
// seconds, or the reason why none will be.
static drvekf_status_t await_pose()
{
    drvekf_status_t status = DRVEKF_IN_PROGRESS;
    for (const uint32_t start_ms = millis();
         status == DRVEKF_IN_PROGRESS && millis() - start_ms < 5000;) {
        delay(1); // It also yields, which an ESP8266's watchdog needs.
        drvekf_imu_sample_t sample;
        const drvekf_status_t read = drvekf_mpu6050_read(chip, drvekf_arduino_time_us(), &sample);
        drvekf_arduino_recover(chip, read);
        if (read == DRVEKF_OK) {
            status = drvekf_imu_calibrator_add_imu(calibrator, &sample);
        }
    }
    return status;
}

// Returns whether any are left.
static bool ask_for_faces()
{
    drvekf_imu_calibrator_progress_t progress = {};
    drvekf_arduino_require(drvekf_imu_calibrator_get_progress(calibrator, &progress),
                           F("progress"));
    if (progress.faces == DRVEKF_FACE_ALL) {
        return false;
    }
    Serial.print(F("Rest it with one of these up:"));
    for (uint8_t face = 0; face < 6; face++) {
        if (bitRead(progress.faces, face) == 0) {
            Serial.print(face % 2 == 0 ? F(" +") : F(" -"));
            Serial.print(static_cast<char>('x' + face / 2));
        }
    }
    Serial.println();
    return true;
}

static drvekf_status_t fit(drvekf_calibration_t *calibration)
{
    const drvekf_status_t status = drvekf_imu_calibrator_fit_gyro(calibrator, calibration, nullptr);
    return status != DRVEKF_OK
               ? status
               : drvekf_imu_calibrator_fit_accel_faces(calibrator, calibration, nullptr);
}

static bool store(const drvekf_calibration_t *calibration)
{
    uint8_t bytes[DRVEKF_CALIBRATION_SAVED_SIZE];
    drvekf_arduino_require(drvekf_calibration_save(calibration, bytes, sizeof bytes), F("save"));
    return drvekf_eeprom_store(DRVEKF_EEPROM_CALIBRATION, bytes);
}

void setup()
{
    drvekf_arduino_begin_serial(115200);
    while (!DRVEKF_EEPROM_EXISTS) {
        Serial.println(F("This board has no EEPROM, so a calibration cannot be kept"));
        delay(1000);
    }
    const drvekf_i2c_bus_t bus = drvekf_arduino_bus(Wire);
    drvekf_mpu6050_config_t config;
    drvekf_arduino_require(drvekf_mpu6050_defaults(&config, &bus), F("settings"));
    drvekf_arduino_require(drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip),
                           F("MPU6050"));

    const drvekf_imu_calibrator_config_t defaults = {};
    drvekf_arduino_require(drvekf_imu_calibrator_init(calibrator_storage, sizeof calibrator_storage,
                                                      &defaults, &calibrator),
                           F("calibrator"));
    while ((outcome == DRVEKF_OK || outcome == DRVEKF_IN_PROGRESS) && ask_for_faces()) {
        outcome = await_pose();
    }

    drvekf_calibration_t calibration = {};
    if (outcome == DRVEKF_OK) {
        outcome = fit(&calibration);
    }
    stored = outcome == DRVEKF_OK && store(&calibration);
}

void loop()
{
    if (stored) {
        Serial.println(F("Stored"));
    } else if (outcome == DRVEKF_OK) {
        Serial.println(F("The EEPROM did not keep the calibration"));
    } else {
        drvekf_arduino_print_status(F("The EEPROM is unchanged. Press reset to try again"),
                                    outcome);
    }
    delay(5000);
}
