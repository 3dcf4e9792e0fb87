/* The wind, which all that feels the air shares: a mean that drifts, and gusts that die away.
 * Private. */
#ifndef DRVEKF_WIND_PRIVATE_H
#define DRVEKF_WIND_PRIVATE_H

#include "../source/source.h"

/* Brings the wind up to the last IMU sample. Call it before each measurement of the air. */
void drvekf_wind_follow(drvekf_ins_t *ins);
/* By how much the gust is stronger than gusts are, in variance. It is then something that lasts: a
 * change of the wind, or a fault in what feels it. */
real_t drvekf_wind_overrun(const drvekf_ins_t *ins);
/* What is known of it no longer holds. */
void drvekf_wind_forget(drvekf_ins_t *ins);

/* The body's velocity through the air. */
vec3_t drvekf_air_velocity_body(const drvekf_state_t *state);
/* Its product with a vector, and the derivatives of that. */
void drvekf_predict_air_velocity(const drvekf_state_t *state, vec3_t along_body,
                                 drvekf_prediction_t *out);

#endif
