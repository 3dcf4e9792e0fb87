/* The track's own Kalman filter, on the level plane. */
#include "track.h"

/* Chi-square for two rows, 99.75%. A fix further out has jumped, and counts as if it were here. */
#define GATE REAL(12)
/* Longer than a manoeuvre, so that the mean force is gravity's. */
#define UPRIGHT_S REAL(15)
/* Nothing on the ground keeps rolling over, so its mean rate about a level axis is bias. */
#define LEVEL_BIAS_S REAL(120)
/* A receiver smooths its course for about this long, and may be as much later than it says. */
#define COURSE_LAG_S REAL(0.7)
/* A gyro's scale is a few percent off, and its bias follows the temperature, in rad/s/√s. */
#define TURN_NOISE REAL(0.03)
#define BIAS_WALK REAL(1e-4)
/* What is left in a body at rest, in rad/s/√Hz. */
#define RESTING_NOISE REAL(0.003)
/* No speed is steadier than this, in m/s²/√Hz. */
#define LEAST_NOISE REAL(0.01)
/* Braking to a stop takes about this long. */
#define STOPPING_S REAL(10)
/* A quiet road can pass for a stop, so the doubt about the place grows on, at the rest of its pace.
 */
#define HUSH_BELIEVED REAL(0.7)
/* How fast the slow part of a fix's error wanders, as a share of its variance a second. */
#define WANDER_PER_S REAL(0.005)
/* A course is first taken to be this much steadier than a speed, in variance. */
#define TURN_SHARE REAL(0.1)
/* A variance this much above a fix's is more than float can take the fix out of, as is the stride's
 * after this long without one. */
#define BLANK_RATIO REAL(1e4)
#define FORGOTTEN_S REAL(600)

typedef struct {
    real_t paced_s;
    real_t cosine;
    real_t sine;
    real_t by_bias[2];
} transition_t;

static drvekf_cov_t covariance_of(plain_track_t *track)
{
    return (drvekf_cov_t){track->covariance, TRACK_STATES};
}

static void transition(const void *context, real_t *x)
{
    const transition_t *over = context;
    const real_t *stride = &x[TRACK_STRIDE];
    const real_t turned[] = {stride[0] * over->cosine - stride[1] * over->sine,
                             stride[0] * over->sine + stride[1] * over->cosine};
    for (int k = 0; k < 2; k++) {
        const real_t next = turned[k] + x[TRACK_BIAS] * over->by_bias[k];
        x[TRACK_PLACE + k] += over->paced_s * (x[TRACK_STRIDE + k] + next) / 2;
        x[TRACK_STRIDE + k] = next;
    }
}

/* A unit vector along the stride, and its length as z. */
static vec3_t course_of(const plain_track_t *track)
{
    const vec3_t stride = track_stride(track);
    const real_t length = real_sqrt(horizontal_squared(stride));
    return length > LEAST_NOISE ? drvekf_vec3(stride.x / length, stride.y / length, length)
                                : drvekf_vec3(1, 0, 0);
}

typedef struct {
    real_t by[2][TRACK_STATES];
    real_t value[2];
    real_t variance;
} rows_t;

SELDOM static void fuse(plain_track_t *track, rows_t *rows)
{
    const drvekf_cov_t cov = covariance_of(track);
    real_t gain[2 * TRACK_STATES];
    real_t error[TRACK_STATES];
    drvekf_kalman_update_t update;
    for (bool again = false;; again = true) {
        real_t miss_squared = 0;
        kalman_begin(&update, gain);
        for (int r = 0; r < 2; r++) {
            real_t miss = rows->value[r];
            for (int i = 0; i < TRACK_STATES; i++) {
                miss -= rows->by[r][i] * track->state[i];
            }
            miss_squared += miss * miss;
            (void)drvekf_kalman_add_row(cov, &update, rows->by[r], miss, rows->variance, NULL);
        }
        if (again || !(update.nis > GATE)) {
            break;
        }
        /* The place goes with a fix that jumps, but the stride does not. */
        const real_t jump = miss_squared * (1 - GATE / update.nis);
        const real_t of_place = rows->by[0][TRACK_PLACE];
        *cov_variance(cov, TRACK_PLACE) += of_place * jump;
        *cov_variance(cov, TRACK_PLACE + 1) += of_place * jump;
        rows->variance += (1 - of_place) * jump / GATE;
    }
    const vec3_t course = course_of(track);
    drvekf_kalman_correction(cov, &update, error);
    drvekf_kalman_commit(cov, &update);
    track->drift[0] += course.x * error[TRACK_STRIDE] + course.y * error[TRACK_STRIDE + 1];
    track->drift[1] += course.x * error[TRACK_STRIDE + 1] - course.y * error[TRACK_STRIDE];
    for (int i = 0; i < TRACK_STATES; i++) {
        track->state[i] += error[i];
    }
}

