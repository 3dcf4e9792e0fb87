/* The state at any time near the anchor. */
#include "filter.h"

/* A receiver may stamp early, and samples may overtake an IMU that is read from a FIFO. */
#define LONGEST_LEAD_S REAL(0.5)
/* Rounding of the sum of the steps. */
#define TIME_SLACK_S REAL(1e-5)

/* A Cortex-M moves a block of this size in eight instructions, where memcpy takes forty. */
void drvekf_ins_copy_state(drvekf_state_t *to, const drvekf_state_t *from)
{
#if defined(__GNUC__) && defined(__thumb2__) && !defined(__OPTIMIZE_SIZE__)
    typedef struct __attribute__((may_alias)) {
        uint32_t words[16];
    } block_t;
    const size_t blocks = sizeof *to / sizeof(block_t);
    for (size_t k = 0; k <= blocks; k++) {
        const size_t at = k < blocks ? k * sizeof(block_t) : sizeof *to - sizeof(block_t);
        *(block_t *)(void *)((char *)to + at) =
            *(const block_t *)(const void *)((const char *)from + at);
    }
#else
    *to = *from;
#endif
}

void drvekf_ins_advance(const drvekf_ins_t *ins, drvekf_state_t *state)
{
    const increment_t *open = &ins->open;
    const quat_t attitude = state->q_world_from_body;
    const vec3_t fall = drvekf_vec3_scale(ins->frame.gravity_world, open->dt_s);
    const vec3_t coasted = drvekf_vec3_add_scaled(state->velocity_world, fall, REAL(0.5));
    const vec3_t moved =
        drvekf_vec3_add_scaled(drvekf_quat_rotate(attitude, open->position), coasted, open->dt_s);
    state->offset_world = drvekf_vec3_add(state->offset_world, moved);
    state->velocity_world = drvekf_vec3_add(
        state->velocity_world, drvekf_vec3_add(drvekf_quat_rotate(attitude, open->velocity), fall));
    state->q_world_from_body = drvekf_quat_multiply(attitude, open->turn);
}

/* Fills in what follows from the pose and a reading. */
void drvekf_ins_describe(const drvekf_ins_t *ins, const reading_t *reading, drvekf_state_t *state)
{
    const vec3_t force_body = drvekf_vec3_sub(reading->force, state->accel_bias_body);
    state->rate_body = ins_corrected_rate(ins, reading->rate);
    state->acceleration_world = drvekf_vec3_add(
        drvekf_quat_rotate(state->q_world_from_body, force_body), ins->frame.gravity_world);
    state->position_world = drvekf_ins_position_of(ins, state->offset_world);
}

/* The sensor's errors are put back, so that the step stays right when their estimates change. */
step_t drvekf_ins_open_as_step(const drvekf_ins_t *ins)
{
    const increment_t *open = &ins->open;
    const real_t per_s = 1 / open->dt_s;
    const vec3_t angle = drvekf_quat_log(open->turn);
    const vec3_t scale = ins->anchor.parameters.gyro_scale_body;
    const vec3_t read = {angle.x / (1 - scale.x), angle.y / (1 - scale.y), angle.z / (1 - scale.z)};
    const quat_t to_middle = drvekf_quat_exp(drvekf_vec3_scale(angle, REAL(-0.5)));
    return (step_t){
        .dt_s = open->dt_s,
        .mean.rate = drvekf_vec3_add_scaled(ins->imu.gyro_offset, read, per_s),
        .mean.force = drvekf_vec3_add_scaled(ins->anchor.accel_bias_body,
                                             drvekf_quat_rotate(to_middle, open->velocity), per_s),
    };
}

