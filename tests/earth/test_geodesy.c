#include "drvekf/earth.h"
#include "drvekf/rotation.h"
#include "support/support.h"

/* The reference is the textbook route through Earth-centred coordinates, in long double. */
typedef struct {
    long double point[3];
    long double axes[3][3]; /* East, north and up. */
} frame_t;

static frame_t frame_at(drvekf_geodetic_t place)
{
    const long double rad_per_ndeg = acosl(-1) / 180e9L;
    const long double s = sinl(place.latitude_ndeg * rad_per_ndeg);
    const long double c = cosl(place.latitude_ndeg * rad_per_ndeg);
    const long double sl = sinl(place.longitude_ndeg * rad_per_ndeg);
    const long double cl = cosl(place.longitude_ndeg * rad_per_ndeg);
    const long double a = 6378137;
    const long double b = a - a / 298.257223563L;
    const long double n = a * a / hypotl(a * c, b * s);
    const long double h = place.height_m;
    return (frame_t){{(n + h) * c * cl, (n + h) * c * sl, (n * b * b / (a * a) + h) * s},
                     {{-sl, cl, 0}, {-s * cl, -s * sl, c}, {c * cl, c * sl, s}}};
}

static drvekf_vec3_t in_axes(const frame_t *frame, const long double v[3])
{
    drvekf_real_t out[3];
    for (int i = 0; i < 3; i++) {
        const long double *axis = frame->axes[i];
        out[i] = (drvekf_real_t)(axis[0] * v[0] + axis[1] * v[1] + axis[2] * v[2]);
    }
    return drvekf_vec3(out[0], out[1], out[2]);
}

static drvekf_vec3_t reference_local(drvekf_geodetic_t origin, drvekf_geodetic_t place)
{
    const frame_t from = frame_at(origin);
    const frame_t to = frame_at(place);
    const long double difference[] = {to.point[0] - from.point[0], to.point[1] - from.point[1],
                                      to.point[2] - from.point[2]};
    return in_axes(&from, difference);
}

static drvekf_geodetic_t random_place(rng_t *rng)
{
    const double latitude_deg = rng_uniform(rng, -90, 90);
    const double longitude_deg = rng_uniform(rng, -180, 180);
    return drvekf_geodetic_from_degrees(latitude_deg, longitude_deg,
                                        (drvekf_real_t)rng_uniform(rng, -400, 9000));
}

static const double awkward_deg[][2] = {{0, 0},         {0, 180},       {-0.0001, -179.9999},
                                        {45, 179.9999}, {-45, -180},    {85, 20},
                                        {89.9995, 100}, {-89.999, -60}, {90, 0},
                                        {-90, 135},     {52.5, 13.4}};

static void nearby_offsets_keep_a_fraction_of_a_millimetre_anywhere(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (size_t i = 0; i < COUNT_OF(awkward_deg); i++) {
        const drvekf_geodetic_t origin =
            drvekf_geodetic_from_degrees(awkward_deg[i][0], awkward_deg[i][1], 120);
        for (int k = 0; k < 300; k++) {
            const drvekf_vec3_t offset =
                drvekf_vec3_scale(drvekf_vec3_normalize(rng_vec3(&rng, 1)), 200);
            const drvekf_geodetic_t place = drvekf_geodetic_from_local(origin, offset);
            const drvekf_vec3_t expected = reference_local(origin, place);
            assert_true(drvekf_geodetic_is_valid(place));
            /* Half a nanodegree on each of two axes is 0.08 mm. */
            assert_vec3_near(offset, expected, BY_PRECISION(2e-4, 8e-5));
            assert_vec3_near(drvekf_geodetic_to_local(origin, place), expected,
                             BY_PRECISION(2e-4, 1e-8));
        }
    }
}

static void the_error_is_in_proportion_at_any_distance(void **state)
{
    (void)state;
    rng_t rng = {2};
    for (int k = 0; k < 5000; k++) {
        const drvekf_geodetic_t origin = random_place(&rng);
        drvekf_geodetic_t place = random_place(&rng);
        const int64_t shrink = INT64_C(1) << rng_below(&rng, 14);
        place.latitude_ndeg += (origin.latitude_ndeg - place.latitude_ndeg) / shrink * (shrink - 1);
        place.longitude_ndeg +=
            (origin.longitude_ndeg - place.longitude_ndeg) / shrink * (shrink - 1);
        const drvekf_vec3_t expected = reference_local(origin, place);
        const double allowed_m = 1e-8 + 8 * TEST_EPSILON * (drvekf_vec3_norm(expected) + 9000);
        assert_vec3_near(drvekf_geodetic_to_local(origin, place), expected, allowed_m);
        assert_vec3_near(reference_local(origin, drvekf_geodetic_from_local(origin, expected)),
                         expected, allowed_m);
    }
}

static void the_origin_maps_to_itself_exactly(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(awkward_deg); i++) {
        const drvekf_geodetic_t origin =
            drvekf_geodetic_from_degrees(awkward_deg[i][0], awkward_deg[i][1], 35);
        const drvekf_vec3_t zero = {0, 0, 0};
        const drvekf_geodetic_t place = drvekf_geodetic_from_local(origin, zero);
        assert_vec3_near(drvekf_geodetic_to_local(origin, origin), zero, 0);
        assert_int_equal(place.latitude_ndeg, origin.latitude_ndeg);
        assert_int_equal(place.longitude_ndeg, origin.longitude_ndeg);
        assert_near(place.height_m, 35, 0);
    }
}

