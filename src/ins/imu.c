/* The per-sample path: checks a sample and pre-integrates it. */
#include "imu_input.h"
#include "postponed.h"

/* Long enough to average vibration out, short enough not to be waited for. */
#define LEVELLING_S REAL(0.5)
/* No carrier keeps its rate and acceleration for longer than this. */
#define LONGEST_BRIDGED_GAP_S REAL(2)
/* The transition takes the attitude at mid-step for its mean, which holds up to half a radian. */
#define LARGEST_STEP_COSINE REAL(0.97)
/* Calibration and filtering move a clipped reading a little off the limit. */
#define CLIPPED_SHARE REAL(0.98)
/* A leap from one sample to the next may be a spike if it is this large, and 14 times the usual
 * change. Slow samples may differ by more. It was one if the next is back to within a fifth. */
#define LEAP_M_S2 REAL(50)
#define LEAP_RAD_S REAL(3)
#define LEAP_S REAL(0.025)
#define LEAP_PER_USUAL REAL(14)
#define BACK_SHARE REAL(0.2)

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

/* The square of a change in the readings, in leaps. */
static inline real_t leaps_squared(const reading_t *change)
{
    return drvekf_vec3_dot(change->rate, change->rate) * (1 / (LEAP_RAD_S * LEAP_RAD_S)) +
           drvekf_vec3_dot(change->force, change->force) * (1 / (LEAP_M_S2 * LEAP_M_S2));
}

static inline reading_t change_to(const drvekf_ins_t *ins, const reading_t *reading)
{
    return (reading_t){drvekf_vec3_sub(reading->rate, ins->imu.last.rate),
                       drvekf_vec3_sub(reading->force, ins->imu.last.force)};
}

/* The samples' variance is their density over dt, and a change has twice that. */
static bool stands_out(vec3_t change, vec3_t density, real_t least, real_t dt_s)
{
    const real_t size_squared = drvekf_vec3_dot(change, change);
    return size_squared > real_square(least * real_max(dt_s / LEAP_S, 1)) &&
           size_squared * dt_s > real_square(LEAP_PER_USUAL) * (density.x + density.y + density.z);
}

/* A blow rings for several samples, but a fault of the bus is gone by the next. So a leap is left
 * out, and made up one sample later if it proves real. */
SELDOM static void screen_leap(drvekf_ins_t *ins, reading_t *reading, real_t dt_s)
{
    imu_input_t *input = imu_input_of(ins);
    const reading_t change = change_to(ins, reading);
    const reading_t *leap = &input->leap;
    increment_t *open = &ins->open;
    if (!input->has_leap) {
        input->leap = change;
        input->has_leap = ins->config.adaptive &&
                          (stands_out(change.rate, ins->imu.vibration.rate, LEAP_RAD_S, dt_s) ||
                           stands_out(change.force, ins->imu.vibration.force, LEAP_M_S2, dt_s));
        *reading = input->has_leap ? ins->imu.last : *reading;
        return;
    }
    input->has_leap = false;
    if (leaps_squared(&change) < real_square(BACK_SHARE) * leaps_squared(leap)) {
        drvekf_ins_warn(ins, DRVEKF_WARN_IMU_SPIKE);
        return;
    }
    open->velocity =
        drvekf_vec3_add_scaled(open->velocity, drvekf_quat_rotate(open->turn, leap->force), dt_s);
    open->turn =
        drvekf_quat_multiply(open->turn, drvekf_quat_exp(drvekf_vec3_scale(leap->rate, dt_s)));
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
    const reading_t change = change_to(ins, reading);
    const real_t unseen_s = dt_s / 4;
    ins->imu.last_change = change;
    ins->open.angle_doubt += (drvekf_vec3_norm(change.rate) + motion->rate_rad_s * dt_s) * unseen_s;
    ins->open.velocity_doubt +=
        (drvekf_vec3_norm(change.force) + motion->accel_m_s2 * dt_s) * unseen_s;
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
    imu_input_of(ins)->has_leap = false;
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
    const bool spread = ins_has(ins, DRVEKF_INS_SPREAD_WORK);
    if (!ins->levelled) {
        if (elapsed_s >= LEVELLING_S) {
            drvekf_ins_level(ins);
        }
    } else if (elapsed_s >= ins->step_s || ins->open.turn.w < LARGEST_STEP_COSINE) {
        if (spread && postponed_of(ins)->constraints) {
            drvekf_ins_catch_up(ins); /* A gap or a fast turn has cut the step short. */
        }
        drvekf_ins_close_step(ins);
        drvekf_ins_constrain_soon(ins);
    } else if (spread && ins_work_waits(ins)) {
        drvekf_ins_catch_up(ins);
    }
}

