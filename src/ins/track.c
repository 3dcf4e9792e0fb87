/* The plain track that stands in for the strapdown while north is sought. */
#include "filter.h"

/* The last velocity says nothing about where the vehicle went after this. */
#define LONGEST_TRACKING_S REAL(30)

vec3_t drvekf_ins_tracked_offset(const drvekf_ins_t *ins)
{
    const real_t age_s = real_min(ins->track.age_s + ins->open.dt_s, LONGEST_TRACKING_S);
    return drvekf_vec3_add_scaled(ins->track.offset_world, ins->track.velocity_world, age_s);
}

SELDOM void drvekf_ins_track_position(drvekf_ins_t *ins, vec3_t offset_world, real_t age_s,
                                      real_t variance)
{
    track_t *track = &ins->track;
    track->offset_world = offset_world;
    track->age_s = age_s - ins->open.dt_s;
    track->position_variance = variance;
    if (track->replaces_local) {
        drvekf_ins_step_position(ins, drvekf_vec3_sub(offset_world, ins->anchor.offset_world),
                                 variance);
    }
    ins->frame.position_tied = true;
}

SELDOM void drvekf_ins_steer_track(drvekf_ins_t *ins, vec3_t velocity_world)
{
    track_t *track = &ins->track;
    const vec3_t before = drvekf_ins_tracked_offset(ins);
    track->velocity_world = velocity_world;
    track->offset_world = drvekf_vec3_add(track->offset_world,
                                          drvekf_vec3_sub(before, drvekf_ins_tracked_offset(ins)));
}

SELDOM void drvekf_ins_end_coast(drvekf_ins_t *ins)
{
    coast_t *coast = &ins->coast;
    /* In a search the filter's velocity is in a frame of its own. */
    const int count = ins_heading_tied(ins) ? 4 : 2;
    for (int i = 0; coast->weight > 0 && i < count; i++) {
        const int k = i % 2;
        const int slot = (i < 2 ? SLOT_POSITION : SLOT_VELOCITY) + k;
        real_t *variance = cov_variance(ins->cov, slot);
        real_t *own = nth_real(i < 2 ? &ins->anchor.offset_world : &ins->anchor.velocity_world, k);
        const real_t other =
            i < 2 ? nth_real_value(&coast->offset_world, k) : coast->velocity_world[k];
        *variance = real_max(*variance, drvekf_ins_output_variance(ins, slot));
        *own += coast->weight * (other - *own);
        ins->anchor.position_world = drvekf_ins_position_of(ins, ins->anchor.offset_world);
    }
    coast->weight = 0;
    coast->hidden_m = 0;
    coast->started = false;
}
