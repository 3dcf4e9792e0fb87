/* Heading from the mean magnetic field of each step, unless the field is disturbed. */
#include "ahrs_private.h"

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

/* The noise density of heading, in rad √s: calibration leaves about 1°, which lasts 3 s. */
#define HEADING_NOISE REAL(0.03)
/* What bends the field's strength and dip bends its heading as much, and for this long. */
#define ROUGHNESS_CORRELATION_S REAL(3)
#define MOST_ROUGHNESS_RAD REAL(0.6)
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

/* A magnet on the board is learned over half a turn. It is believed once it is a tenth of the
 * field, which calibration does not leave, and explains three quarters of the roughness. */
#define IRON_MEMORY_RAD REAL(3)
#define LEAST_IRON_SHARE REAL(0.1)
#define IRON_UNEXPLAINED REAL(0.25)

/* The mean field of one step. */
typedef struct {
    real_t level_ut[3];
    drvekf_ahrs_field_t field;
    real_t innovation_rad; /* How much more yaw would make it point to magnetic north. */
} look_t;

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

/* Fills in what follows from `level_ut`. False if it cannot be the Earth's field. */
SELDOM static bool describe(const drvekf_ahrs_t *ahrs, look_t *look)
{
    drvekf_ahrs_field_t *field = &look->field;
    field->horizontal_ut = real_sqrt(drvekf_v2_square(look->level_ut));
    field->up_ut = look->level_ut[2];
    look->innovation_rad =
        drvekf_angle_wrap(drvekf_ahrs_bearing(ahrs, look->level_ut) -
                          ahrs->compass.declination_rad - ahrs->estimate[AHRS_YAW]);
    const real_t squared = strength_squared(field);
    return field->horizontal_ut > LEAST_HORIZONTAL_UT && squared > WEAKEST_UT * WEAKEST_UT &&
           squared < STRONGEST_UT * STRONGEST_UT;
}

SELDOM static void take_heading(drvekf_ahrs_t *ahrs, real_t innovation_rad)
{
    ahrs->estimate[AHRS_YAW] += innovation_rad;
    ahrs->compass.roughness_rad2 = 0;
    drvekf_ahrs_reset_errors(ahrs, AHRS_YAW, 1, FIRST_HEADING_RAD * FIRST_HEADING_RAD);
}

SELDOM static void absorb(drvekf_ahrs_field_t *field, const drvekf_ahrs_field_t *seen)
{
    field->seen_s = drvekf_min(field->seen_s + seen->seen_s, FIELD_MEMORY_S);
    field->credit_s = drvekf_min(field->credit_s + seen->credit_s, MOST_CREDIT_S);
    const real_t weight = seen->seen_s / field->seen_s;
    field->horizontal_ut += weight * (seen->horizontal_ut - field->horizontal_ut);
    field->up_ut += weight * (seen->up_ut - field->up_ut);
}

static void forget(drvekf_ahrs_field_t *field)
{
    field->horizontal_ut = 0;
    field->up_ut = 0;
}

/* Follows a field that is not the known one. True once it has taken that one's place. */
PART static bool rival_wins(drvekf_ahrs_compass_t *compass, const drvekf_ahrs_field_t *seen)
{
    if (is_same(&compass->rival, seen)) {
        absorb(&compass->rival, seen);
    } else {
        compass->rival = *seen;
    }
    if (compass->rival.credit_s < drvekf_max(compass->known.credit_s, LEAST_CREDIT_S)) {
        return false;
    }
    compass->known = compass->rival;
    return true;
}

PART static real_t heading_variance(const drvekf_ahrs_t *ahrs, real_t roughness_rad2, real_t dt_s)
{
    const drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const real_t per_ut2 = 1 / real_square(compass->known.horizontal_ut);
    const real_t from_tilt =
        drvekf_ahrs_variance(ahrs, AHRS_TILT, 2) * real_square(compass->known.up_ut) * per_ut2;
    const real_t density =
        HEADING_NOISE * HEADING_NOISE + ROUGHNESS_CORRELATION_S * (roughness_rad2 + from_tilt);
    return density / dt_s +
           real_square(compass->sigma_ut) * per_ut2 / (real_t)ahrs->sums.field_count;
}

SELDOM static void roughen(real_t *roughness_rad2, const drvekf_ahrs_field_t *known,
                           const drvekf_ahrs_field_t *seen, real_t dt_s)
{
    const real_t deviation_rad2 =
        drvekf_min(distance_squared(known, seen) / real_square(known->horizontal_ut),
                   MOST_ROUGHNESS_RAD * MOST_ROUGHNESS_RAD);
    *roughness_rad2 += (deviation_rad2 - *roughness_rad2) * (dt_s / ROUGHNESS_CORRELATION_S);
}

