/* Adds an estimated error to the state. */
#include "filter.h"

/* A larger correction replaces a velocity that was unknown, and says nothing about the frame. */
#define LARGEST_SHIFT_M_S REAL(1)
/* Ten times any data sheet. A scale that far off is a wrong range setting, not to be learned. */
#define LARGEST_GYRO_SCALE REAL(0.3)
/* A learned delay must leave a fix within reach of the history, or none would correct it. */
#define LEAST_DELAY_S REAL(-0.45)
#define REACHABLE_SHARE REAL(0.85)

static void add_to(vec3_t *v, const real_t *error)
{
    *v = drvekf_vec3_add(*v, vec3_load(error));
}

static void turn_by(quat_t *q, const real_t *error)
{
    *q = drvekf_quat_multiply(drvekf_quat_exp(vec3_load(error)), *q);
}

/* The change in what is taken off the gyro's reading. */
static vec3_t gyro_correction(const drvekf_ins_t *ins, const real_t *error)
{
    const vec3_t bias = vec3_load(&error[SLOT_GYRO_BIAS]);
    if (!ins_has(ins, DRVEKF_INS_GYRO_SCALE)) {
        return bias;
    }
    return drvekf_vec3_add(
        bias, vec3_each_times(ins->anchor.rate_body, vec3_load(&error[GYRO_SCALE_INDEX])));
}

void drvekf_ins_perturb(const drvekf_ins_t *ins, const real_t *error, drvekf_state_t *state)
{
    add_to(&state->position_world, &error[SLOT_POSITION]);
    add_to(&state->offset_world, &error[SLOT_POSITION]);
    add_to(&state->velocity_world, &error[SLOT_VELOCITY]);
    turn_by(&state->q_world_from_body, &error[SLOT_ATTITUDE]);
    add_to(&state->gyro_bias_body, &error[SLOT_GYRO_BIAS]);
    add_to(&state->accel_bias_body, &error[SLOT_ACCEL_BIAS]);
    state->rate_body = drvekf_vec3_sub(state->rate_body, gyro_correction(ins, error));
    const int n = ins->cov.n;
    for (int i = CORE_STATES; i < n; i++) {
        const int slot = ins->slot_of[i];
        if (slot >= SLOT_PARAMETERS && slot < SLOT_COUNT) {
            *parameter_at(&state->parameters, slot) += error[i];
        } else if (slot == SLOT_CLONE_POSITION) {
            add_to(&state->clone_offset_world, &error[i]);
            turn_by(&state->q_world_from_clone, &error[i + 3]);
        }
    }
}

/* The samples since the anchor were integrated with the old biases. */
static void correct_increment(increment_t *open, vec3_t gyro, vec3_t accel)
{
    const real_t dt_s = open->dt_s;
    const vec3_t angle = drvekf_vec3_scale(gyro, -dt_s);
    const vec3_t leaked = drvekf_vec3_scale(drvekf_vec3_cross(angle, open->velocity), REAL(0.5));
    open->turn = drvekf_quat_multiply(open->turn, drvekf_quat_exp(angle));
    open->position = drvekf_vec3_add_scaled(open->position, accel, -dt_s * dt_s / 2);
    open->velocity = drvekf_vec3_add(open->velocity, drvekf_vec3_add_scaled(leaked, accel, -dt_s));
    open->last_force = drvekf_vec3_sub(open->last_force, accel);
}

/* Keeps what could stop the filter from recovering within what it can mean. */
void drvekf_ins_limit_parameters(drvekf_ins_t *ins)
{
    drvekf_parameters_t *parameters = &ins->anchor.parameters;
    for (int slot = SLOT_GYRO_SCALE;
         ins_has(ins, DRVEKF_INS_GYRO_SCALE) && slot < SLOT_GYRO_SCALE + 3; slot++) {
        real_t *scale = parameter_at(parameters, slot);
        *scale = real_clamp(*scale, -LARGEST_GYRO_SCALE, LARGEST_GYRO_SCALE);
    }
    if (ins_has(ins, DRVEKF_INS_GNSS_DELAYS)) {
        const real_t most_s = REACHABLE_SHARE * ins->step_s * (real_t)ins->config.history_steps;
        parameters->gnss_position_delay_s =
            real_clamp(parameters->gnss_position_delay_s, LEAST_DELAY_S, most_s);
        parameters->gnss_velocity_delay_s =
            real_clamp(parameters->gnss_velocity_delay_s, LEAST_DELAY_S, most_s);
    }
}

static void count_drift(drvekf_ins_t *ins, const drvekf_kalman_update_t *update,
                        const real_t *error)
{
    ins->drift.sum_m_s[0] += error[SLOT_VELOCITY];
    ins->drift.sum_m_s[1] += error[SLOT_VELOCITY + 1];
    const real_t *gain = &update->gain[SLOT_VELOCITY];
    for (int r = 0; r < update->rows; r++, gain += ins->cov.n) {
        ins->drift.variance += (gain[0] * gain[0] + gain[1] * gain[1]) * update->weight[r];
    }
}

void drvekf_ins_commit(drvekf_ins_t *ins, const drvekf_kalman_update_t *update)
{
    real_t *error = ins->workspace;
    drvekf_kalman_correction(ins->cov, update, error);
    drvekf_kalman_commit(ins->cov, update);
    count_drift(ins, update, error);
    drvekf_ins_perturb(ins, error, &ins->anchor);
    drvekf_ins_limit_parameters(ins);
    add_to(&ins->imu.gyro_offset, &error[SLOT_GYRO_BIAS]);
    correct_increment(&ins->open, gyro_correction(ins, error), vec3_load(&error[SLOT_ACCEL_BIAS]));

    const vec3_t shift = vec3_load(&error[SLOT_VELOCITY]);
    if (drvekf_vec3_dot(shift, shift) < real_square(LARGEST_SHIFT_M_S)) {
        ins->velocity_shift = drvekf_vec3_add(ins->velocity_shift, shift);
    }
    if (ins->frame.heading == HEADING_SEARCHING) {
        const real_t *turn = &error[drvekf_ins_index(ins, SLOT_SEARCH)];
        ins->turn[0] += turn[0];
        ins->turn[1] += turn[1];
    }
}
