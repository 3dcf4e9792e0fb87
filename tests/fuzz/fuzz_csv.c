/* Any bytes, as a log. The first byte chooses the options, and whether the rest is one wide file or
 * a file in a folder. */
#define _XOPEN_SOURCE 700

#include "any_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const logio_options_t choices[] = {
        {.quiet = true},
        {.quiet = true, .header = "t,ax,ay,az,gx,gy,gz,lat,lon,alt"},
        {.quiet = true, .units = {"t=ms", "accel=g", "lat=rad"}, .unit_count = 3},
        {.quiet = true, .columns = {"wheel.speed=speed"}, .column_count = 1, .axes = {2, -1, 3}},
        {.quiet = true, .rate_hz = 50},
    };
    static const char *const names[] = {"imu.csv",   "gnss.csv", "mag.csv",   "baro.csv",
                                        "speed.csv", "vio.csv",  "truth.csv", "wide"};
    if (size == 0) {
        return 0;
    }
    const unsigned file = data[0] % 8;
    if (file != 0 && file != 7) {
        save("imu.csv", PLAIN_IMU, "", 0);
    }
    const char *path = save(names[file], "", data + 1, size - 1);
    check_log(file == 7 ? path : NULL, &choices[data[0] / 8 % 5]);
    return 0;
}
