/* What the firmware needs of a board. To port it, write these five functions. */
#ifndef BOARD_H
#define BOARD_H

#include <drvekf/mpu6050.h>

/* Starts the peripherals, and gives the I2C bus that the MPU6050 is on. */
drvekf_i2c_bus_t board_start(void);
int64_t board_time_us(void);
/* Takes the receiver's next byte, if one has come. */
bool board_receive(uint8_t *byte);
void board_print(const char *text);
/* There is nothing to do for a millisecond or two. */
void board_idle(void);

#endif
