/* The gyro's bias on a shoe. Strides hardly show the part about the vertical, which is the part
 * that bends the track, so it is read while the wearer stands. */
#include "foot.h"

/* Longer than a walking foot lies flat, when it rolls steadily enough to pass for a bias. */
#define STANDING_S REAL(0.5)
/* A standing foot wobbles as its owner balances, and by more when the weight shifts. Per axis. */
#define USUAL_WOBBLE_RAD_S REAL(0.003)
#define MOST_WOBBLE_RAD_S REAL(0.012)
#define WOBBLE_LASTS_S REAL(0.1)
/* A planted foot does not keep up a faster turn than this, nor a moving one a slower. */
#define CREEP_RAD_S REAL(0.03)
/* What is left of a bias that was taken out on an earlier day. */
#define TRIMMED_BIAS_RAD_S REAL(0.003)

/* The context is a body axis for each row. */
static drvekf_status_t bias_model(const void *context, const drvekf_state_t *state, int row,
                                  drvekf_prediction_t *out)
{
    out->d_gyro_bias_body = ((const vec3_t *)context)[row];
    out->value = drvekf_vec3_dot(state->gyro_bias_body, out->d_gyro_bias_body);
    return DRVEKF_OK;
}

/* Says that the bias is `excess_body` more than its estimate, about the vertical or all axes. */
static drvekf_status_t measure_bias(drvekf_ins_t *ins, vec3_t excess_body, real_t variance,
                                    int rows)
{
    const mat3_t world_axes = drvekf_quat_to_matrix(ins_anchor(ins)->q_world_from_body);
    const vec3_t *axes_body = &world_axes.row[3 - rows];
    const vec3_t bias_body = drvekf_vec3_add(ins_anchor(ins)->gyro_bias_body, excess_body);
    drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = bias_model,
        .context = axes_body,
        .variance = {variance, variance, variance},
        .source = rows == 3 ? DRVEKF_SOURCE_ZERO_ROTATION : DRVEKF_SOURCE_MOTION,
        .rows = (uint8_t)rows,
    };
    for (int r = 0; r < rows; r++) {
        measurement.value[r] = drvekf_vec3_dot(axes_body[r], bias_body);
    }
    ins_mark_bias_guessed(ins);
    return drvekf_ins_fuse(ins, &measurement);
}

static void read_bias(drvekf_ins_t *ins, vec3_t mean_rate, real_t wobble_variance)
{
    const vec3_t excess = drvekf_vec3_sub(mean_rate, ins_imu(ins)->gyro_offset);
    const real_t noise =
        wobble_variance * WOBBLE_LASTS_S + real_square(ins_config(ins)->imu.gyro_noise);
    const real_t variance = real_max(noise / STANDING_S, LEAST_VARIANCE);
    const real_t excess_squared = drvekf_vec3_dot(excess, excess);
    /* The first standing replaces an assumption. Later ones must be far out to overrule it. */
    const bool first = ins_health(ins, DRVEKF_SOURCE_ZERO_ROTATION)->accepted == 0;
    if (first || (measure_bias(ins, excess, variance, 3) == DRVEKF_GATED &&
                  excess_squared > real_square(CREEP_RAD_S))) {
        drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, excess_squared);
        (void)measure_bias(ins, excess, variance, 3);
    }
}

/* The half second of levelling may be all the standing that there is. Failing that, the gyro is
 * taken to be trimmed until standing shows otherwise: strides would teach it a worse bias. */
static void guess_bias(drvekf_ins_t *ins, bool planted)
{
    const vec3_t levelling_rate = ins_step_before(ins, 1)->mean.rate;
    if (ins_steps_kept(ins) == 1 && drvekf_vec3_norm(drvekf_vec3_sub(
                                        levelling_rate, ins_imu(ins)->gyro_offset)) < CREEP_RAD_S) {
        read_bias(ins, levelling_rate, real_square(USUAL_WOBBLE_RAD_S));
    } else if (planted) {
        (void)measure_bias(ins, drvekf_vec3(0, 0, 0), real_square(TRIMMED_BIAS_RAD_S), 1);
    }
}

void drvekf_standing_learn_bias(drvekf_ins_t *ins, const step_t *step, bool planted)
{
    standing_memory_t *sums = &foot_of(ins)->standing;
    if (!ins_imu(ins)->bias_guessed) {
        guess_bias(ins, planted);
    }
    if (!planted) {
        *sums = (standing_memory_t){.time_s = 0};
        return;
    }
    const vec3_t rate = step->mean.rate;
    sums->turn_body = drvekf_vec3_add_scaled(sums->turn_body, rate, step->dt_s);
    sums->rate_squared += drvekf_vec3_dot(rate, rate) * step->dt_s;
    sums->time_s += step->dt_s;
    if (sums->time_s >= STANDING_S) {
        const vec3_t mean = drvekf_vec3_scale(sums->turn_body, 1 / sums->time_s);
        const real_t wobble = (sums->rate_squared / sums->time_s - drvekf_vec3_dot(mean, mean)) / 3;
        if (wobble < real_square(MOST_WOBBLE_RAD_S)) {
            read_bias(ins, mean, wobble);
        }
        *sums = (standing_memory_t){.time_s = 0};
    }
}
