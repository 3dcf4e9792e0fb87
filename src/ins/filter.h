/* The navigation filter's memory and inner calls. Private.
 *
 * The covariance belongs to the `anchor`, the state at the last covariance step. IMU samples since
 * then are pre-integrated in `open`, and earlier steps are kept as their mean rate and force. The
 * state at any nearby time follows from these, so a correction to the anchor corrects them all.
 *
 * Inside, the attitude error is a world-frame rotation: q_true = exp(error) * q. */
#ifndef DRVEKF_INS_FILTER_H
#define DRVEKF_INS_FILTER_H

#include "../core/check.h"
#include "../core/hints.h"
#include "../core/timeline.h"
#include "../kalman/kalman.h"
#include "drvekf/measurement.h"
#include "shorthand.h"
#include "slots.h"
#include "source_memory.h"

#define SOURCE_COUNT (DRVEKF_SOURCE_ODOMETRY + 1)
#define NEVER_S REAL(1e9)
#define LIMIT_POSITION_M REAL(1e7)
#define LIMIT_SPEED_M_S REAL(1e4)
#define LIMIT_LEVER_ARM_M REAL(500)
/* Two turns: more is a heading in degrees. */
#define LIMIT_ANGLE_RAD (4 * DRVEKF_PI)
/* How fast the output takes up a correction that it glides through. */
#define GLIDE_S REAL(2)
/* "Exactly known", yet positive. */
#define LEAST_VARIANCE REAL(1e-14)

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

typedef enum {
    HEADING_FREE,      /* The frame is wherever the body pointed at the start. */
    HEADING_SEARCHING, /* As above, while two more states look for north. */
    HEADING_GUESSED,   /* Taken from a car's course, as if the board pointed ahead. */
    HEADING_MAGNETIC,  /* Tied to magnetic north, for want of a declination. */
    HEADING_TRUE
} heading_t;

/* While the heading is sought the filter's own frame is turned by an unknown angle, so the
 * horizontal outputs come from the last absolute position and velocity. */
typedef struct {
    real_t turn[2]; /* Cosine and sine of the angle from the world to the filter's frame. */
    vec3_t offset_world;
    vec3_t velocity_world;
    real_t position_variance;
    real_t velocity_variance;
    real_t age_s;        /* Of offset_world, at the anchor. */
    real_t moving_s;     /* For how long it has searched in motion. */
    uint8_t misses;      /* Velocities in a row that did not fit. */
    bool started;        /* A velocity has been given. */
    bool replaces_local; /* False if odometry keeps the local outputs meaningful. */
} search_t;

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
    drvekf_geodetic_t origin;
    source_memory_t sources;
    drvekf_ins_config_t config;

    drvekf_cov_t cov;
    real_t *workspace; /* One row of n, then the gains of max_rows. */
    step_t *history;   /* A ring. */
    void *odometry;    /* DRVEKF_PRIVATE_ODOMETRY_REALS zeroed reals, or null. */

    increment_t open;
    reading_t last;
    reading_t last_change;
    reading_t vibration;   /* Per axis, the noise density squared that the samples show. */
    vec3_t gyro_offset;    /* The bias and the Earth's rate, for this step. */
    vec3_t gravity_world;  /* With the Coriolis acceleration, for this step. */
    vec3_t velocity_shift; /* Corrections to the anchor's velocity; see transition.c. */
    vec3_t smooth_acceleration_world; /* Without the bumps, which a receiver does not see. */
    real_t step_s;
    real_t up; /* The world's z of "up": 1 or -1. */
    drift_t drift;
    real_t noise_scale; /* How much worse than its settings the IMU has proved, in variance. */

    vec3_t reference_world; /* The reference from the origin. */
    quat_t q_origin_from_reference;
    vec3_t earth_rate_world;
    real_t gravity_m_s2;
    quat_t q_body_from_vehicle;
    search_t search;
    vec3_t glide_world; /* Corrections that the output position has yet to show, negated. */

    drvekf_resets_t resets;
    health_t health[SOURCE_COUNT];
    uint32_t recent_warnings;
    real_t warnings_age_s;

    uint16_t history_newest;
    uint16_t history_count;
    int8_t last_status[SOURCE_COUNT];
    uint8_t slot_of[MAX_STATES];
    uint8_t max_rows;
    uint8_t heading; /* A heading_t. */
    bool levelled;
    bool mounted; /* q_body_from_sensor is not the identity. */
    bool has_origin;
    bool origin_has_height;
    bool position_tied; /* To an absolute position, rather than to the start. */
    bool height_tied;
    bool heading_confirmed; /* By absolute velocities during manoeuvres. */
    bool has_clone;         /* Cleared by every reset. */
    bool has_mounting;
    bool still;
};

