#include "rig.h"

#include <string.h>

void rig_prepare(rig_t *rig)
{
    memset(rig, 0xA5, sizeof *rig);
    rig->gyro_unit = 1;
    rig->accel_unit = 1;
    rig->hides_clipping = false;
    assert_ok(drvekf_ahrs_defaults(&rig->config));
    rig->world = sim_defaults(SIM_MPU6050);
    rig->world.motion.flat_earth = true;
    rig->world.timing[SIM_IMU].delay_s = (double)rig->config.imu_delay_s;
    rig->world.timing[SIM_MAG].delay_s = (double)rig->config.mag_delay_s;
    rig->world.gyro.bias_sigma = 0.3 * DEGREE;
    rig->world.gyro.scale_sigma = 0.002;
    rig->world.accel.bias_sigma = 0.02;
    rig->world.accel.scale_sigma = 0.002;
}

void rig_add_mag(rig_t *rig, double rate_hz)
{
    rig->world.timing[SIM_MAG].rate_hz = rate_hz;
    rig->world.mag.field_enu_ut = sim_vec(0, 21, -44);
}

static sim_command_t wave(const void *context, double time_s)
{
    const double t = fmax(time_s - *(const double *)context, 0);
    const double eased = 1 - exp(-t * t);
    const sim_vec_t rate = {sin(1.3 * t), 0.9 * sin(0.7 * t), 0.8 * sin(0.47 * t)};
    const sim_vec_t accel = {2 * sin(3.1 * t), 2 * sin(4.3 * t), sin(5 * t)};
    return (sim_command_t){.rate_body = sim_scale(rate, eased),
                           .accel_enu = sim_scale(accel, eased)};
}

void rig_wave(rig_t *rig, const double *start_s)
{
    rig->world.motion.command = wave;
    rig->world.motion.context = start_s;
}

void rig_start(rig_t *rig)
{
    sim_init(&rig->sim, &rig->world);
    assert_ok(drvekf_ahrs_init(rig->storage, sizeof rig->storage, &rig->config, &rig->ahrs));
}

static bool is_ned(const rig_t *rig)
{
    return rig->config.frames == DRVEKF_FRAMES_NED_FRD;
}

static drvekf_vec3_t as_read(const rig_t *rig, drvekf_vec3_t flu, double unit)
{
    const double flip = is_ned(rig) ? -unit : unit;
    return VEC3(unit * (double)flu.x, flip * (double)flu.y, flip * (double)flu.z);
}

static void compare(rig_t *rig)
{
    sim_quat_t q = sim_from_quat(rig->state.q_world_from_body);
    if (is_ned(rig)) {
        q = sim_multiply(sim_euler_deg(180, 0, 90), sim_multiply(q, sim_euler_deg(180, 0, 0)));
    }
    const sim_quat_t truth = rig->last.truth.q_world_from_body;
    rig->tilt_deg = sim_tilt_error(truth, sim_to_quat(q)) / DEGREE;
    rig->yaw_deg = sim_attitude_error(truth, sim_to_quat(q)).z / DEGREE;
    assert_true(isfinite(rig->tilt_deg) && isfinite(rig->yaw_deg));
}

static void add_imu(rig_t *rig, const sim_event_t *event, span_t *span)
{
    drvekf_imu_sample_t sample = event->imu;
    sample.gyro_rad_s = as_read(rig, sample.gyro_rad_s, rig->gyro_unit);
    sample.accel_m_s2 = as_read(rig, sample.accel_m_s2, rig->accel_unit);
    sample.flags = rig->hides_clipping ? 0 : sample.flags;
    const drvekf_status_t status = drvekf_ahrs_add_imu(rig->ahrs, &sample);
    if (status != DRVEKF_TIME_JUMP) {
        assert_ok(status);
        rig->last = *event;
    }
    assert_ok(drvekf_ahrs_get_state(rig->ahrs, &rig->state));
    compare(rig);
    span->worst_tilt_deg = fmax(span->worst_tilt_deg, rig->tilt_deg);
    span->worst_yaw_deg = fmax(span->worst_yaw_deg, fabs(rig->yaw_deg));
    span->rms_tilt_deg += rig->tilt_deg * rig->tilt_deg;
    span->rms_yaw_deg += rig->yaw_deg * rig->yaw_deg;
    span->ever |= rig->state.flags;
    span->always &= rig->state.flags;
}

static void add_mag(rig_t *rig, drvekf_mag_sample_t sample, span_t *span)
{
    sample.field_ut = as_read(rig, sample.field_ut, 1);
    const drvekf_status_t status = drvekf_ahrs_add_mag(rig->ahrs, &sample);
    assert_true(status >= 0);
    span->mag_taken += status == DRVEKF_OK;
    span->mag_disturbed += status == DRVEKF_DISTURBED;
}

span_t rig_run(rig_t *rig, double until_s)
{
    span_t span = {.always = UINT32_MAX};
    int samples = 0;
    sim_event_t event;
    while (sim_next(&rig->sim, until_s, &event)) {
        if (event.sensor == SIM_IMU) {
            add_imu(rig, &event, &span);
            samples++;
        } else {
            add_mag(rig, event.mag, &span);
        }
    }
    assert_true(samples > 0);
    span.rms_tilt_deg = sqrt(span.rms_tilt_deg / samples);
    span.rms_yaw_deg = sqrt(span.rms_yaw_deg / samples);
    return span;
}

double rig_bias_error_deg_s(const rig_t *rig)
{
    const drvekf_vec3_t flu = as_read(rig, rig->state.gyro_bias_body, 1);
    return sim_norm(sim_sub(sim_from_vec3(flu), rig->last.gyro_bias)) / DEGREE;
}

drvekf_imu_sample_t level_sample(int64_t time_us)
{
    return (drvekf_imu_sample_t){.time_us = time_us, .accel_m_s2.z = DRVEKF_STANDARD_GRAVITY};
}

drvekf_ahrs_state_t state_of(const drvekf_ahrs_t *ahrs)
{
    drvekf_ahrs_state_t state;
    assert_true(drvekf_ahrs_get_state(ahrs, &state) >= 0);
    return state;
}

void assert_same_estimate(const drvekf_ahrs_state_t *a, const drvekf_ahrs_state_t *b)
{
    assert_memory_equal(a, b, offsetof(drvekf_ahrs_state_t, flags));
}
