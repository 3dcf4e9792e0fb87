/**
 * @file
 * @brief What the navigation filter can hold: its optional states, its sources and their memory.
 */
#ifndef DRVEKF_INS_TABLE_H
#define DRVEKF_INS_TABLE_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @name Features
 * Bits that add to the 15 states of position, velocity, attitude and the IMU's biases. Each costs
 * RAM and time only when on. A quantity whose feature is off keeps its starting value. A later
 * release may add bits, also to the profiles' sets; the size macros then follow. Where `int` has 16
 * bits, clear one with `~(uint32_t)BIT`, or the high bits go with it.
 * @{
 */
#define DRVEKF_INS_GYRO_SCALE 0x0001U  /**< 3 states: the gyro's scale errors. */
#define DRVEKF_INS_GNSS_ERROR 0x0002U  /**< 3 states: the slow part of the fixes' error. */
#define DRVEKF_INS_GNSS_DELAYS 0x0004U /**< 2 states: how late the fixes are stamped. */
#define DRVEKF_INS_MAG_BIAS 0x0008U    /**< 3 states: hard iron. */
#define DRVEKF_INS_MAG_FIELD 0x0010U   /**< 3 states: how the local field differs from the model. */
#define DRVEKF_INS_BARO_BIAS 0x0020U   /**< 1 state: the barometer's drift. */
#define DRVEKF_INS_VEHICLE 0x0040U     /**< 5 states: a car's mounting, axle and suspension. */
#define DRVEKF_INS_WHEEL 0x0080U       /**< 2 states: the wheel speed's scale and delay. */
#define DRVEKF_INS_ODOMETRY 0x0100U    /**< 7 states: an earlier pose, and the odometry's scale. */
#define DRVEKF_INS_SIX_ROWS 0x0200U    /**< Room for measurements of more than three rows. */
#define DRVEKF_INS_USER_PARAMETERS 0x0400U /**< 4 states: those of your own sensors. */
/** No states: a plain speed-and-course track, for when the IMU proves worse than that. */
#define DRVEKF_INS_TRACK 0x0800U
/** 2 states and the wind: an aeroplane's sideslip and usual airspeed. The wind is 4 states. */
#define DRVEKF_INS_WING 0x1000U
#define DRVEKF_INS_ROTOR 0x2000U    /**< 3 states and the wind: a multicopter's drag and thrust. */
#define DRVEKF_INS_AIRSPEED 0x4000U /**< 2 states and the wind: the airspeed's scale and delay. */
#define DRVEKF_INS_RANGE 0x8000U    /**< 1 state: the ground's height, for a range finder. */
/** 3 states and the ground's height: the optical flow's scales and delay. */
#define DRVEKF_INS_FLOW UINT32_C(0x10000)
/** No states: the constraints, and a velocity that comes with a position, wait for the next IMU
 * calls, so that no call is long. It needs over four IMU samples to a covariance step. */
#define DRVEKF_INS_SPREAD_WORK UINT32_C(0x20000)

/** The features of DRVEKF_PROFILE_AIR. */
#define DRVEKF_INS_FEATURES_AIR                                                                    \
    (DRVEKF_INS_GNSS_ERROR | DRVEKF_INS_GNSS_DELAYS | DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD | \
     DRVEKF_INS_BARO_BIAS | DRVEKF_INS_SPREAD_WORK)
/** The features of DRVEKF_PROFILE_GENERIC. */
#define DRVEKF_INS_FEATURES_GENERIC                                                                \
    (DRVEKF_INS_GNSS_ERROR | DRVEKF_INS_GNSS_DELAYS | DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD | \
     DRVEKF_INS_BARO_BIAS | DRVEKF_INS_TRACK)
/** The features of DRVEKF_PROFILE_CAR. */
#define DRVEKF_INS_FEATURES_CAR                                                                    \
    (DRVEKF_INS_GYRO_SCALE | DRVEKF_INS_GNSS_ERROR | DRVEKF_INS_GNSS_DELAYS | DRVEKF_INS_VEHICLE | \
     DRVEKF_INS_WHEEL | DRVEKF_INS_TRACK)
/** The features of DRVEKF_PROFILE_FOOT. */
#define DRVEKF_INS_FEATURES_FOOT 0U
/** The features of DRVEKF_PROFILE_HANDHELD. */
#define DRVEKF_INS_FEATURES_HANDHELD 0U
/** The features of DRVEKF_PROFILE_WALK. */
#define DRVEKF_INS_FEATURES_WALK (DRVEKF_INS_GNSS_ERROR | DRVEKF_INS_GNSS_DELAYS | DRVEKF_INS_TRACK)
/** The features of DRVEKF_PROFILE_PLANE. */
#define DRVEKF_INS_FEATURES_PLANE                                                                  \
    (DRVEKF_INS_FEATURES_AIR | DRVEKF_INS_GYRO_SCALE | DRVEKF_INS_WING | DRVEKF_INS_AIRSPEED)
/** The features of DRVEKF_PROFILE_COPTER. Add DRVEKF_INS_RANGE and DRVEKF_INS_FLOW as fitted. */
#define DRVEKF_INS_FEATURES_COPTER (DRVEKF_INS_FEATURES_AIR | DRVEKF_INS_ROTOR)
/** Every feature of this release: storage for these holds a filter of any profile. */
#define DRVEKF_INS_FEATURES_ALL UINT32_C(0x3FFFF)
/** @} */

/** How many parameters DRVEKF_INS_USER_PARAMETERS gives to your own models. */
#define DRVEKF_MAX_USER_PARAMETERS 4U

/** What is learned about the sensors and the vehicle; elsewhere, their sigmas or derivatives. */
typedef struct {
    drvekf_vec3_t gyro_scale_body;       /**< The true rate is `(reading - bias) * (1 - this)`. */
    drvekf_vec3_t gnss_error_world;      /**< The slow part of fix less truth, in m. */
    drvekf_real_t gnss_position_delay_s; /**< How late positions are stamped. */
    drvekf_real_t gnss_velocity_delay_s; /**< How late velocities are stamped. */
    drvekf_vec3_t mag_bias_body;         /**< Hard iron, in µT. */
    drvekf_vec3_t mag_field_world;       /**< The field outside the vehicle, in µT. */
    drvekf_real_t baro_bias_m;           /**< Barometric height less height above the origin. */
    drvekf_real_t side_slope;            /**< A car's velocity along its y over that along its x. */
    drvekf_real_t climb_slope;           /**< The same along its z. Both refine the mounting. */
    drvekf_real_t axle_m;                /**< How far the IMU is ahead of the unsteered axle. */
    drvekf_real_t slip_s2_m;             /**< Side slope per m/s² of cornering. */
    drvekf_real_t squat_s2_m;            /**< Climb slope per m/s² of forward acceleration. */
    drvekf_real_t wheel_scale;           /**< Wheel speed over true speed. */
    drvekf_real_t wheel_delay_s;         /**< How late wheel speeds are stamped. */
    drvekf_real_t odometry_scale;        /**< A length by odometry over the true length. */
    drvekf_real_t user[DRVEKF_MAX_USER_PARAMETERS]; /**< Whatever your own models take them for. */
    drvekf_real_t
        wind_x_m_s; /**< The air's mean velocity along the world's x: where it blows to. */
    drvekf_real_t wind_y_m_s;       /**< The same along its y. */
    drvekf_real_t gust_x_m_s;       /**< What the air does besides, for some seconds. */
    drvekf_real_t gust_y_m_s;       /**< The same along y. */
    drvekf_real_t sideslip;         /**< An aeroplane's usual airspeed along y over that along x. */
    drvekf_real_t cruise_m_s;       /**< Its usual airspeed. */
    drvekf_real_t airspeed_scale;   /**< Reading over true airspeed. */
    drvekf_real_t airspeed_delay_s; /**< How late airspeeds are stamped. */
    drvekf_real_t drag_per_s; /**< A multicopter's sideways specific force per airspeed, negated. */
    drvekf_real_t thrust_x;   /**< Its rotors' thrust along the body's x over that along z. */
    drvekf_real_t thrust_y;   /**< The same along its y. */
    drvekf_real_t ground_height_m; /**< Of the ground below, above the origin. */
    drvekf_real_t flow_scale;      /**< Optical flow read over true, for that of moving. */
    drvekf_real_t flow_turn_scale; /**< The same for that of turning. */
    drvekf_real_t flow_delay_s;    /**< How late flows are stamped. */
} drvekf_parameters_t;

/** Where a measurement comes from. More may be added after the last. */
typedef enum {
    DRVEKF_SOURCE_USER = 0,            /**< The caller's own models. */
    DRVEKF_SOURCE_GNSS_POSITION = 1,   /**< Latitude and longitude. */
    DRVEKF_SOURCE_GNSS_HEIGHT = 2,     /**< The fixes' height. */
    DRVEKF_SOURCE_GNSS_VELOCITY = 3,   /**< The fixes' velocity. */
    DRVEKF_SOURCE_BARO = 4,            /**< The barometer. */
    DRVEKF_SOURCE_MAG = 5,             /**< The magnetometer. */
    DRVEKF_SOURCE_WHEEL_SPEED = 6,     /**< The wheels' speed. */
    DRVEKF_SOURCE_VEHICLE = 7,         /**< That a car moves along its nose. */
    DRVEKF_SOURCE_ZERO_VELOCITY = 8,   /**< That it is at rest. */
    DRVEKF_SOURCE_ZERO_ROTATION = 9,   /**< That it is not turning. */
    DRVEKF_SOURCE_MOTION = 10,         /**< Gravity updates and velocity decay. */
    DRVEKF_SOURCE_LOCAL_POSITION = 11, /**< Positions in the local frame. */
    DRVEKF_SOURCE_HEADING = 12,        /**< Absolute headings. */
    DRVEKF_SOURCE_ODOMETRY = 13,       /**< Visual odometry and body velocity. */
    DRVEKF_SOURCE_AIRSPEED = 14,       /**< The pitot tube. */
    DRVEKF_SOURCE_WING = 15,           /**< That an aeroplane in flight moves along its nose. */
    DRVEKF_SOURCE_ROTOR = 16,          /**< A multicopter's drag, in flight. */
    DRVEKF_SOURCE_RANGE = 17,          /**< The range finder. */
    DRVEKF_SOURCE_FLOW = 18            /**< Optical flow. */
} drvekf_source_t;

/** @cond PRIVATE */
/* clang-format off */

#define DRVEKF_PRIVATE_WIND (DRVEKF_INS_WING | DRVEKF_INS_ROTOR | DRVEKF_INS_AIRSPEED)
#define DRVEKF_PRIVATE_TERRAIN (DRVEKF_INS_RANGE | DRVEKF_INS_FLOW)

/* The optional states, in the covariance's order: the features that need them, their first derivative
 * in a drvekf_prediction_t, how many, and what a wrong heading does to them. SPOILT ones go back to
 * the value and sigma given here; a sigma of zero is left to the settings or to their source. SWUNG
 * ones are vectors in the filter's own frame, and turn with it. */
#define DRVEKF_PRIVATE_STATE_TABLE(ROW, f) \
    ROW(f, DRVEKF_INS_GYRO_SCALE,  d_parameters.gyro_scale_body,       3U, SPOILT, 0, 0) \
    ROW(f, DRVEKF_INS_GNSS_ERROR,  d_parameters.gnss_error_world,      3U, SPOILT, 0, 0) \
    ROW(f, DRVEKF_INS_GNSS_DELAYS, d_parameters.gnss_position_delay_s, 2U, SPOILT, 0, 0) \
    ROW(f, DRVEKF_INS_MAG_BIAS,    d_parameters.mag_bias_body,         3U, KEPT,   0, 0) \
    ROW(f, DRVEKF_INS_MAG_FIELD,   d_parameters.mag_field_world,       3U, SWUNG,  0, 0) \
    ROW(f, DRVEKF_INS_BARO_BIAS,   d_parameters.baro_bias_m,           1U, KEPT,   0, 0) \
    ROW(f, DRVEKF_INS_VEHICLE,     d_parameters.side_slope,            2U, SPOILT, 0, 0) \
    /* The IMU may be anywhere in a car. */ \
    ROW(f, DRVEKF_INS_VEHICLE,     d_parameters.axle_m,                1U, SPOILT, 0, 1) \
    /* Road tyres slip, and springs give, by a few degrees per g. */ \
    ROW(f, DRVEKF_INS_VEHICLE,     d_parameters.slip_s2_m,             2U, SPOILT, 0, 0.006) \
    /* Tyre wear and pressure, and speedometers that must not read low. */ \
    ROW(f, DRVEKF_INS_WHEEL,       d_parameters.wheel_scale,           1U, SPOILT, 1, 0.04) \
    /* Wheel speeds are counted over an interval, then sent over a bus. */ \
    ROW(f, DRVEKF_INS_WHEEL,       d_parameters.wheel_delay_s,         1U, SPOILT, 0, 0.1) \
    ROW(f, DRVEKF_INS_ODOMETRY,    d_clone_position_world,             6U, KEPT,   0, 0) \
    ROW(f, DRVEKF_INS_ODOMETRY,    d_parameters.odometry_scale,        1U, SPOILT, 1, 0) \
    ROW(f, DRVEKF_INS_USER_PARAMETERS, d_parameters.user, DRVEKF_MAX_USER_PARAMETERS, KEPT, 0, 0) \
    ROW(f, DRVEKF_PRIVATE_WIND,    d_parameters.wind_x_m_s,            2U, KEPT,   0, 0) \
    ROW(f, DRVEKF_PRIVATE_WIND,    d_parameters.gust_x_m_s,            2U, KEPT,   0, 0) \
    /* A board, a fin or a thrust line that is a few degrees askew. */ \
    ROW(f, DRVEKF_INS_WING,        d_parameters.sideslip,              1U, SPOILT, 0, 0.04) \
    ROW(f, DRVEKF_INS_WING,        d_parameters.cruise_m_s,            1U, KEPT,   0, 0) \
    /* The air's density, and the flow round the airframe; the tubing and the sensor's filter. */ \
    ROW(f, DRVEKF_INS_AIRSPEED,    d_parameters.airspeed_scale,        1U, SPOILT, 1, 0.1) \
    ROW(f, DRVEKF_INS_AIRSPEED,    d_parameters.airspeed_delay_s,      1U, SPOILT, 0, 0.2) \
    ROW(f, DRVEKF_INS_ROTOR,       d_parameters.drag_per_s,            1U, SPOILT, 0, 0.1) \
    /* Motors and a board that are a degree or two askew. */ \
    ROW(f, DRVEKF_INS_ROTOR,       d_parameters.thrust_x,              2U, SPOILT, 0, 0.03) \
    ROW(f, DRVEKF_PRIVATE_TERRAIN, d_parameters.ground_height_m,       1U, KEPT,   0, 0) \
    /* A lens's focal length; an image's exposure and processing. */ \
    ROW(f, DRVEKF_INS_FLOW,        d_parameters.flow_scale,            2U, SPOILT, 1, 0.1) \
    ROW(f, DRVEKF_INS_FLOW,        d_parameters.flow_delay_s,          1U, SPOILT, 0, 0.1)

/* The memory that the filter lends to each folder: its name, the feature that it comes with (zero:
 * always), and its size in reals and further bytes. */
#define DRVEKF_PRIVATE_HOME_TABLE(ROW, f) \
    DRVEKF_PRIVATE_COMMON_HOMES(ROW, f) DRVEKF_PRIVATE_OPTIONAL_HOMES(ROW, f)
#define DRVEKF_PRIVATE_COMMON_HOMES(ROW, f) \
    ROW(f, IMU_INPUT,     0U,                     8U,  24U) \
    ROW(f, SOURCE,        0U,                     2U,  8U) \
    ROW(f, NORTH,         0U,                     3U,  8U + sizeof(void *)) \
    ROW(f, FIXES,         0U,                     32U, 96U) \
    ROW(f, COMPASS,       0U,                     22U, 16U) \
    ROW(f, BAROMETER,     0U,                     5U,  8U) \
    ROW(f, HEADING,       0U,                     2U,  8U) \
    ROW(f, REST,          0U,                     20U, 16U) \
    ROW(f, VEHICLE,       0U,                     16U, 8U) \
    ROW(f, FOOT,          0U,                     12U, 0U) \
    ROW(f, BODY_VELOCITY, 0U,                     2U,  8U)
#define DRVEKF_PRIVATE_OPTIONAL_HOMES(ROW, f) \
    ROW(f, ODOMETRY,      DRVEKF_INS_ODOMETRY,    28U, 8U) \
    ROW(f, POSTPONED,     DRVEKF_INS_SPREAD_WORK, 0U,  2U * sizeof(void *)) \
    ROW(f, WAITING_FIX,   DRVEKF_INS_SPREAD_WORK, 6U,  16U) \
    ROW(f, TRACK,         DRVEKF_INS_TRACK,       49U, 0U) \
    ROW(f, WALK,          DRVEKF_INS_TRACK,       10U, 0U) \
    ROW(f, WIND,          DRVEKF_PRIVATE_WIND,    2U,  16U) \
    ROW(f, AIRSPEED,      DRVEKF_INS_AIRSPEED,    3U,  8U) \
    ROW(f, WING,          DRVEKF_INS_WING,        2U,  8U) \
    ROW(f, ROTOR,         DRVEKF_INS_ROTOR,       14U, 8U) \
    ROW(f, TERRAIN,       DRVEKF_PRIVATE_TERRAIN, 2U,  8U) \
    ROW(f, RANGE,         DRVEKF_INS_RANGE,       5U,  8U) \
    ROW(f, FLOW,          DRVEKF_INS_FLOW,        6U,  8U)

/* What each source shows, as sets. */
#define DRVEKF_PRIVATE_BIT(source) (UINT32_C(1) << (source))
#define DRVEKF_PRIVATE_SHOWS_PLACE \
    (DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_GNSS_POSITION) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_LOCAL_POSITION))
#define DRVEKF_PRIVATE_SHOWS_EARTH \
    (DRVEKF_PRIVATE_SHOWS_PLACE | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_GNSS_VELOCITY))
#define DRVEKF_PRIVATE_SHOWS_MOTION \
    (DRVEKF_PRIVATE_SHOWS_EARTH | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_USER) | \
     DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_WHEEL_SPEED) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ODOMETRY) | \
     DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_AIRSPEED) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_WING) | \
     DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ROTOR) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_FLOW))
#define DRVEKF_PRIVATE_SHOWS_HEIGHT \
    (DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_BARO) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_GNSS_HEIGHT) | \
     DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_LOCAL_POSITION) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ODOMETRY) | \
     DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_RANGE))
#define DRVEKF_PRIVATE_SHOWS_TURN (DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_MAG) | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_HEADING))
#define DRVEKF_PRIVATE_SOURCE_COUNT (DRVEKF_SOURCE_FLOW + 1)

/* clang-format on */
/** @endcond */

#ifdef __cplusplus
}
#endif

#endif
