#include "real.h"

#ifdef DRVEKF_DOUBLE

void drvekf_sincos(real_t angle_rad, real_t *sine, real_t *cosine)
{
    *sine = sin(angle_rad);
    *cosine = cos(angle_rad);
}

#else

/* π/2 in three parts. The first two are short, so their products with a small count are exact. */
#define QUARTER_TURN_HIGH REAL(1.5703125)
#define QUARTER_TURN_MIDDLE REAL(4.837512969970703125e-4)
#define QUARTER_TURN_LOW REAL(7.549789954891882e-8)

/* From here on neighbouring floats are half a radian apart, and no longer name a direction. */
#define LARGEST_ANGLE_RAD REAL(4194304)

void drvekf_sincos(real_t angle_rad, real_t *sine, real_t *cosine)
{
    int32_t quarters = 0;
    real_t x = angle_rad * 0; /* NaN, unless the angle is finite. */
    if (real_abs(angle_rad) < LARGEST_ANGLE_RAD) {
        quarters = real_round(angle_rad * (2 / DRVEKF_PI));
        const real_t count = (real_t)quarters;
        x = angle_rad - count * QUARTER_TURN_HIGH - count * QUARTER_TURN_MIDDLE -
            count * QUARTER_TURN_LOW;
    }

    /* Taylor series. Within ±π/4 the first terms left out are below 2e-9. */
    const real_t xx = x * x;
    real_t s = REAL(1.0 / 120) + xx * (REAL(-1.0 / 5040) + xx * REAL(1.0 / 362880));
    s = x + x * xx * (REAL(-1.0 / 6) + xx * s);
    real_t c = REAL(-1.0 / 720) + xx * (REAL(1.0 / 40320) + xx * REAL(-1.0 / 3628800));
    c = 1 + xx * (REAL(-0.5) + xx * (REAL(1.0 / 24) + xx * c));

    const bool odd = ((uint32_t)quarters & 1U) != 0;
    const real_t sign = ((uint32_t)quarters & 2U) != 0 ? -1 : 1;
    *sine = sign * (odd ? c : s);
    *cosine = sign * (odd ? -s : c);
}

#endif

#ifdef OWN_ATAN2

#define TAN_EIGHTH_PI REAL(0.41421356)

real_t drvekf_atan2(real_t y, real_t x)
{
    const bool steep = real_abs(y) > real_abs(x);
    const real_t rise = real_abs(steep ? x : y);
    const real_t run = real_abs(steep ? y : x);
    const bool near_diagonal = rise > TAN_EIGHTH_PI * run;
    const real_t slope = run == 0 ? rise : rise / run;
    const real_t t = near_diagonal ? (slope - 1) / (slope + 1) : slope;

    /* Taylor series. Within ±π/8 the first term left out is below 2e-8. */
    const real_t tt = t * t;
    real_t sum =
        REAL(1.0 / 9) + tt * (REAL(-1.0 / 11) + tt * (REAL(1.0 / 13) + tt * REAL(-1.0 / 15)));
    sum = REAL(-1.0 / 3) + tt * (REAL(1.0 / 5) + tt * (REAL(-1.0 / 7) + tt * sum));
    real_t angle_rad = t + t * tt * sum + (near_diagonal ? DRVEKF_PI / 4 : 0);
    angle_rad = steep ? DRVEKF_PI / 2 - angle_rad : angle_rad;
    angle_rad = x < 0 ? DRVEKF_PI - angle_rad : angle_rad;
    return y < 0 ? -angle_rad : angle_rad;
}

#endif
