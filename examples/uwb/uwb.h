/* Ranges from an ultra-wideband tag to anchors at known places: a sensor added from outside. */
#ifndef DRVEKF_EXAMPLE_UWB_H
#define DRVEKF_EXAMPLE_UWB_H

#include <drvekf/measurement.h>

/* Room for more than three anchors, and for the bias. */
#define UWB_FEATURES (DRVEKF_INS_SIX_ROWS | DRVEKF_INS_USER_PARAMETERS)
/* The user parameter that holds what every range reads too long, in m. */
#define UWB_BIAS 0

/* One round of ranging. */
typedef struct {
    int64_t time_us;
    drvekf_vec3_t tag_body; /* From the IMU to the tag's antenna, in m. */
    drvekf_vec3_t anchors_world[DRVEKF_MAX_ROWS];
    drvekf_real_t ranges_m[DRVEKF_MAX_ROWS];
    drvekf_real_t sigma_m;
    uint8_t count; /* At least one. */
} uwb_ranges_t;

/* Call it before drvekf_ins_init(). */
void uwb_configure(drvekf_ins_config_t *config);

/* What to pass to drvekf_ins_update(). It points to `ranges`. */
drvekf_measurement_t uwb_measurement(const uwb_ranges_t *ranges);

/* Uses a round with no first guess, and finds its way back when lost. */
drvekf_status_t uwb_add(drvekf_ins_t *ins, const uwb_ranges_t *ranges);

#endif
