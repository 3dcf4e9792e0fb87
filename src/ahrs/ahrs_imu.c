/* What happens on every IMU sample: integration, and the sums for the next step. */
#define AHRS_MATH_INLINE
#include "../core/check.h"
#include "ahrs_private.h"

/* The rates at the two ends of a longer gap say nothing about the turn within it. */
#define LONGEST_BRIDGED_S REAL(1)
/* What may go unseen in a gap, beside the change of rate: a slow turn, and a share of the rate. */
#define UNSEEN_RATE_RAD_S REAL(0.1)
#define UNSEEN_SHARE REAL(0.2)
#define UNSEEN_ACCEL_M_S2 REAL(2)

typedef struct {
    real_t gyro_rad_s[3];
    real_t accel_m_s2[3];
} readings_t;

static inline readings_t readings_of(const drvekf_imu_sample_t *sample)
{
    const vec3_t *gyro = &sample->gyro_rad_s;
    const vec3_t *accel = &sample->accel_m_s2;
    return (readings_t){{gyro->x, gyro->y, gyro->z}, {accel->x, accel->y, accel->z}};
}

SELDOM static bool reaches(const real_t *reading, real_t limit_squared)
{
    bool reached = false;
    for (int i = 0; i < 3; i++) {
        reached = reached || real_square(reading[i]) > limit_squared;
    }
    return reached;
}

/* What was cut off a clipped reading is taken to be as large as the reading. */
PART static void note_clipping(drvekf_ahrs_t *ahrs, const readings_t *readings, uint8_t flags,
                               real_t dt_s)
{
    if ((flags & DRVEKF_IMU_GYRO_CLIPPED) != 0 ||
        reaches(readings->gyro_rad_s, ahrs->gyro_limit_squared)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_GYRO_CLIPPED);
        ahrs->sums.unseen_rad += drvekf_v3_norm(readings->gyro_rad_s) * dt_s;
    }
    if ((flags & DRVEKF_IMU_ACCEL_CLIPPED) != 0 ||
        reaches(readings->accel_m_s2, ahrs->accel_limit_squared)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCEL_CLIPPED);
        ahrs->sums.unseen_m_s += drvekf_v3_norm(readings->accel_m_s2) * dt_s;
    }
}

PART static void note_gap(drvekf_ahrs_t *ahrs, const real_t *gyro_rad_s, real_t dt_s)
{
    real_t rate[3];
    drvekf_v3_subtract(gyro_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS], rate);
    const real_t change_rad_s = real_sqrt(drvekf_v3_distance_squared(rate, ahrs->rate_sensor));
    ahrs->sums.unseen_rad +=
        (UNSEEN_RATE_RAD_S + UNSEEN_SHARE * drvekf_v3_norm(rate) + change_rad_s / 2) * dt_s;
    ahrs->sums.unseen_m_s += UNSEEN_ACCEL_M_S2 * dt_s;
    ahrs_warn(ahrs, DRVEKF_AHRS_WARN_IMU_GAP);
}

/* Everything about a sample that is not usual. It leaves in `dt_s` the time to integrate over. */
SELDOM static drvekf_status_t screen(drvekf_ahrs_t *ahrs, const drvekf_imu_sample_t *sample,
                                     real_t *dt_s)
{
    drvekf_status_t status = drvekf_check_imu(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const bool first = !ahrs->timeline.started;
    drvekf_interval_t interval;
    status = drvekf_timeline_advance(&ahrs->timeline, sample->time_us, &interval);
    if (status != DRVEKF_OK) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_IMU_STAMP);
        return status;
    }
    const readings_t readings = readings_of(sample);
    *dt_s = interval.dt_s;
    if (interval.gap) {
        note_gap(ahrs, readings.gyro_rad_s, *dt_s);
    }
    if (first || *dt_s > LONGEST_BRIDGED_S) {
        drvekf_v3_subtract(readings.gyro_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS], ahrs->rate_sensor);
        drvekf_v3_subtract(readings.accel_m_s2, &ahrs->estimate[AHRS_ACCEL_BIAS],
                           ahrs->force_sensor);
        drvekf_ahrs_restart(ahrs, first);
        *dt_s = 0;
    }
    note_clipping(ahrs, &readings, sample->flags, *dt_s);
    return DRVEKF_OK;
}

