/* Reads one channel's rows as samples, in the file's order, and skips the bad ones. Private. */
#ifndef LOGIO_TABLE_H
#define LOGIO_TABLE_H

#include "layout.h"

#define TABLE_EXAMPLES 5 /* Bad rows that are reported singly. */
#define CAUSE_BYTES 320

/* A row's numbers, in the format's units. Those not given are zero. */
typedef struct {
    field_set_t given;
    field_set_t invalid; /* Marked so by a negative number. */
    double value[FIELD_COUNT];
    int64_t time_us, latitude_ndeg, longitude_ndeg;
} values_t;

typedef enum {
    SKIP_FAULT,    /* It counts against the file. */
    SKIP_HARMLESS, /* It does not. */
    SKIP_IDLE      /* Nor does this, and a known recorder's is not even reported. */
} skip_t;

typedef struct {
    layout_t layout;
    char decimal_mark;                 /* The first that was seen. */
    int fewest_decimals;               /* In the last cell of any row so far. */
    int last_decimals;                 /* In that of the row above. */
    uint64_t rows;                     /* That gave a sample. */
    values_t above;                    /* The row before, to tell a held value from a new one. */
    excerpt_t firsts[MOST_CONDITIONS]; /* What the first row has where others must agree with it. */

    uint64_t counted;  /* Rows of any kind, for --rate. */
    int64_t origin_us; /* The first one's stamp. */
    int64_t offset_us; /* Added to every stamp. */
    int64_t clock_us;  /* The last stamp, for a clock that starts again. */
    bool clock_started;
    bool time_of_day; /* Stamps have no date. */
    bool spelled_out; /* Stamps are no numbers, so their unit is beyond doubt. */

    uint64_t held;
    uint64_t skipped;
    uint64_t faults;       /* Those skipped rows that count against the file. */
    uint64_t unended_line; /* A last line with no end that was used all the same. */
    logio_error_t first_fault;
    logio_error_t examples[TABLE_EXAMPLES];
    source_t source;
} table_t;

/* The next good row. Its line is table->source.csv.record.line. */
logio_result_t logio_table_next(table_t *table, logio_sample_t *sample, logio_error_t *error);

/* Whether the current row meets the layout's conditions. */
bool logio_table_meets(table_t *table);

/* Counts a skipped row. `column` may be null. */
void logio_table_skip(table_t *table, uint64_t line, const column_t *column, skip_t kind,
                      const char *cause);

/* Skips the current row. Always false. */
bool logio_skip_row(table_t *table, const column_t *column, skip_t kind, const char *cause);

bool logio_cell_is_empty(const table_t *table, size_t index);

/* Adds one cell of the current row to `values`. False if the row has been skipped for it. */
bool logio_read_cell(table_t *table, const column_t *column, values_t *values);

/* Builds the sensor's struct. Returns null, or why the values make no sample. */
const char *logio_make_sample(const layout_t *layout, const values_t *values,
                              logio_sample_t *sample);

/* Sets both of a sample's stamps. */
void logio_restamp(logio_sample_t *sample, int64_t time_us);

#endif
