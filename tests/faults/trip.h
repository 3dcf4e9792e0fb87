/* A navigation filter on the simulator, with faults put into the samples on their way to it. */
#ifndef DRVEKF_TESTS_FAULTS_TRIP_H
#define DRVEKF_TESTS_FAULTS_TRIP_H

#include "support/support.h"

#include "drvekf/drvekf.h"
#include "sim.h"

#define MOST_FAULTS 6
#define LONGEST_BURST 25

typedef enum {
    FAULT_NONE,
    FAULT_OUTAGE,
    FAULT_REPEATED_FIX,  /* The last fix comes again at 20 Hz, under new stamps. */
    FAULT_FROZEN_FIX,    /* The last sound fix stands in for each new one. */
    FAULT_PINNED_FIX,    /* The same, with a velocity of zero. */
    FAULT_COASTING_FIX,  /* It runs straight on at the last sound velocity. With a `size` it is
                            noisy, and loses that share of its speed each second. */
    FAULT_HELD_VELOCITY, /* The positions are live, and the velocity is not. */
    FAULT_MULTIPATH,     /* It drags the positions by about `size` metres. */
    FAULT_WHEEL_SCALE,   /* The wheels read `size` times as much. */
    FAULT_BARO_SCALE,    /* The barometer reads a climb as `size` times as much. */
    FAULT_FIELD_STEP,    /* Currents add `size` µT. */
    FAULT_BURSTS,        /* `size` IMU samples at a time, stamped on arrival. */
    FAULT_SPIKES         /* Every 3 s, one reading of the accelerometer or the gyro is wild. */
} fault_kind_t;

typedef struct {
    fault_kind_t kind;
    double start_s, length_s;
    double size;
} fault_t;

/* It points into itself, so it cannot be copied. */
typedef struct {
    drvekf_ins_t *ins;
    sim_t sim;
    fault_t faults[MOST_FAULTS];
    double burst_spacing_s; /* Between the stamps within a burst. */
    rng_t rng;
    drvekf_gnss_sample_t sound_fix; /* The last that no fault touched. */
    drvekf_imu_sample_t burst[LONGEST_BURST];
    int burst_count;
    long imu_count;
    sim_event_t now; /* The last IMU sample, and the truth at it. */
    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_CAR | DRVEKF_INS_FEATURES_GENERIC |
                                    DRVEKF_INS_FEATURES_AIR);
} trip_t;

/* The worst over a stretch. Errors in sigmas, and the heading's, count while flagged valid. */
typedef struct {
    double horizontal_m, horizontal_sigmas;
    double squared_m2; /* The sum of the squares of the horizontal error, and their count. */
    int count;
    double height_m, height_sigmas;
    double heading_deg, heading_sigmas;
    double tilt_deg;
    double still_m_s; /* The true speed while flagged still. */
    uint32_t flags;   /* Each that was up. */
} worst_t;

/* A receiver at 5 Hz and wheels. It stands for 10 s, then drives round bends at 8 to 14 m/s. */
sim_config_t trip_drive(uint64_t seed);
/* A receiver, a compass and a barometer. It stands for 10 s, climbs, and hovers in gusts. */
sim_config_t trip_hover(uint64_t seed);

void trip_start(trip_t *trip, drvekf_profile_t profile, const sim_config_t *sim);
void trip_add_fault(trip_t *trip, fault_t fault);
/* Feeds all that arrives by then. No call may return an error. */
worst_t trip_run(trip_t *trip, double until_s);

drvekf_state_t trip_state(const trip_t *trip);
drvekf_sigmas_t trip_sigmas(const trip_t *trip);
drvekf_health_t trip_health(const trip_t *trip, drvekf_source_t source);

#endif
