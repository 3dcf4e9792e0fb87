/* What the profiles share. Private. */
#ifndef DRVEKF_PROFILES_PRIVATE_H
#define DRVEKF_PROFILES_PRIVATE_H

#include "../motion/motion.h"
#include "../rest/rest.h"

/* All but the features and the constraints. It links neither, so a profile pays for its own. */
drvekf_status_t drvekf_profile_base(drvekf_ins_config_t *config);

/* A profile's constraints are public, so they may be called on any filter, or on none. */
static inline bool has_taken_a_step(const drvekf_ins_t *ins)
{
    return ins != NULL && ins_steps_kept(ins) > 0;
}

#endif
