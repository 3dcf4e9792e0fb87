/* The attitude filter's error model: transition, noise, measurements and corrections. */
#include "ahrs_private.h"

/* The MPU6050's data sheet gives 400 µg/√Hz. */
#define ACCEL_NOISE REAL(0.004)
/* 3 mg in an hour, as with a few degrees of temperature. */
#define ACCEL_BIAS_WALK REAL(5e-4)

#define ROOT_HALF REAL(0.70710678118654752440)

static vec3_t vector_at(const real_t *values)
{
    return drvekf_vec3(values[0], values[1], values[2]);
}

static void put_vector(real_t *values, vec3_t v)
{
    values[0] = v.x;
    values[1] = v.y;
    values[2] = v.z;
}

static void copy_column(drvekf_cov_t cov, int j, real_t *column)
{
    for (int i = 0; i < AHRS_STATES; i++) {
        column[i] = *cov_at(cov, i, j);
    }
}

void drvekf_ahrs_reset_errors(drvekf_ahrs_t *ahrs, int first, int count, real_t variance)
{
    for (int i = first; i < first + count; i++) {
        drvekf_cov_reset(ahrs_cov(ahrs), i, variance);
    }
}

void drvekf_ahrs_add_noise(drvekf_ahrs_t *ahrs, int first, int count, real_t variance)
{
    for (int i = first; i < first + count; i++) {
        *cov_variance(ahrs_cov(ahrs), i) += variance;
    }
}

void drvekf_ahrs_linearize(const drvekf_ahrs_step_t *step, drvekf_ahrs_transition_t *transition)
{
    const mat3_t rotation = drvekf_quat_to_matrix(step->q_level_from_sensor);
    for (int i = 0; i < 3; i++) {
        transition->level_from_sensor_s.row[i] = drvekf_vec3_scale(rotation.row[i], step->dt_s);
    }
    transition->half_gravity_m_s = DRVEKF_STANDARD_GRAVITY / 2 * step->dt_s;
}

/* Only gravity couples tilt to velocity here. The measured force would bring the very motion that
 * is the measurement's noise into the gain, and bias it. */
void drvekf_ahrs_transition(const void *context, real_t *error)
{
    const drvekf_ahrs_transition_t *transition = context;
    const mat3_t *turn = &transition->level_from_sensor_s;
    const real_t half_gravity_m_s = transition->half_gravity_m_s;
    const vec3_t before = vector_at(&error[AHRS_TILT]);
    const vec3_t after =
        drvekf_vec3_sub(before, drvekf_mat3_apply(*turn, vector_at(&error[AHRS_GYRO_BIAS])));
    const vec3_t pushed = drvekf_mat3_apply(*turn, vector_at(&error[AHRS_ACCEL_BIAS]));
    put_vector(&error[AHRS_TILT], after);
    error[AHRS_VELOCITY] += half_gravity_m_s * (before.y + after.y) - pushed.x;
    error[AHRS_VELOCITY + 1] -= half_gravity_m_s * (before.x + after.x) + pushed.y;
}

void drvekf_ahrs_predict(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                         const drvekf_ahrs_transition_t *transition)
{
    const drvekf_ahrs_config_t *config = &ahrs->config;
    const real_t dt_s = step->dt_s;
    real_t scratch[(AHRS_GYRO_BIAS + 1) * AHRS_STATES];
    drvekf_cov_propagate(ahrs_cov(ahrs), AHRS_GYRO_BIAS, AHRS_STATES, drvekf_ahrs_transition,
                         transition, scratch);

    const real_t turning = real_square(config->gyro_noise) +
                           real_square(config->gyro_motion_noise) * step->rate_squared;
    drvekf_ahrs_add_noise(ahrs, AHRS_TILT, 3, turning * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_VELOCITY, 2, ACCEL_NOISE * ACCEL_NOISE * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3, real_square(config->gyro_bias_walk) * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_ACCEL_BIAS, 3, ACCEL_BIAS_WALK * ACCEL_BIAS_WALK * dt_s);

    const real_t yaw_variance = ahrs_variance(ahrs, AHRS_YAW);
    if (yaw_variance > AHRS_UNKNOWN_RAD2) {
        drvekf_cov_scale(ahrs_cov(ahrs), AHRS_YAW, real_sqrt(AHRS_UNKNOWN_RAD2 / yaw_variance));
    }
}

/* The mean velocity is that of half a step ago. */
void drvekf_ahrs_velocity_model(const drvekf_ahrs_step_t *step,
                                const drvekf_ahrs_transition_t *transition,
                                drvekf_ahrs_measurement_t *measurement)
{
    *measurement = (drvekf_ahrs_measurement_t){
        .rows = 2, .innovation = {-step->velocity_level[0], -step->velocity_level[1]}};
    real_t *x = measurement->jacobian;
    real_t *y = &x[AHRS_STATES];
    x[AHRS_VELOCITY] = 1;
    y[AHRS_VELOCITY + 1] = 1;
    x[AHRS_TILT + 1] = -transition->half_gravity_m_s;
    y[AHRS_TILT] = transition->half_gravity_m_s;
}

