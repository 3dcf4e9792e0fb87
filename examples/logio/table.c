#include "table.h"

#include "clock.h"
#include "number.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define LATEST_US INT64_C(1000000000000000000)

void logio_table_skip(table_t *table, uint64_t line, const column_t *column, skip_t kind,
                      const char *cause)
{
    if (kind == SKIP_IDLE && table->layout.recorder != NULL) {
        return;
    }
    const bool fault = kind == SKIP_FAULT;
    logio_error_t *messages[] = {table->skipped < TABLE_EXAMPLES ? &table->examples[table->skipped]
                                                                 : NULL,
                                 fault && table->faults == 0 ? &table->first_fault : NULL};
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        if (messages[i] != NULL) {
            logio_place(&table->layout, line, column, messages[i]);
            logio_append(messages[i]->text, sizeof messages[i]->text, "%s", cause);
        }
    }
    table->skipped++;
    table->faults += fault;
}

bool logio_skip_row(table_t *table, const column_t *column, skip_t kind, const char *cause)
{
    logio_table_skip(table, table->source.csv.record.line, column, kind, cause);
    return false;
}

static bool has(const values_t *values, field_t field)
{
    return (values->given & FIELD_BIT(field)) != 0;
}

/* ---- Is the row this channel's? ---- */

static size_t count_filled(const table_t *table, size_t at_most)
{
    size_t filled = 0;
    for (size_t i = 0; i < table->source.csv.record.count && filled < at_most; i++) {
        filled += !logio_cell_is_empty(table, i);
    }
    return filled;
}

/* In a wide file most rows are not. */
static bool has_content(const table_t *table)
{
    const layout_t *layout = &table->layout;
    for (size_t i = 1; i < layout->count; i++) {
        if (!logio_cell_is_empty(table, layout->columns[i].index)) {
            return true;
        }
    }
    if (layout->recorder != NULL || table->source.numeric) {
        return false;
    }
    if (!layout->wide) {
        return count_filled(table, 1) > 0;
    }
    /* A row that is no sensor's, such as a lone stamp, is reported once, with the IMU. */
    return layout->sensor == LOGIO_IMU && count_filled(table, 2) == 1;
}

/* Rows may leave out or add cells at their end, as long as no number can have moved or gone. */
static bool has_right_width(table_t *table)
{
    const csv_record_t *record = &table->source.csv.record;
    layout_t *layout = &table->layout;
    if (table->source.file.format == FORMAT_TAGGED && table->rows + table->skipped == 0 &&
        record->count > layout->width) {
        layout->width = record->count; /* Such recorders add cells before they add headings. */
    }
    bool right = true;
    for (size_t i = layout->width; i < record->count; i++) {
        right = right && record->cells[i].length == 0;
    }
    for (size_t i = 0; i < layout->count && record->count < layout->width; i++) {
        const size_t index = layout->columns[i].index;
        right = right && record->terminated && (index < record->count || index >= COLUMN_NONE);
    }
    if (right) {
        return true;
    }
    if (!record->terminated && record->count < layout->width) {
        return logio_skip_row(table, NULL, SKIP_HARMLESS, "the last line is cut off");
    }
    char cause[CAUSE_BYTES] = "";
    logio_append(cause, sizeof cause, "the header has %zu cells and this row %zu%s", layout->width,
                 record->count,
                 record->count > layout->width && table->source.separator == ','
                     ? " (decimal commas need quotes or another separator)"
                     : "");
    return logio_skip_row(table, NULL, SKIP_FAULT, cause);
}

static bool is_among(span_t cell, span_t choices)
{
    while (choices.length > 0) {
        const span_t choice = span_take(&choices, '|');
        if (choice.length == cell.length && strncasecmp(cell.text, choice.text, cell.length) == 0) {
            return true;
        }
    }
    return false;
}

static bool meets(const source_t *source, const condition_t *condition, excerpt_t *first)
{
    const csv_record_t *record = &source->csv.record;
    const bool is_text = !source->numeric && condition->index < record->count;
    const span_t cell = is_text ? record->cells[condition->index] : span_of("");
    const double number = source->numeric ? source->numbers[condition->index] : logio_number(cell);
    switch (condition->relation) {
    case '>':
        return number > condition->number;
    case '<':
        return number < condition->number;
    case '~':
        *first = first->text[0] == '\0' ? logio_excerpt(cell) : *first;
        return strcmp(first->text, logio_excerpt(cell).text) == 0;
    default:
        return (condition->relation == '=') ==
               (number == condition->number || is_among(cell, condition->text));
    }
}

bool logio_table_meets(table_t *table)
{
    for (size_t i = 0; i < table->layout.condition_count; i++) {
        if (!meets(&table->source, &table->layout.conditions[i], &table->firsts[i])) {
            return false;
        }
    }
    return true;
}

/* ---- Its time ---- */

/* With --rate the first row keeps its stamp, so that other files still share its clock. */
static void count_row(table_t *table)
{
    const column_t *time = &table->layout.columns[0];
    values_t first = {0};
    if (table->counted++ == 0 && time->index != COLUMN_NONE &&
        !logio_cell_is_empty(table, time->index) && logio_read_cell(table, time, &first)) {
        table->origin_us = first.time_us;
    }
}

static bool read_time(table_t *table, values_t *values)
{
    const layout_t *layout = &table->layout;
    if (layout->rate_hz != 0) {
        values->given |= FIELD_BIT(FIELD_T);
        values->time_us =
            table->origin_us + llround(1e6 * (double)(table->counted - 1) / layout->rate_hz);
        return true;
    }
    if (!logio_read_cell(table, &layout->columns[0], values)) {
        return false;
    }
    if (layout->period_us != 0 && has(values, FIELD_T)) {
        if (table->clock_started && llabs(table->clock_us) < LATEST_US) {
            values->time_us = logio_unwrap(values->time_us, layout->period_us, table->clock_us);
        }
        table->clock_us = values->time_us;
        table->clock_started = true;
    }
    return true;
}

