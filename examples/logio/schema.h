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
    FIELD_COUNT /* Also "none". */
} field_t;

typedef enum {
    QUANTITY_TIME, QUANTITY_RATE, QUANTITY_FORCE, QUANTITY_FLUX, QUANTITY_PRESSURE,
    QUANTITY_SPEED, QUANTITY_ANGLE, QUANTITY_LENGTH, QUANTITY_NUMBER
} quantity_t;
/* clang-format on */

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
    const char *spellings; /* Of its file's name, and of the prefix that marks its columns. */
    const char *needs;     /* For messages. */
    field_set_t fields;
    field_set_t enough;      /* A sample needs one of these... */
    field_set_t together[4]; /* ...and of each of these, all or nothing. */
} sensor_info_t;

typedef struct {
    const char *unit;       /* The format's own. */
    const char *group;      /* What --unit calls all three axes, or null. */
    const char *smaller[4]; /* Units that values too large are likely to be in, ended by a null. */
} quantity_info_t;

extern const field_info_t logio_fields[FIELD_COUNT];
extern const sensor_info_t logio_sensors[LOGIO_SENSOR_COUNT];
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
field_t logio_missing_field(logio_sensor_t sensor, field_set_t given);

/* The factor from a unit such as "deg/s", "1e-7" or "1/16384 g" to the format's. Zero if unknown.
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

/* Finds a sensor's file in a folder, in any letter case. */
bool logio_find_file(const char *folder, logio_sensor_t sensor, char *path, size_t size);

#endif
