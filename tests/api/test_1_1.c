/* What release 1.1 adds to the navigation filter's settings and state. Never edited: see api.h. */
#include "api_1_1.h"

static navigator_t nav;

static void the_new_fields_come_last(void **unused)
{
    (void)unused;
    static const field_t fields[] = {
        FIELD(drvekf_parameters_t, odometry_scale, drvekf_real_t),
        FIELD(drvekf_parameters_t, user[0], drvekf_real_t),
        FIELD(drvekf_parameters_t, wind_x_m_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, wind_y_m_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, gust_x_m_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, gust_y_m_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, sideslip, drvekf_real_t),
        FIELD(drvekf_parameters_t, cruise_m_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, airspeed_scale, drvekf_real_t),
        FIELD(drvekf_parameters_t, airspeed_delay_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, drag_per_s, drvekf_real_t),
        FIELD(drvekf_parameters_t, thrust_x, drvekf_real_t),
        FIELD(drvekf_parameters_t, thrust_y, drvekf_real_t),
        FIELD(drvekf_parameters_t, ground_height_m, drvekf_real_t),
        FIELD(drvekf_parameters_t, flow_scale, drvekf_real_t),
        FIELD(drvekf_parameters_t, flow_turn_scale, drvekf_real_t),
        FIELD(drvekf_parameters_t, flow_delay_s, drvekf_real_t),
        FIELD(drvekf_user_parameter_config_t, value, drvekf_real_t),
        FIELD(drvekf_user_parameter_config_t, sigma, drvekf_real_t),
        FIELD(drvekf_user_parameter_config_t, walk, drvekf_real_t),
        FIELD(drvekf_aircraft_config_t, lever_arm_body, drvekf_vec3_t),
        FIELD(drvekf_aircraft_config_t, wind_sigma_m_s, drvekf_real_t),
        FIELD(drvekf_aircraft_config_t, least_airspeed_m_s, drvekf_real_t),
        FIELD(drvekf_aircraft_config_t, drag_per_s, drvekf_real_t),
        FIELD(drvekf_ins_config_t, stillness, drvekf_stillness_config_t),
        FIELD(drvekf_ins_config_t, user[0], drvekf_user_parameter_config_t),
        FIELD(drvekf_ins_config_t, aircraft, drvekf_aircraft_config_t),
    };
    assert_fields(fields, COUNT_OF(fields));
}

static void the_new_values_stay(void **unused)
{
    (void)unused;
    assert_int_equal(DRVEKF_STALE, 15);
    assert_int_equal(DRVEKF_PROFILE_WALK, 5);
    assert_int_equal(DRVEKF_PROFILE_PLANE, 6);
    assert_int_equal(DRVEKF_PROFILE_COPTER, 7);
    assert_int_equal(DRVEKF_SOURCE_AIRSPEED, 14);
    assert_int_equal(DRVEKF_SOURCE_WING, 15);
    assert_int_equal(DRVEKF_SOURCE_ROTOR, 16);
    assert_int_equal(DRVEKF_SOURCE_RANGE, 17);
    assert_int_equal(DRVEKF_SOURCE_FLOW, 18);
    assert_int_equal(DRVEKF_INS_USER_PARAMETERS, 0x0400);
    assert_int_equal(DRVEKF_INS_TRACK, 0x0800);
    assert_int_equal(DRVEKF_INS_WING, 0x1000);
    assert_int_equal(DRVEKF_INS_ROTOR, 0x2000);
    assert_int_equal(DRVEKF_INS_AIRSPEED, 0x4000);
    assert_int_equal(DRVEKF_INS_RANGE, 0x8000);
    assert_int_equal(DRVEKF_INS_FLOW, 0x10000);
    assert_int_equal(DRVEKF_INS_SPREAD_WORK, 0x20000);
    assert_int_equal(DRVEKF_IS_COASTING, 0x0400);
    assert_int_equal(DRVEKF_WARN_GNSS_STALE, 0x01000000);
    assert_int_equal(DRVEKF_WARN_GNSS_ASTRAY, 0x02000000);
    assert_int_equal(DRVEKF_WARN_IMU_SPIKE, 0x04000000);
    assert_int_equal(DRVEKF_WARN_IMU_BURSTS, 0x08000000);
    assert_int_equal(DRVEKF_WARN_FALSE_REST, 0x10000000);
    assert_int_equal(DRVEKF_MAX_USER_PARAMETERS, 4);
    assert_int_equal(DRVEKF_INS_FEATURES_ALL & 0x3FFFF, 0x3FFFF);
    assert_string_equal(drvekf_status_string(DRVEKF_STALE), "DRVEKF_STALE");
    assert_at_least(100 * DRVEKF_VERSION_MAJOR + DRVEKF_VERSION_MINOR, 101);
}

