/* The UBX reader, on made-up messages and on real receivers from the gpsd project's logs. */
#include <stdlib.h>
#include <string.h>

#include "drvekf/ubx.h"
#include "support/support.h"

#define BYTE_US 1042 /* At 9600 baud. */
#define ALL_PARTS                                                                                  \
    (DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_VELOCITY |                            \
     DRVEKF_GNSS_VERTICAL_VELOCITY)

static DRVEKF_UBX_STORAGE(storage);
static drvekf_ubx_t *ubx;
static drvekf_gnss_sample_t fix;
static int64_t now_us;
static uint8_t frame[6 + 255 + 2];

static void put(int offset, int size, int64_t value)
{
    for (int k = 0; k < size; k++) {
        frame[6 + offset + k] = (uint8_t)((uint64_t)value >> (8 * k));
    }
}

/* A new reader, and a 3D fix in `frame`. */
static void start(drvekf_frames_t frames, bool ellipsoid_height)
{
    const drvekf_ubx_config_t config = {frames, ellipsoid_height};
    memset(storage, 0xA5, sizeof storage);
    assert_ok(drvekf_ubx_init(storage, sizeof storage, &config, &ubx));
    now_us = 0;
    static const int32_t fields[][3] = {
        {-6, 4, 0x070162B5}, {-2, 2, 92},    {0, 4, 291018800},    {4, 2, 2025},
        {6, 1, 6},           {7, 1, 30},     {8, 1, 23},           {9, 1, 59},
        {10, 1, 58},         {11, 1, 7},     {16, 4, 199900000},   {20, 1, 3},
        {21, 1, 1},          {23, 1, 11},    {24, 4, -1799999999}, {28, 4, -349062263},
        {32, 4, -12500},     {36, 4, 30250}, {40, 4, 2000},        {44, 4, 3000},
        {48, 4, 1000},       {52, 4, -2000}, {56, 4, 500},         {68, 4, 250}};
    memset(frame, 0, sizeof frame);
    for (size_t k = 0; k < COUNT_OF(fields); k++) {
        put(fields[k][0], fields[k][1], fields[k][2]);
    }
}

/* Adds the checksum, in its closed form, and returns the frame's length. */
static size_t seal(void)
{
    const size_t end = 6U + frame[4];
    size_t sum = 0;
    size_t weighted = 0;
    for (size_t k = 2; k < end; k++) {
        sum += frame[k];
        weighted += (end - k) * frame[k];
    }
    frame[end] = (uint8_t)sum;
    frame[end + 1] = (uint8_t)weighted;
    return end + 2;
}

/* Returns the last byte's status; the others must give nothing. */
static drvekf_status_t send_bytes(const void *bytes, size_t count)
{
    drvekf_status_t status = DRVEKF_NO_DATA;
    for (size_t k = 0; k < count; k++, now_us += BYTE_US) {
        assert_status(status, DRVEKF_NO_DATA);
        status = drvekf_ubx_add_byte(ubx, now_us, ((const uint8_t *)bytes)[k], &fix);
    }
    return status;
}

static drvekf_status_t send(void)
{
    return send_bytes(frame, seal());
}

static drvekf_ubx_info_t info(void)
{
    drvekf_ubx_info_t copy;
    assert_ok(drvekf_ubx_get_info(ubx, &copy));
    return copy;
}

static void fields_come_in_the_frames_and_datum_asked_for(void **state)
{
    (void)state;
    start(DRVEKF_FRAMES_ENU_FLU, false);
    assert_ok(send());
    assert_int_equal(fix.given, ALL_PARTS);
    assert_true(fix.position.latitude_ndeg == INT64_C(-34906226300));
    assert_true(fix.position.longitude_ndeg == INT64_C(-179999999900));
    assert_near(fix.position.height_m, 30.25, 0);
    assert_vec3_near(fix.velocity_world, VEC3(-2, 1, -0.5), 0);
    assert_near(fix.horizontal_sigma_m, sqrt(2), 1e-6);
    assert_near(fix.vertical_sigma_m, 3, 0);
    assert_near(fix.velocity_sigma_m_s, 0.25, 0);
    assert_int_equal(info().utc_ms, 86398200);
    assert_int_equal(info().time_of_week_ms, 291018800);
    assert_int_equal((info().year * 100 + info().month) * 100 + info().day, 20250630);
    assert_int_equal(info().satellites, 11);

    start(DRVEKF_FRAMES_NED_FRD, true);
    put(11, 1, 0); /* Neither date nor time is valid. */
    put(44, 4, UINT32_MAX);
    assert_ok(send());
    assert_near(fix.position.height_m, -12.5, 0);
    assert_vec3_near(fix.velocity_world, VEC3(1, -2, 0.5), 0);
    assert_near(fix.vertical_sigma_m, 1000, 0);
    assert_int_equal(info().utc_ms + info().year + info().month + info().day, 0);
}

