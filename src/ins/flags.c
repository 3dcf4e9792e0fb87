/* Validity, warnings and the sources' health records. */
#include "filter.h"

#define WARNINGS UINT32_C(0xFFFF0000)
#define WARNING_LASTS_S REAL(1)
#define SOURCE_LASTS_S REAL(2)
/* The variance of an angle that could be anything. */
#define UNKNOWN_YAW_VARIANCE (DRVEKF_PI * DRVEKF_PI / 3)

void drvekf_ins_warn(drvekf_ins_t *ins, uint32_t warning)
{
    ins->recent_warnings |= warning;
    ins->anchor.flags |= warning;
}

void drvekf_ins_age(drvekf_ins_t *ins, real_t dt_s)
{
    for (int source = 0; source < SOURCE_COUNT; source++) {
        ins->health[source].idle_s += dt_s;
    }
    ins->track.age_s += dt_s;
    ins->glide_world = ins_glide_after(ins, dt_s);
    ins->warnings_age_s += dt_s;
    if (ins->warnings_age_s >= WARNING_LASTS_S) {
        ins->anchor.flags &= ~WARNINGS | ins->recent_warnings;
        ins->recent_warnings = 0;
        ins->warnings_age_s = 0;
    }
}

APART drvekf_status_t drvekf_ins_record(drvekf_ins_t *ins, drvekf_source_t source,
                                        drvekf_status_t status)
{
    health_t *health = &ins->health[source];
    if (status == DRVEKF_OK) {
        health->accepted++;
        health->idle_s = 0;
    } else if (status > 0) {
        health->rejected++;
    }
    if (status >= 0) {
        ins->last_status[source] = (int8_t)status;
    }
    return status;
}

drvekf_status_t drvekf_ins_record_test(drvekf_ins_t *ins, drvekf_source_t source,
                                       drvekf_status_t status, real_t test_ratio)
{
    if (status == DRVEKF_OK || status == DRVEKF_GATED) {
        ins->health[source].test_ratio = test_ratio;
    }
    return drvekf_ins_record(ins, source, status);
}

void drvekf_ins_record_pool(drvekf_ins_t *ins, drvekf_source_t source, drvekf_status_t status,
                            unsigned samples)
{
    health_t *health = &ins->health[source];
    if (status >= 0) {
        *(status == DRVEKF_OK ? &health->accepted : &health->rejected) += samples - 1;
    }
}

/* During a heading search the outputs are not the filter's own. */
APART real_t drvekf_ins_first_variance(const drvekf_ins_t *ins, int index)
{
    const track_t *track = &ins->track;
    if (index == SLOT_YAW && !ins_heading_tied(ins)) {
        return UNKNOWN_YAW_VARIANCE;
    }
    if (!velocity_is_provisional(ins) || index >= SLOT_VELOCITY + 2 || index == SLOT_HEIGHT) {
        return *cov_variance(ins->cov, index);
    }
    const real_t unseen_m_s = ins->still ? 0 : ins->config.motion.accel_m_s2 * track->age_s;
    if (index >= SLOT_VELOCITY) {
        return track->velocity_variance + real_square(unseen_m_s);
    }
    return track->position_variance +
           (track->velocity_variance + real_square(unseen_m_s / 2)) * real_square(track->age_s);
}

/* That of a mixture: either opinion may be the right one. */
real_t drvekf_ins_output_variance(const drvekf_ins_t *ins, int index)
{
    const coast_t *coast = &ins->coast;
    const real_t first = drvekf_ins_first_variance(ins, index);
    const bool of_place = index < SLOT_HEIGHT;
    const real_t hidden = of_place ? real_square(coast->hidden_m) : 0;
    if (ins_coast_weight(ins) == 0 || index >= SLOT_VELOCITY + 2 || index == SLOT_HEIGHT) {
        return hidden + first;
    }
    const int k = of_place ? index : index - SLOT_VELOCITY;
    const real_t apart =
        of_place
            ? nth_real_value(&coast->offset_world, k) - nth_real_value(&ins->anchor.offset_world, k)
            : coast->velocity_world[k] - nth_real_value(&ins->anchor.velocity_world, k);
    return hidden + coast->weight * coast->variance[of_place ? k : 2 + k] +
           (1 - coast->weight) * (first + coast->weight * apart * apart);
}

static uint32_t flag_if_known(const drvekf_ins_t *ins, uint32_t flag, int index, int count,
                              real_t sigma)
{
    for (int i = index; i < index + count; i++) {
        if (drvekf_ins_output_variance(ins, i) > sigma * sigma) {
            return 0;
        }
    }
    return flag;
}

APART real_t drvekf_ins_set_idle_s(const drvekf_ins_t *ins, uint32_t sources)
{
    real_t least_s = NEVER_S;
    for (const health_t *health = ins->health; sources != 0; sources >>= 1U, health++) {
        if ((sources & 1U) != 0) {
            least_s = real_min(least_s, health->idle_s);
        }
    }
    return least_s;
}

static uint32_t aiding_flags(const drvekf_ins_t *ins)
{
    if (drvekf_ins_set_idle_s(ins, DRVEKF_PRIVATE_SHOWS_PLACE) < SOURCE_LASTS_S) {
        return 0;
    }
    const uint32_t aids =
        DRVEKF_PRIVATE_SHOWS_MOTION | DRVEKF_PRIVATE_BIT(DRVEKF_SOURCE_ZERO_VELOCITY);
    const bool aided = drvekf_ins_set_idle_s(ins, aids) < SOURCE_LASTS_S;
    return aided ? DRVEKF_IS_DEAD_RECKONING : DRVEKF_IS_DEAD_RECKONING | DRVEKF_WARN_UNAIDED;
}

void drvekf_ins_refresh_flags(drvekf_ins_t *ins)
{
    uint32_t flags = ins->anchor.flags & WARNINGS & ~DRVEKF_WARN_UNAIDED;
    if (ins->levelled) {
        flags |= flag_if_known(ins, DRVEKF_VALID_TILT, SLOT_ATTITUDE, 2, 10 * DRVEKF_DEGREE);
        flags |= flag_if_known(ins, DRVEKF_VALID_VELOCITY, SLOT_VELOCITY, 3, 3);
        flags |= flag_if_known(ins, DRVEKF_VALID_POSITION, SLOT_POSITION, 2, 100);
        flags |= flag_if_known(ins, DRVEKF_VALID_HEIGHT, SLOT_HEIGHT, 1, 20);
        if (ins->frame.heading != HEADING_GUESSED) {
            flags |= flag_if_known(ins, DRVEKF_VALID_HEADING, SLOT_YAW, 1, 15 * DRVEKF_DEGREE);
        }
        flags |= ins->frame.has_origin && ins->frame.position_tied ? DRVEKF_VALID_GEODETIC : 0;
        flags |= ins->has_mounting ? DRVEKF_VALID_MOUNTING : 0;
        flags |= ins->still ? DRVEKF_IS_STILL : 0;
        flags |= ins_coast_weight(ins) > REAL(0.5) ? DRVEKF_IS_COASTING : 0;
        flags |= aiding_flags(ins);
    }
    ins->anchor.flags = flags;
}
