/* How the profiles for an IMU alone differ from the generic one, and why. */
#include "sources.h"

void drvekf_profile_make_foot(drvekf_ins_config_t *config)
{
    config->features = DRVEKF_INS_FEATURES_FOOT;
    config->covariance_rate_hz = 100;
    config->motion = (drvekf_motion_config_t){
        .speed_m_s = 2, .accel_m_s2 = 2, .rate_rad_s = 3, .rest_sigma_m_s = REAL(0.02)};
    config->stillness = (drvekf_stillness_config_t){
        .rate_rad_s = REAL(0.6), .force_error_m_s2 = 1, .hold_s = REAL(0.02)};
}

void drvekf_profile_make_handheld(drvekf_ins_config_t *config)
{
    config->features = DRVEKF_INS_FEATURES_HANDHELD;
    config->covariance_rate_hz = 25;
    config->motion = (drvekf_motion_config_t){.speed_m_s = 1,
                                              .accel_m_s2 = 2,
                                              .rate_rad_s = 1,
                                              .velocity_decay_s = 1,
                                              .rest_sigma_m_s = REAL(0.01)};
    config->stillness = (drvekf_stillness_config_t){.rate_change_rad_s = REAL(0.02),
                                                    .force_change_m_s2 = REAL(0.15),
                                                    .smoothing_s = REAL(0.03),
                                                    .mean_s = 1,
                                                    .hold_s = REAL(0.3)};
}
