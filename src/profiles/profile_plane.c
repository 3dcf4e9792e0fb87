/* An aeroplane: any aircraft, and what its way of flying adds. */
#include "../wing/wing.h"
#include "profiles.h"

void drvekf_ins_constrain_plane(void *context, drvekf_ins_t *ins)
{
    drvekf_ins_constrain_air(context, ins);
    if (has_taken_a_step(ins) && ins_has(ins, DRVEKF_INS_WING)) {
        drvekf_wing_constrain(ins);
    }
}

SELDOM drvekf_status_t drvekf_ins_defaults_plane(drvekf_ins_config_t *config)
{
    if (drvekf_ins_defaults_air(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_plane;
    config->features = DRVEKF_INS_FEATURES_PLANE;
    return DRVEKF_OK;
}
