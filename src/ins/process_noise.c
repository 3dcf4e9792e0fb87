/* The IMU's noise over a step, and the upkeep that keeps the covariance positive in float. */
#include "filter.h"

/* The second difference of white noise has six times its variance. */
#define SECOND_DIFFERENCE_GAIN REAL(6)
#define VIBRATION_MEMORY_S REAL(1)
/* What clipping hides keeps its sign for about this long, so it adds up faster than noise. */
#define DOUBT_LASTS_S REAL(0.5)
/* The tilt up to which the linear model holds, and how long a larger one goes uncorrected. */
#define LINEAR_TILT_RAD REAL(0.05)
#define CURVATURE_LASTS_S REAL(0.5)
/* The part of a clipped turn's doubt that is about the other axes. */
#define OFF_AXIS_SHARE REAL(0.002)

/* Drift shows only while positions keep coming, once a second at least. */
#define DRIFT_SEEN_S REAL(1.5)
/* One surprise counts as no more than three sigmas. */
#define MOST_COUNTED_RATIO REAL(9)
/* An IMU may prove a third quieter than its settings, or twenty times noisier. */
#define LEAST_SCALE REAL(0.4)
#define MOST_SCALE REAL(400)

/* Beyond these the linear model means nothing, and float would overflow in the end. */
#define MOST_POSITION_VARIANCE REAL(1e12)
#define MOST_VELOCITY_VARIANCE REAL(1e8)
#define MOST_ATTITUDE_VARIANCE REAL(10)

static void track_vibration(vec3_t *density, vec3_t roughness, real_t dt_s)
{
    const real_t weight = 1 / (VIBRATION_MEMORY_S + dt_s);
    *density = drvekf_vec3_add_scaled(drvekf_vec3_scale(*density, VIBRATION_MEMORY_S * weight),
                                      roughness, weight / SECOND_DIFFERENCE_GAIN);
}

