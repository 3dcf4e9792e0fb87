#include "watch.h"

/* Unlike fmax(), it keeps a NaN. */
static void raise_to(double *worst, double value)
{
    if (!isnan(*worst) && !(fabs(value) <= *worst)) {
        *worst = fabs(value);
    }
}

static double note(const rig_t *rig, worst_t *worst)
{
    const rig_errors_t errors = rig_errors(rig);
    const drvekf_state_t state = rig_state(rig);
    const sim_vec_t sigma = sim_from_vec3(rig_sigmas(rig).position_world);
    const double horizontal_m = hypot(errors.position.x, errors.position.y);
    const double yaw_deg = errors.attitude.z / SIM_DEGREE;
    raise_to(&worst->horizontal_m, horizontal_m);
    raise_to(&worst->height_m, errors.position.z);
    raise_to(&worst->velocity_m_s, sim_norm(errors.velocity));
    raise_to(&worst->tilt_deg,
             sim_tilt_error(rig->now.q_world_from_sensor, state.q_world_from_body) / SIM_DEGREE);
    raise_to(&worst->yaw_deg, yaw_deg);
    raise_to(&worst->valid_yaw_deg, (state.flags & DRVEKF_VALID_HEADING) != 0 ? yaw_deg : 0);
    raise_to(&worst->valid_height_m,
             (state.flags & DRVEKF_VALID_HEIGHT) != 0 ? errors.position.z : 0);
    raise_to(&worst->horizontal_sigmas, horizontal_m / hypot(sigma.x, sigma.y));
    worst->ever |= state.flags;
    worst->always &= state.flags;
    return errors.position.z;
}

worst_t rig_watch(rig_t *rig, double until_s)
{
    worst_t worst = {.always = UINT32_MAX};
    const double from_s = rig->now.truth.time_s;
    const long readings = lround(10 * (until_s - from_s));
    assert_true(readings > 0);
    double height_m = note(rig, &worst);
    for (long k = 1; k <= readings; k++) {
        rig_run(rig, from_s + (double)k / 10);
        const double before_m = height_m;
        height_m = note(rig, &worst);
        raise_to(&worst.height_step_m, height_m - before_m);
    }
    return worst;
}

sim_config_t rig_with_fixes(sim_config_t sim)
{
    sim.motion.step_s = 0.02;
    sim.timing[SIM_IMU].rate_hz = 50;
    sim.timing[SIM_GNSS].rate_hz = 5;
    sim.timing[SIM_GNSS].delay_s = 0.1;
    sim.gnss.velocity_delay_s = 0.15;
    return sim;
}

void rig_init_profile(rig_t *rig, drvekf_profile_t profile, const sim_config_t *sim)
{
    const drvekf_ins_config_t config = rig_profile_config(profile);
    rig_init(rig, &config, sim);
}
