/* The conversions that need `double`. They are apart so that firmware need not link them. */
#include "drvekf/earth.h"
#include "wgs84.h"

#define DEGREES_PER_RAD 57.295779513082320877

/* Whole degrees and the rest apart, so that a 32-bit double loses no more than it already has. */
static int64_t to_ndeg(double angle_deg)
{
    const int whole_deg = (int)angle_deg;
    const int32_t rest_ndeg = (int32_t)floor((angle_deg - whole_deg) * 1e9 + 0.5);
    return whole_deg * DRVEKF_NANODEGREES_PER_DEGREE + rest_ndeg;
}

drvekf_geodetic_t drvekf_geodetic_from_degrees(double latitude_deg, double longitude_deg,
                                               real_t height_m)
{
    if (!(fabs(latitude_deg) <= 90 && fabs(longitude_deg) <= 180 && real_is_finite(height_m))) {
        return INVALID_PLACE;
    }
    return (drvekf_geodetic_t){to_ndeg(latitude_deg), to_ndeg(longitude_deg), height_m};
}

double drvekf_geodetic_latitude_deg(drvekf_geodetic_t place)
{
    return (double)place.latitude_ndeg / 1e9;
}

double drvekf_geodetic_longitude_deg(drvekf_geodetic_t place)
{
    return (double)place.longitude_ndeg / 1e9;
}

static double normal_m(double sine)
{
    return WGS84_RADIUS_M / sqrt(1 - WGS84_E2 * sine * sine);
}

drvekf_ecef_t drvekf_geodetic_to_ecef(drvekf_geodetic_t place)
{
    const double latitude_rad = drvekf_geodetic_latitude_deg(place) / DEGREES_PER_RAD;
    const double longitude_rad = drvekf_geodetic_longitude_deg(place) / DEGREES_PER_RAD;
    const double sine = sin(latitude_rad);
    const double length_m = normal_m(sine);
    const double from_axis_m = (length_m + (double)place.height_m) * cos(latitude_rad);
    return (drvekf_ecef_t){from_axis_m * cos(longitude_rad), from_axis_m * sin(longitude_rad),
                           (length_m * (1 - WGS84_E2) + (double)place.height_m) * sine};
}

drvekf_geodetic_t drvekf_geodetic_from_ecef(drvekf_ecef_t point)
{
    /* Finds where the point's normal meets the axis. Each pass shrinks the error by 150. */
    const double from_axis_m = hypot(point.x_m, point.y_m);
    double along_axis_m = point.z_m;
    double height_m = 0;
    for (int pass = 0; pass < 8; pass++) {
        const double length_m = hypot(from_axis_m, along_axis_m);
        const double sine = along_axis_m / length_m;
        height_m = length_m - normal_m(sine);
        along_axis_m = point.z_m + WGS84_E2 * normal_m(sine) * sine;
    }
    if (!(fabs(height_m) <= (double)REAL_MAX)) {
        return INVALID_PLACE;
    }
    return (drvekf_geodetic_t){to_ndeg(atan2(along_axis_m, from_axis_m) * DEGREES_PER_RAD),
                               to_ndeg(atan2(point.y_m, point.x_m) * DEGREES_PER_RAD),
                               (real_t)height_m};
}
