/* Turns the MPU6050's bytes into samples, and keeps back those of a faulty chip. */
#include "mpu6050_private.h"

/* Within 0.2% of the end of the scale, since offset trims can keep a part from quite reaching it.
 */
#define CLIPPED_COUNTS 32700
/* Noise changes some count within a few time constants of the low-pass filter. This is about two
 * periods of its bandwidth once doubled for each step of the filter's code. */
#define FROZEN_US UINT32_C(8000)
#define FROZEN_REPEATS 3U
/* On top of two periods, for a host whose clock is coarse. */
#define SILENCE_US UINT32_C(100000)

static int16_t word_at(const uint8_t *bytes)
{
    const int32_t value = (int32_t)bytes[0] * 256 + bytes[1];
    return (int16_t)(value > INT16_MAX ? value - INT32_C(65536) : value);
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

/* Leaves the frame's counts in chip->watch.last. */
static drvekf_status_t screen(drvekf_mpu6050_t *chip, const uint8_t *frame)
{
    watch_t *watch = &chip->watch;
    drvekf_mpu6050_raw_t raw;
    drvekf_mpu6050_unpack(frame, &raw);
    watch->silent = false;
    if (is_dead(&raw)) {
        return DRVEKF_ERR_CHIP_DEAD;
    }
    if (!is_same(&raw, &watch->last)) {
        watch->repeats = 0;
    } else if (watch->repeats + 1U >= FROZEN_REPEATS &&
               watch->repeats * chip->period_us >= FROZEN_US << chip->settings.filter) {
        return DRVEKF_ERR_CHIP_FROZEN;
    } else {
        watch->repeats++;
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

drvekf_status_t drvekf_mpu6050_decode(drvekf_mpu6050_t *chip, int64_t time_us, const uint8_t *frame,
                                      drvekf_imu_sample_t *sample)
{
    if (chip == NULL || frame == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        chip->mode == MODE_SAMPLING ? screen(chip, frame) : DRVEKF_ERR_STATE;
    if (status != DRVEKF_OK) {
        return status;
    }
    *sample = (drvekf_imu_sample_t){.time_us = time_us};
    if (scale(chip->watch.last.gyro, chip->gyro_rad_s_per_count, &sample->gyro_rad_s)) {
        sample->flags |= DRVEKF_IMU_GYRO_CLIPPED;
    }
    if (scale(chip->watch.last.accel, chip->accel_m_s2_per_count, &sample->accel_m_s2)) {
        sample->flags |= DRVEKF_IMU_ACCEL_CLIPPED;
    }
    return DRVEKF_OK;
}

/* INT_ENABLE comes in the same burst as the sample. For two bytes more, a chip that has reset
 * itself is caught before one sample is given the wrong scale. */
uint8_t drvekf_mpu6050_fetch_events(drvekf_mpu6050_t *chip, uint8_t *bytes, size_t length)
{
    drvekf_mpu6050_fetch(chip, REG_INT_ENABLE, bytes, length);
    if (bytes[0] != chip->int_enable) {
        const bool answers = drvekf_mpu6050_peek(chip, REG_WHO_AM_I) == chip->id;
        fail_with(chip, answers ? DRVEKF_ERR_CHIP_RESET : DRVEKF_ERR_CHIP_DEAD);
    }
    return bytes[REG_INT_STATUS - REG_INT_ENABLE];
}

/* Timed from the first empty poll, not from the last sample, so a stalled host is not a fault. */
drvekf_status_t drvekf_mpu6050_note_silence(drvekf_mpu6050_t *chip, int64_t now_us)
{
    watch_t *watch = &chip->watch;
    const uint32_t silent_us = (uint32_t)now_us - watch->silent_since_us;
    if (!watch->silent || silent_us > INT32_MAX) {
        watch->silent = true;
        watch->silent_since_us = (uint32_t)now_us;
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
        return drvekf_mpu6050_note_silence(chip, now_us);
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
    status = screen(chip, &burst[EVENTS_SIZE]);
    if (status == DRVEKF_OK) {
        *raw = chip->watch.last;
    }
    return status;
}
