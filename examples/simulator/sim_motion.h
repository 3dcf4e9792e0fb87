/* Exact motion over the Earth, from a short description. The world is ENU and the body FLU.
 *
 * The velocity is the sum of a part fixed in the body, which turns with it (a car), and a part
 * fixed in the world (a multicopter, a hand, a crosswind). Rates are relative to the local level,
 * so with no command the body keeps its heading and height, and follows the Earth's curve. Keep a
 * few kilometres away from the poles. */
#ifndef DRVEKF_SIM_MOTION_H
#define DRVEKF_SIM_MOTION_H

#include "sim_earth.h"

typedef struct {
    sim_vec_t accel_body; /* Change of the body's part of the velocity: x speeds up. In m/s². */
    sim_vec_t accel_enu;  /* Change of the world's part: z starts a climb. In m/s². */
    sim_vec_t rate_body;  /* Roll, pitch and yaw rate, in rad/s. */
    double turn_rad_s;    /* A further turn about the vertical, to the left, at any bank. */
    sim_vec_t wind_enu;   /* Moves nothing: it is for a pitot tube to feel. In m/s. */
} sim_command_t;

/* Such as {5, {.accel_body.x = 2}} or {10, {.turn_rad_s = 0.1}}. */
typedef struct {
    double duration_s;
    sim_command_t command;
} sim_segment_t;

/* Must be smooth and depend on the time alone: it is called out of order. */
typedef sim_command_t (*sim_command_fn)(const void *context, double time_s);

typedef struct {
    sim_place_t origin;           /* Where it starts. */
    sim_quat_t q_world_from_body; /* At the start. */
    sim_vec_t velocity_body;      /* At the start; a negative x is reverse. */
    sim_vec_t velocity_enu;       /* At the start. */
    sim_vec_t imu_from_axle_body; /* The IMU's place, from the point that moves as commanded. */

    const sim_segment_t *segments; /* Kept. After the last one the body coasts. */
    size_t segment_count;
    bool repeat; /* Start again after the last segment. */
    /* Each change of command is eased in over this long, which leaves its integral as it was and
     * delays it by half. Zero: 0.5 s. */
    double blend_s;
    sim_command_fn command; /* Added to the segments. May be null. */
    const void *context;

    bool flat_earth; /* The tangent plane at the origin, with its gravity and no rotation. */
    double step_s;   /* Of the integrator. Zero: 0.01 s, good for motion below 5 Hz. */
} sim_motion_t;

/* Sets a motion's segments from an array. */
#define SIM_SET_SEGMENTS(motion, array)                                                            \
    ((motion).segments = (array), (motion).segment_count = sizeof(array) / sizeof((array)[0]))

/* Where the IMU is and how it moves. The world's axes are those at `place`. */
typedef struct {
    double time_s;
    sim_place_t place;
    sim_vec_t position_enu; /* In the tangent frame at the origin. */
    sim_vec_t velocity_enu;
    sim_vec_t acceleration_enu; /* The rate of change of velocity_enu. */
    sim_quat_t q_world_from_body;
    sim_vec_t rate_body;  /* Relative to the local level. */
    sim_vec_t gyro_body;  /* What a perfect gyro reads. */
    sim_vec_t accel_body; /* What a perfect accelerometer reads. */
    double wheel_speed_m_s;
    double distance_m; /* Along the path. */
    sim_vec_t wind_enu;
} sim_truth_t;

#define SIM_STATE_SIZE 14
#define SIM_HISTORY_STEPS 256

/* Private. */
typedef struct {
    sim_motion_t motion;
    double lap_s;
    int64_t newest_step;
    double history[SIM_HISTORY_STEPS][SIM_STATE_SIZE];
} sim_path_t;

void sim_path_init(sim_path_t *path, const sim_motion_t *motion);

/* The truth at any time from zero on. It does not depend on which other times were asked for.
 * Going back more than SIM_HISTORY_STEPS is slow, as it integrates again from the start. */
sim_truth_t sim_path_at(sim_path_t *path, double time_s);

#endif
