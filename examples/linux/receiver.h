/* A satellite receiver on a serial port, which may send NMEA or UBX, and may be unplugged. */
#ifndef LIVE_RECEIVER_H
#define LIVE_RECEIVER_H

#include <drvekf/nmea.h>
#include <drvekf/ubx.h>

typedef struct {
    const char *path;
    long baud;
    uint16_t ubx_period_ms; /* Zero: nothing is ever sent to the receiver. */
} receiver_options_t;

typedef struct {
    receiver_options_t options;
    DRVEKF_NMEA_STORAGE(nmea_storage);
    DRVEKF_UBX_STORAGE(ubx_storage);
    drvekf_nmea_t *nmea;
    drvekf_ubx_t *ubx;
    int port; /* -1 while it is unplugged. */
    int64_t next_second_us;
    long seconds; /* Since the port was opened. */
} receiver_t;

/* False and errno on failure. */
bool receiver_open(receiver_t *receiver, const receiver_options_t *options);
/* Passes on the fixes that have come, and never waits. Trouble is reported on stderr. */
void receiver_poll(receiver_t *receiver, void (*take_fix)(const drvekf_gnss_sample_t *fix));

#endif
