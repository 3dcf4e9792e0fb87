/* What the library's own sources share. Private.
 *
 * They correct the estimate through drvekf_ins_update() like any user's. What they need the
 * filter's inside for is their memory, their own states' priors and drift, and resets. */
#ifndef DRVEKF_AIDING_SOURCES_H
#define DRVEKF_AIDING_SOURCES_H

#include "../ins/filter.h"
#include "drvekf/aiding.h"

/* No receiver's velocity stays this far off, however noisy it has seemed: the filter is lost. */
#define ASTRAY_M_S REAL(4)
/* A sensor may prove ten times noisier than it claims. */
#define MOST_EXCESS REAL(100)
/* One outlier counts as no more than three sigmas. */
#define MOST_COUNTED_NIS REAL(9)
/* A bias that has had no sample for an hour is as good as unknown. */
#define LONGEST_DRIFT_S REAL(3600)
/* A source that has not been used for this long has stopped. */
#define SOURCE_ALIVE_S REAL(2.5)

/* Success if either had it, or else the first reason. */
static inline drvekf_status_t either(drvekf_status_t first, drvekf_status_t second)
{
    return second == DRVEKF_OK || first == DRVEKF_NO_DATA ? second : first;
}

static inline bool source_alive(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return ins_idle_s(ins, source) < SOURCE_ALIVE_S;
}

static inline bool has_absolute_source(const drvekf_ins_t *ins)
{
    return source_alive(ins, DRVEKF_SOURCE_GNSS_POSITION) ||
           source_alive(ins, DRVEKF_SOURCE_GNSS_VELOCITY) ||
           source_alive(ins, DRVEKF_SOURCE_LOCAL_POSITION);
}

/* A steady turn about the vertical reads like a bias. If something else sees it, leave it. */
static inline int resting_turn_rows(const drvekf_ins_t *ins)
{
    return source_alive(ins, DRVEKF_SOURCE_MAG) || source_alive(ins, DRVEKF_SOURCE_HEADING) ? 2 : 3;
}

/* A profile's constraints are public, so they may be called on any filter, or on none. */
static inline bool has_taken_a_step(const drvekf_ins_t *ins)
{
    return ins != NULL && ins_running(ins) && ins->history_count > 0;
}

/* The newest covariance step, or one `back` before it. */
static inline const step_t *ins_step_before(const drvekf_ins_t *ins, unsigned back)
{
    const unsigned length = ins->config.history_steps;
    return &ins->history[(ins->history_newest + length - back % length) % length];
}

/* stream.c */
/* Since the stream's last sample; NEVER_S for the first. */
real_t drvekf_stream_since_s(const stream_t *stream, int64_t time_us);
void drvekf_stream_mark(stream_t *stream, int64_t time_us);
/* Gives the interval, or records why a sample cannot be used. The second also takes its stamp. */
drvekf_status_t drvekf_stream_check(drvekf_ins_t *ins, const stream_t *stream,
                                    drvekf_source_t source, int64_t time_us, real_t delay_s,
                                    real_t *interval_s);
drvekf_status_t drvekf_stream_admit(drvekf_ins_t *ins, stream_t *stream, drvekf_source_t source,
                                    int64_t time_us, real_t delay_s, real_t *interval_s);
/* The variance of a sample, counting how much of its noise it shares with its neighbours. */
real_t drvekf_stream_variance(const stream_t *stream, real_t sigma, real_t smoothing_s,
                              real_t interval_s);
/* Adds `count` values to the pool of a stream that comes faster than the covariance steps and than
 * its noise changes. Returns how many samples are due for an update, if any, and then leaves their
 * mean in `values` and how much older that is than the stamp in `delay_s`. */
unsigned drvekf_stream_pool(const drvekf_ins_t *ins, stream_t *stream, real_t smoothing_s,
                            real_t interval_s, real_t *pool, real_t *values, int count,
                            real_t *delay_s);
/* The update has counted one sample of a pool; this counts the others. */
void drvekf_stream_count_pool(health_t *health, drvekf_status_t status, unsigned samples);
/* Keeps the account of trouble and noise. `nis` is per row, and counts only without trouble. */
void drvekf_stream_account(const drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                           bool trouble, real_t nis);
/* Applies a sample, and keeps the stream's account of trouble and noise. */
drvekf_status_t drvekf_stream_update(drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                                     const drvekf_measurement_t *measurement);

/* fix_models.c. One absolute position or velocity; the context of both models. */
typedef struct fix {
    int64_t time_us;
    vec3_t value_world; /* A position is an offset from the reference. */
    vec3_t lever_arm_body;
    vec3_t change_world; /* Of the value, per second. Zero where it cannot tell the delay. */
    real_t delay_s;
    real_t interval_s[2]; /* Horizontal, vertical. */
    real_t white_variance[2];
    real_t lasting_sigma[2];
    drvekf_source_t source;
    uint8_t first_axis; /* The axis of the model's row 0. */
    bool satellite;
} fix_t;

drvekf_status_t drvekf_fix_position_model(const void *context, const drvekf_state_t *state, int row,
                                          drvekf_prediction_t *out);
drvekf_status_t drvekf_fix_velocity_model(const void *context, const drvekf_state_t *state, int row,
                                          drvekf_prediction_t *out);
