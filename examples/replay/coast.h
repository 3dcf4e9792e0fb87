/* The yardstick for an outage: the last fix's speed, on a course that the raw gyro turns. */
#ifndef REPLAY_COAST_H
#define REPLAY_COAST_H

#include <complex.h>
#include <drvekf/samples.h>

#define COAST_SECONDS 30 /* The vertical is the mean force over this long. */
#define COAST_FIXES 64

/* What a coast starts from, in two rings. Start it as zero. */
typedef struct {
    drvekf_vec3_t force_sums[COAST_SECONDS]; /* One for each second. */
    uint64_t seconds;
    int64_t second_us; /* When the newest began. */
    struct {
        int64_t time_us;
        drvekf_geodetic_t place;
    } fixes[COAST_FIXES];
    uint64_t fix_count;
} coast_past_t;

/* Horizontal vectors are east + i north. */
typedef struct {
    drvekf_geodetic_t fix;
    int64_t fix_us, time_us;
    drvekf_vec3_t up_sensor;
    double complex offset_m, velocity_m_s;
} coast_t;

void coast_remember_imu(coast_past_t *past, const drvekf_imu_sample_t *imu);

/* Starts from a fix that has a position, and remembers it. */
coast_t coast_start(coast_past_t *past, const drvekf_gnss_sample_t *fix);
void coast_advance(coast_t *coast, const drvekf_imu_sample_t *imu);

/* How far it is from a place, at a time near that of the last IMU sample. */
double coast_error_m(const coast_t *coast, int64_t time_us, drvekf_geodetic_t place);

#endif