static void an_offset_that_ends_on_a_pole_stays_valid(void **state)
{
    (void)state;
    rng_t rng = {3};
    for (int k = 0; k < 200; k++) {
        const drvekf_geodetic_t origin = random_place(&rng);
        const drvekf_geodetic_t pole = drvekf_geodetic_from_degrees(k % 2 == 0 ? 90 : -90, 0, 0);
        const drvekf_geodetic_t found =
            drvekf_geodetic_from_local(origin, reference_local(origin, pole));
        assert_true(drvekf_geodetic_is_valid(found));
        assert_near(found.latitude_ndeg, pole.latitude_ndeg, BY_PRECISION(1e5, 1));
    }
}

static void the_rotation_carries_one_places_axes_to_anothers(void **state)
{
    (void)state;
    rng_t rng = {4};
    for (int k = 0; k < 500; k++) {
        const drvekf_geodetic_t origin = random_place(&rng);
        const drvekf_geodetic_t place = random_place(&rng);
        const frame_t from = frame_at(origin);
        const frame_t to = frame_at(place);
        const drvekf_quat_t q = drvekf_geodetic_rotation(origin, place);
        assert_vec3_near(drvekf_quat_rotate(q, drvekf_vec3(1, 0, 0)), in_axes(&from, to.axes[0]),
                         10 * TEST_EPSILON);
        assert_vec3_near(drvekf_quat_rotate(q, drvekf_vec3(0, 0, 1)), in_axes(&from, to.axes[2]),
                         10 * TEST_EPSILON);
    }
}

static void earth_centred_coordinates_go_there_and_back(void **state)
{
    (void)state;
    rng_t rng = {5};
    for (int k = 0; k < 500; k++) {
        const drvekf_geodetic_t place = random_place(&rng);
        const frame_t expected = frame_at(place);
        const drvekf_ecef_t point = drvekf_geodetic_to_ecef(place);
        assert_near(point.x_m, expected.point[0], 1e-8);
        assert_near(point.y_m, expected.point[1], 1e-8);
        assert_near(point.z_m, expected.point[2], 1e-8);
        const drvekf_geodetic_t back = drvekf_geodetic_from_ecef(point);
        assert_int_equal(back.latitude_ndeg, place.latitude_ndeg);
        assert_int_equal(back.longitude_ndeg, place.longitude_ndeg);
        assert_near(back.height_m, place.height_m, 1e-8);
    }
    /* WGS84's published semi-minor axis. */
    const drvekf_geodetic_t pole = drvekf_geodetic_from_ecef((drvekf_ecef_t){0, 0, -6356752.3142});
    assert_near(drvekf_geodetic_latitude_deg(pole), -90, 0);
    assert_near(pole.height_m, 0, 1e-4);
}

static void degrees_round_to_the_nearest_unit(void **state)
{
    (void)state;
    const drvekf_geodetic_t place = drvekf_geodetic_from_degrees(-33.1234567896, 179.9999999994, 5);
    assert_int_equal(place.latitude_ndeg, INT64_C(-33123456790));
    assert_int_equal(place.longitude_ndeg, INT64_C(179999999999));
    assert_near(drvekf_geodetic_latitude_deg(place), -33.12345679, 1e-13);
    assert_near(drvekf_geodetic_longitude_deg(place), 179.999999999, 1e-13);
}

static void bad_input_gives_an_invalid_place(void **state)
{
    (void)state;
    const drvekf_geodetic_t origin = drvekf_geodetic_from_degrees(10, 20, 30);
    const drvekf_geodetic_t bad[] = {
        drvekf_geodetic_from_degrees(90.001, 0, 0),
        drvekf_geodetic_from_degrees(0, -180.001, 0),
        drvekf_geodetic_from_degrees(NAN, 0, 0),
        drvekf_geodetic_from_degrees(0, INFINITY, 0),
        drvekf_geodetic_from_degrees(0, 0, NAN),
        drvekf_geodetic_from_degrees(0, 0, -20001),
        drvekf_geodetic_from_degrees(0, 0, 1000001),
        drvekf_geodetic_from_local(origin, drvekf_vec3(NAN, 0, 0)),
        drvekf_geodetic_from_local(origin, drvekf_vec3(0, INFINITY, 0)),
        drvekf_geodetic_from_local(origin, drvekf_vec3(0, 0, -INFINITY)),
        drvekf_geodetic_from_local(origin, drvekf_vec3(FLT_MAX, 0, 0)),
        drvekf_geodetic_from_ecef((drvekf_ecef_t){0, 0, 0}),
        drvekf_geodetic_from_ecef((drvekf_ecef_t){7e6, NAN, 0}),
        {INT64_MIN, 0, 0},
        {0, INT64_MAX, 0},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(drvekf_geodetic_is_valid(bad[i]));
        (void)drvekf_geodetic_to_local(bad[i], origin); /* For the sanitizers: no overflow. */
        (void)drvekf_geodetic_from_local(bad[i], drvekf_vec3(1, 1, 1));
    }
    assert_true(isnan(drvekf_geodetic_to_local(origin, bad[0]).x));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nearby_offsets_keep_a_fraction_of_a_millimetre_anywhere),
        cmocka_unit_test(the_error_is_in_proportion_at_any_distance),
        cmocka_unit_test(the_origin_maps_to_itself_exactly),
        cmocka_unit_test(an_offset_that_ends_on_a_pole_stays_valid),
        cmocka_unit_test(the_rotation_carries_one_places_axes_to_anothers),
        cmocka_unit_test(earth_centred_coordinates_go_there_and_back),
        cmocka_unit_test(degrees_round_to_the_nearest_unit),
        cmocka_unit_test(bad_input_gives_an_invalid_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
