/* Links what firmware would call of a subject, and nothing that only checks it. It is never run. */
#include "../subject.h"

extern const record_t workload[];

int main(void)
{
    return subject_start() != DRVEKF_OK || subject_feed(workload) != DRVEKF_OK;
}
