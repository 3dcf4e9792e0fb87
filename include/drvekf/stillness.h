/**
 * @file
 * @brief Tells from an IMU alone when it may be at rest. It needs no filter.
 *
 * Smooth travel at constant velocity reads exactly like rest. Limits on change alone, as in the
 * defaults, suit an uncalibrated sensor but also pass a steady turn or a steady acceleration; add
 * `rate_rad_s` and tighten `force_error_m_s2` to refuse those.
 */
#ifndef DRVEKF_STILLNESS_H
#define DRVEKF_STILLNESS_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief What counts as still. Fill it with drvekf_stillness_defaults(), then edit.
 *
 * A sample is quiet if it is within all four limits, each on the length of a vector. A limit of
 * zero is not checked, but one at least must be set. No setting may be negative or above 10000.
 */
typedef struct {
    drvekf_real_t rate_rad_s;        /**< Limit on the angular rate, bias included. */
    drvekf_real_t force_error_m_s2;  /**< Limit on how far the specific force's size is from 1 g. */
    drvekf_real_t rate_change_rad_s; /**< Limit on the rate's distance from its recent mean. */
    drvekf_real_t force_change_m_s2; /**< Limit on the force's distance from its recent mean. */
    drvekf_real_t smoothing_s; /**< Readings are first low-passed over this. Zero: they are not. */
    drvekf_real_t mean_s;      /**< The time constant of the means. Zero: the reading before. */
    drvekf_real_t hold_s;      /**< Still once this long has passed with only quiet samples. */
    uint16_t hold_samples;     /**< And once this many in a row were quiet. Either may be zero. */
} drvekf_stillness_config_t;

/** A detector's memory. Set it to `{0}` (in C++, `{}`) to start, or to start again. */
typedef struct {
    int64_t private_time_us;          /**< Private. */
    drvekf_vec3_t private_filters[4]; /**< Private. */
    drvekf_real_t private_quiet_s;    /**< Private. */
    uint16_t private_quiet_samples;   /**< Private. */
    bool private_started;             /**< Private. */
} drvekf_stillness_t;

/**
 * @brief Fills in limits that find a consumer-grade IMU lying still, calibrated or not, in 0.3 s.
 * @param[out] config The limits.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_stillness_defaults(drvekf_stillness_config_t *config);

/**
 * @brief Takes one sample and gives the verdict.
 *
 * A clipped sample is never quiet. The detector starts again after a gap of over 3 s, or if time
 * runs backwards.
 *
 * @param[in,out] detector The detector. Untouched unless there is a verdict.
 * @param[in]     config   Its limits. They are not kept, and may change between calls.
 * @param[in]     sample   The next sample. Take the gyro's bias out first if `rate_rad_s` is tight.
 * @retval DRVEKF_OK       Still. This is zero, so compare with it rather than test for truth.
 * @retval DRVEKF_MOVING   Not still, or not for long enough yet.
 * @retval DRVEKF_REPEATED The same stamp as the sample before; no verdict.
 * @return Otherwise DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE.
 */
DRVEKF_API drvekf_status_t drvekf_stillness_add_imu(drvekf_stillness_t *detector,
                                                    const drvekf_stillness_config_t *config,
                                                    const drvekf_imu_sample_t *sample);

#ifdef __cplusplus
}
#endif

#endif
