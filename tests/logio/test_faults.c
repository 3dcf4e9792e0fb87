/* Bad rows are skipped and reported; a file that is ambiguous or wrong is refused with its cause.
 */
#include "scratch.h"

#include <math.h>
#include <string.h>

#define LINE_LIMIT 65536
#define COLUMN_LIMIT 1024

static char text[1 << 18];

static void add(const char *part)
{
    const size_t used = strlen(text);
    snprintf(text + used, sizeof text - used, "%s", part);
}

static void add_rows(int from, int to, double step, const char *cells)
{
    for (int i = from; i < to; i++) {
        char row[128];
        snprintf(row, sizeof row, "%.2f%s\n", i * step, cells);
        add(row);
    }
}

static void start(int rows, double step, const char *cells)
{
    text[0] = '\0';
    add(IMU_HEADER "\n");
    add_rows(0, rows, step, cells);
}

static void expect_refusal(const reading_t *reading, const char *message)
{
    assert_contains(reading->said, message);
    assert_true(reading->failed);
}

static void one_bad_row_is_skipped_with_its_place_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0.095,0,,0,0,0,9.81", "line 12, column 3 (gy): the cell is empty"},
        {"0.095,0,0,NaN,0,0,9.81", "line 12, column 4 (gz): the cell is empty or NaN"},
        {AT_REST, "line 12, column 1 (t): the cell is empty"},
        {"0.095,0,0,0,-inf,0,9.81", "column 5 (ax): \"-inf\" is not a finite number"},
        {"0.095,0,0,0,0,1e999,9.81", "column 6 (ay): \"1e999\" is outside -4000 to 4000 m/s²"},
        {"0.095,0,0,0,0,\"1,500\",9.81", "\"1,500\" is ambiguous"},
        {"0.095,0,\033[2J,0,0,0,9.81", "\"?[2J\" is not"},
        {"0.095,0,\"0,0,0,0,9.81", "line 12, column 3 (gy)"},
        {"0.095,0,0", "line 12: the header has 7 cells and this row 3"},
        {"0.095,0,0,0,0,0,9,81", "7 cells and this row 8 (decimal commas"},
        {"#REF!" AT_REST, "\"#REF!\" is neither a number"},
        {"0.095,nan,nan,nan,,,", "line 12, column 2 (gx): the cell is empty or NaN"},
        {"Restarting", "line 12: the header has 7 cells and this row 1"},
        {"2023-02-29T00:00:00" AT_REST, "nor an ISO 8601 time"},
        {IMU_HEADER, "line 12, column 1 (t)"},
        {"0.09" AT_REST, "line 12, column 1 (t): the stamp repeats"},
        {"0.03" AT_REST, "line 12, column 1 (t): the stamp is out of order"},
        {"0.175" AT_REST, "line 12, column 1 (t): the stamp is in the future"},
        {"1e9" AT_REST, "line 12, column 1 (t): the stamp is in the future"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start(10, 0.01, AT_REST);
        add(cases[i][0]);
        add("\n");
        add_rows(10, 20, 0.01, AT_REST);
        const reading_t *reading = read_text(text, "");
        assert_contains(reading->said, cases[i][1]);
        assert_contains(reading->said, "log.csv: skipped 1 bad imu row\n");
        assert_false(reading->failed);
        assert_int_equal(reading->count, 20);
        assert_int_equal(reading->samples[10].time_us, 100000);
    }
}

static void wild_stamps_go_and_true_gaps_stay(void **state)
{
    (void)state;
    start(0, 0, "");
    add("5e8" AT_REST "\n");
    add_rows(0, 50, 0.01, AT_REST);
    add_rows(700000, 700005, 0.01, AT_REST); /* A wild burst. */
    add_rows(50, 100, 0.01, AT_REST);
    add_rows(360000, 360050, 0.01, AT_REST); /* An hour's gap. */
    add("9e8" AT_REST "\n");
    const reading_t *reading = read_text(text, "");
    assert_int_equal(reading->skipped, 7);
    assert_int_equal(reading->count, 150);
    assert_int_equal(reading->samples[100].time_us, INT64_C(3600000000));

    start(1, 0, AT_REST); /* Before the logger's clock was set. */
    add_rows(1000000, 1000003, 1, AT_REST);
    assert_contains(read_text(text, "")->said, "line 2, column 1 (t): the stamp is days before");
}

