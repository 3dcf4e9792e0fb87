/* The per-sample path: checks a sample and pre-integrates it. */
#include "filter.h"

/* Long enough to average vibration out, short enough not to be waited for. */
#define LEVELLING_S REAL(0.5)
/* No carrier keeps its rate and acceleration for longer than this. */
#define LONGEST_BRIDGED_GAP_S REAL(2)
/* The transition takes the attitude at mid-step for its mean, which holds up to half a radian. */
#define LARGEST_STEP_COSINE REAL(0.97)
/* Calibration and filtering move a clipped reading a little off the limit. */
#define CLIPPED_SHARE REAL(0.98)

static bool reaches(vec3_t v, real_t range)
{
    const real_t limit = CLIPPED_SHARE * range;
    return range > 0 &&
           (real_abs(v.x) >= limit || real_abs(v.y) >= limit || real_abs(v.z) >= limit);
}

/* A clipped reading may hide as much again as it shows. */
static void note_clipping(drvekf_ins_t *ins, const drvekf_imu_sample_t *sample, real_t dt_s)
{
    const drvekf_imu_config_t *imu = &ins->config.imu;
    if ((sample->flags & DRVEKF_IMU_GYRO_CLIPPED) != 0 ||
        reaches(sample->gyro_rad_s, imu->gyro_range_rad_s)) {
        ins->open.angle_doubt += drvekf_vec3_norm(sample->gyro_rad_s) * dt_s;
        drvekf_ins_warn(ins, DRVEKF_WARN_GYRO_CLIPPED);
    }
    if ((sample->flags & DRVEKF_IMU_ACCEL_CLIPPED) != 0 ||
        reaches(sample->accel_m_s2, imu->accel_range_m_s2)) {
        ins->open.velocity_doubt += drvekf_vec3_norm(sample->accel_m_s2) * dt_s;
        drvekf_ins_warn(ins, DRVEKF_WARN_ACCEL_CLIPPED);
    }
}

/* Takes the next value of a signal. Returns its second difference times dt, which is both the
 * curvature that the trapezoid rule misses and the measure of vibration. */
static inline vec3_t take(vec3_t value, real_t dt_s, vec3_t *last, vec3_t *last_change,
                          vec3_t *roughness)
{
    const vec3_t change = drvekf_vec3_sub(value, *last);
    const vec3_t bend = drvekf_vec3_scale(drvekf_vec3_sub(change, *last_change), dt_s);
    *roughness = drvekf_vec3_add(*roughness, vec3_each_times(bend, bend));
    *last = value;
    *last_change = change;
    return bend;
}

/* The integral of a parabola through the last three rates, and the coning term. */
static void integrate_rate(drvekf_ins_t *ins, vec3_t rate, real_t dt_s)
{
    const vec3_t bend = take(rate, dt_s, &ins->imu.last.rate, &ins->imu.last_change.rate,
                             &ins->open.roughness.rate);
    const vec3_t change = ins->imu.last_change.rate;
    const vec3_t raw = drvekf_vec3_add_scaled(rate, change, REAL(-0.5));
    const vec3_t angle = drvekf_vec3_scale(ins_corrected_rate(ins, raw), dt_s);
    const vec3_t extra =
        drvekf_vec3_sub(drvekf_vec3_scale(drvekf_vec3_cross(angle, change), dt_s), bend);
    const quat_t turn = drvekf_quat_exp(drvekf_vec3_add_scaled(angle, extra, REAL(1.0 / 12)));
    ins->open.turn = drvekf_quat_multiply(ins->open.turn, turn);
}

/* Each force is turned by the attitude of its own instant, which is all that sculling needs. */
static void integrate_force(drvekf_ins_t *ins, vec3_t force, real_t dt_s)
{
    increment_t *open = &ins->open;
    (void)take(force, dt_s, &ins->imu.last.force, &ins->imu.last_change.force,
               &open->roughness.force);
    const vec3_t turned =
        drvekf_quat_rotate(open->turn, drvekf_vec3_sub(force, ins->anchor.accel_bias_body));
    const vec3_t gain = drvekf_vec3_scale(drvekf_vec3_add(open->last_force, turned), dt_s / 2);
    open->position = drvekf_vec3_add_scaled(
        open->position, drvekf_vec3_add_scaled(open->velocity, gain, REAL(0.5)), dt_s);
    open->velocity = drvekf_vec3_add(open->velocity, gain);
    open->last_force = turned;
    open->dt_s += dt_s;
}

