#include "table.h"

#include "number.h"

#include <math.h>
#include <string.h>

#define CAUSE_BYTES 320
#define ROWS_TO_KNOW_DECIMALS 5

void logio_table_skip(table_t *table, uint64_t line, const column_t *column, bool fault,
                      const char *cause)
{
    logio_error_t *messages[] = {table->skipped < TABLE_EXAMPLES ? &table->examples[table->skipped]
                                                                 : NULL,
                                 fault && table->faults == 0 ? &table->first_fault : NULL};
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        if (messages[i] != NULL) {
            logio_place(table->csv.path, line, column, messages[i]);
            logio_append(messages[i]->text, sizeof messages[i]->text, "%s", cause);
        }
    }
    table->skipped++;
    table->faults += fault;
}

/* Skips the current row. Always false. */
static bool skip(table_t *table, const column_t *column, bool fault, const char *cause)
{
    logio_table_skip(table, table->csv.record.line, column, fault, cause);
    return false;
}

static bool skip_cell(table_t *table, const column_t *column, const char *complaint)
{
    char cause[CAUSE_BYTES] = "";
    logio_append(cause, sizeof cause, "\"%s\" %s",
                 logio_excerpt(table->csv.record.cells[column->index]).text, complaint);
    return skip(table, column, true, cause);
}

static bool is_within(const field_info_t *field, double value)
{
    return value >= field->low && value <= field->high;
}

/* Adds to a complaint the unit in which `value` would make sense. */
static void suggest_unit(const field_info_t *field, double value, char *complaint)
{
    const quantity_info_t *quantity = &logio_quantities[field->quantity];
    const bool whole = value == floor(value);
    if (field->quantity == QUANTITY_ANGLE && !whole && is_within(field, value / 100)) {
        logio_append(complaint, CAUSE_BYTES, " (NMEA's ddmm.mmmm must be made decimal degrees)");
        return;
    }
    for (const char *const *unit = quantity->smaller; *unit != NULL; unit++) {
        const double scale = logio_unit_scale((span_t){*unit, strlen(*unit)}, field->quantity);
        if (is_within(field, value * scale)) {
            const bool may_be_counts = field->quantity == QUANTITY_RATE && whole && unit[1] != NULL;
            logio_append(complaint, CAUSE_BYTES, " (if the column is in %s, use --unit %s=%s%s%s)",
                         *unit, quantity->group != NULL ? quantity->group : field->name, *unit,
                         may_be_counts ? "; for raw counts, a factor such as " : "",
                         may_be_counts ? unit[1] : "");
            return;
        }
    }
}

static bool skip_absurd(table_t *table, const column_t *column, double value)
{
    const field_info_t *field = &logio_fields[column->field];
    char complaint[CAUSE_BYTES] = "";
    logio_append(complaint, sizeof complaint, "is outside %g to %g %s", field->low, field->high,
                 logio_quantities[field->quantity].unit);
    if (column->scale == 1) {
        suggest_unit(field, value, complaint);
    }
    return skip_cell(table, column, complaint);
}

/* What numpy, MATLAB, R and databases write for an empty cell. */
static bool means_empty(span_t cell)
{
    return cell.length == 0 || (cell.length <= sizeof "-nan" &&
                                logio_spelled(logio_key(cell).text, "nan na null none", 0));
}

/* Exact where the unit is a power of ten, as it nearly always is. The value is within range. */
static int64_t to_fixed(const decimal_t *number, double scale, int decimals)
{
    const double shift = scale == 1 ? 0 : round(log10(fabs(scale)));
    int64_t units = 0;
    if ((scale == 1 || fabs(scale / pow(10, shift) - 1) < 1e-14) &&
        logio_decimal_fixed(number, decimals + (int)shift, &units)) {
        return units;
    }
    return llround(logio_decimal_value(number) * scale * pow(10, decimals));
}

/* A cell that is not a plain number. */
static bool read_text(table_t *table, const column_t *column, span_t cell, values_t *values)
{
    if (means_empty(cell)) {
        return true;
    }
    if (column->field != FIELD_T) {
        return skip_cell(table, column, "is not a finite number");
    }
    values->given |= FIELD_BIT(FIELD_T);
    return logio_iso_time(cell, &values->time_us) ||
           skip_cell(table, column,
                     "is neither a number nor an ISO 8601 time such as 2025-01-31T12:00:00.25Z");
}

/* A last number with no line end after it may have lost digits. It is taken to have if it has fewer
 * decimals than any before it, or far fewer than the one above. */
static bool is_whole(table_t *table, const column_t *column, const decimal_t *number)
{
    const csv_record_t *record = &table->csv.record;
    if (column->index + 1 != record->count) {
        return true;
    }
    const bool shortest = table->rows == 0 || number->decimals < table->fewest_decimals;
    if (record->terminated) {
        table->fewest_decimals = shortest ? number->decimals : table->fewest_decimals;
        table->last_decimals = number->decimals;
    } else if ((shortest || 2 * number->decimals + 1 < table->last_decimals) &&
               table->rows >= ROWS_TO_KNOW_DECIMALS) {
        return skip(table, column, false, "the last line is cut off");
    } else {
        table->unended_line = record->line;
    }
    return true;
}

