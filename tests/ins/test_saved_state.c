/* What has been learned, to bytes and back. */
#include <string.h>

#include "inspect.h"

#include "core/stored.h"

#define SIZE DRVEKF_INS_SAVED_SIZE
#define WORDS 58
#define PARKED_S 150

static rig_t rig;

/* A car that has driven about and parked. */
static struct {
    uint8_t bytes[SIZE];
    uint8_t without_pose[SIZE];
    uint8_t moving[SIZE];
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_geodetic_t place;
    quat_t mounting;
    sim_config_t sim;
    sim_truth_t truth;
} parked;

static const sim_segment_t LAP[] = {{4, {.turn_rad_s = 0}},    {6, {.accel_body.x = 2}},
                                    {8, {.turn_rad_s = 0.2}},  {4, {.accel_body.x = -1}},
                                    {6, {.turn_rad_s = -0.3}}, {6, {.turn_rad_s = 0.15}},
                                    {8, {.accel_body.x = -1}}, {8, {.turn_rad_s = 0}}};

static int drive_and_park(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    sim_config_t sim = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(sim.motion, LAP);
    sim.motion.repeat = true;
    sim.motion.imu_from_axle_body.x = 1;
    sim.q_body_from_sensor = sim_euler_deg(20, -35, 115);
    sim.wheel.scale = 1.03;
    sim.gnss.velocity_delay_s = 0.4;
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 5, .delay_s = 0.25};
    sim.timing[SIM_WHEEL].rate_hz = 10;
    rig_init(&rig, &config, &sim);
    rig_run(&rig, PARKED_S - 30);
    assert_ok(drvekf_ins_save(rig.ins, DRVEKF_INS_SAVE_POSE, parked.moving, SIZE));
    rig_run(&rig, PARKED_S);
    assert_ok(drvekf_ins_save(rig.ins, DRVEKF_INS_SAVE_POSE, parked.bytes, SIZE));
    assert_ok(drvekf_ins_save(rig.ins, 0, parked.without_pose, SIZE));
    assert_ok(drvekf_ins_get_geodetic(rig.ins, &parked.place));
    assert_ok(drvekf_ins_get_mounting(rig.ins, &parked.mounting));
    parked.state = rig_state(&rig);
    parked.sigmas = rig_sigmas(&rig);
    parked.sim = rig.sim.config;
    parked.truth = rig.now.truth;
    return 0;
}

/* The same car and sensors where they were left, with the gyro at another temperature. */
static sim_config_t next_morning(double first_fix_s)
{
    sim_config_t sim = parked.sim;
    sim.seed++;
    sim.motion.origin = parked.truth.place;
    sim.motion.q_world_from_body = parked.truth.q_world_from_body;
    sim.gyro.bias_sigma = 0.005;
    sim.accel.bias_sigma = 0.02;
    sim.gyro.scale_sigma = 0;
    sim.accel.scale_sigma = 0;
    sim.timing[SIM_GNSS].outages[0].length_s = first_fix_s;
    return sim;
}

static void switch_on_with(const drvekf_ins_config_t *config, double first_fix_s)
{
    const sim_config_t sim = next_morning(first_fix_s);
    rig_init(&rig, config, &sim);
}

static void switch_on(double first_fix_s)
{
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    switch_on_with(&config, first_fix_s);
}

/* Levels it with nothing else going on. */
static void level(void)
{
    rig.sim.config.timing[SIM_WHEEL].outages[0].length_s = 0.55;
    rig_run(&rig, 0.52);
}

