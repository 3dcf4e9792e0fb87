/* Runs the sketches on the stand-in core that it is linked with, and whose name it is given. */
#include <string.h>

#include "bench.h"
#include "drvekf/calibration.h"
#include "transcript.h"

static const char *core;
static bench_t *bench;

static bool core_is(const char *name)
{
    return strncmp(core, name, strlen(name)) == 0;
}

static int count_of(const char *text)
{
    int count = 0;
    for (const char *at = bench->printed; (at = strstr(at, text)) != NULL; at++) {
        count++;
    }
    return count;
}

static void assert_printed(const char *text)
{
    if (count_of(text) == 0) {
        fail_msg("\"%s\" is not in:\n%.600s", text, bench->printed);
    }
}

static int erase(void **state)
{
    (void)state;
    bench = bench_new();
    return 0;
}

/* An AVR has no room for DeadReckoning32, and an ESP8266's Serial1 cannot receive. */
static bool can_navigate(void)
{
    return !core_is("minicore") && !core_is("esp8266");
}

static void a_start_up_error_reaches_a_host_that_comes_late(void **state)
{
    (void)state;
    static const char *const sketches[] = {"ReadSensor", "Attitude", "DeadReckoning32"};
    for (size_t i = 0; i < (can_navigate() ? 3U : 2U); i++) {
        bench_prepare(WORLD_IN_HAND);
        bench->bus.unplugged = true;
        bench->host_from_s = 10;
        bench_run(sketches[i], 13);
        assert_printed(core_is("minicore") ? "MPU6050: error -20\r\n"
                                           : "MPU6050: error -20, DRVEKF_ERR_BUS\r\n");
        assert_int_equal(bench->has_i2c_timeout, strcmp(core, "minicore-timeout") == 0);
    }
}

static void the_first_lines_wait_for_the_host(void **state)
{
    (void)state;
    bench_prepare(WORLD_IN_HAND);
    bench->host_from_s = 2;
    bench_run("ReadSensor", 4);
    assert_printed("Chip 0x68\r\nSelf-test passed\r\nt=");
}

static void calibrate_says_stored_only_of_what_outlasts_the_power(void **state)
{
    (void)state;
    bench_prepare(WORLD_SIX_FACES);
    bench->bus.fail_at = 3000;
    bench_run("Calibrate", 30);
    assert_at_most(bench->longest_without_yield_s, 0.1);
    if (core_is("samd")) {
        assert_printed("no EEPROM");
        assert_int_equal(count_of("Stored"), 0);
        return;
    }
    assert_at_least(count_of("Stored"), 2);
    assert_int_equal(bench->erases, core_is("minicore") ? 0 : 1);
    drvekf_calibration_t found;
    assert_ok(drvekf_calibration_restore(&found, bench->memory, sizeof bench->memory));
    assert_vec3_near(found.gyro_bias_rad_s, sim_to_vec3(bench->world.gyro_bias_rad_s), 5e-4);
    bench_prepare(WORLD_IN_HAND);
    bench_run("Attitude", 1);
    assert_printed("Calibrated");

    bench_new();
    bench_prepare(WORLD_SIX_FACES);
    bench->worn_out = true;
    bench_run("Calibrate", 24);
    assert_printed("did not keep");
    assert_int_equal(count_of("Stored"), 0);
}

static void one_failed_transfer_costs_no_reset(void **state)
{
    (void)state;
    for (long transfer = 1000; transfer < 1004; transfer++) {
        bench_prepare(WORLD_IN_HAND);
        bench->bus.fail_at = transfer;
        bench_run("Attitude", 2);
        assert_int_equal(count_of("read: error -20"), 1);
        const char *before = find_record(bench->printed);
        assert_non_null(before);
        int steps = 0;
        for (const char *line; (line = find_record(before + 1)) != NULL; before = line, steps++) {
            assert_at_most(field(line, "t") - field(before, "t"), 0.125);
        }
        assert_at_least(steps, 14);
    }
}

static void drive(bool nmea, bool ubx, bool obeys)
{
    bench_prepare(WORLD_DRIVE);
    bench->world.sends_nmea = nmea;
    bench->world.sends_ubx = ubx;
    bench->world.obeys_ubx = obeys;
    bench_run("DeadReckoning32", WORLD_DRIVE_S);
    check_drive(bench->printed, 0.01);
    assert_int_equal(bench->world.sends_ubx, ubx || obeys);
    assert_int_equal(bench->erases, 0);
}

static void dead_reckoning_takes_either_protocol_or_both(void **state)
{
    (void)state;
    drive(true, false, true);
    if (core_is("pico")) { /* The other cores differ in nothing that this touches. */
        drive(true, false, false);
        drive(false, true, false);
    }
}

/* When the mounting and the heading were first known. */
static double aligned_s(void)
{
    const char *line = find_record(bench->printed);
    while (line != NULL && isnan(field(line, "heading"))) {
        line = find_record(line + 1);
    }
    assert_non_null(line);
    return field(line, "t");
}

static void dead_reckoning_keeps_its_state_and_spares_the_calibration(void **state)
{
    (void)state;
    uint8_t calibration[DRVEKF_CALIBRATION_SAVED_SIZE];
    memset(calibration, 0x5A, sizeof calibration);
    memcpy(bench->memory, calibration, sizeof calibration);
    bench_prepare(WORLD_DRIVE);
    bench_run("DeadReckoning32", WORLD_PARKED_S + 15);
    if (core_is("samd")) {
        assert_printed("no EEPROM");
        assert_int_equal(count_of("saved"), 0);
        return;
    }
    const double first_s = aligned_s();
    assert_printed("No saved state");
    assert_printed("State saved");
    assert_int_equal(bench->erases, 1);
    assert_int_equal(count_of("lost"), 0);
    assert_memory_equal(bench->memory, calibration, sizeof calibration);

    bench_prepare(WORLD_DRIVE);
    bench_run("DeadReckoning32", 25);
    assert_printed("State restored");
    print_message("Aligned at %.0f s when new, and at %.0f s with its state\n", first_s,
                  aligned_s());
    assert_at_most(aligned_s(), first_s + 0.5);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest any_board[] = {
        cmocka_unit_test_setup(a_start_up_error_reaches_a_host_that_comes_late, erase),
        cmocka_unit_test_setup(the_first_lines_wait_for_the_host, erase),
        cmocka_unit_test_setup(calibrate_says_stored_only_of_what_outlasts_the_power, erase),
        cmocka_unit_test_setup(one_failed_transfer_costs_no_reset, erase),
    };
    const struct CMUnitTest navigation[] = {
        cmocka_unit_test_setup(dead_reckoning_takes_either_protocol_or_both, erase),
        cmocka_unit_test_setup(dead_reckoning_keeps_its_state_and_spares_the_calibration, erase),
    };
    core = argc > 1 ? argv[1] : "";
    const int failed = cmocka_run_group_tests(any_board, NULL, NULL);
    return failed + (can_navigate() ? cmocka_run_group_tests(navigation, NULL, NULL) : 0);
}
