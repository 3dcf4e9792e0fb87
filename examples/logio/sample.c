/* From a row's numbers to the library's structs. */
#include "table.h"

#include <math.h>
#include <stdlib.h>

/* Quaternions rounded to two decimals are still this close to unit length. */
#define LENGTH_TOLERANCE 0.02

static bool has(const values_t *values, field_t field)
{
    return (values->given & FIELD_BIT(field)) != 0;
}

static drvekf_real_t real(const values_t *values, field_t field)
{
    return (drvekf_real_t)values->value[field];
}

static drvekf_vec3_t vector(const values_t *values, field_t x)
{
    const double *v = &values->value[x];
    return (drvekf_vec3_t){(drvekf_real_t)v[0], (drvekf_real_t)v[1], (drvekf_real_t)v[2]};
}

static drvekf_vec3_t body_vector(const layout_t *layout, const values_t *values, field_t x)
{
    const int *axes = logio_axes(layout, x);
    drvekf_real_t body[3];
    for (int i = 0; i < 3; i++) {
        const drvekf_real_t value = (drvekf_real_t)values->value[(int)x + abs(axes[i]) - 1];
        body[i] = axes[i] < 0 ? -value : value;
    }
    return (drvekf_vec3_t){body[0], body[1], body[2]};
}

static drvekf_vec3_t velocity(const values_t *values)
{
    drvekf_vec3_t enu = vector(values, FIELD_VE);
    if (!has(values, FIELD_VU) && has(values, FIELD_VD)) {
        enu.z = -real(values, FIELD_VD);
    }
    return enu;
}

static bool has_vertical_velocity(const values_t *values)
{
    return has(values, FIELD_VU) || has(values, FIELD_VD);
}

static drvekf_geodetic_t position(const values_t *values)
{
    const int64_t half_turn = 180 * DRVEKF_NANODEGREES_PER_DEGREE;
    const int64_t east = values->longitude_ndeg;
    return (drvekf_geodetic_t){values->latitude_ndeg,
                               east > half_turn ? east - 2 * half_turn : east,
                               real(values, FIELD_ALT)};
}

static const char *rotation(const values_t *values, drvekf_quat_t *unit)
{
    const double *q = &values->value[FIELD_QW];
    const double length = sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
    if (fabs(length - 1) > LENGTH_TOLERANCE) {
        return "the quaternion is not of unit length";
    }
    *unit = (drvekf_quat_t){(drvekf_real_t)(q[0] / length), (drvekf_real_t)(q[1] / length),
                            (drvekf_real_t)(q[2] / length), (drvekf_real_t)(q[3] / length)};
    return NULL;
}

static drvekf_gnss_sample_t fix(const values_t *values)
{
    const unsigned given = (has(values, FIELD_LAT) ? DRVEKF_GNSS_POSITION : 0) |
                           (has(values, FIELD_ALT) ? DRVEKF_GNSS_HEIGHT : 0) |
                           (has(values, FIELD_VE) ? DRVEKF_GNSS_VELOCITY : 0) |
                           (has_vertical_velocity(values) ? DRVEKF_GNSS_VERTICAL_VELOCITY : 0) |
                           (has(values, FIELD_SPEED) ? DRVEKF_GNSS_SPEED : 0) |
                           (has(values, FIELD_COURSE) ? DRVEKF_GNSS_COURSE : 0);
    return (drvekf_gnss_sample_t){.time_us = values->time_us,
                                  .position = position(values),
                                  .velocity_world = velocity(values),
                                  .speed_m_s = real(values, FIELD_SPEED),
                                  .course_rad = real(values, FIELD_COURSE) * DRVEKF_DEGREE,
                                  .horizontal_sigma_m = real(values, FIELD_SIGMA_H),
                                  .vertical_sigma_m = real(values, FIELD_SIGMA_V),
                                  .velocity_sigma_m_s = real(values, FIELD_SIGMA_VEL),
                                  .given = (uint8_t)given};
}

static drvekf_flow_sample_t flow(const values_t *values)
{
    return (drvekf_flow_sample_t){.time_us = values->time_us,
                                  .x_rad_s = real(values, FIELD_FX),
                                  .y_rad_s = real(values, FIELD_FY),
                                  .quality =
                                      has(values, FIELD_QUALITY) ? real(values, FIELD_QUALITY) : 1};
}

static logio_truth_t truth(const values_t *values)
{
    return (logio_truth_t){.time_us = values->time_us,
                           .position = position(values),
                           .position_enu_m = vector(values, FIELD_E),
                           .velocity_enu_m_s = velocity(values),
                           .q_enu_from_body = {.w = 1},
                           .has_position = has(values, FIELD_LAT),
                           .has_height = has(values, FIELD_ALT),
                           .has_local = has(values, FIELD_E),
                           .has_local_up = has(values, FIELD_U),
                           .has_velocity = has(values, FIELD_VE),
                           .has_velocity_up = has_vertical_velocity(values),
                           .has_attitude = has(values, FIELD_QW)};
}

const char *logio_make_sample(const layout_t *layout, const values_t *values,
                              logio_sample_t *sample)
{
    const int64_t time_us = values->time_us;
    *sample = (logio_sample_t){.sensor = layout->sensor, .time_us = time_us};
    switch (layout->sensor) {
    case LOGIO_IMU:
        sample->as.imu = (drvekf_imu_sample_t){.time_us = time_us,
                                               .gyro_rad_s = body_vector(layout, values, FIELD_GX),
                                               .accel_m_s2 = body_vector(layout, values, FIELD_AX)};
        return NULL;
    case LOGIO_GNSS:
        sample->as.gnss = fix(values);
        return NULL;
    case LOGIO_MAG:
        sample->as.mag = (drvekf_mag_sample_t){.time_us = time_us,
                                               .field_ut = body_vector(layout, values, FIELD_MX)};
        return NULL;
    case LOGIO_BARO:
        sample->as.baro = (drvekf_baro_sample_t){.time_us = time_us,
                                                 .pressure_pa = real(values, FIELD_PRESSURE),
                                                 .height_m = real(values, FIELD_ALT)};
        return NULL;
    case LOGIO_WHEEL:
        sample->as.wheel =
            (drvekf_wheel_sample_t){.time_us = time_us, .speed_m_s = real(values, FIELD_SPEED)};
        return NULL;
    case LOGIO_VIO:
        sample->as.vio = (logio_pose_t){.time_us = time_us, .position_m = vector(values, FIELD_X)};
        return rotation(values, &sample->as.vio.q_odometry_from_body);
    case LOGIO_AIRSPEED:
        sample->as.airspeed = (drvekf_airspeed_sample_t){.time_us = time_us,
                                                         .speed_m_s = real(values, FIELD_AIRSPEED)};
        return NULL;
    case LOGIO_RANGE:
        sample->as.range =
            (drvekf_range_sample_t){.time_us = time_us, .range_m = real(values, FIELD_RANGE)};
        return NULL;
    case LOGIO_FLOW:
        sample->as.flow = flow(values);
        return NULL;
    default:
        sample->as.truth = truth(values);
        return has(values, FIELD_QW) ? rotation(values, &sample->as.truth.q_enu_from_body) : NULL;
    }
}

void logio_restamp(logio_sample_t *sample, int64_t time_us)
{
    sample->time_us = time_us;
    sample->as.imu.time_us = time_us; /* Every member of the union begins with it. */
}
