#include "sim_motion.h"

#include <string.h>

/* The integrated state. PLACE is latitude and longitude in rad and height, each less the origin's,
 * or on a flat Earth north, east and up. */
enum {
    PLACE = 0,
    VELOCITY_BODY = 3,
    VELOCITY_ENU = 6,
    ATTITUDE = 9,
    DISTANCE = 13
};

static const sim_vec_t UP = {0, 0, 1};

static sim_vec_t get_vec(const double *at)
{
    return sim_vec(at[0], at[1], at[2]);
}

static void put_vec(double *at, sim_vec_t v)
{
    at[0] = v.x;
    at[1] = v.y;
    at[2] = v.z;
}

static sim_quat_t get_attitude(const double *state)
{
    const double *at = state + ATTITUDE;
    return sim_unit((sim_quat_t){at[0], at[1], at[2], at[3]});
}

static void put_attitude(double *state, sim_quat_t q)
{
    state[ATTITUDE] = q.w;
    put_vec(state + ATTITUDE + 1, sim_vec(q.x, q.y, q.z));
}

static void add_command(sim_command_t *sum, const sim_command_t *part, double weight)
{
    sum->accel_body = sim_add(sum->accel_body, sim_scale(part->accel_body, weight));
    sum->accel_enu = sim_add(sum->accel_enu, sim_scale(part->accel_enu, weight));
    sum->rate_body = sim_add(sum->rate_body, sim_scale(part->rate_body, weight));
    sum->wind_enu = sim_add(sum->wind_enu, sim_scale(part->wind_enu, weight));
    sum->turn_rad_s += part->turn_rad_s * weight;
}

static void add_lap(sim_command_t *sum, const sim_motion_t *motion, double time_s)
{
    for (size_t i = 0; i < motion->segment_count && time_s > 0; i++) {
        const double since_end_s = time_s - motion->segments[i].duration_s;
        if (since_end_s < motion->blend_s) {
            add_command(sum, &motion->segments[i].command,
                        sim_ease(time_s / motion->blend_s) -
                            sim_ease(since_end_s / motion->blend_s));
        }
        time_s = since_end_s;
    }
}

static sim_command_t command_at(const sim_path_t *path, double time_s)
{
    const sim_motion_t *motion = &path->motion;
    sim_command_t sum = {.turn_rad_s = 0};
    if (motion->command != NULL) {
        sum = motion->command(motion->context, time_s);
    }
    if (motion->repeat && path->lap_s > 0 && time_s >= path->lap_s) {
        time_s -= path->lap_s * floor(time_s / path->lap_s);
        add_lap(&sum, motion, time_s + path->lap_s); /* The lap before is still fading out. */
    }
    add_lap(&sum, motion, time_s);
    return sum;
}

typedef struct {
    sim_command_t command;
    sim_quat_t q;
    sim_vec_t rate_body;
    sim_vec_t carried_body; /* The part of the IMU's velocity that turns with the body. */
    sim_vec_t velocity_enu;
} kinematics_t;

static kinematics_t kinematics(const sim_path_t *path, const double *state, double time_s)
{
    kinematics_t k = {.command = command_at(path, time_s), .q = get_attitude(state)};
    k.rate_body =
        sim_add(k.command.rate_body, sim_rotate_back(k.q, sim_scale(UP, k.command.turn_rad_s)));
    k.carried_body = sim_add(get_vec(state + VELOCITY_BODY),
                             sim_cross(k.rate_body, path->motion.imu_from_axle_body));
    k.velocity_enu = sim_add(sim_rotate(k.q, k.carried_body), get_vec(state + VELOCITY_ENU));
    return k;
}

static void derivative(const sim_path_t *path, const double *state, double time_s, double *slope)
{
    const kinematics_t k = kinematics(path, state, time_s);
    sim_vec_t moving = sim_vec(k.velocity_enu.y, k.velocity_enu.x, k.velocity_enu.z);
    if (!path->motion.flat_earth) {
        const sim_place_t origin = path->motion.origin;
        const double latitude_rad = origin.latitude_deg * SIM_DEGREE + state[PLACE];
        const sim_radii_t radii = sim_radii(sin(latitude_rad), origin.height_m + state[PLACE + 2]);
        moving.x /= radii.north_m;
        moving.y /= radii.east_m * cos(latitude_rad);
    }
    const sim_vec_t half = sim_scale(k.rate_body, 0.5);
    put_vec(slope + PLACE, moving);
    put_vec(slope + VELOCITY_BODY, k.command.accel_body);
    put_vec(slope + VELOCITY_ENU, k.command.accel_enu);
    put_attitude(slope, sim_multiply(k.q, (sim_quat_t){0, half.x, half.y, half.z}));
    slope[DISTANCE] = sim_norm(k.velocity_enu);
}

static void runge_kutta(const sim_path_t *path, const double *from, double time_s, double step_s,
                        double *to)
{
    static const double REACH[4] = {0, 0.5, 0.5, 1};
    static const double WEIGHT[4] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    double slope[SIM_STATE_SIZE] = {0};
    double trial[SIM_STATE_SIZE];
    memcpy(to, from, sizeof trial);
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < SIM_STATE_SIZE; i++) {
            trial[i] = from[i] + REACH[stage] * step_s * slope[i];
        }
        derivative(path, trial, time_s + REACH[stage] * step_s, slope);
        for (int i = 0; i < SIM_STATE_SIZE; i++) {
            to[i] += WEIGHT[stage] * step_s * slope[i];
        }
    }
}

