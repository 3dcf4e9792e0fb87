/* The columns of each sensor, their spellings and their units. Private. */
#ifndef LOGIO_SCHEMA_H
#define LOGIO_SCHEMA_H

#include "message.h"

/* clang-format off */
typedef enum {
    FIELD_T,
    FIELD_GX, FIELD_GY, FIELD_GZ, FIELD_AX, FIELD_AY, FIELD_AZ,
    FIELD_MX, FIELD_MY, FIELD_MZ,
    FIELD_PRESSURE,
    FIELD_SPEED, FIELD_COURSE, FIELD_SIGMA_H, FIELD_SIGMA_V, FIELD_SIGMA_VEL,
    FIELD_LAT, FIELD_LON, FIELD_ALT,
    FIELD_VE, FIELD_VN, FIELD_VU, FIELD_VD,
    FIELD_AIRSPEED, FIELD_RANGE, FIELD_FX, FIELD_FY, FIELD_QUALITY,
    FIELD_X, FIELD_Y, FIELD_Z, FIELD_QW, FIELD_QX, FIELD_QY, FIELD_QZ,
    FIELD_E, FIELD_N, FIELD_U,
    /* Only recorders have these: a time to add to t, the time over which a flow was summed, a bias
     * to take from the field, and variances in place of sigmas. */
    FIELD_DT, FIELD_SPAN, FIELD_BX, FIELD_BY, FIELD_BZ, FIELD_VAR_H, FIELD_VAR_V,
    FIELD_COUNT /* Also "none". */
} field_t;

typedef enum {
    QUANTITY_TIME, QUANTITY_RATE, QUANTITY_FORCE, QUANTITY_FLUX, QUANTITY_PRESSURE,
    QUANTITY_SPEED, QUANTITY_ANGLE, QUANTITY_LENGTH, QUANTITY_NUMBER
} quantity_t;
/* clang-format on */

#define FIELD_NAMED_COUNT FIELD_DT /* Those that headings and options can name. */

#define LOWEST_RATE_HZ 0.01
#define HIGHEST_RATE_HZ 1e6

/* What one table can give: a sensor's samples, or a share in them. */
typedef enum {
    CHANNEL_GYRO = LOGIO_SENSOR_COUNT,
    CHANNEL_ACCEL,
    CHANNEL_LINEAR, /* Specific force is the sum of this and the next. */
    CHANNEL_GRAVITY,
    CHANNEL_ACCURACY, /* Of the fixes. */
    CHANNEL_CHECK,    /* No samples: a row that must be there for the layout to be this one. */
    CHANNEL_COUNT
} channel_t;

#define CHANNEL_OF(sensor) ((channel_t)(sensor))

typedef uint64_t field_set_t;
#define FIELD_BIT(field) ((field_set_t)1 << (field))
#define FIELD_RUN(first, last) (2 * FIELD_BIT(last) - FIELD_BIT(first))

typedef struct {
    const char *name;
    const char *spellings; /* As keys, between spaces. A '*' stands for the name's last letter. */
    quantity_t quantity;
    double low, high; /* Beyond these a value is absurd. */
} field_info_t;

typedef struct {
    const char *name;
    logio_sensor_t sensor;
    const char *spellings; /* Of its file's name, and of the prefix that marks its columns. */
    const char *files;     /* Its file's name in a folder with no imu.csv, as a part's `where`. */
    const char *needs;     /* For messages. */
    field_set_t fields;
    field_set_t enough;      /* A sample needs one of these... */
    field_set_t together[4]; /* ...and of each of these, all or nothing. */
} channel_info_t;

typedef struct {
    const char *unit;       /* The format's own. */
    const char *group;      /* What --unit calls all three axes, or null. */
    const char *smaller[4]; /* Units that values too large are likely to be in, ended by a null. */
} quantity_info_t;

extern const field_info_t logio_fields[FIELD_COUNT];
extern const channel_info_t logio_channels[CHANNEL_COUNT];
extern const quantity_info_t logio_quantities[];

/* Text reduced to lower-case letters and digits, so that case, spaces and punctuation do not count.
 * The degree and micro signs and raised digits are spelled out. Empty if it is too long. */
typedef struct {
    char text[48];
} name_key_t;

name_key_t logio_key(span_t span);

/* Whether `key` is among `spellings`, with `axis` for each '*'. */
bool logio_spelled(const char *key, const char *spellings, char axis);

/* The first field that `given` lacks to make a sample, or FIELD_COUNT. */
field_t logio_missing_field(channel_t channel, field_set_t given);

/* The factor from a unit such as "deg/s", "-g", "1e-7" or "1/16384 g" to the format's. Zero if
 * unknown.
 */
double logio_unit_scale(span_t unit, quantity_t quantity);

/* What an option such as "gnss.alt=mm" or "gyro=deg/s" is about. */
typedef struct {
    logio_sensor_t sensor; /* LOGIO_SENSOR_COUNT for any. */
    field_set_t fields;    /* Empty if the name is unknown. */
    field_t first;
    span_t value;
} setting_t;

setting_t logio_setting(const char *text);

/* LOGIO_SENSOR_COUNT if there is none of that name. */
logio_sensor_t logio_sensor_named(span_t name);

/* Finds the path of a sensor's file in a folder, in any letter case. */
bool logio_find_file(const char *folder, logio_sensor_t sensor, char *path, size_t size);

#endif
