/* The same two instants, as each known recorder writes them in text. */
#define _XOPEN_SOURCE 700

#include "scratch.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Forward, left, up: rates of 0.25, -0.5, 1 rad/s and forces of 2, -3, 9.5 m/s², 40 ms apart; a
 * field of 10, 20, -40 µT; 950 hPa; a fix at 48.25° N, 11.5° E going 5 m/s. */
#define RAD "0.25,-0.5,1"
#define DEG "14.323945,-28.64789,57.29578"
#define SI "2,-3,9.5"
#define G "0.2039432,-0.3059149,0.9687304"
#define MINUS_G "-0.2039432,0.3059149,-0.9687304"
#define FIELD "10,20,-40"
#define FRD "0.25,0.5,-1,2,3,-9.5"
#define TWICE(first, second, rest) first "," rest "\n" second "," rest "\n"

#define LOGGER(zyx)                                                                                \
    "time,seconds_elapsed,z,y,x\n" TWICE("1700000000000000000,0", "1700000000040000000,0.04", zyx)
#define LOGGER_OTHERS                                                                              \
    {"Gyroscope.csv", LOGGER("1,-0.5,0.25")}, {"Magnetometer.csv", LOGGER("-40,20,10")},           \
        {"Barometer.csv", "time,seconds_elapsed,pressure\n1700000000000000000,0,950\n"},           \
    {                                                                                              \
        "Location.csv", "time,seconds_elapsed,speed,bearing,longitude,latitude\n"                  \
                        "1700000000000000000,0,5,-1,11.5,48.25\n"                                  \
    }
#define METADATA(rest)                                                                             \
    {                                                                                              \
        "Metadata.csv", "version,device name,platform,standardisation\n3,a," rest                  \
    }
#define PHYPHOX(headings, rest) "\"Time (s)\"," headings "\n" TWICE("0E0", "4E-2", rest)

enum {
    FIX = 1 << LOGIO_GNSS,
    MAG = 1 << LOGIO_MAG,
    BARO = 1 << LOGIO_BARO,
    ALL = FIX | MAG | BARO
};

typedef struct {
    const char *layout;
    unsigned sensors;
    const char *options;
    const char *files[8][2]; /* If there are several, their folder is read. */
} case_t;

