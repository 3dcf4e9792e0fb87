#include "drvekf/vector.h"

#include "shared.h"

real_t drvekf_vec3_norm(vec3_t v)
{
    return real_sqrt(drvekf_vec3_dot(v, v));
}

vec3_t drvekf_vec3_normalize(vec3_t v)
{
    const real_t length = drvekf_vec3_norm(v);
    return drvekf_vec3_scale(v, length == 0 ? 0 : 1 / length);
}

#ifdef SHARED_VECTORS
/* The parentheses reach past the macros, to the inline functions. */

vec3_t drvekf_shared_add(vec3_t a, vec3_t b)
{
    return (drvekf_vec3_add)(a, b);
}

vec3_t drvekf_shared_sub(vec3_t a, vec3_t b)
{
    return (drvekf_vec3_sub)(a, b);
}

vec3_t drvekf_shared_scale(vec3_t v, real_t factor)
{
    return (drvekf_vec3_scale)(v, factor);
}

vec3_t drvekf_shared_add_scaled(vec3_t a, vec3_t b, real_t factor)
{
    return (drvekf_vec3_add_scaled)(a, b, factor);
}

real_t drvekf_shared_dot(vec3_t a, vec3_t b)
{
    return (drvekf_vec3_dot)(a, b);
}

vec3_t drvekf_shared_cross(vec3_t a, vec3_t b)
{
    return (drvekf_vec3_cross)(a, b);
}

vec3_t drvekf_shared_apply(const mat3_t *m, vec3_t v)
{
    return drvekf_vec3(drvekf_vec3_dot(m->row[0], v), drvekf_vec3_dot(m->row[1], v),
                       drvekf_vec3_dot(m->row[2], v));
}

vec3_t drvekf_shared_apply_transposed(const mat3_t *m, vec3_t v)
{
    return (drvekf_mat3_apply_transposed)(*m, v);
}
#endif
