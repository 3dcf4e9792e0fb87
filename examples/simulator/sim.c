#include "sim.h"

#define MICROSECONDS 1e6

/* SplitMix64, by Steele, Lea and Flood. */
static uint64_t random_bits(uint64_t *state)
{
    *state += UINT64_C(0x9E3779B97F4A7C15);
    uint64_t z = *state;
    z = (z ^ (z >> 30U)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27U)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31U);
}

/* From -1 to 1. */
static double uniform(uint64_t *state)
{
    return (double)(random_bits(state) >> 11U) * 0x1p-52 - 1;
}

/* Marsaglia's polar method. */
double sim_gaussian(uint64_t *state)
{
    for (;;) {
        const double x = uniform(state);
        const double y = uniform(state);
        const double s = x * x + y * y;
        if (s > 0 && s < 1) {
            return x * sqrt(-2 * log(s) / s);
        }
    }
}

static sim_vec_t noise(uint64_t *random, double sigma)
{
    sim_vec_t v = {0, 0, 0};
    if (sigma > 0) { /* One statement each, so that every compiler draws in the same order. */
        v.x = sim_gaussian(random);
        v.y = sim_gaussian(random);
        v.z = sim_gaussian(random);
    }
    return sim_scale(v, sigma);
}

static sim_vec_t per_axis(sim_vec_t a, sim_vec_t b)
{
    return sim_vec(a.x * b.x, a.y * b.y, a.z * b.z);
}

/* What every sensor's model needs for one sample. */
typedef struct {
    sim_truth_t truth; /* At the time it was taken. */
    double stamp_s;
    int64_t time_us;
    double period_s;
    uint64_t *random;
} moment_t;

static drvekf_vec3_t read_triad(sim_triad_t *triad, sim_vec_t exact, const moment_t *at,
                                bool *clipped)
{
    const double root_s = sqrt(at->period_s);
    const double phase = sin(2 * SIM_PI * triad->vibration_hz * at->truth.time_s);
    triad->bias = sim_add(triad->bias, noise(at->random, triad->bias_walk * root_s));
    sim_vec_t v = sim_add(sim_add(exact, per_axis(exact, triad->scale)), triad->bias);
    v = sim_add(v, noise(at->random, triad->noise_density / root_s));
    v = sim_add(v, sim_scale(triad->vibration, phase));
    const double range = triad->range;
    *clipped = range > 0 && (fabs(v.x) >= range || fabs(v.y) >= range || fabs(v.z) >= range);
    if (*clipped) {
        v = sim_vec(fmax(-range, fmin(v.x, range)), fmax(-range, fmin(v.y, range)),
                    fmax(-range, fmin(v.z, range)));
    }
    return sim_to_vec3(v);
}

static void read_imu(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_quat_t mounting = sim->config.q_body_from_sensor;
    bool gyro_clipped = false;
    bool accel_clipped = false;
    event->imu.time_us = at->time_us;
    event->imu.gyro_rad_s = read_triad(
        &sim->config.gyro, sim_rotate_back(mounting, at->truth.gyro_body), at, &gyro_clipped);
    event->imu.accel_m_s2 = read_triad(
        &sim->config.accel, sim_rotate_back(mounting, at->truth.accel_body), at, &accel_clipped);
    event->imu.flags = (uint8_t)((gyro_clipped ? DRVEKF_IMU_GYRO_CLIPPED : 0U) |
                                 (accel_clipped ? DRVEKF_IMU_ACCEL_CLIPPED : 0U));
}

static sim_place_t gnss_place(sim_t *sim, const moment_t *at)
{
    const sim_gnss_t *gnss = &sim->config.gnss;
    const double kept = gnss->correlation_s > 0 ? exp(-at->period_s / gnss->correlation_s) : 0;
    const sim_vec_t fresh = per_axis(gnss->slow_sigma_m, noise(at->random, sqrt(1 - kept * kept)));
    sim->gnss_error_enu = sim_add(sim_scale(sim->gnss_error_enu, kept), fresh);
    const sim_vec_t white = per_axis(gnss->white_sigma_m, noise(at->random, 1));
    const sim_vec_t arm = sim_rotate(at->truth.q_world_from_body, gnss->lever_arm_body);
    return sim_place_from_enu(at->truth.place, sim_add(sim_add(arm, gnss->offset_enu),
                                                       sim_add(sim->gnss_error_enu, white)));
}