static void cutting_a_log_at_any_byte_changes_no_earlier_sample(void **state)
{
    (void)state;
    static reading_t whole;
    start(8, 0.01, AT_REST);
    add("0.09" AT_REST "\n0.08" AT_REST "\n0.1,0,nan,0,0,0,9.81\n");
    add_rows(300, 306, 0.01, AT_REST);
    whole = *read_text(text, "");
    const size_t first_rows = strlen(IMU_HEADER) + 1 + 6 * strlen("0.00" AT_REST "\n");
    for (size_t size = first_rows; size <= strlen(text); size++) {
        save_bytes("log.csv", text, size);
        const reading_t *cut = read_log("log.csv", "");
        assert_false(cut->failed);
        assert_in_range(cut->count, 6, whole.count);
        for (size_t i = 0; i < cut->count; i++) {
            assert_int_equal(cut->samples[i].time_us, whole.samples[i].time_us);
            assert_near(cut->samples[i].as.imu.accel_m_s2.z, 9.81, 1e-6);
        }
    }
}

static void a_last_line_is_dropped_only_if_it_is_cut(void **state)
{
    (void)state;
    start(10, 0.01, AT_REST);
    add("0.10" AT_REST);
    assert_int_equal(read_text(text, "")->count, 11);

    const size_t size = strlen(text);
    memset(text + size - 1, 0, 100000); /* What a power loss leaves on a memory card. */
    save_bytes("log.csv", text, size + 90000);
    const reading_t *reading = read_log("log.csv", "");
    assert_int_equal(reading->count, 10);
    assert_contains(reading->said, "line 12, column 7 (az): the last line is cut off");
}

static void many_bad_rows_fail_the_run(void **state)
{
    (void)state;
    start(100, 0.01, AT_REST);
    add_rows(0, 50, 0.01, AT_REST);
    expect_refusal(read_text(text, ""), "line 102, column 1 (t): the stamp is out of order: time "
                                        "runs backwards. Too many rows are bad: 50 of 150");
}

static void a_file_that_is_ambiguous_or_wrong_is_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "log.csv: the file is empty"},
        {IMU_HEADER "\n", "no IMU samples"},
        {"0" AT_REST "\n", "line 1: \"0,0,0,0,0,0,9.81\" is not a header"},
        {"Title\nt,gx,gy,gz,ax,ay\n", "line 2: the header has no column az"},
        {IMU_HEADER ",mx,my\n0" AT_REST ",1,2\n", "no column mz"},
        {IMU_HEADER ",GX\n", "column 8 (GX): column 2 (gx) also names gx"},
        {"t,gx (rpm),gy,gz,ax,ay,az\n", "column 2 (gx (rpm)): unknown unit \"rpm\""},
        {IMU_HEADER ",mx (?T),my,mz\n0" AT_REST ",1,2,3\n", "unknown unit \"?T\""},
        {IMU_HEADER "\n01/02/2024 10:00" AT_REST "\n", "nor an ISO 8601 time"},
        {IMU_HEADER "\n1700000000000" AT_REST "\n", "--unit t=ms"},
        {IMU_HEADER "\n1700000000000000000" AT_REST "\n", "--unit t=ns"},
        {IMU_HEADER ",lat,lon\n0" AT_REST ",490000000,80000000\n", "--unit lat=1e-7deg"},
        {IMU_HEADER ",lat,lon\n0" AT_REST ",4807.038,1131.5\n", "NMEA's ddmm.mmmm"},
        {IMU_HEADER "\n0,-427,148,-80,12,30,16384\n", "raw counts, a factor such as 1/131deg/s"},
        {IMU_HEADER ",pressure\n0" AT_REST ",1013\n", "look like hPa, but Pa is expected"},
        {IMU_HEADER ",mx,my,mz\n0" AT_REST ",0.2,0,-0.4\n", "--unit mag=gauss"},
        {IMU_HEADER ",x,y,z,qw,qx,qy,qz\n0" AT_REST ",0,0,0,0.5,0,0,0\n", "not of unit length"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_refusal(read_text(cases[i][0], ""), cases[i][1]);
    }
    expect_refusal(read_log("absent", ""), "absent: cannot open: No such file");
    expect_refusal(read_log("/dev/null", ""), "not a file");
    expect_refusal(read_log(".", ""), "the folder has no imu.csv");
}

