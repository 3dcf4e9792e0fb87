#include "csv.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define CHUNK_BYTES 32768

void logio_csv_start(csv_t *csv, int descriptor, const char *path)
{
    csv->descriptor = descriptor;
    csv->path = path;
    csv->offset = 0;
    csv->encoding = CSV_BYTES;
    csv->exhausted = false;
    csv->start = csv->next = csv->end = 0;
    csv->next_line = 1;

    unsigned char mark[3] = {0};
    if (pread(descriptor, mark, sizeof mark, 0) < 2) {
        return; /* An error shows at the first record. */
    }
    if (memcmp(mark, "\xEF\xBB\xBF", 3) == 0) {
        csv->offset = 3;
    } else if (memcmp(mark, "\xFF\xFE", 2) == 0 || memcmp(mark, "\xFE\xFF", 2) == 0) {
        csv->encoding = mark[0] == 0xFF ? CSV_UTF16_LITTLE : CSV_UTF16_BIG;
        csv->offset = 2;
    }
}

/* Drops the zeros and 0xFF that pad a file after a power loss, and the Ctrl-Z that ends a DOS file.
 * That also makes UTF-16 with no byte-order mark readable. */
static char *copy_bytes(const unsigned char *in, size_t size, char *out)
{
    if (!memchr(in, 0, size) && !memchr(in, 0xFF, size) && !memchr(in, 0x1A, size)) {
        return (char *)memcpy(out, in, size) + size;
    }
    for (size_t i = 0; i < size; i++) {
        *out = (char)in[i];
        out += in[i] != 0 && in[i] != 0xFF && in[i] != 0x1A;
    }
    return out;
}

/* Surrogates are not paired: no heading or number that means anything here holds one. */
static char *copy_utf16(const unsigned char *in, size_t size, bool big_endian, char *out)
{
    for (size_t i = 0; i + 1 < size; i += 2) {
        const unsigned code = in[i + !big_endian] * 256U + in[i + big_endian];
        if (code >= 0x800) {
            *out++ = (char)(0xE0 | code >> 12);
            *out++ = (char)(0x80 | (code >> 6 & 0x3F));
        } else if (code >= 0x80) {
            *out++ = (char)(0xC0 | code >> 6);
        }
        if (code != 0) {
            *out++ = (char)(code >= 0x80 ? 0x80 | (code & 0x3F) : code);
        }
    }
    return out;
}

/* Leaves the longest line and its end in the buffer, or all that remains of the file. */
static bool fill(csv_t *csv, logio_error_t *error)
{
    while (!csv->exhausted && csv->end - csv->start < CSV_MAX_LINE + 2) {
        if (sizeof csv->buffer - csv->end < 2 * (size_t)CHUNK_BYTES) {
            memmove(csv->buffer, csv->buffer + csv->start, csv->end - csv->start);
            csv->end -= csv->start;
            csv->start = 0;
        }
        unsigned char chunk[CHUNK_BYTES];
        const ssize_t got = pread(csv->descriptor, chunk, sizeof chunk, csv->offset);
        if (got < 0) {
            return logio_fail(error, "%s: cannot read: %s", csv->path, strerror(errno));
        }
        char *out = csv->buffer + csv->end;
        out = csv->encoding == CSV_BYTES
                  ? copy_bytes(chunk, (size_t)got, out)
                  : copy_utf16(chunk, (size_t)got, csv->encoding == CSV_UTF16_BIG, out);
        csv->end = (size_t)(out - csv->buffer);
        csv->offset += got;
        csv->exhausted = got == 0;
    }
    memcpy(csv->buffer + csv->end, "\n", 2); /* Stops every scan. */
    return true;
}

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static bool is_padding(char c, char separator)
{
    return c == ' ' || (c == '\t' && separator != '\t');
}

static const char *skip_padding(const char *at, char separator)
{
    while (is_padding(*at, separator)) {
        at++;
    }
    return at;
}

/* The quote that closes the cell opened at `open`. Null for a stray quote, such as that of a torn
 * line, which must not swallow the rows after it. */
static const char *closing_quote(const char *open, const char *end, char separator)
{
    for (const char *at = open + 1; at < end; at += 2) {
        at = memchr(at, '"', (size_t)(end - at));
        if (at == NULL) {
            break;
        }
        if (at[1] != '"') {
            const char *after = separator == ' ' ? at + 1 : skip_padding(at + 1, separator);
            return *after == separator || is_line_end(*after) ? at : NULL;
        }
    }
    return NULL;
}

/* Returns the separator or line end after the cell. */
static const char *scan_cell(csv_t *csv, const char *at, char separator, span_t *cell)
{
    const bool quoted = *at == '"' && !csv->record.comment;
    const char *last = quoted ? closing_quote(at, csv->buffer + csv->end, separator) : NULL;
    const char *first = at;
    if (last != NULL) {
        first = skip_padding(at + 1, ' ');
        for (; at < last; at++) {
            csv->next_line += *at == '\n';
        }
    }
    while (*at != separator && !is_line_end(*at)) {
        at++;
    }
    last = last == NULL ? at : last;
    while (last > first && is_padding(last[-1], ' ')) {
        last--;
    }
    *cell = (span_t){first, (size_t)(last - first)};
    return at;
}

