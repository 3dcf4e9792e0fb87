/* Finds the stretches in which an uncalibrated IMU is still, and averages over them. Private.
 *
 * Samples are averaged in short blocks, and a run lasts while the blocks agree with each other.
 * Nothing is compared with zero, so a large bias does no harm. */
#ifndef DRVEKF_CALIBRATION_STILL_RUN_H
#define DRVEKF_CALIBRATION_STILL_RUN_H

#include "../core/real.h"
#include "drvekf/samples.h"

/* Two samples at the slowest rate, and longer than a cycle of hand tremor. */
#define BLOCK_US INT32_C(200000)

/* A running mean, by Welford's method. */
typedef struct {
    vec3_t mean;
    real_t scatter; /* The sum of the squared distances from it. */
} drvekf_average_t;

typedef struct {
    drvekf_average_t gyro;
    drvekf_average_t accel;
    uint16_t count;
} drvekf_imu_average_t;

/* Starts as all zero. A run's first and latest blocks stay out of its average: they may hold the
 * end of one movement and the start of the next. */
typedef struct {
    drvekf_imu_average_t block;  /* Of the samples in the block that is filling. */
    drvekf_imu_average_t blocks; /* Of the means of the run's inner blocks. */
    vec3_t latest_gyro_rad_s;    /* The means of its latest block. */
    vec3_t latest_accel_m_s2;
    real_t accel_noise_m2_s4; /* The variance of such a mean, pooled over the run. */
    int32_t block_us;
    int32_t duration_us; /* Zero while there is no run. */
    uint32_t samples;    /* In the inner blocks. */
    uint16_t latest_samples;
} drvekf_still_run_t;

/* Takes a sample that came step_us after the last. True if it has made the run a block longer. */
bool drvekf_still_run_add(drvekf_still_run_t *run, const drvekf_imu_sample_t *sample,
                          int32_t step_us);

/* How fast the sensor may really have turned during a run that has inner blocks, in rad/s. */
real_t drvekf_still_run_unrest(const drvekf_still_run_t *run);

#endif
