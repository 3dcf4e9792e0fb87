#include "sim_earth.h"

/* From NGA.STND.0036, the definition of WGS84. */
#define SEMI_MAJOR_M 6378137.0
#define FLATTENING (1 / 298.257223563)
#define GRAVITY_EQUATOR 9.7803253359
#define GRAVITY_POLE 9.8321849379
#define CENTRIFUGAL_RATIO 0.00344978650684
#define ECCENTRICITY_SQUARED (FLATTENING * (2 - FLATTENING))

#define NANODEGREES 1e9

sim_radii_t sim_radii(double sin_latitude, double height_m)
{
    const double w_squared = 1 - ECCENTRICITY_SQUARED * sin_latitude * sin_latitude;
    const double east_m = SEMI_MAJOR_M / sqrt(w_squared);
    return (sim_radii_t){.east_m = east_m + height_m,
                         .north_m = east_m * (1 - ECCENTRICITY_SQUARED) / w_squared + height_m};
}

/* Somigliana's formula, and the series to second order in height. */
double sim_gravity(double sin_latitude, double height_m)
{
    const double s2 = sin_latitude * sin_latitude;
    const double surface = (GRAVITY_EQUATOR * (1 - s2) + (1 - FLATTENING) * GRAVITY_POLE * s2) /
                           sqrt(1 - ECCENTRICITY_SQUARED * s2);
    const double h = height_m / SEMI_MAJOR_M;
    return surface *
           (1 - 2 * (1 + FLATTENING + CENTRIFUGAL_RATIO - 2 * FLATTENING * s2) * h + 3 * h * h);
}

/* Earth-centred coordinates, in axes turned so that x and z span the origin's meridian. */
static sim_vec_t centred(sim_place_t origin, sim_place_t place)
{
    const double sine = sin(place.latitude_deg * SIM_DEGREE);
    const double east_rad = (place.longitude_deg - origin.longitude_deg) * SIM_DEGREE;
    const double normal_m = sim_radii(sine, 0).east_m;
    const double from_axis_m = (normal_m + place.height_m) * cos(place.latitude_deg * SIM_DEGREE);
    return sim_vec(from_axis_m * cos(east_rad), from_axis_m * sin(east_rad),
                   (normal_m * (1 - ECCENTRICITY_SQUARED) + place.height_m) * sine);
}

sim_vec_t sim_place_to_enu(sim_place_t origin, sim_place_t place)
{
    const sim_vec_t d = sim_sub(centred(origin, place), centred(origin, origin));
    const double sine = sin(origin.latitude_deg * SIM_DEGREE);
    const double cosine = cos(origin.latitude_deg * SIM_DEGREE);
    return sim_vec(d.y, cosine * d.z - sine * d.x, cosine * d.x + sine * d.z);
}

sim_place_t sim_place_from_enu(sim_place_t origin, sim_vec_t offset_enu)
{
    double sine = sin(origin.latitude_deg * SIM_DEGREE);
    double cosine = cos(origin.latitude_deg * SIM_DEGREE);
    const sim_vec_t point = sim_add(
        centred(origin, origin), sim_vec(cosine * offset_enu.z - sine * offset_enu.y, offset_enu.x,
                                         cosine * offset_enu.y + sine * offset_enu.z));
    const double from_axis_m = hypot(point.x, point.y);
    double height_m = 0;
    /* Each pass gains two digits. */
    for (int pass = 0; pass < 7; pass++) {
        const double normal_m = sim_radii(sine, 0).east_m;
        const double along_axis_m = point.z + ECCENTRICITY_SQUARED * normal_m * sine;
        const double length_m = sqrt(from_axis_m * from_axis_m + along_axis_m * along_axis_m);
        sine = along_axis_m / length_m;
        cosine = from_axis_m / length_m;
        height_m = length_m - normal_m;
    }
    const double longitude_deg = origin.longitude_deg + atan2(point.y, point.x) / SIM_DEGREE;
    return (sim_place_t){atan2(sine, cosine) / SIM_DEGREE, remainder(longitude_deg, 360), height_m};
}

drvekf_geodetic_t sim_to_geodetic(sim_place_t place)
{
    return (drvekf_geodetic_t){.latitude_ndeg = llround(place.latitude_deg * NANODEGREES),
                               .longitude_ndeg = llround(place.longitude_deg * NANODEGREES),
                               .height_m = (drvekf_real_t)place.height_m};
}

sim_place_t sim_from_geodetic(drvekf_geodetic_t place)
{
    return (sim_place_t){(double)place.latitude_ndeg / NANODEGREES,
                         (double)place.longitude_ndeg / NANODEGREES, (double)place.height_m};
}

sim_vec_t sim_position_error(sim_place_t truth, drvekf_geodetic_t estimate)
{
    return sim_scale(sim_place_to_enu(truth, sim_from_geodetic(estimate)), -1);
}