/* ---- Its values ---- */

static bool is_held(table_t *table, const values_t *values)
{
    const layout_t *layout = &table->layout;
    if (!layout->held) {
        return false;
    }
    bool same = values->given == table->above.given;
    for (size_t i = 1; i < layout->count; i++) {
        const field_t field = layout->columns[i].field;
        same = same && (field == FIELD_DT || values->value[field] == table->above.value[field]);
    }
    table->above = *values;
    table->held += same;
    return same;
}

static bool is_zero(const values_t *values, field_t x)
{
    const double *v = &values->value[x];
    return has(values, x) && v[0] == 0 && v[1] == 0 && v[2] == 0;
}

/* Null, or why a sensor that is alive has measured nothing. */
static const char *why_idle(const layout_t *layout, const values_t *values)
{
    const bool recorder = layout->recorder != NULL;
    if (layout->sensor == LOGIO_GNSS && has(values, FIELD_LAT) && values->latitude_ndeg == 0 &&
        values->longitude_ndeg == 0 && (recorder || values->value[FIELD_ALT] == 0)) {
        return "a position of all zeros means no fix";
    }
    if ((values->invalid & FIELD_BIT(FIELD_SIGMA_H)) != 0) {
        return "a negative accuracy means no fix";
    }
    /* A recorder writes zeros until a sensor first answers. */
    const bool silent = is_zero(values, FIELD_MX) ||
                        (is_zero(values, FIELD_AX) && layout->channel != CHANNEL_LINEAR);
    const bool no_span = has(values, FIELD_SPAN) && values->value[FIELD_SPAN] < 1e-6;
    return recorder && (silent || no_span) ? "nothing was measured" : NULL;
}

/* Turns the fields that only recorders have into the format's. */
static void fold(values_t *values)
{
    double *value = values->value;
    if ((values->invalid & FIELD_BIT(FIELD_SIGMA_V)) != 0) {
        values->given &= ~FIELD_BIT(FIELD_ALT);
        value[FIELD_ALT] = 0;
    }
    if (values->given < FIELD_BIT(FIELD_NAMED_COUNT)) {
        return;
    }
    values->time_us += llround(1e6 * (value[FIELD_DT] - value[FIELD_SPAN] / 2));
    for (int axis = 0; axis < 3; axis++) {
        value[FIELD_MX + axis] -= value[FIELD_BX + axis];
    }
    if (has(values, FIELD_SPAN)) {
        value[FIELD_FX] /= value[FIELD_SPAN];
        value[FIELD_FY] /= value[FIELD_SPAN];
    }
    if (value[FIELD_VAR_H] > 0) {
        value[FIELD_SIGMA_H] = sqrt(value[FIELD_VAR_H]);
        value[FIELD_SIGMA_V] = sqrt(fmax(value[FIELD_VAR_V], 0));
    }
}

/* A receiver without a fix, or a tracker that lost its markers, still logs the time. */
static bool skip_incomplete(table_t *table, const values_t *values, field_t missing)
{
    const layout_t *layout = &table->layout;
    bool idle = (values->given & logio_channels[layout->channel].enough) == 0;
    if (layout->sensor == LOGIO_IMU) {
        idle = layout->wide && values->given == FIELD_BIT(FIELD_T);
    } else if (layout->recorder != NULL) {
        idle = idle || missing == FIELD_T;
    }
    return logio_skip_row(table, logio_column(layout, missing), idle ? SKIP_IDLE : SKIP_FAULT,
                          "the cell is empty or NaN");
}

static bool read_values(table_t *table, values_t *values)
{
    const layout_t *layout = &table->layout;
    bool good = read_time(table, values);
    for (size_t i = 1; good && i < layout->count; i++) {
        good = logio_read_cell(table, &layout->columns[i], values);
    }
    const field_t missing = logio_missing_field(layout->channel, values->given);
    return good && (missing == FIELD_COUNT || skip_incomplete(table, values, missing));
}

static bool read_row(table_t *table, logio_sample_t *sample)
{
    const layout_t *layout = &table->layout;
    if (!logio_table_meets(table)) {
        return false;
    }
    if (layout->rate_hz != 0 && count_filled(table, 2) >= (layout->width > 1 ? 2U : 1U)) {
        count_row(table);
    }
    if (!has_content(table)) {
        table->above.given = layout->recorder != NULL ? table->above.given : 0;
        return false;
    }
    values_t values = {0};
    if (!(table->source.numeric || has_right_width(table)) || !read_values(table, &values) ||
        is_held(table, &values)) {
        return false;
    }
    const char *cause = why_idle(layout, &values);
    if (cause != NULL) {
        return logio_skip_row(table, logio_column(layout, FIELD_LAT), SKIP_IDLE, cause);
    }
    fold(&values);
    values.time_us += table->offset_us;
    cause = logio_make_sample(layout, &values, sample);
    return cause == NULL ||
           logio_skip_row(table, logio_column(layout, FIELD_QW), SKIP_FAULT, cause);
}

logio_result_t logio_table_next(table_t *table, logio_sample_t *sample, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    while ((result = logio_source_next(&table->source, error)) == LOGIO_SAMPLE) {
        if (read_row(table, sample)) {
            table->rows++;
            break;
        }
    }
    return result;
}
