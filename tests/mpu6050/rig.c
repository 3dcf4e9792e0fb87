#include "rig.h"

#include <string.h>

void rig_prepare(rig_t *rig, uint8_t id)
{
    *rig = (rig_t){.bus = {.chips = {&rig->model}, .longest_read = 32}};
    memset(rig->storage, 0xCD, sizeof rig->storage);
    chip_power_on(&rig->model, id);
    rig->model.input.gyro_rad_s[2] = RIG_RATE_RAD_S;
    const drvekf_i2c_bus_t bus = mock_bus_callbacks(&rig->bus);
    assert_ok(drvekf_mpu6050_defaults(&rig->config, &bus));
}

drvekf_status_t rig_init(rig_t *rig)
{
    return drvekf_mpu6050_init(rig->storage, sizeof rig->storage, &rig->config, &rig->chip);
}

void rig_start(rig_t *rig, bool fifo)
{
    rig_prepare(rig, 0x68);
    rig->config.fifo = fifo;
    assert_ok(rig_init(rig));
}

int64_t rig_now(const rig_t *rig)
{
    return (int64_t)rig->bus.time_us;
}

drvekf_mpu6050_info_t rig_info(const rig_t *rig)
{
    drvekf_mpu6050_info_t info;
    assert_ok(drvekf_mpu6050_get_info(rig->chip, &info));
    return info;
}

void rig_await_sample(rig_t *rig)
{
    mock_bus_wait(&rig->bus, rig->model.next_sample_us - rig->bus.time_us + 1);
}

drvekf_status_t rig_poll(rig_t *rig, double wait_us)
{
    mock_bus_wait(&rig->bus, wait_us);
    if (rig->config.fifo) {
        return drvekf_mpu6050_read_fifo(rig->chip, rig_now(rig), rig->samples, RIG_BATCH,
                                        &rig->count);
    }
    const drvekf_status_t status = drvekf_mpu6050_read(rig->chip, rig_now(rig), rig->samples);
    rig->count = status == DRVEKF_OK ? 1 : 0;
    return status;
}

static drvekf_vec3_t vector_of(const double *v)
{
    return (drvekf_vec3_t){DRVEKF_REAL(v[0]), DRVEKF_REAL(v[1]), DRVEKF_REAL(v[2])};
}

void rig_assert_true_samples(const rig_t *rig)
{
    for (size_t i = 0; i < rig->count; i++) {
        assert_vec3_near(rig->samples[i].gyro_rad_s, vector_of(rig->model.input.gyro_rad_s), 0.01);
        assert_vec3_near(rig->samples[i].accel_m_s2, vector_of(rig->model.input.accel_m_s2), 0.35);
    }
}

void rig_assert_works(rig_t *rig)
{
    const double wait_us = 1.5 * chip_period_us(&rig->model);
    drvekf_status_t status = rig_poll(rig, wait_us);
    if (status == DRVEKF_SAMPLES_LOST) {
        status = rig_poll(rig, wait_us);
    }
    assert_ok(status);
    assert_true(rig->count > 0);
    rig_assert_true_samples(rig);
}