static sim_vec_t gnss_velocity(sim_t *sim, const moment_t *at)
{
    const sim_gnss_t *gnss = &sim->config.gnss;
    const sim_truth_t then = sim_path_at(&sim->path, fmax(at->stamp_s - gnss->velocity_delay_s, 0));
    const sim_vec_t swing =
        sim_rotate(then.q_world_from_body, sim_cross(then.rate_body, gnss->lever_arm_body));
    return sim_add(sim_add(then.velocity_enu, swing), noise(at->random, gnss->velocity_sigma_m_s));
}

static void read_gnss(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_gnss_t *gnss = &sim->config.gnss;
    const sim_place_t place = gnss_place(sim, at);
    const sim_vec_t v = gnss_velocity(sim, at);
    const double course_rad = atan2(v.x, v.y);
    drvekf_gnss_sample_t *fix = &event->gnss;
    *fix = (drvekf_gnss_sample_t){
        .time_us = at->time_us,
        .position = sim_to_geodetic(place),
        .velocity_world = sim_to_vec3(v),
        .speed_m_s = (drvekf_real_t)hypot(v.x, v.y),
        .course_rad = (drvekf_real_t)(course_rad < 0 ? course_rad + 2 * SIM_PI : course_rad),
        .given = gnss->given,
    };
    if (gnss->reports_sigmas) {
        fix->horizontal_sigma_m = (drvekf_real_t)hypot(gnss->white_sigma_m.x, gnss->slow_sigma_m.x);
        fix->vertical_sigma_m = (drvekf_real_t)hypot(gnss->white_sigma_m.z, gnss->slow_sigma_m.z);
        fix->velocity_sigma_m_s = (drvekf_real_t)gnss->velocity_sigma_m_s;
    }
}

static void read_mag(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_mag_t *mag = &sim->config.mag;
    const sim_quat_t q = sim_multiply(at->truth.q_world_from_body, sim->config.q_body_from_sensor);
    const sim_vec_t field = sim_add(sim_rotate_back(q, mag->field_enu_ut), mag->hard_iron_ut);
    event->mag.time_us = at->time_us;
    event->mag.field_ut = sim_to_vec3(sim_add(field, noise(at->random, mag->sigma_ut)));
}

static void read_baro(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    /* The troposphere of the International Standard Atmosphere. */
    const double sea_level_pa = 101325;
    const double sea_level_k = 288.15;
    const double lapse_k_m = 0.0065;
    const double exponent = 5.25588;
    sim_baro_t *baro = &sim->config.baro;
    baro->bias_m += baro->bias_walk * sqrt(at->period_s) * sim_gaussian(at->random);
    const double height_m = at->truth.place.height_m + baro->bias_m +
                            baro->drift_m_s * at->truth.time_s +
                            baro->sigma_m * sim_gaussian(at->random);
    event->baro.time_us = at->time_us;
    event->baro.pressure_pa =
        (drvekf_real_t)(sea_level_pa * pow(1 - lapse_k_m * height_m / sea_level_k, exponent));
}

static void read_wheel(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const double rest_m_s = 1e-3;
    const sim_wheel_t *wheel = &sim->config.wheel;
    double speed_m_s = at->truth.wheel_speed_m_s * wheel->scale;
    const double error_m_s = wheel->sigma_m_s * sim_gaussian(at->random);
    speed_m_s = fabs(speed_m_s) < rest_m_s ? 0 : speed_m_s + error_m_s;
    event->wheel.time_us = at->time_us;
    event->wheel.speed_m_s = (drvekf_real_t)(wheel->unsigned_speed ? fabs(speed_m_s) : speed_m_s);
}

static void place_camera(sim_t *sim, const sim_truth_t *truth)
{
    const sim_odometry_t *odometry = &sim->config.odometry;
    sim->camera.position = sim_add(truth->position_enu,
                                   sim_rotate(truth->q_world_from_body, odometry->lever_arm_body));
    sim->camera.q = sim_multiply(truth->q_world_from_body, sim_unit(odometry->q_body_from_camera));
}

