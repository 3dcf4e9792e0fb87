/* What every test includes: cmocka, comparisons, seeded random numbers and the outside data. */
#ifndef DRVEKF_TESTS_SUPPORT_H
#define DRVEKF_TESTS_SUPPORT_H

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "drvekf/samples.h"
#include "drvekf/status.h"
#include "drvekf/vector.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define VEC3(x, y, z) drvekf_vec3((drvekf_real_t)(x), (drvekf_real_t)(y), (drvekf_real_t)(z))
#define TEST_PI 3.14159265358979323846

/* The first value in a float build and the second in a double build. */
#ifdef DRVEKF_DOUBLE
#define BY_PRECISION(in_float, in_double) (in_double)
#else
#define BY_PRECISION(in_float, in_double) (in_float)
#endif
#define TEST_EPSILON BY_PRECISION((double)FLT_EPSILON, DBL_EPSILON)

/* Each of these prints the values when it fails, and fails on NaN. */
#define assert_near(actual, expected, tolerance)                                                   \
    check_near((double)(actual), (double)(expected), (double)(tolerance), #actual, __FILE__,       \
               __LINE__)
#define assert_between(actual, low, high)                                                          \
    check_between((double)(actual), (double)(low), (double)(high), #actual, __FILE__, __LINE__)
#define assert_at_most(actual, high) assert_between(actual, -HUGE_VAL, high)
#define assert_at_least(actual, low) assert_between(actual, low, HUGE_VAL)
/* The tolerance is a distance. */
#define assert_vec3_near(actual, expected, tolerance)                                              \
    check_vec3_near(actual, expected, (double)(tolerance), #actual, __FILE__, __LINE__)
/* The tolerance is the angle between the rotations, in rad; q and -q are the same. */
#define assert_quat_near(actual, expected, tolerance)                                              \
    check_quat_near(actual, expected, (double)(tolerance), #actual, __FILE__, __LINE__)
#define assert_status(actual, expected) check_status(actual, expected, #actual, __FILE__, __LINE__)
#define assert_ok(actual) assert_status(actual, DRVEKF_OK)

void check_near(double actual, double expected, double tolerance, const char *text,
                const char *file, int line);
void check_between(double actual, double low, double high, const char *text, const char *file,
                   int line);
void check_vec3_near(drvekf_vec3_t actual, drvekf_vec3_t expected, double tolerance,
                     const char *text, const char *file, int line);
void check_quat_near(drvekf_quat_t actual, drvekf_quat_t expected, double tolerance,
                     const char *text, const char *file, int line);
void check_status(drvekf_status_t actual, drvekf_status_t expected, const char *text,
                  const char *file, int line);

/* The angle between two rotations in rad, worked out in double without the library. */
double angle_between(drvekf_quat_t a, drvekf_quat_t b);

/* Seed it as `rng_t rng = {42};`. The same seed gives the same numbers everywhere. */
typedef struct {
    uint64_t state;
} rng_t;

uint64_t rng_next(rng_t *rng);
/* From 0 to count - 1. */
uint32_t rng_below(rng_t *rng, uint32_t count);
double rng_uniform(rng_t *rng, double low, double high);
/* Zero mean and unit variance. */
double rng_gaussian(rng_t *rng);
/* Gaussian on each axis. */
drvekf_vec3_t rng_vec3(rng_t *rng, double sigma);
/* Uniform over all rotations. */
drvekf_quat_t rng_quat(rng_t *rng);

/* "$DRVEKF_TEST_DATA/relative", valid until the next call. Skips the running test if the variable
 * is unset or empty, and fails it if the variable is set and the path is not there. */
const char *test_data_path(const char *relative);
/* The next row of a clean imu.csv, once past its header. False at the end. */
bool test_read_imu_row(FILE *file, drvekf_imu_sample_t *sample);

#endif
