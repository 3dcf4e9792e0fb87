/* Navigation on a round, turning Earth, against the simulator's own. */
#include "inspect.h"

static rig_t rig;

static sim_config_t slow_sim(sim_place_t origin)
{
    sim_config_t sim = sim_defaults(SIM_PERFECT);
    sim.motion.origin = origin;
    sim.motion.step_s = 0.1;
    sim.timing[SIM_IMU].rate_hz = 10;
    return sim;
}

/* Left out, each of Coriolis, the transport rate and the Earth's rate would cost over 500 m. */
static void an_unaided_airliner_stays_on_its_track(void **unused)
{
    (void)unused;
    const sim_place_t places[] = {{48, 11, 10000}, {-33, 151, 3000}, {85, -40, 9000}};
    for (size_t k = 0; k < 2 * COUNT_OF(places); k++) {
        drvekf_ins_config_t config = rig_plain_config();
        config.frames = k % 2 == 0 ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
        sim_config_t sim = slow_sim(places[k / 2]);
        sim.motion.q_world_from_body = sim_euler_deg(0, -2, 25);
        sim.motion.velocity_body.x = 250;
        rig_init_aligned(&rig, &config, &sim);
        rig_run(&rig, 240);
        const rig_errors_t errors = rig_errors(&rig);
        assert_at_most(sim_norm(errors.position), 2);
        assert_at_most(sim_norm(errors.velocity), 0.05);
    }
}

/* A climb of 2 km on the equator and near a pole, between which gravity differs by 0.5%. */
static void gravity_follows_latitude_and_height(void **unused)
{
    (void)unused;
    static const sim_segment_t climb[] = {{10, {.accel_enu.z = 2}}};
    const sim_place_t places[] = {{0, 0, 0}, {-89, 100, 2800}};
    const drvekf_ins_config_t config = rig_plain_config();
    for (size_t k = 0; k < COUNT_OF(places); k++) {
        sim_config_t sim = slow_sim(places[k]);
        SIM_SET_SEGMENTS(sim.motion, climb);
        rig_init_aligned(&rig, &config, &sim);
        rig_run(&rig, 110);
        assert_at_least(rig_state(&rig).position_world.z, 2000);
        assert_at_most(fabs(rig_errors(&rig).position.z), 0.1);
    }
}

/* On the equator, a northward error has no Coriolis force to turn it, nor to upset the height. It
 * swings with the period of a pendulum as long as the Earth's radius: 2π √(6335439 / 9.78033) s. */
static void an_unaided_error_swings_with_the_schuler_period(void **unused)
{
    (void)unused;
    const double period_s = 5057.0;
    const double kick_m_s = 0.5;
    const drvekf_ins_config_t config = rig_plain_config();
    const sim_config_t sim = slow_sim((sim_place_t){0, 30, 0});
    rig_init(&rig, &config, &sim);
    rig_start_from(&rig, &(drvekf_initial_state_t){.velocity_world.y = (real_t)kick_m_s});
    for (int eighth = 1; eighth <= 8; eighth++) {
        rig_run(&rig, period_s * eighth / 8);
        const double phase = 2 * SIM_PI * eighth / 8;
        const double swing_m = kick_m_s * period_s / (2 * SIM_PI);
        const rig_errors_t errors = rig_errors(&rig);
        assert_near(errors.position.y, -swing_m * sin(phase), 0.005 * swing_m);
        assert_near(errors.velocity.y, -kick_m_s * cos(phase), 0.005 * kick_m_s);
    }
}

static double worst_of(double worst, double value)
{
    return value <= worst ? worst : value;
}

/* Centimetre fixes once a second and a tunnel every ten minutes, at 50 m/s. On a straight road only
 * the gyro holds the heading, so it is taken to be a good one. */
static void check_journey(sim_place_t origin, double yaw_deg, double distance_m)
{
    drvekf_ins_config_t config = rig_plain_config();
    config.imu.gyro_bias_sigma_rad_s = REAL(1e-7);
    config.imu.gyro_bias_walk = 0;
    config.gnss.horizontal_sigma_m = REAL(0.01);
    config.gnss.vertical_sigma_m = REAL(0.01);
    sim_config_t sim = slow_sim(origin);
    sim.motion.q_world_from_body = sim_euler_deg(0, 0, yaw_deg);
    sim.motion.velocity_body.x = 50;
    sim.timing[SIM_GNSS].rate_hz = 1;
    rig_init_aligned(&rig, &config, &sim);
    double position_m = 0;
    double velocity_m_s = 0;
    double attitude_rad = 0;
    for (int second = 0; second < distance_m / 50; second++) {
        if (second % 600 == 100) {
            rig.sim.config.timing[SIM_GNSS].outages[0].start_s = second;
            rig.sim.config.timing[SIM_GNSS].outages[0].length_s = 8;
        }
        rig_run(&rig, second + 0.9);
        const rig_errors_t errors = rig_errors(&rig);
        position_m = worst_of(position_m, sim_norm(errors.position));
        velocity_m_s = worst_of(velocity_m_s, sim_norm(errors.velocity));
        attitude_rad = worst_of(attitude_rad, sim_norm(errors.attitude));
    }
    assert_at_most(position_m, 0.005);
    assert_at_most(velocity_m_s, 0.012); /* At 85°, north turns by 2e-4 rad in 100 m. */
    assert_at_most(attitude_rad, 1e-3);
    assert_int_equal(rig_resets(&rig).position_count + rig_resets(&rig).velocity_count, 0);
    assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected, 0);
    assert_vec3_near(rig_state(&rig).position_world, sim_to_vec3(rig.now.truth.position_enu),
                     0.005 + 4 * TEST_EPSILON * distance_m);
    assert_sound(rig.ins);
}

