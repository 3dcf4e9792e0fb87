/* A simulated body with a camera, wired to a filter. Whatever the filter's frames, what the rig
 * tells is in ENU and FLU. */
#ifndef DRVEKF_TESTS_ODOMETRY_RIG_H
#define DRVEKF_TESTS_ODOMETRY_RIG_H

#include "support/support.h"

#include <drvekf/drvekf.h>
#include <sim.h>

typedef enum {
    AS_POSES,
    AS_INCREMENTS,
    AS_VELOCITIES,
    FORM_COUNT
} form_t;

typedef struct {
    /* Filled in by rig_defaults(), to be edited before rig_start(). */
    sim_config_t world;
    drvekf_ins_config_t config;
    drvekf_odometry_config_t camera;
    form_t form;

    /* Faults, which may be set at any time. */
    double scatter_m;
    double scatter_rad;
    drvekf_vec3_t spike_m; /* Added to the next pose only. */
    bool frozen;           /* The last pose is repeated. */
    uint8_t reset_count;

    /* As of the last IMU sample. */
    drvekf_state_t state;
    sim_truth_t truth;
    drvekf_resets_t resets;
    double largest_step_m;  /* Of those that neither the velocity nor a reported reset explains. */
    drvekf_status_t status; /* Of the last odometry sample. */

    sim_t sim;
    rng_t rng;
    sim_pose_sample_t last_pose;
    bool has_pose;
    drvekf_ins_t *ins;
    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
} rig_t;

/* MPU6050-grade sensors on a body that pulls away and then winds along at about 5 m/s. The camera
 * looks sideways and down from a mast, its 20 poses a second come 0.15 s late, and its frame is
 * turned 70° and offset. There is no GNSS. */
void rig_defaults(rig_t *rig, form_t form, uint64_t seed);
void rig_start(rig_t *rig);
void rig_run(rig_t *rig, double until_s);
void rig_outage(rig_t *rig, sim_sensor_t sensor, double start_s, double length_s);
/* The odometry starts again from its origin. */
void rig_restart_odometry(rig_t *rig);

/* Of the position, in m. The filter's origin must be the simulator's. */
drvekf_vec3_t rig_error(const rig_t *rig);
/* Runs on, and gives the error in the motion meanwhile, seen from the body at the start, as a share
 * of the distance. It needs no common frame. */
double rig_drift(rig_t *rig, double until_s);
double rig_velocity_error(const rig_t *rig);
uint32_t rig_reset_count(const rig_t *rig);
drvekf_health_t rig_health(const rig_t *rig);

#endif
