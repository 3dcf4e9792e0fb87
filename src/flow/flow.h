/* Optical flow that looks down. Private. */
#ifndef DRVEKF_FLOW_PRIVATE_H
#define DRVEKF_FLOW_PRIVATE_H

#include "../terrain/terrain.h"

/* No lens is in focus nearer than this. */
#define NEAREST_M REAL(0.2)

typedef struct {
    downward_t sensor;
    vec3_t extra_rate_body; /* The mean rate over the sample's interval, less the state's. */
    vec3_t change;          /* Of the flow, per second. */
    real_t delay_s;         /* At which the update is made. */
    real_t telling;         /* From 0 to 1: how far the speed is known well enough to tell range. */
    bool ranged; /* Without a range finder the scale is not learned: the range takes it up. */
} flow_context_t;

/* The rows are the flow about the body's x and y. */
drvekf_status_t drvekf_flow_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);

#endif
