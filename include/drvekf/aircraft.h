/**
 * @file
 * @brief An aircraft's sensors: a pitot tube, and a range finder and optical flow that look down.
 *
 * They are used like those of aiding.h, with any profile. Each needs its feature, and returns
 * DRVEKF_ERR_FEATURE_OFF without it. Samples that come faster than the covariance steps are
 * averaged, as a barometer's are.
 */
#ifndef DRVEKF_AIRCRAFT_H
#define DRVEKF_AIRCRAFT_H

#include "ins.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief Uses an airspeed, and learns its scale, its delay and the wind.
 * @param[in,out] ins    The filter, with DRVEKF_INS_AIRSPEED.
 * @param[in]     sample The reading. Give them all, those on the ground too.
 * @return As drvekf_ins_update(), or DRVEKF_NO_DATA for a reading that is not one of flight.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_airspeed(drvekf_ins_t *ins,
                                                   const drvekf_airspeed_sample_t *sample);

/**
 * @brief Uses a range for changes of height, and learns the height of the ground.
 * @param[in,out] ins    The filter, with DRVEKF_INS_RANGE.
 * @param[in]     sample The reading.
 * @return As drvekf_ins_update(), or DRVEKF_NO_DATA with no echo, at the end of the sensor's reach
 *         and at a tilt of over 60°.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_range(drvekf_ins_t *ins,
                                                const drvekf_range_sample_t *sample);

/**
 * @brief Uses optical flow for the velocity, and learns its scales and its delay.
 *
 * The distance to the ground comes from a range finder. Without one it comes from the climb since
 * the start, and from the flow itself while there are fixes.
 *
 * @param[in,out] ins    The filter, with DRVEKF_INS_FLOW.
 * @param[in]     sample The reading.
 * @return As drvekf_ins_update(), or DRVEKF_NO_DATA for a quality under 0.1 and at a tilt of over
 *         60°. DRVEKF_NOT_ALIGNED also while fixes are searching for the heading.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_flow(drvekf_ins_t *ins,
                                               const drvekf_flow_sample_t *sample);

#ifdef __cplusplus
}
#endif

#endif
