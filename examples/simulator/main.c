/* drvekf-simulate: writes the log of a simulated drive or flight. docs/replay.md is its manual. */
#define _POSIX_C_SOURCE 200809L
#include "logio.h"
#include "sim.h"
#include "sim_flight.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define EXIT_USAGE 2
#define TRUTH SIM_SENSORS /* The last file, after one for each sensor. */
#define FILES (SIM_SENSORS + 1)
#define TRUTH_PERIOD_US 100000

static const char HELP[] =
    "Usage: drvekf-simulate LOG_DIR [OPTION...]\n"
    "\n"
    "Writes a log of a car with an uncalibrated MPU6050, fixed askew, and a receiver whose fixes\n"
    "come late. The drive takes five minutes and has a tunnel from 190 s to 235 s.\n"
    "\n"
    "  --fly AIRFRAME       plane or copter instead, in a wind of 5 m/s, with the same outage\n"
    "  --duration SECONDS   default 300; the drive repeats, and the tunnel does not\n"
    "  --seed NUMBER        for the sensors' errors; default 1\n"
    "  --with SENSOR        also write mag, baro, speed, vio, airspeed, range or flow; repeatable\n"
    "  --perfect            no errors, delays or skew\n"
    "  -h, --help\n";

static const struct {
    const char *name;
    const char *header;
    double rate_hz;
} FORMATS[FILES] = {
    [SIM_IMU] = {"imu", "t,gx,gy,gz,ax,ay,az", 100},
    [SIM_GNSS] = {"gnss", "t,lat,lon,alt,ve,vn,vu", 5},
    [SIM_MAG] = {"mag", "t,mx,my,mz", 20},
    [SIM_BARO] = {"baro", "t,pressure", 20},
    [SIM_WHEEL] = {"speed", "t,speed", 10},
    [SIM_ODOMETRY] = {"vio", "t,x,y,z,qw,qx,qy,qz", 20},
    [SIM_AIRSPEED] = {"airspeed", "t,airspeed", 10},
    [SIM_RANGE] = {"range", "t,range", 10},
    [SIM_FLOW] = {"flow", "t,fx,fy,quality", 10},
    [TRUTH] = {"truth", "t,lat,lon,alt,ve,vn,vu,qw,qx,qy,qz", 0},
};

/* Through town, a stop at a light, over a hill, and through a tunnel with two bends. */
static const sim_segment_t DRIVE[] = {
    {10, {.turn_rad_s = 0}},      {6, {.accel_body.x = 2}},     {14, {.turn_rad_s = 0}},
    {7, {.turn_rad_s = 0.22}},    {15, {.turn_rad_s = 0}},      {7, {.turn_rad_s = -0.22}},
    {12, {.turn_rad_s = 0}},      {6, {.accel_body.x = -2}},    {12, {.turn_rad_s = 0}},
    {7, {.accel_body.x = 2}},     {10, {.turn_rad_s = 0}},      {10, {.turn_rad_s = 0.16}},
    {4, {.rate_body.y = -0.012}}, {12, {.turn_rad_s = 0}},      {8, {.rate_body.y = 0.012}},
    {8, {.turn_rad_s = 0}},       {4, {.rate_body.y = -0.012}}, {12, {.turn_rad_s = 0.13}},
    {4, {.accel_body.x = 1}},     {10, {.turn_rad_s = -0.05}},  {18, {.turn_rad_s = 0}},
    {14, {.turn_rad_s = 0.08}},   {8, {.turn_rad_s = 0}},       {12, {.turn_rad_s = 0.08}},
    {15, {.turn_rad_s = 0}},      {6, {.accel_body.x = -1}},    {8, {.turn_rad_s = -0.15}},
    {14, {.turn_rad_s = 0.1}},    {6, {.accel_body.x = -2}},    {11, {.turn_rad_s = 0}},
};

typedef struct {
    const char *folder;
    double duration_s;
    uint64_t seed;
    sim_flight_t flight;
    bool flies;
    bool perfect;
    bool help;
    bool written[FILES];
} options_t;

