/* The MPU6050's registers, the handle, and what the driver's files share. Private. */
#ifndef DRVEKF_DRIVERS_MPU6050_PRIVATE_H
#define DRVEKF_DRIVERS_MPU6050_PRIVATE_H

#include "../core/check.h"
#include "../core/hints.h"
#include "drvekf/mpu6050.h"

/* Names as in InvenSense's register map. */
enum {
    REG_SELF_TEST_GYRO_6500 = 0x00,
    REG_ACCEL_OFFSETS = 0x06,
    REG_SELF_TEST = 0x0D,
    REG_UNDOCUMENTED_ICM = 0x11,
    REG_SMPLRT_DIV = 0x19,
    REG_CONFIG = 0x1A,
    REG_GYRO_CONFIG = 0x1B,
    REG_ACCEL_CONFIG = 0x1C,
    REG_ACCEL_CONFIG_2 = 0x1D,
    REG_MOT_THR = 0x1F,
    REG_MOT_DUR = 0x20,
    REG_FIFO_EN = 0x23,
    REG_INT_PIN_CFG = 0x37,
    REG_INT_ENABLE = 0x38,
    REG_INT_STATUS = 0x3A,
    REG_ACCEL_INTEL_CTRL = 0x69,
    REG_USER_CTRL = 0x6A,
    REG_PWR_MGMT_1 = 0x6B,
    REG_PWR_MGMT_2 = 0x6C,
    REG_FIFO_COUNT = 0x72,
    REG_FIFO_R_W = 0x74,
    REG_WHO_AM_I = 0x75
};

#define RANGE_SHIFT 3U
#define RANGE_BITS 0x18U
#define FILTER_BITS 0x07U
#define FIFO_EN_ALL_SENSORS 0xF8U
#define FIFO_EN_ALL_SENSORS_20602 0x18U
#define INT_PIN_BYPASS 0x02U
#define INT_DATA_READY 0x01U
#define INT_FIFO_OVERFLOW 0x10U
#define INT_MOTION 0x40U
#define USER_FIFO_RESET 0x04U
#define USER_FIFO_ENABLE 0x40U
#define POWER_GYRO_CLOCK 0x01U
#define POWER_NO_TEMPERATURE 0x08U
#define POWER_CYCLE 0x20U
#define POWER_SLEEP 0x40U
#define POWER_RESET 0x80U

#define ID_MPU6050 0x68U
#define ID_MPU6500 0x70U
#define ID_ICM20600 0x11U
#define ID_ICM20602 0x12U
#define ID_ICM20608D 0xAEU
#define ID_ICM20608 0xAFU
/* What every register reads on a bus that checks no acknowledgement, when the chip is gone. */
#define NO_ANSWER 0xFFU

/* INT_ENABLE to INT_STATUS, which the sample's bytes follow. */
#define EVENTS_SIZE 3U
#define FRAME_SIZE DRVEKF_MPU6050_FRAME_SIZE

typedef enum {
    FAMILY_UNKNOWN,
    FAMILY_6050,
    FAMILY_6052,
    FAMILY_6500,
    FAMILY_ICM
} family_t;

typedef enum {
    MODE_NEEDS_RESET,
    MODE_SAMPLING,
    MODE_ASLEEP,
    MODE_CYCLING,
    MODE_AWAITING_MOTION
} chip_mode_t;

/* A config in the chip's own codes. */
typedef struct {
    uint8_t gyro_range;
    uint8_t accel_range;
    uint8_t filter;
    uint8_t divider;
    uint8_t int_pin;
    uint8_t sensitivity;
    bool fifo;
} settings_t;

/* Times in the handle are the low 32 bits of the caller's, which is much less code on 8-bit cores.
 * Their difference is right within 35 minutes. */
static inline int32_t us_between(uint32_t from_us, uint32_t to_us)
{
    const uint32_t ahead_us = to_us - from_us;
    return ahead_us <= INT32_MAX ? (int32_t)ahead_us : -(int32_t)~ahead_us - 1;
}

/* What is needed to tell a frozen chip from a quiet one. Starts as zero with each mode. */
typedef struct {
    uint32_t silent_since_us;
    uint32_t changed_us; /* When a sample last differed from the one before. */
    drvekf_mpu6050_raw_t last;
    uint8_t repeats;
    bool has_last;
    bool silent;
} watch_t;

/* The chip's sample clock as the host sees it. Starts as zero. */
typedef struct {
    uint32_t stamp_us;      /* Of the last sample taken from the FIFO. */
    real_t offset_us;       /* From that stamp to the best guess of the sample's true time. */
    real_t period_error_us; /* The measured period less the nominal one. */
    real_t drift_us;        /* The corrections to the guess in this window of samples. */
    uint16_t samples;       /* In this window so far. */
    uint8_t windows;        /* Completed, up to the count at which they stop growing. */
    bool started;
    bool gap; /* Samples are missing after stamp_us. */
} fifo_clock_t;

