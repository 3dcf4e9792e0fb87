/* Draws the channels of a trace as SVG that needs no script or style sheet. */
#ifndef REPLAY_PLOT_H
#define REPLAY_PLOT_H

#include "trace.h"

#define PLOT_SERIES 3

typedef enum {
    LINE,
    DOTS,
    BAND /* Of a range. */
} style_t;

typedef struct {
    const char *label; /* Null ends the list; "" has no legend. */
    int channel;
    const char *colour;
    style_t style;
} series_t;

typedef struct {
    const char *title;
    const char *unit;
    series_t series[PLOT_SERIES];
    double log_floor; /* Above zero: a logarithmic axis, on which smaller values are drawn here. */
    bool gate;        /* Draws a line at 1. */
} plot_t;

bool plot_has_data(const trace_t *trace, const plot_t *plot);

/* Each draws nothing if it has no data. */
void plot_time(FILE *out, const trace_t *trace, const plot_t *plot);
void plot_track(FILE *out, const trace_t *trace);
void plot_flags(FILE *out, const trace_t *trace, const filter_t *filter);

/* Draws each series from its row of `values`, in place of its channel: `count` values at equal
 * steps, of which the last is at `length_s`. */
void plot_curves(FILE *out, const plot_t *plot, const double *const values[PLOT_SERIES], int count,
                 double length_s);

#define BLUE "#1f62b5"
#define ORANGE "#d9660b"
#define GREEN "#2a9160"
#define GREY "#858c96"

#endif
