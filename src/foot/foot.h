/* A sensor on a shoe. Private. */
#ifndef DRVEKF_FOOT_PRIVATE_H
#define DRVEKF_FOOT_PRIVATE_H

#include "../source/source.h"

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
    patience_t patience;    /* With a foot that looks planted but seems too fast. */
    uint32_t height_resets; /* As counted at the footprint. */
} foot_memory_t;

DEFINE_HOME(FOOT, foot_memory_t, foot_of)

/* After a covariance step. Returns whether the foot is moving. */
bool drvekf_foot_follow(drvekf_ins_t *ins, bool looks_planted);

/* standing.c */
void drvekf_standing_learn_bias(drvekf_ins_t *ins, const step_t *step, bool planted);

#endif
