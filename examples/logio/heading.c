#include "heading.h"

#include <string.h>

#define LONGEST_HEADING 80

static size_t before_any(span_t span, const char *marks)
{
    size_t length = 0;
    while (length < span.length && strchr(marks, span.text[length]) == NULL) {
        length++;
    }
    return length;
}

span_t logio_inside_brackets(span_t cell)
{
    const size_t open = before_any(cell, "([");
    if (open == cell.length) {
        return cell;
    }
    span_t inside = span_after(cell, open + 1);
    inside.length = before_any(inside, ")]");
    return inside;
}

span_t logio_split_heading(span_t cell, span_t *unit)
{
    span_t name = {cell.text, before_any(cell, "([")};
    name = name.length > 0 ? name : cell;
    const span_t rest = span_after(cell, name.length);
    if (name.length > 0 && name.text[name.length - 1] != ' ' && rest.length >= 3 &&
        rest.text[0] == '[' && rest.text[1] >= '0' && rest.text[1] <= '9' && rest.text[2] == ']') {
        name.length += 3 + before_any(span_after(rest, 3), "([");
    }
    *unit = logio_inside_brackets(span_after(cell, name.length));
    *unit = span_after(*unit, unit->length > 0 && unit->text[0] == ' ');
    while (name.length > 0 && name.text[name.length - 1] == ' ') {
        name.length--;
    }
    return name;
}

static heading_t match_key(const char *key, field_set_t fields)
{
    heading_t heading = {.owner = LOGIO_SENSOR_COUNT};
    for (int field = 0; field < FIELD_NAMED_COUNT && heading.rank == RANK_NONE; field++) {
        const field_info_t *info = &logio_fields[field];
        heading.field = (field_t)field;
        if ((fields & FIELD_BIT(field)) == 0) {
            continue;
        }
        if (strcmp(key, info->name) == 0) {
            heading.rank = RANK_NAME;
        } else if (logio_spelled(key, info->spellings, info->name[strlen(info->name) - 1])) {
            /* Only ROS means by this the force with gravity in it. */
            heading.rank =
                strncmp(key, "linear", strlen("linear")) == 0 ? RANK_GUESS : RANK_SPELLING;
        }
    }
    return heading;
}

static bool may_hold(const layout_t *layout, logio_sensor_t sensor)
{
    return layout->wide || sensor == layout->sensor || sensor == LOGIO_SENSOR_COUNT;
}

/* A name such as "gps_speed" or "truth.lat". */
static heading_t match_prefixed(const char *key, const layout_t *layout)
{
    char prefix[sizeof "truth"] = {0};
    for (size_t length = 1; length < sizeof prefix && key[length - 1] != '\0'; length++) {
        prefix[length - 1] = key[length - 1];
        for (int sensor = 0; sensor < LOGIO_SENSOR_COUNT; sensor++) {
            const channel_info_t *info = &logio_channels[sensor];
            if (!may_hold(layout, (logio_sensor_t)sensor) ||
                !logio_spelled(prefix, info->spellings, 0)) {
                continue;
            }
            heading_t heading = match_key(key + length, info->fields);
            if (heading.rank != RANK_NONE && heading.field == FIELD_T) {
                heading.rank = RANK_GUESS; /* A gps_time is seldom on the log's clock. */
            } else if (heading.rank != RANK_NONE && layout->wide) {
                heading.rank = RANK_PREFIXED;
                heading.owner = (logio_sensor_t)sensor;
            } else if (heading.rank != RANK_NONE) {
                heading.rank = RANK_SPELLING;
            }
            return heading;
        }
    }
    return (heading_t){0};
}

