/* Work that waits for the next IMU calls, so that no one call is long. Private. */
#ifndef DRVEKF_INS_POSTPONED_H
#define DRVEKF_INS_POSTPONED_H

#include "filter.h"

/* It exists only with DRVEKF_INS_SPREAD_WORK. */
typedef struct {
    void (*job)(drvekf_ins_t *ins);
    bool constraints;
} postponed_t;

DEFINE_HOME(POSTPONED, postponed_t, postponed_of)

/* After a covariance step: applies the profile's constraints, now or in the next call. */
void drvekf_ins_constrain_soon(drvekf_ins_t *ins);
/* Does one piece of the work that waits: the constraints first. */
void drvekf_ins_catch_up(drvekf_ins_t *ins);

static inline bool ins_work_waits(const drvekf_ins_t *ins)
{
    return postponed_of(ins)->constraints || postponed_of(ins)->job != NULL;
}

static inline void ins_drop_postponed(drvekf_ins_t *ins)
{
    if (ins_has(ins, DRVEKF_INS_SPREAD_WORK)) {
        *postponed_of(ins) = (postponed_t){NULL, false};
    }
}

#endif
