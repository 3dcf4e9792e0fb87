#include "sensors.h"

#include "learned.h"

#include <drvekf/aiding.h>
#include <drvekf/aircraft.h>
#include <drvekf/odometry.h>
#include <drvekf/vector.h>
#include <math.h>
#include <string.h>

static drvekf_status_t ins_imu(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_imu(ins, &sample->as.imu);
}

static drvekf_status_t ahrs_imu(drvekf_ahrs_t *ahrs, const logio_sample_t *sample)
{
    return drvekf_ahrs_add_imu(ahrs, &sample->as.imu);
}

static drvekf_status_t ins_gnss(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_gnss(ins, &sample->as.gnss);
}

static drvekf_status_t ins_mag(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_mag(ins, &sample->as.mag);
}

static drvekf_status_t ahrs_mag(drvekf_ahrs_t *ahrs, const logio_sample_t *sample)
{
    return drvekf_ahrs_add_mag(ahrs, &sample->as.mag);
}

static drvekf_status_t ins_baro(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_baro(ins, &sample->as.baro);
}

static drvekf_status_t ins_wheel(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_wheel_speed(ins, &sample->as.wheel);
}

static drvekf_status_t ins_pose(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    const drvekf_odometry_pose_sample_t pose = {
        .time_us = sample->time_us,
        .position_odometry = sample->as.vio.position_m,
        .q_odometry_from_camera = sample->as.vio.q_odometry_from_body,
    };
    return drvekf_ins_add_odometry_pose(ins, &pose);
}

static drvekf_status_t ins_airspeed(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_airspeed(ins, &sample->as.airspeed);
}

static drvekf_status_t ins_range(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_range(ins, &sample->as.range);
}

static drvekf_status_t ins_flow(drvekf_ins_t *ins, const logio_sample_t *sample)
{
    return drvekf_ins_add_flow(ins, &sample->as.flow);
}

const sensor_t SENSORS[LOGIO_SENSOR_COUNT] = {
    [LOGIO_IMU] = {ins_imu, ahrs_imu, 0},
    [LOGIO_GNSS] = {ins_gnss, NULL, DRVEKF_INS_GNSS_ERROR | DRVEKF_INS_GNSS_DELAYS},
    [LOGIO_MAG] = {ins_mag, ahrs_mag, DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD},
    [LOGIO_BARO] = {ins_baro, NULL, DRVEKF_INS_BARO_BIAS},
    [LOGIO_WHEEL] = {ins_wheel, NULL, DRVEKF_INS_WHEEL},
    [LOGIO_VIO] = {ins_pose, NULL, DRVEKF_INS_ODOMETRY},
    [LOGIO_AIRSPEED] = {ins_airspeed, NULL, DRVEKF_INS_AIRSPEED},
    [LOGIO_RANGE] = {ins_range, NULL, DRVEKF_INS_RANGE},
    [LOGIO_FLOW] = {ins_flow, NULL, DRVEKF_INS_FLOW},
};

static double if_given(bool given, drvekf_real_t value)
{
    return given ? (double)value : (double)NAN;
}

static double fix_speed(const logio_sample_t *sample)
{
    const drvekf_gnss_sample_t *fix = &sample->as.gnss;
    if ((fix->given & DRVEKF_GNSS_VELOCITY) != 0) {
        return hypot((double)fix->velocity_world.x, (double)fix->velocity_world.y);
    }
    return if_given((fix->given & DRVEKF_GNSS_SPEED) != 0, fix->speed_m_s);
}

static double fix_height(const logio_sample_t *sample)
{
    const drvekf_gnss_sample_t *fix = &sample->as.gnss;
    return if_given((fix->given & DRVEKF_GNSS_HEIGHT) != 0, fix->position.height_m);
}

static double fix_sigma(const logio_sample_t *sample)
{
    return if_given(sample->as.gnss.horizontal_sigma_m > 0, sample->as.gnss.horizontal_sigma_m);
}

static double field_strength(const logio_sample_t *sample)
{
    return (double)drvekf_vec3_norm(sample->as.mag.field_ut);
}

