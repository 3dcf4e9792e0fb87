#include "header.h"

#include "heading.h"
#include "number.h"

#include <inttypes.h>
#include <string.h>

#define SEARCH_BYTES CSV_MAX_LINE /* How far down a header is looked for. */

static const char separators[] = {',', ';', '\t', '|', ' '};

const column_t *logio_column(const layout_t *layout, field_t field)
{
    for (size_t i = 0; i < layout->count; i++) {
        if (layout->columns[i].field == field) {
            return &layout->columns[i];
        }
    }
    return NULL;
}

void logio_place(const char *path, uint64_t line, const column_t *column, logio_error_t *message)
{
    logio_fail(message, "%s: line %" PRIu64, path, line);
    if (column != NULL) {
        logio_append(message->text, sizeof message->text, ", column %zu (%s)", column->index + 1,
                     column->heading.text);
    }
    logio_append(message->text, sizeof message->text, ": ");
}

/* ---- Which line is the header ---- */

static size_t kept_cells(const csv_record_t *record)
{
    return record->count < CSV_MAX_COLUMNS ? record->count : CSV_MAX_COLUMNS;
}

static bool has_number(const csv_record_t *record)
{
    decimal_t number;
    for (size_t i = 0; i < kept_cells(record) && !record->comment; i++) {
        if (logio_decimal_scan(record->cells[i], &number) > 0) {
            return true;
        }
    }
    return false;
}

/* The separator that makes the current line a header, or zero. */
static char header_separator(csv_t *csv, const layout_t *layout)
{
    const csv_record_t *record = &csv->record;
    size_t most = 1;
    char best = 0;
    for (size_t s = 0; s < sizeof separators; s++) {
        logio_csv_split(csv, separators[s]);
        size_t known = 0;
        for (size_t i = 0; i < kept_cells(record); i++) {
            known += logio_heading(record->cells[i], layout).rank != RANK_NONE;
        }
        const bool prose = separators[s] == ' ' && (best != 0 || 2 * known <= record->count);
        if (known > most && !prose) {
            most = known;
            best = separators[s];
        }
    }
    return best;
}

/* The separator that makes the current line a row of `width` cells, or zero. The comma is tried
 * last, as it may be a decimal mark. */
static char row_separator(csv_t *csv, size_t width)
{
    for (size_t s = 1; s <= sizeof separators; s++) {
        const char separator = separators[s % sizeof separators];
        logio_csv_split(csv, separator);
        const bool commas = memchr(csv->record.whole.text, ',', csv->record.whole.length) != NULL;
        if (csv->record.count >= width && has_number(&csv->record) &&
            !(separator == ' ' && commas)) {
            return separator;
        }
    }
    return 0;
}

static size_t split_option(const char *names, csv_record_t *record)
{
    record->count = 0;
    for (bool more = true; more && record->count < CSV_MAX_COLUMNS; names++) {
        const size_t length = strcspn(names, ",");
        record->cells[record->count++] = (span_t){names, length};
        names += length;
        more = *names != '\0';
    }
    return record->count;
}

typedef struct {
    uint64_t line; /* Of the header or, with --header, of the first row. Zero if there is none. */
    bool commented;
    uint64_t first_line; /* The first that has any text, for the message. */
    excerpt_t first_text;
} search_t;

/* Judges the current line. True once the rows have begun. The last line of names before the numbers
 * is the header; a comment is only if no other is, as in EuRoC's files. */
static bool search_line(csv_t *csv, layout_t *layout, search_t *search)
{
    const csv_record_t *record = &csv->record;
    if (search->first_line == 0 && !record->comment && record->whole.length > 0) {
        search->first_line = record->line;
        search->first_text = logio_excerpt(record->whole);
    }
    if (search->line != 0 && has_number(record)) {
        return true;
    }
    char separator = header_separator(csv, layout);
    if (separator != 0 && (search->line == 0 || search->commented || !record->comment)) {
        search->line = layout->header_line = record->line;
        search->commented = record->comment;
        layout->separator = separator;
    } else if (search->line == 0 && layout->options->header != NULL) {
        separator = row_separator(csv, split_option(layout->options->header, &csv->record));
        if (separator != 0) {
            search->line = record->line;
            layout->separator = separator;
            return true;
        }
    }
    logio_csv_split(csv, layout->separator);
    return false;
}

