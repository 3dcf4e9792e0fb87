/* What a filter learns about its sensors: one table for the CSV, the summary and the report. */
#ifndef REPLAY_LEARNED_H
#define REPLAY_LEARNED_H

#include "filter.h"

#define LEARNED_COUNT 23
#define DEGREES_PER_RAD 57.29577951308232

typedef struct {
    const char *column; /* In the CSV, where values are in SI. */
    const char *label;
    const char *unit; /* As shown to people. */
    double to_unit;
    int axes; /* 1 or 3. */
    int decimals;
    logio_sensor_t sensor;
    uint32_t feature; /* Any of these. Zero for what both filters always learn. */
    size_t value_offset;
    size_t sigma_offset;
} learned_t;

extern const learned_t LEARNED[LEARNED_COUNT];

bool learned_is_on(const learned_t *learned, const filter_t *filter);
double learned_value(const learned_t *learned, const estimate_t *estimate, int axis);
double learned_sigma(const learned_t *learned, const estimate_t *estimate, int axis);

/* Roll, pitch with the nose up, and heading clockwise from north, in degrees. */
void attitude_degrees(drvekf_quat_t q_enu_from_body, double angles[3]);

#endif
