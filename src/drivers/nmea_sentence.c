#include "nmea_sentence.h"

#include "drvekf/samples.h"

#define BILLION UINT32_C(1000000000)
#define KNOT_M_S REAL(1852.0 / 3600.0)
#define ADDRESS_LENGTH 5U /* A talker of two letters and a type of three. */

/* Beyond these a field is absurd: orbital speed, and what drvekf_geodetic_is_valid() allows. */
#define FASTEST_KNOTS REAL(20000)
#define LOWEST_M REAL(-19000)
#define HIGHEST_M REAL(999000)
#define LARGEST_GEOID_M REAL(1000)
#define LARGEST_DOP REAL(10000)

enum {
    BETWEEN_SENTENCES,
    IN_TEXT,
    AT_HIGH_DIGIT,
    AT_LOW_DIGIT
};

static int hex_value(uint8_t byte)
{
    const int letter = (byte | 0x20) - 'a';
    if (byte >= '0' && byte <= '9') {
        return byte - '0';
    }
    return letter >= 0 && letter < 6 ? letter + 10 : -1;
}

static drvekf_nmea_event_t add_text(drvekf_nmea_line_t *line, uint8_t byte)
{
    if (byte < ' ' || byte > '~') {
        line->stage = BETWEEN_SENTENCES;
        return NMEA_LINE_DAMAGED;
    }
    if (byte == '*') {
        line->stage = AT_HIGH_DIGIT;
        return NMEA_LINE_PENDING;
    }
    line->checksum ^= byte;
    if (line->length < NMEA_LONGEST) {
        line->text[line->length] = (char)byte;
    }
    if (line->length <= NMEA_LONGEST) {
        line->length++;
    }
    return NMEA_LINE_PENDING;
}

static drvekf_nmea_event_t add_checksum_digit(drvekf_nmea_line_t *line, uint8_t byte)
{
    const bool high = line->stage == AT_HIGH_DIGIT;
    line->stage = BETWEEN_SENTENCES;
    if (hex_value(byte) != (high ? line->checksum / 16 : line->checksum % 16)) {
        return NMEA_LINE_DAMAGED;
    }
    if (high) {
        line->stage = AT_LOW_DIGIT;
        return NMEA_LINE_PENDING;
    }
    return NMEA_LINE_COMPLETE;
}

drvekf_nmea_event_t drvekf_nmea_line_add(drvekf_nmea_line_t *line, uint8_t byte)
{
    if (byte == '$') {
        const bool cut_short = line->stage != BETWEEN_SENTENCES;
        line->stage = IN_TEXT;
        line->length = 0;
        line->checksum = 0;
        return cut_short ? NMEA_LINE_DAMAGED : NMEA_LINE_PENDING;
    }
    if (line->stage == BETWEEN_SENTENCES) {
        return NMEA_LINE_PENDING;
    }
    return line->stage == IN_TEXT ? add_text(line, byte) : add_checksum_digit(line, byte);
}

/* Walks over the fields. Those past the end read as empty, as older receivers send fewer. */
typedef struct {
    const char *comma; /* Before the next field. */
    const char *end;
    bool malformed;
} cursor_t;

/* A decimal number in integers, because a 32-bit `double` would round a latitude by a metre. */
typedef struct {
    uint32_t whole;
    uint32_t billionths;
    bool negative;
    bool given;
} decimal_t;

/* Moves past the next field, which then runs from the result up to cursor->comma. */
static const char *next_field(cursor_t *cursor)
{
    if (cursor->comma == cursor->end) {
        return cursor->end;
    }
    const char *start = ++cursor->comma;
    while (cursor->comma != cursor->end && *cursor->comma != ',') {
        cursor->comma++;
    }
    return start;
}

/* The first letter of the next field, or zero. */
static int next_letter(cursor_t *cursor)
{
    const char *start = next_field(cursor);
    return start == cursor->comma ? 0 : *start;
}

