/* Turns so slow and smooth that the gyro alone would take them for its bias. */
#include "rig.h"

static rig_t rig;

static const double RATES_DEG_S[] = {0.02, 0.06, 0.15, 0.28, 0.6, 2};
/* East, north, up, a telescope's polar axis, and the field's own, about which it sees no turn. */
static const sim_vec_t AXES[] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 1, 1}, {0, 21, -44}};

/* With an untrimmed gyro, and at low rates to be quick. */
static void prepare(uint64_t seed, double mag_hz)
{
    rig_prepare(&rig);
    rig_add_mag(&rig, mag_hz);
    rig.world.seed = seed;
    rig.world.gyro.bias_sigma = 1.5 * DEGREE;
    rig.world.timing[SIM_IMU].rate_hz = 10;
    rig.world.motion.step_s = 0.05;
}

static void follow_every_turn(double rest_s, double mag_hz)
{
    for (size_t i = 0; i < COUNT_OF(RATES_DEG_S) * COUNT_OF(AXES); i++) {
        const sim_vec_t axis = AXES[i % COUNT_OF(AXES)];
        const double rate_deg_s = RATES_DEG_S[i / COUNT_OF(AXES)];
        const double turn_s = fmax(5 / rate_deg_s, 60);
        const sim_segment_t turn[] = {
            {rest_s, {.turn_rad_s = 0}},
            {turn_s, {.rate_body = sim_scale(axis, rate_deg_s * DEGREE / sim_norm(axis))}}};
        prepare(i + 1, mag_hz);
        SIM_SET_SEGMENTS(rig.world.motion, turn);
        rig_start(&rig);
        rig_run(&rig, 20);
        const span_t span = rig_run(&rig, rest_s + turn_s + 20);
        assert_at_most(span.worst_tilt_deg, 1);
        assert_at_most(mag_hz > 0 ? span.worst_yaw_deg : 0, 3);
        assert_int_equal(span.ever & WARNINGS, 0);
    }
}

static void gravity_shows_any_slow_tilt(void **state)
{
    (void)state;
    follow_every_turn(30, 0);
}

static void with_a_field_any_slow_turn_is_followed(void **state)
{
    (void)state;
    follow_every_turn(30, 10);
}

static void so_is_one_that_was_under_way_at_the_start(void **state)
{
    (void)state;
    follow_every_turn(0, 10);
}

static void a_slow_pan_is_not_rest_and_rest_returns_after_it(void **state)
{
    (void)state;
    static const sim_segment_t pan[] = {{30, {.turn_rad_s = 0}},
                                        {200, {.turn_rad_s = 0.1 * DEGREE}}};
    for (int mag_hz = 1; mag_hz <= 10; mag_hz *= 10) {
        prepare(1, mag_hz);
        rig.world.mag.sigma_ut = 0.2;
        SIM_SET_SEGMENTS(rig.world.motion, pan);
        rig_start(&rig);
        rig_run(&rig, 20);
        assert_at_most(rig_run(&rig, 70).worst_yaw_deg, 3);
        assert_false(rig_run(&rig, 230).ever & DRVEKF_AHRS_IS_STILL);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.02);
        rig_run(&rig, 330);
        assert_true(rig_run(&rig, 400).always & DRVEKF_AHRS_IS_STILL);
    }
}

/* It turns the field by 15° without changing its strength or dip, as a turn would. */
static void a_magnet_that_creeps_up_at_rest_is_not_a_turn(void **state)
{
    (void)state;
    for (int steps = 1; steps <= 100; steps *= 10) {
        prepare(2, 10);
        rig_start(&rig);
        rig_run(&rig, 200);
        sim_vec_t *field = &rig.sim.config.mag.field_enu_ut;
        for (int i = 1; i <= steps; i++) {
            *field = sim_rotate(sim_euler_deg(0, 0, 15.0 / steps), *field);
            assert_true(rig_run(&rig, 200 + 0.2 * i).always & DRVEKF_AHRS_IS_STILL);
        }
        const span_t span = rig_run(&rig, 230);
        assert_true(span.always & DRVEKF_AHRS_IS_STILL);
        assert_at_most(span.worst_yaw_deg, 3);
        assert_at_most(rig_bias_error_deg_s(&rig), 0.02);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gravity_shows_any_slow_tilt),
        cmocka_unit_test(with_a_field_any_slow_turn_is_followed),
        cmocka_unit_test(so_is_one_that_was_under_way_at_the_start),
        cmocka_unit_test(a_slow_pan_is_not_rest_and_rest_returns_after_it),
        cmocka_unit_test(a_magnet_that_creeps_up_at_rest_is_not_a_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
