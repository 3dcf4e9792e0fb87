/* Faults of the IMU, the compass and the barometer, and motion so slow that it looks like one. */
#include "trip.h"

static trip_t trip;

/* The worst in a tunnel, with no wheels, where the IMU has this fault throughout. */
static worst_t tunnel_with(fault_kind_t kind, double size, double burst_spacing_s)
{
    sim_config_t sim = trip_drive(1);
    sim.timing[SIM_WHEEL].rate_hz = 0;
    sim.accel.vibration = sim_vec(0.5, 0.5, 0.5);
    sim.accel.vibration_hz = 20.05; /* A burst's ends alone would alias it. */
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    trip.burst_spacing_s = burst_spacing_s;
    trip_add_fault(&trip, (fault_t){kind, 0, 1000, size});
    trip_add_fault(&trip, (fault_t){FAULT_OUTAGE, 50, 25, 0});
    (void)trip_run(&trip, 50);
    return trip_run(&trip, 75);
}

static void bursts_are_spaced_out_and_spikes_left_out(void **unused)
{
    (void)unused;
    static const struct {
        fault_kind_t kind;
        uint32_t flag;
        double size, spacing_s;
    } cases[] = {{FAULT_BURSTS, DRVEKF_WARN_IMU_BURSTS, 2, 5e-5},
                 {FAULT_BURSTS, DRVEKF_WARN_IMU_BURSTS, 5, 0},
                 {FAULT_BURSTS, DRVEKF_WARN_IMU_BURSTS, 20, 1e-3},
                 {FAULT_SPIKES, DRVEKF_WARN_IMU_SPIKE, 0, 0}};
    const uint32_t imu_warnings = DRVEKF_WARN_IMU_BURSTS | DRVEKF_WARN_IMU_SPIKE |
                                  DRVEKF_WARN_IMU_GAP | DRVEKF_WARN_IMU_STAMP;
    const worst_t sound = tunnel_with(FAULT_NONE, 0, 0);
    assert_false(sound.flags & imu_warnings);
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        const worst_t worst = tunnel_with(cases[k].kind, cases[k].size, cases[k].spacing_s);
        assert_at_most(worst.horizontal_m, 1.5 * sound.horizontal_m + 1);
        assert_int_equal(worst.flags & imu_warnings, cases[k].flag);
    }
}

static void a_lost_burst_is_a_gap_and_steady_stamps_end_the_spacing(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(2);
    sim.timing[SIM_IMU].outages[0].start_s = 30;
    sim.timing[SIM_IMU].outages[0].length_s = 0.2;
    trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
    trip_add_fault(&trip, (fault_t){FAULT_BURSTS, 0, 35, 5});
    (void)trip_run(&trip, 29);
    const worst_t worst = trip_run(&trip, 38);
    assert_true(worst.flags & DRVEKF_WARN_IMU_GAP);
    assert_at_most(worst.horizontal_sigmas, 3);
    assert_false(trip_state(&trip).flags & DRVEKF_WARN_IMU_BURSTS);
    assert_true(trip_state(&trip).time_us == trip.now.imu.time_us);
}

/* Gives a resting filter these readings at 100 Hz, and returns its state 0.1 s later. */
static drvekf_state_t after_readings(const drvekf_vec3_t *rates, const drvekf_vec3_t *forces,
                                     int count)
{
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
    (void)trip_run(&trip, 5);
    drvekf_imu_sample_t sample = trip.now.imu;
    for (int k = 0; k < count + 10; k++) {
        const drvekf_vec3_t none = {0, 0, 0};
        sample.time_us += 10000;
        sample.gyro_rad_s = k < count ? rates[k] : none;
        sample.accel_m_s2 = drvekf_vec3_add(trip.now.imu.accel_m_s2, k < count ? forces[k] : none);
        assert_ok(drvekf_ins_add_imu(trip.ins, &sample));
    }
    return trip_state(&trip);
}

