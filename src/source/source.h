/* What every source shares. Private. */
#ifndef DRVEKF_SOURCE_PRIVATE_H
#define DRVEKF_SOURCE_PRIVATE_H

#include "drvekf/aiding.h"
#include "patience.h"

/* A sensor may prove ten times noisier than it claims. */
#define MOST_EXCESS REAL(100)
/* One outlier counts as no more than three sigmas. */
#define MOST_COUNTED_NIS REAL(9)
/* A bias that has had no sample for an hour is as good as unknown. */
#define LONGEST_DRIFT_S REAL(3600)
/* A source that has not been used for this long has stopped. */
#define SOURCE_ALIVE_S REAL(2.5)
/* Slower than this may be rest, to any sensor of speed. */
#define CREEP_M_S REAL(0.15)

/* One stream of samples. */
typedef struct {
    patience_t patience;
    real_t excess;        /* By how much its noise has proved worse than it claims, in variance. */
    uint32_t last_us;     /* The low half of the last stamp. */
    uint16_t pooled_tick; /* When the last pooled sample came, counted from `last_us`. */
    uint8_t pooled;       /* How many samples wait for the next update. */
    bool seen : 1;
    bool started : 1; /* Its own states have been given their first values. */
} stream_t;

/* Success if either had it, or else the first reason. */
static inline drvekf_status_t either(drvekf_status_t first, drvekf_status_t second)
{
    return second == DRVEKF_OK || first == DRVEKF_NO_DATA ? second : first;
}

static inline bool source_alive(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return ins_idle_s(ins, source) < SOURCE_ALIVE_S;
}

/* For one of the sets in ins_table.h. */
static inline bool any_alive(const drvekf_ins_t *ins, uint32_t sources)
{
    return drvekf_ins_set_idle_s(ins, sources) < SOURCE_ALIVE_S;
}

static inline bool has_absolute_source(const drvekf_ins_t *ins)
{
    return any_alive(ins, DRVEKF_PRIVATE_SHOWS_EARTH);
}

/* Whether a sensor, as against rest, has shown the velocity of late. */
static inline bool motion_is_measured(const drvekf_ins_t *ins)
{
    return any_alive(ins, DRVEKF_PRIVATE_SHOWS_MOTION);
}

/* When absolute positions or velocities last showed motion, and for how long that holds. */
typedef struct {
    int64_t time_us;
    real_t lasts_s;
    bool pinned; /* The receiver repeats its place, and so would show no creep. */
} shown_motion_t;

DEFINE_HOME(SOURCE, shown_motion_t, shown_motion_of)

/* It owes nothing to the estimate, and holds for up to three seconds into a true stop. */
static inline bool fixes_show_motion(const drvekf_ins_t *ins)
{
    const shown_motion_t *shown = shown_motion_of(ins);
    return real_abs(ins_age_s(ins, shown->time_us)) < shown->lasts_s;
}

static inline void source_note_motion(drvekf_ins_t *ins, real_t lasts_s)
{
    shown_motion_t *shown = shown_motion_of(ins);
    const real_t left_s = shown->lasts_s - real_abs(ins_age_s(ins, shown->time_us));
    shown->time_us = ins_now_us(ins);
    shown->lasts_s = real_max(lasts_s, left_s);
}

/* The height above the origin of the place that offsets are counted from. */
static inline real_t reference_height_m(const drvekf_ins_t *ins)
{
    const frame_t *frame = ins_frame(ins);
    return frame->has_origin ? ins_anchor(ins)->reference.height_m - frame->origin.height_m
                             : frame->up * frame->reference_world.z;
}

/* A learned delay, first brought within reach of the history, or no sample could correct it. */
static inline real_t source_delay_s(drvekf_ins_t *ins, int slot)
{
    const real_t most_s = ins_step_s(ins) * (real_t)ins_config(ins)->history_steps / 2;
    const real_t learned_s = nth_real_value(&ins_anchor(ins)->parameters, slot - SLOT_PARAMETERS);
    const real_t delay_s = real_clamp(learned_s, 0, most_s);
    ins_set_parameter(ins, slot, delay_s);
    return delay_s;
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
 * its noise changes. Returns how many samples are due for an update, if any, and then takes the
 * stamp, and leaves their mean in `values` and how much older that is in `delay_s`. */
unsigned drvekf_stream_pool(const drvekf_ins_t *ins, stream_t *stream, int64_t time_us,
                            real_t smoothing_s, real_t interval_s, real_t *pool, real_t *values,
                            int count, real_t *delay_s);
/* A gate that gives way to a stream whose samples creep up to it. */
real_t drvekf_stream_yielding_gate(const drvekf_ins_t *ins, const stream_t *stream,
                                   drvekf_source_t source);
/* Keeps the account of trouble and noise. `nis` is per row, and counts only without trouble. */
void drvekf_stream_account(const drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                           bool trouble, real_t nis);
/* Applies a sample, and keeps the stream's account of trouble and noise. */
drvekf_status_t drvekf_stream_update(drvekf_ins_t *ins, stream_t *stream, real_t interval_s,
                                     const drvekf_measurement_t *measurement);

drvekf_status_t drvekf_check_constraint(const drvekf_ins_t *ins,
                                        const drvekf_constraint_sample_t *sample);

/* models.c */
void drvekf_predict_body_velocity(const drvekf_state_t *state, vec3_t along_body,
                                  drvekf_prediction_t *out);
drvekf_status_t drvekf_body_velocity_model(const void *context, const drvekf_state_t *state,
                                           int row, drvekf_prediction_t *out);
/* The context is a body axis for each row. */
drvekf_status_t drvekf_rate_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);
/* The context is a body vector, and the prediction its angle about the world's z. */
drvekf_status_t drvekf_bearing_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);

#endif
