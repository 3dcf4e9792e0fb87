#include "world.h"

#include <stdio.h>
#include <string.h>

#define QUARTER (SIM_PI / 2)
#define BYTE_US (1e6 / 960)
#define RECEIVER_LATENCY_US 80e3

static const sim_segment_t SIX_FACES[] = {
    {3.5, {.turn_rad_s = 0}}, {0.5, {.rate_body.x = 2 * QUARTER}},
    {3, {.turn_rad_s = 0}},   {0.5, {.rate_body.x = 2 * QUARTER}},
    {3, {.turn_rad_s = 0}},   {0.5, {.rate_body.x = 2 * QUARTER}},
    {3, {.turn_rad_s = 0}},   {0.5, {.rate_body.z = 2 * QUARTER}},
    {3, {.turn_rad_s = 0}},   {0.5, {.rate_body.z = 4 * QUARTER}},
};

static const sim_segment_t IN_HAND[] = {
    {3, {.turn_rad_s = 0}},
    {1, {.rate_body.x = 0.8}},
    {2, {.turn_rad_s = 1.5, .accel_enu.x = 0.5}},
    {2, {.rate_body = {-0.9, 0.3, 0}, .accel_enu.x = -0.5}},
    {2, {.rate_body = {0.4, -0.3, 0}, .turn_rad_s = -2}},
};

static const sim_segment_t DRIVE[] = {
    {5, {.turn_rad_s = 0}},    {6, {.accel_body.x = 2}},     {7, {.turn_rad_s = 0.22}},
    {4, {.accel_body.x = -1}}, {7, {.turn_rad_s = -0.3}},    {6, {.accel_body.x = 1.2}},
    {6, {.turn_rad_s = 0.15}}, {7, {.accel_body.x = -0.3}},  {8, {.turn_rad_s = -0.12}},
    {11, {.turn_rad_s = 0}},   {5, {.accel_body.x = -2.62}},
};

static void feel(chip_model_t *chip, double time_us)
{
    world_t *world = chip->context;
    const sim_truth_t truth = sim_path_at(&world->path, time_us / 1e6);
    const sim_quat_t mounting = world->q_chip_from_body;
    const sim_vec_t gyro =
        sim_add(sim_scale(sim_rotate(mounting, truth.gyro_body), world->gyro_scale),
                world->gyro_bias_rad_s);
    const sim_vec_t accel =
        sim_add(sim_scale(sim_rotate(mounting, truth.accel_body), world->accel_scale),
                world->accel_bias_m_s2);
    chip->input = (chip_input_t){{gyro.x, gyro.y, gyro.z}, {accel.x, accel.y, accel.z}, 31};
}

void world_init(world_t *world, world_kind_t kind)
{
    /* South and west, so that the signs are exercised. */
    sim_motion_t motion = {.origin = {-33.45, -70.66, 570}, .step_s = 0.05};
    memset(world, 0, sizeof *world);
    world->sends_nmea = true;
    world->gyro_bias_rad_s = sim_scale(sim_vec(3, -2, 1.5), SIM_DEGREE);
    if (kind == WORLD_DRIVE) {
        SIM_SET_SEGMENTS(motion, DRIVE);
        motion.q_world_from_body = sim_euler_deg(0, 0, 130);
        world->accel_bias_m_s2 = sim_vec(0.1, -0.1, 0.2);
        world->accel_scale = 1;
        world->gyro_scale = 1.02;
        world->q_chip_from_body = sim_euler_deg(70, -20, 110);
    } else {
        if (kind == WORLD_SIX_FACES) {
            SIM_SET_SEGMENTS(motion, SIX_FACES);
        } else {
            SIM_SET_SEGMENTS(motion, IN_HAND);
        }
        motion.step_s = 0.01;
        /* Near the data sheet's limits: 4° of tilt unless it is calibrated. */
        world->accel_bias_m_s2 = sim_vec(0.48, -0.45, 0.7);
        world->accel_scale = 1.025;
        world->gyro_scale = 1;
        world->q_chip_from_body = sim_euler_deg(0, 0, 0);
    }
    sim_path_init(&world->path, &motion);
    chip_power_on(&world->chip, 0x68);
    world->chip.clock_error = WORLD_CLOCK_ERROR;
    world->chip.before_sample = feel;
    world->chip.context = world;
}

static void add_sentence(world_t *world, const char *body)
{
    unsigned sum = 0;
    for (const char *c = body; *c != '\0'; c++) {
        sum ^= (unsigned char)*c;
    }
    if (world->sends_nmea) {
        world->length +=
            (size_t)snprintf((char *)&world->bytes[world->length],
                             sizeof world->bytes - world->length, "$%s*%02X\r\n", body, sum);
    }
}

static void put_word(uint8_t *at, double value)
{
    for (int i = 0; i < 4; i++) {
        at[i] = (uint8_t)((uint32_t)lround(value) >> (8 * i));
    }
}

