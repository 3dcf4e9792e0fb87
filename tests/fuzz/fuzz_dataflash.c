/* Any bytes, after the start of a DataFlash log. */
#define _XOPEN_SOURCE 700

#include "any_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const logio_options_t options = {.quiet = true};
    check_log(save("log.bin", "\xA3\x95\x80", data, size), &options);
    return 0;
}
