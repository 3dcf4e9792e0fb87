#include "errors.h"

#include <drvekf/earth.h>
#include <drvekf/rotation.h>
#include <math.h>

void spread_add(spread_t *spread, double error)
{
    spread->count++;
    spread->squares += error * error;
    spread->worst = fmax(spread->worst, fabs(error));
}

double spread_rms(const spread_t *spread)
{
    return sqrt(spread->squares / spread->count);
}

double complex flat(drvekf_vec3_t v)
{
    return (double)v.x + (double)v.y * (double complex)I;
}

double complex flat_offset_m(drvekf_geodetic_t from, drvekf_geodetic_t to)
{
    from.height_m = to.height_m = 0; /* Either may have none. */
    return flat(drvekf_geodetic_to_local(from, to));
}

drift_t errors_drift(const filter_t *filter, const reference_t *reference)
{
    drvekf_state_t state;
    drvekf_sigmas_t sigmas;
    drvekf_geodetic_t place;
    if (drvekf_ins_get_state(filter->ins, &state) != DRVEKF_OK ||
        drvekf_ins_get_sigmas(filter->ins, &sigmas) != DRVEKF_OK ||
        drvekf_ins_get_geodetic(filter->ins, &place) != DRVEKF_OK) {
        return (drift_t){(double)NAN, (double)NAN};
    }
    double complex error_m = flat_offset_m(reference->place, place);
    double ahead_s = (double)(reference->time_us - state.time_us) / 1e6;
    if (reference->is_fix) {
        ahead_s -= (double)state.parameters.gnss_position_delay_s;
        error_m += flat(
            drvekf_quat_rotate(state.q_world_from_body, filter->config.ins.gnss.lever_arm_body));
    }
    error_m += flat(state.velocity_world) * ahead_s;
    return (drift_t){cabs(error_m), cabs(flat(sigmas.position_world))};
}

static double squared(double complex z)
{
    return creal(z * conj(z));
}

double horizontal_bound(drvekf_vec3_t sigmas)
{
    return 3 * cabs(flat(sigmas));
}

static drvekf_vec3_t between(drvekf_vec3_t a, drvekf_vec3_t b, drvekf_real_t fraction)
{
    return drvekf_vec3_add_scaled(a, drvekf_vec3_sub(b, a), fraction);
}

static void trace_vec3(const match_t *match, int channel, drvekf_vec3_t v)
{
    trace_put(match->trace, match->time_s, channel, (double)v.x);
    trace_put(match->trace, match->time_s, channel + 1, (double)v.y);
    trace_put(match->trace, match->time_s, channel + 2, (double)v.z);
}

static void add_place(errors_t *errors, const logio_truth_t *truth, const match_t *match,
                      drvekf_real_t fraction)
{
    drvekf_geodetic_t place = truth->position;
    place.height_m = truth->has_height ? place.height_m : match->after->place.height_m;
    const drvekf_vec3_t error =
        between(drvekf_geodetic_to_local(place, match->before->place),
                drvekf_geodetic_to_local(place, match->after->place), fraction);
    const double horizontal_m = cabs(flat(error));
    spread_add(&errors->horizontal_m, horizontal_m);
    errors->since_fix_m = fmax(errors->since_fix_m, horizontal_m);
    errors->beyond_bound += horizontal_m > horizontal_bound(match->after->sigmas.position_world);
    trace_put(match->trace, match->time_s, CH_HORIZONTAL_ERROR, horizontal_m);
    trace_vec3(match, CH_TRUTH, drvekf_geodetic_to_local(match->origin, place));
    if (truth->has_height && (match->before->known & HAS_HEIGHT) != 0) {
        spread_add(&errors->height_m, (double)error.z);
        trace_put(match->trace, match->time_s, CH_HEIGHT_ERROR, fabs((double)error.z));
    }
}

static void add_pair(pairs_t *pairs, const logio_truth_t *truth, drvekf_vec3_t estimate)
{
    if (pairs->count++ == 0) {
        pairs->first_truth = flat(truth->position_enu_m);
        pairs->first_estimate = flat(estimate);
    }
    pairs->last_truth = flat(truth->position_enu_m) - pairs->first_truth;
    pairs->last_estimate = flat(estimate) - pairs->first_estimate;
    pairs->truth_sum += pairs->last_truth;
    pairs->estimate_sum += pairs->last_estimate;
    pairs->products += pairs->last_estimate * conj(pairs->last_truth);
    pairs->squares += squared(pairs->last_truth) + squared(pairs->last_estimate);
    if (truth->has_local_up) {
        pairs->up_last = (double)(truth->position_enu_m.z - estimate.z);
        pairs->up_first = pairs->up_count++ == 0 ? pairs->up_last : pairs->up_first;
        pairs->up_sum += pairs->up_last;
        pairs->up_squares += pairs->up_last * pairs->up_last;
    }
}