static void what_was_learned_comes_back_a_little_less_certain(void **unused)
{
    (void)unused;
    switch_on(100);
    assert_ok(drvekf_ins_restore(rig.ins, parked.bytes, SIZE));
    level();
    const drvekf_state_t state = rig_state(&rig);
    const drvekf_parameters_t *now = &state.parameters;
    const drvekf_parameters_t *then = &parked.state.parameters;
    assert_vec3_near(state.gyro_bias_body, parked.state.gyro_bias_body, 1e-7);
    assert_vec3_near(state.accel_bias_body, parked.state.accel_bias_body, 1e-7);
    assert_vec3_near(now->gyro_scale_body, then->gyro_scale_body, 1e-7);
    assert_near(now->gnss_position_delay_s, then->gnss_position_delay_s, 1e-7);
    assert_near(now->gnss_velocity_delay_s, then->gnss_velocity_delay_s, 1e-7);
    assert_near(now->axle_m, then->axle_m, 1e-7);
    assert_near(now->slip_s2_m, then->slip_s2_m, 1e-7);
    assert_near(now->squat_s2_m, then->squat_s2_m, 1e-7);
    assert_near(now->wheel_scale, then->wheel_scale, 1e-7);
    assert_near(now->wheel_delay_s, then->wheel_delay_s, 1e-7);
    assert_near(now->wheel_scale, 1.03, 0.01);
    quat_t mounting;
    assert_ok(drvekf_ins_get_mounting(rig.ins, &mounting));
    assert_quat_near(mounting, parked.mounting, 1e-6);

    drvekf_geodetic_t place;
    assert_ok(drvekf_ins_get_geodetic(rig.ins, &place));
    assert_at_most(sim_norm(sim_position_error(sim_from_geodetic(parked.place), place)), 1e-3);
    assert_quat_near(state.q_world_from_body, parked.state.q_world_from_body, 0.02);
    const uint32_t valid = DRVEKF_VALID_HEADING | DRVEKF_VALID_GEODETIC | DRVEKF_VALID_MOUNTING;
    assert_int_equal(state.flags & valid, valid);

    const drvekf_sigmas_t sigmas = rig_sigmas(&rig);
    assert_near(sigmas.gyro_bias_body.z, hypot((double)parked.sigmas.gyro_bias_body.z, 0.01), 1e-6);
    assert_near(sigmas.attitude_world.z, hypot((double)parked.sigmas.attitude_world.z, SIM_DEGREE),
                1e-6);
    assert_between(sigmas.position_world.x, parked.sigmas.position_world.x, 3);
}

static double horizontal_error(void)
{
    const sim_vec_t error = rig_errors(&rig).position;
    return hypot(error.x, error.y);
}

/* It drives 290 m, with the board at an angle that only the saved state knows. */
static void a_car_dead_reckons_out_of_a_garage_before_its_first_fix(void **unused)
{
    (void)unused;
    for (int with_wheels = 0; with_wheels < 2; with_wheels++) {
        switch_on(38);
        rig.sim.config.timing[SIM_WHEEL].outages[0].length_s = with_wheels ? 0 : 100;
        assert_ok(drvekf_ins_restore(rig.ins, parked.bytes, SIZE));
        for (int second = 1; second < 38; second++) {
            rig_run(&rig, second);
            assert_at_most(horizontal_error(), with_wheels ? 6 : 12);
            const vec3_t sigma = rig_sigmas(&rig).position_world;
            assert_at_most(horizontal_error(), 3 * hypot((double)sigma.x, (double)sigma.y));
        }
        assert_at_least(rig.now.truth.distance_m, 280);
        rig_run(&rig, 45);
        assert_int_equal(rig_health(&rig, DRVEKF_SOURCE_GNSS_POSITION).rejected, 0);
        assert_int_equal(rig_resets(&rig).heading_count, 0);
        assert_at_most(horizontal_error(), 4);
    }
}

static void a_car_that_was_shipped_while_off_finds_itself(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    sim_config_t sim = next_morning(2);
    sim.motion.origin = (sim_place_t){48.5, 11.7, 320};
    sim.motion.q_world_from_body =
        sim_multiply(sim_euler_deg(0, 0, 130), sim.motion.q_world_from_body);
    for (int with_velocity = 1; with_velocity >= 0; with_velocity--) {
        sim.gnss.given &= with_velocity ? 0xFFU : DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
        rig_init(&rig, &config, &sim);
        assert_ok(drvekf_ins_restore(rig.ins, parked.bytes, SIZE));
        rig_run(&rig, 40);
        assert_at_most(sim_norm(rig_errors(&rig).position), 8);
        assert_at_most(sim_norm(rig_errors(&rig).attitude), 5 * SIM_DEGREE);
        assert_at_least(rig_resets(&rig).position_count, 1);
    }
}

static void the_pose_is_kept_only_if_asked_for_and_parked(void **unused)
{
    (void)unused;
    const uint8_t *const strings[] = {parked.without_pose, parked.moving};
    for (size_t k = 0; k < COUNT_OF(strings); k++) {
        switch_on(100);
        assert_ok(drvekf_ins_restore(rig.ins, strings[k], SIZE));
        level();
        const uint32_t known = DRVEKF_VALID_HEADING | DRVEKF_VALID_GEODETIC | DRVEKF_VALID_MOUNTING;
        assert_int_equal(rig_state(&rig).flags & known, DRVEKF_VALID_MOUNTING);
        /* Nor do the bytes give away where it was. */
        for (unsigned word = WORDS - 7; word < WORDS; word++) {
            assert_int_equal(drvekf_stored_word(strings[k], word), 0);
        }
    }
}

