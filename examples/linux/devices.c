#define _DEFAULT_SOURCE
#include "devices.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static int transfer(const int *descriptor, struct i2c_msg *messages, unsigned count)
{
    struct i2c_rdwr_ioctl_data request = {.msgs = messages, .nmsgs = count};
    return ioctl(*descriptor, I2C_RDWR, &request) < 0 ? errno : 0;
}

static int i2c_read(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, size_t length)
{
    struct i2c_msg messages[] = {{.addr = address, .len = 1, .buf = &reg},
                                 {.addr = address, .flags = I2C_M_RD, .len = (uint16_t)length}};
    messages[1].buf = bytes;
    return transfer(context, messages, 2);
}

static int i2c_write(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                     size_t length)
{
    uint8_t buffer[32] = {reg};
    if (length >= sizeof buffer) {
        return EMSGSIZE;
    }
    memcpy(&buffer[1], bytes, length);
    struct i2c_msg message = {.addr = address, .len = (uint16_t)(length + 1), .buf = buffer};
    return transfer(context, &message, 1);
}

static void i2c_delay(void *context, uint16_t duration_ms)
{
    (void)context;
    sleep_ms(duration_ms);
}

drvekf_i2c_bus_t i2c_callbacks(int *descriptor)
{
    drvekf_i2c_bus_t bus = {.read = i2c_read, .write = i2c_write, .delay = i2c_delay};
    bus.context = descriptor;
    return bus;
}

/* B0 if receivers do not use that rate. */
static speed_t speed_of(long baud)
{
    static const struct {
        long baud;
        speed_t speed;
    } rates[] = {{4800, B4800},   {9600, B9600},     {19200, B19200},   {38400, B38400},
                 {57600, B57600}, {115200, B115200}, {230400, B230400}, {460800, B460800}};
    for (size_t i = 0; i < sizeof rates / sizeof rates[0]; i++) {
        if (rates[i].baud == baud) {
            return rates[i].speed;
        }
    }
    return B0;
}

bool serial_has_baud(long baud)
{
    return speed_of(baud) != B0;
}

static bool make_raw(int descriptor, long baud)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings);
    settings.c_cflag |= CLOCAL | CREAD;
    /* Bytes that were waiting are dropped, because their time is not known. */
    return cfsetspeed(&settings, speed_of(baud)) == 0 &&
           tcsetattr(descriptor, TCSAFLUSH, &settings) == 0;
}

int serial_open(const char *path, long baud, bool writable)
{
    const int descriptor = open(path, (writable ? O_RDWR : O_RDONLY) | O_NOCTTY | O_NONBLOCK);
    if (descriptor >= 0 && !make_raw(descriptor, baud)) {
        const int error = errno;
        close(descriptor);
        errno = error;
        return -1;
    }
    return descriptor;
}

int64_t monotonic_us(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void sleep_ms(uint16_t duration_ms)
{
    struct timespec left = {duration_ms / 1000, duration_ms % 1000 * 1000000L};
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}