static bool search_header(csv_t *csv, layout_t *layout, search_t *search, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    layout->separator = ',';
    for (size_t bytes = 0; bytes < SEARCH_BYTES; bytes += csv->record.whole.length + 1) {
        result = logio_csv_next(csv, layout->separator, error);
        if (result != LOGIO_SAMPLE || search_line(csv, layout, search)) {
            break;
        }
        if (!csv->record.comment && !logio_csv_check_width(csv, error)) {
            return false;
        }
    }
    if (result == LOGIO_FAILED || search->line != 0) {
        return result != LOGIO_FAILED;
    }
    if (search->first_line == 0) {
        return logio_fail(error, "%s: the file is empty", csv->path);
    }
    return logio_fail(error,
                      "%s: line %" PRIu64 ": \"%s\" is not a header with the columns %s, and none "
                      "follows. Use --column NAME=HEADING for other names, or --header if the file "
                      "has none",
                      csv->path, search->first_line, search->first_text.text,
                      logio_sensors[layout->sensor].needs);
}

/* Makes the first record at or after `line` the next to be read. */
static bool go_to_line(csv_t *csv, uint64_t line, char separator, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    logio_csv_start(csv, csv->descriptor, csv->path);
    while (result == LOGIO_SAMPLE && csv->next_line < line) {
        result = logio_csv_next(csv, separator, error);
    }
    return result != LOGIO_FAILED;
}

/* ---- Which columns are the sensor's ---- */

typedef struct {
    heading_t headings[CSV_MAX_COLUMNS];
    field_set_t named;                         /* By any heading that is not the truth's. */
    field_set_t owned[LOGIO_SENSOR_COUNT + 1]; /* By headings that name their sensor. */
} header_t;

/* Two sensors have an `alt`, and two a `speed`: in a wide file the other columns tell whose. */
static bool takes(const header_t *header, const layout_t *layout, const heading_t *heading)
{
    const logio_sensor_t sensor = layout->sensor;
    const field_set_t bit = FIELD_BIT(heading->field);
    if (heading->rank == RANK_NONE || (logio_sensors[sensor].fields & bit) == 0) {
        return false;
    }
    if (!layout->wide || heading->owner != LOGIO_SENSOR_COUNT) {
        return !layout->wide || heading->owner == sensor;
    }
    if (sensor == LOGIO_TRUTH) {
        return heading->field == FIELD_T;
    }
    if (heading->field != FIELD_ALT && heading->field != FIELD_SPEED) {
        return true;
    }
    const bool receiver = (header->named & FIELD_BIT(FIELD_LAT)) != 0;
    return (sensor == LOGIO_GNSS) == (receiver && (header->owned[LOGIO_GNSS] & bit) == 0);
}

static bool is_ambiguous_speed(const header_t *header, const layout_t *layout,
                               const heading_t *heading)
{
    return layout->wide && layout->sensor == LOGIO_GNSS && heading->field == FIELD_SPEED &&
           heading->owner == LOGIO_SENSOR_COUNT && header->owned[LOGIO_WHEEL] == 0 &&
           (header->named & FIELD_BIT(FIELD_COURSE)) == 0;
}

static bool set_unit(const csv_t *csv, const layout_t *layout, span_t unit, column_t *column,
                     logio_error_t *error)
{
    for (size_t i = 0; i < layout->options->unit_count; i++) {
        const setting_t setting = logio_setting(layout->options->units[i]);
        if ((setting.fields & FIELD_BIT(column->field)) != 0 &&
            (setting.sensor == layout->sensor || setting.sensor == LOGIO_SENSOR_COUNT)) {
            unit = setting.value;
            column->unit_forced = true;
        }
    }
    const field_info_t *info = &logio_fields[column->field];
    if (unit.length > 0 && info->quantity != QUANTITY_NUMBER) {
        column->scale = logio_unit_scale(unit, info->quantity);
    }
    if (column->scale == 0) {
        logio_place(csv->path, csv->record.line, column, error);
        logio_append(error->text, sizeof error->text,
                     "unknown unit \"%s\". Say what it is with --unit %s=UNIT, where UNIT may be "
                     "a factor to %s",
                     logio_excerpt(unit).text, info->name, logio_quantities[info->quantity].unit);
    }
    return column->scale != 0;
}

