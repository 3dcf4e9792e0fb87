/* Picks NAV-PVT messages out of a serial line, and turns each into a fix.
 *
 * It looks for that message's header at every byte and follows no other message's length, so no
 * damage can cost more than the message that it hits. */
#include "drvekf/ubx.h"

#include "../core/check.h"
#include "burst.h"
#include "ubx_frame.h"

/* Where the fields lie in the payload, by u-blox's interface description. */
enum {
    AT_TIME_OF_WEEK_MS = 0,
    AT_YEAR = 4,
    AT_MONTH = 6,
    AT_DAY = 7,
    AT_HOUR = 8,
    AT_MINUTE = 9,
    AT_SECOND = 10,
    AT_VALID = 11,
    AT_NANOSECONDS = 16,
    AT_FIX_TYPE = 20,
    AT_FLAGS = 21,
    AT_SATELLITES = 23,
    AT_LONGITUDE = 24,
    AT_LATITUDE = 28,
    AT_ELLIPSOID_HEIGHT = 32,
    AT_SEA_LEVEL_HEIGHT = 36,
    AT_HORIZONTAL_ACCURACY = 40,
    AT_VERTICAL_ACCURACY = 44,
    AT_VELOCITY_NORTH = 48,
    AT_VELOCITY_EAST = 52,
    AT_VELOCITY_DOWN = 56,
    AT_SPEED_ACCURACY = 68,
    AT_MORE_FLAGS = 78,
    LENGTH_KEPT = 79,
    LENGTH_UBLOX_7 = 84 /* Later receivers send 92, and may yet send more. */
};

/* The other types are no fix, dead reckoning alone, and time alone. */
enum {
    FIX_2D = 2,
    FIX_3D = 3,
    FIX_WITH_DEAD_RECKONING = 4
};

#define VALID_DATE 0x01U
#define VALID_TIME 0x02U
#define FLAG_FIX_OK 0x01U
#define FLAG_DIFFERENTIAL 0x02U
#define FLAG_RTK_FLOAT 0x40U
#define FLAG_RTK_FIXED 0x80U
#define MORE_FLAG_INVALID_POSITION 0x01U

#define HEADER_LENGTH 6U
#define HEADER_AT_LENGTH 4U
#define UNITS_PER_DEGREE INT32_C(10000000)
#define WEEK_MS UINT32_C(604800000)
/* Beyond these a field is absurd: orbital speed, and what drvekf_geodetic_is_valid() allows. */
#define FASTEST_M_S REAL(10000)
#define LOWEST_M REAL(-19000)
#define HIGHEST_M REAL(999000)
/* At the usual 1 Hz, one lost message is no change of protocol. */
#define ACTIVE_US INT32_C(3000000)

struct drvekf_ubx {
    burst_t burst;
    int64_t sync_us;    /* The first byte of the header that may be arriving. */
    int64_t message_us; /* That of the payload that is. */
    int64_t sound_us;   /* That of the last sound message. */
    drvekf_ubx_info_t info;
    uint8_t payload[LENGTH_KEPT];
    ubx_checksum_t checksum;
    uint8_t header_matched; /* In bytes. */
    uint8_t header_length;  /* The payload's length that it announces. */
    uint8_t length;         /* Of the payload that is arriving; zero between messages. */
    uint16_t received;      /* Of that payload and its checksum. */
    bool heard;             /* sound_us is set. */
    bool north_east_down;
    bool ellipsoid_height;
};

typedef char reader_fits_its_storage[sizeof(drvekf_ubx_t) <= DRVEKF_UBX_SIZE ? 1 : -1];

drvekf_status_t drvekf_ubx_defaults(drvekf_ubx_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_ubx_config_t){0};
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ubx_init(void *storage, size_t size, const drvekf_ubx_config_t *config,
                                drvekf_ubx_t **ubx)
{
    if (config == NULL || ubx == NULL ||
        (config->frames != DRVEKF_FRAMES_ENU_FLU && config->frames != DRVEKF_FRAMES_NED_FRD)) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status = drvekf_check_storage(storage, size, DRVEKF_UBX_SIZE);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ubx_t *self = storage;
    *self = (drvekf_ubx_t){.north_east_down = config->frames == DRVEKF_FRAMES_NED_FRD,
                           .ellipsoid_height = config->ellipsoid_height};
    *ubx = self;
    return DRVEKF_OK;
}

