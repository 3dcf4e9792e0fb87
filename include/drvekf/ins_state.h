/**
 * @file
 * @brief What the navigation filter knows, and how well.
 */
#ifndef DRVEKF_INS_STATE_H
#define DRVEKF_INS_STATE_H

#include "ins_table.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @name Flags
 * Bits of drvekf_state_t::flags. A warning stays up for a second or two after its cause. A
 * position may be valid without a fix, as measured from the start: see DRVEKF_VALID_GEODETIC.
 * @{
 */
#define DRVEKF_VALID_TILT UINT32_C(0x0001)        /**< Roll and pitch are known to 10°. */
#define DRVEKF_VALID_HEADING UINT32_C(0x0002)     /**< The heading is tied to north, to 15°. */
#define DRVEKF_VALID_VELOCITY UINT32_C(0x0004)    /**< The velocity is known to 3 m/s. */
#define DRVEKF_VALID_POSITION UINT32_C(0x0008)    /**< The horizontal position is known to 100 m. */
#define DRVEKF_VALID_HEIGHT UINT32_C(0x0010)      /**< The height is known to 20 m. */
#define DRVEKF_VALID_GEODETIC UINT32_C(0x0020)    /**< The position is tied to the Earth. */
#define DRVEKF_VALID_MOUNTING UINT32_C(0x0040)    /**< A car's forward axis has been found. */
#define DRVEKF_IS_STILL UINT32_C(0x0100)          /**< At rest. */
#define DRVEKF_IS_DEAD_RECKONING UINT32_C(0x0200) /**< No absolute position for 2 s. */
/** The horizontal position and velocity owe more to the fixes' speed and course than to the IMU. */
#define DRVEKF_IS_COASTING UINT32_C(0x0400)
#define DRVEKF_WARN_GYRO_CLIPPED UINT32_C(0x00010000)  /**< The gyro was out of range. */
#define DRVEKF_WARN_ACCEL_CLIPPED UINT32_C(0x00020000) /**< The accelerometer was out of range. */
#define DRVEKF_WARN_IMU_GAP UINT32_C(0x00040000)       /**< IMU samples were missing. */
#define DRVEKF_WARN_IMU_STAMP UINT32_C(0x00080000)     /**< An IMU stamp was refused. */
#define DRVEKF_WARN_GYRO_UNITS UINT32_C(0x00100000)    /**< The rates look like °/s, not rad/s. */
#define DRVEKF_WARN_ACCEL_UNITS UINT32_C(0x00200000)   /**< Gravity does not read near 9.8 m/s². */
#define DRVEKF_WARN_MAG_DISTURBED UINT32_C(0x00400000) /**< The magnetometer is being refused. */
/** Nothing measures the velocity, so a lasting acceleration tilts the horizon. */
#define DRVEKF_WARN_UNAIDED UINT32_C(0x00800000)
/** The receiver repeats itself or coasts, and is not being used. */
#define DRVEKF_WARN_GNSS_STALE UINT32_C(0x01000000)
/** The fixes stray far more than they claim, as in multipath. */
#define DRVEKF_WARN_GNSS_ASTRAY UINT32_C(0x02000000)
/** A lone wild IMU reading was left out. */
#define DRVEKF_WARN_IMU_SPIKE UINT32_C(0x04000000)
/** IMU samples are stamped in bursts, and are being spaced evenly. */
#define DRVEKF_WARN_IMU_BURSTS UINT32_C(0x08000000)
/** The IMU feels at rest, but the fixes move. */
#define DRVEKF_WARN_FALSE_REST UINT32_C(0x10000000)
/** @} */

/**
 * @brief The estimate at one instant.
 *
 * The world's axes are level and point north at the vehicle, except in `position_world`, which is
 * in the tangent frame at the origin. Until the heading is valid, their yaw is arbitrary.
 */
typedef struct {
    int64_t time_us;              /**< The instant. */
    drvekf_geodetic_t reference;  /**< A place that stays near the vehicle, once there is a fix. */
    drvekf_vec3_t position_world; /**< From the origin, in m. */
    drvekf_vec3_t offset_world;   /**< From `reference`, in m; precise at any distance. */
    drvekf_vec3_t velocity_world; /**< In m/s. */
    drvekf_quat_t q_world_from_body;  /**< The attitude. */
    drvekf_vec3_t gyro_bias_body;     /**< In rad/s. */
    drvekf_vec3_t accel_bias_body;    /**< In m/s². */
    drvekf_vec3_t rate_body;          /**< Angular rate less the gyro's errors, in rad/s. */
    drvekf_vec3_t acceleration_world; /**< Without gravity, in m/s². */
    drvekf_vec3_t clone_offset_world; /**< `offset_world` as drvekf_ins_clone_pose() kept it. */
    drvekf_quat_t q_world_from_clone; /**< The attitude as drvekf_ins_clone_pose() kept it. */
    uint32_t flags;                   /**< DRVEKF_VALID_, DRVEKF_IS_ and DRVEKF_WARN_ bits. */
    drvekf_parameters_t parameters;   /**< The rest of what is learned. */
} drvekf_state_t;

/** One standard deviation of each estimate. It is zero for what is not being learned. */
typedef struct {
    drvekf_vec3_t position_world;   /**< In m. */
    drvekf_vec3_t velocity_world;   /**< In m/s. */
    drvekf_vec3_t attitude_world;   /**< In rad about the world's axes: two of tilt, then yaw. */
    drvekf_vec3_t gyro_bias_body;   /**< In rad/s. */
    drvekf_vec3_t accel_bias_body;  /**< In m/s². */
    drvekf_parameters_t parameters; /**< In their own units. */
} drvekf_sigmas_t;

/** Three errors, each truth less estimate, whose covariance can be read. */
typedef enum {
    DRVEKF_BLOCK_POSITION_WORLD = 0,  /**< In m. */
    DRVEKF_BLOCK_VELOCITY_WORLD = 1,  /**< In m/s. */
    DRVEKF_BLOCK_ATTITUDE_WORLD = 2,  /**< In rad: `q_true = exp(error) * q`. */
    DRVEKF_BLOCK_ATTITUDE_BODY = 3,   /**< In rad: `q_true = q * exp(error)`. */
    DRVEKF_BLOCK_GYRO_BIAS_BODY = 4,  /**< In rad/s. */
    DRVEKF_BLOCK_ACCEL_BIAS_BODY = 5, /**< In m/s². */
    DRVEKF_BLOCK_MAG_BIAS_BODY = 6    /**< In µT; needs DRVEKF_INS_MAG_BIAS. */
} drvekf_block_t;

/** How a source has fared. Errors are not counted, nor is a pose that starts an odometry. */
typedef struct {
    uint32_t accepted;        /**< Measurements used. */
    uint32_t rejected;        /**< Measurements not used. */
    drvekf_real_t idle_s;     /**< Since one was used; over a million if none was. */
    drvekf_real_t test_ratio; /**< Of the last one; above 1 it was gated. */
    drvekf_status_t status;   /**< Of the last one; DRVEKF_NO_DATA before the first. */
} drvekf_health_t;

/** Steps in the estimate, which a controller should not take for motion. Each is new less old. */
typedef struct {
    uint32_t position_count; /**< Steps in the horizontal position. */
    uint32_t height_count;   /**< Steps in the height. */
    uint32_t velocity_count; /**< Steps in the velocity. */
    uint32_t heading_count;  /**< Turns of the attitude, and of a velocity that no fixes hold. */
    drvekf_vec3_t position_step_world; /**< The last horizontal one, and the last in z, in m. */
    drvekf_vec3_t velocity_step_world; /**< The last, in m/s. */
    drvekf_real_t yaw_step_rad;        /**< The last, about the world's z. */
} drvekf_resets_t;

#ifdef __cplusplus
}
#endif

#endif
