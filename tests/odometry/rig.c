#include "rig.h"

#include <string.h>

static const sim_segment_t PULL_AWAY[] = {{2, {.turn_rad_s = 0}}, {3, {.accel_body.x = 1.7}}};

static sim_command_t wind(const void *context, double time_s)
{
    (void)context;
    const double t = fmax(time_s - 2, 0);
    const double eased = t * t / (1 + t * t);
    return (sim_command_t){
        .accel_body.x = 0.5 * sin(0.6 * t),
        .accel_enu.z = 0.2 * eased * cos(0.5 * t),
        .rate_body = {0.1 * eased * cos(1.3 * t), 0.05 * eased * cos(0.9 * t), 0},
        .turn_rad_s = 0.2 * sin(0.35 * t) + 0.01 * eased,
    };
}

void rig_defaults(rig_t *rig, form_t form, uint64_t seed)
{
    memset(rig, 0, sizeof *rig);
    rig->form = form;
    rig->rng.state = seed;
    sim_config_t *world = &rig->world;
    *world = sim_defaults(SIM_MPU6050);
    world->seed = seed;
    SIM_SET_SEGMENTS(world->motion, PULL_AWAY);
    world->motion.command = wind;
    world->motion.step_s = 0.02;
    world->timing[SIM_IMU].rate_hz = 50;
    world->timing[SIM_ODOMETRY] = (sim_timing_t){.rate_hz = 20, .latency_s = 0.15};
    world->odometry.q_odometry_from_world = sim_euler_deg(0, 0, 70);
    world->odometry.start_odometry = sim_vec(30, -20, 5);
    world->odometry.q_body_from_camera = sim_euler_deg(-110, 10, -40);
    world->odometry.lever_arm_body = sim_vec(0.8, -0.3, 0.6);
    rig->camera.q_body_from_camera = sim_to_quat(world->odometry.q_body_from_camera);
    rig->camera.lever_arm_body = sim_to_vec3(world->odometry.lever_arm_body);
    assert_ok(drvekf_ins_defaults(&rig->config, DRVEKF_PROFILE_GENERIC));
    rig->config.features |= DRVEKF_INS_ODOMETRY;
}

static bool is_ned(const rig_t *rig)
{
    return rig->config.frames == DRVEKF_FRAMES_NED_FRD;
}

void rig_start(rig_t *rig)
{
    if (is_ned(rig)) {
        rig->camera.lever_arm_body = drvekf_vec3_swap_flu_frd(rig->camera.lever_arm_body);
        rig->camera.q_body_from_camera =
            drvekf_quat_multiply(drvekf_quat(0, 1, 0, 0), rig->camera.q_body_from_camera);
    }
    sim_init(&rig->sim, &rig->world);
    assert_ok(drvekf_ins_init(rig->storage, sizeof rig->storage, &rig->config, &rig->ins));
    if (rig->world.timing[SIM_GNSS].rate_hz > 0) {
        const drvekf_geodetic_t origin = {48 * DRVEKF_NANODEGREES_PER_DEGREE,
                                          11 * DRVEKF_NANODEGREES_PER_DEGREE, 500};
        assert_ok(drvekf_ins_set_origin(rig->ins, &origin));
    }
}

static void add_imu(rig_t *rig, sim_event_t *event)
{
    const drvekf_state_t before = rig->state;
    const uint32_t resets_before = rig_reset_count(rig);
    if (is_ned(rig)) {
        event->imu.gyro_rad_s = drvekf_vec3_swap_flu_frd(event->imu.gyro_rad_s);
        event->imu.accel_m_s2 = drvekf_vec3_swap_flu_frd(event->imu.accel_m_s2);
    }
    assert_ok(drvekf_ins_add_imu(rig->ins, &event->imu));
    drvekf_state_t *state = &rig->state;
    assert_true(drvekf_ins_get_state(rig->ins, state) >= 0);
    assert_ok(drvekf_ins_get_resets(rig->ins, &rig->resets));
    if (is_ned(rig)) {
        state->position_world = drvekf_vec3_swap_enu_ned(state->position_world);
        state->velocity_world = drvekf_vec3_swap_enu_ned(state->velocity_world);
        state->q_world_from_body = drvekf_quat_swap_frames(state->q_world_from_body);
    }
    const drvekf_vec3_t expected =
        drvekf_vec3_add_scaled(before.position_world, before.velocity_world,
                               (drvekf_real_t)(event->truth.time_s - rig->truth.time_s));
    const double step_m =
        (double)drvekf_vec3_norm(drvekf_vec3_sub(state->position_world, expected));
    if (rig_reset_count(rig) == resets_before && !(step_m <= rig->largest_step_m)) {
        rig->largest_step_m = step_m;
    }
    rig->truth = event->truth;
}

static drvekf_status_t add_pose(rig_t *rig, const sim_pose_sample_t *pose)
{
    const drvekf_odometry_pose_sample_t sample = {
        .time_us = pose->time_us,
        .config = &rig->camera,
        .position_odometry = pose->position_odometry,
        .q_odometry_from_camera = pose->q_odometry_from_camera,
        .reset_count = rig->reset_count,
    };
    return drvekf_ins_add_odometry_pose(rig->ins, &sample);
}

