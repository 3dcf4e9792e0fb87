/* The command-line options that say how to read a log. */
#include "number.h"
#include "schema.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char logio_options_help[] =
    "  --column NAME=HEADING  read a column under another heading: gx=\"Roll rate\",\n"
    "                         gnss.speed=v, wheel.speed=v\n"
    "  --unit NAME=UNIT       the unit of a column, or of gyro, accel or mag: t=ms,\n"
    "                         gyro=deg/s, accel=-g, accel=1/16384g, gnss.alt=mm\n"
    "  --axes X,Y,Z           forward, left and up in the axes of the IMU's columns:\n"
    "                         x,-y,-z if they are forward, right, down\n"
    "  --mag-axes X,Y,Z       the same for the magnetometer, if it differs\n"
    "  --gyro-axes X,Y,Z      the same for the gyro, if it differs\n"
    "  --header NAMES         the columns of a file with no header: t,ax,ay,az,gx,gy,gz\n"
    "  --rate HZ              rows per second, where they have no time or a poor one\n"
    "  --offset SENSOR=S      seconds to add to a sensor's stamps: gnss=-18\n";

static bool add_setting(const char *option, const char *text, const char **list, size_t *count,
                        logio_error_t *error)
{
    const setting_t setting = logio_setting(text);
    const bool is_unit = strcmp(option, "--unit") == 0;
    if (setting.fields == 0 || setting.value.length == 0 ||
        (!is_unit && setting.fields != FIELD_BIT(setting.first))) {
        logio_fail(error, "%s %s: expected [SENSOR.]NAME=%s, where NAME is one of%s", option, text,
                   is_unit ? "UNIT" : "HEADING", is_unit ? " gyro accel mag" : "");
        for (int field = 0; field < FIELD_NAMED_COUNT; field++) {
            logio_append(error->text, sizeof error->text, " %s", logio_fields[field].name);
        }
        return false;
    }
    const quantity_t quantity = logio_fields[setting.first].quantity;
    if (is_unit && logio_unit_scale(setting.value, quantity) == 0) {
        return logio_fail(error, "--unit %s: unknown unit; a factor to %s, such as 1e-3, will do",
                          text, logio_quantities[quantity].unit);
    }
    if (*count == LOGIO_MAX_SETTINGS) {
        return logio_fail(error, "%s can be given at most %d times", option, LOGIO_MAX_SETTINGS);
    }
    list[(*count)++] = text;
    return true;
}

static bool parse_axes(const char *option, const char *text, int axes[3], logio_error_t *error)
{
    const char *at = text;
    unsigned seen = 0;
    for (int i = 0; i < 3; i++) {
        at += i > 0 && *at == ',';
        const int sign = *at == '-' ? -1 : 1;
        at += *at == '-' || *at == '+';
        const int axis = *at >= 'x' ? *at - 'x' : *at - 'X';
        if (axis < 0 || axis > 2) {
            break;
        }
        axes[i] = sign * (axis + 1);
        seen |= 1U << axis;
        at++;
    }
    return (seen == 7 && *at == '\0') ||
           logio_fail(error, "%s %s: expected x, y and z once each, as in y,-x,z", option, text);
}

/* A mirror would turn every rotation the wrong way. */
static bool check_right_handed(const char *text, const int axes[3], logio_error_t *error)
{
    const bool cyclic = abs(axes[1]) == abs(axes[0]) % 3 + 1;
    return cyclic == (axes[0] * axes[1] * axes[2] > 0) ||
           logio_fail(error, "--axes %s: these are left-handed; one sign must be wrong", text);
}

static bool parse_rate(const char *text, double *rate_hz, logio_error_t *error)
{
    span_t number = span_of(text);
    if (number.length > 2 && strcasecmp(text + number.length - 2, "hz") == 0) {
        number.length -= 2;
    }
    *rate_hz = logio_number(number);
    return (*rate_hz >= LOWEST_RATE_HZ && *rate_hz <= HIGHEST_RATE_HZ) ||
           logio_fail(error, "--rate %s: expected rows per second, from %g to %g", text,
                      LOWEST_RATE_HZ, HIGHEST_RATE_HZ);
}

static bool parse_offset(const char *text, int64_t *offsets_us, logio_error_t *error)
{
    span_t value = span_of(text);
    const logio_sensor_t sensor = logio_sensor_named(span_take(&value, '='));
    decimal_t seconds;
    (void)logio_decimal_scan(value, &seconds);
    return (sensor != LOGIO_SENSOR_COUNT && fabs(logio_number(value)) <= 1e11 &&
            logio_decimal_fixed(&seconds, 6, &offsets_us[sensor])) ||
           logio_fail(error, "--offset %s: expected a sensor and seconds, as in gnss=-18", text);
}

int logio_options_parse(logio_options_t *options, char *const *argv, logio_error_t *error)
{
    enum {
        COLUMN,
        UNIT,
        AXES,
        MAG_AXES,
        GYRO_AXES,
        RATE,
        OFFSET,
        HEADER,
        NONE
    };
    static const char *const names[] = {"--column",    "--unit", "--axes",   "--mag-axes",
                                        "--gyro-axes", "--rate", "--offset", "--header"};
    const size_t length = strcspn(argv[0], "=");
    int which = COLUMN;
    while (which < NONE &&
           (strlen(names[which]) != length || strncmp(argv[0], names[which], length) != 0)) {
        which++;
    }
    if (which == NONE) {
        return 0;
    }
    const char *name = names[which];
    const bool joined = argv[0][length] == '=';
    const char *value = joined ? argv[0] + length + 1 : argv[1];
    bool good = true;
    if (value == NULL) {
        good = logio_fail(error, "%s needs a value", name);
    } else if (which == COLUMN) {
        good = add_setting(name, value, options->columns, &options->column_count, error);
    } else if (which == UNIT) {
        good = add_setting(name, value, options->units, &options->unit_count, error);
    } else if (which == AXES) {
        good = parse_axes(name, value, options->axes, error) &&
               check_right_handed(value, options->axes, error);
    } else if (which == MAG_AXES) {
        good = parse_axes(name, value, options->mag_axes, error);
    } else if (which == GYRO_AXES) {
        good = parse_axes(name, value, options->gyro_axes, error);
    } else if (which == RATE) {
        good = parse_rate(value, &options->rate_hz, error);
    } else if (which == OFFSET) {
        good = parse_offset(value, options->offsets_us, error);
    } else {
        options->header = value;
    }
    if (!good) {
        return -1;
    }
    return joined ? 1 : 2;
}
