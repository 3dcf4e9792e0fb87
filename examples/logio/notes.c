/* Gathers what the user should hear about a log: the doubts, and the harmless remarks. */
#include "clock.h"
#include "log.h"

#include <inttypes.h>

#define LATE_START_US MINUTE_US /* A receiver may need this long for its first fix. */

#define SAY(log, ...) logio_append((log)->text, sizeof(log)->text, __VA_ARGS__)

static void note_imu(logio_log_t *log, bool harmless_too)
{
    const stream_t *imu = log->streams[LOGIO_IMU];
    const layout_t *gyro = &imu->table.layout;
    const layout_t *accel = log_force_layout(log);
    logio_gyro_notes(&log->watch, gyro, log->text, sizeof log->text);
    logio_force_notes(&log->watch, accel, log->text, sizeof log->text);
    logio_turning_notes(&log->turning, gyro, accel, log->text, sizeof log->text);
    if (log->recorder != NULL && log->recorder->doubt != NULL &&
        !logio_column(accel, FIELD_AX)->unit_forced) {
        SAY(log, "%s: %s\n", log->path, log->recorder->doubt);
    }
    /* A few at each end are usual. */
    if (log->unpaired > STREAM_WINDOW && (harmless_too || 20 * log->unpaired > imu->samples)) {
        SAY(log, "%s: left out %" PRIu64 " gyro samples with no accelerometer's around them\n",
            gyro->place.text, log->unpaired);
    }
}

static void note_clock(logio_log_t *log, const stream_t *stream)
{
    const stream_t *imu = log->streams[LOGIO_IMU];
    if (imu == NULL || stream->samples == 0 || stream->waiting > 0 || imu->waiting > 0 ||
        (stream->first_us <= imu->last_us + LATE_START_US &&
         stream->last_us >= imu->first_us - LATE_START_US)) {
        return;
    }
    const logio_sensor_t sensor = stream->table.layout.sensor;
    SAY(log,
        "%s: its stamps (%.3f to %.3f s) miss the IMU's (%.3f to %.3f s). All sensors must share "
        "one clock; if both began together, use --offset %s=%.3f\n",
        stream->table.layout.place.text, 1e-6 * (double)stream->first_us,
        1e-6 * (double)stream->last_us, 1e-6 * (double)imu->first_us, 1e-6 * (double)imu->last_us,
        logio_sensor_name(sensor),
        1e-6 * ((double)(imu->first_us - stream->first_us) + (double)stream->table.offset_us));
}

/* The tables of one file share its damage, so only the IMU's tells of it. */
static void note_damage(logio_log_t *log, const stream_t *stream)
{
    const source_t *source = &stream->table.source;
    if (holds_tables(source->file.format) && stream != log->streams[LOGIO_IMU]) {
        return;
    }
    if (source->damaged > 0) {
        SAY(log, "%s: passed over damage in %" PRIu64 " place%s\n", source->file.path,
            source->damaged, source->damaged == 1 ? "" : "s");
    }
    if (source->cut_off &&
        (holds_fixes(source->file.format) || stream == log->streams[LOGIO_IMU])) {
        SAY(log, "%s: the file is cut off; all before that was read\n", source->file.path);
    }
}

static bool names_latitude(const char *heading)
{
    const name_key_t key = logio_key(span_of(heading));
    const size_t length = strlen(key.text);
    return strstr(key.text, "latitude") != NULL || strstr(key.text, "latdeg") != NULL ||
           (length >= 3 && strcmp(key.text + length - 3, "lat") == 0 &&
            strstr(key.text, "acc") == NULL);
}

static void note_unread_position(logio_log_t *log)
{
    const stream_t *imu = log->streams[LOGIO_IMU];
    const char *heading = imu->table.source.headings;
    for (size_t i = 0; i < imu->table.layout.width; i++, heading += strlen(heading) + 1) {
        if (names_latitude(heading) && !logio_is_read(log, imu, i, heading)) {
            SAY(log, "%s: column %zu (%s) seems to hold a position, and is not read. %s\n",
                imu->table.layout.place.text, i + 1, heading,
                imu->table.layout.wide ? "Use --column lat=HEADING --column lon=HEADING"
                                       : "In a folder each file gives one sensor: name this file");
            return;
        }
    }
}

void logio_write_notes(logio_log_t *log, bool harmless_too)
{
    log->text[0] = '\0';
    if (log->streams[LOGIO_IMU] != NULL) {
        note_imu(log, harmless_too);
        if (log->streams[LOGIO_GNSS] == NULL && log->unread[LOGIO_GNSS].why.text[0] == '\0') {
            note_unread_position(log);
        }
    }
    if (log->streams[LOGIO_WHEEL] != NULL) {
        logio_wheel_notes(&log->watch, log_layout(log, CHANNEL_OF(LOGIO_WHEEL)), log->text,
                          sizeof log->text);
    }
    for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
        const stream_t *stream = log->streams[channel];
        const unread_t *unread = &log->unread[channel];
        if (unread->doubtful) {
            SAY(log, "%s. So the %s is left unread\n", unread->why.text,
                logio_channels[channel].name);
        }
        if (stream != NULL && (harmless_too || logio_stream_is_damaged(stream))) {
            logio_stream_notes(stream, log->text, sizeof log->text);
            note_damage(log, stream);
        }
        if (stream != NULL && channel < LOGIO_SENSOR_COUNT) {
            note_clock(log, stream);
        }
    }
}
