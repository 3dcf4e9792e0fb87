#include "coast.h"

#include "errors.h"

#include <drvekf/vector.h>

#define SECOND_US INT64_C(1000000)
/* A velocity from two positions spans more than this: one step of a 1 Hz receiver. */
#define BASELINE_US INT64_C(900000)
/* Closer fixes are not kept, so that the ring spans the baseline at any rate. */
#define LEAST_STEP_US INT64_C(15000)

void coast_remember_imu(coast_past_t *past, const drvekf_imu_sample_t *imu)
{
    if (past->seconds == 0 || imu->time_us - past->second_us >= SECOND_US) {
        past->force_sums[past->seconds++ % COAST_SECONDS] = drvekf_vec3(0, 0, 0);
        past->second_us = imu->time_us;
    }
    drvekf_vec3_t *sum = &past->force_sums[(past->seconds - 1) % COAST_SECONDS];
    *sum = drvekf_vec3_add(*sum, imu->accel_m_s2);
}

static drvekf_vec3_t vertical(const coast_past_t *past)
{
    drvekf_vec3_t sum = {0, 0, 0};
    for (int i = 0; i < COAST_SECONDS; i++) {
        sum = drvekf_vec3_add(sum, past->force_sums[i]);
    }
    const drvekf_real_t length = drvekf_vec3_norm(sum);
    return length > 0 ? drvekf_vec3_scale(sum, 1 / length) : sum;
}

static double complex velocity_from_positions(const coast_past_t *past,
                                              const drvekf_gnss_sample_t *fix)
{
    double complex velocity_m_s = 0;
    int64_t span_us = 0;
    for (uint64_t back = 1;
         back <= past->fix_count && back <= COAST_FIXES && span_us <= BASELINE_US; back++) {
        const uint64_t i = (past->fix_count - back) % COAST_FIXES;
        span_us = fix->time_us - past->fixes[i].time_us;
        velocity_m_s = flat_offset_m(past->fixes[i].place, fix->position) / ((double)span_us / 1e6);
    }
    return velocity_m_s;
}

static double complex velocity_of(const coast_past_t *past, const drvekf_gnss_sample_t *fix)
{
    if ((fix->given & DRVEKF_GNSS_VELOCITY) != 0) {
        return flat(fix->velocity_world);
    }
    const double complex derived_m_s = velocity_from_positions(past, fix);
    if ((fix->given & DRVEKF_GNSS_SPEED) == 0) {
        return derived_m_s;
    }
    const double yaw_rad = (fix->given & DRVEKF_GNSS_COURSE) != 0
                               ? 90 / DEGREES_PER_RAD - (double)fix->course_rad
                               : carg(derived_m_s);
    return (double)fix->speed_m_s * cexp(yaw_rad * (double complex)I);
}

coast_t coast_start(coast_past_t *past, const drvekf_gnss_sample_t *fix)
{
    const coast_t coast = {.fix = fix->position,
                           .fix_us = fix->time_us,
                           .time_us = fix->time_us,
                           .up_sensor = vertical(past),
                           .velocity_m_s = velocity_of(past, fix)};
    if (past->fix_count == 0 ||
        fix->time_us - past->fixes[(past->fix_count - 1) % COAST_FIXES].time_us >= LEAST_STEP_US) {
        const uint64_t i = past->fix_count++ % COAST_FIXES;
        past->fixes[i].time_us = fix->time_us;
        past->fixes[i].place = fix->position;
    }
    return coast;
}

void coast_advance(coast_t *coast, const drvekf_imu_sample_t *imu)
{
    const double step_s = (double)(imu->time_us - coast->time_us) / 1e6;
    const double turn_rad = (double)drvekf_vec3_dot(imu->gyro_rad_s, coast->up_sensor) * step_s;
    coast->velocity_m_s *= cexp(turn_rad * (double complex)I);
    coast->offset_m += coast->velocity_m_s * step_s;
    coast->time_us = imu->time_us;
}

double coast_error_m(const coast_t *coast, int64_t time_us, drvekf_geodetic_t place)
{
    const double ahead_s = (double)(time_us - coast->time_us) / 1e6;
    return cabs(coast->offset_m + coast->velocity_m_s * ahead_s - flat_offset_m(coast->fix, place));
}
