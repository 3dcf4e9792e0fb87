/* A walker, with the IMU in a hand, a pocket or a bag. Private. */
#ifndef DRVEKF_WALK_PRIVATE_H
#define DRVEKF_WALK_PRIVATE_H

#include "../track/track.h"

typedef struct {
    vec3_t lately_body; /* The mean force over a stride, and over several. */
    vec3_t earlier_body;
    real_t weight_m_s2; /* The mean size of the force, and its mean distance from that. */
    real_t bounce_m_s2;
    real_t standing_s;
    bool riding;
} walk_memory_t;

DEFINE_HOME(WALK, walk_memory_t, walk_of)

/* After each covariance step, and only with DRVEKF_INS_TRACK. */
void drvekf_walk_follow_steps(drvekf_ins_t *ins);

#endif
