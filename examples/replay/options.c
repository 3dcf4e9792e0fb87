#include "options.h"

#include "settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char HELP[] =
    "Usage: drvekf-replay LOG [--profile NAME] [-o OUT.csv] [OPTION...]\n"
    "\n"
    "Runs a filter over a log and prints a summary. LOG is a folder with imu.csv and any of\n"
    "gnss.csv, mag.csv, baro.csv, speed.csv, vio.csv and truth.csv, or one CSV with them all.\n"
    "\n"
    "  --profile NAME          generic (default), car, air, foot, handheld, or ahrs for\n"
    "                          attitude alone\n"
    "  -o, --output FILE       the estimate as CSV, a row per IMU sample; - for standard output\n"
    "  --report FILE           a page of plots and findings, as HTML\n"
    "  --gpx FILE              the track, for map tools\n"
    "  --outage START:LENGTH   withhold the fixes, in s from the first IMU sample; repeatable\n"
    "  --ignore SENSOR,...     withhold gnss, mag, baro, speed or vio throughout\n"
    "  --calibration FILE      correct the samples by a file from drvekf-calibrate\n"
    "  --load-state FILE       start from what an earlier run learned\n"
    "  --save-state FILE       keep what this run learned\n"
    "  --save-pose             and the last position and heading with it\n"
    "  -h, --help, --version\n";

void options_print_help(FILE *out)
{
    fprintf(out, "%s\nSettings, in place of the profile's defaults:\n", HELP);
    settings_print_help(out);
    fprintf(out, "\nReading the log:\n%s", logio_options_help);
}

bool parse_numbers(const char *text, char separator, double *numbers, int count)
{
    for (int i = 0; i < count; i++) {
        char *end = NULL;
        numbers[i] = strtod(text, &end);
        if (end == text || !isfinite(numbers[i]) || *end != (i + 1 < count ? separator : '\0')) {
            return false;
        }
        text = end + 1;
    }
    return true;
}

static bool is_word(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncmp(text, word, length) == 0;
}

static bool take_profile(options_t *options, const char *name, logio_error_t *error)
{
    static const char *const NAMES[] = {
        [DRVEKF_PROFILE_GENERIC] = "generic",   [DRVEKF_PROFILE_CAR] = "car",
        [DRVEKF_PROFILE_AIR] = "air",           [DRVEKF_PROFILE_FOOT] = "foot",
        [DRVEKF_PROFILE_HANDHELD] = "handheld",
    };
    options->attitude_only = strcmp(name, "ahrs") == 0;
    for (size_t i = 0; i < sizeof NAMES / sizeof NAMES[0]; i++) {
        if (strcmp(name, NAMES[i]) == 0) {
            options->profile = (drvekf_profile_t)i;
            return true;
        }
    }
    return options->attitude_only ||
           FAIL(error, "there is no profile '%s': choose generic, car, air, foot, handheld or ahrs",
                name);
}

static bool take_outage(options_t *options, const char *value, logio_error_t *error)
{
    double seconds[2];
    if (!parse_numbers(value, ':', seconds, 2) || seconds[0] < 0 || seconds[1] <= 0) {
        return FAIL(error, "--outage needs START:LENGTH in seconds, such as 120:30, not '%s'",
                    value);
    }
    if (options->outage_count == MAX_REPEATS) {
        return FAIL(error, "--outage can be given %d times at most", MAX_REPEATS);
    }
    options->outages[options->outage_count++] = (span_t){seconds[0], seconds[1]};
    return true;
}

static bool take_ignored(options_t *options, const char *list, logio_error_t *error)
{
    do {
        const size_t length = strcspn(list, ",");
        int sensor = LOGIO_GNSS;
        while (sensor < LOGIO_TRUTH &&
               !is_word(list, length, logio_sensor_name((logio_sensor_t)sensor))) {
            sensor++;
        }
        if (sensor == LOGIO_TRUTH) {
            return FAIL(error, "--ignore takes gnss, mag, baro, speed or vio, not '%.*s'",
                        (int)length, list);
        }
        options->ignored[sensor] = true;
        list += length;
    } while (*list++ == ',');
    return true;
}

