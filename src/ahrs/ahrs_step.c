/* The attitude filter's step: levelling, the update that finds the vertical, and the way back when
 * it is lost. */
#include "ahrs_private.h"

#define GRAVITY_M_S2 DRVEKF_STANDARD_GRAVITY

/* The vertical is found over seconds, so a shorter step would add nothing but cost. */
#define STEP_S REAL(0.25)
/* Over a second, a change of 1 m/s leaves the mean force 0.1 rad off the vertical. */
#define LEVELLING_S REAL(1)
#define LEVELLED_RAD REAL(0.11)
#define START_SPEED_M_S REAL(1)
/* If this much of a turn went unseen, the model is too far from linear, and levelling again is
 * quicker. */
#define LINEAR_RAD REAL(0.35)

/* The velocity counts as noise of its own recent size that lasts for about half a second. */
#define SPEED_MEMORY_S REAL(3)
#define SPEED_CORRELATION_S REAL(1)
#define LEAST_SPEED_M_S REAL(0.01)
/* Without a ceiling, the velocity that a wrong tilt builds up would shut out its own cure. */
#define MOST_SPEED_M_S REAL(10)
/* Faster than a hand or a walker: the carrier is going somewhere. */
#define ACCELERATING_M_S REAL(2.5)

#define FORCE_MEMORY_S REAL(2)
#define LOST_SHARE REAL(0.8)
#define LOST_SLOPE REAL(0.5)
#define LOST_MEMORY_STEPS 24U
/* The widest range of a consumer gyro is 2000 °/s an axis; few moves fill it for a whole step. */
#define IMPLAUSIBLE_RATE_RAD_S REAL(45)

/* An untrimmed gyro. */
#define WIDE_BIAS_RAD_S REAL(0.15)
#define OUTGROWN_SIGMAS REAL(3)
#define WIDENING REAL(9)
#define STEADY_SHARE REAL(0.9)
#define LEAST_LEARNED REAL(0.02)

static real_t component(vec3_t v, int i)
{
    const real_t values[] = {v.x, v.y, v.z};
    return values[i];
}

static void clear_sums(drvekf_ahrs_t *ahrs)
{
    ahrs->sums = (drvekf_ahrs_sums_t){0};
    ahrs->compass.sum_level_ut = drvekf_vec3(0, 0, 0);
    ahrs->compass.count = 0;
}

void drvekf_ahrs_start_levelling(drvekf_ahrs_t *ahrs)
{
    clear_sums(ahrs);
    ahrs->levelling = true;
    ahrs->step_s = LEVELLING_S;
    ahrs->still = false;
    ahrs->steady.time_s = 0;
}

void drvekf_ahrs_level(drvekf_ahrs_t *ahrs, vec3_t force_level)
{
    ahrs->q_level_from_sensor = drvekf_quat_multiply(
        drvekf_quat_between(force_level, drvekf_vec3(0, 0, 1)), ahrs->q_level_from_sensor);
    ahrs->velocity_level[0] = 0;
    ahrs->velocity_level[1] = 0;
    ahrs->speed_variance = START_SPEED_M_S * START_SPEED_M_S;
    ahrs->recent_force_level = drvekf_vec3(0, 0, drvekf_vec3_norm(force_level));
    drvekf_ahrs_reset_errors(ahrs, AHRS_TILT, 2, LEVELLED_RAD * LEVELLED_RAD);
    drvekf_ahrs_reset_errors(ahrs, AHRS_VELOCITY, 2, ahrs->speed_variance);
}

/* The attitude that has `force_sensor` pointing up, and zero yaw in the caller's frames. */
static void align(drvekf_ahrs_t *ahrs, vec3_t force_sensor)
{
    ahrs->q_level_from_sensor = drvekf_quat_identity();
    drvekf_ahrs_level(ahrs, force_sensor);
    const quat_t q_level_from_body = drvekf_quat_multiply(
        ahrs->q_level_from_sensor, drvekf_quat_conjugate(ahrs->config.q_body_from_sensor));
    const mat3_t m = drvekf_quat_to_matrix(q_level_from_body);
    const real_t zero_rad = ahrs->config.frames == DRVEKF_FRAMES_NED_FRD ? DRVEKF_PI / 2 : 0;
    ahrs->yaw_rad = zero_rad - real_atan2(m.row[1].x, m.row[0].x);
}

