/* The same motion, given in ENU and FLU to one filter and in NED and FRD to another. */
#include "rig.h"

static rig_t enu;
static rig_t ned;

static void init_both(drvekf_ins_config_t config, const sim_config_t *sim)
{
    rig_init(&enu, &config, sim);
    const quat_t mounting = config.q_body_from_sensor;
    config.frames = DRVEKF_FRAMES_NED_FRD;
    config.q_body_from_sensor = drvekf_quat(mounting.w, mounting.x, -mounting.y, -mounting.z);
    config.gnss.lever_arm_body = drvekf_vec3_swap_flu_frd(config.gnss.lever_arm_body);
    config.mag.field_world_ut = drvekf_vec3_swap_enu_ned(config.mag.field_world_ut);
    rig_init(&ned, &config, sim);
}

static void start_both_from_the_truth(void)
{
    rig_t *const rigs[] = {&enu, &ned};
    for (size_t k = 0; k < COUNT_OF(rigs); k++) {
        drvekf_initial_state_t initial = rig_true_start(rigs[k]);
        initial.position_sigma_m = 1;
        initial.velocity_sigma_m_s = REAL(0.1);
        initial.tilt_sigma_rad = REAL(0.02);
        initial.heading_sigma_rad = REAL(0.05);
        rig_start_from(rigs[k], &initial);
    }
}

/* A difference is judged in sigmas of what differs. */
static void check_vector(vec3_t in_enu, vec3_t swapped, vec3_t sigma, double sigmas)
{
    assert_vec3_near(swapped, in_enu, sigmas * (double)drvekf_vec3_norm(sigma));
}

static void check_parameters(const drvekf_parameters_t *a, const drvekf_parameters_t *b,
                             const drvekf_parameters_t *sigma, double sigmas)
{
    check_vector(a->gyro_scale_body, b->gyro_scale_body, sigma->gyro_scale_body, sigmas);
    check_vector(a->gnss_error_world, drvekf_vec3_swap_enu_ned(b->gnss_error_world),
                 sigma->gnss_error_world, sigmas);
    check_vector(a->mag_bias_body, drvekf_vec3_swap_flu_frd(b->mag_bias_body), sigma->mag_bias_body,
                 sigmas);
    assert_near(b->gnss_position_delay_s, a->gnss_position_delay_s,
                sigmas * (double)sigma->gnss_position_delay_s);
    assert_near(b->baro_bias_m, a->baro_bias_m, sigmas * (double)sigma->baro_bias_m + 1e-3);
    assert_near(b->axle_m, a->axle_m, sigmas * (double)sigma->axle_m);
    assert_near(b->wheel_scale, a->wheel_scale, sigmas * (double)sigma->wheel_scale);
}

static void check_agreement(double sigmas)
{
    const drvekf_state_t a = rig_state(&enu);
    const drvekf_state_t b = rig_state(&ned);
    const drvekf_sigmas_t sigma = rig_sigmas(&enu);
    check_vector(a.position_world, drvekf_vec3_swap_enu_ned(b.position_world), sigma.position_world,
                 sigmas);
    check_vector(a.velocity_world, drvekf_vec3_swap_enu_ned(b.velocity_world), sigma.velocity_world,
                 sigmas);
    check_vector(a.gyro_bias_body, drvekf_vec3_swap_flu_frd(b.gyro_bias_body), sigma.gyro_bias_body,
                 sigmas);
    check_vector(a.accel_bias_body, drvekf_vec3_swap_flu_frd(b.accel_bias_body),
                 sigma.accel_bias_body, sigmas);
    assert_quat_near(drvekf_quat_swap_frames(b.q_world_from_body), a.q_world_from_body,
                     sigmas * (double)drvekf_vec3_norm(sigma.attitude_world));
    check_parameters(&a.parameters, &b.parameters, &sigma.parameters, sigmas);
    const vec3_t other = rig_sigmas(&ned).position_world;
    check_vector(sigma.position_world, drvekf_vec3(other.y, other.x, other.z), sigma.position_world,
                 sigmas);
    assert_int_equal(a.flags, b.flags);
    assert_true((a.flags & DRVEKF_VALID_HEADING) != 0);

    /* Two filters that were both lost could agree too. */
    const rig_errors_t errors = rig_errors(&ned);
    assert_at_most(sim_norm(errors.position), 10);
    assert_at_most(sim_norm(errors.velocity), 0.5);
}

#define ROUNDING_SIGMAS BY_PRECISION(0.03, 1e-6)

static void run_and_check(double until_s, double sigmas)
{
    rig_run(&enu, until_s);
    rig_run(&ned, until_s);
    check_agreement(sigmas);
}

static sim_config_t flight(void)
{
    sim_config_t sim = rig_tumble(SIM_MPU6050);
    sim.gnss.lever_arm_body = sim_vec(0.3, -0.2, 0.4);
    sim.mag.hard_iron_ut = sim_vec(2, -3, 1);
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 5, .delay_s = 0.1};
    sim.timing[SIM_MAG].rate_hz = 10;
    sim.timing[SIM_BARO].rate_hz = 10;
    return sim;
}

static drvekf_ins_config_t aircraft(void)
{
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);
    config.gnss.lever_arm_body = rig_vec3(0.3, -0.2, 0.4);
    return config;
}

