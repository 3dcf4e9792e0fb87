#include "rig.h"

void rig_prepare(rig_t *rig, drvekf_profile_t profile)
{
    *rig = (rig_t){.flight = profile == DRVEKF_PROFILE_PLANE ? sim_plane() : sim_copter(),
                   .world = sim_defaults(SIM_MPU6050)};
    sim_fly(&rig->world.motion, &rig->flight);
    rig->world.timing[SIM_IMU].rate_hz = 50;
    rig->world.timing[SIM_GNSS].rate_hz = 5;
    rig->world.timing[SIM_MAG].rate_hz = 5;
    rig->world.timing[SIM_BARO].rate_hz = 5;
    rig->world.gyro.noise_density = 5e-4;
    rig->world.gyro.bias_walk = 1.5e-4;
    rig->world.accel.noise_density = 0.01;
    assert_ok(drvekf_ins_defaults(&rig->config, profile));
}

void rig_fit(rig_t *rig, sim_sensor_t sensor, double rate_hz)
{
    static const uint32_t features[SIM_SENSORS] = {[SIM_AIRSPEED] = DRVEKF_INS_AIRSPEED,
                                                   [SIM_RANGE] = DRVEKF_INS_RANGE,
                                                   [SIM_FLOW] = DRVEKF_INS_FLOW};
    rig->world.timing[sensor].rate_hz = rate_hz;
    rig->config.features |= features[sensor];
}

void rig_start(rig_t *rig)
{
    sim_init(&rig->sim, &rig->world);
    assert_ok(drvekf_ins_init(rig->storage, sizeof rig->storage, &rig->config, &rig->ins));
}

static bool is_ned(const rig_t *rig)
{
    return rig->config.frames == DRVEKF_FRAMES_NED_FRD;
}

static drvekf_vec3_t swap_world(const rig_t *rig, drvekf_vec3_t v)
{
    return is_ned(rig) ? drvekf_vec3(v.y, v.x, -v.z) : v;
}

static drvekf_vec3_t swap_body(const rig_t *rig, drvekf_vec3_t v)
{
    return is_ned(rig) ? drvekf_vec3(v.x, -v.y, -v.z) : v;
}

static drvekf_status_t feed(rig_t *rig, sim_event_t *event)
{
    switch (event->sensor) {
    case SIM_IMU:
        event->imu.gyro_rad_s = swap_body(rig, event->imu.gyro_rad_s);
        event->imu.accel_m_s2 = swap_body(rig, event->imu.accel_m_s2);
        return drvekf_ins_add_imu(rig->ins, &event->imu);
    case SIM_GNSS:
        event->gnss.velocity_world = swap_world(rig, event->gnss.velocity_world);
        return drvekf_ins_add_gnss(rig->ins, &event->gnss);
    case SIM_MAG:
        event->mag.field_ut = swap_body(rig, event->mag.field_ut);
        return drvekf_ins_add_mag(rig->ins, &event->mag);
    case SIM_BARO:
        return drvekf_ins_add_baro(rig->ins, &event->baro);
    case SIM_AIRSPEED:
        return drvekf_ins_add_airspeed(rig->ins, &event->airspeed);
    case SIM_RANGE:
        return drvekf_ins_add_range(rig->ins, &event->range);
    default:
        event->flow.y_rad_s = is_ned(rig) ? -event->flow.y_rad_s : event->flow.y_rad_s;
        return drvekf_ins_add_flow(rig->ins, &event->flow);
    }
}

void rig_run(rig_t *rig, double until_s)
{
    sim_event_t event;
    rig->worst_climb_error_m_s = 0;
    while (sim_next(&rig->sim, until_s, &event)) {
        if (rig->spoil != NULL) {
            rig->spoil(&event);
        }
        assert_at_least(feed(rig, &event), DRVEKF_OK);
        if (event.sensor == SIM_IMU && drvekf_ins_get_state(rig->ins, &rig->state) == DRVEKF_OK) {
            const double climb_m_s = (double)swap_world(rig, rig->state.velocity_world).z;
            rig->truth = event.truth;
            rig->worst_climb_error_m_s =
                fmax(rig->worst_climb_error_m_s, fabs(climb_m_s - event.truth.velocity_enu.z));
        }
    }
    assert_ok(drvekf_ins_get_sigmas(rig->ins, &rig->sigmas));
}

static sim_vec_t position_error(const rig_t *rig)
{
    return sim_sub(sim_from_vec3(swap_world(rig, rig->state.position_world)),
                   rig->truth.position_enu);
}

double rig_outage(rig_t *rig, double length_s)
{
    const sim_vec_t before = position_error(rig);
    rig->sim.config.timing[SIM_GNSS].outages[0].start_s = rig->truth.time_s;
    rig->sim.config.timing[SIM_GNSS].outages[0].length_s = length_s + 0.01;
    rig_run(rig, rig->truth.time_s + length_s);
    const sim_vec_t drift = sim_sub(position_error(rig), before);
    const drvekf_vec3_t sigma = rig->sigmas.position_world;
    assert_at_most(hypot(drift.x, drift.y), 3 * hypot((double)sigma.x, (double)sigma.y));
    return hypot(drift.x, drift.y);
}

double rig_wind_error(const rig_t *rig)
{
    const drvekf_parameters_t *learned = &rig->state.parameters;
    const drvekf_vec3_t wind =
        swap_world(rig, drvekf_vec3(learned->wind_x_m_s, learned->wind_y_m_s, 0));
    return sim_norm(
        sim_sub(sim_from_vec3(wind), sim_add(rig->flight.wind_enu, rig->flight.front_enu)));
}

drvekf_health_t rig_health(const rig_t *rig, drvekf_source_t source)
{
    drvekf_health_t health;
    assert_ok(drvekf_ins_get_health(rig->ins, source, &health));
    return health;
}

bool rig_uses(const rig_t *rig, drvekf_source_t source)
{
    return rig_health(rig, source).idle_s < 1;
}