/* A spreadsheet's error in the first cell is a bad row, which must be counted. */
static bool is_comment(const char *at, const char *end)
{
    static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
    for (size_t i = 0; *at == '#' && i < COUNT_OF(errors); i++) {
        const size_t length = strlen(errors[i]);
        if (length <= (size_t)(end - at) && memcmp(at, errors[i], length) == 0) {
            return false;
        }
    }
    return *at == '#';
}

/* Returns what follows a serial monitor's "12:34:56.789 -> " or "12:34:56.789 > ". */
static const char *take_stamp(csv_t *csv)
{
    const char *start = csv->buffer + csv->start;
    csv->record.stamp = (span_t){start, 0};
    if (csv->end - csv->start < sizeof "00:00:00 >" || start[2] != ':') {
        return start;
    }
    const size_t length = strspn(start, "0123456789:.");
    const char *arrow = start + length;
    if (*arrow++ != ' ') {
        return start;
    }
    arrow += *arrow == '-';
    if (*arrow++ != '>') {
        return start;
    }
    csv->record.stamp.length = length;
    return arrow + (*arrow == ' ');
}

static void end_record(csv_t *csv, const char *start, const char *at)
{
    const char *end = csv->buffer + csv->end;
    csv->record.whole = (span_t){start, (size_t)(at - start)};
    csv->record.terminated = at < end;
    if (at < end) {
        at += at + 1 < end && at[0] == '\r' && at[1] == '\n' ? 2 : 1;
    }
    csv->next = (size_t)(at - csv->buffer);
}

static const char *skip_label(const char *start)
{
    const char *at = start;
    while (!is_line_end(*at) && *at != ':' && (*at < '0' || *at > '9')) {
        at++;
    }
    return *at == ':' ? skip_padding(at + 1, ' ') : start;
}

void logio_csv_split(csv_t *csv, char separator)
{
    csv_record_t *record = &csv->record;
    const char *start = take_stamp(csv);
    const char *at = skip_padding(start, separator);
    csv->next_line = record->line + 1;
    record->comment = is_comment(at, csv->buffer + csv->end);
    record->count = 0;
    at = csv->drops_label && !record->comment ? skip_label(at) : at + record->comment;
    for (;; at++) {
        at = skip_padding(at, separator);
        if (separator == ' ' && is_line_end(*at)) {
            break;
        }
        span_t cell;
        at = scan_cell(csv, at, separator, &cell);
        if (record->count < CSV_MAX_COLUMNS) {
            record->cells[record->count] = cell;
        }
        record->count++;
        if (*at != separator) {
            break;
        }
    }
    end_record(csv, start, at);
}

/* With no separator the line is left whole. */
logio_result_t logio_csv_next(csv_t *csv, char separator, logio_error_t *error)
{
    csv->start = csv->next;
    if (!fill(csv, error)) {
        return LOGIO_FAILED;
    }
    if (csv->start == csv->end) {
        csv->next = csv->end;
        return LOGIO_END;
    }
    csv->record.line = csv->next_line++;
    if (separator != '\0') {
        logio_csv_split(csv, separator);
    } else {
        const char *start = take_stamp(csv);
        end_record(csv, start, start + strcspn(start, "\r\n"));
    }
    if (csv->record.whole.length + csv->record.stamp.length > CSV_MAX_LINE) {
        logio_fail(error, "%s: line %" PRIu64 " is longer than the limit of %zu bytes", csv->path,
                   csv->record.line, CSV_MAX_LINE);
        return LOGIO_FAILED;
    }
    return LOGIO_SAMPLE;
}

logio_result_t logio_csv_next_line(csv_t *csv, logio_error_t *error)
{
    return logio_csv_next(csv, '\0', error);
}

void logio_csv_unread(csv_t *csv)
{
    csv->next = csv->start;
    csv->next_line = csv->record.line;
}

bool logio_csv_go_to(csv_t *csv, uint64_t line, char separator, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    logio_csv_start(csv, csv->descriptor, csv->path);
    while (result == LOGIO_SAMPLE && csv->next_line < line) {
        result = logio_csv_next(csv, separator, error);
    }
    return result != LOGIO_FAILED;
}

bool logio_csv_check_width(const csv_t *csv, logio_error_t *error)
{
    return csv->record.count <= CSV_MAX_COLUMNS ||
           logio_fail(error, "%s: line %" PRIu64 " has %zu columns, more than the limit of %zu",
                      csv->path, csv->record.line, csv->record.count, CSV_MAX_COLUMNS);
}