static void an_aircraft_with_every_sensor(void **unused)
{
    (void)unused;
    const sim_config_t sim = flight();
    init_both(aircraft(), &sim);
    start_both_from_the_truth();
    run_and_check(40, ROUNDING_SIGMAS);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_MAG).accepted, 350);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_BARO).accepted, 350);
}

static void a_compass_in_a_given_field_with_speed_and_course(void **unused)
{
    (void)unused;
    sim_config_t sim = flight();
    sim.gnss.given =
        DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT | DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE;
    drvekf_ins_config_t config = aircraft();
    config.mag.heading_only = true;
    config.mag.field_world_ut = sim_to_vec3(sim.mag.field_enu_ut);
    init_both(config, &sim);
    start_both_from_the_truth();
    run_and_check(40, ROUNDING_SIGMAS);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_MAG).accepted, 350);
}

/* The two level themselves into frames a quarter of a turn apart, which alignment must undo. */
static void an_aircraft_that_aligns_itself(void **unused)
{
    (void)unused;
    const sim_config_t sim = flight();
    init_both(aircraft(), &sim);
    run_and_check(60, 0.1);
}

static void a_car_that_finds_its_heading_and_mounting(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_drive(SIM_MPU6050);
    sim.q_body_from_sensor = sim_euler_deg(4, -6, 40);
    sim.motion.imu_from_axle_body.x = 1.2;
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 5, .delay_s = 0.1, .outages = {{70, 20}}};
    sim.timing[SIM_WHEEL].rate_hz = 10;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.q_body_from_sensor = sim_to_quat(sim_euler_deg(4, -6, 30));
    init_both(config, &sim);
    run_and_check(89, 0.1);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_WHEEL_SPEED).accepted, 700);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_VEHICLE).accepted, 700);
    assert_at_least(rig_health(&ned, DRVEKF_SOURCE_ZERO_VELOCITY).accepted, 10);

    quat_t a;
    quat_t b;
    assert_ok(drvekf_ins_get_mounting(enu.ins, &a));
    assert_ok(drvekf_ins_get_mounting(ned.ins, &b));
    assert_quat_near(drvekf_quat(b.w, b.x, -b.y, -b.z), a, 1e-3);
    assert_vec3_near(drvekf_quat_rotate(a, rig_axis(0)),
                     sim_to_vec3(sim_rotate(sim_euler_deg(0, 0, -10), sim_vec(1, 0, 0))), 0.02);
}

static void give_by_hand(rig_t *rig, double time_s)
{
    rig_run(rig, time_s);
    const bool swap = rig->frames == DRVEKF_FRAMES_NED_FRD;
    const sim_truth_t *truth = &rig->now.truth;
    const sim_vec_t arm = {0.5, 0.2, -0.3};
    const sim_vec_t nose = sim_rotate(truth->q_world_from_body, sim_vec(1, 0, 0));
    const vec3_t point =
        sim_to_vec3(sim_add(truth->position_enu, sim_rotate(truth->q_world_from_body, arm)));
    const int64_t now_us = rig->now.imu.time_us;
    const drvekf_position_sample_t position = {
        .time_us = now_us,
        .position_world = swap ? drvekf_vec3_swap_enu_ned(point) : point,
        .lever_arm_body = swap ? drvekf_vec3_swap_flu_frd(sim_to_vec3(arm)) : sim_to_vec3(arm)};
    const drvekf_heading_sample_t heading = {.time_us = now_us,
                                             .heading_rad = (real_t)atan2(nose.x, nose.y)};
    assert_ok(drvekf_ins_add_position(rig->ins, &position));
    assert_ok(drvekf_ins_add_heading(rig->ins, &heading));
    assert_ok(drvekf_ins_add_gravity(rig->ins, &(drvekf_constraint_sample_t){now_us, 20}));
}

static void local_positions_headings_and_gravity(void **unused)
{
    (void)unused;
    const sim_config_t sim = rig_drive(SIM_MPU6050);
    init_both(rig_profile_config(DRVEKF_PROFILE_GENERIC), &sim);
    start_both_from_the_truth();
    for (int tick = 1; tick <= 150; tick++) {
        give_by_hand(&enu, 0.2 * tick);
        give_by_hand(&ned, 0.2 * tick);
    }
    check_agreement(ROUNDING_SIGMAS);
    assert_at_most(fabs(rig_errors(&ned).attitude.z), 0.02);

    assert_ok(drvekf_ins_reset_heading(enu.ins, 1, REAL(0.1)));
    assert_ok(drvekf_ins_reset_heading(ned.ins, 1, REAL(0.1)));
    assert_near(drvekf_heading(rig_state(&enu).q_world_from_body, enu.frames), 1, 1e-5);
    assert_near(drvekf_heading(rig_state(&ned).q_world_from_body, ned.frames), 1, 1e-5);
    assert_near(rig_resets(&ned).yaw_step_rad, -rig_resets(&enu).yaw_step_rad, 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_aircraft_with_every_sensor),
        cmocka_unit_test(a_compass_in_a_given_field_with_speed_and_course),
        cmocka_unit_test(an_aircraft_that_aligns_itself),
        cmocka_unit_test(a_car_that_finds_its_heading_and_mounting),
        cmocka_unit_test(local_positions_headings_and_gravity),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
