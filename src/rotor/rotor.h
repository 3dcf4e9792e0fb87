/* A multicopter's drag. Its thrust is along z, so what the accelerometer feels sideways is the air.
 * Private. */
#ifndef DRVEKF_ROTOR_PRIVATE_H
#define DRVEKF_ROTOR_PRIVATE_H

#include "../wind/wind.h"

typedef struct {
    real_t thrust_m_s2; /* The accelerometer's z. */
    bool telling;       /* The motion can tell the drag. */
} rotor_context_t;

/* The rows are the accelerometer's x and y. */
drvekf_status_t drvekf_rotor_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);

/* After each covariance step. */
void drvekf_rotor_constrain(drvekf_ins_t *ins);

#endif
