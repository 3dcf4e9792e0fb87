#include "shorthand.h"

/* Below this angle the series in drvekf_quat_exp() is exact to rounding. */
#define SERIES_LIMIT_RAD (sizeof(real_t) > sizeof(float) ? REAL(0.05) : REAL(0.5))

static real_t length_squared(quat_t q)
{
    return q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z;
}

static quat_t scaled(quat_t q, real_t factor)
{
    return drvekf_quat(q.w * factor, q.x * factor, q.y * factor, q.z * factor);
}

static quat_t from_parts(real_t w, vec3_t v)
{
    return drvekf_quat(w, v.x, v.y, v.z);
}

quat_t drvekf_quat_multiply(quat_t a, quat_t b)
{
    return drvekf_quat(a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
                       a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                       a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                       a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w);
}

vec3_t drvekf_quat_rotate(quat_t q, vec3_t v)
{
    const vec3_t axis = drvekf_vec3(q.x, q.y, q.z);
    const vec3_t twice = drvekf_vec3_scale(drvekf_vec3_cross(axis, v), 2);
    return drvekf_vec3_add(drvekf_vec3_add_scaled(v, twice, q.w), drvekf_vec3_cross(axis, twice));
}

vec3_t drvekf_quat_rotate_inverse(quat_t q, vec3_t v)
{
    return drvekf_quat_rotate(drvekf_quat_conjugate(q), v);
}

quat_t drvekf_quat_inverse(quat_t q)
{
    const real_t squared = length_squared(q);
    return squared == 0 ? drvekf_quat_identity() : scaled(drvekf_quat_conjugate(q), 1 / squared);
}

quat_t drvekf_quat_normalize(quat_t q)
{
    const real_t length = real_sqrt(length_squared(q));
    return length == 0 ? drvekf_quat_identity() : scaled(q, 1 / length);
}

quat_t drvekf_quat_exp(vec3_t rotation_rad)
{
    const real_t aa = drvekf_vec3_dot(rotation_rad, rotation_rad);
    if (aa < SERIES_LIMIT_RAD * SERIES_LIMIT_RAD) {
        /* cos(a/2) and sin(a/2)/a, to a^6. */
        const real_t w =
            1 + aa * (REAL(-1.0 / 8) + aa * (REAL(1.0 / 384) + aa * REAL(-1.0 / 46080)));
        const real_t factor =
            REAL(0.5) + aa * (REAL(-1.0 / 48) + aa * (REAL(1.0 / 3840) + aa * REAL(-1.0 / 645120)));
        return from_parts(w, drvekf_vec3_scale(rotation_rad, factor));
    }
    const real_t angle_rad = real_sqrt(aa);
    real_t sine;
    real_t cosine;
    drvekf_sincos(angle_rad / 2, &sine, &cosine);
    return from_parts(cosine, drvekf_vec3_scale(rotation_rad, sine / angle_rad));
}

vec3_t drvekf_quat_log(quat_t q)
{
    const vec3_t axis = {q.x, q.y, q.z};
    const real_t sine = drvekf_vec3_norm(axis);
    const real_t cosine = real_abs(q.w);
    const real_t factor = sine < REAL_EPSILON ? 2 / cosine : 2 * real_atan2(sine, cosine) / sine;
    return drvekf_vec3_scale(axis, q.w < 0 ? -factor : factor);
}

mat3_t drvekf_quat_to_matrix(quat_t q)
{
    const real_t x2 = 2 * q.x;
    const real_t y2 = 2 * q.y;
    const real_t z2 = 2 * q.z;
    return (mat3_t){{{1 - y2 * q.y - z2 * q.z, x2 * q.y - z2 * q.w, x2 * q.z + y2 * q.w},
                     {x2 * q.y + z2 * q.w, 1 - x2 * q.x - z2 * q.z, y2 * q.z - x2 * q.w},
                     {x2 * q.z - y2 * q.w, y2 * q.z + x2 * q.w, 1 - x2 * q.x - y2 * q.y}}};
}

quat_t drvekf_quat_from_matrix(mat3_t m)
{
    /* Each case is q times four of one component, chosen to be at least 1/2 in size. */
    const vec3_t a = m.row[0];
    const vec3_t b = m.row[1];
    const vec3_t c = m.row[2];
    quat_t q;
    if (c.z >= 0) {
        q = a.x + b.y >= 0 ? drvekf_quat(1 + a.x + b.y + c.z, c.y - b.z, a.z - c.x, b.x - a.y)
                           : drvekf_quat(b.x - a.y, a.z + c.x, b.z + c.y, 1 - a.x - b.y + c.z);
    } else {
        q = a.x >= b.y ? drvekf_quat(c.y - b.z, 1 + a.x - b.y - c.z, a.y + b.x, a.z + c.x)
                       : drvekf_quat(a.z - c.x, a.y + b.x, 1 - a.x + b.y - c.z, b.z + c.y);
    }
    return drvekf_quat_normalize(q.w < 0 ? scaled(q, -1) : q);
}

quat_t drvekf_quat_slerp(quat_t from, quat_t to, real_t fraction)
{
    const vec3_t way_rad = drvekf_quat_log(drvekf_quat_multiply(drvekf_quat_conjugate(from), to));
    return drvekf_quat_multiply(from, drvekf_quat_exp(drvekf_vec3_scale(way_rad, fraction)));
}

quat_t drvekf_quat_between(vec3_t from, vec3_t to)
{
    const vec3_t a = drvekf_vec3_normalize(from);
    const vec3_t b = drvekf_vec3_normalize(to);
    if (drvekf_vec3_dot(a, a) == 0 || drvekf_vec3_dot(b, b) == 0) {
        return drvekf_quat_identity();
    }
    /* |a + b|²/2 and a × (a + b) are 1 + a·b and a × b, without their cancellation near 180°. */
    const vec3_t sum = drvekf_vec3_add(a, b);
    const real_t sum_squared = drvekf_vec3_dot(sum, sum);
    if (sum_squared < real_square(16 * REAL_EPSILON)) {
        const bool along_z = real_abs(a.z) > real_abs(a.x) + real_abs(a.y);
        /* Any square axis will do. That nearest to z keeps a level vehicle upright. */
        const vec3_t wanted = along_z ? drvekf_vec3(1, 0, 0) : drvekf_vec3(0, 0, 1);
        const vec3_t axis = drvekf_vec3_add_scaled(wanted, a, -drvekf_vec3_dot(wanted, a));
        return drvekf_quat_normalize(from_parts(0, axis));
    }
    return drvekf_quat_normalize(from_parts(sum_squared / 2, drvekf_vec3_cross(a, sum)));
}
