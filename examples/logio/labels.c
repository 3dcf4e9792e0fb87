/* Lines of name:value or name=value, as sketches print them. A row is the lines up to the one in
 * which a name comes again. */
#include "number.h"
#include "schema.h"
#include "source.h"

#include <ctype.h>
#include <math.h>

#define SEARCH_BYTES CSV_MAX_LINE /* How far down names are looked for. */
#define MOST_LABELS ((size_t)128)
#define LABEL_BYTES 64
#define SEPARATORS "\t,;|"
#define TIMES_SEEN 2 /* A name that comes once is start-up chatter. */

typedef struct {
    span_t rest; /* Of the line. */
    char label[LABEL_BYTES];
    size_t length;
    double value;
    span_t unit;
} pair_t;

static bool is_among(char c, const char *marks)
{
    return c != '\0' && strchr(marks, c) != NULL;
}

static span_t trimmed(span_t span, const char *marks)
{
    while (span.length > 0 && is_among(span.text[0], marks)) {
        span = span_after(span, 1);
    }
    while (span.length > 0 && is_among(span.text[span.length - 1], marks)) {
        span.length--;
    }
    return span;
}

/* The word after a number, if it is a unit and not the next name. */
static span_t take_unit(span_t *rest)
{
    const size_t spaces = rest->length > 0 && rest->text[0] == ' ';
    span_t word = {rest->text + spaces, 0};
    while (spaces + word.length < rest->length && !is_among(word.text[word.length], " \t,;|:=}")) {
        word.length++;
    }
    const span_t after = span_after(*rest, spaces + word.length);
    const span_t next = trimmed(after, " ");
    if (word.length == 0 || isdigit((unsigned char)word.text[0]) ||
        (next.length > 0 && is_among(next.text[0], ":="))) {
        return (span_t){"", 0};
    }
    for (int quantity = 0; quantity < QUANTITY_NUMBER; quantity++) {
        if (logio_unit_scale(word, (quantity_t)quantity) != 0) {
            *rest = after;
            return word;
        }
    }
    return (span_t){"", 0};
}

/* In "Rotation X: 1, Y: 2", the second name is "Rotation Y". */
static void set_label(pair_t *pair, span_t name)
{
    const bool inherits = name.length == 1 && is_among(name.text[0], "yzYZ") && pair->length > 1 &&
                          pair->label[pair->length - 1] == name.text[0] - 1;
    const size_t kept = inherits ? pair->length - 1 : 0;
    memcpy(pair->label + kept, name.text, name.length);
    pair->length = kept + name.length;
}

static bool next_pair(pair_t *pair)
{
    const span_t line = pair->rest;
    for (size_t at = 0; at < line.length; at++) {
        if (line.text[at] != ':' && line.text[at] != '=') {
            continue;
        }
        size_t from = at;
        while (from > 0 && !is_among(line.text[from - 1], SEPARATORS)) {
            from--;
        }
        const span_t name = trimmed((span_t){line.text + from, at - from}, " >{\"");
        span_t rest = trimmed(span_after(line, at + 1), " \t");
        const char *comma = memchr(rest.text, ',', rest.length);
        decimal_t number;
        const size_t length = logio_decimal_scan(
            (span_t){rest.text, comma != NULL ? (size_t)(comma - rest.text) : rest.length},
            &number);
        if (at >= 4 * (size_t)LABEL_BYTES || name.length >= LABEL_BYTES) {
            return false;
        }
        if (length > 0 && name.length > 0 && !isdigit((unsigned char)name.text[name.length - 1])) {
            rest = span_after(rest, length);
            set_label(pair, name);
            pair->value = logio_decimal_value(&number);
            pair->unit = take_unit(&rest);
            pair->rest = rest;
            return true;
        }
    }
    return false;
}

size_t logio_labels_count(span_t line)
{
    size_t cells = 0;
    for (size_t i = 0; i < line.length && !is_among(line.text[i], "{="); i++) {
        cells += is_among(line.text[i], SEPARATORS);
        if (i > 0 && line.text[i] == ':' && !isdigit((unsigned char)line.text[i - 1])) {
            break;
        }
    }
    size_t count = 0;
    for (pair_t pair = {.rest = line}; cells < 2 && next_pair(&pair);) {
        count++;
    }
    return count;
}

static size_t find_label(const span_t *labels, size_t count, const pair_t *pair)
{
    size_t i = 0;
    while (i < count && (labels[i].length != pair->length ||
                         memcmp(labels[i].text, pair->label, pair->length) != 0)) {
        i++;
    }
    return i;
}

/* ---- The names ---- */