static void only_a_valid_satellite_fix_is_given(void **state)
{
    (void)state;
    static const struct {
        uint8_t length, type, flags, more_flags, quality, given;
    } cases[] = {{92, 0, 1, 0, 0, 0},
                 {92, 1, 1, 0, 0, 0},
                 {92, 5, 1, 0, 0, 0},
                 {92, 3, 2, 0, 0, 0},
                 {92, 3, 1, 1, 0, 0},
                 {84, 3, 1, 1, 1, ALL_PARTS}, /* On a u-blox 7 that byte is reserved. */
                 {255, 4, 3, 0, 2, ALL_PARTS},
                 {92, 3, 0x43, 0, 5, ALL_PARTS},
                 {92, 3, 0x83, 0, 4, ALL_PARTS},
                 {92, 2, 1, 0, 1, DRVEKF_GNSS_POSITION | DRVEKF_GNSS_VELOCITY}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        start(DRVEKF_FRAMES_ENU_FLU, false);
        frame[4] = cases[k].length;
        put(20, 1, cases[k].type);
        put(21, 1, cases[k].flags);
        put(78, 1, cases[k].more_flags);
        fix.given = 0;
        assert_status(send(), cases[k].given != 0 ? DRVEKF_OK : DRVEKF_NO_FIX);
        assert_int_equal(fix.given, cases[k].given);
        assert_int_equal(info().quality, cases[k].quality);
        assert_int_equal(info().fixes, cases[k].given != 0);
        assert_true(drvekf_ubx_is_active(ubx));
    }
}

static void an_absurd_field_is_damage(void **state)
{
    (void)state;
    static const int32_t cases[][2] = {{0, 604800001},  {24, 1800000001}, {24, INT32_MIN},
                                       {28, 900000001}, {36, -20000000},  {36, INT32_MAX},
                                       {48, 11000000},  {56, INT32_MIN}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        start(DRVEKF_FRAMES_ENU_FLU, false);
        put(cases[k][0], 4, cases[k][1]);
        assert_status(send(), DRVEKF_NO_DATA);
        assert_int_equal(info().damaged, 1);
        assert_int_equal(info().satellites, 0);
        assert_false(drvekf_ubx_is_active(ubx));
    }
}

static void damage_costs_only_the_message_that_it_hits(void **state)
{
    (void)state;
    start(DRVEKF_FRAMES_ENU_FLU, false);
    const size_t length = seal();
    for (size_t at = 0; at < length; at++) {
        for (unsigned bit = 0; bit < 8; bit++) {
            frame[at] ^= (uint8_t)(1U << bit);
            assert_status(send_bytes(frame, length), DRVEKF_NO_DATA);
            frame[at] ^= (uint8_t)(1U << bit);
            assert_ok(send());
        }
        const uint32_t damaged = info().damaged;
        assert_status(send_bytes(frame, at), DRVEKF_NO_DATA);
        assert_ok(send());
        assert_int_equal(info().damaged - damaged, at >= 6);
    }
}

