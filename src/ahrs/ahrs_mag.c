/* The magnetometer: heading from the mean field of each step, unless the field is disturbed. */
#define AHRS_MATH_INLINE
#include "../core/check.h"
#include "ahrs_private.h"

#define MOST_APART_S REAL(0.25)
/* Over so short a time, even a fast turn is nearly a straight line. */
#define FIRST_ORDER_US INT32_C(30000)

/* A steady sensor whose field has turned further than this is on a turntable. */
#define FIELD_TURN_RAD (2 * DRVEKF_DEGREE)
#define FIELD_SMOOTHING_S REAL(1)
/* After 3 s without a usable field, rest is judged as if there were no magnetometer. */
#define FIELD_SILENT_STEPS 9U

/* The Earth's field is 22 to 67 µT; a building's steel stretches that. Near the magnetic poles its
 * horizontal part gives no heading. */
#define WEAKEST_UT REAL(15)
#define STRONGEST_UT REAL(100)
#define LEAST_HORIZONTAL_UT REAL(2)

/* A field that differs by more than this share of its strength is another field. */
#define SAME_SHARE REAL(0.2)
/* So is one that points this far, and three sigmas of yaw, from where it should. */
#define SAME_HEADING_RAD REAL(0.5)
#define FIELD_MEMORY_S REAL(60)

/* The noise density of heading, in rad √s: calibration leaves about 1°, which lasts some seconds.
 */
#define HEADING_NOISE REAL(0.05)
/* What bends the field's strength and dip bends its heading as much, and for this long. */
#define ROUGHNESS_CORRELATION_S REAL(3)
#define ROUGHNESS_MEMORY_S REAL(5)
#define MOST_ROUGHNESS_RAD REAL(0.3)
/* The sigma of a heading that is taken from one look at the field. */
#define FIRST_HEADING_RAD REAL(0.25)
/* Until the tilt is this good, the field's dip cannot be learned. */
#define LEVEL_ENOUGH_RAD REAL(0.1)

/* A field earns credit by staying the same while the sensor turns, as a magnet's would not. A rival
 * takes over when it has more than the known field, within these limits. */
#define LEAST_CREDIT_S REAL(3)
#define MOST_CREDIT_S REAL(20)
#define FULL_CREDIT_RAD_S REAL(0.3)
#define RESTING_CREDIT REAL(0.03)

SELDOM static real_t strength_squared(const drvekf_ahrs_field_t *field)
{
    return real_square(field->horizontal_ut) + real_square(field->up_ut);
}

SELDOM static real_t distance_squared(const drvekf_ahrs_field_t *a, const drvekf_ahrs_field_t *b)
{
    return real_square(a->horizontal_ut - b->horizontal_ut) + real_square(a->up_ut - b->up_ut);
}

SELDOM static bool is_same(const drvekf_ahrs_field_t *known, const drvekf_ahrs_field_t *seen)
{
    return distance_squared(known, seen) < SAME_SHARE * SAME_SHARE * strength_squared(known);
}

/* False if it cannot be the Earth's. */
SELDOM static bool describe(const real_t *field_level_ut, drvekf_ahrs_field_t *field)
{
    field->horizontal_ut = real_sqrt(drvekf_v2_square(field_level_ut));
    field->up_ut = field_level_ut[2];
    const real_t squared = strength_squared(field);
    return field->horizontal_ut > LEAST_HORIZONTAL_UT && squared > WEAKEST_UT * WEAKEST_UT &&
           squared < STRONGEST_UT * STRONGEST_UT;
}

/* How much more yaw would make this field point to magnetic north. */
SELDOM static real_t yaw_innovation(const drvekf_ahrs_t *ahrs, const real_t *field_level_ut)
{
    const real_t angle_rad = drvekf_ahrs_bearing(ahrs, field_level_ut) -
                             ahrs->compass.declination_rad - ahrs->estimate[AHRS_YAW];
    if (real_abs(angle_rad) <= DRVEKF_PI) {
        return angle_rad;
    }
    return angle_rad + (angle_rad < 0 ? 2 * DRVEKF_PI : -2 * DRVEKF_PI);
}

SELDOM static void take_heading(drvekf_ahrs_t *ahrs, real_t innovation_rad)
{
    ahrs->estimate[AHRS_YAW] += innovation_rad;
    ahrs->compass.roughness_rad2 = 0;
    drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, FIRST_HEADING_RAD * FIRST_HEADING_RAD);
}

