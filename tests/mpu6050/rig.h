/* A modelled chip on a mock bus, with the driver on top. */
#ifndef DRVEKF_TESTS_MPU6050_RIG_H
#define DRVEKF_TESTS_MPU6050_RIG_H

#include "support/mpu6050_model.h"
#include "support/support.h"

#define ONE_G 9.80665
#define RIG_RATE_RAD_S (100 * TEST_PI / 180)
#define RIG_BATCH 80

typedef struct {
    chip_model_t model;
    mock_bus_t bus;
    drvekf_mpu6050_config_t config;
    DRVEKF_MPU6050_STORAGE(storage);
    drvekf_mpu6050_t *chip;
    drvekf_imu_sample_t samples[RIG_BATCH]; /* From the last poll. */
    size_t count;
} rig_t;

/* Face up and turning at 100 °/s about z, on a bus that reads 32 bytes; the driver is not started.
 */
void rig_prepare(rig_t *rig, uint8_t id);
drvekf_status_t rig_init(rig_t *rig);
/* A genuine chip, sampling with the defaults. */
void rig_start(rig_t *rig, bool fifo);

int64_t rig_now(const rig_t *rig);
drvekf_mpu6050_info_t rig_info(const rig_t *rig);
/* Waits until just after the next sample, so that no other comes for a period. */
void rig_await_sample(rig_t *rig);
/* Waits, then reads once, from the FIFO if it is on. */
drvekf_status_t rig_poll(rig_t *rig, double wait_us);
/* The samples of the last poll are what the model feels, to within its noise. */
void rig_assert_true_samples(const rig_t *rig);
/* True samples come, after at most one report of a loss. */
void rig_assert_works(rig_t *rig);

#endif