static void read_odometry(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_odometry_t *odometry = &sim->config.odometry;
    const double root_s = sqrt(at->period_s);
    const sim_vec_t from = sim->camera.position;
    const sim_quat_t q_before_from_world = sim_conjugate(sim->camera.q);
    place_camera(sim, &at->truth);

    sim_vec_t step = sim_scale(sim_sub(sim->camera.position, from), odometry->scale);
    const sim_vec_t slip_rad = sim_add(sim_vec(0, 0, odometry->yaw_drift_rad_m * sim_norm(step)),
                                       noise(at->random, odometry->attitude_walk * root_s));
    step = sim_add(step, noise(at->random, odometry->position_walk * root_s));
    const sim_quat_t q_odometry_from_world = sim_multiply(sim->odometry.q, q_before_from_world);
    sim->odometry.position =
        sim_add(sim->odometry.position, sim_rotate(q_odometry_from_world, step));
    sim->odometry.q = sim_unit(
        sim_multiply(sim_multiply(q_odometry_from_world, sim_exp(slip_rad)), sim->camera.q));
    event->odometry = (sim_pose_sample_t){at->time_us, sim_to_vec3(sim->odometry.position),
                                          sim_to_quat(sim->odometry.q)};
}

static void read_airspeed(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_airspeed_t *pitot = &sim->config.airspeed;
    const sim_vec_t air_body = sim_rotate_back(at->truth.q_world_from_body,
                                               sim_sub(at->truth.velocity_enu, at->truth.wind_enu));
    event->airspeed.time_us = at->time_us;
    event->airspeed.speed_m_s = (drvekf_real_t)(pitot->scale * air_body.x + pitot->offset_m_s +
                                                pitot->sigma_m_s * sim_gaussian(at->random));
}

/* Along the beam; infinite if that never meets the ground. */
static double range_m(const sim_t *sim, const sim_truth_t *truth)
{
    const sim_downward_t *downward = &sim->config.downward;
    const double height_m = truth->place.height_m - sim->config.motion.origin.height_m +
                            sim_rotate(truth->q_world_from_body, downward->lever_arm_body).z -
                            downward->ground_m;
    const double cosine = sim_rotate(truth->q_world_from_body, sim_vec(0, 0, 1)).z;
    return cosine > 0 && height_m > 0 ? height_m / cosine : HUGE_VAL;
}

static void read_range(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_downward_t *downward = &sim->config.downward;
    const double read_m =
        range_m(sim, &at->truth) + downward->range_sigma_m * sim_gaussian(at->random);
    event->range.time_us = at->time_us;
    event->range.range_m = (drvekf_real_t)(read_m <= downward->reach_m ? read_m : 0);
}

static void read_flow(sim_t *sim, const moment_t *at, sim_event_t *event)
{
    const sim_downward_t *downward = &sim->config.downward;
    const sim_truth_t *truth = &at->truth;
    const sim_vec_t v = sim_add(sim_rotate_back(truth->q_world_from_body, truth->velocity_enu),
                                sim_cross(truth->rate_body, downward->lever_arm_body));
    const sim_vec_t exact =
        sim_add(truth->rate_body, sim_scale(sim_vec(v.y, -v.x, 0), 1 / range_m(sim, truth)));
    const sim_vec_t read = sim_add(sim_scale(exact, downward->flow_scale),
                                   noise(at->random, downward->flow_sigma_rad_s));
    event->flow = (drvekf_flow_sample_t){.time_us = at->time_us,
                                         .x_rad_s = (drvekf_real_t)read.x,
                                         .y_rad_s = (drvekf_real_t)read.y,
                                         .quality = (drvekf_real_t)downward->flow_quality};
}

static void schedule(sim_t *sim, int sensor)
{
    const sim_timing_t *timing = &sim->config.timing[sensor];
    sim_channel_t *channel = &sim->channels[sensor];
    double due_s = (double)channel->index / timing->rate_hz;
    if (channel->index > 0 && timing->jitter_s > 0) {
        due_s += timing->jitter_s * uniform(&channel->random);
    }
    channel->due_us = llround(due_s * MICROSECONDS);
    channel->index++;
}

static void draw_errors(sim_triad_t *triad, uint64_t *random)
{
    triad->bias = sim_add(triad->bias, noise(random, triad->bias_sigma));
    triad->scale = sim_add(triad->scale, noise(random, triad->scale_sigma));
}

