#include <stdio.h>
#include <stdlib.h>

#include "drvekf/earth.h"
#include "drvekf/vector.h"
#include "support/support.h"

static double gravity(double latitude_deg, drvekf_real_t height_m)
{
    return drvekf_earth_gravity(drvekf_geodetic_from_degrees(latitude_deg, 0, height_m));
}

static void gravity_has_the_published_values(void **state)
{
    (void)state;
    const double tolerance = BY_PRECISION(3e-6, 1e-9);
    assert_near(gravity(0, 0), 9.7803253359, tolerance);
    assert_near(gravity(90, 0), 9.8321849378, tolerance);
    assert_near(gravity(-90, 0), 9.8321849378, tolerance);
    assert_near(gravity(45, 0), 9.806198, 3e-6);
    /* The free-air gradient, 0.3086 mGal/m. */
    assert_near((gravity(45, -2000) - gravity(45, 2000)) / 4000, 3.086e-6, 2e-9);
}

static void the_earth_turns_about_the_pole_star(void **state)
{
    (void)state;
    for (int latitude_deg = -90; latitude_deg <= 90; latitude_deg += 15) {
        const drvekf_vec3_t rate =
            drvekf_earth_rate(drvekf_geodetic_from_degrees(latitude_deg, 70, 0));
        const double sidereal_rad_s = 2 * TEST_PI / 86164.1;
        assert_near(rate.x, 0, 0);
        assert_near(rate.y, sidereal_rad_s * cos(latitude_deg * TEST_PI / 180), 2e-11);
        assert_near(rate.z, sidereal_rad_s * sin(latitude_deg * TEST_PI / 180), 2e-11);
    }
}

/* A row of NOAA's tables: year, height in km, latitude, longitude; north, east, down in nT. */
static void check_field(const double *where, const double *ned_nt, double tolerance_nt)
{
    const drvekf_geodetic_t place =
        drvekf_geodetic_from_degrees(where[2], where[3], (drvekf_real_t)(where[1] * 1000));
    drvekf_vec3_t field_ut;
    assert_ok(drvekf_earth_magnetic_field(place, (drvekf_real_t)where[0], &field_ut));
    assert_near(1000.0 * field_ut.y, ned_nt[0], tolerance_nt);
    assert_near(1000.0 * field_ut.x, ned_nt[1], tolerance_nt);
    assert_near(-1000.0 * field_ut.z, ned_nt[2], tolerance_nt);
}

static void the_magnetic_field_matches_noaas_check_values(void **state)
{
    (void)state;
    static const double rows[][7] = {
        {2025.0, 0, 80, 0, 6521.6, 145.9, 54791.5},
        {2025.0, 100, 0, 120, 37688.6, -96.2, -10152.1},
        {2027.5, 0, -80, -120, 6200.7, 15730.3, -51783.7},
        {2027.5, 100, 80, 0, 6196.7, 233.8, 52670.5},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        check_field(rows[i], &rows[i][4], 0.1);
    }
}

static void the_magnetic_field_matches_noaas_hundred_points(void **state)
{
    (void)state;
    FILE *file = fopen(test_data_path("reference/wmm/WMM2025_test_values.txt"), "r");
    assert_non_null(file);
    char line[512];
    int points = 0;
    while (fgets(line, sizeof line, file) != NULL) {
        double row[10];
        char *next = line;
        for (size_t i = 0; i < COUNT_OF(row); i++) {
            row[i] = strtod(next, &next);
        }
        if (next != line) {
            check_field(row, &row[7], BY_PRECISION(0.1, 0.002));
            points++;
        }
    }
    fclose(file);
    assert_int_equal(points, 100);
}

static void the_magnetic_field_is_continuous_at_the_poles(void **state)
{
    (void)state;
    for (int sign = -1; sign <= 1; sign += 2) {
        drvekf_vec3_t at;
        drvekf_vec3_t near;
        assert_ok(
            drvekf_earth_magnetic_field(drvekf_geodetic_from_degrees(sign * 90, 40, 0), 2026, &at));
        assert_ok(drvekf_earth_magnetic_field(drvekf_geodetic_from_degrees(sign * 89.999, 40, 0),
                                              2026, &near));
        assert_vec3_near(at, near, 0.001);
        assert_between(-(double)sign * at.z, 50, 60);
    }
}

static void the_magnetic_model_refuses_bad_input(void **state)
{
    (void)state;
    const drvekf_geodetic_t place = {0, 0, 0};
    drvekf_vec3_t field = {1, 2, 3};
    assert_status(drvekf_earth_magnetic_field(place, 2026, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_earth_magnetic_field(place, NAN, &field), DRVEKF_ERR_NOT_FINITE);
    assert_status(drvekf_earth_magnetic_field(place, 2009, &field), DRVEKF_ERR_RANGE);
    assert_status(drvekf_earth_magnetic_field(place, 2046, &field), DRVEKF_ERR_RANGE);
    assert_status(drvekf_earth_magnetic_field((drvekf_geodetic_t){0, 0, NAN}, 2026, &field),
                  DRVEKF_ERR_NOT_FINITE);
    assert_status(drvekf_earth_magnetic_field((drvekf_geodetic_t){INT64_MAX, 0, 0}, 2026, &field),
                  DRVEKF_ERR_RANGE);
    assert_vec3_near(field, drvekf_vec3(1, 2, 3), 0);
}

static void pressure_altitude_inverts_the_hydrostatic_equation(void **state)
{
    (void)state;
    /* Integrates d(ln p) = -g M / (R T) dh up through the standard's temperatures. */
    double log_pressure = log(101325);
    double kelvin = 288.15;
    for (int height_m = 0; height_m < 47000; height_m++) {
        if (height_m % 100 == 0) {
            assert_near(drvekf_pressure_altitude((drvekf_real_t)exp(log_pressure)), height_m,
                        BY_PRECISION(1e-3 + 3e-7 * height_m, 1e-4));
        }
        const double upper_k_m = height_m < 32000 ? 0.001 : 0.0028;
        const double warming_k_m = height_m < 11000 ? -0.0065 : height_m < 20000 ? 0 : upper_k_m;
        log_pressure -= 9.80665 * 0.0289644 / (8.31432 * (kelvin + warming_k_m / 2));
        kelvin += warming_k_m;
    }
}

static void pressure_altitude_goes_below_sea_level(void **state)
{
    (void)state;
    assert_near(drvekf_pressure_altitude(150000), 44330.77 * (1 - pow(150000 / 101325.0, 0.190263)),
                0.02);
}

static void a_pressure_that_is_not_positive_has_no_altitude(void **state)
{
    (void)state;
    const drvekf_real_t bad[] = {0, -1, NAN, INFINITY};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_true(isnan(drvekf_pressure_altitude(bad[i])));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gravity_has_the_published_values),
        cmocka_unit_test(the_earth_turns_about_the_pole_star),
        cmocka_unit_test(the_magnetic_field_matches_noaas_check_values),
        cmocka_unit_test(the_magnetic_field_matches_noaas_hundred_points),
        cmocka_unit_test(the_magnetic_field_is_continuous_at_the_poles),
        cmocka_unit_test(the_magnetic_model_refuses_bad_input),
        cmocka_unit_test(pressure_altitude_inverts_the_hydrostatic_equation),
        cmocka_unit_test(pressure_altitude_goes_below_sea_level),
        cmocka_unit_test(a_pressure_that_is_not_positive_has_no_altitude),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
