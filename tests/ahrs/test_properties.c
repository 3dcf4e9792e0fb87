/* Random settings and calls, good and bad, with what must always hold checked after each. */
#include <string.h>

#include "ahrs/ahrs_private.h"
#include "rig.h"

#define SEEDS 120
#define SPELLS 25
#define GUARD 0x5A

typedef struct {
    rng_t rng;
    struct {
        DRVEKF_AHRS_STORAGE(storage);
        unsigned char guard[16];
    } memory;
    drvekf_ahrs_config_t config;
    drvekf_ahrs_t *ahrs;
    drvekf_ahrs_state_t state;
    int64_t time_us;
    int taken;
    int refused;
} trial_t;

/* Readings that stay about the same for a while. */
typedef struct {
    int64_t period_us;
    drvekf_vec3_t gyro, accel, field;
    double wobble;
} spell_t;

static bool one_in(rng_t *rng, uint32_t count)
{
    return rng_below(rng, count) == 0;
}

/* Spread evenly over some decades below `largest`. */
static double up_to(rng_t *rng, double largest, double decades)
{
    return largest * pow(10, -rng_uniform(rng, 0, decades));
}

static void sometimes_set(rng_t *rng, drvekf_real_t *setting, double largest, double decades)
{
    if (one_in(rng, 3)) {
        *setting = (drvekf_real_t)up_to(rng, largest, decades);
    }
}

static void start(trial_t *trial, uint64_t seed)
{
    memset(trial, 0, sizeof *trial);
    memset(&trial->memory, GUARD, sizeof trial->memory);
    trial->rng.state = seed;
    rng_t *rng = &trial->rng;
    drvekf_ahrs_config_t *config = &trial->config;
    assert_ok(drvekf_ahrs_defaults(config));
    config->frames = one_in(rng, 2) ? DRVEKF_FRAMES_NED_FRD : DRVEKF_FRAMES_ENU_FLU;
    if (one_in(rng, 2)) {
        config->q_body_from_sensor = rng_quat(rng);
    }
    sometimes_set(rng, &config->declination_rad, 3.14, 1);
    sometimes_set(rng, &config->gyro_range_rad_s, 200, 2);
    sometimes_set(rng, &config->accel_range_m_s2, 4000, 2);
    sometimes_set(rng, &config->imu_delay_s, 0.05, 2);
    sometimes_set(rng, &config->mag_delay_s, 0.25, 2);
    sometimes_set(rng, &config->yaw_deadband_rad_s, 0.65, 3);
    sometimes_set(rng, &config->gyro_noise, 0.1, 6);
    sometimes_set(rng, &config->gyro_motion_noise, 0.1, 6);
    sometimes_set(rng, &config->gyro_bias_walk, 0.01, 7);
    sometimes_set(rng, &config->gyro_bias_sigma_rad_s, 0.65, 6);
    sometimes_set(rng, &config->accel_bias_sigma_m_s2, 2, 6);
    assert_ok(drvekf_ahrs_init(trial->memory.storage, DRVEKF_AHRS_SIZE, config, &trial->ahrs));
    trial->state = state_of(trial->ahrs);
}

/* By Cholesky's method on the correlations, with a little allowed for rounding. */
static void assert_positive(const drvekf_ahrs_t *ahrs)
{
    double factor[AHRS_STATES][AHRS_STATES];
    double sigma[AHRS_STATES];
    const real_t *entry = ahrs->covariance;
    for (int i = 0; i < AHRS_STATES; i++) {
        assert_between(ahrs_variance(ahrs, i), 0, 1e9);
        sigma[i] = sqrt((double)ahrs_variance(ahrs, i)) + 1e-30;
        for (int j = 0; j <= i; j++) {
            double sum = (double)*entry++ / sigma[i] / sigma[j];
            for (int k = 0; k < j; k++) {
                sum -= factor[i][k] * factor[j][k];
            }
            factor[i][j] = j < i ? sum / factor[j][j] : sqrt(sum + 1e-3);
        }
        assert_at_least(factor[i][i], 0);
    }
}

static void check(trial_t *trial, drvekf_status_t status)
{
    const drvekf_ahrs_state_t now = state_of(trial->ahrs);
    const drvekf_quat_t q = now.q_world_from_body;
    const drvekf_vec3_t vectors[] = {now.rate_body,
                                     now.acceleration_body,
                                     now.acceleration_world,
                                     now.gyro_bias_body,
                                     now.accel_bias_body,
                                     now.attitude_sigma_world,
                                     now.gyro_bias_sigma_body,
                                     now.accel_bias_sigma_body};
    assert_near(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z, 1, 1e-4);
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        assert_at_most(sim_norm(sim_from_vec3(vectors[i])), 1e5);
    }
    assert_at_most(sim_norm(sim_from_vec3(now.gyro_bias_body)), 1);
    assert_at_most(sim_norm(sim_from_vec3(now.accel_bias_body)), 5);
    assert_int_not_equal(now.flags & VALID_BOTH, DRVEKF_AHRS_VALID_HEADING);
    assert_positive(trial->ahrs);
    if (status != DRVEKF_OK) {
        assert_same_estimate(&now, &trial->state);
    }
    for (size_t i = DRVEKF_AHRS_SIZE; i < sizeof trial->memory; i++) {
        assert_int_equal(((const unsigned char *)&trial->memory)[i], GUARD);
    }
    *(status == DRVEKF_OK ? &trial->taken : &trial->refused) += 1;
    trial->state = now;
}

