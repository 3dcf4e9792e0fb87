#include "turning.h"

#include "clock.h"

#include <drvekf/vector.h>
#include <math.h>
#include <stdlib.h>

#define BLOCK_US 200000     /* Averages shaking away, and follows a hand. */
#define LEAST_TURN_RAD 0.02 /* In a block: well above a gyro's bias. */
#define MOST_TURN_RAD 0.8   /* Beyond it the move of gravity is no longer linear in the turn. */
#define GRAVITY_SLACK_M_S2 2.0
#define FEWEST_MOVES 15

#define LEG_M 5.0 /* Long against the step of a fix's error. */
#define LONGEST_LEG_US (10 * SECOND_US)
#define EARTH_M_PER_NDEG 1.112e-4
#define FEWEST_BENDS 6
#define PI 3.14159265358979323846

/* ---- Gravity against the gyro ---- */

/* Seen from the body, a direction u that is fixed in the world moves by u x turn. */
static void add_move(turning_t *turning, const block_t *from, const block_t *to)
{
    static const drvekf_vec3_t axes[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    const drvekf_real_t half = (drvekf_real_t)0.5;
    const drvekf_vec3_t up = drvekf_vec3_scale(drvekf_vec3_add(from->force, to->force), half);
    const drvekf_vec3_t turn = drvekf_vec3_scale(drvekf_vec3_add(from->rate, to->rate), half);
    const drvekf_vec3_t move = drvekf_vec3_sub(to->force, from->force);
    if ((double)drvekf_vec3_norm(turn) < LEAST_TURN_RAD) {
        return;
    }
    drvekf_vec3_t terms[9];
    for (int i = 0; i < 9; i++) {
        terms[i] = drvekf_vec3_scale(drvekf_vec3_cross(up, axes[i / 3]),
                                     drvekf_vec3_dot(turn, axes[i % 3]));
    }
    for (int i = 0; i < 9; i++) {
        turning->fitted[i] += (double)drvekf_vec3_dot(terms[i], move);
        for (int j = 0; j < 9; j++) {
            turning->normal[i][j] += (double)drvekf_vec3_dot(terms[i], terms[j]);
        }
    }
    turning->moved += (double)drvekf_vec3_dot(move, move);
    turning->moves++;
}

static void close_block(turning_t *turning, int64_t length_us)
{
    block_t *block = &turning->block;
    const drvekf_real_t size = drvekf_vec3_norm(block->force);
    const double force_m_s2 = (double)(size / block->count);
    block->force = drvekf_vec3_scale(block->force, size > 1 ? 1 / size : 0);
    const drvekf_real_t step_s = (drvekf_real_t)(1e-6 * (double)length_us) / block->count;
    block->rate = drvekf_vec3_scale(block->rate, step_s);
    const bool gap = length_us > 3 * (int64_t)BLOCK_US;
    turning->yaw_rad += gap ? 0 : (double)drvekf_vec3_dot(block->rate, block->force);
    if (gap || fabs(force_m_s2 - 9.81) > GRAVITY_SLACK_M_S2 ||
        (double)(block->swing * step_s) > MOST_TURN_RAD) {
        block->count = 0;
    } else if (turning->block_before.count > 0) {
        add_move(turning, &turning->block_before, block);
    }
    turning->block_before = *block;
    *block = (block_t){0};
}

static void add_imu(turning_t *turning, const drvekf_imu_sample_t *sample)
{
    block_t *block = &turning->block;
    if (block->count > 0 && sample->time_us - block->start_us >= BLOCK_US) {
        close_block(turning, sample->time_us - block->start_us);
    }
    block->start_us = block->count > 0 ? block->start_us : sample->time_us;
    block->force = drvekf_vec3_add(block->force, sample->accel_m_s2);
    block->rate = drvekf_vec3_add(block->rate, sample->gyro_rad_s);
    block->swing += drvekf_vec3_norm(sample->gyro_rad_s);
    block->count++;
}

/* What is left of gravity's moves if the gyro's body axes are taken as `axes`, each ±1 to ±3. */
static double misfit(const turning_t *turning, const int axes[3])
{
    double sum = turning->moved;
    for (int i = 0; i < 3; i++) {
        const int term = 3 * i + abs(axes[i]) - 1;
        sum -= (axes[i] < 0 ? -2 : 2) * turning->fitted[term];
        for (int j = 0; j < 3; j++) {
            sum +=
                (axes[i] * axes[j] < 0 ? -1 : 1) * turning->normal[term][3 * j + abs(axes[j]) - 1];
        }
    }
    return sum;
}

/* A vehicle's accelerations move the force too, in ways that no choice of axes explains. So another
 * choice is believed only if it explains most of the moves, while the given one predicts large
 * moves that do not come. Of choices that the motion cannot tell apart, the simplest mistake is
 * taken. */
static bool find_better_axes(const turning_t *turning, int best[3])
{
    static const int orders[6][3] = {{1, 2, 3}, {2, 1, 3}, {1, 3, 2},
                                     {3, 2, 1}, {2, 3, 1}, {3, 1, 2}};
    static const int negated[3] = {-1, -2, -3};
    double least = HUGE_VAL;
    for (int choice = 0; choice < 48; choice++) {
        int axes[3];
        int changes = 0;
        for (int i = 0; i < 3; i++) {
            axes[i] = orders[choice / 8][i] * ((choice >> i & 1) != 0 ? -1 : 1);
            changes += axes[i] != i + 1;
        }
        changes = choice == 7 ? 1 : changes;
        const double cost = misfit(turning, axes) + 0.01 * changes * turning->moved;
        if (choice == 0 || cost < least) {
            least = cost;
            memcpy(best, axes, sizeof axes);
        }
    }
    const double left = misfit(turning, best);
    const double given = misfit(turning, orders[0]);
    const double predicted = (given + misfit(turning, negated)) / 2 - turning->moved;
    return turning->moves >= FEWEST_MOVES && left < 0.4 * turning->moved &&
           given > 2 * left + 0.25 * turning->moved && predicted > 0.4 * turning->moved;
}

/* ---- The IMU against the fixes ---- */

static void add_fix(turning_t *turning, const drvekf_gnss_sample_t *fix)
{
    const drvekf_geodetic_t *from = &turning->fix.position;
    const double north_m =
        EARTH_M_PER_NDEG * (double)(fix->position.latitude_ndeg - from->latitude_ndeg);
    const double east_m = EARTH_M_PER_NDEG * cos(PI / 180e9 * (double)from->latitude_ndeg) *
                          (double)(fix->position.longitude_ndeg - from->longitude_ndeg);
    const int64_t span_us = fix->time_us - turning->fix.time_us;
    const bool follows = turning->fix.given != 0 && span_us <= LONGEST_LEG_US;
    if (follows && (span_us < SECOND_US * 9 / 10 || hypot(east_m, north_m) < LEG_M)) {
        return;
    }
    const double course_rad = atan2(north_m, east_m);
    const double yaw_rad = (turning->yaw_rad + turning->fix_yaw_rad) / 2;
    const double by_fixes = remainder(course_rad - turning->leg_course_rad, 2 * PI);
    const double by_imu = yaw_rad - turning->leg_yaw_rad;
    if (follows && turning->has_leg && fabs(by_fixes) < PI / 2) { /* More is a reversal. */
        turning->imu_squares += by_imu * by_imu;
        turning->fix_squares += by_fixes * by_fixes;
        turning->products += by_imu * by_fixes;
        turning->product_squares += by_imu * by_fixes * by_imu * by_fixes;
    }
    turning->has_leg = follows;
    turning->leg_course_rad = course_rad;
    turning->leg_yaw_rad = yaw_rad;
    turning->fix = *fix;
    turning->fix_yaw_rad = turning->yaw_rad;
}

/* What can face any way as it goes, such as a multicopter, shows no correlation either way. */
static bool turns_against_fixes(const turning_t *turning)
{
    const double products = turning->products;
    return products < -0.6 * sqrt(turning->imu_squares * turning->fix_squares) &&
           products * products > FEWEST_BENDS * turning->product_squares && products < -0.1;
}

void logio_turning_add(turning_t *turning, const logio_sample_t *sample)
{
    if (sample->sensor == LOGIO_IMU) {
        add_imu(turning, &sample->as.imu);
    } else if (sample->sensor == LOGIO_GNSS &&
               (sample->as.gnss.given & DRVEKF_GNSS_POSITION) != 0) {
        add_fix(turning, &sample->as.gnss);
    }
}

/* ---- The cure ---- */

excerpt_t logio_negated_unit(const layout_t *layout, field_t field)
{
    const char *unit = logio_column(layout, field)->unit.text;
    excerpt_t negated = {"-"};
    size_t length = *unit != '-';
    for (unit += *unit == '-'; *unit != '\0' && length + 1 < sizeof negated.text; unit++) {
        negated.text[length] = *unit;
        length += *unit != ' '; /* It is to be one word of a command. */
    }
    negated.text[length] = '\0';
    return negated;
}

static void add_negation(const layout_t *layout, field_t x, int body_axis, char *notes, size_t size)
{
    const field_t field = (field_t)((int)x + abs(logio_axes(layout, x)[body_axis]) - 1);
    logio_append(notes, size, " --unit %s=%s", logio_fields[field].name,
                 logio_negated_unit(layout, field).text);
}

static void add_cure(const int better[3], const layout_t *gyro, const layout_t *accel, char *notes,
                     size_t size)
{
    const int flips = (better[0] < 0) + (better[1] < 0) + (better[2] < 0);
    if (abs(better[0]) != 1 || abs(better[1]) != 2) {
        const int *axes = logio_axes(gyro, FIELD_GX);
        logio_append(notes, size, "their axes differ. Use --gyro-axes ");
        for (int i = 0; i < 3; i++) {
            const int axis = axes[abs(better[i]) - 1];
            logio_append(notes, size, "%s%s%c", i > 0 ? "," : "", axis * better[i] < 0 ? "-" : "",
                         'x' + abs(axis) - 1);
        }
        return;
    }
    if (flips == 3) {
        logio_append(notes, size,
                     "the gyro has the wrong sign. Use --unit gyro=%s or, if the file's axes are "
                     "left-handed, negate one of them in both sensors",
                     logio_negated_unit(gyro, FIELD_GX).text);
        return;
    }
    logio_append(notes, size, "a sign is wrong. Use");
    for (int i = 0; i < 3; i++) {
        if (better[i] < 0) {
            add_negation(gyro, FIELD_GX, i, notes, size);
        }
    }
    for (int i = 0; i < 3 && flips == 2; i++) {
        if (better[i] > 0) {
            logio_append(notes, size, " or, if it is the accelerometer's,");
            add_negation(accel, FIELD_AX, i, notes, size);
        }
    }
}

/* Negated as a whole, gravity still turns as the gyro says: only the fixes can show that. */
void logio_turning_notes(const turning_t *turning, const layout_t *gyro, const layout_t *accel,
                         char *notes, size_t size)
{
    int better[3];
    if (find_better_axes(turning, better)) {
        logio_append(notes, size, "%s: gravity does not turn as the gyro says: ", gyro->place.text);
        add_cure(better, gyro, accel, notes, size);
        logio_append(notes, size, "\n");
    } else if (turns_against_fixes(turning)) {
        logio_append(notes, size,
                     "%s: the IMU turns left where the fixes turn right. If the accelerometer is "
                     "negated, as on iOS, use --unit accel=%s; if the gyro is, --unit gyro=%s\n",
                     gyro->place.text, logio_negated_unit(accel, FIELD_AX).text,
                     logio_negated_unit(gyro, FIELD_GX).text);
    }
}
