/* Binary logs, files of fixes, and files that cannot be read. */
#include "scratch.h"

#include <stdarg.h>
#include <string.h>

#define IMU_ROWS 20

static uint8_t bytes[8192];
static size_t size;

static void put(uint64_t value, size_t width)
{
    for (size_t i = 0; i < width; i++) {
        bytes[size++] = (uint8_t)(value >> 8 * i);
    }
}

static void put_text(const char *text, size_t width)
{
    for (size_t i = 0; i < width; i++) {
        put(i < strlen(text) ? (uint8_t)text[i] : 0, 1);
    }
}

/* A double for each letter: f, d, or the bytes of an integer. */
static void put_numbers(const char *letters, ...)
{
    va_list values;
    va_start(values, letters);
    for (; *letters != '\0'; letters++) {
        const double value = va_arg(values, double);
        const float single = (float)value;
        uint32_t narrow = 0;
        uint64_t wide = 0;
        memcpy(&narrow, &single, sizeof narrow);
        memcpy(&wide, &value, sizeof wide);
        if (*letters == 'f' || *letters == 'd') {
            put(*letters == 'f' ? narrow : wide, *letters == 'f' ? 4 : 8);
        } else {
            put((uint64_t)(int64_t)value, (size_t)(*letters - '0'));
        }
    }
    va_end(values);
}

static const reading_t *read_bytes(size_t length)
{
    save_bytes("log", bytes, length);
    return read_log("log", "");
}

/* The builders write forward, right, down, with the row's number as the rate about x. */
static void expect_imu(const reading_t *reading, size_t count)
{
    const drvekf_vec3_t force = {1, -2, 9.5F};
    assert_false(reading->failed);
    assert_int_equal(count_of(reading, LOGIO_IMU), count);
    for (size_t i = 0; i < count; i++) {
        const drvekf_imu_sample_t *sample = &nth(reading, LOGIO_IMU, i)->as.imu;
        assert_near(sample->gyro_rad_s.x, 1e-4 * (double)(sample->time_us - 1000000), 1e-6);
        assert_near(sample->gyro_rad_s.z, -0.5, 0);
        assert_vec3_near(sample->accel_m_s2, force, 0);
    }
}

static void expect_aircraft(const reading_t *reading)
{
    const drvekf_gnss_sample_t *fix = &nth(reading, LOGIO_GNSS, 0)->as.gnss;
    const drvekf_flow_sample_t *flow = &nth(reading, LOGIO_FLOW, 0)->as.flow;
    expect_imu(reading, IMU_ROWS);
    assert_string_equal(reading->said, "");
    assert_int_equal(count_of(reading, LOGIO_GNSS), 1);
    assert_int_equal(fix->position.latitude_ndeg, INT64_C(-35123456700));
    assert_near(fix->position.height_m, 584.25, 0);
    assert_near(fix->velocity_world.z, -2, 0);
    assert_near(fix->horizontal_sigma_m, 1.5, 0);
    assert_near(nth(reading, LOGIO_MAG, 0)->as.mag.field_ut.z, -40, 1e-5);
    assert_near(nth(reading, LOGIO_AIRSPEED, 0)->as.airspeed.speed_m_s, 17, 0);
    assert_int_equal(count_of(reading, LOGIO_RANGE), 1); /* The other looks forward. */
    assert_near(nth(reading, LOGIO_RANGE, 0)->as.range.range_m, 2.5, 0);
    assert_int_equal(flow->time_us, 1000000);
    assert_near(flow->x_rad_s, 0.25, 1e-6);
    assert_near(flow->y_rad_s, -0.5, 1e-6);
    assert_near(flow->quality, 0.2, 1e-6);
}

/* The IMU's records are the last, and each is `record` bytes long. */
static void expect_to_survive(size_t record)
{
    const size_t first = size - IMU_ROWS * record;
    for (size_t length = first + 2 * record; length < first + 3 * record; length += 3) {
        expect_imu(read_bytes(length), 2);
    }
    assert_contains(read_bytes(size - 1)->said, "log: the file is cut off");
    assert_string_equal(read_bytes(size - 1)->doubts, "");
    for (size_t length = 0; length < first; length += 41) {
        assert_true(read_bytes(length)->failed);
    }
    const size_t torn = first + 5 * record + 10; /* Seven bytes of one record are lost. */
    memmove(bytes + torn, bytes + torn + 7, size - torn - 7);
    const reading_t *reading = read_bytes(size - 7);
    expect_imu(reading, IMU_ROWS - 1);
    assert_contains(reading->doubts, "passed over damage in 1 place");
}

/* ---- ULog ---- */

static void ulog_message(char kind, size_t length)
{
    put(length, 2);
    put((uint8_t)kind, 1);
}

