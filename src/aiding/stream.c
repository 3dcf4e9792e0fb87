/* The bookkeeping that every sensor's stream of samples needs. */
#include "sources.h"

/* A gap in the samples is not trouble with them. */
#define LONGEST_COUNTED_S REAL(1.5)
#define NOISE_MEMORY_S TUNE(rmem, 10)
#define MOST_EXCESS TUNE(rmax, 100)
/* One outlier counts as no more than three sigmas. */
#define MOST_COUNTED_NIS REAL(9)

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

drvekf_status_t drvekf_stream_admit(drvekf_ins_t *ins, stream_t *stream, drvekf_source_t source,
                                    int64_t time_us, real_t delay_s, real_t *interval_s)
{
    *interval_s = drvekf_stream_since_s(stream, time_us);
    const drvekf_status_t status = *interval_s == 0
                                       ? DRVEKF_REPEATED
                                       : drvekf_ins_reach(ins, ins_age_s(ins, time_us) + delay_s);
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, source, status);
    }
    drvekf_stream_mark(stream, time_us);
    return DRVEKF_OK;
}

real_t drvekf_stream_variance(const stream_t *stream, real_t sigma, real_t smoothing_s,
                              real_t interval_s)
{
    const real_t shared = smoothing_s > interval_s ? smoothing_s / interval_s : 1;
    return real_max(sigma * sigma * shared * (1 + stream->excess), LEAST_VARIANCE);
}

drvekf_status_t drvekf_stream_update(drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                                     const drvekf_measurement_t *measurement)
{
    drvekf_result_t result;
    const drvekf_status_t status = drvekf_ins_update(ins, measurement, &result);
    if (status != DRVEKF_OK && status != DRVEKF_GATED) {
        return status;
    }
    const real_t counted_s = real_min(interval_s, LONGEST_COUNTED_S);
    const bool lost = measurement->source == DRVEKF_SOURCE_GNSS_VELOCITY &&
                      result.nis > (real_t)measurement->rows &&
                      horizontal_squared(vec3_load(result.innovation)) > real_square(ASTRAY_M_S);
    stream->trouble_s = status == DRVEKF_GATED || lost ? stream->trouble_s + counted_s : 0;
    if (ins->config.adaptive && status == DRVEKF_OK) {
        const real_t surprise =
            real_min(result.nis / (real_t)measurement->rows, MOST_COUNTED_NIS) - 1;
        const real_t scale = (1 + stream->excess) * (1 + surprise * counted_s / NOISE_MEMORY_S);
        stream->excess = real_clamp(scale - 1, 0, MOST_EXCESS);
    }
    return status;
}
