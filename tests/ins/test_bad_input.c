/* Every bad input gets a named status and changes no estimate. */
#include <string.h>

#include "inspect.h"

static rig_t rig;
static uint64_t estimate;

/* One good sample of each kind, stamped at the last IMU sample or, for the IMU, just after. */
typedef struct {
    drvekf_imu_sample_t imu;
    drvekf_gnss_sample_t gnss;
    drvekf_gnss_sample_t course;
    drvekf_mag_sample_t mag;
    drvekf_baro_sample_t pressure;
    drvekf_baro_sample_t height;
    drvekf_wheel_sample_t wheel;
    drvekf_position_sample_t position;
    drvekf_heading_sample_t heading;
    drvekf_constraint_sample_t constraint;
    drvekf_measurement_t measurement;
    drvekf_initial_state_t initial;
} inputs_t;

static inputs_t in;

static void fill_inputs(void)
{
    const int64_t now_us = rig.now.imu.time_us;
    const drvekf_state_t state = rig_state(&rig);
    in = (inputs_t){
        .imu = rig.now.imu,
        .gnss = {.time_us = now_us,
                 .position = sim_to_geodetic(rig.now.truth.place),
                 .velocity_world = state.velocity_world,
                 .given = rig.sim.config.gnss.given},
        .course = {.time_us = now_us, .given = DRVEKF_GNSS_SPEED | DRVEKF_GNSS_COURSE},
        .mag = {.time_us = now_us, .field_ut = {20, 5, -44}},
        .pressure = {.time_us = now_us, .pressure_pa = 95000},
        .height = {.time_us = now_us},
        .wheel = {.time_us = now_us, .speed_m_s = 10},
        .position = {.time_us = now_us, .position_world = state.position_world},
        .heading = {.time_us = now_us},
        .constraint = {.time_us = now_us},
        .measurement = rig_position_at(now_us, sim_from_vec3(state.position_world), 1),
        .initial = {.q_world_from_body.w = 1},
    };
    in.imu.time_us += 10000;
}

static void start_driving(void)
{
    drvekf_ins_config_t config = rig_profile_config(DRVEKF_PROFILE_CAR);
    config.features = DRVEKF_INS_FEATURES_ALL;
    sim_config_t sim = rig_drive(SIM_MPU6050);
    sim.timing[SIM_GNSS].rate_hz = 5;
    sim.timing[SIM_MAG].rate_hz = 10;
    sim.timing[SIM_BARO].rate_hz = 10;
    sim.timing[SIM_WHEEL].rate_hz = 10;
    rig_init(&rig, &config, &sim);
    rig_run(&rig, 20.03);
    fill_inputs();
    estimate = estimate_hash(rig.ins);
}

static uint64_t estimate_at_the_end;

static int drive_undisturbed(void **unused)
{
    (void)unused;
    start_driving();
    rig_run(&rig, 23);
    estimate_at_the_end = estimate_hash(rig.ins);
    return 0;
}

/* Nothing that the hash does not see has changed either. */
static void check_no_trace_is_left(void)
{
    rig_run(&rig, 23);
    assert_true(estimate_hash(rig.ins) == estimate_at_the_end);
}

#define assert_refused(call, status)                                                               \
    do {                                                                                           \
        assert_status(call, status);                                                               \
        assert_true(estimate_hash(rig.ins) == estimate);                                           \
    } while (0)

typedef drvekf_status_t (*call_fn)(void);

#define CALL(name, call)                                                                           \
    static drvekf_status_t name(void)                                                              \
    {                                                                                              \
        return call;                                                                               \
    }

