/* Simulated sensors on a moving body. It shares no code with the filters, only their sample
 * structs, and uses no heap or stdio. The world is ENU and the body FLU.
 *
 *     static const sim_segment_t drive[] = {
 *         {10, {.turn_rad_s = 0}}, {5, {.accel_body.x = 2}}, {20, {.turn_rad_s = 0.1}}};
 *     sim_config_t config = sim_defaults(SIM_MPU6050);
 *     SIM_SET_SEGMENTS(config.motion, drive);
 *     config.timing[SIM_GNSS].rate_hz = 5;
 *
 *     sim_t sim;
 *     sim_event_t event;
 *     sim_init(&sim, &config);
 *     while (sim_next(&sim, 60, &event)) {
 *         if (event.sensor == SIM_IMU) { ... event.imu, event.truth ... }
 *     }
 */
#ifndef DRVEKF_SIM_H
#define DRVEKF_SIM_H

#include "sim_motion.h"

#include <drvekf/samples.h>

/* Samples that arrive together come in this order. */
typedef enum {
    SIM_IMU,
    SIM_GNSS,
    SIM_MAG,
    SIM_BARO,
    SIM_WHEEL,
    SIM_ODOMETRY,
    SIM_AIRSPEED,
    SIM_RANGE,
    SIM_FLOW,
    SIM_SENSORS
} sim_sensor_t;

#define SIM_OUTAGES 4

typedef struct {
    double rate_hz;   /* Zero: no such sensor. */
    double jitter_s;  /* Samples come up to this early or late, and their stamps say so. */
    double delay_s;   /* A sample shows the truth of this long before its stamp; may be negative. */
    double latency_s; /* It arrives this long after its stamp. */
    struct {
        double start_s, length_s;
    } outages[SIM_OUTAGES]; /* Samples stamped in these are lost. */
} sim_timing_t;

/* A gyro or an accelerometer reads (1 + scale) * truth + bias + noise + vibration, then clips. */
typedef struct {
    double noise_density; /* Per √Hz. */
    sim_vec_t bias;       /* In the sensor's axes. */
    double bias_sigma;    /* A draw of this size is added to the bias by sim_init(). */
    double bias_walk;     /* Per √s. */
    sim_vec_t scale;      /* As a fraction. */
    double scale_sigma;   /* A draw of this size is added to the scale by sim_init(). */
    sim_vec_t vibration;  /* Amplitude of a sine that the truth does not follow. */
    double vibration_hz;
    double range; /* Zero: it never clips. */
} sim_triad_t;

typedef struct {
    sim_vec_t lever_arm_body; /* From the IMU to the antenna. */
    sim_vec_t offset_enu;     /* Added to each position: set it during a run for a jump. */
    sim_vec_t white_sigma_m;  /* East, north and up. */
    sim_vec_t slow_sigma_m;   /* Of a first-order Gauss-Markov error. */
    double correlation_s;     /* Of that error. */
    double velocity_sigma_m_s;
    double velocity_delay_s; /* What the timing's delay_s is to the position. */
    uint8_t given;           /* DRVEKF_GNSS_ bits. */
    bool reports_sigmas;     /* Samples carry the sigmas above. */
} sim_gnss_t;

typedef struct {
    sim_vec_t field_enu_ut;
    sim_vec_t hard_iron_ut; /* In the sensor's axes. */
    double sigma_ut;
} sim_mag_t;

/* It gives the standard atmosphere's pressure at height + bias + drift * time + noise. */
typedef struct {
    double bias_m;
    double drift_m_s;
    double bias_walk; /* In m/√s. */
    double sigma_m;
} sim_baro_t;

/* It reads exactly zero at rest, as a pulse counter does. */
typedef struct {
    double scale; /* Reading over truth. */
    double sigma_m_s;
    bool unsigned_speed;
} sim_wheel_t;

