/* Tries the known recorders on a log. */
#include "log.h"

#define IMU CHANNEL_OF(LOGIO_IMU)

typedef struct {
    logio_log_t *log;
    bool within; /* The tables are those of one file. */
    const catalog_t *catalog;
    const char *imu_file;  /* Null until it is known. */
    logio_error_t trouble; /* With the IMU of a recorder that was recognised. */
    const recorder_t *troubled;
    bool rival; /* That trouble is a second recording. */
} search_t;

static bool has_force(const logio_log_t *log)
{
    const layout_t *imu = log_layout(log, IMU);
    return (imu != NULL && imu->channel == IMU) || log->streams[CHANNEL_ACCEL] != NULL ||
           (log->streams[CHANNEL_LINEAR] != NULL && log->streams[CHANNEL_GRAVITY] != NULL);
}

static bool has_imu(const logio_log_t *log)
{
    return log->streams[IMU] != NULL && has_force(log);
}

static bool is_needed(const logio_log_t *log, channel_t channel)
{
    if (channel == CHANNEL_ACCEL || channel == CHANNEL_LINEAR || channel == CHANNEL_GRAVITY) {
        return !has_force(log) && log->streams[channel] == NULL;
    }
    if (channel == CHANNEL_ACCURACY) {
        return log->streams[LOGIO_GNSS] != NULL;
    }
    return log->streams[channel == CHANNEL_GYRO ? IMU : channel] == NULL;
}

static bool leads(channel_t channel)
{
    return channel == IMU || channel == CHANNEL_GYRO;
}

static bool fits(const search_t *search, const part_t *part, const catalog_entry_t *entry,
                 span_t pattern)
{
    const bool is_imus = search->imu_file == NULL || strcmp(entry->name, search->imu_file) == 0;
    if (!search->within && leads(part->channel) && !is_imus) {
        return false;
    }
    if (!span_is(pattern, ".")) {
        return !(search->within && span_is(pattern, "*")) &&
               logio_name_fits(entry, search->within, pattern);
    }
    /* A sensor's own file wins over its columns in the IMU's. */
    char own[PATH_BYTES];
    const logio_sensor_t sensor = logio_channels[part->channel].sensor;
    return entry->format == FORMAT_TEXT && (search->within || is_imus) &&
           (sensor == LOGIO_IMU || !search->log->is_folder ||
            !logio_find_file(search->log->path, sensor, own, sizeof own));
}

static bool open_entry(search_t *search, const part_t *part, const char *name)
{
    const bool for_imu = logio_channels[part->channel].sensor == LOGIO_IMU;
    const request_t request = {part->channel, name, search->within, true, !for_imu, part, false};
    logio_error_t error;
    const logio_result_t result = logio_open_stream(search->log, &request, &error);
    if (result == LOGIO_FAILED && search->troubled != search->log->recorder) {
        search->troubled = search->log->recorder; /* Its first choice tells most. */
        search->trouble = error;
    }
    return result == LOGIO_SAMPLE;
}

/* To take the first of two recordings would be a guess. */
static bool has_rival(search_t *search, const part_t *part, size_t taken, span_t pattern)
{
    logio_log_t *log = search->log;
    stream_t *first = log->streams[IMU];
    const logio_error_t trouble = search->trouble;
    log->streams[IMU] = NULL;
    for (size_t i = taken + 1; i < search->catalog->count && !search->rival; i++) {
        const catalog_entry_t *entry = &search->catalog->entries[i];
        search->rival = fits(search, part, entry, pattern) && open_entry(search, part, entry->name);
        search->trouble = trouble;
        if (search->rival) {
            logio_fail(&search->trouble,
                       "%s: both %s and %s hold an IMU. Name one, or give it a folder of its own",
                       log->path, search->catalog->entries[taken].name, entry->name);
        }
    }
    logio_close_stream(log, IMU);
    log->streams[IMU] = first;
    return search->rival;
}

