/* All that a source may do to the navigation filter: read it, correct it, give its states noise and
 * reset them. Private. */
#ifndef DRVEKF_INS_INTERFACE_H
#define DRVEKF_INS_INTERFACE_H

#include "../core/check.h"
#include "../core/hints.h"
#include "../math/shorthand.h"
#include "layout.h"

#define NEVER_S REAL(1e9)
#define LIMIT_POSITION_M REAL(1e7)
#define LIMIT_SPEED_M_S REAL(1e4)
#define LIMIT_LEVER_ARM_M REAL(500)
/* Two turns: more is a heading in degrees. */
#define LIMIT_ANGLE_RAD (4 * DRVEKF_PI)
/* Corrections to the velocity are summed over this long: longer than a receiver smooths, shorter
 * than a tilt error takes to be learned. */
#define DRIFT_MEMORY_S REAL(5)
/* "Exactly known", yet positive. */
#define LEAST_VARIANCE REAL(1e-14)

/* A build may name the only features that it needs, and the compiler then drops the others' code.
 */
#ifdef DRVEKF_BUILT_FEATURES
#define BUILT_FEATURES ((uint32_t)(DRVEKF_BUILT_FEATURES))
#else
#define BUILT_FEATURES UINT32_MAX
#endif

/* ---- Memory ---- */

