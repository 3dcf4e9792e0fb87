#include "mpu6050_model.h"

#include <math.h>
#include <string.h>

#define G_M_S2 9.80665
#define DEG_PER_RAD 57.29577951308232

enum {
    DIVIDER = 0x19,
    CONFIG = 0x1A,
    GYRO = 0x1B,
    ACCEL = 0x1C,
    MOTION_THRESHOLD = 0x1F,
    FIFO_SOURCES = 0x23,
    PIN = 0x37,
    ENABLE = 0x38,
    STATUS = 0x3A,
    DATA = 0x3B,
    USER = 0x6A,
    POWER = 0x6B,
    STANDBY = 0x6C,
    COUNT = 0x72,
    PORT = 0x74,
    WHO = 0x75
};

static bool bit(const chip_model_t *chip, int reg, int position)
{
    return (chip->reg[reg] >> position & 1) != 0;
}

static bool is_like_20602(const chip_model_t *chip)
{
    return chip->id == 0x11 || chip->id == 0x12;
}

static void load_factory_values(chip_model_t *chip)
{
    const uint8_t *code = chip->trim_code;
    chip->reg[WHO] = chip->id;
    chip->reg[0x0C] = chip->product_id;
    chip->reg[0x10] = (uint8_t)((code[0] & 3) << 4 | (code[1] & 3) << 2 | (code[2] & 3));
    for (int axis = 0; axis < 3; axis++) {
        chip->reg[0x07 + 2 * axis] = (uint8_t)(0x5A | (chip->revision_bits >> axis & 1));
        if (chip->id == 0x68) {
            chip->reg[0x0D + axis] = (uint8_t)((code[axis] >> 2) << 5 | code[3 + axis]);
        } else {
            chip->reg[0x0D + axis] = code[axis];
            chip->reg[axis] = code[3 + axis];
        }
    }
}

void chip_brown_out(chip_model_t *chip)
{
    memset(chip->reg, 0, sizeof chip->reg);
    /* Whether look-alikes come up asleep is not known. Awake is the harder case for a driver. */
    chip->reg[POWER] = chip->id == 0x68 ? 0x40 : 0x01;
    chip->fifo_count = 0;
}

void chip_power_on(chip_model_t *chip, uint8_t id)
{
    *chip = (chip_model_t){
        .id = id,
        .address = 0x68,
        .revision_bits = 2,
        .status_needs_enable = id == 0x68,
        .noise = 1,
        .trim_code = {14, 17, 19, 12, 9, 21},
        .response = {1, 1, 1, 1, 1, 1},
        .input = {.accel_m_s2 = {0, 0, G_M_S2}, .temperature_c = 25},
        .random = 1,
    };
    chip_brown_out(chip);
}

double chip_period_us(const chip_model_t *chip)
{
    static const double wake_hz[] = {1.25, 5, 20, 40};
    const int filter = chip->reg[CONFIG] & 7;
    const double base_hz = filter == 0 || filter == 7 ? 8000 : 1000;
    const double rate_hz =
        bit(chip, POWER, 5) ? wake_hz[chip->reg[STANDBY] >> 6] : base_hz / (1 + chip->reg[DIVIDER]);
    return 1e6 / rate_hz * (1 + chip->clock_error);
}

/* Near enough to Gaussian, with unit variance. */
static double next_noise(chip_model_t *chip)
{
    double sum = 0;
    for (int i = 0; i < 3; i++) {
        chip->random = chip->random * 1664525U + 1013904223U;
        sum += (double)(chip->random >> 8) / 8388608.0 - 1;
    }
    return sum * chip->noise;
}

static double self_test_g(const chip_model_t *chip, int axis)
{
    const int code = chip->trim_code[axis];
    if (code == 0) {
        return 0.5;
    }
    return chip->id == 0x68 ? 0.34 * pow(0.92 / 0.34, (code - 1) / 30.0)
                            : 2620 * pow(1.01, code - 1) / 16384;
}

static double self_test_deg_s(const chip_model_t *chip, int axis)
{
    const int code = chip->trim_code[3 + axis];
    if (code == 0) {
        return 70;
    }
    return chip->id == 0x68 ? (axis == 1 ? -25 : 25) * pow(1.046, code - 1)
                            : 2620 * pow(1.01, code - 1) / 131;
}