/* False if some table fits the part's name, but none gives samples. */
static bool open_part(search_t *search, const part_t *part)
{
    bool named = false;
    for (span_t patterns = span_of(part->where); patterns.length > 0;) {
        const span_t pattern = span_take(&patterns, '|');
        for (size_t i = 0; i < search->catalog->count; i++) {
            const catalog_entry_t *entry = &search->catalog->entries[i];
            if (!fits(search, part, entry, pattern)) {
                continue;
            }
            named = true;
            if (!open_entry(search, part, entry->name)) {
                continue;
            }
            if (leads(part->channel) && !has_rival(search, part, i, pattern)) {
                search->imu_file = entry->name;
                search->log->imu_part = part;
            }
            return true;
        }
    }
    return !named;
}

static void explain_half(search_t *search)
{
    const logio_log_t *log = search->log;
    const bool linear = log->streams[CHANNEL_LINEAR] != NULL;
    const char *lack = linear ? "only acceleration with gravity removed; record gravity too, or "
                                "the accelerometer with gravity in it"
                              : "no accelerometer; record that too";
    if (log->streams[IMU] == NULL) {
        lack = linear || has_force(log) ? "no gyro; record that too" : NULL;
    }
    if (lack != NULL && search->trouble.text[0] == '\0') {
        logio_fail(&search->trouble, "%s: this looks like a recording of %s, but it has %s",
                   log->path, log->recorder->name, lack);
    }
}

static bool open_parts(search_t *search)
{
    logio_log_t *log = search->log;
    bool needs_fixes = false;
    for (const part_t *part = log->recorder->parts; part->words != NULL; part++) {
        if (logio_channels[part->channel].sensor != LOGIO_IMU && !has_imu(log)) {
            break;
        }
        if (is_needed(log, part->channel) && !open_part(search, part)) {
            needs_fixes |= part->channel == CHANNEL_OF(LOGIO_GNSS) && logio_part_has(part, "must");
        }
        const bool last_check = part->channel == CHANNEL_CHECK && part[1].channel != CHANNEL_CHECK;
        if (search->rival || (last_check && is_needed(log, CHANNEL_CHECK))) {
            return false;
        }
    }
    if (!has_imu(log)) {
        explain_half(search);
    }
    return has_imu(log) && !(needs_fixes && log->streams[LOGIO_GNSS] == NULL);
}

/* --column may name a sensor that the recorder is not known to have. */
static void open_by_options(const search_t *search)
{
    logio_log_t *log = search->log;
    for (int sensor = LOGIO_GNSS; sensor < LOGIO_TRUTH && log->options.column_count > 0; sensor++) {
        const request_t request = {
            CHANNEL_OF(sensor), search->imu_file, search->within, true, true, log->imu_part, true};
        logio_error_t error;
        /* A plain "speed" or "alt" that the receiver has taken is not also another sensor's. */
        bool asked = false;
        for (size_t i = 0; i < log->options.column_count; i++) {
            const setting_t setting = logio_setting(log->options.columns[i]);
            asked = asked || ((log->settings_used >> i & 1) == 0 &&
                              (setting.fields & logio_channels[sensor].enough) != 0);
        }
        if (asked && log->streams[sensor] == NULL) {
            (void)logio_open_stream(log, &request, &error);
        }
    }
}

bool logio_recognise(logio_log_t *log, const char *imu_file)
{
    const bool within = log->file.descriptor >= 0;
    search_t search = {
        .log = log, .within = within, .catalog = within ? &log->tables : &log->files};
    for (size_t i = 0; i < logio_recorder_count && log->options.header == NULL && !search.rival;
         i++) {
        log->recorder = &logio_recorders[i];
        search.imu_file = imu_file;
        const bool found = open_parts(&search);
        logio_close_stream(log, CHANNEL_CHECK);
        if (found) {
            if (log->streams[CHANNEL_ACCEL] != NULL) {
                logio_close_stream(log, CHANNEL_LINEAR);
                logio_close_stream(log, CHANNEL_GRAVITY);
            }
            open_by_options(&search);
            return true;
        }
        for (int channel = 0; channel < CHANNEL_COUNT; channel++) {
            logio_close_stream(log, (channel_t)channel);
            log->unread[channel].why.text[0] = '\0';
            log->unread[channel].doubtful = false;
        }
        log->settings_used = 0;
    }
    log->recorder = NULL;
    log->unread[IMU].why = search.trouble;
    return false;
}
