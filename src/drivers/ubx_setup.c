/* Writes the commands that make a u-blox receiver send NAV-PVT. */
#include "drvekf/ubx.h"

#include "ubx_frame.h"

#define CLASS_CFG 0x06U
#define CFG_MSG 0x01U    /* Up to u-blox 9: a message's rate on the port that asks. */
#define CFG_RATE 0x08U   /* Up to u-blox 9. */
#define CFG_VALSET 0x8AU /* From u-blox 9: any setting, by its key. */

#define KEY_NAV_PVT_ON_UART1 UINT32_C(0x20910007)
#define KEY_NAV_PVT_ON_USB UINT32_C(0x20910009)
#define KEY_MEASUREMENT_PERIOD UINT32_C(0x30210001)
#define LAYER_RAM 0x01U
#define GPS_TIME 1U
#define SHORTEST_PERIOD_MS 25U

/* Each of these returns the end of what it wrote. */
static uint8_t *put_command(uint8_t *at, uint8_t id, const uint8_t *payload, uint8_t length)
{
    const uint8_t header[] = {CLASS_CFG, id, length, 0};
    ubx_checksum_t checksum = {0};
    *at++ = UBX_SYNC_1;
    *at++ = UBX_SYNC_2;
    for (size_t k = 0; k < sizeof header + length; k++) {
        *at = k < sizeof header ? header[k] : payload[k - sizeof header];
        ubx_checksum_add(&checksum, *at++);
    }
    *at++ = checksum.sum;
    *at++ = checksum.sum_of_sums;
    return at;
}

/* One key to a command, as a receiver refuses the whole of one that names a port it lacks. */
static uint8_t *put_setting(uint8_t *at, uint32_t key, uint16_t value, uint8_t value_size)
{
    uint8_t payload[10] = {0, LAYER_RAM};
    for (unsigned k = 0; k < 4; k++) {
        payload[4 + k] = (uint8_t)(key >> (8 * k));
    }
    payload[8] = (uint8_t)value;
    payload[9] = (uint8_t)(value >> 8);
    return put_command(at, CFG_VALSET, payload, (uint8_t)(8 + value_size));
}

drvekf_status_t drvekf_ubx_write_setup(uint16_t period_ms, uint8_t *bytes, size_t size,
                                       size_t *length)
{
    if (bytes == NULL || length == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if (period_ms != 0 && period_ms < SHORTEST_PERIOD_MS) {
        return DRVEKF_ERR_RANGE;
    }
    if (size < DRVEKF_UBX_SETUP_SIZE) {
        return DRVEKF_ERR_TOO_SMALL;
    }
    const uint8_t in_every_epoch[] = {UBX_CLASS_NAV, UBX_NAV_PVT, 1};
    uint8_t *at = put_command(bytes, CFG_MSG, in_every_epoch, sizeof in_every_epoch);
    at = put_setting(at, KEY_NAV_PVT_ON_UART1, 1, 1);
    at = put_setting(at, KEY_NAV_PVT_ON_USB, 1, 1);
    if (period_ms != 0) {
        /* One fix for each measurement. */
        const uint8_t rate[] = {(uint8_t)period_ms, (uint8_t)(period_ms >> 8), 1, 0, GPS_TIME, 0};
        at = put_command(at, CFG_RATE, rate, sizeof rate);
        at = put_setting(at, KEY_MEASUREMENT_PERIOD, period_ms, 2);
    }
    *length = (size_t)(at - bytes);
    return DRVEKF_OK;
}
