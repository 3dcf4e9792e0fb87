#include "drvekf/vector.h"

#include "../core/real.h"

real_t drvekf_vec3_norm(vec3_t v)
{
    return real_sqrt(drvekf_vec3_dot(v, v));
}

vec3_t drvekf_vec3_normalize(vec3_t v)
{
    const real_t length = drvekf_vec3_norm(v);
    return drvekf_vec3_scale(v, length == 0 ? 0 : 1 / length);
}
