/**
 * @file
 * @brief Quaternions, Euler angles and frame conversions, by value.
 *
 * These are pure functions. A quaternion that stands for a rotation must have unit length.
 */
#ifndef DRVEKF_ROTATION_H
#define DRVEKF_ROTATION_H

#include "vector.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Angles that turn the world's axes into the body's: yaw about z, pitch about y, roll about x. */
typedef struct {
    drvekf_real_t roll_rad;  /**< -π to π. */
    drvekf_real_t pitch_rad; /**< -π/2 to π/2. Nose up is negative in ENU and positive in NED. */
    drvekf_real_t yaw_rad; /**< -π to π. From east to north in ENU, from north to east in NED. */
} drvekf_euler_t;

/** The quaternion (@p w, @p x, @p y, @p z). */
static inline drvekf_quat_t drvekf_quat(drvekf_real_t w, drvekf_real_t x, drvekf_real_t y,
                                        drvekf_real_t z)
{
    const drvekf_quat_t q = {w, x, y, z};
    return q;
}

/** No rotation. */
static inline drvekf_quat_t drvekf_quat_identity(void)
{
    return drvekf_quat(1, 0, 0, 0);
}

/** The conjugate of @p q: for a unit quaternion, the opposite rotation. */
static inline drvekf_quat_t drvekf_quat_conjugate(drvekf_quat_t q)
{
    return drvekf_quat(q.w, -q.x, -q.y, -q.z);
}

/** The product of @p a and @p b: `q_a_from_c = q_a_from_b * q_b_from_c`. */
DRVEKF_API drvekf_quat_t drvekf_quat_multiply(drvekf_quat_t a, drvekf_quat_t b);

/** @p v rotated by @p q: from frame b into frame a, for `q_a_from_b`. */
DRVEKF_API drvekf_vec3_t drvekf_quat_rotate(drvekf_quat_t q, drvekf_vec3_t v);

/** @p v rotated by the opposite of @p q: from frame a into frame b, for `q_a_from_b`. */
DRVEKF_API drvekf_vec3_t drvekf_quat_rotate_inverse(drvekf_quat_t q, drvekf_vec3_t v);

/** The inverse of @p q, of any length; the identity if it is zero. */
DRVEKF_API drvekf_quat_t drvekf_quat_inverse(drvekf_quat_t q);

/** @p q at unit length; the identity if it is zero. */
DRVEKF_API drvekf_quat_t drvekf_quat_normalize(drvekf_quat_t q);

/** The rotation about @p rotation_rad by its length. In float it is cheap below 0.5 rad. */
DRVEKF_API drvekf_quat_t drvekf_quat_exp(drvekf_vec3_t rotation_rad);

/** The rotation vector of @p q in rad, at most π long: the inverse of drvekf_quat_exp(). */
DRVEKF_API drvekf_vec3_t drvekf_quat_log(drvekf_quat_t q);

/** The rotation matrix of @p q. */
DRVEKF_API drvekf_mat3_t drvekf_quat_to_matrix(drvekf_quat_t q);

/** The quaternion of the rotation matrix @p m. */
DRVEKF_API drvekf_quat_t drvekf_quat_from_matrix(drvekf_mat3_t m);

/** The Euler angles of @p q. At ±90° of pitch the roll is zero and the yaw takes the turn. */
DRVEKF_API drvekf_euler_t drvekf_quat_to_euler(drvekf_quat_t q);

/** The quaternion of @p angles. */
DRVEKF_API drvekf_quat_t drvekf_quat_from_euler(drvekf_euler_t angles);

/** The rotation @p fraction of the shorter way from @p from (0) to @p to (1). */
DRVEKF_API drvekf_quat_t drvekf_quat_slerp(drvekf_quat_t from, drvekf_quat_t to,
                                           drvekf_real_t fraction);

/** The least rotation that turns @p from along @p to; the identity if either is zero. */
DRVEKF_API drvekf_quat_t drvekf_quat_between(drvekf_vec3_t from, drvekf_vec3_t to);

/** @p angle_rad brought into -π to π. */
DRVEKF_API drvekf_real_t drvekf_wrap_angle(drvekf_real_t angle_rad);

/** The heading of the body's x axis in rad, clockwise from north, 0 to 2π, in either @p frames. */
DRVEKF_API drvekf_real_t drvekf_heading(drvekf_quat_t q_world_from_body, drvekf_frames_t frames);

/** The attitude @p q_world_from_body, from ENU and FLU to NED and FRD, or back. */
DRVEKF_API drvekf_quat_t drvekf_quat_swap_frames(drvekf_quat_t q_world_from_body);

/** The world vector @p v, from ENU to NED or back. */
static inline drvekf_vec3_t drvekf_vec3_swap_enu_ned(drvekf_vec3_t v)
{
    return drvekf_vec3(v.y, v.x, -v.z);
}

/** The body vector @p v, from FLU to FRD or back. */
static inline drvekf_vec3_t drvekf_vec3_swap_flu_frd(drvekf_vec3_t v)
{
    return drvekf_vec3(v.x, -v.y, -v.z);
}

#ifdef __cplusplus
}
#endif

#endif
