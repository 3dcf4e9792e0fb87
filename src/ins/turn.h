/* What north/ alone may do to the navigation filter: turn its frame. Private. */
#ifndef DRVEKF_INS_TURN_H
#define DRVEKF_INS_TURN_H

#include "interface.h"

static inline void ins_set_heading(drvekf_ins_t *ins, heading_t heading)
{
    ins->frame.heading = (uint8_t)heading;
}

/* Turns the frame about the vertical through the body, and gives its yaw this variance. */
void drvekf_ins_turn_by(drvekf_ins_t *ins, real_t yaw_rad, real_t variance);
/* Forgets all that is learned while moving. */
void drvekf_ins_unlearn(drvekf_ins_t *ins);

/* A search has the two states at SLOT_SEARCH, and the outputs follow the track until it closes. */
void drvekf_ins_open_search(drvekf_ins_t *ins, bool replaces_local);
void drvekf_ins_close_search(drvekf_ins_t *ins);

/* The two states: the cosine and sine of the angle from the world to the filter's frame. */
static inline vec3_t ins_turn(const drvekf_ins_t *ins)
{
    return drvekf_vec3(ins->turn[0], ins->turn[1], 0);
}

static inline void ins_track_velocity(drvekf_ins_t *ins, vec3_t velocity_world, real_t variance)
{
    ins->track.velocity_world = drvekf_vec3(velocity_world.x, velocity_world.y, 0);
    ins->track.velocity_variance = variance;
}

/* Takes a small share off one axis of the bias. It counts from the next step. */
static inline void ins_shrink_gyro_bias(drvekf_ins_t *ins, int axis, real_t share)
{
    *nth_real(&ins->anchor.gyro_bias_body, axis) *= 1 - share;
}

/* Makes the turn unknown, and with it a provisional velocity, which gets this variance. */
void drvekf_ins_forget_turn(drvekf_ins_t *ins, real_t velocity_variance);
/* Turns the frame by what the two states say. */
void drvekf_ins_adopt_turn(drvekf_ins_t *ins);

/* One row of a measurement of the two states. */
typedef struct {
    real_t by_turn[2];
    real_t innovation;
    real_t variance;
} turn_row_t;

/* The transition of the error from the anchor over a span of time, forwards or backwards. */
typedef struct {
    real_t dt_s;
    mat3_t rotation_dt; /* The integral of the attitude matrix. */
    vec3_t velocity;    /* The first and second integrals of the specific force, in world axes. */
    vec3_t position;
    vec3_t held; /* The part of the first that is left for the next step. */
    vec3_t scaled_rate;
    bool has_gyro_scale;
} span_t;

/* The estimate at an earlier instant, without the stack that a whole state takes. */
typedef struct {
    span_t span;
    vec3_t velocity_world;
    vec3_t acceleration_world;
} earlier_t;

drvekf_status_t drvekf_ins_look_back(const drvekf_ins_t *ins, real_t age_s, earlier_t *earlier);

/* What else the two rows depend on, at such an instant: anything but the attitude. */
typedef struct {
    const earlier_t *earlier;
    void (*derive)(const drvekf_ins_t *ins, int row, drvekf_prediction_t *out);
} turn_rest_t;

/* Applies two rows unless their chi-square is above the gate. `rest` may be null. */
bool drvekf_ins_fuse_turn(drvekf_ins_t *ins, const turn_row_t rows[2], const turn_rest_t *rest,
                          real_t gate);

#endif
