/* Opens a log's files and merges their samples. */
#include "doubt.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PATH_BYTES 4096
#define LATE_START_US 60000000 /* A receiver may need a minute for its first fix. */
#define SAMPLES_PER_PROGRESS 4096

typedef struct {
    char path[PATH_BYTES];
    int descriptor;
    off_t size;
} file_t;

struct logio_log {
    logio_options_t options;
    bool wide;
    file_t whole;                     /* The folder's name, or the wide file. */
    file_t files[LOGIO_SENSOR_COUNT]; /* Those of a folder. */
    stream_t *streams[LOGIO_SENSOR_COUNT];
    uint64_t settings_used;
    bool row_pending;
    int percent_shown; /* Negative if none is on the terminal. */
    gyro_watch_t gyro;
    char notes[16384];
};

/* A wide file is read once per sensor, so what comes through a pipe is first stored. */
static bool spool(file_t *file, logio_error_t *error)
{
    FILE *copy = tmpfile();
    bool good = copy != NULL;
    char chunk[BUFSIZ];
    size_t line_bytes = 0;
    for (ssize_t got = 1; good && got > 0 && line_bytes <= 4 * CSV_MAX_LINE;) {
        got = read(file->descriptor, chunk, sizeof chunk);
        good = got >= 0 && fwrite(chunk, 1, (size_t)got, copy) == (size_t)got;
        for (ssize_t i = 0; i < got; i++) {
            line_bytes = chunk[i] == '\n' || chunk[i] == '\r' ? 0 : line_bytes + 1;
        }
        file->size += got;
    }
    good =
        (good && fflush(copy) == 0 && dup2(fileno(copy), file->descriptor) >= 0) ||
        logio_fail(error, "%s: cannot copy to a temporary file: %s", file->path, strerror(errno));
    if (copy != NULL) {
        (void)fclose(copy);
    }
    return good && (line_bytes <= 4 * CSV_MAX_LINE ||
                    logio_fail(error, "%s: a line is longer than the limit of %zu bytes",
                               file->path, CSV_MAX_LINE));
}

static bool open_file(file_t *file, logio_error_t *error)
{
    struct stat status;
    file->descriptor =
        strcmp(file->path, "-") == 0 ? dup(STDIN_FILENO) : open(file->path, O_RDONLY);
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0) {
        return logio_fail(error, "%s: cannot open: %s", file->path, strerror(errno));
    }
    if (S_ISDIR(status.st_mode) || S_ISCHR(status.st_mode)) {
        return logio_fail(error, "%s: is a folder or a device, not a file", file->path);
    }
    if (!S_ISREG(status.st_mode)) {
        return spool(file, error);
    }
    file->size = status.st_size;
    return true;
}

/* Leaves the stream null if the log lacks the sensor. */
static bool open_sensor(logio_log_t *log, logio_sensor_t sensor, logio_error_t *error)
{
    file_t *file = log->wide ? &log->whole : &log->files[sensor];
    if (!log->wide && !logio_find_file(log->whole.path, sensor, file->path, sizeof file->path)) {
        const bool readable = access(log->whole.path, R_OK) == 0;
        return sensor != LOGIO_IMU ||
               logio_fail(error, "%s: %s", log->whole.path,
                          readable ? "the folder has no imu.csv" : strerror(errno));
    }
    if (file->descriptor < 0 && !open_file(file, error)) {
        return false;
    }
    stream_t *stream = log->streams[sensor] = calloc(1, sizeof *stream);
    if (stream == NULL) {
        return logio_fail(error, "out of memory");
    }
    table_t *table = &stream->table;
    table->layout = (layout_t){.sensor = sensor, .wide = log->wide, .options = &log->options};
    logio_csv_start(&table->csv, file->descriptor, file->path);
    if (!logio_read_header(&table->csv, &table->layout, error)) {
        return false;
    }
    log->settings_used |= table->layout.settings_used;
    if (table->layout.count == 0) {
        free(stream);
        log->streams[sensor] = NULL;
        return true;
    }
    return logio_stream_settle(stream, error) && logio_check_units(stream, error);
}

static logio_log_t *create(const char *path, const logio_options_t *options, logio_error_t *error)
{
    logio_log_t *log = strlen(path) < PATH_BYTES ? calloc(1, sizeof *log) : NULL;
    if (log == NULL) {
        logio_fail(error, strlen(path) < PATH_BYTES ? "out of memory" : "the path is too long");
        return NULL;
    }
    struct stat status;
    log->options = *options;
    log->wide = strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISDIR(status.st_mode);
    log->percent_shown = -1;
    memcpy(log->whole.path, path, strlen(path) + 1);
    log->whole.descriptor = -1;
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        log->files[sensor].descriptor = -1;
    }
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
            return logio_fail(error, "%s: --column %s: no column has that heading", log->whole.path,
                              text);
        }
    }
    return true;
}

