/* Vector and quaternion arithmetic through pointers. Private.
 *
 * The public functions pass structs by value, and on an 8-bit core the copies cost more flash than
 * an Arduino Uno has. These exist once, in ahrs_math.c. A file with a hot path defines
 * AHRS_MATH_INLINE first, and a build for speed then inlines them there. An output may be one of
 * the inputs. */
#ifndef DRVEKF_AHRS_MATH_H
#define DRVEKF_AHRS_MATH_H

#include "../core/hints.h"
#include "../core/real.h"
#include "drvekf/rotation.h"

/* A build for size leaves out the short cuts that only save time. */
#ifdef __OPTIMIZE_SIZE__
#define FOR_SIZE 1
#else
#define FOR_SIZE 0
#endif

/* Marks a part of a SELDOM function. An AVR needs them apart, as it reaches only 64 bytes of a
 * stack frame cheaply. Elsewhere the calls would take more flash than they save. */
#if defined(__GNUC__) && !defined(__AVR__)
#define PART __attribute__((cold))
#else
#define PART SELDOM
#endif

/* Up to 0.2 rad, drvekf_q4_series() is good to a millionth of the angle. */
#define SERIES_LIMIT_RAD2 REAL(0.04)

#if FOR_SIZE || !defined(AHRS_MATH_INLINE)

real_t drvekf_v3_dot(const real_t *a, const real_t *b);
void drvekf_v3_scale(const real_t *v, real_t factor, real_t *out);
void drvekf_v3_add(const real_t *a, const real_t *b, real_t factor, real_t *out);
void drvekf_v3_add_cross(const real_t *v, const real_t *a, const real_t *b, real_t factor,
                         real_t *out);
void drvekf_q4_rotate(const real_t *q, const real_t *v, real_t *out);
void drvekf_q4_multiply(const real_t *a, const real_t *b, real_t *out);
void drvekf_q4_series(const real_t *v, real_t length_squared, real_t *out);
#endif

#if (!FOR_SIZE && defined(AHRS_MATH_INLINE)) || defined(AHRS_MATH_COPY)

#ifdef AHRS_MATH_COPY
#define OFTEN SELDOM
#else
#define OFTEN inline
#endif

OFTEN real_t drvekf_v3_dot(const real_t *a, const real_t *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

OFTEN void drvekf_v3_scale(const real_t *v, real_t factor, real_t *out)
{
    out[0] = v[0] * factor;
    out[1] = v[1] * factor;
    out[2] = v[2] * factor;
}

/* a + b * factor. */
OFTEN void drvekf_v3_add(const real_t *a, const real_t *b, real_t factor, real_t *out)
{
    out[0] = a[0] + b[0] * factor;
    out[1] = a[1] + b[1] * factor;
    out[2] = a[2] + b[2] * factor;
}

/* v + (a × b) * factor. */
OFTEN void drvekf_v3_add_cross(const real_t *v, const real_t *a, const real_t *b, real_t factor,
                               real_t *out)
{
    real_t c[3];
    drvekf_v3_scale(a, factor, c);
    const real_t x = v[0] + c[1] * b[2] - c[2] * b[1];
    const real_t y = v[1] + c[2] * b[0] - c[0] * b[2];
    out[2] = v[2] + c[0] * b[1] - c[1] * b[0];
    out[1] = y;
    out[0] = x;
}

/* Here a quaternion is w, x, y, z. */
OFTEN void drvekf_q4_rotate(const real_t *q, const real_t *v, real_t *out)
{
    real_t inner[3];
    drvekf_v3_scale(v, q[0], inner);
    drvekf_v3_add_cross(inner, &q[1], v, 1, inner);
    drvekf_v3_add_cross(v, &q[1], inner, 2, out);
}

OFTEN void drvekf_q4_multiply(const real_t *a, const real_t *b, real_t *out)
{
    real_t axis[3];
    const real_t w = a[0] * b[0] - drvekf_v3_dot(&a[1], &b[1]);
    drvekf_v3_scale(&b[1], a[0], axis);
    drvekf_v3_add(axis, &a[1], b[0], axis);
    drvekf_v3_add_cross(axis, &a[1], &b[1], 1, &out[1]);
    out[0] = w;
}

/* The rotation about a short `v` by its length. */
OFTEN void drvekf_q4_series(const real_t *v, real_t length_squared, real_t *out)
{
    out[0] = 1 - length_squared * (REAL(1.0 / 8) - length_squared * REAL(1.0 / 384));
    drvekf_v3_scale(v, REAL(0.5) - length_squared * REAL(1.0 / 48), &out[1]);
}

#endif

/* As in real.h, where each use is a copy. */
real_t drvekf_min(real_t a, real_t b);
real_t drvekf_max(real_t a, real_t b);
real_t drvekf_clamp(real_t x, real_t low, real_t high);

void drvekf_v3_copy(const real_t *v, real_t *out);
void drvekf_v3_subtract(const real_t *a, const real_t *b, real_t *out);

real_t drvekf_v3_square(const real_t *v);
real_t drvekf_v3_norm(const real_t *v);
/* Of x and y alone. */
real_t drvekf_v2_square(const real_t *v);
/* Whether `v` is within the angle of this cosine of the z axis. */
bool drvekf_v3_is_upright(const real_t *v, real_t cosine);
real_t drvekf_v3_distance_squared(const real_t *a, const real_t *b);
/* The sum of three vectors, each times its weight. */
void drvekf_v3_combine(const real_t (*vectors)[3], const real_t *weights, real_t *out);
/* Moves a running mean by `weight` of the way to `value`. */
void drvekf_v3_blend(real_t *mean, const real_t *value, real_t weight);
/* The rotation about `v` by `factor` times its length. */
void drvekf_q4_exp(const real_t *v, real_t factor, real_t *out);
/* Turns `q` by that rotation, in its own axes. */
void drvekf_q4_turn(real_t *q, const real_t *v, real_t factor);
void drvekf_q4_normalize(real_t *q);
/* Into ±π, from within ±3π. */
real_t drvekf_angle_wrap(real_t angle_rad);
/* atan2() to about 1e-5 rad, or 1e-3 beside ±π, in a tenth of its flash. */
real_t drvekf_angle_of(real_t y, real_t x);

#endif
