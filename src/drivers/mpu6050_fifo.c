/* Drains the MPU6050's FIFO. Its frames have no marker, so whenever their alignment is in doubt
 * the FIFO is emptied and the loss reported. */
#include "mpu6050_private.h"

#define FIFO_SIZE_6050 1024U
#define FIFO_SIZE_OTHERS 512U /* The least that any of them has. */
/* Longer bursts would save under 5% of the bus's time, and cost stack. */
#define FRAMES_PER_BURST 4U
/* The die does not warm by 2.4 °C between samples: such a word is some other sensor's. */
#define TEMPERATURE_STEP_COUNTS 800

static drvekf_status_t recover(drvekf_mpu6050_t *chip)
{
    chip->fifo_spoilt = true;
    drvekf_mpu6050_restart_fifo(chip);
    if (chip->status != DRVEKF_OK) {
        return chip->status;
    }
    chip->fifo_spoilt = false;
    chip->clock.gap = true;
    chip->watch.has_last = false;
    chip->watch.silent = false;
    chip->losses++;
    return DRVEKF_SAMPLES_LOST;
}

APART static drvekf_status_t take_frame(drvekf_mpu6050_t *chip, const int64_t *now_us,
                                        const uint8_t *frame, drvekf_imu_sample_t *sample)
{
    const bool had_last = chip->watch.has_last;
    const int32_t before = chip->watch.last.temperature;
    const uint32_t stamp_us = drvekf_mpu6050_next_stamp(chip);
    const drvekf_status_t status = drvekf_mpu6050_screen(chip, frame, stamp_us);
    const int32_t step = chip->watch.last.temperature - before;
    if (had_last && (step > TEMPERATURE_STEP_COUNTS || step < -TEMPERATURE_STEP_COUNTS)) {
        chip->fifo_spoilt = true;
    }
    drvekf_mpu6050_convert(chip, sample);
    sample->time_us = *now_us + us_between((uint32_t)*now_us, stamp_us);
    return status;
}

/* Returns the first fault in the frames themselves. */
APART static drvekf_status_t take_frames(drvekf_mpu6050_t *chip, const int64_t *now_us,
                                         drvekf_imu_sample_t *samples, size_t count)
{
    uint8_t bytes[FRAMES_PER_BURST * FRAME_SIZE];
    drvekf_status_t fault = DRVEKF_OK;
    size_t length = sizeof bytes;
    for (size_t left = count * FRAME_SIZE; left > 0U; left -= length) {
        while (length > left || !bus_can_read(&chip->bus, length)) {
            length -= FRAME_SIZE;
        }
        drvekf_mpu6050_fetch(chip, REG_FIFO_R_W, bytes, length);
        for (size_t at = 0; at < length && chip->status == DRVEKF_OK; at += FRAME_SIZE) {
            fault = first_failure(fault, take_frame(chip, now_us, &bytes[at], samples++));
        }
    }
    return fault;
}

/* A part of a frame is one that the chip is still writing; it is left for the next call. */
static uint16_t count_frames(drvekf_mpu6050_t *chip)
{
    uint8_t bytes[2];
    drvekf_mpu6050_fetch(chip, REG_FIFO_COUNT, bytes, sizeof bytes);
    const unsigned held = bytes[0] * 256U + bytes[1];
    if (held >= (chip->family == FAMILY_6050 ? FIFO_SIZE_6050 : FIFO_SIZE_OTHERS)) {
        chip->fifo_spoilt = true;
    }
    return (uint16_t)(held / FRAME_SIZE);
}

static drvekf_status_t drain(drvekf_mpu6050_t *chip, const int64_t *now_us,
                             drvekf_imu_sample_t *samples, size_t capacity, size_t *count)
{
    const uint16_t queued = count_frames(chip);
    if (chip->status != DRVEKF_OK) {
        return chip->status;
    }
    const size_t taken = queued < capacity ? queued : capacity;
    drvekf_status_t fault = DRVEKF_OK;
    if (!chip->fifo_spoilt) {
        drvekf_mpu6050_observe_clock(chip, (uint32_t)*now_us, queued);
        fault = take_frames(chip, now_us, samples, taken);
    }
    /* After the frames, so that an overflow or a reset in the middle of them is seen too. */
    uint8_t bytes[EVENTS_SIZE];
    const uint8_t events = drvekf_mpu6050_fetch_events(chip, bytes, sizeof bytes);
    if (chip->status != DRVEKF_OK || chip->fifo_spoilt || (events & INT_FIFO_OVERFLOW) != 0U) {
        return recover(chip);
    }
    if (queued == 0U) {
        return drvekf_mpu6050_note_silence(chip, (uint32_t)*now_us);
    }
    *count = fault == DRVEKF_OK ? taken : 0U;
    return fault;
}

drvekf_status_t drvekf_mpu6050_read_fifo(drvekf_mpu6050_t *chip, int64_t now_us,
                                         drvekf_imu_sample_t *samples, size_t capacity,
                                         size_t *count)
{
    if (count != NULL) {
        *count = 0;
    }
    if (chip == NULL || samples == NULL || count == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (capacity == 0U) {
        return DRVEKF_ERR_TOO_SMALL;
    }
    if (!chip->settings.fifo) {
        return DRVEKF_ERR_FEATURE_OFF;
    }
    chip->status = chip->mode == MODE_SAMPLING ? drvekf_check_time(now_us) : DRVEKF_ERR_STATE;
    return drain(chip, &now_us, samples, capacity, count);
}
