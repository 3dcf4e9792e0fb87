/* Every quantity that can be a state has a slot: its place among the derivatives of a
 * drvekf_prediction_t. The covariance holds only the slots whose features are on, so a slot also
 * has an index there. For the first 15 the two are the same. Private. */
#ifndef DRVEKF_INS_SLOTS_H
#define DRVEKF_INS_SLOTS_H

#include "../core/real.h"
#include "drvekf/measurement.h"

#define SLOT_OF(field) ((int)(offsetof(drvekf_prediction_t, field) / sizeof(real_t)) - 1)

enum {
    SLOT_POSITION = SLOT_OF(d_position_world),
    SLOT_VELOCITY = SLOT_OF(d_velocity_world),
    SLOT_ATTITUDE = SLOT_OF(d_attitude_body),
    SLOT_GYRO_BIAS = SLOT_OF(d_gyro_bias_body),
    SLOT_ACCEL_BIAS = SLOT_OF(d_accel_bias_body),
    SLOT_CLONE_POSITION = SLOT_OF(d_clone_position_world),
    SLOT_CLONE_ATTITUDE = SLOT_OF(d_clone_attitude_body),
    SLOT_PARAMETERS = SLOT_OF(d_parameters),
    SLOT_GYRO_SCALE = SLOT_OF(d_parameters.gyro_scale_body),
    SLOT_GNSS_ERROR = SLOT_OF(d_parameters.gnss_error_world),
    SLOT_POSITION_DELAY = SLOT_OF(d_parameters.gnss_position_delay_s),
    SLOT_VELOCITY_DELAY = SLOT_OF(d_parameters.gnss_velocity_delay_s),
    SLOT_MAG_BIAS = SLOT_OF(d_parameters.mag_bias_body),
    SLOT_MAG_FIELD = SLOT_OF(d_parameters.mag_field_world),
    SLOT_BARO_BIAS = SLOT_OF(d_parameters.baro_bias_m),
    SLOT_SLOPES = SLOT_OF(d_parameters.side_slope),
    SLOT_AXLE = SLOT_OF(d_parameters.axle_m),
    SLOT_SLIP = SLOT_OF(d_parameters.slip_s2_m),
    SLOT_WHEEL_SCALE = SLOT_OF(d_parameters.wheel_scale),
    SLOT_WHEEL_DELAY = SLOT_OF(d_parameters.wheel_delay_s),
    SLOT_ODOMETRY_SCALE = SLOT_OF(d_parameters.odometry_scale),
    SLOT_USER = SLOT_OF(d_parameters.user),
    SLOT_WIND = SLOT_OF(d_parameters.wind_x_m_s),
    SLOT_GUST = SLOT_OF(d_parameters.gust_x_m_s),
    SLOT_SIDESLIP = SLOT_OF(d_parameters.sideslip),
    SLOT_CRUISE = SLOT_OF(d_parameters.cruise_m_s),
    SLOT_AIRSPEED_SCALE = SLOT_OF(d_parameters.airspeed_scale),
    SLOT_AIRSPEED_DELAY = SLOT_OF(d_parameters.airspeed_delay_s),
    SLOT_DRAG = SLOT_OF(d_parameters.drag_per_s),
    SLOT_THRUST = SLOT_OF(d_parameters.thrust_x),
    SLOT_GROUND = SLOT_OF(d_parameters.ground_height_m),
    SLOT_FLOW_SCALE = SLOT_OF(d_parameters.flow_scale),
    SLOT_FLOW_DELAY = SLOT_OF(d_parameters.flow_delay_s),
    SLOT_COUNT = (int)(sizeof(drvekf_prediction_t) / sizeof(real_t)) - 1,
    /* The two states of the heading search, which no model sees. */
    SLOT_SEARCH = SLOT_COUNT,

    SLOT_HEIGHT = SLOT_POSITION + 2,
    SLOT_YAW = SLOT_ATTITUDE + 2,
    MOVING_STATES = SLOT_GYRO_BIAS,
    CORE_STATES = SLOT_CLONE_POSITION,
    /* When on, the gyro's scale comes next, as the transition reads it. */
    GYRO_SCALE_INDEX = CORE_STATES,
    MAX_STATES = SLOT_COUNT
};

/* The nth real of a struct that holds nothing else. */
static inline real_t *nth_real(void *reals, int n)
{
    return (real_t *)(void *)((char *)reals + (size_t)n * sizeof(real_t));
}

static inline real_t nth_real_value(const void *reals, int n)
{
    return *(const real_t *)(const void *)((const char *)reals + (size_t)n * sizeof(real_t));
}

static inline real_t *parameter_at(drvekf_parameters_t *parameters, int slot)
{
    return nth_real(parameters, slot - SLOT_PARAMETERS);
}

static inline real_t derivative_by(const drvekf_prediction_t *prediction, int slot)
{
    return nth_real_value(prediction, slot + 1);
}

#endif
