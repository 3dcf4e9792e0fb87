/* The range finder that looks down. */
#include "../terrain/terrain.h"
#include "drvekf/aircraft.h"

#define LIMIT_RANGE_M REAL(1e5)
/* A small lidar over grass, and for how long it averages. */
#define DEFAULT_SIGMA_M REAL(0.05)
#define SMOOTHING_S REAL(0.1)
/* A far echo is weak, and comes from a wide spot: a share of the range. */
#define FAR_SHARE REAL(0.01)
/* Longer than a stray echo. After that, the ground has stepped. */
#define PATIENCE_S REAL(0.25)

typedef struct {
    stream_t stream;
    real_t pool_m;
    real_t last_m;
    real_t longest_m;
} range_memory_t;

DEFINE_HOME(RANGE, range_memory_t, range_of)

/* Many sensors repeat their longest reading when the ground is out of reach. A steady hover may
 * too, so it counts where nothing else holds the height. */
static bool is_out_of_reach(const drvekf_ins_t *ins, real_t range_m)
{
    const range_memory_t *memory = range_of(ins);
    return range_m == memory->longest_m && range_m == memory->last_m && !ins_is_still(ins) &&
           any_alive(ins, DRVEKF_PRIVATE_SHOWS_HEIGHT & ~DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_RANGE));
}

/* Only the ground is ever reset, so that no reading can step the height. */
APART static bool prepare_ground(drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                 bool changed)
{
    stream_t *stream = &range_of(ins)->stream;
    drvekf_state_t state;
    drvekf_terrain_follow(ins);
    if (drvekf_ins_state_before(ins, ins_age_s(ins, measurement->time_us) + measurement->delay_s,
                                &state) != DRVEKF_OK ||
        !looks_down(&state)) {
        return false;
    }
    if (!stream->started || (changed && patience_is_spent(&stream->patience, PATIENCE_S))) {
        drvekf_terrain_place(ins, &state, measurement->value[0],
                             10 * real_sqrt(measurement->variance[0]));
        stream->started = true;
    }
    return true;
}

static drvekf_status_t fuse(drvekf_ins_t *ins, const drvekf_range_sample_t *mean, real_t interval_s,
                            real_t pooled_s)
{
    range_memory_t *memory = range_of(ins);
    const downward_t sensor = drvekf_downward(ins);
    const real_t sigma_m = real_or(mean->sigma_m, DEFAULT_SIGMA_M + FAR_SHARE * mean->range_m);
    const drvekf_measurement_t measurement = {
        .time_us = mean->time_us,
        .delay_s = pooled_s,
        .model = drvekf_range_model,
        .context = &sensor,
        .value = {mean->range_m},
        .variance = {drvekf_stream_variance(&memory->stream, sigma_m, SMOOTHING_S, interval_s)},
        .source = DRVEKF_SOURCE_RANGE,
        .rows = 1,
    };
    const bool usable = !is_out_of_reach(ins, mean->range_m) &&
                        prepare_ground(ins, &measurement, mean->range_m != memory->last_m);
    memory->last_m = mean->range_m;
    memory->longest_m = real_max(memory->longest_m, mean->range_m);
    return usable ? drvekf_stream_update(ins, &memory->stream, interval_s, &measurement)
                  : drvekf_ins_record(ins, DRVEKF_SOURCE_RANGE, DRVEKF_NO_DATA);
}

static drvekf_status_t check_sample(const drvekf_ins_t *ins, const drvekf_range_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!ins_has(ins, DRVEKF_INS_RANGE)) {
        return DRVEKF_ERR_FEATURE_OFF;
    }
    return drvekf_check_reading(sample->time_us, sample->range_m, LIMIT_RANGE_M, sample->sigma_m,
                                LIMIT_RANGE_M);
}

drvekf_status_t drvekf_ins_add_range(drvekf_ins_t *ins, const drvekf_range_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (sample->range_m <= 0) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_RANGE, DRVEKF_NO_DATA);
    }
    range_memory_t *memory = range_of(ins);
    real_t interval_s;
    status = drvekf_stream_check(ins, &memory->stream, DRVEKF_SOURCE_RANGE, sample->time_us, 0,
                                 &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_range_sample_t mean = *sample;
    real_t pooled_s;
    const unsigned pooled =
        drvekf_stream_pool(ins, &memory->stream, sample->time_us, SMOOTHING_S, interval_s,
                           &memory->pool_m, &mean.range_m, 1, &pooled_s);
    if (pooled > 0) {
        status = fuse(ins, &mean, interval_s, pooled_s);
        drvekf_ins_record_pool(ins, DRVEKF_SOURCE_RANGE, status, pooled);
    }
    return status;
}
