/* What the checks of the IMU's samples remember. Private. */
#ifndef DRVEKF_INS_IMU_INPUT_H
#define DRVEKF_INS_IMU_INPUT_H

#include "../core/bursts.h"
#include "filter.h"

typedef struct {
    reading_t leap;    /* What was left out of the last sample, until the next one tells. */
    real_t spin_rad_s; /* The smoothed rate about the vertical. */
    real_t spin_rad;   /* The net turn of late, less what is ordinary. */
    drvekf_bursts_t bursts;
    bool has_leap;
    bool on_probation; /* Only the last stamp, which leapt ahead, has raised the flag. */
} imu_input_t;

DEFINE_HOME(IMU_INPUT, imu_input_t, imu_input_of)

#endif
