/* Building messages for the user. Private. */
#ifndef LOGIO_MESSAGE_H
#define LOGIO_MESSAGE_H

#include "logio.h"

#include <string.h>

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

static inline span_t span_of(const char *text)
{
    return (span_t){text, strlen(text)};
}

static inline span_t span_after(span_t span, size_t length)
{
    return (span_t){span.text + length, span.length - length};
}

static inline bool span_is(span_t span, const char *text)
{
    return (span.length == 0 || span.text[0] == text[0]) && strlen(text) == span.length &&
           memcmp(span.text, text, span.length) == 0;
}

/* Splits off what comes before the first `mark`, or all there is. */
static inline span_t span_take(span_t *rest, char mark)
{
    const char *found = memchr(rest->text, mark, rest->length);
    const span_t taken = {rest->text, found != NULL ? (size_t)(found - rest->text) : rest->length};
    *rest = span_after(*rest, taken.length + (found != NULL));
    return taken;
}

typedef struct {
    char text[64];
} excerpt_t;

/* These three make what they write printable, as logio_printable() does. */

/* Sets the message. Always false, so that a caller can return it. */
bool logio_fail(logio_error_t *error, const char *format, ...) LOGIO_PRINTF(2);

/* Adds to a string, as far as it fits. The format may end with a line end. */
void logio_append(char *text, size_t size, const char *format, ...) LOGIO_PRINTF(3);

/* The start of a file's text. */
excerpt_t logio_excerpt(span_t span);

#endif
