/* An attitude filter on a simulated body. */
#ifndef DRVEKF_TESTS_AHRS_RIG_H
#define DRVEKF_TESTS_AHRS_RIG_H

#include "drvekf/ahrs.h"
#include "drvekf/rotation.h"
#include "sim.h"
#include "support/support.h"

#define DEGREE SIM_DEGREE
#define GRAVITY 9.80665
#define WARNINGS UINT32_C(0xFFFF0000)
#define VALID_BOTH (DRVEKF_AHRS_VALID_TILT | DRVEKF_AHRS_VALID_HEADING)

typedef struct {
    sim_config_t world; /* Edit these two before rig_start(), and sim.config after it. */
    drvekf_ahrs_config_t config;
    double gyro_unit; /* Readings are multiplied by these on their way in. */
    double accel_unit;
    bool hides_clipping;

    sim_t sim;
    DRVEKF_AHRS_STORAGE(storage);
    drvekf_ahrs_t *ahrs;
    sim_event_t last;          /* The last IMU sample. */
    drvekf_ahrs_state_t state; /* After it. */
    double tilt_deg;           /* Its errors. */
    double yaw_deg;
} rig_t;

/* What happened over one rig_run(). */
typedef struct {
    double worst_tilt_deg;
    double worst_yaw_deg;
    double rms_tilt_deg;
    double rms_yaw_deg;
    uint32_t ever;   /* Flags that were up at some time. */
    uint32_t always; /* Those that were up throughout. */
    int mag_taken;
    int mag_disturbed;
} span_t;

/* Level, at rest and facing east, with the filter's defaults. The sensors are an MPU6050 whose
 * accelerometer and scales have been calibrated, and whose gyro is trimmed to 0.3 °/s. */
void rig_prepare(rig_t *rig);
/* Switches the magnetometer on, in a field that points to true north. */
void rig_add_mag(rig_t *rig, double rate_hz);
/* Waves it about by hand from `start_s` on: up to 90 °/s and 3 m/s², on all axes. */
void rig_wave(rig_t *rig, const double *start_s);
void rig_start(rig_t *rig);
/* Fails on any error status. */
span_t rig_run(rig_t *rig, double until_s);
/* Of the estimated gyro bias, for a sensor that is not mounted askew. */
double rig_bias_error_deg_s(const rig_t *rig);

/* A perfect sample of a level sensor at rest. */
drvekf_imu_sample_t level_sample(int64_t time_us);
drvekf_ahrs_state_t state_of(const drvekf_ahrs_t *ahrs);
/* Every number, exactly. The flags may differ. */
void assert_same_estimate(const drvekf_ahrs_state_t *a, const drvekf_ahrs_state_t *b);

#endif