static inline void turn(real_t *q, const real_t *rotation_rad)
{
    const real_t aa = FOR_SIZE ? 0 : drvekf_v3_dot(rotation_rad, rotation_rad);
    if (!FOR_SIZE && aa < SERIES_LIMIT_RAD2) {
        real_t small[4];
        drvekf_q4_series(rotation_rad, aa, small);
        drvekf_q4_multiply(q, small, q);
    } else {
        const real_t copy[3] = {rotation_rad[0], rotation_rad[1], rotation_rad[2]};
        drvekf_q4_turn(q, copy, 1);
    }
}

/* The readings are `delay_s` old, so the rotation is exp(-before delay) exp(trapezoid) exp(rate
 * delay), to second order. The coning term is twice the usual 1/12: the second half makes up for
 * the trapezoid's own loss of amplitude. */
static inline void integrate(drvekf_ahrs_t *ahrs, const readings_t *readings, real_t dt_s)
{
    const real_t delay_s = ahrs->imu_delay_s;
    drvekf_ahrs_sums_t *sums = &ahrs->sums;
    real_t *rate = ahrs->rate_sensor;
    real_t now[3];
    real_t v[3];
    drvekf_v3_add(readings->gyro_rad_s, &ahrs->estimate[AHRS_GYRO_BIAS], -1, now);
    drvekf_v3_add(readings->accel_m_s2, &ahrs->estimate[AHRS_ACCEL_BIAS], -1, ahrs->force_sensor);
    drvekf_v3_scale(rate, dt_s / 2 - delay_s, v);
    drvekf_v3_add(v, now, dt_s / 2 + delay_s, v);
    drvekf_v3_add_cross(v, rate, now, dt_s * dt_s * REAL(1.0 / 6) - delay_s * delay_s / 2, v);
    drvekf_v3_scale(now, 1, rate);
    sums->time_s += dt_s;
    sums->rate_squared += drvekf_v3_dot(rate, rate) * dt_s;
    drvekf_v3_add(sums->turn_rad, rate, dt_s, sums->turn_rad);
    turn(ahrs->q_level_from_sensor, v);

    drvekf_v3_add_cross(ahrs->force_sensor, ahrs->force_sensor, rate, delay_s, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    drvekf_v3_add(sums->velocity_level, v, dt_s, sums->velocity_level);
    sums->distance_level[0] += sums->velocity_level[0] * dt_s;
    sums->distance_level[1] += sums->velocity_level[1] * dt_s;
}

drvekf_status_t drvekf_ahrs_add_imu(drvekf_ahrs_t *ahrs, const drvekf_imu_sample_t *sample)
{
    if (ahrs == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    /* A sample that is in range and about on time needs no other check. A NaN fails these too. */
    const readings_t readings = readings_of(sample);
    drvekf_timeline_t *timeline = &ahrs->timeline;
    const uint64_t step_us = (uint64_t)sample->time_us - (uint64_t)timeline->time_us;
    const uint32_t period_us = (uint32_t)timeline->period_us;
    real_t dt_s;
    if (!FOR_SIZE && step_us <= UINT32_MAX && (uint32_t)step_us - period_us / 2 - 1 < period_us &&
        sample->flags == 0 &&
        drvekf_v3_dot(readings.gyro_rad_s, readings.gyro_rad_s) <= ahrs->gyro_limit_squared &&
        drvekf_v3_dot(readings.accel_m_s2, readings.accel_m_s2) <= ahrs->accel_limit_squared) {
        timeline->time_us = sample->time_us;
        timeline->suspect_run = 0;
        dt_s = (real_t)(uint32_t)step_us * REAL(1e-6);
    } else {
        real_t screened_s = 0;
        const drvekf_status_t status = screen(ahrs, sample, &screened_s);
        if (status != DRVEKF_OK) {
            return status;
        }
        dt_s = screened_s;
    }
    integrate(ahrs, &readings, dt_s);
    if (ahrs->sums.time_s >= ahrs->step_s) {
        drvekf_ahrs_step(ahrs);
    }
    return DRVEKF_OK;
}
