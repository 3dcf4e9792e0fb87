#define _DEFAULT_SOURCE
#include "receiver.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "devices.h"

#define SILENT_S 5
#define ASK_INTERVAL_S 10

static bool start(receiver_t *receiver)
{
    const drvekf_nmea_config_t nmea_config = {0};
    const drvekf_ubx_config_t ubx_config = {0};
    const receiver_options_t *options = &receiver->options;
    if (drvekf_nmea_init(receiver->nmea_storage, sizeof receiver->nmea_storage, &nmea_config,
                         &receiver->nmea) != DRVEKF_OK ||
        drvekf_ubx_init(receiver->ubx_storage, sizeof receiver->ubx_storage, &ubx_config,
                        &receiver->ubx) != DRVEKF_OK) {
        errno = EINVAL;
        return false;
    }
    receiver->seconds = 0;
    receiver->port = serial_open(options->path, options->baud, options->ubx_period_ms != 0);
    return receiver->port >= 0;
}

bool receiver_open(receiver_t *receiver, const receiver_options_t *options)
{
    *receiver = (receiver_t){.options = *options, .port = -1};
    return start(receiver);
}

static void ask_for_ubx(const receiver_t *receiver)
{
    uint8_t bytes[DRVEKF_UBX_SETUP_SIZE];
    size_t length = 0;
    const uint16_t period_ms = receiver->options.ubx_period_ms;
    if (drvekf_ubx_write_setup(period_ms, bytes, sizeof bytes, &length) != DRVEKF_OK ||
        write(receiver->port, bytes, length) != (ssize_t)length) {
        fputs("drvekf-live: the receiver could not be asked for UBX\n", stderr);
    }
}

static bool is_silent(const receiver_t *receiver)
{
    drvekf_nmea_info_t nmea;
    drvekf_ubx_info_t ubx;
    return drvekf_nmea_get_info(receiver->nmea, &nmea) == DRVEKF_OK && nmea.sentences == 0 &&
           drvekf_ubx_get_info(receiver->ubx, &ubx) == DRVEKF_OK && ubx.messages == 0;
}

static void each_second(receiver_t *receiver)
{
    if (receiver->port < 0) {
        if (start(receiver)) {
            fputs("drvekf-live: the receiver is back\n", stderr);
        }
        return;
    }
    /* A receiver forgets its setup whenever it loses power. */
    if (receiver->options.ubx_period_ms != 0 && receiver->seconds % ASK_INTERVAL_S == 0 &&
        !drvekf_ubx_is_active(receiver->ubx)) {
        ask_for_ubx(receiver);
    }
    if (receiver->seconds++ == SILENT_S && is_silent(receiver)) {
        fprintf(stderr, "drvekf-live: no NMEA or UBX in %d s; check the receiver's wiring and -b\n",
                SILENT_S);
    }
}

/* How many bytes have come. A port that fails is closed. */
static ssize_t read_port(receiver_t *receiver, uint8_t *bytes, size_t size)
{
    const ssize_t count = read(receiver->port, bytes, size);
    if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR)) {
        fprintf(stderr, "drvekf-live: %s: %s; dead-reckoning until it is back\n",
                receiver->options.path, strerror(count == 0 ? ENODEV : errno));
        close(receiver->port); /* While it is held, a USB receiver comes back under a new name. */
        receiver->port = -1;
    }
    return count;
}

void receiver_poll(receiver_t *receiver, void (*take_fix)(const drvekf_gnss_sample_t *fix))
{
    uint8_t bytes[4096];
    const ssize_t count = receiver->port < 0 ? 0 : read_port(receiver, bytes, sizeof bytes);
    const int64_t now_us = monotonic_us();
    for (ssize_t i = 0; i < count; i++) {
        drvekf_gnss_sample_t fix;
        if (drvekf_ubx_add_byte(receiver->ubx, now_us, bytes[i], &fix) == DRVEKF_OK) {
            take_fix(&fix);
        }
        if (drvekf_nmea_add_byte(receiver->nmea, now_us, bytes[i], &fix) == DRVEKF_OK &&
            !drvekf_ubx_is_active(receiver->ubx)) {
            take_fix(&fix);
        }
    }
    if (now_us >= receiver->next_second_us) {
        receiver->next_second_us = now_us + 1000000;
        each_second(receiver);
    }
}
