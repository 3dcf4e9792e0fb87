/* Finds a file's header row, and which of its columns are one sensor's. Private. */
#ifndef LOGIO_HEADER_H
#define LOGIO_HEADER_H

#include "csv.h"
#include "schema.h"

typedef struct {
    field_t field;
    size_t index; /* Among the row's cells. */
    excerpt_t heading;
    double scale;     /* To the format's unit. */
    bool unit_forced; /* By --unit, so it is not doubted. */
} column_t;

/* Where one sensor's numbers are. */
typedef struct {
    logio_sensor_t sensor;
    bool wide; /* The file holds every sensor. */
    const logio_options_t *options;

    char separator;
    uint64_t header_line;          /* Zero if the names came from --header. */
    size_t width;                  /* The header's cells. */
    size_t count;                  /* Zero if a wide file lacks this sensor. */
    column_t columns[FIELD_COUNT]; /* In the order of field_t, so the time is first. */
    uint64_t settings_used;        /* A bit for each --column whose heading was there. */
} layout_t;

/* Completes a layout whose first three members are set, and leaves `csv` before the first row. */
bool logio_read_header(csv_t *csv, layout_t *layout, logio_error_t *error);

/* Null if the sensor has no such column. */
const column_t *logio_column(const layout_t *layout, field_t field);

/* Starts a message with "FILE: line L, column C (HEADING): ". `column` may be null. */
void logio_place(const char *path, uint64_t line, const column_t *column, logio_error_t *message);

#endif
