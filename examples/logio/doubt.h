/* Notices readings that are in another unit than their column is taken to be. Private. */
#ifndef LOGIO_DOUBT_H
#define LOGIO_DOUBT_H

#include "stream.h"

/* Judges the rows in a fresh stream's window. False if their unit must be wrong. */
bool logio_check_units(const stream_t *stream, logio_error_t *error);

/* A fast turn is no proof of °/s, so the gyro is watched through the whole log. Start from {0}. */
typedef struct {
    int64_t block_start_us;
    double count, force[3], force_squared, rate_squared; /* Sums over the block. */
    uint64_t steady_blocks, spinning_blocks;
    uint64_t samples, overrange_samples;
    uint64_t first_line; /* Where it first looked wrong. */
} gyro_watch_t;

void logio_gyro_watch(gyro_watch_t *watch, const entry_t *imu);

/* Adds a line to `notes` if the rates look like °/s. */
void logio_gyro_notes(const gyro_watch_t *watch, const stream_t *imu, char *notes, size_t size);

#endif
