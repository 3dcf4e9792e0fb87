/* Times the navigation filter on the host, beside the tests' dense reference filter.
 * Usage: host WORKLOAD_FILE */
#define _POSIX_C_SOURCE 200809L

#include <drvekf/earth.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "../ins/reference_filter.h"
#include "subject.h"

#define MOST_RECORDS 30000
#define RUNS 5

typedef struct {
    double at[3];
} triple_t;

static record_t records[MOST_RECORDS];
static reference_filter_t reference;
static drvekf_geodetic_t origin;
static drvekf_real_t first_height_m;

static triple_t triple(drvekf_vec3_t v)
{
    return (triple_t){{(double)v.x, (double)v.y, (double)v.z}};
}

static const record_t *first_of(record_kind_t kind)
{
    const record_t *record = records;
    while (record->kind != kind && record->kind != RECORD_END) {
        record++;
    }
    return record;
}

static drvekf_status_t start_reference(void)
{
    const reference_config_t config = {9.81, 3e-4, 1e-2, 1e-4, 2e-3, {3, 1, 0.05, 0.05, 0.3}};
    reference_init(&reference, &config);
    origin = first_of(RECORD_GNSS)->as.gnss.position;
    first_height_m = drvekf_pressure_altitude(first_of(RECORD_BARO)->as.baro.pressure_pa);
    return DRVEKF_OK;
}

static drvekf_status_t feed_reference(const record_t *record)
{
    static const double field_enu_ut[] = {1.6, 21.2, -44};
    switch (record->kind) {
    case RECORD_IMU:
        reference_add_imu(&reference, 1.0 / IMU_HZ, triple(record->as.imu.gyro_rad_s).at,
                          triple(record->as.imu.accel_m_s2).at);
        break;
    case RECORD_GNSS:
        reference_add_position(
            &reference, triple(drvekf_geodetic_to_local(origin, record->as.gnss.position)).at, 2);
        reference_add_velocity(&reference, triple(record->as.gnss.velocity_world).at, 0.3);
        break;
    case RECORD_BARO:
        reference_add_baro(
            &reference,
            (double)(drvekf_pressure_altitude(record->as.baro.pressure_pa) - first_height_m), 1);
        break;
    default:
        reference_add_mag(&reference, triple(record->as.mag.field_ut).at, field_enu_ut, 2);
    }
    return DRVEKF_OK;
}

static bool reference_follows(const record_t *record)
{
    const triple_t truth = triple(record->true_position_world);
    return hypot(reference.position[0] - truth.at[0], reference.position[1] - truth.at[1]) < 10;
}

static double now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

/* The best of a few runs, per IMU sample; negative if the filter fails. */
static double time_ns(drvekf_status_t (*start)(void), drvekf_status_t (*feed)(const record_t *),
                      bool (*follows)(const record_t *))
{
    double best_ns = HUGE_VAL;
    for (int run = 0; run < RUNS; run++) {
        bool works = start() == DRVEKF_OK;
        const record_t *record = records;
        for (; record->kind != RECORD_END && !record_is_counted(record); record++) {
            works &= feed(record) >= 0;
        }
        const double started_ns = now_ns();
        for (; record_is_counted(record); record++) {
            works &= feed(record) == DRVEKF_OK;
        }
        best_ns = fmin(best_ns, (now_ns() - started_ns) / (COUNTED_S * IMU_HZ));
        if (!works || record == records || !follows(record - 1)) {
            return -1;
        }
    }
    return best_ns;
}

int main(int argc, char **argv)
{
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (file == NULL) {
        fputs("usage: host WORKLOAD_FILE\n", stderr);
        return EXIT_FAILURE;
    }
    const size_t count = fread(records, sizeof records[0], MOST_RECORDS - 1, file);
    fclose(file);
    const double ins_ns = time_ns(subject_start, subject_feed, subject_follows);
    const double dense_ns = time_ns(start_reference, feed_reference, reference_follows);
    if (count == 0 || ins_ns < 0 || dense_ns < 0) {
        fputs("A filter does not follow the truth.\n", stderr);
        return EXIT_FAILURE;
    }
    printf("host_ins_ns %.0f\nhost_dense_ns %.0f\n", ins_ns, dense_ns);
    return EXIT_SUCCESS;
}
