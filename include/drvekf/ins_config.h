/**
 * @file
 * @brief The navigation filter's profiles, settings and storage.
 */
#ifndef DRVEKF_INS_CONFIG_H
#define DRVEKF_INS_CONFIG_H

#include "ins_table.h"
#include "stillness.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A navigation filter. It lives in the caller's storage and needs no teardown. */
typedef struct drvekf_ins drvekf_ins_t;

/** What carries the sensor. */
typedef enum {
    DRVEKF_PROFILE_GENERIC = 0,  /**< Anything: boats, camera rigs. */
    DRVEKF_PROFILE_CAR = 1,      /**< Anything on wheels that does not slide. */
    DRVEKF_PROFILE_AIR = 2,      /**< Any aircraft; it assumes nothing of how that flies. */
    DRVEKF_PROFILE_FOOT = 3,     /**< A shoe, walking or running. */
    DRVEKF_PROFILE_HANDHELD = 4, /**< Something that is moved and put down. */
    DRVEKF_PROFILE_WALK = 5,     /**< An IMU in a hand, pocket or bag, with a receiver. */
    DRVEKF_PROFILE_PLANE = 6,    /**< An aeroplane, whose nose points into the air. */
    DRVEKF_PROFILE_COPTER = 7    /**< A multicopter, whose rotors' drag tells its airspeed. */
} drvekf_profile_t;

/** The default number of covariance steps that a late measurement can reach back. At the rates of
 * the foot and handheld profiles that may be too short for a receiver's fixes. */
#define DRVEKF_INS_HISTORY_STEPS 14U

/** @cond PRIVATE */
/* These expand to little text, so that an assertion can still quote a size. */
/* clang-format off */
#define DRVEKF_PRIVATE_HOME_LENGTH(reals, bytes) \
    DRVEKF_STORAGE_LENGTH((reals) * sizeof(drvekf_real_t) + (bytes))
/* NOLINTBEGIN(bugprone-macro-parentheses): enumerators, and the terms of sums. */
#define DRVEKF_PRIVATE_LENGTH(f, name, bit, reals, bytes) \
    DRVEKF_PRIVATE_HOME_##name = DRVEKF_PRIVATE_HOME_LENGTH(reals, bytes),
#define DRVEKF_PRIVATE_ADD_COMMON(f, name, bit, reals, bytes) +DRVEKF_PRIVATE_HOME_##name
#define DRVEKF_PRIVATE_ADD_HOME(f, name, bit, reals, bytes) +(f&bit?DRVEKF_PRIVATE_HOME_##name:0)
#define DRVEKF_PRIVATE_ADD_STATES(f, bit, first, count, fate, value, sigma) +(f&bit?count:0U)
/* NOLINTEND(bugprone-macro-parentheses) */
enum {
    DRVEKF_PRIVATE_HOME_TABLE(DRVEKF_PRIVATE_LENGTH, 0)
    DRVEKF_PRIVATE_COMMON = 0 DRVEKF_PRIVATE_COMMON_HOMES(DRVEKF_PRIVATE_ADD_COMMON, 0)
};
#define DRVEKF_PRIVATE_HOMES(f) \
    (size_t)(DRVEKF_PRIVATE_COMMON DRVEKF_PRIVATE_OPTIONAL_HOMES(DRVEKF_PRIVATE_ADD_HOME, (f)))
/* The search for north needs two states, and borrows them from the fixes' error if it can. */
#define DRVEKF_PRIVATE_CORE(f) ((f) & DRVEKF_INS_GNSS_ERROR ? 15U : 17U)
#define DRVEKF_PRIVATE_STATES(f) \
    (DRVEKF_PRIVATE_CORE(f) DRVEKF_PRIVATE_STATE_TABLE(DRVEKF_PRIVATE_ADD_STATES, (f)))
/* clang-format on */
#define DRVEKF_PRIVATE_ROWS(f) ((f) & (DRVEKF_INS_ODOMETRY | DRVEKF_INS_SIX_ROWS) ? 6U : 3U)
#define DRVEKF_PRIVATE_INS_BYTES (310U * sizeof(drvekf_real_t) + 8U * sizeof(void *) + 416U)
/* The covariance, the workspace and the history. */
#define DRVEKF_PRIVATE_REALS(states, rows, steps)                                                  \
    ((states) * ((states) + 3U + 2U * (rows)) / 2U + 7U * (steps))
