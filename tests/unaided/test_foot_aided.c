/* The foot profile with fixes or a magnetometer, from a heading that it does not know. */
#include "gait.h"

#define FIX_SIGMA_M 1.24 /* The simulated receiver's, per axis. */

static gait_t gait;

/* A minute on a wide curve: walking with an odd seed, running with an even one. */
static void prepare(unsigned seed)
{
    gait = seed % 2 == 1 ? gait_walking() : gait_running();
    gait.strides = seed % 2 == 1 ? 55 : 85;
    gait.turn_rad = 0.03;
    gait_prepare(&gait);
    rig.world.seed = seed;
    rig.world.q_body_from_sensor =
        sim_from_quat(drvekf_quat_exp(sim_to_vec3(sim_vec(0.2, 0.3, 2.0 * seed))));
}

static void add_receiver(void)
{
    rig.world.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 1, .delay_s = 0.1, .latency_s = 0.1};
    rig.world.gnss.velocity_delay_s = 0.15;
    rig.config.features |= DRVEKF_INS_GNSS_ERROR;
    rig.config.history_steps = 50;
}

static double yaw_error_deg_at_the_end(void)
{
    rig_start();
    rig_run(gait_end_s(&gait));
    assert_true((rig.state.flags & DRVEKF_VALID_HEADING) != 0);
    const drvekf_state_t truth = {.q_world_from_body = sim_to_quat(rig.event.q_world_from_sensor)};
    return rig_yawed_deg_since(&truth);
}

static void assert_as_good_as_the_fixes(void)
{
    const sim_place_t truth = rig.event.truth.place;
    drvekf_geodetic_t place;
    assert_ok(drvekf_ins_get_geodetic(rig.ins, &place));
    const drvekf_vec3_t miss = drvekf_geodetic_to_local(
        drvekf_geodetic_from_degrees(truth.latitude_deg, truth.longitude_deg, 0), place);
    const double miss_m = hypot((double)miss.x, (double)miss.y);
    assert_at_most(miss_m, 3 * FIX_SIGMA_M);
    assert_at_most(miss_m, 3 * (double)rig_sigmas().position_world.x);
    assert_int_equal(rig_resets().velocity_count, 0);
}

static void a_magnetometer_gives_magnetic_north(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 4; seed++) {
        prepare(seed);
        rig.world.timing[SIM_MAG].rate_hz = 50;
        const sim_vec_t field = rig.world.mag.field_enu_ut;
        assert_near(yaw_error_deg_at_the_end(), atan2(field.x, field.y) / SIM_DEGREE, 2);
        assert_int_equal(rig_resets().heading_count, 1);
    }
}

static void fixes_with_velocities_give_the_place_and_true_north(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 4; seed++) {
        prepare(seed);
        add_receiver();
        assert_near(yaw_error_deg_at_the_end(), 0, 3);
        assert_as_good_as_the_fixes();
    }
}

static void positions_and_a_magnetometer_give_the_same(void **state)
{
    (void)state;
    for (unsigned seed = 1; seed <= 4; seed++) {
        prepare(seed);
        add_receiver();
        rig.world.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
        rig.world.timing[SIM_MAG].rate_hz = 50;
        assert_near(yaw_error_deg_at_the_end(), 0, 3);
        assert_as_good_as_the_fixes();
    }
}

static void the_default_history_is_too_short_for_a_late_fix_and_says_so(void **state)
{
    (void)state;
    drvekf_health_t health;
    prepare(1);
    add_receiver();
    rig.config.history_steps = DRVEKF_INS_HISTORY_STEPS;
    rig_start();
    rig_run(5);
    assert_ok(drvekf_ins_get_health(rig.ins, DRVEKF_SOURCE_GNSS_POSITION, &health));
    assert_status(health.status, DRVEKF_TOO_OLD);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_magnetometer_gives_magnetic_north),
        cmocka_unit_test(fixes_with_velocities_give_the_place_and_true_north),
        cmocka_unit_test(positions_and_a_magnetometer_give_the_same),
        cmocka_unit_test(the_default_history_is_too_short_for_a_late_fix_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
