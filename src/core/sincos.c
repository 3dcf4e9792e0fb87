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