/* False if the field is refused. */
SELDOM static bool measure_yaw(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                               const look_t *look, real_t roughness_rad2)
{
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const real_t variance = heading_variance(ahrs, roughness_rad2, step->dt_s);
    compass->innovation_rad = look->innovation_rad;
    compass->innovation_variance = variance + ahrs_variance(ahrs, AHRS_YAW);
    const real_t gate_rad2 =
        SAME_HEADING_RAD * SAME_HEADING_RAD + 9 * ahrs_variance(ahrs, AHRS_YAW);
    if (!is_same(&compass->known, &look->field) || real_square(look->innovation_rad) >= gate_rad2) {
        return false;
    }
    drvekf_ahrs_observe_yaw(ahrs, look->innovation_rad, variance, step->axes[2]);
    return true;
}

/* Moves the iron towards what is left of the field's error: outwards, clockwise and up. Only a turn
 * tells the board's iron from the room's, so the gain goes with the angle. */
PART static void learn_iron(drvekf_ahrs_compass_t *compass, const drvekf_ahrs_step_t *step,
                            const look_t *look)
{
    const real_t *level = look->level_ut;
    const real_t ratio =
        compass->known.horizontal_ut / drvekf_max(look->field.horizontal_ut, LEAST_HORIZONTAL_UT);
    const real_t across = ratio * look->innovation_rad;
    const real_t error_level_ut[3] = {(1 - ratio) * level[0] + across * level[1],
                                      (1 - ratio) * level[1] - across * level[0],
                                      level[2] - compass->known.up_ut};
    real_t error_ut[3];
    ahrs_to_sensor(step, error_level_ut, error_ut);
    drvekf_v3_add(compass->iron_ut, error_ut, step->turn_rad / (step->turn_rad + IRON_MEMORY_RAD),
                  compass->iron_ut);
}

/* True if a magnet on the board explains the field. What is left without it then holds the yaw. */
PART static bool see_past_iron(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                               const look_t *raw)
{
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    if (compass->roughness_rad2 < LEAST_IRON_SHARE * LEAST_IRON_SHARE) {
        return false;
    }
    look_t look;
    for (int i = 0; i < 3; i++) {
        look.level_ut[i] = raw->level_ut[i] - drvekf_v3_dot(step->axes[i], compass->iron_ut);
    }
    (void)describe(ahrs, &look);
    learn_iron(compass, step, &look);
    roughen(&compass->iron_roughness_rad2, &compass->known, &look.field, step->dt_s);
    if (compass->iron_roughness_rad2 >= IRON_UNEXPLAINED * compass->roughness_rad2 ||
        drvekf_v3_square(compass->iron_ut) <
            LEAST_IRON_SHARE * LEAST_IRON_SHARE * strength_squared(&compass->known)) {
        return false;
    }
    (void)measure_yaw(ahrs, step, &look, compass->iron_roughness_rad2);
    return true;
}

/* False if the field is disturbed. */
PART static bool correct_heading(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step,
                                 const look_t *look)
{
    drvekf_ahrs_compass_t *compass = &ahrs->compass;
    const drvekf_ahrs_field_t *seen = &look->field;
    if (compass->known.horizontal_ut == 0) {
        take_heading(ahrs, look->innovation_rad);
        if (drvekf_ahrs_variance(ahrs, AHRS_TILT, 2) < LEVEL_ENOUGH_RAD * LEVEL_ENOUGH_RAD) {
            compass->known = *seen;
        }
        return true;
    }
    roughen(&compass->roughness_rad2, &compass->known, seen, step->dt_s);
    if (see_past_iron(ahrs, step, look)) {
        forget(&compass->rival);
        return false;
    }
    if (measure_yaw(ahrs, step, look, compass->roughness_rad2)) {
        absorb(&compass->known, seen);
    } else if (rival_wins(compass, seen)) {
        take_heading(ahrs, look->innovation_rad);
    } else {
        return false;
    }
    forget(&compass->rival);
    return true;
}

SELDOM static void use_field(drvekf_ahrs_t *ahrs, const drvekf_ahrs_step_t *step)
{
    look_t look;
    bool believed = false;
    if (ahrs->sums.field_count > 0) {
        drvekf_v3_scale(ahrs->sums.field_level_ut, 1 / (real_t)ahrs->sums.field_count,
                        look.level_ut);
        look.field.seen_s = step->dt_s;
        look.field.credit_s = drvekf_clamp(step->turn_rad / FULL_CREDIT_RAD_S,
                                           RESTING_CREDIT * step->dt_s, step->dt_s);
        believed = describe(ahrs, &look) && correct_heading(ahrs, step, &look);
        ahrs->compass.status = believed ? DRVEKF_OK : DRVEKF_DISTURBED;
        if (!believed) {
            ahrs_warn(ahrs, DRVEKF_AHRS_WARN_MAG_DISTURBED);
        }
    }
    drvekf_ahrs_watch_pan(ahrs, step, believed ? look.level_ut : NULL);
}

SELDOM void drvekf_ahrs_look_first(drvekf_ahrs_t *ahrs)
{
    look_t look;
    drvekf_v3_copy(ahrs->sums.field_level_ut, look.level_ut);
    ahrs->compass.use = use_field;
    if (describe(ahrs, &look)) {
        take_heading(ahrs, look.innovation_rad);
        drvekf_ahrs_settle(ahrs);
    } else {
        ahrs->compass.status = DRVEKF_DISTURBED;
    }
}
