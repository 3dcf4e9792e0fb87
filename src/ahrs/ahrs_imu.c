/* What happens on every IMU sample: integration, and the sums for the next step. */
#include "../core/check.h"
#include "ahrs_private.h"

/* The rates at the two ends of a longer gap say nothing about the turn within it. */
#define LONGEST_BRIDGED_S REAL(1)
/* What may go unseen in a gap: a slow turn, and a fifth of the rate at its ends. */
#define UNSEEN_RATE_RAD_S REAL(0.1)
#define UNSEEN_SHARE REAL(0.2)
#define UNSEEN_ACCEL_M_S2 REAL(2)

static bool reaches(vec3_t reading, real_t range)
{
    return real_abs(reading.x) >= range || real_abs(reading.y) >= range ||
           real_abs(reading.z) >= range;
}

/* What was cut off a clipped reading is taken to be as large as the reading. */
static void note_clipping(drvekf_ahrs_t *ahrs, const drvekf_imu_sample_t *sample, real_t dt_s)
{
    if ((sample->flags & DRVEKF_IMU_GYRO_CLIPPED) != 0 ||
        reaches(sample->gyro_rad_s, ahrs->config.gyro_range_rad_s)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_GYRO_CLIPPED);
        ahrs->sums.unseen_rad += drvekf_vec3_norm(sample->gyro_rad_s) * dt_s;
    }
    if ((sample->flags & DRVEKF_IMU_ACCEL_CLIPPED) != 0 ||
        reaches(sample->accel_m_s2, ahrs->config.accel_range_m_s2)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCEL_CLIPPED);
        ahrs->sums.unseen_m_s += drvekf_vec3_norm(sample->accel_m_s2) * dt_s;
    }
}

static void bridge_gap(drvekf_ahrs_t *ahrs, vec3_t rate_before, real_t dt_s)
{
    const vec3_t mean = blend(rate_before, ahrs->rate_sensor, REAL(0.5));
    const real_t doubt_rad_s = UNSEEN_RATE_RAD_S + UNSEEN_SHARE * drvekf_vec3_norm(mean) +
                               drvekf_vec3_norm(drvekf_vec3_sub(mean, rate_before));
    ahrs_warn(ahrs, DRVEKF_AHRS_WARN_IMU_GAP);
    if (dt_s > LONGEST_BRIDGED_S) {
        drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, AHRS_UNKNOWN_RAD2);
        drvekf_ahrs_start_levelling(ahrs);
        drvekf_ahrs_level(ahrs, drvekf_quat_rotate(ahrs->q_level_from_sensor, ahrs->force_sensor));
        return;
    }
    ahrs->q_level_from_sensor = drvekf_quat_multiply(
        ahrs->q_level_from_sensor, drvekf_quat_exp(drvekf_vec3_scale(mean, dt_s)));
    ahrs->sums.unseen_rad += doubt_rad_s * dt_s;
    ahrs->sums.unseen_m_s += UNSEEN_ACCEL_M_S2 * dt_s;
}

static void integrate(drvekf_ahrs_t *ahrs, vec3_t rate_before, real_t dt_s)
{
    /* The trapezoid, with twice the usual coning term of 1/12: the second half makes up for the
     * trapezoid's own loss of amplitude, so that a cone leaves no drift of second order. */
    const vec3_t rate = ahrs->rate_sensor;
    const vec3_t turn_rad = drvekf_vec3_scale(drvekf_vec3_add(rate_before, rate), dt_s / 2);
    const vec3_t rotation_rad = drvekf_vec3_add_scaled(
        turn_rad, drvekf_vec3_cross(rate_before, rate), dt_s * dt_s * REAL(1.0 / 6));
    const quat_t q = drvekf_quat_multiply(ahrs->q_level_from_sensor, small_rotation(rotation_rad));
    ahrs->q_level_from_sensor = q;

    drvekf_ahrs_sums_t *sums = &ahrs->sums;
    sums->time_s += dt_s;
    sums->turn_rad = drvekf_vec3_add(sums->turn_rad, turn_rad);
    sums->rate_squared += length_squared(rate) * dt_s;
    sums->velocity_level = drvekf_vec3_add_scaled(sums->velocity_level,
                                                  drvekf_quat_rotate(q, ahrs->force_sensor), dt_s);
    sums->distance_level[0] += sums->velocity_level.x * dt_s;
    sums->distance_level[1] += sums->velocity_level.y * dt_s;
}

drvekf_status_t drvekf_ahrs_add_imu(drvekf_ahrs_t *ahrs, const drvekf_imu_sample_t *sample)
{
    if (ahrs == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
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
    const vec3_t rate_before = ahrs->rate_sensor;
    ahrs->rate_sensor = drvekf_vec3_sub(sample->gyro_rad_s, ahrs->gyro_bias);
    ahrs->force_sensor = drvekf_vec3_sub(sample->accel_m_s2, ahrs->accel_bias);
    if (first) {
        drvekf_ahrs_start(ahrs);
    } else if (interval.gap) {
        bridge_gap(ahrs, rate_before, interval.dt_s);
    } else {
        integrate(ahrs, rate_before, interval.dt_s);
        note_clipping(ahrs, sample, interval.dt_s);
        if (ahrs->sums.time_s >= ahrs->step_s) {
            drvekf_ahrs_step(ahrs);
        }
    }
    return DRVEKF_OK;
}