static bool read_cell(table_t *table, const column_t *column, values_t *values)
{
    const span_t cell = table->csv.record.cells[column->index];
    decimal_t number;
    if (cell.length == 0 || logio_decimal_scan(cell, &number) != cell.length) {
        return read_text(table, column, cell, values);
    }
    if (table->decimal_mark == 0) {
        table->decimal_mark = number.mark;
    } else if (number.mark != 0 && number.mark != table->decimal_mark) {
        return skip_cell(table, column,
                         "is ambiguous: the numbers before it have the other decimal mark");
    }
    const field_t field = column->field;
    const double value = logio_decimal_value(&number) * column->scale;
    if (!is_within(&logio_fields[field], value)) {
        return skip_absurd(table, column, value);
    }
    values->given |= FIELD_BIT(field);
    values->value[field] = value;
    if (field == FIELD_T) {
        values->time_us = to_fixed(&number, column->scale, 6);
    } else if (field == FIELD_LAT) {
        values->latitude_ndeg = to_fixed(&number, column->scale, 9);
    } else if (field == FIELD_LON) {
        values->longitude_ndeg = to_fixed(&number, column->scale, 9);
    }
    return is_whole(table, column, &number);
}

/* Rows may leave out or add cells at their end, as long as no number can have moved or gone. */
static bool has_right_width(table_t *table)
{
    const csv_record_t *record = &table->csv.record;
    const layout_t *layout = &table->layout;
    bool right = true;
    for (size_t i = layout->width; i < record->count; i++) {
        right = right && record->cells[i].length == 0;
    }
    for (size_t i = 0; i < layout->count && record->count < layout->width; i++) {
        right = right && record->terminated && layout->columns[i].index < record->count;
    }
    if (right) {
        return true;
    }
    if (!record->terminated && record->count < layout->width) {
        return skip(table, NULL, false, "the last line is cut off");
    }
    char cause[CAUSE_BYTES] = "";
    logio_append(cause, sizeof cause, "the header has %zu cells and this row %zu%s", layout->width,
                 record->count,
                 record->count > layout->width && layout->separator == ','
                     ? " (decimal commas need quotes or another separator)"
                     : "");
    return skip(table, NULL, true, cause);
}

static size_t count_filled(const csv_record_t *record, size_t at_most)
{
    size_t filled = 0;
    for (size_t i = 0; i < record->count && filled < at_most; i++) {
        filled += !means_empty(record->cells[i]);
    }
    return filled;
}

/* Whether the row is this sensor's concern: in a wide file most rows are not. */
static bool has_content(const table_t *table)
{
    const csv_record_t *record = &table->csv.record;
    const layout_t *layout = &table->layout;
    for (size_t i = 1; i < layout->count; i++) {
        const size_t index = layout->columns[i].index;
        if (index < record->count && !means_empty(record->cells[index])) {
            return true;
        }
    }
    if (!layout->wide) {
        return count_filled(record, 1) > 0;
    }
    /* A row that is no sensor's, such as a lone stamp, is reported once, with the IMU. */
    return layout->sensor == LOGIO_IMU && count_filled(record, 2) == 1;
}

/* Many loggers copy the latest fix or pose into every row of a wide file. */
static bool is_held(table_t *table, const values_t *values)
{
    const layout_t *layout = &table->layout;
    if (!layout->wide || (layout->sensor != LOGIO_GNSS && layout->sensor != LOGIO_VIO)) {
        return false;
    }
    bool same = values->given == table->above.given;
    for (size_t i = 1; i < layout->count; i++) {
        const field_t field = layout->columns[i].field;
        same = same && values->value[field] == table->above.value[field];
    }
    table->above = *values;
    table->held += same;
    return same;
}

static bool read_row(table_t *table, logio_sample_t *sample)
{
    const layout_t *layout = &table->layout;
    if (!has_content(table)) {
        table->above.given = 0;
        return false;
    }
    if (!has_right_width(table)) {
        return false;
    }
    values_t values = {0};
    for (size_t i = 0; i < layout->count; i++) {
        if (!read_cell(table, &layout->columns[i], &values)) {
            return false;
        }
    }
    const field_t missing = logio_missing_field(layout->sensor, values.given);
    if (missing != FIELD_COUNT) {
        /* A receiver without a fix, or a tracker that lost its markers, still logs the time. */
        const sensor_info_t *info = &logio_sensors[layout->sensor];
        const bool idle = layout->sensor == LOGIO_IMU
                              ? layout->wide && values.given == FIELD_BIT(FIELD_T)
                              : (values.given & info->enough) == 0;
        return skip(table, logio_column(layout, missing), !idle, "the cell is empty or NaN");
    }
    if (is_held(table, &values)) {
        return false;
    }
    if (layout->sensor == LOGIO_GNSS && (values.given & FIELD_BIT(FIELD_LAT)) != 0 &&
        values.latitude_ndeg == 0 && values.longitude_ndeg == 0 && values.value[FIELD_ALT] == 0) {
        return skip(table, logio_column(layout, FIELD_LAT), false,
                    "a position of all zeros means no fix");
    }
    const char *cause = logio_make_sample(layout, &values, sample);
    return cause == NULL || skip(table, logio_column(layout, FIELD_QW), true, cause);
}

logio_result_t logio_table_next(table_t *table, logio_sample_t *sample, logio_error_t *error)
{
    for (;;) {
        const logio_result_t result = logio_csv_next(&table->csv, table->layout.separator, error);
        if (result != LOGIO_SAMPLE) {
            return result;
        }
        if (table->csv.record.comment) {
            continue;
        }
        if (!logio_csv_check_width(&table->csv, error)) {
            return LOGIO_FAILED;
        }
        if (read_row(table, sample)) {
            table->rows++;
            return LOGIO_SAMPLE;
        }
    }
}
