/* The settings that every profile starts from, and the reason for each. */
#include "../vehicle/vehicle.h"
#include "profiles.h"

static drvekf_imu_config_t consumer_imu(void)
{
    return (drvekf_imu_config_t){
        /* Data sheets give 0.005 to 0.015 °/s/√Hz and 100 to 400 µg/√Hz on a quiet bench. */
        .gyro_noise = REAL(3e-4),
        .accel_noise = REAL(1e-2),
        /* A few degrees of warming in ten minutes. */
        .gyro_bias_walk = REAL(1e-4),
        .accel_bias_walk = REAL(2e-3),
        /* The MPU6050 may start 20 °/s and 50 mg off, and its scale 3% off. */
        .gyro_bias_sigma_rad_s = REAL(0.15),
        .accel_bias_sigma_m_s2 = REAL(0.3),
        .gyro_scale_sigma = REAL(0.01),
        /* Axes are out of square by a few tenths of a percent, which mostly cancels in a second. */
        .gyro_motion_noise = REAL(0.001),
        .accel_motion_noise = REAL(0.005),
        /* Most of a shake is real, and comes back: only what aliases or rectifies adds up. */
        .gyro_vibration_share = REAL(0.5),
        .accel_vibration_share = REAL(0.5),
        /* A receiver errs for a whole manoeuvre, which must not be blamed on the IMU. */
        .adaptation_s = 120,
    };
}

static drvekf_gnss_config_t consumer_receiver(void)
{
    return (drvekf_gnss_config_t){
        /* A single-frequency receiver under an open sky. */
        .horizontal_sigma_m = REAL(1.5),
        .vertical_sigma_m = 3,
        .velocity_sigma_m_s = REAL(0.15),
        /* Multipath and the satellites in view change in about a minute. */
        .correlation_s = 60,
        /* Receivers filter their output, so little of the error is new in each fix. */
        .white_fraction = REAL(0.15),
        .smoothing_s = REAL(0.5),
        /* Velocities err by 3 cm/s for half a minute, and cannot outvote the positions. */
        .velocity_drift = REAL(0.25),
        .stamp_jitter_s = REAL(0.005),
        /* Solving and sending a fix takes about a tenth of a second. */
        .position_delay_s = REAL(0.1),
        .velocity_delay_s = REAL(0.15),
        .delay_sigma_s = REAL(0.25),
    };
}

SELDOM drvekf_status_t drvekf_profile_base(drvekf_ins_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_ins_config_t){

        .covariance_rate_hz = 10,
        .gate_sigmas = 5,
        .history_steps = DRVEKF_INS_HISTORY_STEPS,
        .adaptive = true,
        .imu = consumer_imu(),
        .gnss = consumer_receiver(),
        /* Nearby currents and soft iron, far more than the sensor's own noise. It runs on a clock
         * of its own, so a reading may be a polling period old. */
        .mag = {.year = REAL(2027.5),
                .sigma_ut = 2,
                .smoothing_s = REAL(0.3),
                .stamp_jitter_s = REAL(0.04),
                .bias_sigma_ut = 3,
                .bias_walk = REAL(0.03)},
        /* Gusts; and weather moves a barometer by up to 20 m an hour. */
        .baro = {.sigma_m = REAL(0.5), .smoothing_s = REAL(0.5), .bias_walk = REAL(0.1)},
        /* A counted tooth is a few centimetres. */
        .vehicle = {.wheel_sigma_m_s = REAL(0.07), .wheel_smoothing_s = REAL(0.25)},
        .motion = {.speed_m_s = 15,
                   .accel_m_s2 = 2,
                   .rate_rad_s = REAL(0.3),
                   .velocity_decay_s = 60,
                   .rest_sigma_m_s = REAL(0.02)},
        /* Steadier than any hover or swell, for longer than a 1 Hz receiver needs to object. */
        .stillness = {.rate_change_rad_s = REAL(0.005),
                      .force_change_m_s2 = REAL(0.08),
                      .smoothing_s = REAL(0.1),
                      .mean_s = 2,
                      .hold_s = REAL(1.2)},
        /* A moderate breeze; the stall of a light model; the rotors of most multicopters. */
        .aircraft = {.wind_sigma_m_s = 4, .least_airspeed_m_s = 7, .drag_per_s = REAL(0.2)},
    };
    return DRVEKF_OK;
}

void drvekf_ins_constrain_air(void *context, drvekf_ins_t *ins)
{
    (void)context;
    if (has_taken_a_step(ins) && drvekf_rest_find_stop(ins, wheel_speed_m_s(ins))) {
        drvekf_motion_bound(ins);
    }
}
