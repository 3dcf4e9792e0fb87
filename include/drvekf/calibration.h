/**
 * @file
 * @brief Sensor calibration: find it on the device, store it, and apply it to samples.
 *
 * A calibrator takes raw samples one at a time, in fixed memory, and can be asked for a fit at any
 * moment. Each fit fills in one part of a drvekf_calibration_t and leaves the others alone. No call
 * waits. All vectors are in the sensor's own axes.
 */
#ifndef DRVEKF_CALIBRATION_H
#define DRVEKF_CALIBRATION_H

#include "samples.h"
#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define DRVEKF_CALIBRATION_GYRO 0x01U  /**< The gyro's bias is given. */
#define DRVEKF_CALIBRATION_ACCEL 0x02U /**< The accelerometer's matrix and offset are given. */
#define DRVEKF_CALIBRATION_MAG 0x04U   /**< The magnetometer's soft and hard iron are given. */

/** The corrections of one sensor board. A part that is not given changes nothing. */
typedef struct {
    drvekf_vec3_t gyro_bias_rad_s;   /**< b in `rate = raw - b`. */
    drvekf_mat3_t accel_matrix;      /**< C in `force = C * raw + o`. */
    drvekf_vec3_t accel_offset_m_s2; /**< o in `force = C * raw + o`. */
    drvekf_mat3_t mag_soft_iron;     /**< S in `field = S * (raw - h)`. */
    drvekf_vec3_t mag_hard_iron_ut;  /**< h in `field = S * (raw - h)`. */
    uint8_t given;                   /**< The DRVEKF_CALIBRATION_ bits of the parts given. */
} drvekf_calibration_t;

/** How good a fit is, or why it was refused. A figure that could not be found is zero. */
typedef struct {
    drvekf_real_t residual;  /**< RMS of what the fit leaves: rad/s, m/s² or µT, by sensor. */
    drvekf_real_t coverage;  /**< 1 if the data is spread evenly over all directions. At 0.1, the
                                  least known direction has ten times the error it would then. */
    drvekf_real_t magnitude; /**< Size of the bias, of gravity or of the corrected field. */
    uint32_t count;          /**< Gyro samples, still poses or magnetometer samples used. */
} drvekf_calibration_report_t;

/**
 * @brief Corrects an IMU sample in place.
 * @param[in]     calibration The corrections.
 * @param[in,out] sample      Raw, then corrected. Untouched on failure.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT; DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE if the result
 * would be so, by the fault of either argument.
 */
DRVEKF_API drvekf_status_t drvekf_calibration_apply_imu(const drvekf_calibration_t *calibration,
                                                        drvekf_imu_sample_t *sample);

/**
 * @brief Corrects a magnetometer sample in place.
 * @param[in]     calibration The corrections.
 * @param[in,out] sample      Raw, then corrected. Untouched on failure.
 * @return As drvekf_calibration_apply_imu(), or DRVEKF_ERR_VARIANCE for a negative sigma.
 */
DRVEKF_API drvekf_status_t drvekf_calibration_apply_mag(const drvekf_calibration_t *calibration,
                                                        drvekf_mag_sample_t *sample);

/** The bytes that drvekf_calibration_save() writes. A later release may need more. */
#define DRVEKF_CALIBRATION_SAVED_SIZE 121U

/**
 * @brief Writes a calibration as versioned, checksummed bytes that every target can read.
 * @param[in]  calibration What to store.
 * @param[out] bytes       Gets DRVEKF_CALIBRATION_SAVED_SIZE bytes. Untouched on failure.
 * @param[in]  size        The room at @p bytes.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_TOO_SMALL, DRVEKF_ERR_NOT_FINITE, or
 * DRVEKF_ERR_RANGE for an absurd value or a matrix that has no inverse.
 */
DRVEKF_API drvekf_status_t drvekf_calibration_save(const drvekf_calibration_t *calibration,
                                                   uint8_t *bytes, size_t size);

/**
 * @brief Reads what drvekf_calibration_save() wrote.
 * @param[out] calibration The result. Untouched on failure.
 * @param[in]  bytes       The stored bytes. Any that follow them are ignored.
 * @param[in]  size        How many there are.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_CORRUPT (a blank EEPROM too) or
 * DRVEKF_ERR_VERSION.
 */
DRVEKF_API drvekf_status_t drvekf_calibration_restore(drvekf_calibration_t *calibration,
                                                      const uint8_t *bytes, size_t size);

/** Finds the still poses in a stream of IMU samples, and fits the gyro and the accelerometer. */
typedef struct drvekf_imu_calibrator drvekf_imu_calibrator_t;

/** The bytes that an IMU calibrator needs. */
#define DRVEKF_IMU_CALIBRATOR_SIZE (128U * sizeof(drvekf_real_t) + 64U)

/** Declares an array, @p name, in which an IMU calibrator can live. */
#define DRVEKF_IMU_CALIBRATOR_STORAGE(name)                                                        \
    drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_IMU_CALIBRATOR_SIZE)]

