/* Says what was read from a log, and what was not. */
#include "heading.h"
#include "log.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define INDENT "           "
#define MOST_LISTED 12

#define SAY(log, ...) logio_append((log)->text, sizeof(log)->text, __VA_ARGS__)

/* A report is passed on, and the log's folder is nobody's business. */
static const char *without_folder(const logio_log_t *log, const char *place)
{
    logio_text_t folder = logio_printable(log->path);
    const size_t length =
        log->is_folder ? strlen(folder.text) : (size_t)(logio_base_name(folder.text) - folder.text);
    if (strncmp(place, folder.text, length) != 0) {
        return logio_base_name(place);
    }
    return place + length + (place[length] == '/');
}

/* ---- What was read ---- */

static void say_layout(logio_log_t *log)
{
    const source_t *source = &log->streams[LOGIO_IMU]->table.source;
    if (log->recorder != NULL) {
        SAY(log, "Read as %s%s%s\n", log->recorder->name, source->kind != NULL ? " " : "",
            source->kind != NULL ? source->kind : "");
    } else if (source->kind != NULL) {
        SAY(log, "Read as %s\n", source->kind);
    } else {
        SAY(log, "Read as %s\n", log->wide ? "one wide CSV file" : "a folder of CSV files");
    }
}

static void say_axes(logio_log_t *log, const char *what, const int axes[3])
{
    SAY(log, ", %s ", what);
    for (int i = 0; i < 3; i++) {
        SAY(log, "%s%s%c", i > 0 ? "," : "", axes[i] < 0 ? "-" : "", 'x' + abs(axes[i]) - 1);
    }
}

static excerpt_t without_unit(const excerpt_t *heading)
{
    span_t unit;
    const span_t name = logio_split_heading(span_of(heading->text), &unit);
    return name.length > 0 ? logio_excerpt(name) : *heading;
}

/* Neighbours with one unit share its mention. */
static void say_columns(logio_log_t *log, const layout_t *layout)
{
    for (size_t i = layout->rate_hz != 0; i < layout->count; i++) {
        const column_t *column = &layout->columns[i];
        const char *name = logio_fields[column->field].name;
        const excerpt_t heading = without_unit(&column->heading);
        const bool plain = column->field <= FIELD_MZ || strcasecmp(heading.text, name) == 0;
        SAY(log, "%s%s%s", plain ? "" : name, plain ? "" : " = ", heading.text);
        const bool last = i + 1 == layout->count;
        if (!last && strcmp(column->unit.text, column[1].unit.text) == 0) {
            SAY(log, ", ");
        } else if (column->unit.text[0] != '\0') {
            SAY(log, " [%s]%s", column->unit.text, last ? "" : "; ");
        } else {
            SAY(log, "%s", last ? "" : "; ");
        }
    }
}

static void say_conditions(logio_log_t *log, const layout_t *layout)
{
    const char *lead = "; rows with ";
    for (size_t i = 0; i < layout->condition_count; i++) {
        const condition_t *condition = &layout->conditions[i];
        if (condition->index == layout->columns[0].index) {
            continue; /* That a row needs a time goes without saying. */
        }
        SAY(log, "%s%s ", lead, condition->heading.text);
        if (condition->relation == '~') {
            SAY(log, "as in the first");
        } else {
            SAY(log, "%c%s %s", condition->relation, condition->relation == '!' ? "=" : "",
                logio_excerpt(condition->text).text);
        }
        lead = ", ";
    }
}

static void say_timing(logio_log_t *log, const stream_t *stream)
{
    const table_t *table = &stream->table;
    if (stream->samples > 1) {
        const bool slow = 2 * stream->gaps >= stream->samples;
        const int64_t span_us = stream->last_us - stream->first_us - (slow ? 0 : stream->gaps_us);
        const uint64_t steps = stream->samples - 1 - (slow ? 0 : stream->gaps);
        SAY(log, ", %.4g Hz", 1e6 * (double)steps / (double)span_us);
    }
    if (table->layout.rate_hz != 0) {
        SAY(log, " by --rate");
    } else if (table->time_of_day) {
        SAY(log, " by the time of day");
    }
    if (stream->spread > 0) {
        SAY(log, ", %" PRIu64 " shared stamps spread out", stream->spread);
    }
    if (table->held > 0) {
        SAY(log, ", %" PRIu64 " repeats left out", table->held);
    }
    if (table->offset_us != 0) {
        SAY(log, ", stamps moved by %.15g s", 1e-6 * (double)table->offset_us);
    }
}

static void say_stream(logio_log_t *log, const stream_t *stream)
{
    const layout_t *layout = &stream->table.layout;
    const source_t *source = &stream->table.source;
    SAY(log, "  %-9s%s", logio_channels[layout->channel].name,
        without_folder(log, layout->place.text));
    if (holds_fixes(source->file.format)) {
        SAY(log, " (%s)", source->kind);
    }
    say_timing(log, stream);
    const field_t first = layout->columns[1].field;
    if (layout->channel == CHANNEL_OF(LOGIO_IMU) && log->options.gyro_axes[0] != 0) {
        say_axes(log, "axes", logio_axes(layout, FIELD_AX));
        say_axes(log, "the gyro's", logio_axes(layout, FIELD_GX));
    } else if (first <= FIELD_MX) {
        say_axes(log, "axes", logio_axes(layout, first));
    }
    SAY(log, "\n");
    if (!holds_fixes(source->file.format)) {
        SAY(log, INDENT);
        say_columns(log, layout);
        say_conditions(log, layout);
        SAY(log, "\n");
    }
}

