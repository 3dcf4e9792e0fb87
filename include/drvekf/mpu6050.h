/**
 * @file
 * @brief A register-level driver for the MPU6050 and the chips that are sold as one.
 *
 * The driver knows no platform: it reaches the chip through three callbacks. No call waits without
 * bound. Besides the statuses that it lists, every call returns DRVEKF_ERR_ARGUMENT for a null
 * pointer, and every call that uses the bus may return DRVEKF_ERR_BUS.
 *
 * Reading may go on after a DRVEKF_ERR_BUS from a read. After any other fault of the chip or the
 * bus, the way back is drvekf_mpu6050_reset().
 */
#ifndef DRVEKF_MPU6050_H
#define DRVEKF_MPU6050_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief An I2C bus. Several chips may share one.
 *
 * `read` and `write` return zero on success and any other value on failure, and must time out by
 * themselves. Addresses have 7 bits. No callback may call the driver.
 */
typedef struct {
    /** Sends @p reg, then reads @p length bytes in one transfer. */
    int (*read)(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, size_t length);
    /** Sends @p reg and @p length bytes in one transfer. */
    int (*write)(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes, size_t length);
    /** Waits for at least @p duration_ms. */
    void (*delay)(void *context, uint16_t duration_ms);
    void *context;         /**< Passed to the callbacks. It must outlive the handle. */
    uint16_t longest_read; /**< In bytes, at least 17; 32 for Arduino's Wire. Zero: no limit. */
} drvekf_i2c_bus_t;

#define DRVEKF_MPU6050_ADDRESS_LOW 0x68U  /**< The address with pin AD0 low. */
#define DRVEKF_MPU6050_ADDRESS_HIGH 0x69U /**< The address with pin AD0 high. */

#define DRVEKF_MPU6050_INT_ACTIVE_LOW 0x80U /**< The INT pin goes low, not high. */
#define DRVEKF_MPU6050_INT_OPEN_DRAIN 0x40U /**< It is open drain, not push-pull. */
#define DRVEKF_MPU6050_INT_LATCHED 0x20U    /**< It stays active until the driver's next read. */

/** Revision C accelerometers give half the usual counts, and so have twice the range. */
typedef enum {
    DRVEKF_MPU6050_SENSITIVITY_DETECT = 0, /**< Go by the chip's revision. */
    DRVEKF_MPU6050_SENSITIVITY_FULL = 1,   /**< Use this if a chip at rest reads 2 g. */
    DRVEKF_MPU6050_SENSITIVITY_HALF = 2    /**< Use this if a chip at rest reads 0.5 g. */
} drvekf_mpu6050_sensitivity_t;

/** Settings. Fill them with drvekf_mpu6050_defaults(), then edit. Zero means the default. */
typedef struct {
    drvekf_i2c_bus_t bus;      /**< How to reach the chip. */
    uint8_t address;           /**< DRVEKF_MPU6050_ADDRESS_LOW (default) or _HIGH. */
    uint8_t accel_range_g;     /**< 2, 4, 8 (default) or 16. */
    uint16_t gyro_range_deg_s; /**< 250, 500, 1000 (default) or 2000. */
    /** Between samples; default 10000. A multiple of 1000 up to 256000 or, with a bandwidth of
     * 256 Hz, a multiple of 125 up to 32000. */
    uint32_t period_us;
    /** Of the low-pass filter: 5, 10, 20, 42, 98, 188 or 256. Default: the widest up to 188 that
     * is at most half the sample rate. */
    uint16_t bandwidth_hz;
    /** DRVEKF_MPU6050_INT_ bits. Default: a high 50 µs pulse for each new sample. */
    uint8_t int_pin;
    bool fifo;   /**< Queue samples in the chip: drvekf_mpu6050_read_fifo() replaces _read(). */
    bool bypass; /**< Join the auxiliary bus to the main one, as a GY-87's compass needs. */
    drvekf_mpu6050_sensitivity_t sensitivity; /**< Overrides the detection. */
} drvekf_mpu6050_config_t;

