/* Takes an MPU6050 from any state to sampling with the caller's settings. */
#include <string.h>

#include "mpu6050_private.h"

typedef char storage_holds_a_handle[sizeof(drvekf_mpu6050_t) <= DRVEKF_MPU6050_SIZE ? 1 : -1];

#define DEFAULT_ACCEL_RANGE_G 8U
#define DEFAULT_GYRO_RANGE_DEG_S 1000U
#define DEFAULT_PERIOD_US 10000U
#define RANGE_CODES 4U
#define FILTER_CODES 7U

#define POWER_ON_MS 100U /* The longest supply ramp. */
#define RESET_MS 100U
#define RESET_TRIES 3U
#define WAKE_MS 15U
#define SETTLE_MS 100U /* The slowest gyro starts in 70 ms; the slowest filter lags by 33 ms. */

#define OUTPUT_LIMIT_OFF 0x02U
#define NO_ACCEL_OFFSET 0xC9U

static bool is_like_20602(const drvekf_mpu6050_t *chip)
{
    return chip->id == ID_ICM20600 || chip->id == ID_ICM20602;
}

/* Such a chip has one bit for the whole gyro, and always queues the temperature. */
static uint8_t fifo_sources(const drvekf_mpu6050_t *chip)
{
    return is_like_20602(chip) ? FIFO_EN_ALL_SENSORS_20602 : FIFO_EN_ALL_SENSORS;
}

/* Each range is twice the one before. RANGE_CODES if there is no such range. */
static uint8_t range_code(uint16_t range, uint16_t smallest)
{
    uint8_t code = 0;
    while (code < RANGE_CODES && range != (uint16_t)(smallest << code)) {
        code++;
    }
    return code;
}

/* FILTER_CODES if there is no such filter. */
static uint8_t filter_code(uint16_t bandwidth_hz, uint32_t period_us)
{
    uint8_t code = 0;
    if (bandwidth_hz == 0U) {
        const uint32_t half_rate_hz = UINT32_C(500000) / period_us;
        do {
            code++;
        } while (code < FILTER_CODES - 1U && filter_bandwidth_hz(code) > half_rate_hz);
        return code;
    }
    while (code < FILTER_CODES && filter_bandwidth_hz(code) != bandwidth_hz) {
        code++;
    }
    return code;
}

/* The divider counts ticks of 8 kHz without the filter and of 1 kHz with it. */
static uint32_t tick_us(uint8_t filter)
{
    return filter == 0U ? 125U : 1000U;
}

static drvekf_status_t encode(const drvekf_mpu6050_config_t *config, settings_t *settings)
{
    const unsigned pin_bits =
        DRVEKF_MPU6050_INT_ACTIVE_LOW | DRVEKF_MPU6050_INT_OPEN_DRAIN | DRVEKF_MPU6050_INT_LATCHED;
    const uint32_t period_us = config->period_us != 0U ? config->period_us : DEFAULT_PERIOD_US;
    settings->gyro_range = range_code(
        config->gyro_range_deg_s != 0U ? config->gyro_range_deg_s : DEFAULT_GYRO_RANGE_DEG_S, 250);
    settings->accel_range =
        range_code(config->accel_range_g != 0U ? config->accel_range_g : DEFAULT_ACCEL_RANGE_G, 2);
    settings->filter = filter_code(config->bandwidth_hz, period_us);
    const uint32_t divider = period_us / tick_us(settings->filter) - 1U;
    settings->divider = (uint8_t)divider;
    settings->int_pin = (uint8_t)(config->int_pin | (config->bypass ? INT_PIN_BYPASS : 0U));
    settings->sensitivity = (uint8_t)config->sensitivity;
    settings->fifo = config->fifo;

    const bool valid = settings->gyro_range < RANGE_CODES && settings->accel_range < RANGE_CODES &&
                       settings->filter < FILTER_CODES && divider <= UINT8_MAX &&
                       period_us % tick_us(settings->filter) == 0U &&
                       (config->int_pin & ~pin_bits) == 0U &&
                       (unsigned)config->sensitivity <= DRVEKF_MPU6050_SENSITIVITY_HALF;
    return valid ? DRVEKF_OK : DRVEKF_ERR_RANGE;
}

static uint8_t needs_of(const settings_t *settings)
{
    return (uint8_t)((settings->fifo ? DRVEKF_MPU6050_HAS_FIFO : 0U) |
                     (settings->filter == 0U ? DRVEKF_MPU6050_HAS_UNFILTERED : 0U));
}

static drvekf_status_t check_support(const drvekf_mpu6050_t *chip, uint8_t needs)
{
    return (drvekf_mpu6050_supported(chip) & needs) == needs ? DRVEKF_OK : DRVEKF_ERR_UNSUPPORTED;
}

