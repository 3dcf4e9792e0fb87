/* What rest says: no velocity and no rotation. */
#include "rest.h"

#define DEFAULT_VELOCITY_SIGMA_M_S REAL(0.02)
/* A slow turn that passed for rest would be learned as bias, so the gate is tight. */
#define ROTATION_GATE_SIGMAS REAL(4)
/* After this long at rest, gravity tells the biases about the level axes as well as the gyro. */
#define GRAVITY_TELLS_S REAL(3)
/* The start of a tilt breaks a rest for less than this. */
#define SAME_STOP_S REAL(4)
/* Until then, a force that has drifted this far shows a tilt of over 0.2 °/s. */
#define TILTING_M_S2 REAL(0.03)
/* A caller who insists on rest for this long, with no sensor to object, is right. */
#define INSISTING_S REAL(1)
#define LONGEST_COUNTED_S REAL(0.25)

bool drvekf_rest_is_quiet(drvekf_ins_t *ins, int64_t time_us, const reading_t *reading)
{
    if (ins_idle_s(ins, DRVEKF_SOURCE_ZERO_VELOCITY) > SAME_STOP_S) {
        rest_of(ins)->rested_s = 0;
    }
    const drvekf_imu_sample_t sample = {time_us, reading->rate, reading->force, 0};
    return ins_config(ins)->motion.rest_sigma_m_s > 0 &&
           drvekf_stillness_add_imu(&rest_of(ins)->detector, &ins_config(ins)->stillness,
                                    &sample) == DRVEKF_OK;
}

SELDOM drvekf_status_t drvekf_rest_hold_velocity(drvekf_ins_t *ins, int64_t time_us,
                                                 real_t variance, drvekf_source_t source)
{
    const real_t each = real_max(variance, LEAST_VARIANCE);
    const drvekf_measurement_t measurement = {
        .time_us = time_us,
        .model = drvekf_body_velocity_model,
        .variance = {each, each, each},
        .source = source,
        .rows = 3,
    };
    return drvekf_ins_fuse(ins, &measurement);
}

/* About the world's axes from `first` to before `end`. */
static drvekf_status_t hold_rotation(drvekf_ins_t *ins, int64_t time_us, real_t variance, int first,
                                     int end)
{
    const mat3_t axes_body = drvekf_quat_to_matrix(ins_anchor(ins)->q_world_from_body);
    drvekf_measurement_t measurement = {
        .time_us = time_us,
        .model = drvekf_rate_model,
        .context = &axes_body.row[first],
        .gate_sigmas = real_min(ROTATION_GATE_SIGMAS, ins_config(ins)->gate_sigmas),
        .source = DRVEKF_SOURCE_ZERO_ROTATION,
        .rows = (uint8_t)(end - first),
    };
    for (int k = first; k < end; k++) {
        const vec3_t axis = axes_body.row[k];
        const real_t shown =
            ins_config(ins)->adaptive
                ? drvekf_vec3_dot(vec3_each_times(axis, axis), ins_imu(ins)->vibration.rate)
                : 0;
        const real_t density = real_max(real_square(ins_config(ins)->imu.gyro_noise), shown);
        measurement.variance[k - first] =
            real_max(variance + density / ins_step_s(ins), LEAST_VARIANCE);
    }
    return drvekf_ins_fuse(ins, &measurement);
}

/* A slow, steady turn reads like a bias. So the gyro is read only where nothing else sees a turn:
 * about the vertical without a compass, and about the level axes until gravity can take over. */
drvekf_status_t drvekf_rest_read_gyro(drvekf_ins_t *ins)
{
    const drvekf_stillness_t *detector = &rest_of(ins)->detector;
    const vec3_t drift = drvekf_vec3_sub(detector->private_filters[SMOOTH_FORCE],
                                         detector->private_filters[MEAN_FORCE]);
    real_t *rested_s = &rest_of(ins)->rested_s;
    *rested_s = real_min(*rested_s + ins_step_before(ins, 0)->dt_s, 2 * GRAVITY_TELLS_S);
    const bool gravity_tells =
        drvekf_vec3_dot(drift, drift) > real_square(TILTING_M_S2) || *rested_s > GRAVITY_TELLS_S;
    const int first = gravity_tells ? 2 : 0;
    const int end = any_alive(ins, DRVEKF_PRIVATE_SHOWS_TURN) ? 2 : 3;
    return first < end ? hold_rotation(ins, ins_now_us(ins), 0, first, end) : DRVEKF_NO_DATA;
}

static bool is_insisted_on(drvekf_ins_t *ins, int64_t time_us, drvekf_status_t status)
{
    stream_t *told = &rest_of(ins)->told;
    const real_t interval_s = real_min(drvekf_stream_since_s(told, time_us), LONGEST_COUNTED_S);
    const bool unopposed = status == DRVEKF_GATED && !motion_is_measured(ins);
    drvekf_stream_mark(told, time_us);
    patience_note(&told->patience, unopposed, interval_s);
    return patience_is_spent(&told->patience, INSISTING_S);
}

drvekf_status_t drvekf_ins_add_zero_velocity(drvekf_ins_t *ins,
                                             const drvekf_constraint_sample_t *sample)
{
    drvekf_status_t status = drvekf_check_constraint(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const real_t variance = real_square(real_or(sample->sigma, DEFAULT_VELOCITY_SIGMA_M_S));
    status = drvekf_rest_hold_velocity(ins, sample->time_us, variance, DRVEKF_SOURCE_ZERO_VELOCITY);
    if (!is_insisted_on(ins, sample->time_us, status)) {
        return status;
    }
    drvekf_ins_stop_and_level(ins);
    return drvekf_rest_hold_velocity(ins, sample->time_us, variance, DRVEKF_SOURCE_ZERO_VELOCITY);
}

drvekf_status_t drvekf_ins_add_zero_rotation(drvekf_ins_t *ins,
                                             const drvekf_constraint_sample_t *sample)
{
    const drvekf_status_t status = drvekf_check_constraint(ins, sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (ins_idle_s(ins, DRVEKF_SOURCE_ZERO_ROTATION) == 0) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_ZERO_ROTATION, DRVEKF_REPEATED);
    }
    return hold_rotation(ins, sample->time_us, real_square(sample->sigma), 0, 3);
}