/* Applies `rows` axes of a fix. The first keeps no account; the second keeps the stream's. */
drvekf_status_t drvekf_fix_apply(drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model,
                                 int rows, real_t gate_sigmas, drvekf_result_t *result);
drvekf_status_t drvekf_fix_update(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                  drvekf_model_fn model, int rows);
/* The fix less its prediction. */
vec3_t drvekf_fix_miss(const drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model);

static inline real_t fix_age_s(const drvekf_ins_t *ins, const fix_t *fix)
{
    return ins_age_s(ins, fix->time_us) + fix->delay_s;
}

/* Whoever steers by odometry wants no step when the fixes come back. */
static inline bool fix_glides(const drvekf_ins_t *ins, const fix_t *fix)
{
    return fix->satellite && source_alive(ins, DRVEKF_SOURCE_ODOMETRY);
}

/* Longer than a burst of multipath. */
#define POSITION_PATIENCE_S REAL(6)
/* A source that has been silent for this long has had an outage. */
#define OUTAGE_S REAL(10)
/* Positions further apart than this give no velocity that the history can reach. */
#define LONGEST_BASELINE_S REAL(2.5)

/* fix_error.c. The direction is 0 for horizontal and 1 for vertical. */
void drvekf_fix_age_error(drvekf_ins_t *ins, const fix_t *fix, int direction, bool afresh);

/* fix_derived.c. The last says whether the filter must recover; `gated` is of the positions. */
bool drvekf_fix_is_positions_only(const drvekf_ins_t *ins, const fix_t *fix);
bool drvekf_fix_derive_velocity(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                fix_t *velocity);
bool drvekf_fix_derived_objects(drvekf_ins_t *ins, stream_t *stream, const fix_t *derived,
                                bool gated);

/* fix_position.c. Returns success if either part had it, or else the first one's reason. */
drvekf_status_t drvekf_fix_take_place(drvekf_ins_t *ins, fix_t *fix, bool horizontal,
                                      bool vertical);

/* fix_velocity.c */
drvekf_status_t drvekf_fix_take_velocity(drvekf_ins_t *ins, fix_t *fix, bool horizontal,
                                         bool vertical);

/* fix_heading.c */
bool drvekf_fix_needs_search(drvekf_ins_t *ins);
void drvekf_fix_search(drvekf_ins_t *ins, const fix_t *velocity);
bool drvekf_fix_heading_is_wrong(const drvekf_ins_t *ins);
void drvekf_fix_recover(drvekf_ins_t *ins, const fix_t *velocity);
void drvekf_fix_confirm_heading(drvekf_ins_t *ins, const fix_t *fix, drvekf_status_t status);

/* heading.c. The context is a body vector, and the prediction its angle about the world's z. */
drvekf_status_t drvekf_bearing_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);

/* baro.c. The context is the reference's height above the origin, and which way is up. */
typedef struct {
    real_t reference_height_m;
    real_t up;
} baro_context_t;
drvekf_status_t drvekf_baro_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);

/* mag_models.c. The heading model's context is the reading; the others have none. */
drvekf_status_t drvekf_mag_model(const void *context, const drvekf_state_t *state, int row,
                                 drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_heading_model(const void *context, const drvekf_state_t *state, int row,
                                         drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_field_model(const void *context, const drvekf_state_t *state, int row,
                                       drvekf_prediction_t *out);

/* rest.c. The rate model's context is a body axis for each row, the gravity model's the specific
 * force at rest in world axes. */
void drvekf_predict_body_velocity(const drvekf_state_t *state, vec3_t along_body,
                                  drvekf_prediction_t *out);
drvekf_status_t drvekf_body_velocity_model(const void *context, const drvekf_state_t *state,
                                           int row, drvekf_prediction_t *out);
drvekf_status_t drvekf_rate_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);
drvekf_status_t drvekf_gravity_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);
drvekf_status_t drvekf_rest_hold_velocity(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          drvekf_source_t source);
drvekf_status_t drvekf_rest_hold_rotation(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          int rows);
void drvekf_rest_overrule(drvekf_ins_t *ins);

/* constraints.c. Returns whether the body is moving, and so open to more constraints. */
bool drvekf_constrain_rest(drvekf_ins_t *ins);

/* motion_bounds.c. Whether a sensor, as against rest, has shown the velocity of late. */
bool drvekf_motion_is_measured(const drvekf_ins_t *ins);
void drvekf_motion_bound(drvekf_ins_t *ins, real_t dt_s);

/* standing.c */
void drvekf_standing_learn_bias(drvekf_ins_t *ins, const step_t *step, bool planted);

/* vehicle.c and wheel.c */
typedef struct {
    quat_t q_body_from_vehicle;
    vec3_t force_vehicle; /* What bends the tyres and springs. */
    real_t forward_m_s2;
} vehicle_context_t;
drvekf_status_t drvekf_vehicle_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);
drvekf_status_t drvekf_wheel_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);
vehicle_context_t drvekf_vehicle_context(const drvekf_ins_t *ins, const drvekf_state_t *state);
void drvekf_vehicle_mount(drvekf_ins_t *ins, vec3_t forward_body);

#endif
