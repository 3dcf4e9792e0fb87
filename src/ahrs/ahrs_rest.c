/* Tells rest from slow motion, and reads the gyro's bias there.
 *
 * Readings are steady when they do not change, whatever their size. A steady sensor is still unless
 * the known bias, or a magnetic field that turns, shows that it is on a turntable. */
#include "ahrs_private.h"

/* How far a step's means may stray: several times a consumer IMU's noise over a step. */
#define STEADY_RATE_RAD_S REAL(0.005)
#define STEADY_FORCE_M_S2 REAL(0.1)
#define STEADY_S REAL(1)
/* Long enough for a swell to show, and for 1 °/s to turn the field well beyond its noise. */
#define SURE_S REAL(8)
#define FIELD_TURN_RAD (2 * DRVEKF_DEGREE)
#define FIELD_SMOOTHING_S REAL(1)
/* A slower turn than 0.25 °/s cannot be told from a change of the bias. */
#define SLOWEST_TURN_RAD_S REAL(0.0044)
/* The sigma of a bias that was taken from a reading which may yet prove to hold a slow turn. */
#define ADOPTED_SIGMA_RAD_S REAL(0.02)
/* No gyro clips below 125 °/s, and no vehicle turns so fast. */
#define SHAKEN_RAD_S REAL(2)
#define PUT_DOWN_TILT_RAD (3 * DRVEKF_DEGREE)

static void watch_field(drvekf_ahrs_steady_t *steady, const drvekf_ahrs_step_t *step, real_t weight)
{
    const vec3_t level = step->field_level_ut;
    const real_t horizontal_squared = level.x * level.x + level.y * level.y;
    if (horizontal_squared < 1) {
        return;
    }
    const vec3_t field_ut = drvekf_quat_rotate_inverse(step->q_level_from_sensor, level);
    steady->field_ut =
        blend(steady->field_ut, field_ut, length_squared(steady->field_ut) > 0 ? weight : 1);
    const real_t turn_rad =
        drvekf_vec3_dot(step->up_sensor, drvekf_vec3_cross(field_ut, steady->field_ut)) /
        horizontal_squared;
    steady->field_turn_rad +=
        (turn_rad - steady->field_turn_rad) * step->dt_s / (FIELD_SMOOTHING_S + step->dt_s);
}

static void watch_readings(drvekf_ahrs_steady_t *steady, const drvekf_ahrs_step_t *step)
{
    const vec3_t gyro = drvekf_vec3_add(step->rate_sensor, step->gyro_bias);
    const vec3_t accel = drvekf_vec3_add(
        drvekf_quat_rotate_inverse(step->q_level_from_sensor, step->force_level), step->accel_bias);
    const bool unchanged =
        length_squared(drvekf_vec3_sub(gyro, steady->gyro_rad_s)) <
            real_square(STEADY_RATE_RAD_S) &&
        length_squared(drvekf_vec3_sub(accel, steady->accel_m_s2)) <
            real_square(STEADY_FORCE_M_S2) &&
        step->rate_squared - length_squared(step->rate_sensor) < real_square(AHRS_WOBBLE_RAD_S) &&
        length_squared(gyro) < real_square(AHRS_LARGEST_BIAS_RAD_S);
    if (!unchanged) {
        *steady = (drvekf_ahrs_steady_t){.gyro_rad_s = gyro, .accel_m_s2 = accel};
        return;
    }
    steady->time_s = real_min(steady->time_s + step->dt_s, SURE_S);
    const real_t weight = step->dt_s / (steady->time_s + step->dt_s);
    steady->gyro_rad_s = blend(steady->gyro_rad_s, gyro, weight);
    steady->accel_m_s2 = blend(steady->accel_m_s2, accel, weight);
    watch_field(steady, step, weight);
}

static real_t bias_variance(const drvekf_ahrs_t *ahrs)
{
    return ahrs_variance(ahrs, AHRS_GYRO_BIAS) + ahrs_variance(ahrs, AHRS_GYRO_BIAS + 1) +
           ahrs_variance(ahrs, AHRS_GYRO_BIAS + 2);
}

static bool has_field(const drvekf_ahrs_steady_t *steady)
{
    return length_squared(steady->field_ut) > 0;
}

static bool field_shows_rest(const drvekf_ahrs_steady_t *steady)
{
    return steady->time_s >= SURE_S && real_abs(steady->field_turn_rad) < FIELD_TURN_RAD;
}

