#include "learned.h"

#include <drvekf/rotation.h>
#include <string.h>

#define AT(member) offsetof(estimate_t, state.member), offsetof(estimate_t, sigmas.member)
#define FEELS_WIND (DRVEKF_INS_WING | DRVEKF_INS_ROTOR | DRVEKF_INS_AIRSPEED)

const learned_t LEARNED[LEARNED_COUNT] = {
    {"gyro_bias", "Gyro bias", "°/s", DEGREES_PER_RAD, 3, 6, LOGIO_IMU, 0, AT(gyro_bias_body)},
    {"accel_bias", "Accelerometer bias", "m/s²", 1, 3, 4, LOGIO_IMU, 0, AT(accel_bias_body)},
    {"gyro_scale", "Gyro scale error", "%", 100, 3, 4, LOGIO_IMU, DRVEKF_INS_GYRO_SCALE,
     AT(parameters.gyro_scale_body)},
    {"position_delay", "GNSS position delay", "s", 1, 1, 3, LOGIO_GNSS, DRVEKF_INS_GNSS_DELAYS,
     AT(parameters.gnss_position_delay_s)},
    {"velocity_delay", "GNSS velocity delay", "s", 1, 1, 3, LOGIO_GNSS, DRVEKF_INS_GNSS_DELAYS,
     AT(parameters.gnss_velocity_delay_s)},
    {"mag_bias", "Hard iron", "µT", 1, 3, 2, LOGIO_MAG, DRVEKF_INS_MAG_BIAS,
     AT(parameters.mag_bias_body)},
    {"baro_bias", "Barometer bias", "m", 1, 1, 2, LOGIO_BARO, DRVEKF_INS_BARO_BIAS,
     AT(parameters.baro_bias_m)},
    {"wheel_scale", "Wheel speed over true", "%", 100, 1, 5, LOGIO_WHEEL, DRVEKF_INS_WHEEL,
     AT(parameters.wheel_scale)},
    {"wheel_delay", "Wheel speed delay", "s", 1, 1, 3, LOGIO_WHEEL, DRVEKF_INS_WHEEL,
     AT(parameters.wheel_delay_s)},
    {"odometry_scale", "Odometry over true", "%", 100, 1, 5, LOGIO_VIO, DRVEKF_INS_ODOMETRY,
     AT(parameters.odometry_scale)},
    {"wind_e", "Wind towards east", "m/s", 1, 1, 2, LOGIO_IMU, FEELS_WIND,
     AT(parameters.wind_x_m_s)},
    {"wind_n", "Wind towards north", "m/s", 1, 1, 2, LOGIO_IMU, FEELS_WIND,
     AT(parameters.wind_y_m_s)},
    {"sideslip", "Usual sideslip", "%", 100, 1, 4, LOGIO_IMU, DRVEKF_INS_WING,
     AT(parameters.sideslip)},
    {"cruise", "Usual airspeed", "m/s", 1, 1, 2, LOGIO_IMU, DRVEKF_INS_WING,
     AT(parameters.cruise_m_s)},
    {"airspeed_scale", "Airspeed over true", "%", 100, 1, 4, LOGIO_AIRSPEED, DRVEKF_INS_AIRSPEED,
     AT(parameters.airspeed_scale)},
    {"airspeed_delay", "Airspeed delay", "s", 1, 1, 3, LOGIO_AIRSPEED, DRVEKF_INS_AIRSPEED,
     AT(parameters.airspeed_delay_s)},
    {"drag", "Drag per airspeed", "/s", 1, 1, 3, LOGIO_IMU, DRVEKF_INS_ROTOR,
     AT(parameters.drag_per_s)},
    {"thrust_x", "Thrust forwards", "%", 100, 1, 4, LOGIO_IMU, DRVEKF_INS_ROTOR,
     AT(parameters.thrust_x)},
    {"thrust_y", "Thrust to the left", "%", 100, 1, 4, LOGIO_IMU, DRVEKF_INS_ROTOR,
     AT(parameters.thrust_y)},
    {"ground_height", "Height of the ground", "m", 1, 1, 2, LOGIO_IMU,
     DRVEKF_INS_RANGE | DRVEKF_INS_FLOW, AT(parameters.ground_height_m)},
    {"flow_scale", "Moving flow over true", "%", 100, 1, 4, LOGIO_FLOW, DRVEKF_INS_FLOW,
     AT(parameters.flow_scale)},
    {"flow_turn_scale", "Turning flow over true", "%", 100, 1, 4, LOGIO_FLOW, DRVEKF_INS_FLOW,
     AT(parameters.flow_turn_scale)},
    {"flow_delay", "Flow delay", "s", 1, 1, 3, LOGIO_FLOW, DRVEKF_INS_FLOW,
     AT(parameters.flow_delay_s)},
};

bool learned_is_on(const learned_t *learned, const filter_t *filter)
{
    const uint32_t features = filter->ins != NULL ? filter->config.ins.features : 0U;
    return filter->uses[learned->sensor] &&
           (learned->feature == 0 || (features & learned->feature) != 0);
}

static double real_at(const estimate_t *estimate, size_t offset, int axis)
{
    drvekf_real_t value = 0;
    memcpy(&value, (const char *)estimate + offset + (size_t)axis * sizeof value, sizeof value);
    return (double)value;
}

double learned_value(const learned_t *learned, const estimate_t *estimate, int axis)
{
    return real_at(estimate, learned->value_offset, axis);
}

double learned_sigma(const learned_t *learned, const estimate_t *estimate, int axis)
{
    return real_at(estimate, learned->sigma_offset, axis);
}

void attitude_degrees(drvekf_quat_t q_enu_from_body, double angles[3])
{
    const drvekf_euler_t euler = drvekf_quat_to_euler(q_enu_from_body);
    const double heading = 90 - (double)euler.yaw_rad * DEGREES_PER_RAD;
    angles[0] = (double)euler.roll_rad * DEGREES_PER_RAD;
    angles[1] = -(double)euler.pitch_rad * DEGREES_PER_RAD;
    angles[2] = heading < 0 ? heading + 360 : heading;
}
