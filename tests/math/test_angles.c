#include "core/real.h"
#include "drvekf/rotation.h"
#include "support/support.h"

#define TOLERANCE (16 * TEST_EPSILON)

static drvekf_euler_t random_angles(rng_t *rng, double pitch_rad)
{
    drvekf_euler_t angles = {.pitch_rad = (real_t)pitch_rad};
    angles.roll_rad = (real_t)rng_uniform(rng, -3.14, 3.14);
    angles.yaw_rad = (real_t)rng_uniform(rng, -3.14, 3.14);
    return angles;
}

static void euler_angles_are_yaw_then_pitch_then_roll(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int i = 0; i < 1000; i++) {
        const drvekf_euler_t angles = random_angles(&rng, rng_uniform(&rng, -1.3, 1.3));
        const quat_t yaw = drvekf_quat_exp(drvekf_vec3(0, 0, angles.yaw_rad));
        const quat_t pitch = drvekf_quat_exp(drvekf_vec3(0, angles.pitch_rad, 0));
        const quat_t roll = drvekf_quat_exp(drvekf_vec3(angles.roll_rad, 0, 0));
        const quat_t q = drvekf_quat_multiply(yaw, drvekf_quat_multiply(pitch, roll));
        assert_quat_near(drvekf_quat_from_euler(angles), q, TOLERANCE);
        const drvekf_euler_t found = drvekf_quat_to_euler(q);
        assert_near(found.roll_rad, angles.roll_rad, TOLERANCE);
        assert_near(found.pitch_rad, angles.pitch_rad, TOLERANCE);
        assert_near(found.yaw_rad, angles.yaw_rad, TOLERANCE);
    }
}

static void euler_angles_keep_the_rotation_at_and_near_the_vertical(void **state)
{
    (void)state;
    rng_t rng = {2};
    for (int i = 0; i < 4000; i++) {
        const double short_rad = i < 200 ? 0 : pow(10, rng_uniform(&rng, -17, -1));
        const double pitch_rad = (i % 2 == 0 ? 1 : -1) * (TEST_PI / 2 - short_rad);
        const quat_t q = drvekf_quat_from_euler(random_angles(&rng, pitch_rad));
        const drvekf_euler_t found = drvekf_quat_to_euler(q);
        assert_quat_near(drvekf_quat_from_euler(found), q, 2 * TOLERANCE);
        assert_near(found.pitch_rad, pitch_rad, TOLERANCE);
        if (short_rad == 0) {
            assert_near(found.roll_rad, 0, TOLERANCE);
        }
    }
}

static void an_angle_wraps_to_within_half_a_turn(void **state)
{
    (void)state;
    for (int i = -1000; i <= 1000; i++) {
        const real_t angle_rad = (real_t)i / 10;
        assert_near(drvekf_wrap_angle(angle_rad), remainderl(angle_rad, 2 * acosl(-1)),
                    4 * TEST_EPSILON);
    }
    assert_near(drvekf_wrap_angle(DRVEKF_PI), DRVEKF_PI, 0);
    assert_between(drvekf_wrap_angle(FLT_MAX), -DRVEKF_PI, DRVEKF_PI);
    assert_true(isnan(drvekf_wrap_angle(INFINITY)));
}

static void heading_is_clockwise_from_north_in_both_frames(void **state)
{
    (void)state;
    for (int degrees = 5; degrees < 360; degrees += 10) {
        const real_t heading_rad = (real_t)degrees * DRVEKF_DEGREE;
        const quat_t ned = drvekf_quat_from_euler((drvekf_euler_t){2, (real_t)0.5, heading_rad});
        const quat_t enu =
            drvekf_quat_from_euler((drvekf_euler_t){2, (real_t)-0.5, DRVEKF_PI / 2 - heading_rad});
        assert_near(drvekf_heading(ned, DRVEKF_FRAMES_NED_FRD), heading_rad, TOLERANCE);
        assert_near(drvekf_heading(enu, DRVEKF_FRAMES_ENU_FLU), heading_rad, TOLERANCE);
        assert_quat_near(drvekf_quat_swap_frames(enu), ned, TOLERANCE);
    }
    /* Just west of north must not round up to a whole turn. */
    assert_near(drvekf_heading(drvekf_quat(1, 0, 0, (real_t)-1e-20), DRVEKF_FRAMES_NED_FRD), 0, 0);
}

static void swapping_frames_keeps_the_physical_rotation(void **state)
{
    (void)state;
    rng_t rng = {3};
    assert_vec3_near(drvekf_vec3_swap_enu_ned(drvekf_vec3(1, 2, 3)), drvekf_vec3(2, 1, -3), 0);
    assert_vec3_near(drvekf_vec3_swap_flu_frd(drvekf_vec3(1, 2, 3)), drvekf_vec3(1, -2, -3), 0);
    for (int i = 0; i < 200; i++) {
        const quat_t q = rng_quat(&rng);
        const quat_t swapped = drvekf_quat_swap_frames(q);
        const drvekf_vec3_t v = drvekf_vec3_normalize(rng_vec3(&rng, 1));
        assert_vec3_near(drvekf_quat_rotate(swapped, drvekf_vec3_swap_flu_frd(v)),
                         drvekf_vec3_swap_enu_ned(drvekf_quat_rotate(q, v)), TOLERANCE);
        assert_quat_near(drvekf_quat_swap_frames(swapped), q, TOLERANCE);
    }
}

static void the_arc_tangent_is_as_good_as_libms_in_every_octant(void **state)
{
    (void)state;
    for (int i = -20000; i <= 20000; i++) {
        const double length = pow(10, i % 7 * 5);
        const real_t x = (real_t)(length * cos(i / 6367.0));
        const real_t y = (real_t)(length * sin(i / 6367.0));
        const double expected = atan2((double)y, (double)x);
        assert_near(real_atan2(y, x), expected, 3 * TEST_EPSILON * fabs(expected));
    }
    assert_near(real_atan2(0, 0), 0, 0);
    assert_near(real_atan2(0, -1), DRVEKF_PI, 0);
    assert_true(isnan(real_atan2(REAL(NAN), 0)) && isnan(real_atan2(0, REAL(NAN))));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_arc_tangent_is_as_good_as_libms_in_every_octant),
        cmocka_unit_test(euler_angles_are_yaw_then_pitch_then_roll),
        cmocka_unit_test(euler_angles_keep_the_rotation_at_and_near_the_vertical),
        cmocka_unit_test(an_angle_wraps_to_within_half_a_turn),
        cmocka_unit_test(heading_is_clockwise_from_north_in_both_frames),
        cmocka_unit_test(swapping_frames_keeps_the_physical_rotation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