CALL(add_imu, drvekf_ins_add_imu(rig.ins, &in.imu))
CALL(add_gnss, drvekf_ins_add_gnss(rig.ins, &in.gnss))
CALL(add_course, drvekf_ins_add_gnss(rig.ins, &in.course))
CALL(add_mag, drvekf_ins_add_mag(rig.ins, &in.mag))
CALL(add_pressure, drvekf_ins_add_baro(rig.ins, &in.pressure))
CALL(add_height, drvekf_ins_add_baro(rig.ins, &in.height))
CALL(add_wheel, drvekf_ins_add_wheel_speed(rig.ins, &in.wheel))
CALL(add_position, drvekf_ins_add_position(rig.ins, &in.position))
CALL(add_heading, drvekf_ins_add_heading(rig.ins, &in.heading))
CALL(add_zero_velocity, drvekf_ins_add_zero_velocity(rig.ins, &in.constraint))
CALL(add_zero_rotation, drvekf_ins_add_zero_rotation(rig.ins, &in.constraint))
CALL(add_gravity, drvekf_ins_add_gravity(rig.ins, &in.constraint))
CALL(update, drvekf_ins_update(rig.ins, &in.measurement, NULL))
CALL(set_state, drvekf_ins_set_state(rig.ins, &in.initial))
CALL(set_origin, drvekf_ins_set_origin(rig.ins, &in.gnss.position))
CALL(reset_position,
     drvekf_ins_reset_position(rig.ins, &in.position.position_world, in.position.sigma_m))
CALL(reset_heading, drvekf_ins_reset_heading(rig.ins, in.heading.heading_rad, in.heading.sigma_rad))
CALL(clone_pose, drvekf_ins_clone_pose(rig.ins, in.constraint.time_us))

/* `count` reals from `offset` in the inputs. */
typedef struct {
    call_fn call;
    size_t offset;
    size_t count;
    bool is_sigma;
} field_t;

#define VALUES(call, field, count)                                                                 \
    {                                                                                              \
        call, offsetof(inputs_t, field), count, false                                              \
    }
#define SIGMAS(call, field, count)                                                                 \
    {                                                                                              \
        call, offsetof(inputs_t, field), count, true                                               \
    }

static const field_t FIELDS[] = {
    VALUES(add_imu, imu.gyro_rad_s, 6),
    VALUES(add_gnss, gnss.position.height_m, 1),
    VALUES(add_gnss, gnss.velocity_world, 3),
    SIGMAS(add_gnss, gnss.horizontal_sigma_m, 3),
    VALUES(add_course, course.speed_m_s, 2),
    VALUES(add_mag, mag.field_ut, 3),
    SIGMAS(add_mag, mag.sigma_ut, 1),
    VALUES(add_pressure, pressure.pressure_pa, 1),
    VALUES(add_height, height.height_m, 1),
    SIGMAS(add_height, height.sigma_m, 1),
    VALUES(add_wheel, wheel.speed_m_s, 1),
    SIGMAS(add_wheel, wheel.sigma_m_s, 1),
    VALUES(add_position, position.position_world, 6),
    SIGMAS(add_position, position.sigma_m, 1),
    VALUES(add_heading, heading.heading_rad, 1),
    SIGMAS(add_heading, heading.sigma_rad, 1),
    SIGMAS(add_zero_velocity, constraint.sigma, 1),
    SIGMAS(add_zero_rotation, constraint.sigma, 1),
    SIGMAS(add_gravity, constraint.sigma, 1),
    VALUES(update, measurement.value, 3),
    SIGMAS(update, measurement.variance, 3),
    VALUES(update, measurement.delay_s, 2),
    VALUES(set_state, initial.position_world, 16),
    SIGMAS(set_state, initial.position_sigma_m, 6),
    VALUES(set_origin, gnss.position.height_m, 1),
    VALUES(reset_position, position.position_world, 3),
    SIGMAS(reset_position, position.sigma_m, 1),
    VALUES(reset_heading, heading.heading_rad, 1),
    SIGMAS(reset_heading, heading.sigma_rad, 1),
};

static void spoil_each_number(real_t bad, drvekf_status_t expected, bool only_sigmas)
{
    start_driving();
    for (size_t f = 0; f < COUNT_OF(FIELDS); f++) {
        for (size_t k = 0; k < FIELDS[f].count && (FIELDS[f].is_sigma || !only_sigmas); k++) {
            fill_inputs();
            memcpy((char *)&in + FIELDS[f].offset + k * sizeof bad, &bad, sizeof bad);
            const drvekf_status_t status = FIELDS[f].call();
            if (status != expected || estimate_hash(rig.ins) != estimate) {
                fail_msg("field %zu, number %zu: %s", f, k, drvekf_status_string(status));
            }
        }
    }
    check_no_trace_is_left();
}

