#include "core/real.h"
#include "support/support.h"

static void sine_and_cosine_have_full_precision_over_several_turns(void **state)
{
    (void)state;
    for (int i = -50000; i <= 50000; i++) {
        const real_t angle_rad = (real_t)i / 1999;
        real_t sine;
        real_t cosine;
        drvekf_sincos(angle_rad, &sine, &cosine);
        assert_near(sine, sinl(angle_rad), TEST_EPSILON);
        assert_near(cosine, cosl(angle_rad), TEST_EPSILON);
    }
}

static void small_results_keep_their_relative_precision(void **state)
{
    (void)state;
    const real_t angles_rad[] = {0, REAL(1e-30), REAL(-1e-9), REAL(1e-3), DRVEKF_PI, -DRVEKF_PI};
    for (size_t i = 0; i < COUNT_OF(angles_rad); i++) {
        real_t sine;
        real_t cosine;
        drvekf_sincos(angles_rad[i], &sine, &cosine);
        assert_near(sine, sinl(angles_rad[i]), 2 * TEST_EPSILON * fabsl(sinl(angles_rad[i])));
    }
}

static void a_huge_angle_stays_on_the_circle_and_an_infinite_one_does_not(void **state)
{
    (void)state;
    real_t sine;
    real_t cosine;
    for (int power = 0; power < 3000; power++) {
        drvekf_sincos((real_t)pow(1.03, power), &sine, &cosine);
        assert_near(sine * sine + cosine * cosine, 1, 1e-5);
    }
    drvekf_sincos(INFINITY, &sine, &cosine);
    assert_true(isnan(sine) && isnan(cosine));
    drvekf_sincos(NAN, &sine, &cosine);
    assert_true(isnan(sine) && isnan(cosine));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sine_and_cosine_have_full_precision_over_several_turns),
        cmocka_unit_test(small_results_keep_their_relative_precision),
        cmocka_unit_test(a_huge_angle_stays_on_the_circle_and_an_infinite_one_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
