/* The magnetometer. Private. */
#ifndef DRVEKF_COMPASS_PRIVATE_H
#define DRVEKF_COMPASS_PRIVATE_H

#include "../north/north.h"

/* Means of the field seen less the field expected, and of the rate meanwhile. */
typedef struct {
    vec3_t recent_world_ut;
    vec3_t earlier_world_ut;
    vec3_t rate_body;
    patience_t patience;
} mag_step_t;

typedef struct {
    stream_t stream;
    mag_step_t step;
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
    bool has_stepped;
    bool calibrated; /* It started with the small hard iron of the settings. */
    bool suspect;    /* It has misled before, so its calibration is not believed. */
} mag_memory_t;

DEFINE_HOME(COMPASS, mag_memory_t, mag_of)

/* mag_step.c. Whether the field is stepping. A step that lasts is taken for hard iron. */
bool drvekf_mag_steps(drvekf_ins_t *ins, vec3_t seen_world, real_t sigma_ut, real_t interval_s);

/* mag_models.c. The heading model's context is the reading, and the field model's its first axis.
 */
drvekf_status_t drvekf_mag_model(const void *context, const drvekf_state_t *state, int row,
                                 drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_heading_model(const void *context, const drvekf_state_t *state, int row,
                                         drvekf_prediction_t *out);
drvekf_status_t drvekf_mag_field_model(const void *context, const drvekf_state_t *state, int row,
                                       drvekf_prediction_t *out);

#endif
