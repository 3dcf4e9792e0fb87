/* Seeded sequences of calls in no sensible order, with values from exact to wild. After each call
 * the filter must be sound, and after an error it must be as it was. */
#include "inspect.h"

#define SEEDS 150
#define CALLS 1500

static rig_t rig;
static rng_t rng;
static int64_t now_us;
static double wildness; /* The share of numbers that are far from the truth. */

static bool chance(double probability)
{
    return rng_uniform(&rng, 0, 1) < probability;
}

static double spread(double usual)
{
    return chance(wildness) ? usual * pow(10, rng_uniform(&rng, 0, 5)) : usual;
}

static real_t near(real_t value, double usual)
{
    const double sigma = spread(usual);
    return chance(wildness / 20) ? REAL(NAN) : value + (real_t)(sigma * rng_gaussian(&rng));
}

static vec3_t near_vector(vec3_t value, double usual)
{
    const double sigma = spread(usual);
    vec3_t v = drvekf_vec3_add(value, rng_vec3(&rng, sigma));
    v.y = near(v.y, usual);
    return v;
}

static real_t any_sigma(double usual)
{
    const double factor = chance(wildness) ? pow(10, rng_uniform(&rng, -4, 4)) : 1;
    return chance(0.5) ? 0 : (real_t)(usual * factor);
}

static int64_t any_stamp(void)
{
    return now_us - (chance(0.5) ? 0 : (int64_t)(spread(1e5) * rng_uniform(&rng, -0.3, 1)));
}

static drvekf_status_t add_imu(const drvekf_state_t *state)
{
    const bool jumps = chance(wildness / 5);
    now_us += jumps ? (int64_t)(spread(2e6) * rng_uniform(&rng, -1, 1)) : rng_below(&rng, 50000);
    const vec3_t at_rest = {0, 0, rig.frames == DRVEKF_FRAMES_ENU_FLU ? REAL(9.8) : REAL(-9.8)};
    drvekf_imu_sample_t sample = {.time_us = now_us};
    sample.gyro_rad_s = near_vector(state->gyro_bias_body, 0.002);
    sample.accel_m_s2 =
        near_vector(drvekf_quat_rotate_inverse(state->q_world_from_body, at_rest), 0.05);
    sample.flags = (uint8_t)(chance(wildness) ? rng_below(&rng, 4) : 0);
    return drvekf_ins_add_imu(rig.ins, &sample);
}

static drvekf_geodetic_t any_place(void)
{
    drvekf_geodetic_t place;
    if (drvekf_ins_get_geodetic(rig.ins, &place) != DRVEKF_OK || chance(wildness / 10)) {
        const double latitude_deg = chance(0.1) ? 90 : rng_uniform(&rng, -90, 90);
        return drvekf_geodetic_from_degrees(latitude_deg, rng_uniform(&rng, -180, 180), 100);
    }
    return drvekf_geodetic_from_local(place, near_vector(rig_vec3(0, 0, 0), 1));
}

static drvekf_status_t add_gnss(const drvekf_state_t *state)
{
    drvekf_gnss_sample_t sample = {.time_us = any_stamp()};
    sample.position = any_place();
    sample.velocity_world = near_vector(state->velocity_world, 0.1);
    sample.speed_m_s = real_abs(near(0, 1));
    sample.course_rad = near(0, 2);
    sample.horizontal_sigma_m = any_sigma(1);
    sample.vertical_sigma_m = any_sigma(2);
    sample.velocity_sigma_m_s = any_sigma(0.1);
    sample.given = (uint8_t)rng_below(&rng, 64);
    return drvekf_ins_add_gnss(rig.ins, &sample);
}

static drvekf_status_t add_mag(const drvekf_state_t *state)
{
    drvekf_mag_sample_t sample = {.time_us = any_stamp()};
    sample.field_ut =
        near_vector(drvekf_quat_rotate_inverse(state->q_world_from_body, rig_vec3(2, 21, -44)), 1);
    sample.sigma_ut = any_sigma(1);
    return drvekf_ins_add_mag(rig.ins, &sample);
}

static drvekf_status_t add_baro(const drvekf_state_t *state)
{
    drvekf_baro_sample_t sample = {.time_us = any_stamp()};
    sample.height_m = near(state->position_world.z, 0.5);
    sample.sigma_m = any_sigma(0.5);
    return drvekf_ins_add_baro(rig.ins, &sample);
}

static drvekf_status_t add_wheel(const drvekf_state_t *state)
{
    drvekf_wheel_sample_t sample = {.time_us = any_stamp()};
    sample.speed_m_s = near(drvekf_vec3_norm(state->velocity_world), 0.1);
    sample.sigma_m_s = any_sigma(0.1);
    return drvekf_ins_add_wheel_speed(rig.ins, &sample);
}

static drvekf_status_t add_position(const drvekf_state_t *state)
{
    drvekf_position_sample_t sample = {.time_us = any_stamp()};
    sample.position_world = near_vector(state->position_world, 0.1);
    sample.lever_arm_body = near_vector(rig_vec3(0, 0, 0), 0.1);
    sample.sigma_m = any_sigma(0.1);
    sample.horizontal_only = chance(0.5);
    return drvekf_ins_add_position(rig.ins, &sample);
}

static drvekf_status_t add_heading(const drvekf_state_t *state)
{
    drvekf_heading_sample_t sample = {.time_us = any_stamp()};
    sample.heading_rad = near(drvekf_heading(state->q_world_from_body, rig.frames), 0.03);
    sample.sigma_rad = any_sigma(0.03);
    return drvekf_ins_add_heading(rig.ins, &sample);
}