static void derive_scales(drvekf_mpu6050_t *chip)
{
    const settings_t *settings = &chip->settings;
    /* The data sheet's 131, 65.5, 32.8 and 16.4 counts per °/s do not quite halve each time. */
    const real_t finest_rad_s =
        settings->gyro_range < 2U ? DRVEKF_DEGREE / REAL(131) : DRVEKF_DEGREE / REAL(131.2);
    const unsigned accel_shift = settings->accel_range + (drvekf_mpu6050_is_half(chip) ? 1U : 0U);
    chip->gyro_rad_s_per_count = finest_rad_s * (real_t)(1U << settings->gyro_range);
    chip->accel_m_s2_per_count =
        DRVEKF_STANDARD_GRAVITY / REAL(16384) * (real_t)(1U << accel_shift);
    chip->period_us = tick_us(settings->filter) * (settings->divider + 1U);
}

static void visit_settings(drvekf_mpu6050_t *chip,
                           void (*visit)(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value))
{
    const settings_t *settings = &chip->settings;
    visit(chip, REG_SMPLRT_DIV, settings->divider);
    visit(chip, REG_CONFIG, settings->filter);
    visit(chip, REG_GYRO_CONFIG, (uint8_t)(settings->gyro_range << RANGE_SHIFT));
    visit(chip, REG_ACCEL_CONFIG, (uint8_t)(settings->accel_range << RANGE_SHIFT));
    if (has_accel_config_2(chip)) {
        visit(chip, REG_ACCEL_CONFIG_2, settings->filter);
    }
    visit(chip, REG_INT_PIN_CFG, settings->int_pin);
    visit(chip, REG_INT_ENABLE, chip->int_enable);
}

drvekf_status_t drvekf_mpu6050_begin(drvekf_mpu6050_t *chip, uint8_t needs)
{
    if (chip == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    chip->status = DRVEKF_OK;
    return chip->mode == MODE_NEEDS_RESET ? DRVEKF_ERR_STATE : check_support(chip, needs);
}

drvekf_status_t drvekf_mpu6050_enter(drvekf_mpu6050_t *chip, chip_mode_t mode)
{
    /* Reading the status discards the last mode's sample, which may have another scale. */
    (void)drvekf_mpu6050_peek(chip, REG_INT_STATUS);
    memset(&chip->watch, 0, sizeof chip->watch);
    chip->mode = (uint8_t)(chip->status == DRVEKF_OK ? mode : MODE_NEEDS_RESET);
    return chip->status;
}

void drvekf_mpu6050_power_up(drvekf_mpu6050_t *chip)
{
    /* First, because a sleeping chip may drop every other write. The gyro's clock comes last: while
     * that gyro is in standby, the chip falls back to an oscillator that is five times worse. */
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_1, 0);
    drvekf_mpu6050_pause(chip, WAKE_MS);
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_2, 0);
    drvekf_mpu6050_set(chip, REG_PWR_MGMT_1, POWER_GYRO_CLOCK);
    drvekf_mpu6050_set(chip, REG_FIFO_EN, 0);
    drvekf_mpu6050_set(chip, REG_USER_CTRL, 0);
}

void drvekf_mpu6050_restart_fifo(drvekf_mpu6050_t *chip)
{
    /* The reset works only while the FIFO is off. */
    drvekf_mpu6050_poke(chip, REG_FIFO_EN, 0);
    drvekf_mpu6050_poke(chip, REG_USER_CTRL, 0);
    drvekf_mpu6050_poke(chip, REG_USER_CTRL, USER_FIFO_RESET);
    (void)drvekf_mpu6050_peek(chip, REG_INT_STATUS);
    drvekf_mpu6050_set(chip, REG_USER_CTRL, USER_FIFO_ENABLE);
    drvekf_mpu6050_set(chip, REG_FIFO_EN, fifo_sources(chip));
}

/* Neither is read back, so that a look-alike which lacks the register still starts. */
static void mend_quirks(drvekf_mpu6050_t *chip)
{
    if (is_like_20602(chip)) {
        /* Otherwise the output stops short of the end of its scale, where clipping is seen. */
        drvekf_mpu6050_poke(chip, REG_ACCEL_INTEL_CTRL, OUTPUT_LIMIT_OFF);
    }
    if (chip->id == ID_ICM20602 || chip->id == ID_ICM20608 || chip->id == ID_ICM20608D) {
        /* By ArduPilot's and PX4's drivers, another value can add 2.7 m/s² along y. */
        drvekf_mpu6050_poke(chip, REG_UNDOCUMENTED_ICM, NO_ACCEL_OFFSET);
    }
}

drvekf_status_t drvekf_mpu6050_start(drvekf_mpu6050_t *chip)
{
    derive_scales(chip);
    chip->int_enable = chip->settings.fifo ? INT_DATA_READY | INT_FIFO_OVERFLOW : INT_DATA_READY;
    drvekf_mpu6050_power_up(chip);
    visit_settings(chip, drvekf_mpu6050_set);
    mend_quirks(chip);
    drvekf_mpu6050_pause(chip, SETTLE_MS);
    if (chip->settings.fifo) {
        drvekf_mpu6050_restart_fifo(chip);
    }
    /* A reader who has begun taking samples is told of the break in them. */
    chip->fifo_spoilt = chip->fifo_spoilt || chip->clock.started;
    memset(&chip->clock, 0, sizeof chip->clock);
    return drvekf_mpu6050_enter(chip, MODE_SAMPLING);
}

