/* The parts of drvekf-calibrate. */
#ifndef CALIBRATE_H
#define CALIBRATE_H

#include <drvekf/calibration.h>

#include "logio.h"

typedef struct {
    const char *log;
    const char *output;
    const char *corrected; /* Or null. */
    logio_options_t input;
    drvekf_imu_calibrator_config_t imu;
    drvekf_mag_calibrator_config_t mag;
    unsigned only; /* DRVEKF_CALIBRATION_ bits; zero for whatever the log allows. */
    bool faces;
    bool update;
    bool help;
} options_t;

extern const char options_help[];

bool options_parse(char *const *argv, options_t *options, logio_error_t *error);

/* Each fits one part into `calibration`, prints the result or the reason for refusing it, and
 * returns the part's DRVEKF_CALIBRATION_ bit, or zero if it was refused. */
unsigned fit_gyro(const drvekf_imu_calibrator_t *calibrator, drvekf_calibration_t *calibration,
                  FILE *summary);
unsigned fit_accel(const drvekf_imu_calibrator_t *calibrator, bool faces_only,
                   drvekf_calibration_t *calibration, FILE *summary);
unsigned fit_mag(const drvekf_mag_calibrator_t *calibrator, drvekf_calibration_t *calibration,
                 FILE *summary);

/* Formats the message, and returns false. */
#define FAIL(error, ...) (snprintf((error)->text, sizeof(error)->text, __VA_ARGS__), false)

#endif
