/* What release 1.1 added for aircraft. Never edited once released: see api.h. */
#include "api.h"

#include <string.h>

static const field_t fields[] = {
    FIELD(drvekf_airspeed_sample_t, time_us, int64_t),
    FIELD(drvekf_airspeed_sample_t, speed_m_s, drvekf_real_t),
    FIELD(drvekf_airspeed_sample_t, sigma_m_s, drvekf_real_t),
    FIELD(drvekf_range_sample_t, time_us, int64_t),
    FIELD(drvekf_range_sample_t, range_m, drvekf_real_t),
    FIELD(drvekf_range_sample_t, sigma_m, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, time_us, int64_t),
    FIELD(drvekf_flow_sample_t, x_rad_s, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, y_rad_s, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, quality, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, sigma_rad_s, drvekf_real_t),
};

static void fields_keep_their_types_and_their_order(void **unused)
{
    (void)unused;
    for (size_t k = 0; k < COUNT_OF(fields); k++) {
        const field_t *field = &fields[k];
        const bool first = k == 0 || strcmp(field->owner, fields[k - 1].owner) != 0;
        const bool in_order = first ? field->offset == 0 : field->offset > fields[k - 1].offset;
        if (!in_order || field->size != field->expected_size) {
            fail_msg("%s.%s has moved or changed its type", field->owner, field->name);
        }
    }
}

static void the_profiles_set_their_constraints(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config;
    assert_ok(drvekf_ins_defaults_plane(&config));
    assert_true(config.constraints == drvekf_ins_constrain_plane);
    assert_int_equal(config.features, DRVEKF_INS_FEATURES_PLANE);
    assert_ok(drvekf_ins_defaults_copter(&config));
    assert_true(config.constraints == drvekf_ins_constrain_copter);
    assert_int_equal(config.features, DRVEKF_INS_FEATURES_COPTER);
    assert_status(drvekf_ins_defaults_plane(NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_defaults_copter(NULL), DRVEKF_ERR_ARGUMENT);
    drvekf_ins_constrain_plane(NULL, NULL);
    drvekf_ins_constrain_copter(NULL, NULL);
}

static void a_headwind_blows_backwards(void **unused)
{
    (void)unused;
    navigator_t nav;
    prepare(&nav);
    nav.config.features = DRVEKF_INS_AIRSPEED;
    start(&nav, V(15, 0, 0));
    const drvekf_airspeed_sample_t none = {.time_us = 0};
    assert_status(drvekf_ins_add_airspeed(nav.ins, &none), DRVEKF_NO_DATA);
    run(&nav, 20);
    const drvekf_airspeed_sample_t sample = {.time_us = nav.imu.time_us, .speed_m_s = 19};
    assert_ok(drvekf_ins_add_airspeed(nav.ins, &sample));
    assert_between(state_of(&nav).parameters.wind_x_m_s, -4, -1);
    assert_int_equal(health_of(&nav, DRVEKF_SOURCE_AIRSPEED).accepted, 1);
}

static void moving_forwards_over_the_ground_is_a_negative_flow_about_y(void **unused)
{
    (void)unused;
    navigator_t nav;
    prepare(&nav);
    nav.config.features = DRVEKF_INS_RANGE | DRVEKF_INS_FLOW;
    start(&nav, V(0, 0, 0));
    run(&nav, 20);
    const drvekf_range_sample_t no_echo = {.time_us = nav.imu.time_us};
    const drvekf_range_sample_t range = {.time_us = nav.imu.time_us, .range_m = 2};
    assert_status(drvekf_ins_add_range(nav.ins, &no_echo), DRVEKF_NO_DATA);
    assert_ok(drvekf_ins_add_range(nav.ins, &range));
    assert_near(state_of(&nav).parameters.ground_height_m, -2, 0.1);

    drvekf_flow_sample_t flow = {
        .time_us = nav.imu.time_us, .x_rad_s = R(0.25), .y_rad_s = R(-0.5)};
    assert_status(drvekf_ins_add_flow(nav.ins, &flow), DRVEKF_NO_DATA);
    flow.quality = 1;
    assert_ok(drvekf_ins_add_flow(nav.ins, &flow));
    assert_vec3_near(state_of(&nav).velocity_world, V(1, 0.5, 0), 0.3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_keep_their_types_and_their_order),
        cmocka_unit_test(the_profiles_set_their_constraints),
        cmocka_unit_test(a_headwind_blows_backwards),
        cmocka_unit_test(moving_forwards_over_the_ground_is_a_negative_flow_about_y),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
