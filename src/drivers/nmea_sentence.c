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

static void skip_fields(cursor_t *cursor, int count)
{
    for (; count > 0; count--) {
        (void)next_field(cursor);
    }
}

/* Not valid, estimated, manual and simulated: no satellite stands behind these modes. */
static bool is_from_satellites(int mode)
{
    return mode != 'N' && mode != 'E' && mode != 'M' && mode != 'S';
}

static bool next_speed(cursor_t *cursor, drvekf_nmea_motion_t *motion)
{
    const bool given = next_real(cursor, 0, FASTEST_KNOTS, &motion->speed_m_s);
    motion->speed_m_s *= KNOT_M_S;
    return given;
}

static bool next_course(cursor_t *cursor, drvekf_nmea_motion_t *motion)
{
    const bool given = next_real(cursor, -180, 360, &motion->course_rad);
    motion->course_rad *= DRVEKF_DEGREE;
    return given;
}

static uint8_t motion_bits(bool has_speed, bool has_course)
{
    const uint8_t bits = has_course ? DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE : DRVEKF_GNSS_SPEED;
    return has_speed ? bits : 0;
}

/* Zero if it is malformed, which spoils no fix: some receivers count their years wrongly. */
static uint32_t next_date(cursor_t *cursor)
{
    const bool malformed = cursor->malformed;
    const uint32_t date = next_whole(cursor, UINT32_C(999999));
    const bool sound = !cursor->malformed;
    cursor->malformed = malformed;
    return sound ? date : 0;
}

static void decode_rmc(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool active = next_letter(cursor) == 'A';
    const bool has_position = next_position(cursor, sentence);
    const bool has_speed = next_speed(cursor, &sentence->motion);
    const bool has_course = next_course(cursor, &sentence->motion);
    sentence->date = next_date(cursor);
    skip_fields(cursor, 2); /* Magnetic variation, and its side. */
    if (is_from_satellites(next_letter(cursor)) && active && has_position) {
        sentence->given = DRVEKF_GNSS_POSITION;
        sentence->motion.given = motion_bits(has_speed, has_course);
    }
}

static void decode_vtg(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool has_course = next_course(cursor, &sentence->motion);
    skip_fields(cursor, 3); /* T, and the magnetic course with its M. */
    const bool has_speed = next_speed(cursor, &sentence->motion);
    skip_fields(cursor, 3); /* N, and the speed again with its K. */
    if (is_from_satellites(next_letter(cursor))) {
        sentence->motion.given = motion_bits(has_speed, has_course);
    }
}

static void decode_gll(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool has_position = next_position(cursor, sentence);
    sentence->utc_ms = next_time_ms(cursor);
    if (next_letter(cursor) == 'A' && is_from_satellites(next_letter(cursor)) && has_position) {
        sentence->given = DRVEKF_GNSS_POSITION;
    }
}

/* GNS has a mode for each constellation. This is the best of them, as GGA's quality. */
static uint8_t next_modes(cursor_t *cursor)
{
    uint8_t best = 0;
    for (const char *mode = next_field(cursor); mode != cursor->comma; mode++) {
        if (*mode == 'R') {
            return 4;
        }
        const uint8_t quality = *mode == 'F' ? 5 : *mode == 'D' ? 2 : is_from_satellites(*mode);
        best = quality > best ? quality : best;
    }
    return best;
}

static void decode_gga_or_gns(cursor_t *cursor, drvekf_nmea_sentence_t *sentence)
{
    const bool is_gga = sentence->type == NMEA_GGA;
    const bool has_position = next_position(cursor, sentence);
    const uint8_t quality = is_gga ? (uint8_t)next_whole(cursor, UINT8_MAX) : next_modes(cursor);
    sentence->quality = quality;
    sentence->satellites = (uint8_t)next_whole(cursor, UINT8_MAX);
    (void)next_real(cursor, 0, LARGEST_DOP, &sentence->hdop);
    const bool has_height = next_real(cursor, LOWEST_M, HIGHEST_M, &sentence->sea_level_height_m);
    skip_fields(cursor, is_gga ? 1 : 0); /* The unit, always M. */
    sentence->has_geoid =
        next_real(cursor, -LARGEST_GEOID_M, LARGEST_GEOID_M, &sentence->geoid_height_m);
    /* Qualities 6 to 8 are estimated, manual and simulated. */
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
    skip_fields(cursor, 4); /* The range residual and the error ellipse. */
    real_t north_m = 0;
    real_t east_m = 0;
    (void)next_real(cursor, 0, REAL_MAX, &north_m);
    (void)next_real(cursor, 0, REAL_MAX, &east_m);
    (void)next_real(cursor, 0, REAL_MAX, &sentence->vertical_sigma_m);
    if (north_m > 0 && east_m > 0) {
        sentence->horizontal_sigma_m = real_sqrt((north_m * north_m + east_m * east_m) / 2);
    }
}

/* Zero for a sentence of no interest. */
static uint8_t type_of(const drvekf_nmea_line_t *line)
{
    /* A leading P marks a maker's own sentence, such as Garmin's PGRMC. */
    const char *text = line->text;
    if (line->length <= ADDRESS_LENGTH || text[0] == 'P' || text[ADDRESS_LENGTH] != ',') {
        return 0;
    }
    uint8_t type = NMEA_RMC; /* The names are in the order of the bits. */
    for (const char *name = "RMCGGAGNSGLLGSTVTG"; *name != '\0'; name += 3) {
        if (text[2] == name[0] && text[3] == name[1] && text[4] == name[2]) {
            return type;
        }
        type = (uint8_t)(type << 1);
    }
    return 0;
}

bool drvekf_nmea_line_decode(const drvekf_nmea_line_t *line, drvekf_nmea_sentence_t *sentence)
{
    const uint8_t type = type_of(line);
    *sentence = (drvekf_nmea_sentence_t){.type = type};
    if (type == 0 || line->length > NMEA_LONGEST) {
        return type == 0;
    }
    cursor_t cursor = {line->text + ADDRESS_LENGTH, line->text + line->length, false};
    if (type == NMEA_VTG) {
        decode_vtg(&cursor, sentence);
    } else if (type == NMEA_GLL) {
        decode_gll(&cursor, sentence);
    } else {
        sentence->utc_ms = next_time_ms(&cursor);
        if (type == NMEA_RMC) {
            decode_rmc(&cursor, sentence);
        } else if (type == NMEA_GST) {
            decode_gst(&cursor, sentence);
        } else {
            decode_gga_or_gns(&cursor, sentence);
        }
    }
    return !cursor.malformed;
}
