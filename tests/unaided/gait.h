/* A foot that stands, takes equal strides, and stands again. It starts facing east. */
#ifndef DRVEKF_TESTS_UNAIDED_GAIT_H
#define DRVEKF_TESTS_UNAIDED_GAIT_H

#include "rig.h"

typedef struct {
    double stand_s; /* Before the first stride. */
    int strides;
    double swing_s, stance_s;
    double length_m, lift_m;
    double pitch_rad;   /* Of the swing, each way. */
    double rolling_rad; /* Of a rocking that goes on through the stance. */
    double turn_rad;    /* In each stride. */
    double rise_m;      /* In each stride from `first_rising` on, for `rising` of them. */
    int first_rising, rising;
} gait_t;

gait_t gait_walking(void);
gait_t gait_running(void);

/* Prepares the rig: the foot profile, and an MPU6050 at 200 Hz, 2000 °/s and 16 g whose scales are
 * calibrated and whose biases are not. The gait is
 * kept. */
void gait_prepare(const gait_t *gait);
/* A second after the last stride. */
double gait_end_s(const gait_t *gait);

#endif