/* clang-format off */
static const case_t phones[] = {
    {"Sensor Logger on iOS", ALL, "", {LOGGER_OTHERS, METADATA("ios,false"),
        {"Accelerometer.csv", LOGGER("-0.5,1,-2")}, {"Gravity.csv", LOGGER("-9,2,0")}}},
    {"Sensor Logger on iOS", ALL, "", {LOGGER_OTHERS, METADATA("ios,false"),
        {"Accelerometer.csv", LOGGER("-0.5,1,-2")},
        {"AccelerometerUncalibrated.csv", LOGGER("-0.9687304,0.3059149,-0.2039432")}}},
    {"Sensor Logger\n", ALL, "", {LOGGER_OTHERS, METADATA("ios,true"),
        {"Accelerometer.csv", LOGGER("0.5,-1,2")}, {"Gravity.csv", LOGGER("9,-2,0")}}},
    {"Sensor Logger\n", ALL, "", {LOGGER_OTHERS, {"Accelerometer.csv", LOGGER("0,0,0")},
        {"TotalAcceleration.csv", LOGGER("9.5,-3,2")}}},
    {"Sensor Logger\n", ALL, "--unit accel=-m/s2", {LOGGER_OTHERS,
        {"Accelerometer.csv", LOGGER("-0.5,1,-2")}, {"Gravity.csv", LOGGER("-9,2,0")}}},
    {"phyphox", ALL, "", {
        {"Gyroscope.csv", PHYPHOX("X (rad/s),Y (rad/s),Z (rad/s)", RAD)},
        {"Linear Accelerometer.csv", PHYPHOX("X (m/s^2),Y (m/s^2),Z (m/s^2)", "0,0,0.1")},
        {"Accelerometer.csv", PHYPHOX("X (m/s^2),Y (m/s^2),Z (m/s^2)", SI)},
        {"Magnetometer.csv", PHYPHOX("X (µT),Y (µT),Z (µT)", FIELD)},
        {"Barometer.csv", PHYPHOX("X (hPa)", "9.5E2")},
        {"Location.csv", PHYPHOX("Latitude (°),Longitude (°),Velocity (m/s),Vertical Accuracy (°)",
                                 "48.25,11.5,5,3")}}},
    {"phyphox", 0, "", {
        {"Drehung.csv", PHYPHOX("Gyroscope x (rad/s),Gyroscope y (rad/s),Gyroscope z (rad/s)", RAD)},
        {"Kraft.csv", PHYPHOX("Acceleration x (m/s^2),Acceleration y,Acceleration z", SI)}}},
    {"Physics Toolbox", ALL, "", {{"a.csv",
        "\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,p,Bx,By,Bz,Latitude,Longitude,Speed (m/s),\n"
        "9:59:59:950,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,\n"
        TWICE("9:59:59:980", "10:00:00:020", G ",0,0,0," RAD ",950," FIELD ",48.25,11.5,5,")}}},
    {"SensorLog", FIX | BARO, "", {{"a.csv",
        "loggingTime,locationLatitude,locationLongitude,locationSpeed,"
        "accelerometerTimestamp_sinceReboot,accelerometerAccelerationX,accelerometerAccelerationY,"
        "accelerometerAccelerationZ,gyroTimestamp_sinceReboot,gyroRotationX,gyroRotationY,"
        "gyroRotationZ,altimeterPressure\n"
        "2015-01-01 10:00:00.00 +0100,0,0,-1,,,,,7," RAD ",0\n"
        "2015-01-01 10:00:00.01 +0100,48.25,11.5,5,7," MINUS_G ",,,,,95\n"
        "2015-01-01 10:00:00.05 +0100,48.25,11.5,5,7.04," MINUS_G ",7.04," RAD ",95\n"}}},
    {"an early SensorLog", FIX, "", {{"a.csv",
        "time,timestamp,recordtime,lat,long,speed,locTimeStamp,accelerationX,accelerationY,"
        "accelerationZ,RotationX,RotationY,RotationZ\n"
        TWICE("1,2014-01-01 10:00:00.00", "2,2014-01-01 10:00:00.04",
              "0,48.25,11.5,5,0," MINUS_G "," RAD)}}},
    {"AndroSensor", FIX | BARO, "", {{"a.csv",
        "sep=,\nACCELEROMETER X (m/s²),ACCELEROMETER Y (m/s²),ACCELEROMETER Z (m/s²),"
        "LINEAR ACCELERATION X (m/s²),GYROSCOPE X (°/s),GYROSCOPE Y (°/s),GYROSCOPE Z (°/s),"
        "ATMOSPHERIC PRESSURE (hPa),LOCATION Latitude : ,LOCATION Longitude : ,"
        "LOCATION Speed ( Kmh),Time since start in ms \n"
        SI ",0," DEG ",950,48.25,11.5,18,10\n" SI ",0," DEG ",950,48.25,11.5,18,50\n"}}},
    /* This version's fixes have no time since boot. */
    {"GnssLogger", FIX | MAG, "", {{"a.txt",
        "# Raw,TimeNanos\n"
        "# Accel,utcTimeMillis,elapsedRealtimeNanos,AccelXMps2,AccelYMps2,AccelZMps2\n"
        "# Gyro,utcTimeMillis,elapsedRealtimeNanos,GyroXRadPerSec,GyroYRadPerSec,GyroZRadPerSec\n"
        "# UncalMag,utcTimeMillis,elapsedRealtimeNanos,UncalMagXMicroT,UncalMagYMicroT,"
        "UncalMagZMicroT,BiasXMicroT,BiasYMicroT,BiasZMicroT\n"
        "# Fix,Provider,Latitude,Longitude,Speed,(UTC)TimeInMs\n"
        "Fix,network,1,1,0,1700000000000\nFix,gps,48.25,11.5,5,1700000000000\n"
        "UncalMag,1700000000000,5,110,20,-50,100,0,-10,3\n"
        TWICE("Accel,1700000000000,5", "Accel,1700000000040,40000005", SI)
        TWICE("Gyro,1700000000000,5", "Gyro,1700000000040,40000005", RAD)}}},
};

