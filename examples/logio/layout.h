/* Which columns of a table are one channel's, and in what units. Private. */
#ifndef LOGIO_LAYOUT_H
#define LOGIO_LAYOUT_H

#include "recorder.h"
#include "source.h"

#define COLUMN_STAMP SIZE_MAX      /* The index of a serial monitor's stamp... */
#define COLUMN_NONE (SIZE_MAX - 1) /* ...and of a time that only --rate gives. */
#define MOST_CONDITIONS 4

typedef struct {
    field_t field;
    size_t index; /* Among the row's cells. */
    excerpt_t heading;
    excerpt_t unit;
    double scale;     /* To the format's unit. */
    bool unit_stated; /* By the file or the recorder. */
    bool unit_forced; /* By --unit, so it is not doubted. */
} column_t;

/* What a row must meet to be read. */
typedef struct {
    size_t index;
    excerpt_t heading;
    char relation; /* As in a part's words. */
    span_t text;
    double number;
} condition_t;

typedef struct {
    channel_t channel;
    logio_sensor_t sensor;
    bool wide; /* The file holds every sensor. */
    const logio_options_t *options;
    const recorder_t *recorder; /* Null for the log format's own headings. */
    logio_text_t place;         /* The file, and the table within it, for messages. */

    bool binary;                   /* It has rows, but no lines. */
    uint64_t header_line;          /* The first row's, with --header. Zero if there are no lines. */
    size_t width;                  /* The header's cells. */
    size_t count;                  /* Zero if the table lacks this channel. */
    column_t columns[FIELD_COUNT]; /* In the order of field_t, so the time is first. */
    uint64_t settings_used;        /* A bit for each --column whose heading was there. */

    double rate_hz;    /* If not zero, rows are stamped by counting them. */
    int64_t period_us; /* If not zero, the clock starts again after this long. */
    bool held;         /* Values are copied down the rows until new ones come. */
    bool needs_unit;   /* It failed only because the file's unit is an arbitrary one. */
    bool maybe_copy;   /* It is taken for the wheels' speed only because the receiver has one. */
    field_set_t zero_is_none;
    size_t condition_count;
    condition_t conditions[MOST_CONDITIONS];
} layout_t;

/* Null if the channel has no such column. */
const column_t *logio_column(const layout_t *layout, field_t field);

/* The file's axes that are forward, left and up for the vector that starts at `x`, as --axes gives
 * them. */
const int *logio_axes(const layout_t *layout, field_t x);

/* Starts a message with "FILE: line L, column C (HEADING): ". `column` may be null. */
void logio_place(const layout_t *layout, uint64_t line, const column_t *column,
                 logio_error_t *message);

/* Adds a column, whose unit is yet to be set. Fields must come in order. */
column_t *logio_add_column(layout_t *layout, const csv_record_t *header, field_t field,
                           size_t index);

/* Sets the unit: that of --unit, or the one `stated` in the file, or the recorder's `usual` one.
 * Those may be empty. False if it is not known. */
bool logio_set_unit(layout_t *layout, column_t *column, span_t stated, span_t usual,
                    logio_error_t *error);

/* Applies --rate, and gives a table with no time column a serial monitor's stamps. Call it when the
 * time has had its turn. */
void logio_settle_time(layout_t *layout, const csv_record_t *header);

/* The fields that have a column. */
field_set_t logio_bound_fields(const layout_t *layout);

/* False if the channel lacks a column. */
bool logio_check_complete(const layout_t *layout, logio_error_t *error);

/* Both complete a layout whose members up to `place` are set, and leave the source before its first
 * row. Neither fails for a channel that is merely absent. */

/* By the log format's headings. A text file's header is searched for; other sources are started. */
bool logio_read_header(source_t *source, layout_t *layout, logio_error_t *error);

/* By a recorder's, in a source that has been started. With `options_only`, the part gives the time
 * and --column the rest. */
bool logio_read_part(source_t *source, const part_t *part, bool options_only, layout_t *layout,
                     logio_error_t *error);

bool logio_part_has(const part_t *part, const char *word);

#endif
