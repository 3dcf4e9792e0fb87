/* A multicopter: any aircraft, and what its way of flying adds. */
#include "../rotor/rotor.h"
#include "profiles.h"

void drvekf_ins_constrain_copter(void *context, drvekf_ins_t *ins)
{
    drvekf_ins_constrain_air(context, ins);
    if (has_taken_a_step(ins) && ins_has(ins, DRVEKF_INS_ROTOR)) {
        drvekf_rotor_constrain(ins);
    }
}

SELDOM drvekf_status_t drvekf_ins_defaults_copter(drvekf_ins_config_t *config)
{
    if (drvekf_ins_defaults_air(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_copter;
    config->features = DRVEKF_INS_FEATURES_COPTER;
    return DRVEKF_OK;
}
