/* The barometer. Private. */
#ifndef DRVEKF_BAROMETER_PRIVATE_H
#define DRVEKF_BAROMETER_PRIVATE_H

#include "../source/source.h"

/* The reference's height above the origin, and which way is up. */
typedef struct {
    real_t reference_height_m;
    real_t up;
} baro_context_t;

drvekf_status_t drvekf_baro_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out);

#endif
