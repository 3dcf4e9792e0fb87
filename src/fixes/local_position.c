/* Positions in the local frame, from motion capture, beacons, a map or the caller's word. */
#include "fixes.h"

#define DEFAULT_SIGMA_M REAL(0.1)

drvekf_status_t drvekf_ins_add_position(drvekf_ins_t *ins, const drvekf_position_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    vec3_t position_world = sample->position_world;
    if (sample->horizontal_only) {
        position_world.z = ins_anchor(ins)->position_world.z;
    }
    drvekf_status_t status = first_failure(drvekf_check_time(sample->time_us),
                                           drvekf_check_vector(&position_world, LIMIT_POSITION_M));
    status = first_failure(status, drvekf_check_vector(&sample->lever_arm_body, LIMIT_LEVER_ARM_M));
    status = first_failure(status, drvekf_check_sigma(sample->sigma_m, LIMIT_POSITION_M));
    if (status != DRVEKF_OK) {
        return status;
    }
    const real_t variance =
        real_max(real_square(real_or(sample->sigma_m, DEFAULT_SIGMA_M)), LEAST_VARIANCE);
    fix_t fix = {
        .time_us = sample->time_us,
        .value_world = drvekf_ins_offset_of(ins, position_world),
        .lever_arm_body = sample->lever_arm_body,
        .white_variance = {variance, variance},
        .source = DRVEKF_SOURCE_LOCAL_POSITION,
    };
    place_memory_t *memory = &fixes_of(ins)->local;
    status =
        drvekf_stream_admit(ins, &memory->position, fix.source, fix.time_us, 0, &fix.interval_s[0]);
    if (status != DRVEKF_OK) {
        return status;
    }
    fix.interval_s[1] = fix.interval_s[0];
    shown_t shown;
    drvekf_ins_note_shown(ins, &shown);
    status = drvekf_fix_take_place(ins, &fix, true, !sample->horizontal_only);
    drvekf_ins_settle_steps(ins, &shown);
    drvekf_ins_refresh_flags(ins);
    return status;
}

drvekf_status_t drvekf_ins_reset_position(drvekf_ins_t *ins, const drvekf_vec3_t *position_world,
                                          drvekf_real_t sigma_m)
{
    if (ins == NULL || position_world == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_status_t status = first_failure(drvekf_check_vector(position_world, LIMIT_POSITION_M),
                                           drvekf_check_sigma(sigma_m, LIMIT_POSITION_M));
    status = first_failure(status, ins_is_levelled(ins) ? DRVEKF_OK : DRVEKF_NOT_ALIGNED);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_north_stop_search(ins);
    drvekf_state_t now = *ins_anchor(ins);
    drvekf_ins_advance(ins, &now);
    const vec3_t step =
        drvekf_vec3_sub(drvekf_ins_offset_of(ins, *position_world), now.offset_world);
    drvekf_ins_step_position(ins, step, real_square(sigma_m));
    drvekf_ins_report_position_step(ins, step);
    drvekf_ins_tie_height(ins, step.z, real_square(sigma_m));
    drvekf_ins_refresh_flags(ins);
    return DRVEKF_OK;
}
