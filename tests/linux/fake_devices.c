/* Linked into drvekf-live. Its I2C requests go to the modelled chip, its serial port is a
 * pseudo-terminal at ./receiver, and its clock is the simulated drive's, so a minute takes a
 * moment. At the end of the drive it gets Ctrl-C. The variable FAULT may name something to go
 * wrong. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "world.h"

static world_t world;
static mock_bus_t bus = {.chips = {&world.chip}};
static int terminal;

static bool has_fault(const char *name)
{
    const char *fault = getenv("FAULT");
    return fault != NULL && strcmp(fault, name) == 0;
}

static void plug_in(void)
{
    terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    unlink("receiver");
    if (terminal < 0 || unlockpt(terminal) != 0 || symlink(ptsname(terminal), "receiver") != 0) {
        abort();
    }
}

__attribute__((constructor)) static void power_on(void)
{
    world_init(&world, WORLD_DRIVE);
    world.chip.id = has_fault("identity") ? 0x75 : 0x68;
    world.obeys_ubx = true;
    world.sends_ubx = has_fault("no-nmea");
    world.sends_nmea = !world.sends_ubx;
    plug_in();
}

int __wrap_ioctl(int descriptor, unsigned long request, const struct i2c_rdwr_ioctl_data *data)
{
    (void)descriptor;
    const drvekf_i2c_bus_t calls = mock_bus_callbacks(&bus);
    if (request != I2C_RDWR) {
        abort();
    }
    const struct i2c_msg *first = data->msgs;
    const uint8_t address = (uint8_t)first->addr;
    int error = 1;
    if (data->nmsgs == 1 && first->flags == 0) {
        error = calls.write(&bus, address, first->buf[0], &first->buf[1], first->len - 1U);
    } else if (data->nmsgs == 2 && first->flags == 0 && first->len == 1 &&
               first[1].flags == I2C_M_RD && first[1].addr == address) {
        error = calls.read(&bus, address, first->buf[0], first[1].buf, first[1].len);
    }
    errno = EREMOTEIO;
    return error != 0 ? -1 : (int)data->nmsgs;
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    now->tv_sec = (time_t)(bus.time_us / 1e6);
    now->tv_nsec = (long)(fmod(bus.time_us, 1e6) * 1e3);
    return 0;
}

static void strike(void)
{
    if (has_fault("brown-out")) {
        chip_brown_out(&world.chip);
    } else if (has_fault("transfer")) {
        bus.fail_at = bus.transfers + 2;
    } else if (has_fault("unplug")) {
        unlink("receiver");
        close(terminal);
        terminal = -1;
        world.sends_ubx = false; /* It forgets its setup. */
    }
}

int __wrap_nanosleep(const struct timespec *duration, struct timespec *left)
{
    (void)left;
    static bool struck;
    uint8_t byte = 0;
    mock_bus_wait(&bus, (double)duration->tv_sec * 1e6 + (double)duration->tv_nsec / 1e3);
    if (!struck && bus.time_us > 30e6) {
        struck = true;
        strike();
    }
    if (terminal < 0 && bus.time_us > 35.7e6) {
        plug_in();
    }
    while (terminal >= 0 && read(terminal, &byte, 1) == 1) {
        world_send(&world, byte);
    }
    while (world_receive(&world, bus.time_us, &byte)) {
        if (terminal >= 0 && !has_fault("silence") && write(terminal, &byte, 1) != 1) {
            abort();
        }
    }
    return bus.time_us > WORLD_DRIVE_S * 1e6 ? raise(SIGINT) : 0;
}
