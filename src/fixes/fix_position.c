/* Absolute positions: how they start, go on, and come back after being gated. */
#include "fixes.h"

/* After an outage the filter is the likelier one to be wrong. */
#define PATIENCE_AFTER_OUTAGE_S REAL(1.9)
/* Of a slow error that multipath has swollen, this much may have dragged the estimate along. */
#define ASTRAY_SHARE REAL(0.7)

#define ROOT_TWO REAL(1.4142136)
#define ROOT_THREE REAL(1.7320508)

static place_memory_t *memory_of(drvekf_ins_t *ins, const fix_t *fix)
{
    return fix->satellite ? &fixes_of(ins)->gnss : &fixes_of(ins)->local;
}

static real_t total_variance(const fix_t *fix, int direction)
{
    return fix->white_variance[direction] + real_square(fix->lasting_sigma[direction]);
}

/* Wide enough to count for nothing beside the fix and its unknown delay, and narrow enough for
 * float. The update that follows then sets every correlation. */
static real_t blank_variance(const drvekf_ins_t *ins, const fix_t *fix, int direction)
{
    const vec3_t velocity = ins_anchor(ins)->velocity_world;
    return 100 * (total_variance(fix, direction) +
                  drvekf_vec3_dot(velocity, velocity) *
                      drvekf_ins_variance(ins, SLOT_POSITION_DELAY)) +
           drvekf_vec3_dot(fix->lever_arm_body, fix->lever_arm_body);
}

static bool out_of_patience(const drvekf_ins_t *ins, const stream_t *stream, drvekf_source_t source)
{
    const bool after_outage = patience_follows_outage(&stream->patience, ins, source);
    return patience_is_spent(&stream->patience,
                             after_outage ? PATIENCE_AFTER_OUTAGE_S : POSITION_PATIENCE_S);
}

/* While the heading is sought, the outputs follow the fixes. */
static void follow(drvekf_ins_t *ins, const fix_t *fix)
{
    const track_t *track = ins_track(ins);
    if (!fixes_of(ins)->following && track->replaces_local) {
        const vec3_t step = drvekf_vec3_sub(fix->value_world, drvekf_ins_tracked_offset(ins));
        drvekf_ins_report_position_step(ins, step);
    }
    fixes_of(ins)->following = true;
    patience_renew(&memory_of(ins, fix)->position.patience);
    const real_t variance =
        total_variance(fix, 0) + drvekf_vec3_dot(fix->lever_arm_body, fix->lever_arm_body) / 2 +
        horizontal_squared(track->velocity_world) * drvekf_ins_variance(ins, SLOT_POSITION_DELAY);
    drvekf_ins_track_position(ins, fix->value_world, fix_age_s(ins, fix), variance);
    (void)drvekf_ins_record(ins, fix->source, DRVEKF_OK);
}

static void restart_position(drvekf_ins_t *ins, const fix_t *fix)
{
    const vec3_t step = drvekf_fix_miss(ins, fix, drvekf_fix_position_model);
    drvekf_ins_step_position(ins, step, blank_variance(ins, fix, 0));
    if (horizontal_squared(step) > total_variance(fix, 0)) {
        drvekf_ins_report_position_step(ins, step);
    } else if (fix_glides(ins, fix)) {
        ins_glide_through(ins, drvekf_vec3(step.x, step.y, 0));
    }
}

/* A live place settles what doubtful stops have left open, so the filter now takes on what of that
 * doubt exceeds the fix's own. One that strays from its velocities leaves some: how much of its
 * miss is its own is a guess. */
static void settle_hidden(drvekf_ins_t *ins, const fix_t *fix)
{
    if (fix->satellite && shown_motion_of(ins)->pinned) {
        return;
    }
    const bool astray =
        !fix_is_positions_only(ins, fix) && (ins_anchor(ins)->flags & DRVEKF_WARN_GNSS_ASTRAY) != 0;
    const real_t dragged_m = ASTRAY_SHARE * fix->lasting_sigma[0];
    real_t *hidden_m = ins_edit_hidden_m(ins);
    drvekf_ins_add_variance(ins, SLOT_POSITION, 2, real_square(real_max(*hidden_m - dragged_m, 0)));
    *hidden_m = astray ? dragged_m : 0;
}

