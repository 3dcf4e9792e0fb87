/* The history of a run for the report, in fixed memory: when the slots are full, pairs merge. */
#ifndef REPLAY_TRACE_H
#define REPLAY_TRACE_H

#include "learned.h"

#define TRACE_SLOTS 1600
#define RANGE_CHANNELS 2 /* A range is the largest of a value, then that of its negative. */

/* A slot keeps each channel's last value or, from CH_PEAKS on, its largest. */
enum {
    CH_TRACK = 0,                 /* East and north. */
    CH_FIX = CH_TRACK + 2,        /* East and north. */
    CH_WITHHELD = CH_FIX + 2,     /* The same. */
    CH_TRUTH = CH_WITHHELD + 2,   /* East, north and up. */
    CH_MATCH = CH_TRUTH + 3,      /* The estimate at the same instant as a local truth. */
    CH_ANGLES = CH_MATCH + 3,     /* Roll, pitch and heading. */
    CH_VEHICLE = CH_ANGLES + 3,   /* The same. */
    CH_MOUNTING = CH_VEHICLE + 3, /* The same. */
    CH_SPEED = CH_MOUNTING + 3,
    CH_HEIGHT,
    CH_HEADING_ERROR, /* With its sign. */
    CH_LEARNED,       /* Three for each. */
    CH_PEAKS = CH_LEARNED + 3 * LEARNED_COUNT,
    CH_HORIZONTAL_ERROR = CH_PEAKS,
    CH_DRIFT, /* From a withheld fix. */
    CH_HEIGHT_ERROR,
    CH_TILT_ERROR,
    CH_HORIZONTAL_BOUND, /* Three sigma. */
    CH_HEIGHT_BOUND,
    CH_TILT_BOUND,
    CH_HEADING_BOUND,
    CH_VELOCITY_INNOVATION, /* The attitude filter's: a size, then three sigma. */
    CH_YAW_INNOVATION = CH_VELOCITY_INNOVATION + 2, /* The same. */
    CH_SWEEP_ERROR = CH_YAW_INNOVATION + 2,         /* For each outage of a sweep, at its start. */
    CH_SWEEP_COASTING,
    CH_SWEEP_BOUND,
    CH_RATIO,                             /* One for each source. */
    CH_READINGS = CH_RATIO + MAX_SOURCES, /* Three ranges for each. */
    CHANNELS = CH_READINGS + 3 * RANGE_CHANNELS * MAX_READINGS
};

/* Kept with the filter's flags, in a bit that it does not use. */
#define TRACE_OUTAGE UINT32_C(0x80000000)

typedef struct {
    double slot_s;
    int used;
    float values[TRACE_SLOTS][CHANNELS]; /* NaN where there is none. */
    uint32_t flags[TRACE_SLOTS];         /* Each one that was up at any time in the slot. */
} trace_t;

/* Release it with free(). Null if memory is short. */
trace_t *trace_new(void);

/* These do nothing to a null trace. Times are from the first IMU sample. */
void trace_put(trace_t *trace, double time_s, int channel, double value);
void trace_put_range(trace_t *trace, double time_s, int channel, double value);
void trace_mark(trace_t *trace, double from_s, double to_s, uint32_t flags);

static inline int reading_channel(int reading, int axis)
{
    return CH_READINGS + (3 * reading + axis) * RANGE_CHANNELS;
}

#endif
