/* Rest: finding it, and what it says. Private. */
#ifndef DRVEKF_REST_PRIVATE_H
#define DRVEKF_REST_PRIVATE_H

#include "../north/north.h"

typedef struct {
    drvekf_stillness_t detector;
    stream_t told; /* The caller's own zero velocities. */
} rest_memory_t;

DEFINE_HOME(REST, rest_memory_t, rest_of)

/* Slower than this may be rest, to any sensor of speed. */
#define CREEP_M_S REAL(0.15)

/* A steady turn about the vertical reads like a bias. If something else sees it, leave it. */
static inline int resting_turn_rows(const drvekf_ins_t *ins)
{
    return any_alive(ins, DRVEKF_PRIVATE_SHOWS_TURN) ? 2 : 3;
}

/* rest.c. The first gives the detector a reading, and says whether it has been quiet for long. */
bool drvekf_rest_is_quiet(drvekf_ins_t *ins, int64_t time_us, const reading_t *reading);
drvekf_status_t drvekf_rest_hold_velocity(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          drvekf_source_t source);
drvekf_status_t drvekf_rest_hold_rotation(drvekf_ins_t *ins, int64_t time_us, real_t variance,
                                          int rows);

/* After a covariance step, each of these returns whether the body is moving, and so open to more
 * constraints. The first is for what may cruise, and is told the speed that wheels read, if any.
 * The second is for what is moved and put down. */
bool drvekf_rest_find_stop(drvekf_ins_t *ins, real_t wheel_speed_m_s);
bool drvekf_rest_find_put_down(drvekf_ins_t *ins);

#endif