static void a_nan_or_an_infinity_in_any_input_is_refused(void **unused)
{
    (void)unused;
    spoil_each_number(REAL(NAN), DRVEKF_ERR_NOT_FINITE, false);
    spoil_each_number(REAL(INFINITY), DRVEKF_ERR_NOT_FINITE, false);
    spoil_each_number(REAL(-INFINITY), DRVEKF_ERR_NOT_FINITE, false);
}

static void an_absurd_magnitude_in_any_input_is_refused(void **unused)
{
    (void)unused;
    spoil_each_number(REAL(1e25), DRVEKF_ERR_RANGE, false);
    spoil_each_number(REAL_MAX, DRVEKF_ERR_RANGE, false);

    start_driving();
    in.gnss.position.latitude_ndeg = 91 * DRVEKF_NANODEGREES_PER_DEGREE;
    in.course.course_rad = 270;           /* Degrees. */
    in.heading.heading_rad = 90;          /* Degrees. */
    in.pressure.pressure_pa = REAL(14.7); /* Pounds to the square inch. */
    in.initial.q_world_from_body.w = REAL(0.5);
    const call_fn calls[] = {add_gnss,      set_origin,   add_course, add_heading,
                             reset_heading, add_pressure, set_state};
    for (size_t k = 0; k < COUNT_OF(calls); k++) {
        assert_refused(calls[k](), DRVEKF_ERR_RANGE);
    }
    check_no_trace_is_left();
}

static void a_zero_or_negative_variance_is_refused_by_name(void **unused)
{
    (void)unused;
    spoil_each_number(REAL(-0.01), DRVEKF_ERR_VARIANCE, true);

    start_driving();
    in.measurement.variance[2] = 0;
    assert_refused(update(), DRVEKF_ERR_VARIANCE);
    in.measurement.rows = 2;
    static const real_t bad[][4] = {{1, 2, 2, 1}, {1, 1, 1, 1}, {4, 1, -1, 4}, {-1, 0, 0, 1}, {0}};
    for (size_t k = 0; k < COUNT_OF(bad); k++) {
        in.measurement.covariance = bad[k];
        assert_refused(update(), DRVEKF_ERR_VARIANCE);
    }
    in.measurement.covariance = (const real_t[]){1, REAL(NAN), 0, 1};
    assert_refused(update(), DRVEKF_ERR_NOT_FINITE);
    check_no_trace_is_left();
}

static void an_absurd_stamp_is_refused(void **unused)
{
    (void)unused;
    const call_fn calls[] = {add_imu,           add_gnss,     add_mag,     add_pressure,
                             add_wheel,         add_position, add_heading, add_zero_velocity,
                             add_zero_rotation, add_gravity,  update,      clone_pose};
    int64_t *const stamps[] = {
        &in.imu.time_us,      &in.gnss.time_us,       &in.mag.time_us,
        &in.pressure.time_us, &in.wheel.time_us,      &in.position.time_us,
        &in.heading.time_us,  &in.constraint.time_us, &in.measurement.time_us};
    start_driving();
    for (int sign = 0; sign < 2; sign++) {
        for (size_t k = 0; k < COUNT_OF(stamps); k++) {
            *stamps[k] = sign ? INT64_MIN : INT64_MAX;
        }
        for (size_t k = 0; k < COUNT_OF(calls); k++) {
            assert_refused(calls[k](), DRVEKF_ERR_RANGE);
        }
    }
    /* Only the IMU's stamps can move the clock. */
    for (int sign = -1; sign <= 1; sign += 2) {
        for (size_t k = 0; k < COUNT_OF(stamps); k++) {
            *stamps[k] = rig.now.imu.time_us + sign * INT64_C(86400000000);
        }
        for (size_t k = 1; k < COUNT_OF(calls); k++) {
            assert_refused(calls[k](), sign < 0 ? DRVEKF_TOO_OLD : DRVEKF_TOO_NEW);
        }
    }
    check_no_trace_is_left();
}

