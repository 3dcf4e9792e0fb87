/**
 * @file
 * @brief The attitude filter: orientation from a gyro, an accelerometer and, if there is one, a
 * magnetometer.
 *
 * Every function returns DRVEKF_ERR_ARGUMENT for a null pointer, and one that takes numbers returns
 * DRVEKF_ERR_NOT_FINITE, DRVEKF_ERR_RANGE or DRVEKF_ERR_VARIANCE for a bad one. Calls on one filter
 * must not overlap.
 */
#ifndef DRVEKF_AHRS_H
#define DRVEKF_AHRS_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/** An attitude filter. It lives in the caller's storage and needs no teardown. */
typedef struct drvekf_ahrs drvekf_ahrs_t;

/** The bytes that a filter needs. */
#define DRVEKF_AHRS_SIZE (164U * sizeof(drvekf_real_t) + 2U * sizeof(void *) + 32U)

/** Declares storage: `static DRVEKF_AHRS_STORAGE(storage);`. */
#define DRVEKF_AHRS_STORAGE(name) drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_AHRS_SIZE)]

/** All settings, for any sample rate. Fill it with drvekf_ahrs_defaults(), then edit. A noise, a
 * walk or a sigma of zero means its default; a delay of zero means none. */
typedef struct {
    drvekf_frames_t frames;              /**< The axes of every input and output. */
    drvekf_quat_t q_body_from_sensor;    /**< The board's mounting. Zero: none. */
    drvekf_real_t declination_rad;       /**< How far magnetic north is east of true north. */
    drvekf_real_t gyro_range_rad_s;      /**< A reading this large is clipped. Zero: unknown. */
    drvekf_real_t accel_range_m_s2;      /**< A reading this large is clipped. Zero: unknown. */
    drvekf_real_t imu_delay_s;           /**< How far the readings lag their stamps, up to 0.05. */
    drvekf_real_t mag_delay_s;           /**< The same for the magnetometer, up to 0.25. */
    drvekf_real_t yaw_deadband_rad_s;    /**< A slower change of yaw is ignored. Zero: off. */
    drvekf_real_t gyro_noise;            /**< White noise, in rad/s/√Hz. */
    drvekf_real_t gyro_motion_noise;     /**< Added noise density per unit of rate, in √s. */
    drvekf_real_t gyro_bias_walk;        /**< Drift of the bias, in rad/s/√s. */
    drvekf_real_t gyro_bias_sigma_rad_s; /**< The bias at the start. More is learned too. */
    drvekf_real_t accel_bias_sigma_m_s2; /**< The bias at the start. */
} drvekf_ahrs_config_t;

/**
 * @name Flags
 * Bits of drvekf_ahrs_state_t::flags. A warning stays up for about a second after its cause.
 * @{
 */
/** Roll and pitch are known to 10°. */
#define DRVEKF_AHRS_VALID_TILT UINT32_C(0x0001)
/** The heading is tied to north, to 15°. */
#define DRVEKF_AHRS_VALID_HEADING UINT32_C(0x0002)
/** Steady and under 0.25 °/s, so the gyro's bias is being read. A smooth cruise counts too. */
#define DRVEKF_AHRS_IS_STILL UINT32_C(0x0100)
/** The gyro was out of range. */
#define DRVEKF_AHRS_WARN_GYRO_CLIPPED UINT32_C(0x00010000)
/** The accelerometer was out of range. */
#define DRVEKF_AHRS_WARN_ACCEL_CLIPPED UINT32_C(0x00020000)
/** IMU samples were missing. */
#define DRVEKF_AHRS_WARN_IMU_GAP UINT32_C(0x00040000)
/** An IMU stamp was refused. */
#define DRVEKF_AHRS_WARN_IMU_STAMP UINT32_C(0x00080000)
/** The rates look like °/s, not rad/s. */
#define DRVEKF_AHRS_WARN_GYRO_UNITS UINT32_C(0x00100000)
/** Gravity does not read near 9.8 m/s². */
#define DRVEKF_AHRS_WARN_ACCEL_UNITS UINT32_C(0x00200000)
/** The field is being refused, or used only past a magnet on the board. */
#define DRVEKF_AHRS_WARN_MAG_DISTURBED UINT32_C(0x00400000)
/** An acceleration lasts, or has just ended, and may be dragging the horizon. */
#define DRVEKF_AHRS_WARN_ACCELERATING UINT32_C(0x00800000)
/** @} */

