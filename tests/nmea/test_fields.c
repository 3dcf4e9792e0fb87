/* What the reader makes of single epochs, sound and damaged. */
#include <stdio.h>
#include <string.h>

#include "receiver.h"

#define PLACE "4807.038,N,01131.000,E"
#define RMC "GPRMC,123519,A," PLACE ",022.4,084.4,230394,003.1,W"
#define GGA "GPGGA,123519," PLACE ",1,08,0.9,545.4,M,46.9,M,,"
#define EVERYTHING                                                                                 \
    (DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE)

static receiver_t rx;

static int epoch(const char *first, const char *second)
{
    receiver_start(&rx, false);
    receiver_send(&rx, "%s", first);
    receiver_send(&rx, "%s", second);
    return rx.fixes;
}

static void rmc_and_gga_make_one_fix_in_either_order(void **state)
{
    (void)state;
    for (int order = 0; order < 2; order++) {
        assert_int_equal(order == 0 ? epoch(RMC, GGA) : epoch(GGA, RMC), 1);
        assert_int_equal(rx.fix.given, EVERYTHING);
        assert_true(rx.fix.position.latitude_ndeg == INT64_C(48117300000));
        assert_true(rx.fix.position.longitude_ndeg == INT64_C(11516666667));
        assert_near(rx.fix.position.height_m, 545.4, 1e-4);
        assert_near(rx.fix.speed_m_s, 11.52356, 1e-4);
        assert_near(rx.fix.course_rad, 84.4 * TEST_PI / 180, 1e-6);
        const drvekf_nmea_info_t info = receiver_info(&rx);
        assert_int_equal(info.year * 10000 + info.month * 100 + info.day, 19940323);
        assert_int_equal(info.utc_ms, 45319000);
        assert_int_equal(info.satellites, 8);
        assert_int_equal(info.quality, 1);
        assert_near(info.hdop, 0.9, 1e-6);
        assert_true(info.sentences == 2 && info.damaged == 0 && info.fixes == 1);
    }
}

static void every_digit_of_a_position_is_kept_in_every_quadrant(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int i = 0; i < 2000; i++) {
        const unsigned degrees[2] = {rng_below(&rng, 90), rng_below(&rng, 180)};
        const double minutes = rng_below(&rng, 600000000) / 1e7;
        receiver_start(&rx, false);
        receiver_send(&rx, RMC);
        receiver_send(&rx,
                      "GBGGA,123519,%02u%010.7f,%c,%03u%010.7f,%c,4,22,0.6,-12.345,M,,,1.0,0001",
                      degrees[0], minutes, "NS"[i % 2], degrees[1], minutes, "EW"[i / 2 % 2]);
        assert_int_equal(rx.fixes, 1);
        assert_near(rx.fix.position.latitude_ndeg,
                    (i % 2 ? -1e9 : 1e9) * (degrees[0] + minutes / 60), 0.501);
        assert_near(rx.fix.position.longitude_ndeg,
                    (i / 2 % 2 ? -1e9 : 1e9) * (degrees[1] + minutes / 60), 0.501);
        assert_near(rx.fix.position.height_m, -12.345, 1e-5);
    }
}

