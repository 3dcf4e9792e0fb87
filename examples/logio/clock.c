#include "clock.h"

#include "number.h"

static bool at_digit(const span_t *rest)
{
    return rest->length > 0 && rest->text[0] >= '0' && rest->text[0] <= '9';
}

/* Moves past any one of `marks`. */
static bool take(span_t *rest, const char *marks)
{
    const bool found = rest->length > 0 && rest->text[0] != '\0' && strchr(marks, rest->text[0]);
    *rest = span_after(*rest, found);
    return found;
}

/* From `fewest` to `most` digits, whose value is at most `high`. */
static bool take_field(span_t *rest, int fewest, int most, int high, int *value)
{
    int digits = 0;
    for (*value = 0; digits < most && at_digit(rest); digits++) {
        *value = *value * 10 + (rest->text[0] - '0');
        *rest = span_after(*rest, 1);
    }
    return digits >= fewest && *value <= high;
}

bool logio_unix_day(int year, int month, int day, int64_t *unix_day)
{
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    const int days_before_1970 = 719162;
    const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (year < 1 || month < 1 || month > 12 || day < 1 ||
        day > days_before[month] - days_before[month - 1] + (leap && month == 2)) {
        return false;
    }
    const int years = year - 1;
    *unix_day = years * 365 + years / 4 - years / 100 + years / 400 + days_before[month - 1] +
                (leap && month > 2) + day - 1 - days_before_1970;
    return true;
}

static bool take_date(span_t *rest, int64_t *unix_day)
{
    int year = 0;
    int month = 0;
    int day = 0;
    if (!take_field(rest, 4, 4, 9999, &year)) {
        return false;
    }
    const bool divided = take(rest, "-/");
    const int fewest = divided ? 1 : 2;
    return take_field(rest, fewest, 2, 12, &month) && take(rest, "-/") == divided &&
           take_field(rest, fewest, 2, 31, &day) && logio_unix_day(year, month, day, unix_day);
}

/* hh, hhmm or h:m. */
static bool take_minutes(span_t *rest, int *minutes)
{
    const bool divided = rest->length > 1 && rest->text[1] == ':';
    int hours = 0;
    *minutes = 0;
    if (!take_field(rest, divided ? 1 : 2, 2, 23, &hours) ||
        (at_digit(rest) && !take_field(rest, 2, 2, 59, minutes)) ||
        (*minutes == 0 && take(rest, ":") && !take_field(rest, 1, 2, 59, minutes))) {
        return false;
    }
    *minutes += 60 * hours;
    return true;
}

/* After a colon, up to three digits count milliseconds: some recorders leave out leading zeros. */
static int64_t take_fraction_us(span_t *rest)
{
    const bool colon = take(rest, ":");
    if (!colon && !take(rest, ".,")) {
        return 0;
    }
    span_t digits = {rest->text, 0};
    for (; at_digit(rest); *rest = span_after(*rest, 1)) {
        digits.length++;
    }
    const int decimals = colon && digits.length < 3 ? 3 : (int)digits.length;
    decimal_t number;
    int64_t fraction_us = 0;
    (void)logio_decimal_scan(digits, &number);
    (void)logio_decimal_fixed(&number, 6 - decimals, &fraction_us);
    return fraction_us;
}

static bool take_time(span_t *rest, int64_t *time_us)
{
    const int leap_second = 60;
    int minutes = 0;
    int seconds = 0;
    if (!take_minutes(rest, &minutes)) {
        return false;
    }
    *time_us = minutes * MINUTE_US;
    const bool divided = take(rest, ":");
    if (!divided && !at_digit(rest)) {
        return true;
    }
    if (!take_field(rest, divided ? 1 : 2, 2, leap_second, &seconds)) {
        return false;
    }
    *time_us += seconds * SECOND_US + take_fraction_us(rest);
    return true;
}

bool logio_date_time(span_t span, int64_t *time_us)
{
    int64_t day = 0;
    int zone_minutes = 0;
    if (!take_date(&span, &day) || !take(&span, "Tt _") || !take_time(&span, time_us)) {
        return false;
    }
    (void)take(&span, " ");
    const bool west = take(&span, "-");
    if (west || take(&span, "+")) {
        if (!take_minutes(&span, &zone_minutes)) {
            return false;
        }
    } else {
        (void)take(&span, "Zz");
    }
    *time_us += day * DAY_US + (west ? zone_minutes : -zone_minutes) * MINUTE_US;
    return span.length == 0;
}

/* With one colon it could as well be minutes and seconds. */
bool logio_time_of_day(span_t span, int64_t *time_us)
{
    size_t colons = 0;
    for (size_t i = 0; i < span.length; i++) {
        colons += span.text[i] == ':';
    }
    return colons >= 2 && take_time(&span, time_us) && span.length == 0;
}

int64_t logio_unwrap(int64_t time_us, int64_t period_us, int64_t near_us)
{
    const int64_t ahead_us = near_us - time_us + period_us / 2;
    return time_us + (ahead_us / period_us - (ahead_us % period_us < 0)) * period_us;
}
