/* Notices readings that are not what their column is taken to be. Private. */
#ifndef LOGIO_DOUBT_H
#define LOGIO_DOUBT_H

#include "stream.h"

/* Judges the rows in a fresh stream's window. False if their unit must be wrong. */
bool logio_check_units(const stream_t *stream, logio_error_t *error);

/* What only the whole log shows: a fast turn is no proof of °/s. Start from {0}. */
typedef struct {
    int64_t block_start_us;
    double count, force[3], force_squared, rate_squared; /* Sums over the block. */
    uint64_t blocks, steady_blocks, spinning_blocks;
    uint64_t gravity_blocks; /* Those whose mean force is about 1 g. */
    double size_sum, up[3];  /* Sums of the blocks' mean forces, and of their sizes. */
    uint64_t samples, overrange_samples;
    uint64_t first_line; /* Where the gyro first looked wrong. */

    drvekf_gnss_sample_t fix; /* The last. */
    uint64_t speeds, copies;  /* Wheel speeds in a fix's row, and those that equal its own. */
} watch_t;

void logio_watch(watch_t *watch, const entry_t *entry);

/* Each adds a line to `notes` if that sensor looks wrong. */
void logio_gyro_notes(const watch_t *watch, const layout_t *gyro, char *notes, size_t size);
void logio_force_notes(const watch_t *watch, const layout_t *accel, char *notes, size_t size);
void logio_wheel_notes(const watch_t *watch, const layout_t *wheel, char *notes, size_t size);

#endif