static uint32_t unsigned_at(const uint8_t *at)
{
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static int32_t signed_at(const uint8_t *at)
{
    const uint32_t bits = unsigned_at(at);
    return bits <= INT32_MAX ? (int32_t)bits : -(int32_t)~bits - 1;
}

/* Lengths and speeds come in thousandths. */
static real_t real_at(const uint8_t *at)
{
    return (real_t)signed_at(at) / 1000;
}

static real_t sigma_at(const uint8_t *at)
{
    return real_min((real_t)unsigned_at(at) / 1000, LARGEST_SIGMA_M);
}

/* False if it is absurd. */
static bool read_time(const uint8_t *payload, drvekf_ubx_info_t *info)
{
    const bool has_date = (payload[AT_VALID] & VALID_DATE) != 0;
    const bool has_time = (payload[AT_VALID] & VALID_TIME) != 0;
    info->time_of_week_ms = unsigned_at(payload + AT_TIME_OF_WEEK_MS);
    info->year = has_date ? (uint16_t)unsigned_at(payload + AT_YEAR) : 0;
    info->month = has_date ? payload[AT_MONTH] : 0;
    info->day = has_date ? payload[AT_DAY] : 0;
    /* The second is rounded, so its fraction may be a little below zero. */
    const int32_t minutes = payload[AT_HOUR] * INT32_C(60) + payload[AT_MINUTE];
    const int32_t utc_ms = (minutes * 60 + payload[AT_SECOND]) * 1000 +
                           real_round((real_t)signed_at(payload + AT_NANOSECONDS) / REAL(1e6));
    info->utc_ms = has_time && utc_ms > 0 ? (uint32_t)utc_ms : 0;
    return info->time_of_week_ms <= WEEK_MS;
}

/* As GGA would give it. */
static uint8_t read_quality(const uint8_t *payload, uint8_t length)
{
    const uint8_t flags = payload[AT_FLAGS];
    const bool invalid =
        length > LENGTH_UBLOX_7 && (payload[AT_MORE_FLAGS] & MORE_FLAG_INVALID_POSITION) != 0;
    if (payload[AT_FIX_TYPE] < FIX_2D || payload[AT_FIX_TYPE] > FIX_WITH_DEAD_RECKONING ||
        (flags & FLAG_FIX_OK) == 0 || invalid) {
        return 0;
    }
    if ((flags & (FLAG_RTK_FIXED | FLAG_RTK_FLOAT)) != 0) {
        return (flags & FLAG_RTK_FIXED) != 0 ? 4 : 5;
    }
    return (flags & FLAG_DIFFERENTIAL) != 0 ? 2 : 1;
}

/* False if it is absurd. */
static bool read_angle(const uint8_t *at, int32_t largest_deg, int64_t *angle_ndeg)
{
    const int32_t angle = signed_at(at);
    *angle_ndeg = angle * (DRVEKF_NANODEGREES_PER_DEGREE / UNITS_PER_DEGREE);
    return angle >= -largest_deg * UNITS_PER_DEGREE && angle <= largest_deg * UNITS_PER_DEGREE;
}

/* All but the stamp. False if it is absurd. */
static bool read_fix(const drvekf_ubx_t *ubx, drvekf_gnss_sample_t *fix)
{
    const uint8_t *payload = ubx->payload;
    const real_t north_m_s = real_at(payload + AT_VELOCITY_NORTH);
    const real_t east_m_s = real_at(payload + AT_VELOCITY_EAST);
    fix->given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_VELOCITY;
    fix->velocity_world.x = ubx->north_east_down ? north_m_s : east_m_s;
    fix->velocity_world.y = ubx->north_east_down ? east_m_s : north_m_s;
    /* The receiver's figure is for the distance, which holds the errors of both axes. */
    fix->horizontal_sigma_m = sigma_at(payload + AT_HORIZONTAL_ACCURACY) * REAL(0.70710678118655);
    fix->velocity_sigma_m_s = sigma_at(payload + AT_SPEED_ACCURACY);
    if (payload[AT_FIX_TYPE] >= FIX_3D) { /* A 2D fix repeats an old or an assumed height. */
        const real_t down_m_s = real_at(payload + AT_VELOCITY_DOWN);
        fix->given |= DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_VERTICAL_VELOCITY;
        fix->position.height_m =
            real_at(payload + (ubx->ellipsoid_height ? AT_ELLIPSOID_HEIGHT : AT_SEA_LEVEL_HEIGHT));
        fix->vertical_sigma_m = sigma_at(payload + AT_VERTICAL_ACCURACY);
        fix->velocity_world.z = ubx->north_east_down ? down_m_s : -down_m_s;
    }
    return read_angle(payload + AT_LATITUDE, 90, &fix->position.latitude_ndeg) &&
           read_angle(payload + AT_LONGITUDE, 180, &fix->position.longitude_ndeg) &&
           drvekf_check_range(fix->position.height_m, LOWEST_M, HIGHEST_M) == DRVEKF_OK &&
           drvekf_check_vector(&fix->velocity_world, FASTEST_M_S) == DRVEKF_OK;
}

static drvekf_status_t take_message(drvekf_ubx_t *ubx, uint8_t length, drvekf_gnss_sample_t *fix)
{
    ubx->info.messages++;
    drvekf_ubx_info_t info = ubx->info;
    drvekf_gnss_sample_t sample = {.time_us = burst_take_stamp(&ubx->burst, ubx->message_us)};
    info.satellites = ubx->payload[AT_SATELLITES];
    info.quality = read_quality(ubx->payload, length);
    if (!read_time(ubx->payload, &info) || (info.quality != 0 && !read_fix(ubx, &sample))) {
        ubx->info.damaged++;
        return DRVEKF_NO_DATA;
    }
    ubx->info = info;
    ubx->sound_us = ubx->message_us;
    ubx->heard = true;
    if (info.quality == 0) {
        return DRVEKF_NO_FIX;
    }
    ubx->info.fixes++;
    *fix = sample;
    return DRVEKF_OK;
}

/* Whether this byte completes a header. A payload holds one by chance once in 10^10 messages. */
static bool match_header(drvekf_ubx_t *ubx, int64_t time_us, uint8_t byte)
{
    const uint8_t header[HEADER_LENGTH] = {UBX_SYNC_1, UBX_SYNC_2, UBX_CLASS_NAV, UBX_NAV_PVT};
    if (byte == UBX_SYNC_1) {
        ubx->sync_us = time_us;
        ubx->header_matched = 1;
    } else if (ubx->header_matched == HEADER_AT_LENGTH) {
        ubx->header_length = byte;
        ubx->header_matched = byte >= LENGTH_UBLOX_7 ? HEADER_AT_LENGTH + 1 : 0;
    } else if (byte != header[ubx->header_matched]) {
        ubx->header_matched = 0;
    } else if (++ubx->header_matched == HEADER_LENGTH) {
        ubx->header_matched = 0;
        return true;
    }
    return false;
}

static void begin_payload(drvekf_ubx_t *ubx)
{
    if (ubx->length != 0) {
        ubx->info.damaged++; /* The one before was cut short. */
    }
    ubx->message_us = ubx->sync_us;
    ubx->length = ubx->header_length;
    ubx->received = 0;
    ubx->checksum = (ubx_checksum_t){0};
    ubx_checksum_add(&ubx->checksum, UBX_CLASS_NAV);
    ubx_checksum_add(&ubx->checksum, UBX_NAV_PVT);
    ubx_checksum_add(&ubx->checksum, ubx->length);
    ubx_checksum_add(&ubx->checksum, 0);
}

static drvekf_status_t add_to_message(drvekf_ubx_t *ubx, uint8_t byte, drvekf_gnss_sample_t *fix)
{
    const uint8_t length = ubx->length;
    const uint16_t at = ubx->received++;
    if (at < LENGTH_KEPT) {
        ubx->payload[at] = byte;
    }
    if (at < length) {
        ubx_checksum_add(&ubx->checksum, byte);
    } else if (byte != (at == length ? ubx->checksum.sum : ubx->checksum.sum_of_sums)) {
        ubx->length = 0;
        ubx->info.damaged++;
    } else if (at > length) {
        ubx->length = 0;
        return take_message(ubx, length, fix);
    }
    return DRVEKF_NO_DATA;
}

drvekf_status_t drvekf_ubx_add_byte(drvekf_ubx_t *ubx, int64_t time_us, uint8_t byte,
                                    drvekf_gnss_sample_t *fix)
{
    if (ubx == NULL || fix == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (drvekf_check_time(time_us) != DRVEKF_OK) {
        return DRVEKF_ERR_RANGE;
    }
    burst_note_byte(&ubx->burst, time_us);
    if (match_header(ubx, time_us, byte)) {
        begin_payload(ubx);
        return DRVEKF_NO_DATA;
    }
    return ubx->length != 0 ? add_to_message(ubx, byte, fix) : DRVEKF_NO_DATA;
}

bool drvekf_ubx_is_active(const drvekf_ubx_t *ubx)
{
    return ubx != NULL && ubx->heard && ubx->burst.last_byte_us - ubx->sound_us < ACTIVE_US;
}

drvekf_status_t drvekf_ubx_get_info(const drvekf_ubx_t *ubx, drvekf_ubx_info_t *info)
{
    if (ubx == NULL || info == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *info = ubx->info;
    return DRVEKF_OK;
}
