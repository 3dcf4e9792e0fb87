/* A navigation filter on the simulator, and the checks that its tests share. */
#ifndef DRVEKF_TESTS_INS_RIG_H
#define DRVEKF_TESTS_INS_RIG_H

#include "support/support.h"

#include "core/real.h"
#include "drvekf/drvekf.h"
#include "sim.h"

#define RIG_LONGEST_HISTORY 200U

/* It points into itself, so it cannot be copied. */
typedef struct {
    drvekf_ins_t *ins;
    drvekf_frames_t frames;
    sim_t sim;
    sim_event_t now; /* The last IMU sample, and the truth at it. */
    drvekf_storage_t storage[DRVEKF_STORAGE_LENGTH(
        DRVEKF_INS_SIZE_WITH_HISTORY(DRVEKF_INS_FEATURES_ALL, RIG_LONGEST_HISTORY))];
} rig_t;

/* Truth less estimate, in ENU and FLU whatever the filter's frames. */
typedef struct {
    sim_vec_t position; /* On the Earth if the filter has a place, or else from the start. */
    sim_vec_t velocity;
    sim_vec_t attitude;
    sim_vec_t gyro_bias;
    sim_vec_t accel_bias;
} rig_errors_t;

/* A textbook filter that owes nothing to the profiles' tuning: 15 states, no constraints, no
 * adaptation, white fixes with no delay. */
drvekf_ins_config_t rig_plain_config(void);
drvekf_ins_config_t rig_profile_config(drvekf_profile_t profile);

/* Five seconds at rest, then turns both ways at changing speed for ever. Only the IMU is on. */
sim_config_t rig_drive(sim_grade_t grade);
/* Turns about and accelerates along every axis, from the start. Only the IMU is on. */
sim_config_t rig_tumble(sim_grade_t grade);
/* Gives the simulator just the errors that a plain config expects. */
void rig_match_errors(sim_config_t *sim, const drvekf_ins_config_t *config);

void rig_init(rig_t *rig, const drvekf_ins_config_t *config, const sim_config_t *sim);
/* The true state at time zero, with no biases and no sigmas. */
drvekf_initial_state_t rig_true_start(rig_t *rig);
/* Sets the state and, unless the simulated Earth is flat, the origin. */
void rig_start_from(rig_t *rig, const drvekf_initial_state_t *initial);
/* rig_init(), and a start from the truth with sigmas of 1 m, 0.1 m/s and 0.01 rad. */
void rig_init_aligned(rig_t *rig, const drvekf_ins_config_t *config, const sim_config_t *sim);

/* Hands a simulated sample to the filter, in the filter's frames. */
drvekf_status_t rig_feed(rig_t *rig, const sim_event_t *event);
/* Feeds all that arrives by then. No call may return an error. */
void rig_run(rig_t *rig, double until_s);

/* The getters, which must succeed. */
drvekf_state_t rig_state(const rig_t *rig);
drvekf_sigmas_t rig_sigmas(const rig_t *rig);
drvekf_mat3_t rig_block(const rig_t *rig, drvekf_block_t rows, drvekf_block_t columns);
drvekf_health_t rig_health(const rig_t *rig, drvekf_source_t source);
drvekf_resets_t rig_resets(const rig_t *rig);
rig_errors_t rig_errors(const rig_t *rig);

/* A model that predicts the position's three axes, and a measurement that uses it. */
drvekf_status_t rig_position_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);
drvekf_measurement_t rig_position_at(int64_t time_us, sim_vec_t position, double sigma_m);

static inline drvekf_vec3_t rig_vec3(double x, double y, double z)
{
    return sim_to_vec3(sim_vec(x, y, z));
}

static inline double rig_component(drvekf_vec3_t v, int axis)
{
    const double parts[] = {(double)v.x, (double)v.y, (double)v.z};
    return parts[axis];
}

static inline drvekf_vec3_t rig_axis(int axis)
{
    return rig_vec3(axis == 0, axis == 1, axis == 2);
}

#endif