/* Increments and velocities come from neighbouring poses, so a gap loses the motion within it. */
static drvekf_status_t add_difference(rig_t *rig, const sim_pose_sample_t *pose)
{
    const sim_pose_sample_t *last = &rig->last_pose;
    const double dt_s = (double)(pose->time_us - last->time_us) * 1e-6;
    if (!rig->has_pose || dt_s > 1.5 / rig->world.timing[SIM_ODOMETRY].rate_hz) {
        return DRVEKF_NO_DATA;
    }
    const drvekf_quat_t from = last->q_odometry_from_camera;
    const drvekf_quat_t to = pose->q_odometry_from_camera;
    const drvekf_vec3_t moved = drvekf_vec3_sub(pose->position_odometry, last->position_odometry);
    if (rig->form == AS_INCREMENTS) {
        const drvekf_odometry_increment_sample_t sample = {
            .time_us = pose->time_us,
            .start_time_us = last->time_us,
            .config = &rig->camera,
            .translation_start = drvekf_quat_rotate_inverse(from, moved),
            .q_start_from_end = drvekf_quat_multiply(drvekf_quat_conjugate(from), to),
        };
        return drvekf_ins_add_odometry_increment(rig->ins, &sample);
    }
    const drvekf_odometry_velocity_sample_t sample = {
        .time_us = (pose->time_us + last->time_us) / 2,
        .config = &rig->camera,
        .velocity_camera =
            drvekf_quat_rotate_inverse(drvekf_quat_slerp(from, to, DRVEKF_REAL(0.5)),
                                       drvekf_vec3_scale(moved, (drvekf_real_t)(1 / dt_s))),
    };
    return drvekf_ins_add_odometry_velocity(rig->ins, &sample);
}

static void add_odometry(rig_t *rig, sim_pose_sample_t pose)
{
    pose.position_odometry = drvekf_vec3_add(drvekf_vec3_add(pose.position_odometry, rig->spike_m),
                                             rng_vec3(&rig->rng, rig->scatter_m));
    pose.q_odometry_from_camera = drvekf_quat_multiply(
        pose.q_odometry_from_camera, drvekf_quat_exp(rng_vec3(&rig->rng, rig->scatter_rad)));
    rig->spike_m = drvekf_vec3(0, 0, 0);
    if (rig->frozen) {
        pose.position_odometry = rig->last_pose.position_odometry;
        pose.q_odometry_from_camera = rig->last_pose.q_odometry_from_camera;
    }
    rig->status = rig->form == AS_POSES ? add_pose(rig, &pose) : add_difference(rig, &pose);
    if (rig->status < 0) {
        fail_msg("%s at %.2f s", drvekf_status_string(rig->status), rig->truth.time_s);
    }
    rig->last_pose = pose;
    rig->has_pose = true;
}

void rig_run(rig_t *rig, double until_s)
{
    sim_event_t event;
    while (sim_next(&rig->sim, until_s, &event)) {
        if (event.sensor == SIM_IMU) {
            add_imu(rig, &event);
        } else if (event.sensor == SIM_ODOMETRY) {
            add_odometry(rig, event.odometry);
        } else if (event.sensor == SIM_GNSS) {
            if (is_ned(rig)) {
                event.gnss.velocity_world = drvekf_vec3_swap_enu_ned(event.gnss.velocity_world);
            }
            assert_true(drvekf_ins_add_gnss(rig->ins, &event.gnss) >= 0);
        }
    }
}

void rig_outage(rig_t *rig, sim_sensor_t sensor, double start_s, double length_s)
{
    rig->sim.config.timing[sensor].outages[0].start_s = start_s;
    rig->sim.config.timing[sensor].outages[0].length_s = length_s;
}

void rig_restart_odometry(rig_t *rig)
{
    rig->sim.odometry.position = sim_vec(0, 0, 0);
    rig->sim.odometry.q = sim_euler_deg(0, 0, 0);
}

drvekf_vec3_t rig_error(const rig_t *rig)
{
    return drvekf_vec3_sub(rig->state.position_world, sim_to_vec3(rig->truth.position_enu));
}

double rig_drift(rig_t *rig, double until_s)
{
    const drvekf_state_t state = rig->state;
    const sim_truth_t truth = rig->truth;
    rig_run(rig, until_s);
    const drvekf_vec3_t estimated = drvekf_quat_rotate_inverse(
        state.q_world_from_body, drvekf_vec3_sub(rig->state.position_world, state.position_world));
    const drvekf_vec3_t actual = drvekf_quat_rotate_inverse(
        sim_to_quat(truth.q_world_from_body),
        sim_to_vec3(sim_sub(rig->truth.position_enu, truth.position_enu)));
    return (double)drvekf_vec3_norm(drvekf_vec3_sub(estimated, actual)) /
           (rig->truth.distance_m - truth.distance_m);
}

double rig_velocity_error(const rig_t *rig)
{
    const drvekf_vec3_t estimated =
        drvekf_quat_rotate_inverse(rig->state.q_world_from_body, rig->state.velocity_world);
    const drvekf_vec3_t actual = drvekf_quat_rotate_inverse(
        sim_to_quat(rig->truth.q_world_from_body), sim_to_vec3(rig->truth.velocity_enu));
    return (double)drvekf_vec3_norm(drvekf_vec3_sub(estimated, actual));
}

uint32_t rig_reset_count(const rig_t *rig)
{
    const drvekf_resets_t *resets = &rig->resets;
    return resets->position_count + resets->height_count + resets->velocity_count +
           resets->heading_count;
}

drvekf_health_t rig_health(const rig_t *rig)
{
    drvekf_health_t health;
    assert_ok(drvekf_ins_get_health(rig->ins, DRVEKF_SOURCE_ODOMETRY, &health));
    return health;
}
