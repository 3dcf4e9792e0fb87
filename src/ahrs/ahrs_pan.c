/* Slow turns about the vertical, which the gyro takes for its bias and the magnetic field shows. */
#include "ahrs_private.h"

/* Several times the noise of a smoothed heading. The estimate may fall this far behind. */
#define TURN_RAD (REAL(1.5) * DRVEKF_DEGREE)
#define SMOOTHING_S REAL(1.5)
/* In this time, 0.02 °/s leaves its own mean that far behind. */
#define MEMORY_S REAL(150)
/* After 3 s without a usable field, rest is judged as if there were no magnetometer. */
#define SILENT_STEPS 9U

/* How one field differs from the mean. */
typedef struct {
    real_t across_rad;
    real_t up_ut;
    real_t hidden_rad_s; /* The fastest turn that may have gone into the bias. */
} drift_t;

/* Takes `value` into a running mean, and gives how far it is from that. */
SELDOM static real_t deviation(real_t *mean, real_t value, real_t old_share)
{
    const real_t difference = old_share * (value - *mean);
    *mean = value - difference;
    return difference;
}

/* A turn that the gyro did not see has gone into the bias, and yaw has missed it. Should the field
 * have lied, the next rest without it reads the bias afresh. */
PART static void doubt_rest(drvekf_ahrs_t *ahrs, const real_t *up_sensor, real_t hidden_rad_s)
{
    drvekf_ahrs_add_noise(ahrs, AHRS_YAW, 1, real_square(2 * TURN_RAD));
    drvekf_ahrs_doubt_bias(ahrs, up_sensor, real_square(2 * hidden_rad_s));
    ahrs->bias_read = false;
    ahrs->bias_prior_variance = 0;
}

/* After a turn, the field must stand still for longer than that took to show. */
PART static void start_turning(drvekf_ahrs_pan_t *pan)
{
    pan->verdict = AHRS_PAN_TURNS;
    pan->wait_s = AHRS_SURELY_STEADY_S + 2 * pan->mean_s;
    pan->mean_s = 0;
}

/* A turn that began during the mean has changed the gyro's reading, and one that was there all
 * along is as slow as the mean is long. Together they give the fastest that may be hidden. */
PART static drift_t follow(drvekf_ahrs_pan_t *pan, const drvekf_ahrs_step_t *step,
                           const real_t *field_level_ut)
{
    drift_t drift;
    const real_t dt_s = step->dt_s * (real_t)(SILENT_STEPS - pan->steps);
    const real_t read_rad_s = drvekf_v3_dot(step->gyro_rad_s, step->axes[2]);
    const real_t field_rad = drvekf_angle_of(field_level_ut[1], field_level_ut[0]);
    pan->mean_s = drvekf_min(pan->mean_s + dt_s, MEMORY_S);
    const real_t old_share = 1 - dt_s / pan->mean_s;
    drift.across_rad = old_share * drvekf_angle_wrap(field_rad - pan->mean_rad);
    drift.up_ut = deviation(&pan->mean_up_ut, field_level_ut[2], old_share);
    drift.hidden_rad_s =
        real_abs(deviation(&pan->mean_rate_rad_s, read_rad_s, old_share)) + TURN_RAD / pan->mean_s;
    pan->mean_rad = field_rad - drift.across_rad;
    pan->turn_rad += (drift.across_rad - pan->turn_rad) * dt_s / (SMOOTHING_S + dt_s);
    const bool idle = real_abs(pan->turn_rad) < TURN_RAD / 3;
    pan->allowed_rad +=
        (idle ? -pan->allowed_rad / AHRS_SURELY_STEADY_S : drift.hidden_rad_s) * dt_s;
    pan->wait_s -= dt_s;
    return drift;
}

/* A field that has turned much faster than a hidden turn could, or has changed its upward part as
 * much, has been disturbed. Either way, the watch goes on from where the field now is. */
PART static void explain_turn(drvekf_ahrs_t *ahrs, const real_t *up_sensor, const drift_t *drift,
                              bool seems_at_rest)
{
    drvekf_ahrs_pan_t *pan = &ahrs->pan;
    const bool plausible =
        pan->allowed_rad > TURN_RAD / 4 &&
        real_abs(drift->up_ut) < real_abs(drift->across_rad) * ahrs->compass.known.horizontal_ut;
    if (!seems_at_rest || pan->verdict == AHRS_PAN_TURNS) {
        start_turning(pan);
    } else if (plausible) {
        doubt_rest(ahrs, up_sensor, drift->hidden_rad_s);
        start_turning(pan);
    }
    pan->mean_rad += drift->across_rad;
    pan->mean_up_ut += drift->up_ut;
    pan->turn_rad = 0;
}

SELDOM void drvekf_ahrs_watch_pan(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                                  const real_t *field_level_ut)
{
    drvekf_ahrs_pan_t *pan = &ahrs->pan;
    const real_t rate_rad_s = drvekf_v3_dot(step->rate_rad_s, step->axes[2]);
    const bool seems_at_rest = step->calm && real_abs(rate_rad_s) < 2 * AHRS_SLOWEST_TURN_RAD_S;
    if (pan->steps > 0 && (step->same_rate || seems_at_rest)) {
        pan->steps--;
        pan->mean_rad += rate_rad_s * step->dt_s;
    } else {
        pan->verdict = AHRS_PAN_UNSEEN;
    }
    if (field_level_ut == NULL) {
        return;
    }
    if (pan->verdict == AHRS_PAN_UNSEEN) {
        pan->steps = SILENT_STEPS - 1;
        pan->mean_s = 0;
        pan->turn_rad = 0;
        pan->wait_s = AHRS_SURELY_STEADY_S;
        pan->verdict = AHRS_PAN_UNDECIDED;
    }
    const drift_t drift = follow(pan, step, field_level_ut);
    pan->steps = SILENT_STEPS;
    if (real_abs(pan->turn_rad) > TURN_RAD) {
        explain_turn(ahrs, step->axes[2], &drift, seems_at_rest);
    } else if (pan->wait_s <= 0) {
        pan->verdict = AHRS_PAN_RESTS;
    }
}
