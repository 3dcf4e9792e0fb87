#define _POSIX_C_SOURCE 200809L
#include "report.h"

#include "findings.h"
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
    "pre.read{white-space:pre-wrap;overflow-wrap:anywhere}\n"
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

static void write_description(FILE *out, const record_t *record)
{
    fputs(logio_description(record->log), out);
}

static void write_wrong(FILE *out, const record_t *record)
{
    fputs(logio_doubts(record->log), out);
    findings_write(out, record);
}

static void write_notes(FILE *out, const record_t *record)
{
    fputs(logio_notes(record->log), out);
    remarks_write(out, record);
}

/* The parts of the page that are worded for the terminal too. */
enum {
    TEXT_READ,
    TEXT_WRONG,
    TEXT_NOTES,
    TEXT_SWEEP,
    TEXT_SUMMARY,
    TEXT_COUNT
};

static void (*const WRITERS[TEXT_COUNT])(FILE *, const record_t *) = {
    write_description, write_wrong, write_notes, summary_write_sweep, summary_write};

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

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

static bool has_line(const char *lines, const char *line)
{
    while (*lines != '\0' && strncmp(lines, line, (size_t)(next_line(line) - line)) != 0) {
        lines = next_line(lines);
    }
    return *lines != '\0';
}

/* Lists the lines that are not among `said`, under `heading`. False if there are none. */
static bool write_list(FILE *out, const char *heading, const char *lines, const char *said)
{
    bool begun = false;
    for (; *lines != '\0'; lines = next_line(lines)) {
        if (!has_line(said, lines)) {
            fprintf(out, "%s%s<li>", begun ? "" : heading, begun ? "" : "<ul>\n");
            write_escaped(out, lines, strcspn(lines, "\n"));
            fputs("</li>\n", out);
            begun = true;
        }
    }
    fputs(begun ? "</ul>\n" : "", out);
    return begun;
}

static void write_between(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    write_escaped(out, text, strlen(text));
    fputs(after, out);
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
                    .series = {{"3σ", bound, GREY, LINE}, {"error", error, BLUE, LINE}},
                    .log_floor = 0.01};
}

static plot_t line_plot(const char *title, const char *unit, int channel)
{
    return (plot_t){.title = title, .unit = unit, .series = {{"", channel, BLUE, LINE}}};
}

static plot_t triple_plot(const char *title, const char *unit, int channel, bool angles)
{
    return (plot_t){.title = title,
                    .unit = unit,
                    .series = {{angles ? "roll" : "x", channel, BLUE, LINE},
                               {angles ? "pitch" : "y", channel + 1, ORANGE, LINE},
                               {angles ? "yaw" : "z", channel + 2, GREEN, LINE}}};
}

static void write_sweep(FILE *out, const record_t *record, const char *text)
{
    const sweep_result_t *result = sweep_result(record->sweep);
    double rms_m[PLOT_SERIES][SWEEP_STAGES];
    for (int stage = 0; stage < SWEEP_STAGES; stage++) {
        rms_m[0][stage] = spread_rms(&result->sigma_m[stage]);
        rms_m[1][stage] = spread_rms(&result->coasting_m[stage]);
        rms_m[2][stage] = spread_rms(&result->error_m[stage]);
    }
    const plot_t growth = {.title = "Drift",
                           .unit = "m RMS, by seconds into the outage",
                           .series = {{"1σ", 0, GREY, LINE},
                                      {"coasting", 0, ORANGE, LINE},
                                      {"filter", 0, BLUE, LINE}}};
    const plot_t each = {.title = "Each outage",
                         .unit = "m at worst, by its start",
                         .series = {{"3σ", CH_SWEEP_BOUND, GREY, DOTS},
                                    {"coasting", CH_SWEEP_COASTING, ORANGE, DOTS},
                                    {"filter", CH_SWEEP_ERROR, BLUE, DOTS}},
                         .log_floor = 0.01};
    fputs(
        "<h2>When the fixes stop</h2>\n<p>Coasting is what needs no filter: the last fix's speed, "
        "on a course that the raw gyro turns. Where the sigmas are honest, the drift is near "
        "1σ.</p>\n",
        out);
    write_between(out, "<pre>", text, "</pre>\n<section>\n");
    plot_curves(out, &growth, (const double *const[]){rms_m[0], rms_m[1], rms_m[2]}, SWEEP_STAGES,
                record->options->sweep_s);
    plot_time(out, record->trace, &each);
    fputs("</section>\n", out);
}

static void write_errors(FILE *out, const trace_t *trace)
{
    plot_t errors[] = {
        error_plot("Horizontal position", "m", CH_HORIZONTAL_ERROR, CH_HORIZONTAL_BOUND),
        error_plot("Height", "m", CH_HEIGHT_ERROR, CH_HEIGHT_BOUND),
        error_plot("Tilt", "°", CH_TILT_ERROR, CH_TILT_BOUND),
        error_plot("Heading", "°, less its constant offset", CH_HEADING_ERROR, CH_HEADING_BOUND),
    };
    errors[0].series[2] = (series_t){"from withheld fixes", CH_DRIFT, ORANGE, LINE};
    write_section(out, trace, "Error against 3σ",
                  "The error, where a truth or withheld fixes show it, should stay under the "
                  "filter's own 3σ.",
                  errors, COUNT(errors));
}

static plot_t tilt_plot(const char *title, int channel)
{
    return (plot_t){
        .title = title,
        .unit = "°",
        .series = {{"roll", channel, BLUE, LINE}, {"pitch", channel + 1, ORANGE, LINE}}};
}

