/* A chain of increments: how it starts, goes on, and starts again after a jump. */
#include "odometry_private.h"

/* The scatter is judged over this many samples, and may prove 30 times what was claimed. */
#define SCATTER_MEMORY REAL(40)
#define MOST_POSE_EXCESS REAL(900)
/* An odometry may have drifted by this many of its sigmas. */
#define DRIFT_SIGMAS REAL(3)

static real_t scatter_of(const odometry_memory_t *memory, const link_t *link, int half)
{
    return real_max(link->scatter[half] * (1 + memory->excess[half]), LEAST_VARIANCE);
}

static drvekf_status_t start_chain(drvekf_ins_t *ins, const link_t *link, int64_t time_us)
{
    odometry_memory_t *memory = odometry_of(ins);
    const drvekf_status_t status = drvekf_ins_reach(ins, ins_age_s(ins, time_us));
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_odometry_pin_position(ins, link->config);
    (void)drvekf_ins_clone_pose(ins, time_us);
    drvekf_ins_add_variance(ins, SLOT_CLONE_POSITION, 3, scatter_of(memory, link, TRANSLATION));
    drvekf_ins_add_variance(ins, SLOT_CLONE_ATTITUDE, 3, scatter_of(memory, link, ROTATION));
    memory->pending = (pose_t){.rotation.w = 1};
    return DRVEKF_OK;
}

void drvekf_odometry_begin(drvekf_ins_t *ins, const link_t *link)
{
    odometry_memory_t *memory = odometry_of(ins);
    (void)start_chain(ins, link, link->end_us);
    memory->end_us = link->end_us;
    memory->started = true;
}

static drvekf_status_t fuse(drvekf_ins_t *ins, const link_t *link, drvekf_result_t *result)
{
    odometry_memory_t *memory = odometry_of(ins);
    const real_t dt_s = link_duration_s(link);
    memory->pending = pose_compose(memory->pending, link->motion);
    drvekf_odometry_add_drift(ins, link);
    drvekf_measurement_t measurement = {
        .time_us = link->end_us,
        .model = drvekf_odometry_increment_model,
        .context = &memory->pending.rotation,
        .source = DRVEKF_SOURCE_ODOMETRY,
        .rows = 6,
    };
    vec3_store(measurement.value, memory->pending.translation);
    for (int half = 0; half < HALVES; half++) {
        const real_t each =
            scatter_of(memory, link, half) + drvekf_odometry_least_variance(ins, half, dt_s);
        vec3_store(&measurement.variance[half == ROTATION ? 3 : 0], drvekf_vec3(each, each, each));
    }
    const scale_t scale = drvekf_odometry_age_scale(ins, link->config, dt_s);
    const drvekf_status_t status = drvekf_ins_fuse_unrecorded(ins, &measurement, result);
    drvekf_odometry_guard_scale(ins, scale);
    return drvekf_ins_record_test(ins, DRVEKF_SOURCE_ODOMETRY, status, result->test_ratio);
}

/* Scatter swings from side to side. A gated miss that keeps its side is a disagreement instead. */
static void judge_scatter(drvekf_ins_t *ins, const drvekf_result_t *result, bool gated)
{
    odometry_memory_t *memory = odometry_of(ins);
    for (int half = 0; half < HALVES; half++) {
        const int first = 3 * half;
        const vec3_t innovation = vec3_load(&result->innovation[first]);
        real_t nis = 0;
        for (int row = first; row < first + 3; row++) {
            nis += real_square(result->innovation[row]) / (3 * result->variance[row]);
        }
        if (ins_config(ins)->adaptive &&
            (!gated || drvekf_vec3_dot(innovation, memory->innovation[half]) < 0)) {
            const real_t factor = 1 + (real_min(nis, MOST_COUNTED_NIS) - 1) / SCATTER_MEMORY;
            memory->excess[half] =
                real_clamp((1 + memory->excess[half]) * factor - 1, 0, MOST_POSE_EXCESS);
        }
        memory->innovation[half] = innovation;
    }
}

