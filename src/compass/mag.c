/* The magnetometer.
 *
 * The field starts as whatever the sensor shows, in the filter's own frame. Once its direction is
 * told apart from the hard iron, at once for a calibrated sensor and after some turning for any
 * other, it is anchored: the frame is turned to it, and it is compared with the Earth's model. */
#include "compass.h"
#include "drvekf/earth.h"

/* Longer than it takes to pass a car or a steel door. */
#define PATIENCE_S REAL(15)
/* The Earth's field anywhere, with a tenth for the sensor's scale. */
#define WEAKEST_UT REAL(20)
#define STRONGEST_UT REAL(73)
/* A reading this far from the expected strength or dip, as a share of the field, is disturbed. */
#define TOLERANCE REAL(0.2)
/* Samples that share their noise get a wider sigma than any one of them has, so a tighter gate. */
#define SHARED_GATE REAL(0.6)
/* Hard iron beyond this many of its sigmas may be as strong as the Earth's field. */
#define BELIEVED_SIGMAS REAL(4)
#define UNCALIBRATED_UT REAL(50)
/* The crust, and a sensor's scale and alignment, take the field this far from the model's. */
#define MODEL_SIGMA_UT REAL(2)
#define FIELD_WALK REAL(0.02)
/* The model changes by under 0.3° in this distance, away from the poles. */
#define MODEL_REACH_M REAL(20000)
/* The field's direction must be known to this many radians before it gives the heading. */
#define ANCHOR_SIGMA_RAD REAL(0.3)
/* At rest the interference stays as it is, and a sensor's own noise is this share of its sigma. */
#define RESTING_SHARE REAL(0.25)
#define KNOWN_GYRO_BIAS_RAD_S REAL(0.0015)
#define BLANK_YAW_VARIANCE REAL(0.25)

static bool learns_field(const drvekf_ins_t *ins)
{
    return ins_has(ins, DRVEKF_INS_MAG_FIELD);
}

static bool heading_is_true(const drvekf_ins_t *ins)
{
    return ins_frame(ins)->heading == HEADING_TRUE || ins_frame(ins)->heading == HEADING_GUESSED;
}

SELDOM static void update_model(drvekf_ins_t *ins)
{
    mag_memory_t *mag = mag_of(ins);
    vec3_t field = ins_config(ins)->mag.field_world_ut;
    if (drvekf_vec3_dot(field, field) == 0) {
        const vec3_t moved =
            drvekf_vec3_sub(ins_frame(ins)->reference_world, mag->model_place_world);
        if (!ins_frame(ins)->has_origin ||
            (mag->has_model && drvekf_check_vector(&moved, MODEL_REACH_M) == DRVEKF_OK) ||
            drvekf_earth_magnetic_field(ins_anchor(ins)->reference, ins_config(ins)->mag.year,
                                        &field) != DRVEKF_OK) {
            return;
        }
        field = ins_swap_enu(ins, field);
        mag->model_place_world = ins_frame(ins)->reference_world;
    }
    if (mag->has_model && mag->anchored) {
        ins_set_vector(ins, SLOT_MAG_FIELD,
                       drvekf_vec3_add(ins_anchor(ins)->parameters.mag_field_world,
                                       drvekf_vec3_sub(field, mag->model_world_ut)));
    }
    mag->anchored &= mag->has_model;
    mag->model_world_ut = field;
    mag->has_model = true;
}

/* Compares what does not depend on the heading. */
static bool resembles(const drvekf_ins_t *ins, vec3_t seen_world, vec3_t expected_world,
                      real_t slack_ut)
{
    const real_t strength = drvekf_vec3_norm(expected_world);
    const real_t tilt_rad = real_sqrt(drvekf_ins_summed_variance(ins, SLOT_ATTITUDE, 2));
    const real_t limit = TOLERANCE * strength + slack_ut;
    return real_abs(drvekf_vec3_norm(seen_world) - strength) < limit &&
           real_abs(seen_world.z - expected_world.z) < limit + tilt_rad * strength;
}

