/* Between places and a tangent frame, exactly, and without ever subtracting two Earth radii.
 *
 * A place is at (N + h) u - e² N sin(latitude) z, where u is its normal, N the normal's length and
 * z the Earth's axis. The change of each term from the origin is written in the differences of the
 * integer angles, so that rounding errors are in proportion to the distance. */
#include "drvekf/earth.h"
#include "wgs84.h"

#define RADIUS_M REAL(WGS84_RADIUS_M)
#define E2 REAL(WGS84_E2)

/* Each pass of the search for a latitude shrinks its error by e², which is 1/150. */
#define PASSES (sizeof(real_t) > sizeof(float) ? 8 : 4)

/* An angle, in the two forms that stay precise when it is small. */
typedef struct {
    real_t sine;
    real_t versine; /* 1 - cosine. */
} arc_t;

/* How the terms that the flattening brings change over an arc of latitude. */
typedef struct {
    real_t normal_m; /* N. */
    real_t axial_m;  /* e² N sin(latitude). */
} change_t;

/* Wraps like the hardware rather than overflow, should a place be invalid. */
static int64_t plus(int64_t a_ndeg, int64_t b_ndeg)
{
    return (int64_t)((uint64_t)a_ndeg + (uint64_t)b_ndeg);
}

static int64_t wrapped(int64_t angle_ndeg)
{
    if (angle_ndeg > HALF_TURN_NDEG) {
        return angle_ndeg - 2 * HALF_TURN_NDEG;
    }
    return angle_ndeg < -HALF_TURN_NDEG ? angle_ndeg + 2 * HALF_TURN_NDEG : angle_ndeg;
}

/* The sine and cosine of half of the shorter turn between two angles. */
static void half_turn(int64_t from_ndeg, int64_t to_ndeg, real_t *sine, real_t *cosine)
{
    const int64_t turn_ndeg = wrapped((int64_t)((uint64_t)to_ndeg - (uint64_t)from_ndeg));
    drvekf_sincos(drvekf_ndeg_to_rad(turn_ndeg) / 2, sine, cosine);
}

static arc_t arc_between(int64_t from_ndeg, int64_t to_ndeg)
{
    real_t sine;
    real_t cosine;
    half_turn(from_ndeg, to_ndeg, &sine, &cosine);
    return (arc_t){2 * sine * cosine, 2 * sine * sine};
}

static change_t change_over(const drvekf_normal_t *start, arc_t north)
{
    const real_t sine_change = start->cosine * north.sine - start->sine * north.versine;
    const real_t sine = start->sine + sine_change;
    const real_t length = normal_length(sine);
    const real_t length_change = E2 * sine_change * (sine + start->sine) *
                                 real_square(length * start->length) / (length + start->length);
    return (change_t){RADIUS_M * length_change,
                      RADIUS_M * E2 * (length * sine_change + length_change * start->sine)};
}

vec3_t drvekf_geodetic_to_local(drvekf_geodetic_t origin, drvekf_geodetic_t place)
{
    const drvekf_normal_t start = drvekf_wgs84_normal(origin.latitude_ndeg);
    const drvekf_normal_t end = drvekf_wgs84_normal(place.latitude_ndeg);
    const arc_t north = arc_between(origin.latitude_ndeg, place.latitude_ndeg);
    const arc_t east = arc_between(origin.longitude_ndeg, place.longitude_ndeg);
    const change_t change = change_over(&start, north);

    const real_t radius_m = RADIUS_M * end.length + place.height_m;
    const real_t from_axis_m = radius_m * end.cosine;
    const real_t inwards_m = from_axis_m * east.versine;
    const real_t sunk_m = radius_m * north.versine + inwards_m * start.cosine +
                          change.axial_m * start.sine - change.normal_m;
    return (vec3_t){from_axis_m * east.sine,
                    radius_m * north.sine + inwards_m * start.sine - change.axial_m * start.cosine,
                    place.height_m - origin.height_m - sunk_m};
}

/* How much longer the vector (x, y) is than x. */
static real_t excess(real_t x, real_t y)
{
    const real_t length = real_sqrt(x * x + y * y);
    return x > 0 ? y * y / (length + x) : length - x;
}

/* The direction of (x, y). In two halves, since a cast to 64 bits would go through double. */
static int64_t direction_ndeg(real_t x, real_t y)
{
    const real_t angle_ndeg = real_atan2(y, x) * REAL(5.729577951308232088e10);
    const int32_t high = (int32_t)(angle_ndeg / 65536);
    return (int64_t)high * 65536 + real_round(angle_ndeg - (real_t)high * 65536);
}

drvekf_geodetic_t drvekf_geodetic_from_local(drvekf_geodetic_t origin, vec3_t offset_enu)
{
    const drvekf_normal_t start = drvekf_wgs84_normal(origin.latitude_ndeg);
    const real_t radius_m = RADIUS_M * start.length + origin.height_m;

    /* Swing the point round the Earth's axis into the origin's meridian. */
    const real_t outwards_m = (radius_m + offset_enu.z) * start.cosine - offset_enu.y * start.sine;
    const real_t swing_m = excess(outwards_m, offset_enu.x);
    const real_t north_m = offset_enu.y - swing_m * start.sine;
    const real_t up_m = offset_enu.z + swing_m * start.cosine;

    /* (x, y) runs up and north to the point, from where the point's own normal meets the axis. */
    real_t x = 0;
    real_t y = 0;
    real_t climb_m = 0;
    change_t change = {0, 0};
    for (int pass = 0; pass < PASSES; pass++) {
        const real_t lifted_m = up_m + change.axial_m * start.sine;
        x = radius_m + lifted_m;
        y = north_m + change.axial_m * start.cosine;
        const real_t excess_m = excess(x, y);
        change = change_over(&start, (arc_t){y / (x + excess_m), excess_m / (x + excess_m)});
        climb_m = lifted_m + excess_m - change.normal_m;
    }
    if (!real_is_finite(climb_m)) {
        return INVALID_PLACE;
    }

    int64_t latitude_ndeg = plus(origin.latitude_ndeg, direction_ndeg(x, y));
    if (latitude_ndeg > QUARTER_TURN_NDEG || latitude_ndeg < -QUARTER_TURN_NDEG) {
        latitude_ndeg = latitude_ndeg > 0 ? QUARTER_TURN_NDEG : -QUARTER_TURN_NDEG; /* Rounding. */
    }
    const int64_t east_ndeg = direction_ndeg(outwards_m, offset_enu.x);
    return (drvekf_geodetic_t){latitude_ndeg, wrapped(plus(origin.longitude_ndeg, east_ndeg)),
                               origin.height_m + climb_m};
}

quat_t drvekf_geodetic_rotation(drvekf_geodetic_t origin, drvekf_geodetic_t place)
{
    /* Up to the pole, round the axis and down again, multiplied out. */
    vec3_t s;
    vec3_t c;
    half_turn(origin.longitude_ndeg, place.longitude_ndeg, &s.x, &c.x);
    half_turn(origin.latitude_ndeg, place.latitude_ndeg, &s.y, &c.y);
    const int64_t sum_ndeg = plus(origin.latitude_ndeg, place.latitude_ndeg);
    drvekf_sincos(drvekf_ndeg_to_rad(sum_ndeg) / 2, &s.z, &c.z);
    return (quat_t){c.x * c.y, -c.x * s.y, s.x * c.z, s.x * s.z};
}