void drvekf_ahrs_start(drvekf_ahrs_t *ahrs)
{
    align(ahrs, ahrs->force_sensor);
    drvekf_ahrs_publish_yaw(ahrs);
    drvekf_ahrs_start_levelling(ahrs);
    ahrs->recent_force_size = drvekf_vec3_norm(ahrs->force_sensor);
}

/* Turns the sums into means, and moves the velocity on. */
static void close_sums(drvekf_ahrs_t *ahrs, drvekf_ahrs_step_t *step)
{
    const drvekf_ahrs_sums_t *sums = &ahrs->sums;
    const real_t per_s = 1 / sums->time_s;
    const uint16_t fields = ahrs->compass.count;
    ahrs->q_level_from_sensor = drvekf_quat_normalize(ahrs->q_level_from_sensor);
    step->dt_s = sums->time_s;
    step->q_level_from_sensor = drvekf_quat_multiply(
        ahrs->q_level_from_sensor, drvekf_quat_exp(drvekf_vec3_scale(sums->turn_rad, REAL(-0.5))));
    step->up_sensor = drvekf_quat_to_matrix(step->q_level_from_sensor).row[2];
    step->rate_sensor = drvekf_vec3_scale(sums->turn_rad, per_s);
    step->gyro_bias = ahrs->gyro_bias;
    step->accel_bias = ahrs->accel_bias;
    step->rate_squared = sums->rate_squared * per_s;
    step->force_level = drvekf_vec3_scale(sums->velocity_level, per_s);
    step->field_level_ut =
        drvekf_vec3_scale(ahrs->compass.sum_level_ut, fields > 0 ? 1 / (real_t)fields : 0);
    for (int i = 0; i < 2; i++) {
        step->velocity_level[i] = ahrs->velocity_level[i] + sums->distance_level[i] * per_s;
    }
    ahrs->velocity_level[0] += sums->velocity_level.x;
    ahrs->velocity_level[1] += sums->velocity_level.y;
}

static void allow_for_unseen(drvekf_ahrs_t *ahrs)
{
    const drvekf_ahrs_sums_t *sums = &ahrs->sums;
    if (sums->unseen_rad > 0 || sums->unseen_m_s > 0) {
        drvekf_ahrs_add_noise(ahrs, AHRS_TILT, 3, real_min(real_square(sums->unseen_rad), 1));
        drvekf_ahrs_add_noise(ahrs, AHRS_VELOCITY, 2,
                              real_square(real_min(sums->unseen_m_s, MOST_SPEED_M_S)));
    }
}

static void abandon_bias_prior(drvekf_ahrs_t *ahrs, real_t sigma_rad_s)
{
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3, real_square(sigma_rad_s));
    ahrs->bias_prior_variance = 0;
}

/* A reading that holds through the first second is more likely a bias than a turn. */
static void guess_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t mean_squared = length_squared(step->rate_sensor);
    if (mean_squared > ahrs->bias_prior_variance &&
        mean_squared < real_square(AHRS_LARGEST_BIAS_RAD_S) &&
        mean_squared > STEADY_SHARE * step->rate_squared &&
        step->rate_squared - mean_squared < real_square(AHRS_WOBBLE_RAD_S)) {
        ahrs->gyro_bias = step->rate_sensor;
        abandon_bias_prior(ahrs, real_min(real_sqrt(mean_squared), WIDE_BIAS_RAD_S));
        align(ahrs, ahrs->force_sensor);
    }
}

/* If the prior is right, the variance of the estimate is what the filter's own has fallen by. An
 * estimate well beyond that shows a worse gyro, and the prior is widened after the fact. */
static void test_bias_prior(drvekf_ahrs_t *ahrs)
{
    const real_t prior = ahrs->bias_prior_variance;
    if (ahrs->bias_read || prior == 0 || prior > real_square(WIDE_BIAS_RAD_S)) {
        return;
    }
    bool outgrown = false;
    for (int i = 0; i < 3; i++) {
        const real_t learned =
            real_max(prior - ahrs_variance(ahrs, AHRS_GYRO_BIAS + i), LEAST_LEARNED * prior);
        outgrown = outgrown || real_square(component(ahrs->gyro_bias, i)) >
                                   OUTGROWN_SIGMAS * OUTGROWN_SIGMAS * learned;
    }
    if (outgrown) {
        ahrs->bias_prior_variance = WIDENING * prior;
        for (int i = 0; i < 3; i++) {
            drvekf_ahrs_widen_prior(ahrs, AHRS_GYRO_BIAS + i, component(ahrs->gyro_bias, i), prior,
                                    WIDENING * prior);
        }
    }
}

