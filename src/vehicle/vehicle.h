/* A wheeled vehicle, and its wheel speed. Private. */
#ifndef DRVEKF_VEHICLE_PRIVATE_H
#define DRVEKF_VEHICLE_PRIVATE_H

#include "../north/north.h"

/* Nobody reverses faster than this. */
#define FORWARDS_M_S REAL(5)
/* How well a direction of travel is known when the mounting is first taken from it. */
#define SLOPE_SIGMA REAL(0.25)
/* Boards are usually put in with an axis ahead, to within 25°. */
#define ALONG_COSINE REAL(0.9)

typedef struct {
    stream_t wheel;
    stream_t course; /* An earlier velocity, to derive a rate of turn from. */
    real_t course_world[2];
    real_t wheel_speed_m_s;
    patience_t patience; /* With the constraint. */
    real_t cruise_s;     /* For how long a heading search has seen a speed too high for reverse. */
    real_t unmounted_s;  /* For how long wheel speeds have waited for a fix to show the mounting. */
    uint8_t search;      /* The one that `cruise_s` belongs to, as north counts them. */
    bool wheel_has_sign;
    bool wheel_is_belied; /* By the fixes or by a leap, and it has not fitted since. */
} vehicle_memory_t;

DEFINE_HOME(VEHICLE, vehicle_memory_t, vehicle_of)

/* The context of both models. */
typedef struct {
    quat_t q_body_from_vehicle;
    vec3_t force_vehicle; /* What bends the tyres and springs. */
    real_t forward_m_s2;
} vehicle_context_t;

/* What the wheels read of late, or zero. */
static inline real_t wheel_speed_m_s(const drvekf_ins_t *ins)
{
    const vehicle_memory_t *memory = vehicle_of(ins);
    return drvekf_stream_since_s(&memory->wheel, ins_now_us(ins)) < SOURCE_ALIVE_S
               ? memory->wheel_speed_m_s
               : 0;
}

/* vehicle.c */
drvekf_status_t drvekf_vehicle_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);
vehicle_context_t drvekf_vehicle_context(const drvekf_ins_t *ins, const drvekf_state_t *state);
void drvekf_vehicle_mount(drvekf_ins_t *ins, vec3_t forward_body);
/* After a covariance step in motion. */
void drvekf_vehicle_follow_nose(drvekf_ins_t *ins);

/* vehicle_search.c */
void drvekf_vehicle_steer_track(drvekf_ins_t *ins, real_t dt_s);
bool drvekf_vehicle_help_search(drvekf_ins_t *ins, const course_t *course, guess_t *guess);

/* wheel.c */
drvekf_status_t drvekf_wheel_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);

#endif
