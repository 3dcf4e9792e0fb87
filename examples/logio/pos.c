/* RTKLIB's solution file, in its form with latitude, longitude and height. */
#include "clock.h"
#include "number.h"
#include "source.h"

#include <math.h>

#define GPS_EPOCH_S INT64_C(315964800)
#define WEEK_S 604800

/* RTKLIB's name for each column of a fix, and then for the second horizontal sigma. */
static const char *const headings[] = {"",        "latitude(deg)", "longitude(deg)", "height(m)",
                                       "ve(m/s)", "vn(m/s)",       "vu(m/s)",        "sdn(m)",
                                       "sdu(m)",  "sdvn",          "sde(m)"};
#define SIGMA_EAST (COUNT_OF(headings) - 1)

/* GPS time has run ahead of UTC by one more second from each of these, after 14 until 2009. */
static int64_t gps_to_utc_us(int64_t time_us)
{
    static const int64_t leaps_s[] = {1230768000, 1341100800, 1435708800, 1483228800};
    time_us -= 14 * SECOND_US;
    for (size_t i = 0; i < COUNT_OF(leaps_s); i++) {
        time_us -= time_us > leaps_s[i] * SECOND_US ? SECOND_US : 0;
    }
    return time_us;
}

/* Any separator may be chosen for the columns, but a space divides the date from the time. */
static logio_result_t next_line(source_t *source, logio_error_t *error)
{
    csv_t *csv = &source->csv;
    const logio_result_t result = logio_csv_next_line(csv, error);
    if (result == LOGIO_SAMPLE) {
        for (size_t i = csv->start; i < csv->next; i++) {
            if (csv->buffer[i] == ',' || csv->buffer[i] == ';' || csv->buffer[i] == '\t') {
                csv->buffer[i] = ' ';
            }
        }
        logio_csv_split(csv, ' ');
    }
    return result != LOGIO_SAMPLE || logio_csv_check_width(csv, error) ? result : LOGIO_FAILED;
}

static bool is_comment(const csv_record_t *record)
{
    return record->count == 0 || (record->cells[0].length > 0 && record->cells[0].text[0] == '%');
}

/* The header's "%" and the clock's name stand over the two cells of the time. */
static bool start(source_t *source, logio_error_t *error)
{
    const csv_record_t *record = &source->csv.record;
    pos_state_t *state = &source->as.pos;
    logio_result_t result = LOGIO_SAMPLE;
    while (state->cells[FIX_LON] == 0 && (result = next_line(source, error)) == LOGIO_SAMPLE &&
           is_comment(record)) {
        for (size_t cell = 2; cell < record->count; cell++) {
            for (size_t i = 1; i < COUNT_OF(headings); i++) {
                state->cells[i] =
                    span_is(record->cells[cell], headings[i]) ? cell : state->cells[i];
            }
        }
    }
    if (state->cells[FIX_LON] == 0) {
        return result != LOGIO_FAILED &&
               logio_fail(error,
                          "%s: has no header with latitude(deg) and longitude(deg). In RTKLIB, "
                          "choose Lat/Lon/Height in decimal degrees, with the header on",
                          source->file.path);
    }
    state->width = record->count;
    state->gps_time = span_is(record->cells[1], "GPST");
    state->zone_hours = span_is(record->cells[1], "JST") ? 9 : 0;
    source->kind = state->gps_time ? "RTKLIB, GPS time made UTC" : "RTKLIB";
    logio_source_add_fix(source);
    return true;
}

/* A date and a time of day, or a GPS week and its seconds. */
static double time_of(const pos_state_t *state, const span_t cells[2])
{
    const double week = logio_number(cells[0]);
    const double seconds = logio_number(cells[1]);
    const span_t both = {cells[0].text, (size_t)(cells[1].text - cells[0].text) + cells[1].length};
    int64_t time_us = 0;
    if (week >= 0 && week < 1e4 && seconds >= 0 && seconds <= WEEK_S) {
        time_us = (GPS_EPOCH_S + (int64_t)week * WEEK_S) * SECOND_US + llround(seconds * 1e6);
    } else if (!logio_date_time(both, &time_us)) {
        return (double)NAN;
    }
    time_us -= state->zone_hours * (DAY_US / 24);
    return (double)(state->gps_time ? gps_to_utc_us(time_us) : time_us);
}

static logio_result_t next(source_t *source, logio_error_t *error)
{
    csv_record_t *record = &source->csv.record;
    const pos_state_t *state = &source->as.pos;
    logio_result_t result = LOGIO_SAMPLE;
    while ((result = next_line(source, error)) == LOGIO_SAMPLE &&
           (is_comment(record) || record->count < state->width)) {
        source->cut_off = !record->terminated;
        source->damaged += record->terminated && !is_comment(record);
    }
    if (result != LOGIO_SAMPLE) {
        return result;
    }
    double *row = source->numbers;
    logio_source_clear(source, FIX_COLUMNS);
    for (size_t i = 1; i < COUNT_OF(headings); i++) {
        if (state->cells[i] != 0 && state->cells[i] < record->count) {
            const double value = logio_number(record->cells[state->cells[i]]);
            const size_t column = i == SIGMA_EAST ? FIX_SIGMA_H : i;
            row[column] = i == SIGMA_EAST ? sqrt(0.5) * hypot(row[column], value) : value;
        }
    }
    if (row[FIX_SIGMA_VEL] == 0) { /* The velocity was not solved for. */
        row[FIX_VE] = row[FIX_VN] = row[FIX_VU] = (double)NAN;
    }
    row[FIX_T] = time_of(state, record->cells);
    record->count = FIX_COLUMNS;
    return LOGIO_SAMPLE;
}

const reader_t logio_pos_reader = {NULL, start, next};
