#include "bytes.h"

#include <errno.h>
#include <unistd.h>

static bool is_buffered(const bytes_t *bytes, size_t count)
{
    return bytes->offset >= bytes->buffered_from &&
           bytes->offset + (off_t)count <= bytes->buffered_from + (off_t)bytes->buffered;
}

const uint8_t *logio_bytes_peek(bytes_t *bytes, size_t count)
{
    const bool holds_end = bytes->buffered > 0 && bytes->buffered < sizeof bytes->buffer &&
                           bytes->offset >= bytes->buffered_from;
    if (!is_buffered(bytes, count) && !holds_end) {
        bytes->buffered_from = bytes->offset;
        bytes->buffered = 0;
        for (ssize_t got = 1; got > 0 && bytes->buffered < sizeof bytes->buffer;) {
            got = pread(bytes->descriptor, bytes->buffer + bytes->buffered,
                        sizeof bytes->buffer - bytes->buffered,
                        bytes->offset + (off_t)bytes->buffered);
            bytes->failure = got < 0 ? errno : bytes->failure;
            bytes->buffered += got > 0 ? (size_t)got : 0;
        }
    }
    return is_buffered(bytes, count) ? bytes->buffer + (bytes->offset - bytes->buffered_from)
                                     : NULL;
}

uint64_t logio_little_endian(const uint8_t *at, size_t size)
{
    uint64_t value = 0;
    while (size > 0) {
        value = value << 8 | at[--size];
    }
    return value;
}

double logio_unpack(const uint8_t *record, const packed_t *number)
{
    const uint8_t *at = record + number->offset;
    const uint64_t bits = logio_little_endian(at, number->size);
    double value = (double)bits;
    if (number->packing == PACKED_FLOAT && number->size == sizeof(float)) {
        const uint32_t narrow = (uint32_t)bits;
        float single = 0;
        memcpy(&single, &narrow, sizeof single);
        value = (double)single;
    } else if (number->packing == PACKED_FLOAT) {
        memcpy(&value, &bits, sizeof value);
    } else if (number->packing == PACKED_SIGNED && at[number->size - 1] >= 0x80) {
        uint8_t wide[8];
        memset(wide, 0xFF, sizeof wide);
        memcpy(wide, at, number->size);
        value = -1 - (double)~logio_little_endian(wide, sizeof wide);
    }
    return value / number->divisor;
}