static void take_place(const drvekf_ins_t *ins, plain_track_t *track)
{
    track->state[TRACK_PLACE] = ins_coast(ins)->offset_world.x;
    track->state[TRACK_PLACE + 1] = ins_coast(ins)->offset_world.y;
}

/* Also keeps the covariance positive in float. */
SELDOM static void publish(drvekf_ins_t *ins, plain_track_t *track, real_t possible_pace)
{
    coast_t *coast = ins_edit_coast(ins);
    for (int i = 0; i < TRACK_STATES; i++) {
        real_t *variance = cov_variance(covariance_of(track), i);
        *variance = real_abs(*variance) * (1 + 8 * REAL_EPSILON);
    }
    coast->offset_world = drvekf_vec3(track->state[TRACK_PLACE], track->state[TRACK_PLACE + 1], 0);
    for (int k = 0; k < 2; k++) {
        coast->velocity_world[k] = track->pace * track->state[TRACK_STRIDE + k];
        coast->variance[k] = track_variance(track, TRACK_PLACE + k) + track->lasting_variance;
        coast->variance[2 + k] =
            real_square(possible_pace) * track_variance(track, TRACK_STRIDE + k) +
            real_square(LEAST_NOISE);
    }
}

SELDOM static void start(drvekf_ins_t *ins, plain_track_t *track, const sighting_t *fix)
{
    const drvekf_ins_config_t *config = ins_config(ins);
    const real_t noise = real_square(config->motion.accel_m_s2) + real_square(LEAST_NOISE);
    const real_t speed_variance = real_square(config->motion.speed_m_s);
    *track = (plain_track_t){.pace = 1,
                             .probation_s = PROBATION_S,
                             .noise = {noise, noise * TURN_SHARE},
                             .strapdown_s = ins_heading_tied(ins) ? 10 * PROBATION_S : 0};
    ins_edit_coast(ins)->offset_world = fix->value_world;
    ins_edit_coast(ins)->started = true;
    ins_edit_coast(ins)->velocity_world[0] = 0;
    ins_edit_coast(ins)->velocity_world[1] = 0;
    for (int k = 0; k < 2; k++) {
        *cov_variance(covariance_of(track), TRACK_PLACE + k) = 100 * fix->variance + speed_variance;
        *cov_variance(covariance_of(track), TRACK_STRIDE + k) = speed_variance;
    }
    *cov_variance(covariance_of(track), TRACK_BIAS) =
        real_square(config->imu.gyro_bias_sigma_rad_s);
}

/* Further from where the track expects it than all that either may be off by. */
SELDOM static bool leaps(const drvekf_ins_t *ins, const sighting_t *fix)
{
    const coast_t *coast = ins_coast(ins);
    const vec3_t velocity = {coast->velocity_world[0], coast->velocity_world[1], 0};
    const vec3_t expected =
        drvekf_vec3_add_scaled(coast->offset_world, velocity, ins_anchor_age_s(ins) - fix->age_s);
    return horizontal_squared(drvekf_vec3_sub(fix->value_world, expected)) >
           real_square(ins_config(ins)->gate_sigmas) *
               (coast->variance[0] + coast->variance[1] + fix->variance + fix->lasting_variance);
}

/* A leap is believed once it has come twice, and the strapdown has stopped refusing it. */
SELDOM static bool waits(const drvekf_ins_t *ins, plain_track_t *track, const sighting_t *fix,
                         bool leapt)
{
    const bool first = !track->has_leapt;
    track->has_leapt = leapt;
    return leapt && fix->interval_s < SOURCE_ALIVE_S &&
           (first || drvekf_ins_set_idle_s(ins, DRVEKF_PRIVATE_SHOWS_PLACE) >
                         fix->interval_s + ins_step_s(ins) * REAL(1.5));
}

/* Tells a controller of the step, if the outputs will show it. */
SELDOM static void report_step(drvekf_ins_t *ins, const sighting_t *fix)
{
    vec3_t shown = ins_anchor(ins)->offset_world;
    vec3_follow(&shown, ins_coast(ins)->offset_world, ins_coast(ins)->weight);
    const vec3_t step = drvekf_vec3_sub(fix->value_world, shown);
    if (ins_coast(ins)->weight > 0 &&
        horizontal_squared(step) > 9 * (fix->variance + fix->lasting_variance)) {
        drvekf_ins_report_position_step(ins, step);
    }
}

