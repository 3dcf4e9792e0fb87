#define _DEFAULT_SOURCE
#include "bench.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/support.h"

#define ERASE_US 50e3

static bench_t *bench;

bench_t *bench_new(void)
{
    if (bench == NULL) {
        bench =
            mmap(NULL, sizeof *bench, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        assert_true(bench != MAP_FAILED);
    }
    memset(bench->memory, 0xFF, sizeof bench->memory);
    return bench;
}

void bench_prepare(world_kind_t kind)
{
    memset(bench, 0, offsetof(bench_t, memory));
    world_init(&bench->world, kind);
    bench->bus.chips[0] = &bench->world.chip;
}

void bench_run(const char *sketch, double duration_s)
{
    bench->end_us = duration_s * 1e6;
    const pid_t child = fork();
    if (child == 0) {
        alarm(120); /* A sketch that hangs would never reach its end. */
        core_run(sketch);
        _exit(1);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void pass(double duration_us)
{
    mock_bus_wait(&bench->bus, duration_us);
    if (bench->bus.time_us > bench->end_us) {
        _exit(0);
    }
}

uint32_t board_micros(void)
{
    pass(1);
    bench->longest_without_yield_s =
        fmax(bench->longest_without_yield_s, (bench->bus.time_us - bench->yielded_us) / 1e6);
    return (uint32_t)bench->bus.time_us;
}

void board_yield(double duration_us)
{
    pass(duration_us);
    bench->yielded_us = bench->bus.time_us;
}

bool board_host_listens(void)
{
    return bench->bus.time_us >= bench->host_from_s * 1e6;
}

void board_print(const char *text)
{
    const size_t used = strlen(bench->printed);
    if (board_host_listens()) {
        snprintf(&bench->printed[used], sizeof bench->printed - used, "%s", text);
    }
}

int board_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, size_t length)
{
    return mock_bus_callbacks(&bench->bus).read(&bench->bus, address, reg, bytes, length);
}

int board_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, size_t length)
{
    return mock_bus_callbacks(&bench->bus).write(&bench->bus, address, reg, bytes, length);
}

void board_note_i2c_timeout(void)
{
    bench->has_i2c_timeout = true;
}

int board_receive(void)
{
    uint8_t byte = 0;
    return world_receive(&bench->world, bench->bus.time_us, &byte) ? byte : -1;
}

void board_send(uint8_t byte)
{
    world_send(&bench->world, byte);
}

const uint8_t *board_memory(void)
{
    return bench->memory;
}

void board_write_byte(size_t address, uint8_t byte)
{
    if (!bench->worn_out) {
        bench->memory[address] = byte;
    }
}

void board_write_flash(const uint8_t *bytes, size_t size)
{
    bench->erases++;
    for (size_t i = 0; i < sizeof bench->memory; i++) {
        board_write_byte(i, i < size ? bytes[i] : 0xFF);
    }
    pass(ERASE_US);
}
