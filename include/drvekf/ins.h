/**
 * @file
 * @brief The navigation filter: setting it up, feeding it an IMU, and reading it.
 *
 * Sensors are in aiding.h and aircraft.h. Every function returns DRVEKF_ERR_ARGUMENT for a null
 * pointer, and one that takes numbers returns DRVEKF_ERR_NOT_FINITE, DRVEKF_ERR_RANGE or
 * DRVEKF_ERR_VARIANCE for a bad one. Calls on one filter must not overlap.
 */
#ifndef DRVEKF_INS_H
#define DRVEKF_INS_H

#include "ins_config.h"
#include "ins_state.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief Makes a filter. It levels itself from the first half second of IMU samples.
 * @param[out] storage From DRVEKF_INS_STORAGE(). It must stay in place while the filter is used.
 * @param[in]  size    Its size in bytes.
 * @param[in]  config  The settings; copied.
 * @param[out] ins     The handle. Untouched on failure, as is the storage.
 * @return DRVEKF_OK, DRVEKF_ERR_TOO_SMALL, DRVEKF_ERR_MISALIGNED, or the error of a bad setting.
 */
DRVEKF_API drvekf_status_t drvekf_ins_init(void *storage, size_t size,
                                           const drvekf_ins_config_t *config, drvekf_ins_t **ins);

/**
 * @brief Integrates one IMU sample, at 10 Hz to 2 kHz, evenly spaced or not.
 *
 * A gap of up to 2 s is bridged. After a longer one the filter levels itself again, and keeps what
 * it has learned about the sensors.
 *
 * @param[in,out] ins    The filter.
 * @param[in]     sample The sample.
 * @return DRVEKF_OK, or for a bad stamp DRVEKF_REPEATED, DRVEKF_TIME_JUMP or DRVEKF_ERR_TIME.
 */
DRVEKF_API drvekf_status_t drvekf_ins_add_imu(drvekf_ins_t *ins, const drvekf_imu_sample_t *sample);

/** A known state to start from. A sigma of zero means exact, or for a bias the config's sigma. */
typedef struct {
    drvekf_vec3_t position_world;        /**< From the origin, in m. */
    drvekf_vec3_t velocity_world;        /**< In m/s. */
    drvekf_quat_t q_world_from_body;     /**< The attitude. Zero: the identity. */
    drvekf_vec3_t gyro_bias_body;        /**< In rad/s. */
    drvekf_vec3_t accel_bias_body;       /**< In m/s². */
    drvekf_real_t position_sigma_m;      /**< Per axis. */
    drvekf_real_t velocity_sigma_m_s;    /**< Per axis. */
    drvekf_real_t tilt_sigma_rad;        /**< Per axis. */
    drvekf_real_t heading_sigma_rad;     /**< About the vertical. */
    drvekf_real_t gyro_bias_sigma_rad_s; /**< Per axis. */
    drvekf_real_t accel_bias_sigma_m_s2; /**< Per axis. */
} drvekf_initial_state_t;

/**
 * @brief Starts from a known state, in place of levelling and alignment.
 *
 * The attitude is taken to be from true north. This is a start, and is not reported as a reset.
 *
 * @param[in,out] ins     The filter.
 * @param[in]     initial The state at the last IMU sample or, if there was none, at the first.
 * @return DRVEKF_OK.
 */
DRVEKF_API drvekf_status_t drvekf_ins_set_state(drvekf_ins_t *ins,
                                                const drvekf_initial_state_t *initial);

/**
 * @brief Puts the local frame's origin on the Earth. Without this call it is at the first fix.
 * @param[in,out] ins    The filter.
 * @param[in]     origin The place; DRVEKF_ERR_RANGE if it is not valid.
 * @return DRVEKF_OK, or DRVEKF_ERR_STATE if there is an origin already.
 */
DRVEKF_API drvekf_status_t drvekf_ins_set_origin(drvekf_ins_t *ins,
                                                 const drvekf_geodetic_t *origin);

