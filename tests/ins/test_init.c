/* Settings and storage. */
#include <string.h>

#include "inspect.h"

#define DIRT 0xA5
#define GUARD_BYTES 64U

static rig_t rig;

static bool is_filled(const void *bytes, size_t size, unsigned char fill)
{
    const unsigned char *at = bytes;
    return at[0] == fill && memcmp(at, at + 1, size - 1) == 0;
}

static drvekf_status_t init_at(void *storage, size_t size, const drvekf_ins_config_t *config)
{
    drvekf_ins_t *ins = NULL;
    memset(rig.storage, DIRT, sizeof rig.storage);
    const drvekf_status_t status = drvekf_ins_init(storage, size, config, &ins);
    assert_int_equal(ins == NULL, status != DRVEKF_OK);
    assert_int_equal(is_filled(rig.storage, sizeof rig.storage, DIRT), status != DRVEKF_OK);
    return status;
}

static drvekf_status_t init_with(const drvekf_ins_config_t *config)
{
    return init_at(rig.storage, sizeof rig.storage, config);
}

#define AT(field) offsetof(drvekf_ins_config_t, field)

/* Every real among the settings, as stretches from one field up to another. */
static const struct {
    size_t from, to;
    bool is_size; /* It cannot be negative. */
} STRETCHES[] = {
    {AT(q_body_from_sensor), AT(history_steps), false},
    {AT(imu), AT(gnss), true},
    {AT(gnss), AT(gnss.horizontal_sigma_m), false},
    {AT(gnss.horizontal_sigma_m), AT(gnss.position_delay_s), true},
    {AT(gnss.position_delay_s), AT(gnss.delay_sigma_s), false},
    {AT(gnss.delay_sigma_s), AT(mag), true},
    {AT(mag), AT(mag.sigma_ut), false},
    {AT(mag.sigma_ut), AT(mag.heading_only), true},
    {AT(baro), AT(stillness.hold_samples), true},
    {AT(user), AT(user[DRVEKF_MAX_USER_PARAMETERS - 1].walk) + sizeof(real_t), false},
    {AT(aircraft), AT(aircraft.wind_sigma_m_s), false},
    {AT(aircraft.wind_sigma_m_s), AT(aircraft.drag_per_s) + sizeof(real_t), true},
    {AT(user[2].sigma), AT(user[3]), true},
};

static void spoil_each_setting(real_t bad, drvekf_status_t expected, bool only_sizes)
{
    for (size_t k = 0; k < COUNT_OF(STRETCHES); k++) {
        for (size_t at = STRETCHES[k].from;
             at < STRETCHES[k].to && (STRETCHES[k].is_size || !only_sizes); at += sizeof bad) {
            drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
            memcpy((char *)&config + at, &bad, sizeof bad);
            const drvekf_status_t status = init_with(&config);
            if (status != expected) {
                fail_msg("the setting at byte %zu: %s", at, drvekf_status_string(status));
            }
        }
    }
}

static void a_nan_or_an_infinity_in_any_setting_is_refused(void **unused)
{
    (void)unused;
    spoil_each_setting(REAL(NAN), DRVEKF_ERR_NOT_FINITE, false);
    spoil_each_setting(REAL(INFINITY), DRVEKF_ERR_NOT_FINITE, false);
    spoil_each_setting(REAL(-INFINITY), DRVEKF_ERR_NOT_FINITE, false);
}

static void an_absurd_or_negative_setting_is_refused(void **unused)
{
    (void)unused;
    spoil_each_setting(REAL(1e20), DRVEKF_ERR_RANGE, false);
    spoil_each_setting(-1, DRVEKF_ERR_VARIANCE, true);
}

#define assert_setting_refused(field, value, status)                                               \
    do {                                                                                           \
        drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_AIR);                       \
        config.field = value;                                                                      \
        assert_status(init_with(&config), status);                                                 \
    } while (0)

