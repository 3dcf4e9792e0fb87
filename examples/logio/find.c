/* Decides what a log's layout is, and opens its sensors. */
#include "clock.h"
#include "log.h"

#include <dirent.h>

#define IMU CHANNEL_OF(LOGIO_IMU)
#define GNSS CHANNEL_OF(LOGIO_GNSS)

static bool open_named(logio_log_t *log, channel_t channel, const char *name, bool optional,
                       logio_error_t *error)
{
    const request_t request = {.channel = channel, .name = name, .optional = optional};
    return logio_open_stream(log, &request, error) != LOGIO_FAILED;
}

/* The file that other programs would give a channel, or null. */
static const char *usual_file(const logio_log_t *log, const char *where)
{
    for (span_t patterns = span_of(where); patterns.length > 0;) {
        const span_t pattern = span_take(&patterns, '|');
        for (size_t i = 0; i < log->files.count; i++) {
            if (logio_name_fits(&log->files.entries[i], false, pattern)) {
                return log->files.entries[i].name;
            }
        }
    }
    return NULL;
}

/* A recorder that was recognised knows better what is wrong than the headings do. */
static bool fail_as_recorder(const logio_log_t *log, logio_error_t *error)
{
    if (log->unread[IMU].why.text[0] != '\0') {
        *error = log->unread[IMU].why;
    }
    return false;
}

/* ---- One file ---- */

static bool open_wide(logio_log_t *log, logio_error_t *error)
{
    log->wide = true;
    for (int sensor = 0; sensor < LOGIO_TRUTH; sensor++) {
        /* An aircraft's sensors have headings that other files use for other things. */
        const request_t request = {.channel = CHANNEL_OF(sensor),
                                   .name = "",
                                   .within = true,
                                   .wide = true,
                                   .optional = sensor >= LOGIO_AIRSPEED};
        char own[PATH_BYTES];
        const bool has_own = sensor != LOGIO_IMU && log->is_folder &&
                             logio_find_file(log->path, (logio_sensor_t)sensor, own, sizeof own);
        if (!has_own && logio_open_stream(log, &request, error) == LOGIO_FAILED) {
            return fail_as_recorder(log, error);
        }
    }
    return true;
}

static bool is_part_of_folder(const char *path)
{
    catalog_entry_t entry = {"", FORMAT_TEXT};
    (void)snprintf(entry.name, sizeof entry.name, "%s", logio_base_name(path));
    for (span_t patterns = span_of("accel*|gyro*|totalaccel*|linear*|location|gnss|gps|mag*");
         patterns.length > 0;) {
        if (logio_name_fits(&entry, false, span_take(&patterns, '|'))) {
            return true;
        }
    }
    return false;
}

static bool open_file(logio_log_t *log, const char *name, logio_error_t *error)
{
    const file_t *file = &log->file;
    if (!logio_file_open(&log->file, log->is_folder ? log->path : NULL, name, error) ||
        !logio_list_tables(log, error)) {
        return false;
    }
    if (holds_fixes(file->format)) {
        return logio_fail(error,
                          "%s: holds fixes, but no IMU. Put it in a folder with imu.csv, and name "
                          "the folder",
                          file->path);
    }
    if (logio_recognise(log, NULL)) {
        return true;
    }
    if (holds_tables(file->format)) {
        logio_fail(error,
                   "%s: holds no gyro and accelerometer samples. Either their logging was off, or "
                   "the file is cut off or damaged before them",
                   file->path);
        return fail_as_recorder(log, error);
    }
    const bool good = open_wide(log, error);
    if (!good && log->streams[IMU] == NULL && is_part_of_folder(file->path)) {
        logio_append(error->text, sizeof error->text,
                     ". If each sensor has a file of its own, name their folder");
    }
    return good;
}

