/**
 * @file
 * @brief The WGS84 Earth: geodesy, gravity, rotation, magnetic field and standard atmosphere.
 *
 * These are pure functions. Local vectors are east, north, up; see drvekf_vec3_swap_enu_ned().
 * A place that is passed in must be valid. A conversion of NaN or infinity gives an invalid place.
 */
#ifndef DRVEKF_EARTH_H
#define DRVEKF_EARTH_H

#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The Earth's rate of rotation, in rad/s. */
#define DRVEKF_EARTH_RATE DRVEKF_REAL(7.292115e-5)

/** Earth-centred, Earth-fixed coordinates. They have the precision of the target's `double`. */
typedef struct {
    double x_m; /**< Towards 0° N, 0° E. */
    double y_m; /**< Towards 0° N, 90° E. */
    double z_m; /**< Towards the north pole. */
} drvekf_ecef_t;

/** A place from degrees. A value that is not finite, or out of range, gives an invalid place. */
DRVEKF_API drvekf_geodetic_t drvekf_geodetic_from_degrees(double latitude_deg, double longitude_deg,
                                                          drvekf_real_t height_m);

/** The latitude of @p place in degrees. Where `double` has 32 bits, this loses up to a metre. */
DRVEKF_API double drvekf_geodetic_latitude_deg(drvekf_geodetic_t place);

/** The longitude of @p place in degrees. Where `double` has 32 bits, this loses up to a metre. */
DRVEKF_API double drvekf_geodetic_longitude_deg(drvekf_geodetic_t place);

/** Whether @p place is within ±90° and ±180°, at a height of -20 km to 1000 km. */
DRVEKF_API bool drvekf_geodetic_is_valid(drvekf_geodetic_t place);

/** @p place in Earth-centred coordinates. */
DRVEKF_API drvekf_ecef_t drvekf_geodetic_to_ecef(drvekf_geodetic_t place);

/** The place at @p point; invalid for the Earth's centre. */
DRVEKF_API drvekf_geodetic_t drvekf_geodetic_from_ecef(drvekf_ecef_t point);

/** Where @p place lies, in m, in the tangent frame at @p origin. The error is relative to the
 * distance, so float keeps millimetres nearby. */
DRVEKF_API drvekf_vec3_t drvekf_geodetic_to_local(drvekf_geodetic_t origin,
                                                  drvekf_geodetic_t place);

/** The place at @p offset_enu, in m, in the tangent frame at @p origin. */
DRVEKF_API drvekf_geodetic_t drvekf_geodetic_from_local(drvekf_geodetic_t origin,
                                                        drvekf_vec3_t offset_enu);

/** The rotation that takes vectors from the ENU axes at @p place into those at @p origin. */
DRVEKF_API drvekf_quat_t drvekf_geodetic_rotation(drvekf_geodetic_t origin,
                                                  drvekf_geodetic_t place);

/** The size of WGS84 normal gravity at @p place, in m/s². It includes the centrifugal part. */
DRVEKF_API drvekf_real_t drvekf_earth_gravity(drvekf_geodetic_t place);

/** The Earth's rotation at @p place, in rad/s, in ENU. */
DRVEKF_API drvekf_vec3_t drvekf_earth_rate(drvekf_geodetic_t place);

/**
 * @brief The Earth's magnetic field, from the World Magnetic Model 2025.
 * @param[in]  place        Where.
 * @param[in]  year         When, such as 2027.5. The model is made for 2025 to 2030; from 2010 to
 *                          2045 it is extrapolated.
 * @param[out] field_enu_ut The field in microtesla, in ENU. Untouched on failure.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE.
 */
DRVEKF_API drvekf_status_t drvekf_earth_magnetic_field(drvekf_geodetic_t place, drvekf_real_t year,
                                                       drvekf_vec3_t *field_enu_ut);

/** The height in m at which the standard atmosphere has @p pressure_pa, right up to 47 km. NaN
 * unless the pressure is positive and finite. */
DRVEKF_API drvekf_real_t drvekf_pressure_altitude(drvekf_real_t pressure_pa);

#ifdef __cplusplus
}
#endif

#endif
