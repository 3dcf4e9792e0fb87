/* Reads logs and writes results for the host programs. docs/logs.md describes the files.
 * Needs POSIX. A call that fails says why in its logio_error_t. */
#ifndef LOGIO_H
#define LOGIO_H

#include <drvekf/samples.h>
#include <stdio.h>

typedef struct {
    char text[2048]; /* For the user: place, cause and cure. No line end. */
} logio_error_t;

typedef struct {
    char text[2048];
} logio_text_t;

/* A path or other outside text, made safe for a terminal: UTF-8 stays, and each control character
 * (a line end too) or stray byte becomes '?'. Cut to fit. Whatever else logio gives is safe
 * already.
 */
logio_text_t logio_printable(const char *text);

/* In the order in which samples with one stamp come. */
typedef enum {
    LOGIO_IMU,
    LOGIO_GNSS,
    LOGIO_MAG,
    LOGIO_BARO,
    LOGIO_WHEEL,
    LOGIO_VIO,
    LOGIO_AIRSPEED,
    LOGIO_RANGE,
    LOGIO_FLOW,
    LOGIO_TRUTH,
    LOGIO_SENSOR_COUNT
} logio_sensor_t;

/* ---- Input options, the same in every tool ---- */

#define LOGIO_MAX_SETTINGS 64

/* Start from {0}. Points into argv. */
typedef struct {
    const char *columns[LOGIO_MAX_SETTINGS]; /* Each NAME=HEADING. */
    const char *units[LOGIO_MAX_SETTINGS];   /* Each NAME=UNIT. */
    size_t column_count;
    size_t unit_count;
    const char *header; /* For a file that has none. */
    int axes[3];        /* Body x, y and z as the file's axes, ±1 to ±3. Zero: as they are. */
    int mag_axes[3];    /* Zero: as `axes`. */
    int gyro_axes[3];   /* The same. */
    double rate_hz;     /* Of rows that have no time, or a poor one. Zero: they have one. */
    int64_t offsets_us[LOGIO_SENSOR_COUNT]; /* Added to each sensor's stamps. */
    bool quiet;                             /* No progress, even if standard error is a terminal. */
} logio_options_t;

/* The lines of --help for these options. */
extern const char logio_options_help[];

/* Takes the option at argv[0], as `--name value` or `--name=value`; argv ends with a null.
 * Returns the number of words taken: 0 if it is no input option, -1 if it is a wrong one. */
int logio_options_parse(logio_options_t *options, char *const *argv, logio_error_t *error);

/* ---- Reading ---- */

typedef struct {
    int64_t time_us;
    drvekf_vec3_t position_m;           /* In the odometry's own frame. */
    drvekf_quat_t q_odometry_from_body; /* Of unit length. */
} logio_pose_t;

typedef struct {
    int64_t time_us;
    drvekf_geodetic_t position;
    drvekf_vec3_t position_enu_m;
    drvekf_vec3_t velocity_enu_m_s;
    drvekf_quat_t q_enu_from_body;      /* Of unit length. */
    bool has_position, has_height;      /* lat and lon; alt */
    bool has_local, has_local_up;       /* e and n; u */
    bool has_velocity, has_velocity_up; /* ve and vn; vu */
    bool has_attitude;
} logio_truth_t;

/* In ENU and FLU. */
typedef struct {
    logio_sensor_t sensor; /* Which member of `as` holds. */
    int64_t time_us;
    /* An IMU sample has this stamp, and no further sample has: pass this one to the filter, then
     * write the estimate's row. True once per IMU sample. */
    bool row_due;
    union {
        drvekf_imu_sample_t imu;
        drvekf_gnss_sample_t gnss;
        drvekf_mag_sample_t mag;
        drvekf_baro_sample_t baro;
        drvekf_wheel_sample_t wheel;
        logio_pose_t vio;
        drvekf_airspeed_sample_t airspeed;
        drvekf_range_sample_t range;
        drvekf_flow_sample_t flow;
        logio_truth_t truth;
    } as;
} logio_sample_t;

