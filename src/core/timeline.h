/* Screens an IMU's stamps, so that no single bad one moves a filter or locks it out. Private. */
#ifndef DRVEKF_CORE_TIMELINE_H
#define DRVEKF_CORE_TIMELINE_H

#include "drvekf/status.h"
#include "real.h"

/* Starts as all zero. */
typedef struct {
    int64_t time_us;     /* The last stamp that was accepted. */
    int64_t suspect_us;  /* The last that was not. */
    int32_t period_us;   /* The usual interval; zero until there has been one. */
    uint8_t suspect_run; /* How many refused stamps in a row agree with each other. */
    bool started;
} drvekf_timeline_t;

typedef struct {
    real_t dt_s; /* Since the last accepted stamp, at most 2000 s. Zero for the first, and where the
                    clock was set back. */
    bool gap;    /* Samples are missing before this one, or the clock was set back. */
} drvekf_interval_t;

/* DRVEKF_OK and the interval, or DRVEKF_REPEATED, DRVEKF_TIME_JUMP or DRVEKF_ERR_TIME.
 * A leap ahead is believed once the next stamp follows it. A clock that was set back by more than a
 * second is believed after ten stamps; a shorter step back is waited out. */
drvekf_status_t drvekf_timeline_advance(drvekf_timeline_t *timeline, int64_t time_us,
                                        drvekf_interval_t *interval);

/* A difference of stamps in seconds, held to ±2000 s, with no 64-bit conversion. */
static inline real_t seconds_between(int64_t from_us, int64_t to_us)
{
    const int32_t limit_us = INT32_C(2000000000);
    const int64_t span_us = to_us - from_us;
    if (span_us > limit_us || span_us < -limit_us) {
        return span_us > 0 ? REAL(2000) : REAL(-2000);
    }
    return (real_t)(int32_t)span_us * REAL(1e-6);
}

#endif
