#include <string.h>

#include "rig.h"

/* The chip is then sampling as before, whatever the verdict. */
static drvekf_mpu6050_self_test_t run(rig_t *rig, drvekf_status_t verdict)
{
    drvekf_mpu6050_self_test_t result = {0};
    rig->model.input.gyro_rad_s[2] = 0.3;
    assert_ok(rig_init(rig));
    assert_status(drvekf_mpu6050_self_test(rig->chip, &result), verdict);
    assert_ok(drvekf_mpu6050_check(rig->chip));
    rig_assert_works(rig);
    return result;
}

static void a_sound_chip_matches_the_factory_at_every_code(void **state)
{
    (void)state;
    const drvekf_vec3_t ones = {1, 1, 1};
    for (unsigned i = 0; i < 62; i++) {
        rig_t rig;
        rig_prepare(&rig, i < 31 ? 0x68 : 0x70);
        for (unsigned axis = 0; axis < 6; axis++) {
            rig.model.trim_code[axis] = (uint8_t)((1 + (i + 5 * axis) % 31) * (i < 31 ? 1 : 5));
        }
        const drvekf_mpu6050_self_test_t result = run(&rig, DRVEKF_OK);
        assert_vec3_near(result.gyro_ratio, ones, 0.005);
        assert_vec3_near(result.accel_ratio, ones, 0.02);
    }
}

static void each_axis_fails_alone_just_outside_its_limits(void **state)
{
    (void)state;
    const struct {
        double response;
        uint8_t id;
        bool accel_fails, gyro_fails;
    } cases[] = {
        {0.85, 0x68, true, true},   {0.87, 0x68, false, false}, {1.13, 0x68, false, false},
        {1.15, 0x68, true, true},   {-1, 0x68, true, true},     {0.47, 0x70, true, true},
        {0.53, 0x70, false, false}, {1.47, 0x70, false, false}, {1.53, 0x70, true, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (unsigned axis = 0; axis < 6; axis++) {
            const bool fails = axis < 3 ? cases[i].accel_fails : cases[i].gyro_fails;
            rig_t rig;
            rig_prepare(&rig, cases[i].id);
            rig.model.response[axis] = cases[i].response;
            const drvekf_mpu6050_self_test_t result =
                run(&rig, fails ? DRVEKF_ERR_SELF_TEST : DRVEKF_OK);
            assert_int_equal(result.accel_failed | result.gyro_failed << 3, fails ? 1U << axis : 0);
        }
    }
}

static void without_factory_codes_the_response_is_judged_by_its_size(void **state)
{
    (void)state;
    for (int i = 0; i < 2; i++) {
        rig_t rig;
        rig_prepare(&rig, i == 0 ? 0x68 : 0x70);
        memset(rig.model.trim_code, 0, sizeof rig.model.trim_code);
        assert_near(run(&rig, DRVEKF_OK).gyro_ratio.y, 0, 0);
        rig.model.response[0] = 2;
        rig.model.response[5] = 0.1;
        const drvekf_mpu6050_self_test_t result = run(&rig, DRVEKF_ERR_SELF_TEST);
        assert_true(result.accel_failed == 1 && result.gyro_failed == 4);
    }
}

static void a_chip_that_gives_zeros_fails_on_every_axis(void **state)
{
    (void)state;
    rig_t rig;
    drvekf_mpu6050_self_test_t result;
    rig_start(&rig, false);
    rig.model.fault = CHIP_GIVES_ZEROS;
    assert_status(drvekf_mpu6050_self_test(rig.chip, &result), DRVEKF_ERR_SELF_TEST);
    assert_true(result.accel_failed == 7 && result.gyro_failed == 7);
}

static void chips_whose_limits_are_unknown_are_not_judged(void **state)
{
    (void)state;
    rig_t rig;
    rig_prepare(&rig, 0x98);
    run(&rig, DRVEKF_ERR_UNSUPPORTED);
    rig_prepare(&rig, 0x68);
    rig.model.half_sensitivity = true;
    rig.model.revision_bits = 1;
    run(&rig, DRVEKF_ERR_UNSUPPORTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_chip_matches_the_factory_at_every_code),
        cmocka_unit_test(each_axis_fails_alone_just_outside_its_limits),
        cmocka_unit_test(without_factory_codes_the_response_is_judged_by_its_size),
        cmocka_unit_test(a_chip_that_gives_zeros_fails_on_every_axis),
        cmocka_unit_test(chips_whose_limits_are_unknown_are_not_judged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
