/* Tables of text: one to a file, or several whose rows are told apart by their first cell. */
#include "number.h"
#include "source.h"

#define LINES_TO_SEARCH 400
#define DATAFLASH_NAME 3 /* The cells of "FMT, type, length, name, format, headings...". */
#define DATAFLASH_HEADINGS 5

/* ---- One table ---- */

static size_t count_numbers(const csv_record_t *record, size_t *words)
{
    size_t numbers = 0;
    *words = 0;
    for (size_t i = 0; i < record->count && i < CSV_MAX_COLUMNS; i++) {
        decimal_t number;
        const bool is_number = logio_decimal_scan(record->cells[i], &number) > 0;
        numbers += is_number;
        *words += !is_number && record->cells[i].length > 0;
    }
    return numbers;
}

/* A recorder's header, whatever its headings: the line with the most words above the numbers. */
static bool start_text(source_t *source, logio_error_t *error)
{
    csv_t *csv = &source->csv;
    size_t most = 1;
    uint64_t header_line = 0;
    logio_result_t result = LOGIO_SAMPLE;
    for (int line = 0; line < LINES_TO_SEARCH; line++) {
        size_t words = 0;
        result = logio_csv_next(csv, source->separator, error);
        if (result != LOGIO_SAMPLE || (header_line != 0 && csv->record.count + 1 >= most &&
                                       count_numbers(&csv->record, &words) > 1)) {
            break;
        }
        for (const char *separator = ",;\t"; *separator != '\0'; separator++) {
            logio_csv_split(csv, *separator);
            (void)count_numbers(&csv->record, &words);
            if (words > most && !csv->record.comment) {
                most = words;
                header_line = csv->record.line;
                source->separator = *separator;
            }
        }
        logio_csv_split(csv, source->separator);
    }
    if (result == LOGIO_FAILED || header_line == 0) {
        csv->record.count = 0;
        return result != LOGIO_FAILED;
    }
    return logio_csv_go_to(csv, header_line, source->separator, error) &&
           logio_csv_next(csv, source->separator, error) != LOGIO_FAILED &&
           logio_csv_check_width(csv, error);
}

static logio_result_t next_text(source_t *source, logio_error_t *error)
{
    logio_result_t result = LOGIO_SAMPLE;
    do {
        result = logio_csv_next(&source->csv, source->separator, error);
    } while (result == LOGIO_SAMPLE && source->csv.record.comment);
    return result != LOGIO_SAMPLE || logio_csv_check_width(&source->csv, error) ? result
                                                                                : LOGIO_FAILED;
}

const reader_t logio_text_reader = {NULL, start_text, next_text};

/* ---- Several tables ---- */

/* The first cell of the next line, which is left undivided. */
static logio_result_t next_tag(source_t *source, span_t *tag, logio_error_t *error)
{
    const logio_result_t result = logio_csv_next_line(&source->csv, error);
    if (result == LOGIO_SAMPLE) {
        const span_t line = source->csv.record.whole;
        const char *comma = memchr(line.text, ',', line.length);
        *tag = (span_t){line.text, comma != NULL ? (size_t)(comma - line.text) : 0};
    }
    return result;
}

static bool list_tagged(source_t *source, catalog_t *tables, logio_error_t *error)
{
    span_t tag = {"", 0};
    logio_result_t result = LOGIO_SAMPLE;
    while ((result = next_tag(source, &tag, error)) == LOGIO_SAMPLE) {
        if (tag.length > 0 && tag.text[0] >= 'A' && tag.text[0] <= 'Z' && !span_is(tag, "FMT")) {
            logio_catalog_add(tables, tag, FORMAT_TAGGED);
        }
    }
    return result == LOGIO_END;
}

/* GnssLogger defines a table in a comment that is laid out as its rows are; ArduPilot in a row of
 * the table FMT. */
static bool start_tagged(source_t *source, logio_error_t *error)
{
    csv_record_t *record = &source->csv.record;
    span_t tag = {"", 0};
    logio_result_t result = LOGIO_SAMPLE;
    while ((result = next_tag(source, &tag, error)) == LOGIO_SAMPLE) {
        if (tag.length == 0 || (tag.text[0] != '#' && !span_is(tag, "FMT"))) {
            continue;
        }
        logio_csv_split(&source->csv, ',');
        if (!logio_csv_check_width(&source->csv, error)) {
            return false;
        }
        if (record->comment && span_is(record->cells[0], source->table)) {
            return true;
        }
        if (!record->comment && record->count > DATAFLASH_HEADINGS &&
            span_is(record->cells[DATAFLASH_NAME], source->table)) {
            record->count -= DATAFLASH_HEADINGS - 1;
            record->cells[0] = record->cells[DATAFLASH_NAME];
            memmove(&record->cells[1], &record->cells[DATAFLASH_HEADINGS],
                    (record->count - 1) * sizeof record->cells[0]);
            return true;
        }
    }
    record->count = 0;
    return result == LOGIO_END;
}

static logio_result_t next_tagged(source_t *source, logio_error_t *error)
{
    span_t tag = {"", 0};
    logio_result_t result = LOGIO_SAMPLE;
    while ((result = next_tag(source, &tag, error)) == LOGIO_SAMPLE) {
        if (span_is(tag, source->table)) {
            logio_csv_split(&source->csv, ',');
            return logio_csv_check_width(&source->csv, error) ? LOGIO_SAMPLE : LOGIO_FAILED;
        }
    }
    return result;
}

const reader_t logio_tagged_reader = {list_tagged, start_tagged, next_tagged};
