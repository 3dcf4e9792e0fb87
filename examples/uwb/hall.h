/* A simulated robot that drives figures of eight in a hall with five anchors, and the filter that
 * tracks it. */
#ifndef DRVEKF_EXAMPLE_HALL_H
#define DRVEKF_EXAMPLE_HALL_H

#include "uwb.h"

#include <sim.h>

typedef struct {
    uint64_t seed;
    double yaw_deg; /* The robot's at the start, where it stands at the origin. */
    double bias_m;  /* What every range reads too long. */
    /* With a guess, the filter is told it and the heading, and gets plain updates. */
    const drvekf_vec3_t *guess_world;
    uint8_t iterations;
    bool numerical_jacobian;
} hall_options_t;

typedef struct {
    hall_options_t options;
    sim_t sim;
    sim_truth_t truth; /* At the last IMU sample. */
    uint64_t random;
    unsigned imu_samples;
    bool guessed;
    drvekf_ins_t *ins;
    DRVEKF_INS_STORAGE(storage, UWB_FEATURES);
} hall_t;

drvekf_status_t hall_start(hall_t *hall, const hall_options_t *options);
/* Stops at the first error. Ranges come ten times a second, from the first second on. */
drvekf_status_t hall_run(hall_t *hall, double until_s);

#endif
