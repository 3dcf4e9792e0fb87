/* Any bytes, as a recorder's text: labelled values, tagged rows or a known layout. Form feeds
 * divide them into the files of a phone's folder. */
#define _XOPEN_SOURCE 700

#include "any_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const logio_options_t options = {.quiet = true};
    static const char *const names[] = {"Gyroscope.csv", "Accelerometer.csv", "Gravity.csv",
                                        "Location.csv", "Metadata.csv"};
    const uint8_t *end = data + size;
    const char *path = NULL;
    for (size_t i = 0; i < sizeof names / sizeof names[0] && data < end; i++) {
        const uint8_t *feed = memchr(data, '\f', (size_t)(end - data));
        path = save(names[i], "", data, (size_t)((feed != NULL ? feed : end) - data));
        data = feed != NULL ? feed + 1 : end;
    }
    if (path != NULL) {
        check_log(path_count == 1 ? path : NULL, &options);
    }
    return 0;
}