static const case_t others[] = {
    {"OpenLog Artemis", ALL, "", {{"a.TXT",
        "rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,mX,mY,mZ,gps_Lat,gps_Long,gps_GroundSpeed,pressure_hPa,gX,\n"
        TWICE("01/02/2024,12:59:59.98", "01/02/2024,01:00:00.02", "203.9432,-305.9149,968.7304," DEG
              ",10,-20,40,482500000,115000000,5000,950,9999,")}}},
    {"WitMotion", MAG, "", {{"a.txt",
        "time,DeviceName,AccX(g),AccY(g),AccZ(g),AsX(°/s),AsY(°/s),AsZ(°/s),AngleX(°),HX(uT),HY(uT),"
        "HZ(uT)\n2024-3-5 9:2:7:5,left," G "," DEG ",0," FIELD "\n"
        "2024-3-5 9:2:7:25,right,0,0,1,0,0,0,0,1,1,1\n"
        "2024-3-5 9:2:7:45,left," G "," DEG ",0," FIELD "\n"}}},
    {"Xsens MT Manager", MAG, "--unit mag=50", {{"a.txt",
        "// Update Rate: 25.0Hz\n"
        "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,Mag_X,Mag_Y,Mag_Z\n"
        TWICE("65535,", "00000,", SI "," RAD ",0.2,0.4,-0.8")}}},
    {"Xsens MT Manager", 0, "", {{"a.txt",
        "// Device\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z\n"
        TWICE("1,1000", "2,1400", SI "," RAD)}}},
    {"Xsens DOT", 0, "", {{"a.csv",
        "DeviceTag:,a\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z\n"
        TWICE("1,4294957296", "2,30000", SI "," DEG)}}},
    {"rostopic", FIX, "", {
        {"raw.csv", "%time,field.header.stamp,field.angular_velocity.x,field.angular_velocity.y,"
         "field.angular_velocity.z,field.linear_acceleration.x,field.linear_acceleration.y,"
         "field.linear_acceleration.z\n" TWICE("7,1000000000", "8,1000000000", RAD "," SI)
         TWICE("9,1040000000", "10,1040000000", RAD "," SI)},
        {"nav.csv", "%time,field.header.stamp,field.status.status,field.latitude,field.longitude\n"
         "7,990000000,-1,1,1\n7,1000000000,0,48.25,11.5\n"}}},
    {"PX4\n", FIX, "", {
        {"a_sensor_combined_0.csv", "timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],"
         "accelerometer_m_s2[0],accelerometer_m_s2[1],accelerometer_m_s2[2]\n" TWICE("5", "40005", FRD)},
        {"a_vehicle_gps_position_0.csv", "timestamp,lat,lon,fix_type\n4,1,1,0\n5,482500000,115000000,3\n"}}},
    {"ArduPilot\n", ALL, "", {{"a.log",
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
        "FMT, 1, 0, IMU, Iffffff, TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n"
        "FMT, 2, 0, GPS, BILLeI, Status,TimeMS,Lat,Lng,Spd,T\nFMT, 3, 0, BARO, If, TimeMS,Press\n"
        "FMT, 4, 0, MAG, Ihhh, TimeMS,MagX,MagY,MagZ\nMSG, \"unclosed\n"
        "GPS, 3, 400000000, 48.25, 11.5, 5, 60\nBARO, 60, 95000\nMAG, 60, 100, -200, 400\n"
        TWICE("IMU, 60", "IMU, 100", FRD) "IMU, 140, 0.2"}}},
    {"blackbox_decode", 0, "--unit accel=1/2m/s2", {{"a.csv",
        "loopIteration, time (us), gyroADC[0] (deg/s), gyroADC[1] (deg/s), gyroADC[2] (deg/s), "
        "accSmooth[0], accSmooth[1], accSmooth[2]\n" TWICE("0, 5", "1, 40005", DEG ", 4, -6, 19")}}},
    {"Race-Keeper", FIX, "", {{"a.csv",
        "utc (ms),lat (deg),lon (deg),speed (m/s),gps fix,accel x (g),accel y (g),accel z (g),"
        "gyro x (deg/s),gyro y (deg/s),gyro z (deg/s),speed (km/h)\n"
        TWICE("1700000000000", "1700000000040", "48.25,11.5,5,3," G "," DEG ",18")}}},
    {"RaceChrono", FIX, "", {{"a.csv",
        "Made by RaceChrono\nFormat,3\n\ntimestamp,fragment_id,latitude,longitude,speed,speed,x_acc,"
        "y_acc,z_acc,x_rate_of_rotation,y_rate_of_rotation,z_rate_of_rotation\n"
        "unix time,,deg,deg,m/s,m/s,G,G,G,deg/s,deg/s,deg/s\n,,100: gps,100: gps,,calc,,,,,,\n"
        TWICE("1700000000.00", "1700000000.04", "0,48.25,11.5,5,5," G "," DEG)}}},
    {"a folder of CSV files", MAG, "", {
        {"Inertial.csv", "Timestamp (us),gx,gy,gz,ax,ay,az\n" TWICE("0", "40000", RAD "," SI)},
        {"Magnetometer.csv", "Timestamp (us),X Axis (uT),Y Axis (uT),Z Axis (uT)\n0," FIELD "\n"}}},
};
/* clang-format on */

