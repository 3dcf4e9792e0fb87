/* Finds a file's header row, and in it the log format's own headings. */
#include "heading.h"
#include "number.h"

#include <inttypes.h>
#include <string.h>

#define SEARCH_BYTES CSV_MAX_LINE /* How far down a header is looked for. */

static const char separators[] = {',', ';', '\t', '|', ' '};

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
    char separator;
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
        search->separator = separator;
    } else if (search->line == 0 && layout->options->header != NULL) {
        csv->drops_label = true;
        separator = row_separator(csv, split_option(layout->options->header, &csv->record));
        csv->drops_label = separator != 0;
        if (separator != 0) {
            search->line = record->line;
            search->separator = separator;
            return true;
        }
    }
    logio_csv_split(csv, search->separator);
    return false;
}

static bool search_header(csv_t *csv, layout_t *layout, search_t *search, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    search->separator = ',';
    for (size_t bytes = 0; bytes < SEARCH_BYTES; bytes += csv->record.whole.length + 1) {
        result = logio_csv_next(csv, search->separator, error);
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
                      logio_channels[layout->channel].needs);
}

/* ---- Which columns are the sensor's ---- */

typedef struct {
    heading_t headings[CSV_MAX_COLUMNS];
    field_set_t named;                         /* By any heading that is not the truth's. */
    field_set_t owned[LOGIO_SENSOR_COUNT + 1]; /* By headings that name their sensor. */
    size_t plain_speeds;                       /* Headings that say "speed" and no more. */
} header_t;

