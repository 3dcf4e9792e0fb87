#include "message.h"

#include <stdarg.h>
#include <string.h>

/* C0 and C1 command a terminal; the others end a line or turn the text around. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* The length of the UTF-8 character that starts `span`, or zero if none does. */
static size_t decode(span_t span, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)span.text;
    size_t length = 0;
    while (length < 5 && (bytes[0] << length & 0x80) != 0) {
        length++;
    }
    *code = bytes[0] & 0x7FU >> length;
    if (length == 0) {
        return 1;
    }
    if (length == 1 || length > 4 || length > span.length) {
        return 0;
    }
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = *code >= 0xD800 && *code < 0xE000;
    return *code < least[length] || *code > 0x10FFFF || surrogate ? 0 : length;
}

/* Copies whole characters while they fit, and tells whether all did. The signs of units in the
 * Windows code page are put into UTF-8. */
static bool copy_printable(span_t span, char *out, size_t size)
{
    size_t used = 0;
    while (span.length > 0) {
        uint32_t code = 0;
        const size_t length = decode(span, &code);
        const char sign[] = {'\xC2', span.text[0]};
        span_t shown = {span.text, length};
        if (length == 0 && strchr("\xB0\xB2\xB5", span.text[0]) != NULL) {
            shown = (span_t){sign, sizeof sign};
        } else if (length == 0 || is_control(code)) {
            shown = (span_t){"?", 1};
        }
        if (used + shown.length >= size) {
            break;
        }
        memcpy(out + used, shown.text, shown.length);
        used += shown.length;
        span = span_after(span, length > 0 ? length : 1);
    }
    out[used] = '\0';
    return span.length == 0;
}

logio_text_t logio_printable(const char *text)
{
    logio_text_t printable;
    (void)copy_printable(span_of(text), printable.text, sizeof printable.text);
    return printable;
}

/* Only the format can end a line, and only at its own end. */
static void append(char *text, size_t size, const char *format, va_list arguments)
{
    char raw[sizeof(logio_error_t)];
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    span_t span = span_of(raw);
    const bool ends_line = format[0] != '\0' && format[strlen(format) - 1] == '\n';
    span.length -= ends_line && span.length > 0;
    size_t used = strlen(text);
    if (used + 1 < size) {
        (void)copy_printable(span, text + used, size - used - 1);
        used += strlen(text + used);
        text[used] = ends_line ? '\n' : '\0';
        text[used + 1] = '\0';
    }
}

bool logio_fail(logio_error_t *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error->text[0] = '\0';
    append(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}

void logio_append(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(text, size, format, arguments);
    va_end(arguments);
}

excerpt_t logio_excerpt(span_t span)
{
    excerpt_t excerpt;
    if (!copy_printable(span, excerpt.text, sizeof excerpt.text - strlen("..."))) {
        memcpy(excerpt.text + strlen(excerpt.text), "...", sizeof "...");
    }
    return excerpt;
}
