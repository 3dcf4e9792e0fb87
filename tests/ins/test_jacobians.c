/* The derivatives of the library's measurement models, against finite differences. */
#include "rig.h"

#include "barometer/barometer.h"
#include "compass/compass.h"
#include "fixes/fixes.h"
#include "motion/motion.h"
#include "vehicle/vehicle.h"

#define TRIALS 50

/* Tilted, moving, turning and accelerating, with every parameter away from its start. */
static drvekf_state_t random_state(rng_t *rng)
{
    drvekf_state_t state = {.q_world_from_clone = rng_quat(rng)};
    state.offset_world = rng_vec3(rng, 5);
    state.position_world = drvekf_vec3_add(state.offset_world, rig_vec3(7, -3, 1));
    state.velocity_world = rng_vec3(rng, 5);
    state.q_world_from_body = rng_quat(rng);
    state.gyro_bias_body = rng_vec3(rng, 0.05);
    state.accel_bias_body = rng_vec3(rng, 0.3);
    state.rate_body = rng_vec3(rng, 0.5);
    state.acceleration_world = rng_vec3(rng, 2);
    for (int slot = SLOT_PARAMETERS; slot < SLOT_COUNT; slot++) {
        *parameter_at(&state.parameters, slot) = (real_t)(0.1 * rng_gaussian(rng));
    }
    state.parameters.mag_field_world = rng_vec3(rng, 25);
    state.parameters.axle_m += 1;
    state.parameters.wheel_scale += 1;
    return state;
}

/* A bearing has no derivative near the vertical, and its model refuses. */
static bool is_steep(const drvekf_state_t *state, vec3_t direction_body)
{
    const vec3_t world = drvekf_quat_rotate(state->q_world_from_body, direction_body);
    return real_abs(world.z) > REAL(0.9) * drvekf_vec3_norm(world);
}

static void check(drvekf_model_fn model, const void *context, int rows, const vec3_t *bearing_body)
{
    const drvekf_measurement_t measurement = {.model = model,
                                              .context = context,
                                              .rows = (uint8_t)rows,
                                              .angle_rows = bearing_body != NULL};
    rng_t rng = {7};
    for (int checked = 0; checked < TRIALS;) {
        const drvekf_state_t state = random_state(&rng);
        if (bearing_body == NULL || !is_steep(&state, *bearing_body)) {
            assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
            checked++;
        }
    }
}

static void fix_models(void **unused)
{
    (void)unused;
    for (int satellite = 0; satellite < 2; satellite++) {
        fix_t fix = {.lever_arm_body = rig_vec3(0.8, -0.5, 1.1),
                     .delay_s = REAL(0.2),
                     .change_world = rig_vec3(3, -2, 0.5),
                     .satellite = satellite != 0};
        check(drvekf_fix_position_model, &fix, 3, NULL);
        check(drvekf_fix_velocity_model, &fix, 3, NULL);
        fix.first_axis = 2;
        check(drvekf_fix_position_model, &fix, 1, NULL);
        check(drvekf_fix_velocity_model, &fix, 1, NULL);
    }
}

static void barometer_model(void **unused)
{
    (void)unused;
    check(drvekf_baro_model, &(baro_context_t){.reference_height_m = 12, .up = 1}, 1, NULL);
    check(drvekf_baro_model, &(baro_context_t){.reference_height_m = 12, .up = -1}, 1, NULL);
}

static void bearing_model(void **unused)
{
    (void)unused;
    const vec3_t direction_body = rig_vec3(0.9, -0.3, 0.2);
    check(drvekf_bearing_model, &direction_body, 1, &direction_body);
}

static void magnetometer_models(void **unused)
{
    (void)unused;
    const vec3_t reading_body = rig_vec3(12, -20, 35);
    check(drvekf_mag_model, NULL, 3, NULL);
    check(drvekf_mag_heading_model, &reading_body, 1, &reading_body);
    for (int first_axis = 0; first_axis < 2; first_axis++) {
        check(drvekf_mag_field_model, &first_axis, 3 - first_axis, NULL);
    }
}

static void rest_models(void **unused)
{
    (void)unused;
    const drvekf_mat3_t axes_body = drvekf_quat_to_matrix(sim_to_quat(sim_euler_deg(20, 30, 40)));
    const vec3_t force_world = rig_vec3(0.01, -0.02, 9.8);
    check(drvekf_body_velocity_model, NULL, 3, NULL);
    check(drvekf_rate_model, axes_body.row, 3, NULL);
    check(drvekf_gravity_model, &force_world, 3, NULL);
}

static void vehicle_models(void **unused)
{
    (void)unused;
    const vehicle_context_t vehicle = {.q_body_from_vehicle =
                                           sim_to_quat(sim_euler_deg(50, -25, 110)),
                                       .force_vehicle = rig_vec3(1.5, -2.5, 9.7),
                                       .forward_m_s2 = REAL(1.4)};
    check(drvekf_vehicle_model, &vehicle, 2, NULL);
    check(drvekf_wheel_model, &vehicle, 1, NULL);
}

/* Row 1 depends on every slot. The derivative by the slot in the context has the wrong sign. */
static drvekf_status_t flawed_model(const void *context, const drvekf_state_t *state, int row,
                                    drvekf_prediction_t *out)
{
    const vec3_t parts[] = {state->offset_world,
                            state->velocity_world,
                            drvekf_quat_log(state->q_world_from_body),
                            drvekf_vec3_sub(state->gyro_bias_body, state->rate_body),
                            state->accel_bias_body,
                            state->clone_offset_world,
                            drvekf_quat_log(state->q_world_from_clone)};
    for (int slot = 0; row == 1 && slot < SLOT_COUNT; slot++) {
        out->value += slot < SLOT_PARAMETERS
                          ? vec3_component(parts[slot / 3], slot % 3)
                          : nth_real_value(&state->parameters, slot - SLOT_PARAMETERS);
        const real_t slope = slot - slot % 3 == SLOT_GYRO_BIAS ? 2 : 1;
        *nth_real(out, slot + 1) = slot == *(const int *)context ? -slope : slope;
    }
    return DRVEKF_OK;
}

static void the_checker_finds_any_one_wrong_derivative(void **unused)
{
    (void)unused;
    const drvekf_state_t state = {.q_world_from_body.w = 1, .q_world_from_clone.w = 1};
    int wrong = -1;
    const drvekf_measurement_t measurement = {.model = flawed_model, .context = &wrong, .rows = 3};
    assert_ok(drvekf_measurement_check_jacobian(&measurement, &state, NULL));
    for (wrong = 0; wrong < SLOT_COUNT; wrong++) {
        drvekf_prediction_t worst;
        assert_status(drvekf_measurement_check_jacobian(&measurement, &state, &worst),
                      DRVEKF_ERR_JACOBIAN);
        assert_near(worst.value, 1, 0);
        for (int slot = 0; slot < SLOT_COUNT; slot++) {
            const double expected = slot - slot % 3 == SLOT_GYRO_BIAS ? -4 : -2;
            assert_near(derivative_by(&worst, slot), slot == wrong ? expected : 0, 1e-3);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fix_models),
        cmocka_unit_test(barometer_model),
        cmocka_unit_test(bearing_model),
        cmocka_unit_test(magnetometer_models),
        cmocka_unit_test(rest_models),
        cmocka_unit_test(vehicle_models),
        cmocka_unit_test(the_checker_finds_any_one_wrong_derivative),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
