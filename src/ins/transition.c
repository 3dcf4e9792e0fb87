/* How errors grow with time, to second order:
 *
 *     attitude' = attitude - b                               b = A (gyro bias + rate * scale)
 *     velocity' = velocity + (attitude - b/2) x dv - a       a = A (accelerometer bias)
 *     position' = position + (velocity - a/2) dt + (attitude - b/3) x dp
 *
 * with A the integral of the attitude matrix, and dv and dp those of the specific force. */
#include "filter.h"

#define NOISE_SIGMAS REAL(4)
/* A change of velocity within this many sigmas may be noise. */
#define SLACK_SIGMAS REAL(2)

/* Noise in the rate is also in the errors that it causes, and would pass for a scale error. */
static vec3_t rate_above_noise(const drvekf_ins_t *ins, const vec3_t *rate_body)
{
    const real_t least = real_square(ins->config.imu.gyro_noise);
    vec3_t kept;
    for (int k = 0; k < 3; k++) {
        const real_t rate = nth_real_value(rate_body, k);
        const real_t noise = real_max(nth_real_value(&ins->imu.vibration.rate, k), least) *
                             real_square(NOISE_SIGMAS) / ins->step_s;
        *nth_real(&kept, k) = rate * rate > noise ? rate - noise / rate : 0;
    }
    return kept;
}

/* Fixes show the yaw through changes of the velocity, and the estimate's own wander would pass for
 * such changes. So those within its doubt are held back, to count in a later step if they add up.
 */
static void hold_back_noise(const drvekf_ins_t *ins, span_t *span)
{
    span->held = drvekf_vec3(0, 0, 0);
    if (!ins->config.adaptive || (ins->anchor.flags & DRVEKF_IS_DEAD_RECKONING) != 0) {
        return;
    }
    const vec3_t change = {span->velocity.x, span->velocity.y, 0};
    const real_t slack_squared =
        real_square(SLACK_SIGMAS) *
        (*cov_variance(ins->cov, SLOT_VELOCITY) + *cov_variance(ins->cov, SLOT_VELOCITY + 1));
    const real_t change_squared = drvekf_vec3_dot(change, change);
    const real_t share =
        change_squared > slack_squared ? real_sqrt(slack_squared / change_squared) : 1;
    span->held = drvekf_vec3_scale(change, share);
    span->velocity = drvekf_vec3_sub(span->velocity, span->held);
    if (!ins->still) {
        span->position.x *= 1 - share;
        span->position.y *= 1 - share;
    }
}

void drvekf_ins_span(const drvekf_ins_t *ins, const drvekf_state_t *end, real_t dt_s, span_t *span)
{
    const drvekf_state_t *start = &ins->anchor;
    /* Measuring dv from the velocity as it was before this step's corrections makes the velocity
     * error an invariant one. Otherwise the corrections pass for accelerations, and a parked
     * vehicle seems to reveal its yaw. */
    const vec3_t first_velocity = drvekf_vec3_sub(start->velocity_world, ins->velocity_shift);
    const vec3_t fall = drvekf_vec3_scale(ins->frame.gravity_world, dt_s);
    span->dt_s = dt_s;
    span->velocity = drvekf_vec3_sub(drvekf_vec3_sub(end->velocity_world, first_velocity), fall);
    if (velocity_is_provisional(ins)) {
        /* Nor may the IMU's noise: a search swings the velocity by what the fixes show instead. */
        span->velocity.x = 0;
        span->velocity.y = 0;
    }
    /* Nor may the noise that the position gathers at rest pass for a direction of travel. */
    const vec3_t moved = drvekf_vec3_scale(drvekf_vec3_sub(end->offset_world, start->offset_world),
                                           ins->still ? 0 : 1);
    span->position = drvekf_vec3_add_scaled(
        moved, drvekf_vec3_add_scaled(first_velocity, fall, REAL(0.5)), -dt_s);
    hold_back_noise(ins, span);
    const quat_t a = start->q_world_from_body;
    const quat_t b = end->q_world_from_body;
    const mat3_t middle = drvekf_quat_to_matrix(
        drvekf_quat_normalize(drvekf_quat(a.w + b.w, a.x + b.x, a.y + b.y, a.z + b.z)));
    for (int i = 0; i < 3; i++) {
        span->rotation_dt.row[i] = drvekf_vec3_scale(middle.row[i], dt_s);
    }
    span->has_gyro_scale = ins_has(ins, DRVEKF_INS_GYRO_SCALE);
    if (span->has_gyro_scale) {
        span->scaled_rate = rate_above_noise(ins, &end->rate_body);
    }
}

