/* The outputs that are written row by row, and text in markup. */
#ifndef REPLAY_WRITERS_H
#define REPLAY_WRITERS_H

#include "filter.h"

void csv_write_header(FILE *out, const filter_t *filter);
/* False if the stream has failed. */
bool csv_write_row(FILE *out, const filter_t *filter, const estimate_t *estimate);

typedef struct {
    FILE *out;
    uint64_t points;
    int64_t last_us;
} gpx_t;

void gpx_begin(gpx_t *gpx, FILE *out, const char *name);
void gpx_add(gpx_t *gpx, const estimate_t *estimate);
void gpx_end(const gpx_t *gpx);

/* Writes `length` bytes so that HTML and XML take them as text, whatever they are. */
void write_escaped(FILE *out, const char *text, size_t length);

#endif