/* With no fix if `place` is null. */
static void add_nav_pvt(world_t *world, const sim_place_t *place, sim_vec_t velocity_enu)
{
    uint8_t frame[100] = {0xB5, 0x62, 0x01, 0x07, 92};
    uint8_t *payload = &frame[6];
    put_word(payload, world->epoch_s * 1e3);
    if (place != NULL) {
        payload[20] = 3;
        payload[21] = 1;
        put_word(payload + 24, place->longitude_deg * 1e7);
        put_word(payload + 28, place->latitude_deg * 1e7);
        put_word(payload + 36, place->height_m * 1e3);
        put_word(payload + 40, 2500);
        put_word(payload + 44, 4000);
        put_word(payload + 48, velocity_enu.y * 1e3);
        put_word(payload + 52, velocity_enu.x * 1e3);
        put_word(payload + 56, -velocity_enu.z * 1e3);
        put_word(payload + 68, 150);
    }
    for (int i = 2; i < 98; i++) {
        frame[98] = (uint8_t)(frame[98] + frame[i]);
        frame[99] = (uint8_t)(frame[99] + frame[98]);
    }
    if (world->sends_ubx) {
        memcpy(&world->bytes[world->length], frame, sizeof frame);
        world->length += sizeof frame;
    }
}

/* As degrees and minutes, with no floating point in printf(), which firmware lacks. */
static void format_angle(char *text, size_t size, int digits, double angle_deg)
{
    const long units = lround(fabs(angle_deg) * 60e5);
    snprintf(text, size, "%0*ld%02ld.%05ld", digits, units / 6000000, units / 100000 % 60,
             units % 100000);
}

static void add_fix(world_t *world, const char *clock)
{
    const sim_truth_t truth = sim_path_at(&world->path, world->epoch_s);
    sim_vec_t error = {0, 0, 0};
    sim_vec_t velocity = truth.velocity_enu;
    error.x = 0.5 * sim_gaussian(&world->random);
    error.y = 0.5 * sim_gaussian(&world->random);
    velocity.x += 0.05 * sim_gaussian(&world->random);
    velocity.y += 0.05 * sim_gaussian(&world->random);
    const sim_place_t place = sim_place_from_enu(truth.place, error);
    const long centiknots = lround(hypot(velocity.x, velocity.y) * 360000 / 1852);
    const long centidegrees = lround(atan2(velocity.x, velocity.y) / SIM_DEGREE * 100 + 36000);
    char latitude[32];
    char longitude[32];
    char body[192];
    add_nav_pvt(world, &place, velocity);
    format_angle(latitude, sizeof latitude, 2, place.latitude_deg);
    format_angle(longitude, sizeof longitude, 3, place.longitude_deg);
    snprintf(body, sizeof body, "GPRMC,%s,A,%s,S,%s,W,%ld.%02ld,%ld.%02ld,150626,,,A", clock,
             latitude, longitude, centiknots / 100, centiknots % 100, centidegrees / 100 % 360,
             centidegrees % 100);
    add_sentence(world, body);
    snprintf(body, sizeof body, "GPGGA,%s,%s,S,%s,W,1,08,1.0,%ld.0,M,28.0,M,,", clock, latitude,
             longitude, lround(place.height_m));
    add_sentence(world, body);
}

static void write_epoch(world_t *world)
{
    char clock[32];
    char body[64];
    world->epoch_s++;
    world->sent = 0;
    world->length = 0;
    snprintf(clock, sizeof clock, "12%02d%02d.00", world->epoch_s / 60, world->epoch_s % 60);
    if (world->epoch_s > WORLD_TUNNEL_START_S && world->epoch_s < WORLD_TUNNEL_END_S) {
        add_nav_pvt(world, NULL, sim_vec(0, 0, 0));
        snprintf(body, sizeof body, "GPRMC,%s,V,,,,,,,150626,,,N", clock);
        add_sentence(world, body);
        snprintf(body, sizeof body, "GPGGA,%s,,,,,0,00,99.99,,,,,,", clock);
        add_sentence(world, body);
    } else {
        add_fix(world, clock);
    }
    /* These keep the line busy while the filter works on the fix. */
    add_sentence(world, "GPGSA,A,3,02,05,07,11,13,20,29,30,,,,,1.8,1.0,1.5");
    add_sentence(world, "GPGSV,2,1,08,02,41,083,44,05,17,308,39,07,27,344,41,11,62,228,45");
    add_sentence(world, "GPGSV,2,2,08,13,35,120,42,20,12,051,36,29,55,270,46,30,21,190,38");
}

bool world_receive(world_t *world, double time_us, uint8_t *byte)
{
    if (world->sent == world->length) {
        write_epoch(world);
    }
    if (time_us < world->epoch_s * 1e6 + RECEIVER_LATENCY_US + (double)world->sent * BYTE_US) {
        return false;
    }
    *byte = world->bytes[world->sent++];
    return true;
}

void world_send(world_t *world, uint8_t byte)
{
    static const uint8_t command[] = {0xB5, 0x62, 6, 1, 3, 0, 1, 7, 1, 0x13, 0x51};
    world->command_matched =
        byte == command[world->command_matched] ? world->command_matched + 1 : 0;
    if (world->command_matched == sizeof command) {
        world->command_matched = 0;
        world->sends_ubx = world->sends_ubx || world->obeys_ubx;
    }
}
