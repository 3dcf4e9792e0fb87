// A stand-in for Wire, with its buffer of 32 bytes.
#ifndef DRVEKF_TESTS_WIRE_H
#define DRVEKF_TESTS_WIRE_H

#include "Arduino.h"

struct TwoWire {
    uint8_t target, buffer[32];
    size_t length, taken;

    void begin()
    {
    }
    void setClock(uint32_t)
    {
    }
#ifdef WIRE_TIMEOUT // As in MiniCore.
    void setWireTimeout(uint32_t, bool)
    {
        board_note_i2c_timeout();
    }
#endif
    void beginTransmission(uint8_t address)
    {
        target = address;
        length = 0;
    }
    void write(uint8_t byte)
    {
        buffer[length++ % sizeof buffer] = byte;
    }
    void write(const uint8_t *bytes, size_t count)
    {
        for (size_t i = 0; i < count; i++) {
            write(bytes[i]);
        }
    }
    // Without a stop nothing is sent until the read, as on an ESP32.
    uint8_t endTransmission(bool stop = true)
    {
        return stop && board_i2c_write(target, buffer[0], &buffer[1], length - 1) != 0 ? 2 : 0;
    }
    size_t requestFrom(uint8_t address, size_t count)
    {
        taken = 0;
        const bool fits = count <= sizeof buffer;
        return fits && board_i2c_read(address, buffer[0], buffer, count) == 0 ? count : 0;
    }
    int read()
    {
        return buffer[taken++];
    }
};

extern TwoWire Wire;

#endif
