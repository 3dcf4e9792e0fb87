/* What lies under the stand-in Arduino cores: the world's chip and receiver, a USB host, and memory
 * that outlasts the power. Time passes only when the sketch waits or uses a bus. */
#ifndef DRVEKF_TESTS_SKETCHES_BOARD_H
#define DRVEKF_TESTS_SKETCHES_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BOARD_MEMORY_SIZE 1024U

uint32_t board_micros(void);
/* Lets time pass, and feeds the watchdog. */
void board_yield(double duration_us);

bool board_host_listens(void);
void board_print(const char *text);
/* Each returns zero, or the bus's error. */
int board_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, size_t length);
int board_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, size_t length);
void board_note_i2c_timeout(void);
/* The receiver's next byte, or -1. */
int board_receive(void);
void board_send(uint8_t byte);

const uint8_t *board_memory(void);
void board_write_byte(size_t address, uint8_t byte);
/* Erases the whole of the flash, and writes its first bytes. */
void board_write_flash(const uint8_t *bytes, size_t size);

/* Given by the core. Runs that sketch for ever, and returns only if it has no such sketch. */
void core_run(const char *sketch);

#ifdef __cplusplus
}
#endif

#endif