/* The transition of the error from the anchor over a span of time, forwards or backwards. */
typedef struct {
    real_t dt_s;
    mat3_t rotation_dt; /* The integral of the attitude matrix. */
    vec3_t velocity;    /* The first and second integrals of the specific force, in world axes. */
    vec3_t position;
    vec3_t scaled_rate;
    bool has_gyro_scale;
} span_t;

/* The process noise of one step: two packed 3 by 3 blocks, and the variance of each bias's walk. */
typedef struct {
    real_t velocity[6];
    real_t attitude[6];
    real_t gyro_bias;
    real_t accel_bias;
} step_noise_t;

/* Between ENU and the filter's world axes, either way. */
static inline vec3_t ins_swap_enu(const drvekf_ins_t *ins, vec3_t v)
{
    return ins->up > 0 ? v : drvekf_vec3_swap_enu_ned(v);
}

static inline bool ins_has(const drvekf_ins_t *ins, uint32_t feature)
{
    return (ins->config.features & feature) != 0;
}

static inline bool ins_running(const drvekf_ins_t *ins)
{
    return ins->levelled && ins->timeline.started;
}

static inline bool ins_heading_tied(const drvekf_ins_t *ins)
{
    return ins->heading > HEADING_SEARCHING;
}

/* In a search that replaces the local outputs, the filter's own velocity is not yet the body's. */
static inline bool velocity_is_provisional(const drvekf_ins_t *ins)
{
    return ins->heading == HEADING_SEARCHING && ins->search.replaces_local;
}

static inline vec3_t ins_glide_after(const drvekf_ins_t *ins, real_t dt_s)
{
    return drvekf_vec3_scale(ins->glide_world, real_max(1 - dt_s * (1 / GLIDE_S), 0));
}

static inline real_t ins_idle_s(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return ins->health[source].idle_s;
}

static inline vec3_t ins_corrected_rate(const drvekf_ins_t *ins, vec3_t reading)
{
    const vec3_t rate = drvekf_vec3_sub(reading, ins->gyro_offset);
    return drvekf_vec3_sub(rate, vec3_each_times(rate, ins->anchor.parameters.gyro_scale_body));
}

/* How long before the last IMU sample a stamp is. */
static inline real_t ins_age_s(const drvekf_ins_t *ins, int64_t time_us)
{
    return seconds_between(time_us, ins->timeline.time_us);
}

static inline void ins_begin_update(const drvekf_ins_t *ins, drvekf_kalman_update_t *update)
{
    kalman_begin(update, &ins->workspace[ins->cov.n]);
}

static inline real_t row_difference(const drvekf_measurement_t *measurement, int row, real_t a,
                                    real_t b)
{
    return (measurement->angle_rows & (1U << row)) != 0 ? drvekf_wrap_angle(a - b) : a - b;
}

/* init.c */
void drvekf_ins_set_priors(drvekf_ins_t *ins);

/* settings.c */
drvekf_status_t drvekf_ins_check_config(const drvekf_ins_config_t *config);

/* slots.c. A slot whose feature is off has index -1 and no variance, and setting one does nothing.
 */
void drvekf_ins_lay_out(drvekf_ins_t *ins);
int drvekf_ins_index(const drvekf_ins_t *ins, int slot);
real_t drvekf_ins_variance(const drvekf_ins_t *ins, int slot);
real_t drvekf_ins_summed_variance(const drvekf_ins_t *ins, int slot, int count);
void drvekf_ins_reset_slots(drvekf_ins_t *ins, int slot, int count, real_t variance);
void drvekf_ins_add_variance(drvekf_ins_t *ins, int slot, int count, real_t variance);
/* Adds to the doubt in the position, but not in the motion since a clone. */
void drvekf_ins_doubt_place(drvekf_ins_t *ins, real_t variance);

/* start.c */
void drvekf_ins_level(drvekf_ins_t *ins);
void drvekf_ins_lose_track(drvekf_ins_t *ins, real_t gap_s);

/* step.c */
void drvekf_ins_open_step(drvekf_ins_t *ins);
void drvekf_ins_close_step(drvekf_ins_t *ins);

