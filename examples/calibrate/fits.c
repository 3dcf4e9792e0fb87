/* Asks the library for each fit, and puts the answer into words. */
#include "calibrate.h"

static void print_vector(FILE *summary, const char *label, drvekf_vec3_t v, const char *unit)
{
    fprintf(summary, "  %-3s%11.5f%11.5f%11.5f%s\n", label, (double)v.x, (double)v.y, (double)v.z,
            unit);
}

static void print_matrix(FILE *summary, const char *label, const drvekf_mat3_t *m)
{
    for (int i = 0; i < 3; i++) {
        print_vector(summary, i == 0 ? label : "", m->row[i], "");
    }
}

/* Without a fit there is no residual to show. */
static void print_quality(FILE *summary, const drvekf_calibration_report_t *report,
                          const char *items, const char *unit)
{
    fprintf(summary, "  %s: %lu, coverage %.3f", items, (unsigned long)report->count,
            (double)report->coverage);
    if (report->magnitude > 0) {
        fprintf(summary, ", size %.4g %s, residual %.2g %s", (double)report->magnitude, unit,
                (double)report->residual, unit);
    }
    fputc('\n', summary);
}

unsigned fit_gyro(const drvekf_imu_calibrator_t *calibrator, drvekf_calibration_t *calibration,
                  FILE *summary)
{
    drvekf_calibration_report_t report;
    const drvekf_status_t status = drvekf_imu_calibrator_fit_gyro(calibrator, calibration, &report);
    if (status != DRVEKF_OK) {
        fprintf(
            stderr, "gyro: refused: %s\n",
            status == DRVEKF_MOVING
                ? "the sensor was moving. Let it lie on a table for a few seconds."
                : "poor fit. It reads over 25 °/s while still: was it turning, or not in rad/s?");
        return 0;
    }
    fputs("gyro: rate = raw - b\n", summary);
    print_vector(summary, "b", calibration->gyro_bias_rad_s, " rad/s");
    fprintf(summary, "  samples at rest: %lu, residual %.2g rad/s\n", (unsigned long)report.count,
            (double)report.residual);
    return DRVEKF_CALIBRATION_GYRO;
}

static void print_missing_faces(unsigned faces)
{
    fputs("  faces missing:", stderr);
    for (unsigned face = 0; face < 6; face++) {
        if ((faces & 1U << face) == 0) {
            fprintf(stderr, " %c-%s", "xyz"[face / 2], face % 2 == 0 ? "up" : "down");
        }
    }
    fputc('\n', stderr);
}

static const char *accel_refusal(drvekf_status_t status, bool by_faces)
{
    if (status == DRVEKF_MOVING) {
        return "the sensor was moving throughout, or its readings are not in m/s².";
    }
    if (status == DRVEKF_POOR_COVERAGE) {
        return by_faces ? "poor coverage. It needs a still pose on each of the six faces."
                        : "poor coverage. It needs all six faces, or nine or more still poses that "
                          "point all round.";
    }
    return by_faces ? "poor fit. The faces were not level, or the correction would be absurd."
                    : "poor fit. The poses disagree, or the correction would be absurd.";
}

unsigned fit_accel(const drvekf_imu_calibrator_t *calibrator, bool faces_only,
                   drvekf_calibration_t *calibration, FILE *summary)
{
    drvekf_imu_calibrator_progress_t progress = {0};
    (void)drvekf_imu_calibrator_get_progress(calibrator, &progress);
    const bool all_faces = progress.faces == DRVEKF_FACE_ALL;
    /* Poses need not be level, which makes theirs the better fit; but only oblique ones show skew.
     */
    bool by_faces = faces_only || (all_faces && progress.oblique_poses == 0);
    drvekf_calibration_report_t report = {0};
    drvekf_status_t status = DRVEKF_POOR_COVERAGE;
    if (!by_faces) {
        status = drvekf_imu_calibrator_fit_accel_poses(calibrator, calibration, &report);
        by_faces = status == DRVEKF_POOR_COVERAGE && all_faces;
    }
    if (by_faces) {
        status = drvekf_imu_calibrator_fit_accel_faces(calibrator, calibration, &report);
    }
    const char *items = by_faces ? "faces" : "still poses";
    if (status != DRVEKF_OK) {
        fprintf(stderr, "accelerometer: refused: %s\n", accel_refusal(status, by_faces));
        print_quality(stderr, &report, items, "m/s²");
        if (status == DRVEKF_POOR_COVERAGE) {
            print_missing_faces(progress.faces);
        }
        return 0;
    }
    fputs("accelerometer: force = C * raw + o\n", summary);
    print_matrix(summary, "C", &calibration->accel_matrix);
    print_vector(summary, "o", calibration->accel_offset_m_s2, " m/s²");
    print_quality(summary, &report, items, "m/s²");
    return DRVEKF_CALIBRATION_ACCEL;
}

unsigned fit_mag(const drvekf_mag_calibrator_t *calibrator, drvekf_calibration_t *calibration,
                 FILE *summary)
{
    drvekf_calibration_report_t report;
    const drvekf_status_t status = drvekf_mag_calibrator_fit(calibrator, calibration, &report);
    if (status != DRVEKF_OK) {
        fprintf(stderr, "magnetometer: refused: %s\n",
                status == DRVEKF_POOR_COVERAGE
                    ? "poor coverage. Turn it about all three axes, and check that it reads µT."
                    : "poor fit. The field changed, or is not the Earth's: move away from iron.");
        print_quality(stderr, &report, "samples", "µT");
        return 0;
    }
    fputs("magnetometer: field = S * (raw - h)\n", summary);
    print_matrix(summary, "S", &calibration->mag_soft_iron);
    print_vector(summary, "h", calibration->mag_hard_iron_ut, " µT");
    print_quality(summary, &report, "samples", "µT");
    return DRVEKF_CALIBRATION_MAG;
}
