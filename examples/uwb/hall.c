#include "hall.h"

#define IMU_SAMPLES_PER_ROUND 10U
#define FIRST_ROUND_S 0.95
#define RANGE_SIGMA_M 0.1
#define GUESS_SIGMA_M 20
#define HEADING_SIGMA_RAD DRVEKF_REAL(0.1)

static const sim_vec_t ANCHORS_WORLD[] = {
    {-12, -11, 6}, {11, -12, -1}, {12, 11, 5}, {-11, 12, -1}, {0, 1, 8}};
static const sim_vec_t TAG_BODY = {-0.3, 0.1, 0.5};

drvekf_status_t hall_start(hall_t *hall, const hall_options_t *options)
{
    static const sim_segment_t lap[] = {
        {4, {.turn_rad_s = 0}},          {1.5, {.accel_body.x = 2}},
        {6, {.turn_rad_s = SIM_PI / 3}}, {6, {.turn_rad_s = -SIM_PI / 3}},
        {3, {.accel_body.x = -2}},       {1.5, {.accel_body.x = 2}}};
    sim_config_t world = sim_defaults(SIM_MPU6050);
    world.seed = options->seed;
    world.motion.q_world_from_body = sim_euler_deg(0, 0, options->yaw_deg);
    world.motion.repeat = true;
    SIM_SET_SEGMENTS(world.motion, lap);
    *hall = (hall_t){.options = *options, .random = options->seed};
    sim_init(&hall->sim, &world);

    drvekf_ins_config_t config;
    const drvekf_status_t status = drvekf_ins_defaults(&config, DRVEKF_PROFILE_GENERIC);
    config.features = 0;
    uwb_configure(&config);
    return status == DRVEKF_OK
               ? drvekf_ins_init(hall->storage, sizeof hall->storage, &config, &hall->ins)
               : status;
}

static uwb_ranges_t measure(hall_t *hall, int64_t time_us)
{
    const sim_truth_t *truth = &hall->truth;
    const sim_vec_t tag_world =
        sim_add(truth->position_enu, sim_rotate(truth->q_world_from_body, TAG_BODY));
    uwb_ranges_t ranges = {.time_us = time_us,
                           .tag_body = sim_to_vec3(TAG_BODY),
                           .sigma_m = DRVEKF_REAL(RANGE_SIGMA_M),
                           .count = sizeof ANCHORS_WORLD / sizeof ANCHORS_WORLD[0]};
    for (int k = 0; k < ranges.count; k++) {
        ranges.anchors_world[k] = sim_to_vec3(ANCHORS_WORLD[k]);
        ranges.ranges_m[k] =
            (drvekf_real_t)(sim_norm(sim_sub(tag_world, ANCHORS_WORLD[k])) + hall->options.bias_m +
                            RANGE_SIGMA_M * sim_gaussian(&hall->random));
    }
    return ranges;
}

/* Until it is told otherwise, the filter is certain that it started at its own origin. */
static drvekf_status_t guess(hall_t *hall)
{
    const double heading_rad = (90 - hall->options.yaw_deg) * SIM_DEGREE;
    const drvekf_status_t status =
        drvekf_ins_reset_heading(hall->ins, (drvekf_real_t)heading_rad, HEADING_SIGMA_RAD);
    hall->guessed = true;
    return status == DRVEKF_OK
               ? drvekf_ins_reset_position(hall->ins, hall->options.guess_world, GUESS_SIGMA_M)
               : status;
}

static drvekf_status_t add_ranges(hall_t *hall, int64_t time_us)
{
    const uwb_ranges_t ranges = measure(hall, time_us);
    if (hall->options.guess_world == NULL) {
        return uwb_add(hall->ins, &ranges);
    }
    const drvekf_status_t status = hall->guessed ? DRVEKF_OK : guess(hall);
    drvekf_measurement_t measurement = uwb_measurement(&ranges);
    measurement.iterations = hall->options.iterations;
    measurement.numerical_jacobian = hall->options.numerical_jacobian;
    return status == DRVEKF_OK ? drvekf_ins_update(hall->ins, &measurement, NULL) : status;
}

drvekf_status_t hall_run(hall_t *hall, double until_s)
{
    drvekf_status_t status = DRVEKF_OK;
    sim_event_t event;
    while (status >= 0 && sim_next(&hall->sim, until_s, &event)) {
        hall->truth = event.truth;
        status = drvekf_ins_add_imu(hall->ins, &event.imu);
        if (status == DRVEKF_OK && hall->imu_samples++ % IMU_SAMPLES_PER_ROUND == 0 &&
            event.truth.time_s > FIRST_ROUND_S) {
            status = add_ranges(hall, event.imu.time_us);
        }
    }
    return status < 0 ? status : DRVEKF_OK;
}
