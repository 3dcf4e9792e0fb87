/* How the profiles for the ground differ from the generic one, and why. */
#include "../vehicle/vehicle.h"
#include "../walk/walk.h"
#include "profiles.h"

SELDOM drvekf_status_t drvekf_ins_defaults_generic(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_generic;
    config->features = DRVEKF_INS_FEATURES_GENERIC;
    return DRVEKF_OK;
}

void drvekf_ins_constrain_generic(void *context, drvekf_ins_t *ins)
{
    drvekf_ins_constrain_air(context, ins);
    if (has_taken_a_step(ins) && ins_has(ins, DRVEKF_INS_TRACK)) {
        /* It may face any way, so all that is known is that a velocity lasts. */
        drvekf_track_follow(ins, &(const carriage_t){.pace = ins_is_still(ins) ? 0 : 1});
    }
}

SELDOM drvekf_status_t drvekf_ins_defaults_car(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_car;
    config->features = DRVEKF_INS_FEATURES_CAR;
    /* A cabin keeps its temperature, and a car's antenna stays level. */
    config->imu.gyro_bias_walk = REAL(3e-5);
    config->imu.accel_bias_walk = REAL(1.5e-3);
    config->imu.adaptation_s = 20;
    config->gnss.velocity_drift = REAL(0.1);
    /* Tyres creep sideways by centimetres a second, and springs give by more. */
    config->vehicle.side_noise = REAL(0.02);
    config->vehicle.bounce_noise = REAL(0.03);
    config->motion.accel_m_s2 = 1;
    config->motion.rate_rad_s = REAL(0.15);
    /* An idling engine shakes the body, but not on average over a tenth of a second. */
    config->stillness.rate_change_rad_s = REAL(0.01);
    config->stillness.force_change_m_s2 = REAL(0.1);
    config->stillness.hold_s = 1;
    return DRVEKF_OK;
}

void drvekf_ins_constrain_car(void *context, drvekf_ins_t *ins)
{
    (void)context;
    if (!has_taken_a_step(ins)) {
        return;
    }
    const bool has_wheels = ins_config(ins)->vehicle.side_noise > 0;
    drvekf_north_set_guesser(ins, has_wheels ? drvekf_vehicle_help_search : NULL);
    if (drvekf_rest_find_stop(ins, wheel_speed_m_s(ins))) {
        if (has_wheels) {
            drvekf_vehicle_follow_nose(ins);
        }
        drvekf_motion_bound(ins);
    }
    if (ins_has(ins, DRVEKF_INS_TRACK)) {
        drvekf_vehicle_follow_track(ins);
    }
}

SELDOM drvekf_status_t drvekf_ins_defaults_walk(drvekf_ins_config_t *config)
{
    if (drvekf_profile_base(config) != DRVEKF_OK) {
        return DRVEKF_ERR_ARGUMENT;
    }
    config->constraints = drvekf_ins_constrain_walk;
    config->features = DRVEKF_INS_FEATURES_WALK;
    /* The antenna swings with an arm or a leg, and the body shades it. */
    config->gnss.velocity_sigma_m_s = REAL(0.5);
    config->motion.speed_m_s = REAL(1.5);
    config->motion.accel_m_s2 = REAL(0.3);
    config->motion.rate_rad_s = 1;
    config->motion.velocity_decay_s = 10;
    return DRVEKF_OK;
}

void drvekf_ins_constrain_walk(void *context, drvekf_ins_t *ins)
{
    drvekf_ins_constrain_air(context, ins);
    if (has_taken_a_step(ins) && ins_has(ins, DRVEKF_INS_TRACK)) {
        drvekf_walk_follow_steps(ins);
    }
}
