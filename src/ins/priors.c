/* What is believed of each state before any evidence: from the table, or from the settings. */
#include "filter.h"

static void give_prior(drvekf_ins_t *ins, int slot, int count, real_t value, real_t sigma)
{
    for (int k = 0; k < count; k++) {
        ins_set_parameter(ins, slot + k, value);
    }
    drvekf_ins_reset_slots(ins, slot, count, real_square(sigma));
}

SELDOM void drvekf_ins_unlearn(drvekf_ins_t *ins)
{
    const drvekf_ins_config_t *config = &ins->config;
    for (const group_t *group = drvekf_ins_groups; group->count > 0; group++) {
        for (int k = 0; group->fate == FATE_SPOILT && k < group->count; k++) {
            ins_set_parameter(ins, group->slot + k, (real_t)group->value);
        }
        if (group->sigma > 0) {
            drvekf_ins_reset_slots(ins, group->slot, group->count,
                                   real_square((real_t)group->sigma));
        }
    }
    ins->anchor.accel_bias_body = drvekf_vec3(0, 0, 0);
    drvekf_ins_reset_slots(ins, SLOT_ACCEL_BIAS, 3, real_square(config->imu.accel_bias_sigma_m_s2));
    give_prior(ins, SLOT_GYRO_SCALE, 3, 0, config->imu.gyro_scale_sigma);
    give_prior(ins, SLOT_POSITION_DELAY, 1, config->gnss.position_delay_s,
               config->gnss.delay_sigma_s);
    give_prior(ins, SLOT_VELOCITY_DELAY, 1, config->gnss.velocity_delay_s,
               config->gnss.delay_sigma_s);
    ins_set_parameter(ins, SLOT_DRAG, config->aircraft.drag_per_s);
    /* A velocity is as late as its position, and then lags by as much again as it is smoothed. */
    if (ins_has(ins, DRVEKF_INS_GNSS_DELAYS)) {
        drvekf_ins_shear(ins, SLOT_VELOCITY_DELAY, SLOT_POSITION_DELAY, 1);
    }
    ins->imu.noise_scale = 1;
    ins->has_mounting = false;
}

SELDOM void drvekf_ins_set_priors(drvekf_ins_t *ins)
{
    const drvekf_ins_config_t *config = &ins->config;
    drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, real_square(config->imu.gyro_bias_sigma_rad_s));
    drvekf_ins_add_variance(ins, SLOT_MAG_BIAS, 3, real_square(config->mag.bias_sigma_ut));
    for (int k = 0; k < (int)DRVEKF_MAX_USER_PARAMETERS; k++) {
        give_prior(ins, SLOT_USER + k, 1, config->user[k].value, config->user[k].sigma);
    }
    drvekf_ins_unlearn(ins);
}