static void reset_registers(drvekf_mpu6050_t *chip)
{
    /* An auxiliary master left running by an earlier program could leave its slaves hanging. */
    drvekf_mpu6050_poke(chip, REG_USER_CTRL, 0);
    for (uint8_t attempt = 0; attempt < RESET_TRIES; attempt++) {
        drvekf_mpu6050_poke(chip, REG_PWR_MGMT_1, POWER_RESET);
        drvekf_mpu6050_pause(chip, RESET_MS);
        if ((drvekf_mpu6050_peek(chip, REG_PWR_MGMT_1) & POWER_RESET) == 0U) {
            return;
        }
    }
    fail_with(chip, DRVEKF_ERR_TIMEOUT);
}

drvekf_status_t drvekf_mpu6050_reset(drvekf_mpu6050_t *chip)
{
    if (chip == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    chip->status = DRVEKF_OK;
    chip->id = drvekf_mpu6050_peek(chip, REG_WHO_AM_I);
    chip->family = (uint8_t)drvekf_mpu6050_family(chip->id);
    fail_with(chip, chip->family == FAMILY_UNKNOWN
                        ? DRVEKF_ERR_UNKNOWN_CHIP
                        : check_support(chip, needs_of(&chip->settings)));
    reset_registers(chip);
    drvekf_mpu6050_read_revision(chip);
    return drvekf_mpu6050_start(chip);
}

drvekf_status_t drvekf_mpu6050_defaults(drvekf_mpu6050_config_t *config,
                                        const drvekf_i2c_bus_t *bus)
{
    if (config == NULL || bus == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_mpu6050_config_t){
        .bus = *bus,
        .address = DRVEKF_MPU6050_ADDRESS_LOW,
        .accel_range_g = DEFAULT_ACCEL_RANGE_G,
        .gyro_range_deg_s = DEFAULT_GYRO_RANGE_DEG_S,
        .period_us = DEFAULT_PERIOD_US,
    };
    return DRVEKF_OK;
}

static drvekf_status_t check_bus(const drvekf_i2c_bus_t *bus, uint8_t address)
{
    if (bus->read == NULL || bus->write == NULL || bus->delay == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    return bus_can_read(bus, EVENTS_SIZE + FRAME_SIZE) && is_address(address) ? DRVEKF_OK
                                                                              : DRVEKF_ERR_RANGE;
}

drvekf_status_t drvekf_mpu6050_init(void *storage, size_t size,
                                    const drvekf_mpu6050_config_t *config, drvekf_mpu6050_t **chip)
{
    if (chip == NULL || config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const uint8_t address = config->address != 0U ? config->address : DRVEKF_MPU6050_ADDRESS_LOW;
    settings_t settings;
    drvekf_status_t status = drvekf_check_storage(storage, size, DRVEKF_MPU6050_SIZE);
    status = first_failure(status, check_bus(&config->bus, address));
    status = first_failure(status, encode(config, &settings));
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_mpu6050_t *made = memset(storage, 0, sizeof *made);
    made->bus = config->bus;
    made->address = address;
    made->settings = settings;
    *chip = made;
    drvekf_mpu6050_pause(made, POWER_ON_MS);
    return drvekf_mpu6050_reset(made);
}

drvekf_status_t drvekf_mpu6050_configure(drvekf_mpu6050_t *chip,
                                         const drvekf_mpu6050_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    settings_t settings;
    drvekf_status_t status = encode(config, &settings);
    status = first_failure(status, drvekf_mpu6050_begin(chip, needs_of(&settings)));
    if (status != DRVEKF_OK) {
        return status;
    }
    chip->settings = settings;
    return drvekf_mpu6050_start(chip);
}

static void expect(drvekf_mpu6050_t *chip, uint8_t reg, uint8_t value)
{
    if (drvekf_mpu6050_peek(chip, reg) != value) {
        fail_with(chip, DRVEKF_ERR_CHIP_RESET);
    }
}

drvekf_status_t drvekf_mpu6050_check(drvekf_mpu6050_t *chip)
{
    if (chip == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    chip->status = chip->mode == MODE_SAMPLING ? DRVEKF_OK : DRVEKF_ERR_STATE;
    expect(chip, REG_PWR_MGMT_1, POWER_GYRO_CLOCK);
    expect(chip, REG_PWR_MGMT_2, 0);
    visit_settings(chip, expect);
    if (chip->settings.fifo && !chip->fifo_spoilt) {
        expect(chip, REG_USER_CTRL, USER_FIFO_ENABLE);
        expect(chip, REG_FIFO_EN, fifo_sources(chip));
    }
    return chip->status;
}
