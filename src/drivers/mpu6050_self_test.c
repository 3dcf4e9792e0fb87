/* The factory self-test: each axis is pushed electrically, and its response is compared with the
 * one that the factory stored as a code. The MPU6050 and the MPU-6500 differ in every figure. */
#include "mpu6050_private.h"

#define SELF_TEST_ALL_AXES 0xE0U
#define SETTLE_MS 200U
#define MEAN_OF 100U

/* How one sensor's response, in counts, is judged. */
typedef struct {
    real_t first_trim;  /* The factory's response for code 1. */
    real_t trim_growth; /* Its factor from one code to the next. */
    real_t least_ratio; /* Of the response to the factory's. */
    real_t most_ratio;
    real_t least_counts; /* For code 0, which stores no response. */
    real_t most_counts;
} limits_t;

typedef struct {
    limits_t gyro; /* At ±250 °/s: 131 counts per °/s. */
    limits_t accel;
    uint8_t accel_range;
    uint8_t filter;
} procedure_t;

static const procedure_t PROCEDURE_6050 = {
    .gyro = {25 * 131, REAL(1.046), REAL(0.86), REAL(1.14), 10 * 131, 105 * 131},
    /* At ±8 g: 4096 counts per g. Thirty steps lead from 0.34 g to 0.92 g. */
    .accel = {REAL(0.34 * 4096), REAL(1.0337376), REAL(0.86), REAL(1.14), REAL(0.3 * 4096),
              REAL(0.95 * 4096)},
    .accel_range = 2,
    .filter = 1,
};

static const procedure_t PROCEDURE_6500 = {
    .gyro = {2620, REAL(1.01), REAL(0.5), REAL_MAX, 60 * 131, REAL_MAX},
    /* At ±2 g: 16384 counts per g. */
    .accel = {2620, REAL(1.01), REAL(0.5), REAL(1.5), REAL(0.225 * 16384), REAL(0.675 * 16384)},
    .accel_range = 0,
    .filter = 2,
};

typedef struct {
    int32_t sum[3]; /* Of MEAN_OF pushed samples, less as many at rest. */
    uint8_t code[3];
} response_t;

static void read_codes_6050(drvekf_mpu6050_t *chip, response_t *gyro, response_t *accel)
{
    uint8_t bytes[4];
    drvekf_mpu6050_fetch(chip, REG_SELF_TEST, bytes, sizeof bytes);
    for (unsigned axis = 0; axis < 3U; axis++) {
        const unsigned low_bits = (unsigned)bytes[3] >> (4U - 2U * axis) & 0x03U;
        gyro->code[axis] = bytes[axis] & 0x1FU;
        accel->code[axis] = (uint8_t)(((unsigned)bytes[axis] >> 3U & 0x1CU) | low_bits);
    }
}

/* An MPU-6500 that lacks one of a sensor's codes is judged by none of them. */
static void read_codes_6500(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t *code)
{
    drvekf_mpu6050_fetch(chip, reg, code, 3);
    if (code[0] == 0U || code[1] == 0U || code[2] == 0U) {
        code[0] = code[1] = code[2] = 0;
    }
}

static void measure(drvekf_mpu6050_t *chip, const procedure_t *procedure, bool pushed,
                    response_t *gyro, response_t *accel)
{
    const uint8_t push = pushed ? SELF_TEST_ALL_AXES : 0U;
    const int32_t sign = pushed ? 1 : -1;
    drvekf_mpu6050_set(chip, REG_GYRO_CONFIG, push);
    drvekf_mpu6050_set(chip, REG_ACCEL_CONFIG,
                       (uint8_t)(push | procedure->accel_range << RANGE_SHIFT));
    drvekf_mpu6050_pause(chip, SETTLE_MS);
    for (unsigned i = 0; i < MEAN_OF; i++) {
        uint8_t frame[FRAME_SIZE];
        drvekf_mpu6050_raw_t raw;
        drvekf_mpu6050_pause(chip, 1);
        drvekf_mpu6050_fetch(chip, DRVEKF_MPU6050_FRAME_REGISTER, frame, sizeof frame);
        drvekf_mpu6050_unpack(frame, &raw);
        for (unsigned axis = 0; axis < 3U; axis++) {
            gyro->sum[axis] += sign * raw.gyro[axis];
            accel->sum[axis] += sign * raw.accel[axis];
        }
    }
}

static bool axis_passes(const limits_t *limits, int32_t sum, uint8_t code, real_t *ratio)
{
    const real_t counts = (real_t)sum / (real_t)MEAN_OF;
    if (code == 0U) {
        *ratio = 0;
        return real_abs(counts) >= limits->least_counts && real_abs(counts) <= limits->most_counts;
    }
    real_t trim = limits->first_trim;
    for (uint8_t step = 1; step < code; step++) {
        trim *= limits->trim_growth;
    }
    *ratio = counts / trim;
    return *ratio >= limits->least_ratio && *ratio <= limits->most_ratio;
}

/* Returns a bit for each axis that failed. */
static uint8_t judge(const limits_t *limits, const response_t *response, vec3_t *ratio)
{
    const bool x = axis_passes(limits, response->sum[0], response->code[0], &ratio->x);
    const bool y = axis_passes(limits, response->sum[1], response->code[1], &ratio->y);
    const bool z = axis_passes(limits, response->sum[2], response->code[2], &ratio->z);
    return (uint8_t)((x ? 0U : 1U) | (y ? 0U : 2U) | (z ? 0U : 4U));
}

drvekf_status_t drvekf_mpu6050_self_test(drvekf_mpu6050_t *chip, drvekf_mpu6050_self_test_t *result)
{
    const drvekf_status_t status = result == NULL
                                       ? DRVEKF_ERR_ARGUMENT
                                       : drvekf_mpu6050_begin(chip, DRVEKF_MPU6050_HAS_SELF_TEST);
    if (status != DRVEKF_OK) {
        return status;
    }
    const procedure_t *procedure = chip->id == ID_MPU6050 ? &PROCEDURE_6050 : &PROCEDURE_6500;
    response_t gyro = {{0}, {0}};
    response_t accel = {{0}, {0}};
    drvekf_mpu6050_power_up(chip);
    drvekf_mpu6050_set(chip, REG_SMPLRT_DIV, 0);
    drvekf_mpu6050_set(chip, REG_CONFIG, procedure->filter);
    if (has_accel_config_2(chip)) {
        drvekf_mpu6050_set(chip, REG_ACCEL_CONFIG_2, procedure->filter);
    }
    measure(chip, procedure, false, &gyro, &accel);
    measure(chip, procedure, true, &gyro, &accel);
    if (chip->id == ID_MPU6050) {
        read_codes_6050(chip, &gyro, &accel);
        gyro.sum[1] = -gyro.sum[1]; /* This one axis is pushed backwards. */
    } else {
        read_codes_6500(chip, REG_SELF_TEST_GYRO_6500, gyro.code);
        read_codes_6500(chip, REG_SELF_TEST, accel.code);
    }
    if (drvekf_mpu6050_start(chip) != DRVEKF_OK) {
        return chip->status;
    }
    result->gyro_failed = judge(&procedure->gyro, &gyro, &result->gyro_ratio);
    result->accel_failed = judge(&procedure->accel, &accel, &result->accel_ratio);
    return result->gyro_failed == 0U && result->accel_failed == 0U ? DRVEKF_OK
                                                                   : DRVEKF_ERR_SELF_TEST;
}
