/* Checks of what an example printed: lines of `name=value`, starting with `t=`. */
#ifndef DRVEKF_TESTS_TRANSCRIPT_H
#define DRVEKF_TESTS_TRANSCRIPT_H

#include "support/support.h"
#include "world.h"

/* The first whole line from here on that starts with `t=`, or null. */
const char *find_record(const char *text);
/* NaN, which fails every comparison, if the line has no such field. */
double field(const char *line, const char *name);
double degrees_apart(double a_deg, double b_deg);
/* Fails if the line has the roll and pitch wrong. Returns the error, in degrees. */
double check_tilt(const char *line, const sim_truth_t *truth, double tolerance_deg);
double true_yaw_deg(const sim_truth_t *truth);

/* Nothing but records follows the first, they reach end_s, and they count every sample. */
void check_no_sample_lost(const char *text, double period_s, double end_s);
/* The records follow WORLD_DRIVE. */
void check_drive(const char *text, double period_s);

#endif
