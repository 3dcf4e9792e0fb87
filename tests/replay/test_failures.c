/* What the programs do with a wrong command, bad input and a full disk. */
#include "tool.h"

#include <stdio.h>

static void help_needs_no_log(void **state)
{
    (void)state;
    run(0, "replay --help");
    assert_has("stdout", "--outage START:LENGTH");
    assert_has("stdout", "--unit");
    run(0, "replay --version | grep -E '^drvekf-replay [0-9]+[.][0-9]+[.][0-9]+$'");
    run(0, "simulate --help");
    assert_has("stdout", "--seed");
}

static void a_refused_run_says_why_and_keeps_the_earlier_output(void **state)
{
    (void)state;
    static const struct {
        int status;
        const char *arguments;
        const char *message;
    } CASES[] = {
        {2, "", "name the log"},
        {2, "drive drive", "one log"},
        {2, "drive --speed", "no option '--speed'"},
        {2, "drive --report", "--report needs a value"},
        {2, "drive --report --save-pose", "--report needs a value"},
        {2, "drive --profile boat", "generic, car, air"},
        {2, "drive --outage 30", "START:LENGTH"},
        {2, "drive --outage 30:-1", "START:LENGTH"},
        {2, "drive --outage nan:1", "START:LENGTH"},
        {2, "drive $(seq -f --outage=%g:1 65)", "64 times"},
        {2, "drive $(yes -- --year=2026 | head -n 65)", "64 settings"},
        {2, "drive --sweep 0.5", "from 1 to 3600 s"},
        {2, "drive --sweep 10:10", "from 1 to 3600 s"},
        {2, "drive --profile ahrs --sweep 10", "navigation profile"},
        {2, "drive --ignore mag,imu", "not 'imu'"},
        {2, "drive --save-pose", "needs --save-state"},
        {2, "drive --profile ahrs --gpx x", "navigation profile"},
        {2, "drive --axes x,y", "--axes"},
        {1, "drive --gyro-noise fast", "must be a number"},
        {1, "drive --gyro-noise -1 --year 2026", "--gyro-noise -1: the value is out of range"},
        {1, "drive --lever-arm 1,2", "three numbers"},
        {1, "drive --declination 3", "only for --profile ahrs"},
        {1, "drive --profile ahrs --year 2026", "no use"},
        {1, "drive --set imu.gyro=1", "imu.gyro_noise"},
        {1, "drive --set adaptive", "FIELD=VALUE"},
        {1, "drive --set adaptive=2", "0 or 1"},
        {1, "drive --set history_steps=1e9", "whole number"},
        {1, "nowhere", "nowhere"},
        {1, "empty", "empty"},
        {1, "in_g", "m/s²"},
        {1, "drive --calibration nothing", "nothing: "},
        {1, "drive --calibration drive/mag.csv", "not a file from drvekf-calibrate"},
        {1, "drive --load-state drive", "drive: "},
        {1, "drive --report nowhere/report.html", "nowhere/report.html"},
        {1, "drive --report out.csv", "out.csv"},
        {1, "drive --report drive/gnss.csv", "drive/gnss.csv"},
        {1, "drive --ignore gnss --gpx track.gpx", "no fix"},
    };
    run(0, "mkdir empty in_g && head -n 1 drive/imu.csv >empty/imu.csv && awk -F, -v OFS=, "
           "'NR > 1 { $5 /= 9.8; $6 /= 9.8; $7 /= 9.8 } 1' drive/imu.csv >in_g/imu.csv && "
           "echo earlier >out.csv && : >before && { ls -A; cksum out.csv drive/*; } >before");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        char command[200];
        snprintf(command, sizeof command, "replay -o out.csv %s", CASES[i].arguments);
        run(CASES[i].status, command);
        assert_has("stderr", CASES[i].message);
        run(0, "{ ls -A; cksum out.csv drive/*; } | cmp - before");
    }
}

static void no_control_byte_reaches_the_terminal(void **state)
{
    (void)state;
    static const char *const ARGUMENTS[] = {
        "\"$odd\"", /* The only run that succeeds. It quotes a cell. */
        "\"$odd/none\"",
        "drive \"$odd\"",
        "drive \"--$odd\"",
        "drive --profile \"$odd\"",
        "drive --set \"$odd\"",
        "drive --load-state \"$odd\"",
        "drive -o \"$odd/no/out.csv\"",
    };
    static const char ODD[] = "odd=$(printf 'Zo\\303\\253\\033[2J\\n\\302\\233\\177!')";
    char command[300];
    snprintf(command, sizeof command,
             "%s; simulate \"$odd\" --duration 1 && printf '2,\\033[0m,0,0,0,0,9.8\\n' "
             ">>\"$odd/imu.csv\"",
             ODD);
    run(0, command);
    for (size_t i = 0; i < COUNT_OF(ARGUMENTS); i++) {
        snprintf(command, sizeof command, "%s; replay %s >said 2>&1; test $? %s 0", ODD,
                 ARGUMENTS[i], i == 0 ? "=" : "!=");
        run(0, command);
        assert_has("said", "Zoë?[2J?");
        assert_lacks("said", "\033");
        assert_lacks("said", "\302\233");
        assert_lacks("said", "\177");
    }
}

static void a_full_disk_fails_the_run_and_replaces_no_output(void **state)
{
    (void)state;
    run(1, "echo earlier | tee full.csv >full.gpx; ulimit -f 200; "
           "replay drive -o full.csv --gpx full.gpx");
    assert_has("stderr", "full.csv");
    assert_string_equal(text_of("full.csv"), "earlier\n");
    assert_string_equal(text_of("full.gpx"), "earlier\n");
}

static void the_estimate_alone_goes_to_standard_output(void **state)
{
    (void)state;
    run(0, "replay drive -o file.csv >/dev/null 2>&1 && replay drive -o - | cmp - file.csv");
    assert_has("stderr", "Profile generic");
}

static void the_simulator_repeats_a_seed_and_leaves_a_log_alone(void **state)
{
    (void)state;
    run(0, "simulate a --duration 1 --seed 5 && simulate b --duration 1 --seed 5 && "
           "simulate c --duration 1 && cmp a/imu.csv b/imu.csv && ! cmp a/imu.csv c/imu.csv");
    run(1, "simulate a --duration 2");
    assert_has("stderr", "a/imu.csv is there already");
    run(0, "cmp a/imu.csv b/imu.csv");
    run(2, "simulate d --duration 0");
    run(2, "simulate d --with sonar");
    run(2, "simulate");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(help_needs_no_log),
        cmocka_unit_test(a_refused_run_says_why_and_keeps_the_earlier_output),
        cmocka_unit_test(no_control_byte_reaches_the_terminal),
        cmocka_unit_test(a_full_disk_fails_the_run_and_replaces_no_output),
        cmocka_unit_test(the_estimate_alone_goes_to_standard_output),
        cmocka_unit_test(the_simulator_repeats_a_seed_and_leaves_a_log_alone),
    };
    return cmocka_run_group_tests(tests, tool_setup, tool_teardown);
}
