/* A navigation filter that is fed a simulated IMU and nothing else. */
#ifndef DRVEKF_TESTS_UNAIDED_RIG_H
#define DRVEKF_TESTS_UNAIDED_RIG_H

#include "support/support.h"

#include "drvekf/drvekf.h"
#include "sim.h"

typedef struct {
    drvekf_ins_config_t config; /* Edit these two between rig_prepare() and rig_start(). */
    sim_config_t world;

    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
    drvekf_ins_t *ins;
    sim_t sim;
    sim_event_t event; /* The last IMU sample, and the estimate after it. */
    drvekf_state_t state;

    /* Over the last rig_run(). */
    double fastest_m_s;
    double fastest_called_still_m_s; /* The true speed. */
    double still_share;
} rig_t;

extern rig_t rig;

void rig_prepare(drvekf_profile_t profile, sim_grade_t grade);
void rig_start(void);
void rig_run(double until_s);

drvekf_sigmas_t rig_sigmas(void);
drvekf_resets_t rig_resets(void);
/* Estimate less truth. The filter's yaw is its own, so it is right only for a start facing east. */
sim_vec_t rig_position_error(void);
double rig_gyro_bias_error(void);
double rig_tilt_error_deg(void);
double rig_moved_since(const drvekf_state_t *earlier);
double rig_yawed_deg_since(const drvekf_state_t *earlier);

#endif