static bool take_value(options_t *options, const char *name, const char *value)
{
    const double longest_s = 1e6;
    char *end = NULL;
    if (strcmp(name, "--duration") == 0) {
        options->duration_s = strtod(value, &end);
        return *end == '\0' && options->duration_s > 0 && options->duration_s <= longest_s;
    }
    if (strcmp(name, "--seed") == 0) {
        options->seed = strtoull(value, &end, 10);
        return *end == '\0' && value[0] >= '0' && value[0] <= '9';
    }
    if (strcmp(name, "--fly") == 0) {
        options->flies = true;
        options->flight = strcmp(value, "plane") == 0 ? sim_plane() : sim_copter();
        return options->flight.has_wings || strcmp(value, "copter") == 0;
    }
    for (int sensor = 0; sensor < SIM_SENSORS && strcmp(name, "--with") == 0; sensor++) {
        if (strcmp(value, FORMATS[sensor].name) == 0) {
            options->written[sensor] = true;
            return true;
        }
    }
    return false;
}

static bool parse(options_t *options, int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        const char *value = i + 1 < argc ? argv[i + 1] : "";
        if (strcmp(argv[i], "-h") == 0 || strcmp(argv[i], "--help") == 0) {
            options->help = true;
        } else if (strcmp(argv[i], "--perfect") == 0) {
            options->perfect = true;
        } else if (argv[i][0] != '-' && options->folder == NULL) {
            options->folder = argv[i];
        } else if (take_value(options, argv[i], value)) {
            i++;
        } else {
            fprintf(stderr, "drvekf-simulate: cannot use '%s%s%s'\n", argv[i], *value ? " " : "",
                    value);
            return false;
        }
    }
    return options->help || options->folder != NULL;
}

static void drive(sim_config_t *config, bool perfect)
{
    SIM_SET_SEGMENTS(config->motion, DRIVE);
    config->motion.repeat = true;
    config->motion.blend_s = 1.5;
    config->motion.q_world_from_body = sim_euler_deg(0, 0, 20);
    if (!perfect) {
        config->q_body_from_sensor = sim_euler_deg(2, -4, 7);
        config->motion.imu_from_axle_body.x = 1;
    }
}

static sim_config_t describe(const options_t *options)
{
    sim_config_t config = sim_defaults(options->perfect ? SIM_PERFECT : SIM_MPU6050);
    config.seed = options->seed;
    if (options->flies) {
        sim_fly(&config.motion, &options->flight);
    } else {
        drive(&config, options->perfect);
    }
    for (int sensor = 0; sensor < SIM_SENSORS; sensor++) {
        config.timing[sensor].rate_hz = options->written[sensor] ? FORMATS[sensor].rate_hz : 0;
    }
    config.timing[SIM_GNSS].outages[0].start_s = 190;
    config.timing[SIM_GNSS].outages[0].length_s = 45;
    if (!options->perfect) {
        config.timing[SIM_GNSS].delay_s = 0.1;
        config.gnss.velocity_delay_s = 0.25;
        config.timing[SIM_AIRSPEED].delay_s = 0.2;
        config.timing[SIM_FLOW].delay_s = 0.05;
        config.mag.hard_iron_ut = sim_vec(8, -5, 12);
        config.odometry.q_body_from_camera = config.q_body_from_sensor;
        config.odometry.q_odometry_from_world = sim_euler_deg(0, 0, 70);
    }
    return config;
}

static void put_place(logio_row_t *row, drvekf_geodetic_t place)
{
    logio_row_fixed(row, place.latitude_ndeg, 9);
    logio_row_fixed(row, place.longitude_ndeg, 9);
    logio_row_number(row, (double)place.height_m, 3);
}

static void put_quat(logio_row_t *row, drvekf_quat_t q)
{
    logio_row_number(row, (double)q.w, 7);
    logio_row_vec3(row, (drvekf_vec3_t){q.x, q.y, q.z}, 7);
}

