/* One log, saved in the many ways that people save it. */
#define _XOPEN_SOURCE 700

#include "scratch.h"

#include <string.h>
#include <unistd.h>

#define ROW_1 "0.5,0.25,-0.5,1,2,-3,9.5"
#define ROW_2 "0.51,0,0,0,0,0,9.75"
#define ROWS "\n" ROW_1 "\n" ROW_2 "\n"

static void expect_the_rows(const reading_t *reading, const char *form)
{
    if (reading->failed || reading->count != 2) {
        fail_msg("%zu samples from \"%s\": %s", reading->count, form, reading->said);
    }
    const drvekf_imu_sample_t *first = &reading->samples[0].as.imu;
    const drvekf_vec3_t rate = {0.25F, -0.5F, 1};
    const drvekf_vec3_t force = {2, -3, 9.5F};
    assert_int_equal(first->time_us, 500000);
    assert_vec3_near(first->gyro_rad_s, rate, 1e-5);
    assert_vec3_near(first->accel_m_s2, force, 1e-5);
    assert_int_equal(reading->samples[1].time_us, 510000);
    assert_near(reading->samples[1].as.imu.accel_m_s2.z, 9.75, 1e-5);
}

static void expect_each(const char *const *forms, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const reading_t *reading = read_text(forms[i], "");
        expect_the_rows(reading, forms[i]);
        assert_int_equal(reading->skipped, 0);
        save("IMU.CSV", forms[i]);
        expect_the_rows(read_log(".", ""), forms[i]);
    }
}

static void line_ends_separators_and_quotes_change_nothing(void **state)
{
    (void)state;
    static const char *const forms[] = {
        IMU_HEADER ROWS,
        "\xEF\xBB\xBF" IMU_HEADER ROWS,
        IMU_HEADER "\r\n" ROW_1 "\r\n" ROW_2 "\r\n",
        IMU_HEADER "\r" ROW_1 "\r" ROW_2,
        IMU_HEADER ",\n\n" ROW_1 ",\n  \n,,,,,,,\n# a remark, \"unclosed\n" ROW_2 ",\n\n\x1A",
        "t\tgx\tgy\tgz\tax\tay\taz\n.5\t.25\t-.5\t1\t2\t-3\t9.5\n.51\t0\t0\t0\t0\t0\t9.75\n",
        "t;gx;gy;gz;ax;ay;az\n0,5;0,25;-0,5;1;2;-3;9,5\n0,51;0;0;0;0;0;9,75\n",
        "# t gx gy gz ax ay az\n 0.5  0.25 -0.5 1 2 -3 9.5 \n0.51 0 0 0 0 0 9.75\n",
        " T , GX,Gy ,g z,A_X,ay,az\n 0.5 , 0.25,\xE2\x88\x92"
        "0.5,+1,2.,-3,9.5 \n" ROW_2 "\n",
        "\"t\",gx,gy,gz,ax,ay,\"az\"\n\"0,5\", \"0,25\" ,\"-0,5\",1,2,-3,\"9,5\"\n"
        "\"0,51\",0,0,0,0,0,\"9,75\"\n",
        IMU_HEADER ",note\n" ROW_1 ",\"a \"\"b\"\",\n1,2,3\"\n" ROW_2 "\n",
        IMU_HEADER ",note\n" ROW_1 ",a=1 b=2 c=3\n" ROW_2 ",a=1 b=2 c=3\n",
        IMU_HEADER "\n5e-1,2.5E-01,-50e-2,1e0,0.2e+1,-3,9.50000000000000000000001\n" ROW_2 "\n",
        "az,ay,ax,other,gz,gy,gx,t\n9.5,-3,2,x,1,-0.5,0.25,0.5\n9.75,0,0,y,0,0,0,0.51\n",
    };
    expect_each(forms, COUNT_OF(forms));
}

static void the_header_is_found_below_a_title(void **state)
{
    (void)state;
    static const char *const forms[] = {
        "Log of t and gx, run 7\n\nTime,12:00\nRate,100\n" IMU_HEADER ROWS,
        "sep=,\n,gyro,,,accel,,\n" IMU_HEADER ROWS,
        "# t,ax,ay,az,gx,gy,gz was the old order\n" IMU_HEADER "\n# t,gz,gy" ROWS,
    };
    expect_each(forms, COUNT_OF(forms));
}