static void a_null_pointer_is_refused(void **unused)
{
    (void)unused;
    start_driving();
    drvekf_ins_t *ins = rig.ins;
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_mat3_t block;
    drvekf_health_t health;
    drvekf_resets_t resets;
    uint8_t bytes[DRVEKF_INS_SAVED_SIZE] = {0};
    const drvekf_block_t any = DRVEKF_BLOCK_POSITION_WORLD;
/* With a null filter, then with a null argument. */
#define EITHER(function, argument) function(NULL, argument), function(ins, NULL)
    const drvekf_status_t statuses[] = {
        EITHER(drvekf_ins_add_imu, &in.imu),
        EITHER(drvekf_ins_add_gnss, &in.gnss),
        EITHER(drvekf_ins_add_mag, &in.mag),
        EITHER(drvekf_ins_add_baro, &in.height),
        EITHER(drvekf_ins_add_wheel_speed, &in.wheel),
        EITHER(drvekf_ins_add_position, &in.position),
        EITHER(drvekf_ins_add_heading, &in.heading),
        EITHER(drvekf_ins_add_zero_velocity, &in.constraint),
        EITHER(drvekf_ins_add_zero_rotation, &in.constraint),
        EITHER(drvekf_ins_add_gravity, &in.constraint),
        EITHER(drvekf_ins_set_state, &in.initial),
        EITHER(drvekf_ins_set_origin, &in.gnss.position),
        EITHER(drvekf_ins_get_state, &state),
        EITHER(drvekf_ins_get_geodetic, &state.reference),
        EITHER(drvekf_ins_get_origin, &state.reference),
        EITHER(drvekf_ins_get_sigmas, &sigmas),
        EITHER(drvekf_ins_get_resets, &resets),
        EITHER(drvekf_ins_get_mounting, &state.q_world_from_body),
        drvekf_ins_update(NULL, &in.measurement, NULL),
        drvekf_ins_update(ins, NULL, NULL),
        drvekf_ins_reset_position(NULL, &in.position.position_world, 1),
        drvekf_ins_reset_position(ins, NULL, 1),
        drvekf_ins_reset_heading(NULL, 0, 1),
        drvekf_ins_clone_pose(NULL, 0),
        drvekf_ins_get_state_at(NULL, 0, &state),
        drvekf_ins_get_state_at(ins, 0, NULL),
        drvekf_ins_get_covariance(NULL, any, any, &block),
        drvekf_ins_get_covariance(ins, any, any, NULL),
        drvekf_ins_get_health(NULL, DRVEKF_SOURCE_USER, &health),
        drvekf_ins_get_health(ins, DRVEKF_SOURCE_USER, NULL),
        drvekf_ins_save(NULL, 0, bytes, sizeof bytes),
        drvekf_ins_save(ins, 0, NULL, sizeof bytes),
        drvekf_ins_restore(NULL, bytes, sizeof bytes),
        drvekf_ins_restore(ins, NULL, sizeof bytes),
        drvekf_measurement_check_jacobian(NULL, &state, NULL),
        drvekf_measurement_check_jacobian(&in.measurement, NULL, NULL),
        drvekf_ins_defaults(NULL, DRVEKF_PROFILE_CAR),
    };
    for (size_t k = 0; k < COUNT_OF(statuses); k++) {
        assert_status(statuses[k], DRVEKF_ERR_ARGUMENT);
    }
    drvekf_ins_constrain_generic(NULL, NULL);
    check_no_trace_is_left();
}

