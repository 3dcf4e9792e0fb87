/* Dead reckoning on Linux, from an MPU6050 on /dev/i2c-N and an NMEA receiver on a serial port.
 *
 * GY-521 module:     VCC  GND  SDA  SCL        Receiver:          VCC  GND  TX (3.3 V)
 * Raspberry Pi pin:  1    9    3    5          Raspberry Pi pin:  17   6    10 */
#define _DEFAULT_SOURCE
#include <drvekf/drvekf.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "devices.h"
#include "recorder.h"

static const char USAGE[] = "Usage: drvekf-live [OPTION]... I2C_BUS SERIAL_PORT\n"
                            "Prints the estimate once a second, until Ctrl-C.\n"
                            "  -p PROFILE  car (default), air or generic\n"
                            "  -b BAUD     of the receiver; default 9600\n"
                            "  -a          the MPU6050's AD0 pin is high\n"
                            "  -o NEW_DIR  record a log for drvekf-replay\n"
                            "Example: drvekf-live -o drive /dev/i2c-1 /dev/serial0\n";

typedef struct {
    drvekf_profile_t profile;
    long baud;
    uint8_t address;
    const char *log_path, *i2c_path, *serial_path;
} options_t;

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_NMEA_STORAGE(nmea_storage);
static DRVEKF_INS_STORAGE(ins_storage, DRVEKF_INS_FEATURES_ALL);
static drvekf_mpu6050_t *chip;
static drvekf_nmea_t *nmea;
static drvekf_ins_t *ins;
static recorder_t recorder;
static int i2c, serial;
static unsigned long samples, fixes;
static volatile sig_atomic_t stopping;

static bool failed(drvekf_status_t status, const char *what)
{
    if (status < 0) {
        fprintf(stderr, "drvekf-live: %s: %s\n", what, drvekf_status_string(status));
    }
    return status < 0;
}

/* Exits unless a call of the system's went well. */
static void require(bool ok, const char *what)
{
    if (!ok) {
        fprintf(stderr, "drvekf-live: %s: %s\n", what, strerror(errno));
        exit(EXIT_FAILURE);
    }
}

static bool start_chip(uint8_t address)
{
    const drvekf_i2c_bus_t bus = i2c_callbacks(&i2c);
    drvekf_mpu6050_config_t config;
    drvekf_mpu6050_info_t info;
    if (failed(drvekf_mpu6050_defaults(&config, &bus), "settings")) {
        return false;
    }
    config.address = address;
    config.fifo = true; /* Linux may leave a program waiting for longer than a sample lasts. */
    const drvekf_status_t status =
        drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip);
    if (failed(status, "MPU6050") && drvekf_mpu6050_get_info(chip, &info) == DRVEKF_OK) {
        fprintf(stderr, "drvekf-live: address 0x%02X, identity 0x%02X, bus: %s\n", address, info.id,
                strerror(info.bus_error));
    }
    return status == DRVEKF_OK;
}

static bool start_filter(drvekf_profile_t profile)
{
    drvekf_ins_config_t config;
    drvekf_nmea_config_t nmea_config;
    return !failed(drvekf_ins_defaults(&config, profile), "settings") &&
           !failed(drvekf_ins_init(ins_storage, sizeof ins_storage, &config, &ins), "filter") &&
           !failed(drvekf_nmea_defaults(&nmea_config), "settings") &&
           !failed(drvekf_nmea_init(nmea_storage, sizeof nmea_storage, &nmea_config, &nmea),
                   "NMEA");
}

static void print_estimate(int64_t time_us)
{
    drvekf_geodetic_t place;
    drvekf_state_t state;
    printf("t=%.3f samples=%lu fixes=%lu", (double)time_us / 1e6, samples, fixes);
    if (drvekf_ins_get_geodetic(ins, &place) == DRVEKF_OK) {
        printf(" lat=%.7f lon=%.7f alt=%.1f", drvekf_geodetic_latitude_deg(place),
               drvekf_geodetic_longitude_deg(place), (double)place.height_m);
    }
    if (drvekf_ins_get_state(ins, &state) == DRVEKF_OK && (state.flags & DRVEKF_VALID_HEADING)) {
        /* A car's own heading, once it is known how the module sits in it. */
        drvekf_quat_t attitude = state.q_world_from_body;
        drvekf_quat_t mounting;
        if (drvekf_ins_get_mounting(ins, &mounting) == DRVEKF_OK) {
            attitude = drvekf_quat_multiply(attitude, mounting);
        }
        const drvekf_real_t heading = drvekf_heading(attitude, DRVEKF_FRAMES_ENU_FLU);
        printf(" heading=%.1f speed=%.1f", (double)(heading / DRVEKF_DEGREE),
               (double)drvekf_vec3_norm(state.velocity_world));
    }
    require(puts("") >= 0 && fflush(stdout) == 0, "output");
}