APART static vec3_t seen_in_world(const drvekf_ins_t *ins, int64_t time_us, vec3_t reading_body)
{
    drvekf_state_t state;
    if (drvekf_ins_get_state_at(ins, time_us, &state) != DRVEKF_OK) {
        state = *ins_anchor(ins); /* The mean of a pool may just miss the history. */
    }
    return drvekf_quat_rotate(state.q_world_from_body,
                              drvekf_vec3_sub(reading_body, state.parameters.mag_bias_body));
}

static bool outgrows_prior(const drvekf_ins_t *ins)
{
    return drvekf_check_vector(&ins_anchor(ins)->parameters.mag_bias_body,
                               BELIEVED_SIGMAS * ins_config(ins)->mag.bias_sigma_ut) != DRVEKF_OK;
}

SELDOM static bool start(drvekf_ins_t *ins, vec3_t seen_world)
{
    mag_memory_t *mag = mag_of(ins);
    const real_t strength = drvekf_vec3_norm(seen_world);
    const bool earthly = mag->has_model ? resembles(ins, seen_world, mag->model_world_ut, 0)
                                        : strength > WEAKEST_UT && strength < STRONGEST_UT;
    const bool expected = mag->has_model && heading_is_true(ins);
    const bool can_learn = ins_has(ins, DRVEKF_INS_MAG_BIAS) &&
                           !ins_config(ins)->mag.heading_only && (expected || learns_field(ins));
    if (!can_learn &&
        (!earthly || (mag->suspect && ins_frame(ins)->heading == HEADING_SEARCHING))) {
        return false;
    }
    if (can_learn && (!earthly || mag->suspect)) {
        drvekf_ins_reset_slots(ins, SLOT_MAG_BIAS, 3,
                               real_square(UNCALIBRATED_UT + (earthly ? 0 : strength / 2)));
    }
    ins_set_vector(ins, SLOT_MAG_FIELD, expected ? mag->model_world_ut : seen_world);
    drvekf_ins_reset_slots(ins, SLOT_MAG_FIELD, 3,
                           real_square(expected ? MODEL_SIGMA_UT : STRONGEST_UT));
    mag->calibrated = earthly && !mag->suspect && !outgrows_prior(ins);
    mag->anchored = expected;
    const vec3_t miss = drvekf_vec3_sub(seen_world, ins_anchor(ins)->parameters.mag_field_world);
    mag->step = (mag_step_t){.recent_world_ut = miss, .earlier_world_ut = miss};
    mag->started = true;
    patience_renew(&mag->stream.patience);
    return true;
}

/* Forgets the field, and a heading that only the field vouches for. */
SELDOM static void give_up(drvekf_ins_t *ins)
{
    mag_memory_t *mag = mag_of(ins);
    mag->suspect |= north_is_confirmed(ins) || mag->gave_up;
    mag->gave_up = true;
    mag->started = false;
    patience_renew(&mag->stream.patience);
    if (mag->gave_heading) {
        drvekf_north_withdraw(ins);
    }
}

/* The field was learned in the filter's frame, and goes with it. A heading that fixes refuted may
 * have been this compass's fault. */
static void follow_north(drvekf_ins_t *ins)
{
    mag_memory_t *mag = mag_of(ins);
    if (mag->epoch != north_epoch(ins)) {
        mag->suspect |= mag->started && mag->refutations != north_of(ins)->refutations;
        mag->started = false;
        mag->epoch = north_epoch(ins);
        mag->refutations = north_of(ins)->refutations;
    }
}

static bool compare_with_model(drvekf_ins_t *ins, vec3_t model_world)
{
    /* With no model, all that is known is that the field has no part to magnetic east. */
    const int east_axis = ins_frame(ins)->up > 0 ? 0 : 1;
    const int first_axis = mag_of(ins)->has_model ? 0 : east_axis;
    const real_t variance =
        real_square(mag_of(ins)->has_model ? MODEL_SIGMA_UT : MODEL_SIGMA_UT / 10);
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_mag_field_model,
        .context = &first_axis,
        .value = {vec3_component(model_world, first_axis), model_world.y, model_world.z},
        .variance = {variance, variance, variance},
        .source = DRVEKF_SOURCE_MAG,
        .rows = mag_of(ins)->has_model ? 3 : 1,
    };
    return drvekf_ins_fuse(ins, &measurement) == DRVEKF_OK;
}

