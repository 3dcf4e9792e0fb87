/* One sensor's samples with stamps that only increase. Private. */
#ifndef LOGIO_STREAM_H
#define LOGIO_STREAM_H

#include "table.h"

/* Rows read ahead: enough to see past a burst of wild stamps, and to judge the units. */
#define STREAM_WINDOW ((size_t)32)

typedef struct {
    logio_sample_t sample;
    uint64_t line;
} entry_t;

/* Starts as all zero. */
typedef struct {
    table_t table;
    entry_t window[STREAM_WINDOW]; /* A ring. */
    size_t head, waiting;
    uint64_t samples; /* Given out. */
    int64_t first_us, last_us, step_us;
} stream_t;

static inline const entry_t *stream_entry(const stream_t *stream, size_t ahead)
{
    return &stream->window[(stream->head + ahead) % STREAM_WINDOW];
}

/* Drops bad stamps until entry 0 is the next sample or none is waiting. At the end it fails if too
 * many rows were bad. */
bool logio_stream_settle(stream_t *stream, logio_error_t *error);

/* Gives out entry 0. Settle again after it. */
void logio_stream_take(stream_t *stream, logio_sample_t *sample);

/* Adds the lines about skipped rows to `notes`. */
void logio_stream_notes(const stream_t *stream, char *notes, size_t size);

#endif
