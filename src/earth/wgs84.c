#include "wgs84.h"

#include "drvekf/earth.h"

real_t drvekf_ndeg_to_rad(int64_t angle_ndeg)
{
    /* In two halves, since the compiler's own 64-bit conversion may go through double. */
    const uint64_t size = angle_ndeg < 0 ? 0 - (uint64_t)angle_ndeg : (uint64_t)angle_ndeg;
    const real_t sum = (real_t)(uint32_t)(size >> 16) * 65536 + (real_t)(uint16_t)size;
    return (angle_ndeg < 0 ? -sum : sum) * REAL(1.745329251994329577e-11);
}

drvekf_normal_t drvekf_wgs84_normal(int64_t latitude_ndeg)
{
    drvekf_normal_t normal;
    if (latitude_ndeg > QUARTER_TURN_NDEG / 2) {
        const real_t from_pole_rad = drvekf_ndeg_to_rad(QUARTER_TURN_NDEG - latitude_ndeg);
        drvekf_sincos(from_pole_rad, &normal.cosine, &normal.sine);
    } else if (latitude_ndeg < -QUARTER_TURN_NDEG / 2) {
        const real_t from_pole_rad = drvekf_ndeg_to_rad(QUARTER_TURN_NDEG + latitude_ndeg);
        drvekf_sincos(from_pole_rad, &normal.cosine, &normal.sine);
        normal.sine = -normal.sine;
    } else {
        drvekf_sincos(drvekf_ndeg_to_rad(latitude_ndeg), &normal.sine, &normal.cosine);
    }
    normal.length = normal_length(normal.sine);
    return normal;
}

bool drvekf_geodetic_is_valid(drvekf_geodetic_t place)
{
    return place.latitude_ndeg >= -QUARTER_TURN_NDEG && place.latitude_ndeg <= QUARTER_TURN_NDEG &&
           place.longitude_ndeg >= -HALF_TURN_NDEG && place.longitude_ndeg <= HALF_TURN_NDEG &&
           place.height_m >= REAL(-20e3) && place.height_m <= REAL(1000e3);
}

real_t drvekf_earth_gravity(drvekf_geodetic_t place)
{
    /* Somigliana's formula on the ellipsoid, with the constants of WGS84. */
    const real_t at_equator_m_s2 = REAL(9.7803253359);
    const real_t somigliana = REAL(0.00193185265241);
    const drvekf_normal_t normal = drvekf_wgs84_normal(place.latitude_ndeg);
    const real_t sine_squared = real_square(normal.sine);
    const real_t surface_m_s2 = at_equator_m_s2 * (1 + somigliana * sine_squared) * normal.length;

    /* An inverse square, with the vertical gradient that flattening and rotation give it. */
    const real_t rotation_ratio = REAL(0.00344978650684);
    const real_t gradient = 1 + rotation_ratio + REAL(WGS84_FLATTENING) * (1 - 2 * sine_squared);
    return surface_m_s2 / real_square(1 + gradient * place.height_m * REAL(1 / WGS84_RADIUS_M));
}

vec3_t drvekf_earth_rate(drvekf_geodetic_t place)
{
    const drvekf_normal_t normal = drvekf_wgs84_normal(place.latitude_ndeg);
    return (vec3_t){0, DRVEKF_EARTH_RATE * normal.cosine, DRVEKF_EARTH_RATE * normal.sine};
}
