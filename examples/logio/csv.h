/* Turns a file's bytes into records of cells, in fixed memory. Private. */
#ifndef LOGIO_CSV_H
#define LOGIO_CSV_H

#include "message.h"

#include <sys/types.h>

#define CSV_MAX_LINE ((size_t)65536)
#define CSV_MAX_COLUMNS ((size_t)1024)

typedef struct {
    span_t cells[CSV_MAX_COLUMNS]; /* Without quotes and surrounding spaces. */
    size_t count;                  /* May exceed CSV_MAX_COLUMNS; only those are kept. */
    span_t whole;
    span_t stamp; /* The time of day that a serial monitor put before the line, or empty. */
    uint64_t line;
    bool comment;    /* It began with '#', which is not part of the first cell. */
    bool terminated; /* A line end follows. */
} csv_record_t;

typedef enum {
    CSV_BYTES,
    CSV_UTF16_LITTLE,
    CSV_UTF16_BIG
} csv_encoding_t;

/* Keeps its own offset, so that several can read one descriptor. */
typedef struct {
    int descriptor;
    const char *path;
    off_t offset;
    csv_encoding_t encoding;
    bool exhausted;
    bool drops_label;        /* A first cell such as "a/g:" is no cell. */
    size_t start, next, end; /* In `buffer`: the record, the one after it, the end of the text. */
    uint64_t next_line;
    csv_record_t record;
    char buffer[4 * CSV_MAX_LINE];
} csv_t;

/* Goes to the top of a seekable file. */
void logio_csv_start(csv_t *csv, int descriptor, const char *path);

/* Reads the next record. A space as `separator` stands for any run of spaces. */
logio_result_t logio_csv_next(csv_t *csv, char separator, logio_error_t *error);

/* Reads the next line, and leaves it undivided. */
logio_result_t logio_csv_next_line(csv_t *csv, logio_error_t *error);

/* Makes the current record the next one too. */
void logio_csv_unread(csv_t *csv);

/* Makes the first record at or after `line` the next to be read. */
bool logio_csv_go_to(csv_t *csv, uint64_t line, char separator, logio_error_t *error);

/* Divides the current record again, at another separator. */
void logio_csv_split(csv_t *csv, char separator);

/* False if the current record has more columns than the limit. */
bool logio_csv_check_width(const csv_t *csv, logio_error_t *error);

#endif
