#include <string.h>

#include "support/support.h"

static void a_status_is_named_as_in_the_header(void **state)
{
    (void)state;
    assert_string_equal(drvekf_status_string(DRVEKF_OK), "DRVEKF_OK");
    assert_string_equal(drvekf_status_string(DRVEKF_GATED), "DRVEKF_GATED");
    assert_string_equal(drvekf_status_string(DRVEKF_ERR_BUS), "DRVEKF_ERR_BUS");
    assert_string_equal(drvekf_status_string((drvekf_status_t)99), "unknown status");
}

static void errors_are_negative_and_outcomes_are_not(void **state)
{
    (void)state;
    int named = 0;
    for (int value = -100; value < 100; value++) {
        const char *name = drvekf_status_string((drvekf_status_t)value);
        if (strcmp(name, "unknown status") != 0) {
            assert_int_equal(strstr(name, "DRVEKF_ERR_") == name, value < 0);
            named++;
        }
    }
    assert_at_least(named, 37); /* None is ever taken away. */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_status_is_named_as_in_the_header),
        cmocka_unit_test(errors_are_negative_and_outcomes_are_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
