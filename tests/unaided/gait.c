#include "gait.h"

gait_t gait_walking(void)
{
    return (gait_t){.stand_s = 3,
                    .strides = 20,
                    .swing_s = 0.7,
                    .stance_s = 0.4,
                    .length_m = 1.4,
                    .lift_m = 0.12,
                    .pitch_rad = 0.7,
                    .rolling_rad = 0.02};
}

gait_t gait_running(void)
{
    return (gait_t){.stand_s = 3,
                    .strides = 20,
                    .swing_s = 0.62,
                    .stance_s = 0.08,
                    .length_m = 2.4,
                    .lift_m = 0.3,
                    .pitch_rad = 0.9,
                    .rolling_rad = 0.08};
}

/* The second derivative of the quintic that goes from 0 to 1 with no acceleration at its ends. */
static double advance_accel(double s)
{
    return 60 * s * (1 - s) * (1 - 2 * s);
}

/* The second derivative of 64 s³ (1 - s)³, which peaks at 1. */
static double lift_accel(double s)
{
    return 384 * s * (1 - s) * (1 - 5 * s * (1 - s));
}

static sim_command_t swing(const gait_t *gait, int stride, double s)
{
    const double per_s = 1 / gait->swing_s;
    const double angle = 2 * TEST_PI * s;
    const bool rises = stride >= gait->first_rising && stride < gait->first_rising + gait->rising;
    const double forward = gait->length_m * advance_accel(s);
    const double up = (rises ? gait->rise_m * advance_accel(s) : 0) + gait->lift_m * lift_accel(s);
    const double course_rad = gait->turn_rad * stride;
    return (sim_command_t){
        .accel_enu = sim_scale(sim_vec(forward * cos(course_rad), forward * sin(course_rad), up),
                               per_s * per_s),
        /* Toe down and then toe up: the derivative of 1.54 sin(angle) sin²(angle / 2). */
        .rate_body.y = gait->pitch_rad * 1.54 * TEST_PI * per_s * (cos(angle) - cos(2 * angle)),
        .turn_rad_s = gait->turn_rad * per_s * (1 - cos(angle)),
    };
}

static sim_command_t stride_command(const void *context, double time_s)
{
    const gait_t *gait = context;
    const double cycle_s = gait->swing_s + gait->stance_s;
    const double cycles = (time_s - gait->stand_s) / cycle_s;
    sim_command_t command = {.turn_rad_s = 0};
    if (cycles <= 0 || cycles >= gait->strides) {
        return command;
    }
    const double phase = cycles - floor(cycles);
    if (phase * cycle_s < gait->swing_s) {
        command = swing(gait, (int)cycles, phase * cycle_s / gait->swing_s);
    }
    const double fade = fmin(1, fmin(cycles, gait->strides - cycles));
    command.rate_body.y +=
        fade * gait->rolling_rad * 2 * TEST_PI / cycle_s * cos(2 * TEST_PI * phase);
    return command;
}

void gait_prepare(const gait_t *gait)
{
    rig_prepare(DRVEKF_PROFILE_FOOT, SIM_MPU6050);
    rig.world.motion.command = stride_command;
    rig.world.motion.context = gait;
    rig.world.motion.step_s = 0.005;
    rig.world.motion.flat_earth = true;
    rig.world.motion.imu_from_axle_body = sim_vec(0.03, 0, 0.06);
    rig.world.timing[SIM_IMU].rate_hz = 200;
    rig.world.gyro.scale_sigma = rig.world.accel.scale_sigma = 0.001;
    rig.world.gyro.range = 2000 * SIM_DEGREE;
    rig.world.accel.range = 16 * 9.81;
}

double gait_end_s(const gait_t *gait)
{
    return gait->stand_s + gait->strides * (gait->swing_s + gait->stance_s) + 1;
}
