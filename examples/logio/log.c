/* Merges the samples of a log's sensors. */
#include "log.h"

#include <stdlib.h>
#include <unistd.h>

#define SAMPLES_PER_PROGRESS 4096

static logio_log_t *create(const char *path, const logio_options_t *options, logio_error_t *error)
{
    logio_log_t *log = strlen(path) < PATH_BYTES ? calloc(1, sizeof *log) : NULL;
    if (log == NULL) {
        logio_fail(error, strlen(path) < PATH_BYTES ? "out of memory" : "the path is too long");
        return NULL;
    }
    struct stat status;
    log->options = *options;
    log->is_folder = strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    log->percent_shown = -1;
    log->file.descriptor = -1;
    memcpy(log->path, path, strlen(path) + 1);
    return log;
}

/* A mistyped --column must not pass for a sensor that is missing. */
static bool check_settings_used(const logio_log_t *log, logio_error_t *error)
{
    for (size_t i = 0; i < log->options.column_count; i++) {
        const char *text = log->options.columns[i];
        const setting_t setting = logio_setting(text);
        const bool for_truth = setting.sensor == LOGIO_TRUTH || setting.first >= FIELD_E;
        if ((log->settings_used >> i & 1) == 0 && !for_truth) {
            return logio_fail(error, "%s: --column %s: no column has that heading", log->path,
                              text);
        }
    }
    return true;
}

logio_log_t *logio_open(const char *path, const logio_options_t *options, logio_error_t *error)
{
    logio_log_t *log = create(path, options, error);
    bool good = log != NULL && logio_find_sensors(log, error) && check_settings_used(log, error);
    for (int sensor = 0; good && sensor < LOGIO_TRUTH; sensor++) {
        good = log->streams[sensor] == NULL || logio_join(log, (logio_sensor_t)sensor, error);
    }
    if (!good) {
        logio_close(log);
        return NULL;
    }
    log->options.quiet = options->quiet || !isatty(STDERR_FILENO);
    return log;
}

logio_log_t *logio_open_truth(const logio_log_t *log, logio_error_t *error)
{
    logio_log_t *truth = create(log->path, &log->options, error);
    if (truth != NULL && !logio_find_truth(truth, log, error)) {
        logio_close(truth);
        return NULL;
    }
    return truth;
}

static void clear_progress(logio_log_t *log)
{
    if (log->percent_shown >= 0) {
        (void)fputs("\r            \r", stderr);
        log->percent_shown = -1;
    }
}

static void show_progress(logio_log_t *log, const stream_t *imu)
{
    if (log->options.quiet || imu->samples % SAMPLES_PER_PROGRESS != 0) {
        return;
    }
    const int percent = logio_source_percent(&imu->table.source);
    if (percent != log->percent_shown) {
        (void)fprintf(stderr, "\rreading %3d%%", percent);
        log->percent_shown = percent;
    }
}

/* The stream whose sample comes next, or null. */
static stream_t *earliest(const logio_log_t *log, int64_t *time_us)
{
    stream_t *first = NULL;
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        stream_t *stream = log->streams[sensor];
        if (stream != NULL && stream->waiting > 0 &&
            (first == NULL || stream_sample(stream, 0)->time_us < *time_us)) {
            first = stream;
            *time_us = stream_sample(stream, 0)->time_us;
        }
    }
    return first;
}

logio_result_t logio_next(logio_log_t *log, logio_sample_t *sample, logio_error_t *error)
{
    int64_t time_us = 0;
    stream_t *stream = earliest(log, &time_us);
    if (stream == NULL) {
        clear_progress(log);
        return LOGIO_END;
    }
    logio_watch(&log->watch, stream_entry(stream, 0));
    logio_stream_take(stream, sample);
    logio_turning_add(&log->turning, sample);
    if (sample->sensor == LOGIO_IMU) {
        show_progress(log, stream);
        log->row_pending = true;
    }
    if (!logio_join(log, sample->sensor, error)) {
        clear_progress(log);
        return LOGIO_FAILED;
    }
    if (log->row_pending && (earliest(log, &time_us) == NULL || time_us > sample->time_us)) {
        sample->row_due = true;
        log->row_pending = false;
    }
    return LOGIO_SAMPLE;
}

logio_count_t logio_count(const logio_log_t *log, logio_sensor_t sensor)
{
    const stream_t *stream = log->streams[sensor];
    if (stream == NULL) {
        return (logio_count_t){0};
    }
    logio_count_t count = {true, stream->samples - (sensor == LOGIO_IMU ? log->unpaired : 0), 0};
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        if (log->streams[channel] != NULL && logio_channels[channel].sensor == sensor) {
            count.skipped += log->streams[channel]->table.skipped;
        }
    }
    return count;
}

const char *logio_description(logio_log_t *log)
{
    clear_progress(log);
    logio_describe(log);
    return log->text;
}

const char *logio_notes(logio_log_t *log)
{
    clear_progress(log);
    logio_write_notes(log, true);
    return log->text;
}

const char *logio_doubts(logio_log_t *log)
{
    clear_progress(log);
    logio_write_notes(log, false);
    return log->text;
}

void logio_close(logio_log_t *log)
{
    if (log == NULL) {
        return;
    }
    clear_progress(log);
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        logio_close_stream(log, (channel_t)channel);
    }
    logio_file_close(&log->file);
    free(log->spare);
    free(log);
}