/* Defines `getter(ins)`, which gives a folder its own memory: a row of the table in ins_table.h. */
#define DEFINE_HOME(name, type, getter)                                                            \
    typedef char getter##_fits_its_row[sizeof(type) <= HOME_BYTES_##name ? 1 : -1];                \
    static inline type *getter(const drvekf_ins_t *ins) /* NOLINT(bugprone-macro-parentheses) */   \
    {                                                                                              \
        return (type *)(void *)&ins->homes[ins->home_at[HOME_##name]];                             \
    }

/* ---- Reading ---- */

/* The state at the last covariance step. */
static inline const drvekf_state_t *ins_anchor(const drvekf_ins_t *ins)
{
    return &ins->anchor;
}

static inline const drvekf_ins_config_t *ins_config(const drvekf_ins_t *ins)
{
    return &ins->config;
}

static inline const frame_t *ins_frame(const drvekf_ins_t *ins)
{
    return &ins->frame;
}

static inline const imu_t *ins_imu(const drvekf_ins_t *ins)
{
    return &ins->imu;
}

static inline const track_t *ins_track(const drvekf_ins_t *ins)
{
    return &ins->track;
}

static inline const drvekf_resets_t *ins_resets(const drvekf_ins_t *ins)
{
    return &ins->resets;
}

static inline const health_t *ins_health(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return &ins->health[source];
}

static inline real_t ins_idle_s(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return ins->health[source].idle_s;
}

static inline drvekf_status_t ins_last_status(const drvekf_ins_t *ins, drvekf_source_t source)
{
    return (drvekf_status_t)ins->last_status[source];
}

static inline bool ins_has(const drvekf_ins_t *ins, uint32_t feature)
{
    return (feature & BUILT_FEATURES) != 0 && (ins->config.features & feature) != 0;
}

static inline bool ins_is_still(const drvekf_ins_t *ins)
{
    return ins->still;
}

static inline bool ins_has_clone(const drvekf_ins_t *ins)
{
    return ins->has_clone;
}

static inline bool ins_has_mounting(const drvekf_ins_t *ins)
{
    return ins->has_mounting;
}

/* The last one found, or at first the identity. */
static inline quat_t ins_mounting(const drvekf_ins_t *ins)
{
    return ins->q_body_from_vehicle;
}

static inline bool ins_is_levelled(const drvekf_ins_t *ins)
{
    return ins->levelled;
}

static inline bool ins_heading_tied(const drvekf_ins_t *ins)
{
    return ins->frame.heading > HEADING_SEARCHING;
}

/* In a search that replaces the local outputs, the filter's own velocity is not yet the body's. */
static inline bool velocity_is_provisional(const drvekf_ins_t *ins)
{
    return ins->frame.heading == HEADING_SEARCHING && ins->track.replaces_local;
}

/* Between ENU and the filter's world axes, either way. */
static inline vec3_t ins_swap_enu(const drvekf_ins_t *ins, vec3_t v)
{
    return ins->frame.up > 0 ? v : drvekf_vec3_swap_enu_ned(v);
}

/* The last IMU sample's stamp. */
static inline int64_t ins_now_us(const drvekf_ins_t *ins)
{
    return ins->timeline.time_us;
}

/* How long before the last IMU sample a stamp is. */
static inline real_t ins_age_s(const drvekf_ins_t *ins, int64_t time_us)
{
    return seconds_between(time_us, ins->timeline.time_us);
}

static inline real_t ins_anchor_age_s(const drvekf_ins_t *ins)
{
    return ins->open.dt_s;
}

/* The usual length of a covariance step. */
static inline real_t ins_step_s(const drvekf_ins_t *ins)
{
    return ins->step_s;
}

/* How many steps the history holds; none while levelling. */
static inline unsigned ins_steps_kept(const drvekf_ins_t *ins)
{
    return ins->levelled && ins->timeline.started ? ins->history_count : 0U;
}

/* The newest covariance step, or one `back` before it. */
static inline const step_t *ins_step_before(const drvekf_ins_t *ins, unsigned back)
{
    const unsigned length = ins->config.history_steps;
    return &ins->history[(ins->history_newest + length - back % length) % length];
}

/* `age_s` counts back from the last IMU sample. The first says whether the second would work. */
drvekf_status_t drvekf_ins_reach(const drvekf_ins_t *ins, real_t age_s);
drvekf_status_t drvekf_ins_state_before(const drvekf_ins_t *ins, real_t age_s,
                                        drvekf_state_t *state);
/* Takes a copy of the anchor's pose and velocity to the last IMU sample. */
void drvekf_ins_advance(const drvekf_ins_t *ins, drvekf_state_t *state);
/* Between positions from the origin and offsets from the reference. */
vec3_t drvekf_ins_offset_of(const drvekf_ins_t *ins, vec3_t position_world);
/* Since any of a set of sources, such as DRVEKF_PRIVATE_SHOWS_PLACE, was last used. */
real_t drvekf_ins_set_idle_s(const drvekf_ins_t *ins, uint32_t sources);

/* A slot whose feature is off has no variance, and giving it any does nothing. */
real_t drvekf_ins_variance(const drvekf_ins_t *ins, int slot);
real_t drvekf_ins_summed_variance(const drvekf_ins_t *ins, int slot, int count);
/* Both slots must be on. */
real_t drvekf_ins_covariance(const drvekf_ins_t *ins, int slot, int other_slot);

/* ---- Correcting, and the health records ---- */

/* drvekf_ins_update() for a measurement that is known to be sound: one pass, with the model's own
 * derivatives and independent rows. The second leaves the health record to the caller. */
drvekf_status_t drvekf_ins_fuse(drvekf_ins_t *ins, const drvekf_measurement_t *measurement);
drvekf_status_t drvekf_ins_fuse_unrecorded(drvekf_ins_t *ins,
                                           const drvekf_measurement_t *measurement,
                                           drvekf_result_t *result);
/* Count one sample, and return `status`. The second keeps the test ratio too, if there was a test.
 */
drvekf_status_t drvekf_ins_record(drvekf_ins_t *ins, drvekf_source_t source,
                                  drvekf_status_t status);
drvekf_status_t drvekf_ins_record_test(drvekf_ins_t *ins, drvekf_source_t source,
                                       drvekf_status_t status, real_t test_ratio);
/* One sample of a pool has been counted with this status; this counts the others. */
void drvekf_ins_record_pool(drvekf_ins_t *ins, drvekf_source_t source, drvekf_status_t status,
                            unsigned samples);
void drvekf_ins_warn(drvekf_ins_t *ins, uint32_t warning);
/* After anything that may change what is valid. Each covariance step does it too. */
void drvekf_ins_refresh_flags(drvekf_ins_t *ins);
/* Has `job` run in one of the next IMU calls. Returns false if the caller must do it now instead:
 * without DRVEKF_INS_SPREAD_WORK, on a slow IMU, or while another job waits. */
bool drvekf_ins_postpone(drvekf_ins_t *ins, void (*job)(drvekf_ins_t *ins));

/* ---- Giving noise ---- */

void drvekf_ins_add_variance(drvekf_ins_t *ins, int slot, int count, real_t variance);
/* Multiplies one variance by a factor of at least one, and keeps its covariances. */
void drvekf_ins_inflate(drvekf_ins_t *ins, int slot, real_t factor);
/* Multiplies a parameter that is on, and its error, as a Gauss-Markov process does. */
void drvekf_ins_decay(drvekf_ins_t *ins, int slot, real_t kept);
/* One slot's error takes on `factor` times another's. Both must be on. */
void drvekf_ins_shear(drvekf_ins_t *ins, int slot, int from_slot, real_t factor);
/* Adds to the doubt in the position, but not in the motion since a clone. */
void drvekf_ins_doubt_place(drvekf_ins_t *ins, real_t variance);
/* Takes the IMU's errors as a warm-up or a knock could have left them. */
void drvekf_ins_doubt_imu(drvekf_ins_t *ins);

/* ---- Resetting ---- */

static inline void ins_set_parameter(drvekf_ins_t *ins, int slot, real_t value)
{
    *parameter_at(&ins->anchor.parameters, slot) = value;
}

static inline void ins_set_vector(drvekf_ins_t *ins, int slot, vec3_t value)
{
    vec3_store(parameter_at(&ins->anchor.parameters, slot), value);
}

/* Gives states this variance, and no correlation with any other. */
void drvekf_ins_reset_slots(drvekf_ins_t *ins, int slot, int count, real_t variance);

/* A step forgets the correlations of what it moves. All but a step in position report themselves;
 * that one may be hidden by a heading search. `axes` is 2 to leave the vertical alone. */
void drvekf_ins_step_position(drvekf_ins_t *ins, vec3_t step_world, real_t variance);
void drvekf_ins_step_height(drvekf_ins_t *ins, real_t step_z, real_t variance);
void drvekf_ins_step_velocity(drvekf_ins_t *ins, vec3_t step_world, int axes, real_t variance);
/* A step to an absolute height. */
void drvekf_ins_tie_height(drvekf_ins_t *ins, real_t step_z, real_t variance);
/* A step too small to report. It keeps its variance. */
void drvekf_ins_trim_height(drvekf_ins_t *ins, real_t step_z);
/* Stops and levels the estimate, for errors at rest that an update would take for biases. */
void drvekf_ins_stop_and_level(drvekf_ins_t *ins);
/* Works out the anchor's rate and acceleration again, after its biases were corrected. */
void drvekf_ins_redescribe(drvekf_ins_t *ins);

/* For a correction that a controller would notice: tell it, or let the output glide through. */
void drvekf_ins_report_position_step(drvekf_ins_t *ins, vec3_t step_world);
void drvekf_ins_report_height_step(drvekf_ins_t *ins, real_t step_z);

static inline void ins_glide_through(drvekf_ins_t *ins, vec3_t step_world)
{
    ins->glide_world = drvekf_vec3_sub(ins->glide_world, step_world);
}

static inline void ins_set_still(drvekf_ins_t *ins, bool still)
{
    ins->still = still;
}

static inline void ins_mark_bias_guessed(drvekf_ins_t *ins)
{
    ins->imu.bias_guessed = true;
}

static inline void ins_set_mounting(drvekf_ins_t *ins, quat_t q_body_from_vehicle)
{
    ins->q_body_from_vehicle = q_body_from_vehicle;
    ins->has_mounting = true;
}

static inline void ins_forget_mounting(drvekf_ins_t *ins)
{
    ins->has_mounting = false;
}

/* ---- The clone ---- */

/* Its errors are left to the caller. */
static inline void ins_move_clone(drvekf_ins_t *ins, vec3_t offset_world, quat_t q_world_from_clone)
{
    ins->anchor.clone_offset_world = offset_world;
    ins->anchor.q_world_from_clone = q_world_from_clone;
}

/* Moves the estimate and the clone as one, and turns both about the clone's vertical. */
void drvekf_ins_move_with_clone(drvekf_ins_t *ins, vec3_t shift_world, real_t yaw_rad);

/* ---- The frame on the Earth ---- */

/* The first absolute place, and the first absolute height, say where the origin is. */
void drvekf_ins_locate_origin(drvekf_ins_t *ins, drvekf_geodetic_t here);
void drvekf_ins_locate_origin_height(drvekf_ins_t *ins, real_t height_m);
/* After a reset to this place, which is at this offset. */
void drvekf_ins_follow_reset(drvekf_ins_t *ins, const drvekf_geodetic_t *fixed,
                             const vec3_t *offset);

static inline void ins_set_bookmark(drvekf_ins_t *ins, vec3_t offset_world)
{
    ins->frame.bookmark_world = offset_world;
}

/* ---- The track, during a search for north ---- */

/* Where it has come to by the last IMU sample. */
vec3_t drvekf_ins_tracked_offset(const drvekf_ins_t *ins);
void drvekf_ins_track_position(drvekf_ins_t *ins, vec3_t offset_world, real_t age_s,
                               real_t variance);
/* Changes its velocity from now on. */
void drvekf_ins_steer_track(drvekf_ins_t *ins, vec3_t velocity_world);

/* ---- A second opinion in the outputs ---- */

static inline const coast_t *ins_coast(const drvekf_ins_t *ins)
{
    return &ins->coast;
}

static inline coast_t *ins_edit_coast(drvekf_ins_t *ins)
{
    return &ins->coast;
}

/* How far, along each level axis, doubtful stops may have hidden a creep. It widens the outputs'
 * sigma, whichever opinion they follow, and changes no estimate. */
static inline real_t *ins_edit_hidden_m(drvekf_ins_t *ins)
{
    return &ins->coast.hidden_m;
}

/* It keeps up with the anchor on a straight line until it takes the step itself. */
static inline void ins_slide_coast(drvekf_ins_t *ins, real_t dt_s)
{
    ins->coast.offset_world.x += ins->coast.velocity_world[0] * dt_s;
    ins->coast.offset_world.y += ins->coast.velocity_world[1] * dt_s;
}

/* Its share in the outputs. */
static inline real_t ins_coast_weight(const drvekf_ins_t *ins)
{
    return ins_has(ins, DRVEKF_INS_TRACK) ? ins->coast.weight : 0;
}

/* Each opinion reports its own steps, but a controller sees only their blend. Between these two
 * calls, whatever is reported is replaced by what the outputs did. */
typedef struct {
    bool blended; /* If not, the rest is unset. */
    uint32_t count;
    vec3_t position_world;
    vec3_t last_step_world;
} shown_t;

void drvekf_ins_note_shown(const drvekf_ins_t *ins, shown_t *shown);
void drvekf_ins_settle_steps(drvekf_ins_t *ins, const shown_t *before);

/* Before the caller or a long gap moves the estimate. That goes on from where the outputs were. */
void drvekf_ins_end_coast(drvekf_ins_t *ins);

/* Whoever forms it brings a listener, so that other programs do not link it. */
static inline void ins_set_listener(drvekf_ins_t *ins, listener_fn listener)
{
    ins->listener = listener;
}

static inline listener_fn ins_listener(const drvekf_ins_t *ins)
{
    return ins_has(ins, DRVEKF_INS_TRACK) ? ins->listener : NULL;
}

/* The square of the recent corrections to the horizontal velocity, added up. */
static inline real_t ins_drift_squared(const drvekf_ins_t *ins)
{
    return real_square(ins->drift.sum_m_s[0]) + real_square(ins->drift.sum_m_s[1]);
}

#endif