void drvekf_ahrs_rest_model(vec3_t rate_sensor, drvekf_ahrs_measurement_t *measurement)
{
    *measurement = (drvekf_ahrs_measurement_t){.rows = 3};
    put_vector(measurement->innovation, rate_sensor);
    for (int i = 0; i < 3; i++) {
        measurement->jacobian[i * AHRS_STATES + AHRS_GYRO_BIAS + i] = 1;
    }
}

void drvekf_ahrs_update(drvekf_ahrs_t *ahrs, const drvekf_ahrs_measurement_t *measurement,
                        real_t variance)
{
    real_t gain[3 * AHRS_STATES];
    drvekf_kalman_update_t update = {
        .rows = measurement->rows, .jacobian = measurement->jacobian, .gain = gain};
    for (int i = 0; i < update.rows; i++) {
        update.factor[KALMAN_PACKED(i) + i] = variance;
        update.innovation[i] = measurement->innovation[i];
    }
    if (drvekf_kalman_weigh(ahrs_cov(ahrs), &update) >= 0) {
        real_t error[AHRS_STATES];
        drvekf_kalman_correction(ahrs_cov(ahrs), &update, error);
        drvekf_kalman_commit(ahrs_cov(ahrs), &update);
        drvekf_ahrs_correct(ahrs, error);
    }
}

/* For any gain k, and with c = P h and s the innovation's variance, the covariance becomes
 * P - k c' - c k' + s k k', which is P - k u' - u k' for u = c - s k / 2. */
void drvekf_ahrs_update_yaw(drvekf_ahrs_t *ahrs, real_t innovation_rad, real_t variance,
                            vec3_t up_sensor)
{
    const drvekf_cov_t cov = ahrs_cov(ahrs);
    real_t u[AHRS_STATES];
    real_t gain[AHRS_STATES] = {0};
    copy_column(cov, AHRS_YAW, u);
    const real_t total = u[AHRS_YAW] + variance;
    const vec3_t bias_gain = drvekf_vec3_scale(
        up_sensor, drvekf_vec3_dot(up_sensor, vector_at(&u[AHRS_GYRO_BIAS])) / total);
    gain[AHRS_YAW] = u[AHRS_YAW] / total;
    put_vector(&gain[AHRS_GYRO_BIAS], bias_gain);
    real_t *entry = cov.packed;
    for (int i = 0; i < AHRS_STATES; i++) {
        u[i] -= total / 2 * gain[i];
        for (int k = 0; k <= i; k++) {
            *entry++ -= gain[i] * u[k] + u[i] * gain[k];
        }
    }
    ahrs->yaw_rad += gain[AHRS_YAW] * innovation_rad;
    ahrs->gyro_bias = drvekf_vec3_add_scaled(ahrs->gyro_bias, bias_gain, innovation_rad);
}

/* A prior is a measurement of zero. Taking part of it back is an update whose variance is negative.
 */
void drvekf_ahrs_widen_prior(drvekf_ahrs_t *ahrs, int i, real_t value, real_t before, real_t after)
{
    const drvekf_cov_t cov = ahrs_cov(ahrs);
    const real_t taken_back = before * after / (after - before);
    const real_t total = taken_back - real_min(ahrs_variance(ahrs, i), before);
    real_t column[AHRS_STATES];
    real_t error[AHRS_STATES];
    real_t *entry = cov.packed;
    copy_column(cov, i, column);
    for (int k = 0; k < AHRS_STATES; k++) {
        const real_t gain = column[k] / total;
        error[k] = gain * value;
        for (int j = 0; j <= k; j++) {
            *entry++ += gain * column[j];
        }
    }
    drvekf_ahrs_correct(ahrs, error);
}

void drvekf_ahrs_correct(drvekf_ahrs_t *ahrs, const real_t *error)
{
    const quat_t tilt = drvekf_quat_exp(drvekf_vec3(error[AHRS_TILT], error[AHRS_TILT + 1], 0));
    ahrs->q_level_from_sensor = drvekf_quat_multiply(tilt, ahrs->q_level_from_sensor);
    ahrs->yaw_rad += error[AHRS_YAW];
    ahrs->velocity_level[0] += error[AHRS_VELOCITY];
    ahrs->velocity_level[1] += error[AHRS_VELOCITY + 1];
    ahrs->gyro_bias = drvekf_vec3_add(ahrs->gyro_bias, vector_at(&error[AHRS_GYRO_BIAS]));
    ahrs->accel_bias = drvekf_vec3_add(ahrs->accel_bias, vector_at(&error[AHRS_ACCEL_BIAS]));
}

void drvekf_ahrs_publish_yaw(drvekf_ahrs_t *ahrs)
{
    real_t s;
    real_t c;
    ahrs->yaw_rad = drvekf_wrap_angle(ahrs->yaw_rad);
    drvekf_sincos(ahrs->yaw_rad / 2, &s, &c);
    /* NED is ENU after a half turn about north-east. */
    ahrs->q_world_from_level = ahrs->config.frames == DRVEKF_FRAMES_NED_FRD
                                   ? drvekf_quat(0, ROOT_HALF * (c + s), ROOT_HALF * (c - s), 0)
                                   : drvekf_quat(c, 0, 0, s);
}
