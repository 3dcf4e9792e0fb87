#include "plot.h"

#include "findings.h"

#include <math.h>

#define WIDTH 560
#define LEFT 58 /* The margins round the frame. */
#define RIGHT 14
#define TOP 28
#define BOTTOM 24
#define TIME_HEIGHT 190
#define TRACK_HEIGHT 400
#define TRACK_STEP_PX 2 /* A track's points that are closer add bytes and no detail. */
#define BAND_SLOTS 3    /* To a stroke: about one for each pixel. */
#define FLAG_ROW_PX 20
#define FIRST_WARNING UINT32_C(0x10000) /* Of the flags. */
#define OUTAGE_SHADE "#fdeedd"

/* Maps values onto pixels. On a logarithmic axis, low and high are powers of ten. */
typedef struct {
    double low, high;
    double low_px, high_px;
    double log_floor;
} axis_t;

static double on_axis(const axis_t *axis, double value)
{
    return axis->log_floor > 0 ? log10(fmax(value, axis->log_floor)) : value;
}

static double pixel(const axis_t *axis, double position)
{
    return axis->low_px +
           (position - axis->low) / (axis->high - axis->low) * (axis->high_px - axis->low_px);
}

static void include_channel(axis_t *axis, const trace_t *trace, int channel, double sign)
{
    for (int slot = 0; slot < trace->used; slot++) {
        const double value = sign * (double)trace->values[slot][channel];
        if (isfinite(value)) {
            axis->low = fmin(axis->low, on_axis(axis, value));
            axis->high = fmax(axis->high, on_axis(axis, value));
        }
    }
}

static void set_span(axis_t *axis, double span)
{
    const double middle = (axis->low + axis->high) / 2;
    axis->low = middle - span / 2;
    axis->high = middle + span / 2;
}

/* Grid lines at 1, 2 or 5 times a power of ten. `across` is the other axis. */
static void draw_grid(FILE *out, const axis_t *axis, const axis_t *across, bool is_x)
{
    const double least_px = is_x ? 52 : 22;
    const double rough = (axis->high - axis->low) * least_px / fabs(axis->high_px - axis->low_px);
    const double decade = pow(10, floor(log10(rough)));
    double step = decade * (rough <= 2 * decade ? 2 : (rough <= 5 * decade ? 5 : 10));
    step = axis->log_floor > 0 ? ceil(rough) : step;
    const double first = ceil(axis->low / step);
    for (int i = 0; i < WIDTH && (first + i) * step <= axis->high; i++) {
        const double position = (first + i) * step + 0.0; /* Adding zero turns -0 into 0. */
        const double px = pixel(axis, position);
        if (is_x) {
            fprintf(out, "<path d='M%.1f %.0fV%.0f' stroke='#e3e6ea'/>", px, across->low_px,
                    across->high_px);
            fprintf(out, "<text x='%.1f' y='%.0f' text-anchor='middle'>", px, across->low_px + 15);
        } else {
            fprintf(out, "<path d='M%.0f %.1fH%.0f' stroke='#e3e6ea'/>", across->low_px, px,
                    across->high_px);
            fprintf(out, "<text x='%.0f' y='%.1f' text-anchor='end'>", across->low_px - 5, px + 4);
        }
        fprintf(out, "%.7g</text>\n", axis->log_floor > 0 ? pow(10, position) : position);
    }
}

static void begin(FILE *out, const char *title, const char *unit, int height)
{
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' role='img' "
            "aria-label='%s' font-family='sans-serif' font-size='11' fill='#454b54'>\n"
            "<rect width='%d' height='%d' fill='#fff'/>"
            "<text x='6' y='16' font-size='13'><tspan font-weight='bold' fill='#1c2026'>%s</tspan>"
            " %s</text>\n",
            WIDTH, height, title, WIDTH, height, title, unit);
}

static bool has_channel(const trace_t *trace, int channel)
{
    for (int slot = 0; slot < trace->used; slot++) {
        if (isfinite(trace->values[slot][channel])) {
            return true;
        }
    }
    return false;
}

