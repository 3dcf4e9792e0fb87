/* Turns still runs into poses, and keeps the best rest for the gyro. */
#include "imu_calibrator.h"

#include "../core/check.h"
#include "drvekf/vector.h"

#define DEFAULT_HOLD_S REAL(1.5)
#define DEFAULT_PATIENCE_S REAL(30)
#define LONGEST_WAIT_S REAL(600)
/* In a longer gap between samples, the sensor may have been moved and put back. */
#define LONGEST_STEP_US INT32_C(500000)
/* 10° of turn. Anything nearer is the same pose after a nudge. */
#define NEW_POSE_M_S2 REAL(1.7)
/* 20°, which leaves room for an offset of 3 m/s². */
#define FACE_COSINE REAL(0.94)

typedef char
    calibrator_fits_its_storage[sizeof(drvekf_imu_calibrator_t) <= DRVEKF_IMU_CALIBRATOR_SIZE ? 1
                                                                                              : -1];

drvekf_status_t drvekf_imu_calibrator_defaults(drvekf_imu_calibrator_config_t *config)
{
    if (config == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *config = (drvekf_imu_calibrator_config_t){.gravity_m_s2 = DRVEKF_STANDARD_GRAVITY,
                                               .hold_s = DEFAULT_HOLD_S,
                                               .patience_s = DEFAULT_PATIENCE_S};
    return DRVEKF_OK;
}

static real_t or_default(real_t value, real_t fallback)
{
    return value != 0 ? value : fallback;
}

drvekf_status_t drvekf_imu_calibrator_init(void *storage, size_t size,
                                           const drvekf_imu_calibrator_config_t *config,
                                           drvekf_imu_calibrator_t **calibrator)
{
    if (config == NULL || calibrator == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const real_t gravity_m_s2 = or_default(config->gravity_m_s2, DRVEKF_STANDARD_GRAVITY);
    const real_t hold_s = or_default(config->hold_s, DEFAULT_HOLD_S);
    const real_t patience_s = or_default(config->patience_s, DEFAULT_PATIENCE_S);
    drvekf_status_t status = drvekf_check_storage(storage, size, DRVEKF_IMU_CALIBRATOR_SIZE);
    status = first_failure(status, drvekf_check_range(gravity_m_s2, REAL(9.7), REAL(9.9)));
    status = first_failure(status, drvekf_check_range(hold_s, 1, LONGEST_WAIT_S));
    status = first_failure(status, drvekf_check_range(patience_s, 1, LONGEST_WAIT_S));
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_imu_calibrator_t *self = storage;
    *self = (drvekf_imu_calibrator_t){0};
    self->gravity_m_s2 = gravity_m_s2;
    self->hold_us = (int32_t)(hold_s * REAL(1e6));
    self->patience_us = (int32_t)(patience_s * REAL(1e6));
    *calibrator = self;
    return DRVEKF_OK;
}

/* The index of the face that is up, or FACES if none is. */
static uint8_t face_of(vec3_t accel_m_s2)
{
    const real_t least_m_s2 = FACE_COSINE * drvekf_vec3_norm(accel_m_s2);
    const real_t along_m_s2[3] = {accel_m_s2.x, accel_m_s2.y, accel_m_s2.z};
    for (uint8_t axis = 0; axis < 3; axis++) {
        if (real_abs(along_m_s2[axis]) > least_m_s2) {
            return (uint8_t)(2 * axis + (along_m_s2[axis] < 0 ? 1 : 0));
        }
    }
    return FACES;
}

/* Any run at rest beats one that is not; among equals, the lesser error of the mean wins. */
static void consider_rest(drvekf_rest_t *best, const drvekf_still_run_t *run)
{
    const real_t unrest_rad_s = drvekf_still_run_unrest(run);
    const bool at_rest = unrest_rad_s <= LARGEST_UNREST_RAD_S;
    const bool best_at_rest = best->unrest_rad_s <= LARGEST_UNREST_RAD_S;
    const bool less_error = real_square(unrest_rad_s) * (real_t)best->samples <=
                            real_square(best->unrest_rad_s) * (real_t)run->samples;
    if (best->samples == 0 || (at_rest == best_at_rest ? less_error : at_rest)) {
        *best = (drvekf_rest_t){run->blocks.gyro.mean, unrest_rad_s, run->samples};
    }
}

static void count(uint16_t *counter)
{
    if (*counter < UINT16_MAX) {
        (*counter)++;
    }
}

/* True if the run is in a new pose. */
static bool consider_pose(drvekf_imu_calibrator_t *self)
{
    const vec3_t accel_m_s2 = self->run.blocks.accel.mean;
    const uint8_t face = face_of(accel_m_s2);
    const bool is_new =
        drvekf_vec3_norm(drvekf_vec3_sub(accel_m_s2, self->pose_m_s2)) > NEW_POSE_M_S2;
    if (is_new) {
        if (self->progress.poses > 0) {
            drvekf_cloud_add(&self->cloud,
                             drvekf_vec3_scale(self->pose_m_s2, 1 / self->gravity_m_s2));
        }
        count(&self->progress.poses);
        if (face == FACES) {
            count(&self->progress.oblique_poses);
        }
    }
    if (is_new || self->run.duration_us > self->pose_us) {
        self->pose_m_s2 = accel_m_s2;
        self->pose_us = self->run.duration_us;
        if (face < FACES) {
            self->faces_m_s2[face] = accel_m_s2;
            self->progress.faces = (uint8_t)(self->progress.faces | 1U << face);
        }
    }
    return is_new;
}

static drvekf_status_t advance(drvekf_imu_calibrator_t *self, const drvekf_imu_sample_t *sample,
                               int32_t step_us)
{
    const bool grew = drvekf_still_run_add(&self->run, sample, step_us);
    const bool held = self->run.duration_us >= self->hold_us && self->run.blocks.count > 0;
    if (grew && held) {
        consider_rest(&self->rest, &self->run);
        if (consider_pose(self)) {
            self->waited_us = 0;
            return DRVEKF_OK;
        }
    }
    self->waited_us += step_us;
    if (self->waited_us < self->hold_us + self->patience_us) {
        return DRVEKF_IN_PROGRESS;
    }
    self->waited_us = 0;
    return held ? DRVEKF_POOR_COVERAGE : DRVEKF_MOVING;
}

drvekf_status_t drvekf_imu_calibrator_add_imu(drvekf_imu_calibrator_t *calibrator,
                                              const drvekf_imu_sample_t *sample)
{
    const drvekf_status_t status =
        calibrator == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_imu(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    const int64_t step_us = calibrator->started ? sample->time_us - calibrator->time_us : 1;
    calibrator->time_us = sample->time_us;
    calibrator->started = true;
    if (step_us <= 0) {
        return step_us == 0 ? DRVEKF_REPEATED : DRVEKF_ERR_TIME;
    }
    if (step_us <= LONGEST_STEP_US) {
        return advance(calibrator, sample, (int32_t)step_us);
    }
    /* A pause, as for a prompt, uses little patience, but enough that pauses cannot go on for ever.
     */
    calibrator->run = (drvekf_still_run_t){0};
    calibrator->waited_us += LONGEST_STEP_US;
    return advance(calibrator, sample, 0);
}

drvekf_status_t drvekf_imu_calibrator_get_progress(const drvekf_imu_calibrator_t *calibrator,
                                                   drvekf_imu_calibrator_progress_t *progress)
{
    if (calibrator == NULL || progress == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    *progress = calibrator->progress;
    progress->still = calibrator->run.blocks.count > 0;
    return DRVEKF_OK;
}
