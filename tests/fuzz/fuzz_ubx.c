/* Any bytes on the line give either no fix or one that a filter can take, and never keep the
 * reader from the sound message that follows. */
#include <stdlib.h>

#include "drvekf/earth.h"
#include "drvekf/ubx.h"
#include "drvekf/vector.h"

#define HEADER 6U
#define PAYLOAD 92U

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static drvekf_status_t feed(drvekf_ubx_t *ubx, int64_t *time_us, uint8_t byte)
{
    drvekf_gnss_sample_t fix;
    *time_us += byte == '$' ? 30000 : 1042;
    const drvekf_status_t status = drvekf_ubx_add_byte(ubx, *time_us, byte, &fix);
    require(status == DRVEKF_OK || status == DRVEKF_NO_DATA || status == DRVEKF_NO_FIX);
    if (status == DRVEKF_OK) {
        require((fix.given & DRVEKF_GNSS_POSITION) != 0 && drvekf_geodetic_is_valid(fix.position));
        require(fix.time_us >= 0 && fix.time_us <= *time_us);
        require(drvekf_vec3_dot(fix.velocity_world, fix.velocity_world) < 101000000);
        require(fix.horizontal_sigma_m >= 0 && fix.horizontal_sigma_m <= 1000);
        require(fix.vertical_sigma_m >= 0 && fix.vertical_sigma_m <= 1000);
        require(fix.velocity_sigma_m_s >= 0 && fix.velocity_sigma_m_s <= 1000);
    }
    return status;
}

/* A fuzzer seldom guesses a checksum, so this lays the bytes over a sound fix and seals that. */
static drvekf_status_t feed_message(drvekf_ubx_t *ubx, int64_t *time_us, const uint8_t *data,
                                    size_t size)
{
    uint8_t frame[HEADER + PAYLOAD] = {0xB5, 0x62, 1, 7, PAYLOAD, [HEADER + 20] = 3, 1};
    uint8_t sum = 0;
    uint8_t sum_of_sums = 0;
    for (size_t k = 0; k + 1 < size; k += 2) {
        frame[HEADER + data[k] % PAYLOAD] = data[k + 1];
    }
    for (size_t k = 0; k < sizeof frame; k++) {
        sum = k < 2 ? 0 : (uint8_t)(sum + frame[k]);
        sum_of_sums = (uint8_t)(sum_of_sums + sum);
        feed(ubx, time_us, frame[k]);
    }
    feed(ubx, time_us, sum);
    return feed(ubx, time_us, sum_of_sums);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    DRVEKF_UBX_STORAGE(storage);
    drvekf_ubx_t *ubx = NULL;
    const drvekf_ubx_config_t config = {(drvekf_frames_t)(size / 2 % 2), size % 2 == 1};
    require(drvekf_ubx_init(storage, sizeof storage, &config, &ubx) == DRVEKF_OK);
    int64_t time_us = 0;
    feed_message(ubx, &time_us, data, size);
    for (size_t k = 0; k < size; k++) {
        feed(ubx, &time_us, data[k]);
    }
    require(feed_message(ubx, &time_us, data, 0) == DRVEKF_OK);
    return 0;
}
