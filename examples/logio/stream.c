#include "stream.h"

#include "clock.h"

#include <inttypes.h>

#define GAP_US (10 * SECOND_US)
#define USUAL_STEPS 4 /* Jitter and a few lost rows stay within this many steps. */

/* More bad rows than this, and than a fifth of all, mean that the file is misunderstood. */
#define FEW_FAULTS 10

static int64_t stamp(const stream_t *stream, size_t ahead)
{
    return stream_sample(stream, ahead)->time_us;
}

static size_t in_sight(const stream_t *stream)
{
    return stream->waiting < STREAM_WINDOW ? stream->waiting : STREAM_WINDOW;
}

static void drop(stream_t *stream)
{
    stream->head = (stream->head + 1) % STREAM_ROOM;
    stream->waiting--;
}

/* ---- Reading ahead ---- */

static bool is_same(drvekf_vec3_t a, drvekf_vec3_t b)
{
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

/* Whether a new IMU entry is the one before it, written again. */
static bool is_repeat(const stream_t *stream, size_t ahead)
{
    const drvekf_imu_sample_t *sample = &stream_sample(stream, ahead)->as.imu;
    const drvekf_imu_sample_t *before = &stream_sample(stream, ahead - 1)->as.imu;
    return sample->time_us == before->time_us && is_same(sample->gyro_rad_s, before->gyro_rad_s) &&
           is_same(sample->accel_m_s2, before->accel_m_s2);
}

/* A coarse clock, or a link that delivers in batches, gives several samples one stamp. They are
 * spread over `span_us`, the time to the next stamp, unless that is a gap. */
static void spread(stream_t *stream, size_t count, int64_t span_us)
{
    const int64_t usual_us = stream->spread_step_us;
    int64_t step_us = span_us / (int64_t)count;
    if (step_us <= 0 || (usual_us > 0 && step_us > USUAL_STEPS * usual_us && span_us > SECOND_US)) {
        step_us = usual_us;
    }
    stream->spread_step_us = step_us < MINUTE_US ? step_us : 0;
    for (size_t i = 1; i < count; i++) {
        logio_sample_t *sample = &stream_entry(stream, stream->waiting + i)->sample;
        logio_restamp(sample, sample->time_us + (int64_t)i * stream->spread_step_us);
    }
    stream->spread += count - 1;
    stream->waiting += count;
    stream->bunched -= count;
}

/* Makes the stamps final of every bunch whose end has been seen. */
static void release(stream_t *stream)
{
    while (stream->spreads && stream->bunched > 0) {
        const size_t first = stream->waiting;
        size_t count = 1;
        while (count < stream->bunched && stamp(stream, first + count) == stamp(stream, first)) {
            count++;
        }
        if (count < stream->bunched) {
            spread(stream, count, stamp(stream, first + count) - stamp(stream, first));
        } else if (stream->ended || count > STREAM_ROOM - STREAM_WINDOW) {
            spread(stream, count, 0);
        } else {
            return;
        }
    }
    stream->waiting += stream->bunched;
    stream->bunched = 0;
}

static bool read_entry(stream_t *stream, logio_error_t *error)
{
    table_t *table = &stream->table;
    const size_t ahead = stream->waiting + stream->bunched;
    entry_t *entry = stream_entry(stream, ahead);
    const logio_result_t result = logio_table_next(table, &entry->sample, error);
    entry->line = table->source.csv.record.line;
    stream->ended = result == LOGIO_END;
    if (result == LOGIO_SAMPLE && table->layout.sensor == LOGIO_IMU && ahead > 0 &&
        is_repeat(stream, ahead)) {
        table->held += table->layout.recorder != NULL;
        logio_table_skip(table, entry->line, &table->layout.columns[0], SKIP_IDLE,
                         "the stamp repeats the one before, and so do the values");
    } else {
        stream->bunched += result == LOGIO_SAMPLE;
    }
    return result != LOGIO_FAILED;
}

/* Where the clock is not known to be coarse, a stamp that repeats now and then is a fault. */
static bool read_first_entries(stream_t *stream, logio_error_t *error)
{
    while (stream->bunched < STREAM_WINDOW && !stream->ended) {
        if (!read_entry(stream, error)) {
            return false;
        }
    }
    size_t shared = 0;
    for (size_t i = 1; i < stream->bunched; i++) {
        shared += stamp(stream, i) == stamp(stream, i - 1);
    }
    const table_t *table = &stream->table;
    const bool coarse =
        table->layout.recorder != NULL || table->spelled_out || shared > STREAM_WINDOW / 5;
    stream->spreads = table->layout.sensor == LOGIO_IMU && coarse;
    release(stream);
    return true;
}

static bool read_ahead(stream_t *stream, logio_error_t *error)
{
    if (stream->table.rows == 0 && !read_first_entries(stream, error)) {
        return false;
    }
    while (stream->waiting < STREAM_WINDOW && !stream->ended) {
        if (!read_entry(stream, error)) {
            return false;
        }
        release(stream);
    }
    return true;
}

/* ---- Judging stamps ---- */

/* With nothing before it, the first stamp is judged by the majority of those after it. */
static const char *judge_first(const stream_t *stream)
{
    size_t earlier = 0;
    for (size_t i = 1; i < in_sight(stream); i++) {
        earlier += stamp(stream, i) < stamp(stream, 0);
    }
    if (2 * earlier > in_sight(stream)) {
        return "the stamp is in the future: the rows after it are earlier";
    }
    const bool alone = in_sight(stream) > 2 && stamp(stream, 1) - stamp(stream, 0) > DAY_US &&
                       stamp(stream, 2) - stamp(stream, 0) > DAY_US;
    return alone ? "the stamp is days before the rest" : NULL;
}

/* A leap is a true gap unless a later row goes back into it. Such a witness is stamped before the
 * leap, so a log cut at any time still holds it. */
static const char *judge_leap(const stream_t *stream)
{
    const int64_t time_us = stamp(stream, 0);
    for (size_t i = 1; i < in_sight(stream); i++) {
        if (stamp(stream, i) > stream->last_us && stamp(stream, i) < time_us) {
            return "the stamp is in the future: the rows after it are earlier";
        }
    }
    /* The last row has no witness. To lose the IMU's changes no earlier result; a first fix after a
     * long tunnel would. */
    const int64_t longest_us = stream->table.layout.sensor == LOGIO_IMU ? MINUTE_US : DAY_US;
    const bool wild = in_sight(stream) == 1 && time_us - stream->last_us > longest_us;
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
    const bool many = table->faults > FEW_FAULTS && table->faults > rows / 5;
    if (table->faults > 0 && (stream->samples == 0 || (many && !stream->optional))) {
        return logio_fail(error, "%s. Too many rows are bad: %" PRIu64 " of %" PRIu64,
                          table->first_fault.text, table->faults, rows);
    }
    return stream->samples > 0 || table->layout.sensor != LOGIO_IMU ||
           logio_fail(error, "%s: there are no IMU samples below the header",
                      table->layout.place.text);
}

bool logio_stream_settle(stream_t *stream, logio_error_t *error)
{
    table_t *table = &stream->table;
    for (; read_ahead(stream, error); drop(stream)) {
        if (stream->waiting == 0) {
            return check_end(stream, error);
        }
        const char *cause = judge(stream);
        if (cause == NULL) {
            return true;
        }
        /* A slow sensor is often logged again under its old stamp. */
        const bool logged_twice = table->layout.sensor != LOGIO_IMU && stream->samples > 0 &&
                                  stamp(stream, 0) == stream->last_us;
        logio_table_skip(table, stream_entry(stream, 0)->line, &table->layout.columns[0],
                         logged_twice ? SKIP_IDLE : SKIP_FAULT, cause);
    }
    return false;
}

void logio_stream_take(stream_t *stream, logio_sample_t *sample)
{
    *sample = stream_entry(stream, 0)->sample;
    if (stream->samples++ == 0) {
        stream->first_us = stream->last_us = sample->time_us;
    }
    stream->step_us = sample->time_us - stream->last_us;
    stream->last_us = sample->time_us;
    if (stream->step_us > GAP_US) {
        stream->gaps++;
        stream->gaps_us += stream->step_us;
    }
    drop(stream);
}

void logio_stream_shift(stream_t *stream, int64_t by_us)
{
    stream->table.offset_us += by_us;
    for (size_t i = 0; i < stream->waiting + stream->bunched; i++) {
        logio_restamp(&stream_entry(stream, i)->sample, stamp(stream, i) + by_us);
    }
}

/* ---- Notes ---- */

bool logio_stream_is_damaged(const stream_t *stream)
{
    return 100 * (stream->table.faults + stream->table.source.damaged) > stream->samples;
}

void logio_stream_notes(const stream_t *stream, char *notes, size_t size)
{
    const table_t *table = &stream->table;
    const char *path = table->layout.place.text;
    const char *name = logio_channels[table->layout.channel].name;
    for (size_t i = 0; i < TABLE_EXAMPLES && i < table->skipped; i++) {
        logio_append(notes, size, "%s\n", table->examples[i].text);
    }
    if (table->skipped > 0) {
        logio_append(notes, size, "%s: skipped %" PRIu64 " bad %s row%s\n", path, table->skipped,
                     name, table->skipped == 1 ? "" : "s");
    }
    if (table->held > 0 && table->layout.recorder == NULL) {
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
