/* The barometer: height above the origin, plus a bias that takes up its datum and the weather. */
#include "barometer.h"
#include "drvekf/earth.h"

/* From 47 km up to a deep mine. */
#define LEAST_PRESSURE_PA REAL(100)
#define MOST_PRESSURE_PA REAL(200000)
#define LIMIT_HEIGHT_M REAL(1e5)
/* Longer than a gust, a door or the downwash at take-off. */
#define PATIENCE_S REAL(8)
/* A port feels about a tenth of the dynamic pressure, which as a height is v²/2g. */
#define DYNAMIC_S2_M REAL(0.005)
/* Air 15 K off the standard atmosphere makes a climb read this much too long or too short. */
#define SCALE_SIGMA REAL(0.05)
/* The fixes' height tells the bias in about this time. */
#define CLIMB_MEMORY_S REAL(60)

typedef struct {
    stream_t stream;
    real_t pool_m;
    real_t climb_m;        /* Of late, along the world's z. */
    uint16_t height_steps; /* As the filter had counted them when the two last agreed. */
} baro_memory_t;

DEFINE_HOME(BAROMETER, baro_memory_t, baro_of)

/* The bias has a value, and nothing else has stepped the height since. */
static bool has_datum(const drvekf_ins_t *ins)
{
    return baro_of(ins)->stream.started &&
           baro_of(ins)->height_steps == ins_frame(ins)->height_steps;
}

drvekf_status_t drvekf_baro_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    const baro_context_t *frame = context;
    (void)row;
    out->value = frame->reference_height_m + frame->up * state->offset_world.z +
                 state->parameters.baro_bias_m;
    out->d_position_world.z = frame->up;
    out->d_parameters.baro_bias_m = 1;
    return DRVEKF_OK;
}

static drvekf_status_t check_sample(const drvekf_baro_sample_t *sample)
{
    const drvekf_status_t status =
        sample->pressure_pa == 0
            ? drvekf_check_range(sample->height_m, -LIMIT_HEIGHT_M, LIMIT_HEIGHT_M)
            : drvekf_check_range(sample->pressure_pa, LEAST_PRESSURE_PA, MOST_PRESSURE_PA);
    return first_failure(status, first_failure(drvekf_check_sigma(sample->sigma_m, LIMIT_HEIGHT_M),
                                               drvekf_check_time(sample->time_us)));
}

/* Makes the barometer and the filter agree. Only where nothing else tells the height is the filter
 * the one to move. */
SELDOM static void restart(drvekf_ins_t *ins, const drvekf_measurement_t *measurement)
{
    drvekf_state_t state;
    drvekf_prediction_t prediction;
    (void)drvekf_ins_get_state_at(ins, measurement->time_us, &state);
    (void)drvekf_baro_model(measurement->context, &state, 0, &prediction);
    const real_t miss_m = measurement->value[0] - prediction.value;
    const bool alone = !source_alive(ins, DRVEKF_SOURCE_GNSS_HEIGHT) &&
                       !source_alive(ins, DRVEKF_SOURCE_LOCAL_POSITION) &&
                       !source_alive(ins, DRVEKF_SOURCE_ZERO_VELOCITY);
    if (has_datum(ins) && alone) {
        drvekf_ins_step_height(ins, ins_frame(ins)->up * miss_m, real_square(miss_m));
        drvekf_ins_add_variance(ins, SLOT_VELOCITY + 2, 1, real_square(miss_m / PATIENCE_S));
    } else {
        ins_set_parameter(ins, SLOT_BARO_BIAS, ins_anchor(ins)->parameters.baro_bias_m + miss_m);
        drvekf_ins_reset_slots(
            ins, SLOT_BARO_BIAS, 1,
            100 * (drvekf_ins_variance(ins, SLOT_HEIGHT) + measurement->variance[0]));
    }
    baro_of(ins)->stream.started = true;
    baro_of(ins)->height_steps = ins_frame(ins)->height_steps;
}

/* The bias drifts with the weather. A scale error adds to it in step with the climb, so its
 * variance grows with the climb's square, and bobbing up and down adds next to none. */
static void age_bias(drvekf_ins_t *ins, real_t interval_s)
{
    real_t *climb_m = &baro_of(ins)->climb_m;
    const real_t dt_s = ins_config(ins)->adaptive ? real_min(interval_s, 1) : 0;
    const real_t rise_m = ins_anchor(ins)->velocity_world.z * dt_s;
    *climb_m += rise_m - *climb_m * dt_s / CLIMB_MEMORY_S;
    const real_t weather =
        real_square(ins_config(ins)->baro.bias_walk) * real_min(interval_s, LONGEST_DRIFT_S);
    const real_t scale = 2 * real_square(SCALE_SIGMA) * real_max(*climb_m * rise_m, 0);
    drvekf_ins_add_variance(ins, SLOT_BARO_BIAS, 1, weather + scale);
}

SELDOM drvekf_status_t drvekf_ins_add_baro(drvekf_ins_t *ins, const drvekf_baro_sample_t *sample)
{
    drvekf_status_t status =
        ins == NULL || sample == NULL ? DRVEKF_ERR_ARGUMENT : check_sample(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    stream_t *stream = &baro_of(ins)->stream;
    real_t interval_s;
    status = drvekf_stream_check(ins, stream, DRVEKF_SOURCE_BARO, sample->time_us, 0, &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    const drvekf_baro_config_t *config = &ins_config(ins)->baro;
    real_t height_m =
        sample->pressure_pa == 0 ? sample->height_m : drvekf_pressure_altitude(sample->pressure_pa);
    real_t delay_s;
    const unsigned pooled =
        drvekf_stream_pool(ins, stream, sample->time_us, config->smoothing_s, interval_s,
                           &baro_of(ins)->pool_m, &height_m, 1, &delay_s);
    if (pooled == 0) {
        return DRVEKF_OK;
    }
    const vec3_t velocity = ins_anchor(ins)->velocity_world;
    const real_t dynamic_m =
        ins_config(ins)->adaptive ? DYNAMIC_S2_M * drvekf_vec3_dot(velocity, velocity) : 0;
    const baro_context_t frame = {reference_height_m(ins), ins_frame(ins)->up};
    const drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_baro_model,
        .context = &frame,
        .delay_s = delay_s,
        .value = {height_m},
        .variance = {drvekf_stream_variance(stream,
                                            real_or(sample->sigma_m, config->sigma_m) + dynamic_m,
                                            config->smoothing_s, interval_s)},
        .source = DRVEKF_SOURCE_BARO,
        .rows = 1,
    };
    age_bias(ins, interval_s);
    if (!has_datum(ins) || patience_is_spent(&stream->patience, PATIENCE_S)) {
        restart(ins, &measurement);
    }
    status = drvekf_stream_update(ins, stream, interval_s, &measurement);
    drvekf_ins_record_pool(ins, DRVEKF_SOURCE_BARO, status, pooled);
    return status;
}
