/* Checks of what callers pass in, so that one fault gets one status everywhere. Private. */
#ifndef DRVEKF_CORE_CHECK_H
#define DRVEKF_CORE_CHECK_H

#include "drvekf/samples.h"
#include "drvekf/status.h"
#include "real.h"

/* Beyond these a reading is absurd: 11,000 °/s, 400 g, and 200 times the Earth's field. */
#define LIMIT_RATE_RAD_S REAL(200)
#define LIMIT_FORCE_M_S2 REAL(4000)
#define LIMIT_FIELD_UT REAL(10000)

/* DRVEKF_OK, DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE. */
drvekf_status_t drvekf_check_range(real_t value, real_t low, real_t high);
drvekf_status_t drvekf_check_each(const real_t *values, int count, real_t limit);
drvekf_status_t drvekf_check_vector(const vec3_t *v, real_t longest);
/* Within 1% of unit length: callers normalise what they keep. */
drvekf_status_t drvekf_check_rotation(const quat_t *q);
/* As drvekf_check_range() from zero, but a negative sigma is DRVEKF_ERR_VARIANCE. */
drvekf_status_t drvekf_check_sigma(real_t sigma, real_t largest);
/* Stamps within ±2^61 µs, so that no difference of two overflows. */
drvekf_status_t drvekf_check_time(int64_t time_us);
/* A sample of one value, which may have either sign. */
drvekf_status_t drvekf_check_reading(int64_t time_us, real_t value, real_t limit, real_t sigma,
                                     real_t largest_sigma);
drvekf_status_t drvekf_check_imu(const drvekf_imu_sample_t *sample);
drvekf_status_t drvekf_check_mag(const drvekf_mag_sample_t *sample);
drvekf_status_t drvekf_check_storage(const void *storage, size_t size, size_t needed);

/* Chains checks: the first that failed. */
static inline drvekf_status_t first_failure(drvekf_status_t a, drvekf_status_t b)
{
    return a != DRVEKF_OK ? a : b;
}

#endif
