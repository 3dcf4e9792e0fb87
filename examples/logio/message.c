#include "message.h"

#include <stdarg.h>
#include <string.h>

bool logio_fail(logio_error_t *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}

void logio_append(char *text, size_t size, const char *format, ...)
{
    const size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

excerpt_t logio_excerpt(span_t span)
{
    excerpt_t excerpt = {{0}};
    const size_t room = sizeof excerpt.text - sizeof "...";
    for (size_t i = 0; i < span.length && i < room; i++) {
        excerpt.text[i] = '?';
        if (span.text[i] >= ' ' && span.text[i] <= '~') {
            excerpt.text[i] = span.text[i];
        }
    }
    if (span.length > room) {
        memcpy(excerpt.text + room, "...", sizeof "...");
    }
    return excerpt;
}
