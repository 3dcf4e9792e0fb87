/* Turns the MPU6050's bytes into samples, and keeps back those of a faulty chip. */
#include <string.h>

#include "mpu6050_private.h"

/* Within 0.2% of the end of the scale, which offset trims can keep a part from reaching. */
#define CLIPPED_COUNTS 32700
/* Noise changes some count within a few time constants of the low-pass filter. This is about two
 * periods of its bandwidth once doubled for each step of the filter's code. */
#define FROZEN_US UINT32_C(8000)
#define FROZEN_REPEATS 3U
/* On top of two periods, for a host whose clock is coarse. */
#define SILENCE_US UINT32_C(100000)

static int16_t word_at(const uint8_t *bytes)
{
    const unsigned word = (unsigned)bytes[0] << 8U | bytes[1];
    return (int16_t)(word <= INT16_MAX ? (int)word : -(int)(UINT16_MAX - word) - 1);
}

void drvekf_mpu6050_unpack(const uint8_t *frame, drvekf_mpu6050_raw_t *raw)
{
    for (size_t axis = 0; axis < 3U; axis++) {
        raw->accel[axis] = word_at(&frame[2U * axis]);
        raw->gyro[axis] = word_at(&frame[8U + 2U * axis]);
    }
    raw->temperature = word_at(&frame[6]);
}

static bool is_dead(const drvekf_mpu6050_raw_t *raw)
{
    const int16_t first = raw->accel[0];
    bool dead = first == 0 || first == -1;
    for (size_t axis = 0; axis < 3U; axis++) {
        dead = dead && raw->accel[axis] == first && raw->gyro[axis] == first;
    }
    return dead;
}

static bool is_same(const drvekf_mpu6050_raw_t *a, const drvekf_mpu6050_raw_t *b)
{
    bool same = true;
    for (size_t axis = 0; axis < 3U; axis++) {
        same = same && a->accel[axis] == b->accel[axis] && a->gyro[axis] == b->gyro[axis];
    }
    return same;
}

/* Repeats are timed, not only counted, because a caller may read less often than the chip samples.
 */
drvekf_status_t drvekf_mpu6050_screen(drvekf_mpu6050_t *chip, const uint8_t *frame,
                                      uint32_t time_us)
{
    watch_t *watch = &chip->watch;
    drvekf_mpu6050_raw_t raw;
    drvekf_mpu6050_unpack(frame, &raw);
    watch->silent = false;
    if (is_dead(&raw)) {
        return DRVEKF_ERR_CHIP_DEAD;
    }
    const uint32_t limit_us = FROZEN_US << chip->settings.filter;
    if (!is_same(&raw, &watch->last)) {
        watch->repeats = 0;
        watch->changed_us = time_us;
    } else if (watch->repeats < FROZEN_REPEATS - 1U) {
        watch->repeats++;
    } else if (time_us - watch->changed_us > limit_us) {
        watch->changed_us = time_us - limit_us - 1U; /* So that the difference never wraps. */
        return DRVEKF_ERR_CHIP_FROZEN;
    }
    watch->last = raw;
    watch->has_last = true;
    return DRVEKF_OK;
}

/* Returns whether an axis is clipped. */
static bool scale(const int16_t *counts, real_t per_count, vec3_t *value)
{
    bool clipped = false;
    for (size_t axis = 0; axis < 3U; axis++) {
        clipped = clipped || counts[axis] >= CLIPPED_COUNTS || counts[axis] <= -CLIPPED_COUNTS;
    }
    value->x = (real_t)counts[0] * per_count;
    value->y = (real_t)counts[1] * per_count;
    value->z = (real_t)counts[2] * per_count;
    return clipped;
}

void drvekf_mpu6050_convert(const drvekf_mpu6050_t *chip, drvekf_imu_sample_t *sample)
{
    memset(sample, 0, sizeof *sample);
    if (scale(chip->watch.last.gyro, chip->gyro_rad_s_per_count, &sample->gyro_rad_s)) {
        sample->flags |= DRVEKF_IMU_GYRO_CLIPPED;
    }
    if (scale(chip->watch.last.accel, chip->accel_m_s2_per_count, &sample->accel_m_s2)) {
        sample->flags |= DRVEKF_IMU_ACCEL_CLIPPED;
    }
}