static void nothing_is_lost_over_500_km(void **unused)
{
    (void)unused;
    check_journey((sim_place_t){48, 11, 500}, 40, 500e3);
}

static void nothing_jumps_at_180_degrees_or_the_equator(void **unused)
{
    (void)unused;
    check_journey((sim_place_t){-0.035, 179.96, 20}, 45, 12e3);
    assert_true(rig.now.truth.place.latitude_deg > 0 && rig.now.truth.place.longitude_deg < 0);
    check_journey((sim_place_t){0.02, -179.97, 20}, -150, 12e3);
    assert_true(rig.now.truth.place.latitude_deg < 0 && rig.now.truth.place.longitude_deg > 0);
}

static void it_runs_at_85_degrees_north(void **unused)
{
    (void)unused;
    check_journey((sim_place_t){85, 175, 0}, 5, 100e3);
}

/* Two and a half kilometres from the pole, north turns by a degree a second. */
static void what_is_known_in_world_axes_turns_with_them_round_the_pole(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.imu = (drvekf_imu_config_t){.gyro_noise = 0};
    sim_config_t sim = slow_sim((sim_place_t){-89.977, 0, 2800});
    sim.motion.velocity_body.x = 45;
    rig_init(&rig, &config, &sim);
    drvekf_initial_state_t initial = rig_true_start(&rig);
    initial.position_sigma_m = 10;
    rig_start_from(&rig, &initial);
    rig_run(&rig, 0);
    drvekf_measurement_t east = rig_position_at(0, sim_vec(0, 0, 0), 0.1);
    east.rows = 1;
    assert_ok(drvekf_ins_update(rig.ins, &east, NULL));
    rig_run(&rig, 90);
    assert_near(rig.now.truth.place.longitude_deg, 90, 2);
    assert_at_most(sim_norm(rig_errors(&rig).position), 1);
    assert_near(rig_sigmas(&rig).position_world.x, 10, 0.1);
    assert_at_most(rig_sigmas(&rig).position_world.y, 0.7);
}

/* The IMU has not been there and back, so its idea of level must stay. */
static void a_reset_to_a_distant_place_does_not_tilt_the_horizon(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_plain_config();
    const sim_config_t sim = slow_sim((sim_place_t){48, 11, 500});
    const sim_place_t far = {45, 14, 0};
    const drvekf_geodetic_t origin = sim_to_geodetic(far);
    const vec3_t position = sim_to_vec3(sim_place_to_enu(far, sim.motion.origin));
    rig_init(&rig, &config, &sim);
    assert_ok(drvekf_ins_set_origin(rig.ins, &origin));
    assert_ok(drvekf_ins_set_state(rig.ins, &(drvekf_initial_state_t){.tilt_sigma_rad = 0}));
    rig_run(&rig, 0);
    assert_ok(drvekf_ins_reset_position(rig.ins, &position, 1));
    rig_run(&rig, 3);
    assert_at_most(sim_norm(rig_errors(&rig).attitude), 1e-4);
    assert_at_most(sim_norm(rig_errors(&rig).position), 0.3);
}

/* Some receivers begin with 0° N 0° E, or with where they were last switched off. */
static void a_first_fix_on_another_continent_is_left_behind(void **unused)
{
    (void)unused;
    const sim_place_t wrong[] = {{0, 0, 0}, {-48, -169, 500}, {50, 14, 300}};
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    for (size_t k = 0; k < 2 * COUNT_OF(wrong); k++) {
        sim_config_t sim = rig_drive(SIM_MPU6050);
        sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 2, .outages = {{0, 2}}};
        rig_init(&rig, &config, &sim);
        if (k % 2 == 1) {
            drvekf_initial_state_t initial = rig_true_start(&rig);
            initial.heading_sigma_rad = REAL(0.05);
            initial.tilt_sigma_rad = REAL(0.05);
            assert_ok(drvekf_ins_set_state(rig.ins, &initial));
        }
        rig_run(&rig, 1);
        const drvekf_gnss_sample_t first = {.time_us = rig.now.imu.time_us,
                                            .position = sim_to_geodetic(wrong[k / 2]),
                                            .given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT};
        assert_ok(drvekf_ins_add_gnss(rig.ins, &first));
        rig_run(&rig, 30);
        const rig_errors_t errors = rig_errors(&rig);
        assert_at_most(sim_norm(errors.position), 8);
        assert_at_most(sim_norm(errors.velocity), 0.5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unaided_airliner_stays_on_its_track),
        cmocka_unit_test(gravity_follows_latitude_and_height),
        cmocka_unit_test(an_unaided_error_swings_with_the_schuler_period),
        cmocka_unit_test(nothing_is_lost_over_500_km),
        cmocka_unit_test(nothing_jumps_at_180_degrees_or_the_equator),
        cmocka_unit_test(it_runs_at_85_degrees_north),
        cmocka_unit_test(what_is_known_in_world_axes_turns_with_them_round_the_pole),
        cmocka_unit_test(a_reset_to_a_distant_place_does_not_tilt_the_horizon),
        cmocka_unit_test(a_first_fix_on_another_continent_is_left_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