static void store_word(chip_model_t *chip, int word, double counts)
{
    const double most = is_like_20602(chip) && !bit(chip, 0x69, 1) ? 0x7F7F : 0x7FFF;
    long value = lround(fmin(fmax(counts, -most - 1), most));
    if (chip->fault == CHIP_GIVES_ZEROS || chip->fault == CHIP_GIVES_ONES) {
        value = chip->fault == CHIP_GIVES_ZEROS ? 0 : -1;
    }
    chip->reg[DATA + 2 * word] = (uint8_t)((unsigned long)value >> 8);
    chip->reg[DATA + 2 * word + 1] = (uint8_t)value;
}

static double temperature_counts(const chip_model_t *chip)
{
    const double celsius = chip->input.temperature_c;
    if (chip->id == 0x68) {
        return (celsius - 36.53) * 340;
    }
    return (chip->id & 0xF0) == 0x70 ? (celsius - 21) * 333.87 : (celsius - 25) * 326.8;
}

static void convert(chip_model_t *chip)
{
    static const double per_deg_s[] = {131, 65.5, 32.8, 16.4};
    static const double per_g[] = {16384, 8192, 4096, 2048};
    static const double bandwidth_hz[] = {256, 188, 98, 42, 20, 10, 5, 256};
    const double root_hz = sqrt(bandwidth_hz[chip->reg[CONFIG] & 7]);
    for (int axis = 0; axis < 3; axis++) {
        double g = chip->input.accel_m_s2[axis] / G_M_S2 + 400e-6 * root_hz * next_noise(chip);
        double deg_s =
            chip->input.gyro_rad_s[axis] * DEG_PER_RAD + 0.005 * root_hz * next_noise(chip);
        if (chip->next_sample_us < chip->gyro_ready_us) {
            deg_s += 50;
        }
        if (axis == 1 && (chip->id == 0x12 || chip->id >= 0xAE) && chip->reg[0x11] != 0xC9) {
            g += 2.7 / G_M_S2;
        }
        if (bit(chip, ACCEL, 7 - axis)) {
            g += self_test_g(chip, axis) * chip->response[axis];
        }
        if (bit(chip, GYRO, 7 - axis)) {
            deg_s += self_test_deg_s(chip, axis) * chip->response[3 + axis];
        }
        if (!bit(chip, STANDBY, 5 - axis)) {
            store_word(chip, axis,
                       g * per_g[chip->reg[ACCEL] >> 3 & 3] / (chip->half_sensitivity ? 2 : 1));
        }
        if (!bit(chip, STANDBY, 2 - axis)) {
            store_word(chip, 4 + axis, deg_s * per_deg_s[chip->reg[GYRO] >> 3 & 3]);
        }
    }
    if (!bit(chip, POWER, 3)) {
        store_word(chip, 3, temperature_counts(chip));
    }
}

static void raise_status(chip_model_t *chip, int position)
{
    if (bit(chip, ENABLE, position) || !chip->status_needs_enable) {
        chip->reg[STATUS] |= (uint8_t)(1 << position);
    }
}

static void fill_fifo(chip_model_t *chip)
{
    static const int source_bits[2][7] = {{3, 3, 3, 7, 6, 5, 4}, {3, 3, 3, 4, 4, 4, 4}};
    const int *source_bit = source_bits[is_like_20602(chip)];
    const size_t size = chip->id == 0x68 ? 1024 : 512;
    for (int i = 0; i < 14; i++) {
        if (!bit(chip, USER, 6) || !bit(chip, FIFO_SOURCES, source_bit[i / 2])) {
            continue;
        }
        if (chip->fifo_count == size) {
            chip->fifo_first++;
            chip->fifo_count--;
            chip->overflows++;
            raise_status(chip, 4);
        }
        chip->fifo[(chip->fifo_first + chip->fifo_count++) % sizeof chip->fifo] =
            chip->reg[DATA + i];
    }
}

static void detect_motion(chip_model_t *chip)
{
    const bool holding = (chip->reg[ACCEL] & 7) == 7;
    for (int axis = 0; axis < 3; axis++) {
        const double change_g = (chip->input.accel_m_s2[axis] - chip->held_m_s2[axis]) / G_M_S2;
        if (!holding) {
            chip->held_m_s2[axis] = chip->input.accel_m_s2[axis];
        } else if (fabs(change_g) > 0.032 * chip->reg[MOTION_THRESHOLD]) {
            raise_status(chip, 6);
        }
    }
}

