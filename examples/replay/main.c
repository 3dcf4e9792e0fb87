/* drvekf-replay: runs a filter over a log. docs/replay.md is its manual. */
#include "findings.h"
#include "report.h"
#include "summary.h"
#include "writers.h"

#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2

typedef struct {
    options_t options;
    char log_name[256];
    logio_log_t *log;
    logio_log_t *truth;
    logio_output_t *outputs[OUTPUT_COUNT];
    FILE *streams[OUTPUT_COUNT]; /* Null for those that were not asked for. */
    filter_t filter;
    record_t record;
    gpx_t gpx;
    logio_error_t error;
} replay_t;

/* The last part of the path: a report is passed on, and the rest is nobody's business. */
static void name_log(replay_t *replay)
{
    const char *path = replay->options.log;
    size_t end = strlen(path);
    while (end > 1 && path[end - 1] == '/') {
        end--;
    }
    size_t start = end;
    while (start > 0 && path[start - 1] != '/') {
        start--;
    }
    snprintf(replay->log_name, sizeof replay->log_name, "%.*s", (int)(end - start), path + start);
}

static bool open_outputs(replay_t *replay)
{
    const options_t *options = &replay->options;
    const char *inputs[4] = {options->log};
    size_t count = 1;
    if (options->calibration != NULL) {
        inputs[count++] = options->calibration;
    }
    inputs[count] = options->load_state;
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        if (options->outputs[i] != NULL) {
            replay->outputs[i] = logio_output_open(options->outputs[i], inputs, &replay->error);
            if (replay->outputs[i] == NULL) {
                return false;
            }
            replay->streams[i] = logio_output_stream(replay->outputs[i]);
        }
    }
    return true;
}

static bool start(replay_t *replay)
{
    const options_t *options = &replay->options;
    record_t *record = &replay->record;
    name_log(replay);
    replay->log = logio_open(options->log, &options->input, &replay->error);
    if (replay->log == NULL ||
        !filter_start(&replay->filter, options, replay->log, &replay->error) ||
        !open_outputs(replay)) {
        return false;
    }
    *record = (record_t){.options = options, .filter = &replay->filter, .log = replay->log};
    replay->truth = logio_open_truth(replay->log, &record->truth_error);
    if (!record_start(record, replay->truth)) {
        return FAIL(&replay->error, "out of memory");
    }
    if (replay->streams[OUTPUT_ESTIMATE] != NULL) {
        csv_write_header(replay->streams[OUTPUT_ESTIMATE], &replay->filter);
    }
    if (replay->streams[OUTPUT_GPX] != NULL) {
        gpx_begin(&replay->gpx, replay->streams[OUTPUT_GPX], replay->log_name);
    }
    return true;
}

static bool is_withheld(const replay_t *replay, const logio_sample_t *sample)
{
    for (size_t i = 0; sample->sensor == LOGIO_GNSS && i < replay->options.outage_count; i++) {
        const span_t outage = replay->options.outages[i];
        const double time_s = record_time_s(&replay->record, sample->time_us);
        if (time_s >= outage.start_s && time_s < outage.start_s + outage.length_s) {
            return true;
        }
    }
    return !replay->filter.uses[sample->sensor];
}

/* False if the output has failed; committing it will say why. */
static bool write_estimate(replay_t *replay, int64_t time_us)
{
    estimate_t estimate;
    filter_read(&replay->filter, time_us, &estimate);
    record_estimate(&replay->record, &estimate);
    if (replay->streams[OUTPUT_GPX] != NULL) {
        gpx_add(&replay->gpx, &estimate);
    }
    FILE *csv = replay->streams[OUTPUT_ESTIMATE];
    return csv == NULL || csv_write_row(csv, &replay->filter, &estimate);
}

static bool play(replay_t *replay)
{
    for (;;) {
        logio_sample_t sample;
        const logio_result_t result = logio_next(replay->log, &sample, &replay->error);
        if (result != LOGIO_SAMPLE) {
            return result == LOGIO_END;
        }
        if (is_withheld(replay, &sample)) {
            record_withheld(&replay->record, &sample);
        } else {
            record_sample(&replay->record, &sample, filter_add(&replay->filter, sample));
        }
        if (sample.row_due && !write_estimate(replay, sample.time_us)) {
            return true;
        }
    }
}

static bool finish(replay_t *replay)
{
    FILE *const *streams = replay->streams;
    const bool cut_short = streams[OUTPUT_ESTIMATE] != NULL && ferror(streams[OUTPUT_ESTIMATE]);
    if (replay->record.rows == 0) {
        return FAIL(&replay->error, "%s: there is no IMU sample to replay", replay->options.log);
    }
    record_finish(&replay->record);
    if (streams[OUTPUT_GPX] != NULL && !cut_short) {
        if (replay->gpx.points == 0) {
            return FAIL(&replay->error, "--gpx needs a place on the Earth, and no fix was used");
        }
        gpx_end(&replay->gpx);
    }
    if (streams[OUTPUT_REPORT] != NULL &&
        !report_write(streams[OUTPUT_REPORT], &replay->record, replay->log_name)) {
        return FAIL(&replay->error, "out of memory");
    }
    return streams[OUTPUT_STATE] == NULL || filter_save(&replay->filter, replay->options.save_pose,
                                                        streams[OUTPUT_STATE], &replay->error);
}

/* An error may quote a path or an argument. */
static void complain(const logio_error_t *error)
{
    fprintf(stderr, "drvekf-replay: %s\n", logio_printable(error->text).text);
}

static int run(replay_t *replay)
{
    bool ok = start(replay) && play(replay) && finish(replay);
    FILE *console = stdout;
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        console = logio_output_is_stdout(replay->outputs[i]) ? stderr : console;
    }
    if (ok) {
        ok = logio_output_commit(replay->outputs, OUTPUT_COUNT, &replay->error);
    } else {
        logio_output_discard(replay->outputs, OUTPUT_COUNT);
    }
    if (ok) {
        fprintf(console, "%s\n", logio_description(replay->log));
        summary_write(console, &replay->record);
        summary_write_sweep(console, &replay->record);
        fflush(console);
    }
    fputs(replay->log != NULL ? logio_notes(replay->log) : "", stderr);
    fputs(replay->truth != NULL ? logio_notes(replay->truth) : "", stderr);
    if (ok) {
        findings_write(stderr, &replay->record);
        remarks_write(stderr, &replay->record);
    } else {
        complain(&replay->error);
    }
    record_free(&replay->record);
    logio_close(replay->truth);
    logio_close(replay->log);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static replay_t replay;
    if (!options_parse(&replay.options, argv + (argc > 0), &replay.error)) {
        complain(&replay.error);
        fputs("See drvekf-replay --help.\n", stderr);
        return EXIT_USAGE;
    }
    int status = EXIT_SUCCESS;
    if (replay.options.help) {
        options_print_help(stdout);
    } else if (replay.options.version) {
        printf("drvekf-replay %d.%d.%d\n", DRVEKF_VERSION_MAJOR, DRVEKF_VERSION_MINOR,
               DRVEKF_VERSION_PATCH);
    } else {
        status = run(&replay);
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fputs("drvekf-replay: standard output could not be written\n", stderr);
        return EXIT_FAILURE;
    }
    return status;
}
