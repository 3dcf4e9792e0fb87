/* What the library's own sources remember between samples. It starts as all zero. Private. */
#ifndef DRVEKF_INS_SOURCE_MEMORY_H
#define DRVEKF_INS_SOURCE_MEMORY_H

#include "../core/real.h"
#include "drvekf/stillness.h"

/* One stream of samples. */
typedef struct {
    uint32_t last_us;     /* The low half of the last stamp. */
    real_t trouble_s;     /* For how long its samples have been gated. */
    real_t excess;        /* By how much its noise has proved worse than it claims, in variance. */
    uint16_t pooled_tick; /* When the last pooled sample came, counted from `last_us`. */
    uint8_t pooled;       /* How many samples wait for the next update. */
    bool seen : 1;
    bool started : 1; /* Its own states have been given their first values. */
} stream_t;

typedef struct {
    stream_t position;
    stream_t height;
} place_memory_t;

/* Absolute positions and velocities, from satellites or from a local system. */
typedef struct {
    place_memory_t gnss;
    place_memory_t local;
    stream_t velocity;
    stream_t baseline; /* An earlier position, to derive a velocity from. */
    vec3_t baseline_world;
    real_t derived_world[2]; /* The last velocity derived. */
    stream_t course;         /* An earlier velocity, to derive a rate of turn from. */
    real_t course_world[2];
    real_t lasting_sigma_m[2]; /* Of the slow error as last modelled: horizontal, vertical. */
    real_t manoeuvre_m_s;      /* Change of velocity that has fitted the heading. */
    uint8_t failures;          /* Headings given up since one was confirmed. */
    bool following;            /* A heading search has had a position. */
    bool position_is_rough;    /* It is as a search left it, without its correlations. */
} fixes_memory_t;

typedef struct {
    stream_t stream;
    real_t pool_ut[3];
    vec3_t model_world_ut; /* The Earth's field, once known. */
    vec3_t model_place_world;
    bool started;
    bool has_model;
    bool anchored; /* The field has been compared with the model. */
    bool gave_heading;
    bool gave_up;
    bool calibrated; /* It started with the small hard iron of the settings. */
    bool suspect;    /* It has misled before, so its calibration is not believed. */
} mag_memory_t;

typedef struct {
    drvekf_stillness_t detector;
    stream_t told; /* The caller's own zero velocities. */
    bool bias_guessed;
} rest_memory_t;

/* The integrals of the rate and of its square, while a foot stands. */
typedef struct {
    vec3_t turn_body;
    real_t rate_squared;
    real_t time_s;
} standing_memory_t;

typedef struct {
    standing_memory_t standing;
    vec3_t footprint_world; /* Where the last stride ended, from the origin. */
    real_t slope;           /* Rise over run of the last few strides. */
    real_t stance_s;
    real_t trouble_s;       /* For how long the foot has looked planted but seemed too fast. */
    uint32_t height_resets; /* As counted at the footprint. */
} foot_memory_t;

struct drvekf_ins;
struct fix;

typedef struct {
    /* Set by a car's constraints, so that other programs do not link it. */
    void (*help_search)(struct drvekf_ins *ins, const struct fix *velocity);
    stream_t wheel;
    real_t wheel_speed_m_s;
    real_t trouble_s;   /* For how long the constraint has been gated. */
    real_t cruise_s;    /* For how long a heading search has seen a speed too high for reverse. */
    real_t unmounted_s; /* For how long wheel speeds have waited for a fix to show the mounting. */
    uint8_t failed_guesses;
    bool wheel_has_sign;
} vehicle_memory_t;

typedef struct {
    rest_memory_t rest;
    foot_memory_t foot;
    fixes_memory_t fixes;
    mag_memory_t mag;
    vehicle_memory_t vehicle;
    stream_t baro;
    real_t baro_pool_m;
    stream_t heading;
    stream_t body_velocity;
} source_memory_t;

#endif