typedef struct {
    size_t count;
    span_t labels[MOST_LABELS];
    char text[MOST_LABELS][LABEL_BYTES];
    excerpt_t units[MOST_LABELS];
    unsigned seen[MOST_LABELS];
} survey_t;

static void survey_line(survey_t *survey, span_t line)
{
    for (pair_t pair = {.rest = line}; next_pair(&pair);) {
        const size_t i = find_label(survey->labels, survey->count, &pair);
        if (i == survey->count && i < MOST_LABELS) {
            survey->labels[i] =
                (span_t){memcpy(survey->text[i], pair.label, pair.length), pair.length};
            survey->units[i] = logio_excerpt(pair.unit);
            survey->count++;
        }
        if (i < MOST_LABELS) {
            survey->seen[i]++;
        }
    }
}

/* A unit after z alone is that of x and y too. */
static void share_units(survey_t *survey)
{
    for (size_t i = survey->count; i-- > 1;) {
        const span_t label = survey->labels[i];
        const span_t before = survey->labels[i - 1];
        const size_t last = label.length - 1;
        if (survey->units[i - 1].text[0] == '\0' && before.length == label.length &&
            memcmp(before.text, label.text, last) == 0 && is_among(label.text[last], "yzYZ") &&
            before.text[last] + 1 == label.text[last]) {
            survey->units[i - 1] = survey->units[i];
        }
    }
}

static bool start(source_t *source, logio_error_t *error)
{
    csv_t *csv = &source->csv;
    labels_state_t *state = &source->as.labels;
    survey_t survey = {0};
    bool stamped = false;
    logio_result_t result = LOGIO_SAMPLE;
    for (size_t bytes = 0; bytes < SEARCH_BYTES; bytes += csv->record.whole.length + 1) {
        result = logio_csv_next_line(csv, error);
        if (result != LOGIO_SAMPLE) {
            break;
        }
        survey_line(&survey, csv->record.whole);
        stamped = stamped || csv->record.stamp.length > 0;
    }
    share_units(&survey);
    logio_csv_start(csv, csv->descriptor, csv->path);
    csv->record.count = 0;
    csv->record.line = 1;
    csv->record.stamp = span_of(stamped ? "stamp" : "");
    for (size_t i = 0; i < survey.count; i++) {
        char heading[2 * LABEL_BYTES + 4];
        const char *unit = survey.units[i].text;
        (void)snprintf(heading, sizeof heading, "%.*s%s%s%s", (int)survey.labels[i].length,
                       survey.text[i], *unit != '\0' ? " (" : "", unit, *unit != '\0' ? ")" : "");
        if (survey.seen[i] >= TIMES_SEEN && strlen(heading) >= survey.labels[i].length &&
            logio_source_add(source, span_of(heading), NULL)) {
            state->labels[state->count] =
                (span_t){csv->record.cells[state->count].text, survey.labels[i].length};
            state->count++;
        }
    }
    source->kind = "labelled values";
    return result != LOGIO_FAILED;
}

/* ---- The rows ---- */

/* Adds the line's values to the row and counts them, unless one of them is there already. */
static bool add_line(source_t *source, span_t line, size_t *filled)
{
    const labels_state_t *state = &source->as.labels;
    for (pair_t pair = {.rest = line}; *filled > 0 && next_pair(&pair);) {
        const size_t i = find_label(state->labels, state->count, &pair);
        if (i < state->count && !isnan(source->numbers[i])) {
            return false;
        }
    }
    for (pair_t pair = {.rest = line}; next_pair(&pair);) {
        const size_t i = find_label(state->labels, state->count, &pair);
        if (i < state->count) {
            source->numbers[i] = pair.value;
            (*filled)++;
        }
    }
    return true;
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    csv_t *csv = &source->csv;
    csv_record_t *record = &csv->record;
    labels_state_t *state = &source->as.labels;
    size_t filled = 0;
    uint64_t line = 0;
    logio_result_t result = LOGIO_SAMPLE;
    logio_source_clear(source, state->count);
    while ((result = logio_csv_next_line(csv, error)) == LOGIO_SAMPLE) {
        if (filled == 0) {
            line = record->line;
            (void)snprintf(state->stamp, sizeof state->stamp, "%.*s", (int)record->stamp.length,
                           record->stamp.text);
        }
        source->cut_off = !record->terminated;
        if (record->terminated && !add_line(source, record->whole, &filled)) {
            logio_csv_unread(csv);
            break;
        }
    }
    record->count = state->count;
    record->line = line;
    record->stamp = span_of(state->stamp);
    return result == LOGIO_END && filled > 0 ? LOGIO_SAMPLE : result;
}

const reader_t logio_labels_reader = {NULL, start, next};