static void ulog_format(const char *format)
{
    ulog_message('F', strlen(format));
    put_text(format, strlen(format));
}

static void ulog_subscribe(const char *name, unsigned instance, unsigned id)
{
    ulog_message('A', 3 + strlen(name));
    put(instance, 1);
    put(id, 2);
    put_text(name, strlen(name));
}

static void ulog_data(unsigned id, size_t length, uint64_t time_us)
{
    ulog_message('D', 10 + length);
    put(id, 2);
    put(time_us, 8);
}

static void ulog_start(void)
{
    size = 0;
    put_text("ULog\x01\x12\x35\x01", 16);
    ulog_message('B', 40);
    put_text("", 40);
    ulog_format("sensor_combined:uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;"
                "int32_t magnetometer_timestamp_relative;float[3] magnetometer_ga;"
                "uint8_t[4] _padding0;");
}

static void ulog_imu(int from, int to)
{
    for (int i = from; i < to; i++) {
        ulog_data(0, 40, 1000000 + 10000 * (uint64_t)i);
        put_numbers("ffffff4fff", (double)i, 0., .5, 1., 2., -9.5, -1e4 * i - 500, .1, .2, .4);
    }
}

static void ulog_flight(void)
{
    ulog_start();
    ulog_format("vehicle_gnss:uint64_t timestamp;pair[2] unused;sensor_gnss receiver;");
    ulog_format("pair:int16_t a;uint8_t[2] _padding0;");
    ulog_format("sensor_gnss:double latitude;double longitude;double altitude_msl;float eph;"
                "float vel_north;float vel_east;float vel_down;uint8_t fix_type;");
    ulog_format("airspeed:uint64_t timestamp;float true_airspeed_m_s;");
    ulog_format("distance_sensor:uint64_t timestamp;float current_distance;uint8_t orientation;");
    ulog_format("vehicle_optical_flow:uint64_t timestamp;float[2] pixel_flow;"
                "uint32_t integration_timespan_us;uint8_t quality;");
    static const char *const topics[] = {"sensor_combined", "vehicle_gnss",
                                         "airspeed",        "distance_sensor",
                                         "distance_sensor", "vehicle_optical_flow"};
    for (unsigned id = 0; id < COUNT_OF(topics); id++) {
        ulog_subscribe(topics[id], id == 4, id);
    }
    for (unsigned fix_type = 2; fix_type <= 3; fix_type++) {
        ulog_data(1, 49, 1000000 + fix_type);
        put_numbers("8dddffff1", 0., -35.1234567, 149., 584.25, 1.5, 0., 0., 2., (double)fix_type);
    }
    ulog_data(2, 4, 1000000);
    put_numbers("f", 17.);
    ulog_data(3, 5, 1000000);
    put_numbers("f1", 9., 0.);
    ulog_data(4, 5, 1000000);
    put_numbers("f1", 2.5, 25.);
    ulog_data(5, 13, 1010000);
    put_numbers("ff41", .005, .01, 20000., 51.);
    ulog_imu(0, IMU_ROWS);
}

static void a_ulog_is_read_by_its_own_formats_whole_cut_or_torn(void **state)
{
    (void)state;
    ulog_flight();
    const reading_t *reading = read_bytes(size);
    expect_aircraft(reading);
    assert_contains(reading->description, "Read as PX4 ULog\n  imu      log (sensor_combined_0), "
                                          "100 Hz, axes x,-y,-z");
    assert_int_equal(count_of(reading, LOGIO_MAG), 1); /* It is held, under its own stamp. */
    assert_int_equal(nth(reading, LOGIO_MAG, 0)->time_us, 999500);
    expect_to_survive(53);
}

static void a_ulog_goes_on_where_data_was_appended(void **state)
{
    (void)state;
    enum {
        INCOMPATIBLE_FLAGS = 27,
        FIRST_OFFSET = 35
    };
    ulog_start();
    ulog_subscribe("sensor_combined", 0, 0);
    ulog_imu(0, 3);
    size -= 20;
    bytes[INCOMPATIBLE_FLAGS] = 1;
    bytes[FIRST_OFFSET] = (uint8_t)size;
    bytes[FIRST_OFFSET + 1] = (uint8_t)(size >> 8);
    ulog_imu(3, 5);
    expect_imu(read_bytes(size), 4);
    bytes[INCOMPATIBLE_FLAGS] = 2;
    assert_contains(read_bytes(size)->said, "needs a later reader");
}

/* ---- DataFlash ---- */

static void record(unsigned type)
{
    put(0x95A3, 2);
    put(type, 1);
}

static void define(unsigned type, size_t length, const char *name, const char *letters,
                   const char *headings)
{
    record(128);
    put(type, 1);
    put(3 + length, 1);
    put_text(name, 4);
    put_text(letters, 16);
    put_text(headings, 64);
    if (type != 128) {
        record(type);
    }
}