/** @endcond */

/** The bytes that a filter with these @p features and @p steps of history needs. Declare them as
 * `drvekf_storage_t storage[DRVEKF_STORAGE_LENGTH(bytes)]`. */
#define DRVEKF_INS_SIZE_WITH_HISTORY(features, steps)                                              \
    (DRVEKF_PRIVATE_INS_BYTES + sizeof(drvekf_storage_t) * DRVEKF_PRIVATE_HOMES(features) +        \
     sizeof(drvekf_real_t) * DRVEKF_PRIVATE_REALS(DRVEKF_PRIVATE_STATES(features),                 \
                                                  DRVEKF_PRIVATE_ROWS(features), steps))

/** The bytes that a filter with these @p features and the default history needs. */
#define DRVEKF_INS_SIZE(features) DRVEKF_INS_SIZE_WITH_HISTORY(features, DRVEKF_INS_HISTORY_STEPS)

/** Declares storage: `static DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_CAR);`. */
#define DRVEKF_INS_STORAGE(name, features)                                                         \
    drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_INS_SIZE(features))]

/** The IMU's errors. Densities mean the same at any sample rate. */
typedef struct {
    drvekf_real_t gyro_noise;            /**< White noise, in rad/s/√Hz. */
    drvekf_real_t accel_noise;           /**< White noise, in m/s²/√Hz. */
    drvekf_real_t gyro_bias_walk;        /**< Drift of the bias, in rad/s/√s. */
    drvekf_real_t accel_bias_walk;       /**< Drift of the bias, in m/s²/√s. */
    drvekf_real_t gyro_bias_sigma_rad_s; /**< The bias at the start. */
    drvekf_real_t accel_bias_sigma_m_s2; /**< The bias at the start. */
    drvekf_real_t gyro_scale_sigma;      /**< The scale error at the start, as a fraction. */
    drvekf_real_t gyro_motion_noise;     /**< Added noise density per unit of rate, in √s. */
    drvekf_real_t accel_motion_noise; /**< Added noise density per unit of acceleration, in √s. */
    drvekf_real_t gyro_vibration_share;  /**< How much of the samples' scatter counts as noise. */
    drvekf_real_t accel_vibration_share; /**< The same; the rest is motion, and integrates out. */
    drvekf_real_t adaptation_s; /**< How fast the noises follow the drift seen. Zero: they don't. */
    drvekf_real_t gyro_range_rad_s; /**< A reading this large is clipped. Zero: unknown. */
    drvekf_real_t accel_range_m_s2; /**< A reading this large is clipped. Zero: unknown. */
} drvekf_imu_config_t;

/** The satellite receiver. The sigmas stand in where a fix gives none. */
typedef struct {
    drvekf_vec3_t lever_arm_body;     /**< From the IMU to the antenna, in m. */
    drvekf_real_t horizontal_sigma_m; /**< Of a position, east and north each. */
    drvekf_real_t vertical_sigma_m;   /**< Of a height. */
    drvekf_real_t velocity_sigma_m_s; /**< Of a velocity. */
    drvekf_real_t correlation_s;      /**< How long a position error lasts. Zero: it is white. */
    drvekf_real_t white_fraction;     /**< The white part of a position's sigma, 0.01 to 1. */
    drvekf_real_t smoothing_s;        /**< Fixes closer than this share their white noise too. */
    drvekf_real_t velocity_drift;     /**< How far the summed velocities stray, in m/√s. */
    drvekf_real_t stamp_jitter_s;     /**< The scatter of the stamps. */
    drvekf_real_t position_delay_s;   /**< How late positions are stamped, -0.5 to 10. */
    drvekf_real_t velocity_delay_s;   /**< How late velocities are stamped, -0.5 to 10. */
    drvekf_real_t delay_sigma_s;      /**< How well the delays are known, if they are learned. */
} drvekf_gnss_config_t;

/** The magnetometer. */
typedef struct {
    drvekf_vec3_t field_world_ut; /**< The Earth's field. Zero: WMM2025 at the fix. */
    drvekf_real_t year;           /**< The date for WMM2025, 2010 to 2045; at first 2027.5. */
    drvekf_real_t sigma_ut;       /**< Noise and interference, where a sample gives none. */
    drvekf_real_t smoothing_s;    /**< Samples closer than this share their noise. */
    drvekf_real_t stamp_jitter_s; /**< How far the stamps may be off, which counts in turns. */
    drvekf_real_t bias_sigma_ut;  /**< Hard iron left after calibration. More is learned too. */
    drvekf_real_t bias_walk;      /**< Drift of the hard iron, in µT/√s. */
    bool heading_only;            /**< Use the field's horizontal direction alone. */
} drvekf_mag_config_t;