SELDOM static void prepare_place(drvekf_ins_t *ins, plain_track_t *track, const sighting_t *fix)
{
    const drvekf_cov_t cov = covariance_of(track);
    for (int i = TRACK_PLACE; i < TRACK_STRIDE; i++) {
        *cov_variance(cov, i) +=
            WANDER_PER_S * fix->lasting_variance * real_min(fix->interval_s, 1);
        if (*cov_variance(cov, i) > BLANK_RATIO * fix->variance && !track_has_fixes(track)) {
            track->state[i] =
                nth_real_value(&fix->value_world, i) +
                ins_coast(ins)->velocity_world[i] * (fix->age_s - ins_anchor_age_s(ins));
            drvekf_cov_reset(cov, i, BLANK_RATIO * fix->variance);
        }
    }
}

SELDOM static void hear(drvekf_ins_t *ins, const sighting_t *fix)
{
    plain_track_t *track = track_own_memory(ins);
    if (track_of(ins) != NULL && fix->is_place) {
        const bool leapt = leaps(ins, fix);
        if (waits(ins, track, fix, leapt)) {
            track->idle_s = 0;
            return;
        }
        if (leapt || track->idle_s > OUTAGE_S) {
            report_step(ins, fix);
        }
    }
    if (track_of(ins) == NULL || track->idle_s > FORGOTTEN_S) {
        if (!fix->is_place) {
            return;
        }
        start(ins, track, fix);
    }
    take_place(ins, track);
    /* The fix is of an earlier instant, when the stride pointed another way. */
    const real_t age_s = fix->age_s - ins_anchor_age_s(ins);
    const real_t speed_squared = real_square(track->pace) * horizontal_squared(track_stride(track));
    real_t by_stride = track->pace;
    real_t turned = -track->turn_rad_s * age_s * by_stride;
    rows_t rows = {.value = {fix->value_world.x, fix->value_world.y}, .variance = fix->variance};
    if (fix->is_place) {
        by_stride *= -age_s;
        turned *= -age_s / 2;
        track->lasting_variance = fix->lasting_variance + speed_squared * fix->delay_variance;
        rows.by[0][TRACK_PLACE] = 1;
        rows.by[1][TRACK_PLACE + 1] = 1;
        prepare_place(ins, track, fix);
        drvekf_track_note_interval(ins, track, fix->interval_s);
    } else {
        rows.variance += speed_squared * real_square(track->turn_rad_s * COURSE_LAG_S) /
                         real_min(fix->interval_s, 1);
    }
    for (int k = 0; k < 2; k++) {
        rows.by[k][TRACK_STRIDE + k] = by_stride;
        rows.by[k][TRACK_STRIDE + 1 - k] = k == 0 ? -turned : turned;
    }
    fuse(track, &rows);
    track->idle_s = 0;
    publish(ins, track, track->pace);
}

/* About the vertical as the body has lain of late. That takes no attitude, which a poor gyro would
 * spoil. Many gyros come with their bias taken out, so without fixes one that is in doubt is not
 * acted on. */
static real_t rate_of_turn(const drvekf_ins_t *ins, plain_track_t *track, const step_t *step)
{
    const vec3_t before = track->z_body;
    vec3_follow(&track->mean.force, step->mean.force,
                step->dt_s / real_min(track->age_s, UPRIGHT_S + step->dt_s));
    vec3_follow(&track->mean.rate, step->mean.rate,
                step->dt_s / real_min(track->age_s, LEVEL_BIAS_S + step->dt_s));
    track->z_body = drvekf_vec3_scale(drvekf_vec3_normalize(track->mean.force), ins_frame(ins)->up);
    if (track->age_s > UPRIGHT_S) {
        /* As that axis wanders, it takes in some of the bias about the others. */
        track->state[TRACK_BIAS] +=
            drvekf_vec3_dot(track->mean.rate, drvekf_vec3_sub(track->z_body, before));
    }
    const real_t read_rad_s = drvekf_vec3_dot(step->mean.rate, track->z_body);
    if (ins_is_still(ins)) {
        rows_t rows = {.by[0][TRACK_BIAS] = 1,
                       .value = {read_rad_s},
                       .variance = real_square(RESTING_NOISE) / step->dt_s};
        fuse(track, &rows);
    }
    const real_t bias = track->state[TRACK_BIAS];
    const real_t doubt = track_has_fixes(track) ? 0 : 4 * track_variance(track, TRACK_BIAS);
    return read_rad_s - bias * (1 - doubt / (bias * bias + doubt + LEAST_VARIANCE));
}

/* Without fixes the speed tends to the usual one, though not from a standstill, which has no
 * course. Returns the factor for the stride. */
