/* drvekf-calibrate: passes a log through the library's calibrators, and stores what they find. */
#include "calibrate.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2

enum {
    CALIBRATION_FILE,
    CORRECTED_FILE,
    FILES
};

typedef struct {
    DRVEKF_IMU_CALIBRATOR_STORAGE(imu_storage);
    DRVEKF_MAG_CALIBRATOR_STORAGE(mag_storage);
    drvekf_imu_calibrator_t *imu;
    drvekf_mag_calibrator_t *mag;
    uint64_t imu_samples;
    bool has_mag;
} session_t;

static bool succeeded(drvekf_status_t status, const char *step, logio_error_t *error)
{
    return status >= 0 || FAIL(error, "cannot %s: %s", step, drvekf_status_string(status));
}

static bool load_earlier(const char *path, drvekf_calibration_t *calibration, logio_error_t *error)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return errno == ENOENT || FAIL(error, "%s: %s", path, strerror(errno));
    }
    uint8_t bytes[1024]; /* Room to recognise a later version. */
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    const drvekf_status_t status = drvekf_calibration_restore(calibration, bytes, size);
    return status == DRVEKF_OK ||
           FAIL(error, "%s: not a calibration that this release can update (%s)", path,
                drvekf_status_string(status));
}

static bool start(const options_t *options, session_t *s, logio_error_t *error)
{
    const drvekf_status_t imu =
        drvekf_imu_calibrator_init(s->imu_storage, sizeof s->imu_storage, &options->imu, &s->imu);
    const drvekf_status_t mag =
        drvekf_mag_calibrator_init(s->mag_storage, sizeof s->mag_storage, &options->mag, &s->mag);
    return succeeded(imu, "start", error) && succeeded(mag, "start", error);
}

static bool collect(const options_t *options, session_t *session, FILE *summary,
                    logio_error_t *error)
{
    logio_log_t *log = logio_open(options->log, &options->input, error);
    if (log == NULL) {
        return false;
    }
    logio_sample_t sample;
    logio_result_t result = LOGIO_END;
    unsigned long refused = 0;
    while ((result = logio_next(log, &sample, error)) == LOGIO_SAMPLE) {
        if (sample.sensor == LOGIO_IMU) {
            refused += drvekf_imu_calibrator_add_imu(session->imu, &sample.as.imu) < 0;
            session->imu_samples++;
        } else if (sample.sensor == LOGIO_MAG) {
            refused += drvekf_mag_calibrator_add_mag(session->mag, &sample.as.mag) != DRVEKF_OK;
            session->has_mag = true;
        }
    }
    fputs(result == LOGIO_END ? logio_description(log) : "", summary);
    fputs(logio_notes(log), stderr);
    if (refused > 0) {
        fprintf(stderr, "wild samples left out: %lu\n", refused);
    }
    logio_close(log);
    return result == LOGIO_END;
}

static bool fit(const options_t *options, const session_t *session,
                drvekf_calibration_t *calibration, FILE *summary, logio_error_t *error)
{
    unsigned wanted = options->only;
    if (wanted == 0) {
        wanted = DRVEKF_CALIBRATION_GYRO | DRVEKF_CALIBRATION_ACCEL |
                 (session->has_mag ? DRVEKF_CALIBRATION_MAG : 0);
    }
    if ((wanted & DRVEKF_CALIBRATION_MAG) != 0 && !session->has_mag) {
        return FAIL(error, "%s has no magnetometer samples", options->log);
    }
    unsigned fitted = 0;
    if ((wanted & DRVEKF_CALIBRATION_GYRO) != 0) {
        fitted |= fit_gyro(session->imu, calibration, summary);
    }
    if ((wanted & DRVEKF_CALIBRATION_ACCEL) != 0) {
        fitted |= fit_accel(session->imu, options->faces, calibration, summary);
    }
    if ((wanted & DRVEKF_CALIBRATION_MAG) != 0) {
        fitted |= fit_mag(session->mag, calibration, summary);
    }
    /* Almost any log gives a gyro bias, so that alone is no sign that the session went well. */
    if (options->only == 0 && fitted == DRVEKF_CALIBRATION_GYRO) {
        return FAIL(error, "nothing was written; --only gyro stores the gyro's bias alone");
    }
    if (options->only != 0 ? fitted != wanted : fitted == 0) {
        return FAIL(error, "nothing was written");
    }
    const unsigned given = calibration->given;
    fprintf(summary, "the calibration covers:%s%s%s\n",
            given & DRVEKF_CALIBRATION_GYRO ? " gyro" : "",
            given & DRVEKF_CALIBRATION_ACCEL ? " accelerometer" : "",
            given & DRVEKF_CALIBRATION_MAG ? " magnetometer" : "");
    return true;
}

