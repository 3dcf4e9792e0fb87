/* Every sensor's columns, and the order in which their samples come. */
#define _XOPEN_SOURCE 700

#include "scratch.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

static void expect_order(const logio_sample_t *samples)
{
    static const struct {
        logio_sensor_t sensor;
        int time_ms;
        bool row_due;
    } order[] = {{LOGIO_BARO, -5, false}, {LOGIO_IMU, 0, false},   {LOGIO_GNSS, 0, false},
                 {LOGIO_MAG, 0, true},    {LOGIO_WHEEL, 5, false}, {LOGIO_IMU, 10, true},
                 {LOGIO_GNSS, 15, false}, {LOGIO_VIO, 15, false},  {LOGIO_TRUTH, 0, false}};
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        assert_int_equal(samples[i].sensor, order[i].sensor);
        assert_int_equal(samples[i].time_us, order[i].time_ms * INT64_C(1000));
        assert_int_equal(samples[i].row_due, order[i].row_due);
    }
}

static void expect_every_sensor(const reading_t *reading)
{
    const logio_sample_t *samples = reading->samples;
    assert_string_equal(reading->said, "");
    assert_int_equal(reading->count, 9);
    expect_order(samples);

    const drvekf_gnss_sample_t *fix = &samples[2].as.gnss;
    const drvekf_vec3_t velocity = {1, 2, -3};
    assert_int_equal(fix->given, DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_VELOCITY |
                                     DRVEKF_GNSS_VERTICAL_VELOCITY);
    assert_int_equal(fix->position.latitude_ndeg, INT64_C(-49123456789));
    assert_int_equal(fix->position.longitude_ndeg, INT64_C(-179999999999));
    assert_near(fix->position.height_m, 100, 0);
    assert_vec3_near(fix->velocity_world, velocity, 0);
    assert_near(fix->horizontal_sigma_m, 4, 0);
    assert_near(fix->vertical_sigma_m, 5, 0);
    assert_near(fix->velocity_sigma_m_s, 6, 0);

    fix = &samples[6].as.gnss;
    assert_int_equal(fix->given, DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE);
    assert_near(fix->speed_m_s, 10, 1e-5);
    assert_near(fix->course_rad, TEST_PI / 2, 1e-6);

    const drvekf_quat_t turned = {0.6F, 0, 0, 0.8F};
    const logio_truth_t *truth = &samples[8].as.truth;
    assert_near(samples[0].as.baro.pressure_pa, 101325, 0.01);
    assert_near(samples[3].as.mag.field_ut.z, -40, 0);
    assert_near(samples[4].as.wheel.speed_m_s, -2, 0);
    assert_near(samples[7].as.vio.position_m.y, 8, 0);
    assert_quat_near(samples[7].as.vio.q_odometry_from_body, turned, 1e-6);
    assert_true(truth->has_local && truth->has_position);
    assert_false(truth->has_local_up || truth->has_height || truth->has_attitude);
    assert_int_equal(truth->position.latitude_ndeg, 11 * DRVEKF_NANODEGREES_PER_DEGREE);
}

static void a_folder_is_merged_in_time_order(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n0" AT_REST "\n0.01" AT_REST "\n");
    save("gnss.csv", "t,lat,lon,alt,ve,vn,vu,speed,course,sigma_h,sigma_v,sigma_vel\n"
                     "0,-49.123456789,-179.999999999,100,1,2,-3,,,4,5,6\n0.015,,,,,,,10,90,,,\n");
    save("mag.csv", "t,mx,my,mz\n0,20,0,-40\n");
    save("baro.csv", "t,pressure\n-0.005,101325\n");
    save("speed.csv", "t,speed\n0.005,-2\n");
    save("vio.csv", "t,x,y,z,qw,qx,qy,qz\n0.015,7,8,9,0.606,0,0,0.808\n");
    save("truth.csv", "t,lat,lon,e,n,u\n0,11,12,1,2,\n");
    expect_every_sensor(read_log(".", ""));
}

static void a_wide_file_gives_the_same_samples(void **state)
{
    (void)state;
    expect_every_sensor(read_text(
        IMU_HEADER ",latitude [1e-9 deg],longitude,altitude,vel_e,vel_n,vel_d,speed (km/h),course,"
                   "hacc,vacc,sacc,mag_x,mag_y,mag_z,pressure_hPa,wheel_speed,x,y,z,qw,qx,qy,qz,"
                   "truth_lat,truth_lon,truth_e,truth_n\n"
                   "-0.005,,,,,,,,,,,,,,,,,,,,,1013.25,,,,,,,,,,,,\n"
                   "0" AT_REST ",-49123456789,180.000000001,100,1,2,3,NaN,NaN,4,5,6,20,0,-40"
                   ",,,,,,,,,,11,12,1,2\n"
                   "0.005,,,,,,,,,,,,,,,,,,,,,,-2,,,,,,,,,,,\n"
                   "0.01" AT_REST "\n"
                   "0.015,,,,,,,,,,,,,36,90,,,,,,,,,7,8,9,0.6,0,0,0.8,,,,\n",
        ""));
}

