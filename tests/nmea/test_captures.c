/* Replays real receivers from the gpsd project's regression logs, and compares with gpsd's output.
 * That is each sentence that gpsd accepted, followed by what it then knew as a line of JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "receiver.h"

#define MOST_EPOCHS 100

typedef struct {
    double latitude_deg, longitude_deg, height_m, speed_m_s, course_deg;
} epoch_t;

static FILE *open_capture(const char *name, const char *suffix)
{
    char relative[128];
    snprintf(relative, sizeof relative, "reference/nmea/%s%s", name, suffix);
    FILE *file = fopen(test_data_path(relative), "rb");
    assert_non_null(file);
    return file;
}

static void read_number(const char *json, const char *key, double *value)
{
    const char *at = strstr(json, key);
    if (at != NULL) {
        *value = strtod(at + strlen(key), NULL);
    }
}

static bool is_rmc_or_gga(const char *line)
{
    return line[0] == '$' && strlen(line) > 7 &&
           (strncmp(line + 3, "RMC,", 4) == 0 || strncmp(line + 3, "GGA,", 4) == 0);
}

/* The epochs that have an RMC or a GGA with a time, and at whose end gpsd has a fix.
 * Where a capture is cut in the middle of an epoch, gpsd says nothing and the values stay NaN. */
static int read_expected(const char *name, epoch_t *epochs)
{
    static char line[8192];
    FILE *file = open_capture(name, ".log.chk");
    int count = 0;
    double utc = -1;
    bool has_fix = false;
    epoch_t *epoch = NULL;
    while (fgets(line, sizeof line, file) != NULL) {
        if (is_rmc_or_gga(line) && line[7] != ',' && strtod(line + 7, NULL) != utc) {
            utc = strtod(line + 7, NULL);
            count += has_fix && epoch != NULL ? 1 : 0;
            assert_true(count < MOST_EPOCHS);
            epoch = &epochs[count];
            *epoch = (epoch_t){NAN, NAN, NAN, NAN, NAN};
        } else if (epoch != NULL && strstr(line, "\"TPV\"") != NULL) {
            has_fix = strstr(line, "\"mode\":1") == NULL;
            read_number(line, "\"lat\":", &epoch->latitude_deg);
            read_number(line, "\"lon\":", &epoch->longitude_deg);
            read_number(line, "\"altMSL\":", &epoch->height_m);
            read_number(line, "\"speed\":", &epoch->speed_m_s);
            read_number(line, "\"track\":", &epoch->course_deg);
        }
    }
    fclose(file);
    return count + (has_fix ? 1 : 0);
}

static void compare(const drvekf_gnss_sample_t *fix, const epoch_t *expected)
{
    assert_near(fix->position.latitude_ndeg, expected->latitude_deg * 1e9, 1.001);
    assert_near(fix->position.longitude_ndeg, expected->longitude_deg * 1e9, 1.001);
    if ((fix->given & DRVEKF_GNSS_HEIGHT) != 0) {
        assert_near(fix->position.height_m, expected->height_m, 1e-3);
    }
    /* gpsd says nothing after some RMCs, while it learns where an epoch ends. */
    if ((fix->given & DRVEKF_GNSS_SPEED) != 0 && !isnan(expected->speed_m_s)) {
        assert_near(fix->speed_m_s, expected->speed_m_s, 1e-3);
    }
    if ((fix->given & DRVEKF_GNSS_COURSE) != 0 && !isnan(expected->speed_m_s)) {
        assert_near((double)fix->course_rad * 180 / TEST_PI, expected->course_deg, 1e-3);
    }
}

/* Of the fixes, `cut` are of cut epochs, and `partial` lack the height or the speed. */
static void check_capture(const char *name, int cut, int partial)
{
    static epoch_t expected[MOST_EPOCHS];
    const int count = read_expected(name, expected);
    static receiver_t rx;
    receiver_start(&rx, false);
    FILE *file = open_capture(name, ".log");
    int fixes = 0;
    int compared = 0;
    int whole = 0;
    for (int byte = 0; byte != EOF;) {
        byte = fgetc(file);
        const drvekf_status_t status = byte == EOF ? drvekf_nmea_flush(rx.nmea, &rx.fix)
                                                   : receiver_send_byte(&rx, (uint8_t)byte);
        if (status == DRVEKF_OK) {
            assert_true(fixes < count);
            if (!isnan(expected[fixes].latitude_deg)) {
                compare(&rx.fix, &expected[fixes]);
                compared++;
            }
            fixes++;
            whole += (rx.fix.given & DRVEKF_GNSS_HEIGHT) && (rx.fix.given & DRVEKF_GNSS_SPEED);
        }
    }
    fclose(file);
    assert_at_least(fixes, 1);
    assert_int_equal(fixes, count);
    assert_int_equal(fixes - compared, cut);
    assert_int_equal(fixes - whole, partial);
}

static void running_receivers_give_the_same_fixes_as_gpsd(void **state)
{
    (void)state;
    check_capture("gr601-w", 0, 0);
    check_capture("neo-m8n", 1, 0);
    check_capture("mt3339", 0, 0);
}

static void cold_starts_give_no_fix_that_gpsd_does_not(void **state)
{
    (void)state;
    check_capture("nl551e", 0, 0);
    check_capture("bt451", 2, 2);
    check_capture("mtk-3301", 0, 4); /* Three satellites give no height. */
    check_capture("sl869", 0, 3);
    check_capture("gp-320fw-2019-04-07-coldboot", 0, 0);
}

/* Four epochs at 10 m/s, a second apart. */
static void check_made_up(const char *name, unsigned parts)
{
    static receiver_t rx;
    receiver_start(&rx, false);
    FILE *file = open_capture(name, ".nmea");
    int fixes = 0;
    for (int byte = 0; byte != EOF;) {
        byte = fgetc(file);
        const drvekf_status_t status = byte == EOF ? drvekf_nmea_flush(rx.nmea, &rx.fix)
                                                   : receiver_send_byte(&rx, (uint8_t)byte);
        if (status == DRVEKF_OK) {
            assert_int_equal(rx.fix.given, DRVEKF_GNSS_POSITION | parts);
            compare(&rx.fix, &(epoch_t){51.5 + 0.0054 / 60 * fixes++, -7.0 / 60, 50, 10.0008, 0.5});
        }
    }
    fclose(file);
    assert_int_equal(fixes, 4);
}

static void receivers_with_rarer_habits_give_every_fix(void **state)
{
    (void)state;
    const unsigned motion = DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE;
    check_made_up("made-up/gll", 0);
    check_made_up("made-up/gns", DRVEKF_GNSS_HEIGHT);
    check_made_up("made-up/gga_vtg", DRVEKF_GNSS_HEIGHT | motion);
    check_made_up("made-up/bad_date", motion);
    check_made_up("made-up/count_per_system", DRVEKF_GNSS_HEIGHT | motion);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(running_receivers_give_the_same_fixes_as_gpsd),
        cmocka_unit_test(cold_starts_give_no_fix_that_gpsd_does_not),
        cmocka_unit_test(receivers_with_rarer_habits_give_every_fix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