/* Of the series that have data or, with a null trace, of all. */
static void draw_legend(FILE *out, const trace_t *trace, const series_t *series, size_t count)
{
    fprintf(out, "<text x='%d' y='16' text-anchor='end'>", WIDTH - RIGHT);
    for (size_t i = 0; i < count && series[i].label != NULL; i++) {
        if (series[i].label[0] != '\0' &&
            (trace == NULL || has_channel(trace, series[i].channel))) {
            fprintf(out, "<tspan dx='10' fill='%s'>%s</tspan> <tspan>%s</tspan>", series[i].colour,
                    series[i].style == DOTS ? "●" : "━", series[i].label);
        }
    }
    fputs("</text>\n", out);
}

static bool is_sparse(const series_t *series)
{
    return series->channel >= CH_SWEEP_ERROR && series->channel <= CH_SWEEP_BOUND;
}

/* The truth is wide, so that it shows beneath an estimate that is right. */
static double stroke_px(const series_t *series, bool is_track, bool is_outage)
{
    if (!is_track) {
        return series->style == DOTS ? (is_sparse(series) ? 5 : 2) : 1.2;
    }
    if (is_outage) {
        return 3;
    }
    return series->style == DOTS ? 7 : (series->channel == CH_TRUTH ? 4 : 1.5);
}

/* Against time or, for a track, the next channel against this one. With `only`, just the slots
 * that have that flag. Every stroke starts with a dot, so that a lone point shows. */
static void draw_series(FILE *out, const trace_t *trace, const series_t *series, const axis_t *x,
                        const axis_t *y, bool is_track, uint32_t only)
{
    fprintf(out,
            "<path fill='none' stroke='%s' stroke-width='%g' stroke-linecap='round' "
            "stroke-linejoin='round' d='",
            series->colour, stroke_px(series, is_track, only != 0));
    const double reach = fmax(OUTAGE_S / trace->slot_s, 1);
    double last_slot = -HUGE_VAL;
    double last_x_px = HUGE_VAL;
    double last_y_px = HUGE_VAL;
    for (int slot = 0; slot < trace->used; slot++) {
        const float *values = &trace->values[slot][series->channel];
        if (!isfinite(values[0]) || (trace->flags[slot] & only) != only) {
            continue;
        }
        const double x_px = pixel(x, is_track ? (double)values[0] : (slot + 0.5) * trace->slot_s);
        const double y_px = pixel(y, on_axis(y, (double)values[is_track ? 1 : 0]));
        const bool joined = series->style == LINE && slot - last_slot <= reach;
        last_slot = slot;
        if (is_track && (joined || series->style == DOTS) &&
            hypot(x_px - last_x_px, y_px - last_y_px) < TRACK_STEP_PX) {
            continue;
        }
        fprintf(out, joined ? "L%.1f %.1f" : "M%.1f %.1fh0", x_px, y_px);
        last_x_px = x_px;
        last_y_px = y_px;
    }
    fputs("'/>\n", out);
}

/* One stroke from the least to the greatest, so that no spike is lost however long the log. */
static void draw_band(FILE *out, const trace_t *trace, const series_t *series, const axis_t *x,
                      const axis_t *y)
{
    fprintf(out,
            "<path fill='none' stroke='%s' stroke-opacity='.75' stroke-width='1.2' "
            "stroke-linecap='round' stroke-linejoin='round' d='",
            series->colour);
    const double reach = fmax(OUTAGE_S / trace->slot_s, BAND_SLOTS);
    double last_slot = -HUGE_VAL;
    for (int first = 0; first < trace->used; first += BAND_SLOTS) {
        double high = -HUGE_VAL;
        double low = HUGE_VAL;
        for (int slot = first; slot < first + BAND_SLOTS && slot < trace->used; slot++) {
            high = fmax(high, (double)trace->values[slot][series->channel]);
            low = fmin(low, -(double)trace->values[slot][series->channel + 1]);
        }
        if (low <= high) {
            fprintf(out, "%c%.1f %.1fV%.1f", first - last_slot <= reach ? 'L' : 'M',
                    pixel(x, (first + BAND_SLOTS / 2.0) * trace->slot_s), pixel(y, low),
                    pixel(y, high));
            last_slot = first;
        }
    }
    fputs("'/>\n", out);
}

static axis_t time_axis(const trace_t *trace, double left_px)
{
    return (axis_t){0, trace->used * trace->slot_s, left_px, WIDTH - RIGHT, 0};
}

