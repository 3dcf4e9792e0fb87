/* Stamps the samples from the MPU6050's FIFO, which carry no time.
 *
 * Each count of the FIFO says that its newest sample is between zero and one period old. A guess
 * of the sample times is moved only as far as it takes to make that true, so it closes in on the
 * real phase whenever the caller polls. The sum of those moves over a window of samples is the
 * error of the period. The stamps follow the guess gently, so they stay even and never go back. */
#include "mpu6050_private.h"

/* The first window is short, to be rid of most of the error at once. Each is twice the last, up to
 * 1024 samples: 0.1% at worst, and still quick enough to follow the chip as it warms. */
#define FIRST_WINDOW 32U
#define WINDOW_DOUBLINGS 5U
/* Five times what the data sheet allows the gyro's clock. */
#define LARGEST_PERIOD_ERROR REAL(0.1)
/* Of the offset, and at most of the period, that one stamp makes up. */
#define FOLLOW REAL(0.125)
/* No drift explains an error of this plus eight periods: the host's clock was set. */
#define STEP_US REAL(250000)

static void restart_window(fifo_clock_t *clock)
{
    clock->drift_us = 0;
    clock->samples = 0;
}

static void close_window(drvekf_mpu6050_t *chip)
{
    fifo_clock_t *clock = &chip->clock;
    const real_t limit_us = LARGEST_PERIOD_ERROR * (real_t)chip->period_us;
    clock->period_error_us = real_clamp(
        clock->period_error_us + clock->drift_us / (real_t)clock->samples, -limit_us, limit_us);
    if (clock->windows < WINDOW_DOUBLINGS) {
        clock->windows++;
    }
    restart_window(clock);
}

APART void drvekf_mpu6050_observe_clock(drvekf_mpu6050_t *chip, uint32_t now_us, uint16_t queued)
{
    fifo_clock_t *clock = &chip->clock;
    const real_t period_us = measured_period_us(chip);
    const real_t newest_age_us =
        (real_t)us_between(clock->stamp_us, now_us) - (real_t)queued * period_us;
    const real_t age_us = newest_age_us - clock->offset_us;
    const bool continuous = clock->started && real_abs(age_us) < STEP_US + REAL(8) * period_us;

    if (continuous && !clock->gap) {
        const real_t move_us = age_us - real_clamp(age_us, 0, period_us);
        clock->offset_us += move_us;
        clock->drift_us += move_us;
        if (clock->samples >= FIRST_WINDOW << clock->windows) {
            close_window(chip);
        }
        return;
    }
    /* A fresh guess, that the newest sample is half a period old. After a gap it may not go back.
     */
    if (!continuous || newest_age_us > period_us / 2) {
        clock->stamp_us = now_us - (uint32_t)(((real_t)queued + REAL(0.5)) * period_us);
    }
    clock->offset_us = 0;
    clock->started = true;
    clock->gap = false;
    restart_window(clock);
}

uint32_t drvekf_mpu6050_next_stamp(drvekf_mpu6050_t *chip)
{
    fifo_clock_t *clock = &chip->clock;
    const real_t period_us = measured_period_us(chip);
    const real_t follow_us = FOLLOW * real_clamp(clock->offset_us, -period_us, period_us);
    const uint32_t step_us = (uint32_t)(period_us + follow_us + REAL(0.5));
    clock->offset_us += period_us - (real_t)step_us;
    clock->stamp_us += step_us;
    clock->samples++;
    return clock->stamp_us;
}