/* Moves the state forwards or backwards at a constant rate and force. */
static void coast(const drvekf_ins_t *ins, const reading_t *reading, real_t dt_s,
                  drvekf_state_t *state)
{
    const quat_t half =
        drvekf_quat_exp(drvekf_vec3_scale(ins_corrected_rate(ins, reading->rate), dt_s / 2));
    const quat_t middle = drvekf_quat_multiply(state->q_world_from_body, half);
    const vec3_t force =
        drvekf_quat_rotate(middle, drvekf_vec3_sub(reading->force, state->accel_bias_body));
    const vec3_t gain = drvekf_vec3_scale(drvekf_vec3_add(force, ins->frame.gravity_world), dt_s);
    state->offset_world = drvekf_vec3_add_scaled(
        state->offset_world, drvekf_vec3_add_scaled(state->velocity_world, gain, REAL(0.5)), dt_s);
    state->velocity_world = drvekf_vec3_add(state->velocity_world, gain);
    state->q_world_from_body = drvekf_quat_multiply(middle, half);
}

static unsigned older(const drvekf_ins_t *ins, unsigned at)
{
    return (at == 0 ? ins->config.history_steps : at) - 1U;
}

static void before_anchor(const drvekf_ins_t *ins, real_t back_s, drvekf_state_t *state)
{
    unsigned at = ins->history_newest;
    const step_t *step = &ins->history[at];
    for (unsigned used = 0; used < ins->history_count && back_s > TIME_SLACK_S; used++) {
        step = &ins->history[at];
        const real_t dt_s = real_min(back_s, step->dt_s);
        coast(ins, &step->mean, -dt_s, state);
        back_s -= dt_s;
        at = older(ins, at);
    }
    drvekf_ins_describe(ins, &step->mean, state);
}

static void after_anchor(const drvekf_ins_t *ins, real_t age_s, drvekf_state_t *state)
{
    /* The mean of a few samples is mostly vibration; the last whole step tells more. */
    const bool telling = age_s > 0 || ins->open.dt_s > ins->step_s / 2 + TIME_SLACK_S;
    const reading_t mean =
        telling ? drvekf_ins_open_as_step(ins).mean : ins->history[ins->history_newest].mean;
    drvekf_ins_advance(ins, state);
    if (age_s != 0) {
        const reading_t ahead = {ins->imu.last.rate, mean.force};
        coast(ins, age_s > 0 ? &mean : &ahead, -age_s, state);
    }
    drvekf_ins_describe(ins, &mean, state);
}

drvekf_status_t drvekf_ins_reach(const drvekf_ins_t *ins, real_t age_s)
{
    if (!ins->levelled || !ins->timeline.started) {
        return DRVEKF_NOT_ALIGNED;
    }
    if (age_s < -LONGEST_LEAD_S) {
        return DRVEKF_TOO_NEW;
    }
    real_t back_s = age_s - ins->open.dt_s;
    unsigned at = ins->history_newest;
    for (unsigned used = 0; used < ins->history_count && back_s > TIME_SLACK_S; used++) {
        back_s -= ins->history[at].dt_s;
        at = older(ins, at);
    }
    return back_s > TIME_SLACK_S ? DRVEKF_TOO_OLD : DRVEKF_OK;
}

drvekf_status_t drvekf_ins_state_before(const drvekf_ins_t *ins, real_t age_s,
                                        drvekf_state_t *state)
{
    const drvekf_status_t status = drvekf_ins_reach(ins, age_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_copy_state(state, &ins->anchor);
    state->time_us = ins->timeline.time_us - (int32_t)(real_min(age_s, 2000) * REAL(1e6));
    if (age_s >= ins->open.dt_s) {
        before_anchor(ins, age_s - ins->open.dt_s, state);
    } else {
        after_anchor(ins, age_s, state);
    }
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ins_get_state_at(const drvekf_ins_t *ins, int64_t time_us,
                                        drvekf_state_t *state)
{
    drvekf_status_t status =
        ins == NULL || state == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_time(time_us);
    if (status == DRVEKF_OK) {
        status = drvekf_ins_state_before(ins, ins_age_s(ins, time_us), state);
        state->time_us = time_us;
    }
    return status;
}
