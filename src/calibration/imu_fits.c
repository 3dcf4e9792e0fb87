/* Fits the gyro and the accelerometer to what an IMU calibrator has collected. */
#include "drvekf/vector.h"
#include "imu_calibrator.h"

/* The MPU6050's tolerance is 20 °/s, and temperature adds to it. */
#define LARGEST_GYRO_BIAS_RAD_S (25 * DRVEKF_DEGREE)
/* Several times the worst that data sheets allow, for clones and strained solder joints. */
#define LARGEST_OFFSET_M_S2 REAL(4)
#define LARGEST_MATRIX_ERROR REAL(0.2)
/* What faces that are 3° off level leave. */
#define LARGEST_FACE_RESIDUAL_M_S2 REAL(0.35)
/* Ten times the noise of a short pose. */
#define LARGEST_POSE_RESIDUAL_M_S2 REAL(0.05)
/* Coverage times √poses, which no further pose lowers. The worst error is near 0.015 m/s² over
 * it, and at this limit as large as that of cross terms left uncorrected. */
#define LEAST_EVIDENCE REAL(0.07)
/* A pose's equation is good to 0.001, and data sheets put A's cross terms near 0.03. So a term
 * that no pose reveals stays near zero, and one that a pose does reveal is not held back. */
#define CROSS_WEIGHT (REAL(0.001) / REAL(0.03))
/* A row of C, and the offset. */
#define FACE_UNKNOWNS 4

typedef struct {
    mat3_t matrix;
    vec3_t offset_m_s2;
    drvekf_calibration_report_t report;
} accel_fit_t;

