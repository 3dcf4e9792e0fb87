/**
 * @file
 * @brief Vectors and 3 by 3 matrices, by value. These are pure functions: NaN in, NaN out.
 */
#ifndef DRVEKF_VECTOR_H
#define DRVEKF_VECTOR_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The vector (@p x, @p y, @p z). */
static inline drvekf_vec3_t drvekf_vec3(drvekf_real_t x, drvekf_real_t y, drvekf_real_t z)
{
    const drvekf_vec3_t v = {x, y, z};
    return v;
}

/** @p a + @p b. */
static inline drvekf_vec3_t drvekf_vec3_add(drvekf_vec3_t a, drvekf_vec3_t b)
{
    return drvekf_vec3(a.x + b.x, a.y + b.y, a.z + b.z);
}

/** @p a - @p b. */
static inline drvekf_vec3_t drvekf_vec3_sub(drvekf_vec3_t a, drvekf_vec3_t b)
{
    return drvekf_vec3(a.x - b.x, a.y - b.y, a.z - b.z);
}

/** @p v times @p factor. */
static inline drvekf_vec3_t drvekf_vec3_scale(drvekf_vec3_t v, drvekf_real_t factor)
{
    return drvekf_vec3(v.x * factor, v.y * factor, v.z * factor);
}

/** @p a + @p b times @p factor. */
static inline drvekf_vec3_t drvekf_vec3_add_scaled(drvekf_vec3_t a, drvekf_vec3_t b,
                                                   drvekf_real_t factor)
{
    return drvekf_vec3(a.x + b.x * factor, a.y + b.y * factor, a.z + b.z * factor);
}

/** The scalar product of @p a and @p b. */
static inline drvekf_real_t drvekf_vec3_dot(drvekf_vec3_t a, drvekf_vec3_t b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/** The vector product @p a × @p b. */
static inline drvekf_vec3_t drvekf_vec3_cross(drvekf_vec3_t a, drvekf_vec3_t b)
{
    return drvekf_vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

/** @p m times @p v. */
static inline drvekf_vec3_t drvekf_mat3_apply(drvekf_mat3_t m, drvekf_vec3_t v)
{
    return drvekf_vec3(drvekf_vec3_dot(m.row[0], v), drvekf_vec3_dot(m.row[1], v),
                       drvekf_vec3_dot(m.row[2], v));
}

/** The transpose of @p m times @p v. */
static inline drvekf_vec3_t drvekf_mat3_apply_transposed(drvekf_mat3_t m, drvekf_vec3_t v)
{
    const drvekf_vec3_t first = drvekf_vec3_scale(m.row[0], v.x);
    return drvekf_vec3_add_scaled(drvekf_vec3_add_scaled(first, m.row[1], v.y), m.row[2], v.z);
}

/** The length of @p v. */
DRVEKF_API drvekf_real_t drvekf_vec3_norm(drvekf_vec3_t v);

/** @p v at unit length, or zero if it is zero. */
DRVEKF_API drvekf_vec3_t drvekf_vec3_normalize(drvekf_vec3_t v);

#ifdef __cplusplus
}
#endif

#endif
