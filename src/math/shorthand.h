/* Small conveniences that the public maths has no use for. Private. */
#ifndef DRVEKF_MATH_SHORTHAND_H
#define DRVEKF_MATH_SHORTHAND_H

#include "../core/real.h"
#include "drvekf/rotation.h"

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

/* With no FPU each inlined sum or comparison is a row of calls. Built for size, the navigation
 * filter then shares one copy of each of these, which saves it 6 kB. */
#if defined(__OPTIMIZE_SIZE__) && (defined(__SOFTFP__) || defined(__riscv_float_abi_soft))
/* clang-format off */
#define SHARED_ARITHMETIC(ROW) \
    ROW(vec3_t, drvekf_vec3_add, add, (vec3_t a, vec3_t b), (a, b)) \
    ROW(vec3_t, drvekf_vec3_sub, sub, (vec3_t a, vec3_t b), (a, b)) \
    ROW(vec3_t, drvekf_vec3_scale, scale, (vec3_t v, real_t factor), (v, factor)) \
    ROW(vec3_t, drvekf_vec3_add_scaled, add_scaled, (vec3_t a, vec3_t b, real_t factor), (a, b, factor)) \
    ROW(real_t, drvekf_vec3_dot, dot, (vec3_t a, vec3_t b), (a, b)) \
    ROW(vec3_t, drvekf_vec3_cross, cross, (vec3_t a, vec3_t b), (a, b)) \
    ROW(real_t, real_min, min, (real_t a, real_t b), (a, b)) \
    ROW(real_t, real_max, max, (real_t a, real_t b), (a, b)) \
    ROW(real_t, real_clamp, clamp, (real_t x, real_t low, real_t high), (x, low, high)) \
    ROW(real_t, real_or, or, (real_t value, real_t fallback), (value, fallback)) \
    ROW(real_t, horizontal_squared, horizontal_squared, (vec3_t v), (v)) \
    ROW(vec3_t, vec3_each_times, each_times, (vec3_t a, vec3_t b), (a, b))
/* clang-format on */
#define DECLARE_SHARED(type, name, shared, parameters, arguments)                                  \
    type drvekf_shared_##shared parameters;
SHARED_ARITHMETIC(DECLARE_SHARED)
vec3_t drvekf_shared_apply(const mat3_t *m, vec3_t v);

#define drvekf_vec3_add(...) drvekf_shared_add(__VA_ARGS__)
#define drvekf_vec3_sub(...) drvekf_shared_sub(__VA_ARGS__)
#define drvekf_vec3_scale(...) drvekf_shared_scale(__VA_ARGS__)
#define drvekf_vec3_add_scaled(...) drvekf_shared_add_scaled(__VA_ARGS__)
#define drvekf_vec3_dot(...) drvekf_shared_dot(__VA_ARGS__)
#define drvekf_vec3_cross(...) drvekf_shared_cross(__VA_ARGS__)
#define real_min(...) drvekf_shared_min(__VA_ARGS__)
#define real_max(...) drvekf_shared_max(__VA_ARGS__)
#define real_clamp(...) drvekf_shared_clamp(__VA_ARGS__)
#define real_or(...) drvekf_shared_or(__VA_ARGS__)
#define horizontal_squared(...) drvekf_shared_horizontal_squared(__VA_ARGS__)
#define vec3_each_times(...) drvekf_shared_each_times(__VA_ARGS__)
#define drvekf_mat3_apply(m, v) drvekf_shared_apply(&(m), v)
#endif

#endif
