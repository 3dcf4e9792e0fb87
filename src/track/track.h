/* A plain track beside the strapdown: the fixes' speed and course, carried on by what little the
 * carrier is sure to show. Each is judged by how much the fixes have had to correct it, and the
 * outputs follow the better. docs/ground.md has the equations. Private. */
#ifndef DRVEKF_TRACK_PRIVATE_H
#define DRVEKF_TRACK_PRIVATE_H

#include "../source/source.h"

/* The velocity is the stride times a pace, which the carrier gives. The bias is the gyro's, about
 * the vertical. */
enum {
    TRACK_PLACE = 0,
    TRACK_STRIDE = 2,
    TRACK_BIAS = 4,
    TRACK_STATES
};

/* A direction of travel needs some speed. */
#define LEAST_SPEED_M_S REAL(0.2)
/* A strapdown that has just found north has proved nothing for about this long. */
#define PROBATION_S REAL(2)

/* What a carrier knows of the last covariance step. */
typedef struct {
    real_t pace;
    real_t hush;          /* The share of that pace which it has probably stopped making. */
    real_t course_noise;  /* The density squared of turns that the body does not share. */
    real_t speed_lasts_s; /* Before the usual speed is the better guess. Zero: it holds for ever,
                             and so does the course, whatever the gyro says. */
    bool sure;            /* No strapdown does better, unless a sensor shows it the motion. */
} carriage_t;

typedef struct {
    real_t state[TRACK_STATES]; /* The place is on loan from the filter, which keeps it in frame. */
    real_t covariance[KALMAN_PACKED(TRACK_STATES)];
    reading_t mean;
    vec3_t z_body; /* The axis that the gyro is read about. */
    real_t pace;
    real_t turn_rad_s;       /* Of late. */
    real_t lasting_variance; /* Of what the fixes cannot show of their own error. */
    real_t idle_s;           /* Since a fix. */
    real_t lull_s;           /* How much longer than a second the receiver usually takes. */
    real_t heard_s;          /* Since an outage. */
    real_t age_s;
    real_t usual_stride;
    real_t drift[2]; /* Recent corrections to the stride, added up: along it and across. */
    real_t noise[2]; /* The densities squared that they come to. */
    real_t surprise; /* The density squared of what it may do, though it has not of late. */
    real_t learned_s;
    real_t strapdown_noise; /* The same for the strapdown's velocity, both ways together. */
    real_t strapdown_s;     /* For how long that has been learned. */
    real_t probation_s;
    real_t speed_lasts_s;   /* As the carrier last gave it. */
    real_t strapdown_fixed; /* The variance of its place when it last had a fix. */
    bool has_leapt;         /* The last place was far from the track's. */
} plain_track_t;

DEFINE_HOME(TRACK, plain_track_t, track_own_memory)

/* Null until it has had a fix, and without DRVEKF_INS_TRACK. */
static inline const plain_track_t *track_of(const drvekf_ins_t *ins)
{
    return ins_has(ins, DRVEKF_INS_TRACK) && ins_coast(ins)->started ? track_own_memory(ins) : NULL;
}

static inline real_t track_variance(const plain_track_t *track, int state)
{
    return track->covariance[KALMAN_PACKED(state + 1) - 1];
}

static inline vec3_t track_stride(const plain_track_t *track)
{
    return drvekf_vec3(track->state[TRACK_STRIDE], track->state[TRACK_STRIDE + 1], 0);
}

static inline void vec3_follow(vec3_t *mean, vec3_t value, real_t weight)
{
    *mean = drvekf_vec3_add_scaled(*mean, drvekf_vec3_sub(value, *mean), weight);
}

/* Both axes together. */
static inline real_t track_stride_variance(const plain_track_t *track)
{
    return track_variance(track, TRACK_STRIDE) + track_variance(track, TRACK_STRIDE + 1);
}

static inline bool track_has_fixes(const plain_track_t *track)
{
    return track->idle_s < SOURCE_ALIVE_S + track->lull_s;
}

/* track_filter.c. After each covariance step, and only with DRVEKF_INS_TRACK. */
void drvekf_track_follow(drvekf_ins_t *ins, const carriage_t *carriage);

/* track_skill.c. These learn how well each predicts, at a fix of the place and after a step, and
 * give the outputs' weight. */
void drvekf_track_note_interval(const drvekf_ins_t *ins, plain_track_t *track, real_t interval_s);
void drvekf_track_learn(const drvekf_ins_t *ins, plain_track_t *track, real_t dt_s);
real_t drvekf_track_weigh(const drvekf_ins_t *ins, plain_track_t *track, bool sure);

#endif
