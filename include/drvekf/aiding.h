/**
 * @file
 * @brief The sensors and constraints that come with the navigation filter.
 *
 * Call each when its sample arrives; it is applied at its own stamp. Each returns the statuses of
 * drvekf_ins_update(), and keeps a drvekf_health_t. A sensor's sample with the stamp of the one
 * before gets DRVEKF_REPEATED. A sensor that is gated for long enough is believed again, and any
 * step that this makes in the pose or the velocity is reported as a reset.
 *
 * Barometer and magnetometer samples that come faster than the covariance steps are averaged. A
 * sample that waits for that gets DRVEKF_OK, and is counted when its mean is applied.
 */
#ifndef DRVEKF_AIDING_H
#define DRVEKF_AIDING_H

#include "ins.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief Uses whichever parts of a fix are given. Position and velocity may come in separate calls.
 *
 * Without another source of heading, the filter finds it from the fixes once the vehicle
 * accelerates or turns. Until then the position follows the fixes.
 *
 * @param[in,out] ins    The filter.
 * @param[in]     sample The fix.
 * @return DRVEKF_OK if any part was used, DRVEKF_NO_DATA if none was given, or why none was used:
 *         as drvekf_ins_update(), DRVEKF_STALE, or DRVEKF_NO_FIX for a height before any position.
 *         A velocity that waits (DRVEKF_INS_SPREAD_WORK) shows only in its health record.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_gnss(drvekf_ins_t *ins,
                                               const drvekf_gnss_sample_t *sample);

/**
 * @brief Uses a barometer for changes of height. Its datum does not matter.
 * @param[in,out] ins    The filter.
 * @param[in]     sample The reading.
 * @return As drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_baro(drvekf_ins_t *ins,
                                               const drvekf_baro_sample_t *sample);

/**
 * @brief Uses a magnetometer.
 *
 * North is magnetic until there is an origin or a `mag.field_world_ut`. One heading reset then
 * makes it true.
 *
 * @param[in,out] ins    The filter.
 * @param[in]     sample The reading.
 * @return As drvekf_ins_update(), or DRVEKF_DISTURBED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_mag(drvekf_ins_t *ins, const drvekf_mag_sample_t *sample);

/**
 * @brief Uses a car's wheel speed, with or without a sign.
 * @param[in,out] ins    The filter.
 * @param[in]     sample The reading.
 * @return As drvekf_ins_update(); DRVEKF_NOT_ALIGNED also until the mounting is known.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_wheel_speed(drvekf_ins_t *ins,
                                                      const drvekf_wheel_sample_t *sample);

/** A position in the local frame, such as from motion capture. */
typedef struct {
    int64_t time_us;              /**< When it was valid. */
    drvekf_vec3_t position_world; /**< From the origin, in m. */
    drvekf_vec3_t lever_arm_body; /**< From the IMU to the point measured, in m. */
    drvekf_real_t sigma_m;        /**< Its noise. Zero: 0.1 m. */
    bool horizontal_only;         /**< Ignore z. */
} drvekf_position_sample_t;

/**
 * @brief Uses a position in the local frame. The heading is found from it as from fixes.
 * @param[in,out] ins    The filter.
 * @param[in]     sample The position.
 * @return As drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_position(drvekf_ins_t *ins,
                                                   const drvekf_position_sample_t *sample);

/** An absolute heading, such as from a receiver with two antennas. */
typedef struct {
    int64_t time_us;           /**< When it was valid. */
    drvekf_real_t heading_rad; /**< Of the body's x axis, clockwise from true north. */
    drvekf_real_t sigma_rad;   /**< Its noise. Zero: 2°. */
} drvekf_heading_sample_t;

/**
 * @brief Uses an absolute heading.
 * @param[in,out] ins    The filter.
 * @param[in]     sample The heading.
 * @return As drvekf_ins_update(); DRVEKF_NOT_ALIGNED also while x is within 6° of vertical.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_heading(drvekf_ins_t *ins,
                                                  const drvekf_heading_sample_t *sample);

/** Something that the caller knows of the motion. The profiles find rest by themselves. */
typedef struct {
    int64_t time_us;     /**< When. */
    drvekf_real_t sigma; /**< How nearly, in the unit that each function names. Zero: default. */
} drvekf_constraint_sample_t;

/**
 * @brief Says that the body is not moving.
 * @param[in,out] ins    The filter.
 * @param[in]     sample Its sigma is in m/s; the default is 0.02.
 * @return As drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_zero_velocity(drvekf_ins_t *ins,
                                                        const drvekf_constraint_sample_t *sample);

/**
 * @brief Says that the body did not turn during a covariance step, so that the gyro read its bias.
 * @param[in,out] ins    The filter.
 * @param[in]     sample Its sigma is in rad/s, on top of the gyro's noise; the default is zero.
 * @return As drvekf_ins_update(), or DRVEKF_REPEATED for a second call in one step.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_zero_rotation(drvekf_ins_t *ins,
                                                        const drvekf_constraint_sample_t *sample);

/**
 * @brief Says that the body did not accelerate during a covariance step, so that the accelerometer
 * read gravity.
 * @param[in,out] ins    The filter.
 * @param[in]     sample Its sigma is in m/s²; the default is the config's `motion.accel_m_s2`.
 * @return As drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_gravity(drvekf_ins_t *ins,
                                                  const drvekf_constraint_sample_t *sample);

#ifdef __cplusplus
}
#endif

#endif
