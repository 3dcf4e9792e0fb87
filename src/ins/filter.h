/* The calls among this folder's own files. Private. */
#ifndef DRVEKF_INS_FILTER_H
#define DRVEKF_INS_FILTER_H

#include "turn.h"

/* How fast the output takes up a correction that it glides through. */
#define GLIDE_S REAL(2)
/* Its square still fits a float. */
#define LIMIT_VALUE REAL(1e12)

/* The process noise of one step: two packed 3 by 3 blocks, and the variance of each bias's walk. */
typedef struct {
    real_t velocity[6];
    real_t attitude[6];
    real_t gyro_bias;
    real_t accel_bias;
} step_noise_t;

/* Where a measurement's rows are taken. An iterated update linearises at the anchor plus `guess`,
 * and still measures the innovation from the anchor. */
typedef struct {
    drvekf_state_t state;
    span_t span;
    const real_t *guess;
} linearisation_t;

static inline vec3_t ins_glide_after(const drvekf_ins_t *ins, real_t dt_s)
{
    return drvekf_vec3_scale(ins->glide_world, real_max(1 - dt_s * (1 / GLIDE_S), 0));
}

static inline vec3_t ins_corrected_rate(const drvekf_ins_t *ins, vec3_t reading)
{
    const vec3_t rate = drvekf_vec3_sub(reading, ins->imu.gyro_offset);
    return drvekf_vec3_sub(rate, vec3_each_times(rate, ins->anchor.parameters.gyro_scale_body));
}

static inline void ins_begin_update(const drvekf_ins_t *ins, drvekf_kalman_update_t *update)
{
    kalman_begin(update, &ins->workspace[ins->cov.n]);
}

static inline int rows_of(const drvekf_measurement_t *measurement)
{
    return measurement->rows == 0 ? 1 : measurement->rows;
}

static inline real_t row_difference(const drvekf_measurement_t *measurement, int row, real_t a,
                                    real_t b)
{
    return (measurement->angle_rows & (1U << row)) != 0 ? drvekf_wrap_angle(a - b) : a - b;
}

/* settings.c */
drvekf_status_t drvekf_ins_check_config(const drvekf_ins_config_t *config);

/* What a wrong heading does to a state; see ins_table.h. */
typedef enum {
    FATE_KEPT,
    FATE_SPOILT,
    FATE_SWUNG
} fate_t;

/* A row of the table of states. Its value is 0 or 1. */
typedef IN_FLASH struct {
    uint32_t features;
    float sigma;
    uint8_t slot;
    uint8_t count;
    uint8_t fate;
    uint8_t value;
} group_t;

/* It ends with a count of zero. */
extern const group_t drvekf_ins_groups[];

/* priors.c */
void drvekf_ins_set_priors(drvekf_ins_t *ins);

/* slots.c. The first gives each state its slot, and returns how many there are. */
int drvekf_ins_list_slots(uint32_t features, uint8_t *slot_of);
/* Where a slot is in the covariance, or -1 if its feature is off. */
int drvekf_ins_index(const drvekf_ins_t *ins, int slot);

/* start.c */
void drvekf_ins_level(drvekf_ins_t *ins);
void drvekf_ins_lose_track(drvekf_ins_t *ins, real_t gap_s);
/* Starts a new frame: free, or tied to north by whoever gives the state. */
void drvekf_ins_start_frame(drvekf_ins_t *ins, heading_t heading);

/* step.c */
void drvekf_ins_open_step(drvekf_ins_t *ins);
void drvekf_ins_close_step(drvekf_ins_t *ins);

/* history.c */
void drvekf_ins_copy_state(drvekf_state_t *to, const drvekf_state_t *from);
step_t drvekf_ins_open_as_step(const drvekf_ins_t *ins);
void drvekf_ins_describe(const drvekf_ins_t *ins, const reading_t *reading, drvekf_state_t *state);

/* transition.c */
void drvekf_ins_span(const drvekf_ins_t *ins, const drvekf_state_t *end, real_t dt_s, span_t *span);
void drvekf_ins_transition(const void *span, real_t *error);
void drvekf_ins_jacobian_row(const drvekf_ins_t *ins, const span_t *span,
                             const drvekf_state_t *state, const drvekf_prediction_t *prediction,
                             real_t *row);

/* process_noise.c */
void drvekf_ins_step_noise(drvekf_ins_t *ins, real_t dt_s, step_noise_t *noise);
void drvekf_ins_add_half_noise(drvekf_ins_t *ins, const step_noise_t *noise);
void drvekf_ins_condition(drvekf_ins_t *ins);

/* update.c. An update is these three in turn. */
drvekf_status_t drvekf_ins_linearise(const drvekf_ins_t *ins,
                                     const drvekf_measurement_t *measurement, linearisation_t *at);
drvekf_status_t drvekf_ins_weigh(const drvekf_ins_t *ins, const drvekf_measurement_t *measurement,
                                 const linearisation_t *at, drvekf_kalman_update_t *update,
                                 drvekf_result_t *result);
drvekf_status_t drvekf_ins_conclude(drvekf_ins_t *ins, real_t gate_sigmas,
                                    const drvekf_kalman_update_t *update, drvekf_result_t *result);

/* correct.c */
void drvekf_ins_perturb(const drvekf_ins_t *ins, const real_t *error, drvekf_state_t *state);
void drvekf_ins_limit_parameters(drvekf_ins_t *ins);
/* Applies an update that has all its rows. */
void drvekf_ins_commit(drvekf_ins_t *ins, const drvekf_kalman_update_t *update);

/* numerical.c */
drvekf_status_t drvekf_ins_differentiate(const drvekf_measurement_t *measurement,
                                         const drvekf_state_t *state, int row, int slot,
                                         drvekf_prediction_t *prediction);

/* reference.c */
void drvekf_ins_place_origin(drvekf_ins_t *ins, drvekf_geodetic_t origin);
void drvekf_ins_follow_vehicle(drvekf_ins_t *ins);
void drvekf_ins_prepare_earth(drvekf_ins_t *ins);
vec3_t drvekf_ins_position_of(const drvekf_ins_t *ins, vec3_t offset_world);

/* flags.c */
void drvekf_ins_age(drvekf_ins_t *ins, real_t dt_s);
/* Of what the outputs show, before and after a second opinion is mixed in. */
real_t drvekf_ins_first_variance(const drvekf_ins_t *ins, int index);
real_t drvekf_ins_output_variance(const drvekf_ins_t *ins, int index);

#endif
