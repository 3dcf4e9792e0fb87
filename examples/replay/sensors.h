/* What the tool does with each of a log's sensors, and the names of the navigation filter's
 * sources. */
#ifndef REPLAY_SENSORS_H
#define REPLAY_SENSORS_H

#include "logio.h"

#include <drvekf/ahrs.h>
#include <drvekf/ins.h>

/* A sensor is withheld from a filter for which it has no call. */
typedef struct {
    drvekf_status_t (*add_to_ins)(drvekf_ins_t *ins, const logio_sample_t *sample);
    drvekf_status_t (*add_to_ahrs)(drvekf_ahrs_t *ahrs, const logio_sample_t *sample);
    uint32_t features; /* Switched on for a log that has it. */
} sensor_t;

extern const sensor_t SENSORS[LOGIO_SENSOR_COUNT];

/* Something that a sensor reads, to be plotted as it was logged. */
typedef struct {
    const char *label;
    const char *unit; /* As shown to people. */
    double to_unit;
    logio_sensor_t sensor;
    int axes;      /* 1 to 3. */
    size_t offset; /* Of its reals in a logio_sample_t. */
    /* In place of the offset, for a number that must be worked out. NaN if the sample has none. */
    double (*derive)(const logio_sample_t *sample);
} reading_t;

#define MAX_READINGS 16
extern const reading_t READINGS[MAX_READINGS + 1]; /* A null label ends them. */

double reading_value(const reading_t *reading, const logio_sample_t *sample, int axis);

#define MAX_SOURCES 24
extern const char *const SOURCE_NAMES[MAX_SOURCES + 1]; /* By drvekf_source_t; a null ends them. */

#endif
