/* The attitude filter's memory, and what its files share. Private.
 *
 * Samples are integrated in the sensor's own axes and in a level frame whose z is up and whose yaw
 * is arbitrary. Corrections of heading go to one angle between that frame and the world, so they
 * cannot reach the tilt. The caller's frames and the mounting are applied only to the outputs. */
#ifndef DRVEKF_AHRS_PRIVATE_H
#define DRVEKF_AHRS_PRIVATE_H

#include "../core/timeline.h"
#include "../kalman/kalman.h"
#include "ahrs_math.h"
#include "drvekf/ahrs.h"

/* The states. Each error is truth less estimate; that of attitude is a rotation in the level frame.
 */
enum {
    AHRS_TILT = 0,       /* About the level x and y. Its estimate is a correction yet to be made. */
    AHRS_YAW = 2,        /* The same, about the vertical. */
    AHRS_VELOCITY = 3,   /* Along the level x and y. Its error is that of the last step's mean. */
    AHRS_GYRO_BIAS = 5,  /* In the sensor's axes. */
    AHRS_ACCEL_BIAS = 8, /* The same. */
    AHRS_STATES = 11
};

/* The largest gyro bias that is learned: the MPU6050's 20 °/s on all three axes at once. */
#define AHRS_LARGEST_BIAS_RAD_S REAL(0.65)
/* Long enough for a swell to show, and for 1 °/s to turn the field well beyond its noise. */
#define AHRS_SURELY_STEADY_S REAL(8)
/* The gyro alone cannot tell a slower turn than 0.25 °/s from a change of its bias. */
#define AHRS_SLOWEST_TURN_RAD_S REAL(0.0044)
/* The variance of an angle that may be anything. */
#define AHRS_UNKNOWN_RAD2 REAL(3.29)

/* Integrals over the samples since the last step, with the biases taken out. */
typedef struct {
    real_t time_s;
    real_t turn_rad[3];
    real_t rate_squared;
    real_t velocity_level[3];
    real_t distance_level[2];
    real_t unseen_rad; /* What clipping and gaps may have hidden. */
    real_t unseen_m_s;
    real_t field_level_ut[3]; /* A plain sum. */
    uint32_t field_count;
} drvekf_ahrs_sums_t;

/* The means over one step. */
typedef struct {
    real_t dt_s;
    real_t gyro_rad_s[3]; /* As read. */
    real_t rate_rad_s[3]; /* Less the bias. */
    real_t turn_rad;      /* The length of that, over the step. */
    real_t rate_squared;
    real_t wobble_squared; /* The rate's variance about its mean. */
    real_t force_level[3];
    bool calm;               /* The rate is no more than a bias and vibration could give. */
    bool same_rate;          /* It is also what it has been. */
    real_t tipping_rad_s[3]; /* The rate that would explain how the steady force is turning. */
    real_t axes[3][3]; /* The level frame's in the sensor's, halfway through. The last is up. */
} drvekf_ahrs_step_t;

/* Means of the raw readings since they last changed. */
typedef struct {
    real_t time_s;
    real_t gyro_rad_s[3];
    real_t accel_m_s2[3];
} drvekf_ahrs_steady_t;

enum {
    AHRS_PAN_UNSEEN = 0, /* There is no field to tell by. */
    AHRS_PAN_UNDECIDED,
    AHRS_PAN_RESTS,
    AHRS_PAN_TURNS
};

/* Whether the field shows a turn about the vertical while the gyro's reading is steady. */
typedef struct {
    real_t mean_rad;        /* Its mean direction in the level frame, turned with the sensor. */
    real_t mean_up_ut;      /* The same mean of its upward part. */
    real_t mean_rate_rad_s; /* And of the gyro's reading about the vertical. */
    real_t mean_s;          /* The time in those means. */
    real_t turn_rad;        /* How far the field is from its mean direction, smoothed. */
    real_t allowed_rad;     /* How much of that turn could have gone into the gyro's bias. */
    real_t wait_s;          /* How much longer the field must stand still to be at rest. */
    uint8_t steps;          /* Counts down from the last step that had a field. */
    uint8_t verdict;
} drvekf_ahrs_pan_t;

/* What can be said of a magnetic field without knowing the heading. */
typedef struct {
    real_t horizontal_ut; /* Zero: there is none yet. */
    real_t up_ut;
    real_t seen_s;
    real_t credit_s; /* The time seen, weighted by how much the sensor moved. */
} drvekf_ahrs_field_t;

typedef struct {
    /* Its part of a step. The first sample sets this, so that a program with none links none. */
    void (*use)(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);
    drvekf_ahrs_field_t known;
    drvekf_ahrs_field_t rival;
    real_t roughness_rad2; /* The recent squared deviation from `known`, as an angle. */
    real_t iron_ut[3];     /* The magnet on the board that would best explain that deviation. */
    real_t iron_roughness_rad2; /* What it leaves unexplained. */
    real_t innovation_rad;      /* The last, for the caller. */
    real_t innovation_variance;
    real_t sigma_ut;
    real_t declination_rad;
    int32_t delay_us;
    drvekf_status_t status; /* Of the last step's mean. */
} drvekf_ahrs_compass_t;

