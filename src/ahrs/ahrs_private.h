/* The attitude filter's memory, and what its files share. Private.
 *
 * Samples are integrated in the sensor's own axes and in a level frame whose z is up and whose yaw
 * is arbitrary. Corrections of heading go to one angle between that frame and the world, so they
 * cannot reach the tilt. The caller's frames and the mounting are applied only to the outputs. */
#ifndef DRVEKF_AHRS_PRIVATE_H
#define DRVEKF_AHRS_PRIVATE_H

#include "../core/timeline.h"
#include "../kalman/kalman.h"
#include "drvekf/ahrs.h"
#include "drvekf/rotation.h"

/* The errors, each truth less estimate. That of attitude is a rotation in the level frame. */
enum {
    AHRS_TILT = 0,
    AHRS_YAW = 2,
    AHRS_VELOCITY = 3,
    AHRS_GYRO_BIAS = 5,
    AHRS_ACCEL_BIAS = 8,
    AHRS_STATES = 11
};

/* The largest gyro bias that is learned: the MPU6050's 20 °/s on all three axes at once. */
#define AHRS_LARGEST_BIAS_RAD_S REAL(0.65)
/* The RMS rate that noise and vibration may reach at rest. */
#define AHRS_WOBBLE_RAD_S REAL(0.05)
/* The variance of an angle that may be anything. */
#define AHRS_UNKNOWN_RAD2 REAL(3.29)

/* Integrals over the samples since the last step, with the biases taken out. */
typedef struct {
    real_t time_s;
    vec3_t turn_rad;
    real_t rate_squared;
    vec3_t velocity_level;
    real_t distance_level[2];
    real_t unseen_rad; /* What clipping and gaps may have hidden. */
    real_t unseen_m_s;
} drvekf_ahrs_sums_t;

/* The means over one step. */
typedef struct {
    real_t dt_s;
    quat_t q_level_from_sensor; /* Halfway through. */
    vec3_t up_sensor;
    vec3_t rate_sensor;
    real_t rate_squared;
    vec3_t force_level;
    real_t velocity_level[2];
    vec3_t field_level_ut; /* Zero if there was no sample. */
    vec3_t gyro_bias;      /* What was taken out of the samples. */
    vec3_t accel_bias;
} drvekf_ahrs_step_t;

/* Means of the raw readings since they last changed. */
typedef struct {
    real_t time_s;
    vec3_t gyro_rad_s;
    vec3_t accel_m_s2;
    vec3_t field_ut;
    real_t field_turn_rad; /* How far the field has turned from that mean. */
} drvekf_ahrs_steady_t;

/* What can be said of a magnetic field without knowing the heading. */
typedef struct {
    real_t horizontal_ut; /* Zero: there is none yet. */
    real_t up_ut;
    real_t seen_s;
    real_t credit_s; /* The time seen, weighted by how much the sensor moved. */
} drvekf_ahrs_field_t;

typedef struct {
    vec3_t sum_level_ut;
    real_t sigma_ut;
    drvekf_ahrs_field_t known;
    drvekf_ahrs_field_t rival;
    real_t roughness_rad2; /* The recent squared deviation from `known`, as an angle. */
    uint16_t count;
    bool disturbed;
} drvekf_ahrs_compass_t;

struct drvekf_ahrs {
    drvekf_timeline_t timeline;
    drvekf_ahrs_config_t config;
    quat_t q_level_from_sensor; /* As the last sample saw it, which is `imu_delay_s` ago. */
    quat_t q_world_from_level;  /* Follows from `yaw_rad` and the frames. */
    real_t yaw_rad;             /* Turns the level frame into ENU. */
    real_t velocity_level[2];   /* At the last step. */
    vec3_t gyro_bias;
    vec3_t accel_bias;
    real_t
        bias_prior_variance; /* Of the gyro, about zero. Zero once that prior no longer counts. */
    vec3_t rate_sensor;      /* The last sample, less the bias. */
    vec3_t force_sensor;     /* The same. */
    drvekf_ahrs_sums_t sums;
    real_t step_s; /* When `sums` is complete. */
    real_t speed_variance;
    vec3_t recent_force_level;
    real_t recent_force_size;
    drvekf_ahrs_steady_t steady;
    drvekf_ahrs_compass_t compass;
    uint32_t warnings;  /* A byte for each of the last four steps, newest lowest. */
    uint8_t lost_steps; /* Counts down from when the vertical was last found to be lost. */
    bool mounted;
    bool levelling; /* This step's mean force will set the tilt outright. */
    bool levelled;  /* That has happened before. */
    bool shaken;    /* It has turned fast since it was last still. */
    bool still;
    bool bias_read; /* The gyro's bias has been read at rest. */
    real_t covariance[KALMAN_PACKED(AHRS_STATES)];
};

static inline drvekf_cov_t ahrs_cov(drvekf_ahrs_t *ahrs)
{
    return (drvekf_cov_t){ahrs->covariance, AHRS_STATES};
}

