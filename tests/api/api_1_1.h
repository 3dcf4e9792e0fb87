/* What the programs of release 1.1 share. Never edited: see api.h. */
#ifndef DRVEKF_TESTS_API_1_1_H
#define DRVEKF_TESTS_API_1_1_H

#include "api.h"

#include <string.h>

/* Each has its type, and comes after the one of the same struct that is listed before it. */
static inline void assert_fields(const field_t *fields, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        const bool first = k == 0 || strcmp(fields[k].owner, fields[k - 1].owner) != 0;
        if (!(first || fields[k].offset > fields[k - 1].offset) ||
            fields[k].size != fields[k].expected_size) {
            fail_msg("%s.%s has moved or changed its type", fields[k].owner, fields[k].name);
        }
    }
}

#endif
