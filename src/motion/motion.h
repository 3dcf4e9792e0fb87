/* What any carrier's motion says without a sensor: speeds and accelerations do not last. Private.
 */
#ifndef DRVEKF_MOTION_PRIVATE_H
#define DRVEKF_MOTION_PRIVATE_H

#include "../source/source.h"

/* The context is the specific force at rest, in world axes. */
drvekf_status_t drvekf_gravity_model(const void *context, const drvekf_state_t *state, int row,
                                     drvekf_prediction_t *out);

/* After a covariance step in motion. */
void drvekf_motion_bound(drvekf_ins_t *ins);

#endif
