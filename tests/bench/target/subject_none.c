/* No filter at all: the image that the others' flash is measured against. */
#include "../subject.h"

size_t subject_ram_bytes(void)
{
    return 0;
}

drvekf_status_t subject_start(void)
{
    return DRVEKF_OK;
}

drvekf_status_t subject_feed(const record_t *record)
{
    (void)record;
    return DRVEKF_OK;
}

bool subject_follows(const record_t *record)
{
    (void)record;
    return false;
}

uint32_t subject_refusals(void)
{
    return 0;
}
