/* Absolute positions and velocities, from satellites or from a local system. Private. */
#ifndef DRVEKF_FIXES_PRIVATE_H
#define DRVEKF_FIXES_PRIVATE_H

#include "../north/north.h"

/* No receiver's velocity stays this far off, however noisy it has seemed: the filter is lost. */
#define ASTRAY_M_S REAL(4)
/* A receiver that gives no course is standing, unless it says otherwise. */
#define STANDING_M_S REAL(0.5)

typedef struct {
    stream_t position;
    stream_t height;
} place_memory_t;

/* What the receiver last said, used or not. */
typedef struct {
    int64_t time_us;
    drvekf_geodetic_t place;
    real_t velocity_world[2];
    real_t missed_m_s[2]; /* The change that the IMU has felt while the velocity stayed the same. */
    real_t felt_bend_m_s; /* The same across the course, while that stayed much the same, */
    real_t shown_bend_m_s; /* and what the velocity has shown of it. */
    real_t pinned_s;       /* For how long the place has stayed the same. */
    real_t coasted_s;      /* For how long the velocity has been known to be held. */
    bool frozen;           /* The place stayed the same at speed, and is stale until it changes. */
    bool stale_place;
} repeats_t;

/* How far the fixes have gone since they last showed motion, or failed to. */
typedef struct {
    real_t moved_m[2];
    real_t time_s;
} travel_t;

typedef struct {
    repeats_t repeats;
    travel_t by_velocity;
    travel_t by_position;
    place_memory_t gnss;
    place_memory_t local;
    stream_t velocity;
    stream_t baseline;       /* The position at the frame's bookmark, to derive a velocity from. */
    real_t derived_world[2]; /* The last velocity derived. */
    real_t lasting_sigma_m[2]; /* Of the slow error as last modelled: horizontal, vertical. */
    real_t scatter;            /* The part of the positions' excess that they show by themselves. */
    real_t smoothness; /* The share of the default short-term variance that has proved absent. */
    bool following;    /* A heading search has had a position. */
    bool position_is_rough; /* It is as a search left it, without its correlations. */
} fixes_memory_t;

DEFINE_HOME(FIXES, fixes_memory_t, fixes_of)

/* Velocities count at twice their sigma at first, while their delay is unknown. */
static inline void fix_distrust_velocities(drvekf_ins_t *ins)
{
    fixes_of(ins)->velocity.excess = ins_config(ins)->adaptive ? 3 : 0;
}

/* fix_models.c. One absolute position or velocity; the context of both models. */
typedef struct {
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
/* Applies `rows` axes of a fix. The first keeps no account; the second keeps the stream's and the
 * health record. */
drvekf_status_t drvekf_fix_apply(drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model,
                                 int rows, real_t gate_sigmas, drvekf_result_t *result);
drvekf_status_t drvekf_fix_update(drvekf_ins_t *ins, stream_t *stream, const fix_t *fix,
                                  drvekf_model_fn model, int rows);
/* Passes a horizontal place or velocity on to whoever forms a second opinion. */
void drvekf_fix_announce(drvekf_ins_t *ins, const fix_t *fix);
/* The fix less its prediction. */
vec3_t drvekf_fix_miss(const drvekf_ins_t *ins, const fix_t *fix, drvekf_model_fn model);

static inline real_t fix_age_s(const drvekf_ins_t *ins, const fix_t *fix)
{
    return ins_age_s(ins, fix->time_us) + fix->delay_s;
}

/* An early stamp may put a fix further ahead of a slow IMU's last sample than can be foreseen. It
 * is then taken as far ahead as can, and its model makes up the rest. */
static inline real_t fix_reachable_delay_s(const drvekf_ins_t *ins, int64_t time_us, real_t delay_s)
{
    const real_t longest_lead_s = REAL(0.49);
    return real_max(delay_s, real_min(-longest_lead_s - ins_age_s(ins, time_us), 0));
}

/* Whoever steers by odometry wants no step when the fixes come back. */
static inline bool fix_glides(const drvekf_ins_t *ins, const fix_t *fix)
{
    return fix->satellite && source_alive(ins, DRVEKF_SOURCE_ODOMETRY);
}

/* Longer than a burst of multipath. */
#define POSITION_PATIENCE_S REAL(6)
/* Positions further apart than this give no velocity that the history can reach. */
#define LONGEST_BASELINE_S REAL(2.5)

static inline bool fix_is_positions_only(const drvekf_ins_t *ins, const fix_t *fix)
{
    return drvekf_stream_since_s(&fixes_of(ins)->velocity, fix->time_us) > LONGEST_BASELINE_S;
}

/* fix_error.c. The direction is 0 for horizontal and 1 for vertical. */
void drvekf_fix_age_error(drvekf_ins_t *ins, const fix_t *fix, int direction, bool afresh);
/* Per axis, of the change in the horizontal positions' error over a span. */
real_t drvekf_fix_change_variance(const drvekf_ins_t *ins, const fix_t *fix, real_t span_s);

/* fix_repeats.c. What repeating itself takes from the worth of a receiver's epoch. */
typedef struct {
    real_t unseen_m; /* These two add to its sigmas. */
    real_t unseen_m_s;
    bool stale_place;
    bool stale_velocity;
} doubts_t;

doubts_t drvekf_fix_judge_repeats(drvekf_ins_t *ins, const drvekf_gnss_sample_t *sample,
                                  vec3_t velocity_world);

/* fix_travel.c. Each tells fixes_show_motion(). */
void drvekf_fix_travel_by_velocity(drvekf_ins_t *ins, const fix_t *velocity);
void drvekf_fix_travel_by_position(drvekf_ins_t *ins, const fix_t *position, const fix_t *derived,
                                   real_t change_squared);

/* fix_derived.c. The last says whether the filter must recover; `gated` is of the positions. */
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

/* fix_north.c. The first begins a search if the heading is not known. */
bool drvekf_fix_needs_search(drvekf_ins_t *ins);
void drvekf_fix_search(drvekf_ins_t *ins, const fix_t *velocity);
void drvekf_fix_recover(drvekf_ins_t *ins, const fix_t *velocity);
void drvekf_fix_confirm_heading(drvekf_ins_t *ins, const fix_t *fix, drvekf_status_t status);

#endif
