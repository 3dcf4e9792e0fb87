/* Which chip is on the board, and what is known about it. */
#include "mpu6050_private.h"

family_t drvekf_mpu6050_family(uint8_t id)
{
    switch (id) {
    case ID_MPU6050:
        return FAMILY_6050;
    case 0x72:
        return FAMILY_6052;
    case ID_MPU6500:
    case 0x71: /* MPU-9250 */
    case 0x73: /* MPU-9255 */
    case 0x74: /* MPU-6515 */
    case 0x78: /* MPU-6880 */
        return FAMILY_6500;
    case 0x98: /* ICM-20689, or "MPU-6050A" */
    case ID_ICM20608D:
    case ID_ICM20608:
    case ID_ICM20600:
    case ID_ICM20602:
        return FAMILY_ICM;
    default:
        return FAMILY_UNKNOWN;
    }
}

drvekf_status_t drvekf_mpu6050_probe(const drvekf_i2c_bus_t *bus, uint8_t address, uint8_t *id)
{
    if (bus == NULL || bus->read == NULL || id == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (!is_address(address)) {
        return DRVEKF_ERR_RANGE;
    }
    if (bus->read(bus->context, address, REG_WHO_AM_I, id, 1) != 0) {
        return DRVEKF_ERR_BUS;
    }
    return drvekf_mpu6050_family(*id) == FAMILY_UNKNOWN ? DRVEKF_ERR_UNKNOWN_CHIP : DRVEKF_OK;
}

/* The revision is spread over the low bits of the three accelerometer offsets. Where those are
 * zero it is in the product ID that follows them. Other drivers disagree on product 5. */
static drvekf_mpu6050_sensitivity_t sensitivity_of(const uint8_t *offsets)
{
    const unsigned revision = (offsets[1] & 1U) | (offsets[3] & 1U) << 1U | (offsets[5] & 1U) << 2U;
    const unsigned product = offsets[6] & 0x0FU;
    if (revision == 1U || (revision == 0U && product == 4U)) {
        return DRVEKF_MPU6050_SENSITIVITY_HALF;
    }
    const bool full = revision == 0U ? product != 0U && product != 5U
                                     : revision == 2U || revision == 3U || revision == 7U;
    return full ? DRVEKF_MPU6050_SENSITIVITY_FULL : DRVEKF_MPU6050_SENSITIVITY_DETECT;
}

void drvekf_mpu6050_read_revision(drvekf_mpu6050_t *chip)
{
    const bool documented = chip->family == FAMILY_6500 || chip->family == FAMILY_ICM;
    chip->revision =
        documented ? DRVEKF_MPU6050_SENSITIVITY_FULL : DRVEKF_MPU6050_SENSITIVITY_DETECT;
    if (chip->family == FAMILY_6050) {
        uint8_t offsets[7];
        drvekf_mpu6050_fetch(chip, REG_ACCEL_OFFSETS, offsets, sizeof offsets);
        chip->revision = (uint8_t)sensitivity_of(offsets);
    }
}

static uint8_t sensitivity(const drvekf_mpu6050_t *chip)
{
    const uint8_t setting = chip->settings.sensitivity;
    return setting != DRVEKF_MPU6050_SENSITIVITY_DETECT ? setting : chip->revision;
}

bool drvekf_mpu6050_is_half(const drvekf_mpu6050_t *chip)
{
    return sensitivity(chip) == DRVEKF_MPU6050_SENSITIVITY_HALF;
}

uint8_t drvekf_mpu6050_supported(const drvekf_mpu6050_t *chip)
{
    uint8_t bits = 0;
    if (chip->family != FAMILY_UNKNOWN && chip->family != FAMILY_6052) {
        bits |= DRVEKF_MPU6050_HAS_TEMPERATURE | DRVEKF_MPU6050_HAS_ACCEL_FILTER |
                DRVEKF_MPU6050_HAS_FIFO;
    }
    if (chip->id == ID_MPU6050) {
        bits |= DRVEKF_MPU6050_HAS_CYCLE | DRVEKF_MPU6050_HAS_UNFILTERED;
    }
    if ((chip->id == ID_MPU6050 || chip->id == ID_MPU6500) && !drvekf_mpu6050_is_half(chip)) {
        bits |= DRVEKF_MPU6050_HAS_SELF_TEST;
    }
    if (sensitivity(chip) != DRVEKF_MPU6050_SENSITIVITY_DETECT) {
        bits |= DRVEKF_MPU6050_HAS_SENSITIVITY;
    }
    return bits;
}

drvekf_status_t drvekf_mpu6050_get_info(const drvekf_mpu6050_t *chip, drvekf_mpu6050_info_t *info)
{
    if (chip == NULL || info == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *info = (drvekf_mpu6050_info_t){
        .id = chip->id,
        .supported = drvekf_mpu6050_supported(chip),
        .half_sensitivity = drvekf_mpu6050_is_half(chip),
        .bus_error = chip->bus_error,
        .bandwidth_hz = filter_bandwidth_hz(chip->settings.filter),
        .period_us = measured_period_us(chip),
        .gyro_rad_s_per_count = chip->gyro_rad_s_per_count,
        .accel_m_s2_per_count = chip->accel_m_s2_per_count,
        .losses = chip->losses,
    };
    return DRVEKF_OK;
}

drvekf_status_t drvekf_mpu6050_get_temperature(const drvekf_mpu6050_t *chip, real_t *temperature_c)
{
    if (chip == NULL || temperature_c == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if ((drvekf_mpu6050_supported(chip) & DRVEKF_MPU6050_HAS_TEMPERATURE) == 0U) {
        return DRVEKF_ERR_UNSUPPORTED;
    }
    if (!chip->watch.has_last || chip->mode != MODE_SAMPLING) {
        return DRVEKF_NO_DATA;
    }
    const real_t counts = (real_t)chip->watch.last.temperature;
    if (chip->family == FAMILY_6050) {
        *temperature_c = counts / REAL(340) + REAL(36.53);
    } else if (chip->family == FAMILY_6500) {
        *temperature_c = counts / REAL(333.87) + REAL(21);
    } else {
        *temperature_c = counts / REAL(326.8) + REAL(25);
    }
    return DRVEKF_OK;
}