drvekf_status_t drvekf_mpu6050_decode(drvekf_mpu6050_t *chip, int64_t time_us, const uint8_t *frame,
                                      drvekf_imu_sample_t *sample)
{
    if (chip == NULL || frame == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status = chip->mode == MODE_SAMPLING
                                       ? drvekf_mpu6050_screen(chip, frame, (uint32_t)time_us)
                                       : DRVEKF_ERR_STATE;
    if (status == DRVEKF_OK) {
        drvekf_mpu6050_convert(chip, sample);
        sample->time_us = time_us;
    }
    return status;
}

/* INT_ENABLE comes in the same burst as the sample. For two bytes more, a chip that has reset
 * itself is caught before one sample is given the wrong scale. The caller may have set more bits.
 */
uint8_t drvekf_mpu6050_fetch_events(drvekf_mpu6050_t *chip, uint8_t *bytes, size_t length)
{
    drvekf_mpu6050_fetch(chip, REG_INT_ENABLE, bytes, length);
    if ((bytes[0] & chip->int_enable) != chip->int_enable || bytes[0] == NO_ANSWER) {
        const bool answers = drvekf_mpu6050_peek(chip, REG_WHO_AM_I) == chip->id;
        fail_with(chip, answers ? DRVEKF_ERR_CHIP_RESET : DRVEKF_ERR_CHIP_DEAD);
    }
    return bytes[REG_INT_STATUS - REG_INT_ENABLE];
}

/* Timed from the first empty poll, not from the last sample, so a stalled host is not a fault. */
drvekf_status_t drvekf_mpu6050_note_silence(drvekf_mpu6050_t *chip, uint32_t now_us)
{
    watch_t *watch = &chip->watch;
    const uint32_t silent_us = now_us - watch->silent_since_us;
    if (!watch->silent || silent_us > INT32_MAX) {
        watch->silent = true;
        watch->silent_since_us = now_us;
        return DRVEKF_NO_DATA;
    }
    return silent_us > SILENCE_US + 2U * chip->period_us ? DRVEKF_ERR_CHIP_FROZEN : DRVEKF_NO_DATA;
}

/* DRVEKF_OK if a new frame follows the events in the burst. */
static drvekf_status_t poll(drvekf_mpu6050_t *chip, int64_t now_us, uint8_t *burst)
{
    chip->status = DRVEKF_OK;
    const uint8_t events = drvekf_mpu6050_fetch_events(chip, burst, EVENTS_SIZE + FRAME_SIZE);
    if (chip->status == DRVEKF_OK && (events & INT_DATA_READY) == 0U) {
        return drvekf_mpu6050_note_silence(chip, (uint32_t)now_us);
    }
    return chip->status;
}

static bool is_polled(const drvekf_mpu6050_t *chip)
{
    return chip->mode == MODE_SAMPLING && !chip->settings.fifo;
}

drvekf_status_t drvekf_mpu6050_read(drvekf_mpu6050_t *chip, int64_t now_us,
                                    drvekf_imu_sample_t *sample)
{
    if (chip == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    uint8_t burst[EVENTS_SIZE + FRAME_SIZE];
    const drvekf_status_t status = is_polled(chip) ? poll(chip, now_us, burst) : DRVEKF_ERR_STATE;
    return status != DRVEKF_OK ? status
                               : drvekf_mpu6050_decode(chip, now_us, &burst[EVENTS_SIZE], sample);
}

drvekf_status_t drvekf_mpu6050_read_raw(drvekf_mpu6050_t *chip, int64_t now_us,
                                        drvekf_mpu6050_raw_t *raw)
{
    if (chip == NULL || raw == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const bool cycling = chip->mode == MODE_CYCLING;
    uint8_t burst[EVENTS_SIZE + FRAME_SIZE];
    drvekf_status_t status =
        cycling || is_polled(chip) ? poll(chip, now_us, burst) : DRVEKF_ERR_STATE;
    if (status != DRVEKF_OK) {
        return status;
    }
    /* What follows the accelerometer is stale while the rest of the chip is off. */
    for (size_t i = EVENTS_SIZE + sizeof raw->accel; cycling && i < sizeof burst; i++) {
        burst[i] = 0;
    }
    status = drvekf_mpu6050_screen(chip, &burst[EVENTS_SIZE], (uint32_t)now_us);
    if (status == DRVEKF_OK) {
        *raw = chip->watch.last;
    }
    return status;
}
