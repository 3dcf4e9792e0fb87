/* Reads a binary file in fixed memory, and the little-endian numbers in it. Private. */
#ifndef LOGIO_BYTES_H
#define LOGIO_BYTES_H

#include "message.h"

#include <sys/types.h>

#define BYTES_MOST_AHEAD                                                                           \
    ((size_t)66000) /* The longest ULog message, and the start of the next.                        \
                     */

/* Start from {descriptor}. Move on by adding to `offset`. */
typedef struct {
    int descriptor;
    int failure; /* The errno of a read that failed. The file then seems to end. */
    off_t offset;
    off_t buffered_from;
    size_t buffered;
    uint8_t buffer[2 * BYTES_MOST_AHEAD];
} bytes_t;

/* The `count` bytes at the offset, or null if the file ends sooner. Valid until the next call. */
const uint8_t *logio_bytes_peek(bytes_t *bytes, size_t count);

typedef enum {
    PACKED_UNSIGNED,
    PACKED_SIGNED,
    PACKED_FLOAT
} packing_t;

/* Where a number is in a record. */
typedef struct {
    size_t offset, size;
    packing_t packing;
    double divisor;
} packed_t;

uint64_t logio_little_endian(const uint8_t *at, size_t size);
double logio_unpack(const uint8_t *record, const packed_t *number);

#endif
