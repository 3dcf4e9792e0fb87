/* A serial line with a reader on its end. */
#ifndef DRVEKF_TESTS_NMEA_RECEIVER_H
#define DRVEKF_TESTS_NMEA_RECEIVER_H

#include "drvekf/nmea.h"
#include "support/support.h"

#define BYTE_US 1042 /* At 9600 baud. */

typedef struct {
    DRVEKF_NMEA_STORAGE(storage);
    drvekf_nmea_t *nmea;
    int64_t time_us;          /* Of the next byte. */
    drvekf_gnss_sample_t fix; /* The last. */
    int fixes;
    int empty_epochs;
} receiver_t;

void receiver_start(receiver_t *receiver, bool ellipsoid_height);
drvekf_status_t receiver_send_byte(receiver_t *receiver, uint8_t byte);
void receiver_send_raw(receiver_t *receiver, const char *text);
/* Sends '$', the formatted text, its checksum and CR LF. Returns the number of fixes that gave. */
int receiver_send(receiver_t *receiver, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
drvekf_nmea_info_t receiver_info(const receiver_t *receiver);

#endif
