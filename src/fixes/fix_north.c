/* The fixes' evidence about north. */
#include "fixes.h"

bool drvekf_fix_needs_search(drvekf_ins_t *ins)
{
    if (drvekf_north_seek(ins, !source_alive(ins, DRVEKF_SOURCE_ODOMETRY))) {
        fixes_memory_t *memory = fixes_of(ins);
        memory->following = false;
        memory->position_is_rough = true;
        patience_renew(&memory->velocity.patience);
    }
    return ins_frame(ins)->heading == HEADING_SEARCHING;
}

SELDOM void drvekf_fix_search(drvekf_ins_t *ins, const fix_t *velocity)
{
    const vec3_t swing = drvekf_vec3_cross(ins_anchor(ins)->rate_body, velocity->lever_arm_body);
    const course_t course = {velocity->time_us, velocity->value_world, velocity->delay_s,
                             velocity->interval_s[0], velocity->white_variance[0]};
    drvekf_north_search(ins, &course, drvekf_vec3_dot(swing, swing));
}

/* The filter's velocity has gone wrong. */
SELDOM void drvekf_fix_recover(drvekf_ins_t *ins, const fix_t *velocity)
{
    drvekf_ins_doubt_imu(ins);
    const vec3_t step = drvekf_fix_miss(ins, velocity, drvekf_fix_velocity_model);
    drvekf_ins_step_velocity(ins, step, 2, horizontal_squared(step) + velocity->white_variance[0]);
    patience_renew(&fixes_of(ins)->velocity.patience);
    if (drvekf_north_refute(ins)) {
        fix_distrust_velocities(ins);
    }
}

void drvekf_fix_confirm_heading(drvekf_ins_t *ins, const fix_t *fix, drvekf_status_t status)
{
    const fixes_memory_t *memory = fixes_of(ins);
    /* Only noise that a wrong heading could have caused takes from the worth of a fit. */
    const real_t scale =
        fix->source == DRVEKF_SOURCE_GNSS_VELOCITY
            ? 1 + memory->velocity.excess
            : real_max((1 + memory->gnss.position.excess) / (1 + memory->scatter), 1);
    drvekf_north_weigh_fit(ins, status, ins_health(ins, fix->source)->test_ratio, scale,
                           fix->interval_s[0]);
}
