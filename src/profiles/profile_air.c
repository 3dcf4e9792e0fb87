/* How the profiles for aircraft differ from the generic one, and why. */
#include "profiles.h"

SELDOM drvekf_status_t drvekf_ins_defaults_air(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_air;
    config->features = DRVEKF_INS_FEATURES_AIR;
    /* Propellers shake an IMU faster than it samples, and cool it unevenly. */
    config->imu.accel_vibration_share = 1;
    config->imu.gyro_bias_walk = REAL(1.5e-4);
    config->imu.accel_bias_walk = REAL(3e-3);
    config->imu.accel_motion_noise = REAL(0.01);
    /* A banked antenna loses satellites. */
    config->gnss.velocity_drift = REAL(0.5);
    /* A receiver smooths its velocity, which then trails through quick manoeuvres. */
    config->gnss.velocity_sigma_m_s = REAL(0.25);
    config->motion.rate_rad_s = REAL(0.5);
    return DRVEKF_OK;
}
