/* The UBX reader, new in release 1.1. Never edited after that release: see api.h. */
#include "api_1_1.h"

static void the_ubx_structs_keep_their_fields(void **state)
{
    (void)state;
    const field_t fields[] = {
        FIELD(drvekf_ubx_config_t, frames, drvekf_frames_t),
        FIELD(drvekf_ubx_config_t, ellipsoid_height, bool),
        FIELD(drvekf_ubx_info_t, messages, uint32_t),
        FIELD(drvekf_ubx_info_t, damaged, uint32_t),
        FIELD(drvekf_ubx_info_t, fixes, uint32_t),
        FIELD(drvekf_ubx_info_t, time_of_week_ms, uint32_t),
        FIELD(drvekf_ubx_info_t, utc_ms, uint32_t),
        FIELD(drvekf_ubx_info_t, year, uint16_t),
        FIELD(drvekf_ubx_info_t, month, uint8_t),
        FIELD(drvekf_ubx_info_t, day, uint8_t),
        FIELD(drvekf_ubx_info_t, satellites, uint8_t),
        FIELD(drvekf_ubx_info_t, quality, uint8_t),
    };
    assert_fields(fields, COUNT_OF(fields));
}

static void a_nav_pvt_becomes_a_fix(void **state)
{
    (void)state;
    static DRVEKF_UBX_STORAGE(storage);
    drvekf_ubx_config_t config;
    drvekf_ubx_t *ubx = NULL;
    assert_ok(drvekf_ubx_defaults(&config));
    assert_ok(drvekf_ubx_init(storage, DRVEKF_UBX_SIZE, &config, &ubx));
    /* A valid 3D fix, going north at 0.25 m/s. */
    uint8_t message[100] = {0xB5, 0x62, 1, 7, 92, [26] = 3, 1, [54] = 250};
    for (int k = 2; k < 98; k++) {
        message[98] = (uint8_t)(message[98] + message[k]);
        message[99] = (uint8_t)(message[99] + message[98]);
    }
    drvekf_gnss_sample_t fix;
    for (int k = 0; k < 100; k++) {
        assert_false(drvekf_ubx_is_active(ubx));
        assert_status(drvekf_ubx_add_byte(ubx, 500 + k, message[k], &fix),
                      k == 99 ? DRVEKF_OK : DRVEKF_NO_DATA);
    }
    assert_true(drvekf_ubx_is_active(ubx));
    assert_int_equal(fix.time_us, 500);
    assert_vec3_near(fix.velocity_world, V(0, 0.25, 0), 1e-6);
    drvekf_ubx_info_t info;
    assert_ok(drvekf_ubx_get_info(ubx, &info));
    assert_int_equal(info.fixes, 1);

    uint8_t setup[DRVEKF_UBX_SETUP_SIZE];
    size_t length = 0;
    assert_ok(drvekf_ubx_write_setup(200, setup, sizeof setup, &length));
    assert_between(length, 8, sizeof setup);
    assert_memory_equal(setup, message, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_ubx_structs_keep_their_fields),
        cmocka_unit_test(a_nav_pvt_becomes_a_fix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
