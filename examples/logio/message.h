/* Building messages for the user. Private. */
#ifndef LOGIO_MESSAGE_H
#define LOGIO_MESSAGE_H

#include "logio.h"

#ifdef __GNUC__
#define LOGIO_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#else
#define LOGIO_PRINTF(at)
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* A piece of a line, with no terminator. */
typedef struct {
    const char *text;
    size_t length;
} span_t;

typedef struct {
    char text[64];
} excerpt_t;

/* Sets the message. Always false, so that a caller can return it. */
bool logio_fail(logio_error_t *error, const char *format, ...) LOGIO_PRINTF(2);

/* Adds to a string, as far as it fits. */
void logio_append(char *text, size_t size, const char *format, ...) LOGIO_PRINTF(3);

/* The start of a file's text as printable ASCII, so that it cannot command a terminal. */
excerpt_t logio_excerpt(span_t span);

#endif
