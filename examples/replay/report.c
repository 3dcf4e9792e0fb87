#define _POSIX_C_SOURCE 200809L
#include "report.h"

#include "plot.h"
#include "summary.h"
#include "writers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width,initial-scale=1'>\n"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<style>\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2026;background:#fff;max-width:1240px;"
    "margin:0 auto;padding:12px 20px 40px}\n"
    "h1{font-size:24px}h2{font-size:18px;margin:26px 0 6px;border-bottom:1px solid #d5d9df}\n"
    "h1,li{overflow-wrap:anywhere}p{margin:6px 0;color:#454b54}\n"
    "pre{font-size:12px;line-height:1.3;margin:6px 0;overflow-x:auto}\n"
    "section{display:grid;gap:8px 24px;align-items:start;"
    "grid-template-columns:repeat(auto-fill,minmax(min(100%,480px),1fr))}\n"
    "svg{width:100%}\n"
    "</style>\n<title>";

/* What can only be worked out at the end: a local truth's frame, and the heading's offset. */
static void finish_trace(trace_t *trace, const errors_t *errors)
{
    const pairs_t *pairs = &errors->local;
    const double offset_deg = errors_heading_offset_deg(errors);
    for (int slot = 0; slot < trace->used; slot++) {
        float *values = trace->values[slot];
        values[CH_HEADING_ERROR] =
            (float)fabs(remainder((double)values[CH_HEADING_ERROR] - offset_deg, 360));
        if (isnan(values[CH_MATCH])) {
            continue;
        }
        const double complex truth = pairs_align(
            pairs, (double)values[CH_TRUTH] + (double)values[CH_TRUTH + 1] * (double complex)I);
        values[CH_TRUTH] = (float)creal(truth);
        values[CH_TRUTH + 1] = (float)cimag(truth);
        values[CH_HORIZONTAL_ERROR] = hypotf(values[CH_TRUTH] - values[CH_MATCH],
                                             values[CH_TRUTH + 1] - values[CH_MATCH + 1]);
        if (pairs->up_count > 0) {
            values[CH_HEIGHT_ERROR] = fabsf(values[CH_TRUTH + 2] - values[CH_MATCH + 2] -
                                            (float)(pairs->up_sum / pairs->up_count));
        }
    }
}

static void write_notes_and_findings(FILE *out, const record_t *record)
{
    fputs(logio_notes(record->log), out);
    findings_write(out, record);
}

/* What `write` prints. Release it with free(). */
static char *capture(void (*write)(FILE *, const record_t *), const record_t *record)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (stream != NULL) {
        write(stream, record);
        fclose(stream);
    }
    return text;
}

static void write_list(FILE *out, const char *lines)
{
    if (*lines == '\0') {
        fputs("<p>Nothing.</p>\n", out);
        return;
    }
    fputs("<ul>\n", out);
    while (*lines != '\0') {
        const size_t length = strcspn(lines, "\n");
        fputs("<li>", out);
        write_escaped(out, lines, length);
        fputs("</li>\n", out);
        lines += length + (lines[length] == '\n');
    }
    fputs("</ul>\n", out);
}

static void write_section(FILE *out, const trace_t *trace, const char *heading, const char *text,
                          const plot_t *plots, size_t count)
{
    bool has_data = false;
    for (size_t i = 0; i < count; i++) {
        has_data = has_data || plot_has_data(trace, &plots[i]);
    }
    if (has_data) {
        fprintf(out, "<h2>%s</h2>\n<p>%s</p>\n<section>\n", heading, text);
        for (size_t i = 0; i < count; i++) {
            plot_time(out, trace, &plots[i]);
        }
        fputs("</section>\n", out);
    }
}

static plot_t error_plot(const char *title, const char *unit, int error, int bound)
{
    return (plot_t){.title = title,
                    .unit = unit,
                    .series = {{"3σ", bound, GREY, false}, {"error", error, BLUE, false}},
                    .log_floor = 0.01};
}

static plot_t line_plot(const char *title, const char *unit, int channel)
{
    return (plot_t){.title = title, .unit = unit, .series = {{"", channel, BLUE, false}}};
}