static void an_aircrafts_sensors_pass_on_their_idle_readings(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n0" AT_REST "\n");
    save("airspeed.csv", "t,airspeed\n1,-2.5\n");
    save("range.csv", "t,range\n2,0\n3,4.5\n");
    save("flow.csv", "t,fx,fy,quality\n4,0.25,-0.5,0\n5,0,0,\n");
    const reading_t *reading = read_log(".", "");
    assert_string_equal(reading->said, "");
    assert_int_equal(reading->count, 6);
    assert_near(reading->samples[1].as.airspeed.speed_m_s, -2.5, 0);
    assert_near(reading->samples[3].as.range.range_m, 4.5, 0);
    assert_near(reading->samples[4].as.flow.y_rad_s, -0.5, 0);
    assert_near(reading->samples[4].as.flow.quality, 0, 0);
    assert_near(reading->samples[5].as.flow.quality, 1, 0);
}

static void the_other_columns_tell_whose_speed_and_height_it_is(void **state)
{
    (void)state;
    const reading_t *reading = read_text(IMU_HEADER ",alt,speed\n0" AT_REST ",5,6\n", "");
    assert_int_equal(reading->count, 3);
    assert_near(reading->samples[1].as.baro.height_m, 5, 0);
    assert_near(reading->samples[2].as.wheel.speed_m_s, 6, 0);

    const char *text = IMU_HEADER ",lat,lon,speed\n0" AT_REST ",1,2,6\n";
    assert_contains(read_text(text, "")->said, "column 10 (speed): this may be the receiver's");
    assert_near(read_text(text, "--column gnss.speed=speed")->samples[1].as.gnss.speed_m_s, 6, 0);
    assert_near(read_text(text, "--column wheel.speed=speed")->samples[2].as.wheel.speed_m_s, 6, 0);

    assert_int_equal(read_text(IMU_HEADER ",qw,qx,qy,qz\n0" AT_REST ",1,0,0,0\n", "")->count, 1);
}

static void the_receivers_speed_again_is_not_the_wheels(void **state)
{
    (void)state;
    const char *twice =
        IMU_HEADER ",lat,lon,speed (m/s),course,speed (km/h)\n0" AT_REST ",1,2,5,0,18\n";
    assert_int_equal(read_text(twice, "")->count, 2);
    assert_int_equal(read_text(twice, "--column gnss.speed=speed_m_s")->count, 2);

    for (int copy = 0; copy <= 1; copy++) {
        save("log.csv", IMU_HEADER ",lat,lon,gps_speed,speed\n");
        for (int i = 0; i < 5; i++) {
            add_to("log.csv", "0.%d" AT_REST ",1,2,%d,%d.%d\n", i, 5 + i, 5 + i, !copy);
        }
        assert_int_equal(strstr(read_log("log.csv", "")->doubts, "--ignore speed") != NULL, copy);
    }
}

static void a_phones_minus_one_means_not_measured(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n0" AT_REST "\n");
    save("gnss.csv", "t,lat,lon,alt,speed,course,hacc,vacc\n0,1,2,3,-1,-1,4,-1\n"
                     "1,1,2,3,5,-90,4,4\n2,1,2,3,5,0,-1,4\n");
    const reading_t *reading = read_log(".", "");
    assert_int_equal(reading->count, 3);
    assert_int_equal(reading->samples[1].as.gnss.given, DRVEKF_GNSS_POSITION);
    assert_near(reading->samples[2].as.gnss.course_rad, -TEST_PI / 2, 1e-6);
    assert_string_equal(reading->doubts, "");
}

static void a_gyro_takes_the_force_at_its_own_stamps(void **state)
{
    (void)state;
    save("gyro.csv", "t,x,y,z\n0,1,0,0\n0.1,2,0,0\n0.2,3,0,0\n0.3,4,0,0\n0.4,5,0,0\n1,6,0,0\n");
    save("accel.csv", "t,x,y,z\n0.075,0,0,9\n0.175,4,0,9\n0.275,4,0,9\n0.325,1,0,9\n"
                      "0.35,2,0,9\n0.4,6,0,9\n2,0,0,9\n");
    const reading_t *reading = read_log(".", "");
    assert_int_equal(reading->count, 4); /* Not before the first force, nor in the gap. */
    const drvekf_imu_sample_t *first = &reading->samples[0].as.imu;
    assert_int_equal(first->time_us, 100000);
    assert_near(first->gyro_rad_s.x, 2, 0);
    assert_near(first->accel_m_s2.x, 1, 1e-6);
    assert_near(reading->samples[3].as.imu.accel_m_s2.x, 3, 1e-6); /* The mean of three. */

    save("accel.csv", "t,x,y,z\n50,0,0,9\n50.1,0,0,9\n");
    assert_contains(read_log(".", "")->said, "the accelerometer has no samples around the gyro's");
}

