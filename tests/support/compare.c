#include "support.h"

void check_near(double actual, double expected, double tolerance, const char *text,
                const char *file, int line)
{
    if (!(fabs(actual - expected) <= tolerance)) {
        print_error("%s is %.12g, not %.12g: off by %.3g, allowed %.3g\n", text, actual, expected,
                    actual - expected, tolerance);
        _fail(file, line);
    }
}

void check_between(double actual, double low, double high, const char *text, const char *file,
                   int line)
{
    if (!(actual >= low && actual <= high)) {
        print_error("%s is %.9g, outside %.9g to %.9g\n", text, actual, low, high);
        _fail(file, line);
    }
}

void check_vec3_near(drvekf_vec3_t actual, drvekf_vec3_t expected, double tolerance,
                     const char *text, const char *file, int line)
{
    const double a[] = {actual.x, actual.y, actual.z};
    const double e[] = {expected.x, expected.y, expected.z};
    const double distance = hypot(hypot(a[0] - e[0], a[1] - e[1]), a[2] - e[2]);
    if (!(distance <= tolerance)) {
        print_error("%s is (%.9g, %.9g, %.9g), not (%.9g, %.9g, %.9g): off by %.3g, allowed %.3g\n",
                    text, a[0], a[1], a[2], e[0], e[1], e[2], distance, tolerance);
        _fail(file, line);
    }
}

double angle_between(drvekf_quat_t a, drvekf_quat_t b)
{
    const double p[] = {a.w, a.x, a.y, a.z};
    const double q[] = {b.w, b.x, b.y, b.z};
    double apart = 0;
    double together = 0;
    for (size_t i = 0; i < COUNT_OF(p); i++) {
        apart += (p[i] - q[i]) * (p[i] - q[i]);
        together += (p[i] + q[i]) * (p[i] + q[i]);
    }
    return 4 * atan(sqrt(apart < together ? apart / together : together / apart));
}

void check_quat_near(drvekf_quat_t actual, drvekf_quat_t expected, double tolerance,
                     const char *text, const char *file, int line)
{
    const double angle_rad = angle_between(actual, expected);
    if (!(angle_rad <= tolerance)) {
        print_error("%s is (%.9g, %.9g, %.9g, %.9g), not (%.9g, %.9g, %.9g, %.9g): off by %.3g "
                    "rad, allowed %.3g\n",
                    text, actual.w, actual.x, actual.y, actual.z, expected.w, expected.x,
                    expected.y, expected.z, angle_rad, tolerance);
        _fail(file, line);
    }
}

void check_status(drvekf_status_t actual, drvekf_status_t expected, const char *text,
                  const char *file, int line)
{
    if (actual != expected) {
        print_error("%s gave %s, not %s\n", text, drvekf_status_string(actual),
                    drvekf_status_string(expected));
        _fail(file, line);
    }
}
