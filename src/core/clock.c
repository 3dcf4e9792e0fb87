#include "drvekf/samples.h"

int64_t drvekf_clock_extend(drvekf_clock_t *clock, uint32_t counter_us)
{
    if (clock == NULL) {
        return counter_us;
    }
    if (!clock->started) {
        *clock = (drvekf_clock_t){.time_us = counter_us, .started = true};
    }
    const uint32_t ahead_us = counter_us - (uint32_t)clock->time_us;
    clock->time_us += ahead_us <= INT32_MAX ? ahead_us : ahead_us - (INT64_C(1) << 32);
    return clock->time_us;
}
