/* Any saved state is either refused, changing nothing, or leaves a filter that runs soundly. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../src/core/stored.h"
#include "drvekf/drvekf.h"

#define SIZE DRVEKF_INS_SAVED_SIZE
#define WORDS ((SIZE - STORED_SIZE(0)) / 4)
#define STEP_US 50000
#define STEPS 60

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static DRVEKF_INS_STORAGE(storage, DRVEKF_INS_FEATURES_ALL);
static const drvekf_geodetic_t HOME = {48 * DRVEKF_NANODEGREES_PER_DEGREE,
                                       11 * DRVEKF_NANODEGREES_PER_DEGREE, 500};

#define require(condition) require_that(condition, #condition)

static void require_that(bool holds, const char *text)
{
    if (!holds) {
        fprintf(stderr, "does not hold: %s\n", text);
        abort();
    }
}

static drvekf_ins_t *start(uint8_t choice)
{
    static const drvekf_profile_t profiles[] = {
        DRVEKF_PROFILE_GENERIC,  DRVEKF_PROFILE_CAR,   DRVEKF_PROFILE_AIR,   DRVEKF_PROFILE_FOOT,
        DRVEKF_PROFILE_HANDHELD, DRVEKF_PROFILE_PLANE, DRVEKF_PROFILE_COPTER};
    drvekf_ins_config_t config;
    drvekf_ins_t *ins = NULL;
    require(drvekf_ins_defaults(&config, profiles[choice / 2 % 7]) == DRVEKF_OK);
    config.features |= choice % 2 != 0 ? DRVEKF_INS_FEATURES_ALL : 0U;
    require(drvekf_ins_init(storage, sizeof storage, &config, &ins) == DRVEKF_OK);
    require(choice < 128 || drvekf_ins_set_origin(ins, &HOME) == DRVEKF_OK);
    return ins;
}

static bool is_finite(drvekf_vec3_t v)
{
    return isfinite(v.x) && isfinite(v.y) && isfinite(v.z);
}

static void check_estimate(const drvekf_ins_t *ins)
{
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_geodetic_t place;
    if (drvekf_ins_get_state(ins, &state) != DRVEKF_OK) {
        return;
    }
    const drvekf_quat_t q = state.q_world_from_body;
    require(fabs((double)(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z) - 1) < 1e-3);
    require(is_finite(state.position_world) && is_finite(state.velocity_world));
    require(is_finite(state.gyro_bias_body) && is_finite(state.accel_bias_body));
    require(drvekf_ins_get_sigmas(ins, &sigmas) == DRVEKF_OK);
    require(is_finite(sigmas.position_world) && is_finite(sigmas.velocity_world));
    require(is_finite(sigmas.attitude_world) && is_finite(sigmas.gyro_bias_body));
    require(drvekf_ins_get_geodetic(ins, &place) != DRVEKF_OK || drvekf_geodetic_is_valid(place));
}

/* Stands for a second, then pulls away; the fixes come last. */
static void drive(drvekf_ins_t *ins)
{
    for (int step = 0; step < STEPS; step++) {
        const int64_t time_us = (int64_t)step * STEP_US;
        const drvekf_real_t speed_m_s = step > 20 ? (drvekf_real_t)(step - 20) / 10 : 0;
        const drvekf_imu_sample_t imu = {.time_us = time_us,
                                         .accel_m_s2 = {step > 20 ? 2 : 0, 0, DRVEKF_REAL(9.81)}};
        require(drvekf_ins_add_imu(ins, &imu) == DRVEKF_OK);
        const drvekf_mag_sample_t mag = {.time_us = time_us, .field_ut = {2, 21, -44}};
        const drvekf_wheel_sample_t wheel = {.time_us = time_us, .speed_m_s = speed_m_s};
        const drvekf_gnss_sample_t fix = {.time_us = time_us,
                                          .position = HOME,
                                          .velocity_world.x = speed_m_s,
                                          .given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT |
                                                   DRVEKF_GNSS_VELOCITY};
        if (step % 4 == 0) {
            (void)drvekf_ins_add_mag(ins, &mag);
            (void)drvekf_ins_add_airspeed(ins,
                                          &(drvekf_airspeed_sample_t){time_us, 8 + speed_m_s, 0});
            (void)drvekf_ins_add_range(ins, &(drvekf_range_sample_t){time_us, 2, 0});
            (void)drvekf_ins_add_flow(ins,
                                      &(drvekf_flow_sample_t){time_us, 0, -speed_m_s / 2, 1, 0});
            (void)drvekf_ins_add_wheel_speed(ins, &wheel);
            require(step < 40 || drvekf_ins_add_gnss(ins, &fix) >= DRVEKF_OK);
        }
        check_estimate(ins);
    }
}

static void restore(uint8_t choice, const uint8_t *bytes, size_t size)
{
    static uint8_t before[sizeof storage];
    drvekf_ins_t *ins = start(choice);
    memcpy(before, storage, sizeof before);
    if (drvekf_ins_restore(ins, bytes, size) != DRVEKF_OK) {
        require(memcmp(before, (const uint8_t *)storage, sizeof before) == 0);
        return;
    }
    drive(ins);
    uint8_t again[SIZE];
    require(drvekf_ins_save(ins, DRVEKF_INS_SAVE_POSE, again, SIZE) == DRVEKF_OK);
}

/* The first byte chooses the filter. A fuzzer seldom guesses a checksum or a unit quaternion, so
 * the rest is also taken as edits to a sound state, which is sealed again: a word's index, then its
 * four bytes. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0) {
        return 0;
    }
    restore(data[0], data + 1, size - 1);

    uint8_t bytes[SIZE];
    require(drvekf_ins_save(start(data[0]), 0, bytes, SIZE) == DRVEKF_OK);
    for (size_t i = 1; i + 5 <= size; i += 5) {
        uint32_t word = 0;
        memcpy(&word, data + i + 1, sizeof word);
        drvekf_stored_put_word(bytes, data[i] % WORDS, word);
    }
    drvekf_stored_seal(bytes, STORED_KIND_INS, bytes[3], WORDS);
    restore(data[0], bytes, SIZE);
    return 0;
}