static void an_origin_that_was_set_first_stays(void **unused)
{
    (void)unused;
    const sim_place_t origin = {47, 9, 0};
    const drvekf_geodetic_t given = sim_to_geodetic(origin);
    switch_on(100);
    assert_ok(drvekf_ins_set_origin(rig.ins, &given));
    assert_ok(drvekf_ins_restore(rig.ins, parked.bytes, SIZE));
    level();
    const sim_vec_t expected = sim_place_to_enu(origin, sim_from_geodetic(parked.place));
    assert_vec3_near(rig_state(&rig).position_world, sim_to_vec3(expected), 0.1);
    assert_at_most(sim_norm(rig_errors(&rig).attitude), 2 * SIM_DEGREE);
}

static void a_setting_or_a_feature_that_is_off_is_not_overruled(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.features &= ~(DRVEKF_INS_WHEEL | DRVEKF_INS_VEHICLE);
    config.gnss.position_delay_s = REAL(0.5);
    config.gnss.delay_sigma_s = 0;
    switch_on_with(&config, 100);
    assert_ok(drvekf_ins_restore(rig.ins, parked.bytes, SIZE));
    level();
    const drvekf_state_t state = rig_state(&rig);
    assert_near(state.parameters.gnss_position_delay_s, 0.5, 0);
    assert_near(state.parameters.wheel_scale, 1, 0);
    assert_int_equal(state.flags & DRVEKF_VALID_MOUNTING, 0);
    assert_vec3_near(state.gyro_bias_body, parked.state.gyro_bias_body, 1e-7);
}

static void a_thousand_starts_make_nothing_vaguer_than_new(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    uint8_t bytes[SIZE];
    memcpy(bytes, parked.without_pose, SIZE);
    for (int start = 0; start < 1000; start++) {
        switch_on(100);
        assert_ok(drvekf_ins_restore(rig.ins, bytes, SIZE));
        assert_ok(drvekf_ins_save(rig.ins, 0, bytes, SIZE));
    }
    level();
    assert_near(rig_sigmas(&rig).gyro_bias_body.x, config.imu.gyro_bias_sigma_rad_s, 1e-5);
    assert_vec3_near(rig_state(&rig).gyro_bias_body, parked.state.gyro_bias_body, 1e-7);
}

static void what_a_failed_filter_believed_is_not_kept(void **unused)
{
    (void)unused;
    uint8_t bytes[SIZE];
    switch_on(100);
    const drvekf_initial_state_t failed = {.gyro_bias_body = {REAL(0.25), 7, 0},
                                           .gyro_bias_sigma_rad_s = REAL(0.001)};
    assert_ok(drvekf_ins_set_state(rig.ins, &failed));
    assert_ok(drvekf_ins_save(rig.ins, DRVEKF_INS_SAVE_POSE, bytes, SIZE));
    switch_on(100);
    assert_ok(drvekf_ins_restore(rig.ins, bytes, SIZE));
    level();
    assert_vec3_near(rig_state(&rig).gyro_bias_body, rig_vec3(0.25, 0, 0), 0);
}

static void check_refused(const uint8_t *bytes, size_t size, drvekf_status_t expected)
{
    const uint64_t before = estimate_hash(rig.ins);
    assert_status(drvekf_ins_restore(rig.ins, bytes, size), expected);
    assert_true(estimate_hash(rig.ins) == before);
}

static void any_flipped_bit_or_missing_byte_is_refused(void **unused)
{
    (void)unused;
    uint8_t bytes[SIZE];
    switch_on(100);
    for (size_t bit = 0; bit < 8 * sizeof bytes; bit++) {
        memcpy(bytes, parked.bytes, SIZE);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        check_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
    }
    /* At the end of the array, where AddressSanitizer sees a read beyond them. */
    for (size_t size = 0; size < SIZE; size++) {
        check_refused(memcpy(&bytes[SIZE - size], parked.bytes, size), size, DRVEKF_ERR_CORRUPT);
    }
    check_refused(memset(bytes, 0xFF, SIZE), SIZE, DRVEKF_ERR_CORRUPT);
    check_refused(memset(bytes, 0, SIZE), SIZE, DRVEKF_ERR_CORRUPT);

    uint8_t page[2 * SIZE];
    memcpy(memset(page, 0xFF, sizeof page), parked.bytes, SIZE);
    assert_ok(drvekf_ins_restore(rig.ins, page, sizeof page));
}