static void a_wrong_option_is_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--unit", "--unit needs a value"},
        {"--unit gyro=g", "unknown unit"},
        {"--unit accel=1/0", "unknown unit"},
        {"--unit baro.gx=dps", "where NAME is one of"},
        {"--column gyro=a", "where NAME is one of"},
        {"--column mx=compass", "--column mx=compass: no column has that heading"},
        {"--axes x,y", "once each"},
        {"--axes x,x,z", "once each"},
        {"--axes x,y,-z", "left-handed"},
        {"--axes y,x,z", "left-handed"},
        {"--units t=s", "not an input option"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_refusal(read_text(IMU_HEADER "\n0" AT_REST "\n", cases[i][0]), cases[i][1]);
    }
}

static void readings_in_g_or_degrees_or_milliseconds_are_named(void **state)
{
    (void)state;
    start(200, 0.01, ",0,0,0,0,0.1,0.99");
    expect_refusal(read_text(text, ""), "look like g, but m/s² (9.81 at rest) is expected. "
                                        "Convert them with --unit accel=g");
    assert_string_equal(read_text(text, "--unit accel=g")->said, "");
    assert_string_equal(read_text(text, "--unit accel=1")->said, "");

    start(200, 10, AT_REST);
    expect_refusal(read_text(text, ""), "look like ms, but s is expected");

    static const char *const rates[] = {",2,-3,1,0,0,9.81", ",0,0,90,0,0,9.81"};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        start(i == 0 ? 200 : 20, 0.01, rates[i]);
        const reading_t *reading = read_text(text, "");
        assert_contains(reading->said, "look like deg/s (°/s), but rad/s is expected. Convert "
                                       "them with --unit gyro=deg/s");
        assert_false(reading->failed);
        assert_string_equal(read_text(text, "--unit gyro=rad/s")->said, "");
    }
}

static void a_counter_is_no_time_and_a_rate_replaces_it(void **state)
{
    (void)state;
    start(20, 1, AT_REST);
    expect_refusal(read_text(text, ""), "seems to count samples. Give their rate with --rate HZ");
    assert_int_equal(read_text(text, "--rate 50")->samples[3].time_us, 60000);
    expect_refusal(read_text("T(°C),gx,gy,gz,ax,ay,az\n21" AT_REST "\n", ""), "with --rate HZ");
    expect_refusal(read_text(text, "--rate 0"), "expected rows per second");
    expect_refusal(read_text(text, "--offset compass=1"), "expected a sensor and seconds");
}

static void acceleration_without_gravity_is_named(void **state)
{
    (void)state;
    start(200, 0.01, ",0,0,0,0.1,0.2,0");
    expect_refusal(read_text(text, ""), "look like acceleration with gravity removed");
    assert_contains(read_text(text, "--unit accel=m/s2")->doubts, "have gravity removed");
    expect_refusal(read_text("t,gx,gy,gz,ax (m/s²),ay,az\n0,0,0,0,1,0,0\n", ""), "gravity removed");
    start(200, 0.01, AT_REST);
    assert_contains(read_text(text, "--unit accel=g")->doubts, "about 96.2 m/s² throughout");
}

/* A board that rolls by a and pitches by b, with its rates and gravity from those Euler angles.
 * `header` says under which names the gyro's three numbers stand. */