/* Returns false where a heading search has taken the position instead. */
SELDOM static bool prepare_position(drvekf_ins_t *ins, const fix_t *fix)
{
    fixes_memory_t *memory = fixes_of(ins);
    stream_t *stream = &memory_of(ins, fix)->position;
    settle_hidden(ins, fix);
    drvekf_fix_announce(ins, fix);
    fix_t derived;
    const bool has_derived = drvekf_fix_derive_velocity(ins, stream, fix, &derived);
    const bool give_in = out_of_patience(ins, stream, fix->source) &&
                         (has_derived || !fix_is_positions_only(ins, fix) ||
                          fix->interval_s[0] > LONGEST_BASELINE_S);
    if (has_derived && drvekf_fix_derived_objects(ins, stream, &derived, give_in)) {
        drvekf_fix_recover(ins, &derived);
    }
    if (drvekf_fix_needs_search(ins)) {
        follow(ins, fix);
        if (has_derived) {
            drvekf_fix_search(ins, &derived);
        }
        return false;
    }
    const bool restart = give_in || !ins_frame(ins)->position_tied || memory->position_is_rough;
    drvekf_fix_age_error(ins, fix, 0, restart || !stream->started);
    if (restart) {
        restart_position(ins, fix);
        memory->position_is_rough = false;
    }
    stream->started = true;
    return true;
}

static drvekf_source_t height_source(const fix_t *fix)
{
    return fix->satellite ? DRVEKF_SOURCE_GNSS_HEIGHT : fix->source;
}

SELDOM static void prepare_height(drvekf_ins_t *ins, const fix_t *fix)
{
    stream_t *stream = &memory_of(ins, fix)->height;
    const bool restart =
        !ins_frame(ins)->height_tied || out_of_patience(ins, stream, height_source(fix));
    drvekf_fix_age_error(ins, fix, 1, restart || !stream->started);
    if (restart) {
        const real_t step_z = drvekf_fix_miss(ins, fix, drvekf_fix_position_model).z;
        drvekf_ins_tie_height(ins, real_square(step_z) > total_variance(fix, 1) ? step_z : 0,
                              blank_variance(ins, fix, 1));
    }
    stream->started = true;
}

/* One update costs less than two. Its gate is so tight that each part would have passed alone. */
APART static bool fuse_together(drvekf_ins_t *ins, const fix_t *fix)
{
    const real_t gate = ins_config(ins)->gate_sigmas;
    drvekf_result_t result;
    if (drvekf_fix_apply(ins, fix, drvekf_fix_position_model, 3, gate - (ROOT_THREE - 1),
                         &result) != DRVEKF_OK) {
        return false;
    }
    const real_t height_nis = real_square(result.innovation[2]) / result.variance[2];
    const real_t level_nis = real_abs(result.nis - height_nis);
    place_memory_t *memory = memory_of(ins, fix);
    drvekf_stream_account(ins, &memory->position, fix->interval_s[0], false, level_nis / 2);
    drvekf_stream_account(ins, &memory->height, fix->interval_s[1], false, height_nis);
    if (fix->satellite) {
        (void)drvekf_ins_record_test(ins, DRVEKF_SOURCE_GNSS_HEIGHT, DRVEKF_OK,
                                     height_nis / (gate * gate));
    }
    (void)drvekf_ins_record_test(ins, fix->source, DRVEKF_OK,
                                 level_nis / real_square(gate + (ROOT_TWO - 1)));
    return true;
}

static drvekf_status_t fuse_height(drvekf_ins_t *ins, fix_t *fix)
{
    fix->source = height_source(fix);
    fix->first_axis = 2;
    return drvekf_fix_update(ins, &memory_of(ins, fix)->height, fix, drvekf_fix_position_model, 1);
}

SELDOM drvekf_status_t drvekf_fix_take_place(drvekf_ins_t *ins, fix_t *fix, bool horizontal,
                                             bool vertical)
{
    drvekf_status_t status = horizontal ? DRVEKF_OK : DRVEKF_NO_DATA;
    horizontal = horizontal && prepare_position(ins, fix);
    if (vertical) {
        prepare_height(ins, fix);
    }
    if (horizontal) {
        const bool after_outage = ins_idle_s(ins, fix->source) > OUTAGE_S;
        const vec3_t before = ins_anchor(ins)->offset_world;
        if (vertical && fuse_together(ins, fix)) {
            vertical = false;
        } else {
            status = drvekf_fix_update(ins, &memory_of(ins, fix)->position, fix,
                                       drvekf_fix_position_model, 2);
        }
        /* A correction this large is a step to a controller, though the filter foresaw it. */
        const vec3_t step = drvekf_vec3_sub(ins_anchor(ins)->offset_world, before);
        if (after_outage && !fix_glides(ins, fix) &&
            horizontal_squared(step) > 9 * total_variance(fix, 0)) {
            drvekf_ins_report_position_step(ins, step);
        }
        if (fix_is_positions_only(ins, fix)) {
            drvekf_fix_confirm_heading(ins, fix, status);
        }
    }
    return vertical ? either(status, fuse_height(ins, fix)) : status;
}