static const reading_t *read_case(const case_t *log, const char *options)
{
    empty_scratch();
    for (size_t i = 0; i < COUNT_OF(log->files) && log->files[i][0] != NULL; i++) {
        save(log->files[i][0], log->files[i][1]);
    }
    return read_log(log->files[1][0] != NULL ? "." : log->files[0][0], options);
}

static void expect_imu(const reading_t *reading)
{
    const drvekf_vec3_t rate = {0.25F, -0.5F, 1};
    const drvekf_vec3_t force = {2, -3, 9.5F};
    const drvekf_imu_sample_t *second = &nth(reading, LOGIO_IMU, 1)->as.imu;
    assert_int_equal(count_of(reading, LOGIO_IMU), 2);
    assert_int_equal(second->time_us - nth(reading, LOGIO_IMU, 0)->time_us, 40000);
    assert_vec3_near(second->gyro_rad_s, rate, 1e-5);
    assert_vec3_near(second->accel_m_s2, force, 1e-5);
}

static void expect_case(const case_t *log)
{
    const reading_t *reading = read_case(log, log->options);
    expect_imu(reading);
    assert_contains(reading->description, log->layout);
    assert_string_equal(reading->doubts, "");
    for (int sensor = LOGIO_GNSS; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        assert_int_equal(count_of(reading, (logio_sensor_t)sensor) > 0, log->sensors >> sensor & 1);
    }
    if ((log->sensors & FIX) != 0) {
        const drvekf_gnss_sample_t *fix = &nth(reading, LOGIO_GNSS, 0)->as.gnss;
        assert_int_equal(fix->time_us, nth(reading, LOGIO_IMU, 0)->time_us);
        assert_int_equal(fix->position.latitude_ndeg, INT64_C(48250000000));
        assert_int_equal(fix->position.longitude_ndeg, INT64_C(11500000000));
        assert_near(fix->speed_m_s, (fix->given & DRVEKF_GNSS_SPEED) != 0 ? 5 : 0, 1e-5);
        assert_int_equal(fix->given & DRVEKF_GNSS_COURSE, 0);
    }
    if ((log->sensors & MAG) != 0) {
        const drvekf_vec3_t field = {10, 20, -40};
        assert_vec3_near(nth(reading, LOGIO_MAG, 0)->as.mag.field_ut, field, 1e-4);
    }
    if ((log->sensors & BARO) != 0) {
        assert_near(nth(reading, LOGIO_BARO, 0)->as.baro.pressure_pa, 95000, 0.01);
    }
}

