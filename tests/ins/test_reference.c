/* The sparse filter, with its slow covariance step, against the dense reference. */
#include "twin.h"

static rig_t rig;
static reference_filter_t twin;
static drvekf_ins_config_t config;

/* Just after a step, so that both covariances are of the same instant. */
static void start(double imu_hz, bool aided)
{
    config = rig_plain_config();
    config.gate_sigmas = DRVEKF_NO_GATE;
    sim_config_t sim = rig_tumble(SIM_PERFECT);
    sim.motion.flat_earth = true;
    rig_match_errors(&sim, &config);
    sim.timing[SIM_IMU].rate_hz = imu_hz;
    sim.timing[SIM_GNSS].rate_hz = aided ? 2 : 0;
    sim.timing[SIM_MAG].rate_hz = aided ? 10 : 0;
    sim.timing[SIM_BARO].rate_hz = aided ? 5 : 0;
    rig_init_aligned(&rig, &config, &sim);
    sim_event_t first;
    while (sim_next(&rig.sim, 0, &first)) {
        if (first.sensor == SIM_IMU) {
            assert_ok(rig_feed(&rig, &first));
        }
    }
    twin_start(&twin, &rig, &config);
}

/* A place would bring in the round Earth, which the reference lacks. */
static void give_fix(const sim_event_t *event)
{
    const sim_vec_t enu =
        sim_place_to_enu(rig.sim.config.motion.origin, sim_from_geodetic(event->gnss.position));
    const drvekf_position_sample_t position = {
        .time_us = event->gnss.time_us, .position_world = sim_to_vec3(enu), .sigma_m = 1};
    drvekf_gnss_sample_t velocity = event->gnss;
    velocity.given = DRVEKF_GNSS_VELOCITY | DRVEKF_GNSS_VERTICAL_VELOCITY;
    assert_ok(drvekf_ins_add_position(rig.ins, &position));
    assert_ok(drvekf_ins_add_gnss(rig.ins, &velocity));

    double value[3];
    twin_store(value, position.position_world);
    (void)reference_add_position(&twin, value, 1);
    twin_store(value, velocity.velocity_world);
    (void)reference_add_velocity(&twin, value, (double)velocity.velocity_sigma_m_s);
}

static void give_baro(const sim_event_t *event)
{
    const drvekf_baro_sample_t sample = {.time_us = event->baro.time_us,
                                         .height_m =
                                             drvekf_pressure_altitude(event->baro.pressure_pa)};
    assert_ok(drvekf_ins_add_baro(rig.ins, &sample));
    const real_t datum_m = rig_state(&rig).parameters.baro_bias_m;
    (void)reference_add_baro(&twin, (double)(sample.height_m - datum_m),
                             (double)config.baro.sigma_m);
}

static void give_mag(const sim_event_t *event)
{
    double reading[3];
    double field[3];
    twin_store(reading, event->mag.field_ut);
    twin_store(field, config.mag.field_world_ut);
    assert_ok(rig_feed(&rig, event));
    (void)reference_add_mag(&twin, reading, field, (double)config.mag.sigma_ut);
}

static void run_both(double until_s)
{
    sim_event_t event;
    while (sim_next(&rig.sim, until_s, &event)) {
        if (event.sensor == SIM_IMU) {
            twin_add_imu(&twin, event.truth.time_s - rig.now.truth.time_s, &event.imu);
            assert_ok(rig_feed(&rig, &event));
        } else if (event.sensor == SIM_GNSS) {
            give_fix(&event);
        } else {
            (event.sensor == SIM_BARO ? give_baro : give_mag)(&event);
        }
    }
}

static twin_gap_t worst_gap(int seconds)
{
    twin_gap_t gap = {0, 0};
    for (int second = 1; second <= seconds; second++) {
        run_both(second);
        twin_compare(&twin, &rig, CORE_ERRORS, &gap);
    }
    return gap;
}

static void unaided_it_agrees_with_the_reference(void **unused)
{
    (void)unused;
    start(200, false);
    const twin_gap_t gap = worst_gap(20);
    assert_at_most(gap.state, 0.002);
    assert_at_most(gap.covariance, 0.002);
}

/* The two define the error differently, so they part at second order in each correction. */
static void with_every_sensor_it_agrees_with_the_reference(void **unused)
{
    (void)unused;
    start(100, true);
    const twin_gap_t gap = worst_gap(60);
    assert_at_most(gap.state, 0.1);
    assert_at_most(gap.covariance, 0.03);
}

static void correlated_noise_is_weighed_as_the_reference_does(void **unused)
{
    (void)unused;
    static const double noise[3][3] = {{1, 0.9, -0.3}, {0.9, 1.5, 0.2}, {-0.3, 0.2, 0.8}};
    start(200, false);
    run_both(3);
    twin_start(&twin, &rig, &config);
    const sim_vec_t miss = {1.5, -1, 0.7};
    drvekf_measurement_t ours = rig_position_at(
        rig.now.imu.time_us, sim_add(sim_from_vec3(rig_state(&rig).position_world), miss), 0);
    reference_measurement_t theirs = {.rows = 3, .innovation = {miss.x, miss.y, miss.z}};
    real_t covariance[9];
    for (int k = 0; k < 9; k++) {
        covariance[k] = (real_t)noise[k / 3][k % 3];
        theirs.noise[k / 3][k % 3] = noise[k / 3][k % 3];
        theirs.jacobian[k / 3][REFERENCE_POSITION + k / 3] = 1;
    }
    ours.covariance = covariance;
    drvekf_result_t result;
    assert_ok(drvekf_ins_update(rig.ins, &ours, &result));
    for (int r = 0; r < 3; r++) {
        assert_near(result.innovation[r], theirs.innovation[r], 1e-5);
        assert_near(result.variance[r], twin.covariance[r][r] + noise[r][r], 1e-4);
    }
    assert_near(result.nis, reference_update(&twin, &theirs), 1e-4);
    twin_gap_t gap = {0, 0};
    twin_compare(&twin, &rig, REFERENCE_ATTITUDE, &gap);
    assert_at_most(gap.state, 1e-4);
    assert_at_most(gap.covariance, 1e-4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unaided_it_agrees_with_the_reference),
        cmocka_unit_test(with_every_sensor_it_agrees_with_the_reference),
        cmocka_unit_test(correlated_noise_is_weighed_as_the_reference_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