/* Nothing in an IMU alone tells a negated accelerometer from one that is upside down. */
static void say_up(logio_log_t *log)
{
    const double *up = log->watch.up;
    if (-up[2] > hypot(up[0], up[1])) {
        SAY(log,
            INDENT "z points down. If the sensor was not upside down, use --axes x,-y,-z for "
                   "forward, right, down, or --unit accel=%s if it is negated, as on iOS\n",
            logio_negated_unit(log_force_layout(log), FIELD_AX).text);
    }
}

/* ---- What was not ---- */

typedef struct {
    logio_log_t *log;
    bool headed;
    size_t listed;
} list_t;

static void begin_line(list_t *list)
{
    if (!list->headed) {
        SAY(list->log, "Left unread\n");
    }
    list->headed = true;
}

static void add_name(list_t *list, const char *what, const char *whose, const char *name)
{
    if (list->listed == 0) {
        begin_line(list);
        SAY(list->log, "  %s%s: ", what, whose);
    }
    if (list->listed++ < MOST_LISTED) {
        SAY(list->log, "%s%s", list->listed > 1 ? ", " : "", name);
    }
}

static void end_names(list_t *list)
{
    if (list->listed > MOST_LISTED) {
        SAY(list->log, " and %zu more", list->listed - MOST_LISTED);
    }
    if (list->listed > 0) {
        SAY(list->log, "\n");
    }
    list->listed = 0;
}

static bool share_table(const stream_t *a, const stream_t *b)
{
    return a != NULL && strcmp(a->table.layout.place.text, b->table.layout.place.text) == 0;
}

bool logio_is_read(const logio_log_t *log, const stream_t *stream, size_t index,
                   const char *heading)
{
    bool read = heading[0] == '\0' ||
                (log->wide && strncmp(logio_key(span_of(heading)).text, "truth", 5) == 0);
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        if (!share_table(log->streams[channel], stream)) {
            continue;
        }
        const layout_t *layout = log_layout(log, (channel_t)channel);
        for (size_t i = 0; i < layout->count; i++) {
            read = read || layout->columns[i].index == index;
        }
        for (size_t i = 0; i < layout->condition_count; i++) {
            read = read || layout->conditions[i].index == index;
        }
    }
    return read;
}

static void list_columns(list_t *list, int channel)
{
    const logio_log_t *log = list->log;
    const stream_t *stream = log->streams[channel];
    bool first = stream != NULL && stream->table.source.file.format <= FORMAT_LABELS;
    for (int before = 0; first && before < channel; before++) {
        first = !share_table(log->streams[before], stream);
    }
    const char *heading = first ? stream->table.source.headings : NULL;
    for (size_t i = 0; first && i < stream->table.layout.width; i++) {
        if (!logio_is_read(log, stream, i, heading)) {
            add_name(list, "columns of ", without_folder(log, stream->table.layout.place.text),
                     heading);
        }
        heading += strlen(heading) + 1;
    }
    end_names(list);
}

static bool is_entry_read(const logio_log_t *log, const catalog_entry_t *entry, bool within)
{
    bool read = entry->name[0] == '\0' || (!within && logio_is_truths(entry));
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        if (log->streams[channel] != NULL) {
            const source_t *source = &log->streams[channel]->table.source;
            const char *name = within ? source->table : source->file.path + strlen(log->path);
            read = read || strcmp(name + (*name == '/'), entry->name) == 0;
        }
    }
    return read;
}

static bool sounds_like_sensor(const char *name)
{
    static const char *const starts[] = {"imu", "gyr", "acc",    "gps",      "gnss", "mag",
                                         "bar", "air", "sensor", "distance", "rfnd"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (strncasecmp(name, starts[i], strlen(starts[i])) == 0) {
            return true;
        }
    }
    return false;
}

/* The list is cut short, so those that may be missed come first. */
static void list_entries(list_t *list, const catalog_t *catalog, bool within)
{
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < catalog->count; i++) {
            const catalog_entry_t *entry = &catalog->entries[i];
            if (sounds_like_sensor(entry->name) == (pass == 0) &&
                !is_entry_read(list->log, entry, within)) {
                add_name(list, within ? "tables" : "files", "", entry->name);
            }
        }
    }
    end_names(list);
}

void logio_describe(logio_log_t *log)
{
    log->text[0] = '\0';
    if (log->streams[LOGIO_IMU] == NULL) {
        return;
    }
    say_layout(log);
    for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
        for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
            if (log->streams[channel] != NULL && (int)logio_channels[channel].sensor == sensor) {
                say_stream(log, log->streams[channel]);
            }
        }
        if (sensor == LOGIO_IMU) {
            say_up(log);
        }
    }
    list_t list = {log, false, 0};
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        if (log->unread[channel].why.text[0] != '\0') {
            begin_line(&list);
            SAY(log, "  %s\n", without_folder(log, log->unread[channel].why.text));
        }
    }
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        list_columns(&list, channel);
    }
    list_entries(&list, &log->tables, true);
    list_entries(&list, &log->files, false);
}