static void a_value_that_names_nothing_is_refused(void **unused)
{
    (void)unused;
    start_driving();
    drvekf_measurement_t bad[] = {in.measurement, in.measurement, in.measurement, in.measurement};
    bad[0].model = NULL;
    bad[1].rows = DRVEKF_MAX_ROWS + 1;
    bad[2].iterations = 51;
    bad[3].source = (drvekf_source_t)99;
    for (size_t k = 0; k < COUNT_OF(bad); k++) {
        assert_refused(drvekf_ins_update(rig.ins, &bad[k], NULL), DRVEKF_ERR_ARGUMENT);
    }
    in.gnss.given = 0xFF;
    assert_refused(add_gnss(), DRVEKF_ERR_ARGUMENT);
    in.gnss.given = 0;
    assert_refused(add_gnss(), DRVEKF_NO_DATA);
    assert_refused(set_origin(), DRVEKF_ERR_STATE);
    drvekf_mat3_t block;
    drvekf_health_t health;
    const drvekf_block_t none = (drvekf_block_t)7;
    assert_refused(drvekf_ins_get_covariance(rig.ins, none, DRVEKF_BLOCK_POSITION_WORLD, &block),
                   DRVEKF_ERR_ARGUMENT);
    assert_refused(drvekf_ins_get_covariance(rig.ins, DRVEKF_BLOCK_POSITION_WORLD, none, &block),
                   DRVEKF_ERR_ARGUMENT);
    assert_refused(drvekf_ins_get_health(rig.ins, bad[3].source, &health), DRVEKF_ERR_ARGUMENT);
    check_no_trace_is_left();
}

typedef struct {
    real_t value;
    real_t derivative;
    drvekf_status_t returned;
    drvekf_status_t expected;
} fault_t;

/* Sound until its last row. */
static drvekf_status_t faulty_model(const void *context, const drvekf_state_t *state, int row,
                                    drvekf_prediction_t *out)
{
    const fault_t *fault = context;
    assert_ok(rig_position_model(NULL, state, row, out));
    if (row < 2) {
        return DRVEKF_OK;
    }
    out->value += fault->value;
    out->d_velocity_world.y = fault->derivative;
    return fault->returned;
}

static void a_model_that_fails_applies_none_of_its_rows(void **unused)
{
    (void)unused;
    const fault_t faults[] = {
        {REAL(NAN), 0, DRVEKF_OK, DRVEKF_ERR_NOT_FINITE},
        {REAL(1e25), 0, DRVEKF_OK, DRVEKF_ERR_RANGE},
        {0, REAL(NAN), DRVEKF_OK, DRVEKF_ERR_NOT_FINITE},
        {0, REAL(INFINITY), DRVEKF_OK, DRVEKF_ERR_NOT_FINITE},
        {0, REAL_MAX / 4, DRVEKF_OK, DRVEKF_ERR_RANGE},
        {0, 0, DRVEKF_ERR_BUS, DRVEKF_ERR_BUS},
        {0, 0, DRVEKF_NO_DATA, DRVEKF_NO_DATA},
        {1000, 0, DRVEKF_OK, DRVEKF_GATED},
    };
    start_driving();
    in.measurement.model = faulty_model;
    for (size_t k = 0; k < COUNT_OF(faults); k++) {
        in.measurement.context = &faults[k];
        assert_refused(update(), faults[k].expected);
    }
    in.measurement.context = &(fault_t){.value = REAL(1e11)};
    in.measurement.gate_sigmas = DRVEKF_NO_GATE;
    assert_refused(update(), DRVEKF_ERR_RANGE);
    check_no_trace_is_left();
}

static void a_part_of_a_fix_that_is_not_given_is_not_read(void **unused)
{
    (void)unused;
    start_driving();
    in.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_VELOCITY;
    in.gnss.position.height_m = REAL(NAN);
    in.gnss.velocity_world.z = REAL(NAN);
    in.gnss.speed_m_s = REAL(NAN);
    in.gnss.course_rad = REAL(NAN);
    in.position.horizontal_only = true;
    in.position.position_world.z = REAL(NAN);
    assert_true(add_gnss() >= 0 && add_position() >= 0);
    assert_sound(rig.ins);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_nan_or_an_infinity_in_any_input_is_refused),
        cmocka_unit_test(an_absurd_magnitude_in_any_input_is_refused),
        cmocka_unit_test(a_zero_or_negative_variance_is_refused_by_name),
        cmocka_unit_test(an_absurd_stamp_is_refused),
        cmocka_unit_test(a_null_pointer_is_refused),
        cmocka_unit_test(a_value_that_names_nothing_is_refused),
        cmocka_unit_test(a_model_that_fails_applies_none_of_its_rows),
        cmocka_unit_test(a_part_of_a_fix_that_is_not_given_is_not_read),
    };
    return cmocka_run_group_tests(tests, drive_undisturbed, NULL);
}
