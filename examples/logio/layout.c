#include "layout.h"

#include <inttypes.h>

const column_t *logio_column(const layout_t *layout, field_t field)
{
    for (size_t i = 0; i < layout->count; i++) {
        if (layout->columns[i].field == field) {
            return &layout->columns[i];
        }
    }
    return NULL;
}

const int *logio_axes(const layout_t *layout, field_t x)
{
    static const int as_they_are[3] = {1, 2, 3};
    const logio_options_t *options = layout->options;
    if (x == FIELD_MX && options->mag_axes[0] != 0) {
        return options->mag_axes;
    }
    if (x == FIELD_GX && options->gyro_axes[0] != 0) {
        return options->gyro_axes;
    }
    if (options->axes[0] != 0) {
        return options->axes;
    }
    return layout->recorder != NULL && layout->recorder->axes[0] != 0 ? layout->recorder->axes
                                                                      : as_they_are;
}

void logio_place(const layout_t *layout, uint64_t line, const column_t *column,
                 logio_error_t *message)
{
    logio_fail(message, "%s", layout->place.text);
    if (line != 0) {
        logio_append(message->text, sizeof message->text, ": %s %" PRIu64,
                     layout->binary ? "row" : "line", line);
    }
    if (column != NULL && column->index < COLUMN_NONE) {
        logio_append(message->text, sizeof message->text, ", column %zu (%s)", column->index + 1,
                     column->heading.text);
    }
    logio_append(message->text, sizeof message->text, ": ");
}

column_t *logio_add_column(layout_t *layout, const csv_record_t *header, field_t field,
                           size_t index)
{
    span_t heading = span_of(index == COLUMN_STAMP ? "the serial monitor's stamp" : "");
    if (index < COLUMN_NONE) {
        heading = header->cells[index];
    }
    column_t *column = &layout->columns[layout->count++];
    *column =
        (column_t){.field = field, .index = index, .heading = logio_excerpt(heading), .scale = 1};
    return column;
}

static bool find_forced_unit(const layout_t *layout, field_t field, span_t *unit)
{
    bool found = false;
    for (size_t i = 0; i < layout->options->unit_count; i++) {
        const setting_t setting = logio_setting(layout->options->units[i]);
        if ((setting.fields & FIELD_BIT(field)) != 0 &&
            (setting.sensor == layout->sensor || setting.sensor == LOGIO_SENSOR_COUNT)) {
            *unit = setting.value;
            found = true;
        }
    }
    return found;
}

static bool fail_for_unit(layout_t *layout, const column_t *column, span_t unit,
                          logio_error_t *error)
{
    const field_info_t *info = &logio_fields[column->field];
    const quantity_info_t *quantity = &logio_quantities[info->quantity];
    const bool unstated = span_is(unit, "?");
    const bool whole_vector = quantity->group != NULL && column->field <= FIELD_MZ;
    layout->needs_unit = unstated || logio_spelled(logio_key(unit).text, "au arb", 0);
    logio_place(layout, layout->header_line, column, error);
    if (unstated) {
        logio_append(error->text, sizeof error->text, "the file does not give the unit");
    } else {
        logio_append(error->text, sizeof error->text, "unknown unit \"%s\"",
                     logio_excerpt(unit).text);
    }
    logio_append(error->text, sizeof error->text,
                 ". Say what it is with --unit %s=UNIT, where UNIT may be a factor to %s",
                 layout->needs_unit && whole_vector ? quantity->group : info->name, quantity->unit);
    return false;
}

bool logio_set_unit(layout_t *layout, column_t *column, span_t stated, span_t usual,
                    logio_error_t *error)
{
    const quantity_t quantity = logio_fields[column->field].quantity;
    bool negated = usual.length > 0 && usual.text[0] == '-';
    span_t unit = span_after(usual, negated);
    if (quantity != QUANTITY_NUMBER &&
        (usual.length == 0 || logio_unit_scale(stated, quantity) != 0)) {
        unit = stated;
    }
    column->unit_forced = find_forced_unit(layout, column->field, &unit);
    negated = negated && !column->unit_forced;
    column->unit_stated = unit.length > 0;
    const span_t shown = unit.length > 0 ? unit : span_of(logio_quantities[quantity].unit);
    column->unit.text[0] = '\0';
    logio_append(column->unit.text, sizeof column->unit.text, "%s%.*s", negated ? "-" : "",
                 (int)shown.length, shown.text);
    column->scale = (negated ? -1 : 1) * (unit.length > 0 ? logio_unit_scale(unit, quantity) : 1);
    return column->scale != 0 || fail_for_unit(layout, column, unit, error);
}

void logio_settle_time(layout_t *layout, const csv_record_t *header)
{
    const bool stamped = header->stamp.length > 0;
    const bool with_imu = layout->sensor == LOGIO_IMU || (layout->wide && layout->recorder == NULL);
    if (with_imu || (layout->count == 0 && !stamped)) {
        layout->rate_hz = layout->options->rate_hz;
    }
    if (layout->count == 0 && (stamped || layout->rate_hz != 0)) {
        (void)logio_add_column(layout, header, FIELD_T, stamped ? COLUMN_STAMP : COLUMN_NONE);
    }
}

field_set_t logio_bound_fields(const layout_t *layout)
{
    field_set_t bound = 0;
    for (size_t i = 0; i < layout->count; i++) {
        bound |= FIELD_BIT(layout->columns[i].field);
    }
    return bound;
}

bool logio_check_complete(const layout_t *layout, logio_error_t *error)
{
    const field_set_t bound = logio_bound_fields(layout);
    const field_t other = logio_missing_field(layout->channel, bound | FIELD_BIT(FIELD_T));
    const field_t missing =
        other != FIELD_COUNT ? other : logio_missing_field(layout->channel, bound);
    if (missing == FIELD_COUNT) {
        return true;
    }
    const channel_info_t *channel = &logio_channels[layout->channel];
    const char *name = logio_fields[missing].name;
    logio_place(layout, layout->header_line, NULL, error);
    logio_append(error->text, sizeof error->text,
                 "the header has no column %s%s; %s needs %s. If it has another name, use --column "
                 "%s=HEADING%s",
                 name, missing == FIELD_GX ? " (a gyro)" : "", channel->name, channel->needs, name,
                 missing == FIELD_T ? "; if the rows have no time, give theirs with --rate HZ"
                                    : "");
    return false;
}