/* Returns whether it did anything. */
SELDOM static bool anchor(drvekf_ins_t *ins)
{
    mag_memory_t *mag = mag_of(ins);
    const vec3_t *field = &ins_anchor(ins)->parameters.mag_field_world;
    const real_t level_squared = horizontal_squared(*field);
    vec3_t model_world = mag->model_world_ut;
    if (!mag->has_model) {
        model_world = ins_swap_enu(
            ins, drvekf_vec3(0, real_sqrt(level_squared), ins_frame(ins)->up * field->z));
    }
    if (!heading_is_true(ins)) {
        const real_t spread = drvekf_ins_summed_variance(ins, SLOT_MAG_FIELD, 2) / 2;
        const real_t known_squared = real_min(level_squared, horizontal_squared(model_world));
        if (ins_frame(ins)->heading != HEADING_MAGNETIC &&
            spread >= real_square(ANCHOR_SIGMA_RAD) * known_squared) {
            return false;
        }
        drvekf_north_take(ins, yaw_between(*field, model_world), BLANK_YAW_VARIANCE,
                          mag->has_model ? HEADING_TRUE : HEADING_MAGNETIC);
        mag->gave_heading = true;
    } else if (!mag->has_model) {
        return false;
    }
    mag->anchored = true;
    if (!learns_field(ins)) {
        ins_set_vector(ins, SLOT_MAG_FIELD, model_world);
    } else if (!compare_with_model(ins, model_world)) {
        mag->suspect = true;
        give_up(ins);
    }
    drvekf_ins_refresh_flags(ins);
    return true;
}

/* Beside a compass, rest leaves the gyro's bias about the vertical to it. It must be learned before
 * the motors start, yet trusting the compass so for longer would only make the yaw wander. */
static real_t sigma_of(const drvekf_ins_t *ins, const drvekf_mag_sample_t *sample)
{
    const bool learning =
        ins_is_still(ins) && ins_config(ins)->adaptive && ins_has(ins, DRVEKF_INS_MAG_BIAS) &&
        drvekf_ins_summed_variance(ins, SLOT_GYRO_BIAS, 3) > real_square(KNOWN_GYRO_BIAS_RAD_S);
    return real_or(sample->sigma_ut,
                   ins_config(ins)->mag.sigma_ut * (learning ? RESTING_SHARE : 1));
}

static drvekf_status_t fuse(drvekf_ins_t *ins, const drvekf_mag_sample_t *sample,
                            vec3_t reading_body, real_t interval_s)
{
    mag_memory_t *mag = mag_of(ins);
    const drvekf_mag_config_t *config = &ins_config(ins)->mag;
    const real_t mistimed_ut =
        config->stamp_jitter_s *
        drvekf_vec3_norm(drvekf_vec3_cross(ins_imu(ins)->last.rate, reading_body));
    const real_t variance = drvekf_stream_variance(
        &mag->stream, sigma_of(ins, sample) + mistimed_ut, config->smoothing_s, interval_s);
    drvekf_measurement_t measurement = {
        .time_us = sample->time_us,
        .model = drvekf_mag_model,
        .context = &reading_body,
        .value = {reading_body.x, reading_body.y, reading_body.z},
        .variance = {variance, variance, variance},
        .gate_sigmas =
            ins_config(ins)->gate_sigmas * (config->smoothing_s > interval_s ? SHARED_GATE : 1),
        .source = DRVEKF_SOURCE_MAG,
        .rows = 3,
    };
    /* A dip that is neither modelled nor learned would tilt the horizon. */
    if (config->heading_only || !(learns_field(ins) || mag->has_model)) {
        const vec3_t field = ins_anchor(ins)->parameters.mag_field_world;
        measurement.model = drvekf_mag_heading_model;
        measurement.value[0] = real_atan2(field.y, field.x);
        measurement.variance[0] = variance / real_max(horizontal_squared(field), 1);
        measurement.rows = 1;
        measurement.angle_rows = 1;
    }
    return drvekf_stream_update(ins, &mag->stream, interval_s, &measurement);
}

