/* Vectors, rotations, the Earth and the clock. Never edited: see api.h. */
#include "api.h"

#define CLOSE 1e-5

static void vectors(void **unused)
{
    (void)unused;
    const drvekf_vec3_t a = {1, 2, 3};
    const drvekf_vec3_t b = {4, 6, 8};
    const drvekf_mat3_t m = {{{1, 2, 0}, {0, 1, 0}, {0, 0, 3}}};
    assert_vec3_near(drvekf_vec3_add(a, b), V(5, 8, 11), 0);
    assert_vec3_near(drvekf_vec3_sub(a, b), V(-3, -4, -5), 0);
    assert_vec3_near(drvekf_vec3_scale(a, 2), V(2, 4, 6), 0);
    assert_vec3_near(drvekf_vec3_add_scaled(a, b, 2), V(9, 14, 19), 0);
    assert_near(drvekf_vec3_dot(a, b), 40, 0);
    assert_vec3_near(drvekf_vec3_cross(a, b), V(-2, 4, -2), 0);
    assert_near(drvekf_vec3_norm(V(2, 3, 6)), 7, CLOSE);
    assert_vec3_near(drvekf_vec3_normalize(V(0, 3, 4)), V(0, 0.6, 0.8), CLOSE);
    assert_vec3_near(drvekf_vec3_normalize(V(0, 0, 0)), V(0, 0, 0), 0);
    assert_vec3_near(drvekf_mat3_apply(m, a), V(5, 2, 9), 0);
    assert_vec3_near(drvekf_mat3_apply_transposed(m, a), V(1, 4, 9), 0);
    assert_vec3_near(drvekf_vec3_swap_enu_ned(a), V(2, 1, -3), 0);
    assert_vec3_near(drvekf_vec3_swap_flu_frd(a), V(1, -2, -3), 0);
}

static void quaternions_are_hamiltons_with_the_scalar_first(void **unused)
{
    (void)unused;
    const drvekf_quat_t left = yawed(TEST_PI / 2);
    assert_near(drvekf_quat_multiply(drvekf_quat(0, 1, 0, 0), drvekf_quat(0, 0, 1, 0)).z, 1, 0);
    assert_near(drvekf_quat_identity().w, 1, 0);
    assert_vec3_near(drvekf_quat_rotate(left, V(1, 0, 0)), V(0, 1, 0), CLOSE);
    assert_vec3_near(drvekf_quat_rotate_inverse(left, V(1, 0, 0)), V(0, -1, 0), CLOSE);
    assert_quat_near(drvekf_quat_conjugate(left), yawed(-TEST_PI / 2), CLOSE);
    assert_near(drvekf_quat_inverse(drvekf_quat(0, 2, 0, 0)).x, -0.5, CLOSE);
    assert_near(drvekf_quat_normalize(drvekf_quat(0, 0, 2, 0)).y, 1, CLOSE);
    assert_near(drvekf_quat_normalize(drvekf_quat(0, 0, 0, 0)).w, 1, 0);
    assert_quat_near(drvekf_quat_exp(V(0, 0, 1)), yawed(1), CLOSE);
    assert_vec3_near(drvekf_quat_log(yawed(1)), V(0, 0, 1), CLOSE);
    assert_vec3_near(drvekf_quat_to_matrix(left).row[0], V(0, -1, 0), CLOSE);
    assert_quat_near(drvekf_quat_from_matrix(drvekf_quat_to_matrix(left)), left, CLOSE);
    assert_quat_near(drvekf_quat_slerp(yawed(1), yawed(2), R(0.25)), yawed(1.25), CLOSE);
    assert_quat_near(drvekf_quat_between(V(2, 0, 0), V(0, 3, 0)), left, CLOSE);
}

static void angles_and_frames(void **unused)
{
    (void)unused;
    const drvekf_euler_t angles = {.roll_rad = R(0.1), .pitch_rad = R(0.2), .yaw_rad = R(0.3)};
    const drvekf_quat_t q = drvekf_quat_from_euler(angles);
    const drvekf_euler_t back = drvekf_quat_to_euler(q);
    assert_vec3_near(drvekf_quat_rotate(q, V(1, 0, 0)),
                     V(cos(0.3) * cos(0.2), sin(0.3) * cos(0.2), -sin(0.2)), CLOSE);
    assert_near(drvekf_quat_rotate(q, V(0, 1, 0)).z, sin(0.1) * cos(0.2), CLOSE);
    assert_vec3_near(V(back.roll_rad, back.pitch_rad, back.yaw_rad), V(0.1, 0.2, 0.3), CLOSE);
    assert_near(drvekf_wrap_angle(4), 4 - 2 * TEST_PI, CLOSE);

    const drvekf_frames_t ned = DRVEKF_FRAMES_NED_FRD;
    assert_near(drvekf_heading(yawed(0.5), DRVEKF_FRAMES_ENU_FLU), TEST_PI / 2 - 0.5, CLOSE);
    assert_near(drvekf_heading(yawed(-0.5), ned), 2 * TEST_PI - 0.5, CLOSE);
    assert_quat_near(drvekf_quat_swap_frames(yawed(0.5)), yawed(TEST_PI / 2 - 0.5), CLOSE);
}

