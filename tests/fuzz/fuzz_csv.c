/* Any bytes, as a log. The first byte chooses the options, and whether the rest is one wide file or
 * a file in a folder. */
#define _XOPEN_SOURCE 700

#include "logio.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char folder[] = "/tmp/drvekf-fuzz-XXXXXX";

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static const char *path_of(logio_sensor_t sensor)
{
    static char path[sizeof folder + 16];
    snprintf(path, sizeof path, "%s/%s.csv", folder, logio_sensor_name(sensor));
    return path;
}

static void save(logio_sensor_t sensor, const void *data, size_t size)
{
    FILE *file = fopen(path_of(sensor), "wb");
    require(file != NULL && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

static void remove_folder(void)
{
    rmdir(folder);
}

static bool is_finite(drvekf_vec3_t v)
{
    return isfinite(v.x) && isfinite(v.y) && isfinite(v.z);
}

static void check_values(const logio_sample_t *sample)
{
    if (sample->sensor == LOGIO_IMU) {
        require(is_finite(sample->as.imu.gyro_rad_s) && is_finite(sample->as.imu.accel_m_s2));
    } else if (sample->sensor == LOGIO_GNSS) {
        const drvekf_geodetic_t *place = &sample->as.gnss.position;
        require(llabs(place->latitude_ndeg) <= 90 * DRVEKF_NANODEGREES_PER_DEGREE);
        require(llabs(place->longitude_ndeg) <= 180 * DRVEKF_NANODEGREES_PER_DEGREE);
    } else if (sample->sensor == LOGIO_VIO) {
        const drvekf_quat_t q = sample->as.vio.q_odometry_from_body;
        require(fabs((double)(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z) - 1) < 1e-5);
    }
}

static void read_all(logio_log_t *log)
{
    logio_error_t error;
    logio_sample_t sample;
    logio_sample_t before = {.time_us = INT64_MIN};
    logio_result_t result;
    uint64_t rows = 0;
    while ((result = logio_next(log, &sample, &error)) == LOGIO_SAMPLE) {
        require(
            sample.time_us > before.time_us ||
            (sample.time_us == before.time_us && sample.sensor > before.sensor && !before.row_due));
        check_values(&sample);
        rows += sample.row_due;
        before = sample;
    }
    require(result == LOGIO_FAILED || rows == logio_count(log, LOGIO_IMU).samples);
    require(strchr(logio_notes(log), '\033') == NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const logio_options_t choices[] = {
        {.quiet = true},
        {.quiet = true, .header = "t,ax,ay,az,gx,gy,gz,lat,lon,alt"},
        {.quiet = true, .units = {"t=ms", "accel=g", "lat=rad"}, .unit_count = 3},
        {.quiet = true, .columns = {"wheel.speed=speed"}, .column_count = 1, .axes = {2, -1, 3}},
    };
    static const char imu[] = "t,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,9.8\n0.01,0,0,0,0,0,9.8\n";
    static bool started;
    if (!started) {
        require(mkdtemp(folder) != NULL && atexit(remove_folder) == 0);
        started = true;
    }
    if (size == 0) {
        return 0;
    }
    const bool wide = data[0] % 8 == 7;
    const logio_sensor_t sensor = wide ? LOGIO_IMU : (logio_sensor_t)(data[0] % 8);
    if (sensor != LOGIO_IMU) {
        save(LOGIO_IMU, imu, sizeof imu - 1);
    }
    save(sensor, data + 1, size - 1);

    logio_error_t error = {""};
    logio_log_t *log =
        logio_open(wide ? path_of(sensor) : folder, &choices[data[0] / 8 % 4], &error);
    logio_log_t *truth = log != NULL ? logio_open_truth(log, &error) : NULL;
    if (truth != NULL) {
        read_all(log);
        read_all(truth);
    } else {
        require(strstr(error.text, folder) != NULL); /* Every refusal names its file. */
    }
    logio_close(truth);
    logio_close(log);
    unlink(path_of(sensor));
    unlink(path_of(LOGIO_IMU));
    return 0;
}
