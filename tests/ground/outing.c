#include "outing.h"

void outing_prepare(outing_t *outing, drvekf_profile_t profile, uint64_t seed)
{
    outing->spoil = NULL;
    outing->world = sim_defaults(SIM_MPU6050);
    outing->world.seed = seed;
    outing->world.motion.step_s = 0.05;
    outing->world.timing[SIM_IMU].rate_hz = 20;
    outing->world.timing[SIM_GNSS].rate_hz = 1;
    assert_ok(drvekf_ins_defaults(&outing->config, profile));
}

void outing_start(outing_t *outing)
{
    sim_init(&outing->sim, &outing->world);
    assert_ok(
        drvekf_ins_init(outing->storage, sizeof outing->storage, &outing->config, &outing->ins));
}

static bool is_ned(const outing_t *outing)
{
    return outing->config.frames == DRVEKF_FRAMES_NED_FRD;
}

static drvekf_vec3_t body(const outing_t *outing, drvekf_vec3_t v)
{
    return is_ned(outing) ? drvekf_vec3(v.x, -v.y, -v.z) : v;
}

static drvekf_vec3_t world(const outing_t *outing, drvekf_vec3_t v)
{
    return is_ned(outing) ? drvekf_vec3(v.y, v.x, -v.z) : v;
}

static drvekf_status_t feed(outing_t *outing, sim_event_t *event)
{
    if (event->sensor == SIM_GNSS) {
        event->gnss.velocity_world = world(outing, event->gnss.velocity_world);
        return drvekf_ins_add_gnss(outing->ins, &event->gnss);
    }
    if (event->sensor == SIM_WHEEL) {
        return drvekf_ins_add_wheel_speed(outing->ins, &event->wheel);
    }
    if (outing->spoil != NULL) {
        outing->spoil(event);
    }
    outing->now = *event;
    event->imu.gyro_rad_s = body(outing, event->imu.gyro_rad_s);
    event->imu.accel_m_s2 = body(outing, event->imu.accel_m_s2);
    return drvekf_ins_add_imu(outing->ins, &event->imu);
}

void outing_run(outing_t *outing, double until_s)
{
    sim_event_t event;
    while (sim_next(&outing->sim, until_s, &event)) {
        assert_true(feed(outing, &event) >= 0);
    }
    assert_ok(drvekf_ins_get_state(outing->ins, &outing->state));
    assert_ok(drvekf_ins_get_sigmas(outing->ins, &outing->sigmas));
}

drift_t outing_outage(outing_t *outing, double length_s)
{
    const double start_s = outing->now.truth.time_s;
    outing->sim.config.timing[SIM_GNSS].outages[0].start_s = start_s;
    outing->sim.config.timing[SIM_GNSS].outages[0].length_s = length_s + 0.5;
    drift_t drift = {.slowest_m_s = HUGE_VAL};
    sim_vec_t nose = {0, 0, 0};
    for (int second = 1; second <= (int)length_s; second++) {
        outing_run(outing, start_s + second);
        nose = sim_rotate(outing->now.truth.q_world_from_body, sim_vec(1, 0, 0));
        const sim_vec_t velocity = sim_from_vec3(world(outing, outing->state.velocity_world));
        drift.slowest_m_s = fmin(drift.slowest_m_s, sim_dot(velocity, nose));
    }
    drvekf_geodetic_t place;
    assert_ok(drvekf_ins_get_geodetic(outing->ins, &place));
    const sim_vec_t error =
        sim_from_vec3(drvekf_geodetic_to_local(sim_to_geodetic(outing->now.truth.place), place));
    drift.along_m = error.x * nose.x + error.y * nose.y;
    drift.distance_m = hypot(error.x, error.y);
    drift.sigma_m =
        hypot((double)outing->sigmas.position_world.x, (double)outing->sigmas.position_world.y);
    return drift;
}

void outing_handle(outing_t *outing, sim_event_t *event, sim_vec_t rate_body)
{
    sim_quat_t *mounting = &outing->sim.config.q_body_from_sensor;
    const sim_vec_t turn = sim_scale(rate_body, 1 / outing->world.timing[SIM_IMU].rate_hz);
    const drvekf_vec3_t rate_sensor =
        drvekf_quat_rotate_inverse(sim_to_quat(*mounting), sim_to_vec3(rate_body));
    event->imu.gyro_rad_s = drvekf_vec3_add(event->imu.gyro_rad_s, rate_sensor);
    *mounting = sim_from_quat(
        drvekf_quat_multiply(drvekf_quat_exp(sim_to_vec3(turn)), sim_to_quat(*mounting)));
}
