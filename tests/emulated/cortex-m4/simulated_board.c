/* A board whose sensors and clock are the simulated drive's. It talks to QEMU by semihosting. */
#include "board.h"
#include "world.h"

#define SEMIHOSTING_PRINT 0x04U
#define SEMIHOSTING_EXIT 0x18U
#define EXIT_WELL 0x20026U
#define EXIT_BADLY 0x20023U
#define PAINT 0xC5
/* What memory.ld keeps for the stack. The simulator, which is called from the driver, counts too.
 */
#define STACK_BYTES 4096U

extern char bss_end[], stack_top[];

void restart(void);

static world_t world;
static mock_bus_t bus = {.chips = {&world.chip}};

static void semihost(uintptr_t operation, uintptr_t argument)
{
    __asm__ volatile("mov r0, %0\n mov r1, %1\n bkpt 0xAB" ::"r"(operation), "r"(argument)
                     : "r0", "r1", "memory");
}

static volatile char *stack_limit(void)
{
    return &bss_end[(uintptr_t)stack_top - (uintptr_t)bss_end - STACK_BYTES];
}

void restart(void)
{
    board_print("The firmware stopped\n");
    semihost(SEMIHOSTING_EXIT, EXIT_BADLY);
}

drvekf_i2c_bus_t board_start(void)
{
    for (int i = -1024; i < 0; i++) {
        stack_limit()[i] = PAINT;
    }
    world_init(&world, WORLD_DRIVE);
    return mock_bus_callbacks(&bus);
}

int64_t board_time_us(void)
{
    return (int64_t)bus.time_us;
}

bool board_receive(uint8_t *byte)
{
    return world_receive(&world, bus.time_us, byte);
}

void board_print(const char *text)
{
    semihost(SEMIHOSTING_PRINT, (uintptr_t)text);
}

void board_idle(void)
{
    mock_bus_wait(&bus, 2000);
    if (bus.time_us < WORLD_DRIVE_S * 1e6) {
        return;
    }
    for (int i = -1024; i < 0; i++) {
        if (stack_limit()[i] != PAINT) {
            board_print("The stack outgrew its room\n");
            restart();
        }
    }
    semihost(SEMIHOSTING_EXIT, world.chip.overflows == 0 ? EXIT_WELL : EXIT_BADLY);
}