static void common_spellings_and_units_are_understood(void **state)
{
    (void)state;
#define IN_DEG_S_AND_G                                                                             \
    "\n500,14.323945,-28.64789,57.29578,0.2039432,-0.3059149,0.9687304\n510,0,0,0,0,0,0.9942233\n"
    static const char *const forms[] = {
        "timestamp,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z" ROWS,
        "Time,xgyro,ygyro,zgyro,AccX,AccY,AccZ" ROWS,
        "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
        "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n"
        "500000000,0.25,-0.5,1,2,-3,9.5\n510000000,0,0,0,0,0,9.75\n",
        "t [ms],gx (deg/s),gy (°/s),gz (\xB0/s),ax (g),ay[G],az (g)" IN_DEG_S_AND_G,
        "time_ms,gx_dps,gyro_y_deg_s,gz dps,ax_g,accel_y_g,az/g" IN_DEG_S_AND_G,
        IMU_HEADER "\nms,deg/s,[deg/s],(deg/s),g,g,g" IN_DEG_S_AND_G,
        "T (°C),Time,gx,gy,gz,ax,ay,az\n21," ROW_1 "\n21," ROW_2 "\n",
        "T,Time,gx,gy,gz,ax,ay,az\n21," ROW_1 "\n21," ROW_2 "\n",
        "millis,gx,gy,gz,ax,ay,az\n500,0.25,-0.5,1,2,-3,9.5\n510,0,0,0,0,0,9.75\n",
        "00:00:00.1 -> Hello\n00:00:00.2 -> gx gy gz ax ay az\n"
        "00:00:00.500 -> 0.25 -0.5 1 2 -3 9.5\n00:00:00.510 -> 0 0 0 0 0 9.75\n",
        "Range: 8 g\nt=0.5 | gx=0.25 | gy=-0.5 | gz=1 | ax=2 | ay=-3 | az=9.5\n"
        "t=0.51 | gx=0 | gy=0 | gz=0 | ax=0 | ay=0 | az=9.75\n",
        "00:00:00.500 > Acceleration X: 2, Y: -3, Z: 9.5 m/s^2\n"
        "00:00:00.502 > Gyro X: 14.323945, Y: -28.64789, Z: 57.29578 deg/s\n\n"
        "00:00:00.510 > Acceleration X: 0, Y: 0, Z: 9.75 m/s^2\n"
        "00:00:00.512 > Gyro X: 0, Y: 0, Z: 0 deg/s\n",
        IMU_HEADER ",time\n" ROW_1 ",7\n" ROW_2 ",8\n",
    };
    expect_each(forms, COUNT_OF(forms));
    const char *options = "--unit t=ms --unit=gyro=deg/s --unit imu.accel=g";
    expect_the_rows(read_text("t (s),gx,gy,gz,ax,ay,az" IN_DEG_S_AND_G, options), options);
}

static void utf16_is_read_in_both_byte_orders_with_or_without_a_mark(void **state)
{
    (void)state;
    const char text[] = "t (\xB5s),gx,gy,gz,ax,ay,az\r\n5e5,0.25,-0.5,1,2,-3,9.5\r\n"
                        "51e4,0,0,0,0,0,9.75\r\n";
    for (size_t form = 0; form < 4; form++) {
        unsigned char bytes[2 * sizeof text] = {0};
        const size_t low = form % 2;
        const size_t from = form / 2 * 2;
        bytes[low] = 0xFF;
        bytes[1 - low] = 0xFE;
        for (size_t i = 0; text[i] != '\0'; i++) {
            bytes[2 + 2 * i + low] = (unsigned char)text[i];
        }
        save_bytes("log.csv", bytes + from, sizeof bytes - from);
        expect_the_rows(read_log("log.csv", ""), "UTF-16");
    }
}

