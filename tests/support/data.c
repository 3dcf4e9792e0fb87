#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "support.h"

const char *test_data_path(const char *relative)
{
    static char path[4096];
    const char *root = getenv("DRVEKF_TEST_DATA");
    if (root == NULL || root[0] == '\0') {
        print_message("DRVEKF_TEST_DATA is not set, so there is no %s\n", relative);
        skip();
        return "";
    }
    assert_in_range(snprintf(path, sizeof path, "%s/%s", root, relative), 1, sizeof path - 1);
    struct stat found;
    if (stat(path, &found) != 0) {
        fail_msg("DRVEKF_TEST_DATA is set, but %s is missing", path);
    }
    return path;
}
