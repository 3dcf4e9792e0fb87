#include <stdlib.h>
#include <string.h>

#include "calibrate.h"

const char options_help[] =
    "Usage: drvekf-calibrate LOG -o FILE [OPTION]...\n"
    "Fits the gyro, the accelerometer and the magnetometer to a log of raw samples, and\n"
    "stores the result for drvekf-replay --calibration or drvekf_calibration_restore().\n"
    "\n"
    "To record the log, lay the sensor down for a few seconds on each of its six faces,\n"
    "or in nine or more different poses. For a magnetometer, turn it in all directions too.\n"
    "Nothing is written unless the accelerometer or the magnetometer is fitted.\n"
    "\n"
    "  -o, --output FILE     where to store the calibration\n"
    "  --corrected OUT.csv   also write the corrected IMU samples, in the format of imu.csv\n"
    "  --only PARTS          fit these of gyro,accel,mag, and fail unless each succeeds\n"
    "  --update              keep the parts of FILE that this run does not fit\n"
    "  --faces               fit the accelerometer to its six faces, whatever other poses exist\n"
    "  --gravity M_S2        local gravity, 9.7 to 9.9 (default 9.80665)\n"
    "  --hold SECONDS        the shortest still pose, 1 to 600 (default 1.5)\n"
    "  --field UT            scale the magnetometer to this strength, 10 to 100\n"
    "  -h, --help            show this\n";

static bool parse_number(const char *name, const char *text, double low, double high,
                         drvekf_real_t *value, logio_error_t *error)
{
    char *end = NULL;
    const double number = strtod(text, &end);
    if (*end != '\0' || !(number >= low && number <= high)) {
        return FAIL(error, "%s needs a number from %g to %g, not '%s'", name, low, high, text);
    }
    *value = (drvekf_real_t)number;
    return true;
}

static bool is_word(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncmp(text, word, length) == 0;
}

static bool parse_parts(const char *text, unsigned *parts, logio_error_t *error)
{
    for (const char *at = text;; at++) {
        const size_t length = strcspn(at, ",");
        if (is_word(at, length, "gyro")) {
            *parts |= DRVEKF_CALIBRATION_GYRO;
        } else if (is_word(at, length, "accel")) {
            *parts |= DRVEKF_CALIBRATION_ACCEL;
        } else if (is_word(at, length, "mag")) {
            *parts |= DRVEKF_CALIBRATION_MAG;
        } else {
            return FAIL(error, "--only needs some of gyro,accel,mag, not '%s'", text);
        }
        at += length;
        if (*at == '\0') {
            return true;
        }
    }
}

/* An option with a value, as `--name value` or `--name=value`. Returns the words taken, or -1. */
static int parse_setting(char *const *argv, options_t *options, logio_error_t *error)
{
    const char *name = argv[0];
    const size_t length = strcspn(name, "=");
    const bool joined = name[length] == '=';
    const char *given = joined ? name + length + 1 : argv[1];
    const char *value = given != NULL ? given : "";
    bool valid = true;
    if (is_word(name, length, "-o") || is_word(name, length, "--output")) {
        options->output = value;
    } else if (is_word(name, length, "--corrected")) {
        options->corrected = value;
    } else if (is_word(name, length, "--only")) {
        valid = parse_parts(value, &options->only, error);
    } else if (is_word(name, length, "--gravity")) {
        valid = parse_number("--gravity", value, 9.7, 9.9, &options->imu.gravity_m_s2, error);
    } else if (is_word(name, length, "--hold")) {
        valid = parse_number("--hold", value, 1, 600, &options->imu.hold_s, error);
    } else if (is_word(name, length, "--field")) {
        valid = parse_number("--field", value, 10, 100, &options->mag.field_ut, error);
    } else {
        valid = FAIL(error, "unknown option '%s'", name);
    }
    if (valid && (*value == '\0' || strncmp(value, "--", 2) == 0)) {
        valid = FAIL(error, "%s needs a file name", name);
    }
    if (!valid) {
        return -1;
    }
    return joined ? 1 : 2;
}

/* Returns the words taken, or -1. */
static int parse_argument(char *const *argv, options_t *options, logio_error_t *error)
{
    const char *word = argv[0];
    if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
        options->help = true;
    } else if (strcmp(word, "--faces") == 0) {
        options->faces = true;
    } else if (strcmp(word, "--update") == 0) {
        options->update = true;
    } else if (word[0] == '-' && word[1] != '\0') {
        const int taken = logio_options_parse(&options->input, argv, error);
        return taken != 0 ? taken : parse_setting(argv, options, error);
    } else if (options->log == NULL) {
        options->log = word;
    } else {
        (void)FAIL(error, "two logs are given: '%s' and '%s'", options->log, word);
        return -1;
    }
    return 1;
}

bool options_parse(char *const *argv, options_t *options, logio_error_t *error)
{
    *options = (options_t){0};
    while (*argv != NULL && !options->help) {
        const int taken = parse_argument(argv, options, error);
        if (taken < 0) {
            return false;
        }
        argv += taken;
    }
    if (options->help) {
        return true;
    }
    if (options->log == NULL || options->output == NULL) {
        return FAIL(error, "%s is missing", options->log == NULL ? "the log" : "-o FILE");
    }
    if (options->corrected != NULL && strcmp(options->log, "-") == 0) {
        return FAIL(error, "--corrected reads the log twice, so it cannot take standard input");
    }
    return true;
}
