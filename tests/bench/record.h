/* One sample of the workload. It has the same layout on the host and on the Cortex-M4. */
#ifndef DRVEKF_BENCH_RECORD_H
#define DRVEKF_BENCH_RECORD_H

#include <drvekf/samples.h>

#define IMU_HZ 200
#define WARM_UP_S 40
#define COUNTED_S 60
/* Then the fixes stop, and come back far away. */
#define OUTAGE_S 20
#define RETURN_S 15

typedef enum {
    RECORD_END,
    RECORD_IMU,
    RECORD_GNSS,
    RECORD_BARO,
    RECORD_MAG,
    RECORD_AIRSPEED
} record_kind_t;

typedef struct {
    union {
        int64_t time_us; /* The first field of every sample. */
        drvekf_imu_sample_t imu;
        drvekf_gnss_sample_t gnss;
        drvekf_baro_sample_t baro;
        drvekf_mag_sample_t mag;
        drvekf_airspeed_sample_t airspeed;
    } as;
    drvekf_vec3_t true_position_world;
    drvekf_quat_t true_q_world_from_body;
    uint32_t kind; /* A record_kind_t. */
} record_t;

static inline bool record_is_counted(const record_t *record)
{
    return record->kind != RECORD_END && record->as.time_us > WARM_UP_S * INT64_C(1000000) &&
           record->as.time_us <= (WARM_UP_S + COUNTED_S) * INT64_C(1000000);
}

#endif
