/* Any bytes, as a file of fixes beside an IMU's. The first byte chooses the format. */
#define _XOPEN_SOURCE 700

#include "any_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const logio_options_t options = {.quiet = true};
    static const char *const kinds[][2] = {{"a.nmea", ""}, {"a.pos", ""}, {"a.gpx", "<gpx>"}};
    if (size > 0) {
        save("imu.csv", PLAIN_IMU, "", 0);
        save(kinds[data[0] % 3][0], kinds[data[0] % 3][1], data + 1, size - 1);
        check_log(NULL, &options);
    }
    return 0;
}
