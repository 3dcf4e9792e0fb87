/* Reads one cell of a row. */
#include "clock.h"
#include "number.h"
#include "table.h"

#include <math.h>

#define ROWS_TO_KNOW_DECIMALS 5

static span_t text_of(const table_t *table, size_t index)
{
    const csv_record_t *record = &table->source.csv.record;
    return index == COLUMN_STAMP ? record->stamp : record->cells[index];
}

static bool is_numeric(const table_t *table, size_t index)
{
    return table->source.numeric && index != COLUMN_STAMP;
}

static bool skip_cell(table_t *table, const column_t *column, const char *complaint)
{
    char cause[CAUSE_BYTES] = "";
    if (is_numeric(table, column->index)) {
        logio_append(cause, sizeof cause, "%.9g %s", table->source.numbers[column->index],
                     complaint);
    } else {
        logio_append(cause, sizeof cause, "\"%s\" %s",
                     logio_excerpt(text_of(table, column->index)).text, complaint);
    }
    return logio_skip_row(table, column, SKIP_FAULT, cause);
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
            logio_append(
                complaint, CAUSE_BYTES, " (if the column is in %s, use --unit %s=%s%s%s)", *unit,
                field - logio_fields <= FIELD_MZ && quantity->group != NULL ? quantity->group
                                                                            : field->name,
                *unit, may_be_counts ? "; for raw counts, a factor such as " : "",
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

bool logio_cell_is_empty(const table_t *table, size_t index)
{
    if (index != COLUMN_STAMP && index >= table->source.csv.record.count) {
        return true;
    }
    return is_numeric(table, index) ? isnan(table->source.numbers[index])
                                    : means_empty(text_of(table, index));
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
    if (logio_time_of_day(cell, &values->time_us)) {
        table->time_of_day = true;
        table->layout.period_us = DAY_US / 2; /* The clock may show twelve hours. */
    } else if (!logio_date_time(cell, &values->time_us)) {
        return skip_cell(table, column,
                         "is neither a number, nor a time of day, nor an ISO 8601 time such as "
                         "2025-01-31T12:00:00.25Z");
    }
    table->spelled_out = true;
    values->given |= FIELD_BIT(FIELD_T);
    return true;
}

/* A last number with no line end after it may have lost digits. It is taken to have if it has fewer
 * decimals than any before it, or far fewer than the one above. */
static bool is_whole(table_t *table, const column_t *column, const decimal_t *number)
{
    const csv_record_t *record = &table->source.csv.record;
    if (column->index + 1 != record->count) {
        return true;
    }
    const bool shortest = table->rows == 0 || number->decimals < table->fewest_decimals;
    if (record->terminated) {
        table->fewest_decimals = shortest ? number->decimals : table->fewest_decimals;
        table->last_decimals = number->decimals;
    } else if ((shortest || 2 * number->decimals + 1 < table->last_decimals) &&
               table->rows >= ROWS_TO_KNOW_DECIMALS) {
        return logio_skip_row(table, column, SKIP_HARMLESS, "the last line is cut off");
    } else {
        table->unended_line = record->line;
    }
    return true;
}

/* Phones write -1 for what they do not know. A course may also be given from -180 to 180. */
static bool means_invalid(const layout_t *layout, field_t field, double number)
{
    return number < 0 && layout->sensor == LOGIO_GNSS && field >= FIELD_SPEED &&
           field <= FIELD_SIGMA_VEL && (field != FIELD_COURSE || number == -1);
}

/* `exact` is null for a binary number. */
static bool take_number(table_t *table, const column_t *column, double number,
                        const decimal_t *exact, values_t *values)
{
    const field_t field = column->field;
    const double value = number * column->scale;
    if (means_invalid(&table->layout, field, number)) {
        values->invalid |= FIELD_BIT(field);
        return true;
    }
    if (number == 0 && (table->layout.zero_is_none & FIELD_BIT(field)) != 0) {
        return true;
    }
    if (!is_within(&logio_fields[field], value)) {
        return skip_absurd(table, column, value);
    }
    values->given |= FIELD_BIT(field);
    values->value[field] = value;
    if (field == FIELD_T) {
        values->time_us = exact != NULL ? to_fixed(exact, column->scale, 6)
                                        : llround(number * (column->scale * 1e6));
    } else if (field == FIELD_LAT || field == FIELD_LON) {
        *(field == FIELD_LAT ? &values->latitude_ndeg : &values->longitude_ndeg) =
            exact != NULL ? to_fixed(exact, column->scale, 9) : llround(value * 1e9);
    }
    return true;
}

bool logio_read_cell(table_t *table, const column_t *column, values_t *values)
{
    if (is_numeric(table, column->index)) {
        const double number = table->source.numbers[column->index];
        return isnan(number) || take_number(table, column, number, NULL, values);
    }
    const span_t cell = text_of(table, column->index);
    decimal_t number;
    if (cell.length == 0 || logio_decimal_scan(cell, &number) != cell.length) {
        return read_text(table, column, cell, values);
    }
    if (table->decimal_mark == 0) {
        table->decimal_mark = number.mark;
    } else if (number.mark != 0 && number.mark != table->decimal_mark &&
               table->layout.recorder == NULL) { /* Apps mix the marks, but group no thousands. */
        return skip_cell(table, column,
                         "is ambiguous: the numbers before it have the other decimal mark");
    }
    return take_number(table, column, logio_decimal_value(&number), &number, values) &&
           is_whole(table, column, &number);
}
