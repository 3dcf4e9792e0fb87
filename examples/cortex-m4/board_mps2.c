/* Arm's MPS2 board with the AN386 (Cortex-M4) image.
 *
 * MPU6050: 3.3 V, ground, and SDA and SCL of shield 1, with pull-ups.
 * Receiver: 3.3 V, ground, and its TX to the RX of UART 1, at 9600 baud.
 * Console: UART 0 at 115200 baud. */
#include "board.h"

#define CLOCK_HZ 25000000U
#define TICKS_PER_US (CLOCK_HZ / 1000000U)

typedef volatile struct {
    uint32_t data, state, control, interrupt, divider;
} uart_t;

typedef volatile struct {
    uint32_t lines; /* Reads the lines; a one that is written lets its line go high. */
    uint32_t pull_low;
} two_wire_t;

typedef volatile struct {
    uint32_t control, value, reload;
} down_counter_t;

#define TIMER ((down_counter_t *)0x40000000U)
#define CONSOLE ((uart_t *)0x40004000U)
#define RECEIVER ((uart_t *)0x40005000U)
#define I2C ((two_wire_t *)0x4002A000U)

#define UART_TRANSMIT 1U /* In `control`, the enable; in `state`, a full buffer. */
#define UART_RECEIVE 2U
#define SCL 1U
#define SDA 2U

/* The UART holds one byte, so every wait in this file empties it into a queue. */
static uint8_t queue[256], queue_in, queue_out;

static void poll_receiver(void)
{
    if ((RECEIVER->state & UART_RECEIVE) != 0U && (uint8_t)(queue_in + 1U) != queue_out) {
        queue[queue_in++] = (uint8_t)RECEIVER->data;
    }
}

static void wait_ticks(uint32_t ticks)
{
    const uint32_t start = TIMER->value;
    while (start - TIMER->value < ticks) {
        poll_receiver();
    }
}

static void set_line(uint32_t line, bool high)
{
    *(high ? &I2C->lines : &I2C->pull_low) = line;
    wait_ticks(CLOCK_HZ / 750000U); /* 400 kHz needs 1.3 µs between edges. */
}

/* Clocks out eight bits and an acknowledgement, and returns the nine that the bus carried. */
static unsigned exchange(unsigned bits)
{
    unsigned seen = 0;
    for (unsigned mask = 0x100U; mask != 0U; mask >>= 1U) {
        set_line(SDA, (bits & mask) != 0U);
        set_line(SCL, true);
        seen |= (I2C->lines & SDA) != 0U ? mask : 0U;
        set_line(SCL, false);
    }
    return seen;
}

static bool send(unsigned byte)
{
    return (exchange(byte << 1U | 1U) & 1U) == 0U;
}

static bool start(uint8_t address, bool reading)
{
    set_line(SDA, true);
    set_line(SCL, true);
    set_line(SDA, false);
    set_line(SCL, false);
    return send((unsigned)address << 1U | (reading ? 1U : 0U));
}

static int stop(bool acknowledged)
{
    set_line(SDA, false);
    set_line(SCL, true);
    set_line(SDA, true);
    return acknowledged ? 0 : 1;
}

static int i2c_read(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, size_t length)
{
    (void)context;
    const bool ok = start(address, false) && send(reg) && start(address, true);
    for (size_t i = 0; ok && i < length; i++) {
        bytes[i] = (uint8_t)(exchange(i + 1U < length ? 0x1FEU : 0x1FFU) >> 1U);
    }
    return stop(ok);
}

static int i2c_write(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                     size_t length)
{
    (void)context;
    bool ok = start(address, false) && send(reg);
    for (size_t i = 0; ok && i < length; i++) {
        ok = send(bytes[i]);
    }
    return stop(ok);
}

static void delay(void *context, uint16_t duration_ms)
{
    (void)context;
    wait_ticks(CLOCK_HZ / 1000U * duration_ms);
}

drvekf_i2c_bus_t board_start(void)
{
    TIMER->reload = UINT32_MAX;
    TIMER->value = UINT32_MAX;
    TIMER->control = 1;
    CONSOLE->divider = CLOCK_HZ / 115200U;
    CONSOLE->control = UART_TRANSMIT;
    RECEIVER->divider = CLOCK_HZ / 9600U;
    RECEIVER->control = UART_RECEIVE;
    return (drvekf_i2c_bus_t){.read = i2c_read, .write = i2c_write, .delay = delay};
}

int64_t board_time_us(void)
{
    static uint32_t counted_ticks;
    static int64_t time_us;
    const uint32_t passed_us = (~TIMER->value - counted_ticks) / TICKS_PER_US;
    counted_ticks += passed_us * TICKS_PER_US;
    time_us += passed_us;
    return time_us;
}

bool board_receive(uint8_t *byte)
{
    poll_receiver();
    if (queue_out == queue_in) {
        return false;
    }
    *byte = queue[queue_out++];
    return true;
}

void board_print(const char *text)
{
    for (; *text != '\0'; text++) {
        while ((CONSOLE->state & UART_TRANSMIT) != 0U) {
            poll_receiver();
        }
        CONSOLE->data = (uint8_t)*text;
    }
}

void board_idle(void)
{
    delay(NULL, 2);
}