/** The settings of an IMU calibrator. Zero in a field means its default. */
typedef struct {
    drvekf_real_t gravity_m_s2; /**< Local gravity, 9.7 to 9.9. Default: standard gravity. */
    drvekf_real_t hold_s;       /**< How long a pose must last, 1 to 600. Default: 1.5. */
    drvekf_real_t patience_s;   /**< How much longer to wait for one, 1 to 600. Default: 30. */
} drvekf_imu_calibrator_config_t;

#define DRVEKF_FACE_X_UP 0x01U   /**< The sensor's x axis points up. */
#define DRVEKF_FACE_X_DOWN 0x02U /**< Its x axis points down. */
#define DRVEKF_FACE_Y_UP 0x04U   /**< Its y axis points up. */
#define DRVEKF_FACE_Y_DOWN 0x08U /**< Its y axis points down. */
#define DRVEKF_FACE_Z_UP 0x10U   /**< Its z axis points up. */
#define DRVEKF_FACE_Z_DOWN 0x20U /**< Its z axis points down. */
#define DRVEKF_FACE_ALL 0x3FU    /**< All six. */

/** What an IMU calibrator has collected, for prompting the user. */
typedef struct {
    uint16_t poses;         /**< Still poses, each at least 10° from the one before. */
    uint16_t oblique_poses; /**< Those of them with no axis within 20° of the vertical. */
    uint8_t faces;          /**< The DRVEKF_FACE_ bits of the others. */
    bool still;             /**< The sensor is still now. */
} drvekf_imu_calibrator_progress_t;

/**
 * @brief Fills in the default settings.
 * @param[out] config The settings.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_defaults(drvekf_imu_calibrator_config_t *config);

/**
 * @brief Starts an IMU calibrator, or starts it afresh. It needs no teardown.
 * @param[out] storage    From DRVEKF_IMU_CALIBRATOR_STORAGE(). In use for as long as the handle is.
 * @param[in]  size       Its size in bytes.
 * @param[in]  config     The settings.
 * @param[out] calibrator The handle. Untouched on failure.
 * @return DRVEKF_OK, DRVEKF_ERR_ARGUMENT, DRVEKF_ERR_TOO_SMALL, DRVEKF_ERR_MISALIGNED,
 * DRVEKF_ERR_NOT_FINITE or DRVEKF_ERR_RANGE.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_init(void *storage, size_t size,
                                                      const drvekf_imu_calibrator_config_t *config,
                                                      drvekf_imu_calibrator_t **calibrator);

/**
 * @brief Takes a raw sample, at 10 Hz or faster.
 *
 * A loop that runs while the result is DRVEKF_IN_PROGRESS ends within `hold_s + patience_s`. More
 * samples may follow any result, and a pose that is held longer is measured better.
 *
 * @param[in,out] calibrator The calibrator.
 * @param[in]     sample     Not corrected by any calibration.
 * @retval DRVEKF_IN_PROGRESS   Taken.
 * @retval DRVEKF_OK            A new pose has now been held long enough: fit, or go to the next.
 * @retval DRVEKF_MOVING        Patience ran out, with the sensor not at rest.
 * @retval DRVEKF_POOR_COVERAGE Patience ran out, with the sensor still in its last pose.
 * @retval DRVEKF_REPEATED      The same stamp as the sample before; not used.
 * @retval DRVEKF_ERR_TIME      An earlier stamp; not used, but the next may follow on from it.
 * @retval DRVEKF_ERR_ARGUMENT,DRVEKF_ERR_NOT_FINITE,DRVEKF_ERR_RANGE Not used.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_add_imu(drvekf_imu_calibrator_t *calibrator,
                                                         const drvekf_imu_sample_t *sample);

/**
 * @brief Tells what has been collected.
 * @param[in]  calibrator The calibrator.
 * @param[out] progress   The poses so far.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_get_progress(
    const drvekf_imu_calibrator_t *calibrator, drvekf_imu_calibrator_progress_t *progress);

/**
 * @brief Fits the gyro's bias to the steadiest rest so far, in any orientation.
 * @param[in]     calibrator  The calibrator.
 * @param[in,out] calibration Gains its gyro part, only with DRVEKF_OK.
 * @param[out]    report      The quality, also of a refused fit. May be null.
 * @retval DRVEKF_OK           Fitted.
 * @retval DRVEKF_MOVING       The sensor has not lain at rest; a steady hand is not enough.
 * @retval DRVEKF_POOR_FIT     An axis reads over 25 °/s, which is a turn and not a bias.
 * @retval DRVEKF_ERR_ARGUMENT A pointer is null.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_fit_gyro(const drvekf_imu_calibrator_t *calibrator,
                                                          drvekf_calibration_t *calibration,
                                                          drvekf_calibration_report_t *report);

/**
 * @brief Fits the accelerometer to the latest pose on each of its six faces, taken to be level.
 *
 * This also aligns the accelerometer's axes with the faces of its housing.
 *
 * @param[in]     calibrator  The calibrator.
 * @param[in,out] calibration Gains its accelerometer part, only with DRVEKF_OK.
 * @param[out]    report      The quality, also of a refused fit. May be null.
 * @retval DRVEKF_OK            Fitted.
 * @retval DRVEKF_MOVING        There has been no still pose.
 * @retval DRVEKF_POOR_COVERAGE A face is missing.
 * @retval DRVEKF_POOR_FIT      The faces were not level, or the correction is absurd.
 * @retval DRVEKF_ERR_ARGUMENT  A pointer is null.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_fit_accel_faces(
    const drvekf_imu_calibrator_t *calibrator, drvekf_calibration_t *calibration,
    drvekf_calibration_report_t *report);

/**
 * @brief Fits the accelerometer to nine or more still poses, in orientations that are not known.
 *
 * The matrix is symmetric, so the axes are not turned. Skew that no pose reveals stays uncorrected.
 *
 * @param[in]     calibrator  The calibrator.
 * @param[in,out] calibration Gains its accelerometer part, only with DRVEKF_OK.
 * @param[out]    report      The quality, also of a refused fit. May be null.
 * @retval DRVEKF_OK            Fitted.
 * @retval DRVEKF_MOVING        There has been no still pose.
 * @retval DRVEKF_POOR_COVERAGE There are fewer than nine, or they are too much alike.
 * @retval DRVEKF_POOR_FIT      They disagree, or the correction is absurd.
 * @retval DRVEKF_ERR_ARGUMENT  A pointer is null.
 */
