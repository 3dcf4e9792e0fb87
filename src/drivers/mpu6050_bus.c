/* Transfers to and from the MPU6050. */
#include <string.h>

#include "mpu6050_private.h"

/* A chip that is still waking drops writes. That lasts at most 10 ms, so three tries span it. */
#define SET_TRIES 3U
#define SET_RETRY_MS 10U

static void note_result(drvekf_mpu6050_t *chip, int error)
{
    if (error != 0) {
        chip->bus_error = error;
        chip->status = DRVEKF_ERR_BUS;
    }
}

void drvekf_mpu6050_fetch(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t *bytes, size_t length)
{
    if (chip->status == DRVEKF_OK) {
        note_result(chip, chip->bus.read(chip->bus.context, chip->address, reg, bytes, length));
    }
    if (chip->status != DRVEKF_OK) {
        memset(bytes, 0, length);
    }
}

uint8_t drvekf_mpu6050_peek(drvekf_mpu6050_t *chip, uint8_t reg)
{
    uint8_t value = 0;
    drvekf_mpu6050_fetch(chip, reg, &value, 1);
    return value;
}

void drvekf_mpu6050_poke(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value)
{
    if (chip->status == DRVEKF_OK) {
        note_result(chip, chip->bus.write(chip->bus.context, chip->address, reg, &value, 1));
    }
}

void drvekf_mpu6050_pause(drvekf_mpu6050_t *chip, uint16_t duration_ms)
{
    if (chip->status == DRVEKF_OK) {
        chip->bus.delay(chip->bus.context, duration_ms);
    }
}

void drvekf_mpu6050_set(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value)
{
    for (uint8_t attempt = 0; attempt < SET_TRIES; attempt++) {
        drvekf_mpu6050_poke(chip, reg, value);
        if (drvekf_mpu6050_peek(chip, reg) == value) {
            return;
        }
        drvekf_mpu6050_pause(chip, SET_RETRY_MS);
    }
    fail_with(chip, DRVEKF_ERR_READ_BACK);
}

drvekf_status_t drvekf_mpu6050_read_registers(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t *bytes,
                                              size_t length)
{
    if (chip == NULL || bytes == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (length == 0U || !bus_can_read(&chip->bus, length)) {
        return DRVEKF_ERR_RANGE;
    }
    chip->status = DRVEKF_OK;
    drvekf_mpu6050_fetch(chip, reg, bytes, length);
    return chip->status;
}

static bool changes_scale_or_rate(const settings_t *settings, uint8_t reg, uint8_t value)
{
    const unsigned range = (value & RANGE_BITS) >> RANGE_SHIFT;
    return (reg == REG_SMPLRT_DIV && value != settings->divider) ||
           (reg == REG_CONFIG && (value & FILTER_BITS) != settings->filter) ||
           (reg == REG_GYRO_CONFIG && range != settings->gyro_range) ||
           (reg == REG_ACCEL_CONFIG && range != settings->accel_range);
}

drvekf_status_t drvekf_mpu6050_write_register(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value)
{
    if (chip == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (changes_scale_or_rate(&chip->settings, reg, value)) {
        return DRVEKF_ERR_RANGE;
    }
    chip->status = DRVEKF_OK;
    drvekf_mpu6050_poke(chip, reg, value);
    return chip->status;
}
