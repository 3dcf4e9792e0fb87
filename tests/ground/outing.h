/* A simulated drive or walk, fed to a filter through the public API. */
#ifndef DRVEKF_TESTS_GROUND_OUTING_H
#define DRVEKF_TESTS_GROUND_OUTING_H

#include "sim.h"
#include "support/support.h"

#include <drvekf/drvekf.h>

typedef struct {
    sim_config_t world;
    drvekf_ins_config_t config;
    /* May change an IMU sample, in FLU, before the filter gets it. */
    void (*spoil)(sim_event_t *event);

    sim_t sim;
    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
    drvekf_ins_t *ins;
    sim_event_t now; /* These three are as outing_run() left them. */
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
} outing_t;

/* The error at the end of an outage. */
typedef struct {
    double along_m; /* Positive if the estimate is ahead. */
    double distance_m;
    double sigma_m;     /* Both axes together. */
    double slowest_m_s; /* The least of the estimated velocity along the true heading. */
} drift_t;

/* An MPU6050 at 20 Hz and a receiver at 1 Hz. Edit, then start. */
void outing_prepare(outing_t *outing, drvekf_profile_t profile, uint64_t seed);
void outing_start(outing_t *outing);
void outing_run(outing_t *outing, double until_s);
drift_t outing_outage(outing_t *outing, double length_s);

/* Turns the sensor in its place, about a body axis, at this rate for one sample. */
void outing_handle(outing_t *outing, sim_event_t *event, sim_vec_t rate_body);

#endif
