// The whole library, and the few lines that join it to Arduino's Wire, micros() and Serial.
#ifndef DRVEKF_ARDUINO_H
#define DRVEKF_ARDUINO_H

#include <Arduino.h>
#include <Wire.h>

#include "drvekf/drvekf.h"

// Keeps the compiler from merging a function into main(), where its variables would hold on to the
// stack for good. An AVR also needs more code to reach them there.
#define DRVEKF_ARDUINO_APART __attribute__((noinline))

// Starts Serial. Native USB drops what is printed before the host opens the port, so this waits
// for that, though not for ever: there may be no host.
inline void drvekf_arduino_begin_serial(unsigned long baud)
{
    Serial.begin(baud);
    for (uint8_t tenths = 0; !Serial && tenths < 30; tenths++) {
        delay(100);
    }
}

// Without a time limit, a loose wire hangs some cores. No macro tells which can set one, so the
// compiler picks the first of these two where it can.
template <typename Bus>
auto drvekf_private_limit_wait(Bus &wire, int) -> decltype(wire.setWireTimeout(0, true), void())
{
    wire.setWireTimeout(25000, true);
}

template <typename Bus> void drvekf_private_limit_wait(Bus &, long)
{
}

// Starts a bus at 400 kHz, and gives its callbacks for drvekf_mpu6050_defaults().
inline drvekf_i2c_bus_t drvekf_arduino_bus(TwoWire &wire)
{
    wire.begin();
    wire.setClock(400000);
    drvekf_private_limit_wait(wire, 0);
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
    char text[24];
    char *first = &text[sizeof text];
    uint32_t rest = value < 0 ? 0 - static_cast<uint32_t>(value) : value;
    for (uint8_t digit = 0; (digit <= decimals || rest != 0) && first > &text[2]; digit++) {
        if (digit == decimals && digit != 0) {
            *--first = '.';
        }
        *--first = '0' + rest % 10;
        rest /= 10;
    }
    if (value < 0) {
        *--first = '-';
    }
    Serial.print(name);
    while (first != &text[sizeof text]) {
        Serial.print(*first++);
    }
}

// Prints a status, and ends the line. An AVR gets only the number from drvekf/status.h, because the
// names would take half of an Uno's RAM.
inline void drvekf_arduino_print_status(const __FlashStringHelper *what, drvekf_status_t status)
{
    Serial.print(what);
    drvekf_arduino_print(status < 0 ? F(": error ") : F(": status "), status, 0);
#ifndef __AVR__
    Serial.print(F(", "));
    Serial.print(drvekf_status_string(status));
#endif
    Serial.println();
}

// Prints an error on Serial and returns true; returns false for any other status.
inline bool drvekf_arduino_failed(drvekf_status_t status, const __FlashStringHelper *what)
{
    if (status < 0) {
        drvekf_arduino_print_status(what, status);
    }
    return status < 0;
}

// The same, but an error stops the sketch, and is repeated for whoever looks later.
inline void drvekf_arduino_require(drvekf_status_t status, const __FlashStringHelper *what)
{
    while (drvekf_arduino_failed(status, what)) {
        delay(1000);
    }
}

// Takes the status of each read of the chip, reports a fault, and finds the way back. One failed
// transfer costs no wait and no reset.
inline void drvekf_arduino_recover(drvekf_mpu6050_t *chip, drvekf_status_t status)
{
    static bool failed_before;
    const bool failed = drvekf_arduino_failed(status, F("read"));
    if (failed && failed_before) {
        delay(100); // So that a lasting fault does not flood Serial.
    }
    if (failed && status != DRVEKF_ERR_BUS) {
        drvekf_arduino_failed(drvekf_mpu6050_reset(chip), F("reset"));
    }
    failed_before = failed;
}

// Takes one sample from the chip's FIFO, if there is one. It reports losses and faults on Serial,
// and recovers from them.
DRVEKF_ARDUINO_APART inline bool drvekf_arduino_next_sample(drvekf_mpu6050_t *chip,
                                                            drvekf_imu_sample_t *sample)
{
    size_t count = 0;
    const drvekf_status_t status =
        drvekf_mpu6050_read_fifo(chip, drvekf_arduino_time_us(), sample, 1, &count);
    if (status == DRVEKF_SAMPLES_LOST) {
        Serial.println(F("Samples lost"));
    }
    drvekf_arduino_recover(chip, status);
    return count == 1;
}

#endif
