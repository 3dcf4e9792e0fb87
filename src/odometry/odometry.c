/* Checks poses and increments of the camera, and turns both into increments of the body. */
#include "odometry_private.h"

/* A camera resolves about a milliradian, and so a few millimetres among things a few metres off. */
#define POSITION_SIGMA_M REAL(0.003)
#define ATTITUDE_SIGMA_RAD REAL(0.002)
/* Slower than this, a reading of no motion at all may be honest. */
#define FROZEN_M_S REAL(0.1)

static drvekf_status_t check_pose(const drvekf_ins_t *ins, int64_t time_us, const pose_t *pose,
                                  real_t sigma_m, real_t sigma_rad)
{
    drvekf_status_t status =
        ins_has(ins, DRVEKF_INS_ODOMETRY) ? drvekf_check_time(time_us) : DRVEKF_ERR_FEATURE_OFF;
    status = first_failure(status, drvekf_check_vector(&pose->translation, LIMIT_POSITION_M));
    status = first_failure(status, drvekf_check_rotation(&pose->rotation));
    status = first_failure(status, drvekf_check_sigma(sigma_m, LIMIT_NOISE));
    return first_failure(status, drvekf_check_sigma(sigma_rad, DRVEKF_PI));
}

/* Says why a sample that ends at this stamp cannot be used. */
static drvekf_status_t admit(drvekf_ins_t *ins, int64_t time_us)
{
    odometry_memory_t *memory = odometry_of(ins);
    const drvekf_status_t status = drvekf_ins_reach(ins, ins_age_s(ins, time_us));
    if (status != DRVEKF_OK || !memory->started || time_us > memory->end_us) {
        return status;
    }
    if (drvekf_ins_reach(ins, ins_age_s(ins, memory->end_us)) == DRVEKF_TOO_NEW) {
        memory->has_camera = false; /* The clock was set back. */
        return DRVEKF_OK;
    }
    return time_us == memory->end_us ? DRVEKF_REPEATED : DRVEKF_TOO_OLD;
}

/* An odometry that has lost track may repeat its last pose, which must not pass for a stop. */
static bool is_frozen(drvekf_ins_t *ins, vec3_t translation)
{
    odometry_memory_t *memory = odometry_of(ins);
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 3);
    memory->frozen = drvekf_vec3_dot(translation, translation) == 0 &&
                     (memory->frozen || drvekf_vec3_norm(ins_anchor(ins)->velocity_world) >
                                            FROZEN_M_S + 3 * real_sqrt(variance));
    return memory->frozen;
}

static pose_t motion_of_body(const drvekf_odometry_config_t *config, pose_t motion_of_camera)
{
    const pose_t camera = {config->lever_arm_body, config->q_body_from_camera};
    const pose_t body = {{0, 0, 0}, {1, 0, 0, 0}};
    return pose_compose(pose_compose(camera, motion_of_camera), pose_between(camera, body));
}

/* The lever arm turns an error in the camera's attitude into one in the body's position. */
static void set_variances(const drvekf_odometry_config_t *config, real_t sigma_m, real_t sigma_rad,
                          real_t *variances)
{
    variances[ROTATION] = real_square(sigma_rad);
    variances[TRANSLATION] =
        real_square(sigma_m) +
        variances[ROTATION] * drvekf_vec3_dot(config->lever_arm_body, config->lever_arm_body);
}

drvekf_status_t drvekf_ins_add_odometry_pose(drvekf_ins_t *ins,
                                             const drvekf_odometry_pose_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_odometry_config_t config;
    pose_t camera = {sample->position_odometry, sample->q_odometry_from_camera};
    drvekf_status_t status = check_pose(ins, sample->time_us, &camera, sample->position_sigma_m,
                                        sample->attitude_sigma_rad);
    status = first_failure(status, drvekf_odometry_settle(sample->config, &config));
    status = status == DRVEKF_OK ? admit(ins, sample->time_us) : status;
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_ODOMETRY, status);
    }
    odometry_memory_t *memory = odometry_of(ins);
    camera.rotation = drvekf_quat_normalize(camera.rotation);
    const quat_t attitude =
        drvekf_quat_multiply(camera.rotation, drvekf_quat_conjugate(config.q_body_from_camera));
    link_t link = {.start_us = memory->end_us,
                   .end_us = sample->time_us,
                   .q_odometry_from_body = &attitude,
                   .config = &config};
    set_variances(&config, real_or(sample->position_sigma_m, POSITION_SIGMA_M),
                  real_or(sample->attitude_sigma_rad, ATTITUDE_SIGMA_RAD), link.scatter);
    if (memory->has_camera && sample->reset_count == memory->reset_count) {
        const pose_t motion = pose_between(memory->camera, camera);
        if (is_frozen(ins, motion.translation)) {
            return drvekf_ins_record(ins, DRVEKF_SOURCE_ODOMETRY, DRVEKF_REPEATED);
        }
        link.motion = motion_of_body(&config, motion);
        status = drvekf_odometry_extend(ins, &link);
    } else {
        drvekf_odometry_begin(ins, &link);
        status = DRVEKF_IN_PROGRESS;
    }
    memory->camera = camera;
    memory->has_camera = true;
    memory->reset_count = sample->reset_count;
    return status;
}

drvekf_status_t drvekf_ins_add_odometry_increment(drvekf_ins_t *ins,
                                                  const drvekf_odometry_increment_sample_t *sample)
{
    if (ins == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_odometry_config_t config;
    const pose_t motion = {sample->translation_start, sample->q_start_from_end};
    drvekf_status_t status = check_pose(ins, sample->time_us, &motion, sample->translation_sigma_m,
                                        sample->rotation_sigma_rad);
    status = first_failure(status, drvekf_odometry_settle(sample->config, &config));
    status = first_failure(status, drvekf_check_time(sample->start_time_us));
    status = first_failure(status,
                           sample->start_time_us < sample->time_us ? DRVEKF_OK : DRVEKF_ERR_TIME);
    status = status == DRVEKF_OK ? admit(ins, sample->time_us) : status;
    if (status == DRVEKF_OK && is_frozen(ins, motion.translation)) {
        status = DRVEKF_REPEATED;
    }
    if (status != DRVEKF_OK) {
        return drvekf_ins_record(ins, DRVEKF_SOURCE_ODOMETRY, status);
    }
    link_t link = {
        .start_us = sample->start_time_us,
        .end_us = sample->time_us,
        .motion = motion_of_body(&config, motion),
        .drift = {real_square(sample->translation_sigma_m),
                  real_square(sample->rotation_sigma_rad)},
        .config = &config,
    };
    set_variances(&config, POSITION_SIGMA_M, ATTITUDE_SIGMA_RAD, link.scatter);
    odometry_of(ins)->has_camera = false;
    return drvekf_odometry_extend(ins, &link);
}
