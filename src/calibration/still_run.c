#include "still_run.h"

#include "drvekf/vector.h"

/* These admit a sensor that is held against something by hand. Averaging over 1° of tilt shortens
 * gravity by 0.001 m/s² at most. */
#define ACCEL_TOLERANCE_M_S2 REAL(0.17)
#define GYRO_TOLERANCE_RAD_S (3 * DRVEKF_DEGREE)
/* RMS within a block: five times an unfiltered MPU6050's noise. */
#define LARGEST_VIBRATION_M_S2 REAL(0.5)
/* No offset or scale error takes gravity further from its size than half. */
#define GRAVITY_TOLERANCE_M_S2 (DRVEKF_STANDARD_GRAVITY / 2)
/* Averaging for longer gains nothing, as biases drift; a new run then begins. */
#define LONGEST_RUN_US INT32_C(1000000000)

static real_t squared_distance(const vec3_t *a, const vec3_t *b)
{
    const vec3_t step = drvekf_vec3_sub(*a, *b);
    return drvekf_vec3_dot(step, step);
}

static void average_in(drvekf_average_t *average, const vec3_t *value, real_t share)
{
    average->scatter += (1 - share) * squared_distance(value, &average->mean);
    average->mean =
        drvekf_vec3_add_scaled(average->mean, drvekf_vec3_sub(*value, average->mean), share);
}

static void average_imu(drvekf_imu_average_t *average, const vec3_t *gyro, const vec3_t *accel)
{
    average->count++;
    const real_t share = 1 / (real_t)average->count;
    average_in(&average->gyro, gyro, share);
    average_in(&average->accel, accel, share);
}

static bool is_quiet(const drvekf_imu_average_t *block)
{
    const real_t excess_m_s2 = drvekf_vec3_norm(block->accel.mean) - DRVEKF_STANDARD_GRAVITY;
    return real_abs(excess_m_s2) < GRAVITY_TOLERANCE_M_S2 &&
           block->accel.scatter < real_square(LARGEST_VIBRATION_M_S2) * (real_t)block->count;
}

static bool block_continues_run(const drvekf_still_run_t *run)
{
    const bool has_mean = run->blocks.count > 0;
    const vec3_t *gyro = has_mean ? &run->blocks.gyro.mean : &run->latest_gyro_rad_s;
    const vec3_t *accel = has_mean ? &run->blocks.accel.mean : &run->latest_accel_m_s2;
    return run->duration_us > 0 && run->duration_us < LONGEST_RUN_US &&
           squared_distance(&run->block.gyro.mean, gyro) < real_square(GYRO_TOLERANCE_RAD_S) &&
           squared_distance(&run->block.accel.mean, accel) < real_square(ACCEL_TOLERANCE_M_S2);
}

static void end_run(drvekf_still_run_t *run)
{
    run->blocks = (drvekf_imu_average_t){0};
    run->duration_us = 0;
    run->samples = 0;
}

static void extend_run(drvekf_still_run_t *run)
{
    const drvekf_imu_average_t *block = &run->block;
    if (run->duration_us > 0 && run->latest_samples > 0) {
        average_imu(&run->blocks, &run->latest_gyro_rad_s, &run->latest_accel_m_s2);
        run->samples += run->latest_samples;
    }
    run->latest_samples = run->duration_us > 0 ? block->count : 0; /* None count of the first. */
    run->latest_gyro_rad_s = block->gyro.mean;
    run->latest_accel_m_s2 = block->accel.mean;
    const real_t count = (real_t)block->count;
    const real_t variance = block->accel.scatter / (count * real_max(count - 1, 1));
    run->accel_noise_m2_s4 += (variance - run->accel_noise_m2_s4) / ((real_t)run->blocks.count + 1);
    run->duration_us += run->block_us;
}

bool drvekf_still_run_add(drvekf_still_run_t *run, const drvekf_imu_sample_t *sample,
                          int32_t step_us)
{
    if ((sample->flags & (DRVEKF_IMU_GYRO_CLIPPED | DRVEKF_IMU_ACCEL_CLIPPED)) != 0) {
        *run = (drvekf_still_run_t){0};
        return false;
    }
    if (run->block.count < UINT16_MAX) {
        average_imu(&run->block, &sample->gyro_rad_s, &sample->accel_m_s2);
    }
    run->block_us += step_us;
    if (run->block_us < BLOCK_US) {
        return false;
    }
    const bool quiet = is_quiet(&run->block);
    if (!quiet || !block_continues_run(run)) {
        end_run(run);
    }
    if (quiet) {
        extend_run(run);
    }
    run->block = (drvekf_imu_average_t){0};
    run->block_us = 0;
    return quiet;
}

real_t drvekf_still_run_unrest(const drvekf_still_run_t *run)
{
    /* Rocking shows in the gyro. A steady turn looks like bias there, but unless it is about the
     * vertical, it has moved gravity by more than three sigmas of noise since the run's middle. */
    const real_t moved = squared_distance(&run->latest_accel_m_s2, &run->blocks.accel.mean);
    const real_t half_s = (real_t)run->duration_us * REAL(0.5e-6);
    const real_t turning = moved > 9 * run->accel_noise_m2_s4
                               ? moved / real_square(DRVEKF_STANDARD_GRAVITY * half_s)
                               : 0;
    return real_sqrt(run->blocks.gyro.scatter / (real_t)run->blocks.count + turning);
}
