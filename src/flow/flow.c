#include "flow.h"
#include "drvekf/aircraft.h"

#define LIMIT_FLOW_RAD_S REAL(1000)
#define LEAST_QUALITY REAL(0.1)
/* A mouse sensor or a small camera, at full quality. */
#define DEFAULT_SIGMA_RAD_S REAL(0.05)
/* A sample, or a pool of them, is taken as the mean over this long. */
#define INTERVAL_S REAL(0.1)
/* Blur and uneven ground spoil this share of a flow, and its stamp is off by this much. */
#define BLUR_SHARE REAL(0.1)
#define JITTER_S REAL(0.01)
/* In s/√s. A camera takes longer in poor light. */
#define DELAY_WALK REAL(0.001)
/* An error in the velocity would pass for range, so a speed tells that only above two sigmas. */
#define TELLING_SIGMAS REAL(2)
/* Under this the flow of moving is too faint to give a range at once, to this share of itself. */
#define CLEAR_FLOW_RAD_S REAL(0.15)
#define ROUGH_SHARE REAL(0.3)
/* Longer than something takes to pass below. */
#define PATIENCE_S REAL(2)
/* Beyond these the sensor is set up wrongly. */
#define LEAST_SCALE REAL(0.5)
#define MOST_SCALE REAL(2)

typedef struct {
    stream_t stream;
    patience_t misfit;
    real_t pool[3]; /* x, y and the quality. */
} flow_memory_t;

DEFINE_HOME(FLOW, flow_memory_t, flow_of)

/* What the filter expects of one sample. */
typedef struct {
    flow_context_t model;
    vec3_t rate_body;
    real_t speed_m_s;
    real_t range_m;
} view_t;

/* The history keeps each step's mean rate, so the rate over an interval comes from its two ends. */
APART static drvekf_status_t look(const drvekf_ins_t *ins, real_t age_s, view_t *view)
{
    drvekf_state_t state;
    drvekf_status_t status = drvekf_ins_state_before(ins, age_s + INTERVAL_S / 2, &state);
    if (status != DRVEKF_OK) {
        return status;
    }
    const quat_t q_before_from_world = drvekf_quat_conjugate(state.q_world_from_body);
    const vec3_t rate_before = state.rate_body;
    status = drvekf_ins_state_before(ins, age_s - INTERVAL_S / 2, &state);
    const vec3_t turn =
        drvekf_quat_log(drvekf_quat_multiply(q_before_from_world, state.q_world_from_body));
    const vec3_t quickening = drvekf_vec3_sub(state.rate_body, rate_before);
    status = first_failure(status, drvekf_ins_state_before(ins, age_s, &state));

    flow_context_t *model = &view->model;
    view->rate_body = drvekf_vec3_scale(turn, 1 / INTERVAL_S);
    view->speed_m_s = real_sqrt(horizontal_squared(state.velocity_world));
    view->range_m = real_max(drvekf_terrain_range_m(ins, &state), NEAREST_M);
    model->sensor = drvekf_downward(ins);
    model->extra_rate_body = drvekf_vec3_sub(view->rate_body, state.rate_body);
    const vec3_t speeding = drvekf_vec3_cross(
        drvekf_quat_rotate_inverse(state.q_world_from_body, state.acceleration_world),
        vec3_axis(2));
    model->change = drvekf_vec3_add_scaled(drvekf_vec3_scale(quickening, 1 / INTERVAL_S), speeding,
                                           model->sensor.up / view->range_m);
    const real_t doubt =
        real_square(TELLING_SIGMAS) * drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
    model->telling = real_max(1 - doubt / (real_square(view->speed_m_s) + LEAST_VARIANCE), 0);
    return first_failure(status, looks_down(&state) ? DRVEKF_OK : DRVEKF_NO_DATA);
}

/* The size of the flow that turning does not explain. */
static real_t moving_flow_rad_s(const drvekf_ins_t *ins, const drvekf_flow_sample_t *sample,
                                const view_t *view)
{
    const drvekf_parameters_t *learned = &ins_anchor(ins)->parameters;
    const vec3_t moving = drvekf_vec3_add_scaled(drvekf_vec3(sample->x_rad_s, sample->y_rad_s, 0),
                                                 view->rate_body, -learned->flow_turn_scale);
    return real_sqrt(horizontal_squared(moving)) / learned->flow_scale;
}

/* Flow is a speed over a range, and fixes give the speed. A range that they keep contradicting is
 * set from the two, as an update would not get there. */
static void find_ground(drvekf_ins_t *ins, real_t flow_rad_s, real_t interval_s, view_t *view)
{
    patience_t *misfit = &flow_of(ins)->misfit;
    const real_t expected_rad_s = view->speed_m_s / view->range_m;
    const real_t more_rad_s = real_max(flow_rad_s, expected_rad_s);
    if (view->model.telling == 0 || more_rad_s < CLEAR_FLOW_RAD_S) {
        return;
    }
    patience_note(misfit, real_abs(flow_rad_s - expected_rad_s) > ROUGH_SHARE * more_rad_s,
                  real_min(interval_s, 1));
    if (patience_is_spent(misfit, PATIENCE_S)) {
        view->range_m =
            real_max(view->speed_m_s / real_max(flow_rad_s, DEFAULT_SIGMA_RAD_S), NEAREST_M);
        drvekf_terrain_place(ins, ins_anchor(ins), view->range_m, ROUGH_SHARE * view->range_m);
        patience_renew(misfit);
    }
}

