/* Reads one sensor's rows as samples, in the file's order, and skips the bad ones. Private. */
#ifndef LOGIO_TABLE_H
#define LOGIO_TABLE_H

#include "header.h"

#define TABLE_EXAMPLES 5 /* Bad rows that are reported singly. */

/* A row's numbers, in the format's units. Those not given are zero. */
typedef struct {
    field_set_t given;
    double value[FIELD_COUNT];
    int64_t time_us, latitude_ndeg, longitude_ndeg;
} values_t;

typedef struct {
    layout_t layout;
    csv_t csv;
    char decimal_mark;   /* The first that was seen. */
    int fewest_decimals; /* In the last cell of any row so far. */
    int last_decimals;   /* In that of the row above. */
    uint64_t rows;       /* That gave a sample. */
    values_t above;      /* The row before, to tell a held value from a new one. */

    uint64_t held;
    uint64_t skipped;
    uint64_t faults;       /* Those skipped rows that count against the file. */
    uint64_t unended_line; /* A last line with no end that was used all the same. */
    logio_error_t first_fault;
    logio_error_t examples[TABLE_EXAMPLES];
} table_t;

/* The next good row. Its line is table->csv.record.line. */
logio_result_t logio_table_next(table_t *table, logio_sample_t *sample, logio_error_t *error);

/* Counts a skipped row. It is no `fault` if healthy loggers write many such. `column` may be null.
 */
void logio_table_skip(table_t *table, uint64_t line, const column_t *column, bool fault,
                      const char *cause);

/* Builds the sensor's struct. Returns null, or why the values make no sample. */
const char *logio_make_sample(const layout_t *layout, const values_t *values,
                              logio_sample_t *sample);

#endif
