#include "postponed.h"

/* Both kinds of work must be done in the first half of a step, while the last one's means hold. */
#define LEAST_SAMPLES_PER_STEP 4

static bool can_wait(const drvekf_ins_t *ins)
{
    const real_t period_s = (real_t)ins->timeline.period_us * REAL(1e-6);
    return ins_has(ins, DRVEKF_INS_SPREAD_WORK) && period_s > 0 &&
           LEAST_SAMPLES_PER_STEP * period_s < ins->step_s;
}

static void constrain(drvekf_ins_t *ins)
{
    if (ins->config.constraints != NULL) {
        ins->config.constraints(ins->config.constraints_context, ins);
    }
    if (ins->coast.due && ins_listener(ins) != NULL) {
        ins->listener(ins, NULL);
    }
}

void drvekf_ins_constrain_soon(drvekf_ins_t *ins)
{
    if (can_wait(ins)) {
        postponed_of(ins)->constraints = true;
    } else {
        constrain(ins);
    }
    drvekf_ins_refresh_flags(ins);
}

bool drvekf_ins_postpone(drvekf_ins_t *ins, void (*job)(drvekf_ins_t *ins))
{
    const bool waits = can_wait(ins) && postponed_of(ins)->job == NULL;
    if (waits) {
        postponed_of(ins)->job = job;
    }
    return waits;
}

void drvekf_ins_catch_up(drvekf_ins_t *ins)
{
    postponed_t *postponed = postponed_of(ins);
    void (*const job)(drvekf_ins_t *) = postponed->job;
    if (postponed->constraints) {
        postponed->constraints = false;
        constrain(ins);
    } else {
        postponed->job = NULL;
        job(ins);
    }
    drvekf_ins_refresh_flags(ins);
}
