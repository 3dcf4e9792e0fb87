/* The simulator's own WGS84 Earth. */
#ifndef DRVEKF_SIM_EARTH_H
#define DRVEKF_SIM_EARTH_H

#include "sim_math.h"

#define SIM_EARTH_RATE_RAD_S 7.292115e-5

typedef struct {
    double latitude_deg;
    double longitude_deg;
    double height_m;
} sim_place_t;

/* The radii of curvature at a place, its height included. */
typedef struct {
    double east_m;
    double north_m;
} sim_radii_t;

sim_radii_t sim_radii(double sin_latitude, double height_m);

/* The size of normal gravity, in m/s². */
double sim_gravity(double sin_latitude, double height_m);

/* Where a place lies in the tangent frame at the origin, and the inverse. */
sim_vec_t sim_place_to_enu(sim_place_t origin, sim_place_t place);
sim_place_t sim_place_from_enu(sim_place_t origin, sim_vec_t offset_enu);

drvekf_geodetic_t sim_to_geodetic(sim_place_t place);
sim_place_t sim_from_geodetic(drvekf_geodetic_t place);

/* Truth less estimate, in m, in the east, north and up of the true place. */
sim_vec_t sim_position_error(sim_place_t truth, drvekf_geodetic_t estimate);

#endif
