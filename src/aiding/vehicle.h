/* What a car's constraint and its part in the heading search share. Private. */
#ifndef DRVEKF_AIDING_VEHICLE_H
#define DRVEKF_AIDING_VEHICLE_H

#include "sources.h"

/* Nobody reverses faster than this. */
#define FORWARDS_M_S REAL(5)
/* How well a direction of travel is known when the mounting is first taken from it. */
#define SLOPE_SIGMA REAL(0.25)
/* Boards are usually put in with an axis ahead, to within 25°. */
#define ALONG_COSINE REAL(0.9)

void drvekf_vehicle_steer_track(drvekf_ins_t *ins, real_t dt_s);
void drvekf_vehicle_help_search(drvekf_ins_t *ins, const fix_t *velocity);

#endif