static void options_map_columns_counts_and_axes(void **state)
{
    (void)state;
    const char *cases[][2] = {
        {"Zeit,Roll rate (rad/s),gy,gz,ax,ay,Höhe" ROWS,
         "--column t=zeit --column imu.gx=roll_rate --column az=Höhe"},
        {"t,w[0],w[1],w[2],ax,ay,az" ROWS, "--column gx=w[0] --column gy=w[1] --column gz=w[2]"},
        {"a/g:\t0.5\t0.25\t-0.5\t1\t2\t-3\t9.5\na/g:\t0.51\t0\t0\t0\t0\t0\t9.75\n",
         "--header " IMU_HEADER},
        {IMU_HEADER "\n0.5,0.25,-0.5,1,-2000,3000,-9500\n0.51,0,0,0,0,0,-9750\n",
         "--unit accel=-0.10197162mg"},
        {IMU_HEADER "\n" ROW_1 "\n7,0,0,0,0,0,9.75\n", "--rate 100"},
        {"t,gy,gx,gz,ax,ay,az" ROWS, "--column gx=gy --column gy=gx"},
        {"Booting 1" ROWS, "--header " IMU_HEADER},
        {"0,5;0,25;-0,5;1;2;-3;9,5\n0,51;0;0;0;0;0;9,75\n", "--header " IMU_HEADER},
        {IMU_HEADER "\n0.5,0.25,-0.5,1,8,-12,38\n0.51,0,0,0,0,0,39\n", "--unit accel=1/4"},
        {IMU_HEADER "\n0.5,-0.5,0.25,-1,-3,2,-9.5\n0.51,0,0,0,0,0,-9.75\n", "--axes y,x,-z"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_the_rows(read_text(cases[i][0], cases[i][1]), cases[i][1]);
    }
    const char *text = IMU_HEADER ",mx,my,mz\n0" AT_REST ",10,20,30\n";
    const drvekf_vec3_t with_imu = {20, 30, 10};
    const drvekf_vec3_t mirrored = {10, 20, -30};
    assert_vec3_near(read_text(text, "--axes y,z,x")->samples[1].as.mag.field_ut, with_imu, 0);
    assert_vec3_near(read_text(text, "--axes y,z,x --mag-axes x,y,-z")->samples[1].as.mag.field_ut,
                     mirrored, 0);
}

static void stamps_are_exact_in_every_notation(void **state)
{
    (void)state;
    /* The dates were converted with GNU date. */
    static const struct {
        const char *text;
        int64_t time_us;
    } cases[] = {
        {"1700000000.000001", INT64_C(1700000000000001)},
        {"1.700000000000001e9", INT64_C(1700000000000001)},
        {"1403636579.758555592", INT64_C(1403636579758556)},
        {"0.30000000000000004", 300000},
        {"1e-05", 10},
        {"0.0000005", 1},
        {"-0.0000015", -1},
        {"1970-01-01T00:00:00Z", 0},
        {"2024-02-29T12:30:15.25Z", INT64_C(1709209815250000)},
        {"2024-02-29 14:00:15.250000+01:30", INT64_C(1709209815250000)},
        {"20240229T043015.25-0800", INT64_C(1709209815250000)},
        {"2024-2-29 12:30:15:25", INT64_C(1709209815025000)},
        {"2024/02/29 12:30:15:250", INT64_C(1709209815250000)},
        {"1:02:03.5", INT64_C(3723500000)},
        {"2100-03-01T00:00", INT64_C(4107542400000000)},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[128];
        snprintf(text, sizeof text, IMU_HEADER "\n%s" AT_REST "\n", cases[i].text);
        const reading_t *reading = read_text(text, "");
        assert_int_equal(reading->count, 1);
        assert_int_equal(reading->samples[0].time_us, cases[i].time_us);
    }
    assert_int_equal(read_text(IMU_HEADER "\n1403636579758555392" AT_REST "\n", "--unit t=ns")
                         ->samples[0]
                         .time_us,
                     INT64_C(1403636579758555));
}

static void a_time_of_day_goes_past_midnight_and_shared_stamps_are_spread(void **state)
{
    (void)state;
    const reading_t *reading =
        read_text(IMU_HEADER "\n23:59:59.94,1,0,0,0,0,9\n23:59:59.94,2,0,0,0,0,9\n"
                             "23:59:59.94,2,0,0,0,0,9\n23:59:59.94,3,0,0,0,0,9\n"
                             "00:00:00.00,4,0,0,0,0,9\n00:00:00.00,5,0,0,0,0,9\n",
                  "");
    assert_int_equal(reading->count, 5);
    assert_string_equal(reading->doubts, "");
    for (int i = 0; i < 5; i++) {
        assert_int_equal(reading->samples[i].as.imu.time_us, INT64_C(86399940000) + 20000L * i);
        assert_near(reading->samples[i].as.imu.gyro_rad_s.x, i + 1, 0);
    }
}

static void a_wide_file_comes_through_a_pipe_with_its_truth(void **state)
{
    (void)state;
    const char text[] = IMU_HEADER ",truth_e,truth_n\n0" AT_REST ",3,4\n";
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], text, strlen(text)), strlen(text));
    close(ends[1]);
    assert_int_equal(dup2(ends[0], STDIN_FILENO), STDIN_FILENO);
    const reading_t *reading = read_log("-", "");
    assert_int_equal(reading->count, 2);
    assert_near(reading->samples[1].as.truth.position_enu_m.y, 4, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(line_ends_separators_and_quotes_change_nothing),
        scratch_test(the_header_is_found_below_a_title),
        scratch_test(common_spellings_and_units_are_understood),
        scratch_test(utf16_is_read_in_both_byte_orders_with_or_without_a_mark),
        scratch_test(options_map_columns_counts_and_axes),
        scratch_test(stamps_are_exact_in_every_notation),
        scratch_test(a_time_of_day_goes_past_midnight_and_shared_stamps_are_spread),
        scratch_test(a_wide_file_comes_through_a_pipe_with_its_truth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