static drvekf_vec3_t reading(rng_t *rng, drvekf_vec3_t mean, double wobble)
{
    static const double odd[] = {(double)NAN, HUGE_VAL, 1e20, 1e-30, 0, 150, -3900};
    drvekf_vec3_t v = drvekf_vec3_add(mean, rng_vec3(rng, wobble));
    if (one_in(rng, 200)) {
        v.y = (drvekf_real_t)odd[rng_below(rng, COUNT_OF(odd))];
    }
    return v;
}

static void make_a_call(trial_t *trial, const spell_t *spell)
{
    rng_t *rng = &trial->rng;
    const int64_t slip_us =
        one_in(rng, 100) ? (int64_t)(up_to(rng, 1e10, 7) * rng_gaussian(rng)) : 0;
    if (one_in(rng, 4)) {
        const drvekf_mag_sample_t mag = {trial->time_us + slip_us,
                                         reading(rng, spell->field, spell->wobble),
                                         one_in(rng, 20) ? (drvekf_real_t)rng_gaussian(rng) : 0};
        check(trial, drvekf_ahrs_add_mag(trial->ahrs, &mag));
        return;
    }
    trial->time_us += spell->period_us;
    drvekf_imu_sample_t imu = {.time_us = trial->time_us + slip_us};
    imu.gyro_rad_s = reading(rng, spell->gyro, spell->wobble);
    imu.accel_m_s2 = reading(rng, spell->accel, 10 * spell->wobble);
    imu.flags = one_in(rng, 100) ? (uint8_t)rng_next(rng) : 0;
    trial->time_us += one_in(rng, 2) ? slip_us : 0;
    check(trial, drvekf_ahrs_add_imu(trial->ahrs, &imu));
}

static void run_spells(trial_t *trial)
{
    rng_t *rng = &trial->rng;
    spell_t spell = {.accel.z = DRVEKF_STANDARD_GRAVITY, .field = {0, 21, -44}};
    for (int i = 0; i < SPELLS; i++) {
        spell.period_us = (int64_t)up_to(rng, 1e5, one_in(rng, 5) ? 2.3 : 0.3);
        spell.wobble = one_in(rng, 4) ? 0 : up_to(rng, 3, 5);
        spell.gyro = rng_vec3(rng, one_in(rng, 2) ? 0 : up_to(rng, 50, 5));
        if (one_in(rng, 3)) {
            spell.accel = drvekf_quat_rotate(
                rng_quat(rng), VEC3(0, 0, one_in(rng, 3) ? up_to(rng, 3000, 5) : GRAVITY));
            spell.field = rng_vec3(rng, 30);
        }
        for (uint32_t calls = rng_below(rng, 200); calls > 0; calls--) {
            make_a_call(trial, &spell);
        }
    }
}

static void the_invariants_hold_after_every_call(void **state)
{
    (void)state;
    static trial_t trial;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        start(&trial, seed);
        run_spells(&trial);
        assert_at_least(trial.taken, 500);
        assert_at_least(trial.refused, 10);
    }
}

static void a_minute_at_rest_mends_whatever_came_before(void **state)
{
    (void)state;
    static trial_t trial;
    for (uint64_t seed = 1001; seed <= 1000 + SEEDS; seed++) {
        start(&trial, seed);
        trial.config = (drvekf_ahrs_config_t){.frames = DRVEKF_FRAMES_ENU_FLU};
        assert_ok(
            drvekf_ahrs_init(trial.memory.storage, DRVEKF_AHRS_SIZE, &trial.config, &trial.ahrs));
        trial.state = state_of(trial.ahrs);
        run_spells(&trial);
        for (int i = 0; i < 3000; i++) {
            const drvekf_imu_sample_t sample = level_sample(trial.time_us += 20000);
            (void)drvekf_ahrs_add_imu(trial.ahrs, &sample);
        }
        const drvekf_ahrs_state_t got = state_of(trial.ahrs);
        /* Rest cannot tell a tilt from an accelerometer bias that nonsense has taught. */
        const double hidden_rad = sim_norm(sim_from_vec3(got.accel_bias_body)) / GRAVITY;
        assert_at_most(hidden_rad, 5 * DEGREE);
        assert_at_most(sim_tilt_error(sim_euler_deg(0, 0, 0), got.q_world_from_body),
                       2 * DEGREE + hidden_rad);
        assert_vec3_near(got.gyro_bias_body, VEC3(0, 0, 0), 0.05 * DEGREE);
        assert_int_equal(got.flags & ~DRVEKF_AHRS_VALID_HEADING,
                         DRVEKF_AHRS_VALID_TILT | DRVEKF_AHRS_IS_STILL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_invariants_hold_after_every_call),
        cmocka_unit_test(a_minute_at_rest_mends_whatever_came_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
