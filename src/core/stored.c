#include "stored.h"

#include <string.h>

enum {
    AT_KIND = 2,
    AT_VERSION = 3,
    AT_COUNT = 4,
    AT_WORDS = 5,
    WORD_BYTES = 4
};

/* The CRC-32 of Ethernet and zip, a bit at a time: a table would cost 1 kB. */
static uint32_t checksum(const uint8_t *bytes, unsigned words)
{
    uint32_t crc = UINT32_MAX;
    for (unsigned i = 0; i < AT_WORDS + WORD_BYTES * words; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1U) != 0 ? UINT32_C(0xEDB88320) : 0);
        }
    }
    return ~crc;
}

void drvekf_stored_put_word(uint8_t *bytes, unsigned index, uint32_t word)
{
    for (unsigned i = 0; i < WORD_BYTES; i++, word >>= 8) {
        bytes[AT_WORDS + WORD_BYTES * index + i] = (uint8_t)word;
    }
}

void drvekf_stored_put_real(uint8_t *bytes, unsigned index, real_t value)
{
    const float single = (float)value;
    uint32_t word;
    memcpy(&word, &single, sizeof word);
    drvekf_stored_put_word(bytes, index, word);
}

uint32_t drvekf_stored_word(const uint8_t *bytes, unsigned index)
{
    uint32_t word = 0;
    for (unsigned i = WORD_BYTES; i-- > 0;) {
        word = word << 8 | bytes[AT_WORDS + WORD_BYTES * index + i];
    }
    return word;
}

real_t drvekf_stored_real(const uint8_t *bytes, unsigned index)
{
    const uint32_t word = drvekf_stored_word(bytes, index);
    float single;
    memcpy(&single, &word, sizeof single);
    return (real_t)single;
}

/* A size is five bits of a binary32's exponent, counted from 2^-20, and three of its fraction. */
#define SIZE_SHIFT 20U
#define SIZE_BIAS (UINT32_C(107) * 8)

void drvekf_stored_put_size(uint8_t *bytes, unsigned index, unsigned offset, real_t size)
{
    const float single = (float)real_clamp(size, REAL(0x1p-20), 3840);
    uint32_t word;
    memcpy(&word, &single, sizeof word);
    word += UINT32_C(1) << (SIZE_SHIFT - 1);
    bytes[AT_WORDS + WORD_BYTES * index + offset] = (uint8_t)((word >> SIZE_SHIFT) - SIZE_BIAS);
}

real_t drvekf_stored_size(const uint8_t *bytes, unsigned index, unsigned offset)
{
    const uint32_t word = (bytes[AT_WORDS + WORD_BYTES * index + offset] + SIZE_BIAS) << SIZE_SHIFT;
    float single;
    memcpy(&single, &word, sizeof single);
    return (real_t)single;
}

uint8_t drvekf_stored_version(const uint8_t *bytes)
{
    return bytes[AT_VERSION];
}

void drvekf_stored_seal(uint8_t *bytes, uint8_t kind, uint8_t version, uint8_t words)
{
    bytes[0] = 'D';
    bytes[1] = 'K';
    bytes[AT_KIND] = kind;
    bytes[AT_VERSION] = version;
    bytes[AT_COUNT] = words;
    drvekf_stored_put_word(bytes, words, checksum(bytes, words));
}

drvekf_status_t drvekf_stored_open(const uint8_t *bytes, size_t size, uint8_t kind, uint8_t version,
                                   uint8_t words)
{
    if (size < STORED_SIZE(0) || bytes[0] != 'D' || bytes[1] != 'K' || bytes[AT_KIND] != kind) {
        return DRVEKF_ERR_CORRUPT;
    }
    /* The checksum comes first, so that a damaged version byte is not taken for a later release. */
    const unsigned count = bytes[AT_COUNT];
    if (size < STORED_SIZE(count) || drvekf_stored_word(bytes, count) != checksum(bytes, count)) {
        return DRVEKF_ERR_CORRUPT;
    }
    if (bytes[AT_VERSION] > version) {
        return DRVEKF_ERR_VERSION;
    }
    return bytes[AT_VERSION] > 0 && count == words ? DRVEKF_OK : DRVEKF_ERR_CORRUPT;
}