DRVEKF_API drvekf_status_t drvekf_imu_calibrator_fit_accel_poses(
    const drvekf_imu_calibrator_t *calibrator, drvekf_calibration_t *calibration,
    drvekf_calibration_report_t *report);

/** Fits hard and soft iron to a magnetometer that is turned in all directions. */
typedef struct drvekf_mag_calibrator drvekf_mag_calibrator_t;

/** The bytes that a magnetometer calibrator needs. */
#define DRVEKF_MAG_CALIBRATOR_SIZE (80U * sizeof(drvekf_real_t) + 32U)

/** Declares an array, @p name, in which a magnetometer calibrator can live. */
#define DRVEKF_MAG_CALIBRATOR_STORAGE(name)                                                        \
    drvekf_storage_t name[DRVEKF_STORAGE_LENGTH(DRVEKF_MAG_CALIBRATOR_SIZE)]

/** The settings of a magnetometer calibrator. Zero in a field means its default. */
typedef struct {
    drvekf_real_t field_ut; /**< The local field's strength, 10 to 100, to which the result is
                                 scaled. Default: keep the sensor's own mean scale. */
} drvekf_mag_calibrator_config_t;

/**
 * @brief Fills in the default settings.
 * @param[out] config The settings.
 * @return DRVEKF_OK or DRVEKF_ERR_ARGUMENT.
 */
DRVEKF_API drvekf_status_t drvekf_mag_calibrator_defaults(drvekf_mag_calibrator_config_t *config);

/**
 * @brief Starts a magnetometer calibrator, or starts it afresh. It needs no teardown.
 * @param[out] storage    From DRVEKF_MAG_CALIBRATOR_STORAGE(). In use for as long as the handle is.
 * @param[in]  size       Its size in bytes.
 * @param[in]  config     The settings.
 * @param[out] calibrator The handle. Untouched on failure.
 * @return As drvekf_imu_calibrator_init().
 */
DRVEKF_API drvekf_status_t drvekf_mag_calibrator_init(void *storage, size_t size,
                                                      const drvekf_mag_calibrator_config_t *config,
                                                      drvekf_mag_calibrator_t **calibrator);

/**
 * @brief Takes a raw sample, at any rate. A sample counts only once the reading has moved on.
 * @param[in,out] calibrator The calibrator.
 * @param[in]     sample     Not corrected by any calibration.
 * @retval DRVEKF_OK        Taken.
 * @retval DRVEKF_DISTURBED Further from the sample before than any turn explains; not used.
 * @retval DRVEKF_ERR_ARGUMENT,DRVEKF_ERR_NOT_FINITE,DRVEKF_ERR_RANGE,DRVEKF_ERR_VARIANCE Not used.
 */
DRVEKF_API drvekf_status_t drvekf_mag_calibrator_add_mag(drvekf_mag_calibrator_t *calibrator,
                                                         const drvekf_mag_sample_t *sample);

/**
 * @brief Fits hard iron and a symmetric soft iron matrix to the samples so far.
 * @param[in]     calibrator  The calibrator.
 * @param[in,out] calibration Gains its magnetometer part, only with DRVEKF_OK.
 * @param[out]    report      The quality, also of a refused fit. May be null.
 * @retval DRVEKF_OK            Fitted.
 * @retval DRVEKF_POOR_COVERAGE Too few directions for its noise, as from turns about one axis.
 * @retval DRVEKF_POOR_FIT      The field changed meanwhile, or the correction is absurd.
 * @retval DRVEKF_ERR_ARGUMENT  A pointer is null.
 */
DRVEKF_API drvekf_status_t drvekf_mag_calibrator_fit(const drvekf_mag_calibrator_t *calibrator,
                                                     drvekf_calibration_t *calibration,
                                                     drvekf_calibration_report_t *report);

#ifdef __cplusplus
}
#endif

#endif
