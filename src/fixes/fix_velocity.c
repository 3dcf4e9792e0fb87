/* Absolute velocities: how they go on, and come back after being gated. */
#include "fixes.h"

/* Longer than a burst of multipath. After an outage the filter is the likelier one to be wrong. */
#define PATIENCE_S REAL(3.4)
#define PATIENCE_AFTER_OUTAGE_S REAL(0.9)

static drvekf_status_t fuse_vertical(drvekf_ins_t *ins, fix_t *fix)
{
    stream_t *stream = &fixes_of(ins)->velocity;
    fix->first_axis = 2;
    if (patience_is_spent(&stream->patience, PATIENCE_S)) {
        drvekf_ins_add_variance(
            ins, SLOT_VELOCITY + 2, 1,
            real_square(drvekf_fix_miss(ins, fix, drvekf_fix_velocity_model).z));
    }
    return drvekf_fix_update(ins, stream, fix, drvekf_fix_velocity_model, 1);
}

drvekf_status_t drvekf_fix_take_velocity(drvekf_ins_t *ins, fix_t *fix, bool horizontal,
                                         bool vertical)
{
    stream_t *stream = &fixes_of(ins)->velocity;
    if (!horizontal) {
        return fuse_vertical(ins, fix);
    }
    drvekf_fix_announce(ins, fix);
    const bool after_outage = patience_follows_outage(&stream->patience, ins, fix->source);
    const real_t patience_s = after_outage ? PATIENCE_AFTER_OUTAGE_S : PATIENCE_S;
    if (drvekf_north_looks_wrong(ins) ||
        (ins_heading_tied(ins) && patience_is_spent(&stream->patience, patience_s))) {
        const real_t climb_m_s =
            vertical ? drvekf_fix_miss(ins, fix, drvekf_fix_velocity_model).z : 0;
        drvekf_ins_add_variance(ins, SLOT_VELOCITY + 2, 1, real_square(climb_m_s));
        drvekf_fix_recover(ins, fix);
    }
    if (drvekf_fix_needs_search(ins)) {
        drvekf_fix_search(ins, fix);
        if (vertical && fuse_vertical(ins, fix) == DRVEKF_OK) {
            return DRVEKF_OK;
        }
        return drvekf_ins_record(ins, fix->source, DRVEKF_OK);
    }
    const drvekf_status_t status =
        drvekf_fix_update(ins, stream, fix, drvekf_fix_velocity_model, vertical ? 3 : 2);
    drvekf_fix_confirm_heading(ins, fix, status);
    return status;
}
