#include "../core/real.h"
#include "drvekf/rotation.h"

#define TURN_RAD (2 * DRVEKF_PI)
#define ROOT_HALF REAL(0.70710678118654752440)

drvekf_euler_t drvekf_quat_to_euler(quat_t q)
{
    /* Two complex numbers, whose arguments are (yaw + roll)/2 and (yaw - roll)/2. One of them
     * vanishes at each pole, and the other stays exact there, as matrix entries would not. */
    real_t sum_re = q.w - q.y;
    real_t sum_im = q.z + q.x;
    real_t difference_re = q.w + q.y;
    real_t difference_im = q.z - q.x;
    const real_t sum_squared = sum_re * sum_re + sum_im * sum_im;
    const real_t difference_squared = difference_re * difference_re + difference_im * difference_im;
    const real_t vanished = real_square(8 * REAL_EPSILON);
    if (sum_squared < vanished) {
        sum_re = difference_re;
        sum_im = difference_im;
    } else if (difference_squared < vanished) {
        difference_re = sum_re;
        difference_im = sum_im;
    }
    return (drvekf_euler_t){
        .roll_rad = real_atan2(sum_im * difference_re - sum_re * difference_im,
                               sum_re * difference_re + sum_im * difference_im),
        .pitch_rad =
            real_atan2(2 * (q.w * q.y - q.x * q.z), real_sqrt(sum_squared * difference_squared)),
        .yaw_rad = real_atan2(sum_im * difference_re + sum_re * difference_im,
                              sum_re * difference_re - sum_im * difference_im),
    };
}

quat_t drvekf_quat_from_euler(drvekf_euler_t angles)
{
    vec3_t s;
    vec3_t c;
    drvekf_sincos(angles.roll_rad / 2, &s.x, &c.x);
    drvekf_sincos(angles.pitch_rad / 2, &s.y, &c.y);
    drvekf_sincos(angles.yaw_rad / 2, &s.z, &c.z);
    return drvekf_quat(c.x * c.y * c.z + s.x * s.y * s.z, s.x * c.y * c.z - c.x * s.y * s.z,
                       c.x * s.y * c.z + s.x * c.y * s.z, c.x * c.y * s.z - s.x * s.y * c.z);
}

real_t drvekf_wrap_angle(real_t angle_rad)
{
    if (real_abs(angle_rad) <= DRVEKF_PI) {
        return angle_rad;
    }
    real_t sine;
    real_t cosine;
    drvekf_sincos(angle_rad, &sine, &cosine);
    return real_atan2(sine, cosine);
}

real_t drvekf_heading(quat_t q_world_from_body, drvekf_frames_t frames)
{
    const vec3_t forward = drvekf_quat_rotate(q_world_from_body, drvekf_vec3(1, 0, 0));
    const vec3_t enu =
        frames == DRVEKF_FRAMES_NED_FRD ? drvekf_vec3_swap_enu_ned(forward) : forward;
    const real_t signed_rad = real_atan2(enu.x, enu.y);
    const real_t heading_rad = signed_rad < 0 ? signed_rad + TURN_RAD : signed_rad;
    return heading_rad >= TURN_RAD ? 0 : heading_rad;
}

quat_t drvekf_quat_swap_frames(quat_t q_world_from_body)
{
    /* A half turn about north-east on the left, and one about forward on the right. */
    const quat_t q = q_world_from_body;
    return drvekf_quat(ROOT_HALF * (q.w + q.z), ROOT_HALF * (q.x + q.y), ROOT_HALF * (q.x - q.y),
                       ROOT_HALF * (q.w - q.z));
}
