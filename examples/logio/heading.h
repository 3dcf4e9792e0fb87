/* Works out what one cell of a header names. Private. */
#ifndef LOGIO_HEADING_H
#define LOGIO_HEADING_H

#include "layout.h"

/* Of two headings for one field, the higher rank is taken. */
typedef enum {
    RANK_NONE,
    RANK_GUESS,
    RANK_SPELLING,
    RANK_NAME,
    RANK_PREFIXED,
    RANK_OPTION
} rank_t;

typedef struct {
    rank_t rank;
    field_t field;
    logio_sensor_t owner; /* LOGIO_SENSOR_COUNT if the heading does not say. */
    span_t unit;          /* Empty if it gives none. */
    uint64_t settings;    /* A bit for each --column that names it. */
} heading_t;

heading_t logio_heading(span_t cell, const layout_t *layout);

/* The name in a heading, and what its brackets hold, or nothing. An index, as in "gyro[2]", is part
 * of the name. */
span_t logio_split_heading(span_t cell, span_t *unit);

/* Whether a heading, with or without its unit, is the one that --column asks for. */
bool logio_is_named(span_t cell, span_t wanted);

/* What stands in a cell's first brackets; the whole cell if it has none. */
span_t logio_inside_brackets(span_t cell);

#endif
