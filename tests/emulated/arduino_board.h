/* An Arduino under simavr, with the world's chip on its I2C bus and its receiver on UART 1. */
#ifndef DRVEKF_TESTS_ARDUINO_BOARD_H
#define DRVEKF_TESTS_ARDUINO_BOARD_H

#include <sim_avr.h>

#include "world.h"

typedef struct {
    avr_t *avr;
    world_t world;
    bool unplugged;       /* Set it to take the chip off the bus. */
    size_t longest_queue; /* The most bytes that waited in the chip's FIFO. */
    char printed[1 << 16];

    size_t printed_length;
    unsigned data_end;
    bool addressed;
    bool register_next;
} arduino_t;

/* Loads NAME.ino.elf from the working directory. */
void arduino_start(arduino_t *board, const char *mcu, const char *name, world_kind_t kind);
void arduino_run_until(arduino_t *board, double time_s);
/* The board's own EEPROM, to read or write. */
uint8_t *arduino_eeprom(const arduino_t *board);
/* Fails if the stack has come near the data. */
void arduino_check_stack(const arduino_t *board);

#endif