logio_log_t *logio_open(const char *path, const logio_options_t *options, logio_error_t *error)
{
    logio_log_t *log = create(path, options, error);
    bool good = log != NULL;
    for (int sensor = 0; good && sensor < LOGIO_TRUTH; sensor++) {
        good = open_sensor(log, (logio_sensor_t)sensor, error);
    }
    if (!good || !check_settings_used(log, error)) {
        logio_close(log);
        return NULL;
    }
    log->options.quiet = options->quiet || !isatty(STDERR_FILENO);
    return log;
}

logio_log_t *logio_open_truth(const logio_log_t *log, logio_error_t *error)
{
    logio_log_t *truth = create(log->whole.path, &log->options, error);
    if (truth == NULL) {
        return NULL;
    }
    if (log->wide) {
        truth->whole.descriptor = dup(log->whole.descriptor); /* A pipe cannot be opened again. */
    }
    if (!open_sensor(truth, LOGIO_TRUTH, error)) {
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
    const csv_t *csv = &imu->table.csv;
    const off_t size = (log->wide ? &log->whole : &log->files[LOGIO_IMU])->size;
    const off_t done = csv->offset - (off_t)(csv->end - csv->next);
    const int percent = done < size ? (int)(100 * done / size) : 100;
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
            (first == NULL || stream_entry(stream, 0)->sample.time_us < *time_us)) {
            first = stream;
            *time_us = stream_entry(stream, 0)->sample.time_us;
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
    if (stream == log->streams[LOGIO_IMU]) {
        logio_gyro_watch(&log->gyro, stream_entry(stream, 0));
        show_progress(log, stream);
        log->row_pending = true;
    }
    logio_stream_take(stream, sample);
    if (!logio_stream_settle(stream, error)) {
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
    return stream == NULL ? (logio_count_t){0}
                          : (logio_count_t){true, stream->samples, stream->table.skipped};
}

static void clock_notes(const stream_t *stream, const stream_t *imu, char *notes, size_t size)
{
    if (stream->samples > 0 && stream->waiting == 0 && imu->waiting == 0 &&
        (stream->first_us > imu->last_us + LATE_START_US ||
         stream->last_us < imu->first_us - LATE_START_US)) {
        logio_append(notes, size,
                     "%s: its stamps (%.3f to %.3f s) miss the IMU's (%.3f to %.3f s). All sensors "
                     "must share one clock\n",
                     stream->table.csv.path, 1e-6 * (double)stream->first_us,
                     1e-6 * (double)stream->last_us, 1e-6 * (double)imu->first_us,
                     1e-6 * (double)imu->last_us);
    }
}

static void describe(const stream_t *stream, char *text, size_t size)
{
    const layout_t *layout = &stream->table.layout;
    const char *slash = strrchr(stream->table.csv.path, '/');
    logio_append(text, size, "  %-9s%s:", logio_sensor_name(layout->sensor),
                 slash != NULL ? slash + 1 : stream->table.csv.path);
    for (size_t i = 0; i < layout->count; i++) {
        logio_append(text, size, "%s %s", i > 0 ? "," : "", layout->columns[i].heading.text);
    }
    if (stream->samples > 1) {
        logio_append(text, size, "; %.3g Hz",
                     1e6 * (double)(stream->samples - 1) /
                         (double)(stream->last_us - stream->first_us));
    }
    logio_append(text, size, "\n");
}

const char *logio_description(logio_log_t *log)
{
    clear_progress(log);
    log->notes[0] = '\0';
    logio_append(log->notes, sizeof log->notes, "Read as %s\n",
                 log->wide ? "one wide CSV file" : "a folder of CSV files");
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        if (log->streams[sensor] != NULL) {
            describe(log->streams[sensor], log->notes, sizeof log->notes);
        }
    }
    return log->notes;
}

static const char *notes(logio_log_t *log, bool harmless_too)
{
    const stream_t *imu = log->streams[LOGIO_IMU];
    clear_progress(log);
    log->notes[0] = '\0';
    if (imu != NULL) {
        logio_gyro_notes(&log->gyro, imu, log->notes, sizeof log->notes);
    }
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        const stream_t *stream = log->streams[sensor];
        if (stream != NULL && (harmless_too || stream->table.faults > 0)) {
            logio_stream_notes(stream, log->notes, sizeof log->notes);
        }
        if (stream != NULL && imu != NULL) {
            clock_notes(stream, imu, log->notes, sizeof log->notes);
        }
    }
    return log->notes;
}

const char *logio_notes(logio_log_t *log)
{
    return notes(log, true);
}

const char *logio_doubts(logio_log_t *log)
{
    return notes(log, false);
}

static void close_file(const file_t *file)
{
    if (file->descriptor >= 0) {
        (void)close(file->descriptor);
    }
}

void logio_close(logio_log_t *log)
{
    if (log == NULL) {
        return;
    }
    clear_progress(log);
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        free(log->streams[sensor]);
        close_file(&log->files[sensor]);
    }
    close_file(&log->whole);
    free(log);
}
