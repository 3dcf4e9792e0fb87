/* What keeps the tilt and the velocity bounded when no sensor does. */
#include "sources.h"

/* Below this the gyro still holds the horizon better than gravity, with the motion in it, would. */
#define DRIFTED_TILT_RAD (3 * DRVEKF_DEGREE)
#define ACCELERATION_LASTS_S REAL(2)

static real_t unmeasured_s(const drvekf_ins_t *ins)
{
    static const uint8_t sources[] = {DRVEKF_SOURCE_USER,           DRVEKF_SOURCE_GNSS_POSITION,
                                      DRVEKF_SOURCE_GNSS_VELOCITY,  DRVEKF_SOURCE_WHEEL_SPEED,
                                      DRVEKF_SOURCE_LOCAL_POSITION, DRVEKF_SOURCE_ODOMETRY};
    real_t least_s = NEVER_S;
    for (size_t k = 0; k < sizeof sources; k++) {
        least_s = real_min(least_s, ins->health[sources[k]].idle_s);
    }
    return least_s;
}

bool drvekf_motion_is_measured(const drvekf_ins_t *ins)
{
    return unmeasured_s(ins) < SOURCE_ALIVE_S;
}

static void bound_tilt(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t variance = real_max(drvekf_ins_variance(ins, SLOT_ATTITUDE),
                                     drvekf_ins_variance(ins, SLOT_ATTITUDE + 1));
    if (variance > real_square(DRIFTED_TILT_RAD)) {
        const drvekf_constraint_sample_t sample = {ins->timeline.time_us,
                                                   ins->config.motion.accel_m_s2 *
                                                       real_sqrt(2 * ACCELERATION_LASTS_S / dt_s)};
        (void)drvekf_ins_add_gravity(ins, &sample);
    }
}

/* It has no gate, as it is needed most when the velocity has run away. */
static void bound_velocity(drvekf_ins_t *ins, real_t dt_s)
{
    const drvekf_motion_config_t *motion = &ins->config.motion;
    const real_t each = real_max(
        real_square(motion->speed_m_s) * 2 * motion->velocity_decay_s / dt_s, LEAST_VARIANCE);
    const drvekf_measurement_t measurement = {
        .time_us = ins->timeline.time_us,
        .model = drvekf_body_velocity_model,
        .variance = {each, each, each},
        .gate_sigmas = DRVEKF_NO_GATE,
        .source = DRVEKF_SOURCE_MOTION,
        .rows = 3,
    };
    (void)drvekf_ins_update(ins, &measurement, NULL);
}

/* With nothing to measure the velocity, the motion's own statistics bound it and the tilt. A
 * quantity that lasts a time T is one independent measurement of zero every 2 T. */
void drvekf_motion_bound(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t decay_s = ins->config.motion.velocity_decay_s;
    const real_t idle_s = real_min(unmeasured_s(ins), ins_idle_s(ins, DRVEKF_SOURCE_ZERO_VELOCITY));
    /* A velocity that dies away sooner than an acceleration already says all that gravity would. */
    const bool decay_holds_tilt = decay_s > 0 && decay_s <= ACCELERATION_LASTS_S;
    if (idle_s > SOURCE_ALIVE_S && !decay_holds_tilt) {
        bound_tilt(ins, dt_s);
    }
    if (decay_s > 0 && idle_s > decay_s) {
        bound_velocity(ins, dt_s);
    }
}