static const char **text_option(options_t *options, const char *word, size_t length)
{
    const struct {
        const char *name;
        const char **text;
    } table[] = {
        {"--profile", &options->profile_name},
        {"-o", &options->outputs[OUTPUT_ESTIMATE]},
        {"--output", &options->outputs[OUTPUT_ESTIMATE]},
        {"--report", &options->outputs[OUTPUT_REPORT]},
        {"--gpx", &options->outputs[OUTPUT_GPX]},
        {"--save-state", &options->outputs[OUTPUT_STATE]},
        {"--load-state", &options->load_state},
        {"--calibration", &options->calibration},
    };
    for (size_t i = 0; i < sizeof table / sizeof table[0]; i++) {
        if (is_word(word, length, table[i].name)) {
            return table[i].text;
        }
    }
    return NULL;
}

/* Takes an option whose name is the first `length` characters of `word`. `value` may be null. */
static bool take_valued(options_t *options, const char *word, size_t length, const char *value,
                        logio_error_t *error)
{
    const char **text = text_option(options, word, length);
    const char *setting = settings_find_option(word, length);
    const bool outage = is_word(word, length, "--outage");
    if (text == NULL && setting == NULL && !outage && !is_word(word, length, "--ignore")) {
        return FAIL(error, "there is no option '%s'", word);
    }
    if (value == NULL || *value == '\0' || strncmp(value, "--", 2) == 0) {
        return FAIL(error, "%.*s needs a value", (int)length, word);
    }
    if (text != NULL) {
        *text = value;
        return true;
    }
    if (setting == NULL) {
        return outage ? take_outage(options, value, error) : take_ignored(options, value, error);
    }
    if (options->setting_count == MAX_REPEATS) {
        return FAIL(error, "there can be %d settings at most", MAX_REPEATS);
    }
    options->settings[options->setting_count++] = (setting_t){setting, value};
    return true;
}

/* Returns the number of words taken, or -1. */
static int take_word(options_t *options, char *const *argv, logio_error_t *error)
{
    const char *word = argv[0];
    const int taken = logio_options_parse(&options->input, argv, error);
    if (taken != 0) {
        return taken;
    }
    if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0) {
        options->help = true;
    } else if (strcmp(word, "--version") == 0) {
        options->version = true;
    } else if (strcmp(word, "--save-pose") == 0) {
        options->save_pose = true;
    } else if (word[0] == '-' && word[1] != '\0') {
        const size_t length = strcspn(word, "=");
        const bool joined = word[length] == '=';
        if (!take_valued(options, word, length, joined ? word + length + 1 : argv[1], error)) {
            return -1;
        }
        return joined ? 1 : 2;
    } else if (options->log == NULL) {
        options->log = word;
    } else {
        (void)FAIL(error, "give one log, not both '%s' and '%s'", options->log, word);
        return -1;
    }
    return 1;
}

static bool check_together(const options_t *options, logio_error_t *error)
{
    if (options->log == NULL) {
        return FAIL(error, "name the log to replay");
    }
    if (options->save_pose && options->outputs[OUTPUT_STATE] == NULL) {
        return FAIL(error, "--save-pose needs --save-state");
    }
    if (options->attitude_only &&
        (options->load_state != NULL || options->outputs[OUTPUT_STATE] != NULL ||
         options->outputs[OUTPUT_GPX] != NULL || options->outage_count > 0)) {
        return FAIL(error, "--gpx, --outage, --load-state and --save-state need a navigation "
                           "profile, and ahrs gives attitude alone");
    }
    return true;
}

bool options_parse(options_t *options, char *const *argv, logio_error_t *error)
{
    *options = (options_t){.profile_name = "generic"};
    while (*argv != NULL && !options->help && !options->version) {
        const int taken = take_word(options, argv, error);
        if (taken < 0) {
            return false;
        }
        argv += taken;
    }
    return options->help || options->version ||
           (take_profile(options, options->profile_name, error) && check_together(options, error));
}