static void no_fix_comes_from_a_void_status_or_empty_fields(void **state)
{
    (void)state;
    static const char *const epochs[][2] = {
        {"GPRMC,,V,,,,,,,,,,N", "GPGGA,,,,,,0,00,99.99,,,,,,"},
        {"GPRMC,,A," PLACE ",1,1,230394,,", "GPGGA,," PLACE ",1,08,0.9,545.4,M,,,,"},
        {"GPRMC,123519,V," PLACE ",0,0,230394,,", GGA},
        {"GPRMC,123519,," PLACE ",0,0,230394,,", GGA},
        {"GPRMC,123519,A,,,,,,,230394,,", GGA},
        {"GPRMC,123519,A,4807.038,,01131.000,E,,,230394,,", GGA},
        {"GPRMC,123519,A,8960.000,N,00000.000,E,,,230394,,", GGA},
        {"GPRMC,123519,A,9000.001,N,00000.000,E,,,230394,,", GGA},
        {"GPRMC,123519,A,4807.038,N,18000.001,E,,,230394,,", GGA},
        {"GPRMC,123519,A,-4807.038,N,01131.000,E,,,230394,,", GGA},
        {RMC ",N", GGA},
        {RMC ",E", GGA},
        {"GPRMC,123519", GGA},
        {RMC, "GPGGA,123519," PLACE ",0,08,0.9,545.4,M,46.9,M,,"},
        {RMC, "GPGGA,123519," PLACE ",,08,0.9,545.4,M,46.9,M,,"},
        {RMC, "GPGGA,123519," PLACE ",6,08,0.9,545.4,M,46.9,M,,"},
        {RMC, "GPGGA,123519,,,,,1,08,0.9,545.4,M,46.9,M,,"},
    };
    for (size_t i = 0; i < COUNT_OF(epochs); i++) {
        assert_int_equal(epoch(epochs[i][0], epochs[i][1]), 0);
        assert_int_equal(rx.empty_epochs, 1);
        assert_int_equal(rx.fix.given, 0);
    }
}

static void parts_that_are_missing_are_not_given(void **state)
{
    (void)state;
    epoch("GPRMC,123519,A," PLACE ",0.016,,230394,,,A", GGA);
    assert_int_equal(rx.fix.given, EVERYTHING & ~DRVEKF_GNSS_COURSE);
    epoch("GPRMC,123519,A," PLACE ",,12,,,,D", GGA);
    assert_int_equal(rx.fix.given, DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT);
    assert_int_equal(receiver_info(&rx).year, 0);
    epoch(RMC, "GPGGA,123519," PLACE ",1,08,,,M,,M,,");
    assert_int_equal(rx.fix.given, EVERYTHING & ~DRVEKF_GNSS_HEIGHT);
    assert_near(rx.fix.horizontal_sigma_m, 0, 0);
    epoch(RMC, "GPGGA,123519," PLACE ",1,03,2.9,545.4,M,46.9,M,,");
    assert_int_equal(rx.fix.given, EVERYTHING & ~DRVEKF_GNSS_HEIGHT);
}

/* What two sentences give, when no more are to come. */
static int parts_from(const char *first, const char *second)
{
    epoch(first, second);
    assert_true(drvekf_nmea_flush(rx.nmea, &rx.fix) >= DRVEKF_OK);
    assert_int_equal(receiver_info(&rx).damaged, 0);
    return rx.fix.given;
}

static void gns_gll_and_vtg_count_only_with_satellites_behind_them(void **state)
{
    (void)state;
    const int place = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
    const char *vtg = "GPVTG,84.4,T,,M,22.4,N,41.5,K";
    assert_int_equal(parts_from(GGA, vtg), EVERYTHING);
    assert_int_equal(parts_from("GPRMC,123519,A," PLACE ",,,230394,,", vtg),
                     EVERYTHING & ~DRVEKF_GNSS_HEIGHT);
    assert_int_equal(parts_from(GGA, "GPVTG,,T,,M,0.01,N,0.02,K,A"), place | DRVEKF_GNSS_SPEED);
    assert_int_equal(parts_from(GGA, "GPVTG,84.4,T,,M,22.4,N,41.5,K,E"), place);
    assert_int_equal(parts_from(GGA, "GPVTG,0.00,T,,M,0.00,N,0.0,K,N"), place);
    assert_int_equal(parts_from("GPGLL," PLACE ",123519,A", "GP"), DRVEKF_GNSS_POSITION);
    assert_int_equal(parts_from("GPGLL," PLACE ",123519,V", vtg), 0);
    assert_int_equal(parts_from("GPGLL," PLACE ",123519,A,E", vtg), 0);
    assert_int_equal(parts_from("GPGLL," PLACE, vtg), 0);
    assert_int_equal(parts_from("GNGNS,123519," PLACE ",NEN,08,0.9,545.4,46.9,,", vtg), 0);

    static const struct {
        const char *modes;
        uint8_t quality;
    } cases[] = {{"NA", 1}, {"ADN", 2}, {"FR", 4}, {"DFA", 5}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char gns[100];
        snprintf(gns, sizeof gns, "GNGNS,123519," PLACE ",%s,13,0.9,545.4,46.9,,", cases[i].modes);
        /* One constellation's own GNS has no position, and denies none. */
        const char *own = "GPGNS,123519,,,,,,8,,,,1.0,23";
        assert_int_equal(i % 2 == 0 ? parts_from(gns, own) : parts_from(own, gns), place);
        assert_int_equal(receiver_info(&rx).quality, cases[i].quality);
        assert_int_equal(receiver_info(&rx).satellites, 13);
    }
}