SELDOM static void absorb(drvekf_ahrs_field_t *field, const drvekf_ahrs_field_t *seen)
{
    field->seen_s = real_min(field->seen_s + seen->seen_s, FIELD_MEMORY_S);
    field->credit_s = real_min(field->credit_s + seen->credit_s, MOST_CREDIT_S);
    const real_t weight = seen->seen_s / field->seen_s;
    field->horizontal_ut += weight * (seen->horizontal_ut - field->horizontal_ut);
    field->up_ut += weight * (seen->up_ut - field->up_ut);
}

/* Follows a field that is not the known one. True once it has taken that one's place. */
SELDOM static bool rival_wins(drvekf_ahrs_compass_t *compass, const drvekf_ahrs_field_t *seen)
{
    if (is_same(&compass->rival, seen)) {
        absorb(&compass->rival, seen);
    } else {
        compass->rival = *seen;
    }
    if (compass->rival.credit_s < real_max(compass->known.credit_s, LEAST_CREDIT_S)) {
        return false;
    }
    compass->known = compass->rival;
    return true;
}

SELDOM static real_t heading_variance(const drvekf_ahrs_t *ahrs, real_t dt_s)
{
    const drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const real_t per_ut2 = 1 / real_square(compass->known.horizontal_ut);
    const real_t from_tilt = ahrs_tilt_variance(ahrs) * real_square(compass->known.up_ut) * per_ut2;
    const real_t density = HEADING_NOISE * HEADING_NOISE +
                           ROUGHNESS_CORRELATION_S * (compass->roughness_rad2 + from_tilt);
    return density / dt_s +
           real_square(compass->sigma_ut) * per_ut2 / (real_t)ahrs->sums.field_count;
}

/* False if the field is disturbed. */
SELDOM static bool correct_heading(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                                   const drvekf_ahrs_field_t *seen, real_t innovation_rad)
{
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    if (compass->known.horizontal_ut == 0) {
        take_heading(ahrs, innovation_rad);
        if (ahrs_tilt_variance(ahrs) < LEVEL_ENOUGH_RAD * LEVEL_ENOUGH_RAD) {
            compass->known = *seen;
        }
        return true;
    }
    const real_t deviation_rad2 = real_min(distance_squared(&compass->known, seen) /
                                               real_square(compass->known.horizontal_ut),
                                           MOST_ROUGHNESS_RAD * MOST_ROUGHNESS_RAD);
    compass->roughness_rad2 +=
        (deviation_rad2 - compass->roughness_rad2) * (step->dt_s / ROUGHNESS_MEMORY_S);

    const real_t variance = heading_variance(ahrs, step->dt_s);
    compass->innovation_rad = innovation_rad;
    compass->innovation_variance = variance + ahrs_variance(ahrs, AHRS_YAW);
    const real_t gate_rad2 =
        SAME_HEADING_RAD * SAME_HEADING_RAD + 9 * ahrs_variance(ahrs, AHRS_YAW);
    if (is_same(&compass->known, seen) && real_square(innovation_rad) < gate_rad2) {
        absorb(&compass->known, seen);
        drvekf_ahrs_observe_yaw(ahrs, innovation_rad, variance, step->axes[2]);
    } else if (rival_wins(compass, seen)) {
        take_heading(ahrs, innovation_rad);
    } else {
        return false;
    }
    compass->rival.horizontal_ut = 0;
    compass->rival.up_ut = 0;
    return true;
}

/* While the IMU's readings are steady, tells whether the field stands still in the sensor's axes.
 */
SELDOM static void watch_for_turntable(drvekf_ahrs_steady_t *steady, const drvekf_ahrs_step_t *step,
                                       const real_t *field_level_ut, real_t horizontal_ut)
{
    real_t field_ut[3];
    real_t swept[3] = {0, 0, 0};
    drvekf_ahrs_to_sensor(step, field_level_ut, field_ut);
    if (steady->field_steps == 0) {
        drvekf_v3_copy(field_ut, steady->field_ut);
        steady->field_turn_rad = 0;
    }
    drvekf_v3_blend(steady->field_ut, field_ut, step->dt_s / (steady->time_s + step->dt_s));
    drvekf_v3_add_cross(swept, field_ut, steady->field_ut, 1 / real_square(horizontal_ut), swept);
    steady->field_turn_rad += (drvekf_v3_dot(swept, step->axes[2]) - steady->field_turn_rad) *
                              step->dt_s / (FIELD_SMOOTHING_S + step->dt_s);
    steady->field_rests =
        steady->time_s >= AHRS_SURELY_STEADY_S && real_abs(steady->field_turn_rad) < FIELD_TURN_RAD;
    steady->field_steps = FIELD_SILENT_STEPS;
}