/* Other files in that folder may be of other recordings, so they are only pointed out. */
static void note_fixes_beside(logio_log_t *log)
{
    const char *base = logio_base_name(log->path);
    char folder[PATH_BYTES + 1];
    (void)snprintf(folder, sizeof folder, "%.*s.", (int)(base - log->path), log->path);
    unread_t *unread = &log->unread[GNSS];
    DIR *listing = strcmp(log->path, "-") != 0 ? opendir(folder) : NULL;
    for (const struct dirent *entry;
         listing != NULL && unread->why.text[0] == '\0' && (entry = readdir(listing)) != NULL;) {
        const char *name = entry->d_name;
        if (logio_spelled(logio_key(span_of(logio_extension(name))).text, "nmea ubx gpx pos", 0) ||
            logio_spelled(logio_key(span_of(name)).text, "gnsscsv gpscsv fixcsv locationcsv", 0) ||
            strstr(name, "_gps_position_0.") != NULL) {
            logio_fail(&unread->why,
                       "%.*s%s: is beside the log. To read its fixes too, name their folder",
                       (int)(base - log->path), log->path, name);
        }
    }
    if (listing != NULL) {
        (void)closedir(listing);
    }
}

/* ---- A folder ---- */

/* How many files have a format from `first` to `last`, and the first two of them. */
static size_t find_formats(const logio_log_t *log, format_t first, format_t last,
                           const char *names[2])
{
    size_t count = 0;
    for (size_t i = 0; i < log->files.count; i++) {
        const catalog_entry_t *entry = &log->files.entries[i];
        if (entry->format >= first && entry->format <= last && count++ < 2) {
            names[count - 1] = entry->name;
        }
    }
    return count;
}

/* With no imu.csv, some one file may be the log. A table of unknown name is taken for it only
 * beside fixes, which cannot be read without their folder. */
static bool open_main_file(logio_log_t *log, logio_error_t *error)
{
    const char *names[2] = {NULL, NULL};
    const char *fixes[2];
    size_t count = find_formats(log, FORMAT_TAGGED, FORMAT_DATAFLASH, names);
    if (count > 1) {
        return logio_fail(error, "%s: both %s and %s are logs. Name one", log->path, names[0],
                          names[1]);
    }
    const char *name = count == 1 ? names[0] : usual_file(log, "imu|sensors|imu*|*imu");
    if (name == NULL && (count = find_formats(log, FORMAT_TEXT, FORMAT_LABELS, names)) == 1 &&
        find_formats(log, FORMAT_RECEIVER, FORMAT_GPX, fixes) > 0) {
        name = names[0];
    }
    if (name == NULL && count == 0) {
        name = find_formats(log, FORMAT_FOREIGN, FORMAT_FOREIGN, names) > 0 ? names[0] : NULL;
    }
    if (name != NULL) {
        return open_file(log, name, error);
    }
    logio_fail(error, "%s: the folder has no imu.csv, nor the files of a known recorder",
               log->path);
    if (log->files.full) {
        logio_append(error->text, sizeof error->text, " within the limit of %zu files",
                     CATALOG_ENTRIES);
    } else if (count > 0) {
        logio_append(error->text, sizeof error->text, ". To read one file, such as %s, name it",
                     names[0]);
    }
    return false;
}

/* Files named after their sensors, by a program that is not known. */
static bool open_usual_files(logio_log_t *log, logio_error_t *error)
{
    const char *imu = usual_file(log, logio_channels[IMU].files);
    const char *gyro = usual_file(log, logio_channels[CHANNEL_GYRO].files);
    const char *accel = usual_file(log, logio_channels[CHANNEL_ACCEL].files);
    if (imu == NULL && (gyro == NULL || accel == NULL)) {
        return log->unread[IMU].why.text[0] != '\0' ? fail_as_recorder(log, error)
                                                    : open_main_file(log, error);
    }
    const logio_error_t trouble = log->unread[IMU].why;
    if (imu != NULL ? !open_named(log, IMU, imu, false, error)
                    : !open_named(log, CHANNEL_GYRO, gyro, false, error) ||
                          !open_named(log, CHANNEL_ACCEL, accel, false, error)) {
        log->unread[IMU].why = trouble;
        return fail_as_recorder(log, error);
    }
    for (int sensor = LOGIO_GNSS; sensor < LOGIO_TRUTH; sensor++) {
        const char *name = usual_file(log, logio_channels[sensor].files);
        if (name != NULL) {
            (void)open_named(log, CHANNEL_OF(sensor), name, true, error);
        }
    }
    return true;
}