static void a_malformed_date_costs_only_the_date(void **state)
{
    (void)state;
    assert_int_equal(parts_from("GPRMC,123519,A," PLACE ",1,1,230394-1,,,A", GGA), EVERYTHING);
    assert_int_equal(receiver_info(&rx).year, 0);
    assert_int_equal(epoch("GPRMC,123519,A," PLACE ",x,1,2303-1,,,A", GGA), 0);
    assert_int_equal(receiver_info(&rx).damaged, 1);
}

static void height_above_the_ellipsoid_needs_the_geoid(void **state)
{
    (void)state;
    receiver_start(&rx, true);
    receiver_send(&rx, RMC);
    receiver_send(&rx, GGA);
    assert_near(rx.fix.position.height_m, 592.3, 1e-3);
    receiver_start(&rx, true);
    receiver_send(&rx, RMC);
    receiver_send(&rx, "GPGGA,123519," PLACE ",1,08,0.9,545.4,M,,M,,");
    assert_int_equal(rx.fix.given, EVERYTHING & ~DRVEKF_GNSS_HEIGHT);
}

static void accuracy_follows_hdop_and_fix_quality(void **state)
{
    (void)state;
    static const double cases[][3] = {
        {1, 1.5, 3}, {2, 1.5, 1.8}, {4, 1.5, 0.03}, {5, 1.5, 0.75}, {1, 9999, 1000}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char gga[100];
        snprintf(gga, sizeof gga, "GPGGA,123519," PLACE ",%g,08,%g,5,M,,,,", cases[i][0],
                 cases[i][1]);
        epoch(RMC, gga);
        assert_near(rx.fix.horizontal_sigma_m, cases[i][2], 1e-5);
        assert_near(rx.fix.vertical_sigma_m, fmin(2 * cases[i][2], 1000), 1e-5);
    }
}

static void a_malformed_field_is_counted_and_its_sentence_dropped(void **state)
{
    (void)state;
    static const char *const sentences[] = {
        "GPGGA,243519," PLACE ",1,08,0.9,545.4,M,,,,",
        "GPGGA,126019," PLACE ",1,08,0.9,545.4,M,,,,",
        "GPGGA,123519,48x7.038,N,01131.000,E,1,08,0.9,545.4,M,,,,",
        "GPGGA,123519,4807.0.38,N,01131.000,E,1,08,0.9,545.4,M,,,,",
        "GPGGA,123519," PLACE ",257,08,0.9,545.4,M,,,,",
        "GPGGA,123519," PLACE ",1,08,-0.9,545.4,M,,,,",
        "GPGGA,123519," PLACE ",1,08,0.9,-,M,,,,",
        "GPGGA,123519," PLACE ",1,08,0.9,nan,M,,,,",
        "GPGGA,123519," PLACE ",1,08,0.9,4294967296,M,,,,",
        "GPGGA,123519," PLACE ",1,08,0.9,5454000,M,,,,",
        GGA "0000000000000000000000000000000000000000000000000000000000000000000000000000000000",
    };
    for (size_t i = 0; i < COUNT_OF(sentences); i++) {
        assert_int_equal(epoch(RMC, sentences[i]), 0);
        assert_int_equal(receiver_info(&rx).damaged, 1);
        assert_int_equal(receiver_send(&rx, GGA), 1);
    }
}