/**
 * @brief Moves the estimate to a position: a first guess for your own measurements, or a way back
 * when they keep being gated. It is reported as a reset.
 * @param[in,out] ins            The filter.
 * @param[in]     position_world From the origin, in m.
 * @param[in]     sigma_m        How well it is known, per axis. Zero: exactly.
 * @return DRVEKF_OK or DRVEKF_NOT_ALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_reset_position(drvekf_ins_t *ins,
                                                     const drvekf_vec3_t *position_world,
                                                     drvekf_real_t sigma_m);

/**
 * @brief Turns the estimate to a heading. It is reported as a reset.
 * @param[in,out] ins         The filter.
 * @param[in]     heading_rad Of the body's x axis, clockwise from true north.
 * @param[in]     sigma_rad   How well it is known, up to π. Zero: exactly.
 * @return DRVEKF_OK or DRVEKF_NOT_ALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_reset_heading(drvekf_ins_t *ins, drvekf_real_t heading_rad,
                                                    drvekf_real_t sigma_rad);

/**
 * @brief Reads the estimate at the last IMU sample. Cheap enough to call after each.
 *
 * While odometry is in use, the position takes up the fixes' corrections over a few seconds.
 *
 * @param[in]  ins   The filter.
 * @param[out] state The estimate. Its flags say which parts are valid.
 * @return DRVEKF_OK, or DRVEKF_NOT_ALIGNED while levelling, when only the flags mean anything.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_state(const drvekf_ins_t *ins, drvekf_state_t *state);

/**
 * @brief Reads the position on the Earth at the last IMU sample.
 * @param[in]  ins      The filter.
 * @param[out] position The place. Untouched on failure.
 * @return DRVEKF_OK or DRVEKF_NO_FIX.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_geodetic(const drvekf_ins_t *ins,
                                                   drvekf_geodetic_t *position);

/**
 * @brief Reads the local frame's origin.
 * @param[in]  ins    The filter.
 * @param[out] origin The place. Untouched on failure.
 * @return DRVEKF_OK or DRVEKF_NO_FIX.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_origin(const drvekf_ins_t *ins,
                                                 drvekf_geodetic_t *origin);

/**
 * @brief Reads the standard deviations, as of the last covariance step and the updates since.
 * @param[in]  ins    The filter.
 * @param[out] sigmas The standard deviations. That of yaw is 1.8 rad until it is tied to north.
 * @return DRVEKF_OK or DRVEKF_NOT_ALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_sigmas(const drvekf_ins_t *ins, drvekf_sigmas_t *sigmas);

/**
 * @brief Reads a block of the covariance, as of the last covariance step and the updates since.
 *
 * Until the heading is tied to north, it describes the error in the filter's own arbitrary frame.
 *
 * @param[in]  ins        The filter.
 * @param[in]  rows       The errors along the block's rows.
 * @param[in]  columns    The errors along its columns.
 * @param[out] covariance The block.
 * @return DRVEKF_OK, DRVEKF_NOT_ALIGNED or DRVEKF_ERR_FEATURE_OFF.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_covariance(const drvekf_ins_t *ins, drvekf_block_t rows,
                                                     drvekf_block_t columns,
                                                     drvekf_mat3_t *covariance);

/**
 * @brief Reads how a source has fared.
 * @param[in]  ins    The filter.
 * @param[in]  source Which.
 * @param[out] health Its record.
 * @return DRVEKF_OK.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_health(const drvekf_ins_t *ins, drvekf_source_t source,
                                                 drvekf_health_t *health);

/**
 * @brief Reads how often the estimate has stepped, and by how much.
 * @param[in]  ins    The filter.
 * @param[out] resets The counters and the last steps.
 * @return DRVEKF_OK.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_resets(const drvekf_ins_t *ins, drvekf_resets_t *resets);

/**
 * @brief Reads how the body sits in a car, as learned so far.
 * @param[in]  ins                 The filter.
 * @param[out] q_body_from_vehicle The vehicle's x is its direction of travel. Untouched on failure.
 * @return DRVEKF_OK or DRVEKF_NOT_ALIGNED.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_mounting(const drvekf_ins_t *ins,
                                                   drvekf_quat_t *q_body_from_vehicle);

/** The bytes that drvekf_ins_save() writes. A later release may need more. */
#define DRVEKF_INS_SAVED_SIZE 241U

/** An option of drvekf_ins_save(): keep the position and heading too, for a parked vehicle. */
#define DRVEKF_INS_SAVE_POSE 0x01U

/**
 * @brief Writes what has been learned as bytes that any later release, on any machine, can read.
 * @param[in]  ins     The filter.
 * @param[in]  options Zero or DRVEKF_INS_SAVE_POSE. The pose is left out unless its heading is
 *                     valid, it is tied to the Earth and it moves at under 1 m/s.
 * @param[out] bytes   Receives DRVEKF_INS_SAVED_SIZE bytes.
 * @param[in]  size    The room in @p bytes.
 * @return DRVEKF_OK or DRVEKF_ERR_TOO_SMALL.
 */
DRVEKF_API drvekf_status_t drvekf_ins_save(const drvekf_ins_t *ins, uint32_t options,
                                           uint8_t *bytes, size_t size);

/**
 * @brief Takes up saved state. Call it after drvekf_ins_init() and before the first sample.
 * @param[in,out] ins   The filter, with the same frames and `q_body_from_sensor` as the one saved.
 * @param[in]     bytes From drvekf_ins_save(). Anything after them is ignored.
 * @param[in]     size  How many there are.
 * @return DRVEKF_OK, DRVEKF_ERR_CORRUPT, DRVEKF_ERR_VERSION, or DRVEKF_ERR_STATE if the filter has
 *         started or has other frames.
 */
DRVEKF_API drvekf_status_t drvekf_ins_restore(drvekf_ins_t *ins, const uint8_t *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
