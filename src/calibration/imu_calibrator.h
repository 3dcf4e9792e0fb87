/* What an IMU calibrator has collected. Private. */
#ifndef DRVEKF_CALIBRATION_IMU_CALIBRATOR_H
#define DRVEKF_CALIBRATION_IMU_CALIBRATOR_H

#include "drvekf/calibration.h"
#include "ellipsoid.h"
#include "still_run.h"

#define FACES 6
/* On a table a gyro's block means scatter by under 0.1 °/s, and in a steady hand by 0.5 or more. */
#define LARGEST_UNREST_RAD_S (REAL(0.3) * DRVEKF_DEGREE)

/* The run that tells the gyro's bias best. */
typedef struct {
    vec3_t gyro_rad_s;
    real_t unrest_rad_s;
    uint32_t samples; /* Zero until there is one. */
} drvekf_rest_t;

struct drvekf_imu_calibrator {
    int64_t time_us;
    drvekf_still_run_t run;
    drvekf_rest_t rest;
    drvekf_point_cloud_t cloud; /* Every pose but the latest, in units of gravity. */
    vec3_t pose_m_s2;           /* The latest pose: the longest run in it so far. */
    vec3_t faces_m_s2[FACES];   /* In the order of the DRVEKF_FACE_ bits. */
    real_t gravity_m_s2;
    int32_t pose_us; /* That run's duration. */
    int32_t hold_us;
    int32_t patience_us;
    int32_t waited_us; /* Since add_imu() last had news. */
    drvekf_imu_calibrator_progress_t progress;
    bool started;
};

#endif