static void a_changed_or_missing_byte_gives_no_fix_and_the_next_sentence_is_read(void **state)
{
    (void)state;
    const char *sound = "$" GGA "*47";
    for (size_t at = 0; at < strlen(sound); at++) {
        for (int bit = 0; bit <= 8; bit++) { /* The ninth drops the byte. */
            receiver_start(&rx, false);
            receiver_send(&rx, RMC);
            for (size_t i = 0; i < strlen(sound); i++) {
                if (i != at || bit < 8) {
                    receiver_send_byte(&rx, (uint8_t)(sound[i] ^ (i == at ? 1 << bit : 0)));
                }
            }
            assert_int_equal(rx.fixes, 0);
            receiver_send_raw(&rx, sound);
            assert_int_equal(rx.fixes, 1);
            assert_at_least(receiver_info(&rx).damaged, at > 0);
        }
    }
}

static void other_traffic_is_skipped(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    receiver_send(&rx, "PGRMC,A,218.8,100,,,,,,A,3,1,2,4,30");
    receiver_send(&rx, "PMTKCHN,%0300d", 1);
    receiver_send(&rx, "GP");
    receiver_send_raw(&rx, "\xB5\x62\x01\x07\xFF$" RMC "*6a\n");
    assert_int_equal(receiver_send(&rx, GGA), 1);
    assert_int_equal(receiver_info(&rx).sentences, 5);
    assert_int_equal(receiver_info(&rx).damaged, 0);
}

static void wrong_arguments_are_named(void **state)
{
    (void)state;
    const drvekf_nmea_config_t config = {0};
    drvekf_nmea_info_t info;
    drvekf_nmea_t *nmea = NULL;
    const size_t size = DRVEKF_NMEA_SIZE;
    assert_status(drvekf_nmea_defaults(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_init(NULL, size, &config, &nmea), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_init(rx.storage, size, NULL, &nmea), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_init(rx.storage, size, &config, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_init(rx.storage, size - 1, &config, &nmea), DRVEKF_ERR_TOO_SMALL);
    assert_status(drvekf_nmea_init((char *)rx.storage + 1, size, &config, &nmea),
                  DRVEKF_ERR_MISALIGNED);
    assert_null(nmea);
    receiver_start(&rx, false);
    assert_status(drvekf_nmea_add_byte(NULL, 0, '$', &rx.fix), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_add_byte(rx.nmea, 0, '$', NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_add_byte(rx.nmea, INT64_MIN, '$', &rx.fix), DRVEKF_ERR_RANGE);
    assert_status(drvekf_nmea_flush(NULL, &rx.fix), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_flush(rx.nmea, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_get_info(NULL, &info), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_nmea_get_info(rx.nmea, NULL), DRVEKF_ERR_ARGUMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rmc_and_gga_make_one_fix_in_either_order),
        cmocka_unit_test(every_digit_of_a_position_is_kept_in_every_quadrant),
        cmocka_unit_test(no_fix_comes_from_a_void_status_or_empty_fields),
        cmocka_unit_test(parts_that_are_missing_are_not_given),
        cmocka_unit_test(gns_gll_and_vtg_count_only_with_satellites_behind_them),
        cmocka_unit_test(a_malformed_date_costs_only_the_date),
        cmocka_unit_test(height_above_the_ellipsoid_needs_the_geoid),
        cmocka_unit_test(accuracy_follows_hdop_and_fix_quality),
        cmocka_unit_test(a_malformed_field_is_counted_and_its_sentence_dropped),
        cmocka_unit_test(a_changed_or_missing_byte_gives_no_fix_and_the_next_sentence_is_read),
        cmocka_unit_test(other_traffic_is_skipped),
        cmocka_unit_test(wrong_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