/* Whether steady readings that disagree with the bias prove the bias wrong. A steady force rules
 * out any turn but about the vertical. Of that, without a field, the reading nearer zero is
 * believed. */
static bool bias_is_wrong(const drvekf_ahrs_t *ahrs, vec3_t up_sensor)
{
    const drvekf_ahrs_steady_t *steady = &ahrs->steady;
    if (!ahrs->bias_read) {
        return true;
    }
    if (has_field(steady)) {
        return field_shows_rest(steady);
    }
    const vec3_t turn = drvekf_vec3_sub(steady->gyro_rad_s, ahrs->gyro_bias);
    const bool tilts = length_squared(drvekf_vec3_cross(turn, up_sensor)) >
                       real_square(SLOWEST_TURN_RAD_S) + length_squared(turn) / 4;
    return steady->time_s >= SURE_S &&
           (tilts || real_abs(drvekf_vec3_dot(steady->gyro_rad_s, up_sensor)) <
                         real_abs(drvekf_vec3_dot(ahrs->gyro_bias, up_sensor)));
}

/* While the bias is too uncertain to show a turn, a magnetometer is given time to. */
static bool waits_for_field(const drvekf_ahrs_t *ahrs, vec3_t up_sensor)
{
    const drvekf_ahrs_steady_t *steady = &ahrs->steady;
    return has_field(steady) && !field_shows_rest(steady) &&
           bias_variance(ahrs) > real_square(SLOWEST_TURN_RAD_S / 2) &&
           real_abs(drvekf_vec3_dot(steady->gyro_rad_s, up_sensor)) > 2 * SLOWEST_TURN_RAD_S;
}

/* What was swung fast and is now steady has been put down, so the force is gravity alone. This
 * mends clipping that nothing reported. */
static void check_tilt_after_shaking(drvekf_ahrs_t *ahrs)
{
    const vec3_t force = drvekf_quat_rotate(
        ahrs->q_level_from_sensor, drvekf_vec3_sub(ahrs->steady.accel_m_s2, ahrs->accel_bias));
    if (force.x * force.x + force.y * force.y > real_square(PUT_DOWN_TILT_RAD * force.z)) {
        drvekf_ahrs_level(ahrs, force);
        drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, ahrs_tilt_variance(ahrs));
    }
    ahrs->shaken = false;
}

static void apply_deadband(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t yaw_rate_rad_s = drvekf_vec3_dot(step->rate_sensor, step->up_sensor);
    if (!ahrs->still && real_abs(yaw_rate_rad_s) < ahrs->config.yaw_deadband_rad_s) {
        ahrs->yaw_rad -= yaw_rate_rad_s * step->dt_s;
    }
}

static void read_bias(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const vec3_t gyro = drvekf_vec3_add(step->rate_sensor, step->gyro_bias);
    const vec3_t rate = drvekf_vec3_sub(gyro, ahrs->gyro_bias);
    if (length_squared(rate) > real_square(SLOWEST_TURN_RAD_S) + 9 * bias_variance(ahrs)) {
        if (bias_is_wrong(ahrs, step->up_sensor)) {
            ahrs->gyro_bias = ahrs->steady.gyro_rad_s;
            ahrs->bias_read = true;
            ahrs->shaken = true;
            drvekf_ahrs_reset_errors(ahrs, AHRS_GYRO_BIAS, 3, real_square(ADOPTED_SIGMA_RAD_S));
        }
    } else if (!waits_for_field(ahrs, step->up_sensor)) {
        drvekf_ahrs_measurement_t measurement;
        drvekf_ahrs_rest_model(rate, &measurement);
        drvekf_ahrs_update(ahrs, &measurement, real_square(ahrs->config.gyro_noise) / step->dt_s);
        ahrs->bias_read = true;
        ahrs->still = true;
    }
}

void drvekf_ahrs_use_rest(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    watch_readings(&ahrs->steady, step);
    ahrs->shaken = ahrs->shaken || step->rate_squared > real_square(SHAKEN_RAD_S) / 4;
    ahrs->still = false;
    if (ahrs->steady.time_s >= STEADY_S) {
        read_bias(ahrs, step);
        if (ahrs->shaken) {
            check_tilt_after_shaking(ahrs);
        }
    }
    apply_deadband(ahrs, step);
}
