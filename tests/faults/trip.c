#include "trip.h"

#include <string.h>

static sim_command_t bends(const void *context, double time_s)
{
    (void)context;
    const double driving = fmin(fmax((time_s - 16) / 4, 0), 1);
    return (sim_command_t){.accel_body.x = driving * 0.6 * sin(time_s / 5),
                           .turn_rad_s = driving * 0.12 * sin(time_s / 7)};
}

sim_config_t trip_drive(uint64_t seed)
{
    static const sim_segment_t pull_away[] = {{10, {.turn_rad_s = 0}}, {8, {.accel_body.x = 1.7}}};
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(sim.motion, pull_away);
    sim.motion.command = bends;
    sim.motion.q_world_from_body = sim_euler_deg(0, 0, 70 * (double)seed);
    sim.motion.step_s = 0.05;
    sim.seed = seed;
    sim.gnss.white_sigma_m = sim_vec(0.15, 0.15, 0.3);
    sim.timing[SIM_GNSS].rate_hz = 5;
    sim.timing[SIM_WHEEL].rate_hz = 10;
    return sim;
}

static sim_command_t gusts(const void *context, double time_s)
{
    (void)context;
    const double flying = fmin(fmax(time_s - 10, 0), 1);
    return (sim_command_t){
        .accel_enu = sim_scale(sim_vec(sin(time_s), cos(1.3 * time_s), 0), 0.15 * flying),
        .rate_body = sim_scale(sim_vec(sin(3 * time_s), cos(2 * time_s), 0), 0.04 * flying)};
}

sim_config_t trip_hover(uint64_t seed)
{
    static const sim_segment_t take_off[] = {{10, {.turn_rad_s = 0}},
                                             {2, {.accel_enu.z = 1}},
                                             {5, {.turn_rad_s = 0}},
                                             {2, {.accel_enu.z = -1}}};
    sim_config_t sim = trip_drive(seed);
    SIM_SET_SEGMENTS(sim.motion, take_off);
    sim.motion.command = gusts;
    sim.timing[SIM_WHEEL].rate_hz = 0;
    sim.timing[SIM_MAG].rate_hz = 20;
    sim.timing[SIM_BARO].rate_hz = 10;
    return sim;
}

void trip_start(trip_t *trip, drvekf_profile_t profile, const sim_config_t *sim)
{
    drvekf_ins_config_t config;
    memset(trip, 0, sizeof *trip);
    trip->rng.state = sim->seed;
    trip->burst_spacing_s = 5e-5;
    sim_init(&trip->sim, sim);
    assert_ok(drvekf_ins_defaults(&config, profile));
    assert_ok(drvekf_ins_init(trip->storage, sizeof trip->storage, &config, &trip->ins));
}

void trip_add_fault(trip_t *trip, fault_t fault)
{
    size_t free = 0;
    while (trip->faults[free].kind != FAULT_NONE) {
        assert_true(++free < MOST_FAULTS);
    }
    trip->faults[free] = fault;
}

/* Null unless a fault of this kind is on at this time. */
static const fault_t *active(const trip_t *trip, fault_kind_t kind, double time_s)
{
    for (const fault_t *fault = trip->faults; fault < trip->faults + MOST_FAULTS; fault++) {
        if (fault->kind == kind && time_s >= fault->start_s &&
            time_s < fault->start_s + fault->length_s) {
            return fault;
        }
    }
    return NULL;
}

static drvekf_geodetic_t moved(drvekf_geodetic_t place, sim_vec_t by_enu)
{
    return sim_to_geodetic(sim_place_from_enu(sim_from_geodetic(place), by_enu));
}

/* It comes and goes over 8 s, and swings about meanwhile. */
static sim_vec_t multipath(const fault_t *fault, double time_s)
{
    const double since_s = time_s - fault->start_s;
    const double depth = fmin(fmin(since_s, fault->length_s - since_s) / 8, 1);
    return sim_scale(sim_vec(sin(time_s / 6), 0.5 + 0.5 * cos(time_s / 4), sin(time_s / 9)),
                     depth * fault->size);
}

