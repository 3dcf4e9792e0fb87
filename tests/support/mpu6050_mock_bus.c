#include <string.h>

#include "mpu6050_model.h"

#define BYTE_US 22.5 /* Nine bits at 400 kHz. */

void mock_bus_wait(mock_bus_t *bus, double duration_us)
{
    bus->time_us += duration_us;
    for (size_t i = 0; i < 2 && bus->chips[i] != NULL; i++) {
        chip_run_until(bus->chips[i], bus->time_us);
    }
}

/* The chip that answers, if any. */
static chip_model_t *begin_transfer(mock_bus_t *bus, uint8_t address, uint8_t reg)
{
    bus->transfers++;
    mock_bus_wait(bus, 2 * BYTE_US);
    if (bus->unplugged || (bus->transfers == bus->fail_at && !bus->fail_late)) {
        return NULL;
    }
    for (size_t i = 0; i < 2 && bus->chips[i] != NULL; i++) {
        if (bus->chips[i]->address == address) {
            chip_select(bus->chips[i], reg);
            return bus->chips[i];
        }
    }
    return NULL;
}

static int bus_read(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, size_t length)
{
    mock_bus_t *bus = context;
    chip_model_t *chip = begin_transfer(bus, address, reg);
    memset(bytes, 0xA5, length);
    if (chip == NULL || (bus->longest_read != 0 && length > bus->longest_read)) {
        return MOCK_BUS_ERROR;
    }
    const bool fails = bus->transfers == bus->fail_at;
    for (size_t i = 0; i < (fails ? length / 2 + 1 : length); i++) {
        bytes[i] = chip_read(chip);
    }
    mock_bus_wait(bus, (double)(length + 1) * BYTE_US);
    return fails ? MOCK_BUS_ERROR : 0;
}

static int bus_write(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                     size_t length)
{
    mock_bus_t *bus = context;
    chip_model_t *chip = begin_transfer(bus, address, reg);
    if (chip == NULL) {
        return MOCK_BUS_ERROR;
    }
    for (size_t i = 0; i < length; i++) {
        chip_write(chip, bytes[i]);
    }
    mock_bus_wait(bus, (double)length * BYTE_US);
    return bus->transfers == bus->fail_at ? MOCK_BUS_ERROR : 0;
}

static void bus_delay(void *context, uint16_t duration_ms)
{
    mock_bus_wait(context, duration_ms * 1e3);
}

drvekf_i2c_bus_t mock_bus_callbacks(mock_bus_t *bus)
{
    return (drvekf_i2c_bus_t){.read = bus_read,
                              .write = bus_write,
                              .delay = bus_delay,
                              .context = bus,
                              .longest_read = (uint16_t)bus->longest_read};
}
