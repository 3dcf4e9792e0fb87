/* The models against poses and velocities worked out by the simulator's own maths, and their
 * Jacobians against finite differences. */
#include "odometry/odometry_private.h"
#include "support/support.h"

#include <sim.h>

#define TRIALS 100

static drvekf_state_t random_state(rng_t *rng)
{
    drvekf_state_t state = {.parameters.odometry_scale = (real_t)rng_uniform(rng, 0.7, 1.3)};
    state.offset_world = rng_vec3(rng, 3);
    state.velocity_world = rng_vec3(rng, 3);
    state.q_world_from_body = rng_quat(rng);
    state.rate_body = rng_vec3(rng, 1);
    state.clone_offset_world = rng_vec3(rng, 3);
    state.q_world_from_clone = rng_quat(rng);
    return state;
}

static vec3_t predict(drvekf_model_fn model, const void *context, const drvekf_state_t *state,
                      int first_row)
{
    real_t values[3];
    for (int k = 0; k < 3; k++) {
        drvekf_prediction_t prediction = {0};
        assert_ok(model(context, state, first_row + k, &prediction));
        values[k] = prediction.value;
    }
    return vec3_load(values);
}

/* A measured rotation that the state's own exceeds by `miss_rad`, with either sign. */
static quat_t rotation_short_by(const drvekf_state_t *state, vec3_t miss_rad, bool negated)
{
    const sim_quat_t turned = sim_multiply(sim_conjugate(sim_from_quat(state->q_world_from_clone)),
                                           sim_from_quat(state->q_world_from_body));
    const quat_t q =
        sim_to_quat(sim_multiply(turned, sim_conjugate(sim_exp(sim_from_vec3(miss_rad)))));
    return negated ? drvekf_quat(-q.w, -q.x, -q.y, -q.z) : q;
}

static void an_increment_is_the_motion_seen_from_the_clone(void **unused)
{
    (void)unused;
    rng_t rng = {1};
    for (int trial = 0; trial < TRIALS; trial++) {
        const drvekf_state_t state = random_state(&rng);
        const vec3_t miss_rad = rng_vec3(&rng, 0.02);
        const quat_t measured = rotation_short_by(&state, miss_rad, trial % 2 == 0);
        const sim_vec_t moved =
            sim_sub(sim_from_vec3(state.offset_world), sim_from_vec3(state.clone_offset_world));
        const sim_vec_t expected =
            sim_scale(sim_rotate_back(sim_from_quat(state.q_world_from_clone), moved),
                      (double)state.parameters.odometry_scale);
        assert_vec3_near(predict(drvekf_odometry_increment_model, &measured, &state, 0),
                         sim_to_vec3(expected), 1e-4);
        assert_vec3_near(predict(drvekf_odometry_increment_model, &measured, &state, 3), miss_rad,
                         1e-4);
    }
}

static void the_increment_jacobian_matches_finite_differences(void **unused)
{
    (void)unused;
    rng_t rng = {2};
    for (int trial = 0; trial < TRIALS; trial++) {
        const drvekf_state_t state = random_state(&rng);
        const quat_t measured = rotation_short_by(&state, rng_vec3(&rng, 0.5), trial % 2 == 0);
        const drvekf_measurement_t measurement = {
            .model = drvekf_odometry_increment_model, .context = &measured, .rows = 6};
        assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    }
}

static sim_vec_t camera_at(const drvekf_state_t *state, vec3_t lever_arm_body, double time_s)
{
    const sim_quat_t attitude =
        sim_multiply(sim_from_quat(state->q_world_from_body),
                     sim_exp(sim_scale(sim_from_vec3(state->rate_body), time_s)));
    return sim_add(sim_scale(sim_from_vec3(state->velocity_world), time_s),
                   sim_rotate(attitude, sim_from_vec3(lever_arm_body)));
}

static void a_velocity_is_the_cameras_own_and_its_jacobian_matches(void **unused)
{
    (void)unused;
    rng_t rng = {3};
    for (int trial = 0; trial < TRIALS; trial++) {
        const drvekf_state_t state = random_state(&rng);
        drvekf_odometry_config_t config = {.q_body_from_camera = rng_quat(&rng)};
        config.lever_arm_body = rng_vec3(&rng, 1);
        const sim_vec_t moved = sim_sub(camera_at(&state, config.lever_arm_body, 1e-4),
                                        camera_at(&state, config.lever_arm_body, -1e-4));
        const sim_quat_t camera = sim_multiply(sim_from_quat(state.q_world_from_body),
                                               sim_from_quat(config.q_body_from_camera));
        const sim_vec_t expected = sim_scale(sim_rotate_back(camera, moved),
                                             (double)state.parameters.odometry_scale / 2e-4);
        assert_vec3_near(predict(drvekf_odometry_velocity_model, &config, &state, 0),
                         sim_to_vec3(expected), 1e-4);
        const drvekf_measurement_t measurement = {
            .model = drvekf_odometry_velocity_model, .context = &config, .rows = 3};
        assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_increment_is_the_motion_seen_from_the_clone),
        cmocka_unit_test(the_increment_jacobian_matches_finite_differences),
        cmocka_unit_test(a_velocity_is_the_cameras_own_and_its_jacobian_matches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
