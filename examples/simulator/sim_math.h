/* The simulator's own vectors and rotations, in double. They repeat the library's on purpose: a
 * mistake there must not cancel out in a test. */
#ifndef DRVEKF_SIM_MATH_H
#define DRVEKF_SIM_MATH_H

#include <drvekf/types.h>
#include <math.h>

#define SIM_PI 3.14159265358979323846
#define SIM_DEGREE (SIM_PI / 180.0)

typedef struct {
    double x, y, z;
} sim_vec_t;

/* Hamilton, scalar first. In a setting, all zero means no rotation. */
typedef struct {
    double w, x, y, z;
} sim_quat_t;

/* Rises from 0 to 1, with two continuous derivatives. */
static inline double sim_ease(double x)
{
    if (x <= 0 || x >= 1) {
        return x > 0 ? 1 : 0;
    }
    return x * x * x * (10 + x * (6 * x - 15));
}

static inline sim_vec_t sim_vec(double x, double y, double z)
{
    return (sim_vec_t){x, y, z};
}

static inline sim_vec_t sim_add(sim_vec_t a, sim_vec_t b)
{
    return sim_vec(a.x + b.x, a.y + b.y, a.z + b.z);
}

static inline sim_vec_t sim_sub(sim_vec_t a, sim_vec_t b)
{
    return sim_vec(a.x - b.x, a.y - b.y, a.z - b.z);
}

static inline sim_vec_t sim_scale(sim_vec_t v, double factor)
{
    return sim_vec(v.x * factor, v.y * factor, v.z * factor);
}

static inline sim_vec_t sim_cross(sim_vec_t a, sim_vec_t b)
{
    return sim_vec(a.y * b.z - b.y * a.z, a.z * b.x - b.z * a.x, a.x * b.y - b.x * a.y);
}

static inline double sim_dot(sim_vec_t a, sim_vec_t b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline double sim_norm(sim_vec_t v)
{
    return sqrt(sim_dot(v, v));
}

static inline sim_quat_t sim_conjugate(sim_quat_t q)
{
    return (sim_quat_t){q.w, -q.x, -q.y, -q.z};
}

/* q_a_from_c, given q_a_from_b and q_b_from_c. */
static inline sim_quat_t sim_multiply(sim_quat_t p, sim_quat_t q)
{
    const sim_vec_t u = {p.x, p.y, p.z};
    const sim_vec_t v = {q.x, q.y, q.z};
    const sim_vec_t r = sim_add(sim_add(sim_scale(v, p.w), sim_scale(u, q.w)), sim_cross(u, v));
    return (sim_quat_t){p.w * q.w - sim_dot(u, v), r.x, r.y, r.z};
}

static inline sim_quat_t sim_unit(sim_quat_t q)
{
    const double size = sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z);
    if (size == 0) {
        return (sim_quat_t){1, 0, 0, 0};
    }
    return (sim_quat_t){q.w / size, q.x / size, q.y / size, q.z / size};
}

/* From frame b into frame a, for q_a_from_b. */
static inline sim_vec_t sim_rotate(sim_quat_t q, sim_vec_t v)
{
    const sim_vec_t u = {q.x, q.y, q.z};
    const sim_vec_t kept = sim_scale(v, q.w * q.w - sim_dot(u, u));
    const sim_vec_t along = sim_scale(u, 2 * sim_dot(u, v));
    return sim_add(sim_add(kept, along), sim_scale(sim_cross(u, v), 2 * q.w));
}

/* From frame a into frame b, for q_a_from_b. */
static inline sim_vec_t sim_rotate_back(sim_quat_t q, sim_vec_t v)
{
    return sim_rotate(sim_conjugate(q), v);
}

/* The rotation about a vector by its length. */
static inline sim_quat_t sim_exp(sim_vec_t rotation_rad)
{
    const double angle = sim_norm(rotation_rad);
    const sim_vec_t u = sim_scale(rotation_rad, angle > 0 ? sin(angle / 2) / angle : 0);
    return (sim_quat_t){cos(angle / 2), u.x, u.y, u.z};
}

/* The inverse of sim_exp(), at most half a turn long. */
static inline sim_vec_t sim_log(sim_quat_t q)
{
    const sim_vec_t u = {q.x, q.y, q.z};
    const double size = sim_norm(u);
    return sim_scale(u, size > 0 ? copysign(2 * atan2(size, fabs(q.w)) / size, q.w) : 0);
}

/* Yaw about z (from east to north), then pitch about y (nose down), then roll about x. */
static inline sim_quat_t sim_euler_deg(double roll, double pitch, double yaw)
{
    const sim_quat_t tilt = sim_multiply(sim_exp(sim_vec(0, pitch * SIM_DEGREE, 0)),
                                         sim_exp(sim_vec(roll * SIM_DEGREE, 0, 0)));
    return sim_multiply(sim_exp(sim_vec(0, 0, yaw * SIM_DEGREE)), tilt);
}

static inline drvekf_vec3_t sim_to_vec3(sim_vec_t v)
{
    return (drvekf_vec3_t){(drvekf_real_t)v.x, (drvekf_real_t)v.y, (drvekf_real_t)v.z};
}

static inline sim_vec_t sim_from_vec3(drvekf_vec3_t v)
{
    return sim_vec((double)v.x, (double)v.y, (double)v.z);
}

static inline drvekf_quat_t sim_to_quat(sim_quat_t q)
{
    return (drvekf_quat_t){(drvekf_real_t)q.w, (drvekf_real_t)q.x, (drvekf_real_t)q.y,
                           (drvekf_real_t)q.z};
}

static inline sim_quat_t sim_from_quat(drvekf_quat_t q)
{
    return (sim_quat_t){(double)q.w, (double)q.x, (double)q.y, (double)q.z};
}

/* The error of an attitude about the world's axes, in rad: truth = exp(error) * estimate. */
static inline sim_vec_t sim_attitude_error(sim_quat_t truth, drvekf_quat_t estimate)
{
    return sim_log(sim_multiply(truth, sim_conjugate(sim_from_quat(estimate))));
}

/* The angle between the true and the estimated vertical, in rad, whatever the error in yaw. */
static inline double sim_tilt_error(sim_quat_t truth, drvekf_quat_t estimate)
{
    const sim_vec_t a = sim_rotate_back(truth, sim_vec(0, 0, 1));
    const sim_vec_t b = sim_rotate_back(sim_from_quat(estimate), sim_vec(0, 0, 1));
    return atan2(sim_norm(sim_cross(a, b)), sim_dot(a, b));
}

#endif