static void a_setting_outside_its_range_is_refused(void **unused)
{
    (void)unused;
    assert_setting_refused(features, DRVEKF_INS_FEATURES_ALL + 1, DRVEKF_ERR_ARGUMENT);
    assert_setting_refused(frames, (drvekf_frames_t)2, DRVEKF_ERR_ARGUMENT);
    assert_setting_refused(q_body_from_sensor.x, REAL(0.5), DRVEKF_ERR_RANGE);
    assert_setting_refused(covariance_rate_hz, REAL(0.9), DRVEKF_ERR_RANGE);
    assert_setting_refused(covariance_rate_hz, 2001, DRVEKF_ERR_RANGE);
    assert_setting_refused(gate_sigmas, 0, DRVEKF_ERR_RANGE);
    assert_setting_refused(history_steps, 0, DRVEKF_ERR_RANGE);
    assert_setting_refused(history_steps, 1001, DRVEKF_ERR_RANGE);
    assert_setting_refused(gnss.position_delay_s, 200, DRVEKF_ERR_RANGE);
    assert_setting_refused(gnss.white_fraction, REAL(1.1), DRVEKF_ERR_RANGE);
    assert_setting_refused(mag.year, 27, DRVEKF_ERR_RANGE);
    assert_setting_refused(gnss.horizontal_sigma_m, 0, DRVEKF_ERR_VARIANCE);
    assert_setting_refused(gnss.vertical_sigma_m, 0, DRVEKF_ERR_VARIANCE);
    assert_setting_refused(gnss.velocity_sigma_m_s, 0, DRVEKF_ERR_VARIANCE);
    assert_setting_refused(mag.sigma_ut, 0, DRVEKF_ERR_VARIANCE);
    assert_setting_refused(baro.sigma_m, 0, DRVEKF_ERR_VARIANCE);
    assert_setting_refused(vehicle.wheel_sigma_m_s, 0, DRVEKF_ERR_VARIANCE);

    drvekf_ins_config_t config = {0};
    assert_status(init_with(&config), DRVEKF_ERR_RANGE);
    assert_status(drvekf_ins_defaults(&config, (drvekf_profile_t)100), DRVEKF_ERR_ARGUMENT);
}

