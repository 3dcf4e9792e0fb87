#define AHRS_MATH_COPY /* Makes the header's functions ordinary ones here. */
#include "ahrs_math.h"

#define ANGLE_HALVINGS 6
/* Enough for the fastest rate that is accepted, over the longest gap that is bridged. */
#define MOST_HALVINGS 16

SELDOM real_t drvekf_min(real_t a, real_t b)
{
    return real_min(a, b);
}

SELDOM real_t drvekf_max(real_t a, real_t b)
{
    return real_max(a, b);
}

SELDOM real_t drvekf_clamp(real_t x, real_t low, real_t high)
{
    return drvekf_min(drvekf_max(x, low), high);
}

SELDOM void drvekf_v3_copy(const real_t *v, real_t *out)
{
    drvekf_v3_scale(v, 1, out);
}

SELDOM void drvekf_v3_subtract(const real_t *a, const real_t *b, real_t *out)
{
    drvekf_v3_add(a, b, -1, out);
}

SELDOM real_t drvekf_v3_square(const real_t *v)
{
    return drvekf_v3_dot(v, v);
}

SELDOM real_t drvekf_v3_norm(const real_t *v)
{
    return real_sqrt(drvekf_v3_square(v));
}

SELDOM real_t drvekf_v2_square(const real_t *v)
{
    return v[0] * v[0] + v[1] * v[1];
}

SELDOM bool drvekf_v3_is_upright(const real_t *v, real_t cosine)
{
    return drvekf_v3_norm(v) * cosine <= v[2];
}

SELDOM real_t drvekf_v3_distance_squared(const real_t *a, const real_t *b)
{
    real_t difference[3];
    drvekf_v3_subtract(a, b, difference);
    return drvekf_v3_square(difference);
}

SELDOM void drvekf_v3_combine(const real_t (*vectors)[3], const real_t *weights, real_t *out)
{
    drvekf_v3_scale(vectors[0], weights[0], out);
    for (int i = 1; i < 3; i++) {
        drvekf_v3_add(out, vectors[i], weights[i], out);
    }
}

SELDOM void drvekf_v3_blend(real_t *mean, const real_t *value, real_t weight)
{
    real_t difference[3];
    drvekf_v3_subtract(value, mean, difference);
    drvekf_v3_add(mean, difference, weight, mean);
}

/* A long rotation is a short one, doubled again and again. */
SELDOM void drvekf_q4_exp(const real_t *v, real_t factor, real_t *out)
{
    real_t part[3];
    uint8_t halvings = 0;
    drvekf_v3_scale(v, factor, part);
    for (; halvings < MOST_HALVINGS && drvekf_v3_square(part) > SERIES_LIMIT_RAD2; halvings++) {
        drvekf_v3_scale(part, REAL(0.5), part);
    }
    drvekf_q4_series(part, drvekf_v3_square(part), out);
    for (; halvings > 0; halvings--) {
        drvekf_q4_multiply(out, out, out);
        drvekf_q4_normalize(out);
    }
}

SELDOM void drvekf_q4_normalize(real_t *q)
{
    const real_t factor = 1 / real_sqrt(q[0] * q[0] + drvekf_v3_square(&q[1]));
    q[0] *= factor;
    drvekf_v3_scale(&q[1], factor, &q[1]);
}

SELDOM void drvekf_q4_turn(real_t *q, const real_t *v, real_t factor)
{
    real_t rotation[4];
    drvekf_q4_exp(v, factor, rotation);
    drvekf_q4_multiply(q, rotation, q);
}

SELDOM real_t drvekf_angle_wrap(real_t angle_rad)
{
    if (real_abs(angle_rad) <= DRVEKF_PI) {
        return angle_rad;
    }
    return angle_rad + (angle_rad < 0 ? 2 * DRVEKF_PI : -2 * DRVEKF_PI);
}

/* Adding a vector's length to its x halves its angle. What is left is small enough for a series. */
SELDOM real_t drvekf_angle_of(real_t y, real_t x)
{
#ifdef __AVR__
    return real_atan2(y, x); /* There libm's is as small, and Euler angles link it anyway. */
#else
    if (y * y == 0) {
        return x < 0 ? DRVEKF_PI : 0;
    }
    for (int i = 0; i < ANGLE_HALVINGS; i++) {
        x += real_sqrt(x * x + y * y);
    }
    const real_t tangent = y / x;
    return (1 << ANGLE_HALVINGS) * tangent * (1 - tangent * tangent / 3);
#endif
}