/** The estimate at one instant. Sigmas are one standard deviation per axis. */
typedef struct {
    int64_t time_us;                     /**< The instant. */
    drvekf_quat_t q_world_from_body;     /**< The attitude. */
    drvekf_vec3_t rate_body;             /**< Angular rate less the bias, in rad/s. */
    drvekf_vec3_t acceleration_body;     /**< Without gravity or the bias, in m/s². */
    drvekf_vec3_t acceleration_world;    /**< The same, in the world's axes. */
    drvekf_vec3_t gyro_bias_body;        /**< In rad/s. */
    drvekf_vec3_t accel_bias_body;       /**< In m/s². */
    drvekf_vec3_t attitude_sigma_world;  /**< In rad about the world's axes: two of tilt, then yaw.
                                              Without a magnetometer, yaw's is of its drift. */
    drvekf_vec3_t gyro_bias_sigma_body;  /**< In rad/s. */
    drvekf_vec3_t accel_bias_sigma_body; /**< In m/s². */
    uint32_t flags;                      /**< DRVEKF_AHRS_VALID_, _IS_ and _WARN_ bits. */
    /** The last innovation that held the tilt: zero less the horizontal velocity, in m/s. */
    drvekf_vec3_t velocity_innovation_world;
    /** What was expected of it. Zero: there has been none. */
    drvekf_real_t velocity_innovation_sigma_m_s;
    /** The yaw that the last plausible field gave, less the estimate, whether used or refused. */
    drvekf_real_t yaw_innovation_rad;
    /** What was expected of it. Zero: there has been none. */
    drvekf_real_t yaw_innovation_sigma_rad;
} drvekf_ahrs_state_t;

/**
 * @brief Fills in the settings for a consumer-grade IMU.
 * @param[out] config The settings.
 * @return DRVEKF_OK.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_defaults(drvekf_ahrs_config_t *config);

/**
 * @brief Makes a filter, or starts one afresh. It may start in any orientation, and in motion.
 *
 * There is an attitude from the first IMU sample on. The tilt is valid after about a second, and
 * the heading after about four.
 *
 * @param[out] storage From DRVEKF_AHRS_STORAGE(). It must stay in place while the filter is used.
 * @param[in]  size    Its size in bytes.
 * @param[in]  config  The settings; copied.
 * @param[out] ahrs    The handle. Untouched on failure, as is the storage.
 * @return DRVEKF_OK, DRVEKF_ERR_TOO_SMALL, DRVEKF_ERR_MISALIGNED, or the error of a bad setting.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_init(void *storage, size_t size,
                                            const drvekf_ahrs_config_t *config,
                                            drvekf_ahrs_t **ahrs);

/**
 * @brief Integrates one IMU sample, at 10 Hz to 2 kHz, evenly spaced or not.
 *
 * About three calls a second also step the covariance, and take some twenty times as long. A gap
 * of up to 1 s is bridged. After a longer one the filter levels itself again, and keeps the biases.
 *
 * @param[in,out] ahrs   The filter.
 * @param[in]     sample The sample.
 * @return DRVEKF_OK, or for a bad stamp DRVEKF_REPEATED, DRVEKF_TIME_JUMP or DRVEKF_ERR_TIME.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_add_imu(drvekf_ahrs_t *ahrs,
                                               const drvekf_imu_sample_t *sample);

/**
 * @brief Takes one calibrated magnetometer sample, at any rate. It corrects the heading alone.
 *
 * Samples are averaged, and their mean is judged about three times a second. The status tells of
 * the last mean, so it follows a disturbance by up to 0.7 s.
 *
 * @param[in,out] ahrs   The filter.
 * @param[in]     sample The sample, stamped within a quarter of a second of the last IMU sample.
 * @retval DRVEKF_OK          Taken.
 * @retval DRVEKF_DISTURBED   The field is not the known one. If it lasts, it becomes that, unless
 *                            a magnet on the board explains it.
 * @retval DRVEKF_TOO_OLD     Not used.
 * @retval DRVEKF_TOO_NEW     Not used.
 * @retval DRVEKF_NOT_ALIGNED There has been no IMU sample to level by.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_add_mag(drvekf_ahrs_t *ahrs,
                                               const drvekf_mag_sample_t *sample);

/**
 * @brief Reads the attitude at the last IMU sample. Cheap enough to call after each.
 * @param[in]  ahrs              The filter.
 * @param[out] q_world_from_body The attitude. Without a magnetometer, its yaw starts at zero.
 * @return DRVEKF_OK, or DRVEKF_NOT_ALIGNED and the identity before the first IMU sample.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_get_attitude(const drvekf_ahrs_t *ahrs,
                                                    drvekf_quat_t *q_world_from_body);

/**
 * @brief Reads the whole estimate at the last IMU sample, at the cost of several samples.
 * @param[in]  ahrs  The filter.
 * @param[out] state The estimate. Its flags say which parts are valid.
 * @return DRVEKF_OK, or DRVEKF_NOT_ALIGNED before the first IMU sample, when it means nothing.
 */
DRVEKF_API drvekf_status_t drvekf_ahrs_get_state(const drvekf_ahrs_t *ahrs,
                                                 drvekf_ahrs_state_t *state);

#ifdef __cplusplus
}
#endif

#endif
