/* Looks at all of a filter's estimate at once. */
#ifndef DRVEKF_TESTS_INS_INSPECT_H
#define DRVEKF_TESTS_INS_INSPECT_H

#include "rig.h"

#define CORE_ERRORS 15

/* Position, velocity, attitude in the given axes, gyro bias and accelerometer bias. */
void core_covariance(const rig_t *rig, drvekf_block_t attitude,
                     double covariance[CORE_ERRORS][CORE_ERRORS]);

/* x' P⁻¹ x for an n by n matrix P, which is overwritten. NaN unless P is positive definite. */
double mahalanobis_squared(int n, double *matrix, const double *x);

/* A hash of the state, the sigmas, the covariance and the resets; not of the flags or the time. */
uint64_t estimate_hash(const drvekf_ins_t *ins);

/* Null if the state is finite, the attitude a rotation and the whole covariance finite and positive
 * definite to within rounding; or else what is wrong. */
const char *broken_invariant(const drvekf_ins_t *ins);

#define assert_sound(ins)                                                                          \
    do {                                                                                           \
        const char *broken = broken_invariant(ins);                                                \
        if (broken != NULL) {                                                                      \
            fail_msg("%s", broken);                                                                \
        }                                                                                          \
    } while (0)

#endif
