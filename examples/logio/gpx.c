/* The track points of a GPX file. */
#include "clock.h"
#include "number.h"
#include "source.h"

#include <math.h>

#define TEXT_BYTES 512 /* Of a tag or the text before it; the rest is passed over. */
#define SPACES " \t\r\n"

/* Reads up to `end`. False if the file ends first. Dropping zeros makes UTF-16 readable. */
static bool read_until(bytes_t *bytes, char end, char text[TEXT_BYTES])
{
    size_t length = 0;
    const uint8_t *at = NULL;
    while ((at = logio_bytes_peek(bytes, 1)) != NULL) {
        bytes->offset++;
        if (*at == (uint8_t)end) {
            break;
        }
        if (*at != 0 && length + 1 < TEXT_BYTES) {
            text[length++] = (char)*at;
        }
    }
    text[length] = '\0';
    return at != NULL;
}

static void skip_comment(bytes_t *bytes)
{
    for (const uint8_t *at; (at = logio_bytes_peek(bytes, 3)) != NULL; bytes->offset++) {
        if (memcmp(at, "-->", 3) == 0) {
            return;
        }
    }
}

/* The next tag, without its angle brackets, and the text before it. */
static bool next_tag(bytes_t *bytes, char text[TEXT_BYTES], char tag[TEXT_BYTES])
{
    while (read_until(bytes, '<', text)) {
        const uint8_t *at = logio_bytes_peek(bytes, 3);
        if (at == NULL || memcmp(at, "!--", 3) != 0) {
            return read_until(bytes, '>', tag);
        }
        skip_comment(bytes);
    }
    return false;
}

/* Without its namespace. */
static span_t element_name(const char *tag)
{
    tag += *tag == '/';
    const span_t name = {tag, strcspn(tag, SPACES "/")};
    const char *colon = memchr(name.text, ':', name.length);
    return colon == NULL ? name : span_after(name, (size_t)(colon + 1 - tag));
}

static span_t word_at(const char *text)
{
    text += strspn(text, SPACES);
    return (span_t){text, strcspn(text, SPACES "\"'")};
}

static double attribute(const char *tag, const char *name)
{
    for (const char *at = strstr(tag, name); at != NULL; at = strstr(at + 1, name)) {
        const char *value = at + strlen(name);
        if (at > tag && strchr(SPACES, at[-1]) != NULL && strspn(value, SPACES "=") > 0) {
            return logio_number(word_at(value + strspn(value, SPACES "=\"'")));
        }
    }
    return (double)NAN;
}

static void take_element(span_t name, const char *text, double *row)
{
    int64_t time_us = 0;
    if (span_is(name, "time")) {
        span_t span = span_of(text + strspn(text, SPACES));
        while (span.length > 0 && strchr(SPACES, span.text[span.length - 1]) != NULL) {
            span.length--;
        }
        row[FIX_T] = logio_date_time(span, &time_us) ? (double)time_us : (double)NAN;
    } else if (span_is(name, "ele")) {
        row[FIX_ALT] = logio_number(word_at(text));
    } else if (span_is(name, "speed")) {
        row[FIX_SPEED] = logio_number(word_at(text));
    } else if (span_is(name, "course")) {
        row[FIX_COURSE] = logio_number(word_at(text));
    }
}

static bool start(source_t *source, logio_error_t *error)
{
    (void)error;
    source->kind = "GPX";
    logio_source_add_fix(source);
    return true;
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    (void)error;
    char text[TEXT_BYTES];
    char tag[TEXT_BYTES];
    double *row = source->numbers;
    bool inside = false;
    while (next_tag(&source->bytes, text, tag)) {
        const span_t name = element_name(tag);
        const bool point = span_is(name, "trkpt");
        if (point && tag[0] != '/') {
            logio_source_clear(source, FIX_COLUMNS);
            row[FIX_LAT] = attribute(tag, "lat");
            row[FIX_LON] = attribute(tag, "lon");
            inside = true;
        }
        if (inside && point && (tag[0] == '/' || tag[strlen(tag) - 1] == '/')) {
            /* Apps that give a speed alone do not agree on its unit. */
            row[FIX_SPEED] = isnan(row[FIX_COURSE]) ? (double)NAN : row[FIX_SPEED];
            source->csv.record.line++;
            return LOGIO_SAMPLE;
        }
        if (inside && tag[0] == '/') {
            take_element(name, text, row);
        }
    }
    source->cut_off = source->cut_off || inside;
    return LOGIO_END;
}

const reader_t logio_gpx_reader = {NULL, start, next};