/* The packed block R diag(body) R', times the scale. */
static void spread(const mat3_t *rotation, vec3_t body, real_t scale, real_t *block)
{
    const vec3_t variance = drvekf_vec3_scale(body, scale);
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

/* A filter with the right noises corrects its velocity at random, by as much as it expected to. One
 * whose IMU is worse than it thinks keeps correcting the same way, so the sum grows too large. */
static void adapt_scale(drvekf_ins_t *ins, real_t dt_s)
{
    const real_t kept = ins_heading_tied(ins) ? DRIFT_MEMORY_S / (DRIFT_MEMORY_S + dt_s) : 0;
    ins->drift.sum_m_s[0] *= kept;
    ins->drift.sum_m_s[1] *= kept;
    ins->drift.variance *= kept * kept;
    if (ins->still || !ins->config.adaptive || ins->config.imu.adaptation_s == 0 ||
        !(ins->drift.variance > LEAST_VARIANCE) ||
        drvekf_ins_set_idle_s(ins, DRVEKF_PRIVATE_SHOWS_PLACE) > DRIFT_SEEN_S) {
        return;
    }
    const real_t ratio = ins_drift_squared(ins) / ins->drift.variance;
    /* The further the scale is from 1, the more evidence it takes to keep it there. */
    const real_t root = real_sqrt(ins->imu.noise_scale);
    const real_t tolerated = root > 1 ? real_sqrt(root) : root;
    const real_t growth = (real_min(ratio, MOST_COUNTED_RATIO) - tolerated) * dt_s /
                          (ins->config.imu.adaptation_s + dt_s);
    ins->imu.noise_scale = real_clamp(ins->imu.noise_scale * (1 + growth), LEAST_SCALE, MOST_SCALE);
}

/* The densities squared of one triad, per body axis. */
static vec3_t densities(vec3_t vibration, real_t share, real_t white, real_t extra)
{
    const vec3_t shown = drvekf_vec3_scale(vibration, share * share);
    return drvekf_vec3(real_max(shown.x, white * white) + extra,
                       real_max(shown.y, white * white) + extra,
                       real_max(shown.z, white * white) + extra);
}

/* What a gap hides may be about any axis, but a clipped turn goes on about its own. */
static vec3_t doubted_axes(const drvekf_ins_t *ins)
{
    const vec3_t all = {1, 1, 1};
    if ((ins->anchor.flags & (DRVEKF_WARN_GYRO_CLIPPED | DRVEKF_WARN_IMU_GAP)) !=
        DRVEKF_WARN_GYRO_CLIPPED) {
        return all;
    }
    const vec3_t axis = drvekf_vec3_normalize(ins->anchor.rate_body);
    return drvekf_vec3_add_scaled(vec3_each_times(axis, axis), all, OFF_AXIS_SHARE);
}

/* A large tilt error also takes g (1 - cos) off the vertical, which the linear model would lay on
 * the accelerometer's bias. */
static real_t curvature_density(const drvekf_ins_t *ins)
{
    const real_t tilt_variance =
        *cov_variance(ins->cov, SLOT_ATTITUDE) + *cov_variance(ins->cov, SLOT_ATTITUDE + 1);
    const real_t excess = real_clamp(tilt_variance - 2 * real_square(LINEAR_TILT_RAD), 0, 1);
    return real_square(ins->frame.gravity_m_s2 * excess) * CURVATURE_LASTS_S;
}

void drvekf_ins_step_noise(drvekf_ins_t *ins, real_t dt_s, step_noise_t *noise)
{
    const drvekf_imu_config_t *imu = &ins->config.imu;
    const drvekf_state_t *end = &ins->anchor;
    const increment_t *open = &ins->open;
    if (ins->config.adaptive) {
        track_vibration(&ins->imu.vibration.rate, open->roughness.rate, dt_s);
        track_vibration(&ins->imu.vibration.force, open->roughness.force, dt_s);
    }
    adapt_scale(ins, dt_s);
    const mat3_t rotation = drvekf_quat_to_matrix(end->q_world_from_body);
    const real_t scale = ins->imu.noise_scale * dt_s;
    const real_t turning =
        real_square(imu->gyro_motion_noise) * drvekf_vec3_dot(end->rate_body, end->rate_body);
    const real_t speeding = real_square(imu->accel_motion_noise) *
                                drvekf_vec3_dot(end->acceleration_world, end->acceleration_world) +
                            doubt_density(open->velocity_doubt, dt_s);
    spread(&rotation,
           drvekf_vec3_add_scaled(densities(ins->imu.vibration.rate, imu->gyro_vibration_share,
                                            imu->gyro_noise, turning),
                                  doubted_axes(ins), doubt_density(open->angle_doubt, dt_s)),
           scale, noise->attitude);
    spread(
        &rotation,
        densities(ins->imu.vibration.force, imu->accel_vibration_share, imu->accel_noise, speeding),
        scale, noise->velocity);
    if (ins->config.adaptive) {
        noise->velocity[KALMAN_PACKED(3) - 1] += curvature_density(ins) * dt_s;
    }
    noise->gyro_bias = real_square(imu->gyro_bias_walk) * scale;
    noise->accel_bias = real_square(imu->accel_bias_walk) * scale;
}

/* Half before the transition and half after it is the trapezoid rule for the noise's integral,
 * which gives the cross terms to second order. */
SELDOM void drvekf_ins_add_half_noise(drvekf_ins_t *ins, const step_noise_t *noise)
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
 * diagonal by a little more keeps every eigenvalue above zero. The states that a step leaves alone
 * get their share from drvekf_kalman_commit(), or their variance would grow for ever. */
void drvekf_ins_condition(drvekf_ins_t *ins)
{
    real_t *variance = ins->cov.packed;
    for (int i = 0; i < ins->cov.n; i++) {
        if (i < MOVING_STATES) {
            *variance *= 1 + 8 * REAL_EPSILON;
        }
        if (!(*variance > 0)) {
            drvekf_cov_reset(ins->cov, i, real_max(-*variance, LEAST_VARIANCE));
        }
        variance += i + 2;
    }
    limit_variances(ins->cov, SLOT_POSITION, MOST_POSITION_VARIANCE);
    limit_variances(ins->cov, SLOT_VELOCITY, MOST_VELOCITY_VARIANCE);
    limit_variances(ins->cov, SLOT_ATTITUDE, MOST_ATTITUDE_VARIANCE);
}
