/* A simulated flight, fed to a filter through the public API. */
#ifndef DRVEKF_TESTS_AIR_RIG_H
#define DRVEKF_TESTS_AIR_RIG_H

#include "sim.h"
#include "sim_flight.h"
#include "support/support.h"

#include <drvekf/drvekf.h>

typedef struct rig {
    sim_flight_t flight;
    sim_config_t world;
    drvekf_ins_config_t config;
    /* May change a sample, in ENU and FLU, before the filter gets it. */
    void (*spoil)(sim_event_t *event);

    sim_t sim;
    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
    drvekf_ins_t *ins;
    sim_truth_t truth; /* These three are as rig_run() left them. */
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    double worst_climb_error_m_s; /* In the last rig_run(). */
} rig_t;

/* An MPU6050 on a shaking airframe, fixes, a compass and a barometer. Edit, then start. */
void rig_prepare(rig_t *rig, drvekf_profile_t profile);
/* Adds SIM_AIRSPEED, SIM_RANGE or SIM_FLOW, and its feature. */
void rig_fit(rig_t *rig, sim_sensor_t sensor, double rate_hz);
void rig_start(rig_t *rig);
void rig_run(rig_t *rig, double until_s);

/* Flies on without fixes. Returns the drift in m, and fails if that is over three sigmas. */
double rig_outage(rig_t *rig, double length_s);
/* How far the estimated wind is from the last mean one, in m/s. */
double rig_wind_error(const rig_t *rig);
drvekf_health_t rig_health(const rig_t *rig, drvekf_source_t source);
bool rig_uses(const rig_t *rig, drvekf_source_t source);

#endif
