/* What happens on every magnetometer sample: it is turned into the level frame and summed. */
#define AHRS_MATH_INLINE
#include "../core/check.h"
#include "ahrs_private.h"

#define MOST_APART_S REAL(0.25)
/* Over so short a time, even a fast turn is nearly a straight line. */
#define FIRST_ORDER_US INT32_C(30000)

/* Any sample at all: checked in full, and turned exactly. */
SELDOM static drvekf_status_t add_unusual(drvekf_ahrs_t *ahrs, const drvekf_mag_sample_t *sample)
{
    const drvekf_status_t status = drvekf_check_mag(sample);
    if (status != DRVEKF_OK || !ahrs->timeline.started) {
        return first_failure(status, DRVEKF_NOT_ALIGNED);
    }
    const real_t ahead_s = seconds_between(ahrs->timeline.time_us, sample->time_us);
    if (real_abs(ahead_s) > MOST_APART_S) {
        return ahead_s < 0 ? DRVEKF_TOO_OLD : DRVEKF_TOO_NEW;
    }
    real_t v[3] = {sample->field_ut.x, sample->field_ut.y, sample->field_ut.z};
    real_t q[4];
    drvekf_q4_exp(ahrs->rate_sensor, ahead_s - (real_t)ahrs->compass.delay_us * REAL(1e-6), q);
    drvekf_q4_rotate(q, v, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    drvekf_v3_add(ahrs->sums.field_level_ut, v, 1, ahrs->sums.field_level_ut);
    ahrs->sums.field_count++;
    ahrs->compass.sigma_ut = sample->sigma_ut;
    if (ahrs->compass.use == NULL) {
        drvekf_ahrs_look_first(ahrs);
    }
    return ahrs->compass.status;
}

drvekf_status_t drvekf_ahrs_add_mag(drvekf_ahrs_t *ahrs, const drvekf_mag_sample_t *sample)
{
    if (ahrs == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    /* A sample that is in range, like the last and about on time needs no other check. */
    const drvekf_ahrs_compass_t *compass = &ahrs->compass;
    real_t v[3] = {sample->field_ut.x, sample->field_ut.y, sample->field_ut.z};
    const uint64_t shifted_us = (uint64_t)sample->time_us - (uint64_t)ahrs->timeline.time_us +
                                (uint64_t)(FIRST_ORDER_US - compass->delay_us);
    if (FOR_SIZE || !(shifted_us <= 2 * (uint64_t)FIRST_ORDER_US && compass->use != NULL &&
                      sample->sigma_ut == compass->sigma_ut &&
                      drvekf_v3_dot(v, v) <= LIMIT_FIELD_UT * LIMIT_FIELD_UT)) {
        return add_unusual(ahrs, sample);
    }
    const real_t ahead_s = (real_t)((int32_t)shifted_us - FIRST_ORDER_US) * REAL(1e-6);
    drvekf_v3_add_cross(v, ahrs->rate_sensor, v, ahead_s, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    drvekf_v3_add(ahrs->sums.field_level_ut, v, 1, ahrs->sums.field_level_ut);
    ahrs->sums.field_count++;
    return compass->status;
}
