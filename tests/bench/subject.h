/* What is measured: one filter, used as firmware would use it. */
#ifndef DRVEKF_BENCH_SUBJECT_H
#define DRVEKF_BENCH_SUBJECT_H

#include <drvekf/rotation.h>
#include <drvekf/status.h>

#include "record.h"

size_t subject_ram_bytes(void);
drvekf_status_t subject_start(void);
/* Gives the filter a sample, and reads the estimate after each of the IMU's. */
drvekf_status_t subject_feed(const record_t *record);
/* Whether the estimate last read is near the truth of this IMU sample. */
bool subject_follows(const record_t *record);
/* How many measurements, or parts of one, the filter has not used. */
uint32_t subject_refusals(void);
/* How often its position has stepped; UINT32_MAX if it has none. */
uint32_t subject_resets(void);

static inline bool attitude_is_near(drvekf_quat_t a, drvekf_quat_t b, drvekf_real_t angle_rad)
{
    const drvekf_quat_t between = drvekf_quat_multiply(a, drvekf_quat_conjugate(b));
    return 4 * (1 - between.w * between.w) < angle_rad * angle_rad;
}

#endif
