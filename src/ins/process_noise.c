/* The IMU's noise over a step, and the upkeep that keeps the covariance positive in float. */
#include "filter.h"

/* The second difference of white noise has six times its variance. */
#define SECOND_DIFFERENCE_GAIN REAL(6)
#define VIBRATION_MEMORY_S REAL(1)
/* What clipping hides keeps its sign for about this long, so it adds up faster than noise. */
#define DOUBT_LASTS_S REAL(0.5)

/* Beyond these the linear model means nothing, and float would overflow in the end. */
#define MOST_POSITION_VARIANCE REAL(1e12)
#define MOST_VELOCITY_VARIANCE REAL(1e8)
#define MOST_ATTITUDE_VARIANCE REAL(10)

static vec3_t track_vibration(vec3_t *density, vec3_t roughness, real_t dt_s)
{
    const real_t weight = 1 / (VIBRATION_MEMORY_S + dt_s);
    *density = drvekf_vec3_add_scaled(drvekf_vec3_scale(*density, VIBRATION_MEMORY_S * weight),
                                      roughness, weight / SECOND_DIFFERENCE_GAIN);
    return *density;
}

/* The packed block R diag(body) R', where each body axis has at least the floor, plus the extra. */
static void spread(const mat3_t *rotation, vec3_t body, real_t floor, real_t extra, real_t scale,
                   real_t *block)
{
    const vec3_t variance = {(real_max(body.x, floor) + extra) * scale,
                             (real_max(body.y, floor) + extra) * scale,
                             (real_max(body.z, floor) + extra) * scale};
    for (int i = 0; i < 3; i++) {
        const vec3_t weighted = vec3_each_times(rotation->row[i], variance);
        for (int j = 0; j <= i; j++) {
            *block++ = drvekf_vec3_dot(weighted, rotation->row[j]);
        }
    }
}

static real_t doubt_density(real_t doubt, real_t dt_s)
{
    return real_square(doubt / dt_s) * real_max(DOUBT_LASTS_S, dt_s);
}

void drvekf_ins_step_noise(drvekf_ins_t *ins, real_t dt_s, step_noise_t *noise)
{
    const drvekf_imu_config_t *imu = &ins->config.imu;
    const drvekf_state_t *end = &ins->anchor;
    const increment_t *open = &ins->open;
    const mat3_t rotation = drvekf_quat_to_matrix(end->q_world_from_body);
    const real_t share = ins->config.adaptive ? real_square(TUNE(vib, 0.5)) : 0;
    const vec3_t rate = track_vibration(&ins->vibration.rate, open->roughness.rate, dt_s);
    const vec3_t force = track_vibration(&ins->vibration.force, open->roughness.force, dt_s);

    const real_t turning =
        real_square(imu->gyro_motion_noise) * drvekf_vec3_dot(end->rate_body, end->rate_body);
    spread(&rotation,
           drvekf_vec3_scale(rate, ins->config.adaptive ? real_square(TUNE(vibg, 0.5)) : 0),
           real_square(imu->gyro_noise), turning + doubt_density(open->angle_doubt, dt_s),
           ins->noise_scale * dt_s, noise->attitude);
    const real_t speeding = real_square(imu->accel_motion_noise) *
                            drvekf_vec3_dot(end->acceleration_world, end->acceleration_world);
    spread(&rotation, drvekf_vec3_scale(force, share), real_square(imu->accel_noise),
           speeding + doubt_density(open->velocity_doubt, dt_s), ins->noise_scale * dt_s,
           noise->velocity);
    noise->gyro_bias = real_square(imu->gyro_bias_walk) * ins->noise_scale * dt_s;
    noise->accel_bias = real_square(imu->accel_bias_walk) * ins->noise_scale * dt_s;
}

/* Half before the transition and half after it is the trapezoid rule for the noise's integral,
 * which gives the cross terms to second order. */
void drvekf_ins_add_half_noise(drvekf_ins_t *ins, const step_noise_t *noise)
{
    int k = 0;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j <= i; j++, k++) {
            *cov_at(ins->cov, SLOT_VELOCITY + i, SLOT_VELOCITY + j) += noise->velocity[k] / 2;
            *cov_at(ins->cov, SLOT_ATTITUDE + i, SLOT_ATTITUDE + j) += noise->attitude[k] / 2;
        }
        *cov_variance(ins->cov, SLOT_GYRO_BIAS + i) += noise->gyro_bias / 2;
        *cov_variance(ins->cov, SLOT_ACCEL_BIAS + i) += noise->accel_bias / 2;
    }
}

static void limit_variances(drvekf_cov_t cov, int first, real_t most)
{
    for (int i = first; i < first + 3; i++) {
        if (*cov_variance(cov, i) > most) {
            drvekf_cov_scale(cov, i, real_sqrt(most / *cov_variance(cov, i)));
        }
    }
}

/* Rounding moves each correlation by about one epsilon a step, in either direction. Raising the
 * diagonal by a little more keeps every eigenvalue above zero. */
void drvekf_ins_condition(drvekf_ins_t *ins)
{
    real_t *variance = ins->cov.packed;
    for (int i = 0; i < ins->cov.n; i++) {
        *variance *= 1 + 8 * REAL_EPSILON;
        if (!(*variance > 0)) {
            drvekf_cov_reset(ins->cov, i, real_max(-*variance, LEAST_VARIANCE));
        }
        variance += i + 2;
    }
    limit_variances(ins->cov, SLOT_POSITION, MOST_POSITION_VARIANCE);
    limit_variances(ins->cov, SLOT_VELOCITY, MOST_VELOCITY_VARIANCE);
    limit_variances(ins->cov, SLOT_ATTITUDE, MOST_ATTITUDE_VARIANCE);
}
