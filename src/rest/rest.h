/* Rest: finding it, and what it says. Private. */
#ifndef DRVEKF_REST_PRIVATE_H
#define DRVEKF_REST_PRIVATE_H

#include "../north/north.h"
#include "stillness_filters.h"

typedef struct {
    drvekf_stillness_t detector;
    stream_t told;     /* The caller's own zero velocities. */
    real_t cruise_s;   /* For how much longer a creep that the fixes showed rules a stop out. */
    real_t rested_s;   /* In this stop, as far as it matters. */
    real_t hidden_m_s; /* The creep that a stop may have been, as nothing has borne it out. */
    bool levelled;     /* The last stop lasted until the estimate showed no acceleration. */
} rest_memory_t;

DEFINE_HOME(REST, rest_memory_t, rest_of)

/* rest.c. The first gives the detector a reading, and says whether it has been quiet for long. */
bool drvekf_rest_is_quiet(drvekf_ins_t *ins, int64_t time_us, const reading_t *reading);
drvekf_status_t drvekf_rest_hold_velocity(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          drvekf_source_t source);
drvekf_status_t drvekf_rest_read_gyro(drvekf_ins_t *ins);

/* After a covariance step, each of these returns whether the body is moving, and so open to more
 * constraints. The first is for what may cruise, and is told the speed that wheels read, if any.
 * The second is for what is moved and put down. */
bool drvekf_rest_find_stop(drvekf_ins_t *ins, real_t wheel_speed_m_s);
bool drvekf_rest_find_put_down(drvekf_ins_t *ins);

#endif
