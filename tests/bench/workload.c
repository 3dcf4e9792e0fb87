/* Writes the workload's records to standard output.
 * Usage: workload MAGNETOMETER_HZ [plane|copter|walk]
 * Without a carrier it is a car. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "record.h"
#include "sim.h"
#include "sim_flight.h"

/* Beyond any gate, so that the filter has to reset. */
#define STEP_M 500

/* Weaves at 10 to 18 m/s. */
static sim_command_t drive(const void *context, double time_s)
{
    const double weaving_s = time_s - 22;
    (void)context;
    if (weaving_s < 0) {
        return (sim_command_t){.turn_rad_s = 0};
    }
    return (sim_command_t){.accel_body.x = 0.8 * sin(0.2 * weaving_s),
                           .turn_rad_s = 0.15 * sin(0.5 * weaving_s)};
}

/* Bobs along at 1.4 m/s and 1.8 steps a second, round gentle bends. */
static sim_command_t walk(const void *context, double time_s)
{
    const double walking_s = time_s - 15;
    (void)context;
    if (walking_s < 0) {
        return (sim_command_t){.turn_rad_s = 0};
    }
    const double phase = 2 * SIM_PI * 1.8 * walking_s;
    return (sim_command_t){.accel_body = {walking_s < 2 ? 0.7 : sin(phase), 0, 2 * cos(phase)},
                           .turn_rad_s = 0.2 * sin(0.3 * walking_s)};
}

static void set_motion(sim_config_t *config, const char *carrier)
{
    static const sim_segment_t start[] = {{15, {.turn_rad_s = 0}}, {5, {.accel_body.x = 2}}};
    static sim_flight_t flight;
    const bool plane = strcmp(carrier, "plane") == 0;
    if (plane || strcmp(carrier, "copter") == 0) {
        flight = plane ? sim_plane() : sim_copter();
        sim_fly(&config->motion, &flight);
        config->timing[SIM_AIRSPEED].rate_hz = plane ? 10 : 0;
    } else if (strcmp(carrier, "walk") == 0) {
        config->motion.command = walk;
    } else {
        SIM_SET_SEGMENTS(config->motion, start);
        config->motion.command = drive;
    }
}

static record_t record_of(const sim_event_t *event)
{
    record_t record = {.true_position_world = sim_to_vec3(event->truth.position_enu),
                       .true_q_world_from_body = sim_to_quat(event->truth.q_world_from_body)};
    switch (event->sensor) {
    case SIM_IMU:
        record.kind = RECORD_IMU;
        record.as.imu = event->imu;
        break;
    case SIM_GNSS:
        record.kind = RECORD_GNSS;
        record.as.gnss = event->gnss;
        break;
    case SIM_BARO:
        record.kind = RECORD_BARO;
        record.as.baro = event->baro;
        break;
    case SIM_AIRSPEED:
        record.kind = RECORD_AIRSPEED;
        record.as.airspeed = event->airspeed;
        break;
    default:
        record.kind = RECORD_MAG;
        record.as.mag = event->mag;
    }
    return record;
}

int main(int argc, char **argv)
{
    static sim_t sim;
    sim_config_t config = sim_defaults(SIM_MPU6050);
    set_motion(&config, argc == 3 ? argv[2] : "car");
    config.timing[SIM_IMU].rate_hz = IMU_HZ;
    config.timing[SIM_GNSS].rate_hz = 5;
    config.timing[SIM_GNSS].delay_s = 0.1;
    config.gnss.velocity_delay_s = 0.1;
    config.timing[SIM_BARO].rate_hz = 20;
    config.timing[SIM_MAG].rate_hz = argc >= 2 ? strtod(argv[1], NULL) : 0;
    config.timing[SIM_GNSS].outages[0].start_s = WARM_UP_S + COUNTED_S + 0.1;
    config.timing[SIM_GNSS].outages[0].length_s = OUTAGE_S;
    sim_init(&sim, &config);

    sim_event_t event;
    while (sim_next(&sim, WARM_UP_S + COUNTED_S + OUTAGE_S + RETURN_S, &event)) {
        sim.config.gnss.offset_enu.x = event.truth.time_s > WARM_UP_S + COUNTED_S ? STEP_M : 0;
        const record_t record = record_of(&event);
        fwrite(&record, sizeof record, 1, stdout);
    }
    const record_t end = {.kind = RECORD_END};
    fwrite(&end, sizeof end, 1, stdout);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