/* What is used most comes first, because AVR reaches 64 bytes from a pointer in one instruction. */
struct drvekf_mpu6050 {
    drvekf_status_t status; /* The first failure of the present call. */
    uint8_t address;
    uint8_t id;
    uint8_t family;
    uint8_t revision; /* The sensitivity that the revision implies; _DETECT if it tells nothing. */
    uint8_t mode;
    uint8_t int_enable; /* Never zero, which is what a chip that has reset itself holds. */
    bool fifo_spoilt;   /* The FIFO must be emptied, and a loss reported. */
    settings_t settings;
    uint32_t period_us; /* Nominal, in the present mode. */
    fifo_clock_t clock;
    watch_t watch;
    drvekf_i2c_bus_t bus;
    real_t gyro_rad_s_per_count;
    real_t accel_m_s2_per_count;
    uint32_t losses;
    int bus_error;
};

/* Transfers. Once chip->status is not DRVEKF_OK they do nothing, and reads give zeros, so that a
 * sequence is written straight down and checked once. Each public call starts by clearing it. */
void drvekf_mpu6050_fetch(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t *bytes, size_t length);
uint8_t drvekf_mpu6050_peek(drvekf_mpu6050_t *chip, uint8_t reg);
void drvekf_mpu6050_poke(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value);
/* Writes, reads back, and tries again a few times. */
void drvekf_mpu6050_set(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value);
void drvekf_mpu6050_pause(drvekf_mpu6050_t *chip, uint16_t duration_ms);

static inline void fail_with(drvekf_mpu6050_t *chip, drvekf_status_t status)
{
    chip->status = first_failure(chip->status, status);
}

static inline bool bus_can_read(const drvekf_i2c_bus_t *bus, size_t length)
{
    return bus->longest_read == 0U || length <= bus->longest_read;
}

static inline bool is_address(uint8_t address)
{
    return address == DRVEKF_MPU6050_ADDRESS_LOW || address == DRVEKF_MPU6050_ADDRESS_HIGH;
}

/* Later chips filter the accelerometer apart. On an MPU6050 this register is another. */
static inline bool has_accel_config_2(const drvekf_mpu6050_t *chip)
{
    return chip->family == FAMILY_6500 || chip->family == FAMILY_ICM;
}

/* Which chip it is. */
family_t drvekf_mpu6050_family(uint8_t id);
void drvekf_mpu6050_read_revision(drvekf_mpu6050_t *chip);
uint8_t drvekf_mpu6050_supported(const drvekf_mpu6050_t *chip);
bool drvekf_mpu6050_is_half(const drvekf_mpu6050_t *chip);

/* Opens a call that changes the mode, if the chip is usable and has these _HAS_ bits. */
drvekf_status_t drvekf_mpu6050_begin(drvekf_mpu6050_t *chip, uint8_t needs);
/* Closes such a call: the chip is in the mode, or needs a reset if a transfer failed. */
drvekf_status_t drvekf_mpu6050_enter(drvekf_mpu6050_t *chip, chip_mode_t mode);
/* Wakes both sensors and stops the FIFO. */
void drvekf_mpu6050_power_up(drvekf_mpu6050_t *chip);
/* Puts the chip in MODE_SAMPLING with the handle's settings. */
drvekf_status_t drvekf_mpu6050_start(drvekf_mpu6050_t *chip);
void drvekf_mpu6050_restart_fifo(drvekf_mpu6050_t *chip);

/* Reads at least EVENTS_SIZE bytes from INT_ENABLE on, and returns INT_STATUS. Fails the call if
 * the chip has lost its settings. */
uint8_t drvekf_mpu6050_fetch_events(drvekf_mpu6050_t *chip, uint8_t *bytes, size_t length);
/* Notes a poll that found nothing: DRVEKF_NO_DATA, or DRVEKF_ERR_CHIP_FROZEN after too long. */
drvekf_status_t drvekf_mpu6050_note_silence(drvekf_mpu6050_t *chip, uint32_t now_us);
void drvekf_mpu6050_unpack(const uint8_t *frame, drvekf_mpu6050_raw_t *raw);
/* Refuses the frame of a dead or frozen chip. Otherwise its counts are in chip->watch.last. */
drvekf_status_t drvekf_mpu6050_screen(drvekf_mpu6050_t *chip, const uint8_t *frame,
                                      uint32_t time_us);
/* Fills in a sample from those counts, all but its stamp. */
void drvekf_mpu6050_convert(const drvekf_mpu6050_t *chip, drvekf_imu_sample_t *sample);

/* Compares the clock with the count of samples that were queued at a time. */
void drvekf_mpu6050_observe_clock(drvekf_mpu6050_t *chip, uint32_t now_us, uint16_t queued);
/* The stamp of the next sample from the FIFO. */
uint32_t drvekf_mpu6050_next_stamp(drvekf_mpu6050_t *chip);

static inline real_t measured_period_us(const drvekf_mpu6050_t *chip)
{
    return (real_t)chip->period_us + chip->clock.period_error_us;
}

/* The gyro's bandwidth for a DLPF_CFG code. A table would cost RAM on AVR. */
static inline uint16_t filter_bandwidth_hz(uint8_t code)
{
    if (code < 2U) {
        return code == 0U ? 256U : 188U;
    }
    if (code < 4U) {
        return code == 2U ? 98U : 42U;
    }
    return (uint16_t)(20U >> (code - 4U));
}

#endif
