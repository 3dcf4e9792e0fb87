/**
 * @file
 * @brief The scalar, vector and storage types that every other header uses.
 *
 * These rules hold for the whole library:
 * - Units are SI, angles are radians and magnetic fields microtesla, unless a name says otherwise.
 * - A vector's name ends in its frame. `sensor` is the chip's own axes, and `body` those axes
 *   turned by the mounting; drvekf_frames_t gives the directions of `body` and `world`.
 * - A quaternion that is passed to a filter must have unit length, to 1%.
 * - Nothing allocates, and there is no global state. Calls on different objects may run in
 *   different threads or interrupts; calls on one object must not overlap.
 * - No pointer is kept after a call returns, unless its documentation says so.
 * - Structs may gain fields at their end. Start from `{0}` or a defaults function and set fields
 *   by name: zero in a new field means "as before". Compile a program again for each minor release.
 * - A name with `private` in it, in either case, may change in any release.
 */
#ifndef DRVEKF_TYPES_H
#define DRVEKF_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link_names.h"

#define DRVEKF_VERSION_MAJOR 1 /**< Programs keep working within one major version. */
#define DRVEKF_VERSION_MINOR 1 /**< Grows when something is added. */
#define DRVEKF_VERSION_PATCH 0 /**< Grows when something is corrected. */

/** Marks a function that the shared library exports. */
#if defined(__GNUC__) && defined(__ELF__) && !defined(__AVR__) || defined(__APPLE__)
#define DRVEKF_API __attribute__((visibility("default")))
#else
#define DRVEKF_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/** The library's scalar: `float`, or `double` where DRVEKF_DOUBLE is defined for the build. */
#ifdef DRVEKF_DOUBLE
typedef double drvekf_real_t;
#else
typedef float drvekf_real_t;
#endif

/** A constant in the library's precision, so that a float build does no double arithmetic. */
#define DRVEKF_REAL(value) ((drvekf_real_t)(value))
/** Half a turn, in rad. */
#define DRVEKF_PI DRVEKF_REAL(3.14159265358979323846)
/** One degree, in rad. */
#define DRVEKF_DEGREE DRVEKF_REAL(0.01745329251994329577)
/** Standard gravity, 1 g, in m/s². */
#define DRVEKF_STANDARD_GRAVITY DRVEKF_REAL(9.80665)

/** A vector. The name of each variable says which frame it is in. */
typedef struct {
    drvekf_real_t x; /**< Along the frame's first axis. */
    drvekf_real_t y; /**< Along the second. */
    drvekf_real_t z; /**< Along the third. */
} drvekf_vec3_t;

/** A Hamilton quaternion, scalar first. `q_a_from_b` rotates vectors from frame b into frame a. */
typedef struct {
    drvekf_real_t w; /**< Scalar part. */
    drvekf_real_t x; /**< Vector part, first axis. */
    drvekf_real_t y; /**< Vector part, second axis. */
    drvekf_real_t z; /**< Vector part, third axis. */
} drvekf_quat_t;

/** A 3 by 3 matrix. */
typedef struct {
    drvekf_vec3_t row[3]; /**< Its rows, top first. */
} drvekf_mat3_t;

/** The axes of the world and of the body. Every input and output of a filter is in them. */
typedef enum {
    DRVEKF_FRAMES_ENU_FLU = 0, /**< World east, north, up; body forward, left, up. */
    DRVEKF_FRAMES_NED_FRD = 1  /**< World north, east, down; body forward, right, down. */
} drvekf_frames_t;

/** Units of drvekf_geodetic_t's angles in one degree. One unit is at most 0.11 mm. */
#define DRVEKF_NANODEGREES_PER_DEGREE INT64_C(1000000000)

/** A place on the WGS84 ellipsoid. Integer angles keep millimetres where `double` has 32 bits. */
typedef struct {
    int64_t latitude_ndeg;  /**< North of the equator, in 1e-9 degrees. */
    int64_t longitude_ndeg; /**< East of Greenwich, in 1e-9 degrees. */
    drvekf_real_t height_m; /**< Up. The filter keeps whichever datum the receiver uses. */
} drvekf_geodetic_t;

/** The element of the arrays that the storage macros declare; aligned for any handle. */
typedef union {
    int64_t private_integer;        /**< For alignment only. */
    drvekf_real_t private_real;     /**< For alignment only. */
    void *private_pointer;          /**< For alignment only. */
    unsigned char private_bytes[8]; /**< Lets a handle of any type live here. */
} drvekf_storage_t;

/** The length of a drvekf_storage_t array that holds @p bytes. */
#define DRVEKF_STORAGE_LENGTH(bytes)                                                               \
    (((bytes) + sizeof(drvekf_storage_t) - 1U) / sizeof(drvekf_storage_t))

#ifdef __cplusplus
}
#endif

#endif
