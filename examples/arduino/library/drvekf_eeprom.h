// Keeps a calibration and a saved state in a board's EEPROM, or in the flash that stands for it.
#ifndef DRVEKF_ARDUINO_EEPROM_H
#define DRVEKF_ARDUINO_EEPROM_H

#include "drvekf.h"

// The IDE offers a library only once it has been included, so the cores that have this one must be
// named. On another that has it, include <EEPROM.h> before this file.
#if defined(ARDUINO_ARCH_ESP32) || defined(ARDUINO_ARCH_ESP8266) ||                                \
    (defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED))
#define DRVEKF_PRIVATE_EEPROM_IS_COPY // It is a copy in RAM, from begin() to end().
#define DRVEKF_EEPROM_EXISTS 1
#elif defined(ARDUINO_ARCH_AVR) || defined(ARDUINO_ARCH_MEGAAVR) || defined(ARDUINO_ARCH_STM32) || \
    defined(ARDUINO_ARCH_RENESAS) || defined(TEENSYDUINO) || defined(EEPROM_h) ||                  \
    defined(EEPROM_H)
#define DRVEKF_EEPROM_EXISTS 1
#else
#define DRVEKF_EEPROM_EXISTS 0
#endif

#if DRVEKF_EEPROM_EXISTS
#include <EEPROM.h>
#endif

// Where the sketches keep things. Flash forgets whatever lies beyond the size given to begin(), so
// all of them give the same.
#define DRVEKF_EEPROM_CALIBRATION 0
#define DRVEKF_EEPROM_STATE 256
#define DRVEKF_EEPROM_SIZE 1024

static_assert(DRVEKF_CALIBRATION_SAVED_SIZE <= DRVEKF_EEPROM_STATE &&
                  DRVEKF_EEPROM_STATE + DRVEKF_INS_SAVED_SIZE <= DRVEKF_EEPROM_SIZE,
              "the calibration and the state must both fit");

// What was never stored, as on a board with no EEPROM, is refused by the restore functions.
inline void drvekf_eeprom_load(int address, uint8_t *bytes, size_t size)
{
#ifdef DRVEKF_PRIVATE_EEPROM_IS_COPY
    EEPROM.begin(DRVEKF_EEPROM_SIZE);
#endif
#if DRVEKF_EEPROM_EXISTS
    for (size_t i = 0; i < size; i++) {
        bytes[i] = EEPROM.read(address + i);
    }
#else
    (void)address;
    memset(bytes, 0, size);
#endif
#ifdef DRVEKF_PRIVATE_EEPROM_IS_COPY
    EEPROM.end();
#endif
}

inline void drvekf_private_eeprom_write(int address, const uint8_t *bytes, size_t size)
{
#if defined(DRVEKF_PRIVATE_EEPROM_IS_COPY)
    EEPROM.begin(DRVEKF_EEPROM_SIZE);
    for (size_t i = 0; i < size; i++) {
        EEPROM.write(address + i, bytes[i]);
    }
    EEPROM.commit();
    EEPROM.end();
#elif defined(ARDUINO_ARCH_STM32) && !defined(DATA_EEPROM_BASE)
    eeprom_buffer_fill(); // EEPROM.write() would erase a page of flash for each byte.
    for (size_t i = 0; i < size; i++) {
        eeprom_buffered_write_byte(address + i, bytes[i]);
    }
    eeprom_buffer_flush();
#elif DRVEKF_EEPROM_EXISTS
    for (size_t i = 0; i < size; i++) {
        EEPROM.update(address + i, bytes[i]);
    }
#else
    (void)address, (void)bytes, (void)size;
#endif
}

// Returns whether the bytes are kept: it reads them back as the next start will.
template <size_t size> bool drvekf_eeprom_store(int address, const uint8_t (&bytes)[size])
{
    uint8_t kept[size];
    drvekf_private_eeprom_write(address, bytes, size);
    drvekf_eeprom_load(address, kept, size);
    return DRVEKF_EEPROM_EXISTS && memcmp(bytes, kept, size) == 0;
}

#endif