static void a_dataflash_log_is_read_by_its_own_formats_whole_cut_or_torn(void **state)
{
    (void)state;
    size = 0;
    define(128, 86, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns");
    define(1, 26, "GPS", "QBBLLef", "TimeUS,I,Status,Lat,Lng,Alt,VZ");
    put_numbers("811444f", 1e6, 0., 3., -351234567., 1490000000., 58425., 2.);
    define(2, 14, "GPA", "QnC", "TimeUS,Text,HAcc");
    put_numbers("842", 1e6, 0., 150.);
    define(3, 10, "MAG", "Ihhh", "TimeMS,MagX,MagY,MagZ");
    put_numbers("4222", 1e3, -100., 200., 400.);
    define(4, 12, "ARSP", "Qf", "TimeUS,Airspeed");
    put_numbers("8f", 1e6, 17.);
    define(5, 12, "RFND", "QCBB", "TimeUS,Dist,Stat,Orient");
    put_numbers("8211", 1e6, 900., 4., 0.);
    record(5);
    put_numbers("8211", 1e6, 250., 4., 25.);
    define(6, 17, "OF", "QBff", "TimeUS,Qual,flowX,flowY");
    put_numbers("81ff", 1e6, 51., .25, .5);
    define(7, 33, "IMU", "QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ");
    put_numbers("81ffffff", 1e6, 1., 9., 9., 9., 9., 9., 9.); /* The second IMU. */
    for (int i = 0; i < IMU_ROWS; i++) {
        record(7);
        put_numbers("81ffffff", 1e6 + 1e4 * i, 0., (double)i, 0., .5, 1., 2., -9.5);
    }
    expect_aircraft(read_bytes(size));
    save_bytes("00000001.BIN", bytes, size);
    expect_aircraft(read_log(".", ""));
    expect_to_survive(36);
}

/* ---- Fixes ---- */

/* 2024-02-29 23:59:59 UTC, by GNU date. */
#define LAST_SECOND_US INT64_C(1709251199000000)
#define IMU_THEN IMU_HEADER "\n1709251199" AT_REST "\n"

static void add_sentence(const char *body)
{
    unsigned sum = 0;
    for (const char *at = body; *at != '\0'; at++) {
        sum ^= (unsigned char)*at;
    }
    add_to("receiver.log", "$%s*%02X\r\n", body, sum);
}

static void expect_fixes(const reading_t *reading, size_t count, int64_t first_us)
{
    assert_int_equal(count_of(reading, LOGIO_GNSS), count);
    assert_string_equal(reading->doubts, "");
    for (size_t i = 0; i < count; i++) {
        const drvekf_gnss_sample_t *fix = &nth(reading, LOGIO_GNSS, i)->as.gnss;
        assert_int_equal(fix->time_us, first_us + (int64_t)i * 1000000);
        assert_int_equal(fix->position.latitude_ndeg, INT64_C(48250000000));
        assert_int_equal(fix->position.longitude_ndeg, INT64_C(-11500000000));
        assert_near(fix->position.height_m, 500 + i, 0);
    }
}

static void add_pvt(int day, int hour, int minute, int second, double height_m)
{
    size = 0;
    put_numbers("11112", 181., 98., 1., 7., 92.);
    put_numbers("42111111", 1e3 * second, 2024., day == 29 ? 2. : 3., (double)day, (double)hour,
                (double)minute, (double)second, 7.);
    put_numbers("441111", 0., 0., 3., 1., 0., 9.);
    put_numbers("444444", -115e6, 4825e5, 0., 1e3 * height_m, 1500., 3000.);
    put_numbers("444444", 1000., 2000., 3000., 0., 0., 200.);
    put_text("", 6 + 92 - size);
    uint8_t sums[2] = {0, 0};
    for (size_t i = 2; i < size; i++) {
        sums[0] = (uint8_t)(sums[0] + bytes[i]);
        sums[1] = (uint8_t)(sums[1] + sums[0]);
    }
    put(sums[0] + 256U * sums[1], 2);
    for (size_t i = 0; i < size; i++) {
        add_to("receiver.log", "%c", bytes[i]);
    }
}

static void a_receivers_fixes_take_their_utc_past_midnight(void **state)
{
    (void)state;
    save("imu.csv", IMU_THEN);
    add_sentence("GPGGA,235959,4815.0,N,01130.0,W,1,09,1.0,500,M,47,M,,");
    add_sentence("GPGGA,000000,4815.0,N,01130.0,W,1,09,1.0,501,M,47,M,,");
    expect_fixes(read_log(".", ""), 2, LAST_SECOND_US); /* With the IMU's date. */
    add_sentence("GPRMC,000000,A,4815.0,N,01130.0,W,10,90,010324,,,A");
    add_sentence("GPGGA,000001,4815.0,N,01130.0,W,1,09,1.0,502,M,47,M,,");
    expect_fixes(read_log(".", ""), 3, LAST_SECOND_US);
    assert_contains(read_log("receiver.log", "")->said, "holds fixes, but no IMU");

    save("imu.csv", IMU_HEADER "\n23:59:59" AT_REST "\n");
    expect_fixes(read_log(".", ""), 3, INT64_C(86399000000));

    save("imu.csv", IMU_THEN);
    add_pvt(29, 23, 59, 59, 500);
    add_pvt(1, 0, 0, 0, 501);
    const reading_t *reading = read_log(".", "");
    const drvekf_vec3_t velocity = {2, 1, -3};
    expect_fixes(reading, 2, LAST_SECOND_US);
    assert_contains(reading->description, "receiver.log (UBX)");
    assert_vec3_near(nth(reading, LOGIO_GNSS, 0)->as.gnss.velocity_world, velocity, 1e-6);
}

static void a_gpx_file_gives_its_track_points(void **state)
{
    (void)state;
    save("capture.csv", IMU_THEN);
    save("ride.gpx", "<gpx><time>2020-01-01T00:00:00Z</time><wpt lat='1' lon='1'><ele>1</ele></wpt>"
                     "<!-- > <trkpt lat='2' lon='2'/> --><trk><trkseg>"
                     "<trkpt lon='-11.5'\n lat = '48.25'><ele> 500 </ele><speed>36</speed>"
                     "<time>2024-03-01T00:59:59+01:00</time></trkpt>"
                     "<g:trkpt lat=\"48.25\" lon=\"-11.5\"><time>2024-03-01T00:00:00Z</time>"
                     "<ele>501</ele><x:speed>3</x:speed><x:course>90</x:course></g:trkpt>"
                     "<trkpt lat='3' lon='3'><time>2024-03-01T00:00:01Z</time><el");
    const reading_t *reading = read_log(".", "");
    expect_fixes(reading, 2, LAST_SECOND_US);
    assert_int_equal(nth(reading, LOGIO_GNSS, 0)->as.gnss.given & DRVEKF_GNSS_SPEED, 0);
    assert_near(nth(reading, LOGIO_GNSS, 1)->as.gnss.speed_m_s, 3, 0);
    assert_contains(read_log("capture.csv", "")->description, "ride.gpx: is beside the log");

    save("ride.gpx", "<gpx><trkpt lat='1' lon='1'/></gpx>");
    assert_contains(read_log(".", "")->doubts, "So the gnss is left unread");
}

static void rtklibs_gps_time_becomes_utc(void **state)
{
    (void)state;
    save("imu.csv", IMU_THEN);
    save("a.pos",
         "% program : RTKLIB\n%  GPST latitude(deg) longitude(deg) height(m) Q sdn(m) sde(m)\n"
         "2024/03/01 00:00:17.000  48.25 -11.5 500 1 1 7\n"
         "2303,432018.000,48.25,-11.5,501,1,1,7\n");
    const reading_t *reading = read_log(".", "");
    expect_fixes(reading, 2, LAST_SECOND_US);
    assert_near(nth(reading, LOGIO_GNSS, 0)->as.gnss.horizontal_sigma_m, 5, 1e-6);

    save("a.pos", "%  GPST x-ecef(m) y-ecef(m) z-ecef(m)\n2303 432018.000 1 2 3\n");
    assert_contains(read_log(".", "")->doubts, "choose Lat/Lon/Height");
}

static void a_container_that_is_not_read_is_named_with_its_export(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"#ROSBAG V2.0\n", "rostopic echo -b"},
        {"\x89MCAP0\r\n", "an MCAP file. Export"},
        {"PK\x03\x04", "a zip archive. Unzip it"},
        {"H Product:Blackbox flight data recorder\n", "blackbox_decode --unit-rotation"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        save("a.bag", cases[i][0]);
        assert_contains(read_log("a.bag", "")->said, cases[i][1]);
        assert_contains(read_log(".", "")->said, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_ulog_is_read_by_its_own_formats_whole_cut_or_torn),
        scratch_test(a_ulog_goes_on_where_data_was_appended),
        scratch_test(a_dataflash_log_is_read_by_its_own_formats_whole_cut_or_torn),
        scratch_test(a_receivers_fixes_take_their_utc_past_midnight),
        scratch_test(a_gpx_file_gives_its_track_points),
        scratch_test(rtklibs_gps_time_becomes_utc),
        scratch_test(a_container_that_is_not_read_is_named_with_its_export),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