static heading_t match_name(span_t name, const layout_t *layout)
{
    const name_key_t key = logio_key(name);
    const field_set_t fields =
        layout->wide ? FIELD_RUN(FIELD_T, FIELD_QZ) : logio_channels[layout->channel].fields;
    const field_t first = logio_missing_field(layout->channel, FIELD_BIT(FIELD_T));
    const bool one_vector = fields == (FIELD_BIT(FIELD_T) | FIELD_RUN(first, first + 2));
    if (one_vector && first <= FIELD_MX && logio_spelled(key.text, "x y z xaxis yaxis zaxis", 0)) {
        const field_t field = (field_t)((int)first + key.text[0] - 'x');
        return (heading_t){.rank = RANK_GUESS, .field = field, .owner = LOGIO_SENSOR_COUNT};
    }
    if (logio_spelled(key.text, "millis micros", 0)) {
        return (heading_t){RANK_GUESS, FIELD_T, LOGIO_SENSOR_COUNT, name, 0};
    }
    const heading_t heading = match_key(key.text, fields);
    return heading.rank != RANK_NONE ? heading : match_prefixed(key.text, layout);
}

/* A name and then a unit, as in "time_ms" or "gyro x deg/s". */
static heading_t match_suffixed(span_t cell, const layout_t *layout)
{
    for (size_t at = 1; at < cell.length; at++) {
        const bool capital = cell.text[at] >= 'A' && cell.text[at] <= 'Z';
        if (!capital && strchr("_ /", cell.text[at]) == NULL) {
            continue;
        }
        heading_t heading = match_name((span_t){cell.text, at}, layout);
        heading.unit = span_after(cell, at + !capital);
        if (heading.rank != RANK_NONE &&
            logio_unit_scale(heading.unit, logio_fields[heading.field].quantity) != 0) {
            heading.rank = heading.rank == RANK_NAME ? RANK_SPELLING : heading.rank;
            return heading;
        }
    }
    return (heading_t){0};
}

/* Headings in other scripts have no key, and must agree letter for letter. */
static bool is_same(span_t cell, span_t wanted)
{
    for (size_t i = 0; i < wanted.length; i++) {
        if ((unsigned char)wanted.text[i] >= 0x80) {
            return cell.length == wanted.length && memcmp(cell.text, wanted.text, cell.length) == 0;
        }
    }
    const name_key_t key = logio_key(wanted);
    return key.text[0] != '\0' && strcmp(logio_key(cell).text, key.text) == 0;
}

bool logio_is_named(span_t cell, span_t wanted)
{
    span_t unit;
    return is_same(cell, wanted) || is_same(logio_split_heading(cell, &unit), wanted);
}

/* A capital T is as often a temperature. */
static rank_t rank_of_time(span_t name, heading_t heading)
{
    if (logio_spelled(logio_key(heading.unit).text, "deg degc degf c f k celsius", 0) ||
        span_is(heading.unit, "℃")) {
        return RANK_NONE;
    }
    return span_is(name, "T") ? RANK_GUESS : heading.rank;
}

heading_t logio_heading(span_t cell, const layout_t *layout)
{
    if (cell.length > LONGEST_HEADING) {
        return (heading_t){0};
    }
    span_t unit;
    const span_t name = logio_split_heading(cell, &unit);
    heading_t heading = match_name(name, layout);
    if (name.length < cell.length) {
        heading.unit = unit;
    } else if (heading.rank == RANK_NONE) {
        heading = match_suffixed(cell, layout);
    }
    if (heading.rank != RANK_NONE && heading.field == FIELD_T) {
        heading.rank = rank_of_time(name, heading);
    }
    const field_set_t fields = logio_channels[layout->channel].fields;
    for (size_t i = 0; i < layout->options->column_count; i++) {
        const setting_t setting = logio_setting(layout->options->columns[i]);
        if (may_hold(layout, setting.sensor) && (layout->wide || (setting.fields & fields) != 0) &&
            logio_is_named(cell, setting.value)) {
            heading = (heading_t){RANK_OPTION, setting.first, setting.sensor, heading.unit,
                                  heading.settings | UINT64_C(1) << i};
        }
    }
    return heading;
}
