/* The default settings, and the reason for each. */
#include "sources.h"

static drvekf_imu_config_t consumer_imu(void)
{
    return (drvekf_imu_config_t){
        /* Data sheets give 0.005 to 0.015 °/s/√Hz and 100 to 400 µg/√Hz on a quiet bench. */
        .gyro_noise = TUNE(gn, 3e-4),
        .accel_noise = TUNE(an, 1e-2),
        /* A few degrees of warming in ten minutes. */
        .gyro_bias_walk = TUNE(gw, 1e-4),
        .accel_bias_walk = TUNE(aw, 2e-3),
        /* The MPU6050 may start 20 °/s and 50 mg off, and its scale 3% off. */
        .gyro_bias_sigma_rad_s = TUNE(gb, 0.15),
        .accel_bias_sigma_m_s2 = TUNE(ab, 0.3),
        .gyro_scale_sigma = TUNE(gs, 0.01),
        /* Axes are out of square by a few tenths of a percent. */
        .gyro_motion_noise = TUNE(gm, 0.001),
        .accel_motion_noise = TUNE(am, 0.005),
        /* Most of a shake is real, and comes back: only what aliases or rectifies adds up. */
        .gyro_vibration_share = TUNE(vibg, 0.5),
        .accel_vibration_share = TUNE(vib, 0.5),
        /* A receiver errs for a whole manoeuvre, which must not be blamed on the IMU. */
        .adaptation_s = TUNE(adapt, 120),
    };
}

static drvekf_gnss_config_t consumer_receiver(void)
{
    return (drvekf_gnss_config_t){
        .sigma_horizontal_m = TUNE(sh, 1.5),
        .sigma_vertical_m = TUNE(sv, 3),
        .sigma_velocity_m_s = TUNE(svel, 0.15),
        /* Multipath and the satellites in view change in about a minute. */
        .correlation_s = TUNE(corr, 60),
        .white_fraction = TUNE(white, 0.15),
        .smoothing_s = TUNE(smooth, 0.5),
        /* Velocities err by 3 cm/s for half a minute, and cannot outvote the positions. */
        .velocity_drift = TUNE(pwalk, 0.25),
        .stamp_jitter_s = TUNE(jit, 0.005),
        /* Solving and sending a fix takes about a tenth of a second. */
        .position_delay_s = TUNE(pd, 0.1),
        .velocity_delay_s = TUNE(vd, 0.15),
        .delay_sigma_s = TUNE(ds, 0.25),
    };
}

SELDOM drvekf_status_t drvekf_ins_defaults_generic(drvekf_ins_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_ins_config_t){
        .constraints = drvekf_ins_constrain,
        .features = DRVEKF_INS_FEATURES_GENERIC,
        .covariance_rate_hz = 10,
        .gate_sigmas = TUNE(gate, 5),
        .history_steps = DRVEKF_INS_HISTORY_STEPS,
        .adaptive = true,
        .imu = consumer_imu(),
        .gnss = consumer_receiver(),
        /* Nearby currents and soft iron, far more than the sensor's own noise. It runs on a clock
         * of its own, so a reading may be a polling period old. */
        .mag = {.year = REAL(2027.5),
                .sigma_ut = TUNE(ms, 2),
                .smoothing_s = TUNE(msm, 0.3),
                .stamp_jitter_s = TUNE(mj, 0.04),
                .bias_sigma_ut = TUNE(mb, 3),
                .bias_walk = TUNE(mw, 0.03)},
        /* Gusts; and weather moves a barometer by up to 20 m an hour. */
        .baro = {.sigma_m = TUNE(bs, 0.5), .smoothing_s = REAL(0.5), .bias_walk = TUNE(bw, 0.1)},
        .vehicle = {.wheel_sigma_m_s = TUNE(ws, 0.07), .wheel_smoothing_s = TUNE(wsm, 0.25)},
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
    };
    return DRVEKF_OK;
}

SELDOM drvekf_status_t drvekf_ins_defaults_car(drvekf_ins_config_t *config)
{
    if (drvekf_ins_defaults_generic(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_car;
    config->features = DRVEKF_INS_FEATURES_CAR;
    /* A cabin keeps its temperature, and a car's antenna stays level. */
    config->imu.gyro_bias_walk = TUNE(cgw, 3e-5);
    config->imu.adaptation_s = TUNE(cadapt, 20);
    config->gnss.velocity_drift = TUNE(cpwalk, 0.1);
    config->vehicle.side_noise = TUNE(side, 0.015);
    config->vehicle.bounce_noise = TUNE(bounce, 0.05);
    config->motion.accel_m_s2 = 1;
    config->motion.rate_rad_s = REAL(0.15);
    /* An idling engine shakes the body, but not on average over a tenth of a second. */
    config->stillness.rate_change_rad_s = TUNE(srate, 0.01);
    config->stillness.force_change_m_s2 = TUNE(sforce, 0.1);
    config->stillness.hold_s = TUNE(shold, 1);
    return DRVEKF_OK;
}

SELDOM drvekf_status_t drvekf_ins_defaults_air(drvekf_ins_config_t *config)
{
    if (drvekf_ins_defaults_generic(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->features = DRVEKF_INS_FEATURES_AIR;
    /* Propellers shake an IMU faster than it samples, and cool it unevenly. */
    config->imu.accel_vibration_share = TUNE(avib, 1);
    config->imu.gyro_bias_walk = TUNE(agw, 1.5e-4);
    config->imu.accel_bias_walk = TUNE(aaw, 3e-3);
    config->imu.accel_motion_noise = TUNE(aam, 0.01);
    /* A banked antenna loses satellites. */
    config->gnss.velocity_drift = TUNE(apwalk, 0.5);
    config->motion.rate_rad_s = REAL(0.5);
    return DRVEKF_OK;
}
