/* What a satellite receiver sent, through the library's readers: UBX if it holds any fix, else
 * NMEA. Fixes are stamped with their UTC. */
#include "clock.h"
#include "source.h"

#include <math.h>

typedef struct {
    drvekf_gnss_sample_t fix;
    uint32_t utc_ms;
    int year, month, day; /* Zero if unknown. */
} epoch_t;

static void restart(source_t *source, bool ubx)
{
    receiver_state_t *state = &source->as.receiver;
    const drvekf_nmea_config_t nmea_config = {0};
    const drvekf_ubx_config_t ubx_config = {0};
    state->ubx = NULL;
    state->epoch = (drvekf_nmea_info_t){0};
    state->unreported = false;
    (void)drvekf_nmea_init(state->nmea_storage, sizeof state->nmea_storage, &nmea_config,
                           &state->nmea);
    if (ubx) {
        (void)drvekf_ubx_init(state->ubx_storage, sizeof state->ubx_storage, &ubx_config,
                              &state->ubx);
    }
    source->bytes.offset = 0;
}

static bool next_ubx(source_t *source, epoch_t *epoch)
{
    drvekf_ubx_t *ubx = source->as.receiver.ubx;
    drvekf_ubx_info_t info = {0};
    bool found = false;
    for (const uint8_t *at; !found && (at = logio_bytes_peek(&source->bytes, 1)) != NULL;) {
        source->bytes.offset++;
        found = drvekf_ubx_add_byte(ubx, 0, *at, &epoch->fix) == DRVEKF_OK;
    }
    (void)drvekf_ubx_get_info(ubx, &info);
    *epoch = (epoch_t){epoch->fix, info.utc_ms, info.year, info.month, info.day};
    source->damaged = info.damaged;
    return found;
}

/* The reader may give a fix only once the next epoch has begun, and then tells that one's time. */
static bool next_nmea(source_t *source, epoch_t *epoch)
{
    receiver_state_t *state = &source->as.receiver;
    for (bool more = true; more;) {
        const uint8_t *at = logio_bytes_peek(&source->bytes, 1);
        more = at != NULL;
        source->bytes.offset += more;
        const drvekf_status_t status = more ? drvekf_nmea_add_byte(state->nmea, 0, *at, &epoch->fix)
                                            : drvekf_nmea_flush(state->nmea, &epoch->fix);
        const drvekf_nmea_info_t before = state->epoch;
        (void)drvekf_nmea_get_info(state->nmea, &state->epoch);
        const bool begun = state->epoch.utc_ms != before.utc_ms;
        const bool overdue = begun && state->unreported;
        state->unreported = status == DRVEKF_NO_DATA ? state->unreported || begun : overdue;
        source->damaged = state->epoch.damaged;
        if (status == DRVEKF_OK) {
            const drvekf_nmea_info_t *info = overdue ? &before : &state->epoch;
            *epoch = (epoch_t){epoch->fix, info->utc_ms, info->year, info->month, info->day};
            return true;
        }
    }
    return false;
}

static bool next_epoch(source_t *source, epoch_t *epoch)
{
    return source->as.receiver.ubx != NULL ? next_ubx(source, epoch) : next_nmea(source, epoch);
}

/* A date holds only when it is new: a GGA after midnight still comes with yesterday's. */
static int64_t unix_time_us(receiver_state_t *state, const epoch_t *epoch)
{
    const int64_t time_us = epoch->utc_ms * INT64_C(1000);
    int64_t day = 0;
    if (logio_unix_day(epoch->year, epoch->month, epoch->day, &day) && day != state->day) {
        state->day = day;
        state->near_us = day * DAY_US + time_us;
    }
    state->near_us = logio_unwrap(time_us, DAY_US, state->near_us);
    return state->near_us;
}

static bool start(source_t *source, logio_error_t *error)
{
    (void)error;
    receiver_state_t *state = &source->as.receiver;
    epoch_t epoch = {0};
    restart(source, true);
    const bool ubx = next_ubx(source, &epoch);
    restart(source, ubx);
    state->near_us = DAY_US / 2;
    while (state->day == 0 && next_epoch(source, &epoch)) {
        (void)unix_time_us(state, &epoch);
    }
    source->dateless = state->day == 0;
    state->near_us = source->dateless ? DAY_US / 2 : state->near_us;
    restart(source, ubx);
    source->kind = ubx ? "UBX" : "NMEA";
    logio_source_add_fix(source);
    return true;
}

static double if_given(const drvekf_gnss_sample_t *fix, unsigned part, drvekf_real_t value)
{
    return (fix->given & part) != 0 ? (double)value : (double)NAN;
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    (void)error;
    epoch_t epoch = {0};
    if (!next_epoch(source, &epoch)) {
        return LOGIO_END;
    }
    const drvekf_gnss_sample_t *fix = &epoch.fix;
    double *row = source->numbers;
    logio_source_clear(source, FIX_COLUMNS);
    row[FIX_T] = (double)unix_time_us(&source->as.receiver, &epoch);
    if ((fix->given & DRVEKF_GNSS_POSITION) != 0) {
        row[FIX_LAT] = (double)fix->position.latitude_ndeg / 1e9;
        row[FIX_LON] = (double)fix->position.longitude_ndeg / 1e9;
    }
    row[FIX_ALT] = if_given(fix, DRVEKF_GNSS_HEIGHT, fix->position.height_m);
    row[FIX_VE] = if_given(fix, DRVEKF_GNSS_VELOCITY, fix->velocity_world.x);
    row[FIX_VN] = if_given(fix, DRVEKF_GNSS_VELOCITY, fix->velocity_world.y);
    row[FIX_VU] = if_given(fix, DRVEKF_GNSS_VERTICAL_VELOCITY, fix->velocity_world.z);
    row[FIX_SIGMA_H] = (double)fix->horizontal_sigma_m;
    row[FIX_SIGMA_V] = (double)fix->vertical_sigma_m;
    row[FIX_SIGMA_VEL] = if_given(fix, DRVEKF_GNSS_VELOCITY, fix->velocity_sigma_m_s);
    row[FIX_SPEED] = if_given(fix, DRVEKF_GNSS_SPEED, fix->speed_m_s);
    row[FIX_COURSE] = if_given(fix, DRVEKF_GNSS_COURSE, fix->course_rad / DRVEKF_DEGREE);
    source->csv.record.line++;
    return LOGIO_SAMPLE;
}

const reader_t logio_receiver_reader = {NULL, start, next};
