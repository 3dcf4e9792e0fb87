/* Faults mixed at random. Whatever is flagged valid stays within a few sigmas, and each source is
 * heard again once it is sound. */
#include "trip.h"

#include <stdlib.h>

#define FIRST_FAULT_S 45
#define SOUND_FROM_S 105
#define END_S 125
#define FEW_SIGMAS 4

static trip_t trip;

/* One of these kinds, or none, for a random stretch. */
static void add_any(rng_t *rng, const fault_t *choices, uint32_t count)
{
    fault_t fault = choices[rng_below(rng, count)];
    fault.length_s = rng_uniform(rng, 5, 30);
    fault.start_s = rng_uniform(rng, FIRST_FAULT_S, SOUND_FROM_S - fault.length_s);
    fault.size *= rng_uniform(rng, 0.6, 1);
    trip_add_fault(&trip, fault);
}

static void add_faults(rng_t *rng)
{
    static const fault_t of_receiver[] = {
        {.kind = FAULT_OUTAGE},       {.kind = FAULT_REPEATED_FIX}, {.kind = FAULT_FROZEN_FIX},
        {.kind = FAULT_PINNED_FIX},   {.kind = FAULT_COASTING_FIX}, {.kind = FAULT_HELD_VELOCITY},
        {FAULT_MULTIPATH, .size = 10}};
    static const fault_t of_imu[] = {{FAULT_BURSTS, .size = 10}, {.kind = FAULT_SPIKES}};
    static const fault_t of_wheels[] = {{FAULT_WHEEL_SCALE, .size = 0},
                                        {FAULT_WHEEL_SCALE, .size = 0.6},
                                        {FAULT_WHEEL_SCALE, .size = 2.5}};
    static const fault_t of_compass[] = {{FAULT_FIELD_STEP, .size = 15},
                                         {FAULT_FIELD_STEP, .size = -40}};
    add_any(rng, of_receiver, COUNT_OF(of_receiver));
    add_any(rng, of_imu, COUNT_OF(of_imu));
    add_any(rng, of_wheels, COUNT_OF(of_wheels));
    add_any(rng, of_compass, COUNT_OF(of_compass));
}

static void describe(uint64_t seed, const worst_t *worst)
{
    print_message("seed %d: %.1f, %.1f and %.1f sigmas with", (int)seed, worst->horizontal_sigmas,
                  worst->height_sigmas, worst->heading_sigmas);
    for (const fault_t *fault = trip.faults; fault->kind != FAULT_NONE; fault++) {
        print_message(" %d (%.1f) at %.0f s for %.0f s;", (int)fault->kind, fault->size,
                      fault->start_s, fault->length_s);
    }
    print_message("\n");
}

static bool is_heard(drvekf_source_t source)
{
    const drvekf_health_t health = trip_health(&trip, source);
    return health.accepted + health.rejected == 0 || health.idle_s < 2;
}

/* A car with wheels, or an aircraft with a compass and a barometer that flies as the car drives. */
static bool holds(uint64_t seed)
{
    rng_t rng = {seed};
    const bool flies = seed % 2 == 0;
    sim_config_t sim = trip_drive(seed);
    sim.timing[SIM_GNSS].rate_hz = rng_below(&rng, 2) == 0 ? 1 : 5;
    sim.timing[SIM_WHEEL].rate_hz = flies ? 0 : 10;
    sim.timing[SIM_MAG].rate_hz = flies ? 10 : 0;
    sim.timing[SIM_BARO].rate_hz = flies ? 5 : 0;
    trip_start(&trip, flies ? DRVEKF_PROFILE_AIR : DRVEKF_PROFILE_CAR, &sim);
    add_faults(&rng);
    const worst_t worst = trip_run(&trip, END_S);
    const bool honest = worst.horizontal_sigmas < FEW_SIGMAS && worst.height_sigmas < FEW_SIGMAS &&
                        (worst.heading_sigmas < FEW_SIGMAS || worst.heading_deg < 5);
    const bool heard = is_heard(DRVEKF_SOURCE_GNSS_POSITION) &&
                       is_heard(DRVEKF_SOURCE_GNSS_VELOCITY) &&
                       is_heard(DRVEKF_SOURCE_GNSS_HEIGHT) && is_heard(DRVEKF_SOURCE_WHEEL_SPEED) &&
                       is_heard(DRVEKF_SOURCE_MAG) && is_heard(DRVEKF_SOURCE_BARO);
    if (!honest || !heard) {
        describe(seed, &worst);
    }
    return honest && heard;
}

/* DRVEKF_FAULT_SEEDS asks for a longer run. */
static void valid_means_honest_and_no_sound_source_stays_shut_out(void **unused)
{
    (void)unused;
    const char *asked = getenv("DRVEKF_FAULT_SEEDS");
    const uint64_t seeds = asked != NULL ? strtoull(asked, NULL, 10) : 20;
    int failures = 0;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        failures += holds(seed) ? 0 : 1;
    }
    assert_int_equal(failures, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_means_honest_and_no_sound_source_stays_shut_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