static void finish_levelling(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_level(ahrs, step->force_level);
    if (!ahrs->levelled) {
        guess_bias(ahrs, step);
    }
    ahrs->levelled = true;
    ahrs->levelling = false;
    ahrs->step_s = STEP_S;
    allow_for_unseen(ahrs);
}

static void hold_velocity(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                          const drvekf_ahrs_transition_t *transition)
{
    const real_t per_axis =
        (real_square(step->velocity_level[0]) + real_square(step->velocity_level[1])) / 2;
    ahrs->speed_variance +=
        (per_axis - ahrs->speed_variance) * step->dt_s / (SPEED_MEMORY_S + step->dt_s);
    const real_t variance = real_clamp(ahrs->speed_variance, LEAST_SPEED_M_S * LEAST_SPEED_M_S,
                                       MOST_SPEED_M_S * MOST_SPEED_M_S);
    if (2 * variance > ACCELERATING_M_S * ACCELERATING_M_S) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCELERATING);
    }
    drvekf_ahrs_measurement_t measurement;
    drvekf_ahrs_velocity_model(step, transition, &measurement);
    drvekf_ahrs_update(ahrs, &measurement, variance * SPEED_CORRELATION_S / step->dt_s);
}

/* A real acceleration adds to gravity and leaves its upward part whole. Only a wrong attitude moves
 * the force sideways and takes from that part as well. */
static bool vertical_is_lost(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t weight = step->dt_s / (FORCE_MEMORY_S + step->dt_s);
    const vec3_t force = blend(ahrs->recent_force_level, step->force_level, weight);
    ahrs->recent_force_level = force;
    ahrs->recent_force_size +=
        weight * (drvekf_vec3_norm(ahrs->force_sensor) - ahrs->recent_force_size);
    if (ahrs->recent_force_size < GRAVITY_M_S2 / 3 || force.z > 3 * GRAVITY_M_S2) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_ACCEL_UNITS);
        return false;
    }
    return force.z < LOST_SHARE * real_min(ahrs->recent_force_size, GRAVITY_M_S2) &&
           force.x * force.x + force.y * force.y >
               LOST_SLOPE * LOST_SLOPE * force.z * real_abs(force.z);
}

/* Rates in the wrong unit lose the vertical again as soon as it is found. */
static void watch_gyro(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step, bool lost)
{
    if ((lost && ahrs->lost_steps > 0) ||
        step->rate_squared > real_square(IMPLAUSIBLE_RATE_RAD_S)) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_GYRO_UNITS);
    }
    if (lost) {
        ahrs->lost_steps = LOST_MEMORY_STEPS;
    } else if (ahrs->lost_steps > 0) {
        ahrs->lost_steps--;
    }
    if (lost && !ahrs->bias_read) {
        abandon_bias_prior(ahrs, WIDE_BIAS_RAD_S);
    }
}

static void filter(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_transition_t transition;
    drvekf_ahrs_linearize(step, &transition);
    drvekf_ahrs_predict(ahrs, step, &transition);
    allow_for_unseen(ahrs);

    const bool lost = vertical_is_lost(ahrs, step);
    watch_gyro(ahrs, step, lost);
    if (lost || ahrs->sums.unseen_rad > LINEAR_RAD) {
        drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, 1);
        drvekf_ahrs_start_levelling(ahrs);
        return;
    }
    hold_velocity(ahrs, step, &transition);
    drvekf_ahrs_use_rest(ahrs, step);
    drvekf_ahrs_use_field(ahrs, step);
    test_bias_prior(ahrs);
}

void drvekf_ahrs_step(drvekf_ahrs_t *ahrs)
{
    drvekf_ahrs_step_t step;
    close_sums(ahrs, &step);
    ahrs->warnings <<= 8;
    if (ahrs->levelling) {
        finish_levelling(ahrs, &step);
    } else {
        filter(ahrs, &step);
    }
    ahrs->rate_sensor =
        drvekf_vec3_sub(drvekf_vec3_add(ahrs->rate_sensor, step.gyro_bias), ahrs->gyro_bias);
    drvekf_ahrs_publish_yaw(ahrs);
    clear_sums(ahrs);
}
