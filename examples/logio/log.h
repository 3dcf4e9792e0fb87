/* An open log. Private. */
#ifndef LOGIO_LOG_H
#define LOGIO_LOG_H

#include "doubt.h"
#include "stream.h"
#include "turning.h"

/* Why a sensor that the log seems to have is not read. */
typedef struct {
    logio_error_t why; /* Empty if there is nothing to say. */
    bool doubtful;
} unread_t;

/* What has been taken from a channel that completes another's samples. */
typedef struct {
    logio_sample_t last;
    drvekf_vec3_t sum; /* Of the forces since the last IMU sample... */
    size_t count;      /* ...and their number. */
} companion_t;

struct logio_log {
    logio_options_t options;
    char path[PATH_BYTES];
    bool is_folder;
    file_t file;                /* Open if one file holds the IMU and more. */
    bool wide;                  /* That file has the log format's own headings. */
    const recorder_t *recorder; /* Null if it is none. */
    const part_t *imu_part;

    stream_t *streams[CHANNEL_COUNT]; /* A gyro alone is kept as the IMU. */
    stream_t *spare; /* Most tables that are tried are not kept, and a stream is large. */
    companion_t companions[CHANNEL_COUNT];
    unread_t unread[CHANNEL_COUNT];
    uint64_t settings_used;

    uint64_t unpaired; /* Gyro samples with no force. */
    bool row_pending;
    int percent_shown; /* Negative if none is on the terminal. */
    watch_t watch;
    turning_t turning;

    char text[32768];
    catalog_t files;  /* Of the folder. */
    catalog_t tables; /* Of `file`. */
};

static inline const layout_t *log_layout(const logio_log_t *log, channel_t channel)
{
    return log->streams[channel] != NULL ? &log->streams[channel]->table.layout : NULL;
}

/* That of the columns from which the specific force comes. */
static inline const layout_t *log_force_layout(const logio_log_t *log)
{
    const channel_t own = log->streams[CHANNEL_ACCEL] != NULL ? CHANNEL_ACCEL : CHANNEL_LINEAR;
    return log_layout(log, log->streams[own] != NULL ? own : CHANNEL_OF(LOGIO_IMU));
}

/* ---- find.c: which tables hold the sensors ---- */

bool logio_find_sensors(logio_log_t *log, logio_error_t *error);

/* Opens the truth of `log` in `truth`, if it has one. */
bool logio_find_truth(logio_log_t *truth, const logio_log_t *log, logio_error_t *error);

bool logio_is_truths(const catalog_entry_t *file);

/* ---- open.c: one table as a stream ---- */

typedef struct {
    channel_t channel;
    const char *name; /* Of a file in the folder or, with `within`, of a table or "". */
    bool within;      /* It is in log->file. */
    bool wide;
    bool optional;      /* A failure goes to log->unread, and so does having no rows. */
    const part_t *part; /* Null for the log format's own headings. */
    bool options_only;  /* As for logio_read_part(). */
} request_t;

/* LOGIO_SAMPLE if the stream is now open, and LOGIO_END if the table does not hold the channel. */
logio_result_t logio_open_stream(logio_log_t *log, const request_t *request, logio_error_t *error);

void logio_close_stream(logio_log_t *log, channel_t channel);

bool logio_list_files(logio_log_t *log, logio_error_t *error);
bool logio_list_tables(logio_log_t *log, logio_error_t *error);

/* Whether an entry's name fits one pattern of a part's `where`. */
bool logio_name_fits(const catalog_entry_t *entry, bool within, span_t pattern);

/* ---- recognise.c ---- */

/* Opens the streams of the first recorder that gives an IMU. If none does but one is recognised,
 * log->unread tells the IMU's trouble. `imu_file` is the folder's imu.csv, or null. */
bool logio_recognise(logio_log_t *log, const char *imu_file);

/* ---- join.c ---- */

/* Settles a sensor's stream, and completes its next sample from the channels that share in it. */
bool logio_join(logio_log_t *log, logio_sensor_t sensor, logio_error_t *error);

/* ---- describe.c and notes.c: each fills log->text ---- */

void logio_describe(logio_log_t *log);
void logio_write_notes(logio_log_t *log, bool harmless_too);

/* Whether any stream reads a column of the table that `stream` reads. */
bool logio_is_read(const logio_log_t *log, const stream_t *stream, size_t index,
                   const char *heading);

#endif
