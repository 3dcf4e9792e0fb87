/* Where the model is right, the errors are as large as the filter says: over 100 seeded runs, the
 * mean NEES and NIS lie within their 99% chi-square bounds. */
#include "inspect.h"

#define RUNS 100
#define RUN_S 30

static rig_t rig;

/* A sum of squares of independent standard normal values. */
typedef struct {
    double sum;
    double count;
} squares_t;

/* By Wilson and Hilferty's cube, which is right to 0.1% from 100 degrees of freedom up. */
static double mean_square_quantile(double count, double sigmas)
{
    const double variance = 2 / (9 * count);
    return pow(1 - variance + sigmas * sqrt(variance), 3);
}

#define SIGMAS_99 2.5758
#define assert_chi_square(squares)                                                                 \
    assert_between((squares).sum / (squares).count,                                                \
                   mean_square_quantile((squares).count, -SIGMAS_99),                              \
                   mean_square_quantile((squares).count, SIGMAS_99))

static void the_bounds_are_the_published_ones(void **unused)
{
    (void)unused;
    assert_near(100 * mean_square_quantile(100, -SIGMAS_99), 67.328, 0.1);
    assert_near(100 * mean_square_quantile(100, SIGMAS_99), 140.169, 0.1);
}

/* From a state that is off by just what its sigmas say. */
static void start(const drvekf_ins_config_t *config, sim_config_t *sim, int run)
{
    rng_t rng = {(uint64_t)run};
    sim->seed = rng_next(&rng);
    sim->timing[SIM_IMU].rate_hz = 50;
    sim->motion.step_s = 0.02;
    rig_init(&rig, config, sim);
    drvekf_initial_state_t initial = rig_true_start(&rig);
    initial.position_sigma_m = 2;
    initial.velocity_sigma_m_s = REAL(0.3);
    initial.tilt_sigma_rad = REAL(0.02);
    initial.heading_sigma_rad = REAL(0.02);
    initial.position_world = rng_vec3(&rng, 2);
    initial.velocity_world = drvekf_vec3_add(initial.velocity_world, rng_vec3(&rng, 0.3));
    initial.q_world_from_body =
        drvekf_quat_multiply(drvekf_quat_exp(rng_vec3(&rng, 0.02)), initial.q_world_from_body);
    rig_start_from(&rig, &initial);
}

static void add_nees(squares_t *nees)
{
    const rig_errors_t errors = rig_errors(&rig);
    const sim_vec_t parts[] = {errors.position, errors.velocity, errors.attitude, errors.gyro_bias,
                               errors.accel_bias};
    double error[CORE_ERRORS];
    double covariance[CORE_ERRORS][CORE_ERRORS];
    double matrix[CORE_ERRORS * CORE_ERRORS];
    core_covariance(&rig, DRVEKF_BLOCK_ATTITUDE_WORLD, covariance);
    for (int i = 0; i < CORE_ERRORS; i++) {
        error[i] = rig_component(sim_to_vec3(parts[i / 3]), i % 3);
        for (int j = 0; j < CORE_ERRORS; j++) {
            matrix[i * CORE_ERRORS + j] = covariance[i][j];
        }
    }
    nees->sum += mahalanobis_squared(CORE_ERRORS, matrix, error);
    nees->count += CORE_ERRORS;
}

/* The innovations of a right model are white, so every update of every run counts. */
static void add_nis(squares_t *nis, drvekf_source_t source, int rows, real_t gate_sigmas)
{
    const drvekf_health_t health = rig_health(&rig, source);
    assert_ok(health.status);
    nis->sum += (double)health.test_ratio * pow((double)gate_sigmas + sqrt(rows) - 1, 2);
    nis->count += rows;
}

static void check_runs(drvekf_ins_config_t *config, sim_config_t *sim)
{
    squares_t nees = {0, 0};
    squares_t nis = {0, 0};
    config->gate_sigmas = REAL(1e5); /* So wide that the fixes do not widen it further. */
    for (int run = 0; run < RUNS; run++) {
        start(config, sim, run);
        sim_event_t event;
        while (sim_next(&rig.sim, RUN_S, &event)) {
            assert_ok(rig_feed(&rig, &event));
            if (event.sensor == SIM_GNSS) {
                add_nis(&nis, DRVEKF_SOURCE_GNSS_POSITION, 2, config->gate_sigmas);
                add_nis(&nis, DRVEKF_SOURCE_GNSS_HEIGHT, 1, config->gate_sigmas);
                add_nis(&nis, DRVEKF_SOURCE_GNSS_VELOCITY, 3, config->gate_sigmas);
            } else if (event.sensor == SIM_MAG) {
                add_nis(&nis, DRVEKF_SOURCE_MAG, 3, config->gate_sigmas);
            }
        }
        add_nees(&nees);
    }
    assert_chi_square(nees);
    assert_chi_square(nis);
}

static void consistent_on_a_drive_with_fixes_and_an_outage(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    sim_config_t sim = rig_drive(SIM_PERFECT);
    rig_match_errors(&sim, &config);
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 2, .outages = {{RUN_S - 8, 9}}};
    check_runs(&config, &sim);
}

static void consistent_in_flight_with_late_fixes_between_the_steps(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.gnss.lever_arm_body = rig_vec3(0.5, -0.3, 0.4);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    rig_match_errors(&sim, &config);
    sim.gnss.lever_arm_body = sim_from_vec3(config.gnss.lever_arm_body);
    sim.timing[SIM_GNSS] = (sim_timing_t){.rate_hz = 3, .jitter_s = 0.02, .latency_s = 0.25};
    sim.timing[SIM_MAG] = (sim_timing_t){.rate_hz = 7, .jitter_s = 0.01};
    check_runs(&config, &sim);
}

/* With the slow error modelled, ten fixes a second are not taken for ten measurements. */
static void consistent_with_fixes_whose_error_lasts(void **unused)
{
    (void)unused;
    drvekf_ins_config_t config = rig_plain_config();
    config.features = DRVEKF_INS_GNSS_ERROR;
    config.gnss.correlation_s = 20;
    config.gnss.white_fraction = REAL(0.28);
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    rig_match_errors(&sim, &config);
    sim.gnss.correlation_s = 20;
    sim.gnss.white_sigma_m = sim_vec(0.28, 0.28, 0.56);
    sim.gnss.slow_sigma_m = sim_vec(0.96, 0.96, 1.92);
    sim.timing[SIM_GNSS].rate_hz = 10;
    check_runs(&config, &sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bounds_are_the_published_ones),
        cmocka_unit_test(consistent_on_a_drive_with_fixes_and_an_outage),
        cmocka_unit_test(consistent_in_flight_with_late_fixes_between_the_steps),
        cmocka_unit_test(consistent_with_fixes_whose_error_lasts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