static void every_recorder_gives_the_same_samples(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(phones); i++) {
        expect_case(&phones[i]);
    }
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        expect_case(&others[i]);
    }
}

static void what_a_recording_lacks_is_named(void **state)
{
    (void)state;
    assert_contains(read_case(&phones[4], "")->doubts, "If this was an iPhone, use --unit accel=-");
    assert_contains(read_log("Gyroscope.csv", "")->said, "name their folder");
    assert_int_equal(unlink("Gravity.csv"), 0);
    assert_contains(read_log(".", "")->said, "has only acceleration with gravity removed");
    assert_int_equal(unlink("Gyroscope.csv"), 0);
    assert_contains(read_log(".", "")->said, "Sensor Logger, but it has no gyro");

    assert_contains(read_case(&others[8], "")->said, "does not give the unit. Say what it is with "
                                                     "--unit accel=UNIT");
    const char *counted =
        "// a\nCounter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z\n" TWICE("1", "2", SI "," RAD);
    assert_contains(read_text(counted, "")->said, "counts samples, and is no time");
    expect_imu(read_text(counted, "--rate 25"));
    save("copy.csv", counted);
    assert_contains(read_log(".", "--rate 25")->said, "both copy.csv and log.csv hold an IMU");
}

static void options_win_over_a_recorder_and_a_bad_extra_sensor_is_left_out(void **state)
{
    (void)state;
    const char *text = "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,p,OBD\n" TWICE(
        "0", "0.04", "1,0,0," SI "," RAD ",95,7");
    const reading_t *reading =
        read_text(text, "--column ax=ax --column ay=ay --column az=az --column wheel.speed=OBD");
    expect_imu(reading);
    assert_near(nth(reading, LOGIO_WHEEL, 0)->as.wheel.speed_m_s, 7, 0);
    assert_contains(reading->doubts, "about 95 look like kPa, but hPa is expected");
    assert_contains(reading->doubts, "So the baro is left unread");
}

static void euroc_is_found_in_its_subfolder(void **state)
{
    (void)state;
    assert_int_equal(mkdir("imu0", 0700), 0);
    save("imu0/data.csv", "#timestamp [ns],gx,gy,gz,ax,ay,az\n" TWICE("0", "40000000", RAD "," SI));
    const reading_t *reading = read_log(".", "");
    assert_int_equal(unlink("imu0/data.csv") | rmdir("imu0"), 0);
    expect_imu(reading);
}

static void a_recorders_files_are_not_overwritten(void **state)
{
    (void)state;
    logio_error_t error;
    save("late.csv", IMU_HEADER "\n0" AT_REST "\n");
    logio_output_t *output = logio_output_open("late.csv", NULL, &error);
    assert_false(read_log("late.csv", "")->failed);
    assert_false(logio_output_commit(&output, 1, &error));
    assert_contains(error.text, "late.csv: is an input");
    assert_contains(load("late.csv"), IMU_HEADER);

    assert_false(read_case(&phones[0], "")->failed);
    assert_null(logio_output_open("Gravity.csv", NULL, &error));
    assert_null(logio_output_open("Metadata.csv", NULL, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_recorder_gives_the_same_samples),
        scratch_test(what_a_recording_lacks_is_named),
        scratch_test(options_win_over_a_recorder_and_a_bad_extra_sensor_is_left_out),
        scratch_test(euroc_is_found_in_its_subfolder),
        scratch_test(a_recorders_files_are_not_overwritten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