static void open_channels(sim_t *sim, int first, int end, uint64_t *random)
{
    for (int sensor = first; sensor < end; sensor++) {
        sim->channels[sensor] = (sim_channel_t){.random = random_bits(random)};
        if (sim->config.timing[sensor].rate_hz > 0) {
            schedule(sim, sensor);
        }
    }
}

void sim_init(sim_t *sim, const sim_config_t *config)
{
    sim->config = *config;
    sim->config.q_body_from_sensor = sim_unit(config->q_body_from_sensor);
    sim_path_init(&sim->path, &config->motion);
    uint64_t random = config->seed;
    open_channels(sim, SIM_IMU, SIM_AIRSPEED, &random);
    sim->gnss_error_enu = per_axis(config->gnss.slow_sigma_m, noise(&random, 1));
    draw_errors(&sim->config.gyro, &random);
    draw_errors(&sim->config.accel, &random);
    /* The order of the draws is what a seed means, so further sensors go last. */
    open_channels(sim, SIM_AIRSPEED, SIM_SENSORS, &random);

    const sim_truth_t start = sim_path_at(&sim->path, 0);
    place_camera(sim, &start);
    sim->odometry.position = config->odometry.start_odometry;
    sim->odometry.q = sim_multiply(sim_unit(config->odometry.q_odometry_from_world), sim->camera.q);
}

/* The sensor whose sample arrives first, or SIM_SENSORS if none does by until_s. */
static int first_due(const sim_t *sim, double until_s)
{
    int first = SIM_SENSORS;
    double first_us = until_s * MICROSECONDS + 0.5;
    for (int sensor = 0; sensor < SIM_SENSORS; sensor++) {
        const sim_timing_t *timing = &sim->config.timing[sensor];
        const double arrival_us =
            (double)sim->channels[sensor].due_us + timing->latency_s * MICROSECONDS;
        if (timing->rate_hz > 0 && arrival_us < first_us) {
            first = sensor;
            first_us = arrival_us;
        }
    }
    return first;
}

static bool is_lost(const sim_timing_t *timing, double stamp_s)
{
    for (int i = 0; i < SIM_OUTAGES; i++) {
        const double into_s = stamp_s - timing->outages[i].start_s;
        if (into_s >= 0 && into_s < timing->outages[i].length_s) {
            return true;
        }
    }
    return stamp_s < timing->delay_s; /* It would show a time before the start. */
}

static void take_sample(sim_t *sim, int sensor, sim_event_t *event)
{
    static void (*const READ[SIM_SENSORS])(sim_t *, const moment_t *, sim_event_t *) = {
        read_imu,      read_gnss,     read_mag,   read_baro, read_wheel,
        read_odometry, read_airspeed, read_range, read_flow};
    const sim_timing_t *timing = &sim->config.timing[sensor];
    sim_channel_t *channel = &sim->channels[sensor];
    const double stamp_s = (double)channel->due_us / MICROSECONDS;
    *event =
        (sim_event_t){.sensor = (sim_sensor_t)sensor, .truth = sim_path_at(&sim->path, stamp_s)};
    const moment_t at = {
        .truth = timing->delay_s == 0 ? event->truth
                                      : sim_path_at(&sim->path, fmax(stamp_s - timing->delay_s, 0)),
        .stamp_s = stamp_s,
        .time_us = sim->config.start_time_us + channel->due_us,
        .period_s = 1 / timing->rate_hz,
        .random = &channel->random,
    };
    READ[sensor](sim, &at, event);
    event->q_world_from_sensor =
        sim_multiply(event->truth.q_world_from_body, sim->config.q_body_from_sensor);
    event->gyro_bias = sim->config.gyro.bias;
    event->accel_bias = sim->config.accel.bias;
}

bool sim_next(sim_t *sim, double until_s, sim_event_t *event)
{
    for (;;) {
        const int sensor = first_due(sim, until_s);
        if (sensor == SIM_SENSORS) {
            return false;
        }
        /* A lost sample is still taken, so that the errors go on drifting through an outage. */
        sim_event_t taken;
        take_sample(sim, sensor, &taken);
        schedule(sim, sensor);
        if (!is_lost(&sim->config.timing[sensor], taken.truth.time_s)) {
            *event = taken;
            return true;
        }
    }
}