static drvekf_status_t add_constraint(const drvekf_state_t *state)
{
    drvekf_constraint_sample_t sample = {.time_us = any_stamp()};
    sample.sigma = any_sigma(0.1);
    (void)state;
    switch (rng_below(&rng, 4)) {
    case 0:
        return drvekf_ins_add_zero_velocity(rig.ins, &sample);
    case 1:
        return drvekf_ins_add_zero_rotation(rig.ins, &sample);
    case 2:
        return drvekf_ins_add_gravity(rig.ins, &sample);
    default:
        return drvekf_ins_clone_pose(rig.ins, sample.time_us);
    }
}

static drvekf_status_t update(const drvekf_state_t *state)
{
    const sim_vec_t position = sim_from_vec3(near_vector(state->position_world, 1));
    drvekf_measurement_t measurement = rig_position_at(any_stamp(), position, 1);
    measurement.rows = (uint8_t)rng_below(&rng, 4);
    measurement.variance[1] += any_sigma(1);
    measurement.iterations = (uint8_t)rng_below(&rng, 3);
    measurement.numerical_jacobian = chance(0.1);
    return drvekf_ins_update(rig.ins, &measurement, NULL);
}

static drvekf_status_t intervene(const drvekf_state_t *state)
{
    drvekf_initial_state_t initial = {.q_world_from_body = rng_quat(&rng)};
    initial.position_world = near_vector(state->position_world, 10);
    initial.velocity_world = near_vector(rig_vec3(0, 0, 0), 5);
    initial.position_sigma_m = any_sigma(1);
    initial.velocity_sigma_m_s = any_sigma(1);
    initial.heading_sigma_rad = any_sigma(0.1);
    const drvekf_geodetic_t origin = any_place();
    switch (rng_below(&rng, 4)) {
    case 0:
        return drvekf_ins_set_state(rig.ins, &initial);
    case 1:
        return drvekf_ins_set_origin(rig.ins, &origin);
    case 2:
        return drvekf_ins_reset_position(rig.ins, &initial.position_world,
                                         initial.position_sigma_m);
    default:
        return drvekf_ins_reset_heading(rig.ins, near(0, 2), initial.heading_sigma_rad);
    }
}

static drvekf_ins_config_t any_config(void)
{
    drvekf_ins_config_t config = rig_profile_config((drvekf_profile_t)rng_below(&rng, 5));
    config.frames = chance(0.5) ? DRVEKF_FRAMES_ENU_FLU : DRVEKF_FRAMES_NED_FRD;
    if (chance(0.5)) {
        config.features = rng_below(&rng, DRVEKF_INS_FEATURES_ALL + 1);
        config.covariance_rate_hz = (real_t)pow(10, rng_uniform(&rng, 0, 2));
        config.history_steps = (uint16_t)(1 + rng_below(&rng, 40));
        config.adaptive = chance(0.5);
        config.mag.heading_only = chance(0.3);
        config.gnss.lever_arm_body = rng_vec3(&rng, 1);
    }
    return config;
}

/* Whatever the filter has come to, what it saves can be restored. */
static void switch_off_and_on(const drvekf_ins_config_t *config)
{
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE];
    assert_ok(drvekf_ins_save(rig.ins, DRVEKF_INS_SAVE_POSE, bytes, sizeof bytes));
    assert_ok(drvekf_ins_init(rig.storage, sizeof rig.storage, config, &rig.ins));
    assert_ok(drvekf_ins_restore(rig.ins, bytes, sizeof bytes));
}

typedef drvekf_status_t (*call_fn)(const drvekf_state_t *state);

static const call_fn SOURCES[] = {add_gnss,     add_gnss,    add_mag,        add_baro, add_wheel,
                                  add_position, add_heading, add_constraint, update};

/* Returns how many calls succeeded. */
static int run_sequence(int seed)
{
    rng = (rng_t){(uint64_t)seed};
    wildness = pow(10, rng_uniform(&rng, -3, -0.5));
    const drvekf_ins_config_t config = any_config();
    const sim_config_t unused = sim_defaults(SIM_PERFECT);
    rig_init(&rig, &config, &unused);
    const uint64_t present = rng_next(&rng);
    int successes = 0;
    now_us = 0;
    for (int k = 0; k < CALLS; k++) {
        drvekf_state_t state;
        assert_true(drvekf_ins_get_state(rig.ins, &state) >= 0);
        const uint32_t source = rng_below(&rng, 2 * COUNT_OF(SOURCES));
        const bool has_source = source < COUNT_OF(SOURCES) && ((present >> source) & 1U) != 0;
        const call_fn usual = has_source ? SOURCES[source] : add_imu;
        const uint64_t before = estimate_hash(rig.ins);
        const drvekf_status_t status = (chance(0.003) ? intervene : usual)(&state);
        const char *broken = status < 0 && estimate_hash(rig.ins) != before
                                 ? "an error changed the estimate"
                                 : broken_invariant(rig.ins);
        if (broken != NULL) {
            fail_msg("seed %d, call %d, %s: %s", seed, k, drvekf_status_string(status), broken);
        }
        successes += status == DRVEKF_OK;
        if (chance(0.001)) {
            switch_off_and_on(&config);
        }
    }
    return successes;
}

static void no_sequence_of_calls_breaks_the_filter(void **unused)
{
    (void)unused;
    int successes = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        successes += run_sequence(seed);
    }
    assert_between(successes, 0.5 * SEEDS * CALLS, 0.95 * SEEDS * CALLS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_sequence_of_calls_breaks_the_filter)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
