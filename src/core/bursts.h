/* Gives back their own times to samples that come in bursts and are stamped on arrival, as over USB
 * or BLE or from a FIFO. Private. */
#ifndef DRVEKF_CORE_BURSTS_H
#define DRVEKF_CORE_BURSTS_H

#include "real.h"

/* Starts as all zero. Any stream is a row of bursts, which in a regular one hold one sample each.
 */
typedef struct {
    uint32_t arrival_us; /* The low half of the last stamp. */
    int32_t span_us;     /* To that stamp, from the end of the burst before. */
    int32_t period_us;   /* Of the sensor. Zero while its stamps are taken as they are. */
    int32_t wait_us;     /* For how long the last sample had waited when it was stamped. */
    uint8_t count;       /* Samples in this burst so far. */
    uint8_t evidence;    /* Rises with each burst of several samples, and falls with each of one. */
} drvekf_bursts_t;

/* How long before its stamp a sample was taken. It is zero unless bursts are the rule. */
int32_t drvekf_bursts_wait_us(drvekf_bursts_t *bursts, int64_t stamp_us, bool new_reading);

static inline bool bursts_are_usual(const drvekf_bursts_t *bursts)
{
    return bursts->period_us > 0;
}

#endif
