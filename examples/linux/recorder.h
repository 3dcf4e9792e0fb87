/* Writes the samples as a log that drvekf-replay reads. */
#ifndef LIVE_RECORDER_H
#define LIVE_RECORDER_H

#include <drvekf/samples.h>
#include <stdio.h>

/* One that is all zero records nothing. */
typedef struct {
    FILE *imu;
    FILE *gnss;
} recorder_t;

/* The directory must be new, so that no earlier log is lost. False and errno on failure. */
bool recorder_open(recorder_t *recorder, const char *directory);
void recorder_add_imu(recorder_t *recorder, const drvekf_imu_sample_t *sample);
void recorder_add_gnss(recorder_t *recorder, const drvekf_gnss_sample_t *fix);
/* False if any write has failed. */
bool recorder_flush(recorder_t *recorder);

#endif
