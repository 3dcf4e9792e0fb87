/* The navigation filter's memory. Only this folder names its fields; the others read it through
 * interface.h. Private.
 *
 * The covariance belongs to the `anchor`, the state at the last covariance step. IMU samples since
 * then are pre-integrated in `open`, and earlier steps are kept as their mean rate and force. The
 * state at any nearby time follows from these, so a correction to the anchor corrects them all.
 *
 * Inside, the attitude error is a world-frame rotation: q_true = exp(error) * q. */
#ifndef DRVEKF_INS_LAYOUT_H
#define DRVEKF_INS_LAYOUT_H

#include "../core/timeline.h"
#include "../kalman/kalman.h"
#include "slots.h"

#define SOURCE_COUNT DRVEKF_PRIVATE_SOURCE_COUNT

#define HOME_NAME(f, name, bit, reals, bytes) HOME_##name,
#define HOME_BYTES(f, name, bit, reals, bytes)                                                     \
    HOME_BYTES_##name = DRVEKF_PRIVATE_HOME_LENGTH(reals, bytes) * sizeof(drvekf_storage_t),
typedef enum {
    DRVEKF_PRIVATE_HOME_TABLE(HOME_NAME, 0) HOME_COUNT
} home_t;
enum {
    DRVEKF_PRIVATE_HOME_TABLE(HOME_BYTES, 0)
};

/* One IMU reading or a mean of them, in body axes, with the sensor's errors still in. */
typedef struct {
    vec3_t rate;
    vec3_t force;
} reading_t;

/* One covariance step as if at constant rate and force. */
typedef struct {
    real_t dt_s;
    reading_t mean;
} step_t;

/* What the IMU has measured since the anchor, in the anchor's body axes. */
typedef struct {
    real_t dt_s;
    quat_t turn;
    vec3_t velocity;
    vec3_t position;
    vec3_t last_force;
    reading_t roughness; /* Per axis, the sum of (second difference * dt)². */
    real_t angle_doubt;  /* What clipping and gaps may have hidden, in rad and in m/s. */
    real_t velocity_doubt;
} increment_t;

/* What the IMU has shown of late. */
typedef struct {
    reading_t last;
    reading_t last_change;
    reading_t vibration; /* Per axis, the noise density squared that the samples show. */
    vec3_t gyro_offset;  /* The bias and the Earth's rate, for this step. */
    vec3_t smooth_acceleration_world; /* Without the bumps, which a receiver does not see. */
    real_t noise_scale; /* How much worse than its settings it has proved, in variance. */
    bool bias_guessed;  /* The gyro's bias has had a first value. */
} imu_t;

/* The states of the machine in north/. */
typedef enum {
    HEADING_FREE,      /* The frame is wherever the body pointed at the start. */
    HEADING_SEARCHING, /* As above, while two more states look for north. */
    HEADING_GUESSED,   /* Taken from a car's course, as if the board pointed ahead. */
    HEADING_MAGNETIC,  /* Tied to magnetic north, for want of a declination. */
    HEADING_TRUE
} heading_t;

/* The filter's frame, and what ties it to the Earth. */
typedef struct {
    drvekf_geodetic_t origin;
    vec3_t reference_world; /* The reference from the origin. */
    quat_t q_origin_from_reference;
    vec3_t earth_rate_world;
    vec3_t gravity_world; /* With the Coriolis acceleration, for this step. */
    real_t gravity_m_s2;
    real_t up;             /* The world's z of "up": 1 or -1. */
    vec3_t bookmark_world; /* An earlier place that a source wants kept, from the reference. */
    uint16_t starts;       /* Counts new frames: after a long gap, or from the caller. */
    uint16_t height_steps; /* Counts steps in the height, also those too small to report. */
    uint8_t heading;       /* A heading_t. */
    bool has_origin;
    bool origin_has_height;
    bool position_tied; /* To an absolute position, rather than to the start. */
    bool height_tied;
} frame_t;

/* While the heading is sought the filter's own frame is turned by an unknown angle, so the
 * horizontal outputs come from the last absolute position and velocity. */
typedef struct {
    vec3_t offset_world;
    vec3_t velocity_world;
    real_t position_variance;
    real_t velocity_variance;
    real_t age_s;        /* Of offset_world, at the anchor. */
    bool replaces_local; /* False if odometry keeps the local outputs meaningful. */
} track_t;

/* A second opinion on the horizontal motion at the anchor, and its share in the outputs. */
typedef struct {
    vec3_t offset_world;
    real_t velocity_world[2];
    real_t variance[4]; /* Of the place, then of the velocity. */
    real_t weight;
    real_t hidden_m; /* What both opinions may have missed alike. */
    bool started;
    bool due; /* The anchor has taken a step that this has yet to take. */
} coast_t;

/* An absolute horizontal place or velocity, whether or not the strapdown will believe it. */
typedef struct {
    vec3_t value_world;
    real_t age_s; /* At the last IMU sample. */
    real_t interval_s;
    real_t variance; /* Of its white error, per axis. */
    real_t lasting_variance;
    real_t delay_variance;
    bool is_place;
} sighting_t;

/* With no sighting, it is to take a step that the constraints have left out. */
typedef void (*listener_fn)(drvekf_ins_t *ins, const sighting_t *sighting);

/* Recent corrections to the horizontal velocity, added up, and what the sum's square should be. */
typedef struct {
    real_t sum_m_s[2];
    real_t variance;
} drift_t;

/* A drvekf_health_t less its status, which is kept apart for the sake of the padding. */
typedef struct {
    uint32_t accepted;
    uint32_t rejected;
    real_t idle_s;
    real_t test_ratio;
} health_t;

struct drvekf_ins {
    drvekf_timeline_t timeline;
    drvekf_state_t anchor;
    frame_t frame;
    drvekf_ins_config_t config;

    drvekf_cov_t cov;
    real_t *workspace;       /* One row of n, then the gains of max_rows. */
    step_t *history;         /* A ring. */
    drvekf_storage_t *homes; /* What the other folders remember. It starts as all zero. */
    listener_fn listener;    /* Null unless something forms a second opinion. */

    increment_t open;
    imu_t imu;
    vec3_t velocity_shift; /* Corrections to the anchor's velocity; see transition.c. */
    real_t step_s;
    drift_t drift;

    quat_t q_body_from_vehicle;
    track_t track;
    coast_t coast;
    real_t turn[2];     /* In a search: cosine and sine of the angle from the world to the frame. */
    vec3_t glide_world; /* Corrections that the output position has yet to show, negated. */

    drvekf_resets_t resets;
    health_t health[SOURCE_COUNT];
    uint32_t recent_warnings;
    real_t warnings_age_s;

    uint16_t history_newest;
    uint16_t history_count;
    uint16_t home_at[HOME_COUNT];
    int8_t last_status[SOURCE_COUNT];
    uint8_t slot_of[MAX_STATES];
    uint8_t max_rows;
    bool levelled;
    bool mounted;   /* q_body_from_sensor is not the identity. */
    bool has_clone; /* Cleared by every reset. */
    bool has_mounting;
    bool still;
};

#endif
