/* Linux's I2C bus, serial port and clock. */
#ifndef LIVE_DEVICES_H
#define LIVE_DEVICES_H

#include <drvekf/mpu6050.h>

/* Callbacks for an open /dev/i2c-N. They return errno. The descriptor must outlive them. */
drvekf_i2c_bus_t i2c_callbacks(int *descriptor);

bool serial_has_baud(long baud);
/* A raw port whose reads never wait, or -1 and errno. */
int serial_open(const char *path, long baud, bool writable);

/* A clock that is never set. */
int64_t monotonic_us(void);
void sleep_ms(uint16_t duration_ms);

#endif