static void a_fix_is_stamped_at_the_start_of_its_burst(void **state)
{
    (void)state;
    static const char text[] = "$GNTXT,01,01,02,u-blox*00\r\n";
    start(DRVEKF_FRAMES_ENU_FLU, false);
    now_us = 1000000;
    send_bytes(text, strlen(text)); /* The reader may have come in halfway. */
    int64_t began_us = now_us;
    assert_ok(send());
    assert_true(fix.time_us == began_us);

    began_us = now_us = 2000000;
    send_bytes(text, strlen(text));
    assert_ok(send());
    assert_true(fix.time_us == began_us);

    began_us = now_us; /* The line does not rest. */
    assert_ok(send());
    assert_true(fix.time_us == began_us);

    began_us = now_us = 3000000; /* The program is held up in the middle of the message. */
    send_bytes(frame, 50);
    now_us += 40000;
    assert_ok(send_bytes(frame + 50, 50));
    assert_true(fix.time_us == began_us);

    now_us = began_us + 2900000;
    send_bytes(text, strlen(text));
    assert_true(drvekf_ubx_is_active(ubx));
    now_us += 100000;
    send_bytes(text, strlen(text));
    assert_false(drvekf_ubx_is_active(ubx));
}

/* The commands as they are widely published, but for USB's, which differs from UART1's by a key. */
static void the_setup_is_the_published_commands(void **state)
{
    (void)state;
    static const char expected[] =
        "\xB5\x62\x06\x01\x03\x00\x01\x07\x01\x13\x51"
        "\xB5\x62\x06\x8A\x09\x00\x00\x01\x00\x00\x07\x00\x91\x20\x01\x53\x48"
        "\xB5\x62\x06\x8A\x09\x00\x00\x01\x00\x00\x09\x00\x91\x20\x01\x55\x52"
        "\xB5\x62\x06\x08\x06\x00\x64\x00\x01\x00\x01\x00\x7A\x12"
        "\xB5\x62\x06\x8A\x0A\x00\x00\x01\x00\x00\x01\x00\x21\x30\x64\x00\x51\xB9";
    uint8_t bytes[DRVEKF_UBX_SETUP_SIZE];
    size_t length = 0;
    assert_ok(drvekf_ubx_write_setup(100, bytes, sizeof bytes, &length));
    assert_int_equal(length, sizeof expected - 1);
    assert_memory_equal(bytes, expected, length);
    assert_ok(drvekf_ubx_write_setup(1000, bytes, sizeof bytes, &length));
    assert_memory_equal(bytes + 45, "\xB5\x62\x06\x08\x06\x00\xE8\x03\x01\x00\x01\x00\x01\x39", 14);
    assert_memory_equal(bytes + 73, "\xE8\x03", 2);
    assert_ok(drvekf_ubx_write_setup(0, bytes, sizeof bytes, &length));
    assert_int_equal(length, 45);
}

