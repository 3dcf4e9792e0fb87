/**
 * @file
 * @brief What every call returns.
 */
#ifndef DRVEKF_STATUS_H
#define DRVEKF_STATUS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/**
 * @brief Zero is success, a negative value an error, and a positive value an outcome.
 *
 * An error means that the caller or the hardware did something wrong. An outcome is an ordinary
 * event, such as an outlier. A refused call changes no estimate. Values never change, and more may
 * be added, so test `status < 0` rather than list the errors.
 */
typedef enum {
    DRVEKF_OK = 0, /**< Done. */

    DRVEKF_ERR_ARGUMENT = -1,     /**< A null pointer, or a value that names nothing. */
    DRVEKF_ERR_NOT_FINITE = -2,   /**< A NaN or an infinity. */
    DRVEKF_ERR_RANGE = -3,        /**< A finite value that makes no physical sense. */
    DRVEKF_ERR_VARIANCE = -4,     /**< A negative sigma, or a variance that is not positive. */
    DRVEKF_ERR_TOO_SMALL = -5,    /**< The storage or buffer is too short. */
    DRVEKF_ERR_MISALIGNED = -6,   /**< The storage is not aligned for a handle. */
    DRVEKF_ERR_TIME = -7,         /**< Time ran backwards. */
    DRVEKF_ERR_FEATURE_OFF = -8,  /**< The call needs a feature that is not switched on. */
    DRVEKF_ERR_NUMERIC = -9,      /**< The update would have broken the covariance. */
    DRVEKF_ERR_CORRUPT = -10,     /**< Bytes are damaged, cut short or of another kind. */
    DRVEKF_ERR_VERSION = -11,     /**< Bytes were stored by a later release. */
    DRVEKF_ERR_UNSUPPORTED = -12, /**< Not possible on this device, or not known to be. */
    DRVEKF_ERR_JACOBIAN = -13,    /**< A Jacobian disagrees with finite differences. */
    DRVEKF_ERR_STATE = -14,       /**< The object is not in a state that allows this call. */

    DRVEKF_ERR_BUS = -20,          /**< A bus callback failed. */
    DRVEKF_ERR_UNKNOWN_CHIP = -21, /**< The chip's identity is not one the driver knows. */
    DRVEKF_ERR_TIMEOUT = -22,      /**< The chip did not answer in the time allowed. */
    DRVEKF_ERR_READ_BACK = -23,    /**< A register did not keep what was written to it. */
    DRVEKF_ERR_CHIP_DEAD = -24,    /**< The chip gives only zeros or only ones. */
    DRVEKF_ERR_CHIP_FROZEN = -25,  /**< The chip repeats one reading, or gives none. */
    DRVEKF_ERR_CHIP_RESET = -26,   /**< The chip has lost its settings. */
    DRVEKF_ERR_SELF_TEST = -27,    /**< The chip failed its self-test. */

    DRVEKF_GATED = 1,          /**< Too far from the prediction to be believed; not used. */
    DRVEKF_TOO_OLD = 2,        /**< Stamped before the filter's history begins; not used. */
    DRVEKF_TOO_NEW = 3,        /**< Stamped too far after the last IMU sample; not used. */
    DRVEKF_NOT_ALIGNED = 4,    /**< The filter does not yet know enough to do this. */
    DRVEKF_REPEATED = 5,       /**< The same stamp as the sample before; not used. */
    DRVEKF_TIME_JUMP = 6,      /**< The stamp leaps ahead. The next sample decides if it is true. */
    DRVEKF_DISTURBED = 7,      /**< The magnetic field is not the Earth's; not used. */
    DRVEKF_NO_DATA = 8,        /**< There is nothing new yet. */
    DRVEKF_SAMPLES_LOST = 9,   /**< A buffer overflowed, and samples are missing. */
    DRVEKF_MOVING = 10,        /**< The sensor had to be still, and was not. */
    DRVEKF_POOR_COVERAGE = 11, /**< The data does not cover enough directions. */
    DRVEKF_POOR_FIT = 12,      /**< The data does not fit the model, or fits an absurd one. */
    DRVEKF_IN_PROGRESS = 13,   /**< Taken; more samples are needed. */
    DRVEKF_NO_FIX = 14,        /**< No position on the Earth is known. */
    DRVEKF_STALE = 15          /**< The sensor has stopped measuring; not used. */
} drvekf_status_t;

/**
 * @brief Names a status.
 * @param status Any value.
 * @return The enumerator's name, such as "DRVEKF_GATED", or "unknown status". Never null.
 */
DRVEKF_API const char *drvekf_status_string(drvekf_status_t status);

#ifdef __cplusplus
}
#endif

#endif
