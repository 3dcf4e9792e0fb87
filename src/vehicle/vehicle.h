/* A wheeled vehicle, and its wheel speed. Private. */
#ifndef DRVEKF_VEHICLE_PRIVATE_H
#define DRVEKF_VEHICLE_PRIVATE_H

#include "../north/north.h"
#include "../track/track.h"

/* Nobody reverses faster than this. */
#define FORWARDS_M_S REAL(5)
/* How well a direction of travel is known when the mounting is first taken from it. */
#define SLOPE_SIGMA REAL(0.25)
/* Boards are usually put in with an axis ahead, to within 25°. */
#define ALONG_COSINE REAL(0.9)

typedef struct {
    stream_t wheel;
    vec3_t road_world;     /* The direction of travel, less its noise. */
    real_t bounce_squared; /* The constraint's usual vertical residual, and the usual speed. */
    real_t speed_squared;
    real_t measured_m_s; /* The usual speed while it is measured; negative for a board astern. */
    real_t shake;        /* The force's change from step to step: now, and as it usually is. */
    real_t moving_shake;
    real_t stopped_shake;
    real_t wheel_speed_m_s;
    patience_t patience; /* With the constraint. */
    real_t cruise_s;     /* For how long a heading search has seen it go forwards. */
    real_t unmounted_s;  /* For how long wheel speeds have waited for a fix to show the mounting. */
    uint8_t search;      /* The one that `cruise_s` belongs to, as north counts them. */
    bool is_carried;     /* It moves on standing wheels, and so in any direction. */
    bool wheel_has_sign;
    bool wheel_is_belied; /* By the fixes or by a leap, and it has not fitted since. */
} vehicle_memory_t;

DEFINE_HOME(VEHICLE, vehicle_memory_t, vehicle_of)

/* The context of both models. */
typedef struct {
    quat_t q_body_from_vehicle;
    vec3_t force_vehicle; /* What bends the tyres and springs. */
    real_t forward_m_s2;
    real_t lag[2]; /* The slopes of the road's direction against the nose's. */
} vehicle_context_t;

/* Whether a velocity with this variance per axis shows a direction of travel. */
static inline bool has_course(real_t speed_squared, real_t variance)
{
    return speed_squared > real_square(LEAST_SPEED_M_S) &&
           real_square(SLOPE_SIGMA) * speed_squared > variance;
}

static inline bool wheels_are_read(const drvekf_ins_t *ins)
{
    return drvekf_stream_since_s(&vehicle_of(ins)->wheel, ins_now_us(ins)) < SOURCE_ALIVE_S;
}

/* What the wheels read of late, or zero. */
static inline real_t wheel_speed_m_s(const drvekf_ins_t *ins)
{
    return wheels_are_read(ins) ? vehicle_of(ins)->wheel_speed_m_s : 0;
}

/* vehicle.c */
drvekf_status_t drvekf_vehicle_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);
vehicle_context_t drvekf_vehicle_context(const drvekf_ins_t *ins, const drvekf_state_t *state);
void drvekf_vehicle_mount(drvekf_ins_t *ins, vec3_t forward_body);
/* Along its x. */
real_t drvekf_vehicle_speed_m_s(const drvekf_ins_t *ins);
/* After a covariance step in motion. */
void drvekf_vehicle_follow_nose(drvekf_ins_t *ins);

/* vehicle_pace.c. After each covariance step, and only with DRVEKF_INS_TRACK. */
void drvekf_vehicle_follow_track(drvekf_ins_t *ins);

/* vehicle_search.c */
bool drvekf_vehicle_help_search(drvekf_ins_t *ins, const course_t *course, guess_t *guess);

/* wheel.c */
drvekf_status_t drvekf_wheel_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);

#endif
