/* The magnetometer. Private. */
#ifndef DRVEKF_COMPASS_PRIVATE_H
#define DRVEKF_COMPASS_PRIVATE_H

#include "../north/north.h"

typedef struct {
    stream_t stream;
    real_t pool_ut[3];
    vec3_t model_world_ut; /* The Earth's field, once known. */
    vec3_t model_place_world;
    uint16_t epoch;      /* North's, as last seen. */
    uint8_t refutations; /* The same. */
    bool started;
    bool has_model;
    bool anchored; /* The field has been compared with the model. */
    bool gave_heading;
    bool gave_up;
    bool calibrated; /* It started with the small hard iron of the settings. */
    bool suspect;    /* It has misled before, so its calibration is not believed. */
} mag_memory_t;

DEFINE_HOME(COMPASS, mag_memory_t, mag_of)

/* mag_models.c. The heading model's context is the reading, and the field model's its first axis.
 */
drvekf_status_t drvekf_mag_model(const void *context, const drvekf_state_t *state, int row,
                                 drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_heading_model(const void *context, const drvekf_state_t *state, int row,
                                         drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_field_model(const void *context, const drvekf_state_t *state, int row,
                                       drvekf_prediction_t *out);

#endif