static bool write_calibration(const drvekf_calibration_t *calibration, FILE *stream,
                              logio_error_t *error)
{
    uint8_t bytes[DRVEKF_CALIBRATION_SAVED_SIZE];
    if (!succeeded(drvekf_calibration_save(calibration, bytes, sizeof bytes), "store", error)) {
        return false;
    }
    fwrite(bytes, 1, sizeof bytes, stream);
    return true;
}

/* A second pass, so that memory does not grow with the log. */
static bool write_corrected(const options_t *options, const session_t *session,
                            const drvekf_calibration_t *calibration, FILE *stream,
                            logio_error_t *error)
{
    logio_log_t *log = logio_open(options->log, &options->input, error);
    if (log == NULL) {
        return false;
    }
    fputs("t,gx,gy,gz,ax,ay,az\n", stream);
    logio_sample_t sample;
    logio_result_t result = LOGIO_END;
    logio_row_t row = {0};
    uint64_t samples = 0;
    while ((result = logio_next(log, &sample, error)) == LOGIO_SAMPLE) {
        if (sample.sensor != LOGIO_IMU) {
            continue;
        }
        samples++;
        logio_row_fixed(&row, sample.time_us, 6);
        if (drvekf_calibration_apply_imu(calibration, &sample.as.imu) == DRVEKF_OK) {
            logio_row_vec3(&row, sample.as.imu.gyro_rad_s, 7);
            logio_row_vec3(&row, sample.as.imu.accel_m_s2, 6);
        } else {
            logio_row_empty(&row, 6); /* The correction took it past any sensor's range. */
        }
        (void)logio_row_write(&row, stream);
    }
    logio_close(log);
    return result == LOGIO_END && (samples >= session->imu_samples ||
                                   FAIL(error, "%s was shorter when read again", options->log));
}

static bool open_outputs(const options_t *options, logio_output_t **outputs, logio_error_t *error)
{
    const char *const inputs[] = {options->log, NULL};
    outputs[CALIBRATION_FILE] = logio_output_open(options->output, inputs, error);
    if (outputs[CALIBRATION_FILE] == NULL || options->corrected == NULL) {
        return outputs[CALIBRATION_FILE] != NULL;
    }
    outputs[CORRECTED_FILE] = logio_output_open(options->corrected, inputs, error);
    return outputs[CORRECTED_FILE] != NULL;
}

static bool calibrate(const options_t *options, logio_output_t *const *outputs,
                      logio_error_t *error)
{
    const bool stdout_taken = logio_output_is_stdout(outputs[CALIBRATION_FILE]) ||
                              logio_output_is_stdout(outputs[CORRECTED_FILE]);
    FILE *summary = stdout_taken ? stderr : stdout;
    session_t session = {0};
    drvekf_calibration_t calibration = {0};
    return (!options->update || load_earlier(options->output, &calibration, error)) &&
           start(options, &session, error) && collect(options, &session, summary, error) &&
           fit(options, &session, &calibration, summary, error) &&
           write_calibration(&calibration, logio_output_stream(outputs[CALIBRATION_FILE]), error) &&
           (options->corrected == NULL ||
            write_corrected(options, &session, &calibration,
                            logio_output_stream(outputs[CORRECTED_FILE]), error));
}

int main(int argc, char **argv)
{
    options_t options;
    logio_error_t error;
    if (!options_parse(argc > 0 ? argv + 1 : argv, &options, &error)) {
        fprintf(stderr, "drvekf-calibrate: %s\nTry drvekf-calibrate --help.\n",
                logio_printable(error.text).text);
        return EXIT_USAGE;
    }
    if (options.help) {
        printf("%s\n%s", options_help, logio_options_help);
        return EXIT_SUCCESS;
    }
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ); /* Keeps results and refusals in order in one file. */
    logio_output_t *outputs[FILES] = {NULL, NULL};
    if (!open_outputs(&options, outputs, &error) || !calibrate(&options, outputs, &error)) {
        logio_output_discard(outputs, FILES);
    } else if (logio_output_commit(outputs, FILES, &error)) {
        return EXIT_SUCCESS;
    }
    fprintf(stderr, "drvekf-calibrate: %s\n", logio_printable(error.text).text);
    return EXIT_FAILURE;
}