/* history.c. `age_s` counts back from the last IMU sample. */
void drvekf_ins_advance(const drvekf_ins_t *ins, drvekf_state_t *state);
step_t drvekf_ins_open_as_step(const drvekf_ins_t *ins);
void drvekf_ins_describe(const drvekf_ins_t *ins, const reading_t *reading, drvekf_state_t *state);
drvekf_status_t drvekf_ins_reach(const drvekf_ins_t *ins, real_t age_s);
drvekf_status_t drvekf_ins_state_before(const drvekf_ins_t *ins, real_t age_s,
                                        drvekf_state_t *state);

/* transition.c */
void drvekf_ins_span(const drvekf_ins_t *ins, const drvekf_state_t *end, real_t dt_s, span_t *span);
void drvekf_ins_transition(const void *span, real_t *error);
void drvekf_ins_jacobian_row(const drvekf_ins_t *ins, const span_t *span,
                             const drvekf_state_t *state, const drvekf_prediction_t *prediction,
                             real_t *row);

/* process_noise.c */
void drvekf_ins_step_noise(drvekf_ins_t *ins, real_t dt_s, step_noise_t *noise);
void drvekf_ins_add_half_noise(drvekf_ins_t *ins, const step_noise_t *noise);
void drvekf_ins_condition(drvekf_ins_t *ins);

/* correct.c */
void drvekf_ins_perturb(const drvekf_ins_t *ins, const real_t *error, drvekf_state_t *state);
void drvekf_ins_limit_parameters(drvekf_ins_t *ins);
/* Applies an update that has all its rows. */
void drvekf_ins_commit(drvekf_ins_t *ins, const drvekf_kalman_update_t *update);

/* numerical.c */
drvekf_status_t drvekf_ins_differentiate(const drvekf_measurement_t *measurement,
                                         const drvekf_state_t *state, int row, int slot,
                                         drvekf_prediction_t *prediction);

/* reference.c */
void drvekf_ins_place_origin(drvekf_ins_t *ins, drvekf_geodetic_t origin);
void drvekf_ins_follow_vehicle(drvekf_ins_t *ins);
void drvekf_ins_follow_fix(drvekf_ins_t *ins, drvekf_geodetic_t place, vec3_t offset_world);
void drvekf_ins_prepare_earth(drvekf_ins_t *ins);
vec3_t drvekf_ins_position_of(const drvekf_ins_t *ins, vec3_t offset_world);
vec3_t drvekf_ins_offset_of(const drvekf_ins_t *ins, vec3_t position_world);

/* reset.c. A step forgets the correlations of what it moves. All but a step in position report
 * themselves; that one may be hidden by a heading search. */
void drvekf_ins_step_position(drvekf_ins_t *ins, vec3_t step_world, real_t variance);
void drvekf_ins_step_height(drvekf_ins_t *ins, real_t step_z, real_t variance);
void drvekf_ins_step_velocity(drvekf_ins_t *ins, vec3_t step_world, int axes, real_t variance);
void drvekf_ins_report_position_step(drvekf_ins_t *ins, vec3_t step_world);
void drvekf_ins_turn_frame(drvekf_ins_t *ins, real_t yaw_rad);
void drvekf_ins_couple_yaw(drvekf_ins_t *ins, int source_index, real_t factor);
void drvekf_ins_tie_heading(drvekf_ins_t *ins, real_t yaw_rad, real_t variance, heading_t heading);
void drvekf_ins_doubt_imu(drvekf_ins_t *ins);

/* heading_search.c */
void drvekf_ins_begin_search(drvekf_ins_t *ins, bool replaces_local);
void drvekf_ins_search(drvekf_ins_t *ins, real_t age_s, real_t interval_s, vec3_t velocity_world,
                       real_t variance);
bool drvekf_ins_try_turn(drvekf_ins_t *ins, vec3_t turn, real_t variance);
void drvekf_ins_end_search(drvekf_ins_t *ins);
vec3_t drvekf_ins_tracked_offset(const drvekf_ins_t *ins);

/* flags.c */
void drvekf_ins_warn(drvekf_ins_t *ins, uint32_t warning);
void drvekf_ins_age(drvekf_ins_t *ins, real_t dt_s);
void drvekf_ins_refresh_flags(drvekf_ins_t *ins);
real_t drvekf_ins_output_variance(const drvekf_ins_t *ins, int index);
drvekf_status_t drvekf_ins_record(drvekf_ins_t *ins, drvekf_source_t source,
                                  drvekf_status_t status);

#endif
