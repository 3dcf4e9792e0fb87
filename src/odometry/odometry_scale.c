/* The odometry's scale: how it wanders, and what may teach it. */
#include "odometry_private.h"

/* Heat and the scene move the scale by about 1% in twenty minutes. */
#define SCALE_WALK REAL(3e-4)
/* An odometry's jerks pass for motion that the accelerometer missed, and bias the scale that it
 * shows by a few percent. */
#define IMU_SCALE_SIGMA REAL(0.03)
#define LEAST_SCALE REAL(0.25)

scale_t drvekf_odometry_age_scale(drvekf_ins_t *ins, const drvekf_odometry_config_t *config,
                                  real_t dt_s)
{
    const real_t variance = drvekf_ins_variance(ins, SLOT_ODOMETRY_SCALE);
    const real_t room = real_max(real_square(config->scale_sigma) - variance, 0);
    const bool first = ins_health(ins, DRVEKF_SOURCE_ODOMETRY)->accepted == 0;
    const real_t growth = first ? room : real_min(room, real_square(SCALE_WALK) * dt_s);
    drvekf_ins_add_variance(ins, SLOT_ODOMETRY_SCALE, 1, growth);
    return (scale_t){ins_anchor(ins)->parameters.odometry_scale, variance + growth};
}

/* Taking back what an update did to one state and its variance makes it a Schmidt update: the
 * scale's error still counts in every sigma, but is not learned. */
void drvekf_odometry_guard_scale(drvekf_ins_t *ins, scale_t before)
{
    real_t scale = ins_anchor(ins)->parameters.odometry_scale;
    const bool measured = has_absolute_source(ins) || source_alive(ins, DRVEKF_SOURCE_USER);
    if (!measured && before.variance < real_square(IMU_SCALE_SIGMA)) {
        scale = before.value;
        drvekf_ins_add_variance(ins, SLOT_ODOMETRY_SCALE, 1,
                                before.variance - drvekf_ins_variance(ins, SLOT_ODOMETRY_SCALE));
    }
    ins_set_parameter(ins, SLOT_ODOMETRY_SCALE, real_clamp(scale, LEAST_SCALE, 1 / LEAST_SCALE));
}