/* Its angle is the best turn from the truth's frame into the estimate's. */
static double complex correlation(const pairs_t *pairs)
{
    return pairs->products - pairs->estimate_sum * conj(pairs->truth_sum) / pairs->count;
}

static double complex best_turn(const pairs_t *pairs)
{
    const double complex z = correlation(pairs);
    return cabs(z) > 0 ? z / cabs(z) : 1;
}

double complex pairs_align(const pairs_t *pairs, double complex truth)
{
    const double complex centred = truth - pairs->first_truth - pairs->truth_sum / pairs->count;
    return centred * best_turn(pairs) + pairs->first_estimate + pairs->estimate_sum / pairs->count;
}

double pairs_rms_m(const pairs_t *pairs)
{
    const double means = (squared(pairs->truth_sum) + squared(pairs->estimate_sum)) / pairs->count;
    double variance = (pairs->squares - means - 2 * cabs(correlation(pairs))) / pairs->count;
    if (pairs->up_count > 0) {
        variance += pairs->up_squares / pairs->up_count - pow(pairs->up_sum / pairs->up_count, 2);
    }
    return sqrt(fmax(variance, 0));
}

double pairs_end_m(const pairs_t *pairs)
{
    return hypot(cabs(pairs->last_truth * best_turn(pairs) - pairs->last_estimate),
                 pairs->up_last - pairs->up_first);
}

static void add_attitude(errors_t *errors, drvekf_quat_t error, const match_t *match)
{
    const double tilt_deg =
        2 * DEGREES_PER_RAD *
        atan2(hypot((double)error.x, (double)error.y), hypot((double)error.w, (double)error.z));
    spread_add(&errors->tilt_deg, tilt_deg);
    trace_put(match->trace, match->time_s, CH_TILT_ERROR, tilt_deg);
    if ((match->before->known & HAS_ATTITUDE) != 0) {
        /* Headings run clockwise. */
        const double complex turn =
            cexp(-2 * atan2((double)error.z, (double)error.w) * (double complex)I);
        errors->heading_sum += turn;
        spread_add(&errors->heading_deg, carg(turn) * DEGREES_PER_RAD);
        trace_put(match->trace, match->time_s, CH_HEADING_ERROR, carg(turn) * DEGREES_PER_RAD);
    }
}

double errors_heading_offset_deg(const errors_t *errors)
{
    return carg(errors->heading_sum) * DEGREES_PER_RAD;
}

/* The circular standard deviation, which for small errors is the ordinary one. */
double errors_heading_scatter_deg(const errors_t *errors)
{
    const double length = cabs(errors->heading_sum) / errors->heading_deg.count;
    return sqrt(fmax(-2 * log(length), 0)) * DEGREES_PER_RAD;
}

void errors_add(errors_t *errors, const logio_truth_t *truth, const match_t *match)
{
    const drvekf_state_t *a = &match->before->state;
    const drvekf_state_t *b = &match->after->state;
    const unsigned known = match->before->known & match->after->known;
    const double span_us = (double)(match->after->time_us - match->before->time_us);
    const drvekf_real_t fraction =
        (drvekf_real_t)((double)(truth->time_us - match->before->time_us) / fmax(span_us, 1));

    if (truth->has_position && (known & HAS_PLACE) != 0) {
        add_place(errors, truth, match, fraction);
    } else if (truth->has_local && (known & HAS_LOCAL) != 0) {
        const drvekf_vec3_t position = between(a->position_world, b->position_world, fraction);
        add_pair(&errors->local, truth, position);
        trace_vec3(match, CH_MATCH, position);
        drvekf_vec3_t point = truth->position_enu_m;
        point.z = truth->has_local_up ? point.z : (drvekf_real_t)NAN;
        trace_vec3(match, CH_TRUTH, point);
    }
    if (truth->has_velocity && (known & HAS_VELOCITY) != 0 && (known & HAS_PLACE) != 0) {
        const drvekf_vec3_t velocity = between(a->velocity_world, b->velocity_world, fraction);
        spread_add(&errors->velocity_m_s, cabs(flat(velocity) - flat(truth->velocity_enu_m_s)));
    }
    if (truth->has_attitude && (known & HAS_TILT) != 0) {
        const drvekf_quat_t q =
            drvekf_quat_slerp(a->q_world_from_body, b->q_world_from_body, fraction);
        add_attitude(errors, drvekf_quat_multiply(q, drvekf_quat_conjugate(truth->q_enu_from_body)),
                     match);
    }
}
