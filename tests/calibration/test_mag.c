/* Hard and soft iron. */
#include <string.h>

#include "bench.h"

#define FIELD_UT 48.0

static DRVEKF_MAG_CALIBRATOR_STORAGE(storage);
static drvekf_mag_calibrator_t *calibrator;
static drvekf_calibration_t calibration;
static drvekf_calibration_report_t report;
static rng_t rng;
static drvekf_mat3_t soft_iron; /* The truth, in field = soft_iron * (raw - hard_iron_ut). */
static drvekf_vec3_t hard_iron_ut;
static double noise_ut;

static void start(double field_ut, double noise)
{
    const drvekf_mag_calibrator_config_t config = {.field_ut = (drvekf_real_t)field_ut};
    memset(storage, 0xA5, sizeof storage);
    assert_ok(drvekf_mag_calibrator_init(storage, sizeof storage, &config, &calibrator));
    calibration = (drvekf_calibration_t){0};
    rng = (rng_t){7};
    soft_iron =
        (drvekf_mat3_t){{VEC3(1.2, 0.1, -0.05), VEC3(0.1, 0.85, 0.08), VEC3(-0.05, 0.08, 1)}};
    hard_iron_ut = VEC3(700, -1500, 40);
    noise_ut = noise;
}

static drvekf_status_t add_raw(drvekf_vec3_t raw_ut)
{
    const drvekf_mag_sample_t sample = {.field_ut = raw_ut};
    return drvekf_mag_calibrator_add_mag(calibrator, &sample);
}

/* What the sensor reads in a field along `way`. The matrix is inverted by iteration. */
static drvekf_vec3_t reading(drvekf_vec3_t way, double field_ut)
{
    const drvekf_vec3_t field =
        drvekf_vec3_scale(drvekf_vec3_normalize(way), (drvekf_real_t)field_ut);
    drvekf_vec3_t raw = field;
    for (int i = 0; i < 30; i++) {
        raw = drvekf_vec3_add(raw, drvekf_vec3_sub(field, drvekf_mat3_apply(soft_iron, raw)));
    }
    return drvekf_vec3_add(drvekf_vec3_add(raw, hard_iron_ut), rng_vec3(&rng, noise_ut));
}

/* Evenly over the directions whose z lies between `lowest` and `highest`. */
static void wave(int count, double lowest, double highest, double field_ut)
{
    for (int i = 0; i < count; i++) {
        const double z = rng_uniform(&rng, lowest, highest);
        const double angle = rng_uniform(&rng, 0, 2 * TEST_PI);
        const double r = sqrt(1 - z * z);
        assert_at_least(add_raw(reading(VEC3(r * cos(angle), r * sin(angle), z), field_ut)), 0);
    }
}

static drvekf_status_t fit(void)
{
    return drvekf_mag_calibrator_fit(calibrator, &calibration, &report);
}

static void assert_truth_found(double tolerance_ut)
{
    assert_ok(fit());
    assert_int_equal(calibration.given, DRVEKF_CALIBRATION_MAG);
    assert_vec3_near(calibration.mag_hard_iron_ut, hard_iron_ut, tolerance_ut);
    for (int i = 0; i < 3; i++) {
        assert_vec3_near(calibration.mag_soft_iron.row[i], soft_iron.row[i],
                         tolerance_ut / FIELD_UT);
    }
}

static void a_known_ellipsoid_round_trips_under_s_times_m_minus_h(void **state)
{
    (void)state;
    start(FIELD_UT, 0);
    wave(100, -1, 1, FIELD_UT);
    assert_truth_found(BY_PRECISION(1e-3, 1e-8));
    drvekf_mag_sample_t sample = {.field_ut = reading(VEC3(0.6, 0, -0.8), FIELD_UT)};
    assert_ok(drvekf_calibration_apply_mag(&calibration, &sample));
    assert_vec3_near(sample.field_ut, VEC3(0.6 * FIELD_UT, 0, -0.8 * FIELD_UT), 1e-3);
}

static void without_a_known_field_the_mean_scale_is_kept(void **state)
{
    (void)state;
    start(0, 0.5);
    wave(2000, -1, 1, FIELD_UT);
    assert_ok(fit());
    const drvekf_vec3_t *row = calibration.mag_soft_iron.row;
    assert_near(drvekf_vec3_dot(row[0], drvekf_vec3_cross(row[1], row[2])), 1, 1e-5);
    assert_near(report.magnitude, FIELD_UT / cbrt(0.999395), 0.1); /* The truth's determinant. */
    assert_near(report.residual, 0.5, 0.05);
    assert_between(report.coverage, 0.7, 1);
}

static void half_a_million_samples_lose_no_precision(void **state)
{
    (void)state;
    start(FIELD_UT, 0.3);
    wave(500000, -1, 1, FIELD_UT);
    assert_truth_found(0.03);
}

static void two_thirds_of_all_directions_will_do(void **state)
{
    (void)state;
    start(FIELD_UT, 0.5);
    wave(1000, -0.33, 1, FIELD_UT);
    assert_truth_found(0.5);
    assert_at_most(report.coverage, 0.4);
    start(FIELD_UT, 2); /* But not for a noisy sensor. */
    wave(1000, -0.33, 1, FIELD_UT);
    assert_status(fit(), DRVEKF_POOR_COVERAGE);
    wave(1000, -1, -0.33, FIELD_UT);
    assert_truth_found(0.5);
}

