/* Checks the IMU's signs and axes: gravity must turn as the gyro says, and the IMU as the fixes do.
 * Private. */
#ifndef LOGIO_TURNING_H
#define LOGIO_TURNING_H

#include "layout.h"

typedef struct {
    int64_t start_us;
    drvekf_vec3_t force; /* Summed, and later the direction. */
    drvekf_vec3_t rate;  /* Summed, and later the angle turned. */
    drvekf_real_t swing; /* The sum of the rates' sizes. */
    drvekf_real_t count; /* Zero if the block is of no use. */
} block_t;

/* Start from {0}. */
typedef struct {
    block_t block, block_before;
    /* For the least squares fit of gravity's moves by the nine products of a gyro column with the
     * body axis that it might be about. */
    double normal[9][9], fitted[9], moved;
    uint64_t moves;

    double yaw_rad; /* Turned about up, to the left. */
    drvekf_gnss_sample_t fix;
    double fix_yaw_rad;
    bool has_leg; /* The way to that fix from the one before. */
    double leg_course_rad, leg_yaw_rad;
    double imu_squares, fix_squares, products, product_squares; /* Sums over the bends. */
} turning_t;

void logio_turning_add(turning_t *turning, const logio_sample_t *sample);

/* Adds a line to `notes`, with the option that cures it, if either check fails. */
void logio_turning_notes(const turning_t *turning, const layout_t *gyro, const layout_t *accel,
                         char *notes, size_t size);

/* The column's unit with the other sign. */
excerpt_t logio_negated_unit(const layout_t *layout, field_t field);

#endif