SELDOM static void use_field(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    if (ahrs->sums.field_count == 0) {
        return;
    }
    real_t field_level_ut[3];
    drvekf_ahrs_field_t seen;
    drvekf_v3_scale(ahrs->sums.field_level_ut, 1 / (real_t)ahrs->sums.field_count, field_level_ut);
    seen.seen_s = step->dt_s;
    seen.credit_s = step->dt_s * real_clamp(drvekf_v3_norm(step->rate_rad_s) / FULL_CREDIT_RAD_S,
                                            RESTING_CREDIT, 1);
    bool used = describe(field_level_ut, &seen);
    if (used) {
        watch_for_turntable(&ahrs->steady, step, field_level_ut, seen.horizontal_ut);
        used = correct_heading(ahrs, step, &seen, yaw_innovation(ahrs, field_level_ut));
    }
    ahrs->compass.status = used ? DRVEKF_OK : DRVEKF_DISTURBED;
    if (!used) {
        ahrs_warn(ahrs, DRVEKF_AHRS_WARN_MAG_DISTURBED);
    }
}

/* The very first sample gives the heading outright. */
SELDOM static void look_first(drvekf_ahrs_t *ahrs)
{
    drvekf_ahrs_field_t seen;
    ahrs->compass.use = use_field;
    if (describe(ahrs->sums.field_level_ut, &seen)) {
        take_heading(ahrs, yaw_innovation(ahrs, ahrs->sums.field_level_ut));
        drvekf_ahrs_settle(ahrs);
    } else {
        ahrs->compass.status = DRVEKF_DISTURBED;
    }
}

/* Any sample at all: checked in full, and turned exactly. */
SELDOM static drvekf_status_t add_unusual(drvekf_ahrs_t *ahrs, const drvekf_mag_sample_t *sample)
{
    const drvekf_status_t status = drvekf_check_mag(sample);
    if (status != DRVEKF_OK || !ahrs->timeline.started) {
        return first_failure(status, DRVEKF_NOT_ALIGNED);
    }
    const real_t ahead_s = seconds_between(ahrs->timeline.time_us, sample->time_us);
    if (real_abs(ahead_s) > MOST_APART_S) {
        return ahead_s < 0 ? DRVEKF_TOO_OLD : DRVEKF_TOO_NEW;
    }
    real_t v[3] = {sample->field_ut.x, sample->field_ut.y, sample->field_ut.z};
    real_t q[4];
    drvekf_q4_exp(ahrs->rate_sensor, ahead_s - (real_t)ahrs->compass.delay_us * REAL(1e-6), q);
    drvekf_q4_rotate(q, v, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    drvekf_v3_add(ahrs->sums.field_level_ut, v, 1, ahrs->sums.field_level_ut);
    ahrs->sums.field_count++;
    ahrs->compass.sigma_ut = sample->sigma_ut;
    if (ahrs->compass.use == NULL) {
        look_first(ahrs);
    }
    return ahrs->compass.status;
}

drvekf_status_t drvekf_ahrs_add_mag(drvekf_ahrs_t *ahrs, const drvekf_mag_sample_t *sample)
{
    if (ahrs == NULL || sample == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    /* A sample that is in range, like the last and about on time needs no other check. */
    const drvekf_ahrs_compass_t *compass = &ahrs->compass;
    real_t v[3] = {sample->field_ut.x, sample->field_ut.y, sample->field_ut.z};
    const uint64_t shifted_us = (uint64_t)sample->time_us - (uint64_t)ahrs->timeline.time_us +
                                (uint64_t)(FIRST_ORDER_US - compass->delay_us);
    if (FOR_SIZE || !(shifted_us <= 2 * (uint64_t)FIRST_ORDER_US && compass->use != NULL &&
                      sample->sigma_ut == compass->sigma_ut &&
                      drvekf_v3_dot(v, v) <= LIMIT_FIELD_UT * LIMIT_FIELD_UT)) {
        return add_unusual(ahrs, sample);
    }
    const real_t ahead_s = (real_t)((int32_t)shifted_us - FIRST_ORDER_US) * REAL(1e-6);
    drvekf_v3_add_cross(v, ahrs->rate_sensor, v, ahead_s, v);
    drvekf_q4_rotate(ahrs->q_level_from_sensor, v, v);
    drvekf_v3_add(ahrs->sums.field_level_ut, v, 1, ahrs->sums.field_level_ut);
    ahrs->sums.field_count++;
    return compass->status;
}