static void give_in(drvekf_ins_t *ins, const link_t *link)
{
    odometry_memory_t *memory = odometry_of(ins);
    const vec3_t miss_world =
        drvekf_quat_rotate(ins_anchor(ins)->q_world_from_clone, memory->innovation[TRANSLATION]);
    const vec3_t step = drvekf_vec3_scale(miss_world, 1 / link_duration_s(link));
    if (drvekf_check_vector(&step, LIMIT_SPEED_M_S) == DRVEKF_OK) {
        drvekf_odometry_give_in(ins, step);
        patience_renew(&memory->patience);
    }
}

/* An odometry that closes a loop takes back what it has drifted. Any more is a restart. */
static bool may_be_correction(const drvekf_ins_t *ins)
{
    const vec3_t *jump = odometry_of(ins)->innovation;
    const real_t drift_m = real_sqrt(drvekf_ins_summed_variance(ins, SLOT_POSITION, 3));
    const real_t drift_rad = real_sqrt(drvekf_ins_variance(ins, SLOT_YAW));
    return drvekf_vec3_norm(jump[TRANSLATION]) < NOTABLE_STEP_M + DRIFT_SIGMAS * drift_m &&
           drvekf_vec3_norm(jump[ROTATION]) < NOTABLE_TURN_RAD + DRIFT_SIGMAS * drift_rad;
}

/* One gated sample may be a spike, so the chain is kept. If the next does not come back to it, the
 * odometry has jumped, and a new chain starts on the far side. */
static void refuse(drvekf_ins_t *ins, const link_t *link, bool steady)
{
    odometry_memory_t *memory = odometry_of(ins);
    const bool jumped = patience_is_tried(&memory->patience);
    if (!steady) {
        patience_renew(&memory->patience);
    }
    /* A gap is no trouble, and it takes a few samples to tell a jump from a disagreement. */
    patience_note(&memory->patience, true,
                  real_min(link_duration_s(link), ODOMETRY_PATIENCE_S / 4));
    if (patience_is_spent(&memory->patience, ODOMETRY_PATIENCE_S) && !has_absolute_source(ins)) {
        give_in(ins, link);
    }
    if (jumped) {
        const pose_t odometry_world = drvekf_odometry_pending_world(ins);
        (void)start_chain(ins, link, link->end_us);
        if (may_be_correction(ins)) {
            drvekf_odometry_note_jump(ins, odometry_world);
        }
    }
}

drvekf_status_t drvekf_odometry_extend(drvekf_ins_t *ins, const link_t *link)
{
    odometry_memory_t *memory = odometry_of(ins);
    const bool chained = ins_has_clone(ins) && memory->started && link->start_us == memory->end_us;
    drvekf_status_t status = chained ? DRVEKF_OK : start_chain(ins, link, link->start_us);
    if (status != DRVEKF_OK) {
        drvekf_odometry_begin(ins, link);
        return drvekf_ins_record(ins, DRVEKF_SOURCE_ODOMETRY, status);
    }
    const vec3_t offset_before = ins_anchor(ins)->offset_world;
    const bool may_glide =
        source_alive(ins, DRVEKF_SOURCE_ODOMETRY) && !drvekf_odometry_leads(ins, link->config);
    const pose_t clone_before = clone_of(ins);
    const real_t ratio_before = last_test_ratio(ins);
    drvekf_result_t result;
    status = fuse(ins, link, &result);
    memory->end_us = link->end_us;
    memory->started = true;
    if (status == DRVEKF_GATED) {
        judge_scatter(ins, &result, true);
        refuse(ins, link, miss_is_steady(ins, ratio_before));
    } else if (status == DRVEKF_OK) {
        judge_scatter(ins, &result, false);
        patience_renew(&memory->patience);
        drvekf_odometry_follow(ins, link, clone_before);
        drvekf_odometry_carry_clone(ins);
        drvekf_odometry_show_step(ins, offset_before, may_glide);
    }
    return status;
}
