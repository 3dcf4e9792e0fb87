/* Flights whose attitude obeys the air: an aeroplane that never slips, and a multicopter that tilts
 * its thrust against its rotors' drag. Both stand level at the origin before they take off. */
#ifndef DRVEKF_SIM_FLIGHT_H
#define DRVEKF_SIM_FLIGHT_H

#include "sim_motion.h"

typedef struct {
    bool has_wings;    /* An aeroplane flies uneven circuits, a multicopter figures of eight. */
    double takeoff_s;  /* It is at its speed and height 20 s later. */
    double landing_s;  /* It stands again 20 s later. Zero: never. */
    double speed_m_s;  /* An aeroplane's through the air; a multicopter's most, over the ground. */
    double height_m;   /* Above the start. */
    double lap_s;      /* Of a circuit or a figure. */
    double drag_per_s; /* A multicopter's sideways specific force per airspeed, negated. */
    sim_vec_t wind_enu;
    double gust_m_s;     /* The amplitude of smooth gusts, which last several seconds. */
    sim_vec_t front_enu; /* The wind changes by this, in the 20 s from front_s. */
    double front_s;
} sim_flight_t;

/* Each takes off at 10 s into a gusty wind of 5 m/s, and stays up. */
sim_flight_t sim_plane(void);
sim_flight_t sim_copter(void);

/* Makes a motion that has no segments fly. The flight must outlive it. */
void sim_fly(sim_motion_t *motion, const sim_flight_t *flight);

#endif
