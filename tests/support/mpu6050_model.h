/* A register-level model of the MPU6050 and its look-alikes, and an I2C bus to put it on. It was
 * written from the chips' published facts and shares no constant with the driver. It needs only
 * libm, so it also runs beside emulated firmware. */
#ifndef DRVEKF_TESTS_MPU6050_MODEL_H
#define DRVEKF_TESTS_MPU6050_MODEL_H

#include "drvekf/mpu6050.h"

/* What the chip feels, in its own axes. */
typedef struct {
    double gyro_rad_s[3];
    double accel_m_s2[3];
    double temperature_c;
} chip_input_t;

typedef enum {
    CHIP_HEALTHY,
    CHIP_GIVES_ZEROS,  /* The registers work, and every sample is zero. */
    CHIP_GIVES_ONES,   /* The same with 0xFF. */
    CHIP_FROZEN,       /* It signals new samples, all the same. */
    CHIP_SILENT,       /* It makes no samples. */
    CHIP_STUCK_RESET,  /* It never clears the reset bit. */
    CHIP_DROPS_RANGES, /* It ignores writes to the gyro's range. */
    CHIP_READS_ONES    /* Every register reads 0xFF, as on a bus that checks no acknowledgement. */
} chip_fault_t;

typedef struct chip_model chip_model_t;

struct chip_model {
    /* What the part is like. chip_power_on() sets a typical one; edit it afterwards. */
    uint8_t id;
    uint8_t address;
    uint8_t revision_bits; /* In the accelerometer offsets. */
    uint8_t product_id;
    bool half_sensitivity;
    bool status_needs_enable; /* Whether a status bit can set while its enable bit is clear. */
    double clock_error;       /* 0.01 makes the period 1% longer. */
    double noise;             /* Times the data sheet's. */
    double deaf_us;           /* For how long after waking it still drops writes. */
    uint8_t trim_code[6];     /* Of the self-test: accelerometer x, y, z, then gyro. */
    double response[6];       /* The self-test's, over what the code promises. */
    chip_fault_t fault;

    chip_input_t input;
    /* If set, it is called to update the input before each sample. */
    void (*before_sample)(chip_model_t *chip, double time_us);
    void *context;

    /* What tests may look at. */
    uint8_t reg[128];
    double time_us;
    unsigned long samples;
    unsigned long overwritten; /* Samples replaced before the status was read. */
    unsigned long overflows;   /* Bytes pushed out of the FIFO. */
    size_t fifo_count;
    size_t fifo_unwritten; /* Set it to hide the FIFO's newest bytes, as if not yet written. */

    uint8_t fifo[1024];
    size_t fifo_first;
    uint8_t last_fifo_byte;
    uint8_t pointer;
    double next_sample_us;
    double reset_until_us;
    double deaf_until_us;
    double gyro_ready_us; /* Until then a gyro that was off reads nonsense. */
    double held_m_s2[3];
    uint32_t random;
};

/* A chip with this identity, lying face up at 25 °C, whose supply has just come on. */
void chip_power_on(chip_model_t *chip, uint8_t id);
/* A dip in the supply: the registers go back to their reset values. */
void chip_brown_out(chip_model_t *chip);
/* Takes the samples that are due. Call it only between transfers. */
void chip_run_until(chip_model_t *chip, double time_us);

/* A transfer selects a register, then reads or writes bytes from there on. */
void chip_select(chip_model_t *chip, uint8_t reg);
uint8_t chip_read(chip_model_t *chip);
void chip_write(chip_model_t *chip, uint8_t value);

double chip_period_us(const chip_model_t *chip);
/* Whether the host can reach a device on the auxiliary bus. */
bool chip_bypasses(const chip_model_t *chip);
/* The level of the INT pin between pulses. */
bool chip_int_level(const chip_model_t *chip);

#define MOCK_BUS_ERROR 121

/* A 400 kHz bus with its own clock, which transfers and delays move on. Start from zero. */
typedef struct {
    chip_model_t *chips[2];
    double time_us;
    size_t longest_read; /* Longer reads fail. Zero: no limit. */
    long transfers;
    long fail_at; /* The transfer with this number, counted from 1, fails. */
    bool unplugged;
    bool fail_late; /* A failing transfer gets its write, or half its read, through first. */
} mock_bus_t;

drvekf_i2c_bus_t mock_bus_callbacks(mock_bus_t *bus);
void mock_bus_wait(mock_bus_t *bus, double duration_us);

#endif