static void check_receiver(void)
{
    drvekf_nmea_info_t info;
    if (samples == 500 && drvekf_nmea_get_info(nmea, &info) == DRVEKF_OK && info.sentences == 0) {
        fputs("drvekf-live: no NMEA in 5 s; check the receiver's wiring and -b\n", stderr);
    }
}

static void read_chip(void)
{
    drvekf_imu_sample_t batch[73];
    size_t count = 0;
    const drvekf_status_t status = drvekf_mpu6050_read_fifo(chip, monotonic_us(), batch,
                                                            sizeof batch / sizeof batch[0], &count);
    if (status == DRVEKF_SAMPLES_LOST) {
        fputs("drvekf-live: samples lost\n", stderr);
    } else if (failed(status, "read") && failed(drvekf_mpu6050_reset(chip), "reset")) {
        sleep_ms(500);
    }
    for (size_t i = 0; i < count; i++) {
        recorder_add_imu(&recorder, &batch[i]);
        if (!failed(drvekf_ins_add_imu(ins, &batch[i]), "filter") && ++samples % 100 == 0) {
            print_estimate(batch[i].time_us);
            require(recorder_flush(&recorder), "log");
            check_receiver();
        }
    }
}

static void read_receiver(void)
{
    uint8_t bytes[4096];
    const ssize_t count = read(serial, bytes, sizeof bytes);
    if (count == 0) {
        errno = ENODEV; /* It was unplugged. */
    }
    require(count > 0 || errno == EAGAIN, "receiver");
    const int64_t now_us = monotonic_us();
    for (ssize_t i = 0; i < count; i++) {
        drvekf_gnss_sample_t fix;
        drvekf_status_t status = drvekf_nmea_add_byte(nmea, now_us, bytes[i], &fix);
        if (status == DRVEKF_OK) {
            fixes++;
            recorder_add_gnss(&recorder, &fix);
            status = drvekf_ins_add_gnss(ins, &fix);
        }
        failed(status, "fix");
    }
}

static void stop(int signal_number)
{
    (void)signal_number;
    stopping = 1;
}

static void require_usage(bool ok, const char *problem, const char *word)
{
    if (!ok) {
        fprintf(stderr, "drvekf-live: %s%s\n%s", problem, word, USAGE);
        exit(2);
    }
}

static drvekf_profile_t profile_named(const char *name)
{
    if (strcmp(name, "car") == 0) {
        return DRVEKF_PROFILE_CAR;
    }
    if (strcmp(name, "air") == 0) {
        return DRVEKF_PROFILE_AIR;
    }
    require_usage(strcmp(name, "generic") == 0, "unknown profile: ", name);
    return DRVEKF_PROFILE_GENERIC;
}

static options_t read_options(int argc, char **argv)
{
    options_t options = {
        .profile = DRVEKF_PROFILE_CAR, .baud = 9600, .address = DRVEKF_MPU6050_ADDRESS_LOW};
    for (int option; (option = getopt(argc, argv, "p:b:ao:h")) != -1;) {
        if (option == 'p') {
            options.profile = profile_named(optarg);
        } else if (option == 'b') {
            char *end = NULL;
            options.baud = strtol(optarg, &end, 10);
            require_usage(*end == '\0' && serial_has_baud(options.baud), "unknown rate: ", optarg);
        } else if (option == 'a') {
            options.address = DRVEKF_MPU6050_ADDRESS_HIGH;
        } else if (option == 'o') {
            options.log_path = optarg;
        } else {
            fputs(USAGE, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? EXIT_SUCCESS : 2);
        }
    }
    require_usage(argc - optind == 2, "name the I2C bus and the serial port", "");
    options.i2c_path = argv[optind];
    options.serial_path = argv[optind + 1];
    return options;
}

int main(int argc, char **argv)
{
    const options_t options = read_options(argc, argv);
    i2c = open(options.i2c_path, O_RDWR);
    require(i2c >= 0, options.i2c_path);
    if (!start_filter(options.profile) || !start_chip(options.address)) {
        return EXIT_FAILURE;
    }
    serial = serial_open(options.serial_path, options.baud);
    require(serial >= 0, options.serial_path);
    require(options.log_path == NULL || recorder_open(&recorder, options.log_path),
            options.log_path);
    require(signal(SIGINT, stop) != SIG_ERR && signal(SIGTERM, stop) != SIG_ERR, "signals");
    while (!stopping) {
        read_chip();
        read_receiver();
        sleep_ms(5);
    }
    require(recorder_flush(&recorder), "log");
    return EXIT_SUCCESS;
}
