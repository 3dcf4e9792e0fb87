#include "drvekf/samples.h"

int64_t drvekf_clock_extend(drvekf_clock_t *clock, uint32_t counter_us)
{
    if (clock == NULL) {
        return counter_us;
    }
    if (!clock->private_started) {
        *clock = (drvekf_clock_t){.private_time_us = counter_us, .private_started = true};
    }
    const uint32_t ahead_us = counter_us - (uint32_t)clock->private_time_us;
    clock->private_time_us += ahead_us <= INT32_MAX ? ahead_us : ahead_us - (INT64_C(1) << 32);
    return clock->private_time_us;
}
