/* Fits an ellipsoid to a stream of points, which should be scaled to a size near 1. Private.
 *
 * The quadric pᵀAp - 2bᵀp = d is linear in nine unknowns once A's trace is held at 3, a constraint
 * that moving or turning the points does not change. */
#ifndef DRVEKF_CALIBRATION_ELLIPSOID_H
#define DRVEKF_CALIBRATION_ELLIPSOID_H

#include "least_squares.h"

#define ELLIPSOID_UNKNOWNS 9

/* Starts as all zero. */
typedef struct {
    real_t triangle[LSQ_LENGTH(ELLIPSOID_UNKNOWNS)];
    uint16_t weight; /* How many points the triangle stands for. */
} drvekf_point_cloud_t;

/* |shape * (point - centre)| = radius. */
typedef struct {
    mat3_t shape; /* Symmetric, with determinant 1. */
    vec3_t centre;
    real_t radius;
    real_t residual; /* RMS distance of the points from the surface. */
    real_t coverage; /* The error that evenly spread points would leave, over the worst that these
                        do. */
} drvekf_ellipsoid_t;

void drvekf_cloud_add(drvekf_point_cloud_t *cloud, vec3_t point);

/* Always sets the coverage, judged on a sphere of at least `least_radius`. False if the best
 * quadric is no ellipsoid, or is flatter than any sensor's. `cross_weight` pulls A's cross terms to
 * zero: it is an equation's expected error over their expected size. */
bool drvekf_cloud_fit(const drvekf_point_cloud_t *cloud, real_t cross_weight, real_t least_radius,
                      drvekf_ellipsoid_t *ellipsoid);

#endif
