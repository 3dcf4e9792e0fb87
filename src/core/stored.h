/* The container of everything that users store: calibrations and saved state. Private.
 *
 * Bytes: 'D' 'K', kind, version, a count of words, the 32-bit words, and a CRC-32 of all before it.
 * Everything is little-endian, and a real number is an IEEE 754 binary32 in either precision. */
#ifndef DRVEKF_CORE_STORED_H
#define DRVEKF_CORE_STORED_H

#include "drvekf/status.h"
#include "real.h"

#define STORED_KIND_CALIBRATION 1U
#define STORED_KIND_INS 2U
#define STORED_SIZE(words) (5U + 4U * (words) + 4U)

/* Word `index` of a container. Writing comes before drvekf_stored_seal(), and reading after
 * drvekf_stored_open(). */
void drvekf_stored_put_word(uint8_t *bytes, unsigned index, uint32_t word);
void drvekf_stored_put_real(uint8_t *bytes, unsigned index, real_t value);
uint32_t drvekf_stored_word(const uint8_t *bytes, unsigned index);
real_t drvekf_stored_real(const uint8_t *bytes, unsigned index);

/* A size from 1e-6 to 3840 in one byte, to 6%: byte `offset` from the start of word `index`. */
void drvekf_stored_put_size(uint8_t *bytes, unsigned index, unsigned offset, real_t size);
real_t drvekf_stored_size(const uint8_t *bytes, unsigned index, unsigned offset);

/* Writes the header and the checksum round the words. */
void drvekf_stored_seal(uint8_t *bytes, uint8_t kind, uint8_t version, uint8_t words);

/* Of bytes that drvekf_stored_open() has accepted. */
uint8_t drvekf_stored_version(const uint8_t *bytes);

/* DRVEKF_OK for versions 1 to `version`, DRVEKF_ERR_VERSION for sound bytes of a later one, or
 * DRVEKF_ERR_CORRUPT. Bytes after the container are ignored, so that a whole EEPROM page can be
 * passed. */
drvekf_status_t drvekf_stored_open(const uint8_t *bytes, size_t size, uint8_t kind, uint8_t version,
                                   uint8_t words);

#endif