drvekf_status_t drvekf_imu_calibrator_fit_gyro(const drvekf_imu_calibrator_t *calibrator,
                                               drvekf_calibration_t *calibration,
                                               drvekf_calibration_report_t *report)
{
    if (calibrator == NULL || calibration == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_rest_t *rest = &calibrator->rest;
    const vec3_t bias = rest->gyro_rad_s;
    if (report != NULL) {
        *report = (drvekf_calibration_report_t){.residual = rest->unrest_rad_s,
                                                .coverage = rest->samples > 0 ? 1 : 0,
                                                .magnitude = drvekf_vec3_norm(bias),
                                                .count = rest->samples};
    }
    if (rest->samples == 0 || rest->unrest_rad_s > LARGEST_UNREST_RAD_S) {
        return DRVEKF_MOVING;
    }
    if (real_max(real_max(real_abs(bias.x), real_abs(bias.y)), real_abs(bias.z)) >
        LARGEST_GYRO_BIAS_RAD_S) {
        return DRVEKF_POOR_FIT;
    }
    calibration->gyro_bias_rad_s = bias;
    calibration->given |= DRVEKF_CALIBRATION_GYRO;
    return DRVEKF_OK;
}

static bool is_plausible(const accel_fit_t *fit)
{
    bool plausible = drvekf_vec3_norm(fit->offset_m_s2) < LARGEST_OFFSET_M_S2;
    for (int i = 0; i < 3; i++) {
        const vec3_t ideal = {i == 0 ? 1 : 0, i == 1 ? 1 : 0, i == 2 ? 1 : 0};
        const real_t error = drvekf_vec3_norm(drvekf_vec3_sub(fit->matrix.row[i], ideal));
        plausible = plausible && error < LARGEST_MATRIX_ERROR;
    }
    return plausible;
}

/* Row `axis` of C and of o / g, and what it leaves of the faces, in g². */
static real_t fit_face_row(const drvekf_imu_calibrator_t *self, int axis, real_t row[FACE_UNKNOWNS])
{
    real_t triangle[LSQ_LENGTH(FACE_UNKNOWNS)] = {0};
    for (int face = 0; face < FACES; face++) {
        const vec3_t raw = drvekf_vec3_scale(self->faces_m_s2[face], 1 / self->gravity_m_s2);
        const real_t up = face % 2 == 0 ? 1 : -1;
        real_t equation[FACE_UNKNOWNS + 1] = {raw.x, raw.y, raw.z, 1, face / 2 == axis ? up : 0};
        drvekf_lsq_add(triangle, FACE_UNKNOWNS, equation);
    }
    /* Six poses near the six faces always determine it. */
    (void)drvekf_lsq_solve(triangle, FACE_UNKNOWNS, FACE_UNKNOWNS, row);
    return real_square(triangle[LSQ_AT(FACE_UNKNOWNS, FACE_UNKNOWNS)]);
}

static drvekf_status_t fit_faces(const drvekf_imu_calibrator_t *self, accel_fit_t *fit)
{
    for (unsigned face = 0; face < FACES; face++) {
        fit->report.count += ((unsigned)self->progress.faces >> face) & 1U;
    }
    if (fit->report.count < FACES) {
        return DRVEKF_POOR_COVERAGE;
    }
    real_t offset[3];
    real_t misfit = 0;
    for (int axis = 0; axis < 3; axis++) {
        real_t row[FACE_UNKNOWNS] = {0};
        misfit += fit_face_row(self, axis, row);
        fit->matrix.row[axis] = drvekf_vec3(row[0], row[1], row[2]);
        offset[axis] = row[3] * self->gravity_m_s2;
    }
    fit->offset_m_s2 = drvekf_vec3(offset[0], offset[1], offset[2]);
    fit->report.coverage = 1;
    fit->report.magnitude = self->gravity_m_s2;
    fit->report.residual = self->gravity_m_s2 * real_sqrt(misfit / FACES);
    return fit->report.residual > LARGEST_FACE_RESIDUAL_M_S2 ? DRVEKF_POOR_FIT : DRVEKF_OK;
}

static drvekf_status_t fit_poses(const drvekf_imu_calibrator_t *self, accel_fit_t *fit)
{
    const real_t gravity_m_s2 = self->gravity_m_s2;
    drvekf_point_cloud_t cloud = self->cloud;
    drvekf_cloud_add(&cloud, drvekf_vec3_scale(self->pose_m_s2, 1 / gravity_m_s2));
    drvekf_ellipsoid_t ellipsoid;
    const bool found = drvekf_cloud_fit(&cloud, CROSS_WEIGHT, 1 - LARGEST_MATRIX_ERROR, &ellipsoid);
    fit->report.count = self->progress.poses;
    fit->report.coverage = ellipsoid.coverage;
    const real_t evidence = ellipsoid.coverage * real_sqrt((real_t)cloud.weight);
    if (fit->report.count < ELLIPSOID_UNKNOWNS || evidence < LEAST_EVIDENCE) {
        return DRVEKF_POOR_COVERAGE;
    }
    if (!found) {
        return DRVEKF_POOR_FIT;
    }
    for (int i = 0; i < 3; i++) {
        fit->matrix.row[i] = drvekf_vec3_scale(ellipsoid.shape.row[i], 1 / ellipsoid.radius);
    }
    fit->offset_m_s2 =
        drvekf_vec3_scale(drvekf_mat3_apply(fit->matrix, ellipsoid.centre), -gravity_m_s2);
    fit->report.magnitude = gravity_m_s2;
    fit->report.residual = gravity_m_s2 * ellipsoid.residual / ellipsoid.radius;
    return fit->report.residual > LARGEST_POSE_RESIDUAL_M_S2 ? DRVEKF_POOR_FIT : DRVEKF_OK;
}

/* The method is a pointer, so that a program links only the one it asks for. */
static drvekf_status_t
fit_accel(const drvekf_imu_calibrator_t *calibrator,
          drvekf_status_t (*method)(const drvekf_imu_calibrator_t *, accel_fit_t *),
          drvekf_calibration_t *calibration, drvekf_calibration_report_t *report)
{
    if (calibrator == NULL || calibration == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    accel_fit_t fit = {0};
    drvekf_status_t status =
        calibrator->progress.poses == 0 ? DRVEKF_MOVING : method(calibrator, &fit);
    if (status == DRVEKF_OK && !is_plausible(&fit)) {
        status = DRVEKF_POOR_FIT;
    }
    if (report != NULL) {
        *report = fit.report;
    }
    if (status == DRVEKF_OK) {
        calibration->accel_matrix = fit.matrix;
        calibration->accel_offset_m_s2 = fit.offset_m_s2;
        calibration->given |= DRVEKF_CALIBRATION_ACCEL;
    }
    return status;
}

drvekf_status_t drvekf_imu_calibrator_fit_accel_faces(const drvekf_imu_calibrator_t *calibrator,
                                                      drvekf_calibration_t *calibration,
                                                      drvekf_calibration_report_t *report)
{
    return fit_accel(calibrator, fit_faces, calibration, report);
}

drvekf_status_t drvekf_imu_calibrator_fit_accel_poses(const drvekf_imu_calibrator_t *calibrator,
                                                      drvekf_calibration_t *calibration,
                                                      drvekf_calibration_report_t *report)
{
    return fit_accel(calibrator, fit_poses, calibration, report);
}
