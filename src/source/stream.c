/* The bookkeeping that every sensor's stream of samples needs. */
#include "source.h"

/* A gap in the samples is not trouble with them. */
#define LONGEST_COUNTED_S REAL(1.5)
/* A sensor's noise follows its innovations over this long. */
#define NOISE_MEMORY_S REAL(10)
/* Under one, so that a sensor at the rate of the steps is not pooled for its jitter. */
#define POOLED_STEPS REAL(0.75)

real_t drvekf_stream_since_s(const stream_t *stream, int64_t time_us)
{
    const uint32_t since_us = (uint32_t)((uint64_t)time_us & UINT32_MAX) - stream->last_us;
    const uint32_t apart_us = since_us <= INT32_MAX ? since_us : 0U - since_us;
    return stream->seen ? (real_t)apart_us * REAL(1e-6) : NEVER_S;
}

void drvekf_stream_mark(stream_t *stream, int64_t time_us)
{
    stream->last_us = (uint32_t)((uint64_t)time_us & UINT32_MAX);
    stream->seen = true;
}

/* A pool lasts under a second, so 16 bits tell its stamps apart to 15 µs. */
static uint16_t tick_of(real_t interval_s)
{
    return (uint16_t)(real_min(interval_s, 1) * REAL(UINT16_MAX));
}

drvekf_status_t drvekf_stream_check(drvekf_ins_t *ins, const stream_t *stream,
                                    drvekf_source_t source, int64_t time_us, real_t delay_s,
                                    real_t *interval_s)
{
    *interval_s = drvekf_stream_since_s(stream, time_us);
    const bool repeated =
        *interval_s == 0 || (stream->pooled > 0 && tick_of(*interval_s) == stream->pooled_tick);
    const drvekf_status_t status =
        repeated ? DRVEKF_REPEATED : drvekf_ins_reach(ins, ins_age_s(ins, time_us) + delay_s);
    return status == DRVEKF_OK ? status : drvekf_ins_record(ins, source, status);
}

drvekf_status_t drvekf_stream_admit(drvekf_ins_t *ins, stream_t *stream, drvekf_source_t source,
                                    int64_t time_us, real_t delay_s, real_t *interval_s)
{
    const drvekf_status_t status =
        drvekf_stream_check(ins, stream, source, time_us, delay_s, interval_s);
    if (status == DRVEKF_OK) {
        drvekf_stream_mark(stream, time_us);
    }
    return status;
}

real_t drvekf_stream_variance(const stream_t *stream, real_t sigma, real_t smoothing_s,
                              real_t interval_s)
{
    const real_t shared = smoothing_s > interval_s ? smoothing_s / interval_s : 1;
    return real_max(sigma * sigma * shared * (1 + stream->excess), LEAST_VARIANCE);
}

SELDOM unsigned drvekf_stream_pool(const drvekf_ins_t *ins, stream_t *stream, int64_t time_us,
                                   real_t smoothing_s, real_t interval_s, real_t *pool,
                                   real_t *values, int count, real_t *delay_s)
{
    const real_t window_s = real_min(smoothing_s, POOLED_STEPS * ins_step_s(ins));
    /* What was left from before a gap belongs to another time. */
    const uint8_t earlier = interval_s < 3 * window_s ? stream->pooled : 0;
    const real_t samples = (real_t)(earlier + 1);
    for (int k = 0; k < count; k++) {
        pool[k] = earlier > 0 ? pool[k] + (values[k] - pool[k]) / samples : values[k];
        values[k] = pool[k];
    }
    const bool due = interval_s >= window_s || earlier == UINT8_MAX;
    stream->pooled = due ? 0 : (uint8_t)(earlier + 1);
    stream->pooled_tick = tick_of(interval_s);
    *delay_s = interval_s * (samples - 1) / (2 * samples);
    if (!due) {
        return 0;
    }
    drvekf_stream_mark(stream, time_us);
    return earlier + 1U;
}

/* An outlier jumps out. Samples that creep up to the gate are the filter drifting. */
real_t drvekf_stream_yielding_gate(const drvekf_ins_t *ins, const stream_t *stream,
                                   drvekf_source_t source)
{
    const real_t last_ratio = patience_is_tried(&stream->patience) || !ins_config(ins)->adaptive
                                  ? 0
                                  : ins_health(ins, source)->test_ratio;
    return real_min(ins_config(ins)->gate_sigmas * (1 + 2 * real_sqrt(real_min(last_ratio, 1))),
                    DRVEKF_NO_GATE);
}

void drvekf_stream_account(const drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                           bool trouble, real_t nis)
{
    const real_t counted_s = real_min(interval_s, LONGEST_COUNTED_S);
    patience_note(&stream->patience, trouble, counted_s);
    if (ins_config(ins)->adaptive && !trouble) {
        const real_t surprise = real_min(nis, MOST_COUNTED_NIS) - 1;
        const real_t scale = (1 + stream->excess) * (1 + surprise * counted_s / NOISE_MEMORY_S);
        stream->excess = real_clamp(scale - 1, 0, MOST_EXCESS);
    }
}

drvekf_status_t drvekf_stream_update(drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                                     const drvekf_measurement_t *measurement)
{
    drvekf_result_t result;
    const drvekf_status_t status = drvekf_ins_fuse_unrecorded(ins, measurement, &result);
    if (status == DRVEKF_OK || status == DRVEKF_GATED) {
        drvekf_stream_account(ins, stream, interval_s, status == DRVEKF_GATED,
                              result.nis / (real_t)measurement->rows);
    }
    return drvekf_ins_record_test(ins, measurement->source, status, result.test_ratio);
}

drvekf_status_t drvekf_check_constraint(const drvekf_ins_t *ins,
                                        const drvekf_constraint_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    return first_failure(drvekf_check_time(sample->time_us),
                         drvekf_check_sigma(sample->sigma, LIMIT_SPEED_M_S));
}
