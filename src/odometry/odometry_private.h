/* What the three forms of odometry share. Private. */
#ifndef DRVEKF_ODOMETRY_PRIVATE_H
#define DRVEKF_ODOMETRY_PRIVATE_H

#include "../source/source.h"
#include "drvekf/odometry.h"

/* Longer than a hand before the lens. After this the filter is the likelier one to be wrong. */
#define ODOMETRY_PATIENCE_S REAL(2)
/* Less than this is the size of an odometry's everyday corrections. More is a jump if the odometry
 * makes it, and a step to a controller if the filter does. */
#define NOTABLE_STEP_M REAL(0.25)
#define NOTABLE_TURN_RAD (5 * DRVEKF_DEGREE)

#define LIMIT_NOISE REAL(1000)

/* A pose, or the motion from one pose to another in the first one's axes. */
typedef struct {
    vec3_t translation;
    quat_t rotation;
} pose_t;

/* A move that keeps the vertical. */
typedef struct {
    vec3_t position_world;
    real_t yaw_rad;
} shift_t;

/* The two halves of a pose, and of its six rows. */
enum {
    TRANSLATION,
    ROTATION,
    HALVES
};

/* One increment of the body. Its errors are variances per axis. */
typedef struct {
    int64_t start_us;
    int64_t end_us;
    pose_t motion;
    real_t drift[HALVES];               /* Stays in all later poses. Zero: as the config says. */
    real_t scatter[HALVES];             /* Of the pose at its end alone. */
    const quat_t *q_odometry_from_body; /* At its end; null unless poses are given. */
    const drvekf_odometry_config_t *config;
} link_t;

typedef struct {
    int64_t end_us;            /* Of the last sample. */
    pose_t camera;             /* The last pose, where poses are given. */
    pose_t pending;            /* From the clone to `end_us`; the identity unless gated since. */
    vec3_t innovation[HALVES]; /* Of the last sample. */
    real_t excess[HALVES];     /* By how much the scatter has proved worse, in variance. */
    shift_t lag;               /* What the estimate has yet to follow of small jumps. */
    patience_t patience;
    uint8_t reset_count;
    bool started;
    bool has_camera;
    bool frozen;
} odometry_memory_t;

DEFINE_HOME(ODOMETRY, odometry_memory_t, odometry_of)

static inline real_t link_duration_s(const link_t *link)
{
    return seconds_between(link->start_us, link->end_us);
}

static inline real_t last_test_ratio(const drvekf_ins_t *ins)
{
    return ins_health(ins, DRVEKF_SOURCE_ODOMETRY)->test_ratio;
}

/* A filter that is wrong misses each sample by about as much. An odometry that raves does not. */
static inline bool miss_is_steady(const drvekf_ins_t *ins, real_t ratio_before)
{
    return last_test_ratio(ins) < 4 * ratio_before && ratio_before < 4 * last_test_ratio(ins);
}

static inline pose_t clone_of(const drvekf_ins_t *ins)
{
    return (pose_t){ins_anchor(ins)->clone_offset_world, ins_anchor(ins)->q_world_from_clone};
}

static inline pose_t pose_compose(pose_t first, pose_t then)
{
    return (pose_t){
        drvekf_vec3_add(first.translation, drvekf_quat_rotate(first.rotation, then.translation)),
        drvekf_quat_normalize(drvekf_quat_multiply(first.rotation, then.rotation))};
}

/* The motion from one pose to another. */
static inline pose_t pose_between(pose_t from, pose_t to)
{
    return (pose_t){drvekf_quat_rotate_inverse(from.rotation,
                                               drvekf_vec3_sub(to.translation, from.translation)),
                    drvekf_quat_multiply(drvekf_quat_conjugate(from.rotation), to.rotation)};
}

/* odometry_config.c. Checks the caller's config, which may be null, and fills in its defaults. */
drvekf_status_t drvekf_odometry_settle(const drvekf_odometry_config_t *given,
                                       drvekf_odometry_config_t *config);

/* odometry_scale.c. An update goes between these two. */
typedef struct {
    real_t value;
    real_t variance;
} scale_t;
scale_t drvekf_odometry_age_scale(drvekf_ins_t *ins, const drvekf_odometry_config_t *config,
                                  real_t dt_s);
void drvekf_odometry_guard_scale(drvekf_ins_t *ins, scale_t before);

/* odometry_follow.c. The odometry leads while nothing else tells the position. */
bool drvekf_odometry_leads(const drvekf_ins_t *ins, const drvekf_odometry_config_t *config);
void drvekf_odometry_pin_position(drvekf_ins_t *ins, const drvekf_odometry_config_t *config);
/* The odometry has the body at this pose, and a new clone has it elsewhere. */
void drvekf_odometry_note_jump(drvekf_ins_t *ins, pose_t odometry_world);
/* Call it after an update, before the clone is carried on. */
void drvekf_odometry_follow(drvekf_ins_t *ins, const link_t *link, pose_t clone_before);
void drvekf_odometry_give_in(drvekf_ins_t *ins, vec3_t step_world);
void drvekf_odometry_show_step(drvekf_ins_t *ins, vec3_t offset_before, bool may_glide);

/* odometry_clone.c. The first gives the pose that the pending motion leads to. */
pose_t drvekf_odometry_pending_world(const drvekf_ins_t *ins);
void drvekf_odometry_add_drift(drvekf_ins_t *ins, const link_t *link);
void drvekf_odometry_carry_clone(drvekf_ins_t *ins);
real_t drvekf_odometry_least_variance(const drvekf_ins_t *ins, int half, real_t dt_s);

/* odometry_chain.c */
/* Starts a chain at the link's end. */
void drvekf_odometry_begin(drvekf_ins_t *ins, const link_t *link);
drvekf_status_t drvekf_odometry_extend(drvekf_ins_t *ins, const link_t *link);

/* odometry_models.c. The increment model's context is the measured rotation. Its rows are the
 * translation since the clone, then how far the rotation since is from the measured one. The
 * velocity model's context is a settled config. */
drvekf_status_t drvekf_odometry_increment_model(const void *context, const drvekf_state_t *state,
                                                int row, drvekf_prediction_t *out);
drvekf_status_t drvekf_odometry_velocity_model(const void *context, const drvekf_state_t *state,
                                               int row, drvekf_prediction_t *out);

#endif