/* With no fixes, it is the velocity that gives way. */
static void give_in(drvekf_ins_t *ins, real_t flow_rad_s, const view_t *view)
{
    patience_t *patience = &flow_of(ins)->stream.patience;
    if (patience_is_spent(patience, PATIENCE_S)) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2,
                                real_square(view->speed_m_s + flow_rad_s * view->range_m));
        drvekf_ins_doubt_imu(ins);
        patience_renew(patience);
    }
}

static real_t noise_rad_s(const drvekf_ins_t *ins, const drvekf_flow_sample_t *sample,
                          const view_t *view)
{
    const real_t per_m2 = 1 / real_square(view->range_m);
    const real_t flow_squared =
        horizontal_squared(view->rate_body) + real_square(view->speed_m_s) * per_m2;
    /* The product of the errors in speed and range, which the linear model leaves out. */
    const real_t curved = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2) * per_m2 *
                          drvekf_terrain_variance(ins) * per_m2;
    /* Nor does it hold over a delay as long as a wobble, so wobbles count once that is known. */
    const real_t timing = real_square(JITTER_S) + 4 * drvekf_ins_variance(ins, SLOT_FLOW_DELAY);
    const real_t variance = real_square(real_or(sample->sigma_rad_s, DEFAULT_SIGMA_RAD_S)) +
                            real_square(BLUR_SHARE) * flow_squared +
                            timing * horizontal_squared(view->model.change);
    return real_sqrt(variance / real_square(sample->quality) + curved);
}

static drvekf_status_t fuse(drvekf_ins_t *ins, const drvekf_flow_sample_t *mean, real_t interval_s,
                            real_t pooled_s)
{
    stream_t *stream = &flow_of(ins)->stream;
    drvekf_terrain_follow(ins);
    ins_set_parameter(ins, SLOT_FLOW_SCALE,
                      real_clamp(ins_anchor(ins)->parameters.flow_scale, LEAST_SCALE, MOST_SCALE));
    drvekf_ins_add_variance(ins, SLOT_FLOW_DELAY, 1,
                            real_square(DELAY_WALK) * real_min(interval_s, 1));
    view_t view = {.model.delay_s = source_delay_s(ins, SLOT_FLOW_DELAY)};
    const real_t delay_s = view.model.delay_s + pooled_s;
    const drvekf_status_t status = velocity_is_provisional(ins)
                                       ? DRVEKF_NOT_ALIGNED
                                       : look(ins, ins_age_s(ins, mean->time_us) + delay_s, &view);
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_FLOW, status);
    }
    view.model.ranged = source_alive(ins, DRVEKF_SOURCE_RANGE);
    if (!has_absolute_source(ins)) {
        give_in(ins, moving_flow_rad_s(ins, mean, &view), &view);
    } else if (!view.model.ranged) {
        find_ground(ins, moving_flow_rad_s(ins, mean, &view), interval_s, &view);
    }
    const real_t variance =
        drvekf_stream_variance(stream, noise_rad_s(ins, mean, &view), INTERVAL_S, interval_s);
    const drvekf_measurement_t measurement = {
        .time_us = mean->time_us,
        .delay_s = delay_s,
        .model = drvekf_flow_model,
        .context = &view.model,
        .value = {mean->x_rad_s, mean->y_rad_s},
        .variance = {variance, variance},
        .source = DRVEKF_SOURCE_FLOW,
        .rows = 2,
    };
    return drvekf_stream_update(ins, stream, interval_s, &measurement);
}

static drvekf_status_t check_sample(const drvekf_ins_t *ins, const drvekf_flow_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const vec3_t flow = {sample->x_rad_s, sample->y_rad_s, 0};
    drvekf_status_t status =
        ins_has(ins, DRVEKF_INS_FLOW) ? drvekf_check_time(sample->time_us) : DRVEKF_ERR_FEATURE_OFF;
    status = first_failure(status, drvekf_check_vector(&flow, LIMIT_FLOW_RAD_S));
    status = first_failure(status, drvekf_check_range(sample->quality, 0, 1));
    return first_failure(status, drvekf_check_sigma(sample->sigma_rad_s, LIMIT_FLOW_RAD_S));
}

SELDOM drvekf_status_t drvekf_ins_add_flow(drvekf_ins_t *ins, const drvekf_flow_sample_t *sample)
{
    drvekf_status_t status = check_sample(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (sample->quality < LEAST_QUALITY) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_FLOW, DRVEKF_NO_DATA);
    }
    flow_memory_t *memory = flow_of(ins);
    real_t interval_s;
    status = drvekf_stream_check(ins, &memory->stream, DRVEKF_SOURCE_FLOW, sample->time_us, 0,
                                 &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    real_t values[] = {sample->x_rad_s, sample->y_rad_s, sample->quality};
    real_t pooled_s;
    const unsigned pooled = drvekf_stream_pool(ins, &memory->stream, sample->time_us, INTERVAL_S,
                                               interval_s, memory->pool, values, 3, &pooled_s);
    if (pooled > 0) {
        const drvekf_flow_sample_t mean = {sample->time_us, values[0], values[1], values[2],
                                           sample->sigma_rad_s};
        status = fuse(ins, &mean, interval_s, pooled_s);
        drvekf_ins_record_pool(ins, DRVEKF_SOURCE_FLOW, status, pooled);
    }
    return status;
}