/* Adds the best column for a field, if there is any. */
static bool bind_field(const csv_t *csv, const header_t *header, field_t field, layout_t *layout,
                       logio_error_t *error)
{
    const heading_t *best = NULL;
    size_t rival = 0;
    for (size_t i = 0; i < layout->width; i++) {
        const heading_t *heading = &header->headings[i];
        if (heading->field == field && takes(header, layout, heading) &&
            (best == NULL || heading->rank >= best->rank)) {
            rival = best != NULL && heading->rank == best->rank
                        ? (size_t)(best - header->headings) + 1
                        : 0;
            best = heading;
        }
    }
    if (best == NULL) {
        return true;
    }
    const size_t index = (size_t)(best - header->headings);
    column_t *column = &layout->columns[layout->count++];
    *column = (column_t){field, index, logio_excerpt(csv->record.cells[index]), 1, false};
    logio_place(csv->path, csv->record.line, column, error);
    if (rival != 0) {
        logio_append(
            error->text, sizeof error->text,
            "column %zu (%s) also names %s. Rename one, or choose with --column %s=HEADING", rival,
            logio_excerpt(csv->record.cells[rival - 1]).text, logio_fields[field].name,
            logio_fields[field].name);
        return false;
    }
    if (is_ambiguous_speed(header, layout, best)) {
        logio_append(error->text, sizeof error->text,
                     "this may be the receiver's speed or the wheels'. Choose with --column "
                     "gnss.speed=HEADING or --column wheel.speed=HEADING");
        return false;
    }
    return set_unit(csv, layout, best->unit, column, error);
}

/* A wide file may lack any sensor but the IMU. An attitude alone or a position alone is no
 * odometry: many devices log their own. */
static bool is_absent(const layout_t *layout, field_set_t bound)
{
    const sensor_info_t *info = &logio_sensors[layout->sensor];
    if (!layout->wide || layout->sensor == LOGIO_IMU) {
        return false;
    }
    if (layout->sensor == LOGIO_VIO) {
        return (bound & FIELD_RUN(FIELD_X, FIELD_Z)) == 0 ||
               (bound & FIELD_RUN(FIELD_QW, FIELD_QZ)) == 0;
    }
    return (bound & (info->enough | info->together[0])) == 0;
}

static bool bind_columns(const csv_t *csv, layout_t *layout, logio_error_t *error)
{
    header_t header = {0};
    layout->width = csv->record.count;
    for (size_t i = 0; i < layout->width; i++) {
        const heading_t heading = logio_heading(csv->record.cells[i], layout);
        if (heading.rank != RANK_NONE) {
            header.named |= heading.owner != LOGIO_TRUTH ? FIELD_BIT(heading.field) : 0;
            header.owned[heading.owner] |= FIELD_BIT(heading.field);
        }
        header.headings[i] = heading;
        layout->settings_used |= heading.settings;
    }
    field_set_t bound = 0;
    for (int field = 0; field < FIELD_COUNT; field++) {
        if (!bind_field(csv, &header, (field_t)field, layout, error)) {
            return false;
        }
        bound |= logio_column(layout, (field_t)field) != NULL ? FIELD_BIT(field) : 0;
    }
    const field_t missing = logio_missing_field(layout->sensor, bound);
    if (is_absent(layout, bound)) {
        layout->count = 0;
    } else if (missing != FIELD_COUNT) {
        const char *name = logio_fields[missing].name;
        return logio_fail(error,
                          "%s: line %" PRIu64 ": the header has no column %s; %s needs %s. If it "
                          "has another name, use --column %s=HEADING",
                          csv->path, csv->record.line, name, logio_sensor_name(layout->sensor),
                          logio_sensors[layout->sensor].needs, name);
    }
    return true;
}

/* Takes the row under the header if it gives units, and otherwise leaves it to be read. */
static bool read_units_row(csv_t *csv, layout_t *layout, logio_error_t *error)
{
    const uint64_t line = csv->next_line;
    const logio_result_t result = logio_csv_next(csv, layout->separator, error);
    if (result != LOGIO_SAMPLE) {
        return result == LOGIO_END;
    }
    span_t units[FIELD_COUNT] = {{0}};
    bool any_known = false;
    for (size_t i = 0; i < layout->count && !has_number(&csv->record); i++) {
        const column_t *column = &layout->columns[i];
        if (column->index < csv->record.count) {
            units[i] = logio_inside_brackets(csv->record.cells[column->index]);
            any_known |= logio_unit_scale(units[i], logio_fields[column->field].quantity) != 0;
        }
    }
    for (size_t i = 0; i < layout->count && any_known; i++) {
        if (!set_unit(csv, layout, units[i], &layout->columns[i], error)) {
            return false;
        }
    }
    return any_known || go_to_line(csv, line, layout->separator, error);
}

bool logio_read_header(csv_t *csv, layout_t *layout, logio_error_t *error)
{
    search_t search = {0};
    if (!search_header(csv, layout, &search, error) ||
        !go_to_line(csv, search.line, layout->separator, error)) {
        return false;
    }
    if (layout->header_line == 0) {
        split_option(layout->options->header, &csv->record);
        csv->record.line = search.line;
        return bind_columns(csv, layout, error);
    }
    return logio_csv_next(csv, layout->separator, error) != LOGIO_FAILED &&
           logio_csv_check_width(csv, error) && bind_columns(csv, layout, error) &&
           read_units_row(csv, layout, error);
}