static void bad_calls_are_refused(void **state)
{
    (void)state;
    start(DRVEKF_FRAMES_ENU_FLU, false);
    drvekf_ubx_config_t config = {0};
    drvekf_ubx_info_t copy;
    size_t length = 0;
    assert_status(drvekf_ubx_defaults(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_init(NULL, sizeof storage, &config, &ubx), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_init(storage, sizeof storage, NULL, &ubx), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_init(storage, sizeof storage, &config, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_init(storage, DRVEKF_UBX_SIZE - 1, &config, &ubx),
                  DRVEKF_ERR_TOO_SMALL);
    config.frames = (drvekf_frames_t)2;
    assert_status(drvekf_ubx_init(storage, sizeof storage, &config, &ubx), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_add_byte(NULL, 0, 0, &fix), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_add_byte(ubx, 0, 0, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_add_byte(ubx, INT64_MIN, 0, &fix), DRVEKF_ERR_RANGE);
    assert_status(drvekf_ubx_get_info(NULL, &copy), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_get_info(ubx, NULL), DRVEKF_ERR_ARGUMENT);
    assert_false(drvekf_ubx_is_active(NULL));
    assert_status(drvekf_ubx_write_setup(0, NULL, sizeof frame, &length), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_write_setup(0, frame, sizeof frame, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ubx_write_setup(24, frame, sizeof frame, &length), DRVEKF_ERR_RANGE);
    assert_status(drvekf_ubx_write_setup(0, frame, DRVEKF_UBX_SETUP_SIZE - 1, &length),
                  DRVEKF_ERR_TOO_SMALL);
    assert_ok(send());
}

static FILE *open_capture(const char *name, const char *suffix)
{
    char relative[128];
    snprintf(relative, sizeof relative, "reference/ubx/%s%s", name, suffix);
    FILE *file = fopen(test_data_path(relative), "rb");
    assert_non_null(file);
    return file;
}

static double number_after(const char *json, const char *key)
{
    const char *at = strstr(json, key);
    return at == NULL ? (double)NAN : strtod(at + strlen(key), NULL);
}

/* Where the receiver also sent its velocity in Earth-fixed axes, that checks ours, signs and all.
 */
static void compare_velocity(const char *report)
{
    const double x = number_after(report, "\"ecefvx\":");
    const double y = number_after(report, "\"ecefvy\":");
    const double z = number_after(report, "\"ecefvz\":");
    const double latitude = (double)fix.position.latitude_ndeg * 1e-9 * TEST_PI / 180;
    const double longitude = (double)fix.position.longitude_ndeg * 1e-9 * TEST_PI / 180;
    const double outwards = x * cos(longitude) + y * sin(longitude);
    if (!isnan(x)) {
        assert_vec3_near(fix.velocity_world,
                         VEC3(y * cos(longitude) - x * sin(longitude),
                              z * cos(latitude) - outwards * sin(latitude),
                              z * sin(latitude) + outwards * cos(latitude)),
                         0.01);
    }
}

/* Compares the fix with gpsd's first report of the same time. False if it has none. */
static bool compare_with_gpsd(FILE *reports, double rounding)
{
    static char line[16384];
    const drvekf_ubx_info_t now = info();
    char time[64];
    snprintf(time, sizeof time, "\"time\":\"%d-%02d-%02dT%02u:%02u:%06.3fZ", now.year, now.month,
             now.day, now.utc_ms / 3600000, now.utc_ms / 60000 % 60, now.utc_ms % 60000 / 1e3);
    assert_int_equal(fseek(reports, 0, SEEK_SET), 0);
    while (fgets(line, sizeof line, reports) != NULL) {
        if (strstr(line, "\"TPV\"") != NULL && strstr(line, time) != NULL) {
            const drvekf_vec3_t v = fix.velocity_world;
            assert_near(fix.position.latitude_ndeg, number_after(line, "\"lat\":") * 1e9, rounding);
            assert_near(fix.position.longitude_ndeg, number_after(line, "\"lon\":") * 1e9,
                        rounding);
            assert_near(fix.position.height_m, number_after(line, "\"altMSL\":"), rounding * 1e-3);
            assert_near(hypot((double)v.x, (double)v.y), number_after(line, "\"speed\":"), 0.003);
            compare_velocity(line);
            return true;
        }
    }
    return false;
}

/* gpsd says nothing of an epoch or two at the ends of a capture.
 * `rounding` is in nanodegrees and millimetres. */
static void check_capture(const char *name, uint32_t epochs, uint32_t reported, double rounding)
{
    FILE *file = open_capture(name, ".log");
    FILE *reports = open_capture(name, ".log.chk");
    start(DRVEKF_FRAMES_ENU_FLU, false);
    uint32_t compared = 0;
    for (int byte = fgetc(file); byte != EOF; byte = fgetc(file)) {
        if (drvekf_ubx_add_byte(ubx, 0, (uint8_t)byte, &fix) == DRVEKF_OK) {
            compared += compare_with_gpsd(reports, rounding);
        }
    }
    fclose(file);
    fclose(reports);
    assert_int_equal(info().fixes, epochs);
    assert_int_equal(info().damaged, 0);
    assert_int_equal(compared, reported);
}

static void real_receivers_give_the_same_fixes_as_gpsd(void **state)
{
    (void)state;
    check_capture("navisys-gr8013", 35, 35, 1);
    check_capture("ublox-neo-m8n", 24, 22, 1);
    check_capture("ublox-zed-f9p-rtk", 10, 9, 1);
    check_capture("ublox-zed-f9t-ubx_nmea_l5", 9, 8, 170); /* gpsd reports the coarser NMEA. */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_come_in_the_frames_and_datum_asked_for),
        cmocka_unit_test(only_a_valid_satellite_fix_is_given),
        cmocka_unit_test(an_absurd_field_is_damage),
        cmocka_unit_test(damage_costs_only_the_message_that_it_hits),
        cmocka_unit_test(a_fix_is_stamped_at_the_start_of_its_burst),
        cmocka_unit_test(the_setup_is_the_published_commands),
        cmocka_unit_test(bad_calls_are_refused),
        cmocka_unit_test(real_receivers_give_the_same_fixes_as_gpsd),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