static void save_rocking(const char *header, const double signs[6])
{
    save("log.csv", header);
    for (int i = 0; i < 400; i++) {
        const double t = 0.025 * i;
        const double a = 0.9 * sin(1.3 * t);
        const double b = 0.6 * sin(0.9 * t + 1);
        const double b_rate = 0.54 * cos(0.9 * t + 1);
        const double v[6] = {1.17 * cos(1.3 * t), b_rate * cos(a),        -b_rate * sin(a),
                             -9.81 * sin(b),      9.81 * cos(b) * sin(a), 9.81 * cos(b) * cos(a)};
        add_to("log.csv", "%.3f,%f,%f,%f,%f,%f,%f\n", t, signs[0] * v[0], signs[1] * v[1],
               signs[2] * v[2], signs[3] * v[3], signs[4] * v[4], signs[5] * v[5]);
    }
}

static void gravity_must_turn_as_the_gyro_says_and_the_cure_works(void **state)
{
    (void)state;
    static const struct {
        const char *header;
        double signs[6];
        const char *cure;
    } cases[] = {
        {IMU_HEADER "\n", {1, 1, 1, 1, 1, 1}, ""},
        {IMU_HEADER "\n", {-1, -1, -1, 1, 1, 1}, "--unit gyro=-rad/s"},
        {IMU_HEADER "\n", {1, -1, 1, 1, -1, 1}, "--unit gyro=-rad/s"}, /* Left-handed. */
        {IMU_HEADER "\n", {1, -1, 1, 1, 1, 1}, "--unit gy=-rad/s"},
        {IMU_HEADER "\n", {1, 1, 1, 1, 1, -1}, "--unit az=-m/s²"},
        {"t,gy,gx,gz,ax,ay,az\n", {-1, 1, 1, 1, 1, 1}, "--gyro-axes -y,x,z"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        save_rocking(cases[i].header, cases[i].signs);
        assert_contains(read_log("log.csv", "")->doubts, cases[i].cure);
        assert_string_equal(read_log("log.csv", cases[i].cure)->said, "");
    }
    assert_contains(read_log("log.csv", "--axes x,-y,-z")->doubts, "--gyro-axes -y,-x,-z");
}

static void the_fixes_show_a_negated_accelerometer(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n");
    save("gnss.csv", "t,lat,lon\n");
    for (int i = 0; i < 200; i++) { /* Anticlockwise at 10 m/s, round a circle of 50 m. */
        add_to("imu.csv", "%.1f,0,0,0.2,0,-2,-9.81\n", 0.1 * i);
        add_to("gnss.csv", "%.1f,%.8f,%.8f\n", 0.1 * i, 4.5e-4 * sin(0.02 * i),
               10 + 4.5e-4 * cos(0.02 * i));
    }
    const reading_t *reading = read_log(".", "");
    assert_contains(reading->doubts, "negated, as on iOS, use --unit accel=-m/s²");
    assert_contains(reading->description, "z points down");
    reading = read_log(".", "--unit accel=-m/s²");
    assert_string_equal(reading->said, "");
    assert_near(reading->samples[0].as.imu.accel_m_s2.z, 9.81, 1e-5);
}

static void only_real_doubts_are_doubts(void **state)
{
    (void)state;
    start(200, 0.01, AT_REST);
    add("torn\n");
    assert_contains(read_text(text, "")->said, "skipped 1 bad imu row");
    assert_string_equal(read_text(text, "")->doubts, "");
    add("torn\ntorn\n");
    assert_contains(read_text(text, "")->doubts, "skipped 3 bad imu rows");
}

static void messages_keep_utf8_and_lose_control_bytes(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"Höhe 角速度 😀", "Höhe 角速度 😀"},
        {"a\033[2J\n\r\t\177", "a?[2J????"},
        {"\xC2\x9B|\x9B|\xE2\x80\xAE\xE2\x80\xAC", "?|?|??"}, /* CSI, and right to left. */
        {"\xC0\x9B|\xED\xA0\x80|\xE8\xA7", "??|???|??"},      /* Overlong, surrogate, cut. */
        {"\xB0/s", "°/s"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_string_equal(logio_printable(cases[i][0]).text, cases[i][1]);
    }
    save("bad\033\n.csv", IMU_HEADER ",Höhe\a\n0" AT_REST ",1\n1,größer,0,0,0,0,0,1\n");
    const reading_t *reading = read_log("bad\033\n.csv", "");
    assert_contains(reading->said, "bad??.csv: line 3, column 2 (gx): \"größer\" is not");
    assert_contains(reading->description, "columns of bad??.csv: Höhe?\n");
}

