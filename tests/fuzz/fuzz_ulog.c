/* Any bytes, after the start of a ULog. */
#define _XOPEN_SOURCE 700

#include "any_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const logio_options_t options = {.quiet = true};
    check_log(save("log.ulg", "ULog\x01\x12\x35", data, size), &options);
    return 0;
}