static double pressure(const logio_sample_t *sample)
{
    return if_given(sample->as.baro.pressure_pa > 0, sample->as.baro.pressure_pa);
}

static double baro_height(const logio_sample_t *sample)
{
    return if_given(sample->as.baro.pressure_pa <= 0, sample->as.baro.height_m);
}

#define AT(member) offsetof(logio_sample_t, as.member), NULL

const reading_t READINGS[MAX_READINGS + 1] = {
    {"Gyro", "°/s", DEGREES_PER_RAD, LOGIO_IMU, 3, AT(imu.gyro_rad_s)},
    {"Accelerometer", "m/s²", 1, LOGIO_IMU, 3, AT(imu.accel_m_s2)},
    {"Magnetic field", "µT", 1, LOGIO_MAG, 3, AT(mag.field_ut)},
    {"Field strength", "µT", 1, LOGIO_MAG, 1, 0, field_strength},
    {"Fixes: speed", "m/s", 1, LOGIO_GNSS, 1, 0, fix_speed},
    {"Fixes: height", "m", 1, LOGIO_GNSS, 1, 0, fix_height},
    {"Fixes: stated accuracy", "m", 1, LOGIO_GNSS, 1, 0, fix_sigma},
    {"Pressure", "hPa", 0.01, LOGIO_BARO, 1, 0, pressure},
    {"Barometric height", "m", 1, LOGIO_BARO, 1, 0, baro_height},
    {"Wheels", "m/s", 1, LOGIO_WHEEL, 1, AT(wheel.speed_m_s)},
    {"Odometry position", "m", 1, LOGIO_VIO, 3, AT(vio.position_m)},
    {"Pitot", "m/s", 1, LOGIO_AIRSPEED, 1, AT(airspeed.speed_m_s)},
    {"Range finder", "m", 1, LOGIO_RANGE, 1, AT(range.range_m)},
    {"Flow", "°/s", DEGREES_PER_RAD, LOGIO_FLOW, 2, AT(flow.x_rad_s)},
};

double reading_value(const reading_t *reading, const logio_sample_t *sample, int axis)
{
    if (reading->derive != NULL) {
        return reading->derive(sample) * reading->to_unit;
    }
    drvekf_real_t value = 0;
    memcpy(&value, (const char *)sample + reading->offset + (size_t)axis * sizeof value,
           sizeof value);
    return (double)value * reading->to_unit;
}

const char *const SOURCE_NAMES[MAX_SOURCES + 1] = {
    [DRVEKF_SOURCE_USER] = "User",
    [DRVEKF_SOURCE_GNSS_POSITION] = "GNSS position",
    [DRVEKF_SOURCE_GNSS_HEIGHT] = "GNSS height",
    [DRVEKF_SOURCE_GNSS_VELOCITY] = "GNSS velocity",
    [DRVEKF_SOURCE_BARO] = "Barometer",
    [DRVEKF_SOURCE_MAG] = "Magnetometer",
    [DRVEKF_SOURCE_WHEEL_SPEED] = "Wheel speed",
    [DRVEKF_SOURCE_VEHICLE] = "No sideways slip",
    [DRVEKF_SOURCE_ZERO_VELOCITY] = "Zero velocity",
    [DRVEKF_SOURCE_ZERO_ROTATION] = "Zero rotation",
    [DRVEKF_SOURCE_MOTION] = "Bounded motion",
    [DRVEKF_SOURCE_LOCAL_POSITION] = "Local position",
    [DRVEKF_SOURCE_HEADING] = "Heading",
    [DRVEKF_SOURCE_ODOMETRY] = "Odometry",
    [DRVEKF_SOURCE_AIRSPEED] = "Airspeed",
    [DRVEKF_SOURCE_WING] = "Flies nose first",
    [DRVEKF_SOURCE_ROTOR] = "Rotor drag",
    [DRVEKF_SOURCE_RANGE] = "Range",
    [DRVEKF_SOURCE_FLOW] = "Optical flow",
};
