/* Short names and libm in the library's precision. Private. */
#ifndef DRVEKF_CORE_REAL_H
#define DRVEKF_CORE_REAL_H

#include <float.h>
#include <math.h>

#include "drvekf/types.h"

typedef drvekf_real_t real_t;
typedef drvekf_vec3_t vec3_t;
typedef drvekf_quat_t quat_t;
typedef drvekf_mat3_t mat3_t;

#define REAL(value) DRVEKF_REAL(value)

#ifdef DRVEKF_DOUBLE
#define REAL_EPSILON DBL_EPSILON
#define REAL_MAX DBL_MAX
#define REAL_LIBM(name) name
#else
#define REAL_EPSILON FLT_EPSILON
#define REAL_MAX FLT_MAX
#define REAL_LIBM(name) name##f
#endif

/* The casts are for avr-libc, whose float functions are its double ones under another name. */
static inline real_t real_abs(real_t x)
{
    return (real_t)REAL_LIBM(fabs)(x);
}

/* Of the size of x. In a function of its own, compiled for speed, a root that cannot fail is one
 * instruction. Any other links errno, which is 1 kB. */
real_t drvekf_sqrt(real_t x);

static inline real_t real_sqrt(real_t x)
{
    return drvekf_sqrt(x);
}

/* On a 32-bit target libm's, in float, is four times the size of ours. */
#if defined(DRVEKF_DOUBLE) || defined(__AVR__)
static inline real_t real_atan2(real_t y, real_t x)
{
    return (real_t)REAL_LIBM(atan2)(y, x);
}
#else
#define OWN_ATAN2
real_t drvekf_atan2(real_t y, real_t x);

static inline real_t real_atan2(real_t y, real_t x)
{
    return drvekf_atan2(y, x);
}
#endif

static inline real_t real_square(real_t x)
{
    return x * x;
}

static inline real_t real_min(real_t a, real_t b)
{
    return a < b ? a : b;
}

static inline real_t real_max(real_t a, real_t b)
{
    return a > b ? a : b;
}

static inline real_t real_clamp(real_t x, real_t low, real_t high)
{
    return real_min(real_max(x, low), high);
}

static inline bool real_is_finite(real_t x)
{
    return real_abs(x) <= REAL_MAX;
}

/* The nearest integer, for an x that int32_t can hold. */
static inline int32_t real_round(real_t x)
{
    return (int32_t)(x < 0 ? x - REAL(0.5) : x + REAL(0.5));
}

/* Sine and cosine together, for angles of a few turns at most. Unlike libm's, it links no argument
 * reduction for huge angles, which is 4 kB of flash on a Cortex-M. */
void drvekf_sincos(real_t angle_rad, real_t *sine, real_t *cosine);

#endif