static void restart(sim_path_t *path)
{
    double *state = path->history[0];
    memset(state, 0, sizeof path->history[0]);
    put_vec(state + VELOCITY_BODY, path->motion.velocity_body);
    put_vec(state + VELOCITY_ENU, path->motion.velocity_enu);
    put_attitude(state, sim_unit(path->motion.q_world_from_body));
    path->newest_step = 0;
}

void sim_path_init(sim_path_t *path, const sim_motion_t *motion)
{
    path->motion = *motion;
    path->motion.blend_s = motion->blend_s > 0 ? motion->blend_s : 0.5;
    path->motion.step_s = motion->step_s > 0 ? motion->step_s : 0.01;
    path->lap_s = 0;
    for (size_t i = 0; i < motion->segment_count; i++) {
        path->lap_s += motion->segments[i].duration_s;
    }
    restart(path);
}

/* Whole steps on a fixed grid, then a part of one, so that every sensor sees the same path. */
static void state_at(sim_path_t *path, double time_s, double *state)
{
    const double step_s = path->motion.step_s;
    const double on_grid_s = 1e-11;
    const int64_t step = time_s > 0 ? (int64_t)((time_s + on_grid_s) / step_s) : 0;
    if (step <= path->newest_step - SIM_HISTORY_STEPS) {
        restart(path);
    }
    for (; path->newest_step < step; path->newest_step++) {
        const int64_t n = path->newest_step;
        runge_kutta(path, path->history[n % SIM_HISTORY_STEPS], (double)n * step_s, step_s,
                    path->history[(n + 1) % SIM_HISTORY_STEPS]);
    }
    const double *before = path->history[step % SIM_HISTORY_STEPS];
    const double before_s = (double)step * step_s;
    if (fabs(time_s - before_s) > on_grid_s) {
        runge_kutta(path, before, before_s, time_s - before_s, state);
    } else {
        memcpy(state, before, sizeof path->history[0]);
    }
}

static sim_vec_t acceleration_enu(const sim_path_t *path, const kinematics_t *k, double time_s)
{
    sim_vec_t body = sim_add(k->command.accel_body, sim_cross(k->rate_body, k->carried_body));
    const sim_vec_t arm = path->motion.imu_from_axle_body;
    if (sim_dot(arm, arm) > 0) {
        const double h_s = 1e-5;
        const sim_command_t before = command_at(path, time_s - h_s);
        sim_command_t change = command_at(path, time_s + h_s);
        add_command(&change, &before, -1);
        const sim_vec_t up = sim_rotate_back(k->q, UP);
        const sim_vec_t commanded =
            sim_scale(sim_add(change.rate_body, sim_scale(up, change.turn_rad_s)), 0.5 / h_s);
        const sim_vec_t swept = sim_scale(sim_cross(up, k->rate_body), k->command.turn_rad_s);
        body = sim_add(body, sim_cross(sim_add(commanded, swept), arm));
    }
    return sim_add(sim_rotate(k->q, body), k->command.accel_enu);
}

static void locate(const sim_motion_t *motion, sim_vec_t moved, sim_truth_t *truth)
{
    const sim_place_t origin = motion->origin;
    if (motion->flat_earth) {
        truth->position_enu = sim_vec(moved.y, moved.x, moved.z);
        truth->place = sim_place_from_enu(origin, truth->position_enu);
        return;
    }
    truth->place = (sim_place_t){origin.latitude_deg + moved.x / SIM_DEGREE,
                                 remainder(origin.longitude_deg + moved.y / SIM_DEGREE, 360),
                                 origin.height_m + moved.z};
    truth->position_enu = sim_place_to_enu(origin, truth->place);
}

static void sense(const sim_motion_t *motion, sim_truth_t *truth)
{
    const sim_place_t place = motion->flat_earth ? motion->origin : truth->place;
    const double sine = sin(place.latitude_deg * SIM_DEGREE);
    sim_vec_t force =
        sim_add(truth->acceleration_enu, sim_scale(UP, sim_gravity(sine, place.height_m)));
    sim_vec_t level_rate = {0, 0, 0};
    if (!motion->flat_earth) {
        const double cosine = cos(place.latitude_deg * SIM_DEGREE);
        const sim_radii_t radii = sim_radii(sine, place.height_m);
        const sim_vec_t v = truth->velocity_enu;
        const sim_vec_t earth = sim_scale(sim_vec(0, cosine, sine), SIM_EARTH_RATE_RAD_S);
        const sim_vec_t transport = {-v.y / radii.north_m, v.x / radii.east_m,
                                     v.x / radii.east_m * sine / cosine};
        level_rate = sim_add(earth, transport);
        force = sim_add(force, sim_cross(sim_add(earth, level_rate), v));
    }
    truth->gyro_body =
        sim_add(truth->rate_body, sim_rotate_back(truth->q_world_from_body, level_rate));
    truth->accel_body = sim_rotate_back(truth->q_world_from_body, force);
}

sim_truth_t sim_path_at(sim_path_t *path, double time_s)
{
    double state[SIM_STATE_SIZE];
    state_at(path, time_s, state);
    const kinematics_t k = kinematics(path, state, time_s);
    sim_truth_t truth = {
        .time_s = time_s,
        .velocity_enu = k.velocity_enu,
        .acceleration_enu = acceleration_enu(path, &k, time_s),
        .q_world_from_body = k.q,
        .rate_body = k.rate_body,
        .wheel_speed_m_s =
            state[VELOCITY_BODY] + sim_rotate_back(k.q, get_vec(state + VELOCITY_ENU)).x,
        .distance_m = state[DISTANCE],
        .wind_enu = k.command.wind_enu,
    };
    locate(&path->motion, get_vec(state + PLACE), &truth);
    sense(&path->motion, &truth);
    return truth;
}