/* It adds up the camera's steps, each with an error. */
typedef struct {
    sim_quat_t q_odometry_from_world; /* The frame's turn against ENU, at the start. */
    sim_vec_t start_odometry;         /* The first position. */
    sim_quat_t q_body_from_camera;
    sim_vec_t lever_arm_body; /* From the IMU to the camera. */
    double scale;             /* Length of a step over its true length. */
    double yaw_drift_rad_m;   /* Per metre travelled. */
    double position_walk;     /* In m/√s. */
    double attitude_walk;     /* In rad/√s. */
} sim_odometry_t;

/* It reads scale * (the velocity through the air, along the body's x) + offset + noise. */
typedef struct {
    double scale;
    double offset_m_s;
    double sigma_m_s;
} sim_airspeed_t;

/* A range finder and an optical flow sensor, side by side, that look down the body's z. */
typedef struct {
    sim_vec_t lever_arm_body; /* From the IMU to them. */
    double ground_m;          /* The level ground's height above the start: set it for a step. */
    double reach_m;           /* A longer range reads zero. */
    double range_sigma_m;
    double flow_scale; /* Reading over truth. */
    double flow_sigma_rad_s;
    double flow_quality; /* As reported. */
} sim_downward_t;

typedef struct {
    sim_motion_t motion;
    uint64_t seed;         /* Each sensor draws its own stream from it. */
    int64_t start_time_us; /* The stamp at time zero. */
    sim_timing_t timing[SIM_SENSORS];
    sim_quat_t q_body_from_sensor; /* How the IMU and the magnetometer are mounted. */
    sim_triad_t gyro;
    sim_triad_t accel;
    sim_gnss_t gnss;
    sim_mag_t mag;
    sim_baro_t baro;
    sim_wheel_t wheel;
    sim_odometry_t odometry;
    sim_airspeed_t airspeed;
    sim_downward_t downward;
} sim_config_t;

typedef struct {
    int64_t time_us;
    drvekf_vec3_t position_odometry;
    drvekf_quat_t q_odometry_from_camera;
} sim_pose_sample_t;

/* One sample, and the truth at its stamp. */
typedef struct {
    sim_sensor_t sensor; /* Which of the samples below is filled in. */
    drvekf_imu_sample_t imu;
    drvekf_gnss_sample_t gnss;
    drvekf_mag_sample_t mag;
    drvekf_baro_sample_t baro;
    drvekf_wheel_sample_t wheel;
    sim_pose_sample_t odometry;
    drvekf_airspeed_sample_t airspeed;
    drvekf_range_sample_t range;
    drvekf_flow_sample_t flow;
    sim_truth_t truth;
    sim_quat_t q_world_from_sensor; /* What a filter estimates that is not told the mounting. */
    sim_vec_t gyro_bias;            /* In the sensor's axes. */
    sim_vec_t accel_bias;
} sim_event_t;

typedef struct {
    uint64_t random;
    int64_t index;  /* Of the next sample. */
    int64_t due_us; /* Its stamp, from time zero. */
} sim_channel_t;

typedef struct {
    /* A test may change the sensors' errors and outages here during a run, but not the rates or
     * the motion. The biases and scales are the true ones of the moment. */
    sim_config_t config;
    sim_path_t path; /* For sim_path_at(). */
    sim_channel_t channels[SIM_SENSORS];
    sim_vec_t gnss_error_enu; /* The slow part, in the last fix. */
    struct {
        sim_vec_t position;
        sim_quat_t q;
    } camera, odometry; /* The last pose in the tangent frame, and as the odometry has it. */
} sim_t;

typedef enum {
    SIM_PERFECT, /* No errors at all. */
    SIM_MPU6050  /* An uncalibrated MPU6050, and the other sensors at the same price. */
} sim_grade_t;

/* Level and at rest, facing east, at 48° N 11° E. Only the IMU is on, at 100 Hz: give another
 * sensor a rate to switch it on. */
sim_config_t sim_defaults(sim_grade_t grade);

void sim_init(sim_t *sim, const sim_config_t *config);

/* Gives the next sample, or false if it arrives after until_s; a later call carries on. */
bool sim_next(sim_t *sim, double until_s, sim_event_t *event);

/* A draw from the standard normal distribution. Start *state at any seed. */
double sim_gaussian(uint64_t *state);

#endif
