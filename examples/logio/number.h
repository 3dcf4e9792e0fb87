/* Reads numbers exactly, whatever the locale. Private. */
#ifndef LOGIO_NUMBER_H
#define LOGIO_NUMBER_H

#include "message.h"

/* digits * 10^exponent. Keeps 19 digits, which hold Unix time in nanoseconds. */
typedef struct {
    uint64_t digits;
    int exponent;
    int decimals; /* As written after the mark. */
    char mark;    /* '.', ',' or none. */
    bool negative;
} decimal_t;

/* Reads the number that starts `span`. Returns its length, or zero. */
size_t logio_decimal_scan(span_t span, decimal_t *number);

/* The bytes of the minus sign that starts `span`, also the typographic one, or zero. */
size_t logio_minus_length(span_t span);

double logio_decimal_value(const decimal_t *number);

/* number * 10^shift, with halves rounded up so that a shift of the origin changes no interval.
 * False if that is beyond ±2^60. */
bool logio_decimal_fixed(const decimal_t *number, int shift, int64_t *units);

/* NaN unless the whole span is a number. */
double logio_number(span_t span);

#endif
