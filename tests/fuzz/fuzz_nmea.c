/* Any bytes on the line give either no fix or one that a filter can take. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "drvekf/earth.h"
#include "drvekf/nmea.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static void check(drvekf_status_t status, const drvekf_gnss_sample_t *fix, int64_t now_us)
{
    require(status == DRVEKF_OK || status == DRVEKF_NO_DATA || status == DRVEKF_NO_FIX);
    if (status == DRVEKF_OK) {
        require((fix->given & DRVEKF_GNSS_POSITION) != 0);
        require(drvekf_geodetic_is_valid(fix->position));
        require(fix->time_us >= 0 && fix->time_us <= now_us);
        require(fix->speed_m_s >= 0 && isfinite(fix->speed_m_s) && isfinite(fix->course_rad));
        require(fix->horizontal_sigma_m >= 0 && fix->horizontal_sigma_m <= 1000);
        require(fix->vertical_sigma_m >= 0 && fix->vertical_sigma_m <= 1000);
    }
}

static void feed(drvekf_nmea_t *nmea, int64_t *time_us, uint8_t byte)
{
    drvekf_gnss_sample_t fix;
    *time_us += byte == '$' ? *time_us % 50000 : 1042;
    check(drvekf_nmea_add_byte(nmea, *time_us, byte, &fix), &fix, *time_us);
}

/* A fuzzer seldom guesses a checksum, so '!' stands for the right one, and bytes from 0xF0 for the
 * start of a sentence. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const starts[] = {"$GPRMC,",
                                         "$GNGGA,",
                                         "$GPGST,",
                                         "$GPVTG,",
                                         "$GPGLL,4807.038,N,01131.000,E,",
                                         "$GNGNS,120000,4807.038,N,01131.000,E,",
                                         "$GPRMC,120000,A,4807.038,N,01131.000,E,",
                                         "$GPGGA,120000,4807.038,S,01131.000,W,"};
    DRVEKF_NMEA_STORAGE(storage);
    drvekf_nmea_t *nmea = NULL;
    const drvekf_nmea_config_t config = {.ellipsoid_height = size % 2 == 1};
    require(drvekf_nmea_init(storage, sizeof storage, &config, &nmea) == DRVEKF_OK);
    int64_t time_us = 0;
    unsigned checksum = 0;
    for (size_t i = 0; i < size; i++) {
        char own[8] = {(char)data[i]};
        const char *text = data[i] >= 0xF0 ? starts[data[i] % 8] : own;
        if (data[i] == '!') {
            snprintf(own, sizeof own, "*%02X", checksum & 0xFFU);
        }
        do {
            checksum = *text == '$' ? 0 : checksum ^ (uint8_t)*text;
            feed(nmea, &time_us, (uint8_t)*text);
        } while (*++text != '\0');
    }
    drvekf_gnss_sample_t fix;
    check(drvekf_nmea_flush(nmea, &fix), &fix, time_us);
    return 0;
}
