/* Sums the spherical harmonics one order at a time, so that no table of them is kept.
 *
 * A Schmidt-normalised Legendre function of order m is cos^m times a polynomial in the sine of the
 * latitude. Keeping the two apart leaves nothing to divide by at the poles. */
#include "../core/check.h"
#include "drvekf/earth.h"
#include "wgs84.h"
#include "wmm2025.h"

typedef struct {
    real_t years;     /* Since the epoch. */
    real_t sine;      /* Of the geocentric latitude. */
    real_t closeness; /* The model's radius over the distance from the Earth's centre. */
    int m;
    real_t sine_m;   /* Of m times the longitude. */
    real_t cosine_m; /* Likewise. */
    real_t first;    /* The polynomial of degree n = m, a constant, times closeness^(m + 2). */
    const IN_FLASH wmm_term_t *term;
} order_t;

/* The sums over the degrees of one order. */
typedef struct {
    real_t potential;
    real_t by_sine;      /* Its derivative by the sine of the latitude. */
    real_t by_longitude; /* Its derivative by the longitude, over -m. */
    real_t upwards;      /* Each degree times n + 1. */
} sums_t;

static sums_t sum_order(order_t *order)
{
    const int m = order->m;
    sums_t sums = {0, 0, 0, 0};
    real_t value = order->first;
    real_t slope = 0;
    real_t value_before = 0; /* These two carry their weight in the recurrence. */
    real_t slope_before = 0;
    for (int n = m; n <= WMM_DEGREE; n++) {
        if (n > 0) {
            const IN_FLASH wmm_term_t *term = order->term++;
            real_t g = (real_t)term->g + (real_t)term->g_per_year * order->years;
            real_t h = (real_t)term->h + (real_t)term->h_per_year * order->years;
            if (n == 1) {
                g += m == 0 ? REAL(WMM_G10_BULK) : 0;
                h += m == 1 ? REAL(WMM_H11_BULK) : 0;
            }
            const real_t in_phase = g * order->cosine_m + h * order->sine_m;
            sums.potential += in_phase * value;
            sums.by_sine += in_phase * slope;
            sums.by_longitude += (g * order->sine_m - h * order->cosine_m) * value;
            sums.upwards += (real_t)(n + 1) * in_phase * value;
        }
        const real_t root = real_sqrt((real_t)((n + 1) * (n + 1) - m * m));
        const real_t odd = (real_t)(2 * n + 1);
        const real_t step = order->closeness / root;
        const real_t next_value = step * (odd * order->sine * value - value_before);
        const real_t next_slope = step * (odd * (order->sine * slope + value) - slope_before);
        value_before = value * root * order->closeness;
        slope_before = slope * root * order->closeness;
        value = next_value;
        slope = next_slope;
    }
    return sums;
}

/* In the table's unit, along geocentric east, north and up. */
static vec3_t geocentric_field(order_t *order, real_t cosine, real_t longitude_rad)
{
    vec3_t field = {0, 0, 0};
    real_t power = 1;            /* cos^m. */
    real_t power_derivative = 0; /* m cos^(m - 1). */
    real_t sine_1;
    real_t cosine_1;
    drvekf_sincos(longitude_rad, &sine_1, &cosine_1);
    order->sine_m = 0;
    order->cosine_m = 1;
    order->first = real_square(order->closeness);
    order->term = wmm_terms;
    for (int m = 0; m <= WMM_DEGREE; m++) {
        order->m = m;
        const sums_t sums = sum_order(order);
        field.x += power_derivative * sums.by_longitude;
        field.y += power_derivative * order->sine * sums.potential - power * cosine * sums.by_sine;
        field.z += power * sums.upwards;

        power_derivative = (real_t)(m + 1) * power;
        power *= cosine;
        order->first *= order->closeness * (m == 0 ? 1 : real_sqrt(1 - 1 / (real_t)(2 * m + 2)));
        const real_t sine_m = order->sine_m;
        order->sine_m = sine_m * cosine_1 + order->cosine_m * sine_1;
        order->cosine_m = order->cosine_m * cosine_1 - sine_m * sine_1;
    }
    return field;
}

drvekf_status_t drvekf_earth_magnetic_field(drvekf_geodetic_t place, real_t year,
                                            vec3_t *field_enu_ut)
{
    if (field_enu_ut == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!drvekf_geodetic_is_valid(place)) {
        return real_is_finite(place.height_m) ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE;
    }
    const drvekf_status_t status = drvekf_check_range(year, WMM_EPOCH - 15, WMM_EPOCH + 20);
    if (status != DRVEKF_OK) {
        return status;
    }

    const drvekf_normal_t normal = drvekf_wgs84_normal(place.latitude_ndeg);
    const real_t normal_m = REAL(WGS84_RADIUS_M) * normal.length;
    const real_t from_axis_m = (normal_m + place.height_m) * normal.cosine;
    const real_t along_axis_m = (normal_m * REAL(1 - WGS84_E2) + place.height_m) * normal.sine;
    const real_t distance_m = real_sqrt(real_square(from_axis_m) + real_square(along_axis_m));
    const real_t cosine = from_axis_m / distance_m;
    order_t order;
    order.years = year - WMM_EPOCH;
    order.sine = along_axis_m / distance_m;
    order.closeness = REAL(WMM_RADIUS_M) / distance_m;
    const vec3_t field = geocentric_field(&order, cosine, drvekf_ndeg_to_rad(place.longitude_ndeg));

    /* The normal leans polewards of the line from the centre. */
    const real_t lean_sine = normal.sine * cosine - normal.cosine * order.sine;
    const real_t lean_cosine = normal.cosine * cosine + normal.sine * order.sine;
    *field_enu_ut = (vec3_t){REAL(WMM_UNIT_UT) * field.x,
                             REAL(WMM_UNIT_UT) * (field.y * lean_cosine - field.z * lean_sine),
                             REAL(WMM_UNIT_UT) * (field.z * lean_cosine + field.y * lean_sine)};
    return DRVEKF_OK;
}
