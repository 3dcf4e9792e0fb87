/* Finds the columns that a recorder's part names. */
#include "heading.h"
#include "number.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define NO_INDEX COLUMN_NONE

typedef struct {
    const csv_record_t *record;
    struct {
        name_key_t whole, name;
    } keys[CSV_MAX_COLUMNS];
} header_t;

typedef struct {
    size_t index;
    span_t unit; /* The recorder's. */
} found_t;

static size_t find_key(const header_t *header, span_t key, int axis)
{
    name_key_t wanted = {{0}};
    for (size_t i = 0; i < key.length && i + 1 < sizeof wanted.text; i++) {
        const char c = key.text[i];
        wanted.text[i] = (char)(c == '*' ? 'x' + axis : c == '#' ? '0' + axis : c);
    }
    for (size_t i = 0; i < header->record->count; i++) {
        if (strcmp(header->keys[i].name.text, wanted.text) == 0 ||
            strcmp(header->keys[i].whole.text, wanted.text) == 0) {
            return i;
        }
    }
    return NO_INDEX;
}

static found_t find_choice(const header_t *header, span_t choices, int axis)
{
    found_t found = {NO_INDEX, {"", 0}};
    while (choices.length > 0 && found.index == NO_INDEX) {
        found.unit = span_take(&choices, '|');
        found.index = find_key(header, span_take(&found.unit, ':'), axis);
    }
    return found;
}

static found_t find_field(const header_t *header, const part_t *part, field_t field)
{
    const char *name = logio_fields[field].name;
    const char axes[] = {name[0], '*', '\0'};
    const bool is_axis = strlen(name) == 2 && name[1] >= 'x';
    for (span_t words = span_of(part->words); words.length > 0;) {
        span_t choices = span_take(&words, ' ');
        const span_t left = span_take(&choices, '=');
        if (span_is(left, name) || (is_axis && span_is(left, axes))) {
            return find_choice(header, choices, is_axis ? name[1] - 'x' : 0);
        }
    }
    return (found_t){NO_INDEX, {"", 0}};
}

bool logio_part_has(const part_t *part, const char *word)
{
    return logio_spelled(word, part->words, '*');
}

/* ---- Is it this part? ---- */

/* An underscore stands for a space. */
static bool head_has(const file_t *file, span_t choices)
{
    while (choices.length > 0) {
        excerpt_t text = logio_excerpt(span_take(&choices, '|'));
        char *space = strchr(text.text, '_');
        if (space != NULL) {
            *space = ' ';
        }
        if (strstr(file->head, text.text) != NULL) {
            return true;
        }
    }
    return false;
}

/* Its marks tell an IMU's part, so that a missing column can be named. Other parts need their
 * columns too. */
static bool is_recognised(const source_t *source, const header_t *header, const part_t *part)
{
    bool marked = false;
    for (span_t words = span_of(part->words); words.length > 0;) {
        const span_t word = span_take(&words, ' ');
        const int kind = word.length > 0 ? word.text[0] : 0;
        if ((kind == '+' && find_choice(header, span_after(word, 1), 0).index == NO_INDEX) ||
            (kind == '^' && !head_has(&source->file, span_after(word, 1)))) {
            return false;
        }
        marked = marked || kind == '+';
    }
    field_set_t found = FIELD_BIT(FIELD_T);
    for (int field = FIELD_T + 1; field < FIELD_COUNT; field++) {
        found |= find_field(header, part, (field_t)field).index != NO_INDEX ? FIELD_BIT(field) : 0;
    }
    return part->channel == CHANNEL_CHECK || (marked && part->channel == CHANNEL_OF(LOGIO_IMU)) ||
           logio_missing_field(part->channel, found) == FIELD_COUNT;
}

/* ---- Its columns ---- */

/* As in "Sample rate: 100.0Hz". Zero if there is none. */
static double rate_in_comments(const char *head)
{
    for (const char *at = strchr(head, ':'); at != NULL; at = strchr(at + 1, ':')) {
        if (at - head >= 4 && strncasecmp(at - 4, "rate", 4) == 0) {
            decimal_t number;
            (void)logio_decimal_scan(span_of(at + 1 + strspn(at + 1, " ")), &number);
            const double rate_hz = logio_decimal_value(&number);
            return rate_hz >= LOWEST_RATE_HZ && rate_hz <= HIGHEST_RATE_HZ ? rate_hz : 0;
        }
    }
    return 0;
}

static bool set_time_unit(const source_t *source, layout_t *layout, span_t stated, span_t usual,
                          logio_error_t *error)
{
    column_t *column = &layout->columns[0];
    span_t wrap = usual;
    usual = span_take(&wrap, '%');
    char tick[32];
    if (span_is(usual, "tick")) {
        const double given_hz = layout->options->rate_hz;
        const double rate_hz = given_hz != 0 ? given_hz : rate_in_comments(source->file.head);
        if (rate_hz == 0) {
            logio_place(layout, layout->header_line, column, error);
            logio_append(error->text, sizeof error->text,
                         "this counts samples, and is no time. Give their rate with --rate HZ");
            return false;
        }
        (void)snprintf(tick, sizeof tick, "1/%.9g s", rate_hz);
        usual = span_of(tick);
    } else {
        logio_settle_time(layout, &source->csv.record);
    }
    if (!logio_set_unit(layout, column, stated, usual, error)) {
        return false;
    }
    const double period_us = 1e6 * column->scale * logio_number(wrap);
    layout->period_us = period_us >= 1 && period_us < 1e15 ? llround(period_us) : 0;
    return true;
}

