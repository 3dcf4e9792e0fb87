/* What is believed, before any evidence, of the states that are learned while moving. */
#include "filter.h"

/* The IMU may be anywhere in a car. */
#define AXLE_SIGMA_M REAL(1)
/* Road tyres slip, and springs give, by a few degrees per g. */
#define COMPLIANCE_SIGMA_S2_M REAL(0.006)
/* Tyre wear and pressure, and speedometers that must not read low. */
#define WHEEL_SCALE_SIGMA REAL(0.04)
/* Wheel speeds are counted over an interval, then sent over a bus. */
#define WHEEL_DELAY_SIGMA_S REAL(0.1)

SELDOM void drvekf_ins_unlearn(drvekf_ins_t *ins)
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
    ins->imu.noise_scale = 1;
    ins->has_mounting = false;
    for (size_t k = 0; k < sizeof priors / sizeof priors[0]; k++) {
        drvekf_ins_reset_slots(ins, priors[k].slot, priors[k].count, real_square(priors[k].sigma));
    }
    /* A velocity is as late as its position, and then lags by as much again as it is smoothed. */
    const int delay = drvekf_ins_index(ins, SLOT_POSITION_DELAY);
    if (delay >= 0) {
        drvekf_cov_shear(ins->cov, delay + 1, delay, 1);
    }
}