static void a_real_blow_is_kept_whole(void **unused)
{
    (void)unused;
    const drvekf_vec3_t none[3] = {{0, 0, 0}};
    const drvekf_vec3_t push[] = {{200, 0, 0}, {120, 0, 0}, {40, 0, 0}};
    const drvekf_vec3_t flick[] = {{0, 0, 10}, {0, 0, 6}, {0, 0, 2}};
    assert_near(after_readings(none, push, 3).velocity_world.x, 3.6, 0.05);
    const drvekf_state_t turned = after_readings(flick, none, 3);
    assert_near(drvekf_quat_log(turned.q_world_from_body).z, 0.18, 0.002);
    assert_false(turned.flags & (DRVEKF_WARN_IMU_SPIKE | DRVEKF_WARN_GYRO_UNITS));
}

static void only_a_fast_turn_that_lasts_looks_like_degrees(void **unused)
{
    (void)unused;
    static const drvekf_vec3_t none[200];
    drvekf_vec3_t rates[200];
    for (int lasts = 0; lasts < 2; lasts++) {
        for (int k = 0; k < 200; k++) {
            rates[k] = VEC3(0, 0, 25 * (lasts ? fmin(k / 20.0, 1) : sin(k * TEST_PI / 20)));
        }
        assert_int_equal((after_readings(rates, none, 200).flags & DRVEKF_WARN_GYRO_UNITS) != 0,
                         lasts);
    }
}

static void a_gap_is_no_bad_stamp_and_hides_none(void **unused)
{
    (void)unused;
    sim_config_t sim = trip_drive(3);
    for (int wild = 0; wild < 2; wild++) {
        sim.timing[SIM_IMU].outages[0].start_s = 5.1;
        sim.timing[SIM_IMU].outages[0].length_s = 0.3;
        trip_start(&trip, DRVEKF_PROFILE_CAR, &sim);
        (void)trip_run(&trip, 5);
        drvekf_imu_sample_t sample = trip.now.imu;
        sample.time_us += 60000000;
        if (wild) {
            assert_status(drvekf_ins_add_imu(trip.ins, &sample), DRVEKF_TIME_JUMP);
        }
        (void)trip_run(&trip, 5.6);
        assert_true(trip_state(&trip).flags & DRVEKF_WARN_IMU_GAP);
        assert_int_equal((trip_state(&trip).flags & DRVEKF_WARN_IMU_STAMP) != 0, wild);
    }
}

static void a_field_that_steps_with_no_turn_leaves_the_heading_alone(void **unused)
{
    (void)unused;
    static const double sizes_ut[] = {0, 7, 12, -25};
    for (size_t k = 0; k < COUNT_OF(sizes_ut); k++) {
        const sim_config_t sim = trip_hover(k + 1);
        trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
        trip_add_fault(&trip, (fault_t){FAULT_FIELD_STEP, 10, 35, sizes_ut[k]});
        const worst_t worst = trip_run(&trip, 60);
        assert_at_most(worst.heading_deg, 10);
        assert_int_equal((worst.flags & DRVEKF_WARN_MAG_DISTURBED) != 0, k > 0);
        assert_true(trip_state(&trip).flags & DRVEKF_VALID_HEADING);
        assert_ok(trip_health(&trip, DRVEKF_SOURCE_MAG).status);
    }
}

static void a_spin_with_a_gyro_off_scale_leans_on_the_compass_or_says_so(void **unused)
{
    (void)unused;
    static const sim_segment_t spin[] = {{20, {.turn_rad_s = 0}}, {40, {.turn_rad_s = 2}}};
    sim_config_t sim = trip_hover(5);
    SIM_SET_SEGMENTS(sim.motion, spin);
    sim.motion.step_s = 0;
    sim.gyro.scale = sim_vec(0.02, 0.02, 0.02);
    sim.gyro.scale_sigma = 0;
    trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
    assert_at_most(trip_run(&trip, 70).heading_deg, 10);
    assert_true(trip_state(&trip).flags & DRVEKF_VALID_HEADING);
    sim.timing[SIM_MAG].outages[0].start_s = 20;
    sim.timing[SIM_MAG].outages[0].length_s = 100;
    trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
    assert_at_most(trip_run(&trip, 70).heading_sigmas, 4);
}