/** The barometer. */
typedef struct {
    drvekf_real_t sigma_m;     /**< Noise, where a sample gives none. */
    drvekf_real_t smoothing_s; /**< Samples closer than this share their noise. */
    drvekf_real_t bias_walk;   /**< Drift with the weather, in m/√s. */
} drvekf_baro_config_t;

/** A wheeled vehicle. */
typedef struct {
    drvekf_real_t side_noise;      /**< Sideways velocity at the axle, in m/s/√Hz. Zero: free. */
    drvekf_real_t bounce_noise;    /**< Velocity off the road's plane, in m/s/√Hz. */
    drvekf_real_t wheel_sigma_m_s; /**< Noise of the wheel speed, where a sample gives none. */
    drvekf_real_t wheel_smoothing_s; /**< Wheel speeds closer than this share their noise. */
} drvekf_vehicle_config_t;

/** How the carrier moves. */
typedef struct {
    drvekf_real_t speed_m_s;        /**< A typical speed. */
    drvekf_real_t accel_m_s2;       /**< A typical acceleration. */
    drvekf_real_t rate_rad_s;       /**< A typical rate of turn. */
    drvekf_real_t velocity_decay_s; /**< How long a velocity lasts. Zero: no limit is assumed. */
    drvekf_real_t rest_sigma_m_s;   /**< The velocity left when still. Zero: rest is not sought. */
    drvekf_real_t level_slope; /**< On foot, a gentler rise over run is level. Zero: none is. */
} drvekf_motion_config_t;

/** An aircraft, and its sensors that look down. */
typedef struct {
    drvekf_vec3_t lever_arm_body; /**< From the IMU to the range finder and flow sensor, in m. */
    drvekf_real_t wind_sigma_m_s; /**< The wind to expect, east and north each. Zero: indoors. */
    drvekf_real_t least_airspeed_m_s; /**< An aeroplane that is slower than this is not flying. */
    drvekf_real_t drag_per_s;         /**< A multicopter's drag, before it is learned. */
} drvekf_aircraft_config_t;

/** A quantity that one of your own sensors depends on, such as its bias or its scale. */
typedef struct {
    drvekf_real_t value; /**< At the start. */
    drvekf_real_t sigma; /**< Of that value. Zero: it is exact. */
    drvekf_real_t walk;  /**< How it drifts, in its own unit per √s. */
} drvekf_user_parameter_config_t;

/**
 * @brief Applies what is known of the motion without a sensor; called after each covariance step.
 *
 * With DRVEKF_INS_SPREAD_WORK that is one IMU sample later.
 * It may call any function on @p ins except drvekf_ins_add_imu(), drvekf_ins_init() and
 * drvekf_ins_restore().
 */
typedef void (*drvekf_constraints_fn)(void *context, drvekf_ins_t *ins);

/**
 * @brief All settings. Fill it with drvekf_ins_defaults(), then edit.
 *
 * The defaults depend on the profile, so here zero never stands for one: it is zero, or what the
 * field says. A sigma that stands in for a sample's must be positive. A negative sigma, noise,
 * limit or duration gets DRVEKF_ERR_VARIANCE.
 */
typedef struct {
    drvekf_constraints_fn constraints; /**< The profile sets it. Null: none. */
    void *constraints_context;         /**< Passed to it; must outlive the filter. */
    uint32_t features;                 /**< DRVEKF_INS_ bits. The storage must be sized for them. */
    drvekf_frames_t frames;            /**< The axes of every input and output. */
    drvekf_quat_t q_body_from_sensor;  /**< The board's mounting. Zero: none. */
    drvekf_real_t covariance_rate_hz;  /**< Covariance steps a second, 1 to 2000. */
    drvekf_real_t gate_sigmas;         /**< A measurement further out is refused; at least 1. */
    uint16_t history_steps;            /**< Steps that a late sample can reach back, 1 to 1000. */
    bool adaptive;                     /**< Fit the noises to the sensors. Off: as set here. */
    drvekf_imu_config_t imu;           /**< The IMU. */
    drvekf_gnss_config_t gnss;         /**< The satellite receiver. */
    drvekf_mag_config_t mag;           /**< The magnetometer. */
    drvekf_baro_config_t baro;         /**< The barometer. */
    drvekf_vehicle_config_t vehicle;   /**< The wheels. */
    drvekf_motion_config_t motion;     /**< The carrier. */
    drvekf_stillness_config_t stillness; /**< What counts as rest. It sees each step's mean. */
    /** Those of drvekf_parameters_t::user. They are learned with DRVEKF_INS_USER_PARAMETERS. */
    drvekf_user_parameter_config_t user[DRVEKF_MAX_USER_PARAMETERS];
    drvekf_aircraft_config_t aircraft; /**< The aircraft. */
} drvekf_ins_config_t;

