/* An IMU with known errors, moved about in front of a calibrator. */
#ifndef DRVEKF_TESTS_CALIBRATION_BENCH_H
#define DRVEKF_TESTS_CALIBRATION_BENCH_H

#include "drvekf/calibration.h"
#include "drvekf/vector.h"
#include "support/support.h"

#define GRAVITY 9.80665
#define DEGREE (TEST_PI / 180)

typedef struct {
    DRVEKF_IMU_CALIBRATOR_STORAGE(storage);
    drvekf_imu_calibrator_t *calibrator;
    drvekf_calibration_t calibration;
    drvekf_calibration_report_t report;
    rng_t rng;
    int64_t time_us;
    int64_t period_us;
    double gravity_m_s2;
    drvekf_mat3_t distortion; /* The accelerometer reads distortion * force + accel_bias_m_s2. */
    drvekf_vec3_t accel_bias_m_s2;
    drvekf_vec3_t gyro_bias_rad_s;
    double accel_noise_m_s2;
    double gyro_noise_rad_s;
    uint8_t flags;
} bench_t;

/* Up, in the order of the DRVEKF_FACE_ bits. */
extern const drvekf_vec3_t bench_faces[6];

/* A poor MPU6050 at 100 Hz, with a symmetric distortion. */
void bench_start(bench_t *bench, uint64_t seed, drvekf_imu_calibrator_config_t config);
/* One sample. `up` may have any length. */
drvekf_status_t bench_step(bench_t *bench, drvekf_vec3_t up, drvekf_vec3_t rate_rad_s);
/* Each returns the number of new poses that the calibrator announced. */
int bench_hold(bench_t *bench, drvekf_vec3_t up, double duration_s);
int bench_pose(bench_t *bench, drvekf_vec3_t up); /* A second of handling, then three of rest. */
/* The largest error of the corrected force, over many directions, in m/s². */
double bench_worst_error(bench_t *bench);

#endif