static void take_sample(chip_model_t *chip)
{
    if (chip->before_sample != NULL) {
        chip->before_sample(chip, chip->next_sample_us);
    }
    if (chip->fault != CHIP_FROZEN) {
        convert(chip);
    }
    chip->samples++;
    chip->overwritten += bit(chip, STATUS, 0) ? 1U : 0U;
    raise_status(chip, 0);
    fill_fifo(chip);
    detect_motion(chip);
}

void chip_run_until(chip_model_t *chip, double time_us)
{
    if (bit(chip, POWER, 7) && time_us >= chip->reset_until_us && chip->fault != CHIP_STUCK_RESET) {
        chip_brown_out(chip);
        chip->next_sample_us = chip->reset_until_us;
    }
    if (bit(chip, POWER, 7) || bit(chip, POWER, 6) || chip->fault == CHIP_SILENT) {
        chip->next_sample_us = time_us + chip_period_us(chip);
    }
    while (chip->next_sample_us <= time_us) {
        take_sample(chip);
        chip->next_sample_us += chip_period_us(chip);
    }
    chip->time_us = time_us;
}

void chip_select(chip_model_t *chip, uint8_t reg)
{
    load_factory_values(chip);
    chip->pointer = reg & 0x7F;
}

static uint8_t pop_fifo(chip_model_t *chip)
{
    if (chip->fifo_count > chip->fifo_unwritten) {
        chip->last_fifo_byte = chip->fifo[chip->fifo_first++ % sizeof chip->fifo];
        chip->fifo_count--;
    }
    return chip->last_fifo_byte;
}

uint8_t chip_read(chip_model_t *chip)
{
    const uint8_t reg = chip->pointer;
    if (chip->fault == CHIP_READS_ONES) {
        return 0xFF;
    }
    if (reg == PORT) {
        return pop_fifo(chip);
    }
    if (reg == COUNT) {
        const size_t count = chip->fifo_count - chip->fifo_unwritten;
        chip->reg[COUNT] = (uint8_t)(count >> 8);
        chip->reg[COUNT + 1] = (uint8_t)count;
    }
    const uint8_t value = chip->reg[reg];
    if (reg == STATUS || bit(chip, PIN, 4)) {
        chip->reg[STATUS] = 0;
    }
    chip->pointer = (reg + 1) & 0x7F;
    return value;
}

static bool drops_write(const chip_model_t *chip, uint8_t reg)
{
    const bool drowsy = bit(chip, POWER, 6) || chip->time_us < chip->deaf_until_us;
    const bool read_only = (reg >= STATUS && reg < DATA + 14) || reg >= COUNT;
    return bit(chip, POWER, 7) || (drowsy && reg != POWER) || read_only ||
           (reg == GYRO && chip->fault == CHIP_DROPS_RANGES);
}

void chip_write(chip_model_t *chip, uint8_t value)
{
    const uint8_t reg = chip->pointer;
    chip->pointer = (reg + 1) & 0x7F;
    if (drops_write(chip, reg)) {
        return;
    }
    if ((reg == POWER && bit(chip, POWER, 6)) ||
        (reg == STANDBY && (chip->reg[STANDBY] & 7) != 0)) {
        chip->gyro_ready_us = chip->time_us + 70e3;
    }
    if (reg == POWER) {
        chip->reset_until_us = chip->time_us + 90e3;
        chip->deaf_until_us = bit(chip, POWER, 6) ? chip->time_us + chip->deaf_us : 0;
    }
    if (reg == USER && (value & 0x04) != 0 && (value & 0x40) == 0 && !bit(chip, USER, 6)) {
        chip->fifo_count = 0;
    }
    chip->reg[reg] = reg == USER ? value & 0xF8 : value;
    if (is_like_20602(chip)) {
        chip->reg[FIFO_SOURCES] &= 0x18;
    }
    if (bit(chip, STANDBY, 2) && (chip->reg[POWER] & 7) == 1) {
        chip->reg[POWER] &= 0xF8; /* With its gyro in standby, the clock falls back. */
    }
    chip->next_sample_us = fmin(chip->next_sample_us, chip->time_us + chip_period_us(chip));
}

bool chip_bypasses(const chip_model_t *chip)
{
    return bit(chip, PIN, 1) && !bit(chip, USER, 5);
}

bool chip_int_level(const chip_model_t *chip)
{
    const bool active = bit(chip, PIN, 5) && (chip->reg[STATUS] & chip->reg[ENABLE]) != 0;
    return active != bit(chip, PIN, 7);
}