typedef enum {
    LOGIO_FAILED = -1,
    LOGIO_END = 0,
    LOGIO_SAMPLE = 1
} logio_result_t;

typedef struct {
    bool present; /* The log has this sensor's columns. */
    uint64_t samples;
    uint64_t skipped; /* Bad rows. */
} logio_count_t;

typedef struct logio_log logio_log_t;

/* Opens every sensor of a log, and never its truth. `path` is a folder, one file, or "-" for
 * standard input. Null on failure. */
logio_log_t *logio_open(const char *path, const logio_options_t *options, logio_error_t *error);

/* Opens the truth of an open log as a reader of its own, which yields LOGIO_TRUTH samples only, and
 * none if the log has no truth. Close it before `log`. Null on failure. */
logio_log_t *logio_open_truth(const logio_log_t *log, logio_error_t *error);

/* The next sample in time order. Each sensor's stamps strictly increase. */
logio_result_t logio_next(logio_log_t *log, logio_sample_t *sample, logio_error_t *error);

/* `present` holds from the start; the counts are complete after LOGIO_END. */
logio_count_t logio_count(const logio_log_t *log, logio_sensor_t sensor);

/* The next three give whole lines, or "", valid until the next call on `log`. They quote the user's
 * files. */

/* What was read: the layout; each sensor's file, columns, units, axes and rate; then what was left
 * unread. Files are named without their folder. Complete after LOGIO_END. */
const char *logio_description(logio_log_t *log);

/* The doubts, and the harmless remarks with them. Show these after every run, a failed one too. */
const char *logio_notes(logio_log_t *log);

/* Only those notes that put the result in doubt: a unit, an axis, a clock, damaged rows. */
const char *logio_doubts(logio_log_t *log);

/* Takes null too. */
void logio_close(logio_log_t *log);

/* The name of the sensor's file without ".csv", such as "imu" or "speed". */
const char *logio_sensor_name(logio_sensor_t sensor);

/* ---- Output files: whole, or not at all ---- */

typedef struct logio_output logio_output_t;

/* Starts a temporary file beside `path`, which a fatal signal or exit() removes. "-", devices and
 * pipes are written directly. Refuses another open output, any file that a log has been read from,
 * and any of `inputs`: files and log folders, ended by a null (or itself null). Null on failure. */
logio_output_t *logio_output_open(const char *path, const char *const *inputs,
                                  logio_error_t *error);

/* Write here. Errors need no checks: logio_output_commit() finds them. */
FILE *logio_output_stream(const logio_output_t *output);

/* If so, print summaries to standard error. False for null. */
bool logio_output_is_stdout(const logio_output_t *output);

/* Puts the files in place if every one was written in full. Frees them either way. Both this and
 * logio_output_discard() pass over nulls. */
bool logio_output_commit(logio_output_t *const *outputs, size_t count, logio_error_t *error);
void logio_output_discard(logio_output_t *const *outputs, size_t count);

/* ---- Rows of numbers, several times faster than printf ---- */

#define LOGIO_ROW_CELLS 128 /* Always fit; further cells may be dropped. */
#define LOGIO_CELL_BYTES 24

/* Start with length = 0. */
typedef struct {
    size_t length;
    char text[LOGIO_ROW_CELLS * LOGIO_CELL_BYTES];
} logio_row_t;

/* Adds units / 10^decimals exactly: 6 for microseconds, 9 for nanodegrees. `decimals` is 0 to 15.
 * Trailing zeros are left out. */
void logio_row_fixed(logio_row_t *row, int64_t units, int decimals);
/* Adds a value rounded to `decimals` places, or an empty cell if it is not finite. */
void logio_row_number(logio_row_t *row, double value, int decimals);
void logio_row_vec3(logio_row_t *row, drvekf_vec3_t v, int decimals);
void logio_row_empty(logio_row_t *row, int cells);
/* Writes the row as a line and empties it. False if the stream has failed: stop early then. */
bool logio_row_write(logio_row_t *row, FILE *stream);

#endif
