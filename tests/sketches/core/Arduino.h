// A stand-in for what the sketches use of an Arduino core. ARDUINO_ARCH_ macros pick the core.
#ifndef DRVEKF_TESTS_ARDUINO_H
#define DRVEKF_TESTS_ARDUINO_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../board.h"

class __FlashStringHelper;
#define F(text) reinterpret_cast<const __FlashStringHelper *>(text)
#define bitRead(value, bit) (((value) >> (bit)) & 1)
#define HEX 16
#define SERIAL_8N1 0x800001C

inline uint32_t micros()
{
    return board_micros();
}

inline uint32_t millis()
{
    return board_micros() / 1000;
}

inline void delay(uint32_t duration_ms)
{
    board_yield(duration_ms * 1e3);
}

struct Console {
    void begin(unsigned long)
    {
    }
    explicit operator bool() const
    {
        return board_host_listens();
    }
    void print(const char *text)
    {
        board_print(text);
    }
    void print(const __FlashStringHelper *text)
    {
        board_print(reinterpret_cast<const char *>(text));
    }
    void print(char letter)
    {
        const char text[] = {letter, '\0'};
        board_print(text);
    }
    void print(double value, int decimals)
    {
        char text[64];
        snprintf(text, sizeof text, "%.*f", decimals, value);
        board_print(text);
    }
    void print(uint8_t value, int base)
    {
        char text[8];
        snprintf(text, sizeof text, base == HEX ? "%X" : "%u", value);
        board_print(text);
    }
    void println()
    {
        board_print("\r\n");
    }
    template <typename... Values> void println(Values... values)
    {
        print(values...);
        println();
    }
};

struct Uart {
    bool begun;
    int waiting;
#ifdef ARDUINO_ARCH_ESP32
    void begin(unsigned long baud, uint32_t, int8_t, int8_t)
#else
    void begin(unsigned long baud)
#endif
    {
        begun = baud == 9600;
        waiting = -1;
    }
#ifdef ARDUINO_ARCH_RP2040
    bool setFIFOSize(size_t)
    {
        return !begun;
    }
#endif
    int available()
    {
        if (begun && waiting < 0) {
            waiting = board_receive();
        }
        return begun && waiting >= 0 ? 1 : 0;
    }
    int read()
    {
        const int byte = available() > 0 ? waiting : -1;
        waiting = -1;
        return byte;
    }
    void write(const uint8_t *bytes, size_t length)
    {
        for (size_t i = 0; begun && i < length; i++) {
            board_send(bytes[i]);
        }
    }
};

extern Console Serial;
extern Uart Serial1;

#endif
