/* What keeps the tilt and the velocity bounded when no sensor does. */
#include "motion.h"

/* Below this the gyro still holds the horizon better than gravity, with the motion in it, would. */
#define DRIFTED_TILT_RAD (3 * DRVEKF_DEGREE)
#define ACCELERATION_LASTS_S REAL(2)

static void bound_tilt(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t variance = real_max(drvekf_ins_variance(ins, SLOT_ATTITUDE),
                                     drvekf_ins_variance(ins, SLOT_ATTITUDE + 1));
    if (variance > real_square(DRIFTED_TILT_RAD)) {
        const drvekf_constraint_sample_t sample = {ins_now_us(ins),
                                                   ins_config(ins)->motion.accel_m_s2 *
                                                       real_sqrt(2 * ACCELERATION_LASTS_S / dt_s)};
        (void)drvekf_ins_add_gravity(ins, &sample);
    }
}

/* It has no gate, as it is needed most when the velocity has run away. */
static void bound_velocity(drvekf_ins_t *ins, real_t dt_s)
{
    const drvekf_motion_config_t *motion = &ins_config(ins)->motion;
    const real_t each = real_max(
        real_square(motion->speed_m_s) * 2 * motion->velocity_decay_s / dt_s, LEAST_VARIANCE);
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_body_velocity_model,
        .variance = {each, each, each},
        .gate_sigmas = DRVEKF_NO_GATE,
        .source = DRVEKF_SOURCE_MOTION,
        .rows = 3,
    };
    (void)drvekf_ins_fuse(ins, &measurement);
}

/* With nothing to measure the velocity, the motion's own statistics bound it and the tilt. A
 * quantity that lasts a time T is one independent measurement of zero every 2 T. */
void drvekf_motion_bound(drvekf_ins_t *ins)
{
    const real_t dt_s = ins_step_before(ins, 0)->dt_s;
    const real_t decay_s = ins_config(ins)->motion.velocity_decay_s;
    const real_t idle_s = drvekf_ins_set_idle_s(
        ins, DRVEKF_PRIVATE_SHOWS_MOTION | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ZERO_VELOCITY));
    /* A velocity that dies away sooner than an acceleration already says all that gravity would. */
    const bool decay_holds_tilt = decay_s > 0 && decay_s <= ACCELERATION_LASTS_S;
    if (idle_s > SOURCE_ALIVE_S && !decay_holds_tilt) {
        bound_tilt(ins, dt_s);
    }
    if (decay_s > 0 && idle_s > decay_s) {
        bound_velocity(ins, dt_s);
    }
}
