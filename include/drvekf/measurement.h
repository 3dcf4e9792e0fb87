/**
 * @file
 * @brief The one measurement update, on which every sensor is written: the library's and yours.
 */
#ifndef DRVEKF_MEASUREMENT_H
#define DRVEKF_MEASUREMENT_H

#include "ins.h"

#ifdef __cplusplus
extern "C" {
#endif

/** The most rows that a measurement can have. Above three it needs DRVEKF_INS_SIX_ROWS or
 * DRVEKF_INS_ODOMETRY. */
#define DRVEKF_MAX_ROWS 6

/** A value of drvekf_measurement_t::gate_sigmas that refuses nothing. */
#define DRVEKF_NO_GATE DRVEKF_REAL(1e15)

/**
 * @brief One predicted number and its derivatives. It starts as zero, so a block left out is zero.
 *
 * Attitude errors are body-frame rotations: `q_true = q * exp(error)`. The state's `rate_body`
 * falls as its gyro bias rises, and its `acceleration_world` counts as given.
 */
typedef struct {
    drvekf_real_t value;                  /**< What the sensor should read. */
    drvekf_vec3_t d_position_world;       /**< By `position_world` and `offset_world` alike. */
    drvekf_vec3_t d_velocity_world;       /**< By the velocity. */
    drvekf_vec3_t d_attitude_body;        /**< By the attitude error. */
    drvekf_vec3_t d_gyro_bias_body;       /**< By the gyro's bias. */
    drvekf_vec3_t d_accel_bias_body;      /**< By the accelerometer's bias. */
    drvekf_vec3_t d_clone_position_world; /**< By `clone_offset_world`. */
    drvekf_vec3_t d_clone_attitude_body;  /**< By the error of `q_world_from_clone`. */
    drvekf_parameters_t d_parameters;     /**< By each parameter. */
} drvekf_prediction_t;

/**
 * @brief Predicts one row of a measurement. It may be called many times, and must not call the
 * filter.
 * @param[in]  context The measurement's context.
 * @param[in]  state   The estimate when the measurement was taken. Its rate and acceleration are
 *                     means over a covariance step.
 * @param[in]  row     Which row, from zero.
 * @param[out] out     The prediction.
 * @return DRVEKF_OK. Anything else cancels the update and is passed to its caller.
 */
typedef drvekf_status_t (*drvekf_model_fn)(const void *context, const drvekf_state_t *state,
                                           int row, drvekf_prediction_t *out);

/** A measurement and its model. No pointer in it is kept. */
typedef struct {
    int64_t time_us;                         /**< Its stamp. */
    drvekf_model_fn model;                   /**< Predicts it. */
    const void *context;                     /**< Passed to the model. */
    const drvekf_real_t *covariance;         /**< If set, replaces `variance`: rows by rows. */
    drvekf_real_t value[DRVEKF_MAX_ROWS];    /**< What was measured. */
    drvekf_real_t variance[DRVEKF_MAX_ROWS]; /**< The noise of each row; positive. */
    drvekf_real_t delay_s;                   /**< It was taken this long before its stamp. */
    drvekf_real_t gate_sigmas; /**< Zero: the config's. See drvekf_result_t::test_ratio. */
    drvekf_source_t source;    /**< The health record that counts it. */
    uint8_t rows;              /**< How many numbers it has. Zero: one. */
    uint8_t iterations;        /**< How often to linearise, up to 50. Zero: once. */
    uint8_t angle_rows;        /**< Bit r set: row r is an angle, and wraps. */
    bool numerical_jacobian;   /**< The model gives values only. */
} drvekf_measurement_t;

/** How a measurement compared with its prediction. */
typedef struct {
    drvekf_real_t innovation[DRVEKF_MAX_ROWS]; /**< Measured less predicted. */
    drvekf_real_t variance[DRVEKF_MAX_ROWS];   /**< Of each innovation. */
    drvekf_real_t nis;        /**< The squared Mahalanobis length; its mean should be `rows`. */
    drvekf_real_t test_ratio; /**< `nis / (gate_sigmas + sqrt(rows) - 1)²`; above 1 it is gated. */
} drvekf_result_t;

/**
 * @brief Applies a measurement at its own time: all its rows, or none.
 * @param[in,out] ins         The filter.
 * @param[in]     measurement The measurement.
 * @param[out]    result      May be null. Filled in for DRVEKF_OK and DRVEKF_GATED.
 * @retval DRVEKF_OK          Used.
 * @retval DRVEKF_GATED       An outlier.
 * @retval DRVEKF_TOO_OLD     From before the history.
 * @retval DRVEKF_TOO_NEW     From more than half a second after the last IMU sample.
 * @retval DRVEKF_NOT_ALIGNED The filter has not levelled yet.
 * @return Otherwise the model's status, or DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_NOT_FINITE,
 *         DRVEKF_ERR_RANGE, DRVEKF_ERR_VARIANCE, DRVEKF_ERR_FEATURE_OFF or DRVEKF_ERR_NUMERIC.
 */
DRVEKF_API drvekf_status_t drvekf_ins_update(drvekf_ins_t *ins,
                                             const drvekf_measurement_t *measurement,
                                             drvekf_result_t *result);

/**
 * @brief Reads the estimate at a recent time, as a model would get it.
 * @param[in]  ins     The filter.
 * @param[in]  time_us When.
 * @param[out] state   The estimate; meaningless on failure.
 * @return DRVEKF_OK, DRVEKF_TOO_OLD, DRVEKF_TOO_NEW, DRVEKF_NOT_ALIGNED or an argument's error.
 */
DRVEKF_API drvekf_status_t drvekf_ins_get_state_at(const drvekf_ins_t *ins, int64_t time_us,
                                                   drvekf_state_t *state);

/**
 * @brief Keeps the pose at a recent time, with its correlations, for a later measurement that ties
 * two instants together. There is one clone, which the library's odometry also uses. A reset of the
 * estimate does not move it, so take a new one after a change in drvekf_resets_t.
 * @param[in,out] ins     The filter, with DRVEKF_INS_ODOMETRY.
 * @param[in]     time_us When.
 * @return As drvekf_ins_get_state_at(), or DRVEKF_ERR_FEATURE_OFF.
 */
DRVEKF_API drvekf_status_t drvekf_ins_clone_pose(drvekf_ins_t *ins, int64_t time_us);

/**
 * @brief Compares a model's Jacobian with finite differences. Needs no filter.
 * @param[in]  measurement Its model, context, rows and angle_rows are used.
 * @param[in]  state       Where to compare. Choose a tilted, moving and turning one.
 * @param[out] worst       May be null. For each derivative, the model's less the numerical one, in
 *                         the row that disagrees most; `value` is that row's number.
 * @return DRVEKF_OK if they agree to 1%, DRVEKF_ERR_JACOBIAN if not, or the model's or an
 *         argument's error.
 */
DRVEKF_API drvekf_status_t
drvekf_measurement_check_jacobian(const drvekf_measurement_t *measurement,
                                  const drvekf_state_t *state, drvekf_prediction_t *worst);

#ifdef __cplusplus
}
#endif

#endif
