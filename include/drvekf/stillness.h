/**
 * @file
 * @brief Tells from an IMU alone when it may be at rest.
 *
 * Smooth travel at constant velocity reads exactly like rest, so the navigation filter also asks
 * its own velocity before it believes this detector.
 */
#ifndef DRVEKF_STILLNESS_H
#define DRVEKF_STILLNESS_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/** What counts as still. A limit of zero is not checked. */
typedef struct {
    drvekf_real_t rate_rad_s;        /**< Limit on the size of the angular rate. */
    drvekf_real_t force_error_m_s2;  /**< Limit on how far the specific force's size is from 1 g. */
    drvekf_real_t rate_change_rad_s; /**< Limit on the rate's distance from its recent mean. */
    drvekf_real_t force_change_m_s2; /**< Limit on the force's distance from its recent mean. */
    drvekf_real_t smoothing_s; /**< Readings are first low-passed over this, against vibration. */
    drvekf_real_t mean_s;      /**< The time constant of the recent means. */
    drvekf_real_t hold_s;      /**< How long all limits must have held. */
    uint16_t hold_samples;     /**< And for how many samples in a row. */
} drvekf_stillness_config_t;

/** A detector's memory. Start it at `{0}`; its contents are private. */
typedef struct {
    int64_t private_time_us;          /**< Private. */
    drvekf_vec3_t private_filters[4]; /**< Private. */
    drvekf_real_t private_quiet_s;    /**< Private. */
    uint16_t private_quiet_samples;   /**< Private. */
    bool private_started;             /**< Private. */
} drvekf_stillness_t;

/**
 * @brief Takes one sample and gives the verdict.
 * @param[in,out] detector The detector.
 * @param[in]     config   Its limits, such as the `stillness` of a profile's drvekf_ins_config_t.
 * @param[in]     sample   The next sample. Take the gyro's bias out first if `rate_rad_s` is tight.
 * @retval DRVEKF_OK     Still.
 * @retval DRVEKF_MOVING Not still, or not for long enough yet.
 * @return Otherwise DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE.
 */
DRVEKF_API drvekf_status_t drvekf_stillness_add_imu(drvekf_stillness_t *detector,
                                                    const drvekf_stillness_config_t *config,
                                                    const drvekf_imu_sample_t *sample);

#ifdef __cplusplus
}
#endif

#endif
