/* When a fix is given, and how it is stamped. */
#include <stdio.h>
#include <string.h>

#include "receiver.h"

#define PLACE "3340.8150,S,07031.4708,W"

static receiver_t rx;

/* Sends a sentence for each letter: R for RMC, G for GGA, S for GST, N for GNS, L for GLL, V for
 * VTG, g for a GGA that counts three satellites, and v for one that is skipped. VTG's course is the
 * time in tenths of a second.
 * Returns a digit for each: the number of fixes that it gave. */
static const char *send_epoch(int utc_ms, const char *types)
{
    static char fixes[16];
    char time[16];
    const int s = utc_ms / 1000 % 86400;
    snprintf(time, sizeof time, "%02d%02d%02d.%03d", s / 3600, s / 60 % 60, s % 60, utc_ms % 1000);
    memset(fixes, 0, sizeof fixes);
    for (size_t i = 0; types[i] != '\0'; i++) {
        const int before = rx.fixes;
        if (types[i] == 'R') {
            receiver_send(&rx, "GNRMC,%s,A," PLACE ",10,90,010127,,,A", time);
        } else if (types[i] == 'G') {
            receiver_send(&rx, "GNGGA,%s," PLACE ",1,09,1.0,80.5,M,22.4,M,,", time);
        } else if (types[i] == 'S') {
            receiver_send(&rx, "GNGST,%s,12,9,5,30,7,1,8.5", time);
        } else if (types[i] == 'g') {
            receiver_send(&rx, "GPGGA,%s," PLACE ",1,03,3.0,80.5,M,22.4,M,,", time);
        } else if (types[i] == 'N') {
            receiver_send(&rx, "GNGNS,%s," PLACE ",AAN,09,1.0,80.5,22.4,,,V", time);
        } else if (types[i] == 'L') {
            receiver_send(&rx, "GNGLL," PLACE ",%s,A,A", time);
        } else if (types[i] == 'V') {
            receiver_send(&rx, "GNVTG,%d,T,,M,10,N,18.5,K,A", utc_ms / 100);
        } else {
            receiver_send(&rx, "GNTXT,01,01,02,ANTSTATUS=OK");
        }
        fixes[i] = (char)('0' + rx.fixes - before);
    }
    return fixes;
}

static void a_fix_comes_with_the_last_sentence_that_the_receiver_sends(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"RvGv", "0010"}, {"GvRv", "0010"}, {"RGvSv", "00010"}, {"SGRv", "0010"}, {"Rv", "10"},
        {"Gv", "10"},     {"GSv", "010"},   {"RRGGv", "00100"}, {"RVGL", "0010"}, {"LGRV", "0010"},
        {"GV", "01"},     {"VG", "01"},     {"Lv", "10"},       {"LV", "01"},     {"Nv", "10"},
        {"RNv", "010"},   {"GRN", "010"},   {"gRN", "001"},     {"gRv", "010"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        receiver_start(&rx, false);
        for (int second = 0; second < 3; second++) {
            send_epoch(1000 * second, cases[i][0]);
        }
        assert_int_equal(rx.fixes, 3); /* None is lost while the reader learns. */
        for (int second = 3; second < 8; second++) {
            assert_string_equal(send_epoch(1000 * second, cases[i][0]), cases[i][1]);
        }
    }
}

/* It starts in the middle of an epoch, and later loses a GGA and a VTG. */
static void check_vtg_pairing(const char *first, const char *second, int period_ms, int pause_us)
{
    receiver_start(&rx, false);
    for (int epoch = 0; epoch < 20; epoch++) {
        const int utc_ms = epoch * period_ms;
        const int before = rx.fixes;
        rx.time_us = utc_ms * INT64_C(1000);
        send_epoch(utc_ms, epoch == 0 || epoch == 10 ? "" : first);
        rx.time_us += pause_us;
        send_epoch(utc_ms, epoch == 15 ? "" : second);
        if (epoch >= 8 && epoch != 10 && epoch != 15) {
            assert_true(rx.fixes > before);
            assert_near(rx.fix.course_rad, utc_ms * TEST_PI / 18000, 1e-5);
            assert_near(rx.fix.speed_m_s, 5.14444, 1e-4);
        }
    }
}

