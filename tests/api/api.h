/* The programs in this directory use the whole public API of release 1.0, through the public
 * headers alone. NONE OF THEIR .c AND .h FILES IS EVER EDITED: if one stops compiling or passing,
 * the library has broken its users' programs, and it is the library that must change. They assert
 * names, values, statuses, signs and units, and no tuning that may improve.
 *
 * A later release puts the names that it adds in a new file; see check_names.sh. */
#ifndef DRVEKF_TESTS_API_H
#define DRVEKF_TESTS_API_H

#include "support/support.h"

#include <drvekf/drvekf.h>

#define R(value) DRVEKF_REAL(value)
#define V(x, y, z) drvekf_vec3(R(x), R(y), R(z))
#define G 9.80665
#define PERIOD_US INT64_C(10000)

/* A field of a struct. A type other than the one given fails to compile, or has the wrong size. */
typedef struct {
    const char *owner;
    const char *name;
    size_t offset;
    size_t size;
    size_t expected_size;
} field_t;

/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot stand in parentheses. */
#define FIELD(owner, name, type)                                                                   \
    {                                                                                              \
#owner, #name, offsetof(owner, name), sizeof *(1 ? &((owner *)0)->name : (type *)0),       \
            sizeof(type)                                                                           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

static inline drvekf_quat_t yawed(double yaw_rad)
{
    return drvekf_quat(R(cos(yaw_rad / 2)), 0, 0, R(sin(yaw_rad / 2)));
}

static inline drvekf_imu_sample_t level_sample(int64_t time_us)
{
    return (drvekf_imu_sample_t){.time_us = time_us, .accel_m_s2 = V(0, 0, G)};
}

/* A navigation filter, and the IMU sample that it is being fed. */
typedef struct {
    DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
    drvekf_ins_config_t config;
    drvekf_ins_t *ins;
    drvekf_imu_sample_t imu;
} navigator_t;

/* Settings under which the filter assumes nothing of the motion, and no sensor is late. */
static inline void prepare(navigator_t *nav)
{
    assert_ok(drvekf_ins_defaults(&nav->config, DRVEKF_PROFILE_GENERIC));
    nav->config.constraints = NULL;
    nav->config.adaptive = false;
    nav->config.covariance_rate_hz = 10;
    nav->config.history_steps = 10;
    nav->config.gate_sigmas = 5;
    nav->config.gnss.position_delay_s = 0;
    nav->config.gnss.velocity_delay_s = 0;
    nav->imu = level_sample(0);
}

static inline void init(navigator_t *nav)
{
    assert_ok(drvekf_ins_init(nav->storage, sizeof nav->storage, &nav->config, &nav->ins));
}

static inline void run(navigator_t *nav, int samples)
{
    for (int k = 0; k < samples; k++) {
        nav->imu.time_us += PERIOD_US;
        assert_ok(drvekf_ins_add_imu(nav->ins, &nav->imu));
    }
}

/* Level at the origin, with the body's axes along the world's. */
static inline void start(navigator_t *nav, drvekf_vec3_t velocity_world)
{
    const drvekf_initial_state_t initial = {.velocity_world = velocity_world,
                                            .position_sigma_m = 1,
                                            .velocity_sigma_m_s = 1,
                                            .tilt_sigma_rad = R(0.01),
                                            .heading_sigma_rad = R(0.1),
                                            .gyro_bias_sigma_rad_s = R(0.01),
                                            .accel_bias_sigma_m_s2 = R(0.01)};
    init(nav);
    assert_ok(drvekf_ins_set_state(nav->ins, &initial));
    assert_ok(drvekf_ins_add_imu(nav->ins, &nav->imu));
}

static inline drvekf_state_t state_of(const navigator_t *nav)
{
    drvekf_state_t state;
    assert_ok(drvekf_ins_get_state(nav->ins, &state));
    return state;
}

static inline drvekf_health_t health_of(const navigator_t *nav, drvekf_source_t source)
{
    drvekf_health_t health;
    assert_ok(drvekf_ins_get_health(nav->ins, source, &health));
    return health;
}

#endif
