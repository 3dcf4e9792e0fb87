#include "bench.h"

#include <string.h>

const drvekf_vec3_t bench_faces[6] = {{1, 0, 0},  {-1, 0, 0}, {0, 1, 0},
                                      {0, -1, 0}, {0, 0, 1},  {0, 0, -1}};

void bench_start(bench_t *bench, uint64_t seed, drvekf_imu_calibrator_config_t config)
{
    *bench = (bench_t){.rng = {seed},
                       .period_us = 10000,
                       .gravity_m_s2 = GRAVITY,
                       .distortion = {{VEC3(1.03, 0.02, -0.01), VEC3(0.02, 0.97, 0.015),
                                       VEC3(-0.01, 0.015, 1.02)}},
                       .accel_bias_m_s2 = VEC3(0.5, -0.4, -1.1),
                       .gyro_bias_rad_s = VEC3(20 * DEGREE, -20 * DEGREE, 3 * DEGREE),
                       .accel_noise_m_s2 = 0.04,
                       .gyro_noise_rad_s = 0.002};
    memset(bench->storage, 0xA5, sizeof bench->storage);
    assert_ok(drvekf_imu_calibrator_init(bench->storage, sizeof bench->storage, &config,
                                         &bench->calibrator));
}

static drvekf_vec3_t force(const bench_t *bench, drvekf_vec3_t up)
{
    return drvekf_vec3_scale(drvekf_vec3_normalize(up), (drvekf_real_t)bench->gravity_m_s2);
}

static drvekf_vec3_t reading(const bench_t *bench, drvekf_vec3_t up)
{
    return drvekf_vec3_add(drvekf_mat3_apply(bench->distortion, force(bench, up)),
                           bench->accel_bias_m_s2);
}

drvekf_status_t bench_step(bench_t *bench, drvekf_vec3_t up, drvekf_vec3_t rate_rad_s)
{
    bench->time_us += bench->period_us;
    drvekf_imu_sample_t sample = {.time_us = bench->time_us, .flags = bench->flags};
    sample.gyro_rad_s = drvekf_vec3_add(drvekf_vec3_add(rate_rad_s, bench->gyro_bias_rad_s),
                                        rng_vec3(&bench->rng, bench->gyro_noise_rad_s));
    sample.accel_m_s2 =
        drvekf_vec3_add(reading(bench, up), rng_vec3(&bench->rng, bench->accel_noise_m_s2));
    return drvekf_imu_calibrator_add_imu(bench->calibrator, &sample);
}

int bench_hold(bench_t *bench, drvekf_vec3_t up, double duration_s)
{
    int poses = 0;
    for (int64_t us = 0; us < (int64_t)(duration_s * 1e6); us += bench->period_us) {
        poses += bench_step(bench, up, VEC3(0, 0, 0)) == DRVEKF_OK;
    }
    return poses;
}

int bench_pose(bench_t *bench, drvekf_vec3_t up)
{
    int poses = 0;
    for (int64_t us = 0; us < 1030000; us += bench->period_us) {
        const drvekf_vec3_t shaken = drvekf_vec3_add(up, rng_vec3(&bench->rng, 0.2));
        poses += bench_step(bench, shaken, rng_vec3(&bench->rng, 1)) == DRVEKF_OK;
    }
    return poses + bench_hold(bench, up, 3);
}

double bench_worst_error(bench_t *bench)
{
    double worst = 0;
    for (int i = 0; i < 200; i++) {
        const drvekf_vec3_t up = rng_vec3(&bench->rng, 1);
        drvekf_imu_sample_t sample = {.accel_m_s2 = reading(bench, up)};
        assert_ok(drvekf_calibration_apply_imu(&bench->calibration, &sample));
        const drvekf_vec3_t error = drvekf_vec3_sub(sample.accel_m_s2, force(bench, up));
        worst = fmax(worst, (double)drvekf_vec3_norm(error));
    }
    return worst;
}