static void vtg_joins_its_own_epoch_from_either_side(void **state)
{
    (void)state;
    check_vtg_pairing("G", "V", 1000, 0);
    check_vtg_pairing("V", "G", 1000, 0);
    check_vtg_pairing("G", "V", 200, 0);
    check_vtg_pairing("V", "G", 200, 0);
    check_vtg_pairing("G", "V", 1000, 300000);
    check_vtg_pairing("V", "G", 1000, 300000);
}

static void gll_is_used_only_while_nothing_fuller_comes(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    for (int second = 1; second < 6; second++) {
        assert_string_equal(send_epoch(1000 * second - 600, "L"), "0");
        assert_string_equal(send_epoch(1000 * second, "RG"), "01");
    }
    for (int second = 6; second < 12; second++) {
        send_epoch(1000 * second, "L");
    }
    assert_string_equal(send_epoch(12000, "L"), "1");
    assert_int_equal(rx.fix.given, DRVEKF_GNSS_POSITION);
}

static void a_binary_message_can_begin_the_burst(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    send_epoch(0, "RG");
    rx.time_us = 1000000;
    receiver_send_raw(&rx, "\xB5\x62\x01\x61\x04");
    send_epoch(1000, "RG");
    assert_true(rx.fix.time_us == 1000000);
}

static void slower_sentences_do_not_hold_up_the_fixes_between_them(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    for (int ms = 0; ms < 6000; ms += 200) {
        const bool whole = ms % 1000 == 0;
        const char *fixes = send_epoch(ms, whole ? "GRS" : "G");
        if (ms >= 2000) {
            assert_string_equal(fixes, whole ? "001" : "1");
            assert_int_equal((rx.fix.given & DRVEKF_GNSS_SPEED) != 0, whole);
            assert_near(rx.fix.horizontal_sigma_m, 5, 1e-5);
        }
    }
    assert_int_equal(rx.fixes, 30);
}

static void a_lost_sentence_delays_its_own_fix_and_no_other(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    send_epoch(0, "RG");
    send_epoch(1000, "RG");
    rx.time_us = 2000000;
    assert_string_equal(send_epoch(2000, "Rv"), "00");
    rx.time_us = 3000000;
    assert_string_equal(send_epoch(3000, "R"), "1");
    assert_true(rx.fix.time_us == 2000000 && (rx.fix.given & DRVEKF_GNSS_HEIGHT) == 0);
    assert_string_equal(send_epoch(3000, "G"), "1");
    assert_true(rx.fix.time_us == 3000000 && (rx.fix.given & DRVEKF_GNSS_HEIGHT) != 0);
}

static void a_fix_is_stamped_at_the_first_byte_of_its_burst(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    rx.time_us = INT64_C(1800000000000000);
    send_epoch(0, "vv"); /* Switched on in the middle of a burst, on a line that never rests. */
    for (int second = 1; second < 3; second++) {
        const int64_t start_us = rx.time_us;
        send_epoch(1000 * second, "RGvv");
        assert_true(rx.fix.time_us == start_us);
    }
    for (int second = 3; second < 6; second++) {
        rx.time_us += 600000;
        const int64_t start_us = rx.time_us;
        send_epoch(1000 * second, "vvR");
        rx.time_us += 40000;
        send_epoch(1000 * second, "Gv");
        assert_true(rx.fix.time_us == start_us);
    }
    rx.time_us += 40000; /* A stall long before the epoch is not its start. */
    send_epoch(5000, "vvvvvvvvvvvvvvv");
    send_epoch(5000, "vvvvv");
    const int64_t start_us = rx.time_us;
    send_epoch(6000, "RG");
    assert_true(rx.fix.time_us == start_us);
}

