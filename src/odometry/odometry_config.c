/* An odometry's settings, and their defaults. */
#include "odometry_private.h"

/* Each new landmark inherits the camera's error, and they are replaced several times a second. */
#define POSITION_WALK REAL(0.02)
#define ATTITUDE_WALK REAL(0.002)
/* Depths are off by a few percent, for the second or so that a landmark stays in view. */
#define POSITION_MOTION_NOISE REAL(0.02)
/* A stereo baseline, or the accelerometer that gives one camera its scale, is this good. */
#define SCALE_SIGMA REAL(0.01)
#define LIMIT_SCALE_SIGMA REAL(0.3)

drvekf_status_t drvekf_odometry_settle(const drvekf_odometry_config_t *given,
                                       drvekf_odometry_config_t *config)
{
    *config = given != NULL ? *given : (drvekf_odometry_config_t){.position_walk = 0};
    const quat_t mounting = quat_or_identity(config->q_body_from_camera);
    drvekf_status_t status = drvekf_check_rotation(&mounting);
    status = first_failure(status, drvekf_check_vector(&config->lever_arm_body, LIMIT_LEVER_ARM_M));
    status = first_failure(status, drvekf_check_sigma(config->position_walk, LIMIT_NOISE));
    status = first_failure(status, drvekf_check_sigma(config->position_motion_noise, LIMIT_NOISE));
    status = first_failure(status, drvekf_check_sigma(config->attitude_walk, DRVEKF_PI));
    status = first_failure(status, drvekf_check_sigma(config->scale_sigma, LIMIT_SCALE_SIGMA));
    config->q_body_from_camera = drvekf_quat_normalize(mounting);
    config->position_walk = real_or(config->position_walk, POSITION_WALK);
    config->position_motion_noise = real_or(config->position_motion_noise, POSITION_MOTION_NOISE);
    config->attitude_walk = real_or(config->attitude_walk, ATTITUDE_WALK);
    config->scale_sigma = real_or(config->scale_sigma, SCALE_SIGMA);
    return status;
}
