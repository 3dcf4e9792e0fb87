/* The pace from the steps. The body vaults over each leg, so it rises by the square of the step's
 * length, and its acceleration goes with the square of length times cadence. The speed therefore
 * follows the root of the bounce, by a factor that the track learns from the fixes. */
#include "walk.h"

/* A step or two: a walker stops in that time. */
#define STEPS_S REAL(0.7)
/* Several strides. */
#define STRIDES_S REAL(4)
/* The bounce of an ordinary walk, and what a hand does while its owner stands. */
#define USUAL_BOUNCE_M_S2 REAL(1.5)
#define STANDING_BOUNCE_M_S2 REAL(0.25)
/* The tilt that a leg's swing leaves in the mean over a step or two, as a sine. */
#define SWING_SINE REAL(0.3)
/* A body turns this much against its path, in rad/√s. */
#define SWAY_NOISE REAL(0.003)
/* The stride is a habit, and what the last few fixes showed of it is mostly their noise. */
#define STRIDE_LASTS_S REAL(5)
/* Whoever still moves this long after the last step is on a tram, or the like. */
#define RIDING_AFTER_S REAL(5)

/* A device that is put away or taken out may turn by any angle while the walker does not. It tilts
 * as it does so. */
static real_t handling_noise(const walk_memory_t *memory)
{
    const vec3_t change = drvekf_vec3_sub(drvekf_vec3_normalize(memory->lately_body),
                                          drvekf_vec3_normalize(memory->earlier_body));
    return real_max(drvekf_vec3_dot(change, change) - real_square(SWING_SINE), 0) / STRIDES_S;
}

/* The fixes start a ride, and it lasts while the track moves, with fixes or without. */
static bool is_carried(const drvekf_ins_t *ins, const walk_memory_t *memory)
{
    const plain_track_t *track = track_of(ins);
    return fixes_show_motion(ins) || (memory->riding && track != NULL &&
                                      horizontal_squared(track_stride(track)) >
                                          real_square(ins_config(ins)->motion.speed_m_s));
}

void drvekf_walk_follow_steps(drvekf_ins_t *ins)
{
    walk_memory_t *memory = walk_of(ins);
    const step_t *step = ins_step_before(ins, 0);
    const bool first = memory->weight_m_s2 == 0;
    const real_t quickly = first ? 1 : step->dt_s / (STEPS_S + step->dt_s);
    vec3_follow(&memory->lately_body, step->mean.force, quickly);
    vec3_follow(&memory->earlier_body, step->mean.force,
                first ? 1 : step->dt_s / (STRIDES_S + step->dt_s));
    const real_t force_m_s2 = drvekf_vec3_norm(step->mean.force);
    memory->weight_m_s2 += (force_m_s2 - memory->weight_m_s2) * quickly;
    memory->bounce_m_s2 +=
        (real_abs(force_m_s2 - memory->weight_m_s2) - memory->bounce_m_s2) * quickly;

    const real_t stepping = real_square(memory->bounce_m_s2) - real_square(STANDING_BOUNCE_M_S2);
    memory->standing_s = stepping > 0 ? 0 : memory->standing_s + step->dt_s;
    memory->riding = memory->standing_s > RIDING_AFTER_S && is_carried(ins, memory);
    const carriage_t carriage = {
        .pace =
            memory->riding ? 1 : real_sqrt(real_sqrt(real_max(stepping, 0)) / USUAL_BOUNCE_M_S2),
        .course_noise = real_square(SWAY_NOISE) + handling_noise(memory),
        .speed_lasts_s = STRIDE_LASTS_S,
        .sure = true,
    };
    drvekf_track_follow(ins, &carriage);
}