void drvekf_ins_transition(const void *span, real_t *error)
{
    const span_t *over = span;
    vec3_t gyro = vec3_load(&error[SLOT_GYRO_BIAS]);
    if (over->has_gyro_scale) {
        gyro = drvekf_vec3_add(
            gyro, vec3_each_times(over->scaled_rate, vec3_load(&error[GYRO_SCALE_INDEX])));
    }
    const vec3_t b = drvekf_mat3_apply(over->rotation_dt, gyro);
    const vec3_t a = drvekf_mat3_apply(over->rotation_dt, vec3_load(&error[SLOT_ACCEL_BIAS]));
    const vec3_t attitude = vec3_load(&error[SLOT_ATTITUDE]);
    const vec3_t velocity = vec3_load(&error[SLOT_VELOCITY]);

    const vec3_t swung =
        drvekf_vec3_cross(drvekf_vec3_add_scaled(attitude, b, REAL(-1.0 / 3)), over->position);
    const vec3_t position = drvekf_vec3_add(vec3_load(&error[SLOT_POSITION]), swung);
    vec3_store(&error[SLOT_POSITION],
               drvekf_vec3_add_scaled(position, drvekf_vec3_add_scaled(velocity, a, REAL(-0.5)),
                                      over->dt_s));
    const vec3_t leaked =
        drvekf_vec3_cross(drvekf_vec3_add_scaled(attitude, b, REAL(-0.5)), over->velocity);
    vec3_store(&error[SLOT_VELOCITY], drvekf_vec3_add(drvekf_vec3_sub(velocity, a), leaked));
    vec3_store(&error[SLOT_ATTITUDE], drvekf_vec3_sub(attitude, b));
}

static void fill_optional(const drvekf_ins_t *ins, const drvekf_state_t *state,
                          const drvekf_prediction_t *prediction, real_t *row)
{
    const int n = ins->cov.n;
    for (int i = CORE_STATES; i < n; i++) {
        const int slot = ins->slot_of[i];
        row[i] = slot < SLOT_COUNT ? derivative_by(prediction, slot) : 0;
    }
    if (ins_has(ins, DRVEKF_INS_ODOMETRY)) {
        vec3_store(
            &row[drvekf_ins_index(ins, SLOT_CLONE_ATTITUDE)],
            drvekf_quat_rotate(state->q_world_from_clone, prediction->d_clone_attitude_body));
    }
}

/* A model's derivatives at the span's end, times the transition: its derivatives by the anchor. */
void drvekf_ins_jacobian_row(const drvekf_ins_t *ins, const span_t *span,
                             const drvekf_state_t *state, const drvekf_prediction_t *prediction,
                             real_t *row)
{
    const vec3_t by_position = prediction->d_position_world;
    const vec3_t by_velocity = prediction->d_velocity_world;
    const vec3_t by_attitude =
        drvekf_quat_rotate(state->q_world_from_body, prediction->d_attitude_body);
    /* In a model that is in body axes, a yaw and its swing of the velocity cancel. They must go on
     * doing so, which takes the whole change. */
    const real_t by_swing = drvekf_vec3_cross(state->velocity_world, by_velocity).z;
    const bool in_body = 2 * real_abs(by_swing + by_attitude.z) < real_abs(by_swing);
    const vec3_t leaked = drvekf_vec3_cross(
        in_body ? drvekf_vec3_add(span->velocity, span->held) : span->velocity, by_velocity);
    const vec3_t swung = drvekf_vec3_cross(span->position, by_position);
    const vec3_t by_b = drvekf_vec3_add_scaled(
        drvekf_vec3_add_scaled(by_attitude, leaked, REAL(0.5)), swung, REAL(1.0 / 3));
    const vec3_t by_a = drvekf_vec3_add_scaled(by_velocity, by_position, span->dt_s / 2);
    const vec3_t by_gyro = drvekf_vec3_sub(prediction->d_gyro_bias_body,
                                           drvekf_mat3_apply_transposed(span->rotation_dt, by_b));

    vec3_store(&row[SLOT_POSITION], by_position);
    vec3_store(&row[SLOT_VELOCITY], drvekf_vec3_add_scaled(by_velocity, by_position, span->dt_s));
    vec3_store(&row[SLOT_ATTITUDE], drvekf_vec3_add(by_attitude, drvekf_vec3_add(leaked, swung)));
    vec3_store(&row[SLOT_GYRO_BIAS], by_gyro);
    vec3_store(&row[SLOT_ACCEL_BIAS],
               drvekf_vec3_sub(prediction->d_accel_bias_body,
                               drvekf_mat3_apply_transposed(span->rotation_dt, by_a)));
    fill_optional(ins, state, prediction, row);
    if (span->has_gyro_scale) {
        /* The scale error reaches the rate just as the bias does, so models need not mention it. */
        real_t *by_scale = &row[GYRO_SCALE_INDEX];
        vec3_store(by_scale, drvekf_vec3_add(vec3_load(by_scale),
                                             vec3_each_times(by_gyro, span->scaled_rate)));
    }
}
