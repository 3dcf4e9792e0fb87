/* The magnetometer: heading from the mean field of each step, unless the field is disturbed. */
#include "../core/check.h"
#include "ahrs_private.h"

#define MOST_APART_US INT32_C(250000)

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

static real_t strength_squared(const drvekf_ahrs_field_t *field)
{
    return real_square(field->horizontal_ut) + real_square(field->up_ut);
}

static real_t distance_squared(const drvekf_ahrs_field_t *a, const drvekf_ahrs_field_t *b)
{
    return real_square(a->horizontal_ut - b->horizontal_ut) + real_square(a->up_ut - b->up_ut);
}

static bool is_same(const drvekf_ahrs_field_t *known, const drvekf_ahrs_field_t *seen)
{
    return distance_squared(known, seen) < SAME_SHARE * SAME_SHARE * strength_squared(known);
}

static drvekf_ahrs_field_t describe(vec3_t field_level_ut)
{
    return (drvekf_ahrs_field_t){
        .horizontal_ut = real_sqrt(real_square(field_level_ut.x) + real_square(field_level_ut.y)),
        .up_ut = field_level_ut.z};
}

static bool could_be_the_earths(const drvekf_ahrs_field_t *field)
{
    const real_t squared = strength_squared(field);
    return field->horizontal_ut > LEAST_HORIZONTAL_UT && squared > WEAKEST_UT * WEAKEST_UT &&
           squared < STRONGEST_UT * STRONGEST_UT;
}

/* The yaw that would make this field point to magnetic north. */
static real_t measured_yaw(const drvekf_ahrs_t *ahrs, vec3_t field_level_ut)
{
    return real_atan2(field_level_ut.x, field_level_ut.y) - ahrs->config.declination_rad;
}

static void absorb(drvekf_ahrs_field_t *field, const drvekf_ahrs_field_t *seen)
{
    field->seen_s = real_min(field->seen_s + seen->seen_s, FIELD_MEMORY_S);
    field->credit_s = real_min(field->credit_s + seen->credit_s, MOST_CREDIT_S);
    const real_t weight = seen->seen_s / field->seen_s;
    field->horizontal_ut += weight * (seen->horizontal_ut - field->horizontal_ut);
    field->up_ut += weight * (seen->up_ut - field->up_ut);
}

static void take_heading(drvekf_ahrs_t *ahrs, vec3_t field_level_ut)
{
    ahrs->yaw_rad = measured_yaw(ahrs, field_level_ut);
    ahrs->compass.roughness_rad2 = 0;
    drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, FIRST_HEADING_RAD * FIRST_HEADING_RAD);
}

/* Follows a field that is not the known one. True once it has taken that one's place. */
static bool rival_wins(drvekf_ahrs_compass_t *compass, const drvekf_ahrs_field_t *seen)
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

static real_t heading_variance(const drvekf_ahrs_t *ahrs, real_t dt_s)
{
    const drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const real_t per_ut2 = 1 / real_square(compass->known.horizontal_ut);
    const real_t from_tilt = ahrs_tilt_variance(ahrs) * real_square(compass->known.up_ut) * per_ut2;
    const real_t density = HEADING_NOISE * HEADING_NOISE +
                           ROUGHNESS_CORRELATION_S * (compass->roughness_rad2 + from_tilt);
    return density / dt_s + real_square(compass->sigma_ut) * per_ut2 / (real_t)compass->count;
}