/* Two sensors have an `alt`, and two a `speed`: in a wide file the other columns tell whose. */
static bool takes(const header_t *header, const layout_t *layout, const heading_t *heading)
{
    const logio_sensor_t sensor = layout->sensor;
    const field_set_t bit = FIELD_BIT(heading->field);
    if (heading->rank == RANK_NONE || (logio_channels[layout->channel].fields & bit) == 0) {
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
    if (receiver && heading->field == FIELD_SPEED && header->plain_speeds > 1 &&
        sensor == LOGIO_WHEEL) {
        return false; /* The receiver's again, in another unit. */
    }
    return (sensor == LOGIO_GNSS) == (receiver && (header->owned[LOGIO_GNSS] & bit) == 0);
}

static bool is_ambiguous_speed(const header_t *header, const layout_t *layout,
                               const heading_t *heading)
{
    return layout->wide && layout->sensor == LOGIO_GNSS && heading->field == FIELD_SPEED &&
           heading->owner == LOGIO_SENSOR_COUNT && header->owned[LOGIO_WHEEL] == 0 &&
           (header->named & FIELD_BIT(FIELD_COURSE)) == 0;
}

/* A speed that comes again in another unit is the same one. */
static bool is_copy(const heading_t *heading, const heading_t *first)
{
    return heading->field == FIELD_SPEED && heading->unit.length > 0 && first->unit.length > 0 &&
           logio_unit_scale(heading->unit, QUANTITY_SPEED) !=
               logio_unit_scale(first->unit, QUANTITY_SPEED);
}

/* Adds the best column for a field, if there is any. */
static bool bind_field(const csv_record_t *record, const header_t *header, field_t field,
                       layout_t *layout, logio_error_t *error)
{
    const heading_t *best = NULL;
    size_t rival = 0;
    for (size_t i = 0; i < layout->width; i++) {
        const heading_t *heading = &header->headings[i];
        if (heading->field != field || !takes(header, layout, heading)) {
            continue;
        }
        const bool ties = best != NULL && heading->rank == best->rank && !is_copy(heading, best);
        if (best == NULL || heading->rank > best->rank || ties) {
            rival = ties ? (size_t)(best - header->headings) + 1 : 0;
            best = heading;
        }
    }
    if (best == NULL) {
        return true;
    }
    column_t *column = logio_add_column(layout, record, field, (size_t)(best - header->headings));
    logio_place(layout, record->line, column, error);
    if (rival != 0) {
        logio_append(
            error->text, sizeof error->text,
            "column %zu (%s) also names %s. Rename one, or choose with --column %s=HEADING", rival,
            logio_excerpt(record->cells[rival - 1]).text, logio_fields[field].name,
            logio_fields[field].name);
        return false;
    }
    if (is_ambiguous_speed(header, layout, best)) {
        logio_append(error->text, sizeof error->text,
                     "this may be the receiver's speed or the wheels'. Choose with --column "
                     "gnss.speed=HEADING or --column wheel.speed=HEADING");
        return false;
    }
    layout->maybe_copy =
        layout->wide && layout->sensor == LOGIO_WHEEL && best->owner == LOGIO_SENSOR_COUNT;
    return logio_set_unit(layout, column, best->unit, span_of(""), error);
}

/* A wide file may lack any sensor but the IMU. An attitude alone or a position alone is no
 * odometry: many devices log their own. */
static bool is_absent(const layout_t *layout, field_set_t bound)
{
    const channel_info_t *info = &logio_channels[layout->channel];
    if (!layout->wide || layout->sensor == LOGIO_IMU) {
        return false;
    }
    if (layout->sensor == LOGIO_FLOW) { /* An fx and an fy alone may well be forces. */
        const column_t *x = logio_column(layout, FIELD_FX);
        return x == NULL || (logio_column(layout, FIELD_QUALITY) == NULL &&
                             strcmp(logio_key(span_of(x->heading.text)).text, "fx") == 0);
    }
    if (layout->sensor == LOGIO_VIO) {
        return (bound & FIELD_RUN(FIELD_X, FIELD_Z)) == 0 ||
               (bound & FIELD_RUN(FIELD_QW, FIELD_QZ)) == 0;
    }
    return (bound & (info->enough | info->together[0])) == 0;
}

static void survey(const csv_record_t *record, layout_t *layout, header_t *header)
{
    layout->width = record->count;
    for (size_t i = 0; i < layout->width; i++) {
        const heading_t heading = logio_heading(record->cells[i], layout);
        if (heading.rank != RANK_NONE) {
            header->named |= heading.owner != LOGIO_TRUTH ? FIELD_BIT(heading.field) : 0;
            header->owned[heading.owner] |= FIELD_BIT(heading.field);
        }
        span_t unit;
        const name_key_t name = logio_key(logio_split_heading(record->cells[i], &unit));
        header->plain_speeds += logio_spelled(name.text, "speed speedms speedkmh speedmph", 0);
        header->headings[i] = heading;
        layout->settings_used |= heading.settings;
    }
}

static bool bind_columns(const csv_record_t *record, layout_t *layout, logio_error_t *error)
{
    header_t header = {0};
    survey(record, layout, &header);
    for (int field = 0; field < FIELD_NAMED_COUNT; field++) {
        if (!bind_field(record, &header, (field_t)field, layout, error)) {
            return false;
        }
        if (field == FIELD_T) {
            logio_settle_time(layout, record);
        }
    }
    /* Many loggers copy the latest fix or pose into every row of a wide file. */
    layout->held = layout->wide && (layout->sensor == LOGIO_GNSS || layout->sensor == LOGIO_VIO);
    if (is_absent(layout, logio_bound_fields(layout))) {
        layout->count = 0;
        return true;
    }
    return logio_check_complete(layout, error);
}

/* Takes the row under the header if it gives units, and otherwise leaves it to be read. */
static bool read_units_row(csv_t *csv, char separator, layout_t *layout, logio_error_t *error)
{
    const logio_result_t result = logio_csv_next(csv, separator, error);
    if (result != LOGIO_SAMPLE) {
        return result == LOGIO_END;
    }
    span_t units[FIELD_COUNT] = {{0}};
    bool any_known = false;
    for (size_t i = 0; i < layout->count && !has_number(&csv->record); i++) {
        const column_t *column = &layout->columns[i];
        if (column->index < kept_cells(&csv->record)) {
            units[i] = logio_inside_brackets(csv->record.cells[column->index]);
            any_known |= logio_unit_scale(units[i], logio_fields[column->field].quantity) != 0;
        }
    }
    for (size_t i = 0; i < layout->count && any_known; i++) {
        if (units[i].length > 0 &&
            !logio_set_unit(layout, &layout->columns[i], units[i], span_of(""), error)) {
            return false;
        }
    }
    if (!any_known) {
        logio_csv_unread(csv);
    }
    return true;
}

bool logio_read_header(source_t *source, layout_t *layout, logio_error_t *error)
{
    csv_t *csv = &source->csv;
    if (source->file.format != FORMAT_TEXT) {
        if (!logio_source_start(source, error) || !bind_columns(&csv->record, layout, error)) {
            return false;
        }
        logio_source_keep_headings(source);
        return true;
    }
    search_t search = {0};
    logio_csv_start(csv, source->file.descriptor, source->file.path);
    if (!search_header(csv, layout, &search, error) ||
        !logio_csv_go_to(csv, search.line, search.separator, error) ||
        logio_csv_next(csv, search.separator, error) == LOGIO_FAILED) {
        return false;
    }
    source->separator = search.separator;
    const bool headed = layout->header_line != 0;
    if (!headed) {
        logio_csv_unread(csv);
        split_option(layout->options->header, &csv->record);
        layout->header_line = search.line;
    }
    if (!logio_csv_check_width(csv, error) || !bind_columns(&csv->record, layout, error)) {
        return false;
    }
    logio_source_keep_headings(source);
    return !headed || read_units_row(csv, search.separator, layout, error);
}