static void coast(trip_t *trip, double slowing_per_s, drvekf_gnss_sample_t *fix)
{
    const sim_vec_t velocity = sim_from_vec3(trip->sound_fix.velocity_world);
    const double since_s = 1e-6 * (double)(fix->time_us - trip->sound_fix.time_us);
    const double lost = slowing_per_s * since_s;
    fix->velocity_world = sim_to_vec3(sim_scale(velocity, 1 - lost));
    fix->position = moved(trip->sound_fix.position, sim_scale(velocity, since_s * (1 - lost / 2)));
    if (slowing_per_s > 0) {
        fix->velocity_world = drvekf_vec3_add(fix->velocity_world, rng_vec3(&trip->rng, 0.03));
        fix->position = moved(fix->position, sim_from_vec3(rng_vec3(&trip->rng, 0.05)));
    }
}

static void feed_fix(trip_t *trip, drvekf_gnss_sample_t fix, double time_s)
{
    const drvekf_gnss_sample_t *sound = &trip->sound_fix;
    const fault_t *canyon = active(trip, FAULT_MULTIPATH, time_s);
    const bool pinned = active(trip, FAULT_PINNED_FIX, time_s) != NULL;
    if (active(trip, FAULT_OUTAGE, time_s) != NULL) {
        return;
    }
    if (canyon != NULL) {
        fix.position = moved(fix.position, multipath(canyon, time_s));
    }
    if (pinned || active(trip, FAULT_FROZEN_FIX, time_s) != NULL) {
        fix.position = sound->position;
        fix.velocity_world = pinned ? VEC3(0, 0, 0) : sound->velocity_world;
    } else if (active(trip, FAULT_COASTING_FIX, time_s) != NULL) {
        coast(trip, active(trip, FAULT_COASTING_FIX, time_s)->size, &fix);
    } else if (active(trip, FAULT_HELD_VELOCITY, time_s) != NULL) {
        fix.velocity_world = sound->velocity_world;
    } else {
        trip->sound_fix = fix;
    }
    assert_true(drvekf_ins_add_gnss(trip->ins, &fix) >= 0);
}

static void deliver_burst(trip_t *trip, int64_t arrival_us)
{
    for (int k = 0; k < trip->burst_count; k++) {
        trip->burst[k].time_us = arrival_us + (int64_t)(k * trip->burst_spacing_s * 1e6);
        assert_true(drvekf_ins_add_imu(trip->ins, &trip->burst[k]) >= 0);
    }
    trip->burst_count = 0;
}

static void feed_imu(trip_t *trip, drvekf_imu_sample_t sample, double time_s)
{
    const fault_t *bursts = active(trip, FAULT_BURSTS, time_s);
    if (++trip->imu_count % 300 == 0 && active(trip, FAULT_SPIKES, time_s) != NULL) {
        const bool gyro = trip->imu_count % 600 == 0;
        sample.accel_m_s2.x += gyro ? 0 : 245;
        sample.gyro_rad_s.z += gyro ? 8 : 0;
    }
    trip->burst[trip->burst_count++] = sample;
    if (bursts == NULL || trip->burst_count >= bursts->size) {
        const bool jitters = trip->burst_count > 1;
        deliver_burst(trip, sample.time_us + (jitters ? rng_below(&trip->rng, 3000) : 0));
    }
    if (trip->imu_count % 5 == 0 && trip->sound_fix.given != 0 &&
        active(trip, FAULT_REPEATED_FIX, time_s) != NULL) {
        drvekf_gnss_sample_t copy = trip->sound_fix;
        copy.time_us = sample.time_us - 1000;
        assert_true(drvekf_ins_add_gnss(trip->ins, &copy) >= 0);
    }
}

static double size_or(const trip_t *trip, fault_kind_t kind, double time_s, double sound)
{
    const fault_t *fault = active(trip, kind, time_s);
    return fault != NULL ? fault->size : sound;
}

