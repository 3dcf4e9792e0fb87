// Stand-ins for the three kinds of EEPROM library. It lies apart, because a SAMD core has none.
#ifndef DRVEKF_TESTS_EEPROM_H
#define DRVEKF_TESTS_EEPROM_H

#include <Arduino.h>

#if defined(ARDUINO_ARCH_AVR)

static struct {
    uint8_t read(int address)
    {
        return board_memory()[address];
    }
    void update(int address, uint8_t byte)
    {
        board_write_byte(address, byte);
    }
} EEPROM;

#elif defined(ARDUINO_ARCH_STM32)

// Each changed byte erases the page, unless the buffered calls are used.
inline uint8_t *eeprom_buffer()
{
    static uint8_t buffer[BOARD_MEMORY_SIZE];
    return buffer;
}

inline void eeprom_buffer_fill()
{
    memcpy(eeprom_buffer(), board_memory(), BOARD_MEMORY_SIZE);
}

inline void eeprom_buffered_write_byte(uint32_t address, uint8_t byte)
{
    eeprom_buffer()[address] = byte;
}

inline void eeprom_buffer_flush()
{
    board_write_flash(eeprom_buffer(), BOARD_MEMORY_SIZE);
}

static struct {
    uint8_t read(int address)
    {
        eeprom_buffer_fill();
        return eeprom_buffer()[address];
    }
    void update(int address, uint8_t byte)
    {
        if (read(address) != byte) {
            eeprom_buffered_write_byte(address, byte);
            eeprom_buffer_flush();
        }
    }
} EEPROM;

#else

// A copy in RAM, which is empty without begin() and is lost without commit().
struct FlashCopy {
    uint8_t copy[BOARD_MEMORY_SIZE];
    size_t size;

    void begin(size_t wanted)
    {
        size = wanted <= sizeof copy ? wanted : 0;
        memcpy(copy, board_memory(), size);
    }
    uint8_t read(size_t address)
    {
        return address < size ? copy[address] : 0;
    }
    void write(size_t address, uint8_t byte)
    {
        if (address < size) {
            copy[address] = byte;
        }
    }
    bool commit()
    {
        if (size > 0) {
            board_write_flash(copy, size);
        }
        return size > 0;
    }
    void end()
    {
        size = 0;
    }
};

static FlashCopy EEPROM;

#endif

#endif
