// The whole library, and the few lines that join it to Arduino's Wire, micros() and Serial.
#ifndef DRVEKF_ARDUINO_H
#define DRVEKF_ARDUINO_H

#include <Arduino.h>
#include <Wire.h>

#include "drvekf/drvekf.h"

// Keeps the compiler from merging a function into main(), where its variables would hold on to the
// stack for good. An AVR also needs more code to reach them there.
#define DRVEKF_ARDUINO_APART __attribute__((noinline))

// Starts a bus at 400 kHz, and gives its callbacks for drvekf_mpu6050_defaults().
inline drvekf_i2c_bus_t drvekf_arduino_bus(TwoWire &wire)
{
    wire.begin();
    wire.setClock(400000);
#if defined(WIRE_HAS_TIMEOUT) || defined(ARDUINO_ARCH_AVR)
    wire.setWireTimeout(25000, true); // Otherwise a loose wire hangs the sketch.
#endif
    drvekf_i2c_bus_t bus = {};
    bus.context = &wire;
    bus.longest_read = 32;
    bus.read = [](void *context, uint8_t address, uint8_t reg, uint8_t *bytes, size_t length) {
        TwoWire &port = *static_cast<TwoWire *>(context);
        port.beginTransmission(address);
        port.write(reg);
        const int error = port.endTransmission(false);
        if (error != 0 || port.requestFrom(address, static_cast<uint8_t>(length)) != length) {
            return error != 0 ? error : -1;
        }
        for (size_t i = 0; i < length; i++) {
            bytes[i] = static_cast<uint8_t>(port.read());
        }
        return 0;
    };
    bus.write = [](void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                   size_t length) {
        TwoWire &port = *static_cast<TwoWire *>(context);
        port.beginTransmission(address);
        port.write(reg);
        port.write(bytes, length);
        return static_cast<int>(port.endTransmission());
    };
    bus.delay = [](void *, uint16_t duration_ms) { delay(duration_ms); };
    return bus;
}

// micros(), but it never wraps if it is called at least every 35 minutes. Not for interrupts.
inline int64_t drvekf_arduino_time_us()
{
    static drvekf_clock_t clock;
    return drvekf_clock_extend(&clock, micros());
}

// Prints a name, then value / 10^decimals. A float would round a latitude to half a metre.
inline void drvekf_arduino_print(const __FlashStringHelper *name, int32_t value, uint8_t decimals)
{
    const uint32_t size = labs(value);
    uint32_t unit = 1;
    for (uint8_t i = 0; i < decimals; i++) {
        unit *= 10;
    }
    Serial.print(name);
    if (value < 0) {
        Serial.print('-');
    }
    Serial.print(size / unit);
    if (decimals > 0) {
        Serial.print('.');
    }
    while ((unit /= 10) > 0) {
        Serial.print(size / unit % 10);
    }
}

// Prints an error on Serial and returns true; returns false for any other status. It prints the
// number from drvekf/status.h, because the names would take half of an Uno's RAM.
inline bool drvekf_arduino_failed(drvekf_status_t status, const __FlashStringHelper *what)
{
    if (status < 0) {
        Serial.print(what);
        drvekf_arduino_print(F(": error "), status, 0);
        Serial.println();
    }
    return status < 0;
}

// The same, but an error stops the sketch.
inline void drvekf_arduino_require(drvekf_status_t status, const __FlashStringHelper *what)
{
    if (drvekf_arduino_failed(status, what)) {
        for (;;) {
            delay(1000);
        }
    }
}

// Takes one sample from the chip's FIFO, if there is one. It reports losses and faults on Serial,
// and resets the chip after a fault.
DRVEKF_ARDUINO_APART inline bool drvekf_arduino_next_sample(drvekf_mpu6050_t *chip,
                                                            drvekf_imu_sample_t *sample)
{
    size_t count = 0;
    const drvekf_status_t status =
        drvekf_mpu6050_read_fifo(chip, drvekf_arduino_time_us(), sample, 1, &count);
    if (status == DRVEKF_SAMPLES_LOST) {
        Serial.println(F("Samples lost"));
    } else if (drvekf_arduino_failed(status, F("read"))) {
        delay(100);
        drvekf_arduino_failed(drvekf_mpu6050_reset(chip), F("reset"));
    }
    return count == 1;
}

#endif
