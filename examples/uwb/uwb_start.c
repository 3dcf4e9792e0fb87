/* An update refines a heading that is roughly right, and refuses ranges that are far from its
 * prediction. The library can find a heading and give in after a while, but needs positions for
 * that. So the ranges are turned into a position until the filter is on track. */
#include "uwb.h"

#include <drvekf/aiding.h>
#include <drvekf/vector.h>

#define SWEEPS 100
/* A position is less sure than the ranges it comes from, by the anchors' geometry. */
#define DILUTION 3
#define LOST_S 1

/* Each anchor pulls the guess to the nearest point at its range. */
static drvekf_vec3_t locate(const uwb_ranges_t *ranges)
{
    drvekf_vec3_t guess = {0, 0, 0};
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        drvekf_vec3_t sum = {0, 0, 0};
        for (int k = 0; k < ranges->count; k++) {
            const drvekf_vec3_t anchor = ranges->anchors_world[k];
            const drvekf_vec3_t away = drvekf_vec3_normalize(drvekf_vec3_sub(guess, anchor));
            sum = drvekf_vec3_add(sum, drvekf_vec3_add_scaled(anchor, away, ranges->ranges_m[k]));
        }
        guess = drvekf_vec3_scale(sum, 1 / (drvekf_real_t)ranges->count);
    }
    return guess;
}

drvekf_status_t uwb_add(drvekf_ins_t *ins, const uwb_ranges_t *ranges)
{
    if (ranges->count == 0 || ranges->count > DRVEKF_MAX_ROWS) {
        return DRVEKF_ERR_ARGUMENT;
    }
    drvekf_state_t state;
    drvekf_health_t health;
    drvekf_status_t status = drvekf_ins_get_state(ins, &state);
    if (status == DRVEKF_OK) {
        status = drvekf_ins_get_health(ins, DRVEKF_SOURCE_LOCAL_POSITION, &health);
    }
    if (status != DRVEKF_OK) {
        return status;
    }
    if ((state.flags & DRVEKF_VALID_HEADING) != 0 && health.idle_s < LOST_S) {
        const drvekf_measurement_t measurement = uwb_measurement(ranges);
        return drvekf_ins_update(ins, &measurement, NULL);
    }
    const drvekf_position_sample_t position = {.time_us = ranges->time_us,
                                               .position_world = locate(ranges),
                                               .lever_arm_body = ranges->tag_body,
                                               .sigma_m = DILUTION * ranges->sigma_m};
    return ranges->count < 4 ? DRVEKF_NO_DATA : drvekf_ins_add_position(ins, &position);
}
