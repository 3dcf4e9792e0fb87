#include "check.h"

#include "drvekf/vector.h"

drvekf_status_t drvekf_check_range(real_t value, real_t low, real_t high)
{
    if (value >= low && value <= high) {
        return DRVEKF_OK;
    }
    return real_is_finite(value) ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE;
}

drvekf_status_t drvekf_check_each(const real_t *values, int count, real_t limit)
{
    drvekf_status_t status = DRVEKF_OK;
    for (int k = 0; k < count && status == DRVEKF_OK; k++) {
        status = drvekf_check_range(values[k], -limit, limit);
    }
    return status;
}

drvekf_status_t drvekf_check_vector(const vec3_t *v, real_t longest)
{
    if (drvekf_vec3_dot(*v, *v) <= longest * longest) {
        return DRVEKF_OK;
    }
    const bool finite = real_is_finite(v->x) && real_is_finite(v->y) && real_is_finite(v->z);
    return finite ? DRVEKF_ERR_RANGE : DRVEKF_ERR_NOT_FINITE;
}

drvekf_status_t drvekf_check_rotation(const quat_t *q)
{
    const vec3_t axis = {q->x, q->y, q->z};
    const drvekf_status_t status =
        first_failure(drvekf_check_range(q->w, -2, 2), drvekf_check_vector(&axis, 2));
    const real_t length_squared = q->w * q->w + drvekf_vec3_dot(axis, axis);
    return first_failure(status, drvekf_check_range(length_squared, REAL(0.98), REAL(1.02)));
}

drvekf_status_t drvekf_check_sigma(real_t sigma, real_t largest)
{
    const drvekf_status_t status = drvekf_check_range(sigma, 0, largest);
    return status == DRVEKF_ERR_RANGE && sigma < 0 ? DRVEKF_ERR_VARIANCE : status;
}

drvekf_status_t drvekf_check_time(int64_t time_us)
{
    const int64_t limit_us = INT64_C(1) << 61;
    return time_us >= -limit_us && time_us < limit_us ? DRVEKF_OK : DRVEKF_ERR_RANGE;
}

drvekf_status_t drvekf_check_reading(int64_t time_us, real_t value, real_t limit, real_t sigma,
                                     real_t largest_sigma)
{
    const drvekf_status_t status =
        first_failure(drvekf_check_time(time_us), drvekf_check_sigma(sigma, largest_sigma));
    return first_failure(status, drvekf_check_range(value, -limit, limit));
}

drvekf_status_t drvekf_check_imu(const drvekf_imu_sample_t *sample)
{
    if (sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        first_failure(drvekf_check_vector(&sample->gyro_rad_s, LIMIT_RATE_RAD_S),
                      drvekf_check_vector(&sample->accel_m_s2, LIMIT_FORCE_M_S2));
    return first_failure(status, drvekf_check_time(sample->time_us));
}

drvekf_status_t drvekf_check_mag(const drvekf_mag_sample_t *sample)
{
    if (sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status =
        first_failure(drvekf_check_vector(&sample->field_ut, LIMIT_FIELD_UT),
                      drvekf_check_sigma(sample->sigma_ut, LIMIT_FIELD_UT));
    return first_failure(status, drvekf_check_time(sample->time_us));
}

drvekf_status_t drvekf_check_storage(const void *storage, size_t size, size_t needed)
{
    struct probe {
        char first;
        drvekf_storage_t aligned;
    };
    if (storage == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    if ((uintptr_t)storage % offsetof(struct probe, aligned) != 0) {
        return DRVEKF_ERR_MISALIGNED;
    }
    return size < needed ? DRVEKF_ERR_TOO_SMALL : DRVEKF_OK;
}
