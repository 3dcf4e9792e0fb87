/* The ground below, which the sensors that look down share. It is taken to be level where they see
 * it, and to rise and fall with the distance flown. Private. */
#ifndef DRVEKF_TERRAIN_PRIVATE_H
#define DRVEKF_TERRAIN_PRIVATE_H

#include "../source/source.h"

/* Where those sensors are. */
typedef struct {
    vec3_t lever_arm_body;
    real_t reference_height_m; /* Above the origin. */
    real_t up;
} downward_t;

downward_t drvekf_downward(const drvekf_ins_t *ins);

/* The cosine of the angle between the body's z and the vertical. */
real_t drvekf_upright(const drvekf_state_t *state);

/* Further over than 60°, they see the ground far off or not at all. */
static inline bool looks_down(const drvekf_state_t *state)
{
    return drvekf_upright(state) > REAL(0.5);
}

/* The distance to the ground along the body's z. The context is a downward_t. */
drvekf_status_t drvekf_range_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out);
/* That distance alone. */
real_t drvekf_terrain_range_m(const drvekf_ins_t *ins, const drvekf_state_t *state);
/* Of the height above the ground. */
real_t drvekf_terrain_variance(const drvekf_ins_t *ins);

/* Brings the ground up to the last IMU sample. Call it before each measurement that looks down. */
void drvekf_terrain_follow(drvekf_ins_t *ins);
/* Puts the ground at this range from a recent state, whatever was known of it. */
void drvekf_terrain_place(drvekf_ins_t *ins, const drvekf_state_t *state, real_t range_m,
                          real_t sigma_m);

#endif