static void gst_gives_the_accuracy_until_it_is_stale(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    send_epoch(0, "SRG");
    assert_near(rx.fix.horizontal_sigma_m, 5, 1e-5); /* The RMS of 7 and 1. */
    assert_near(rx.fix.vertical_sigma_m, 8.5, 1e-5);
    receiver_send(&rx, "GNGST,,,,,,,,");
    send_epoch(5000, "RG");
    assert_near(rx.fix.horizontal_sigma_m, 5, 1e-5);
    send_epoch(6000, "RG");
    assert_near(rx.fix.horizontal_sigma_m, 2, 1e-5);
    receiver_send(&rx, "GNGST,000007.000,0.0,,,,0.0,0.0,0.0");
    send_epoch(7000, "RG");
    assert_near(rx.fix.horizontal_sigma_m, 2, 1e-5);
}

static void centimetres_from_gst_do_not_outlive_an_rtk_fix(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    send_epoch(0, "R");
    receiver_send(&rx, "GNGGA,000000.000," PLACE ",4,09,1.0,80.5,M,22.4,M,,");
    receiver_send(&rx, "GNGST,000000.000,1,,,,0.01,0.01,0.02");
    send_epoch(1000, "RG");
    assert_near(rx.fix.horizontal_sigma_m, 2, 1e-5);
}

static void a_late_gst_does_not_split_an_epoch(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    for (int second = 1; second < 6; second++) {
        send_epoch(1000 * second, "R");
        assert_string_equal(send_epoch(1000 * (second - 1), "S"), "0");
        assert_string_equal(send_epoch(1000 * second, "G"), "1");
    }
}

static void fixes_go_on_through_midnight(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    for (int ms = 86399000; ms < 86402000; ms += 500) {
        assert_string_equal(send_epoch(ms, "RG"), "01");
        assert_int_equal(receiver_info(&rx).utc_ms, ms % 86400000);
    }
    assert_int_equal(receiver_info(&rx).year, 2027);
}

static void each_epoch_of_a_cold_start_is_reported_empty(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    for (int i = 1; i <= 5; i++) {
        receiver_send(&rx, "GPRMC,,V,,,,,,,,,,N");
        receiver_send(&rx, "GPGGA,,,,,,0,00,99.99,,,,,,");
        assert_int_equal(rx.empty_epochs, i);
    }
    assert_string_equal(send_epoch(0, "RG"), "01");
}

static void flushing_gives_a_waiting_fix_once(void **state)
{
    (void)state;
    receiver_start(&rx, false);
    assert_status(drvekf_nmea_flush(rx.nmea, &rx.fix), DRVEKF_NO_DATA);
    send_epoch(0, "R");
    assert_ok(drvekf_nmea_flush(rx.nmea, &rx.fix));
    assert_true(rx.fix.position.longitude_ndeg == INT64_C(-70524513333));
    assert_status(drvekf_nmea_flush(rx.nmea, &rx.fix), DRVEKF_NO_DATA);
    assert_string_equal(send_epoch(0, "G"), "0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fix_comes_with_the_last_sentence_that_the_receiver_sends),
        cmocka_unit_test(vtg_joins_its_own_epoch_from_either_side),
        cmocka_unit_test(gll_is_used_only_while_nothing_fuller_comes),
        cmocka_unit_test(a_binary_message_can_begin_the_burst),
        cmocka_unit_test(slower_sentences_do_not_hold_up_the_fixes_between_them),
        cmocka_unit_test(a_lost_sentence_delays_its_own_fix_and_no_other),
        cmocka_unit_test(a_fix_is_stamped_at_the_first_byte_of_its_burst),
        cmocka_unit_test(gst_gives_the_accuracy_until_it_is_stale),
        cmocka_unit_test(centimetres_from_gst_do_not_outlive_an_rtk_fix),
        cmocka_unit_test(a_late_gst_does_not_split_an_epoch),
        cmocka_unit_test(fixes_go_on_through_midnight),
        cmocka_unit_test(each_epoch_of_a_cold_start_is_reported_empty),
        cmocka_unit_test(flushing_gives_a_waiting_fix_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
