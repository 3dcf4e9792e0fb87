/* The attitude filter with its defaults. With MAGNETOMETER, on nine axes. */
#include <drvekf/ahrs.h>

#include "subject.h"

/* It is not told that the vehicle accelerates, by up to 15° of gravity. */
#define NEAR_RAD (10 * DRVEKF_DEGREE)

static DRVEKF_AHRS_STORAGE(storage);
static drvekf_ahrs_t *ahrs;
static drvekf_quat_t attitude;

size_t subject_ram_bytes(void)
{
    return sizeof storage;
}

drvekf_status_t subject_start(void)
{
    drvekf_ahrs_config_t config;
    const drvekf_status_t status = drvekf_ahrs_defaults(&config);
    return status != DRVEKF_OK ? status : drvekf_ahrs_init(storage, sizeof storage, &config, &ahrs);
}

drvekf_status_t subject_feed(const record_t *record)
{
    if (record->kind == RECORD_IMU) {
        const drvekf_status_t status = drvekf_ahrs_add_imu(ahrs, &record->as.imu);
        return status != DRVEKF_OK ? status : drvekf_ahrs_get_attitude(ahrs, &attitude);
    }
#ifdef MAGNETOMETER
    if (record->kind == RECORD_MAG) {
        return drvekf_ahrs_add_mag(ahrs, &record->as.mag);
    }
#endif
    return DRVEKF_OK;
}

bool subject_follows(const record_t *record)
{
    const drvekf_vec3_t up = {0, 0, 1};
    const drvekf_vec3_t tilt =
        drvekf_vec3_sub(drvekf_quat_rotate_inverse(attitude, up),
                        drvekf_quat_rotate_inverse(record->true_q_world_from_body, up));
    /* The heading feels a tilt twice over at this dip, and the declination is not given. */
    return drvekf_vec3_dot(tilt, tilt) < NEAR_RAD * NEAR_RAD &&
           attitude_is_near(attitude, record->true_q_world_from_body, 3 * NEAR_RAD);
}

uint32_t subject_refusals(void)
{
    return 0; /* It takes each sample whole or not at all, so the statuses tell. */
}

uint32_t subject_resets(void)
{
    return UINT32_MAX;
}
