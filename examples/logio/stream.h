/* One channel's samples with stamps that only increase. Private. */
#ifndef LOGIO_STREAM_H
#define LOGIO_STREAM_H

#include "table.h"

/* Rows read ahead: enough to see past a burst of wild stamps, and to judge the units. */
#define STREAM_WINDOW ((size_t)32)
/* And further, while rows share a stamp. */
#define STREAM_ROOM ((size_t)1024)

typedef struct {
    logio_sample_t sample;
    uint64_t line;
} entry_t;

/* Starts as all zero but for the table. */
typedef struct {
    size_t head;
    size_t waiting;  /* Entries whose stamps are final... */
    size_t bunched;  /* ...and those after them that share one. */
    bool ended;      /* The table has no more. */
    bool spreads;    /* Rows that share a stamp are spread over the time to the next. */
    bool optional;   /* Its faults do not end the run. */
    uint64_t spread; /* Rows whose stamps were moved. */
    int64_t spread_step_us;
    uint64_t samples; /* Given out. */
    int64_t first_us, last_us, step_us;
    uint64_t gaps;   /* Steps too long to count towards the rate... */
    int64_t gaps_us; /* ...and their sum. */
    entry_t ring[STREAM_ROOM];
    table_t table;
} stream_t;

static inline entry_t *stream_entry(stream_t *stream, size_t ahead)
{
    return &stream->ring[(stream->head + ahead) % STREAM_ROOM];
}

static inline const logio_sample_t *stream_sample(const stream_t *stream, size_t ahead)
{
    return &stream->ring[(stream->head + ahead) % STREAM_ROOM].sample;
}

/* Drops bad stamps until entry 0 is the next sample or none is waiting. At the end it fails if too
 * many rows were bad. */
bool logio_stream_settle(stream_t *stream, logio_error_t *error);

/* Gives out entry 0. Settle again after it. */
void logio_stream_take(stream_t *stream, logio_sample_t *sample);

/* Moves every stamp of a stream that has given out none. */
void logio_stream_shift(stream_t *stream, int64_t by_us);

/* Whether so much was lost that the result is in doubt. */
bool logio_stream_is_damaged(const stream_t *stream);

/* Adds the lines about skipped rows to `notes`. */
void logio_stream_notes(const stream_t *stream, char *notes, size_t size);

#endif
