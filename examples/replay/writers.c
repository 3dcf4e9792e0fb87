#define _POSIX_C_SOURCE 200809L
#include "writers.h"

#include "learned.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <time.h>

#define SECOND_US INT64_C(1000000)

void csv_write_header(FILE *out, const filter_t *filter)
{
    fputs("t,lat,lon,alt,e,n,u,ve,vn,vu,qw,qx,qy,qz,sigma_e,sigma_n,sigma_u,"
          "roll_deg,pitch_deg,heading_deg,flags",
          out);
    for (const learned_t *item = LEARNED; item < LEARNED + LEARNED_COUNT; item++) {
        for (int axis = 0; axis < item->axes && learned_is_on(item, filter); axis++) {
            fprintf(out, ",%s", item->column);
            if (item->axes > 1) {
                fprintf(out, "_%c", "xyz"[axis]);
            }
        }
    }
    fputc('\n', out);
}

static void put(logio_row_t *row, unsigned known, double value, int decimals)
{
    logio_row_number(row, known != 0 ? value : (double)NAN, decimals);
}

static void put_vec3(logio_row_t *row, unsigned known, drvekf_vec3_t v)
{
    put(row, known, (double)v.x, 4);
    put(row, known, (double)v.y, 4);
    put(row, known, (double)v.z, 4);
}

bool csv_write_row(FILE *out, const filter_t *filter, const estimate_t *estimate)
{
    const unsigned known = estimate->known;
    const drvekf_state_t *state = &estimate->state;
    const drvekf_quat_t q = state->q_world_from_body;
    logio_row_t row;
    row.length = 0;
    logio_row_fixed(&row, estimate->time_us, 6);
    if ((known & HAS_PLACE) != 0) {
        logio_row_fixed(&row, estimate->place.latitude_ndeg, 9);
        logio_row_fixed(&row, estimate->place.longitude_ndeg, 9);
    } else {
        logio_row_empty(&row, 2);
    }
    put(&row, known & HAS_HEIGHT, (double)estimate->place.height_m, 3);
    put_vec3(&row, known & HAS_LOCAL, state->position_world);
    put_vec3(&row, known & HAS_VELOCITY, state->velocity_world);
    const drvekf_real_t parts[] = {q.w, q.x, q.y, q.z};
    for (size_t i = 0; i < COUNT(parts); i++) {
        put(&row, known & HAS_ATTITUDE, (double)parts[i], 7);
    }
    put_vec3(&row, known & HAS_LOCAL, estimate->sigmas.position_world);

    double angles[3];
    attitude_degrees(q, angles);
    put(&row, known & HAS_TILT, angles[0], 2);
    put(&row, known & HAS_TILT, angles[1], 2);
    put(&row, known & HAS_ATTITUDE, angles[2], 2);
    logio_row_fixed(&row, state->flags, 0);
    for (const learned_t *item = LEARNED; item < LEARNED + LEARNED_COUNT; item++) {
        for (int axis = 0; axis < item->axes && learned_is_on(item, filter); axis++) {
            put(&row, known, learned_value(item, estimate, axis), item->decimals);
        }
    }
    return logio_row_write(&row, out);
}

void gpx_begin(gpx_t *gpx, FILE *out, const char *name)
{
    *gpx = (gpx_t){.out = out};
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
          "<gpx version=\"1.1\" creator=\"drvekf-replay\" "
          "xmlns=\"http://www.topografix.com/GPX/1/1\">\n<trk><name>",
          out);
    write_escaped(out, name, strlen(name));
    fputs("</name><trkseg>\n", out);
}

/* A clock that reads from 2001 to 2100 is taken for Unix time. Any other tells no date. */
static void write_date(FILE *out, int64_t time_us)
{
    const int64_t seconds = time_us / SECOND_US;
    const time_t whole = (time_t)seconds;
    struct tm utc;
    char text[32];
    if (seconds >= INT64_C(978307200) && seconds < INT64_C(4102444800) &&
        gmtime_r(&whole, &utc) != NULL && strftime(text, sizeof text, "%FT%T", &utc) > 0) {
        fprintf(out, "<time>%s.%03" PRId64 "Z</time>", text, time_us % SECOND_US / 1000);
    }
}

void gpx_add(gpx_t *gpx, const estimate_t *estimate)
{
    const int64_t period_us = SECOND_US / 5; /* Smooth on a map, and small enough to open. */
    if ((estimate->known & HAS_PLACE) == 0 ||
        (gpx->points > 0 && estimate->time_us - gpx->last_us < period_us)) {
        return;
    }
    gpx->points++;
    gpx->last_us = estimate->time_us;
    const double longitude = (double)estimate->place.longitude_ndeg / 1e9;
    fprintf(gpx->out, "<trkpt lat=\"%.9f\" lon=\"%.9f\">",
            (double)estimate->place.latitude_ndeg / 1e9, longitude < 180 ? longitude : -180);
    if ((estimate->known & HAS_HEIGHT) != 0) {
        fprintf(gpx->out, "<ele>%.2f</ele>", (double)estimate->place.height_m);
    }
    write_date(gpx->out, estimate->time_us);
    fputs("</trkpt>\n", gpx->out);
}

void gpx_end(const gpx_t *gpx)
{
    fputs("</trkseg></trk></gpx>\n", gpx->out);
}

/* The length of the UTF-8 character at `text`, or zero if it is none that XML allows. */
static size_t character_length(const unsigned char *text, size_t room)
{
    static const uint32_t LEAST[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text[0] < 0x80) {
        return text[0] >= ' ' || text[0] == '\n' || text[0] == '\t' ? 1 : 0;
    }
    const size_t length = 2U + (text[0] >= 0xE0) + (text[0] >= 0xF0);
    if (text[0] < 0xC0 || text[0] >= 0xF8 || length > room) {
        return 0;
    }
    uint32_t code = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0U) != 0x80) {
            return 0;
        }
        code = code << 6U | (text[i] & 0x3FU);
    }
    const bool excluded = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return code >= LEAST[length] && code <= 0x10FFFF && !excluded ? length : 0;
}

void write_escaped(FILE *out, const char *text, size_t length)
{
    for (size_t at = 0; at < length;) {
        const size_t size = character_length((const unsigned char *)text + at, length - at);
        if (size == 0) {
            fputs("&#xFFFD;", out);
        } else if (strchr("<>&\"'", text[at]) != NULL) {
            fprintf(out, "&#%d;", text[at]);
        } else {
            fwrite(text + at, 1, size, out);
        }
        at += size > 0 ? size : 1;
    }
}