/* Fills a band wherever a flag was up. */
static void draw_spans(FILE *out, const trace_t *trace, uint32_t flag, const axis_t *x,
                       double top_px, double height_px, const char *colour)
{
    fprintf(out, "<path fill='%s' d='", colour);
    for (int slot = 0; slot < trace->used; slot++) {
        const int first = slot;
        while (slot < trace->used && (trace->flags[slot] & flag) != 0) {
            slot++;
        }
        if (slot > first) {
            const double left_px = pixel(x, first * trace->slot_s);
            const double width_px = fmax(pixel(x, slot * trace->slot_s) - left_px, 1);
            fprintf(out, "M%.1f %.0fh%.1fv%.0fh-%.1fz", left_px, top_px, width_px, height_px,
                    width_px);
        }
    }
    fputs("'/>\n", out);
}

bool plot_has_data(const trace_t *trace, const plot_t *plot)
{
    for (int i = 0; i < PLOT_SERIES && plot->series[i].label != NULL; i++) {
        if (has_channel(trace, plot->series[i].channel)) {
            return true;
        }
    }
    return false;
}

void plot_time(FILE *out, const trace_t *trace, const plot_t *plot)
{
    if (!plot_has_data(trace, plot)) {
        return;
    }
    const axis_t x = time_axis(trace, LEFT);
    axis_t y = {HUGE_VAL, plot->gate ? 0 : -HUGE_VAL, TIME_HEIGHT - BOTTOM, TOP, plot->log_floor};
    for (int i = 0; i < PLOT_SERIES && plot->series[i].label != NULL; i++) {
        include_channel(&y, trace, plot->series[i].channel, 1);
        if (plot->series[i].style == BAND) {
            include_channel(&y, trace, plot->series[i].channel + 1, -1);
        }
    }
    y.low = plot->gate ? log10(plot->log_floor) : y.low;
    /* A logarithmic axis needs two labels, and a constant some room. */
    const double least = plot->log_floor > 0 ? 2 : 1e-3 * fmax(fabs(y.high), 1);
    set_span(&y, fmax(1.1 * (y.high - y.low), least));

    begin(out, plot->title, plot->unit, TIME_HEIGHT);
    draw_legend(out, trace, plot->series, PLOT_SERIES);
    draw_spans(out, trace, TRACE_OUTAGE, &x, TOP, y.low_px - TOP, OUTAGE_SHADE);
    draw_grid(out, &x, &y, true);
    draw_grid(out, &y, &x, false);
    if (plot->gate) {
        fprintf(out, "<path d='M%d %.1fH%d' stroke='%s' stroke-dasharray='5 3'/>\n", LEFT,
                pixel(&y, 0), WIDTH - RIGHT, ORANGE);
    }
    for (int i = 0; i < PLOT_SERIES && plot->series[i].label != NULL; i++) {
        if (plot->series[i].style == BAND) {
            draw_band(out, trace, &plot->series[i], &x, &y);
        } else {
            draw_series(out, trace, &plot->series[i], &x, &y, false, 0);
        }
    }
    fputs("</svg>\n", out);
}

void plot_curves(FILE *out, const plot_t *plot, const double *const values[PLOT_SERIES], int count,
                 double length_s)
{
    const axis_t x = {0, length_s, LEFT, WIDTH - RIGHT, 0};
    axis_t y = {0, 1e-3, TIME_HEIGHT - BOTTOM, TOP, 0};
    for (int i = 0; i < PLOT_SERIES * count; i++) {
        y.high = fmax(y.high, 1.05 * values[i / count][i % count]);
    }
    begin(out, plot->title, plot->unit, TIME_HEIGHT);
    draw_legend(out, NULL, plot->series, PLOT_SERIES);
    draw_grid(out, &x, &y, true);
    draw_grid(out, &y, &x, false);
    for (int i = 0; i < PLOT_SERIES; i++) {
        fprintf(out, "<path fill='none' stroke='%s' stroke-width='2' d='", plot->series[i].colour);
        for (int k = 0; k < count; k++) {
            fprintf(out, "%c%.1f %.1f", k > 0 ? 'L' : 'M', pixel(&x, length_s * (k + 1) / count),
                    pixel(&y, values[i][k]));
        }
        fputs("'/>\n", out);
    }
    fputs("</svg>\n", out);
}

static uint32_t all_flags(const trace_t *trace)
{
    uint32_t flags = 0;
    for (int slot = 0; slot < trace->used; slot++) {
        flags |= trace->flags[slot];
    }
    return flags;
}