static void sound_bytes_that_make_no_sense_are_refused(void **unused)
{
    (void)unused;
    uint8_t bytes[SIZE];
    switch_on(100);
    for (unsigned word = 1; word < WORDS; word++) {
        const bool is_low_half = word == WORDS - 4 || word == WORDS - 2;
        for (int k = 0; k < 2 && !is_low_half; k++) {
            memcpy(bytes, parked.bytes, SIZE);
            drvekf_stored_put_real(bytes, word, k == 0 ? REAL(NAN) : REAL(-1e9));
            drvekf_stored_seal(bytes, STORED_KIND_INS, 1, WORDS);
            check_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
        }
    }
    memcpy(bytes, parked.bytes, SIZE);
    drvekf_stored_seal(bytes, STORED_KIND_CALIBRATION, 1, WORDS);
    check_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
    drvekf_stored_seal(bytes, STORED_KIND_INS, 0, WORDS);
    check_refused(bytes, SIZE, DRVEKF_ERR_CORRUPT);
    drvekf_stored_seal(bytes, STORED_KIND_INS, 3, WORDS);
    check_refused(bytes, SIZE, DRVEKF_ERR_VERSION);
}

static void the_wrong_moment_frames_or_room_is_refused(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.frames = DRVEKF_FRAMES_NED_FRD;
    switch_on_with(&config, 100);
    check_refused(parked.bytes, SIZE, DRVEKF_ERR_STATE);
    switch_on(100);
    rig_run(&rig, 0);
    check_refused(parked.bytes, SIZE, DRVEKF_ERR_STATE);

    uint8_t bytes[SIZE] = {0};
    const uint8_t untouched[SIZE] = {0};
    assert_status(drvekf_ins_save(rig.ins, 0, bytes, SIZE - 1), DRVEKF_ERR_TOO_SMALL);
    assert_status(drvekf_ins_save(rig.ins, 2, bytes, SIZE), DRVEKF_ERR_ARGUMENT);
    assert_memory_equal(bytes, untouched, SIZE);
}

/* Made without the library, as docs/saved-state.md says, in NED and south-west of 0° N 0° E. Every
 * later release must read it. */
static const uint8_t VERSION_1[] = {
    0x44, 0x4B, 0x02, 0x01, 0x3A, 0x07, 0x00, 0x00, 0x00, 0x6F, 0x12, 0x83, 0x3A, 0x17, 0xB7, 0xD1,
    0x38, 0x6F, 0x12, 0x03, 0xBB, 0x17, 0xB7, 0xD1, 0x38, 0xA6, 0x9B, 0x44, 0x3B, 0x17, 0xB7, 0xD1,
    0x38, 0x0A, 0xD7, 0x23, 0x3D, 0x8F, 0xC2, 0xF5, 0x3D, 0xCD, 0xCC, 0x4C, 0xBD, 0x8F, 0xC2, 0xF5,
    0x3D, 0x8F, 0xC2, 0x75, 0x3D, 0x8F, 0xC2, 0xF5, 0x3D, 0x42, 0x60, 0xE5, 0x3B, 0x6F, 0x12, 0x83,
    0x3A, 0x6F, 0x12, 0x03, 0xBC, 0x6F, 0x12, 0x83, 0x3A, 0xBC, 0x74, 0x13, 0x3C, 0x6F, 0x12, 0x83,
    0x3A, 0xCD, 0xCC, 0xCC, 0xBD, 0x0A, 0xD7, 0xA3, 0x3C, 0x9A, 0x99, 0x19, 0x3F, 0x0A, 0xD7, 0xA3,
    0x3C, 0x00, 0x00, 0x30, 0x41, 0x00, 0x00, 0x00, 0x3F, 0x00, 0x00, 0x40, 0xC1, 0x00, 0x00, 0x00,
    0x3F, 0x00, 0x00, 0x50, 0x41, 0x00, 0x00, 0x00, 0x3F, 0x42, 0x60, 0x65, 0x3C, 0x6F, 0x12, 0x03,
    0x3B, 0x8F, 0xC2, 0x75, 0xBC, 0x6F, 0x12, 0x03, 0x3B, 0xCD, 0xCC, 0xCC, 0x3F, 0xCD, 0xCC, 0xCC,
    0x3D, 0x89, 0xD2, 0xDE, 0xBA, 0x6F, 0x12, 0x83, 0x3A, 0xFA, 0xED, 0xEB, 0x3A, 0x6F, 0x12, 0x83,
    0x3A, 0x98, 0x6E, 0x82, 0x3F, 0x6F, 0x12, 0x83, 0x3A, 0x0A, 0xD7, 0xA3, 0x3C, 0x0A, 0xD7, 0x23,
    0x3C, 0x9A, 0x99, 0x19, 0x3F, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0xCD, 0xCC, 0x4C,
    0xBF, 0xCD, 0xCC, 0x4C, 0x3F, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x9A, 0x99, 0x19,
    0x3F, 0x00, 0xD0, 0x0D, 0x44, 0x9A, 0x99, 0x19, 0x40, 0xCD, 0xCC, 0x4C, 0x3D, 0xEC, 0xE9, 0xD1,
    0x35, 0xF8, 0xFF, 0xFF, 0xFF, 0x36, 0x9E, 0xAC, 0x8C, 0xEF, 0xFF, 0xFF, 0xFF, 0xFF, 0x5C, 0x7B,
    0x4F};