static void each_new_profile_fits_its_storage_and_finds_rest(void **unused)
{
    (void)unused;
    const struct {
        drvekf_constraints_fn constraints;
        drvekf_profile_t profile;
        uint32_t features;
    } profiles[] = {
        {drvekf_ins_constrain_air, DRVEKF_PROFILE_AIR, DRVEKF_INS_FEATURES_AIR},
        {drvekf_ins_constrain_plane, DRVEKF_PROFILE_PLANE, DRVEKF_INS_FEATURES_PLANE},
        {drvekf_ins_constrain_copter, DRVEKF_PROFILE_COPTER, DRVEKF_INS_FEATURES_COPTER},
        {drvekf_ins_constrain_walk, DRVEKF_PROFILE_WALK, DRVEKF_INS_FEATURES_WALK},
    };
    assert_status(drvekf_ins_defaults_walk(NULL), DRVEKF_ERR_ARGUMENT);
    for (size_t k = 0; k < COUNT_OF(profiles); k++) {
        const size_t size = DRVEKF_INS_SIZE(profiles[k].features);
        assert_ok(drvekf_ins_defaults(&nav.config, profiles[k].profile));
        assert_int_equal(nav.config.features, profiles[k].features);
        nav.config.constraints = profiles[k].constraints;
        assert_ok(drvekf_ins_init(nav.storage, size, &nav.config, &nav.ins));
        nav.imu = level_sample(0);
        run(&nav, 1000);
        assert_int_equal(state_of(&nav).flags & DRVEKF_IS_STILL, DRVEKF_IS_STILL);
    }
}

static drvekf_status_t predict_bias(const void *context, const drvekf_state_t *state, int row,
                                    drvekf_prediction_t *out)
{
    (void)context;
    (void)row;
    out->value = state->parameters.user[1];
    out->d_parameters.user[1] = 1;
    return DRVEKF_OK;
}

static void a_user_parameter_is_learned_and_has_a_sigma(void **unused)
{
    (void)unused;
    prepare(&nav);
    nav.config.features = DRVEKF_INS_USER_PARAMETERS;
    nav.config.user[1] = (drvekf_user_parameter_config_t){.value = 1, .sigma = 2, .walk = 0};
    start(&nav, V(0, 0, 0));
    const drvekf_measurement_t measurement = {.model = predict_bias, .value = {3}, .variance = {4}};
    drvekf_sigmas_t sigmas;
    assert_ok(drvekf_ins_update(nav.ins, &measurement, NULL));
    assert_ok(drvekf_ins_get_sigmas(nav.ins, &sigmas));
    assert_near(state_of(&nav).parameters.user[1], 2, 1e-3);
    assert_near(sigmas.parameters.user[1], sqrt(2), 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_new_fields_come_last),
        cmocka_unit_test(the_new_values_stay),
        cmocka_unit_test(each_new_profile_fits_its_storage_and_finds_rest),
        cmocka_unit_test(a_user_parameter_is_learned_and_has_a_sigma),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
