/* Dates, times of day, and clocks that start again. Private. */
#ifndef LOGIO_CLOCK_H
#define LOGIO_CLOCK_H

#include "message.h"

#define SECOND_US INT64_C(1000000)
#define MINUTE_US (60 * SECOND_US)
#define DAY_US (86400 * SECOND_US)

/* False if there is no such date. */
bool logio_unix_day(int year, int month, int day, int64_t *unix_day);

/* A date, year first, and a time as Unix time: ISO 8601, or looser. With no zone it is UTC. */
bool logio_date_time(span_t span, int64_t *time_us);

/* Such as 12:34:56.789, or 12:34:56:789. */
bool logio_time_of_day(span_t span, int64_t *time_us);

/* time_us plus the whole number of periods that brings it closest to near_us. */
int64_t logio_unwrap(int64_t time_us, int64_t period_us, int64_t near_us);

#endif