static void missing_short_or_misaligned_storage_is_refused(void **unused)
{
    (void)unused;
    const drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    const size_t size = DRVEKF_INS_SIZE(DRVEKF_INS_FEATURES_CAR);
    assert_status(init_at(NULL, size, &config), DRVEKF_ERR_ARGUMENT);
    assert_status(init_at(rig.storage, size, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(drvekf_ins_init(rig.storage, size, &config, NULL), DRVEKF_ERR_ARGUMENT);
    assert_status(init_at(rig.storage, 0, &config), DRVEKF_ERR_TOO_SMALL);
    assert_status(init_at(rig.storage, size - 1, &config), DRVEKF_ERR_TOO_SMALL);
    assert_status(init_at((char *)rig.storage + 1, size, &config), DRVEKF_ERR_MISALIGNED);
    assert_ok(init_at(rig.storage, size, &config));
}

static void each_profile_fits_the_storage_named_after_it(void **unused)
{
    (void)unused;
    static DRVEKF_INS_STORAGE(generic, DRVEKF_INS_FEATURES_GENERIC);
    static DRVEKF_INS_STORAGE(car, DRVEKF_INS_FEATURES_CAR);
    static DRVEKF_INS_STORAGE(air, DRVEKF_INS_FEATURES_AIR);
    static DRVEKF_INS_STORAGE(foot, DRVEKF_INS_FEATURES_FOOT);
    static DRVEKF_INS_STORAGE(handheld, DRVEKF_INS_FEATURES_HANDHELD);
    void *const storages[] = {generic, car, air, foot, handheld};
    const size_t sizes[] = {sizeof generic, sizeof car, sizeof air, sizeof foot, sizeof handheld};
    for (size_t k = 0; k < COUNT_OF(sizes); k++) {
        const drvekf_ins_config_t config = rig_profile_config((drvekf_profile_t)k);
        assert_ok(drvekf_ins_init(storages[k], sizes[k], &config, &rig.ins));
    }
}

/* Long enough to level, to begin a heading search and to end it with the magnetometer. */
static sim_event_t events[64];
static size_t event_count;

static int record_events(void **unused)
{
    (void)unused;
    sim_config_t sim = rig_tumble(SIM_MPU6050);
    sim.timing[SIM_IMU].rate_hz = 10;
    sim.timing[SIM_GNSS].rate_hz = 5;
    sim.timing[SIM_BARO].rate_hz = 2;
    sim.timing[SIM_WHEEL].rate_hz = 2;
    sim.timing[SIM_MAG] = (sim_timing_t){.rate_hz = 5, .outages = {{0, 1.1}}};
    sim_init(&rig.sim, &sim);
    while (event_count < COUNT_OF(events) && sim_next(&rig.sim, 1.8, &events[event_count])) {
        event_count++;
    }
    return 0;
}

static drvekf_status_t every_row_model(const void *context, const drvekf_state_t *state, int row,
                                       drvekf_prediction_t *out)
{
    return rig_position_model(context, state, row % 3, out);
}

/* Uses the most rows that the features allow, with an iterated update. */
static void fill_the_workspace(uint32_t features)
{
    const drvekf_measurement_t widest = {
        .time_us = rig.now.imu.time_us,
        .model = every_row_model,
        .variance = {9000, 9000, 9000, 9000, 9000, 9000},
        .rows = (features & (DRVEKF_INS_SIX_ROWS | DRVEKF_INS_ODOMETRY)) != 0 ? 6 : 3,
        .iterations = 2};
    assert_true(drvekf_ins_update(rig.ins, &widest, NULL) >= 0);
    if ((features & DRVEKF_INS_ODOMETRY) != 0) {
        assert_true(drvekf_ins_clone_pose(rig.ins, widest.time_us) >= 0);
    }
}

static uint64_t run_in_exact_storage(uint32_t features, unsigned char fill)
{
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.features = features;
    config.history_steps = (uint16_t)(3 + features % 5);
    const size_t size = DRVEKF_INS_SIZE_WITH_HISTORY(features, (size_t)config.history_steps);
    unsigned char *block = memset(rig.storage, fill, GUARD_BYTES + size + GUARD_BYTES);
    assert_status(drvekf_ins_init(block + GUARD_BYTES, size - 1, &config, &rig.ins),
                  DRVEKF_ERR_TOO_SMALL);
    assert_ok(drvekf_ins_init(block + GUARD_BYTES, size, &config, &rig.ins));
    for (size_t k = 0; k < event_count; k++) {
        assert_true(rig_feed(&rig, &events[k]) >= 0);
        if (events[k].sensor == SIM_BARO) {
            fill_the_workspace(features);
        }
    }
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_USER).accepted, 2);
    assert_at_least(rig_health(&rig, DRVEKF_SOURCE_GNSS_VELOCITY).accepted, 2);
    assert_sound(rig.ins);
    assert_true(is_filled(block, GUARD_BYTES, fill));
    assert_true(is_filled(block + GUARD_BYTES + size, GUARD_BYTES, fill));
    return estimate_hash(rig.ins);
}

/* An odd factor spreads the sets, yet gives each pattern of the low ten bits once. The first has
 * every feature. All ones is a NaN. */
static void feature_sets_keep_to_their_bytes_whatever_was_in_them(void **unused)
{
    (void)unused;
    assert_true(run_in_exact_storage(0, 0xFF) == run_in_exact_storage(0, DIRT));
    for (uint32_t k = 0; k < 1024; k++) {
        const uint32_t features = ~(k * UINT32_C(2654435761)) & DRVEKF_INS_FEATURES_ALL;
        assert_true(run_in_exact_storage(features, 0xFF) == run_in_exact_storage(features, DIRT));
    }
}

static void a_feature_costs_memory_only_when_on(void **unused)
{
    (void)unused;
    for (uint32_t feature = 1; feature < DRVEKF_INS_FEATURES_ALL; feature *= 2) {
        assert_true(DRVEKF_INS_SIZE(feature) > DRVEKF_INS_SIZE(0U));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_nan_or_an_infinity_in_any_setting_is_refused),
        cmocka_unit_test(an_absurd_or_negative_setting_is_refused),
        cmocka_unit_test(a_setting_outside_its_range_is_refused),
        cmocka_unit_test(missing_short_or_misaligned_storage_is_refused),
        cmocka_unit_test(each_profile_fits_the_storage_named_after_it),
        cmocka_unit_test(feature_sets_keep_to_their_bytes_whatever_was_in_them),
        cmocka_unit_test(a_feature_costs_memory_only_when_on),
    };
    return cmocka_run_group_tests(tests, record_events, NULL);
}