static plot_t heading_plot(const char *title, int channel)
{
    return (plot_t){.title = title, .unit = "°", .series = {{"", channel + 2, BLUE, DOTS}}};
}

static void write_motion(FILE *out, const trace_t *trace)
{
    const plot_t vehicle[] = {tilt_plot("Vehicle roll and pitch", CH_VEHICLE),
                              heading_plot("Vehicle heading", CH_VEHICLE)};
    write_section(out, trace, "Attitude of the vehicle",
                  "The sensor's attitude less its mounting, from when that was found.", vehicle,
                  COUNT(vehicle));
    const plot_t motion[] = {
        tilt_plot("Roll and pitch", CH_ANGLES),
        heading_plot("Heading", CH_ANGLES),
        line_plot("Speed", "m/s", CH_SPEED),
        line_plot("Height", "m", CH_HEIGHT),
    };
    write_section(out, trace, "Attitude and motion of the sensor",
                  "Pitch is nose up, and heading runs clockwise: from north once it is valid.",
                  motion, COUNT(motion));
}

static void write_learned(FILE *out, const trace_t *trace)
{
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
}

static plot_t innovation_plot(const char *title, const char *unit, int channel)
{
    plot_t plot = error_plot(title, unit, channel, channel + 1);
    plot.series[1].label = "size";
    return plot;
}

static void write_innovations(FILE *out, const trace_t *trace)
{
    const plot_t plots[] = {innovation_plot("Velocity innovation", "m/s", CH_VELOCITY_INNOVATION),
                            innovation_plot("Heading innovation", "°", CH_YAW_INNOVATION)};
    write_section(out, trace, "Innovations",
                  "What corrects the attitude: the horizontal velocity that has built up holds the "
                  "tilt, and the field's direction the heading. Each should stay well under 3σ, "
                  "except the heading's while the field is disturbed and refused.",
                  plots, COUNT(plots));
}

static void write_ratios(FILE *out, const trace_t *trace)
{
    plot_t ratios[MAX_SOURCES];
    int count = 0;
    for (; SOURCE_NAMES[count] != NULL; count++) {
        ratios[count] = (plot_t){.title = SOURCE_NAMES[count],
                                 .unit = "",
                                 .series = {{"", CH_RATIO + count, BLUE, DOTS}},
                                 .log_floor = 1e-4,
                                 .gate = true};
    }
    write_section(out, trace, "Test ratios",
                  "How far each measurement was from its prediction. Above the dashed line it was "
                  "rejected.",
                  ratios, (size_t)count);
}

static void write_readings(FILE *out, const trace_t *trace)
{
    static const series_t AXES[] = {
        {"x", 0, BLUE, BAND}, {"y", 0, ORANGE, BAND}, {"z", 0, GREEN, BAND}};
    plot_t plots[MAX_READINGS];
    int count = 0;
    for (; READINGS[count].label != NULL; count++) {
        const reading_t *reading = &READINGS[count];
        plots[count] = (plot_t){.title = reading->label, .unit = reading->unit};
        for (int axis = 0; axis < reading->axes; axis++) {
            plots[count].series[axis] =
                (series_t){reading->axes > 1 ? AXES[axis].label : "", reading_channel(count, axis),
                           AXES[axis].colour, BAND};
        }
    }
    write_section(out, trace, "Sensors, as logged",
                  "From the least to the greatest at each instant. At rest the accelerometer reads "
                  "9.8 m/s² upwards. The Earth's field is a steady 22 to 67 µT: changes in a turn "
                  "call for calibration, and others mean iron or currents nearby.",
                  plots, (size_t)count);
}

static void write_page(FILE *out, const record_t *record, const char *log_name, char *const *texts)
{
    write_between(out, HEAD, log_name, " - drvekf</title></head><body>\n");
    write_between(out, "<h1>", log_name, "</h1>\n");
    write_between(out, "<h2>What was read</h2>\n<pre class='read'>", texts[TEXT_READ], "</pre>\n");
    fputs("<h2>What looks wrong</h2>\n", out);
    if (!write_list(out, "", texts[TEXT_WRONG], "")) {
        fputs("<p>Nothing.</p>\n", out);
    }
    (void)write_list(out, "<h2>Notes</h2>\n", texts[TEXT_NOTES], texts[TEXT_WRONG]);
    if (record_swept(record) > 0) {
        write_sweep(out, record, texts[TEXT_SWEEP]);
    }
    fprintf(out,
            "<h2>The run</h2>\n<p>Time is in seconds from the first IMU sample.%s</p>\n"
            "<section><div>\n",
            record->outage_count > 0 ? " GNSS outages are shaded." : "");
    plot_track(out, record->trace);
    plot_flags(out, record->trace, record->filter);
    write_between(out, "</div><pre>", texts[TEXT_SUMMARY], "</pre></section>\n");
    write_errors(out, record->trace);
    write_motion(out, record->trace);
    write_learned(out, record->trace);
    write_innovations(out, record->trace);
    write_ratios(out, record->trace);
    write_readings(out, record->trace);
    fputs("</body></html>\n", out);
}

bool report_write(FILE *out, const record_t *record, const char *log_name)
{
    char *texts[TEXT_COUNT];
    bool captured = true;
    for (int i = 0; i < TEXT_COUNT; i++) {
        texts[i] = capture(WRITERS[i], record);
        captured = captured && texts[i] != NULL;
    }
    if (captured) {
        finish_trace(record->trace, &record->errors);
        write_page(out, record, log_name, texts);
    }
    for (int i = 0; i < TEXT_COUNT; i++) {
        free(texts[i]);
    }
    return captured;
}
