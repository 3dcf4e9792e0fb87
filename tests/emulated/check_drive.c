/* Checks what a 100 Hz example printed on the simulated drive, given on standard input. */
#include <stdio.h>

#include "transcript.h"

static void the_estimate_follows_the_drive_and_no_sample_is_lost(void **state)
{
    (void)state;
    static char text[1 << 16];
    assert_in_range(fread(text, 1, sizeof text, stdin), 1, sizeof text - 1);
    check_drive(text, 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_estimate_follows_the_drive_and_no_sample_is_lost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
