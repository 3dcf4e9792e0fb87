/* What being a vehicle adds to the search for north. */
#include "vehicle.h"

/* Time for an acceleration to settle the heading, before it is guessed instead. */
#define GUESS_AFTER_S REAL(3)
/* A board that is not even upright is less likely to point ahead. */
#define GUESS_ASKEW_AFTER_S REAL(30)
/* A guess may have failed for the fixes' noise, so it is tried again, each time later. */
#define GUESS_AGAIN_S REAL(15)
/* The track takes no account of the gyro's scale, nor of how the body leans. */
#define BORROWED_RAD_S REAL(0.005)
/* Time at a speed that could be reverse counts for this much. */
#define SLOW_WORTH REAL(0.2)

/* Forwards or in reverse, a vehicle turns as its course does. So the track knows the gyro's bias
 * about the vertical, which the search itself could only find if it were small. The same knowledge
 * comes again with every fix, so it is used only while it is news. */
SELDOM static void borrow_bias(drvekf_ins_t *ins, const plain_track_t *track)
{
    const drvekf_state_t *anchor = ins_anchor(ins);
    const vec3_t z_body = track->z_body;
    const real_t bias = track->state[TRACK_BIAS];
    const real_t miss = bias - drvekf_vec3_dot(anchor->gyro_bias_body, z_body);
    const real_t variance = track_variance(track, TRACK_BIAS) + real_square(BORROWED_RAD_S);
    real_t own = 0;
    for (int k = 0; k < 9; k++) {
        own += nth_real_value(&z_body, k / 3) * nth_real_value(&z_body, k % 3) *
               drvekf_ins_covariance(ins, SLOT_GYRO_BIAS + k / 3, SLOT_GYRO_BIAS + k % 3);
    }
    if (miss * miss > 9 * (variance + own)) {
        drvekf_ins_add_variance(ins, SLOT_GYRO_BIAS, 3, miss * miss);
    } else if (own < variance) {
        return;
    }
    const drvekf_measurement_t measurement = {
        .time_us = ins_now_us(ins),
        .delay_s = ins_anchor_age_s(ins),
        .model = drvekf_rate_model,
        .context = &z_body,
        .value = {drvekf_vec3_dot(ins_step_before(ins, 0)->mean.rate, z_body) - bias},
        .variance = {variance},
        .source = DRVEKF_SOURCE_VEHICLE,
    };
    (void)drvekf_ins_fuse(ins, &measurement);
}

/* On a straight road at a steady speed nothing shows the heading. Then the board is taken to point
 * as it did before, or ahead, unless what the search has seen says otherwise. Nobody reverses fast,
 * nor slowly for long. */
SELDOM bool drvekf_vehicle_help_search(drvekf_ins_t *ins, const course_t *course, guess_t *guess)
{
    vehicle_memory_t *memory = vehicle_of(ins);
    const north_t *north = north_of(ins);
    const plain_track_t *track = track_of(ins);
    vec3_t velocity = course->velocity_world;
    real_t variance = course->variance;
    if (track != NULL) {
        borrow_bias(ins, track);
        velocity = drvekf_vec3_scale(track_stride(track), track->pace);
        variance = track_stride_variance(track) / 2;
    }
    if (memory->search != north->searches) {
        memory->search = north->searches;
        memory->cruise_s = 0;
    }
    const real_t speed_squared = horizontal_squared(velocity);
    const bool moving = has_course(speed_squared, variance);
    const bool fast = speed_squared > real_square(FORWARDS_M_S);
    const real_t worth = fast ? 1 : SLOW_WORTH;
    memory->cruise_s =
        real_max(memory->cruise_s + (moving ? worth : -1) * real_min(course->interval_s, 1), 0);
    const quat_t vehicle =
        drvekf_quat_multiply(ins_anchor(ins)->q_world_from_body, ins_mounting(ins));
    const bool upright = drvekf_quat_rotate(vehicle, vec3_axis(2)).z > ALONG_COSINE;
    const real_t wait_s = (upright ? GUESS_AFTER_S : GUESS_ASKEW_AFTER_S) +
                          GUESS_AGAIN_S * (real_t)north->failed_guesses;
    if (!moving || (memory->cruise_s < wait_s && !(fast && ins_has_mounting(ins)))) {
        return false;
    }
    const vec3_t nose = drvekf_quat_rotate(vehicle, vec3_axis(0));
    guess->variance = real_square(SLOPE_SIGMA) + variance / speed_squared;
    guess->turn.z = 0;
    drvekf_sincos(yaw_between(velocity, nose), &guess->turn.y, &guess->turn.x);
    return horizontal_squared(nose) > REAL(0.5);
}