static void places(void **unused)
{
    (void)unused;
    const drvekf_geodetic_t place = drvekf_geodetic_from_degrees(48, -11, 500);
    assert_true(place.latitude_ndeg == 48 * DRVEKF_NANODEGREES_PER_DEGREE);
    assert_true(place.longitude_ndeg == -11 * DRVEKF_NANODEGREES_PER_DEGREE);
    assert_near(place.height_m, 500, 0);
    assert_near(drvekf_geodetic_latitude_deg(place), 48, 1e-9);
    assert_near(drvekf_geodetic_longitude_deg(place), -11, 1e-9);
    assert_true(drvekf_geodetic_is_valid(place));
    assert_false(drvekf_geodetic_is_valid(drvekf_geodetic_from_degrees(91, 0, 0)));

    const drvekf_ecef_t point = drvekf_geodetic_to_ecef(drvekf_geodetic_from_degrees(0, 90, 3));
    assert_near(point.x_m, 0, 1e-3);
    assert_near(point.y_m, 6378140, 1e-3);
    assert_near(point.z_m, 0, 1e-3);
    assert_near(drvekf_geodetic_longitude_deg(drvekf_geodetic_from_ecef(point)), 90, 1e-8);

    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(0, 0, 0);
    const drvekf_geodetic_t near = drvekf_geodetic_from_degrees(0.001, 0.002, 5);
    assert_vec3_near(drvekf_geodetic_to_local(origin, near), V(222.639, 110.574, 4.995), 0.01);
    assert_near(drvekf_geodetic_latitude_deg(drvekf_geodetic_from_local(origin, V(0, 110.574, 0))),
                0.001, 1e-7);
    const drvekf_quat_t q =
        drvekf_geodetic_rotation(origin, drvekf_geodetic_from_degrees(0, 90, 0));
    assert_vec3_near(drvekf_quat_rotate(q, V(0, 0, 1)), V(1, 0, 0), CLOSE);
}

static void the_earths_fields(void **unused)
{
    (void)unused;
    const drvekf_geodetic_t equator = drvekf_geodetic_from_degrees(0, 0, 0);
    const drvekf_geodetic_t munich = drvekf_geodetic_from_degrees(48, 11, 500);
    drvekf_vec3_t field_enu_ut;
    assert_near(drvekf_earth_gravity(equator), 9.780325, CLOSE);
    assert_vec3_near(drvekf_earth_rate(equator), V(0, 7.292115e-5, 0), 1e-10);
    assert_ok(drvekf_earth_magnetic_field(munich, 2026, &field_enu_ut));
    assert_vec3_near(field_enu_ut, V(1.5, 21.2, -44), 1);
    assert_status(drvekf_earth_magnetic_field(munich, 26, &field_enu_ut), DRVEKF_ERR_RANGE);
    assert_near(drvekf_pressure_altitude(101325), 0, 0.1);
    assert_near(drvekf_pressure_altitude(R(89875)), 1000, 1);
    assert_true(isnan(drvekf_pressure_altitude(0)));
}

static void the_clock_counts_on_through_a_wrap(void **unused)
{
    (void)unused;
    drvekf_clock_t clock = {0};
    assert_true(drvekf_clock_extend(&clock, UINT32_MAX) == INT64_C(4294967295));
    assert_true(drvekf_clock_extend(&clock, 4) == INT64_C(4294967300));
    assert_true(drvekf_clock_extend(&clock, 3) == INT64_C(4294967299));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vectors),
        cmocka_unit_test(quaternions_are_hamiltons_with_the_scalar_first),
        cmocka_unit_test(angles_and_frames),
        cmocka_unit_test(places),
        cmocka_unit_test(the_earths_fields),
        cmocka_unit_test(the_clock_counts_on_through_a_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
