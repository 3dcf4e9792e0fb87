/* The WGS84 ellipsoid, and integer angles as real ones. Private. */
#ifndef DRVEKF_EARTH_WGS84_H
#define DRVEKF_EARTH_WGS84_H

#include "../core/real.h"

/* Plain doubles, for use inside REAL() or in double arithmetic. */
#define WGS84_RADIUS_M 6378137.0
#define WGS84_FLATTENING (1 / 298.257223563)
#define WGS84_E2 (WGS84_FLATTENING * (2 - WGS84_FLATTENING)) /* Eccentricity squared. */

#define QUARTER_TURN_NDEG (90 * DRVEKF_NANODEGREES_PER_DEGREE)
#define HALF_TURN_NDEG (2 * QUARTER_TURN_NDEG)

/* What a conversion gives for bad input. Whatever is computed from it is NaN or refused. */
#define INVALID_PLACE ((drvekf_geodetic_t){HALF_TURN_NDEG, 0, REAL(NAN)})

/* The normal to the ellipsoid at one latitude. */
typedef struct {
    real_t sine;
    real_t cosine; /* Keeps its relative precision at the poles. */
    real_t length; /* From the surface to the Earth's axis, in equatorial radii. */
} drvekf_normal_t;

drvekf_normal_t drvekf_wgs84_normal(int64_t latitude_ndeg);

static inline real_t normal_length(real_t sine)
{
    return 1 / real_sqrt(1 - REAL(WGS84_E2) * sine * sine);
}

/* For angles of up to a turn. */
real_t drvekf_ndeg_to_rad(int64_t angle_ndeg);

#endif