/* A stamp that leaps ahead is flagged at once. If the next one bears it out it ended a gap, which
 * is no fault of the clock's, and the flag is taken back. */
SELDOM static void flag_stamp(drvekf_ins_t *ins, drvekf_status_t status, bool gap)
{
    imu_input_t *input = imu_input_of(ins);
    const bool flagged = (ins->anchor.flags & DRVEKF_WARN_IMU_STAMP) != 0;
    if (status == DRVEKF_TIME_JUMP && !flagged) {
        ins->anchor.flags |= DRVEKF_WARN_IMU_STAMP;
    } else if (status == DRVEKF_OK && gap) {
        ins->anchor.flags &= input->on_probation ? ~DRVEKF_WARN_IMU_STAMP : UINT32_MAX;
    } else {
        drvekf_ins_warn(ins, DRVEKF_WARN_IMU_STAMP);
    }
    input->on_probation = status == DRVEKF_TIME_JUMP && !flagged;
}

/* A coarse clock gives one stamp to a whole burst, but a sample that is given twice is no burst. */
static drvekf_status_t take_stamp(drvekf_ins_t *ins, int64_t stamp_us, bool new_reading,
                                  drvekf_interval_t *interval)
{
    const int32_t wait_us =
        drvekf_bursts_wait_us(&imu_input_of(ins)->bursts, stamp_us, new_reading);
    const bool doubted = ins->timeline.suspect_run > 0;
    const drvekf_status_t status =
        drvekf_timeline_advance(&ins->timeline, stamp_us - wait_us, interval);
    if (status != DRVEKF_OK || doubted) {
        flag_stamp(ins, status, status == DRVEKF_OK && interval->gap);
    }
    return status;
}

drvekf_status_t drvekf_ins_add_imu(drvekf_ins_t *ins, const drvekf_imu_sample_t *sample)
{
    drvekf_status_t status = ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_imu(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    reading_t reading = {sample->gyro_rad_s, sample->accel_m_s2};
    if (ins->mounted) {
        reading.rate = drvekf_quat_rotate(ins->config.q_body_from_sensor, reading.rate);
        reading.force = drvekf_quat_rotate(ins->config.q_body_from_sensor, reading.force);
    }
    const reading_t change = change_to(ins, &reading);
    const real_t leaps = leaps_squared(&change);
    drvekf_interval_t interval;
    status = take_stamp(ins, sample->time_us, leaps > 0, &interval);
    if (status != DRVEKF_OK) {
        return status;
    }
    if ((interval.gap || interval.dt_s == 0) && !cross_break(ins, &reading, interval)) {
        return DRVEKF_OK;
    }
    if (imu_input_of(ins)->has_leap || (leaps > 1 && !interval.gap)) {
        screen_leap(ins, &reading, interval.dt_s);
    }
    note_clipping(ins, sample, interval.dt_s);
    integrate_rate(ins, reading.rate, interval.dt_s);
    integrate_force(ins, reading.force, interval.dt_s);
    step_if_due(ins, interval.dt_s);
    return DRVEKF_OK;
}
