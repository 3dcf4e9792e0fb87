#include "stream.h"

#include <inttypes.h>

#define SECOND_US INT64_C(1000000)
#define MINUTE_US (60 * SECOND_US)
#define DAY_US (86400 * SECOND_US)
#define USUAL_STEPS 4 /* Jitter and a few lost rows stay within this many steps. */

/* More bad rows than this, and than a fifth of all, mean that the file is misunderstood. */
#define FEW_FAULTS 10

static int64_t stamp(const stream_t *stream, size_t ahead)
{
    return stream_entry(stream, ahead)->sample.time_us;
}

static void drop(stream_t *stream)
{
    stream->head = (stream->head + 1) % STREAM_WINDOW;
    stream->waiting--;
}

/* With nothing before it, the first stamp is judged by the majority of those after it. */
static const char *judge_first(const stream_t *stream)
{
    size_t earlier = 0;
    for (size_t i = 1; i < stream->waiting; i++) {
        earlier += stamp(stream, i) < stamp(stream, 0);
    }
    if (2 * earlier > stream->waiting) {
        return "the stamp is in the future: the rows after it are earlier";
    }
    const bool alone = stream->waiting > 2 && stamp(stream, 1) - stamp(stream, 0) > DAY_US &&
                       stamp(stream, 2) - stamp(stream, 0) > DAY_US;
    return alone ? "the stamp is days before the rest" : NULL;
}

/* A leap is a true gap unless a later row goes back into it. Such a witness is stamped before the
 * leap, so a log cut at any time still holds it. */
static const char *judge_leap(const stream_t *stream)
{
    const int64_t time_us = stamp(stream, 0);
    for (size_t i = 1; i < stream->waiting; i++) {
        if (stamp(stream, i) > stream->last_us && stamp(stream, i) < time_us) {
            return "the stamp is in the future: the rows after it are earlier";
        }
    }
    /* The last row has no witness. To lose the IMU's changes no earlier result; a first fix after a
     * long tunnel would. */
    const int64_t longest_us = stream->table.layout.sensor == LOGIO_IMU ? MINUTE_US : DAY_US;
    const bool wild = stream->waiting == 1 && time_us - stream->last_us > longest_us;
    return wild ? "the last stamp is far in the future" : NULL;
}

/* Null, or what is wrong with the next stamp. */
static const char *judge(const stream_t *stream)
{
    if (stream->samples == 0) {
        return judge_first(stream);
    }
    const int64_t step_us = stamp(stream, 0) - stream->last_us;
    if (step_us <= 0) {
        return step_us == 0 ? "the stamp repeats the one before"
                            : "the stamp is out of order: time runs backwards";
    }
    const int64_t usual_us = stream->step_us < SECOND_US ? stream->step_us : SECOND_US;
    return step_us > USUAL_STEPS * usual_us ? judge_leap(stream) : NULL;
}

static bool check_end(const stream_t *stream, logio_error_t *error)
{
    const table_t *table = &stream->table;
    const uint64_t rows = stream->samples + table->skipped;
    if (table->faults > 0 &&
        (stream->samples == 0 || (table->faults > FEW_FAULTS && table->faults > rows / 5))) {
        return logio_fail(error, "%s. Too many rows are bad: %" PRIu64 " of %" PRIu64,
                          table->first_fault.text, table->faults, rows);
    }
    return stream->samples > 0 || table->layout.sensor != LOGIO_IMU ||
           logio_fail(error, "%s: there are no IMU samples below the header", table->csv.path);
}

bool logio_stream_settle(stream_t *stream, logio_error_t *error)
{
    table_t *table = &stream->table;
    for (;; drop(stream)) {
        logio_result_t result = LOGIO_SAMPLE;
        while (stream->waiting < STREAM_WINDOW && result == LOGIO_SAMPLE) {
            entry_t *entry = &stream->window[(stream->head + stream->waiting) % STREAM_WINDOW];
            result = logio_table_next(table, &entry->sample, error);
            entry->line = table->csv.record.line;
            stream->waiting += result == LOGIO_SAMPLE;
        }
        if (result == LOGIO_FAILED || stream->waiting == 0) {
            return result != LOGIO_FAILED && check_end(stream, error);
        }
        const char *cause = judge(stream);
        if (cause == NULL) {
            return true;
        }
        /* A slow sensor is often logged again under its old stamp. */
        const bool logged_twice = table->layout.sensor != LOGIO_IMU && stream->samples > 0 &&
                                  stamp(stream, 0) == stream->last_us;
        logio_table_skip(table, stream_entry(stream, 0)->line, &table->layout.columns[0],
                         !logged_twice, cause);
    }
}

void logio_stream_take(stream_t *stream, logio_sample_t *sample)
{
    *sample = stream_entry(stream, 0)->sample;
    if (stream->samples++ == 0) {
        stream->first_us = stream->last_us = sample->time_us;
    }
    stream->step_us = sample->time_us - stream->last_us;
    stream->last_us = sample->time_us;
    drop(stream);
}

void logio_stream_notes(const stream_t *stream, char *notes, size_t size)
{
    const table_t *table = &stream->table;
    const char *path = table->csv.path;
    const char *name = logio_sensor_name(table->layout.sensor);
    for (size_t i = 0; i < TABLE_EXAMPLES && i < table->skipped; i++) {
        logio_append(notes, size, "%s\n", table->examples[i].text);
    }
    if (table->skipped > 0) {
        logio_append(notes, size, "%s: skipped %" PRIu64 " bad %s row%s\n", path, table->skipped,
                     name, table->skipped == 1 ? "" : "s");
    }
    if (table->held > 0) {
        logio_append(
            notes, size,
            "%s: rows that only repeat the %s values above them are not new samples (%" PRIu64
            " such)\n",
            path, name, table->held);
    }
    if (table->unended_line != 0) {
        logio_append(notes, size,
                     "%s: line %" PRIu64 " has no line end; its last number was taken as whole\n",
                     path, table->unended_line);
    }
}
