/**
 * @file
 * @brief The time-stamped samples that drivers produce and filters take.
 *
 * All stamps given to one filter are microseconds on one clock, whose zero may be anywhere.
 * A sigma is one standard deviation per axis; zero means "use the filter's default".
 */
#ifndef DRVEKF_SAMPLES_H
#define DRVEKF_SAMPLES_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

#define DRVEKF_IMU_GYRO_CLIPPED 0x01U  /**< A gyro axis is at the end of its range. */
#define DRVEKF_IMU_ACCEL_CLIPPED 0x02U /**< An accelerometer axis is at the end of its range. */

/** One reading of a gyro and an accelerometer, in the sensor's own right-handed axes. */
typedef struct {
    int64_t time_us;          /**< When it was sampled. */
    drvekf_vec3_t gyro_rad_s; /**< Angular rate. */
    drvekf_vec3_t accel_m_s2; /**< Specific force: at rest, 9.81 along the axis that points up. */
    uint8_t flags;            /**< DRVEKF_IMU_GYRO_CLIPPED and DRVEKF_IMU_ACCEL_CLIPPED. */
} drvekf_imu_sample_t;

/** One reading of a magnetometer, in the same axes as the IMU's samples. */
typedef struct {
    int64_t time_us;        /**< When it was sampled. */
    drvekf_vec3_t field_ut; /**< Flux density in microtesla; the Earth's is 22 to 67. */
    drvekf_real_t sigma_ut; /**< Its noise. */
} drvekf_mag_sample_t;

/** One reading of a barometer: a pressure or, if that is zero, a height. */
typedef struct {
    int64_t time_us;           /**< When it was sampled. */
    drvekf_real_t pressure_pa; /**< Static pressure. */
    drvekf_real_t height_m;    /**< Barometric height above any fixed datum. */
    drvekf_real_t sigma_m;     /**< Its noise, as a height. */
} drvekf_baro_sample_t;

/** One reading of a vehicle's wheel speed. */
typedef struct {
    int64_t time_us;         /**< When it was sampled. */
    drvekf_real_t speed_m_s; /**< Forwards; negative in reverse, if the sensor can tell. */
    drvekf_real_t sigma_m_s; /**< Its noise. */
} drvekf_wheel_sample_t;

/** One reading of a pitot tube that points forwards. */
typedef struct {
    int64_t time_us;         /**< When it was sampled. */
    drvekf_real_t speed_m_s; /**< Indicated or true. Zero and less are readings too: no flight. */
    drvekf_real_t sigma_m_s; /**< Its noise. */
} drvekf_airspeed_sample_t;

/** One reading of a range finder that looks down the body's z axis. */
typedef struct {
    int64_t time_us;       /**< When it was sampled. */
    drvekf_real_t range_m; /**< To the ground, along the beam. Zero or less: there was no echo. */
    drvekf_real_t sigma_m; /**< Its noise. */
} drvekf_range_sample_t;

/**
 * One reading of an optical flow sensor that looks down the body's z axis, in the body's axes.
 *
 * Give it raw, with the body's turning left in: a body that only turns reads what its gyro does.
 * Moving at v, at a range d from the ground, adds (down x v) / d: in FLU, vy / d about x and
 * -vx / d about y; in FRD, the opposite.
 */
typedef struct {
    int64_t time_us;           /**< When it was sampled: at best, the middle of its interval. */
    drvekf_real_t x_rad_s;     /**< The flow about x. */
    drvekf_real_t y_rad_s;     /**< The flow about y. */
    drvekf_real_t quality;     /**< From 0, nothing was seen, to 1. Give 1 if it is not known. */
    drvekf_real_t sigma_rad_s; /**< Its noise. */
} drvekf_flow_sample_t;

#define DRVEKF_GNSS_POSITION 0x01U          /**< Latitude and longitude are given. */
#define DRVEKF_GNSS_HEIGHT 0x02U            /**< The height is given. */
#define DRVEKF_GNSS_VELOCITY 0x04U          /**< x and y of the velocity are given. */
#define DRVEKF_GNSS_VERTICAL_VELOCITY 0x08U /**< z of the velocity is given. */
#define DRVEKF_GNSS_SPEED 0x10U             /**< The speed over the ground is given. */
#define DRVEKF_GNSS_COURSE 0x20U            /**< The course over the ground is given. */

/** One epoch of a satellite receiver. Only the parts named in `given` are used. A speed without a
 * course can only show that the receiver stands. */
typedef struct {
    int64_t time_us;                  /**< When it was valid or, failing that, when it arrived. */
    drvekf_geodetic_t position;       /**< Of the antenna. */
    drvekf_vec3_t velocity_world;     /**< Of the antenna, in m/s, in the filter's world axes. */
    drvekf_real_t speed_m_s;          /**< Horizontal. A velocity vector is preferred to it. */
    drvekf_real_t course_rad;         /**< Clockwise from true north, whatever the frames. */
    drvekf_real_t horizontal_sigma_m; /**< Accuracy of the position, east and north each. */
    drvekf_real_t vertical_sigma_m;   /**< Accuracy of the height. */
    drvekf_real_t velocity_sigma_m_s; /**< Accuracy of the velocity. */
    uint8_t given;                    /**< The DRVEKF_GNSS_ bits of the parts that are given. */
} drvekf_gnss_sample_t;

/** Extends a wrapping 32-bit microsecond counter, such as Arduino's `micros()`. Start at `{0}`. */
typedef struct {
    int64_t private_time_us; /**< Private. */
    bool private_started;    /**< Private. */
} drvekf_clock_t;

/**
 * @brief Turns a reading of the counter into a stamp that does not wrap.
 *
 * Call it at least every 35 minutes. A reading a little older than the last gives an older stamp.
 *
 * @param[in,out] clock      Remembers the wraps. If null, the result is @p counter_us.
 * @param[in]     counter_us The counter.
 * @return Microseconds since the counter's zero before the first call.
 */
DRVEKF_API int64_t drvekf_clock_extend(drvekf_clock_t *clock, uint32_t counter_us);

#ifdef __cplusplus
}
#endif

#endif
