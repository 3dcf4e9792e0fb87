/* The error model and the updates, against finite differences and plain dense algebra in double. */
#include <string.h>

#include "ahrs/ahrs_private.h"
#include "rig.h"

enum {
    N = AHRS_STATES
};

static rig_t rig;

static sim_vec_t vec_of(const double *v)
{
    return sim_vec(v[0], v[1], v[2]);
}

static double covariance(const drvekf_ahrs_t *ahrs, int i, int j)
{
    return (double)ahrs->covariance[i > j ? KALMAN_PACKED(i) + j : KALMAN_PACKED(j) + i];
}

/* The errors one step on, for a sensor at rest in attitude `q` whose errors now are `error`. The
 * filter's attitude turns with the unknown bias, and integrates gravity and the other bias. */
static void evolve(sim_quat_t q, const double *error, double dt_s, double *later)
{
    enum {
        PARTS = 100
    };
    const sim_quat_t believed = sim_multiply(sim_conjugate(sim_exp(vec_of(error))), q);
    const sim_vec_t gyro = vec_of(&error[AHRS_GYRO_BIAS]);
    const sim_vec_t accel =
        sim_add(sim_rotate_back(q, sim_vec(0, 0, GRAVITY)), vec_of(&error[AHRS_ACCEL_BIAS]));
    memcpy(later, error, N * sizeof *later);
    for (int part = 0; part < PARTS; part++) {
        const double time_s = dt_s * ((part + 0.5) / PARTS - 0.5); /* Middle to middle. */
        const sim_vec_t force =
            sim_rotate(sim_multiply(believed, sim_exp(sim_scale(gyro, time_s))), accel);
        later[AHRS_VELOCITY] -= force.x * dt_s / PARTS;
        later[AHRS_VELOCITY + 1] -= force.y * dt_s / PARTS;
    }
    const sim_vec_t rotation = sim_log(
        sim_multiply(q, sim_conjugate(sim_multiply(believed, sim_exp(sim_scale(gyro, dt_s))))));
    later[AHRS_TILT] = rotation.x;
    later[AHRS_TILT + 1] = rotation.y;
    later[AHRS_YAW] = rotation.z;
}

static void the_transition_matches_finite_differences(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int trial = 0; trial < 10; trial++) {
        const sim_quat_t q = sim_unit(sim_from_quat(rng_quat(&rng)));
        drvekf_ahrs_step_t step = {.dt_s = (real_t)rng_uniform(&rng, 0.3, 1)};
        for (int i = 0; i < 3; i++) {
            const drvekf_vec3_t axis =
                sim_to_vec3(sim_rotate_back(q, sim_vec(i == 0, i == 1, i == 2)));
            memcpy(step.axes[i], &axis, sizeof axis);
        }
        for (int j = 0; j < N; j++) {
            double error[N] = {0};
            double above[N];
            double below[N];
            real_t column[N] = {0};
            error[j] = 1e-5;
            evolve(q, error, (double)step.dt_s, above);
            error[j] = -1e-5;
            evolve(q, error, (double)step.dt_s, below);
            column[j] = 1;
            drvekf_ahrs_transition(&step, column);
            for (int i = 0; i < N; i++) {
                assert_near(column[i], (above[i] - below[i]) / 2e-5, 1e-5);
            }
        }
    }
}

static drvekf_ahrs_t random_filter(rng_t *rng)
{
    drvekf_ahrs_t ahrs;
    memset(&ahrs, 0, sizeof ahrs);
    for (int k = 0; k < 2 * N; k++) {
        double v[N];
        real_t *entry = ahrs.covariance;
        for (int i = 0; i < N; i++) {
            v[i] = rng_gaussian(rng) / 5;
            ahrs.estimate[i] = (real_t)v[i];
            for (int j = 0; j <= i; j++) {
                *entry++ += (real_t)(v[i] * v[j]);
            }
        }
    }
    return ahrs;
}

