/* Dead reckoning on Linux, from an MPU6050 on /dev/i2c-N and an NMEA or UBX receiver on a serial
 * port.
 *
 * GY-521 module:     VCC  GND  SDA  SCL        Receiver:          VCC  GND  TX (3.3 V)  RX (for -u)
 * Raspberry Pi pin:  1    9    3    5          Raspberry Pi pin:  17   6    10          8
 *
 * Those pins are /dev/ttyAMA0 on a Raspberry Pi 5, and /dev/serial0 on earlier ones. */
#define _DEFAULT_SOURCE
#include <drvekf/drvekf.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "devices.h"
#include "receiver.h"
#include "recorder.h"

static const char USAGE[] = "Usage: drvekf-live [OPTION]... I2C_BUS SERIAL_PORT\n"
                            "Prints the estimate once a second, until Ctrl-C.\n"
                            "  -p PROFILE  car (default), air or generic\n"
                            "  -b BAUD     of the receiver; default 9600\n"
                            "  -u MS       ask a u-blox receiver for UBX, with a fix every MS\n"
                            "  -a          the MPU6050's AD0 pin is high\n"
                            "  -o NEW_DIR  record a log for drvekf-replay\n"
                            "Example: drvekf-live -o drive /dev/i2c-1 /dev/serial0\n"
                            "On a Raspberry Pi 5, pins 8 and 10 are /dev/ttyAMA0 instead.\n";

typedef struct {
    drvekf_profile_t profile;
    receiver_options_t receiver;
    uint8_t address;
    const char *log_path, *i2c_path;
} options_t;

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_INS_STORAGE(ins_storage, DRVEKF_INS_FEATURES_ALL);
static drvekf_mpu6050_t *chip;
static receiver_t receiver;
static drvekf_ins_t *ins;
static recorder_t recorder;
static int i2c;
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
    return !failed(drvekf_ins_defaults(&config, profile), "settings") &&
           !failed(drvekf_ins_init(ins_storage, sizeof ins_storage, &config, &ins), "filter");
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

/* One failed transfer costs no wait and no reset. */
static void recover(drvekf_status_t status)
{
    static bool failed_before;
    if (failed(status, "read") && failed_before) {
        sleep_ms(200); /* So that a lasting fault does not flood the terminal. */
    }
    if (status < 0 && status != DRVEKF_ERR_BUS) {
        failed(drvekf_mpu6050_reset(chip), "reset");
    }
    failed_before = status < 0;
}

static void read_chip(void)
{
    drvekf_imu_sample_t batch[73];
    size_t count = 0;
    const drvekf_status_t status = drvekf_mpu6050_read_fifo(chip, monotonic_us(), batch,
                                                            sizeof batch / sizeof batch[0], &count);
    if (status == DRVEKF_SAMPLES_LOST) {
        fputs("drvekf-live: samples lost\n", stderr);
    }
    recover(status);
    for (size_t i = 0; i < count; i++) {
        recorder_add_imu(&recorder, &batch[i]);
        if (!failed(drvekf_ins_add_imu(ins, &batch[i]), "filter") && ++samples % 100 == 0) {
            print_estimate(batch[i].time_us);
            require(recorder_flush(&recorder), "log");
        }
    }
}

static void take_fix(const drvekf_gnss_sample_t *fix)
{
    fixes++;
    recorder_add_gnss(&recorder, fix);
    failed(drvekf_ins_add_gnss(ins, fix), "fix");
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

/* Zero unless the whole text is a number. */
static long number_in(const char *text)
{
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return *end == '\0' ? number : 0;
}

static options_t read_options(int argc, char **argv)
{
    options_t options = {.profile = DRVEKF_PROFILE_CAR,
                         .receiver.baud = 9600,
                         .address = DRVEKF_MPU6050_ADDRESS_LOW};
    for (int option; (option = getopt(argc, argv, "p:b:u:ao:h")) != -1;) {
        if (option == 'p') {
            options.profile = profile_named(optarg);
        } else if (option == 'b') {
            options.receiver.baud = number_in(optarg);
            require_usage(serial_has_baud(options.receiver.baud), "unknown rate: ", optarg);
        } else if (option == 'u') {
            const long period_ms = number_in(optarg);
            require_usage(period_ms >= 25 && period_ms <= UINT16_MAX, "-u takes 25 to 65535, not ",
                          optarg);
            options.receiver.ubx_period_ms = (uint16_t)period_ms;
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
    options.receiver.path = argv[optind + 1];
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
    require(receiver_open(&receiver, &options.receiver), options.receiver.path);
    require(options.log_path == NULL || recorder_open(&recorder, options.log_path),
            options.log_path);
    require(signal(SIGINT, stop) != SIG_ERR && signal(SIGTERM, stop) != SIG_ERR, "signals");
    while (!stopping) {
        read_chip();
        receiver_poll(&receiver, take_fix);
        sleep_ms(5);
    }
    require(recorder_flush(&recorder), "log");
    return EXIT_SUCCESS;
}