static bool write_row(FILE *out, int file, int64_t time_us, const sim_event_t *event)
{
    logio_row_t row;
    row.length = 0;
    logio_row_fixed(&row, time_us, 6);
    switch (file) {
    case SIM_IMU:
        logio_row_vec3(&row, event->imu.gyro_rad_s, 7);
        logio_row_vec3(&row, event->imu.accel_m_s2, 5);
        break;
    case SIM_GNSS:
        put_place(&row, event->gnss.position);
        logio_row_vec3(&row, event->gnss.velocity_world, 3);
        break;
    case SIM_MAG:
        logio_row_vec3(&row, event->mag.field_ut, 2);
        break;
    case SIM_BARO:
        logio_row_number(&row, (double)event->baro.pressure_pa, 2);
        break;
    case SIM_WHEEL:
        logio_row_number(&row, (double)event->wheel.speed_m_s, 3);
        break;
    case SIM_ODOMETRY:
        logio_row_vec3(&row, event->odometry.position_odometry, 4);
        put_quat(&row, event->odometry.q_odometry_from_camera);
        break;
    case SIM_AIRSPEED:
        logio_row_number(&row, (double)event->airspeed.speed_m_s, 2);
        break;
    case SIM_RANGE:
        logio_row_number(&row, (double)event->range.range_m, 3);
        break;
    case SIM_FLOW:
        logio_row_number(&row, (double)event->flow.x_rad_s, 4);
        logio_row_number(&row, (double)event->flow.y_rad_s, 4);
        logio_row_number(&row, (double)event->flow.quality, 2);
        break;
    default:
        put_place(&row, sim_to_geodetic(event->truth.place));
        logio_row_vec3(&row, sim_to_vec3(event->truth.velocity_enu), 4);
        put_quat(&row, sim_to_quat(event->q_world_from_sensor));
    }
    return logio_row_write(&row, out);
}

/* A folder that holds any file of a log may hold a real one, so it is left alone. */
static bool open_files(const options_t *options, logio_output_t **outputs, logio_error_t *error)
{
    if (mkdir(options->folder, 0777) != 0 && errno != EEXIST) {
        snprintf(error->text, sizeof error->text, "%s: %s", options->folder, strerror(errno));
        return false;
    }
    for (int file = 0; file < FILES; file++) {
        char path[sizeof error->text / 2];
        struct stat status;
        const int length =
            snprintf(path, sizeof path, "%s/%s.csv", options->folder, FORMATS[file].name);
        const bool too_long = (size_t)length >= sizeof path;
        if (too_long || stat(path, &status) == 0) {
            snprintf(error->text, sizeof error->text, "%s %s: choose another folder", path,
                     too_long ? "is too long a name" : "is there already");
            return false;
        }
        if (options->written[file]) {
            outputs[file] = logio_output_open(path, NULL, error);
            if (outputs[file] == NULL) {
                return false;
            }
            fprintf(logio_output_stream(outputs[file]), "%s\n", FORMATS[file].header);
        }
    }
    return true;
}

static bool simulate(const options_t *options, logio_error_t *error)
{
    logio_output_t *outputs[FILES] = {NULL};
    if (!open_files(options, outputs, error)) {
        logio_output_discard(outputs, FILES);
        return false;
    }
    const sim_config_t config = describe(options);
    sim_t sim;
    sim_event_t event;
    sim_init(&sim, &config);
    bool writing = true;
    while (writing && sim_next(&sim, options->duration_s, &event)) {
        const int64_t time_us = llround(event.truth.time_s * 1e6);
        const int file = (int)event.sensor;
        writing = write_row(logio_output_stream(outputs[file]), file, time_us, &event);
        if (file == SIM_IMU && time_us % TRUTH_PERIOD_US == 0) {
            writing =
                writing && write_row(logio_output_stream(outputs[TRUTH]), TRUTH, time_us, &event);
        }
    }
    return logio_output_commit(outputs, FILES, error);
}

int main(int argc, char **argv)
{
    options_t options = {.duration_s = 300,
                         .seed = 1,
                         .written = {[SIM_IMU] = true, [SIM_GNSS] = true, [TRUTH] = true}};
    const bool understood = parse(&options, argc, argv);
    if (!understood || options.help) {
        fputs(HELP, understood ? stdout : stderr);
        return understood ? EXIT_SUCCESS : EXIT_USAGE;
    }
    logio_error_t error;
    if (!simulate(&options, &error)) {
        fprintf(stderr, "drvekf-simulate: %s\n", error.text);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
