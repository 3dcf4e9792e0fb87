/* Logs as people save them, from the file to the estimate. tests/logio has each form alone. */
#define _XOPEN_SOURCE 700
#include "tool.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void a_spreadsheets_export_gives_the_same_estimate(void **state)
{
    (void)state;
    run(0, "mkdir saved && for f in drive/*; do { printf '\\357\\273\\277Test drive\\r\\n\\r\\n'; "
           "tr 'a-z,.' 'A-Z;,' <$f | awk '{ gsub(/[^;]+/, \"\\\"&\\\"\"); print $0 \"\\r\" }'; } | "
           "iconv -f UTF-8 -t UTF-16LE >saved/${f#*/}; done");
    run(0, "replay drive --profile car -o a.csv >a.txt 2>&1 && "
           "replay saved --profile car -o b.csv >b.txt 2>&1 && cmp a.csv b.csv");
    run(0, "sed -n '/^Profile/,$p' a.txt | grep . >a && sed -n '/^Profile/,$p' b.txt | grep . | "
           "cmp - a");
}

static void one_wide_file_with_its_own_names_and_axes_gives_the_same_estimate(void **state)
{
    (void)state;
    run(0, "{ echo 'time [ms],gyro_x,gyro_y,Yaw rate,accel_x,accel_y,accel_z,"
           "latitude,longitude,altitude,ve,vn,vu'; awk -F, -v OFS=, -v CONVFMT=%.7f -v OFMT=%.7f '"
           "FNR == 1 { next } { ms = sprintf(\"%.0f\", 1000 * $1) } "
           "NR == FNR { fix[ms] = substr($0, length($1) + 2); next } "
           "{ print ms, $2, -$3, -$4, $5, -$6, -$7, ms in fix ? fix[ms] : \",,,,,\" }' "
           "drive/gnss.csv drive/imu.csv; } >wide.csv");
    run(0, "replay drive --profile car --ignore mag,baro,speed -o a.csv && replay wide.csv "
           "--profile car --axes x,-y,-z --column 'gz=Yaw rate' -o b.csv && cmp a.csv b.csv");
}

static void bad_rows_are_reported_and_cost_only_themselves(void **state)
{
    (void)state;
    run(0,
        "cp -r drive bad && cp -r drive lacking && awk -F, -v OFS=, 'NR == 100 { $3 = \"\" } "
        "NR == 200 { $5 = \"inf\" } NR == 300 { $7 = 99999 } NR == 400 { $1 = 1 } "
        "NR == 500 { $1 = 86400 } 1; END { printf \"100.01,0.0\" }' drive/imu.csv >bad/imu.csv && "
        "awk 'NR > 500 || NR % 100' drive/imu.csv >lacking/imu.csv");
    run(0, "replay lacking -o a.csv >/dev/null 2>&1 && replay bad -o b.csv && cmp a.csv b.csv");
    assert_has("stderr", "bad/imu.csv: line 100, column 3 (gy): the cell is empty");
    assert_has("stderr", "line 500, column 1 (t): the stamp is in the future");
    assert_has("stderr", "skipped 6 bad imu rows");
    assert_has("stdout", " 6\n  gnss");
}

static void a_terminal_shows_progress_and_a_file_does_not(void **state)
{
    (void)state;
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0) {
        skip();
    }
    assert_true(grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    char text[4096];
    snprintf(text, sizeof text, "replay drive --profile ahrs 2>%s", ptsname(terminal));
    run(0, text);
    const ssize_t length = read(terminal, text, sizeof text - 1);
    close(terminal);
    assert_true(length > 0);
    text[length] = '\0';
    assert_non_null(strstr(text, "\rreading "));

    run(0, "replay drive --profile ahrs");
    assert_lacks("stderr", "\r");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spreadsheets_export_gives_the_same_estimate),
        cmocka_unit_test(one_wide_file_with_its_own_names_and_axes_gives_the_same_estimate),
        cmocka_unit_test(bad_rows_are_reported_and_cost_only_themselves),
        cmocka_unit_test(a_terminal_shows_progress_and_a_file_does_not),
    };
    return cmocka_run_group_tests(tests, tool_setup, tool_teardown);
}