static drvekf_status_t take(drvekf_ins_t *ins, const drvekf_mag_sample_t *sample, real_t interval_s)
{
    mag_memory_t *mag = mag_of(ins);
    const vec3_t reading_body =
        drvekf_quat_rotate(ins_config(ins)->q_body_from_sensor, sample->field_ut);
    if (mag->started && !mag->anchored && anchor(ins) && learns_field(ins)) {
        return DRVEKF_OK; /* One update is enough for one call. */
    }
    const vec3_t seen_world = seen_in_world(ins, sample->time_us, reading_body);
    if (!mag->started) {
        if (!start(ins, seen_world)) {
            return drvekf_ins_record(ins, DRVEKF_SOURCE_MAG, DRVEKF_DISTURBED);
        }
        if (!learns_field(ins) && !mag->anchored) {
            (void)anchor(ins);
        }
    } else if (drvekf_mag_steps(ins, seen_world,
                                real_max(sample->sigma_ut, ins_config(ins)->mag.sigma_ut),
                                interval_s) ||
               !resembles(ins, seen_world, ins_anchor(ins)->parameters.mag_field_world,
                          4 * real_sqrt(drvekf_ins_variance(ins, SLOT_MAG_BIAS) +
                                        drvekf_ins_variance(ins, SLOT_MAG_BIAS + 2)))) {
        patience_note(&mag->stream.patience, true, real_min(interval_s, 1));
        return drvekf_ins_record(ins, DRVEKF_SOURCE_MAG, DRVEKF_DISTURBED);
    }
    return fuse(ins, sample, reading_body, interval_s);
}

SELDOM drvekf_status_t drvekf_ins_add_mag(drvekf_ins_t *ins, const drvekf_mag_sample_t *sample)
{
    drvekf_status_t status = ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_check_mag(sample);
    if (status != DRVEKF_OK) {
        return status;
    }
    mag_memory_t *mag = mag_of(ins);
    real_t interval_s;
    status =
        drvekf_stream_check(ins, &mag->stream, DRVEKF_SOURCE_MAG, sample->time_us, 0, &interval_s);
    if (status != DRVEKF_OK) {
        return status;
    }
    real_t field_ut[3];
    real_t delay_s;
    vec3_store(field_ut, sample->field_ut);
    const unsigned pooled =
        drvekf_stream_pool(ins, &mag->stream, sample->time_us, ins_config(ins)->mag.smoothing_s,
                           interval_s, mag->pool_ut, field_ut, 3, &delay_s);
    if (pooled == 0) {
        return DRVEKF_OK;
    }
    const drvekf_mag_sample_t mean = {sample->time_us - (int32_t)(delay_s * REAL(1e6)),
                                      vec3_load(field_ut), sample->sigma_ut};
    follow_north(ins);
    if (mag->started) {
        const real_t drift_s = real_min(interval_s, LONGEST_DRIFT_S);
        drvekf_ins_add_variance(ins, SLOT_MAG_BIAS, 3,
                                real_square(ins_config(ins)->mag.bias_walk) * drift_s);
        drvekf_ins_add_variance(ins, SLOT_MAG_FIELD, 3,
                                ins_config(ins)->adaptive ? real_square(FIELD_WALK) * drift_s : 0);
    }
    /* More hard iron than was allowed for is learned too slowly, and spoils the rest meanwhile. */
    const bool belied = mag->started && mag->calibrated && outgrows_prior(ins);
    mag->suspect |= belied;
    if (belied || patience_is_spent(&mag->stream.patience, PATIENCE_S)) {
        give_up(ins);
    }
    update_model(ins);
    status = take(ins, &mean, interval_s);
    drvekf_ins_record_pool(ins, DRVEKF_SOURCE_MAG, status, pooled);
    if (status == DRVEKF_DISTURBED || status == DRVEKF_GATED) {
        drvekf_ins_warn(ins, DRVEKF_WARN_MAG_DISTURBED);
    }
    return status;
}