static real_t change_of_speed(const plain_track_t *track, const carriage_t *carriage, real_t length,
                              real_t dt_s)
{
    if (track_has_fixes(track) || carriage->speed_lasts_s == 0 || carriage->pace == 0 ||
        track->learned_s == 0) {
        return 1;
    }
    const real_t usual = track->usual_stride;
    const real_t shortfall = (usual - length) / (real_max(usual, length) + LEAST_NOISE);
    return 1 + dt_s * (shortfall / carriage->speed_lasts_s - carriage->hush / STOPPING_S);
}

static void add_noise(plain_track_t *track, const carriage_t *carriage, vec3_t course, real_t dt_s)
{
    const real_t square = real_square(course.z);
    const real_t along =
        track->noise[0] + real_square(LEAST_NOISE) + square * carriage->hush / STOPPING_S;
    const real_t across = track->noise[1] + square * (carriage->course_noise +
                                                      real_square(TURN_NOISE * track->turn_rad_s));
    const drvekf_cov_t cov = covariance_of(track);
    const real_t more = (along - across) * dt_s;
    *cov_variance(cov, TRACK_STRIDE) += across * dt_s + more * course.x * course.x;
    *cov_variance(cov, TRACK_STRIDE + 1) += across * dt_s + more * course.y * course.y;
    *cov_at(cov, TRACK_STRIDE + 1, TRACK_STRIDE) += more * course.x * course.y;
    *cov_variance(cov, TRACK_BIAS) += real_square(BIAS_WALK) * dt_s;
}

/* Where the two have parted, a change of mind is a step too. */
static void give_weight(drvekf_ins_t *ins, real_t weight)
{
    coast_t *coast = ins_edit_coast(ins);
    const vec3_t other = velocity_is_provisional(ins) ? drvekf_ins_tracked_offset(ins)
                                                      : ins_anchor(ins)->offset_world;
    const vec3_t step =
        drvekf_vec3_scale(drvekf_vec3_sub(coast->offset_world, other), weight - coast->weight);
    if (horizontal_squared(step) > 9 * (coast->variance[0] + coast->variance[1])) {
        drvekf_ins_report_position_step(ins, step);
    }
    coast->weight = weight;
}

SELDOM static void take_step(drvekf_ins_t *ins, const carriage_t *carriage)
{
    const bool due = ins_coast(ins)->due;
    ins_edit_coast(ins)->due = false;
    if (track_of(ins) == NULL || !due) {
        return;
    }
    plain_track_t *track = track_own_memory(ins);
    const step_t *step = ins_step_before(ins, 0);
    const real_t dt_s = step->dt_s;
    ins_slide_coast(ins, -dt_s);
    take_place(ins, track);
    track->age_s += dt_s;
    track->idle_s += dt_s;
    track->pace = carriage->pace * (1 - carriage->hush);

    const real_t steered_s = carriage->speed_lasts_s > 0 ? dt_s : 0;
    const real_t turn_rad = steered_s > 0 ? rate_of_turn(ins, track, step) * dt_s : 0;
    track->turn_rad_s += (turn_rad - track->turn_rad_s * dt_s) / (COURSE_LAG_S + dt_s);
    const vec3_t course = course_of(track);
    const vec3_t swung = drvekf_vec3_scale(track_stride(track), steered_s);
    transition_t over = {.paced_s = carriage->pace * (1 - HUSH_BELIEVED * carriage->hush) * dt_s,
                         .by_bias = {swung.y, -swung.x}};
    real_t scratch[(TRACK_BIAS + 1) * TRACK_STATES];
    drvekf_sincos(turn_rad, &over.sine, &over.cosine);
    drvekf_cov_propagate(covariance_of(track), TRACK_BIAS, TRACK_STATES, transition, &over,
                         scratch);
    add_noise(track, carriage, course, dt_s);

    const real_t factor = change_of_speed(track, carriage, course.z, dt_s);
    over = (transition_t){track->pace * dt_s, factor * over.cosine, factor * over.sine, {0, 0}};
    transition(&over, track->state);
    publish(ins, track, carriage->pace);
    drvekf_track_learn(ins, track, dt_s);
    give_weight(ins, drvekf_track_weigh(ins, track, carriage->sure));
}

/* A callback may pass on to its profile only at times. In between, the track keeps its pace. */
static void attend(drvekf_ins_t *ins, const sighting_t *fix)
{
    if (fix != NULL) {
        hear(ins, fix);
    } else {
        take_step(ins, &(const carriage_t){.pace = 1,
                                           .speed_lasts_s = track_own_memory(ins)->speed_lasts_s});
    }
}

void drvekf_track_follow(drvekf_ins_t *ins, const carriage_t *carriage)
{
    ins_set_listener(ins, attend);
    track_own_memory(ins)->speed_lasts_s = carriage->speed_lasts_s;
    take_step(ins, carriage);
}
