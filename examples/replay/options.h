/* The command line of drvekf-replay. */
#ifndef REPLAY_OPTIONS_H
#define REPLAY_OPTIONS_H

#include "logio.h"
#include "profiles.h"

#define MAX_REPEATS 64 /* Of --outage, and of settings. */

/* Words the error as printf would, and gives false. */
#define FAIL(error, ...) (snprintf((error)->text, sizeof(error)->text, __VA_ARGS__), false)

/* In seconds from the first IMU sample. */
typedef struct {
    double start_s;
    double length_s;
} span_t;

/* A change to the profile's defaults, as the user gave it. */
typedef struct {
    const char *option;
    const char *value;
} setting_t;

typedef enum {
    OUTPUT_ESTIMATE,
    OUTPUT_REPORT,
    OUTPUT_GPX,
    OUTPUT_STATE,
    OUTPUT_COUNT
} output_t;

/* Points into argv. A path that was not given is null. */
typedef struct {
    const char *log;
    const char *calibration;
    const char *load_state;
    const char *outputs[OUTPUT_COUNT];
    const char *profile_name;
    const profile_t *profile;
    bool save_pose;
    bool help;
    bool version;
    bool ignored[LOGIO_SENSOR_COUNT];
    span_t outages[MAX_REPEATS];
    size_t outage_count;
    double sweep_s; /* The length of each outage of a sweep, or zero. */
    setting_t settings[MAX_REPEATS];
    size_t setting_count;
    logio_options_t input;
} options_t;

/* argv starts after the program's name and ends with a null. */
bool options_parse(options_t *options, char *const *argv, logio_error_t *error);
void options_print_help(FILE *out);

/* Goes on with a list at the end of an error. */
void error_add_choice(logio_error_t *error, const char *choice, bool is_first);

/* Reads exactly `count` finite numbers with `separator` between them. */
bool parse_numbers(const char *text, char separator, double *numbers, int count);

#endif
