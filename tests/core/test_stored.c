#include <string.h>

#include "core/stored.h"
#include "support/support.h"

/* Kind 1, version 3, the word 0x01020304 and the number -1.5. The checksum is zlib's. */
static const uint8_t sound[STORED_SIZE(2)] = {0x44, 0x4B, 0x01, 0x03, 0x02, 0x04, 0x03, 0x02, 0x01,
                                              0x00, 0x00, 0xC0, 0xBF, 0x8B, 0x07, 0xD0, 0x62};

static void the_bytes_are_the_same_in_any_build(void **state)
{
    (void)state;
    uint8_t bytes[sizeof sound];
    drvekf_stored_put_word(bytes, 0, 0x01020304);
    drvekf_stored_put_real(bytes, 1, REAL(-1.5));
    drvekf_stored_seal(bytes, 1, 3, 2);
    assert_memory_equal(bytes, sound, sizeof sound);
    assert_ok(drvekf_stored_open(sound, sizeof sound, 1, 3, 2));
    assert_int_equal(drvekf_stored_word(sound, 0), 0x01020304);
    assert_near(drvekf_stored_real(sound, 1), -1.5, 0);
}

static void any_flipped_bit_is_noticed(void **state)
{
    (void)state;
    for (size_t bit = 0; bit < 8 * sizeof sound; bit++) {
        uint8_t bytes[sizeof sound];
        memcpy(bytes, sound, sizeof bytes);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_status(drvekf_stored_open(bytes, sizeof bytes, 1, 3, 2), DRVEKF_ERR_CORRUPT);
    }
}

static void bytes_cut_short_are_refused_without_reading_past_them(void **state)
{
    (void)state;
    for (size_t size = 0; size < sizeof sound; size++) {
        uint8_t bytes[sizeof sound];
        uint8_t *tail = &bytes[sizeof bytes - size];
        memcpy(tail, sound, size);
        assert_status(drvekf_stored_open(tail, size, 1, 3, 2), DRVEKF_ERR_CORRUPT);
    }
}

static void the_rest_of_a_page_is_ignored(void **state)
{
    (void)state;
    uint8_t page[64];
    memset(page, 0xFF, sizeof page);
    assert_status(drvekf_stored_open(page, sizeof page, 1, 3, 2), DRVEKF_ERR_CORRUPT);
    memcpy(page, sound, sizeof sound);
    assert_ok(drvekf_stored_open(page, sizeof page, 1, 3, 2));
}

static void a_later_version_differs_from_another_kind_or_length(void **state)
{
    (void)state;
    assert_status(drvekf_stored_open(sound, sizeof sound, 1, 2, 1), DRVEKF_ERR_VERSION);
    assert_status(drvekf_stored_open(sound, sizeof sound, 2, 3, 2), DRVEKF_ERR_CORRUPT);
    assert_status(drvekf_stored_open(sound, sizeof sound, 1, 3, 3), DRVEKF_ERR_CORRUPT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bytes_are_the_same_in_any_build),
        cmocka_unit_test(any_flipped_bit_is_noticed),
        cmocka_unit_test(bytes_cut_short_are_refused_without_reading_past_them),
        cmocka_unit_test(the_rest_of_a_page_is_ignored),
        cmocka_unit_test(a_later_version_differs_from_another_kind_or_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