/* --column wins over the recorder, whose unit then does not hold. */
static found_t find_option(const csv_record_t *record, layout_t *layout, field_t field,
                           found_t found)
{
    for (size_t s = 0; s < layout->options->column_count; s++) {
        const setting_t setting = logio_setting(layout->options->columns[s]);
        const bool applies = setting.first == field && (setting.sensor == layout->sensor ||
                                                        setting.sensor == LOGIO_SENSOR_COUNT);
        for (size_t i = 0; applies && i < record->count; i++) {
            if (logio_is_named(record->cells[i], setting.value)) {
                layout->settings_used |= UINT64_C(1) << s;
                found = i == found.index ? found : (found_t){i, {"", 0}};
                break;
            }
        }
    }
    return found;
}

static bool bind_field(const source_t *source, layout_t *layout, field_t field, found_t found,
                       logio_error_t *error)
{
    const csv_record_t *record = &source->csv.record;
    if (found.index == NO_INDEX) {
        if (field == FIELD_T) {
            logio_settle_time(layout, record);
        }
        return true;
    }
    column_t *column = logio_add_column(layout, record, field, found.index);
    span_t stated = {"", 0};
    (void)logio_split_heading(record->cells[found.index], &stated);
    return field == FIELD_T ? set_time_unit(source, layout, stated, found.unit, error)
                            : logio_set_unit(layout, column, stated, found.unit, error);
}

static void add_condition(const header_t *header, span_t word, layout_t *layout)
{
    size_t length = 0;
    while (isalnum((unsigned char)word.text[length])) {
        length++;
    }
    const size_t index = find_key(header, (span_t){word.text, length}, 0);
    if (index != NO_INDEX && layout->condition_count < MOST_CONDITIONS) {
        const span_t text = span_after(word, length + 1);
        layout->conditions[layout->condition_count++] =
            (condition_t){index, logio_excerpt(header->record->cells[index]), word.text[length],
                          text, logio_number(text)};
    }
}

static void add_rules(const header_t *header, const part_t *part, layout_t *layout)
{
    layout->held = logio_part_has(part, "held");
    for (span_t words = span_of(part->words); words.length > 0;) {
        const span_t word = span_take(&words, ' ');
        if (word.length > 0 && word.text[0] == '?') {
            add_condition(header, span_after(word, 1), layout);
        }
        for (int field = 0; word.length > 0 && word.text[0] == '0' && field < FIELD_COUNT;
             field++) {
            if (span_is(span_after(word, 1), logio_fields[field].name)) {
                layout->zero_is_none |= FIELD_BIT(field);
            }
        }
    }
}

static bool bind_part(const source_t *source, const header_t *header, const part_t *part,
                      bool options_only, layout_t *layout, logio_error_t *error)
{
    const channel_info_t *channel = &logio_channels[layout->channel];
    for (int i = 0; i < FIELD_COUNT; i++) {
        const field_t field = (field_t)i;
        found_t found = {NO_INDEX, {"", 0}};
        if (!options_only || field == FIELD_T) {
            found = find_field(header, part, field);
        }
        if ((channel->fields & FIELD_BIT(field)) != 0) {
            found = find_option(header->record, layout, field, found);
        }
        if (!bind_field(source, layout, field, found, error)) {
            return false;
        }
    }
    add_rules(header, part, layout);
    if (options_only && (logio_bound_fields(layout) & channel->enough) == 0) {
        layout->count = 0;
        return true;
    }
    layout->held = layout->held || (options_only && layout->sensor == LOGIO_GNSS);
    return logio_check_complete(layout, error);
}

bool logio_read_part(source_t *source, const part_t *part, bool options_only, layout_t *layout,
                     logio_error_t *error)
{
    header_t header;
    header.record = &source->csv.record;
    layout->width = header.record->count;
    layout->header_line = header.record->line;
    for (size_t i = 0; i < layout->width; i++) {
        span_t unit;
        header.keys[i].whole = logio_key(header.record->cells[i]);
        header.keys[i].name = logio_key(logio_split_heading(header.record->cells[i], &unit));
    }
    if (layout->width == 0 || !is_recognised(source, &header, part)) {
        return true;
    }
    logio_source_keep_headings(source);
    if (part->channel == CHANNEL_CHECK) {
        (void)logio_add_column(layout, header.record, FIELD_T, COLUMN_NONE);
        add_rules(&header, part, layout);
        return true;
    }
    return bind_part(source, &header, part, options_only, layout, error);
}