static void planar_data_is_refused(void **state)
{
    (void)state;
    /* A car at the equator, in Europe and in the Arctic, and one on hilly roads. */
    static const double bands[][2] = {{0, 0}, {-0.9, -0.9}, {-0.99, -0.99}, {-0.95, -0.8}};
    static const double noises_ut[] = {0, 0.3, 2};
    for (size_t i = 0; i < COUNT_OF(bands) * COUNT_OF(noises_ut); i++) {
        start(0, noises_ut[i / COUNT_OF(bands)]);
        wave(3000, bands[i % COUNT_OF(bands)][0], bands[i % COUNT_OF(bands)][1], FIELD_UT);
        assert_status(fit(), DRVEKF_POOR_COVERAGE);
        assert_int_equal(calibration.given, 0);
    }
}

static void two_circles_are_refused_and_three_will_do(void **state)
{
    (void)state;
    start(FIELD_UT, 0.2);
    for (int axis = 0; axis < 3; axis++) {
        assert_status(fit(), DRVEKF_POOR_COVERAGE);
        for (int i = 0; i < 630; i++) {
            const double way[5] = {cos(i * 0.01), sin(i * 0.01), 0, cos(i * 0.01), sin(i * 0.01)};
            assert_ok(add_raw(reading(VEC3(way[axis], way[axis + 1], way[axis + 2]), FIELD_UT)));
        }
    }
    assert_truth_found(0.2);
}

static void a_long_rest_neither_counts_nor_outweighs_the_turning(void **state)
{
    (void)state;
    start(FIELD_UT, 0.3);
    wave(20000, 1, 1, FIELD_UT);
    assert_status(fit(), DRVEKF_POOR_COVERAGE);
    wave(300, -1, 1, FIELD_UT);
    assert_truth_found(0.2);
    assert_at_least(report.coverage, 0.6);
}

static void wild_readings_are_left_out_even_as_the_first(void **state)
{
    (void)state;
    start(FIELD_UT, 0);
    assert_ok(add_raw(VEC3(0, 0, 0)));
    wave(50, -1, 1, FIELD_UT);
    assert_status(add_raw(VEC3(-4096, 0, 0)), DRVEKF_DISTURBED);
    assert_status(add_raw(VEC3(NAN, 0, 0)), DRVEKF_ERR_NOT_FINITE);
    assert_status(add_raw(VEC3(1e6, 0, 0)), DRVEKF_ERR_RANGE);
    wave(50, -1, 1, FIELD_UT);
    assert_truth_found(1e-3);
}

static void a_changing_field_an_absurd_one_and_an_absurd_shape_are_refused(void **state)
{
    (void)state;
    start(0, 0.3);
    wave(300, -1, 1, FIELD_UT);
    wave(300, -1, 1, FIELD_UT + 10);
    assert_status(fit(), DRVEKF_POOR_FIT);
    assert_near(report.residual, 5, 0.5);
    start(0, 0.3);
    wave(300, -1, 1, 130);
    assert_status(fit(), DRVEKF_POOR_FIT);
    start(0, 0.3);
    soft_iron = (drvekf_mat3_t){{VEC3(1.7, 0, 0), VEC3(0, 0.7, 0), VEC3(0, 0, 0.7)}};
    wave(300, -1, 1, FIELD_UT);
    assert_status(fit(), DRVEKF_POOR_FIT);
    assert_int_equal(calibration.given, 0);
}

static void wrong_arguments_are_named(void **state)
{
    (void)state;
    const size_t size = DRVEKF_MAG_CALIBRATOR_SIZE;
    drvekf_mag_calibrator_config_t config;
    drvekf_mag_calibrator_t *handle = NULL;
    const drvekf_mag_sample_t sample = {0};
    assert_status(drvekf_mag_calibrator_defaults(NULL), DRVEKF_ERR_ARGUMENT);
    assert_ok(drvekf_mag_calibrator_defaults(&config));
    assert_status(drvekf_mag_calibrator_init(storage, size, NULL, &handle), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_mag_calibrator_init(storage, size - 1, &config, &handle),
                  DRVEKF_ERR_TOO_SMALL);
    config.field_ut = 48000;
    assert_status(drvekf_mag_calibrator_init(storage, size, &config, &handle), DRVEKF_ERR_RANGE);
    assert_null(handle);
    start(0, 0);
    assert_status(drvekf_mag_calibrator_add_mag(NULL, &sample), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_mag_calibrator_add_mag(calibrator, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_mag_calibrator_fit(calibrator, NULL, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_mag_calibrator_fit(calibrator, &calibration, NULL), DRVEKF_POOR_COVERAGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_known_ellipsoid_round_trips_under_s_times_m_minus_h),
        cmocka_unit_test(without_a_known_field_the_mean_scale_is_kept),
        cmocka_unit_test(half_a_million_samples_lose_no_precision),
        cmocka_unit_test(two_thirds_of_all_directions_will_do),
        cmocka_unit_test(planar_data_is_refused),
        cmocka_unit_test(two_circles_are_refused_and_three_will_do),
        cmocka_unit_test(a_long_rest_neither_counts_nor_outweighs_the_turning),
        cmocka_unit_test(wild_readings_are_left_out_even_as_the_first),
        cmocka_unit_test(a_changing_field_an_absurd_one_and_an_absurd_shape_are_refused),
        cmocka_unit_test(wrong_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
