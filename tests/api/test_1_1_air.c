/* What release 1.1 added for aircraft. Never edited once released: see api.h. */
#include "api.h"

#include <string.h>

static const field_t fields[] = {
    FIELD(drvekf_airspeed_sample_t, time_us, int64_t),
    FIELD(drvekf_airspeed_sample_t, speed_m_s, drvekf_real_t),
    FIELD(drvekf_airspeed_sample_t, sigma_m_s, drvekf_real_t),
    FIELD(drvekf_range_sample_t, time_us, int64_t),
    FIELD(drvekf_range_sample_t, range_m, drvekf_real_t),
    FIELD(drvekf_range_sample_t, sigma_m, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, time_us, int64_t),
    FIELD(drvekf_flow_sample_t, x_rad_s, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, y_rad_s, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, quality, drvekf_real_t),
    FIELD(drvekf_flow_sample_t, sigma_rad_s, drvekf_real_t),
};

static void fields_keep_their_types_and_their_order(void **unused)
{
    (void)unused;
    for (size_t k = 0; k < COUNT_OF(fields); k++) {
        const field_t *field = &fields[k];
        const bool first = k == 0 || strcmp(field->owner, fields[k - 1].owner) != 0;
        const bool in_order = first ? field->offset == 0 : field->offset > fields[k - 1].offset;
        if (!in_order || field->size != field->expected_size) {
            fail_msg("%s.%s has moved or changed its type", field->owner, field->name);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_keep_their_types_and_their_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
