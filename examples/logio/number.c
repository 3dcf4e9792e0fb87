#include "number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define KEPT_DIGITS 19
#define LARGEST_FIXED (UINT64_C(1) << 60)
#define LARGEST_EXPONENT 9999 /* Far past a double's; it only has to stay an int. */

static const uint64_t powers_of_ten[KEPT_DIGITS + 1] = {1U,
                                                        10U,
                                                        100U,
                                                        1000U,
                                                        10000U,
                                                        100000U,
                                                        1000000U,
                                                        10000000U,
                                                        100000000U,
                                                        1000000000U,
                                                        10000000000U,
                                                        100000000000U,
                                                        1000000000000U,
                                                        10000000000000U,
                                                        100000000000000U,
                                                        1000000000000000U,
                                                        10000000000000000U,
                                                        100000000000000000U,
                                                        1000000000000000000U,
                                                        10000000000000000000U};

typedef struct {
    const char *at;
    const char *end;
} cursor_t;

static bool at_digit(const cursor_t *cursor)
{
    return cursor->at < cursor->end && *cursor->at >= '0' && *cursor->at <= '9';
}

static bool take(cursor_t *cursor, char c)
{
    const bool found = cursor->at < cursor->end && *cursor->at == c;
    cursor->at += found;
    return found;
}

/* True for a minus, also the typographic one. */
static bool take_sign(cursor_t *cursor)
{
    if (cursor->end - cursor->at >= 3 && memcmp(cursor->at, "\xE2\x88\x92", 3) == 0) {
        cursor->at += 3;
        return true;
    }
    return !take(cursor, '+') && take(cursor, '-');
}

/* Returns how many there were. Those that do not fit only raise the exponent. */
static int take_digits(cursor_t *cursor, decimal_t *number)
{
    const char *first = cursor->at;
    uint64_t digits = number->digits;
    for (; at_digit(cursor); cursor->at++) {
        if (digits < powers_of_ten[KEPT_DIGITS - 1]) {
            digits = digits * 10 + (uint64_t)(*cursor->at - '0');
        } else {
            number->exponent++;
        }
    }
    number->digits = digits;
    return (int)(cursor->at - first);
}

static int take_exponent(cursor_t *cursor)
{
    cursor_t ahead = *cursor;
    if (!take(&ahead, 'e') && !take(&ahead, 'E')) {
        return 0;
    }
    const bool negative = take_sign(&ahead);
    decimal_t power = {0};
    if (take_digits(&ahead, &power) == 0) {
        return 0;
    }
    *cursor = ahead;
    const int size = power.digits > LARGEST_EXPONENT ? LARGEST_EXPONENT : (int)power.digits;
    return negative ? -size : size;
}

size_t logio_decimal_scan(span_t span, decimal_t *number)
{
    cursor_t cursor = {span.text, span.text + span.length};
    *number = (decimal_t){.negative = take_sign(&cursor)};
    const int whole_digits = take_digits(&cursor, number);
    if (take(&cursor, '.') || take(&cursor, ',')) {
        number->mark = cursor.at[-1];
        number->decimals = take_digits(&cursor, number);
    }
    number->exponent += take_exponent(&cursor) - number->decimals;
    return whole_digits + number->decimals == 0 ? 0 : (size_t)(cursor.at - span.text);
}

double logio_decimal_value(const decimal_t *number)
{
    if (number->digits == 0) {
        return 0;
    }
    const int size = abs(number->exponent);
    const double power = size <= KEPT_DIGITS ? (double)powers_of_ten[size] : pow(10, size);
    const double digits = number->negative ? -(double)number->digits : (double)number->digits;
    return number->exponent < 0 ? digits / power : digits * power;
}

bool logio_decimal_fixed(const decimal_t *number, int shift, int64_t *units)
{
    const int exponent = number->exponent + shift;
    uint64_t size = 0;
    if (exponent >= 0 && number->digits != 0) {
        if (exponent > KEPT_DIGITS || number->digits > LARGEST_FIXED / powers_of_ten[exponent]) {
            return false;
        }
        size = number->digits * powers_of_ten[exponent];
    } else if (exponent < 0 && exponent >= -KEPT_DIGITS) {
        const uint64_t power = powers_of_ten[-exponent];
        size = (number->digits + power / 2 - number->negative) / power;
    }
    *units = number->negative ? -(int64_t)size : (int64_t)size;
    return true;
}

/* Exactly `width` digits, within bounds. */
static bool take_field(cursor_t *cursor, int width, int low, int high, int *value)
{
    for (*value = 0; width > 0 && at_digit(cursor); width--) {
        *value = *value * 10 + (*cursor->at++ - '0');
    }
    return width == 0 && *value >= low && *value <= high;
}

static bool take_date(cursor_t *cursor, int64_t *unix_days)
{
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    const int days_before_1970 = 719162;
    int year = 0;
    int month = 0;
    int day = 0;
    if (!take_field(cursor, 4, 1, 9999, &year)) {
        return false;
    }
    const bool dashes = take(cursor, '-');
    if (!take_field(cursor, 2, 1, 12, &month) || take(cursor, '-') != dashes) {
        return false;
    }
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    const int month_days = days_before[month] - days_before[month - 1] + (leap && month == 2);
    if (!take_field(cursor, 2, 1, month_days, &day)) {
        return false;
    }
    const int years = year - 1;
    *unix_days = years * 365 + years / 4 - years / 100 + years / 400 + days_before[month - 1] +
                 (leap && month > 2) + day - 1 - days_before_1970;
    return true;
}

/* hh, hhmm or hh:mm. */
static bool take_minutes(cursor_t *cursor, int *minutes)
{
    int hours = 0;
    *minutes = 0;
    if (!take_field(cursor, 2, 0, 23, &hours) ||
        ((take(cursor, ':') || at_digit(cursor)) && !take_field(cursor, 2, 0, 59, minutes))) {
        return false;
    }
    *minutes += 60 * hours;
    return true;
}

static bool take_seconds(cursor_t *cursor, int64_t *time_us)
{
    const int leap_second = 60;
    int seconds = 0;
    decimal_t fraction = {0};
    if (!take(cursor, ':') && !at_digit(cursor)) {
        return true;
    }
    if (!take_field(cursor, 2, 0, leap_second, &seconds)) {
        return false;
    }
    if (take(cursor, '.') || take(cursor, ',')) {
        const int decimals = take_digits(cursor, &fraction);
        (void)logio_decimal_fixed(&fraction, 6 - decimals, time_us);
    }
    *time_us += seconds * INT64_C(1000000);
    return true;
}

bool logio_iso_time(span_t span, int64_t *time_us)
{
    cursor_t cursor = {span.text, span.text + span.length};
    int64_t days = 0;
    int64_t seconds_us = 0;
    int minutes = 0;
    int zone_minutes = 0;
    if (!take_date(&cursor, &days) ||
        !(take(&cursor, 'T') || take(&cursor, 't') || take(&cursor, ' ')) ||
        !take_minutes(&cursor, &minutes) || !take_seconds(&cursor, &seconds_us)) {
        return false;
    }
    (void)take(&cursor, ' ');
    const bool west = take(&cursor, '-');
    if (west || take(&cursor, '+')) {
        if (!take_minutes(&cursor, &zone_minutes)) {
            return false;
        }
    } else if (!take(&cursor, 'Z')) {
        (void)take(&cursor, 'z');
    }
    minutes += west ? zone_minutes : -zone_minutes;
    *time_us = (days * 24 * 60 + minutes) * 60000000 + seconds_us;
    return cursor.at == cursor.end;
}
