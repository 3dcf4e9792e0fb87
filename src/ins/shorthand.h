/* Small conveniences that the public maths has no use for. Private. */
#ifndef DRVEKF_INS_SHORTHAND_H
#define DRVEKF_INS_SHORTHAND_H

#include "../math/shared.h"

/* Zero means "the default". */
static inline real_t real_or(real_t value, real_t fallback)
{
    return value > 0 ? value : fallback;
}

static inline quat_t quat_or_identity(quat_t q)
{
    return q.w == 0 && q.x == 0 && q.y == 0 && q.z == 0 ? drvekf_quat_identity() : q;
}

static inline vec3_t vec3_load(const real_t *v)
{
    return drvekf_vec3(v[0], v[1], v[2]);
}

static inline void vec3_store(real_t *to, vec3_t v)
{
    to[0] = v.x;
    to[1] = v.y;
    to[2] = v.z;
}

static inline vec3_t vec3_each_times(vec3_t a, vec3_t b)
{
    return drvekf_vec3(a.x * b.x, a.y * b.y, a.z * b.z);
}

static inline vec3_t vec3_axis(int axis)
{
    return drvekf_vec3(axis == 0 ? 1 : 0, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0);
}

static inline real_t vec3_component(vec3_t v, int axis)
{
    const real_t later = axis == 1 ? v.y : v.z;
    return axis == 0 ? v.x : later;
}

static inline real_t horizontal_squared(vec3_t v)
{
    return v.x * v.x + v.y * v.y;
}

/* The angle about z from one vector's horizontal part to another's. */
static inline real_t yaw_between(vec3_t from, vec3_t to)
{
    return real_atan2(from.x * to.y - from.y * to.x, from.x * to.x + from.y * to.y);
}

#endif
