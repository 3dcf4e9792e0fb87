#include "rig.h"

drvekf_ins_config_t rig_profile_config(drvekf_profile_t profile)
{
    drvekf_ins_config_t config;
    assert_ok(drvekf_ins_defaults(&config, profile));
    return config;
}

drvekf_ins_config_t rig_plain_config(void)
{
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_GENERIC);
    config.constraints = NULL;
    config.features = 0;
    config.adaptive = false;
    config.covariance_rate_hz = 10;
    config.history_steps = 16;
    config.gate_sigmas = 5;
    config.imu = (drvekf_imu_config_t){.gyro_noise = REAL(3e-4),
                                       .accel_noise = REAL(5e-3),
                                       .gyro_bias_walk = REAL(2e-5),
                                       .accel_bias_walk = REAL(5e-4),
                                       .gyro_bias_sigma_rad_s = REAL(0.002),
                                       .accel_bias_sigma_m_s2 = REAL(0.05)};
    config.gnss = (drvekf_gnss_config_t){.horizontal_sigma_m = 1,
                                         .vertical_sigma_m = 1,
                                         .velocity_sigma_m_s = REAL(0.1),
                                         .white_fraction = 1};
    config.mag = (drvekf_mag_config_t){.field_world_ut = rig_vec3(1.6, 21.2, -44),
                                       .year = 2027,
                                       .sigma_ut = 1,
                                       .bias_sigma_ut = 2};
    config.baro = (drvekf_baro_config_t){.sigma_m = REAL(0.5)};
    return config;
}

void rig_match_errors(sim_config_t *sim, const drvekf_ins_config_t *config)
{
    const drvekf_imu_config_t *imu = &config->imu;
    sim->gyro = (sim_triad_t){.noise_density = (double)imu->gyro_noise,
                              .bias_sigma = (double)imu->gyro_bias_sigma_rad_s,
                              .bias_walk = (double)imu->gyro_bias_walk};
    sim->accel = (sim_triad_t){.noise_density = (double)imu->accel_noise,
                               .bias_sigma = (double)imu->accel_bias_sigma_m_s2,
                               .bias_walk = (double)imu->accel_bias_walk};
    const double across_m = (double)config->gnss.horizontal_sigma_m;
    sim->gnss.white_sigma_m = sim_vec(across_m, across_m, (double)config->gnss.vertical_sigma_m);
    sim->gnss.velocity_sigma_m_s = (double)config->gnss.velocity_sigma_m_s;
    sim->gnss.reports_sigmas = true;
    sim->mag.sigma_ut = (double)config->mag.sigma_ut;
    sim->baro.sigma_m = (double)config->baro.sigma_m;
}

static sim_command_t weave(const void *context, double time_s)
{
    const double since_s = fmax(time_s - 13, 0);
    (void)context;
    return (sim_command_t){.accel_body.x = -sin(0.4 * since_s),
                           .turn_rad_s = 0.2 * sin(0.25 * since_s)};
}

sim_config_t rig_drive(sim_grade_t grade)
{
    static const sim_segment_t pull_away[] = {{5, {.turn_rad_s = 0}}, {8, {.accel_body.x = 2}}};
    sim_config_t sim = sim_defaults(grade);
    SIM_SET_SEGMENTS(sim.motion, pull_away);
    sim.motion.command = weave;
    sim.motion.q_world_from_body = sim_euler_deg(0, 0, 35);
    return sim;
}

static sim_command_t tumble(const void *context, double time_s)
{
    (void)context;
    return (sim_command_t){
        .accel_enu = {2 * cos(0.7 * time_s), 1.5 * sin(0.5 * time_s + 1), cos(0.9 * time_s)},
        .rate_body = {0.3 * cos(0.8 * time_s), 0.25 * sin(0.6 * time_s + 2),
                      0.2 + 0.3 * sin(0.3 * time_s)}};
}

sim_config_t rig_tumble(sim_grade_t grade)
{
    sim_config_t sim = sim_defaults(grade);
    sim.motion.command = tumble;
    sim.motion.q_world_from_body = sim_euler_deg(10, -20, 125);
    sim.motion.velocity_enu = sim_vec(3, -4, 0.2);
    return sim;
}

void rig_init(rig_t *rig, const drvekf_ins_config_t *config, const sim_config_t *sim)
{
    assert_ok(drvekf_ins_init(rig->storage, sizeof rig->storage, config, &rig->ins));
    rig->frames = config->frames;
    sim_init(&rig->sim, sim);
}

/* Each of these converts either way. */
static vec3_t world(const rig_t *rig, vec3_t v)
{
    return rig->frames == DRVEKF_FRAMES_ENU_FLU ? v : drvekf_vec3(v.y, v.x, -v.z);
}

static vec3_t body(const rig_t *rig, vec3_t v)
{
    return rig->frames == DRVEKF_FRAMES_ENU_FLU ? v : drvekf_vec3(v.x, -v.y, -v.z);
}

static quat_t attitude(const rig_t *rig, quat_t q)
{
    return rig->frames == DRVEKF_FRAMES_ENU_FLU ? q : drvekf_quat_swap_frames(q);
}

drvekf_initial_state_t rig_true_start(rig_t *rig)
{
    const sim_truth_t truth = sim_path_at(&rig->sim.path, 0);
    return (drvekf_initial_state_t){.velocity_world = world(rig, sim_to_vec3(truth.velocity_enu)),
                                    .q_world_from_body =
                                        attitude(rig, sim_to_quat(truth.q_world_from_body))};
}

