#include "receiver.h"

#include <stdio.h>
#include <string.h>

void receiver_start(receiver_t *receiver, bool ellipsoid_height)
{
    *receiver = (receiver_t){0};
    memset(receiver->storage, 0xA5, sizeof receiver->storage);
    drvekf_nmea_config_t config;
    assert_ok(drvekf_nmea_defaults(&config));
    config.ellipsoid_height = ellipsoid_height;
    assert_ok(
        drvekf_nmea_init(receiver->storage, sizeof receiver->storage, &config, &receiver->nmea));
}

drvekf_status_t receiver_send_byte(receiver_t *receiver, uint8_t byte)
{
    const drvekf_status_t status =
        drvekf_nmea_add_byte(receiver->nmea, receiver->time_us, byte, &receiver->fix);
    assert_true(status == DRVEKF_OK || status == DRVEKF_NO_DATA || status == DRVEKF_NO_FIX);
    receiver->time_us += BYTE_US;
    receiver->fixes += status == DRVEKF_OK;
    receiver->empty_epochs += status == DRVEKF_NO_FIX;
    return status;
}

void receiver_send_raw(receiver_t *receiver, const char *text)
{
    for (; *text != '\0'; text++) {
        receiver_send_byte(receiver, (uint8_t)*text);
    }
}

int receiver_send(receiver_t *receiver, const char *format, ...)
{
    char text[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    unsigned checksum = 0;
    for (const char *at = text; *at != '\0'; at++) {
        checksum ^= (uint8_t)*at;
    }
    char sentence[sizeof text + 16];
    snprintf(sentence, sizeof sentence, "$%s*%02X\r\n", text, checksum);
    const int before = receiver->fixes;
    receiver_send_raw(receiver, sentence);
    return receiver->fixes - before;
}

drvekf_nmea_info_t receiver_info(const receiver_t *receiver)
{
    drvekf_nmea_info_t info;
    assert_ok(drvekf_nmea_get_info(receiver->nmea, &info));
    return info;
}
