/* The options that edit a filter's config. */
#ifndef REPLAY_SETTINGS_H
#define REPLAY_SETTINGS_H

#include "options.h"

#include <drvekf/ahrs.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef struct {
    bool attitude_only; /* Which of the two is in use. */
    drvekf_ins_config_t ins;
    drvekf_ahrs_config_t ahrs;
} config_t;

/* The lasting name of the option spelled by `length` characters of `word`, or null. */
const char *settings_find_option(const char *word, size_t length);
bool settings_apply(config_t *config, setting_t setting, logio_error_t *error);
void settings_print_help(FILE *out);

#endif
