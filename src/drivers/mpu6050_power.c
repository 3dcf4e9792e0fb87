/* The MPU6050's low-power modes. */
#include "mpu6050_private.h"

#define GYROS_IN_STANDBY 0x07U
#define WAKE_RATE_SHIFT 6U
#define HIGH_PASS_HOLD 0x07U
#define ACCEL_START_MS 30U

/* InvenSense's own driver and the data sheet give 32 mg; one other driver says 2 mg. */
#define THRESHOLD_STEP_M_S2 (REAL(0.032) * DRVEKF_STANDARD_GRAVITY)
#define LARGEST_THRESHOLD_M_S2 REAL(80)
/* Well clear of the unfiltered accelerometer's 8 mg of noise. */
#define DEFAULT_THRESHOLD_STEPS 2U

drvekf_status_t drvekf_mpu6050_sleep(drvekf_mpu6050_t *chip)
{
    const drvekf_status_t status = drvekf_mpu6050_begin(chip, 0);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_1, POWER_SLEEP);
    return drvekf_mpu6050_enter(chip, MODE_ASLEEP);
}

drvekf_status_t drvekf_mpu6050_wake(drvekf_mpu6050_t *chip)
{
    const drvekf_status_t status = drvekf_mpu6050_begin(chip, 0);
    return status != DRVEKF_OK ? status : drvekf_mpu6050_start(chip);
}

static drvekf_status_t begin_cycle(drvekf_mpu6050_t *chip, drvekf_mpu6050_cycle_t rate)
{
    return (unsigned)rate > DRVEKF_MPU6050_CYCLE_40_HZ
               ? DRVEKF_ERR_ARGUMENT
               : drvekf_mpu6050_begin(chip, DRVEKF_MPU6050_HAS_CYCLE);
}

static void set_high_pass(drvekf_mpu6050_t *chip, uint8_t code)
{
    drvekf_mpu6050_set(chip, REG_ACCEL_CONFIG,
                       (uint8_t)(chip->settings.accel_range << RANGE_SHIFT | code));
}

/* A cycling chip is awake too briefly for a filter to settle, so both are switched off. */
static void run_unfiltered(drvekf_mpu6050_t *chip, uint8_t interrupt)
{
    chip->int_enable = interrupt;
    drvekf_mpu6050_power_up(chip);
    drvekf_mpu6050_set(chip, REG_CONFIG, 0);
    set_high_pass(chip, 0);
    drvekf_mpu6050_set(chip, REG_INT_ENABLE, interrupt);
}

static drvekf_status_t enter_cycle(drvekf_mpu6050_t *chip, drvekf_mpu6050_cycle_t rate,
                                   chip_mode_t mode)
{
    const uint32_t periods_us[] = {800000, 200000, 50000, 25000};
    chip->period_us = periods_us[rate];
    chip->clock.period_error_us = 0;
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_2,
                       (uint8_t)((unsigned)rate << WAKE_RATE_SHIFT | GYROS_IN_STANDBY));
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_1, POWER_CYCLE | POWER_NO_TEMPERATURE);
    return drvekf_mpu6050_enter(chip, mode);
}

drvekf_status_t drvekf_mpu6050_cycle(drvekf_mpu6050_t *chip, drvekf_mpu6050_cycle_t rate)
{
    const drvekf_status_t status = begin_cycle(chip, rate);
    if (status != DRVEKF_OK) {
        return status;
    }
    run_unfiltered(chip, INT_DATA_READY);
    return enter_cycle(chip, rate, MODE_CYCLING);
}

static uint8_t threshold_steps(real_t threshold_m_s2)
{
    if (threshold_m_s2 > 0) {
        return (uint8_t)real_max(threshold_m_s2 / THRESHOLD_STEP_M_S2 + REAL(0.5), 1);
    }
    return DEFAULT_THRESHOLD_STEPS;
}

drvekf_status_t drvekf_mpu6050_wake_on_motion(drvekf_mpu6050_t *chip,
                                              const drvekf_mpu6050_motion_t *motion)
{
    if (motion == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        first_failure(begin_cycle(chip, motion->rate),
                      drvekf_check_range(motion->threshold_m_s2, 0, LARGEST_THRESHOLD_M_S2));
    if (status != DRVEKF_OK) {
        return status;
    }
    run_unfiltered(chip, INT_MOTION);
    drvekf_mpu6050_set(chip, REG_MOT_THR, threshold_steps(motion->threshold_m_s2));
    drvekf_mpu6050_set(chip, REG_MOT_DUR, motion->duration_ms != 0U ? motion->duration_ms : 1U);
    /* Holding the high-pass filter makes the present sample the one that others are compared to. */
    drvekf_mpu6050_pause(chip, ACCEL_START_MS);
    set_high_pass(chip, HIGH_PASS_HOLD);
    return enter_cycle(chip, motion->rate, MODE_AWAITING_MOTION);
}

drvekf_status_t drvekf_mpu6050_read_motion(drvekf_mpu6050_t *chip, bool *moved)
{
    if (chip == NULL || moved == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    chip->status = chip->mode == MODE_AWAITING_MOTION ? DRVEKF_OK : DRVEKF_ERR_STATE;
    uint8_t bytes[EVENTS_SIZE];
    const uint8_t events = drvekf_mpu6050_fetch_events(chip, bytes, sizeof bytes);
    *moved = chip->status == DRVEKF_OK && (events & INT_MOTION) != 0U;
    return chip->status;
}
