/* What must hold for any files read as a log. For the fuzzers of examples/logio. */
#ifndef DRVEKF_TESTS_FUZZ_ANY_LOG_H
#define DRVEKF_TESTS_FUZZ_ANY_LOG_H

#include "logio.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define PLAIN_IMU "t,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,9.8\n0.01,0,0,0,0,0,9.8\n"

static char folder[] = "/tmp/drvekf-fuzz-XXXXXX";
static char paths[8][sizeof folder + 32];
static size_t path_count;

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static void remove_files(void)
{
    while (path_count > 0) {
        unlink(paths[--path_count]);
    }
}

static void remove_folder(void)
{
    remove_files();
    rmdir(folder);
}

/* Saves `start` and then the data, and returns the file's path. */
static const char *save(const char *name, const char *start, const void *data, size_t size)
{
    static bool started;
    if (!started) {
        require(mkdtemp(folder) != NULL && atexit(remove_folder) == 0);
        started = true;
    }
    char *path = paths[path_count++];
    snprintf(path, sizeof paths[0], "%s/%s", folder, name);
    FILE *file = fopen(path, "wb");
    require(file != NULL && fputs(start, file) >= 0 && fwrite(data, 1, size, file) == size);
    require(fclose(file) == 0);
    return path;
}

static void check_text(const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        require((*at >= ' ' && *at != 0x7F) || *at == '\n');
        require(*at != 0xC2 || at[1] >= 0xA0);
    }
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
    } else if (sample->sensor == LOGIO_FLOW) {
        require(isfinite(sample->as.flow.x_rad_s) && isfinite(sample->as.flow.y_rad_s));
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
        require(sample.time_us == sample.as.imu.time_us);
        check_values(&sample);
        rows += sample.row_due;
        before = sample;
    }
    require(result == LOGIO_FAILED || rows == logio_count(log, LOGIO_IMU).samples);
    check_text(result == LOGIO_FAILED ? error.text : "");
    check_text(logio_notes(log));
    check_text(logio_description(log));
}

/* Reads the log at `path`, or the folder if that is null, and removes the files. */
static void check_log(const char *path, const logio_options_t *options)
{
    logio_error_t error = {""};
    logio_log_t *log = logio_open(path != NULL ? path : folder, options, &error);
    logio_log_t *truth = log != NULL ? logio_open_truth(log, &error) : NULL;
    if (truth != NULL) {
        read_all(log);
        read_all(truth);
    } else {
        require(strstr(error.text, folder) != NULL); /* Every refusal names its file. */
        check_text(error.text);
    }
    logio_close(truth);
    logio_close(log);
    remove_files();
}

#endif
