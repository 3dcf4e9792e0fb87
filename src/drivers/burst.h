/* Finds when an epoch began on a serial line. A receiver sends each epoch as one burst, whose first
 * byte is the nearest in time to the fix, whichever message it belongs to. Private. */
#ifndef DRVEKF_DRIVERS_BURST_H
#define DRVEKF_DRIVERS_BURST_H

#include "../core/real.h"

/* Longer than a USB adapter's 16 ms batches, shorter than the pause between epochs at 10 Hz. */
#define BURST_SILENCE_US INT32_C(25000)
/* No receiver takes longer to get from the start of an epoch to its position. */
#define BURST_LONGEST_PREAMBLE_US INT32_C(500000)
/* A receiver that is this unsure has no position worth the name. */
#define LARGEST_SIGMA_M REAL(1000)

/* Starts as all zero. */
typedef struct {
    int64_t last_byte_us;
    int64_t start_us; /* The last byte that followed a silence. */
    bool listening;   /* The very first byte may come in the middle of a burst. */
    bool unused;      /* No position has come since start_us. */
} burst_t;

static inline void burst_note_byte(burst_t *burst, int64_t time_us)
{
    if (burst->listening && time_us - burst->last_byte_us > BURST_SILENCE_US) {
        burst->start_us = time_us;
        burst->unused = true;
    }
    burst->listening = true;
    burst->last_byte_us = time_us;
}

/* The stamp for a position whose message began at message_us. A burst's start serves only once. */
static inline int64_t burst_take_stamp(burst_t *burst, int64_t message_us)
{
    /* Unsigned, so that a pause in the middle of the message counts as too long a preamble. */
    const bool has_preamble =
        burst->unused && (uint64_t)(message_us - burst->start_us) <= BURST_LONGEST_PREAMBLE_US;
    burst->unused = false;
    return has_preamble ? burst->start_us : message_us;
}

#endif
