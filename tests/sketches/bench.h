/* The tests' side of the board. It lies in memory that the process of each power-up shares. */
#ifndef DRVEKF_TESTS_SKETCHES_BENCH_H
#define DRVEKF_TESTS_SKETCHES_BENCH_H

#include "board.h"
#include "world.h"

typedef struct {
    /* bench_prepare() resets these; edit them afterwards. */
    world_t world;
    mock_bus_t bus;
    double host_from_s; /* Until then, what is printed is dropped. */
    bool worn_out;      /* Writes to the memory change nothing. */

    char printed[1 << 16];
    int erases;
    bool has_i2c_timeout;
    double longest_without_yield_s;

    double yielded_us;
    double end_us;
    uint8_t memory[BOARD_MEMORY_SIZE]; /* The one thing that bench_prepare() keeps. */
} bench_t;

/* A board that is switched off, with erased memory. */
bench_t *bench_new(void);
void bench_prepare(world_kind_t kind);
/* Runs a sketch from power-up, in a process of its own so that its RAM starts fresh. */
void bench_run(const char *sketch, double duration_s);

#endif