static void a_barometer_off_scale_does_not_lead_a_long_climb(void **unused)
{
    (void)unused;
    static const sim_segment_t climb[] = {{10, {.turn_rad_s = 0}}, {4, {.accel_enu.z = 1}}};
    sim_config_t sim = trip_hover(6);
    SIM_SET_SEGMENTS(sim.motion, climb);
    trip_start(&trip, DRVEKF_PROFILE_AIR, &sim);
    trip_add_fault(&trip, (fault_t){FAULT_BARO_SCALE, 0, 1000, 1.06});
    const worst_t worst = trip_run(&trip, 150);
    assert_at_most(worst.height_m, 7); /* The barometer ends 33 m off. */
    assert_at_most(worst.height_sigmas, 3);
}

/* How far the attitude strays from 30 s on, as the body turns at this rate until 130 s. */
static sim_vec_t error_gained(sim_vec_t rate_deg_s, bool compass)
{
    const sim_segment_t slow[] = {{30, {.turn_rad_s = 0}},
                                  {100, {.rate_body = sim_scale(rate_deg_s, SIM_DEGREE)}}};
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(sim.motion, slow);
    sim.motion.step_s = 0.05;
    sim.accel.bias_sigma = 0.02; /* Or the tilt's error would change as the bias turns. */
    sim.mag.field_enu_ut.x = 0;
    sim.timing[SIM_IMU].rate_hz = 50;
    sim.timing[SIM_MAG].rate_hz = compass ? 10 : 0;
    trip_start(&trip, DRVEKF_PROFILE_GENERIC, &sim);
    sim_vec_t errors[2];
    for (int k = 0; k < 2; k++) {
        (void)trip_run(&trip, 30 + 100 * k);
        errors[k] = sim_attitude_error(trip.now.truth.q_world_from_body,
                                       trip_state(&trip).q_world_from_body);
    }
    return sim_scale(sim_sub(errors[1], errors[0]), 1 / SIM_DEGREE);
}

static void slow_turns_are_followed_and_a_resting_yaw_holds(void **unused)
{
    (void)unused;
    static const double rates_deg_s[] = {0.02, 0.15, 0.6};
    assert_near(error_gained(sim_vec(0, 0, 0), false).z, 0, 0.1);
    for (size_t k = 0; k < COUNT_OF(rates_deg_s); k++) {
        const sim_vec_t tilted = error_gained(sim_vec(0, rates_deg_s[k], 0), false);
        assert_at_most(hypot(tilted.x, tilted.y), 0.5);
        assert_near(error_gained(sim_vec(0, 0, 3 * rates_deg_s[k]), true).z, 0, 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bursts_are_spaced_out_and_spikes_left_out),
        cmocka_unit_test(a_lost_burst_is_a_gap_and_steady_stamps_end_the_spacing),
        cmocka_unit_test(a_real_blow_is_kept_whole),
        cmocka_unit_test(only_a_fast_turn_that_lasts_looks_like_degrees),
        cmocka_unit_test(a_gap_is_no_bad_stamp_and_hides_none),
        cmocka_unit_test(a_field_that_steps_with_no_turn_leaves_the_heading_alone),
        cmocka_unit_test(a_spin_with_a_gyro_off_scale_leans_on_the_compass_or_says_so),
        cmocka_unit_test(a_barometer_off_scale_does_not_lead_a_long_climb),
        cmocka_unit_test(slow_turns_are_followed_and_a_resting_yaw_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