/* Times of day are given the date that the other file has. */
static void match_days(logio_log_t *log)
{
    stream_t *imu = log->streams[IMU];
    stream_t *gnss = log->streams[GNSS];
    if (gnss != NULL && gnss->waiting > 0 && log->options.offsets_us[LOGIO_GNSS] == 0 &&
        (imu->table.time_of_day || gnss->table.time_of_day || gnss->table.source.dateless)) {
        const int64_t first_us = stream_sample(gnss, 0)->time_us;
        const int64_t near_us = stream_sample(imu, 0)->time_us;
        logio_stream_shift(gnss, logio_unwrap(first_us, DAY_US, near_us) - first_us);
    }
}

/* The log format's own files, and then a receiver's, for the sensors that are still missing. */
static bool open_others(logio_log_t *log, logio_error_t *error)
{
    for (int sensor = LOGIO_GNSS; sensor < LOGIO_TRUTH; sensor++) {
        char path[PATH_BYTES];
        if (log->streams[sensor] == NULL &&
            logio_find_file(log->path, (logio_sensor_t)sensor, path, sizeof path) &&
            !open_named(log, CHANNEL_OF(sensor), logio_base_name(path), log->recorder != NULL,
                        error)) {
            return false;
        }
    }
    for (int format = FORMAT_RECEIVER; format <= FORMAT_GPX; format++) {
        for (size_t i = 0; i < log->files.count && log->streams[GNSS] == NULL; i++) {
            if (log->files.entries[i].format == (format_t)format) {
                (void)open_named(log, GNSS, log->files.entries[i].name, true, error);
                log->unread[GNSS].doubtful = log->streams[GNSS] == NULL;
            }
        }
    }
    match_days(log);
    return true;
}

static bool open_folder(logio_log_t *log, logio_error_t *error)
{
    char path[PATH_BYTES];
    if (!logio_list_files(log, error)) {
        return false;
    }
    const char *imu =
        logio_find_file(log->path, LOGIO_IMU, path, sizeof path) ? logio_base_name(path) : NULL;
    if (!logio_recognise(log, imu)) {
        if (imu != NULL && !open_named(log, IMU, imu, false, error)) {
            return fail_as_recorder(log, error);
        }
        if (imu == NULL && !open_usual_files(log, error)) {
            return false;
        }
    }
    return open_others(log, error);
}

bool logio_find_sensors(logio_log_t *log, logio_error_t *error)
{
    if (log->is_folder ? !open_folder(log, error) : !open_file(log, log->path, error)) {
        return false;
    }
    log->unread[IMU].why.text[0] = '\0';
    if (!log->is_folder && log->streams[GNSS] == NULL) {
        note_fixes_beside(log);
    }
    return true;
}

bool logio_is_truths(const catalog_entry_t *file)
{
    return logio_name_fits(file, false, span_of("truth")) ||
           logio_name_fits(file, false, span_of(logio_channels[LOGIO_TRUTH].files));
}

bool logio_find_truth(logio_log_t *truth, const logio_log_t *log, logio_error_t *error)
{
    const channel_t channel = CHANNEL_OF(LOGIO_TRUTH);
    char path[PATH_BYTES];
    if (log->is_folder && logio_find_file(log->path, LOGIO_TRUTH, path, sizeof path)) {
        return open_named(truth, channel, logio_base_name(path), false, error);
    }
    const char *name = usual_file(log, logio_channels[channel].files);
    if (name != NULL || !log->wide) {
        return name == NULL || open_named(truth, channel, name, false, error);
    }
    const request_t request = {channel, "", true, true, false, NULL, false};
    return logio_file_copy(&truth->file, &log->file, error) && /* A pipe cannot be opened again. */
           logio_open_stream(truth, &request, error) != LOGIO_FAILED;
}
