/* Lays a filter out in the caller's storage and gives each state its prior. */
#include <string.h>

#include "filter.h"

typedef char handle_fits_its_macro[sizeof(drvekf_ins_t) <= DRVEKF_PRIVATE_INS_BYTES ? 1 : -1];
typedef char step_fits_its_macro[sizeof(step_t) == 7 * sizeof(real_t) ? 1 : -1];

/* The IMU may be anywhere in a car. */
#define AXLE_SIGMA_M REAL(1)
/* Road tyres slip, and springs give, by a few degrees per g. */
#define COMPLIANCE_SIGMA_S2_M REAL(0.006)
/* Tyre wear and pressure, and speedometers that must not read low. */
#define WHEEL_SCALE_SIGMA REAL(0.04)
/* Wheel speeds are counted over an interval, then sent over a bus. */
#define WHEEL_DELAY_SIGMA_S REAL(0.1)
/* Velocities count at twice their sigma at first, while their delay is unknown. */
#define FIRST_VELOCITY_EXCESS REAL(3)

static void lay_out_storage(drvekf_ins_t *ins)
{
    const uint32_t features = ins->config.features;
    const size_t states = DRVEKF_PRIVATE_STATES(features);
    const size_t rows = DRVEKF_PRIVATE_ROWS(features);
    real_t *next = (real_t *)(void *)(ins + 1);
    if (ins_has(ins, DRVEKF_INS_ODOMETRY)) {
        ins->odometry = next;
        next += DRVEKF_PRIVATE_ODOMETRY_REALS;
    }
    ins->cov.packed = next;
    ins->workspace = next + KALMAN_PACKED(states);
    ins->history = (step_t *)(void *)(ins->workspace + (rows + 1) * states);
    ins->max_rows = (uint8_t)rows;
    drvekf_ins_lay_out(ins);
}

/* For all that is learned while moving. */
SELDOM void drvekf_ins_set_priors(drvekf_ins_t *ins)
{
    const drvekf_ins_config_t *config = &ins->config;
    const drvekf_parameters_t start = {
        .gnss_position_delay_s = config->gnss.position_delay_s,
        .gnss_velocity_delay_s = config->gnss.velocity_delay_s,
        .mag_bias_body = ins->anchor.parameters.mag_bias_body,
        .mag_field_world = ins->anchor.parameters.mag_field_world,
        .baro_bias_m = ins->anchor.parameters.baro_bias_m,
        .wheel_scale = 1,
        .odometry_scale = 1,
    };
    const struct {
        uint8_t slot;
        uint8_t count;
        real_t sigma;
    } priors[] = {
        {SLOT_ACCEL_BIAS, 3, config->imu.accel_bias_sigma_m_s2},
        {SLOT_GYRO_SCALE, 3, config->imu.gyro_scale_sigma},
        {SLOT_POSITION_DELAY, 1, config->gnss.delay_sigma_s},
        {SLOT_VELOCITY_DELAY, 1, config->gnss.delay_sigma_s},
        {SLOT_AXLE, 1, AXLE_SIGMA_M},
        {SLOT_SLIP, 2, COMPLIANCE_SIGMA_S2_M},
        {SLOT_WHEEL_SCALE, 1, WHEEL_SCALE_SIGMA},
        {SLOT_WHEEL_DELAY, 1, WHEEL_DELAY_SIGMA_S},
    };
    ins->anchor.parameters = start;
    ins->anchor.accel_bias_body = drvekf_vec3(0, 0, 0);
    ins->noise_scale = 1;
    ins->sources.fixes.velocity.excess = config->adaptive ? FIRST_VELOCITY_EXCESS : 0;
    for (size_t k = 0; k < sizeof priors / sizeof priors[0]; k++) {
        drvekf_ins_reset_slots(ins, priors[k].slot, priors[k].count, real_square(priors[k].sigma));
    }
    /* A velocity is as late as its position, and then lags by as much again as it is smoothed. */
    const int delay = drvekf_ins_index(ins, SLOT_POSITION_DELAY);
    if (delay >= 0) {
        drvekf_cov_shear(ins->cov, delay + 1, delay, 1);
    }
}

static void set_up(drvekf_ins_t *ins)
{
    drvekf_ins_config_t *config = &ins->config;
    config->q_body_from_sensor = drvekf_quat_normalize(config->q_body_from_sensor);
    const quat_t mounting = config->q_body_from_sensor;
    ins->mounted = mounting.x != 0 || mounting.y != 0 || mounting.z != 0;
    ins->up = config->frames == DRVEKF_FRAMES_ENU_FLU ? 1 : -1;
    ins->step_s = 1 / config->covariance_rate_hz;
    ins->gravity_m_s2 = DRVEKF_STANDARD_GRAVITY;
    ins->anchor.q_world_from_body.w = 1;
    ins->anchor.q_world_from_clone.w = 1;
    ins->q_origin_from_reference.w = 1;
    ins->q_body_from_vehicle.w = 1;
    for (int source = 0; source < SOURCE_COUNT; source++) {
        ins->health[source].idle_s = NEVER_S;
        ins->last_status[source] = (int8_t)DRVEKF_NO_DATA;
    }
}

SELDOM drvekf_status_t drvekf_ins_init(void *storage, size_t size,
                                       const drvekf_ins_config_t *config, drvekf_ins_t **ins)
{
    drvekf_status_t status = ins == NULL ? DRVEKF_ERR_ARGUMENT : drvekf_ins_check_config(config);
    if (status != DRVEKF_OK) {
        return status;
    }
    const size_t needed =
        DRVEKF_INS_SIZE_WITH_HISTORY(config->features, (size_t)config->history_steps);
    status = drvekf_check_storage(storage, size, needed);
    if (status != DRVEKF_OK) {
        return status;
    }
    drvekf_ins_t *made = memset(storage, 0, needed);
    made->config = *config;
    if (config->mag.heading_only) {
        made->config.features &= ~(uint32_t)DRVEKF_INS_MAG_FIELD;
    }
    lay_out_storage(made);
    set_up(made);
    drvekf_ins_condition(made);
    drvekf_ins_add_variance(made, SLOT_GYRO_BIAS, 3,
                            real_square(config->imu.gyro_bias_sigma_rad_s));
    drvekf_ins_add_variance(made, SLOT_MAG_BIAS, 3, real_square(config->mag.bias_sigma_ut));
    drvekf_ins_set_priors(made);
    drvekf_ins_open_step(made);
    *ins = made;
    return DRVEKF_OK;
}
