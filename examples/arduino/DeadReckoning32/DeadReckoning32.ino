// A car's position through tunnels, on a 32-bit board: an MPU6050 at 100 Hz, and a receiver that
// sends NMEA or UBX. Fix the module to the car in any orientation. It prints once a second at
// 115200 baud, and keeps what it has learned for the next start.
//
//                 GY-521: SDA  SCL    Receiver: TX   RX (optional)     Both take 3.3 V and GND.
// Pico                    GP4  GP5              GP1  GP0
// ESP32                   21   22               4    5
// Others                  those of Wire         those of Serial1
#include <drvekf.h>
#include <drvekf_eeprom.h>

#ifdef __AVR__
#error "This needs a 32-bit board. DeadReckoning is the sketch for a Mega 2560."
#endif

#define RECEIVER_BAUD 9600
#define SAVE_INTERVAL_S 600 // Flash may wear out after 10,000 writes.

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_NMEA_STORAGE(nmea_storage);
static DRVEKF_UBX_STORAGE(ubx_storage);
static DRVEKF_INS_STORAGE(ins_storage, DRVEKF_INS_FEATURES_CAR);
static drvekf_mpu6050_t *chip;
static drvekf_nmea_t *nmea;
static drvekf_ubx_t *ubx;
static drvekf_ins_t *ins;
static uint32_t samples, fixes;

static void start_filter()
{
    drvekf_ins_config_t config;
    drvekf_arduino_require(drvekf_ins_defaults(&config, DRVEKF_PROFILE_CAR), F("settings"));
    drvekf_arduino_require(drvekf_ins_init(ins_storage, sizeof ins_storage, &config, &ins),
                           F("filter"));

    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    drvekf_eeprom_load(DRVEKF_EEPROM_STATE, bytes, sizeof bytes);
    if (drvekf_ins_restore(ins, bytes, sizeof bytes) == DRVEKF_OK) {
        Serial.println(F("State restored"));
    } else {
        Serial.println(DRVEKF_EEPROM_EXISTS ? F("No saved state yet")
                                            : F("This board has no EEPROM: nothing will be kept"));
    }
}

static void start_chip()
{
    drvekf_mpu6050_config_t config = {};
    config.bus = drvekf_arduino_bus(Wire);
    config.fifo = true; // Samples wait in the chip while the sketch is busy.
    drvekf_arduino_require(drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip),
                           F("MPU6050"));
}

static void start_receiver()
{
    const drvekf_nmea_config_t nmea_config = {};
    const drvekf_ubx_config_t ubx_config = {};
    drvekf_arduino_require(drvekf_nmea_init(nmea_storage, sizeof nmea_storage, &nmea_config, &nmea),
                           F("NMEA"));
    drvekf_arduino_require(drvekf_ubx_init(ubx_storage, sizeof ubx_storage, &ubx_config, &ubx),
                           F("UBX"));
#if defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED)
    Serial1.setFIFOSize(256); // A step of the filter may outlast the usual 32 bytes.
#endif
#ifdef ARDUINO_ARCH_ESP32
    Serial1.begin(RECEIVER_BAUD, SERIAL_8N1, 4, 5); // Its usual pins may be the flash chip's.
#else
    Serial1.begin(RECEIVER_BAUD);
#endif
}

// A u-blox receiver then sends its velocity and accuracy, until it loses power. Others ignore this.
static void ask_for_ubx()
{
    uint8_t bytes[DRVEKF_UBX_SETUP_SIZE];
    size_t length = 0;
    if (drvekf_ubx_write_setup(0, bytes, sizeof bytes, &length) == DRVEKF_OK) {
        Serial1.write(bytes, length);
    }
}

static void add_fix(const drvekf_gnss_sample_t &fix)
{
    fixes++;
    drvekf_arduino_failed(drvekf_ins_add_gnss(ins, &fix), F("fix"));
}

static void read_receiver()
{
    while (Serial1.available() > 0) {
        const uint8_t byte = Serial1.read();
        const int64_t now_us = drvekf_arduino_time_us();
        drvekf_gnss_sample_t fix;
        if (drvekf_ubx_add_byte(ubx, now_us, byte, &fix) == DRVEKF_OK) {
            add_fix(fix);
        }
        if (drvekf_nmea_add_byte(nmea, now_us, byte, &fix) == DRVEKF_OK &&
            !drvekf_ubx_is_active(ubx)) {
            add_fix(fix);
        }
    }
}

// It saves at a stop, because writing flash holds up the sketch. The pose is left out: this stop
// may not be the last. If the board can tell when the power is going, save then, with
// DRVEKF_INS_SAVE_POSE.
static void save_at_a_stop(const drvekf_state_t &state, uint32_t time_s)
{
    static bool has_driven;
    static uint32_t next_save_s;
    if (!(state.flags & DRVEKF_IS_STILL)) {
        has_driven = has_driven || (state.flags & DRVEKF_VALID_HEADING);
    } else if (DRVEKF_EEPROM_EXISTS && has_driven && time_s >= next_save_s) {
        has_driven = false;
        next_save_s = time_s + SAVE_INTERVAL_S;
        uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
        const bool saved = drvekf_ins_save(ins, 0, bytes, sizeof bytes) == DRVEKF_OK &&
                           drvekf_eeprom_store(DRVEKF_EEPROM_STATE, bytes);
        Serial.println(saved ? F("State saved") : F("The state could not be saved"));
    }
}

static void print_estimate(const drvekf_state_t &state)
{
    drvekf_arduino_print(F("t="), state.time_us / 1000, 3);
    drvekf_arduino_print(F(" samples="), samples, 0);
    drvekf_arduino_print(F(" fixes="), fixes, 0);
    drvekf_geodetic_t place;
    if (drvekf_ins_get_geodetic(ins, &place) == DRVEKF_OK) {
        drvekf_arduino_print(F(" lat="), place.latitude_ndeg / 100, 7);
        drvekf_arduino_print(F(" lon="), place.longitude_ndeg / 100, 7);
    }
    drvekf_quat_t mounting;
    if ((state.flags & DRVEKF_VALID_HEADING) &&
        drvekf_ins_get_mounting(ins, &mounting) == DRVEKF_OK) {
        const drvekf_quat_t car = drvekf_quat_multiply(state.q_world_from_body, mounting);
        const float heading_rad = drvekf_heading(car, DRVEKF_FRAMES_ENU_FLU);
        drvekf_arduino_print(F(" heading="), heading_rad * (10 / DRVEKF_DEGREE), 1);
    }
    Serial.println();
}

static void each_second(uint32_t time_s)
{
    drvekf_state_t state;
    if (drvekf_ins_get_state(ins, &state) == DRVEKF_OK) {
        print_estimate(state);
        save_at_a_stop(state, time_s);
    }
    if (time_s % 10 == 2 && !drvekf_ubx_is_active(ubx)) {
        ask_for_ubx();
    }
}

void setup()
{
    drvekf_arduino_begin_serial(115200);
    start_filter();
    start_chip();
    start_receiver();
}

void loop()
{
    drvekf_imu_sample_t sample;
    if (!drvekf_arduino_next_sample(chip, &sample)) {
        read_receiver(); // Only now, so that no fix overtakes the samples that came before it.
        delay(1);
    } else if (!drvekf_arduino_failed(drvekf_ins_add_imu(ins, &sample), F("filter")) &&
               ++samples % 100 == 0) {
        each_second(samples / 100);
    }
}
