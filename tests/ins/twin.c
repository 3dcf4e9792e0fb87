#include "twin.h"

void twin_start(reference_filter_t *twin, const rig_t *rig, const drvekf_ins_config_t *config)
{
    const reference_config_t settings = {
        .gravity_m_s2 = 9.80665, /* What the library takes until it has a place. */
        .gyro_noise = (double)config->imu.gyro_noise,
        .accel_noise = (double)config->imu.accel_noise,
        .gyro_bias_walk = (double)config->imu.gyro_bias_walk,
        .accel_bias_walk = (double)config->imu.accel_bias_walk,
    };
    reference_init(twin, &settings);
    const drvekf_state_t state = rig_state(rig);
    const quat_t q = state.q_world_from_body;
    twin_store(twin->position, state.position_world);
    twin_store(twin->velocity, state.velocity_world);
    twin->q_world_from_body[0] = (double)q.w;
    twin_store(&twin->q_world_from_body[1], drvekf_vec3(q.x, q.y, q.z));
    twin_store(twin->gyro_bias, state.gyro_bias_body);
    twin_store(twin->accel_bias, state.accel_bias_body);
    core_covariance(rig, DRVEKF_BLOCK_ATTITUDE_BODY, twin->covariance);
    twin_add_imu(twin, 0, &rig->now.imu);
}

void twin_add_imu(reference_filter_t *twin, double dt_s, const drvekf_imu_sample_t *sample)
{
    double gyro[3];
    double accel[3];
    twin_store(gyro, sample->gyro_rad_s);
    twin_store(accel, sample->accel_m_s2);
    reference_add_imu(twin, dt_s, gyro, accel);
}

/* Unlike fmax(), it keeps a NaN. */
static void keep_worst(double *worst, double gap)
{
    *worst = isnan(*worst) || fabs(gap) <= *worst ? *worst : fabs(gap);
}

void twin_compare(const reference_filter_t *twin, const rig_t *rig, int count, twin_gap_t *gap)
{
    const drvekf_state_t state = rig_state(rig);
    const double *q = twin->q_world_from_body;
    const sim_vec_t turn = sim_log(sim_multiply((sim_quat_t){q[0], -q[1], -q[2], -q[3]},
                                                sim_from_quat(state.q_world_from_body)));
    const double no_turn[3] = {0, 0, 0};
    const vec3_t ours[] = {state.position_world, state.velocity_world, sim_to_vec3(turn),
                           state.gyro_bias_body, state.accel_bias_body};
    const double *const theirs[] = {twin->position, twin->velocity, no_turn, twin->gyro_bias,
                                    twin->accel_bias};
    double covariance[CORE_ERRORS][CORE_ERRORS];
    core_covariance(rig, DRVEKF_BLOCK_ATTITUDE_BODY, covariance);
    for (int i = 0; i < count; i++) {
        const double sigma = sqrt(twin->covariance[i][i]);
        keep_worst(&gap->state, (rig_component(ours[i / 3], i % 3) - theirs[i / 3][i % 3]) / sigma);
        for (int j = 0; j < count; j++) {
            keep_worst(&gap->covariance, (covariance[i][j] - twin->covariance[i][j]) /
                                             (sigma * sqrt(twin->covariance[j][j])));
        }
    }
}