static decimal_t next_decimal(cursor_t *cursor)
{
    const char *at = next_field(cursor);
    const bool empty = at == cursor->comma;
    decimal_t number = {.negative = !empty && *at == '-'};
    if (!empty && (*at == '-' || *at == '+')) {
        at++;
    }
    bool in_fraction = false;
    uint32_t place = BILLION;
    for (; at != cursor->comma; at++) {
        const uint8_t digit = (uint8_t)(*at - '0');
        if (*at == '.' && !in_fraction) {
            in_fraction = true;
        } else if (digit > 9 || number.whole >= BILLION / 10) {
            cursor->malformed = true;
        } else if (in_fraction) {
            place /= 10;
            number.billionths += digit * place;
            number.given = true;
        } else {
            number.whole = number.whole * 10 + digit;
            number.given = true;
        }
    }
    cursor->malformed |= !empty && !number.given;
    return number;
}

/* Whether the next field is given. An empty one reads as zero. */
static bool next_real(cursor_t *cursor, real_t low, real_t high, real_t *value)
{
    const decimal_t number = next_decimal(cursor);
    const real_t size = (real_t)number.whole + (real_t)number.billionths / (real_t)BILLION;
    *value = number.negative ? -size : size;
    cursor->malformed |= *value < low || *value > high;
    return number.given;
}

static uint32_t next_whole(cursor_t *cursor, uint32_t largest)
{
    const decimal_t number = next_decimal(cursor);
    cursor->malformed |= number.negative || number.whole > largest;
    return number.whole;
}

/* hhmmss.sss; a leap second is the 60th. */
static uint32_t next_time_ms(cursor_t *cursor)
{
    const decimal_t number = next_decimal(cursor);
    const uint32_t hours = number.whole / 10000;
    const uint32_t minutes = number.whole / 100 % 100;
    const uint32_t seconds = number.whole % 100;
    cursor->malformed |= number.negative || hours > 23 || minutes > 59 || seconds > 60;
    const uint32_t ms = ((hours * 60 + minutes) * 60 + seconds) * 1000;
    return number.given ? ms + number.billionths / (BILLION / 1000) : NMEA_NO_TIME;
}

/* dddmm.mmmm and a hemisphere. False, but not malformed, for the placeholders of a receiver that
 * has no fix, such as 8960.0. */
static bool next_angle(cursor_t *cursor, const char *hemispheres, int32_t largest_deg,
                       int64_t *angle_ndeg)
{
    const decimal_t number = next_decimal(cursor);
    const int hemisphere = next_letter(cursor);
    const uint32_t minutes = number.whole % 100;
    /* Sixtieths, rounded, and split so that no term needs a 64-bit division. */
    const uint32_t fraction_ndeg =
        minutes * (BILLION / 60) + (minutes * (BILLION % 60) + number.billionths + 30) / 60;
    const int64_t size_ndeg = (number.whole / 100) * DRVEKF_NANODEGREES_PER_DEGREE + fraction_ndeg;
    *angle_ndeg = hemisphere == hemispheres[0] ? size_ndeg : -size_ndeg;
    return number.given && !number.negative && minutes < 60 &&
           size_ndeg <= largest_deg * DRVEKF_NANODEGREES_PER_DEGREE &&
           (hemisphere == hemispheres[0] || hemisphere == hemispheres[1]);
}

static bool next_position(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool has_latitude = next_angle(cursor, "NS", 90, &sentence->latitude_ndeg);
    const bool has_longitude = next_angle(cursor, "EW", 180, &sentence->longitude_ndeg);
    return has_latitude && has_longitude;
}