static plot_t triple_plot(const char *title, const char *unit, int channel, bool angles)
{
    return (plot_t){.title = title,
                    .unit = unit,
                    .series = {{angles ? "roll" : "x", channel, BLUE, false},
                               {angles ? "pitch" : "y", channel + 1, ORANGE, false},
                               {angles ? "yaw" : "z", channel + 2, GREEN, false}}};
}

static void write_plots(FILE *out, const trace_t *trace)
{
    const plot_t errors[] = {
        error_plot("Horizontal position", "m", CH_HORIZONTAL_ERROR, CH_HORIZONTAL_BOUND),
        error_plot("Height", "m", CH_HEIGHT_ERROR, CH_HEIGHT_BOUND),
        error_plot("Tilt", "°", CH_TILT_ERROR, CH_TILT_BOUND),
        error_plot("Heading", "°, less its constant offset", CH_HEADING_ERROR, CH_HEADING_BOUND),
    };
    write_section(out, trace, "Error against 3σ",
                  "The error, where there is a truth, should stay under the filter's own 3σ.",
                  errors, COUNT(errors));

    const plot_t motion[] = {
        {.title = "Roll and pitch",
         .unit = "°",
         .series = {{"roll", CH_ANGLES, BLUE, false}, {"pitch", CH_ANGLES + 1, ORANGE, false}}},
        {.title = "Heading", .unit = "°", .series = {{"", CH_ANGLES + 2, BLUE, true}}},
        line_plot("Speed", "m/s", CH_SPEED),
        line_plot("Height", "m", CH_HEIGHT),
    };
    write_section(out, trace, "Attitude and motion",
                  "Pitch is nose up, and heading runs clockwise: from north once it is valid.",
                  motion, COUNT(motion));

    plot_t learned[LEARNED_COUNT + 1];
    for (int i = 0; i < LEARNED_COUNT; i++) {
        const learned_t *item = &LEARNED[i];
        learned[i] = item->axes == 1
                         ? line_plot(item->label, item->unit, CH_LEARNED + 3 * i)
                         : triple_plot(item->label, item->unit, CH_LEARNED + 3 * i, false);
    }
    learned[LEARNED_COUNT] = triple_plot("Mounting", "°", CH_MOUNTING, true);
    write_section(out, trace, "Biases and learned parameters",
                  "Each should settle once the motion reveals it.", learned, COUNT(learned));

    plot_t ratios[SOURCE_COUNT];
    for (int source = 0; source < SOURCE_COUNT; source++) {
        ratios[source] = (plot_t){.title = SOURCE_NAMES[source],
                                  .unit = "",
                                  .series = {{"", CH_RATIO + source, BLUE, true}},
                                  .log_floor = 1e-4,
                                  .gate = true};
    }
    write_section(out, trace, "Test ratios",
                  "How far each measurement was from its prediction. Above the dashed line it was "
                  "rejected.",
                  ratios, COUNT(ratios));

    const plot_t field = line_plot("Field strength", "µT", CH_FIELD);
    write_section(
        out, trace, "Magnetometer",
        "As logged. The Earth's field is a steady 22 to 67 µT: changes in a turn call for "
        "calibration, and others mean iron or currents nearby.",
        &field, 1);
}

bool report_write(FILE *out, const record_t *record, const char *log_name)
{
    char *summary = capture(summary_write, record);
    char *findings = capture(write_notes_and_findings, record);
    const bool captured = summary != NULL && findings != NULL;
    if (captured) {
        finish_trace(record->trace, &record->errors);
        fputs(HEAD, out);
        write_escaped(out, log_name, strlen(log_name));
        fputs(" - drvekf</title></head><body>\n<h1>", out);
        write_escaped(out, log_name, strlen(log_name));
        fputs("</h1>\n<h2>What looks wrong</h2>\n", out);
        write_list(out, findings);
        fprintf(out,
                "<h2>The run</h2>\n<p>Time is in seconds from the first IMU sample.%s</p>\n"
                "<section><div>\n",
                record->outage_count > 0 ? " GNSS outages are shaded." : "");
        plot_track(out, record->trace);
        plot_flags(out, record->trace, record->options->attitude_only);
        fputs("</div><pre>", out);
        write_escaped(out, summary, strlen(summary));
        fputs("</pre></section>\n", out);
        write_plots(out, record->trace);
        fputs("</body></html>\n", out);
    }
    free(summary);
    free(findings);
    return captured;
}