/* The track must have data. */
static void draw_start(FILE *out, const trace_t *trace, const axis_t *x, const axis_t *y)
{
    int slot = 0;
    while (!isfinite(trace->values[slot][CH_TRACK])) {
        slot++;
    }
    const double x_px = pixel(x, (double)trace->values[slot][CH_TRACK]);
    const double y_px = pixel(y, (double)trace->values[slot][CH_TRACK + 1]);
    fprintf(out,
            "<circle cx='%.1f' cy='%.1f' r='4.5' fill='#fff' stroke='#1c2026' stroke-width='2'/>"
            "<text x='%.1f' y='%.1f' text-anchor='middle' font-weight='bold' fill='#1c2026' "
            "stroke='#fff' stroke-width='3' paint-order='stroke'>start</text>\n",
            x_px, y_px, x_px, y_px - 9);
}

void plot_track(FILE *out, const trace_t *trace)
{
    if (!has_channel(trace, CH_TRACK)) {
        return;
    }
    static const series_t SERIES[] = {
        {"fixes", CH_FIX, "#b9c0c9", DOTS},       {"withheld", CH_WITHHELD, "#f3c9a2", DOTS},
        {"truth", CH_TRUTH, "#62c096", LINE},     {"estimate", CH_TRACK, BLUE, LINE},
        {"in an outage", CH_TRACK, ORANGE, LINE},
    };
    axis_t x = {HUGE_VAL, -HUGE_VAL, LEFT, WIDTH - RIGHT, 0};
    axis_t y = {HUGE_VAL, -HUGE_VAL, TRACK_HEIGHT - BOTTOM, TOP, 0};
    for (size_t i = 0; i < COUNT(SERIES); i++) {
        include_channel(&x, trace, SERIES[i].channel, 1);
        include_channel(&y, trace, SERIES[i].channel + 1, 1);
    }
    const double width_px = x.high_px - x.low_px;
    const double height_px = y.low_px - y.high_px;
    const double m_per_px =
        fmax(1.1 * fmax((x.high - x.low) / width_px, (y.high - y.low) / height_px), 1e-4);
    set_span(&x, m_per_px * width_px);
    set_span(&y, m_per_px * height_px);
    const size_t count = COUNT(SERIES) - ((all_flags(trace) & TRACE_OUTAGE) != 0 ? 0 : 1);

    begin(out, "Track", "m east and north", TRACK_HEIGHT);
    draw_legend(out, trace, SERIES, count);
    draw_grid(out, &x, &y, true);
    draw_grid(out, &y, &x, false);
    for (size_t i = 0; i < count; i++) {
        draw_series(out, trace, &SERIES[i], &x, &y, true,
                    i + 1 == COUNT(SERIES) ? TRACE_OUTAGE : 0);
    }
    draw_start(out, trace, &x, &y);
    fputs("</svg>\n", out);
}

/* A warning has a row only if it was ever up. */
void plot_flags(FILE *out, const trace_t *trace, const filter_t *filter)
{
    const uint32_t shown = all_flags(trace) | (FIRST_WARNING - 1);
    int bottom_px = TOP;
    for (const flag_t *flag = FLAGS; flag->label != NULL; flag++) {
        bottom_px += (flag_bit(flag, filter) & shown) != 0 ? FLAG_ROW_PX : 0;
    }
    const axis_t x = time_axis(trace, 92);
    const axis_t y = {0, 1, bottom_px, TOP, 0};
    begin(out, "Flags", "", bottom_px + BOTTOM);
    draw_spans(out, trace, TRACE_OUTAGE, &x, TOP, y.low_px - TOP, OUTAGE_SHADE);
    draw_grid(out, &x, &y, true);
    int top_px = TOP + 4;
    for (const flag_t *flag = FLAGS; flag->label != NULL; flag++) {
        const uint32_t bit = flag_bit(flag, filter) & shown;
        if (bit != 0) {
            fprintf(out, "<text x='%.0f' y='%d' text-anchor='end'>%s</text>", x.low_px - 5,
                    top_px + 10, flag->label);
            const char *colour = bit < DRVEKF_IS_STILL ? GREEN : BLUE;
            draw_spans(out, trace, bit, &x, top_px, FLAG_ROW_PX - 8,
                       bit < FIRST_WARNING ? colour : ORANGE);
            top_px += FLAG_ROW_PX;
        }
    }
    fputs("</svg>\n", out);
}
