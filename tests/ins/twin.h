/* The library's filter beside the dense reference. */
#ifndef DRVEKF_TESTS_INS_TWIN_H
#define DRVEKF_TESTS_INS_TWIN_H

#include "inspect.h"
#include "reference_filter.h"

/* Starts the reference from the rig's state, covariance and last IMU sample. */
void twin_start(reference_filter_t *twin, const rig_t *rig, const drvekf_ins_config_t *config);

void twin_add_imu(reference_filter_t *twin, double dt_s, const drvekf_imu_sample_t *sample);

typedef struct {
    double state;      /* The largest difference of a state, in the reference's sigmas. */
    double covariance; /* That of an entry, over the product of its row's and column's sigmas. */
} twin_gap_t;

/* Compares the first `count` errors, and keeps the worst so far in *gap. */
void twin_compare(const reference_filter_t *twin, const rig_t *rig, int count, twin_gap_t *gap);

static inline void twin_store(double to[3], drvekf_vec3_t v)
{
    for (int axis = 0; axis < 3; axis++) {
        to[axis] = rig_component(v, axis);
    }
}

#endif
