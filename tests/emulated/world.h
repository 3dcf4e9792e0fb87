/* What the examples' sensors see: a simulated motion, felt by a modelled MPU6050 and reported by a
 * 9600 baud receiver. It runs on the host and in emulated firmware. */
#ifndef DRVEKF_TESTS_WORLD_H
#define DRVEKF_TESTS_WORLD_H

#include "sim.h"
#include "support/mpu6050_model.h"

typedef enum {
    WORLD_SIX_FACES, /* Rests on each face in turn. */
    WORLD_IN_HAND,   /* Rests, then is turned about all axes. */
    WORLD_DRIVE      /* Through a town, and a tunnel with a bend, to a stop. The chip is askew. */
} world_kind_t;

#define WORLD_CLOCK_ERROR 0.015
#define WORLD_TUNNEL_START_S 45
#define WORLD_TUNNEL_END_S 60
#define WORLD_DRIVE_S 66
#define WORLD_PARKED_S 72

typedef struct {
    sim_path_t path;
    chip_model_t chip;
    sim_vec_t gyro_bias_rad_s;
    sim_vec_t accel_bias_m_s2;
    double accel_scale;
    double gyro_scale;
    sim_quat_t q_chip_from_body;
    bool sends_nmea; /* At first it sends nothing else. */
    bool sends_ubx;
    bool obeys_ubx; /* The command that switches NAV-PVT on. */
    size_t command_matched;
    uint64_t random;
    int epoch_s;
    size_t sent; /* Of the epoch's bytes. */
    size_t length;
    uint8_t bytes[640];
} world_t;

void world_init(world_t *world, world_kind_t kind);
/* The receiver's next byte, if it has arrived by then. */
bool world_receive(world_t *world, double time_us, uint8_t *byte);
/* Gives the receiver a byte. */
void world_send(world_t *world, uint8_t byte);

#endif