static inline real_t ahrs_variance(const drvekf_ahrs_t *ahrs, int i)
{
    return ahrs->covariance[KALMAN_PACKED(i) + i];
}

static inline real_t ahrs_tilt_variance(const drvekf_ahrs_t *ahrs)
{
    return ahrs_variance(ahrs, AHRS_TILT) + ahrs_variance(ahrs, AHRS_TILT + 1);
}

static inline void ahrs_warn(drvekf_ahrs_t *ahrs, uint32_t flag)
{
    ahrs->warnings |= flag >> 16;
}

static inline real_t length_squared(vec3_t v)
{
    return drvekf_vec3_dot(v, v);
}

/* Moves a running mean by `weight` of the way to `value`. */
static inline vec3_t blend(vec3_t mean, vec3_t value, real_t weight)
{
    return drvekf_vec3_add_scaled(mean, drvekf_vec3_sub(value, mean), weight);
}

/* drvekf_quat_exp() for the per-sample path: the usual small angle costs no call. The series is
 * exact to float's rounding below 0.09 rad. */
static inline quat_t small_rotation(vec3_t rotation_rad)
{
    const real_t aa = length_squared(rotation_rad);
    if (aa > REAL(0.008)) {
        return drvekf_quat_exp(rotation_rad);
    }
    const real_t factor = REAL(0.5) - aa * REAL(1.0 / 48);
    return drvekf_quat(1 - aa * (REAL(1.0 / 8) - aa * REAL(1.0 / 384)), rotation_rad.x * factor,
                       rotation_rad.y * factor, rotation_rad.z * factor);
}

/* ahrs_model.c: the error model. */

/* How a step moves the errors. */
typedef struct {
    mat3_t level_from_sensor_s; /* The rotation matrix times the step's length. */
    real_t half_gravity_m_s;    /* Gravity times half the step's length. */
} drvekf_ahrs_transition_t;

/* Up to three rows, with independent noise of one variance. */
typedef struct {
    int rows;
    real_t jacobian[3 * AHRS_STATES];
    real_t innovation[3];
} drvekf_ahrs_measurement_t;

void drvekf_ahrs_linearize(const drvekf_ahrs_step_t *step, drvekf_ahrs_transition_t *transition);
/* A drvekf_transition_fn on a drvekf_ahrs_transition_t. */
void drvekf_ahrs_transition(const void *context, real_t *error);
void drvekf_ahrs_predict(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                         const drvekf_ahrs_transition_t *transition);
/* That the mean horizontal velocity over the step was zero. */
void drvekf_ahrs_velocity_model(const drvekf_ahrs_step_t *step,
                                const drvekf_ahrs_transition_t *transition,
                                drvekf_ahrs_measurement_t *measurement);
/* That the mean rate was zero, so that the gyro read its bias. */
void drvekf_ahrs_rest_model(vec3_t rate_sensor, drvekf_ahrs_measurement_t *measurement);
void drvekf_ahrs_update(drvekf_ahrs_t *ahrs, const drvekf_ahrs_measurement_t *measurement,
                        real_t variance);
/* A measurement of yaw that may move only yaw and the gyro's bias along `up_sensor`. */
void drvekf_ahrs_update_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                            vec3_t up_sensor);
/* The estimate as if error `i`, whose estimate is `value`, had started about zero with the variance
 * `after` and not the smaller `before`. */
void drvekf_ahrs_widen_prior(drvekf_ahrs_t *ahrs, int i, real_t value, real_t before, real_t after);
void drvekf_ahrs_correct(drvekf_ahrs_t *ahrs, const real_t *error);
/* Brings `yaw_rad` into range and `q_world_from_level` up to date. */
void drvekf_ahrs_publish_yaw(drvekf_ahrs_t *ahrs);
/* Each of `count` errors from `first` on gets this variance and no correlation, or gains this. */
void drvekf_ahrs_reset_errors(drvekf_ahrs_t *ahrs, int first, int count, real_t variance);
void drvekf_ahrs_add_noise(drvekf_ahrs_t *ahrs, int first, int count, real_t variance);

/* ahrs_step.c: what happens a few times a second. */

/* Takes the first attitude from `force_sensor`, and starts levelling. */
void drvekf_ahrs_start(drvekf_ahrs_t *ahrs);
/* Drops the sums, and makes the next step set the tilt outright. */
void drvekf_ahrs_start_levelling(drvekf_ahrs_t *ahrs);
/* Turns the level frame so that `force_level` points up, and forgets the velocity. */
void drvekf_ahrs_level(drvekf_ahrs_t *ahrs, vec3_t force_level);
void drvekf_ahrs_step(drvekf_ahrs_t *ahrs);

/* ahrs_rest.c and ahrs_mag.c: their parts of a step. */
void drvekf_ahrs_use_rest(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);
void drvekf_ahrs_use_field(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);

#endif
