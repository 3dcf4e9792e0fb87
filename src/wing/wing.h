/* What an aeroplane's flight says without a sensor: it points into the air, at about its usual
 * speed. Private. */
#ifndef DRVEKF_WING_PRIVATE_H
#define DRVEKF_WING_PRIVATE_H

#include "../wind/wind.h"

/* Row 0 is the sideways airspeed and row 1 the forward one, each less the usual. No context. */
drvekf_status_t drvekf_wing_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);

/* After each covariance step. */
void drvekf_wing_constrain(drvekf_ins_t *ins);

#endif
