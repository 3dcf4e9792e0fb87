#include "drvekf/status.h"

#define NAME(status)                                                                               \
    case status:                                                                                   \
        return #status

const char *drvekf_status_string(drvekf_status_t status)
{
    switch (status) {
        NAME(DRVEKF_OK);
        NAME(DRVEKF_ERR_ARGUMENT);
        NAME(DRVEKF_ERR_NOT_FINITE);
        NAME(DRVEKF_ERR_RANGE);
        NAME(DRVEKF_ERR_VARIANCE);
        NAME(DRVEKF_ERR_TOO_SMALL);
        NAME(DRVEKF_ERR_MISALIGNED);
        NAME(DRVEKF_ERR_TIME);
        NAME(DRVEKF_ERR_FEATURE_OFF);
        NAME(DRVEKF_ERR_NUMERIC);
        NAME(DRVEKF_ERR_CORRUPT);
        NAME(DRVEKF_ERR_VERSION);
        NAME(DRVEKF_ERR_UNSUPPORTED);
        NAME(DRVEKF_ERR_JACOBIAN);
        NAME(DRVEKF_ERR_STATE);
        NAME(DRVEKF_ERR_BUS);
        NAME(DRVEKF_ERR_UNKNOWN_CHIP);
        NAME(DRVEKF_ERR_TIMEOUT);
        NAME(DRVEKF_ERR_READ_BACK);
        NAME(DRVEKF_ERR_CHIP_DEAD);
        NAME(DRVEKF_ERR_CHIP_FROZEN);
        NAME(DRVEKF_ERR_CHIP_RESET);
        NAME(DRVEKF_ERR_SELF_TEST);
        NAME(DRVEKF_GATED);
        NAME(DRVEKF_TOO_OLD);
        NAME(DRVEKF_TOO_NEW);
        NAME(DRVEKF_NOT_ALIGNED);
        NAME(DRVEKF_REPEATED);
        NAME(DRVEKF_TIME_JUMP);
        NAME(DRVEKF_DISTURBED);
        NAME(DRVEKF_NO_DATA);
        NAME(DRVEKF_SAMPLES_LOST);
        NAME(DRVEKF_MOVING);
        NAME(DRVEKF_POOR_COVERAGE);
        NAME(DRVEKF_POOR_FIT);
        NAME(DRVEKF_IN_PROGRESS);
        NAME(DRVEKF_NO_FIX);
        NAME(DRVEKF_STALE);
    }
    return "unknown status";
}
