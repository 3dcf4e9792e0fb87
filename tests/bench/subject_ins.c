/* The navigation filter with a profile's defaults. With MINIMAL, its 15 states and GNSS alone. */
#include <drvekf/aiding.h>
#include <drvekf/aircraft.h>

#include "subject.h"

#if defined(CAR)
#define PROFILE DRVEKF_PROFILE_CAR
#define FEATURES                                                                                   \
    (DRVEKF_INS_FEATURES_CAR | DRVEKF_INS_MAG_BIAS | DRVEKF_INS_MAG_FIELD | DRVEKF_INS_BARO_BIAS)
#elif defined(PLANE)
#define PROFILE DRVEKF_PROFILE_PLANE
#define FEATURES DRVEKF_INS_FEATURES_PLANE
#elif defined(COPTER)
#define PROFILE DRVEKF_PROFILE_COPTER
#define FEATURES DRVEKF_INS_FEATURES_COPTER
#elif defined(WALK)
#define PROFILE DRVEKF_PROFILE_WALK
#define FEATURES DRVEKF_INS_FEATURES_WALK
#elif defined(MINIMAL)
#define PROFILE DRVEKF_PROFILE_GENERIC
#define FEATURES 0U
#else
#define PROFILE DRVEKF_PROFILE_AIR
#define FEATURES DRVEKF_INS_FEATURES_AIR
#endif

static DRVEKF_INS_STORAGE(storage, FEATURES);
static drvekf_ins_t *ins;
static drvekf_state_t state;

size_t subject_ram_bytes(void)
{
    return sizeof storage;
}

drvekf_status_t subject_start(void)
{
    drvekf_ins_config_t config;
    const drvekf_status_t status = drvekf_ins_defaults(&config, PROFILE);
    config.features = FEATURES;
    return status != DRVEKF_OK ? status : drvekf_ins_init(storage, sizeof storage, &config, &ins);
}

drvekf_status_t subject_feed(const record_t *record)
{
    switch (record->kind) {
    case RECORD_IMU: {
        const drvekf_status_t status = drvekf_ins_add_imu(ins, &record->as.imu);
        return status != DRVEKF_OK ? status : drvekf_ins_get_state(ins, &state);
    }
    case RECORD_GNSS:
        return drvekf_ins_add_gnss(ins, &record->as.gnss);
#ifdef PLANE
    case RECORD_AIRSPEED:
        return drvekf_ins_add_airspeed(ins, &record->as.airspeed);
#endif
#if !defined(MINIMAL) && !defined(WALK)
    case RECORD_BARO:
        return drvekf_ins_add_baro(ins, &record->as.baro);
    case RECORD_MAG:
        return drvekf_ins_add_mag(ins, &record->as.mag);
#endif
    default:
        return DRVEKF_OK;
    }
}

/* The origin is at the first fix, so the error holds two draws of the receiver's. */
bool subject_follows(const record_t *record)
{
    const drvekf_vec3_t error = drvekf_vec3_sub(state.position_world, record->true_position_world);
#ifdef WALK /* A walker's steps show no heading. */
    return drvekf_vec3_dot(error, error) < 10 * 10;
#else
    return drvekf_vec3_dot(error, error) < 10 * 10 &&
           attitude_is_near(state.q_world_from_body, record->true_q_world_from_body,
                            4 * DRVEKF_DEGREE);
#endif
}

uint32_t subject_refusals(void)
{
    uint32_t count = 0;
    for (int source = DRVEKF_SOURCE_GNSS_POSITION; source <= DRVEKF_SOURCE_MAG; source++) {
        drvekf_health_t health = {.rejected = 0};
        (void)drvekf_ins_get_health(ins, (drvekf_source_t)source, &health);
        count += health.rejected;
    }
    return count;
}

uint32_t subject_resets(void)
{
    drvekf_resets_t resets = {.position_count = 0};
    (void)drvekf_ins_get_resets(ins, &resets);
    return resets.position_count;
}
