/* A multicopter's drag. Its thrust is along z, so what the accelerometer feels sideways is the air.
 * Private. */
#ifndef DRVEKF_ROTOR_PRIVATE_H
#define DRVEKF_ROTOR_PRIVATE_H

#include "../wind/wind.h"

/* The rows are the accelerometer's x and y. The context is its z, a real. */
drvekf_status_t drvekf_rotor_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);

/* After each covariance step. */
void drvekf_rotor_constrain(drvekf_ins_t *ins);

#endif