/* A gap is crossed on a straight line between the readings at its ends. */
static void prepare_bridge(drvekf_ins_t *ins, const reading_t *reading, real_t dt_s)
{
    const drvekf_motion_config_t *motion = &ins->config.motion;
    const vec3_t rate = drvekf_vec3_sub(reading->rate, ins->imu.last.rate);
    const vec3_t force = drvekf_vec3_sub(reading->force, ins->imu.last.force);
    const real_t unseen_s = dt_s / 4;
    ins->imu.last_change = (reading_t){rate, force};
    ins->open.angle_doubt += (drvekf_vec3_norm(rate) + motion->rate_rad_s * dt_s) * unseen_s;
    ins->open.velocity_doubt += (drvekf_vec3_norm(force) + motion->accel_m_s2 * dt_s) * unseen_s;
}

static void begin_at(drvekf_ins_t *ins, const reading_t *reading)
{
    ins->imu.last = *reading;
    ins->imu.last_change = (reading_t){{0, 0, 0}, {0, 0, 0}};
    ins->history[ins->history_newest].mean = *reading;
    drvekf_ins_open_step(ins);
}

/* Returns false where the sample starts a new stretch, with nothing before it to integrate. */
SELDOM static bool cross_break(drvekf_ins_t *ins, const reading_t *reading,
                               drvekf_interval_t interval)
{
    if (!interval.gap) {
        begin_at(ins, reading);
        return false;
    }
    const bool bridged = interval.dt_s <= LONGEST_BRIDGED_GAP_S;
    if (bridged) {
        prepare_bridge(ins, reading, interval.dt_s);
    } else {
        drvekf_ins_lose_track(ins, interval.dt_s);
        begin_at(ins, reading);
    }
    drvekf_ins_warn(ins, DRVEKF_WARN_IMU_GAP);
    return bridged;
}

static void step_if_due(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t elapsed_s = ins->open.dt_s + dt_s / 2;
    if (!ins->levelled) {
        if (elapsed_s >= LEVELLING_S) {
            drvekf_ins_level(ins);
        }
    } else if (elapsed_s >= ins->step_s || ins->open.turn.w < LARGEST_STEP_COSINE) {
        drvekf_ins_close_step(ins);
        if (ins->config.constraints != NULL) {
            ins->config.constraints(ins->config.constraints_context, ins);
        }
        drvekf_ins_refresh_flags(ins);
    }
}

drvekf_status_t drvekf_ins_add_imu(drvekf_ins_t *ins, const drvekf_imu_sample_t *sample)
{
    drvekf_status_t status = ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_imu(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_interval_t interval;
    status = drvekf_timeline_advance(&ins->timeline, sample->time_us, &interval);
    if (status != DRVEKF_OK) {
        drvekf_ins_warn(ins, DRVEKF_WARN_IMU_STAMP);
        return status;
    }
    reading_t reading = {sample->gyro_rad_s, sample->accel_m_s2};
    if (ins->mounted) {
        reading.rate = drvekf_quat_rotate(ins->config.q_body_from_sensor, reading.rate);
        reading.force = drvekf_quat_rotate(ins->config.q_body_from_sensor, reading.force);
    }
    if ((interval.gap || interval.dt_s == 0) && !cross_break(ins, &reading, interval)) {
        return DRVEKF_OK;
    }
    note_clipping(ins, sample, interval.dt_s);
    integrate_rate(ins, reading.rate, interval.dt_s);
    integrate_force(ins, reading.force, interval.dt_s);
    step_if_due(ins, interval.dt_s);
    return DRVEKF_OK;
}
