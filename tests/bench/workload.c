/* Writes the workload's records to standard output.
 * Usage: workload MAGNETOMETER_HZ [apart]
 * With "apart", a fix's position and velocity are two records, as from a u-blox's two messages. */
#include <stdio.h>
#include <stdlib.h>

#include "record.h"
#include "sim.h"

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
    default:
        record.kind = RECORD_MAG;
        record.as.mag = event->mag;
    }
    return record;
}

int main(int argc, char **argv)
{
    static const sim_segment_t start[] = {{15, {.turn_rad_s = 0}}, {5, {.accel_body.x = 2}}};
    static sim_t sim;
    sim_config_t config = sim_defaults(SIM_MPU6050);
    SIM_SET_SEGMENTS(config.motion, start);
    config.motion.command = drive;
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
        record_t record = record_of(&event);
        if (record.kind == RECORD_GNSS && argc == 3) {
            record.as.gnss.given = DRVEKF_GNSS_POSITION | DRVEKF_GNSS_HEIGHT;
            fwrite(&record, sizeof record, 1, stdout);
            record.as.gnss.given = DRVEKF_GNSS_VELOCITY | DRVEKF_GNSS_VERTICAL_VELOCITY;
        }
        fwrite(&record, sizeof record, 1, stdout);
    }
    const record_t end = {.kind = RECORD_END};
    fwrite(&end, sizeof end, 1, stdout);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
