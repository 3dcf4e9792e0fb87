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

size_t logio_minus_length(span_t span)
{
    if (span.length >= 3 && memcmp(span.text, "\xE2\x88\x92", 3) == 0) {
        return 3;
    }
    return span.length > 0 && span.text[0] == '-';
}

/* True for a minus. */
static bool take_sign(cursor_t *cursor)
{
    const size_t minus =
        logio_minus_length((span_t){cursor->at, (size_t)(cursor->end - cursor->at)});
    cursor->at += minus;
    if (minus == 0) {
        (void)take(cursor, '+');
    }
    return minus > 0;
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

double logio_number(span_t span)
{
    decimal_t number;
    return span.length > 0 && logio_decimal_scan(span, &number) == span.length
               ? logio_decimal_value(&number)
               : (double)NAN;
}