/* False if the field is disturbed. */
static bool use_mean(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    drvekf_ahrs_field_t seen = describe(step->field_level_ut);
    seen.seen_s = step->dt_s;
    seen.credit_s = step->dt_s * real_clamp(drvekf_vec3_norm(step->rate_sensor) / FULL_CREDIT_RAD_S,
                                            RESTING_CREDIT, 1);
    if (!could_be_the_earths(&seen)) {
        return false;
    }
    if (compass->known.horizontal_ut == 0) {
        take_heading(ahrs, step->field_level_ut);
        if (ahrs_tilt_variance(ahrs) < LEVEL_ENOUGH_RAD * LEVEL_ENOUGH_RAD) {
            compass->known = seen;
        }
        return true;
    }
    const real_t deviation_rad2 = real_min(distance_squared(&compass->known, &seen) /
                                               real_square(compass->known.horizontal_ut),
                                           MOST_ROUGHNESS_RAD * MOST_ROUGHNESS_RAD);
    compass->roughness_rad2 +=
        (deviation_rad2 - compass->roughness_rad2) * step->dt_s / (ROUGHNESS_MEMORY_S + step->dt_s);

    const real_t innovation_rad =
        drvekf_wrap_angle(measured_yaw(ahrs, step->field_level_ut) - ahrs->yaw_rad);
    const real_t gate_rad2 =
        SAME_HEADING_RAD * SAME_HEADING_RAD + 9 * ahrs_variance(ahrs, AHRS_YAW);
    if (is_same(&compass->known, &seen) && real_square(innovation_rad) < gate_rad2) {
        absorb(&compass->known, &seen);
        drvekf_ahrs_update_yaw(ahrs, innovation_rad, heading_variance(ahrs, step->dt_s),
                               step->up_sensor);
    } else if (rival_wins(compass, &seen)) {
        take_heading(ahrs, step->field_level_ut);
    } else {
        return false;
    }
    compass->rival = (drvekf_ahrs_field_t){0};
    return true;
}

void drvekf_ahrs_use_field(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    if (ahrs->compass.count > 0) {
        ahrs->compass.disturbed = !use_mean(ahrs, step);
        if (ahrs->compass.disturbed) {
            ahrs_warn(ahrs, DRVEKF_AHRS_WARN_MAG_DISTURBED);
        }
    }
}

/* Until a field is known, each plausible sample gives the heading outright. */
static drvekf_status_t first_look(drvekf_ahrs_t *ahrs, vec3_t field_level_ut)
{
    const drvekf_ahrs_field_t seen = describe(field_level_ut);
    if (!could_be_the_earths(&seen)) {
        return DRVEKF_DISTURBED;
    }
    if (ahrs->compass.count == 1) {
        take_heading(ahrs, field_level_ut);
        drvekf_ahrs_publish_yaw(ahrs);
    }
    return DRVEKF_OK;
}

drvekf_status_t drvekf_ahrs_add_mag(drvekf_ahrs_t *ahrs, const drvekf_mag_sample_t *sample)
{
    if (ahrs == NULL) {
        return DRVEKF_ERR_ARGUMENT;
    }
    const drvekf_status_t status = drvekf_check_mag(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    if (!ahrs->timeline.started) {
        return DRVEKF_NOT_ALIGNED;
    }
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const int64_t ahead_us = sample->time_us - ahrs->timeline.time_us;
    if (ahead_us < -MOST_APART_US) {
        return DRVEKF_TOO_OLD;
    }
    if (ahead_us > MOST_APART_US || compass->count == UINT16_MAX) {
        return DRVEKF_TOO_NEW;
    }
    const real_t ahead_s = (real_t)(int32_t)ahead_us * REAL(1e-6) + ahrs->config.imu_delay_s -
                           ahrs->config.mag_delay_s;
    const quat_t q_level_from_sensor = drvekf_quat_multiply(
        ahrs->q_level_from_sensor, small_rotation(drvekf_vec3_scale(ahrs->rate_sensor, ahead_s)));
    const vec3_t field_level_ut = drvekf_quat_rotate(q_level_from_sensor, sample->field_ut);
    compass->sum_level_ut = drvekf_vec3_add(compass->sum_level_ut, field_level_ut);
    compass->sigma_ut = sample->sigma_ut;
    compass->count++;
    if (compass->known.horizontal_ut == 0) {
        return first_look(ahrs, field_level_ut);
    }
    return compass->disturbed ? DRVEKF_DISTURBED : DRVEKF_OK;
}