/* (I - k h') P (I - k h')' + k r k', which holds for any gain, where h picks state `h`. */
static void assert_joseph(const drvekf_ahrs_t *was, const drvekf_ahrs_t *now, int h,
                          const double *gain, double innovation, double variance)
{
    for (int i = 0; i < N; i++) {
        assert_near(now->estimate[i], (double)was->estimate[i] + gain[i] * innovation, 1e-5);
        for (int j = 0; j < N; j++) {
            double expected = gain[i] * variance * gain[j];
            for (int k = 0; k < N * N; k++) {
                const int a = k / N;
                const int b = k % N;
                expected += ((i == a) - gain[i] * (a == h)) * covariance(was, a, b) *
                            ((j == b) - gain[j] * (b == h));
            }
            assert_near(covariance(now, i, j), expected, 1e-5);
        }
    }
}

static void a_measurement_is_a_kalman_update_and_can_be_taken_back(void **state)
{
    (void)state;
    rng_t rng = {2};
    for (int h = 0; h < N; h++) {
        const drvekf_ahrs_t was = random_filter(&rng);
        drvekf_ahrs_t now = was;
        double gain[N];
        for (int i = 0; i < N; i++) {
            gain[i] = covariance(&was, i, h) / (covariance(&was, h, h) + 0.5);
        }
        drvekf_ahrs_observe(&now, h, 2, REAL(0.5));
        assert_joseph(&was, &now, h, gain, 2 - (double)was.estimate[h], 0.5);
        drvekf_ahrs_observe(&now, h, 2, REAL(-0.5));
        memset(gain, 0, sizeof gain);
        assert_joseph(&was, &now, h, gain, 0, 0);
    }
}

static void a_heading_moves_only_yaw_and_the_upward_bias(void **state)
{
    (void)state;
    static const real_t up[3] = {REAL(2.0 / 7), REAL(-3.0 / 7), REAL(6.0 / 7)};
    rng_t rng = {3};
    const drvekf_ahrs_t was = random_filter(&rng);
    drvekf_ahrs_t now = was;
    const double total = covariance(&was, AHRS_YAW, AHRS_YAW) + 0.25;
    double gain[N] = {[AHRS_YAW] = covariance(&was, AHRS_YAW, AHRS_YAW) / total};
    for (int k = 0; k < 9; k++) {
        gain[AHRS_GYRO_BIAS + k / 3] += (double)(up[k / 3] * up[k % 3]) *
                                        covariance(&was, AHRS_GYRO_BIAS + k % 3, AHRS_YAW) / total;
    }
    drvekf_ahrs_observe_yaw(&now, REAL(0.75), REAL(0.25), up);
    assert_joseph(&was, &now, AHRS_YAW, gain, 0.75, 0.25);
}

static void doubt_of_the_bias_goes_along_its_axis_alone(void **state)
{
    (void)state;
    static const real_t axis[N] = {[AHRS_GYRO_BIAS] = REAL(2.0 / 7), REAL(-3.0 / 7), REAL(6.0 / 7)};
    rng_t rng = {5};
    const drvekf_ahrs_t was = random_filter(&rng);
    drvekf_ahrs_t now = was;
    drvekf_ahrs_doubt_bias(&now, &axis[AHRS_GYRO_BIAS], 2);
    for (int k = 0; k < N * N; k++) {
        assert_near(covariance(&now, k / N, k % N) - covariance(&was, k / N, k % N),
                    2 * axis[k / N] * axis[k % N], 1e-6);
    }
}

