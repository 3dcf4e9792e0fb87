#include "trace.h"

#include <math.h>
#include <stdlib.h>

static void clear_from(trace_t *trace, int first)
{
    for (int slot = first; slot < TRACE_SLOTS; slot++) {
        for (int channel = 0; channel < CHANNELS; channel++) {
            trace->values[slot][channel] = NAN;
        }
        trace->flags[slot] = 0;
    }
}

trace_t *trace_new(void)
{
    trace_t *trace = malloc(sizeof *trace);
    if (trace != NULL) {
        trace->slot_s = 0.005;
        trace->used = 0;
        clear_from(trace, 0);
    }
    return trace;
}

static float merge(int channel, float earlier, float later)
{
    return isnan(later) || (channel >= CH_PEAKS && earlier > later) ? earlier : later;
}

static void halve(trace_t *trace)
{
    for (size_t slot = 0; slot < TRACE_SLOTS / 2; slot++) {
        for (int channel = 0; channel < CHANNELS; channel++) {
            trace->values[slot][channel] = merge(channel, trace->values[2 * slot][channel],
                                                 trace->values[2 * slot + 1][channel]);
        }
        trace->flags[slot] = trace->flags[2 * slot] | trace->flags[2 * slot + 1];
    }
    clear_from(trace, TRACE_SLOTS / 2);
    trace->slot_s *= 2;
    trace->used = (trace->used + 1) / 2;
}

static int slot_at(trace_t *trace, double time_s)
{
    while (time_s / trace->slot_s >= TRACE_SLOTS) {
        halve(trace);
    }
    const int slot = time_s > 0 ? (int)(time_s / trace->slot_s) : 0;
    trace->used = slot < trace->used ? trace->used : slot + 1;
    return slot;
}

void trace_put(trace_t *trace, double time_s, int channel, double value)
{
    if (trace != NULL && isfinite(value)) {
        float *kept = &trace->values[slot_at(trace, time_s)][channel];
        *kept = merge(channel, *kept, (float)value);
    }
}

void trace_put_range(trace_t *trace, double time_s, int channel, double value)
{
    trace_put(trace, time_s, channel, value);
    trace_put(trace, time_s, channel + 1, -value);
}

void trace_mark(trace_t *trace, double from_s, double to_s, uint32_t flags)
{
    if (trace != NULL) {
        const int last = slot_at(trace, to_s);
        for (int slot = slot_at(trace, from_s); slot <= last; slot++) {
            trace->flags[slot] |= flags;
        }
    }
}