static void the_description_tells_what_was_read_and_what_was_not(void **state)
{
    (void)state;
    save("imu.csv",
         "t_ms,wx,wy,wz,ax (g),ay (g),az (g),GPS Lat\n0,0,0,0,0,0,-1,5\n20,0,0,0,0,0,-1,5\n");
    save("mag.csv", "t,mx (a.u.),my (a.u.),mz (a.u.)\n0,1,0,0\n");
    save("other.csv", "");
    const reading_t *reading = read_log(".", "--axes x,-y,-z");
    assert_string_equal(
        reading->description,
        "Read as a folder of CSV files\n"
        "  imu      imu.csv, 50 Hz, axes x,-y,-z\n"
        "           t_ms [ms]; wx, wy, wz [rad/s]; ax, ay, az [g]\n"
        "Left unread\n"
        "  mag.csv: line 1, column 2 (mx (a.u.)): unknown unit \"a.u.\". Say what it "
        "is with --unit mag=UNIT, where UNIT may be a factor to µT\n"
        "  columns of imu.csv: GPS Lat\n"
        "  files: mag.csv, other.csv\n");
    assert_contains(reading->doubts, "column 8 (GPS Lat) seems to hold a position");
    assert_near(nth(read_log(".", "--unit mag=50"), LOGIO_MAG, 0)->as.mag.field_ut.x, 50, 0);
}

static void a_fix_copied_into_every_row_counts_once(void **state)
{
    (void)state;
    const reading_t *reading =
        read_text(IMU_HEADER ",lat,lon\n0" AT_REST ",0,0\n0.01" AT_REST ",1,2\n0.02" AT_REST
                             ",1,2\n0.03" AT_REST ",,\n0.04" AT_REST ",1,2\n",
                  "");
    assert_int_equal(reading->count, 5 + 2);
    assert_contains(reading->said, "line 2, column 8 (lat): a position of all zeros means no fix");
    assert_contains(reading->said,
                    "repeat the gnss values above them are not new samples (1 such)");
}

static void the_sensors_reader_never_opens_the_truth(void **state)
{
    (void)state;
    save("imu.csv", IMU_HEADER "\n0" AT_REST "\n");
    save("truth.csv", "rubbish");
    const logio_options_t options = {.quiet = true};
    logio_error_t error;
    logio_log_t *log = logio_open(".", &options, &error);
    assert_non_null(log);
    assert_false(logio_count(log, LOGIO_TRUTH).present);
    assert_null(logio_open_truth(log, &error));
    assert_contains(error.text, "truth.csv: line 1");
    logio_close(log);
}

static size_t rows_of(const char *log, logio_sensor_t sensor)
{
    char line[4096];
    assert_true(snprintf(line, sizeof line, "%s/%s.csv", log, logio_sensor_name(sensor)) > 0);
    FILE *file = fopen(line, "r");
    size_t rows = 0;
    if (file != NULL) {
        while (fgets(line, sizeof line, file) != NULL) {
            rows += line[0] != 't' && line[0] != '#';
        }
        fclose(file);
    }
    return rows;
}

static void recorded_logs_lose_no_row_and_raise_no_doubt(void **state)
{
    (void)state;
    char data[1024];
    snprintf(data, sizeof data, "%s", test_data_path("data"));
    struct dirent **entries = NULL;
    const int count = scandir(data, &entries, NULL, NULL);
    int logs = 0;
    for (int i = 0; i < count; i++) {
        char log[2048];
        snprintf(log, sizeof log, "%s/%s", data, entries[i]->d_name);
        free(entries[i]);
        size_t rows = 0;
        for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
            rows += rows_of(log, (logio_sensor_t)sensor);
        }
        if (rows > 0) {
            const reading_t *reading = read_log(log, "");
            assert_string_equal(reading->said, "");
            assert_int_equal(reading->count, rows);
            logs++;
        }
    }
    free(entries);
    assert_true(logs > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recorded_logs_lose_no_row_and_raise_no_doubt),
        scratch_test(a_folder_is_merged_in_time_order),
        scratch_test(a_wide_file_gives_the_same_samples),
        scratch_test(an_aircrafts_sensors_pass_on_their_idle_readings),
        scratch_test(the_other_columns_tell_whose_speed_and_height_it_is),
        scratch_test(the_receivers_speed_again_is_not_the_wheels),
        scratch_test(a_phones_minus_one_means_not_measured),
        scratch_test(a_gyro_takes_the_force_at_its_own_stamps),
        scratch_test(the_description_tells_what_was_read_and_what_was_not),
        scratch_test(a_fix_copied_into_every_row_counts_once),
        scratch_test(the_sensors_reader_never_opens_the_truth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