#define DRVEKF_MPU6050_HAS_TEMPERATURE 0x01U  /**< The thermometer's scale is known. */
#define DRVEKF_MPU6050_HAS_ACCEL_FILTER 0x02U /**< The bandwidth holds for the accelerometer. */
#define DRVEKF_MPU6050_HAS_FIFO 0x04U         /**< The FIFO can be used. */
#define DRVEKF_MPU6050_HAS_SELF_TEST 0x08U    /**< The self-test can be judged. */
#define DRVEKF_MPU6050_HAS_CYCLE 0x10U        /**< It can cycle, and wake on motion. */
#define DRVEKF_MPU6050_HAS_UNFILTERED 0x20U   /**< The 256 Hz bandwidth can be used. */
/** The accelerometer's sensitivity was detected or set. Otherwise full is assumed. */
#define DRVEKF_MPU6050_HAS_SENSITIVITY 0x40U

/** What the driver knows about its chip. */
typedef struct {
    uint8_t id;                         /**< WHO_AM_I as last read, known to the driver or not. */
    uint8_t supported;                  /**< DRVEKF_MPU6050_HAS_ bits. */
    bool half_sensitivity;              /**< The accelerometer gives half the usual counts. */
    int bus_error;                      /**< What the last callback that failed returned. */
    uint16_t bandwidth_hz;              /**< The low-pass filter in use. */
    drvekf_real_t period_us;            /**< Measured when the FIFO is read; otherwise nominal. */
    drvekf_real_t gyro_rad_s_per_count; /**< The gyro's scale. */
    drvekf_real_t accel_m_s2_per_count; /**< The accelerometer's scale. */
    uint32_t losses;                    /**< How often DRVEKF_SAMPLES_LOST was returned. */
} drvekf_mpu6050_info_t;

/** One sample in the chip's counts. */
typedef struct {
    int16_t accel[3];    /**< Along x, y and z. */
    int16_t temperature; /**< Of the die. */
    int16_t gyro[3];     /**< About x, y and z. */
} drvekf_mpu6050_raw_t;

/** The outcome of the self-test. */
typedef struct {
    drvekf_vec3_t gyro_ratio;  /**< Response over the factory's; zero where none is stored. */
    drvekf_vec3_t accel_ratio; /**< The same for the accelerometer. */
    uint8_t gyro_failed;       /**< Bits 0, 1 and 2 are set if x, y and z failed. */
    uint8_t accel_failed;      /**< The same for the accelerometer. */
} drvekf_mpu6050_self_test_t;

/** How often a cycling chip wakes to take one accelerometer sample. */
typedef enum {
    DRVEKF_MPU6050_CYCLE_1_25_HZ = 0, /**< About 10 µA. */
    DRVEKF_MPU6050_CYCLE_5_HZ = 1,    /**< About 20 µA. */
    DRVEKF_MPU6050_CYCLE_20_HZ = 2,   /**< About 70 µA. */
    DRVEKF_MPU6050_CYCLE_40_HZ = 3    /**< About 140 µA. */
} drvekf_mpu6050_cycle_t;

/** What counts as motion. Zero means the default. */
typedef struct {
    drvekf_mpu6050_cycle_t rate; /**< How often to look. */
    /** The change on any axis, up to 80; default 0.63. The chip's step is taken to be 0.31. */
    drvekf_real_t threshold_m_s2;
    uint8_t duration_ms; /**< How long it must last; default 1. */
} drvekf_mpu6050_motion_t;

/** One chip. It needs no teardown. */
typedef struct drvekf_mpu6050 drvekf_mpu6050_t;

/** The bytes of storage that one chip needs. */
#define DRVEKF_MPU6050_SIZE (64U + 8U * sizeof(void *) + 6U * sizeof(drvekf_real_t))
/** Declares storage for one chip: `static DRVEKF_MPU6050_STORAGE(storage);` */
#define DRVEKF_MPU6050_STORAGE(name)                                                               \
    drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_MPU6050_SIZE)]

#define DRVEKF_MPU6050_FRAME_REGISTER 0x3BU /**< Where a sample's bytes begin. */
#define DRVEKF_MPU6050_FRAME_SIZE 14U       /**< How many there are. */

