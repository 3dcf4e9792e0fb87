/* A field that steps while the gyro shows no turn, as when motors start. Its strength and dip may
 * well pass for the Earth's, and the gate is as wide as the interference that a compass always has.
 * But the miss changes within seconds, which a heading that the gyro carries does not. */
#include "compass.h"

/* The miss is smoothed over the sensor's noise, and compared with that of the last few seconds. */
#define RECENT_S REAL(0.3)
#define EARLIER_S REAL(3)
/* In the sigmas of a reading. By default it is what would turn a heading by 8°. */
#define STEP_SIGMAS REAL(1.5)
/* Turning changes the miss too, by what is unknown of the hard iron, and by soft iron. */
#define TURNING_SIGMAS REAL(3)
#define SOFT_IRON_SHARE REAL(0.05)
/* A burst of throttle is over by now, and has only been refused. */
#define STEP_LASTS_S REAL(0.4)
/* A step of this many sigmas is likelier a magnet or a car that passes, and is waited out. */
#define PASSING_SIGMAS REAL(8)
#define PASSING_LASTS_S REAL(12)

static vec3_t low_pass(vec3_t mean, vec3_t value, real_t memory_s, real_t dt_s)
{
    return drvekf_vec3_add_scaled(mean, drvekf_vec3_sub(value, mean), dt_s / (memory_s + dt_s));
}

/* Of the change in the miss that errors in the recent turn would explain. */
static real_t turning_variance(const drvekf_ins_t *ins, vec3_t mean_rate)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t field = anchor->parameters.mag_field_world;
    const real_t field_squared = drvekf_vec3_dot(field, field);
    const real_t iron = drvekf_ins_summed_variance(ins, SLOT_MAG_BIAS, 3) / 3 +
                        real_square(SOFT_IRON_SHARE) * field_squared;
    const real_t drift = drvekf_ins_summed_variance(ins, SLOT_GYRO_BIAS, 3) / 3 * field_squared;
    const real_t mistimed = real_square(ins_config(ins)->mag.stamp_jitter_s) * field_squared *
                            drvekf_vec3_dot(anchor->rate_body, anchor->rate_body) / 3;
    return real_square(EARLIER_S) * (drvekf_vec3_dot(mean_rate, mean_rate) * iron + drift) +
           mistimed;
}

/* Currents turn with the body, so the step is more hard iron. Turning will show how right it is. */
SELDOM static void take_for_hard_iron(drvekf_ins_t *ins, vec3_t step_world)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t step_body = drvekf_quat_rotate_inverse(anchor->q_world_from_body, step_world);
    ins_set_vector(ins, SLOT_MAG_BIAS,
                   drvekf_vec3_add(anchor->parameters.mag_bias_body, step_body));
    drvekf_ins_add_variance(ins, SLOT_MAG_BIAS, 3, drvekf_vec3_dot(step_body, step_body) / 3);
    mag_of(ins)->calibrated = false;
    mag_of(ins)->has_stepped = true;
}

/* Currents that have stepped go on varying, by less. Until manoeuvres hold the heading, that would
 * teach the gyro a bias. */
static void allow_for_throttle(drvekf_ins_t *ins, real_t change_squared, real_t interval_s)
{
    if (mag_of(ins)->has_stepped && !north_is_confirmed(ins)) {
        drvekf_ins_add_variance(ins, SLOT_MAG_BIAS, 3, change_squared * interval_s / EARLIER_S);
    }
}

SELDOM bool drvekf_mag_steps(drvekf_ins_t *ins, vec3_t seen_world, real_t sigma_ut,
                             real_t interval_s)
{
    mag_step_t *step = &mag_of(ins)->step;
    const vec3_t miss = drvekf_vec3_sub(seen_world, ins_anchor(ins)->parameters.mag_field_world);
    if (!ins_config(ins)->adaptive || !ins_has(ins, DRVEKF_INS_MAG_BIAS)) {
        return false;
    }
    if (interval_s > EARLIER_S) {
        *step = (mag_step_t){.recent_world_ut = miss, .earlier_world_ut = miss};
        return false;
    }
    step->recent_world_ut = low_pass(step->recent_world_ut, miss, RECENT_S, interval_s);
    step->rate_body = low_pass(step->rate_body, ins_anchor(ins)->rate_body, EARLIER_S, interval_s);
    const vec3_t change = drvekf_vec3_sub(step->recent_world_ut, step->earlier_world_ut);
    const real_t change_squared = drvekf_vec3_dot(change, change);
    const real_t least = real_square(STEP_SIGMAS * sigma_ut) * (1 + mag_of(ins)->stream.excess);
    const bool steps = change_squared > least &&
                       change_squared > least + real_square(TURNING_SIGMAS) *
                                                    turning_variance(ins, step->rate_body);
    patience_note(&step->patience, steps, real_min(interval_s, STEP_LASTS_S));
    const bool passing = change_squared > real_square(PASSING_SIGMAS * sigma_ut);
    if (!steps) {
        step->earlier_world_ut = low_pass(step->earlier_world_ut, miss, EARLIER_S, interval_s);
        allow_for_throttle(ins, change_squared, interval_s);
    } else if (patience_is_spent(&step->patience, passing ? PASSING_LASTS_S : STEP_LASTS_S)) {
        take_for_hard_iron(ins, drvekf_vec3_sub(miss, step->earlier_world_ut));
        patience_renew(&step->patience);
        step->recent_world_ut = step->earlier_world_ut;
    }
    return steps;
}