static void decode_rmc(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool active = next_letter(cursor) == 'A';
    const bool has_position = next_position(cursor, sentence);
    const bool has_speed = next_real(cursor, 0, FASTEST_KNOTS, &sentence->speed_m_s);
    const bool has_course = next_real(cursor, -180, 360, &sentence->course_rad);
    sentence->speed_m_s *= KNOT_M_S;
    sentence->course_rad *= DRVEKF_DEGREE;
    sentence->date = next_whole(cursor, UINT32_C(999999));
    (void)next_field(cursor); /* Magnetic variation, and its side. */
    (void)next_field(cursor);
    /* Not valid, estimated, manual and simulated: no satellite stands behind these. */
    const int mode = next_letter(cursor);
    if (!active || !has_position || mode == 'N' || mode == 'E' || mode == 'M' || mode == 'S') {
        return;
    }
    sentence->given = DRVEKF_GNSS_POSITION;
    if (has_speed) {
        sentence->given |= DRVEKF_GNSS_SPEED;
    }
    if (has_speed && has_course) {
        sentence->given |= DRVEKF_GNSS_COURSE;
    }
}

static void decode_gga(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool has_position = next_position(cursor, sentence);
    sentence->quality = (uint8_t)next_whole(cursor, UINT8_MAX);
    sentence->satellites = (uint8_t)next_whole(cursor, UINT8_MAX);
    (void)next_real(cursor, 0, LARGEST_DOP, &sentence->hdop);
    const bool has_height = next_real(cursor, LOWEST_M, HIGHEST_M, &sentence->sea_level_height_m);
    (void)next_field(cursor); /* The unit, always M. */
    sentence->has_geoid =
        next_real(cursor, -LARGEST_GEOID_M, LARGEST_GEOID_M, &sentence->geoid_height_m);
    /* Qualities 6 to 8 are estimated, manual and simulated. */
    const uint8_t quality = sentence->quality;
    if (!has_position || quality == 0 || (quality >= 6 && quality <= 8)) {
        return;
    }
    /* With three satellites, a receiver repeats an old or an assumed height. */
    const bool height_assumed = sentence->satellites > 0 && sentence->satellites < 4;
    sentence->given = has_height && !height_assumed ? DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT
                                                    : DRVEKF_GNSS_POSITION;
}

static void decode_gst(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    for (int skipped = 0; skipped < 4; skipped++) { /* The range residual and the error ellipse. */
        (void)next_field(cursor);
    }
    real_t north_m = 0;
    real_t east_m = 0;
    (void)next_real(cursor, 0, REAL_MAX, &north_m);
    (void)next_real(cursor, 0, REAL_MAX, &east_m);
    (void)next_real(cursor, 0, REAL_MAX, &sentence->vertical_sigma_m);
    if (north_m > 0 && east_m > 0) {
        sentence->horizontal_sigma_m = real_sqrt((north_m * north_m + east_m * east_m) / 2);
    }
}

static bool is_type(const drvekf_nmea_line_t *line, const char *type)
{
    /* A leading P marks a maker's own sentence, such as Garmin's PGRMC. */
    const char *text = line->text;
    return line->length > ADDRESS_LENGTH && text[0] != 'P' && text[2] == type[0] &&
           text[3] == type[1] && text[4] == type[2] && text[ADDRESS_LENGTH] == ',';
}

bool drvekf_nmea_line_decode(const drvekf_nmea_line_t *line, drvekf_nmea_sentence_t *sentence)
{
    *sentence = (drvekf_nmea_sentence_t){0};
    if (is_type(line, "RMC")) {
        sentence->type = NMEA_RMC;
    } else if (is_type(line, "GGA")) {
        sentence->type = NMEA_GGA;
    } else if (is_type(line, "GST")) {
        sentence->type = NMEA_GST;
    } else {
        return true;
    }
    if (line->length > NMEA_LONGEST) {
        return false;
    }
    cursor_t cursor = {line->text + ADDRESS_LENGTH, line->text + line->length, false};
    sentence->utc_ms = next_time_ms(&cursor);
    if (sentence->type == NMEA_RMC) {
        decode_rmc(&cursor, sentence);
    } else if (sentence->type == NMEA_GGA) {
        decode_gga(&cursor, sentence);
    } else {
        decode_gst(&cursor, sentence);
    }
    return !cursor.malformed;
}
