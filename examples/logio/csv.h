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
    size_t start, next, end; /* In `buffer`: the record, the one after it, the end of the text. */
    uint64_t next_line;
    csv_record_t record;
    char buffer[4 * CSV_MAX_LINE];
} csv_t;

/* Goes to the top of a seekable file. */
void logio_csv_start(csv_t *csv, int descriptor, const char *path);

/* Reads the next record. A space as `separator` stands for any run of spaces. */
logio_result_t logio_csv_next(csv_t *csv, char separator, logio_error_t *error);

/* Divides the current record again, at another separator. */
void logio_csv_split(csv_t *csv, char separator);

/* False if the current record has more columns than the limit. */
bool logio_csv_check_width(const csv_t *csv, logio_error_t *error);

#endif
