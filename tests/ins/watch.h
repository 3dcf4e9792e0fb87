/* Runs a rig for a while and keeps the worst that happened, for tests of whole scenarios. */
#ifndef DRVEKF_TESTS_INS_WATCH_H
#define DRVEKF_TESTS_INS_WATCH_H

#include "rig.h"

typedef struct {
    double horizontal_m;
    double height_m;
    double velocity_m_s;
    double tilt_deg;
    double yaw_deg;
    double valid_yaw_deg;     /* While the heading was flagged valid. */
    double valid_height_m;    /* While the height was. */
    double horizontal_sigmas; /* The error over the length of the two sigmas. */
    double height_step_m;     /* The error's change from one reading to the next. */
    uint32_t ever;            /* The flags that were up at any time. */
    uint32_t always;
} worst_t;

/* Reads the filter ten times a second, from the last IMU sample until then. */
worst_t rig_watch(rig_t *rig, double until_s);

/* Gives the simulator an IMU at 50 Hz and a receiver at 5 Hz, as late as the defaults expect. */
sim_config_t rig_with_fixes(sim_config_t sim);

void rig_init_profile(rig_t *rig, drvekf_profile_t profile, const sim_config_t *sim);

#endif