static void a_version_1_string_is_read(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.frames = DRVEKF_FRAMES_NED_FRD;
    config.features |= DRVEKF_INS_MAG_BIAS;
    const sim_config_t sim = sim_defaults(SIM_PERFECT);
    rig_init(&rig, &config, &sim);
    assert_ok(drvekf_ins_restore(rig.ins, VERSION_1, sizeof VERSION_1));
    level();
    const drvekf_state_t state = rig_state(&rig);
    const drvekf_parameters_t *learned = &state.parameters;
    assert_vec3_near(state.gyro_bias_body, rig_vec3(0.001, -0.002, 0.003), 1e-8);
    assert_vec3_near(state.accel_bias_body, rig_vec3(0.04, -0.05, 0.06), 1e-8);
    assert_vec3_near(learned->gyro_scale_body, rig_vec3(0.007, -0.008, 0.009), 1e-8);
    assert_near(learned->gnss_position_delay_s, -0.1, 1e-7);
    assert_near(learned->gnss_velocity_delay_s, 0.6, 1e-7);
    assert_vec3_near(learned->mag_bias_body, rig_vec3(11, -12, 13), 0);
    assert_near(learned->side_slope, 0.014, 1e-8);
    assert_near(learned->climb_slope, -0.015, 1e-8);
    assert_near(learned->axle_m, 1.6, 1e-7);
    assert_near(learned->slip_s2_m, -0.0017, 1e-9);
    assert_near(learned->squat_s2_m, 0.0018, 1e-9);
    assert_near(learned->wheel_scale, 1.019, 1e-7);
    assert_near(learned->wheel_delay_s, 0.02, 1e-8);
    assert_near(drvekf_heading(state.q_world_from_body, config.frames), 2 * atan2(0.6, 0.8), 1e-3);

    const drvekf_sigmas_t sigmas = rig_sigmas(&rig);
    assert_near(sigmas.accel_bias_body.y, 0.13, 1e-6);
    assert_near(sigmas.position_world.x, 2.6, 1e-6);
    assert_near(sigmas.attitude_world.z, hypot(0.05, SIM_DEGREE), 1e-6);
    drvekf_geodetic_t origin;
    assert_ok(drvekf_ins_get_origin(rig.ins, &origin));
    assert_true(origin.latitude_ndeg == INT64_C(-33456789012));
    assert_true(origin.longitude_ndeg == INT64_C(-70654321098));
    assert_near(origin.height_m, 567.25, 0);
    quat_t mounting;
    assert_ok(drvekf_ins_get_mounting(rig.ins, &mounting));
    assert_quat_near(mounting, drvekf_quat(REAL(0.6), 0, 0, REAL(-0.8)), 0.021);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_learned_comes_back_a_little_less_certain),
        cmocka_unit_test(a_car_dead_reckons_out_of_a_garage_before_its_first_fix),
        cmocka_unit_test(a_car_that_was_shipped_while_off_finds_itself),
        cmocka_unit_test(the_pose_is_kept_only_if_asked_for_and_parked),
        cmocka_unit_test(an_origin_that_was_set_first_stays),
        cmocka_unit_test(a_setting_or_a_feature_that_is_off_is_not_overruled),
        cmocka_unit_test(a_thousand_starts_make_nothing_vaguer_than_new),
        cmocka_unit_test(what_a_failed_filter_believed_is_not_kept),
        cmocka_unit_test(any_flipped_bit_or_missing_byte_is_refused),
        cmocka_unit_test(sound_bytes_that_make_no_sense_are_refused),
        cmocka_unit_test(the_wrong_moment_frames_or_room_is_refused),
        cmocka_unit_test(a_version_1_string_is_read),
    };
    return cmocka_run_group_tests(tests, drive_and_park, NULL);
}