static void sensors_on_different_clocks_are_reported(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n0" AT_REST "\n");
    save("gps.csv", "t,lat,lon\n1700000000,1,2\n");
    assert_contains(read_log(".", "")->said, "gps.csv: its stamps (1700000000.000 to");
    assert_contains(read_log(".", "")->doubts, "use --offset gnss=-1700000000.000");
    const reading_t *reading = read_log(".", "--offset gnss=-1699999999.75");
    assert_string_equal(reading->said, "");
    assert_int_equal(reading->samples[1].as.gnss.time_us, 250000);
}

static void lines_and_columns_are_taken_up_to_their_limits_and_no_further(void **state)
{
    (void)state;
    for (size_t over = 0; over <= 1; over++) {
        const size_t padding = LINE_LIMIT + over - strlen("0.01" AT_REST);
        start(1, 0, AT_REST);
        memset(text + strlen(text), 0, LINE_LIMIT);
        memset(text + strlen(text), ' ', padding);
        add("0.01" AT_REST "\r\n");
        assert_int_equal(read_text(text, "")->count, over ? 0 : 2);
    }
    expect_refusal(read_text(text, ""), "line 3 is longer than the limit of 65536 bytes");

    for (int over = 0; over <= 1; over++) {
        text[0] = '\0';
        for (int column = 7; column < COLUMN_LIMIT + over; column++) {
            add("other,");
        }
        add(IMU_HEADER "\n");
        expect_refusal(read_text(text, ""),
                       over ? "line 1 has 1025 columns, more than the limit of 1024" : "no IMU");
    }
}

static void rows_with_one_stamp_are_spread_up_to_their_limit(void **state)
{
    (void)state;
    static const int bunches[] = {992, 2000};
    for (size_t b = 0; b < COUNT_OF(bunches); b++) {
        FILE *file = fopen("log.csv", "w");
        assert_non_null(file);
        fputs(IMU_HEADER "\n", file);
        for (int i = 0; i < 3 * bunches[b]; i++) {
            fprintf(file, "12:00:%02d,0.%04d,0,0,0,0,9.81\n", i / bunches[b], i);
        }
        assert_int_equal(fclose(file), 0);
        const reading_t *reading = read_log("log.csv", "");
        assert_int_equal(reading->failed, b == 1);
        assert_true(b == 1 || reading->count == 3 * (size_t)bunches[b]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(one_bad_row_is_skipped_with_its_place_and_cause),
        scratch_test(wild_stamps_go_and_true_gaps_stay),
        scratch_test(cutting_a_log_at_any_byte_changes_no_earlier_sample),
        scratch_test(a_last_line_is_dropped_only_if_it_is_cut),
        scratch_test(many_bad_rows_fail_the_run),
        scratch_test(a_file_that_is_ambiguous_or_wrong_is_refused),
        scratch_test(a_wrong_option_is_refused),
        scratch_test(readings_in_g_or_degrees_or_milliseconds_are_named),
        scratch_test(a_counter_is_no_time_and_a_rate_replaces_it),
        scratch_test(acceleration_without_gravity_is_named),
        scratch_test(gravity_must_turn_as_the_gyro_says_and_the_cure_works),
        scratch_test(the_fixes_show_a_negated_accelerometer),
        scratch_test(only_real_doubts_are_doubts),
        scratch_test(messages_keep_utf8_and_lose_control_bytes),
        scratch_test(sensors_on_different_clocks_are_reported),
        scratch_test(lines_and_columns_are_taken_up_to_their_limits_and_no_further),
        scratch_test(rows_with_one_stamp_are_spread_up_to_their_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
