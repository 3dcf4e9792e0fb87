#include "sim.h"

#define GRAVITY_M_S2 9.80665

/* The noise densities and ranges are the MPU6050 data sheet's. The biases and scale errors are
 * well inside its tolerances, as those of most parts are. */
static void add_errors(sim_config_t *config)
{
    config->gyro = (sim_triad_t){.noise_density = 0.005 * SIM_DEGREE,
                                 .bias_sigma = 2 * SIM_DEGREE,
                                 .bias_walk = 0.001 * SIM_DEGREE,
                                 .scale_sigma = 0.005,
                                 .range = 500 * SIM_DEGREE};
    config->accel = (sim_triad_t){.noise_density = 400e-6 * GRAVITY_M_S2,
                                  .bias_sigma = 0.2,
                                  .bias_walk = 2e-4,
                                  .scale_sigma = 0.005,
                                  .range = 8 * GRAVITY_M_S2};
    config->gnss.white_sigma_m = sim_vec(0.3, 0.3, 0.5);
    config->gnss.slow_sigma_m = sim_vec(1.2, 1.2, 2.5);
    config->gnss.velocity_sigma_m_s = 0.1;
    config->mag.sigma_ut = 0.5;
    config->baro = (sim_baro_t){.bias_m = 25, .bias_walk = 0.02, .sigma_m = 0.3};
    config->wheel = (sim_wheel_t){.scale = 1.02, .sigma_m_s = 0.05};
    config->odometry =
        (sim_odometry_t){.scale = 1.01, .position_walk = 0.01, .attitude_walk = 5e-4};
    config->airspeed = (sim_airspeed_t){.scale = 0.93, .sigma_m_s = 0.3};
    config->downward.range_sigma_m = 0.03;
    config->downward.flow_scale = 1.08;
    config->downward.flow_sigma_rad_s = 0.03;
}

sim_config_t sim_defaults(sim_grade_t grade)
{
    sim_config_t config = {
        .motion.origin = {48, 11, 500},
        .seed = 1,
        .timing[SIM_IMU].rate_hz = 100,
        .gnss = {.correlation_s = 60,
                 .given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_VELOCITY |
                          DRVEKF_GNSS_VERTICAL_VELOCITY},
        .mag.field_enu_ut = {1.6, 21.2, -44.0}, /* The Earth's at the origin. */
        .wheel.scale = 1,
        .odometry.scale = 1,
        .airspeed.scale = 1,
        .downward = {.ground_m = -0.15, .reach_m = 40, .flow_scale = 1, .flow_quality = 1},
    };
    if (grade == SIM_MPU6050) {
        add_errors(&config);
    }
    return config;
}