/* With perfect sensors and nothing else in doubt, one step's velocity tells the whole tilt. */
static void one_step_takes_out_a_tilt_and_the_velocity_that_it_built_up(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.world.gyro = rig.world.accel = (sim_triad_t){0};
    rig_start(&rig);
    rig_run(&rig, 0.995);
    while (rig.ahrs->levelling) {
        rig_run(&rig, rig.last.truth.time_s + 0.015);
    }
    real_t *estimate = rig.ahrs->estimate;
    estimate[AHRS_TILT] = REAL(0.002);
    estimate[AHRS_TILT + 1] = REAL(-0.003);
    /* The velocity was right half a step ago. */
    estimate[AHRS_VELOCITY] = (real_t)(GRAVITY * 0.175 * -0.003);
    estimate[AHRS_VELOCITY + 1] = (real_t)(GRAVITY * 0.175 * -0.002);
    drvekf_ahrs_settle(rig.ahrs);
    drvekf_ahrs_reset_errors(rig.ahrs, AHRS_VELOCITY, AHRS_STATES - AHRS_VELOCITY, 0);
    rig.ahrs->speed_variance = 0;
    assert_at_least(rig_run(&rig, 1.2).worst_tilt_deg, 0.2);
    rig_run(&rig, 1.4);
    assert_at_most(rig.tilt_deg, 0.01);
    assert_near(estimate[AHRS_VELOCITY], 0, 5e-4);
    assert_near(estimate[AHRS_VELOCITY + 1], 0, 5e-4);
}

static void corrections_in_hand_are_allowed_for_in_what_is_measured(void **state)
{
    (void)state;
    rig_prepare(&rig);
    rig.world.gyro = rig.world.accel = (sim_triad_t){0};
    rig_start(&rig);
    rig.ahrs->estimate[AHRS_ACCEL_BIAS] = REAL(0.3);
    rig_run(&rig, 3);
    assert_near(rig.ahrs->steady.accel_m_s2[0], 0, 1e-3); /* As read. */

    const drvekf_mag_sample_t mag = {.time_us = rig.state.time_us, .field_ut = {21, 0, 0}};
    rig.ahrs->estimate[AHRS_YAW] = REAL(0.3);
    assert_ok(drvekf_ahrs_add_mag(rig.ahrs, &mag));
    assert_near(drvekf_quat_to_euler(state_of(rig.ahrs).q_world_from_body).yaw_rad, TEST_PI / 2,
                1e-3);
}

static void the_angle_of_a_vector_matches_libm(void **state)
{
    (void)state;
    for (int i = -2000; i <= 2000; i++) {
        const double angle_rad = i * TEST_PI / 2000.5;
        const double length = pow(10, i % 5);
        assert_near(
            drvekf_angle_of((real_t)(length * sin(angle_rad)), (real_t)(length * cos(angle_rad))),
            angle_rad, fabs(angle_rad) < 3 ? 2e-5 : 1e-3);
    }
    assert_near(drvekf_angle_of(0, 0), 0, 0);
    assert_near(drvekf_angle_of(0, -1), TEST_PI, 1e-6);
}

static void rotations_of_any_length_match_the_closed_form(void **state)
{
    (void)state;
    rng_t rng = {4};
    for (int i = 0; i < 500; i++) {
        const drvekf_vec3_t v = rng_vec3(&rng, pow(10, rng_uniform(&rng, -6, 2)));
        const sim_vec_t rotation_rad = sim_scale(sim_from_vec3(v), -2);
        const real_t axis[3] = {v.x, v.y, v.z};
        real_t q[4];
        drvekf_q4_exp(axis, -2, q);
        assert_quat_near(drvekf_quat(q[0], q[1], q[2], q[3]), sim_to_quat(sim_exp(rotation_rad)),
                         2e-6 * sim_norm(rotation_rad));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_transition_matches_finite_differences),
        cmocka_unit_test(a_measurement_is_a_kalman_update_and_can_be_taken_back),
        cmocka_unit_test(a_heading_moves_only_yaw_and_the_upward_bias),
        cmocka_unit_test(doubt_of_the_bias_goes_along_its_axis_alone),
        cmocka_unit_test(one_step_takes_out_a_tilt_and_the_velocity_that_it_built_up),
        cmocka_unit_test(corrections_in_hand_are_allowed_for_in_what_is_measured),
        cmocka_unit_test(the_angle_of_a_vector_matches_libm),
        cmocka_unit_test(rotations_of_any_length_match_the_closed_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
