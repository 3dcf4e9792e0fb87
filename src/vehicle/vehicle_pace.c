/* What a vehicle tells the plain track: that it turns as the gyro does, and when it has stopped.
 * And what the track tells the strapdown in return: roughly how fast it goes. */
#include "vehicle.h"

/* A stop shows within this long. */
#define SHAKE_S REAL(1.5)
/* The shaking in motion is that of the last minute, and at rest that of the last stop. */
#define MOVING_MEMORY_S REAL(60)
#define STOPPED_MEMORY_S REAL(3)
/* An idling engine shakes a vehicle by between these shares of what the road does. */
#define LEAST_IDLE_SHARE REAL(0.15)
#define MOST_IDLE_SHARE REAL(0.45)
/* Up to the first multiple of that it has stopped, and from the second it is moving. */
#define STOPPED_RATIO REAL(1.1)
#define MOVING_RATIO REAL(1.5)
/* Tyres slip and bodies lean, in rad/√s. */
#define COURSE_NOISE REAL(0.003)
/* Traffic changes a speed within this long. */
#define SPEED_LASTS_S REAL(60)
/* The error of a speed that is only held keeps its sign for about this long. */
#define ERROR_LASTS_S REAL(40)
/* The share of the doubt about the speed that a full hush takes away. */
#define SURE_OF_STOP REAL(0.97)
/* A stride far shorter than the wheels' speed is too slow to have a course. */
#define MOST_PACE REAL(4)

/* Potholes and a hand on the device are not the usual shaking, so a rise counts only so far. */
static void learn_shaking(vehicle_memory_t *memory, const plain_track_t *track, real_t speed_m_s,
                          real_t dt_s)
{
    const real_t moving = memory->moving_shake;
    if (speed_m_s > track->usual_stride / 2) {
        const real_t rise = real_min(memory->shake - moving, moving / 2);
        const real_t memory_s = real_min(track->learned_s, MOVING_MEMORY_S) + dt_s;
        memory->moving_shake = moving > 0 ? moving + rise * dt_s / memory_s : memory->shake;
    } else if (speed_m_s < track->usual_stride / 10) {
        memory->stopped_shake += real_min(memory->shake - memory->stopped_shake, moving / 10) *
                                 dt_s / (STOPPED_MEMORY_S + dt_s);
    }
}

/* A poor IMU is never still enough to be found at rest, but it shakes less than on the move. */
static real_t hush(const vehicle_memory_t *memory)
{
    const real_t idle = real_clamp(memory->stopped_shake, LEAST_IDLE_SHARE * memory->moving_shake,
                                   MOST_IDLE_SHARE * memory->moving_shake);
    return real_clamp((MOVING_RATIO * idle - memory->shake) /
                          ((MOVING_RATIO - STOPPED_RATIO) * idle + LEAST_VARIANCE),
                      0, 1);
}

/* A road that turns smooth is quiet too. So while the strapdown has felt no braking, quiet counts
 * only as far as the strapdown is distrusted. */
static real_t credit_of_hush(const drvekf_ins_t *ins, real_t speed_m_s)
{
    const real_t ahead = vehicle_of(ins)->measured_m_s < 0 ? -1 : 1;
    const real_t left_m_s = ahead * drvekf_vehicle_speed_m_s(ins) - speed_m_s / 2;
    const real_t variance = drvekf_ins_summed_variance(ins, SLOT_VELOCITY, 2);
    return left_m_s > 0 && left_m_s * left_m_s > variance ? ins_coast_weight(ins) : 1;
}

/* The track's error lasts, so it is one independent measurement in a long while. That is enough to
 * keep a poor strapdown on the road. One that reverses at speed is wrong, and is told so at once.
 */
SELDOM static void expect_speed(drvekf_ins_t *ins, const plain_track_t *track, real_t hushed,
                                real_t dt_s)
{
    const real_t ahead = vehicle_of(ins)->measured_m_s < 0 ? -1 : 1;
    const bool runaway = ahead * drvekf_vehicle_speed_m_s(ins) < -FORWARDS_M_S;
    if (runaway) {
        drvekf_ins_add_variance(ins, SLOT_VELOCITY, 2, real_square(FORWARDS_M_S) * dt_s);
    }
    /* However long the outage, it keeps to its usual kind of speed, and to none while hushed. */
    const real_t variance = real_min(track_stride_variance(track) + track->surprise * track->idle_s,
                                     real_square(track->usual_stride) + 1) *
                            (1 - SURE_OF_STOP * hushed * hushed);
    const vehicle_context_t context = {.q_body_from_vehicle = ins_mounting(ins)};
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .model = drvekf_wheel_model,
        .context = &context,
        .value = {ahead * (1 - hushed) * drvekf_vec3_norm(track_stride(track))},
        .variance = {variance * (runaway ? 1 : ERROR_LASTS_S / dt_s) + LEAST_VARIANCE},
        .gate_sigmas = DRVEKF_NO_GATE,
        .source = DRVEKF_SOURCE_MOTION,
    };
    (void)drvekf_ins_fuse(ins, &measurement);
}

SELDOM void drvekf_vehicle_follow_track(drvekf_ins_t *ins)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const plain_track_t *track = track_of(ins);
    const step_t *step = ins_step_before(ins, 0);
    const real_t jolt_m_s2 =
        drvekf_vec3_norm(drvekf_vec3_sub(step->mean.force, ins_step_before(ins, 1)->mean.force));
    memory->shake += (jolt_m_s2 - memory->shake) * step->dt_s / (SHAKE_S + step->dt_s);
    carriage_t carriage = {.pace = ins_is_still(ins) ? 0 : 1,
                           .course_noise = real_square(COURSE_NOISE),
                           .speed_lasts_s = SPEED_LASTS_S};
    if (track != NULL && track->learned_s > 0) {
        const real_t speed_m_s = carriage.pace * drvekf_vec3_norm(track_stride(track));
        if (track_has_fixes(track)) {
            learn_shaking(memory, track, speed_m_s, step->dt_s);
        } else if (wheels_are_read(ins) && !memory->wheel_is_belied) {
            carriage.pace =
                real_min(real_abs(memory->wheel_speed_m_s) / (speed_m_s + LEAST_VARIANCE),
                         MOST_PACE * carriage.pace);
        } else {
            carriage.hush = hush(memory) * carriage.pace * credit_of_hush(ins, speed_m_s);
            if (ins_has_mounting(ins) && !velocity_is_provisional(ins) && carriage.pace > 0 &&
                !motion_is_measured(ins)) {
                expect_speed(ins, track, carriage.hush, step->dt_s);
            }
        }
    }
    drvekf_track_follow(ins, &carriage);
}
