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

bool test_read_imu_row(FILE *file, drvekf_imu_sample_t *sample)
{
    char line[256];
    if (fgets(line, sizeof line, file) == NULL) {
        return false;
    }
    double cells[7];
    char *at = line;
    for (size_t k = 0; k < COUNT_OF(cells); k++, at++) {
        cells[k] = strtod(at, &at);
        assert_true(*at != '\0');
    }
    *sample = (drvekf_imu_sample_t){.time_us = llround(cells[0] * 1e6),
                                    .gyro_rad_s = VEC3(cells[1], cells[2], cells[3]),
                                    .accel_m_s2 = VEC3(cells[4], cells[5], cells[6])};
    return true;
}
