/* Lists a log's files and tables, and opens one of them as a stream. */
#include "log.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>

/* ---- Lists ---- */

/* A folder may also hold thousands of pictures. */
static bool may_be_log(const char *name)
{
    return name[0] != '.' &&
           logio_spelled(logio_key(span_of(logio_extension(name))).text,
                         "csv tsv txt dat log ulg bin nmea nma ubx gpx pos bag mcap db3 zip gz bbl "
                         "bfl tlog xls xlsx json",
                         0);
}

/* Looking into a pipe would empty it. */
static void list_file(logio_log_t *log, const char *name)
{
    file_t file;
    struct stat status;
    logio_error_t ignored;
    if (snprintf(file.path, sizeof file.path, "%s/%s", log->path, name) < (int)sizeof file.path &&
        stat(file.path, &status) == 0 && S_ISREG(status.st_mode)) {
        const bool open = logio_file_open(&file, log->path, name, &ignored);
        logio_catalog_add(&log->files, span_of(name), open ? file.format : FORMAT_TEXT);
        logio_file_close(&file);
    }
}

static int compare_entries(const void *a, const void *b)
{
    return strcmp(((const catalog_entry_t *)a)->name, ((const catalog_entry_t *)b)->name);
}

bool logio_list_files(logio_log_t *log, logio_error_t *error)
{
    static const char *const euroc[] = {"imu0/data.csv", "mav0/imu0/data.csv",
                                        "state_groundtruth_estimate0/data.csv",
                                        "mav0/state_groundtruth_estimate0/data.csv"};
    DIR *listing = opendir(log->path);
    if (listing == NULL) {
        return logio_fail(error, "%s: %s", log->path, strerror(errno));
    }
    for (const struct dirent *entry; !log->files.full && (entry = readdir(listing)) != NULL;) {
        if (may_be_log(entry->d_name)) {
            list_file(log, entry->d_name);
        }
    }
    (void)closedir(listing);
    for (size_t i = 0; i < COUNT_OF(euroc); i++) {
        list_file(log, euroc[i]);
    }
    qsort(log->files.entries, log->files.count, sizeof log->files.entries[0], compare_entries);
    return true;
}

bool logio_list_tables(logio_log_t *log, logio_error_t *error)
{
    catalog_t *tables = &log->tables;
    if (!holds_tables(log->file.format)) {
        tables->entries[tables->count++] = (catalog_entry_t){"", log->file.format};
        return true;
    }
    source_t *source = calloc(1, sizeof *source);
    if (source == NULL) {
        return logio_fail(error, "out of memory");
    }
    source->file = log->file;
    const bool good = logio_source_list(source, tables, error);
    free(source);
    qsort(tables->entries, tables->count, sizeof tables->entries[0], compare_entries);
    return good;
}

bool logio_name_fits(const catalog_entry_t *entry, bool within, span_t pattern)
{
    if (within ? entry->name[0] == '\0' : entry->format > FORMAT_LABELS) {
        return false;
    }
    char name[NAME_BYTES + 1] = ":";
    const char *dot = within ? NULL : strrchr(entry->name, '.');
    for (size_t i = 0; entry->name[i] != '\0' && entry->name + i != dot; i++) {
        name[i + 1] = (char)tolower((unsigned char)entry->name[i]);
    }
    return fnmatch(logio_excerpt(pattern).text, within ? name : name + 1, 0) == 0;
}

/* ---- Streams ---- */

static stream_t *new_stream(logio_log_t *log)
{
    stream_t *stream =
        log->spare != NULL ? memset(log->spare, 0, sizeof *stream) : calloc(1, sizeof *stream);
    log->spare = NULL;
    return stream;
}

static void retire(logio_log_t *log, stream_t *stream)
{
    if (stream != NULL) {
        logio_file_close(&stream->table.source.file);
        free(log->spare);
        log->spare = stream;
    }
}

void logio_close_stream(logio_log_t *log, channel_t channel)
{
    retire(log, log->streams[channel]);
    log->streams[channel] = NULL;
}

static bool read_layout(const logio_log_t *log, const request_t *request, table_t *table,
                        logio_error_t *error)
{
    source_t *source = &table->source;
    layout_t *layout = &table->layout;
    if (request->within ? !logio_file_copy(&source->file, &log->file, error)
                        : !logio_file_open(&source->file, log->path, request->name, error)) {
        return false;
    }
    const format_t format = source->file.format;
    layout->channel = request->channel;
    layout->sensor = logio_channels[request->channel].sensor;
    layout->wide = request->wide;
    layout->options = &log->options;
    layout->recorder = request->part != NULL ? log->recorder : NULL;
    layout->binary = format > FORMAT_TAGGED && format != FORMAT_POS;
    layout->place = logio_printable(source->file.path);
    if (request->within && request->name[0] != '\0') {
        (void)snprintf(source->table, sizeof source->table, "%s", request->name);
        logio_append(layout->place.text, sizeof layout->place.text, " (%s)", request->name);
    }
    table->offset_us = log->options.offsets_us[layout->sensor];
    if (request->part == NULL) {
        return logio_read_header(source, layout, error);
    }
    /* A file that is not even a table is no recorder's. */
    if (!logio_source_start(source, error)) {
        return format == FORMAT_TEXT;
    }
    return logio_read_part(source, request->part, request->options_only, layout, error);
}

static logio_result_t start_stream(const logio_log_t *log, const request_t *request,
                                   stream_t *stream, logio_error_t *error)
{
    table_t *table = &stream->table;
    stream->optional = request->optional;
    if (!read_layout(log, request, table, error)) {
        return LOGIO_FAILED;
    }
    if (table->layout.count == 0) {
        return LOGIO_END;
    }
    if (request->channel == CHANNEL_CHECK) {
        const bool has_row = logio_source_next(&table->source, error) == LOGIO_SAMPLE;
        return has_row && logio_table_meets(table) ? LOGIO_SAMPLE : LOGIO_END;
    }
    return logio_stream_settle(stream, error) && logio_check_units(stream, error) ? LOGIO_SAMPLE
                                                                                  : LOGIO_FAILED;
}

logio_result_t logio_open_stream(logio_log_t *log, const request_t *request, logio_error_t *error)
{
    stream_t *stream = new_stream(log);
    if (stream == NULL) {
        logio_fail(error, "out of memory");
        return LOGIO_FAILED;
    }
    const layout_t *layout = &stream->table.layout;
    unread_t *unread = &log->unread[request->channel];
    stream->table.source.file.descriptor = -1;
    logio_result_t result = start_stream(log, request, stream, error);
    log->settings_used |= layout->settings_used;
    if (result == LOGIO_SAMPLE || (result == LOGIO_FAILED && layout->count > 0)) {
        logio_file_protect(&stream->table.source.file);
    }
    if (result == LOGIO_SAMPLE && request->optional && stream->waiting == 0) {
        if (unread->why.text[0] == '\0') {
            logio_fail(&unread->why, "%s: no row has a valid %s sample", layout->place.text,
                       logio_channels[request->channel].name);
        }
        result = LOGIO_END;
    } else if (result == LOGIO_FAILED &&
               (request->optional || (layout->needs_unit && layout->sensor == LOGIO_MAG))) {
        *unread = (unread_t){*error, !layout->needs_unit};
        result = LOGIO_END;
    }
    if (result != LOGIO_SAMPLE) {
        retire(log, stream);
        return result;
    }
    *unread = (unread_t){{""}, false};
    log->streams[request->channel == CHANNEL_GYRO ? CHANNEL_OF(LOGIO_IMU) : request->channel] =
        stream;
    return LOGIO_SAMPLE;
}