/**
 * @name One profile's defaults
 * As drvekf_ins_defaults(), for callers that cannot use an inline function.
 * @{
 */
/** Those of DRVEKF_PROFILE_GENERIC, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_generic(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_CAR, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_car(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_AIR, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_air(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_PLANE, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_plane(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_COPTER, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_copter(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_FOOT, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_foot(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_WALK, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_walk(drvekf_ins_config_t *config);
/** Those of DRVEKF_PROFILE_HANDHELD, into @p config. */
DRVEKF_API drvekf_status_t drvekf_ins_defaults_handheld(drvekf_ins_config_t *config);
/** @} */

/**
 * @brief Fills in the settings of a profile, for a consumer-grade IMU.
 *
 * Given a constant, an optimised program links the code of that profile alone.
 *
 * @param[out] config  The settings.
 * @param[in]  profile What carries the sensor.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
static inline drvekf_status_t drvekf_ins_defaults(drvekf_ins_config_t *config,
                                                  drvekf_profile_t profile)
{
    switch (profile) {
    case DRVEKF_PROFILE_GENERIC:
        return drvekf_ins_defaults_generic(config);
    case DRVEKF_PROFILE_CAR:
        return drvekf_ins_defaults_car(config);
    case DRVEKF_PROFILE_AIR:
        return drvekf_ins_defaults_air(config);
    case DRVEKF_PROFILE_PLANE:
        return drvekf_ins_defaults_plane(config);
    case DRVEKF_PROFILE_COPTER:
        return drvekf_ins_defaults_copter(config);
    case DRVEKF_PROFILE_FOOT:
        return drvekf_ins_defaults_foot(config);
    case DRVEKF_PROFILE_WALK:
        return drvekf_ins_defaults_walk(config);
    case DRVEKF_PROFILE_HANDHELD:
        return drvekf_ins_defaults_handheld(config);
    default:
        return DRVEKF_ERR_ARGUMENT;
    }
}

/**
 * @name One profile's constraints
 * The drvekf_constraints_fn that each profile sets, for a callback of your own to pass on to.
 * @{
 */
/** Rest and velocity decay on @p ins, for the air profile. No @p context. */
DRVEKF_API void drvekf_ins_constrain_air(void *context, drvekf_ins_t *ins);

/** The same on @p ins, and the plain track if DRVEKF_INS_TRACK is on. No @p context. */
DRVEKF_API void drvekf_ins_constrain_generic(void *context, drvekf_ins_t *ins);

/** The same on @p ins, and that a car moves along its nose. No @p context. */
DRVEKF_API void drvekf_ins_constrain_car(void *context, drvekf_ins_t *ins);

/** The air profile's on @p ins, and an aeroplane's sideslip and usual airspeed. No @p context. */
DRVEKF_API void drvekf_ins_constrain_plane(void *context, drvekf_ins_t *ins);

/** The air profile's on @p ins, and a multicopter's drag. No @p context. */
DRVEKF_API void drvekf_ins_constrain_copter(void *context, drvekf_ins_t *ins);

/** Rest on @p ins, and a pace from the steps for the plain track. No @p context. */
DRVEKF_API void drvekf_ins_constrain_walk(void *context, drvekf_ins_t *ins);

/** Stances and level floors on @p ins. No @p context. */
DRVEKF_API void drvekf_ins_constrain_foot(void *context, drvekf_ins_t *ins);

/** Rest and velocity decay on @p ins, for something held in the hand. No @p context. */
DRVEKF_API void drvekf_ins_constrain_handheld(void *context, drvekf_ins_t *ins);
/** @} */

#ifdef __cplusplus
}
#endif

#endif
