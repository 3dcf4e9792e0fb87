/* The pitot tube. Private. */
#ifndef DRVEKF_AIRSPEED_PRIVATE_H
#define DRVEKF_AIRSPEED_PRIVATE_H

#include "../wind/wind.h"

/* The context is the delay at which the update is made, a real. */
drvekf_status_t drvekf_airspeed_model(const void *context, const drvekf_state_t *state, int row,
                                      drvekf_prediction_t *out);

#endif
