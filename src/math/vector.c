#include "drvekf/vector.h"

#include "shorthand.h"

real_t drvekf_vec3_norm(vec3_t v)
{
    return real_sqrt(drvekf_vec3_dot(v, v));
}

vec3_t drvekf_vec3_normalize(vec3_t v)
{
    const real_t length = drvekf_vec3_norm(v);
    return drvekf_vec3_scale(v, length == 0 ? 0 : 1 / length);
}

#ifdef SHARED_ARITHMETIC
/* The parentheses reach past the macros, to the inline functions. */
#define DEFINE_SHARED(type, name, shared, parameters, arguments)                                   \
    type drvekf_shared_##shared parameters                                                         \
    {                                                                                              \
        return (name)arguments;                                                                    \
    }
SHARED_ARITHMETIC(DEFINE_SHARED)

vec3_t drvekf_shared_apply(const mat3_t *m, vec3_t v)
{
    return drvekf_vec3(drvekf_vec3_dot(m->row[0], v), drvekf_vec3_dot(m->row[1], v),
                       drvekf_vec3_dot(m->row[2], v));
}
#endif
