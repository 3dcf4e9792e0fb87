/* The slow part of a receiver's error, as a Gauss-Markov process. */
#include "fixes.h"

/* A receiver's accuracy figure wanders by less than this while its solution stays the same. */
#define NEW_SOLUTION_RATIO REAL(2)
/* A learned error beyond this is moved into the position, this much faster than it ages. */
#define BELIEVED_SIGMAS REAL(2)
#define STRAY_FACTOR REAL(10)

void drvekf_fix_age_error(drvekf_ins_t *ins, const fix_t *fix, int direction, bool afresh)
{
    const int slot = SLOT_GNSS_ERROR + 2 * direction;
    if (!ins_has(ins, DRVEKF_INS_GNSS_ERROR) || !fix->satellite) {
        return;
    }
    const real_t sigma = fix->lasting_sigma[direction];
    real_t *modelled = &fixes_of(ins)->lasting_sigma_m[direction];
    const bool new_solution =
        sigma > NEW_SOLUTION_RATIO * *modelled || NEW_SOLUTION_RATIO * sigma < *modelled;
    const real_t ratio = real_min(fix->interval_s[direction] /
                                      real_max(ins_config(ins)->gnss.correlation_s, REAL_EPSILON),
                                  1000);
    const real_t kept = afresh || new_solution ? 0 : 1 / (1 + ratio * (1 + ratio / 2));
    *modelled = sigma;
    for (int k = 0; k < 2 - direction; k++) {
        drvekf_ins_decay(ins, slot + k, kept);
        const real_t error_m =
            nth_real_value(&ins_anchor(ins)->parameters.gnss_error_world, 2 * direction + k);
        const real_t overrun = real_square(error_m) - real_square(BELIEVED_SIGMAS * sigma);
        if (overrun > 0 && ins_config(ins)->adaptive) {
            /* No receiver is that far off for long: it is the dead reckoning that has strayed. */
            drvekf_ins_add_variance(ins, SLOT_POSITION + 2 * direction + k, 1,
                                    STRAY_FACTOR * overrun * (1 - kept * kept));
        }
        drvekf_ins_add_variance(ins, slot + k, 1,
                                sigma * sigma * (1 - kept * kept) + LEAST_VARIANCE);
    }
}