static void feed(trip_t *trip, sim_event_t *event)
{
    const double time_s = event->truth.time_s;
    if (event->sensor == SIM_IMU) {
        trip->now = *event;
        feed_imu(trip, event->imu, time_s);
    } else if (event->sensor == SIM_GNSS) {
        feed_fix(trip, event->gnss, time_s);
    } else if (event->sensor == SIM_WHEEL) {
        event->wheel.speed_m_s *= (drvekf_real_t)size_or(trip, FAULT_WHEEL_SCALE, time_s, 1);
        assert_true(drvekf_ins_add_wheel_speed(trip->ins, &event->wheel) >= 0);
    } else if (event->sensor == SIM_MAG) {
        const double size_ut = size_or(trip, FAULT_FIELD_STEP, time_s, 0);
        event->mag.field_ut = drvekf_vec3_add(
            event->mag.field_ut, sim_to_vec3(sim_scale(sim_vec(0.6, 0.75, 0.3), size_ut)));
        assert_true(drvekf_ins_add_mag(trip->ins, &event->mag) >= 0);
    } else if (event->sensor == SIM_BARO) {
        const double extra_m =
            (size_or(trip, FAULT_BARO_SCALE, time_s, 1) - 1) * event->truth.position_enu.z;
        const drvekf_baro_sample_t sample = {
            .time_us = event->baro.time_us,
            .height_m = drvekf_pressure_altitude(event->baro.pressure_pa) + (drvekf_real_t)extra_m};
        assert_true(drvekf_ins_add_baro(trip->ins, &sample) >= 0);
    }
}

static void keep_worst(double *worst, double value)
{
    *worst = isnan(value) || value > *worst ? value : *worst;
}

static void judge(const trip_t *trip, worst_t *worst)
{
    const drvekf_state_t state = trip_state(trip);
    const drvekf_sigmas_t sigmas = trip_sigmas(trip);
    const sim_truth_t *truth = &trip->now.truth;
    const sim_vec_t sigma_m = sim_from_vec3(sigmas.position_world);
    drvekf_geodetic_t place;
    worst->flags |= state.flags;
    if (drvekf_ins_get_geodetic(trip->ins, &place) == DRVEKF_OK) {
        const sim_vec_t error = sim_position_error(truth->place, place);
        keep_worst(&worst->horizontal_m, hypot(error.x, error.y));
        worst->squared_m2 += error.x * error.x + error.y * error.y;
        worst->count++;
        keep_worst(&worst->height_m, fabs(error.z));
        if ((state.flags & DRVEKF_VALID_POSITION) != 0) {
            keep_worst(&worst->horizontal_sigmas,
                       hypot(error.x, error.y) / hypot(sigma_m.x, sigma_m.y));
        }
        if ((state.flags & DRVEKF_VALID_HEIGHT) != 0) {
            keep_worst(&worst->height_sigmas, fabs(error.z) / sigma_m.z);
        }
    }
    if ((state.flags & DRVEKF_VALID_HEADING) != 0) {
        const double error =
            fabs(sim_attitude_error(truth->q_world_from_body, state.q_world_from_body).z);
        keep_worst(&worst->heading_deg, error / SIM_DEGREE);
        keep_worst(&worst->heading_sigmas, error / (double)sigmas.attitude_world.z);
    }
    keep_worst(&worst->tilt_deg,
               sim_tilt_error(truth->q_world_from_body, state.q_world_from_body) / SIM_DEGREE);
    if ((state.flags & DRVEKF_IS_STILL) != 0) {
        keep_worst(&worst->still_m_s, sim_norm(truth->velocity_enu));
    }
}

worst_t trip_run(trip_t *trip, double until_s)
{
    worst_t worst = {.flags = 0};
    sim_event_t event;
    long judged = trip->imu_count;
    while (sim_next(&trip->sim, until_s, &event)) {
        feed(trip, &event);
        if (trip->imu_count >= judged + 20 && trip->burst_count == 0 && event.truth.time_s > 1) {
            judged = trip->imu_count;
            judge(trip, &worst);
        }
    }
    return worst;
}

drvekf_state_t trip_state(const trip_t *trip)
{
    drvekf_state_t state;
    assert_ok(drvekf_ins_get_state(trip->ins, &state));
    return state;
}

drvekf_sigmas_t trip_sigmas(const trip_t *trip)
{
    drvekf_sigmas_t sigmas;
    assert_ok(drvekf_ins_get_sigmas(trip->ins, &sigmas));
    return sigmas;
}

drvekf_health_t trip_health(const trip_t *trip, drvekf_source_t source)
{
    drvekf_health_t health;
    assert_ok(drvekf_ins_get_health(trip->ins, source, &health));
    return health;
}