struct drvekf_ahrs {
    real_t q_level_from_sensor[4];
    real_t rate_sensor[3];  /* The last sample, less the bias. */
    real_t force_sensor[3]; /* The same. */
    real_t imu_delay_s;
    real_t step_s; /* When `sums` is complete. */
    bool ned;
    bool mounted;
    bool levelling; /* This step's mean force will set the tilt outright. */
    bool levelled;  /* That has happened before. */
    bool shaken;    /* It has turned fast since it was last steady. */
    bool still;
    bool bias_read;      /* The gyro's bias has been read at rest. */
    uint8_t lost_steps;  /* Counts down from when the vertical was last found to be lost. */
    uint8_t warnings[4]; /* Of the last steps, newest first. */
    real_t
        bias_prior_variance; /* Of the gyro, about zero. Zero once that prior no longer counts. */
    drvekf_timeline_t timeline;
    drvekf_ahrs_sums_t sums;
    real_t estimate[AHRS_STATES];
    real_t q_world_from_level[4]; /* A turn about the vertical, and the change to NED. */
    real_t q_sensor_from_body[4];
    real_t gyro_limit_squared; /* Of a reading that is clipped, or else absurd. */
    real_t accel_limit_squared;
    real_t yaw_deadband_rad_s;
    real_t gyro_noise_squared;
    real_t motion_noise_squared;
    real_t bias_walk_squared;
    real_t speed_variance;
    real_t measured_velocity[2]; /* The last that was measured as zero, for the caller. */
    real_t measured_variance;    /* Of that innovation. */
    real_t recent_force_level[3];
    real_t recent_force_size;
    drvekf_ahrs_steady_t steady;
    drvekf_ahrs_pan_t pan;
    drvekf_ahrs_compass_t compass;
    real_t covariance[KALMAN_PACKED(AHRS_STATES)];
};

static inline real_t ahrs_variance(const drvekf_ahrs_t *ahrs, int i)
{
    return ahrs->covariance[KALMAN_PACKED(i) + i];
}

/* A vector of the level frame in the sensor's axes, halfway through the step. */
static inline void ahrs_to_sensor(const drvekf_ahrs_step_t *step, const real_t *level,
                                  real_t *sensor)
{
    drvekf_v3_combine(step->axes, level, sensor);
}

static inline void ahrs_warn(drvekf_ahrs_t *ahrs, uint32_t flag)
{
    ahrs->warnings[0] |= (uint8_t)(flag >> 16);
}

/* Each file below calls only those above it. */

/* ahrs_model.c: what changes the estimate and its covariance. */

/* A measurement of state `i`. A negative variance takes one back that was made before. */
void drvekf_ahrs_observe(drvekf_ahrs_t *ahrs, int i, real_t value, real_t variance);
/* A measurement of yaw that may move only yaw and the gyro's bias along `up_sensor`. */
void drvekf_ahrs_observe_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                             const real_t *up_sensor);
/* Moves the corrections of tilt and yaw from `estimate` into the two quaternions. */
void drvekf_ahrs_settle(drvekf_ahrs_t *ahrs);
/* The direction of a vector of the level frame, clockwise from north, as of the last settling. */
real_t drvekf_ahrs_bearing(const drvekf_ahrs_t *ahrs, const real_t *level);
/* Turns the level frame so that `force_level` points up, and forgets the velocity. */
void drvekf_ahrs_level(drvekf_ahrs_t *ahrs, const real_t *force_level);
/* Adds variance to the gyro's bias along one axis. */
void drvekf_ahrs_doubt_bias(drvekf_ahrs_t *ahrs, const real_t *axis_sensor, real_t variance);
/* The sum of the variances of `count` errors from `first` on. */
real_t drvekf_ahrs_variance(const drvekf_ahrs_t *ahrs, int first, int count);
/* Each of `count` errors from `first` on gets this variance and no correlation, or gains this. */
void drvekf_ahrs_reset_errors(drvekf_ahrs_t *ahrs, int first, int count, real_t variance);
void drvekf_ahrs_add_noise(drvekf_ahrs_t *ahrs, int first, int count, real_t variance);

/* ahrs_predict.c: how the errors grow. */

/* A drvekf_transition_fn on a drvekf_ahrs_step_t. */
void drvekf_ahrs_transition(const void *context, real_t *error);
void drvekf_ahrs_predict(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);

/* ahrs_pan.c: slow turns that the field shows. */

/* Every step, once there is a magnetometer. `field_level_ut` is null unless it is believed. */
void drvekf_ahrs_watch_pan(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                           const real_t *field_level_ut);

/* ahrs_heading.c: what the field says of north. */

/* Takes the heading outright from the first sample, which is in `sums`, and sets `compass.use`. */
void drvekf_ahrs_look_first(drvekf_ahrs_t *ahrs);

/* ahrs_rest.c: rest, and what is known of the gyro's bias. */

/* Keeps `steady`, and fills in `same_rate` and `tipping_rad_s`. */
void drvekf_ahrs_watch_readings(drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step);
void drvekf_ahrs_use_rest(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);
/* From the first second's readings. True if it changed the bias. */
bool drvekf_ahrs_guess_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step);
/* Widens the bias's prior if the estimate has outgrown it or the vertical was `lost`. */
void drvekf_ahrs_test_bias_prior(drvekf_ahrs_t *ahrs, bool lost);
void drvekf_ahrs_drop_absurd_biases(drvekf_ahrs_t *ahrs);

/* ahrs_step.c: what happens three times a second. */

/* Takes the tilt from the last sample and starts levelling. The first call also zeroes the yaw. */
void drvekf_ahrs_restart(drvekf_ahrs_t *ahrs, bool first);
void drvekf_ahrs_step(drvekf_ahrs_t *ahrs);

#endif
