/* How the profiles for an IMU alone differ from the generic one, and why. */
#include "../foot/foot.h"
#include "profiles.h"

SELDOM drvekf_status_t drvekf_ins_defaults_foot(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_foot;
    config->features = DRVEKF_INS_FEATURES_FOOT;
    /* A running stance lasts under a tenth of a second. */
    config->covariance_rate_hz = 100;
    /* Shocks are allowed for as they come, which a second's average of vibration cannot do. */
    config->adaptive = false;
    config->imu = (drvekf_imu_config_t){
        /* Several times a data sheet's, for what shaking and strain add. */
        .gyro_noise = REAL(5e-4),
        .accel_noise = REAL(0.01),
        .gyro_bias_walk = REAL(5e-5),
        .accel_bias_walk = REAL(1e-3),
        /* An MPU6050 as it comes. */
        .gyro_bias_sigma_rad_s = REAL(0.15),
        .accel_bias_sigma_m_s2 = REAL(0.3),
        .gyro_scale_sigma = REAL(0.01),
        /* Errors of scale mostly cancel over a stride, as the foot turns back and stops again. */
        .gyro_motion_noise = REAL(0.001),
        .accel_motion_noise = REAL(0.003),
    };
    config->motion = (drvekf_motion_config_t){
        .speed_m_s = 2,
        .accel_m_s2 = 5,
        .rate_rad_s = 3,
        .rest_sigma_m_s = REAL(0.01),
        /* Half of 1 in 20, where ramps begin, and twice what the height drifts by. */
        .level_slope = REAL(0.025),
    };
    /* Wide enough for a running stance. The swing passes through them only for an instant. */
    config->stillness =
        (drvekf_stillness_config_t){.rate_rad_s = 3, .force_error_m_s2 = 5, .hold_s = REAL(0.025)};
    return DRVEKF_OK;
}

void drvekf_ins_constrain_foot(void *context, drvekf_ins_t *ins)
{
    (void)context;
    if (!has_taken_a_step(ins)) {
        return;
    }
    const reading_t unbiased = {ins_anchor(ins)->rate_body, ins_step_before(ins, 0)->mean.force};
    if (drvekf_foot_follow(ins, drvekf_rest_is_quiet(ins, ins_now_us(ins), &unbiased))) {
        drvekf_motion_bound(ins);
    }
}

SELDOM drvekf_status_t drvekf_ins_defaults_handheld(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_handheld;
    config->features = DRVEKF_INS_FEATURES_HANDHELD;
    config->covariance_rate_hz = 25;
    config->imu = (drvekf_imu_config_t){
        /* A few times an MPU6050's data sheet, for tremor and knocks. */
        .gyro_noise = REAL(3e-4),
        .accel_noise = REAL(0.02),
        /* A hand warms the board. */
        .gyro_bias_walk = REAL(1e-4),
        .accel_bias_walk = REAL(1e-3),
        /* An MPU6050 as it comes, whose z may be 80 mg off. */
        .gyro_bias_sigma_rad_s = REAL(0.15),
        .accel_bias_sigma_m_s2 = REAL(0.5),
        .gyro_scale_sigma = REAL(0.01),
        .gyro_motion_noise = REAL(0.003),
        .accel_motion_noise = REAL(0.01),
        .gyro_vibration_share = REAL(0.5),
        .accel_vibration_share = REAL(0.5),
    };
    /* A reach covers half a metre in a second. */
    config->motion = (drvekf_motion_config_t){.speed_m_s = REAL(0.5),
                                              .accel_m_s2 = 2,
                                              .rate_rad_s = 1,
                                              .velocity_decay_s = 1,
                                              .rest_sigma_m_s = REAL(0.01)};
    (void)drvekf_stillness_defaults(&config->stillness);
    return DRVEKF_OK;
}

void drvekf_ins_constrain_handheld(void *context, drvekf_ins_t *ins)
{
    if (!has_taken_a_step(ins)) {
        return;
    }
    if (motion_is_measured(ins)) {
        drvekf_ins_constrain_air(context, ins);
    } else if (drvekf_rest_find_put_down(ins)) {
        drvekf_motion_bound(ins);
    }
}
