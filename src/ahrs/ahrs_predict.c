/* How the attitude filter's errors grow over a step: transition and noise. */
#define AHRS_MATH_INLINE
#include "ahrs_private.h"

/* The MPU6050's data sheet gives 400 µg/√Hz. */
#define ACCEL_NOISE REAL(0.004)
/* 3 mg in an hour, as with a few degrees of temperature. */
#define ACCEL_BIAS_WALK REAL(5e-4)
/* `gyro_motion_noise` is the gyro's scale error over movements this short. */
#define MOVEMENT_S REAL(0.1)
/* A turn keeps its axis for about a right angle. */
#define ONE_WAY_RAD REAL(1.5)
/* Of the scale error, what does not cancel when a motion is repeated. */
#define REPEATING_SHARE REAL(0.5)
/* A gyro feels gravity, so turning it moves its bias as time does. */
#define BIAS_AGEING_S_PER_RAD REAL(1)
#define GRAVITY_M_S2 DRVEKF_STANDARD_GRAVITY

/* The velocity goes from the middle of one step to that of the next, and the tilt between them is
 * that at this step's start. Only gravity couples the two: the measured force would bring the very
 * motion that is the measurement's noise into the gain, and bias it. */
void drvekf_ahrs_transition(const void *context, real_t *error)
{
    const drvekf_ahrs_step_t *step = context;
    const real_t dt_s = step->dt_s;
    const real_t *accel_bias = &error[AHRS_ACCEL_BIAS];
    error[AHRS_VELOCITY] +=
        dt_s * (GRAVITY_M_S2 * error[AHRS_TILT + 1] - drvekf_v3_dot(step->axes[0], accel_bias));
    error[AHRS_VELOCITY + 1] -=
        dt_s * (GRAVITY_M_S2 * error[AHRS_TILT] + drvekf_v3_dot(step->axes[1], accel_bias));
    for (int i = 0; i < 3; i++) {
        error[AHRS_TILT + i] -= dt_s * drvekf_v3_dot(step->axes[i], &error[AHRS_GYRO_BIAS]);
    }
}

PART static void propagate(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    real_t scratch[(AHRS_GYRO_BIAS + 1) * AHRS_STATES];
    drvekf_cov_propagate((drvekf_cov_t){ahrs->covariance, AHRS_STATES}, AHRS_GYRO_BIAS, AHRS_STATES,
                         drvekf_ahrs_transition, step, scratch);
}

/* The gyro's scale and alignment errors add up with the angle turned. The tilt is put right within
 * a few turns, so there they are a random walk in the angle tipped; what a turn about the vertical
 * does to it cancels over a circle. Yaw goes uncorrected for long enough to feel the share that
 * repeats with the motion, so there it is the sigma that grows in step with the angle. */
PART static void add_turn_noise(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t turn_rad = step->turn_rad;
    const real_t yawed_rad = drvekf_v3_dot(ahrs->sums.turn_rad, step->axes[2]);
    const real_t tipped_rad = real_sqrt(real_square(turn_rad) - real_square(yawed_rad));
    const real_t scale_squared = ahrs->motion_noise_squared * (1 / MOVEMENT_S);
    const real_t yaw_by_scale = real_sqrt(scale_squared * ahrs_variance(ahrs, AHRS_YAW));
    drvekf_ahrs_add_noise(ahrs, AHRS_TILT, 2, scale_squared * ONE_WAY_RAD * tipped_rad);
    drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, 2 * REPEATING_SHARE * yaw_by_scale * turn_rad);
}

SELDOM void drvekf_ahrs_predict(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    const real_t dt_s = step->dt_s;
    propagate(ahrs, step);
    add_turn_noise(ahrs, step);
    drvekf_ahrs_add_noise(
        ahrs, AHRS_TILT, 3,
        (ahrs->gyro_noise_squared + ahrs->motion_noise_squared * step->rate_squared) * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_VELOCITY, 2, ACCEL_NOISE * ACCEL_NOISE * dt_s);
    drvekf_ahrs_add_noise(ahrs, AHRS_GYRO_BIAS, 3,
                          ahrs->bias_walk_squared *
                              (dt_s + BIAS_AGEING_S_PER_RAD * step->turn_rad));
    drvekf_ahrs_add_noise(ahrs, AHRS_ACCEL_BIAS, 3, ACCEL_BIAS_WALK * ACCEL_BIAS_WALK * dt_s);
    if (ahrs_variance(ahrs, AHRS_YAW) > AHRS_UNKNOWN_RAD2) {
        drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, AHRS_UNKNOWN_RAD2);
    }
}
