/* What all UBX messages share: two sync bytes, a class, an ID, a 16-bit length, the payload, and a
 * checksum of all but the sync. Numbers are little-endian. Private. */
#ifndef DRVEKF_DRIVERS_UBX_FRAME_H
#define DRVEKF_DRIVERS_UBX_FRAME_H

#include <stdint.h>

#define UBX_SYNC_1 0xB5U
#define UBX_SYNC_2 0x62U
#define UBX_CLASS_NAV 0x01U
#define UBX_NAV_PVT 0x07U

/* Fletcher's, modulo 256. Starts as zero, and is sent in this order. */
typedef struct {
    uint8_t sum;
    uint8_t sum_of_sums;
} ubx_checksum_t;

static inline void ubx_checksum_add(ubx_checksum_t *checksum, uint8_t byte)
{
    checksum->sum = (uint8_t)(checksum->sum + byte);
    checksum->sum_of_sums = (uint8_t)(checksum->sum_of_sums + checksum->sum);
}

#endif
