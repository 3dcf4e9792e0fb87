#include "options.h"

#include "settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char HELP[] =
    "Usage: drvekf-replay LOG [--profile NAME] [-o OUT.csv] [OPTION...]\n"
    "\n"
    "Runs a filter over a log and prints a summary. LOG is a folder with imu.csv and a file for\n"
    "each other sensor, such as gnss.csv; one CSV with them all; or what a recorder wrote.\n"
    "\n"
    "  --profile NAME          one of those below; the first is the default\n"
    "  -o, --output FILE       the estimate as CSV, a row per IMU sample; - for standard output\n"
    "  --report FILE           a page of plots and findings, as HTML\n"
    "  --gpx FILE              the track, for map tools\n"
    "  --outage START:LENGTH   withhold the fixes, in s from the first IMU sample; repeatable\n"
    "  --sweep LENGTH          try outages of LENGTH s all over the log, and give their errors\n"
    "  --ignore SENSOR,...     withhold sensors throughout, by their names in the summary\n"
    "  --calibration FILE      correct the samples by a file from drvekf-calibrate\n"
    "  --load-state FILE       start from what an earlier run learned\n"
    "  --save-state FILE       keep what this run learned\n"
    "  --save-pose             and the last position and heading with it\n"
    "  -h, --help, --version\n";

void options_print_help(FILE *out)
{
    fprintf(out, "%s\nProfiles:\n", HELP);
    for (const profile_t *profile = PROFILES; profile->name != NULL; profile++) {
        fprintf(out, "  %-23s %s\n", profile->name, profile->help);
    }
    fputs("\nSettings, in place of the profile's defaults:\n", out);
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

void error_add_choice(logio_error_t *error, const char *choice, bool is_first)
{
    const size_t used = strlen(error->text);
    snprintf(error->text + used, sizeof error->text - used, "%s %s", is_first ? "" : ",", choice);
}

static bool take_profile(options_t *options, const char *name, logio_error_t *error)
{
    (void)FAIL(error, "there is no profile '%.100s': choose from", name);
    for (const profile_t *profile = PROFILES; profile->name != NULL; profile++) {
        if (strcmp(name, profile->name) == 0) {
            options->profile = profile;
            return true;
        }
        error_add_choice(error, profile->name, profile == PROFILES);
    }
    return false;
}

static bool take_sweep(options_t *options, const char *value, logio_error_t *error)
{
    return (parse_numbers(value, ':', &options->sweep_s, 1) && options->sweep_s >= 1 &&
            options->sweep_s <= 3600) ||
           FAIL(error, "--sweep needs the length of an outage, from 1 to 3600 s, not '%s'", value);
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
            (void)FAIL(error, "--ignore takes a sensor, not '%.*s': choose from", (int)length,
                       list);
            for (sensor = LOGIO_GNSS; sensor < LOGIO_TRUTH; sensor++) {
                error_add_choice(error, logio_sensor_name((logio_sensor_t)sensor),
                                 sensor == LOGIO_GNSS);
            }
            return false;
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

typedef bool (*taker_t)(options_t *options, const char *value, logio_error_t *error);

static taker_t parsed_option(const char *word, size_t length)
{
    static const struct {
        const char *name;
        taker_t take;
    } TABLE[] = {{"--outage", take_outage}, {"--sweep", take_sweep}, {"--ignore", take_ignored}};
    for (size_t i = 0; i < COUNT(TABLE); i++) {
        if (is_word(word, length, TABLE[i].name)) {
            return TABLE[i].take;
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
    const taker_t take = parsed_option(word, length);
    if (text == NULL && setting == NULL && take == NULL) {
        return FAIL(error, "there is no option '%s'", word);
    }
    if (value == NULL || *value == '\0' || strncmp(value, "--", 2) == 0) {
        return FAIL(error, "%.*s needs a value", (int)length, word);
    }
    if (text != NULL) {
        *text = value;
        return true;
    }
    if (take != NULL) {
        return take(options, value, error);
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
    if (options->profile->attitude_only &&
        (options->load_state != NULL || options->outputs[OUTPUT_STATE] != NULL ||
         options->outputs[OUTPUT_GPX] != NULL || options->outage_count > 0 ||
         options->sweep_s > 0)) {
        return FAIL(error, "--gpx, --outage, --sweep, --load-state and --save-state need a "
                           "navigation profile, and ahrs gives attitude alone");
    }
    return true;
}

bool options_parse(options_t *options, char *const *argv, logio_error_t *error)
{
    *options = (options_t){.profile_name = PROFILES[0].name};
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
