#include "rig.h"

rig_t rig;

void rig_prepare(drvekf_profile_t profile, sim_grade_t grade)
{
    assert_ok(drvekf_ins_defaults(&rig.config, profile));
    rig.world = sim_defaults(grade);
}

void rig_start(void)
{
    assert_ok(drvekf_ins_init(rig.storage, sizeof rig.storage, &rig.config, &rig.ins));
    sim_init(&rig.sim, &rig.world);
}

static void take_imu(const sim_event_t *event)
{
    rig.event = *event;
    assert_at_least(drvekf_ins_add_imu(rig.ins, &event->imu), DRVEKF_OK);
    assert_at_least(drvekf_ins_get_state(rig.ins, &rig.state), DRVEKF_OK);
    const double speed_m_s = sim_norm(sim_from_vec3(rig.state.velocity_world));
    assert_true(isfinite(speed_m_s));
    rig.fastest_m_s = fmax(rig.fastest_m_s, speed_m_s);
    if ((rig.state.flags & DRVEKF_IS_STILL) != 0) {
        rig.still_share++;
        rig.fastest_called_still_m_s =
            fmax(rig.fastest_called_still_m_s, sim_norm(event->truth.velocity_enu));
    }
}

void rig_run(double until_s)
{
    double samples = 0;
    rig.fastest_m_s = rig.fastest_called_still_m_s = rig.still_share = 0;
    sim_event_t event;
    while (sim_next(&rig.sim, until_s, &event)) {
        if (event.sensor == SIM_IMU) {
            take_imu(&event);
            samples++;
        } else if (event.sensor == SIM_MAG) {
            assert_at_least(drvekf_ins_add_mag(rig.ins, &event.mag), DRVEKF_OK);
        } else if (event.sensor == SIM_BARO) {
            assert_at_least(drvekf_ins_add_baro(rig.ins, &event.baro), DRVEKF_OK);
        } else if (event.sensor == SIM_GNSS) {
            assert_at_least(drvekf_ins_add_gnss(rig.ins, &event.gnss), DRVEKF_OK);
        }
    }
    rig.still_share /= fmax(samples, 1);
}

drvekf_sigmas_t rig_sigmas(void)
{
    drvekf_sigmas_t sigmas;
    assert_ok(drvekf_ins_get_sigmas(rig.ins, &sigmas));
    return sigmas;
}

drvekf_resets_t rig_resets(void)
{
    drvekf_resets_t resets;
    assert_ok(drvekf_ins_get_resets(rig.ins, &resets));
    return resets;
}

sim_vec_t rig_position_error(void)
{
    return sim_sub(sim_from_vec3(rig.state.position_world), rig.event.truth.position_enu);
}

double rig_gyro_bias_error(void)
{
    return sim_norm(sim_sub(sim_from_vec3(rig.state.gyro_bias_body), rig.event.gyro_bias));
}

double rig_tilt_error_deg(void)
{
    return sim_tilt_error(rig.event.q_world_from_sensor, rig.state.q_world_from_body) / SIM_DEGREE;
}

double rig_moved_since(const drvekf_state_t *earlier)
{
    return sim_norm(
        sim_sub(sim_from_vec3(rig.state.position_world), sim_from_vec3(earlier->position_world)));
}

double rig_yawed_deg_since(const drvekf_state_t *earlier)
{
    const sim_quat_t turn = sim_multiply(sim_from_quat(rig.state.q_world_from_body),
                                         sim_conjugate(sim_from_quat(earlier->q_world_from_body)));
    return sim_log(turn).z / SIM_DEGREE;
}