/**
 * @brief Reads the identity of the chip at an address, and changes nothing.
 *
 * A chip may not answer for the first 0.1 s after its supply comes on.
 *
 * @param[in]  bus     The bus.
 * @param[in]  address DRVEKF_MPU6050_ADDRESS_LOW or _HIGH.
 * @param[out] id      WHO_AM_I, unless the bus failed.
 * @retval DRVEKF_OK               The driver knows this chip.
 * @retval DRVEKF_ERR_UNKNOWN_CHIP It does not.
 * @retval DRVEKF_ERR_RANGE        @p address is neither of the two.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_probe(const drvekf_i2c_bus_t *bus, uint8_t address,
                                                uint8_t *id);

/**
 * @brief Fills in the default settings: 100 Hz, ±1000 °/s and ±8 g.
 * @param[out] config The settings.
 * @param[in]  bus    Copied into them.
 * @retval DRVEKF_OK Done.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_defaults(drvekf_mpu6050_config_t *config,
                                                   const drvekf_i2c_bus_t *bus);

/**
 * @brief Waits for a chip to power up, then does drvekf_mpu6050_reset(). Takes about 0.35 s.
 * @param[out] storage Holds the handle for as long as it is used.
 * @param[in]  size    Of @p storage, in bytes.
 * @param[in]  config  Copied.
 * @param[out] chip    The handle. Untouched if an argument or a setting was refused. It is set when
 *                     the chip or the bus failed, to ask for the identity or to try again.
 * @retval DRVEKF_ERR_TOO_SMALL,DRVEKF_ERR_MISALIGNED The storage will not do.
 * @retval DRVEKF_ERR_RANGE A setting is not one of its listed values.
 * @return Otherwise as drvekf_mpu6050_reset().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_init(void *storage, size_t size,
                                               const drvekf_mpu6050_config_t *config,
                                               drvekf_mpu6050_t **chip);

/**
 * @brief Identifies, resets and configures the chip, from any state. Takes about 0.25 s.
 * @param[in,out] chip The chip. After a failure, reads return DRVEKF_ERR_STATE.
 * @retval DRVEKF_OK               The chip is sampling, and every setting was read back.
 * @retval DRVEKF_ERR_UNKNOWN_CHIP Nothing was written; drvekf_mpu6050_get_info() has the identity.
 * @retval DRVEKF_ERR_UNSUPPORTED  The settings need something that this chip is not known to have.
 * @retval DRVEKF_ERR_TIMEOUT      The chip did not come out of reset.
 * @retval DRVEKF_ERR_READ_BACK    It did not keep a setting.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_reset(drvekf_mpu6050_t *chip);

/**
 * @brief Changes the settings and wakes the chip. Takes about 0.12 s.
 *
 * No sample taken under the old settings is returned afterwards.
 *
 * @param[in,out] chip   The chip.
 * @param[in]     config Copied, except for its bus and address, which cannot change.
 * @retval DRVEKF_OK The chip is sampling.
 * @retval DRVEKF_ERR_RANGE,DRVEKF_ERR_UNSUPPORTED The settings were refused; nothing changed.
 * @retval DRVEKF_ERR_STATE     The chip needs drvekf_mpu6050_reset() first.
 * @retval DRVEKF_ERR_READ_BACK It did not keep a setting.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_configure(drvekf_mpu6050_t *chip,
                                                    const drvekf_mpu6050_config_t *config);

/**
 * @brief Reads every setting back. Reads notice a whole reset; this notices one changed register.
 * @param[in,out] chip The chip.
 * @retval DRVEKF_OK             All are as they were written.
 * @retval DRVEKF_ERR_CHIP_RESET One is not.
 * @retval DRVEKF_ERR_STATE      The chip is not sampling.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_check(drvekf_mpu6050_t *chip);

/**
 * @brief Tells what the driver knows, without using the bus.
 * @param[in]  chip The chip.
 * @param[out] info A copy.
 * @retval DRVEKF_OK Done.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_get_info(const drvekf_mpu6050_t *chip,
                                                   drvekf_mpu6050_info_t *info);

/**
 * @brief Reads the newest sample in one burst, if it is new. Poll it, or call it on the INT pin.
 * @param[in,out] chip   The chip.
 * @param[in]     now_us The time, which becomes the stamp.
 * @param[out]    sample In the chip's axes, with clipping flags. Written only with DRVEKF_OK.
 * @retval DRVEKF_OK              A new sample.
 * @retval DRVEKF_NO_DATA         None since the last call.
 * @retval DRVEKF_ERR_CHIP_DEAD   The chip gives only zeros or only ones.
 * @retval DRVEKF_ERR_CHIP_FROZEN It repeats one sample, or has given none for 0.1 s + two periods.
 * @retval DRVEKF_ERR_CHIP_RESET  It has lost its settings.
 * @retval DRVEKF_ERR_STATE       It is not sampling, or the FIFO is on.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_read(drvekf_mpu6050_t *chip, int64_t now_us,
                                               drvekf_imu_sample_t *sample);

/**
 * @brief As drvekf_mpu6050_read(), in counts. Works too while the chip cycles.
 * @param[in,out] chip   The chip.
 * @param[in]     now_us The time, to notice a silent or frozen chip.
 * @param[out]    raw    The counts. While the chip cycles, gyro and temperature are zero.
 * @return As drvekf_mpu6050_read().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_read_raw(drvekf_mpu6050_t *chip, int64_t now_us,
                                                   drvekf_mpu6050_raw_t *raw);

/**
 * @brief Decodes a sample that the caller has fetched, by DMA for instance. Does not use the bus.
 * @param[in,out] chip    The chip.
 * @param[in]     time_us The stamp. It also times a frozen chip.
 * @param[in]     frame   DRVEKF_MPU6050_FRAME_SIZE bytes from DRVEKF_MPU6050_FRAME_REGISTER.
 * @param[out]    sample  Written only with DRVEKF_OK.
 * @retval DRVEKF_OK Done.
 * @retval DRVEKF_ERR_CHIP_DEAD,DRVEKF_ERR_CHIP_FROZEN As for drvekf_mpu6050_read().
 * @retval DRVEKF_ERR_STATE The chip is not sampling.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_decode(drvekf_mpu6050_t *chip, int64_t time_us,
                                                 const uint8_t *frame, drvekf_imu_sample_t *sample);

/**
 * @brief Takes whole samples from the FIFO, oldest first, and stamps them.
 *
 * The stamps are evenly spaced by the chip's own period, which is measured against @p now_us.
 * The FIFO holds 73 samples, or 36 on a look-alike.
 *
 * @param[in,out] chip     The chip.
 * @param[in]     now_us   The time just before this call.
 * @param[out]    samples  Room for @p capacity samples. Those that do not fit stay queued.
 * @param[in]     capacity At least 1.
 * @param[out]    count    How many samples there are; zero unless the status is DRVEKF_OK.
 * @retval DRVEKF_OK              There is at least one.
 * @retval DRVEKF_NO_DATA         The FIFO holds no whole sample.
 * @retval DRVEKF_SAMPLES_LOST    An overflow, a failed read or a restart cost samples. The FIFO is
 *                                running again, and the next stamp shows the gap.
 * @retval DRVEKF_ERR_TOO_SMALL   @p capacity is zero.
 * @retval DRVEKF_ERR_FEATURE_OFF The FIFO is off.
 * @retval DRVEKF_ERR_STATE       The chip is not sampling.
 * @return Otherwise a fault, as for drvekf_mpu6050_read().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_read_fifo(drvekf_mpu6050_t *chip, int64_t now_us,
                                                    drvekf_imu_sample_t *samples, size_t capacity,
                                                    size_t *count);

/**
 * @brief Gives the die's temperature at the last sample, without using the bus.
 * @param[in]  chip          The chip.
 * @param[out] temperature_c In °C.
 * @retval DRVEKF_OK              Done.
 * @retval DRVEKF_NO_DATA         No sample with a temperature has been read yet.
 * @retval DRVEKF_ERR_UNSUPPORTED This chip's scale is not known.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_get_temperature(const drvekf_mpu6050_t *chip,
                                                          drvekf_real_t *temperature_c);

/**
 * @brief Runs the factory self-test, then samples with the settings. Keep the chip still for 1 s.
 * @param[in,out] chip   The chip.
 * @param[out]    result Written with DRVEKF_OK and with DRVEKF_ERR_SELF_TEST.
 * @retval DRVEKF_OK              Every axis passed.
 * @retval DRVEKF_ERR_SELF_TEST   One failed. The chip is sampling all the same.
 * @retval DRVEKF_ERR_UNSUPPORTED This chip's limits are not known.
 * @retval DRVEKF_ERR_STATE,DRVEKF_ERR_READ_BACK As for drvekf_mpu6050_configure().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_self_test(drvekf_mpu6050_t *chip,
                                                    drvekf_mpu6050_self_test_t *result);

/**
 * @brief Stops all sampling, until drvekf_mpu6050_wake(). The chip then draws about 5 µA.
 * @param[in,out] chip The chip.
 * @retval DRVEKF_OK Asleep.
 * @retval DRVEKF_ERR_STATE,DRVEKF_ERR_READ_BACK As for drvekf_mpu6050_configure().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_sleep(drvekf_mpu6050_t *chip);

/**
 * @brief Returns to sampling from sleep, cycling or waiting for motion. Takes about 0.12 s.
 * @param[in,out] chip The chip.
 * @return As drvekf_mpu6050_sleep().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_wake(drvekf_mpu6050_t *chip);

/**
 * @brief Samples only the accelerometer, sleeping in between. Use drvekf_mpu6050_read_raw().
 * @param[in,out] chip The chip.
 * @param[in]     rate How often.
 * @retval DRVEKF_ERR_UNSUPPORTED This chip is not known to cycle.
 * @return Otherwise as drvekf_mpu6050_sleep().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_cycle(drvekf_mpu6050_t *chip,
                                                drvekf_mpu6050_cycle_t rate);

/**
 * @brief Cycles, and signals on the INT pin when the acceleration differs from what it is now.
 * @param[in,out] chip   The chip.
 * @param[in]     motion What counts as motion.
 * @retval DRVEKF_ERR_NOT_FINITE,DRVEKF_ERR_RANGE The threshold was refused; nothing changed.
 * @return Otherwise as drvekf_mpu6050_cycle().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_wake_on_motion(drvekf_mpu6050_t *chip,
                                                         const drvekf_mpu6050_motion_t *motion);

/**
 * @brief Asks whether there was motion since the last call, and releases a latched INT pin.
 * @param[in,out] chip  The chip.
 * @param[out]    moved The answer.
 * @retval DRVEKF_OK        Done.
 * @retval DRVEKF_ERR_STATE The chip is not waiting for motion.
 * @retval DRVEKF_ERR_CHIP_RESET,DRVEKF_ERR_CHIP_DEAD As for drvekf_mpu6050_read().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_read_motion(drvekf_mpu6050_t *chip, bool *moved);

/**
 * @brief Reads any registers in one burst. Reading 0x3A or 0x74 takes data from the driver.
 * @param[in,out] chip   The chip.
 * @param[in]     reg    The first register.
 * @param[out]    bytes  Their values.
 * @param[in]     length How many.
 * @retval DRVEKF_OK        Done.
 * @retval DRVEKF_ERR_RANGE @p length is zero, or more than the bus can read.
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_read_registers(drvekf_mpu6050_t *chip, uint8_t reg,
                                                         uint8_t *bytes, size_t length);

/**
 * @brief Writes one register. drvekf_mpu6050_reset() undoes it.
 *
 * If the driver sets that register too, drvekf_mpu6050_check() reports the change, and a change of
 * settings or of power mode overwrites it.
 *
 * @param[in,out] chip  The chip.
 * @param[in]     reg   The register.
 * @param[in]     value Its new value, which is not read back.
 * @retval DRVEKF_OK        Done.
 * @retval DRVEKF_ERR_RANGE It would change a range, the filter or the rate, and so falsify the
 *                          samples: use drvekf_mpu6050_configure().
 */
DRVEKF_API drvekf_status_t drvekf_mpu6050_write_register(drvekf_mpu6050_t *chip, uint8_t reg,
                                                         uint8_t value);

#ifdef __cplusplus
}
#endif

#endif
