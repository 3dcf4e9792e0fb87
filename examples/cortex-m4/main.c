/* A car's position from an MPU6050 and an NMEA receiver, with no operating system and no heap. */
#include <drvekf/drvekf.h>

#include "board.h"

static DRVEKF_MPU6050_STORAGE(chip_storage);
static DRVEKF_NMEA_STORAGE(nmea_storage);
static DRVEKF_INS_STORAGE(ins_storage, DRVEKF_INS_FEATURES_CAR);
static drvekf_mpu6050_t *chip;
static drvekf_nmea_t *nmea;
static drvekf_ins_t *ins;
static uint32_t samples, fixes;

static bool failed(drvekf_status_t status)
{
    if (status < 0) {
        board_print(drvekf_status_string(status));
        board_print("\r\n");
    }
    return status < 0;
}

/* Prints value / 10^decimals, to `shown` decimals. printf() would bring a heap with it, and a
 * 64-bit division 900 bytes of flash. */
static void print_fixed(const char *name, int64_t value, int decimals, int shown)
{
    char text[24] = "-";
    char *end = &text[value < 0 ? 1 : 0];
    int64_t rest = value < 0 ? -value : value;
    bool begun = false;
    for (int place = 18; place >= decimals - shown; place--) {
        int64_t unit = 1;
        for (int k = 0; k < place; k++) {
            unit *= 10;
        }
        if (place == decimals - 1) {
            *end++ = '.';
        }
        for (*end = '0'; rest >= unit; rest -= unit) {
            ++*end;
        }
        begun = begun || *end != '0' || place == decimals;
        end += begun ? 1 : 0;
    }
    board_print(name);
    board_print(text);
}

static bool start_filter(void)
{
    drvekf_ins_config_t config;
    const drvekf_nmea_config_t nmea_defaults = {0};
    return !failed(drvekf_ins_defaults(&config, DRVEKF_PROFILE_CAR)) &&
           !failed(drvekf_ins_init(ins_storage, sizeof ins_storage, &config, &ins)) &&
           !failed(drvekf_nmea_init(nmea_storage, sizeof nmea_storage, &nmea_defaults, &nmea));
}

static bool start_chip(void)
{
    const drvekf_mpu6050_config_t config = {.bus = board_start(), .fifo = true};
    const drvekf_status_t status =
        drvekf_mpu6050_init(chip_storage, sizeof chip_storage, &config, &chip);
    drvekf_mpu6050_info_t info;
    if (status == DRVEKF_ERR_UNKNOWN_CHIP && drvekf_mpu6050_get_info(chip, &info) == DRVEKF_OK) {
        print_fixed("WHO_AM_I is ", info.id, 0, 0);
        board_print(": ");
    }
    return !failed(status);
}

static void print_angle(const char *name, drvekf_real_t angle_rad)
{
    print_fixed(name, (int32_t)(100 * angle_rad / DRVEKF_DEGREE), 2, 2);
}

static void print_estimate(int64_t time_us)
{
    drvekf_geodetic_t place;
    drvekf_state_t state;
    drvekf_quat_t mounting;
    print_fixed("t=", time_us, 6, 3);
    print_fixed(" samples=", samples, 0, 0);
    print_fixed(" fixes=", fixes, 0, 0);
    if (drvekf_ins_get_geodetic(ins, &place) == DRVEKF_OK) {
        print_fixed(" lat=", place.latitude_ndeg, 9, 7);
        print_fixed(" lon=", place.longitude_ndeg, 9, 7);
    }
    if (drvekf_ins_get_state(ins, &state) == DRVEKF_OK && (state.flags & DRVEKF_VALID_HEADING) &&
        drvekf_ins_get_mounting(ins, &mounting) == DRVEKF_OK) {
        const drvekf_quat_t car = drvekf_quat_multiply(state.q_world_from_body, mounting);
        const drvekf_euler_t angles = drvekf_quat_to_euler(car);
        print_angle(" roll=", angles.roll_rad);
        print_angle(" pitch=", angles.pitch_rad);
        print_angle(" heading=", drvekf_heading(car, DRVEKF_FRAMES_ENU_FLU));
    }
    board_print("\r\n");
}

static void read_chip(void)
{
    drvekf_imu_sample_t batch[4];
    size_t count = 0;
    const drvekf_status_t status = drvekf_mpu6050_read_fifo(chip, board_time_us(), batch,
                                                            sizeof batch / sizeof batch[0], &count);
    if (status == DRVEKF_SAMPLES_LOST) {
        board_print("Samples lost\r\n");
    } else if (failed(status) && status != DRVEKF_ERR_BUS) { /* A failed transfer needs no reset. */
        failed(drvekf_mpu6050_reset(chip));
    }
    for (size_t i = 0; i < count; i++) {
        if (!failed(drvekf_ins_add_imu(ins, &batch[i])) && ++samples % 100U == 0U) {
            print_estimate(batch[i].time_us);
        }
    }
}

static void read_receiver(void)
{
    uint8_t byte = 0;
    while (board_receive(&byte)) {
        drvekf_gnss_sample_t fix;
        drvekf_status_t status = drvekf_nmea_add_byte(nmea, board_time_us(), byte, &fix);
        if (status == DRVEKF_OK) {
            fixes++;
            status = drvekf_ins_add_gnss(ins, &fix);
        }
        failed(status);
    }
}

int main(void)
{
    if (!start_chip() || !start_filter()) {
        return 1;
    }
    for (;;) {
        read_chip();
        read_receiver();
        board_idle();
    }
}
