// A car's position through tunnels, on a Mega 2560: an MPU6050 at 50 Hz and an NMEA receiver at
// 9600 baud. Fix the module to the car in any orientation. It prints once a second at 115200 baud.
//
// GY-521 module:  VCC  GND  SDA  SCL        Receiver:   VCC  GND  TX
// Mega 2560:      5V   GND  20   21         Mega 2560:  5V   GND  19 (RX1)
#include <drvekf.h>

#ifndef UDR1
#error "This needs a Mega 2560. DeadReckoning32 is the sketch for a 32-bit board."
#endif

#define RECEIVER_BAUD 9600

// What a Mega has time and RAM for.
#define FEATURES (DRVEKF_INS_FEATURES_CAR & ~(DRVEKF_INS_WHEEL | DRVEKF_INS_TRACK))
#define COVARIANCE_RATE_HZ 3
#define HISTORY_STEPS 5
#define LEAST_FIX_INTERVAL_US 950000L

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_NMEA_STORAGE(nmea_storage);
static drvekf_storage_t
    ins_storage[DRVEKF_STORAGE_LENGTH(DRVEKF_INS_SIZE_WITH_HISTORY(FEATURES, HISTORY_STEPS))];
static drvekf_mpu6050_t *chip;
static drvekf_nmea_t *nmea;
static drvekf_ins_t *ins;
static uint32_t samples, fixes;
static int64_t next_fix_us;

// Serial1 holds 64 bytes, which a step of the filter outlasts, and does not say when they came.
// This queue holds 255. Each '$' in it is followed by its time of arrival, in ticks.
#define TICK_US 4096UL
#define BYTE_US (10000000L / RECEIVER_BAUD)
static volatile uint8_t queue[256], queue_in, queue_out;

ISR(USART1_RX_vect)
{
    const uint8_t received = UDR1;
    if (static_cast<uint8_t>(queue_in - queue_out) < 254) {
        queue[queue_in++] = received;
        if (received == '$') {
            queue[queue_in++] = micros() / TICK_US;
        }
    }
}

DRVEKF_ARDUINO_APART static void start_filter()
{
    drvekf_ins_config_t config;
    drvekf_arduino_require(drvekf_ins_defaults(&config, DRVEKF_PROFILE_CAR), F("settings"));
    config.features = FEATURES;
    config.history_steps = HISTORY_STEPS;
    config.covariance_rate_hz = COVARIANCE_RATE_HZ;
    drvekf_arduino_require(drvekf_ins_init(ins_storage, sizeof ins_storage, &config, &ins),
                           F("filter"));
}

DRVEKF_ARDUINO_APART static void start_sensors()
{
    drvekf_mpu6050_config_t config = {};
    config.bus = drvekf_arduino_bus(Wire);
    config.period_us = 20000;
    config.gyro_range_deg_s = 250;
    config.fifo = true;
    drvekf_arduino_require(drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip),
                           F("MPU6050"));

    const drvekf_nmea_config_t defaults = {};
    drvekf_arduino_require(drvekf_nmea_init(nmea_storage, sizeof nmea_storage, &defaults, &nmea),
                           F("NMEA"));
    UBRR1 = (F_CPU / 8 / RECEIVER_BAUD - 1) / 2;
    UCSR1B = bit(RXEN1) | bit(RXCIE1);
}

DRVEKF_ARDUINO_APART static void read_receiver()
{
    static int64_t arrival_us;
    while (queue_out != queue_in) {
        const uint8_t received = queue[queue_out++];
        arrival_us += BYTE_US;
        if (received == '$') {
            const int64_t now_us = drvekf_arduino_time_us();
            const uint8_t age_ticks = static_cast<uint32_t>(now_us) / TICK_US - queue[queue_out++];
            arrival_us = now_us - age_ticks * TICK_US;
        }
        drvekf_gnss_sample_t fix;
        drvekf_status_t status = drvekf_nmea_add_byte(nmea, arrival_us, received, &fix);
        if (status == DRVEKF_OK && fix.time_us >= next_fix_us) {
            next_fix_us = fix.time_us + LEAST_FIX_INTERVAL_US;
            fixes++;
            status = drvekf_ins_add_gnss(ins, &fix);
        }
        drvekf_arduino_failed(status, F("fix"));
    }
}

DRVEKF_ARDUINO_APART static void print_estimate(uint32_t time_ms)
{
    drvekf_arduino_print(F("t="), time_ms, 3);
    drvekf_arduino_print(F(" samples="), samples, 0);
    drvekf_arduino_print(F(" fixes="), fixes, 0);
    drvekf_geodetic_t place;
    if (drvekf_ins_get_geodetic(ins, &place) == DRVEKF_OK) {
        drvekf_arduino_print(F(" lat="), place.latitude_ndeg / 100, 7);
        drvekf_arduino_print(F(" lon="), place.longitude_ndeg / 100, 7);
    }
    drvekf_state_t state;
    drvekf_quat_t mounting;
    if (drvekf_ins_get_state(ins, &state) == DRVEKF_OK && (state.flags & DRVEKF_VALID_HEADING) &&
        drvekf_ins_get_mounting(ins, &mounting) == DRVEKF_OK) {
        const drvekf_quat_t car = drvekf_quat_multiply(state.q_world_from_body, mounting);
        const float heading_rad = drvekf_heading(car, DRVEKF_FRAMES_ENU_FLU);
        drvekf_arduino_print(F(" heading="), heading_rad * (10 / DRVEKF_DEGREE), 1);
    }
    Serial.println();
}

void setup()
{
    Serial.begin(115200);
    start_filter();
    start_sensors();
}

void loop()
{
    drvekf_imu_sample_t sample;
    if (!drvekf_arduino_next_sample(chip, &sample)) {
        read_receiver(); // Only now, so that no fix overtakes the samples that came before it.
    } else if (!drvekf_arduino_failed(drvekf_ins_add_imu(ins, &sample), F("filter")) &&
               ++samples % 50 == 0) {
        print_estimate(sample.time_us / 1000);
    }
}