void rig_start_from(rig_t *rig, const drvekf_initial_state_t *initial)
{
    if (!rig->sim.config.motion.flat_earth) {
        const drvekf_geodetic_t origin = sim_to_geodetic(rig->sim.config.motion.origin);
        assert_ok(drvekf_ins_set_origin(rig->ins, &origin));
    }
    assert_ok(drvekf_ins_set_state(rig->ins, initial));
}

void rig_init_aligned(rig_t *rig, const drvekf_ins_config_t *config, const sim_config_t *sim)
{
    rig_init(rig, config, sim);
    drvekf_initial_state_t initial = rig_true_start(rig);
    initial.position_sigma_m = 1;
    initial.velocity_sigma_m_s = REAL(0.1);
    initial.tilt_sigma_rad = REAL(0.01);
    initial.heading_sigma_rad = REAL(0.01);
    rig_start_from(rig, &initial);
}

drvekf_status_t rig_feed(rig_t *rig, const sim_event_t *event)
{
    switch (event->sensor) {
    case SIM_IMU: {
        drvekf_imu_sample_t imu = event->imu;
        imu.gyro_rad_s = body(rig, imu.gyro_rad_s);
        imu.accel_m_s2 = body(rig, imu.accel_m_s2);
        rig->now = *event;
        return drvekf_ins_add_imu(rig->ins, &imu);
    }
    case SIM_GNSS: {
        drvekf_gnss_sample_t fix = event->gnss;
        fix.velocity_world = world(rig, fix.velocity_world);
        return drvekf_ins_add_gnss(rig->ins, &fix);
    }
    case SIM_MAG: {
        drvekf_mag_sample_t mag = event->mag;
        mag.field_ut = body(rig, mag.field_ut);
        return drvekf_ins_add_mag(rig->ins, &mag);
    }
    case SIM_BARO:
        return drvekf_ins_add_baro(rig->ins, &event->baro);
    case SIM_WHEEL:
        return drvekf_ins_add_wheel_speed(rig->ins, &event->wheel);
    default:
        return DRVEKF_ERR_UNSUPPORTED;
    }
}

void rig_run(rig_t *rig, double until_s)
{
    sim_event_t event;
    while (sim_next(&rig->sim, until_s, &event)) {
        const drvekf_status_t status = rig_feed(rig, &event);
        if (status < 0) {
            fail_msg("%s at %.3f s", drvekf_status_string(status), event.truth.time_s);
        }
    }
}

drvekf_state_t rig_state(const rig_t *rig)
{
    drvekf_state_t state;
    assert_ok(drvekf_ins_get_state(rig->ins, &state));
    return state;
}

drvekf_sigmas_t rig_sigmas(const rig_t *rig)
{
    drvekf_sigmas_t sigmas;
    assert_ok(drvekf_ins_get_sigmas(rig->ins, &sigmas));
    return sigmas;
}

drvekf_mat3_t rig_block(const rig_t *rig, drvekf_block_t rows, drvekf_block_t columns)
{
    drvekf_mat3_t block;
    assert_ok(drvekf_ins_get_covariance(rig->ins, rows, columns, &block));
    return block;
}

drvekf_health_t rig_health(const rig_t *rig, drvekf_source_t source)
{
    drvekf_health_t health;
    assert_ok(drvekf_ins_get_health(rig->ins, source, &health));
    return health;
}

drvekf_resets_t rig_resets(const rig_t *rig)
{
    drvekf_resets_t resets;
    assert_ok(drvekf_ins_get_resets(rig->ins, &resets));
    return resets;
}

rig_errors_t rig_errors(const rig_t *rig)
{
    const drvekf_state_t state = rig_state(rig);
    const sim_event_t *now = &rig->now;
    drvekf_geodetic_t place;
    return (rig_errors_t){
        .position =
            drvekf_ins_get_geodetic(rig->ins, &place) == DRVEKF_OK
                ? sim_position_error(now->truth.place, place)
                : sim_sub(now->truth.position_enu, sim_from_vec3(world(rig, state.position_world))),
        .velocity =
            sim_sub(now->truth.velocity_enu, sim_from_vec3(world(rig, state.velocity_world))),
        .attitude =
            sim_attitude_error(now->q_world_from_sensor, attitude(rig, state.q_world_from_body)),
        .gyro_bias = sim_sub(now->gyro_bias, sim_from_vec3(body(rig, state.gyro_bias_body))),
        .accel_bias = sim_sub(now->accel_bias, sim_from_vec3(body(rig, state.accel_bias_body))),
    };
}

drvekf_status_t rig_position_model(const void *context, const drvekf_state_t *state, int row,
                                   drvekf_prediction_t *out)
{
    (void)context;
    out->value = drvekf_vec3_dot(state->position_world, rig_axis(row));
    out->d_position_world = rig_axis(row);
    return DRVEKF_OK;
}

drvekf_measurement_t rig_position_at(int64_t time_us, sim_vec_t position, double sigma_m)
{
    const vec3_t value = sim_to_vec3(position);
    const real_t variance = (real_t)(sigma_m * sigma_m);
    return (drvekf_measurement_t){.time_us = time_us,
                                  .model = rig_position_model,
                                  .value = {value.x, value.y, value.z},
                                  .variance = {variance, variance, variance},
                                  .rows = 3};
}
