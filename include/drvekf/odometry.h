/**
 * @file
 * @brief Odometry from a camera, a lidar or the like: poses, increments or velocities.
 *
 * "Camera" means the frame whose motion the odometry reports. Give one form of one odometry, in
 * the order of its stamps. Each sample is applied at its own stamp, and is counted under
 * DRVEKF_SOURCE_ODOMETRY.
 */
#ifndef DRVEKF_ODOMETRY_H
#define DRVEKF_ODOMETRY_H

#include "ins.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Where the camera is, and how its odometry drifts. Zero in any field means the default. */
typedef struct {
    drvekf_quat_t q_body_from_camera;    /**< The camera's mounting. Zero: none. */
    drvekf_vec3_t lever_arm_body;        /**< From the IMU to the camera, in m. */
    drvekf_real_t position_walk;         /**< Drift at rest, in m/√s. Zero: 0.02. */
    drvekf_real_t position_motion_noise; /**< Added drift per unit of speed, in √s. Zero: 0.02. */
    drvekf_real_t attitude_walk;         /**< Drift of the attitude, in rad/√s. Zero: 0.002. */
    drvekf_real_t scale_sigma;           /**< The scale error at the start, to 0.3. Zero: 0.01. */
    bool independent; /**< It uses no IMU of its own, so this one may correct its drift. */
} drvekf_odometry_config_t;

/** The camera's pose in the odometry's own right-handed frame, which may lie anywhere and drift. */
typedef struct {
    int64_t time_us;                        /**< When the image was taken. */
    const drvekf_odometry_config_t *config; /**< Not kept. Null: the defaults. */
    drvekf_vec3_t position_odometry;        /**< In m. */
    drvekf_quat_t q_odometry_from_camera;   /**< The attitude; required. */
    drvekf_real_t position_sigma_m;         /**< Scatter from pose to pose. Zero: 0.003. */
    drvekf_real_t attitude_sigma_rad;       /**< Scatter from pose to pose. Zero: 0.002. */
    uint8_t reset_count; /**< Change it when the odometry restarts or jumps, if it tells you. */
} drvekf_odometry_pose_sample_t;

/**
 * @brief Uses the motion since the pose before. Jumps and restarts are left out of the estimate.
 * @param[in,out] ins    The filter, with DRVEKF_INS_ODOMETRY.
 * @param[in]     sample The pose.
 * @retval DRVEKF_IN_PROGRESS There is no earlier pose to compare with; this one is kept.
 * @retval DRVEKF_REPEATED    The stamp is the last one's, or the pose is while the body moves.
 * @retval DRVEKF_TOO_OLD     From before the history, or before the last pose.
 * @return Otherwise as drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t
drvekf_ins_add_odometry_pose(drvekf_ins_t *ins, const drvekf_odometry_pose_sample_t *sample);

/** How the camera moved between two instants. */
typedef struct {
    int64_t time_us;                        /**< The later instant. */
    int64_t start_time_us;                  /**< The earlier instant. */
    const drvekf_odometry_config_t *config; /**< Not kept. Null: the defaults. */
    drvekf_vec3_t translation_start;        /**< In m, in the camera's axes at the start. */
    drvekf_quat_t q_start_from_end;         /**< The camera's turn; required. */
    drvekf_real_t translation_sigma_m;      /**< Of this increment. Zero: the config's drift. */
    drvekf_real_t rotation_sigma_rad;       /**< Of this increment. Zero: the config's drift. */
} drvekf_odometry_increment_sample_t;

/**
 * @brief Uses an increment. One that starts where the last one ended may be of any length; any
 * other must start within the history.
 * @param[in,out] ins    The filter, with DRVEKF_INS_ODOMETRY.
 * @param[in]     sample The increment.
 * @retval DRVEKF_ERR_TIME It does not end after it starts.
 * @retval DRVEKF_REPEATED It ends when the last one did, or is exactly zero while the body moves.
 * @retval DRVEKF_TOO_OLD  It is out of the history's reach, or ends before the last one did.
 * @return Otherwise as drvekf_ins_update().
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_odometry_increment(
    drvekf_ins_t *ins, const drvekf_odometry_increment_sample_t *sample);

/** The camera's velocity over the ground, in its own axes. */
typedef struct {
    int64_t time_us;                        /**< When it was valid. */
    const drvekf_odometry_config_t *config; /**< Not kept. Null: the defaults. */
    drvekf_vec3_t velocity_camera;          /**< In m/s. */
    drvekf_real_t sigma_m_s;                /**< Its noise. Zero: 0.05 and 3% of the speed. */
} drvekf_odometry_velocity_sample_t;

/**
 * @brief Uses a velocity.
 * @param[in,out] ins    The filter. Only with DRVEKF_INS_ODOMETRY does it learn the scale.
 * @param[in]     sample The velocity.
 * @return As drvekf_ins_update(), or DRVEKF_REPEATED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_odometry_velocity(
    drvekf_ins_t *ins, const drvekf_odometry_velocity_sample_t *sample);

#ifdef __cplusplus
}
#endif

#endif
