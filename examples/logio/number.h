/* Reads numbers and times exactly, whatever the locale. Private. */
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

double logio_decimal_value(const decimal_t *number);

/* number * 10^shift, with halves rounded up so that a shift of the origin changes no interval.
 * False if that is beyond ±2^60. */
bool logio_decimal_fixed(const decimal_t *number, int shift, int64_t *units);

/* An ISO 8601 date and time as Unix time. With no zone it is UTC. */
bool logio_iso_time(span_t span, int64_t *time_us);

#endif
