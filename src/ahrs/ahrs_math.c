#define AHRS_MATH_COPY /* Makes the header's functions ordinary ones here. */
#include "ahrs_math.h"

#define HALVINGS 6

SELDOM real_t drvekf_v3_square(const real_t *v)
{
    return drvekf_v3_dot(v, v);
}

SELDOM real_t drvekf_v3_norm(const real_t *v)
{
    return real_sqrt(drvekf_v3_square(v));
}

SELDOM real_t drvekf_v3_distance_squared(const real_t *a, const real_t *b)
{
    real_t difference[3];
    drvekf_v3_add(a, b, -1, difference);
    return drvekf_v3_square(difference);
}

SELDOM void drvekf_v3_blend(real_t *mean, const real_t *value, real_t weight)
{
    real_t difference[3];
    drvekf_v3_add(value, mean, -1, difference);
    drvekf_v3_add(mean, difference, weight, mean);
}

SELDOM void drvekf_q4_exp(const real_t *v, real_t factor, real_t *out)
{
    const real_t length = drvekf_v3_norm(v);
    real_t sine;
    drvekf_sincos(length * factor / 2, &sine, &out[0]);
    drvekf_v3_scale(v, length > 0 ? sine / length : 0, &out[1]);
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

/* Adding a vector's length to its x halves its angle. What is left is small enough for a series. */
SELDOM real_t drvekf_angle_of(real_t y, real_t x)
{
    if (y * y == 0) {
        return x < 0 ? DRVEKF_PI : 0;
    }
    for (int i = 0; i < HALVINGS; i++) {
        x += real_sqrt(x * x + y * y);
    }
    const real_t tangent = y / x;
    return (1 << HALVINGS) * tangent * (1 - tangent * tangent / 3);
}
